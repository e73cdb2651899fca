"""The assignment relaxation: a lower bound, and the reduced costs that the searches work on.

Every node but the last is given one successor, by shortest augmenting paths. The duals are feasible throughout, so the
work can be cut short at the price of a weaker bound.
"""

import math
from collections.abc import Callable, Generator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import BLOCK_CELLS, Array
from .band import BLOCKED, Band, cell_at, row_of
from .bits import index
from .workers import ForRows, Workers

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
    costs: Band, affordable: Callable[[int], bool], workers: Workers, is_centred: bool = True
) -> Generator[None, None, Assignment]:
    """Subtract duals from `costs` in place, leaving none negative.

    `affordable(cells)` says whether to go on, after so many cells have been read. Yields now and then.
    """
    found, rows = assignment_for(costs.n), scattered(costs.n - 1)
    cells = 0
    begin_assignment(costs, found)
    while len(rows) and (cells == 0 or affordable(cells)):
        assigned, read = assign_rows(costs, found, rows, 4 * BLOCK_CELLS, FAR)
        rows, cells = rows[assigned:], cells + read
        if len(rows):
            yield
    end_assignment(costs, found, is_centred and not len(rows), workers._replace(threads=1).for_rows)
    return found


@lru_cache(maxsize=128)
def scattered(count: int) -> Array:
    """The numbers below `count`, so that the first few are spread evenly.

    Taken in turn, the rows of a band would leave free columns far behind, which only long paths reach.
    """
    golden_ratio = (1 + math.sqrt(5)) / 2
    return np.argsort(np.arange(count) * golden_ratio % 1, kind="stable")


@compiled
def begin_assignment(costs: Band, found: Assignment) -> None:
    """The last node is assigned to the first for nothing, which closes the path into a cycle."""
    for j in range(costs.n):
        found.u[j], found.v[j] = 0, BLOCKED
        found.owner[j], found.fixed[j] = FREE, 0
    found.owner[0], found.v[0] = costs.n - 1, 0
    for i in range(costs.n):
        row, first, stop = row_of(costs, i)
        for j in range(index(first), index(stop)):
            found.v[j] = min(found.v[j], row[j])


@compiled
def assign_rows(costs: Band, found: Assignment, rows: Array, budget: int, limit: int) -> tuple[int, int]:
    """Assign these rows, or fewer once `budget` cells are read. Returns how many, and the cells read.

    It gives up on a row that would add `limit` or more.
    """
    u, v, owner, fixed, work = found
    distance, closed, via = work[0], work[1], work[2]
    assigned = cells = 0
    while assigned < len(rows) and cells < budget:
        i = row = low = high = rows[assigned]  # the search has seen the columns from `low` up to `high`
        column, reach = FREE, 0
        while i != FREE:
            own, first, stop = row_of(costs, i)
            nearest = min(_nearest(found, low, first), _nearest(found, stop, high))
            _open(found, first, low)
            _open(found, high, stop)
            low, high = min(low, first), max(high, stop)
            base = reach - u[i]
            for j in range(index(first), index(stop)):
                length = base + own[j] - v[j]
                via[j] ^= (via[j] ^ column) & -(length < distance[j])  # a select: a masked store is far slower
                distance[j] = min(length, distance[j])
                nearest = min(nearest, max(distance[j], closed[j]))
            cells += high - low
            if nearest >= limit:
                return assigned, cells
            column = _column_at(nearest, found, low, high)
            closed[column] = BLOCKED
            i, reach = owner[column], nearest
        u[row] += reach
        for k in range(low, high):
            if closed[k] != fixed[k] and k != column:
                u[owner[k]] += reach - distance[k]
                v[k] -= reach - distance[k]
        while column != FREE:
            owner[column] = row if via[column] == FREE else owner[via[column]]
            column = via[column]
        assigned += 1
    return assigned, cells


@inlined
def _open(found: Assignment, first: int, stop: int) -> None:
    """Take some columns into the search."""
    for j in range(first, stop):
        found.work[0, index(j)] = BLOCKED
        found.work[1, index(j)] = found.fixed[index(j)]


@inlined
def _nearest(found: Assignment, first: int, stop: int) -> int:
    """The least distance of the open columns among some."""
    nearest = BLOCKED
    for j in range(first, stop):
        nearest = min(nearest, max(found.work[0, index(j)], found.work[1, index(j)]))
    return nearest


@inlined
def _column_at(nearest: int, found: Assignment, first: int, stop: int) -> int:
    """The first free column among the open ones at that distance, or else the last. The loop has no branch."""
    distance, closed, owner = found.work[0], found.work[1], found.owner
    best = 0
    for j in range(first, stop):
        merit = 2 * stop - j if owner[index(j)] == FREE else j
        best = max(best, merit if max(distance[index(j)], closed[index(j)]) == nearest else 0)
    return best if best < stop else 2 * stop - best


@inlined
def end_assignment(costs: Band, found: Assignment, is_centred: bool, rows_in_turn: ForRows) -> None:
    """Subtract the duals. Those of a whole assignment can be centred first, so that few arcs cost 0 by accident."""
    if is_centred:
        for side in range(2):
            rows_in_turn(_find_slack, costs.n, (costs, found, side))
        _centre_duals(found)
    rows_in_turn(_subtract_duals, costs.n, (costs, found))


@compiled
def _find_slack(start: int, stop: int, costs: Band, found: Assignment, side: int) -> None:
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
            base = farthest - u[owner[column]]
            row, first, last = row_of(costs, owner[column])
            for k in range(index(first), index(last)):
                distance[k] = min(distance[k], base + row[k] - v[k])
        else:
            for j in range(n):
                if abs(owner[j] - column) <= costs.reach:
                    cost = cell_at(costs, owner[j], column)
                    distance[j] = min(distance[j], farthest - v[column] + cost - u[index(owner[j])])


@compiled
def _centre_duals(found: Assignment) -> None:
    """Move to the midpoint of the two extreme optimal duals."""
    for j in range(len(found.u)):
        shift = (found.work[0, j] - found.work[1, j]) // 2
        found.v[j] += shift
        found.u[found.owner[j]] -= shift


@compiled
def _subtract_duals(start: int, stop: int, costs: Band, found: Assignment) -> None:
    for i in range(start, stop):
        row, first, last = row_of(costs, i)
        for j in range(index(first), index(last)):
            row[j] = BLOCKED if row[j] == BLOCKED else row[j] - found.u[i] - found.v[j]
