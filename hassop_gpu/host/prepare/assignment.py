"""The assignment relaxation: a lower bound, and the reduced costs that both searches work on.

Every node but the last is given one successor, by shortest augmenting paths. The duals are feasible throughout, so the
work can be cut short at the price of a weaker bound.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from ...arrays import BLOCK_CELLS, Array, row_blocks
from ..compiler import compiled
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
    costs[n - 1, 0] = 0  # closes the path into a cycle
    u, v = np.zeros(n, np.int64), costs.min(axis=0)
    owner, work = np.full(n, FREE, np.int64), np.empty((3, n), np.int64)
    fixed, row, cells = np.zeros(n, np.int64), 0, 0
    while row < n and (cells == 0 or affordable(cells)):
        row, read = assign_rows(costs, u, v, owner, row, n, 4 * BLOCK_CELLS, FAR, fixed, work)
        cells += read
        if row < n:
            yield
    if row == n:
        yield from _centre(costs, u, v, owner)
    for rows in row_blocks(n):
        _subtract(costs, u, v, rows.start, rows.stop)
        if rows.stop < n:
            yield
    costs[n - 1, 0] = BLOCKED
    return Duals(u, v, owner)


def _centre(costs: Array, u: Array, v: Array, owner: Array) -> Generator[None, None, None]:
    """Move to the midpoint of the two extreme optimal duals, where few arcs have a reduced cost of 0 by accident."""
    n = len(costs)
    shift = np.zeros(n, np.int64)
    for sign in (1, -1):
        distance, closed = np.full(n, BLOCKED, np.int64), np.zeros(n, np.int64)
        column = n // 2
        distance[column] = 0
        for rows in row_blocks(n):
            column = _settle(costs, u, v, owner, sign > 0, column, rows.stop - rows.start, distance, closed)
            if rows.stop < n:
                yield
        shift += sign * distance
    shift //= 2
    v += shift
    u[owner] -= shift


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
                via[j] = column if length < distance[j] else via[j]
                distance[j] = min(length, distance[j])
                nearest = min(nearest, max(distance[j], closed[j]))
            cells += n
            if nearest >= limit:
                return row, cells
            for j in range(n):
                if max(distance[j], closed[j]) == nearest:
                    column = j
                    if owner[j] == FREE:
                        break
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


@compiled
def _settle(
    costs: Array,
    u: Array,
    v: Array,
    owner: Array,
    outward: bool,
    column: int,
    count: int,
    distance: Array,
    closed: Array,
) -> int:
    """`count` steps of Dijkstra's algorithm over the columns, from the root or to it. Returns the next column."""
    for _ in range(count):
        closed[column] = 1
        reach, nearest, following = distance[column], 2 * FAR + 1, column
        for j in range(len(u)):
            if not closed[j]:
                i, k = (owner[column], j) if outward else (owner[j], column)
                distance[j] = min(distance[j], reach + costs[i, k] - u[i] - v[k])
                if distance[j] < nearest:
                    nearest, following = distance[j], j
        column = following
        if distance[column] >= FAR:  # no arc leads there, so any distance from `reach` on is consistent
            distance[column] = reach
    return column


@compiled
def _subtract(costs: Array, u: Array, v: Array, start: int, stop: int) -> None:
    for i in range(start, stop):
        for j in range(len(u)):
            costs[i, j] = BLOCKED if costs[i, j] == BLOCKED else costs[i, j] - u[i] - v[j]
