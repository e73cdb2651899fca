"""The assignment relaxation: a lower bound, and the reduced costs that both searches work on.

Every node but the last is given one successor, by shortest augmenting paths. The duals are feasible throughout, so the
work can be cut short at the price of a weaker bound.
"""

from collections.abc import Callable, Generator
from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import BLOCK_CELLS, Array, row_blocks
from ...kernels.routines import inlined
from ..runtime.compiler import compiled
from .bits import index
from .scaling import BLOCKED

FAR = BLOCKED >> 1
FREE = -1


class Duals(NamedTuple):
    rows: Array
    columns: Array
    predecessors: Array  # in the assignment; FREE where it was cut short


def reduce_costs(costs: Array, affordable: Callable[[int], bool]) -> Generator[None, None, Duals]:
    """Subtract duals from `costs` in place, leaving none negative.

    `affordable(cells)` says whether to go on, after so many cells have been read. Yields now and then.
    """
    n = len(costs)
    (u, v, owner, fixed), work, row, cells = np.empty((4, n), np.int64), np.empty((3, n), np.int64), 0, 0
    begin_assignment(costs, u, v, owner, fixed)
    while row < n and (cells == 0 or affordable(cells)):
        row, read = assign_rows(costs, u, v, owner, row, n, 4 * BLOCK_CELLS, FAR, fixed, work)
        cells += read
        if row < n:
            yield
    if row == n:
        for is_outward, rows in product((True, False), list(row_blocks(n))):
            find_slack(costs, u, v, owner, is_outward, rows.start, rows.stop, work)
            if rows.stop < n:
                yield
        centre_duals(u, v, owner, work)
    for rows in row_blocks(n):
        subtract_duals(costs, u, v, rows.start, rows.stop)
        if rows.stop < n:
            yield
    return Duals(u, v, owner)


@compiled
def begin_assignment(costs: Array, u: Array, v: Array, owner: Array, fixed: Array) -> None:
    """An arc from the last node to the first closes the path into a cycle, until the duals are subtracted."""
    n = len(costs)
    costs[n - 1, 0] = 0
    for j in range(n):
        u[j], v[j], owner[j], fixed[j] = 0, BLOCKED, FREE, 0
    for i in range(n):
        for j in range(n):
            v[j] = min(v[j], costs[i, j])


@compiled
def assign_rows(
    costs: Array,
    u: Array,
    v: Array,
    owner: Array,
    row: int,
    stop: int,
    budget: int,
    limit: int,
    fixed: Array,
    work: Array,
) -> tuple[int, int]:
    """Assign `range(row, stop)`, or less once `budget` cells are read. Returns the next row, and the cells read.

    It gives up on a row that would add `limit` or more. Columns where `fixed` is BLOCKED keep their owners.
    """
    n, cells = len(u), 0
    distance, closed, via = work[0], work[1], work[2]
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
            reach, i, closed[column] = nearest, owner[column], BLOCKED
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
    """Of the open ones at that distance: the first that is free, or else the last. Its loop has no branch."""
    n, best = len(owner), 0
    for j in range(n):
        merit = 2 * n - j if owner[j] == FREE else j
        best = max(best, merit if max(distance[j], closed[j]) == nearest else 0)
    return best if best < n else 2 * n - best


@compiled
def find_slack(
    costs: Array, u: Array, v: Array, owner: Array, is_outward: bool, start: int, stop: int, work: Array
) -> None:
    """How far each column's dual can move: Dijkstra's algorithm from the middle column, or to it. Some of its steps."""
    n, distance, closed = len(u), work[0 if is_outward else 1], work[2]
    for j in range(n if start == 0 else 0):
        distance[j], closed[j] = 0 if j == n // 2 else BLOCKED, 0
    farthest = 0
    for j in range(n):
        farthest = max(farthest, distance[j] if closed[j] else 0)
    for _ in range(start, stop):
        reach, column = BLOCKED, 0
        for j in range(n):
            reach = min(reach, max(distance[j], closed[j]))
        while closed[column] or distance[column] != reach:
            column += 1
        # If no arc leads there, any distance from the last one on is consistent.
        farthest = distance[column] = farthest if reach >= FAR else reach
        closed[column] = BLOCKED
        # Reduced costs are not negative, so no column that is closed gets any nearer.
        if is_outward:
            row, base = costs[owner[column]], farthest - u[owner[column]]
            for j in range(n):
                distance[j] = min(distance[j], base + row[j] - v[j])
        else:
            for j in range(n):
                i = index(owner[j])
                distance[j] = min(distance[j], farthest - v[column] + costs[i, column] - u[i])


@compiled
def centre_duals(u: Array, v: Array, owner: Array, work: Array) -> None:
    """Move to the midpoint of the two extreme optimal duals, where few arcs have a reduced cost of 0 by accident."""
    for j in range(len(u)):
        shift = (work[0, j] - work[1, j]) // 2
        v[j] += shift
        u[owner[j]] -= shift


@compiled
def subtract_duals(costs: Array, u: Array, v: Array, start: int, stop: int) -> None:
    for i in range(start, stop):
        for j in range(len(u)):
            costs[i, j] = BLOCKED if costs[i, j] == BLOCKED else costs[i, j] - u[i] - v[j]
    if stop == len(u):
        costs[stop - 1, 0] = BLOCKED
