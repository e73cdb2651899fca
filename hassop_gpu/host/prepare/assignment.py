"""The assignment relaxation: a lower bound, and the reduced costs that the searches work on.

Every node but the last is given one successor, by shortest augmenting paths. The duals are feasible throughout, so the
work can be cut short at the price of a weaker bound.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from ...arrays import BLOCK_CELLS, Array
from ...kernels.routines import inlined
from ..runtime.compiler import compiled
from ..runtime.threads import ForRows, Workers
from .bits import index
from .scaling import BLOCKED

FAR = BLOCKED >> 1
FREE = -1


class Assignment(NamedTuple):
    u: Array  # the rows' duals
    v: Array  # and the columns'
    owner: Array  # each column's row, which is the node's predecessor; or FREE
    fixed: Array  # BLOCKED for a column that keeps its owner, and otherwise 0
    work: Array  # three spare rows


def assignment_for(n: int) -> Assignment:
    u, v, owner, fixed = np.empty((4, n), np.int64)
    return Assignment(u, v, owner, fixed, np.empty((3, n), np.int64))


def reduce_costs(
    costs: Array, affordable: Callable[[int], bool], workers: Workers
) -> Generator[None, None, Assignment]:
    """Subtract duals from `costs` in place, leaving none negative.

    `affordable(cells)` says whether to go on, after so many cells have been read. Yields now and then.
    """
    n, found = len(costs), assignment_for(len(costs))
    row = cells = 0
    begin_assignment(costs, found)
    while row < n and (cells == 0 or affordable(cells)):
        row, read = assign_rows(costs, found, row, n, 4 * BLOCK_CELLS, FAR)
        cells += read
        if row < n:
            yield
    end_assignment(costs, found, row == n, workers._replace(threads=1).for_rows)
    return found


@compiled
def begin_assignment(costs: Array, found: Assignment) -> None:
    """An arc from the last node to the first closes the path into a cycle, until the duals are subtracted."""
    n = len(costs)
    costs[n - 1, 0] = 0
    for j in range(n):
        found.u[j], found.v[j] = 0, BLOCKED
        found.owner[j], found.fixed[j] = FREE, 0
    for i in range(n):
        for j in range(n):
            found.v[j] = min(found.v[j], costs[i, j])


@compiled
def assign_rows(costs: Array, found: Assignment, row: int, stop: int, budget: int, limit: int) -> tuple[int, int]:
    """Assign `range(row, stop)`, or less once `budget` cells are read. Returns the next row, and the cells read.

    It gives up on a row that would add `limit` or more.
    """
    u, v, owner, fixed, work = found
    distance, closed, via = work[0], work[1], work[2]
    n, cells = len(u), 0
    while row < stop and cells < budget:
        for j in range(n):
            distance[j], closed[j] = BLOCKED, fixed[j]
        i, column, reach = row, FREE, 0
        while i != FREE:
            base, nearest = reach - u[i], 2 * FAR
            for j in range(n):
                length = base + costs[i, j] - v[j]
                via[j] ^= (via[j] ^ column) & -(length < distance[j])  # a select: a masked store is far slower
                distance[j] = min(length, distance[j])
                nearest = min(nearest, max(distance[j], closed[j]))
            cells += n
            if nearest >= limit:
                return row, cells
            column = _column_at(nearest, distance, closed, owner)
            closed[column] = BLOCKED
            i, reach = owner[column], nearest
        u[row] += reach
        for j in range(n):
            if closed[j] != fixed[j] and j != column:
                u[owner[j]] += reach - distance[j]
                v[j] -= reach - distance[j]
        while column != FREE:
            owner[column] = row if via[column] == FREE else owner[via[column]]
            column = via[column]
        row += 1
    return row, cells


@inlined
def _column_at(nearest: int, distance: Array, closed: Array, owner: Array) -> int:
    """The first free column among the open ones at that distance, or else the last. The loop has no branch."""
    n, best = len(owner), 0
    for j in range(n):
        merit = 2 * n - j if owner[j] == FREE else j
        best = max(best, merit if max(distance[j], closed[j]) == nearest else 0)
    return best if best < n else 2 * n - best


@inlined
def end_assignment(costs: Array, found: Assignment, is_whole: bool, rows_in_turn: ForRows) -> None:
    """Subtract the duals. Those of a whole assignment are centred first, so that few arcs cost 0 by accident."""
    if is_whole:
        for side in range(2):
            rows_in_turn(_find_slack, len(costs), (costs, found, side))
        _centre_duals(found)
    rows_in_turn(_subtract_duals, len(costs), (costs, found))
    costs[-1, 0] = BLOCKED


@compiled
def _find_slack(start: int, stop: int, costs: Array, found: Assignment, side: int) -> None:
    """How far each column's dual can move: Dijkstra's algorithm from the middle column (side 0), or to it."""
    u, v, owner, _, work = found
    distance, closed = work[side], work[2]
    n, farthest = len(u), 0
    for j in range(n if start == 0 else 0):
        distance[j] = 0 if j == n // 2 else BLOCKED
        closed[j] = 0
    for j in range(n):
        farthest = max(farthest, distance[j] if closed[j] else 0)
    for _step in range(start, stop):
        reach, column = BLOCKED, 0
        for j in range(n):
            reach = min(reach, max(distance[j], closed[j]))
        while closed[column] or distance[column] != reach:
            column += 1
        # If no arc leads there, any distance from the last one on is consistent.
        farthest = distance[column] = farthest if reach >= FAR else reach
        closed[column] = BLOCKED
        # Reduced costs are not negative, so no column that is closed gets any nearer.
        if side == 0:
            row, base = costs[owner[column]], farthest - u[owner[column]]
            for j in range(n):
                distance[j] = min(distance[j], base + row[j] - v[j])
        else:
            for j in range(n):
                i = index(owner[j])
                distance[j] = min(distance[j], farthest - v[column] + costs[i, column] - u[i])


@compiled
def _centre_duals(found: Assignment) -> None:
    """Move to the midpoint of the two extreme optimal duals."""
    for j in range(len(found.u)):
        shift = (found.work[0, j] - found.work[1, j]) // 2
        found.v[j] += shift
        found.u[found.owner[j]] -= shift


@compiled
def _subtract_duals(start: int, stop: int, costs: Array, found: Assignment) -> None:
    for i in range(start, stop):
        for j in range(len(costs)):
            costs[i, j] = BLOCKED if costs[i, j] == BLOCKED else costs[i, j] - found.u[i] - found.v[j]
