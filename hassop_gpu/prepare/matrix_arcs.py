"""Filling the ants' arcs from a matrix."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array, row_blocks
from ..kernels.annealing.costs import Kind
from ..kernels.layout import Field
from ..model.costs import Points
from ..model.instance import Instance
from .arcs import FORBIDDEN, LINEAR, ArcTables, set_scales
from .bits import has, index
from .candidates import grade_forbidden, list_candidates
from .changeovers import keep_groups_together
from .graph import HELPER, Graph
from .quickselect import partition, positive_median
from .workers import ForRows, Scratch, Workers

TYPICAL = 1 << 10  # the units that a cheap arc gets
SAMPLED_ROWS, LEAST_STRIDE = 64, 3


class Reduced(NamedTuple):
    """Costs between slots, with what is taken off them."""

    values: Array  # the user's
    leave: Array  # as in a Graph
    enter: Array
    floors: Array  # for each row. They have the costs' type, so that a large common part is taken off exactly.
    rows: Array
    columns: Array
    fixed_cost: Any  # the cost of an arc into a helper at the end
    is_symmetric: bool


@inlined
def _above(cost: Any, floor: Any) -> float:
    rough = float(cost) - float(floor)
    return float(cost - floor) if abs(rough) < 2.0**62 else rough


@inlined
def _reduce_row(costs: Reduced, i: int, row: Array) -> None:
    """The arcs into the first slot and out of the last are in no order, and mean nothing."""
    values = costs.values[max(costs.leave[i], 0)]
    floor, lift = costs.floors[i], costs.rows[i]
    last = len(row) - 1
    for j in range(last + 1):
        row[j] = _above(values[index(max(costs.enter[j], 0))], floor) - costs.columns[j] - lift
    if costs.enter[last] == HELPER:
        row[last] = _above(costs.fixed_cost, floor) - costs.columns[last] - lift
    if i == 0 and costs.leave[0] == HELPER:
        first = max(_above(costs.fixed_cost, floor), 0.0) if costs.is_symmetric else -float(floor)
        for j in range(last + 1):
            row[j] = first - costs.columns[j] - lift


@compiled
def plain_potentials(values: Array, minima: Array) -> tuple[Any, Any]:
    """The potentials for symmetric costs: the least off the diagonal, and the median of the rows' least, as a free
    end's toll.
    """
    n, zero = len(values), values[0, 0]
    for i in range(n):
        least = values[i, n - 1 if i == 0 else 0]
        for j in range(n):
            least = least if j == i else min(least, values[i, j])
        minima[i] = least if least < np.inf else zero
    partition(minima, minima[:0], 0, n, n // 2)
    least = minima[n // 2]
    for i in range(n // 2):
        least = min(least, minima[i])
    return least, minima[n // 2]


@compiled
def lower_columns(values: Array, floors: Array, start: int, stop: int, least: Array) -> None:
    """Lower each column's minimum to the least that some rows have in them, off the diagonal and above the rows'
    floors.
    """
    for i in range(start, stop):
        own = least[i]
        for j in range(len(least)):
            least[j] = min(least[j], _above(values[i, j], floors[i]))
        least[i] = own


@compiled
def choose_factor(costs: Reduced, row: Array, cheap: Array) -> tuple[float, bool]:
    """The power of two that makes a cheap arc TYPICAL, and whether it takes a sampled cost to LINEAR or beyond.

    A row's cheap arc is its fourth cheapest above 0. `cheap` has room for one from each row.
    """
    count, largest = 0, 0.0
    for i in range(0, len(row) - 1, max(len(row) // SAMPLED_ROWS, LEAST_STRIDE)):
        _reduce_row(costs, i, row)
        a = b = c = d = np.inf
        for cost in row[1:]:
            if 0 < cost < np.inf:
                a, b, c, d = min(a, cost), max(a, min(b, cost)), max(b, min(c, cost)), max(c, min(d, cost))
                largest = max(largest, cost)
        cheap[count] = d if d < np.inf else a if a < np.inf else 0.0
        count += 1
    factor = math.ldexp(TYPICAL, -max(math.frexp(positive_median(cheap[:count], TYPICAL))[1] - 1, -900))
    return factor, largest * factor >= LINEAR


@compiled
def find_large(start: int, stop: int, costs: Reduced, factor: float, scratch: Scratch, least: Array) -> None:
    """Find, in each of some rows, the least cost that the factor takes to LINEAR or beyond."""
    for i in range(start, stop):
        _reduce_row(costs, i, scratch.row)
        found = np.inf
        for cost in scratch.row:
            found = min(found, cost if cost * factor >= LINEAR else np.inf)
        least[i] = found


@compiled
def coarsen(
    start: int, stop: int, costs: Reduced, factor: float, least: Array, scratch: Scratch, coarse: Array
) -> None:
    """Large costs move down to just above the others. They keep small differences, and their order.

    `least` is from `find_large`, or empty if the sample had no large cost.
    """
    row, large = scratch.row, np.inf if len(least) else LINEAR / factor
    for cost in least:
        large = min(large, cost)
    for i in range(start, stop):
        _reduce_row(costs, i, row)
        own, count = coarse[i], 0
        for j in range(len(row)):  # with no branch, this loop takes several columns at once
            own[j] = np.int32(min(max(row[j] * factor, 0.0), LINEAR))
            count += row[j] * factor >= LINEAR
        for j in range(len(row) if count else 0):
            if row[j] == np.inf:
                own[j] = FORBIDDEN
            elif own[j] == LINEAR:
                cost = max((row[j] - large) * factor, 0.0)
                own[j] += int(min(cost, LINEAR * min(1 + np.log2(1 + cost / LINEAR) / 32, 2.0)))


@compiled
def is_symmetric_within(values: Array, modes: Array, owners: Array, blocked: Array, first: int, last: int) -> bool:
    """Whether costs are symmetric among the slots from `first` up to `last`.

    Up to half of the arcs may differ, where the rules exclude them.
    """
    unequal = 0
    for i in range(first, last):
        for j in range(first, i):
            if values[index(modes[i]), index(modes[j])] != values[index(modes[j]), index(modes[i])]:
                if not (has(blocked, owners[i], owners[j]) or has(blocked, owners[j], owners[i])):
                    return False
                unequal += 2
    return 2 * unequal <= (last - first) ** 2


@compiled
def mirror(coarse: Array, first: int, last: int, is_closed: bool) -> None:
    """Give the arcs that no order can take the cost of their opposites. The numbering puts those above the diagonal.

    The inner slots are those from `first` up to `last`.
    """
    for i in range(len(coarse)):
        for j in range(i if is_closed or i >= last else min(first, i)):
            coarse[i, j] = coarse[j, i]


class Potentials(NamedTuple):
    """What is taken off each node's costs, as in `Reduced`."""

    floors: Array
    rows: Array
    columns: Array
    fixed_cost: int | float


def is_symmetric(instance: Instance, graph: Graph) -> bool:
    """Whether the costs among the inner nodes are. In a closed graph, arcs that the rules exclude do not count."""
    if isinstance(instance.costs, Points) and instance.costs.exits is instance.costs.entries:
        return True
    values = instance.costs.values
    if not len(graph.blocked):
        return all(np.array_equal(values[rows], values[:, rows].T) for rows in row_blocks(len(values)))
    return is_symmetric_within(values, graph.leave, graph.owners, graph.blocked, *graph.inner_slots)


def fill_from_matrix(
    arcs: ArcTables, graph: Graph, instance: Instance, potentials: Potentials | None,
    is_symmetric: bool, grades_forbidden: bool, workers: Workers,
) -> None:  # fmt: skip
    """Fill in the costs, less the given potentials or else quick ones, and the candidates."""
    size = len(graph.leave)
    if is_symmetric or potentials is None:
        potentials = _quick_potentials(instance, graph, is_symmetric or graph.has_modes, workers)
    costs = _reduced(instance, graph, potentials, is_symmetric)
    fill_costs(arcs, costs, graph.inner_slots, len(graph.blocked) > 0, np.empty((2, size)), workers.for_rows)
    arcs.mirrors[:] = np.arange(size)
    between_nodes = graph.between_nodes(arcs.costs)
    fill_candidates(arcs, between_nodes, graph.blocked, grades_forbidden, np.empty((2, size)), workers.for_rows)
    if instance.groups is not None:
        keep_groups_together(arcs, graph, instance.groups[instance.owners])


@inlined
def fill_costs(
    arcs: ArcTables, costs: Reduced, inner_slots: tuple[int, int], is_closed: bool, spare: Array, for_rows: ForRows
) -> None:
    """`spare` has two rows of floats."""
    size = len(costs.leave)
    factor, has_large = choose_factor(costs, spare[0], spare[1])
    if has_large:
        for_rows(find_large, size, (costs, factor, Scratch(spare[0]), spare[1]))
    for_rows(coarsen, size, (costs, factor, spare[1, : size * has_large], Scratch(spare[0]), arcs.costs))
    if costs.is_symmetric:
        mirror(arcs.costs, inner_slots[0], inner_slots[1], is_closed)
    arcs.header[Field.KIND.value] = Kind.MATRIX.value
    arcs.header[Field.ROWS.value] = size
    arcs.header[Field.FLIPS.value] = costs.is_symmetric


@inlined
def fill_candidates(
    arcs: ArcTables, costs: Array, blocked: Array, grades_forbidden: bool, spare: Array, for_rows: ForRows
) -> None:
    """List the candidates by the `costs` between nodes, and set the scales."""
    is_symmetric = arcs.header[Field.FLIPS.value] != 0
    for_rows(list_candidates, len(costs), (costs, blocked, arcs.lists))
    scale = set_scales(arcs.lists, is_symmetric, spare[0, : len(costs)], arcs.scales)
    if grades_forbidden:
        grade_forbidden(arcs.costs, arcs.lists, scale, is_symmetric, spare.view(np.int64))


def _quick_potentials(instance: Instance, graph: Graph, is_plain: bool, workers: Workers) -> Potentials:
    """The least cost in each row, then in each column; if `is_plain`, only the least of all."""
    values, zeros = instance.costs.values, np.zeros(graph.n)
    if is_plain:
        least, fixed_cost = plain_potentials(values, np.empty(len(values), instance.costs.dtype))
        return Potentials(np.full(graph.n, least), zeros, zeros, fixed_cost)
    floors = instance.costs.cheapest
    minima = []

    def find_minima(start: int, stop: int) -> None:
        minima.append(least := np.full(len(values), np.inf))
        lower_columns(values, floors, start, stop, least)

    workers.for_rows(find_minima, len(values), ())
    columns = np.minimum.reduce(minima)[graph.enter]
    columns[(graph.enter == HELPER) | (columns == np.inf)] = 0
    return Potentials(np.where(graph.leave == HELPER, 0, floors[graph.leave]), zeros, columns, floors.max())


def _reduced(instance: Instance, graph: Graph, potentials: Potentials, is_symmetric: bool) -> Reduced:
    """A way's extra toll is paid half as it is entered, and half as it is left."""
    floors, rows, columns = (each[graph.owners] for each in potentials[:3])
    if (fixed_costs := instance.extra_fixed_costs) is not None:
        rows = rows - np.where(graph.leave == HELPER, 0, fixed_costs[graph.leave] / 2)
        columns = columns - np.where(graph.enter == HELPER, 0, fixed_costs[graph.enter] / 2)
    fixed_cost = floors.dtype.type(potentials.fixed_cost)
    return Reduced(instance.costs.values, graph.leave, graph.enter, floors, rows, columns, fixed_cost, is_symmetric)
