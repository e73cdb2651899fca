"""The ants' terrain for a matrix: its costs, less a potential for each row and column, in 32 bits.

Potentials shift every order's cost alike, and make far better candidate lists. Symmetric costs get none, so that a
stretch costs the same in both directions.
"""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from ...arrays import Array, cached_blocks, row_blocks
from ...kernels.guided.costs import Kind
from ...kernels.guided.memory import NEIGHBOURS
from ...kernels.layout import Field
from ...model.costs import Points
from ...model.instance import Instance
from ..compiler import compiled
from .bits import has
from .graph import HELPER, Graph
from .terrain import UNUSABLE, Terrain

TYPICAL = 1 << 10  # the units that a cheap arc gets
LINEAR = 1 << 24  # costs up to here keep their proportions
FORBIDDEN = 4 * LINEAR
SAMPLED_ROWS = 64
GRADED_UP_TO = 4000
HOP = 4  # typical arcs


class Potentials(NamedTuple):
    """For each node."""

    floors: Array  # in the type of the user's costs, so that a large common part is taken off exactly
    rows: Array
    columns: Array
    toll: int | float  # the cost of an arc into a helper at the end


def is_symmetric(instance: Instance, graph: Graph) -> bool:
    """Among the inner nodes. In a closed graph, arcs that the rules exclude do not count."""
    if isinstance(instance.costs, Points) and instance.costs.exits is instance.costs.entries:
        return True
    values, first, last = instance.costs.values, graph.first_slots[1], graph.first_slots[-2]
    if not len(graph.blocked):
        return all(np.array_equal(values[rows], values[:, rows].T) for rows in row_blocks(len(values)))
    ways, owners = graph.leave[first:last], graph.owners[first:last]
    for rows in (slice(8), slice(None)):
        unequal = values.take(ways[rows], 0).take(ways, 1) != values.take(ways[rows], 1).take(ways, 0).T
        tails, heads = (owners[k] for k in np.nonzero(unequal))
        if not (
            (graph.blocked[tails, heads >> 6] >> (heads & 63) | graph.blocked[heads, tails >> 6] >> (tails & 63)) & 1
        ).all():
            return False
    return 2 * len(tails) <= len(ways) ** 2


def quick_potentials(instance: Instance, graph: Graph, plain: bool) -> Generator[None, None, Potentials]:
    """The least cost in each row, then in each column; if `plain`, only the least of all."""
    values, floors, zeros = instance.costs.values, instance.costs.cheapest, np.zeros(graph.n)
    if plain:
        ranked = np.sort(floors)
        return Potentials(np.full(graph.n, ranked[0]), zeros, zeros, ranked[len(ranked) // 2])
    columns = np.full(len(values), np.inf)
    for rows in row_blocks(len(values)):
        for part in cached_blocks(rows, len(values)):
            block = _above(values[part], floors[part, None])
            np.fill_diagonal(block[:, part], np.inf)
            np.minimum(columns, block.min(axis=0), out=columns)
        if rows.stop < len(values):
            yield
    columns = np.where((graph.enter == HELPER) | (columns[graph.enter] == np.inf), 0, columns[graph.enter])
    return Potentials(np.where(graph.leave == HELPER, 0, floors[graph.leave]), zeros, columns, floors.max())


def _above(block: Array, floors: Array) -> Array:
    rough = block.astype(np.float64) - floors.astype(np.float64)
    return np.where(np.abs(rough) < 2.0**62, block - floors, rough) if block.dtype == np.int64 else rough


def fill_from_matrix(
    terrain: Terrain, graph: Graph, instance: Instance, potentials: Potentials, symmetric: bool
) -> Generator[None, None, None]:
    size, owners, toll = len(graph.leave), graph.owners, potentials.toll
    floors, lifts, columns = (values[owners] for values in potentials[:3])
    if instance.extra_tolls is not None:
        lifts, columns = (
            values - np.where(ways == HELPER, 0, instance.extra_tolls[ways] / 2)
            for values, ways in ((lifts, graph.leave), (columns, graph.enter))
        )
    free_start, free_end = graph.leave[0] == HELPER, graph.enter[-1] == HELPER

    def reduced(rows: slice) -> Array:
        block = _above(instance.costs.block(graph.leave[rows], graph.enter), floors[rows, None])
        if free_end:
            block[:, -1] = _above(np.array(toll, floors.dtype), floors[rows])
        if free_start and not rows.start:
            block[0] = max(toll - floors[0], 0) if symmetric else -floors[0]
        block -= columns
        if lifts.any():
            block -= lifts[rows, None]
        return block

    sample = reduced(slice(0, size, max(size // SAMPLED_ROWS, 1)))
    scale, cheapest_large = yield from _scale(sample, reduced, size)
    costs = terrain.costs.reshape(size, size)
    for rows in row_blocks(size):
        for part in cached_blocks(rows, size):
            _coarsen(sample[part] if len(sample) == size else reduced(part), scale, cheapest_large, costs[part])
        if rows.stop < size:
            yield
    if symmetric:
        _mirror(costs, graph)
    terrain.block[[Field.KIND, Field.ROWS, Field.FLIPS]] = Kind.MATRIX, size, symmetric
    terrain.mirrors[:] = np.arange(size)

    if graph.has_ways:
        costs = np.minimum.reduceat(np.minimum.reduceat(costs, graph.first_slots[:-1]), graph.first_slots[:-1], 1)
    terrain.neighbours[:] = graph.n // 2, UNUSABLE
    worst = np.full((2, graph.n), FORBIDDEN, np.int32)
    for rows in row_blocks(graph.n):
        _nearest(costs, graph.blocked, rows.start, rows.stop, terrain.neighbours, worst)
        if rows.stop < graph.n:
            yield
    terrain.set_scales(local=symmetric)
    if instance.costs.has_forbidden and not graph.has_ways and size <= GRADED_UP_TO:
        _grade_forbidden(
            costs,
            terrain.neighbours,
            min(HOP * int(np.median(terrain.scales)), LINEAR // 16),
            *np.empty((2, size), np.int64),
        )
        if symmetric:
            np.maximum(costs, costs.T, out=costs)


def _mirror(costs: Array, graph: Graph) -> None:
    """Give the arcs that no order can take the cost of their opposites. The numbering puts those above the diagonal."""
    first, last = graph.first_slots[1], graph.first_slots[-2]
    costs[:, :first], costs[last:] = costs[:first].T, costs[:, last:].T
    for rows in row_blocks(len(costs)) if len(graph.blocked) else ():
        below = np.tri(rows.stop - rows.start, len(costs), rows.start - 1, bool)
        np.copyto(costs[rows], costs[:, rows].T, where=below)


def _scale(sample: Array, reduced: Callable[[slice], Array], size: int) -> Generator[None, None, tuple[float, float]]:
    """The factor that makes a cheap arc TYPICAL, and the least cost that it would take to LINEAR or beyond."""
    sample = sample[: len(sample) - (len(sample) == size), 1:]  # no arc leaves the last node or enters the first
    cheap = np.sort(np.where(sample > 0, sample, np.inf))[:, :NEIGHBOURS]
    cheap = np.sort(cheap[cheap < np.inf])
    scale = math.ldexp(TYPICAL, -max(math.frexp(cheap[len(cheap) // 4])[1] - 1, -900)) if len(cheap) else 1.0
    large = LINEAR / scale
    if sample.max(where=sample < np.inf, initial=0) < large:
        return scale, large
    cheapest = math.inf
    for rows in row_blocks(size):
        block = reduced(rows)
        cheapest = min(cheapest, block.min(where=block >= large, initial=np.inf))
        yield
    return scale, cheapest


@compiled
def _coarsen(reduced: Array, scale: float, cheapest_large: float, coarse: Array) -> None:
    """Large costs move down to just above the others. They keep small differences, and the order of large ones."""
    for i in range(reduced.shape[0]):
        large = 0
        for j in range(reduced.shape[1]):  # with no branch, this loop takes several columns at once
            coarse[i, j] = np.int32(min(max(reduced[i, j] * scale, 0.0), LINEAR))
            large += reduced[i, j] * scale >= LINEAR
        for j in range(reduced.shape[1] if large else 0):
            if reduced[i, j] == np.inf:
                coarse[i, j] = FORBIDDEN
            elif coarse[i, j] == LINEAR:
                cost = max((reduced[i, j] - cheapest_large) * scale, 0.0)
                coarse[i, j] += int(min(cost, LINEAR * min(1 + np.log2(1 + cost / LINEAR) / 32, 2.0)))


@compiled
def _nearest(costs: Array, blocked: Array, start: int, stop: int, lists: Array, worst: Array) -> None:
    """Enter some rows' arcs in the sorted lists of cheapest arcs out of each node, and into it."""
    n = len(costs)
    for i in range(start, min(stop, n - 1)):
        for step in range(1, n):
            column = i + step - (n if i + step >= n else 0)  # so that ties do not all go to the same few nodes
            j = np.uint64(column)
            cost = costs[i, j]
            if cost > worst[1, j] and cost >= worst[0, i]:
                continue
            if j == 0 or (len(blocked) > 0 and has(blocked, i, column)):
                continue
            for side in range(2):
                own, other = (i, column) if side == 0 else (column, i)
                # Rows come in turn, so of equal arcs into a node, those from just before it must push out the others.
                tie = int(side == 1 and other < own and cost < FORBIDDEN)
                if cost < worst[side, own] + tie:
                    near, k = lists[own, side], NEIGHBOURS - 1
                    while k > 0 and near[k - 1, 1] + tie > cost:
                        near[k, 0], near[k, 1] = near[k - 1, 0], near[k - 1, 1]
                        k -= 1
                    near[k, 0], near[k, 1] = other, cost
                    worst[side, own] = min(near[NEIGHBOURS - 1, 1], FORBIDDEN)


@compiled
def _grade_forbidden(costs: Array, lists: Array, hop: int, hops: Array, queue: Array) -> None:
    """Make a forbidden arc dearer for each arc of the detour, so that the ants can close it bit by bit."""
    n = len(costs)
    for i in range(n):
        for j in range(n):
            hops[j] = n
        queue[0], hops[i], done, count = i, 0, 0, 1
        while done < count:
            node, done = queue[done], done + 1
            for k in range(2 * NEIGHBOURS):
                other = lists[node, k & 1, k >> 1, 0]
                if lists[node, k & 1, k >> 1, 1] < FORBIDDEN and hops[other] == n and 0 < other < n - 1:
                    queue[count], hops[other], count = other, hops[node] + 1, count + 1
        for j in range(n):
            if costs[i, j] >= FORBIDDEN:
                costs[i, j] = FORBIDDEN + min(hop * hops[j], LINEAR)
