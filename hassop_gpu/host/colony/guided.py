"""Setting up the default search's colony from reduced costs."""

from collections.abc import Generator

import numpy as np

from ...arrays import Array, row_blocks
from ...kernels.guided import memory
from ...kernels.guided.memory import CROWD, IMPOSSIBLE, NEIGHBOURS, Note
from ...kernels.guided.pheromone import FULL
from ...kernels.layout import Field
from ..backends.blocks import Colony
from ..compiler import compiled
from ..prepare.graph import Graph
from ..prepare.scaling import BLOCKED

LINEAR = IMPOSSIBLE >> 2  # costs up to here keep their proportions
TYPICAL_BITS = 12
RATES = {Field.RHO: 256, Field.PHI: 128, Field.TRAIL_CHANCE: 96, Field.FOCUS_CHANCE: 128, Field.PIN_CHANCE: 192}
CROWD_RATES = {Field.PHI: 16, Field.FOCUS_CHANCE: 200}  # a crowd tries far more arcs between two deposits


def steps_per_iteration(ants: int) -> int:
    """Several steps make each meeting pay, and even out the ants' work. Too many in all get in each other's way."""
    return min(max(64 // ants, 4), 32, max(512 // ants, 1))


def neighbours_of(colony: Colony) -> Array:
    return colony[Field.NEIGHBOURS].reshape(-1, NEIGHBOURS, 2)[..., 0]


def build_colony(graph: Graph, reduced: Array, forbidden: int, ants: int, seed: int) -> Generator[None, None, Colony]:
    n = graph.n
    sizes = {
        Field.CURRENT: memory.backup_words(n),
        Field.NEIGHBOURS: 4 * n * NEIGHBOURS,
        Field.PHEROMONE: n * NEIGHBOURS,
        Field.TRANSPOSED: n * n,
    }
    steps = steps_per_iteration(ants)
    colony = Colony(graph, ants, steps, seed, sizes, steps * Note.END, memory.scratch_words(n), memory.backup_words(n))
    nodes, costs = np.zeros((2 * n, NEIGHBOURS), np.int64), np.full((2 * n, NEIGHBOURS), BLOCKED, np.int64)
    worst = costs[:, -1].copy()
    for rows in row_blocks(n):
        _nearest(reduced, rows.start, rows.stop, nodes, costs, worst)
        if rows.stop < n:
            yield

    usable = np.sort(costs[(costs > 0) & (costs < forbidden // 2)])
    shift = int(usable[len(usable) // 4]).bit_length() - TYPICAL_BITS if len(usable) else 0
    scale = max(-shift, 0), max(shift, 0)
    limit = min(LINEAR << scale[1] >> scale[0], forbidden // 2)
    cheapest_large = min(_least_from(reduced[rows], limit) for rows in row_blocks(n))
    coarse, transposed = colony[Field.COSTS].reshape(n, n), colony[Field.TRANSPOSED].reshape(n, n)
    for rows in row_blocks(n):
        _coarsen(reduced[rows], *scale, limit, cheapest_large, forbidden // 2, coarse[rows])
        transposed[:, rows] = coarse[rows].T
        if rows.stop < n:
            yield

    pairs = colony[Field.NEIGHBOURS].reshape(2 * n, NEIGHBOURS, 2)
    own = np.arange(n)[:, None]
    pairs[..., 0] = nodes
    pairs[..., 1] = np.concatenate([coarse[own, nodes[:n]], coarse[nodes[n:], own]])
    pairs[costs == BLOCKED] = n // 2, 8 * IMPOSSIBLE  # no gain can pay for it
    colony[Field.PHEROMONE].reshape(n, NEIGHBOURS)[:] = FULL // np.arange(1, NEIGHBOURS + 1)
    rates = RATES | CROWD_RATES if ants >= CROWD else RATES
    colony.block[list(rates)] = list(rates.values())
    return colony


@compiled
def _nearest(reduced: Array, start: int, stop: int, nodes: Array, costs: Array, worst: Array) -> None:
    """Enter some rows' arcs in the sorted lists of cheapest arcs out of each node, and (from n on) into it."""
    n = len(reduced)
    for i in range(start, stop):
        for step in range(1, n):
            j = i + step - (n if i + step >= n else 0)  # so that ties do not all go to the same few nodes
            cost = reduced[i, j]
            if cost < worst[i] or cost < worst[n + j]:
                for side in range(2):
                    own, other = (i, j) if side == 0 else (n + j, i)
                    if cost < worst[own]:
                        k = NEIGHBOURS - 1
                        while k > 0 and costs[own, k - 1] > cost:
                            nodes[own, k], costs[own, k] = nodes[own, k - 1], costs[own, k - 1]
                            k -= 1
                        nodes[own, k], costs[own, k] = other, cost
                        worst[own] = costs[own, NEIGHBOURS - 1]


@compiled
def _least_from(reduced: Array, limit: int) -> int:
    found = BLOCKED
    for i in range(reduced.shape[0]):
        for j in range(reduced.shape[1]):
            found = min(found, reduced[i, j] if reduced[i, j] >= limit else BLOCKED)
    return found


@compiled
def _coarsen(
    reduced: Array, up: int, down: int, limit: int, cheapest_large: int, forbidden: int, coarse: Array
) -> None:
    """Costs of 32 bits. Those from `limit` on move down to just above the others, keeping small differences."""
    for i in range(reduced.shape[0]):
        for j in range(reduced.shape[1]):
            cost = reduced[i, j]
            if cost < limit:
                coarse[i, j] = cost << up >> down
            elif cost < forbidden:
                coarse[i, j] = LINEAR + min(min((cost - cheapest_large) >> down, LINEAR) << up, LINEAR)
            else:
                coarse[i, j] = IMPOSSIBLE if cost == BLOCKED else IMPOSSIBLE - 1
