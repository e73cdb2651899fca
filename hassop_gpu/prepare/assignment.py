"""The assignment relaxation, solved by shortest augmenting paths.

The relaxation gives each node one successor and allows subtours. Rows are the tails of arcs and columns are their
heads. For each unassigned row, Dijkstra's algorithm finds the shortest alternating path to a free column over the
reduced costs `c[i, j] - u[i] - v[j]`. The duals u and v are then updated, and the path is flipped.

The duals are feasible throughout, so their sum is a lower bound even if the work is cut short. The reduced costs are
what the searches work on.
"""

import math
from collections.abc import Callable, Generator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array, row_blocks
from .band import BLOCKED, BandMatrix, cell_at, columns_of, row_of
from .bits import index
from .workers import ForRows, Workers

UNREACHABLE = BLOCKED >> 1  # A path of this length or more must use a blocked arc.
UNASSIGNED = -1
SLICE_CELLS = 1 << 24  # A slice of work reads this many cells, which takes about 10 ms.
SHORT_SLICE_CELLS = 1 << 22  # It reads this many if other threads or a GPU wait for it.
CENTRING_SLOWDOWN = 8  # The centring takes this many times as long for each cell, as it also goes down the columns.

# These are the rows of `Assignment.scratch` during the search for a path. A column's entry in SCANNED is BLOCKED once
# its distance is final, and 0 before. So `max(distance, scanned)` hides the scanned columns without a branch.
DISTANCE, SCANNED, PREVIOUS_COLUMN = range(3)
# These are its rows while the duals are centred.
FROM_MIDDLE, TO_MIDDLE, SETTLED = range(3)


class Assignment(NamedTuple):
    """A partial assignment and its duals."""

    u: Array
    v: Array
    predecessors: Array  # This holds the row that is assigned to each column, or UNASSIGNED.
    fixed: Array  # This is BLOCKED for a column that must keep its row, and 0 for the others.
    scratch: Array

    def dual_total(self) -> int:
        """Return the sum of the duals, which is a lower bound. It is exact, however large they are."""
        return int(sum(self.u.tolist()) + sum(self.v.tolist()))


def new_assignment(n: int) -> Assignment:
    """Return uninitialised memory for an assignment of `n` nodes."""
    u, v, predecessors, fixed = np.empty((4, n), np.int64)
    return Assignment(u, v, predecessors, fixed, np.empty((3, n), np.int64))


def reduce_costs(
    costs: BandMatrix,
    affordable: Callable[[int], bool],
    workers: Workers,
    centres_duals: bool = True,
    is_hurried: bool = False,
) -> Generator[None, None, Assignment]:
    """Solve the assignment and subtract its duals from `costs` in place, which leaves no cost negative.

    The generator yields between slices of work, which are short if it `is_hurried`. It stops early if `affordable`,
    given the number of cells read so far, returns False.
    """
    assignment = new_assignment(costs.n)
    begin_assignment(costs, assignment, workers.for_rows)
    slice_cells = SHORT_SLICE_CELLS if is_hurried else SLICE_CELLS
    yield from _assign_free_rows(costs, assignment, affordable, centres_duals, slice_cells)
    workers.for_rows(_subtract_duals, costs.n, (costs, assignment))
    return assignment


def resume_assignment(
    reduced: BandMatrix, earlier: Assignment, affordable: Callable[[int], bool], centres_duals: bool
) -> Generator[None, None, Assignment]:
    """Go on with an assignment whose duals have been subtracted, and return it with the further duals.

    The `reduced` costs stay as they are, so that a search can use them meanwhile.
    """
    assignment = earlier._replace(u=np.zeros_like(earlier.u), v=np.zeros_like(earlier.v))
    yield from _assign_free_rows(reduced, assignment, affordable, centres_duals, SHORT_SLICE_CELLS)
    return assignment


def _assign_free_rows(
    costs: BandMatrix, assignment: Assignment, affordable: Callable[[int], bool], centres_duals: bool, slice_cells: int
) -> Generator[None, None, None]:
    """Assign the rows that have no column yet, in slices. If that is completed, the duals may be centred."""
    is_assigned = np.zeros(costs.n, bool)
    is_assigned[assignment.predecessors] = True  # UNASSIGNED marks the last row, which has a column from the start.
    rows = golden_ratio_order(costs.n - 1)
    rows = rows[~is_assigned[rows]]
    cells = 0
    while len(rows):
        assigned, cells_read = assign_rows(costs, assignment, rows, slice_cells, UNREACHABLE)
        rows = rows[assigned:]
        cells += cells_read
        if len(rows):
            if not affordable(cells):
                return
            yield
    if centres_duals:
        for direction in (FROM_MIDDLE, TO_MIDDLE):
            for steps in row_blocks(costs.n, 1 + CENTRING_SLOWDOWN * costs.n**2 // slice_cells):
                _find_dual_range(steps.start, steps.stop, costs, assignment, direction)
                if steps.stop < costs.n:
                    yield
        _centre_duals(assignment)


@lru_cache(maxsize=128)
def golden_ratio_order(count: int) -> Array:
    """Return a permutation of `range(count)` of which every prefix is spread evenly.

    Assigning the rows of a band matrix from top to bottom would leave free columns far behind, which only long paths
    reach.
    """
    golden_ratio = (1 + math.sqrt(5)) / 2
    return np.argsort(np.arange(count) * golden_ratio % 1, kind="stable")


@inlined
def begin_assignment(costs: BandMatrix, assignment: Assignment, for_rows: ForRows) -> None:
    """Start from the column minima. The last node is assigned to the first at no cost, which closes the path."""
    for_rows(_begin_columns, costs.n, (costs, assignment))
    assignment.predecessors[0] = costs.n - 1
    assignment.v[0] = 0


@compiled
def _begin_columns(start: int, stop: int, costs: BandMatrix, assignment: Assignment) -> None:
    """Leave a range of columns unassigned, with their minima as duals."""
    u, v, predecessors, fixed, _ = assignment
    for j in range(start, stop):
        u[j] = 0
        v[j] = BLOCKED
        predecessors[j] = UNASSIGNED
        fixed[j] = 0
    for i in range(columns_of(costs, start)[0], columns_of(costs, stop - 1)[1]):
        row, first, last = row_of(costs, i)
        for j in range(index(max(first, start)), index(max(min(last, stop), start))):
            v[j] = min(v[j], row[j])


@compiled
def assign_rows(costs: BandMatrix, assignment: Assignment, rows: Array, max_cells: int, cutoff: int) -> tuple[int, int]:
    """Assign the given rows in turn, and return how many were assigned and how many cells were read.

    It stops once it has read `max_cells`, or at a row that would add `cutoff` or more to the cost.
    """
    assigned = 0
    cells = 0
    while assigned < len(rows) and cells < max_cells:
        row = rows[assigned]
        column, low, high, cells_read = _find_shortest_path(costs, assignment, row, cutoff)
        cells += cells_read
        if column == UNASSIGNED:
            break
        _update_duals(assignment, row, column, low, high)
        _augment(assignment, row, column)
        assigned += 1
    return assigned, cells


@inlined
def _find_shortest_path(costs: BandMatrix, assignment: Assignment, row: int, cutoff: int) -> tuple[int, int, int, int]:
    """Run Dijkstra's algorithm from `row` to the nearest free column.

    Return that column, or UNASSIGNED if it lies at `cutoff` or beyond. Also return the half-open range of the columns
    that the search has seen, outside which the scratch rows are stale, and the number of cells that it has read.
    """
    u, v, predecessors, _, scratch = assignment
    distance = scratch[DISTANCE]
    scanned = scratch[SCANNED]
    previous = scratch[PREVIOUS_COLUMN]
    low = row
    high = row
    cells = 0
    i = row
    column = UNASSIGNED
    path_length = 0
    while i != UNASSIGNED:
        row_costs, first, stop = row_of(costs, i)
        nearest = min(_least_distance(assignment, low, first), _least_distance(assignment, stop, high))
        _reset_columns(assignment, first, low)
        _reset_columns(assignment, high, stop)
        low = min(low, first)
        high = max(high, stop)
        base = path_length - u[i]
        for j in range(index(first), index(stop)):
            length = base + row_costs[j] - v[j]
            # This sets previous[j] to the column if the path is shorter. A masked vector store would be far slower.
            previous[j] ^= (previous[j] ^ column) & -(length < distance[j])
            distance[j] = min(length, distance[j])
            nearest = min(nearest, max(distance[j], scanned[j]))
        cells += high - low
        if nearest >= cutoff:
            return UNASSIGNED, low, high, cells
        column = _column_at(nearest, assignment, low, high)
        scanned[column] = BLOCKED
        i = predecessors[column]
        path_length = nearest
    return column, low, high, cells


@inlined
def _reset_columns(assignment: Assignment, first: int, stop: int) -> None:
    """Mark a range of columns as not yet reached. Fixed columns count as scanned, so no path enters them."""
    for j in range(first, stop):
        assignment.scratch[DISTANCE, index(j)] = BLOCKED
        assignment.scratch[SCANNED, index(j)] = assignment.fixed[index(j)]


@inlined
def _least_distance(assignment: Assignment, first: int, stop: int) -> int:
    """Return the least distance of an unscanned column in a range."""
    least = BLOCKED
    for j in range(first, stop):
        least = min(least, max(assignment.scratch[DISTANCE, index(j)], assignment.scratch[SCANNED, index(j)]))
    return least


@inlined
def _column_at(wanted: int, assignment: Assignment, first: int, stop: int) -> int:
    """Return an unscanned column at the `wanted` distance: the first free one, or else the last assigned one.

    The preference is encoded as one number to maximise, so that the loop can be vectorised.
    """
    distance = assignment.scratch[DISTANCE]
    scanned = assignment.scratch[SCANNED]
    best = 0
    for j in range(first, stop):
        preference = 2 * stop - j if assignment.predecessors[index(j)] == UNASSIGNED else j
        is_wanted = max(distance[index(j)], scanned[index(j)]) == wanted
        best = max(best, preference if is_wanted else 0)
    return best if best < stop else 2 * stop - best


@inlined
def _update_duals(assignment: Assignment, row: int, free_column: int, low: int, high: int) -> None:
    """Give the path from `row` to `free_column` a reduced cost of 0, and keep all other arcs at 0 or more."""
    u, v, predecessors, fixed, scratch = assignment
    path_length = scratch[DISTANCE, free_column]
    u[row] += path_length
    for j in range(low, high):
        was_scanned = scratch[SCANNED, j] != fixed[j]
        if was_scanned and j != free_column:
            change = path_length - scratch[DISTANCE, j]
            u[predecessors[j]] += change
            v[j] -= change


@inlined
def _augment(assignment: Assignment, row: int, column: int) -> None:
    """Flip the alternating path that leads from `row` to the free `column`."""
    predecessors = assignment.predecessors
    previous = assignment.scratch[PREVIOUS_COLUMN]
    while previous[column] != UNASSIGNED:
        predecessors[column] = predecessors[previous[column]]
        column = previous[column]
    predecessors[column] = row


@inlined
def end_assignment(costs: BandMatrix, assignment: Assignment, centres_duals: bool) -> None:
    """Subtract the duals from the costs, in compiled code. Those of a complete assignment can be centred first."""
    if centres_duals:
        for direction in (FROM_MIDDLE, TO_MIDDLE):
            _find_dual_range(0, costs.n, costs, assignment, direction)
        _centre_duals(assignment)
    _subtract_duals(0, costs.n, costs, assignment)


@compiled
def _find_dual_range(start: int, stop: int, costs: BandMatrix, assignment: Assignment, direction: int) -> None:
    """Do the steps from `start` up to `stop` of Dijkstra's algorithm, from the middle column or towards it.

    A column's two distances are how far its dual can move up and down, relative to the middle column's, and stay
    optimal.
    """
    distance = assignment.scratch[direction]
    settled = assignment.scratch[SETTLED]
    n = costs.n
    if start == 0:
        for j in range(n):
            distance[j] = BLOCKED
            settled[j] = 0
        distance[n // 2] = 0
    farthest = 0
    for j in range(n):
        if settled[j]:
            farthest = max(farthest, distance[j])
    for _step in range(start, stop):
        column = _nearest_unsettled(distance, settled)
        # If no arc leads to the column, any distance from the last one on is consistent.
        if distance[column] < UNREACHABLE:
            farthest = distance[column]
        distance[column] = farthest
        settled[column] = BLOCKED
        # Reduced costs are not negative, so relaxing an arc never changes a settled column.
        if direction == FROM_MIDDLE:
            _relax_forward(costs, assignment, column, distance)
        else:
            _relax_backward(costs, assignment, column, distance)


@inlined
def _nearest_unsettled(distance: Array, settled: Array) -> int:
    least = BLOCKED
    for j in range(len(distance)):
        least = min(least, max(distance[j], settled[j]))
    column = 0
    while settled[column] or distance[column] != least:
        column += 1
    return column


@inlined
def _relax_forward(costs: BandMatrix, assignment: Assignment, column: int, distance: Array) -> None:
    """Relax the arcs out of the row that is assigned to `column`."""
    i = assignment.predecessors[column]
    base = distance[column] - assignment.u[i]
    row, first, stop = row_of(costs, i)
    for j in range(index(first), index(stop)):
        distance[j] = min(distance[j], base + row[j] - assignment.v[j])


@inlined
def _relax_backward(costs: BandMatrix, assignment: Assignment, column: int, distance: Array) -> None:
    """Relax the arcs into `column`. Each counts for the column that its row is assigned to."""
    base = distance[column] - assignment.v[column]
    for j in range(len(distance)):
        i = assignment.predecessors[j]
        if abs(i - column) <= costs.bandwidth:
            distance[j] = min(distance[j], base + cell_at(costs, i, column) - assignment.u[index(i)])


@compiled
def _centre_duals(assignment: Assignment) -> None:
    """Move the duals to the midpoint of the two extreme optimal solutions, where few arcs cost 0 by accident."""
    for j in range(len(assignment.u)):
        shift = (assignment.scratch[FROM_MIDDLE, j] - assignment.scratch[TO_MIDDLE, j]) // 2
        assignment.v[j] += shift
        assignment.u[assignment.predecessors[j]] -= shift


@compiled
def _subtract_duals(start: int, stop: int, costs: BandMatrix, assignment: Assignment) -> None:
    for i in range(start, stop):
        row, first, last = row_of(costs, i)
        for j in range(index(first), index(last)):
            row[j] = BLOCKED if row[j] == BLOCKED else row[j] - assignment.u[i] - assignment.v[j]
