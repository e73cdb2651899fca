"""The ants' matrix: the user's costs, less a potential for each row and column, in 32 bits.

Potentials shift every order's cost alike, and make far better candidate lists. Symmetric costs get none, so that a
stretch costs the same in both directions.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from .arcs import FORBIDDEN, LINEAR
from .bits import has, index
from .graph import HELPER
from .quickselect import partition, positive_median
from .workers import Scratch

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
