"""The ants' arcs from a matrix: the user's costs, less a potential for each row and column, in 32 bits.

Potentials shift the cost of every order alike, and give far better candidate lists. They are the assignment's duals if
those are known, and otherwise the row and column minima. Symmetric costs only lose a constant, so that a segment costs
the same in both directions.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array, row_blocks
from ..kernels.arcs import CostKind
from ..kernels.layout import Field
from ..model.costs import Points
from ..model.instance import Instance
from .arcs import FORBIDDEN, MAX_LINEAR_COST, ArcTables, set_scales
from .bits import contains, index
from .candidates import grade_forbidden, list_candidates
from .changeovers import keep_groups_together
from .graph import DUMMY, Graph
from .quickselect import partition, positive_median
from .workers import ForRows, Scratch, Workers

CHEAP_ARC = 1 << 10  # Costs are scaled so that a cheap arc costs about this much.
SAMPLED_ROWS = 64
MIN_SAMPLE_STRIDE = 3
MIN_EXPONENT = -900


class Potentials(NamedTuple):
    """What is subtracted from the costs of each node. The fields are those of `ReducedCosts`, but by node."""

    row_minima: Array
    rows: Array
    columns: Array
    end_cost: int | float


class ReducedCosts(NamedTuple):
    """The user's costs between slots, with the potentials that are to be subtracted from them.

    Attributes:
        values: The user's matrix.
        leave: Each slot's row of it, as in a `Graph`.
        enter: Each slot's column.
        row_minima: A first potential for each row. It has the costs' type, so that a large common part cancels exactly.
        rows: A second potential for each row, as a float.
        columns: The potential of each column, as a float.
        end_cost: The cost that an arc into a free end is given.
        is_symmetric: Whether the arcs between inner slots cost the same in both directions.
    """

    values: Array
    leave: Array
    enter: Array
    row_minima: Array
    rows: Array
    columns: Array
    end_cost: Any
    is_symmetric: bool


def fill_from_matrix(
    arcs: ArcTables,
    graph: Graph,
    instance: Instance,
    potentials: Potentials | None,
    is_symmetric: bool,
    grades_forbidden: bool,
    workers: Workers,
) -> None:
    """Fill in the costs, the candidates and the scales. Without `potentials`, row and column minima are used."""
    slots = len(graph.leave)
    if is_symmetric or (potentials is None and graph.has_modes):
        potentials = constant_potentials(instance, graph)
    elif potentials is None:
        potentials = _row_and_column_minima(instance, graph, workers)
    costs = _reduced_costs(instance, graph, potentials, is_symmetric)
    scratch = np.empty((2, slots))
    fill_costs(arcs, costs, graph.inner_slots, graph.is_closed, scratch, workers.for_rows)
    arcs.mirrors[:] = np.arange(slots)
    fill_candidates(arcs, graph.between_nodes(arcs.costs), graph.blocked, grades_forbidden, scratch, workers.for_rows)
    if instance.groups is not None:
        keep_groups_together(arcs, graph, instance.groups[instance.job_of_mode])


@inlined
def fill_costs(
    arcs: ArcTables,
    costs: ReducedCosts,
    inner_slots: tuple[int, int],
    is_closed: bool,
    scratch: Array,
    for_rows: ForRows,
) -> None:
    """Write the reduced costs as 32-bit integers. `scratch` has two rows with a float for each slot."""
    slots = len(costs.leave)
    factor, has_large = _choose_factor(costs, scratch[0], scratch[1])
    least_large = scratch[1, :0]
    if has_large:
        least_large = scratch[1, :slots]
        for_rows(_find_least_large, slots, (costs, factor, Scratch(scratch[0]), least_large))
    for_rows(_quantise, slots, (costs, factor, least_large, Scratch(scratch[0]), arcs.costs))
    if costs.is_symmetric:
        _mirror_impossible_arcs(arcs.costs, inner_slots[0], inner_slots[1], is_closed)
    arcs.header[Field.COST_KIND.value] = CostKind.MATRIX.value
    arcs.header[Field.ROWS.value] = slots
    arcs.header[Field.REVERSIBLE.value] = costs.is_symmetric


@inlined
def fill_candidates(
    arcs: ArcTables, costs: Array, blocked: Array, grades_forbidden: bool, scratch: Array, for_rows: ForRows
) -> None:
    """List the candidates by the `costs` between nodes, and set the scales. `scratch` is as in `fill_costs`."""
    is_symmetric = arcs.header[Field.REVERSIBLE.value] != 0
    for_rows(list_candidates, len(costs), (costs, blocked, arcs.candidates))
    scale = set_scales(arcs.candidates, is_symmetric, scratch[0, : len(costs)], arcs.scales)
    if grades_forbidden:
        grade_forbidden(arcs.costs, arcs.candidates, scale, is_symmetric, scratch.view(np.int64))


def is_symmetric(instance: Instance, graph: Graph) -> bool:
    """Return whether the costs among the inner nodes are symmetric. In a closed graph, blocked arcs may differ."""
    if isinstance(instance.costs, Points) and instance.costs.exits is instance.costs.entries:
        return True
    values = instance.costs.values
    if not graph.is_closed:
        return all(np.array_equal(values[rows], values[:, rows].T) for rows in row_blocks(len(values)))
    return is_symmetric_within(values, graph.leave, graph.node_of_slot, graph.blocked, *graph.inner_slots)


@compiled
def is_symmetric_within(values: Array, modes: Array, nodes: Array, blocked: Array, first: int, stop: int) -> bool:
    """Return whether costs are symmetric among the slots from `first` up to `stop`, given their modes and nodes.

    Up to half of the arcs may differ from their opposites, if one of the two is blocked.
    """
    unequal = 0
    for i in range(first, stop):
        for j in range(first, i):
            if values[index(modes[i]), index(modes[j])] != values[index(modes[j]), index(modes[i])]:
                if not (contains(blocked, nodes[i], nodes[j]) or contains(blocked, nodes[j], nodes[i])):
                    return False
                unequal += 2
    return 2 * unequal <= (stop - first) ** 2


def constant_potentials(instance: Instance, graph: Graph) -> Potentials:
    """Return potentials that take the same amount from every arc, and so change no arc's rank."""
    values = instance.costs.values
    least, end_cost = symmetric_potentials(values, np.empty(len(values), instance.costs.dtype))
    zeros = np.zeros(graph.n)
    return Potentials(np.full(graph.n, least), zeros, zeros, end_cost)


@compiled
def symmetric_potentials(values: Array, minima: Array) -> tuple[Any, Any]:
    """Return the least cost off the diagonal, and the median of the row minima. `minima` is scratch for those.

    For symmetric costs, the first is subtracted from every arc, and the second is the cost of a free end.
    """
    n = len(values)
    zero = values[0, 0]
    for i in range(n):
        least = values[i, n - 1 if i == 0 else 0]
        for j in range(n):
            if j != i:
                least = min(least, values[i, j])
        minima[i] = least if least < np.inf else zero
    partition(minima, minima[:0], 0, n, n // 2)
    median = minima[n // 2]
    lowest = median
    for i in range(n // 2):
        lowest = min(lowest, minima[i])
    return lowest, median


def _row_and_column_minima(instance: Instance, graph: Graph, workers: Workers) -> Potentials:
    """Return the least cost of each row, and the least that then remains in each column."""
    values = instance.costs.values
    row_minima = instance.costs.cheapest
    minima_of_blocks = []

    def scan_rows(start: int, stop: int) -> None:
        minima = np.full(len(values), np.inf)
        _lower_column_minima(values, row_minima, start, stop, minima)
        minima_of_blocks.append(minima)

    workers.for_rows(scan_rows, len(values), ())
    columns = np.minimum.reduce(minima_of_blocks)[graph.enter]
    columns[(graph.enter == DUMMY) | (columns == np.inf)] = 0
    by_node = np.where(graph.leave == DUMMY, 0, row_minima[graph.leave])
    return Potentials(by_node, np.zeros(graph.n), columns, row_minima.max())


@compiled
def _lower_column_minima(values: Array, row_minima: Array, start: int, stop: int, minima: Array) -> None:
    """Update the column `minima` with some rows, less their own minima. The diagonal does not count."""
    for i in range(start, stop):
        before_diagonal = minima[i]
        for j in range(len(minima)):
            minima[j] = min(minima[j], _difference(values[i, j], row_minima[i]))
        minima[i] = before_diagonal


def _reduced_costs(instance: Instance, graph: Graph, potentials: Potentials, is_symmetric: bool) -> ReducedCosts:
    """Spread the potentials from nodes to slots. A mode's extra fixed cost is paid half on entry and half on exit."""
    row_minima = potentials.row_minima[graph.node_of_slot]
    rows = potentials.rows[graph.node_of_slot]
    columns = potentials.columns[graph.node_of_slot]
    fixed_costs = instance.extra_fixed_costs
    if fixed_costs is not None:
        rows = rows - np.where(graph.leave == DUMMY, 0, fixed_costs[graph.leave] / 2)
        columns = columns - np.where(graph.enter == DUMMY, 0, fixed_costs[graph.enter] / 2)
    end_cost = row_minima.dtype.type(potentials.end_cost)
    return ReducedCosts(
        instance.costs.values, graph.leave, graph.enter, row_minima, rows, columns, end_cost, is_symmetric
    )


@inlined
def _difference(a: Any, b: Any) -> float:
    """Return `a - b` as a float. Integers are subtracted exactly, unless that could overflow."""
    rough = float(a) - float(b)
    return float(a - b) if abs(rough) < 2.0**62 else rough


@inlined
def _reduce_row(costs: ReducedCosts, i: int, row: Array) -> None:
    """Write slot i's reduced costs to `row`. Those into the first slot and out of the last mean nothing."""
    values = costs.values[max(costs.leave[i], 0)]
    minimum = costs.row_minima[i]
    potential = costs.rows[i]
    last = len(row) - 1
    for j in range(last + 1):
        row[j] = _difference(values[index(max(costs.enter[j], 0))], minimum) - costs.columns[j] - potential
    if costs.enter[last] == DUMMY:
        row[last] = _difference(costs.end_cost, minimum) - costs.columns[last] - potential
    if i == 0 and costs.leave[0] == DUMMY:
        # With symmetric costs a free start must cost as much as a free end, since a reversal can exchange them.
        start_cost = max(_difference(costs.end_cost, minimum), 0.0) if costs.is_symmetric else -float(minimum)
        for j in range(last + 1):
            row[j] = start_cost - costs.columns[j] - potential


@compiled
def _choose_factor(costs: ReducedCosts, row: Array, cheap_arcs: Array) -> tuple[float, bool]:
    """Return the power of two that takes a cheap arc to CHEAP_ARC, and whether it makes a sampled cost large.

    A row's cheap arc is its fourth cheapest above 0. A cost is large if it leaves the linear range. The two arrays
    are scratch.
    """
    count = 0
    largest = 0.0
    for i in range(0, len(row) - 1, max(len(row) // SAMPLED_ROWS, MIN_SAMPLE_STRIDE)):
        _reduce_row(costs, i, row)
        first = np.inf
        second = np.inf
        third = np.inf
        fourth = np.inf
        for cost in row[1:]:
            if 0 < cost < np.inf:
                fourth = max(third, min(fourth, cost))
                third = max(second, min(third, cost))
                second = max(first, min(second, cost))
                first = min(first, cost)
                largest = max(largest, cost)
        if fourth < np.inf:
            cheap_arcs[count] = fourth
        elif first < np.inf:
            cheap_arcs[count] = first
        else:
            cheap_arcs[count] = 0.0
        count += 1
    exponent = math.frexp(positive_median(cheap_arcs[:count], CHEAP_ARC))[1] - 1
    factor = math.ldexp(CHEAP_ARC, -max(exponent, MIN_EXPONENT))
    return factor, largest * factor >= MAX_LINEAR_COST


@compiled
def _find_least_large(
    start: int, stop: int, costs: ReducedCosts, factor: float, scratch: Scratch, least: Array
) -> None:
    """Find, in each of some rows, the least cost that `factor` takes out of the linear range."""
    for i in range(start, stop):
        _reduce_row(costs, i, scratch.row)
        least_in_row = np.inf
        for cost in scratch.row:
            least_in_row = min(least_in_row, cost if cost * factor >= MAX_LINEAR_COST else np.inf)
        least[i] = least_in_row


@compiled
def _quantise(
    start: int, stop: int, costs: ReducedCosts, factor: float, least_large: Array, scratch: Scratch, matrix: Array
) -> None:
    """Write some rows of the ants' matrix.

    Large costs move down to just above the linear range, where they keep their order and their small differences.
    `least_large` comes from `_find_least_large`, and is empty if the sample had no large cost.
    """
    threshold = np.inf if len(least_large) else MAX_LINEAR_COST / factor
    for cost in least_large:
        threshold = min(threshold, cost)
    reduced = scratch.row
    for i in range(start, stop):
        _reduce_row(costs, i, reduced)
        row = matrix[i]
        large_count = 0
        for j in range(len(reduced)):  # This loop has no branch, so that it can be vectorised.
            row[j] = np.int32(min(max(reduced[j] * factor, 0.0), MAX_LINEAR_COST))
            large_count += reduced[j] * factor >= MAX_LINEAR_COST
        if large_count == 0:
            continue
        for j in range(len(reduced)):
            if reduced[j] == np.inf:
                row[j] = FORBIDDEN
            elif row[j] == MAX_LINEAR_COST:
                excess = max((reduced[j] - threshold) * factor, 0.0)
                compressed = MAX_LINEAR_COST * min(1 + np.log2(1 + excess / MAX_LINEAR_COST) / 32, 2.0)
                row[j] += int(min(excess, compressed))


@compiled
def _mirror_impossible_arcs(matrix: Array, first_inner: int, stop_inner: int, is_closed: bool) -> None:
    """Give each arc that no order can take the cost of its opposite, which makes the whole matrix symmetric.

    The numbering is topological, so the opposite lies above the diagonal. In a graph that is not closed, only the arcs
    into the first node and out of the last can differ.
    """
    for i in range(len(matrix)):
        stop = i if is_closed or i >= stop_inner else min(first_inner, i)
        for j in range(stop):
            matrix[i, j] = matrix[j, i]
