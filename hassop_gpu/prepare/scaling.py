"""The user's costs as 64-bit integers, for the bound and the beam.

Each is `(cost - the least in its row) / unit`, rounded down and capped. Both only ever lower a cost, so a bound on
these integers is a bound on the user's numbers. Whole-number costs lose nothing unless they reach the cap.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..model.instance import Instance
from .band import BLOCKED, Band, cell_at, columns_of, row_of
from .bits import has, index
from .graph import HELPER, Graph
from .quickselect import positive_median
from .workers import ForRows, Workers

LARGEST_TOTAL = 1 << 58
WHOLE_UNIT_BITS = 4  # whole numbers get fractional bits too, since duals are halved
TYPICAL_BITS = 16  # the precision that a typical arc keeps, however large the largest
ROUNDING_NOISE = 2.0**-30  # of the spread: fractions that differ by less are ties, such as 0.1 and 0.3 - 0.2
GATHERED_ROWS = 128  # at a time


@dataclass(frozen=True)
class Scaled:
    costs: Band  # BLOCKED where the arc is impossible
    floors: Array  # what was taken from each row, in the user's numbers
    unit: Fraction
    fixed_cost: int | float  # added to each arc into a helper at the end, so that it looks like the others
    grain: int  # every order's total is a multiple of this
    forbidden: int  # what an infinite cost became: more than any order without one

    def offset(self) -> Fraction:
        """An order costs the user at least this plus `unit` times its total."""
        floors = [*self.floors.tolist(), -self.fixed_cost]
        if self.floors.dtype.kind == "i" or self.grain > 1:
            return Fraction(sum(map(int, floors)))
        return Fraction(math.fsum(floors))

    def total(self, order: Array) -> int:
        return int(self.costs.at(order[:-1].astype(np.int64), order[1:]).sum())


class Scaling(NamedTuple):
    """The memory for it."""

    leave: Array  # these three are a graph's
    enter: Array
    blocked: Array
    costs: Band
    raw: Band  # the same memory, with the user's type
    floors: Array  # each row's least finite cost,
    gaps: Array  # how far the next is above that,
    spreads: Array  # and the largest


def scaling_for(leave: Array, enter: Array, blocked: Array, costs: Band, dtype: Any) -> Scaling:
    raw = costs._replace(cells=costs.cells.view(dtype))
    return Scaling(leave, enter, blocked, costs, raw, np.zeros(costs.n, dtype), np.zeros(costs.n), np.zeros(costs.n))


def scale(instance: Instance, graph: Graph, workers: Workers, reach: int | None = None) -> Scaled:
    """With the graph's `reach`, the costs are held only within it."""
    source, is_whole = instance.costs, instance.costs.whole
    costs = Band.of(graph.n, graph.n if reach is None else reach)
    scaling = scaling_for(graph.leave, graph.enter, graph.blocked, costs, source.dtype)

    def gather(start: int, stop: int) -> None:
        for first in range(start, stop, GATHERED_ROWS):
            last = min(first + GATHERED_ROWS, stop) - 1
            low, high = columns_of(costs, first)[0], columns_of(costs, last)[1]
            block = source.block(graph.leave[first : last + 1], graph.enter[low:high])
            _copy_block(block.astype(source.dtype, copy=False), first, low, scaling.raw)

    workers.for_rows(gather, graph.n, ())
    quantise = _quantise_integers if source.dtype == np.int64 else quantise_floats
    fixed_cost, exponent, forbidden = fill_scaled(source.has_forbidden, is_whole, scaling, quantise, workers.for_rows)
    grain = 1 << -exponent if is_whole and exponent < 0 else 1
    return Scaled(costs, scaling.floors, Fraction(2) ** exponent, fixed_cost, grain, forbidden)


@compiled
def _copy_block(block: Array, first_row: int, first_column: int, raw: Band) -> None:
    for k in range(len(block)):
        row, first, stop = row_of(raw, first_row + k)
        for j in range(first, stop):
            row[index(j)] = block[k, index(j - first_column)]


@inlined
def fill_scaled(
    has_forbidden: bool, is_whole: bool, scaling: Scaling, quantise: Callable[..., None], for_rows: ForRows
) -> tuple[Any, int, int]:
    """Scale the raw costs in place. A helper's may hold anything.

    Returns the toll of a free end, the exponent of the unit, and what a forbidden arc became.
    """
    n = len(scaling.leave)
    fixed_cost = _end_fixed_cost(scaling)
    for_rows(_survey, n, (fixed_cost, scaling))
    forbidden = LARGEST_TOTAL // n if has_forbidden else LARGEST_TOTAL
    cap = forbidden // n - 1
    exponent = _unit_exponent(scaling, cap, is_whole)
    for_rows(quantise, n, (scaling, exponent, cap, forbidden))
    return fixed_cost, exponent, forbidden


@compiled
def _end_fixed_cost(scaling: Scaling) -> Any:
    """What an arc into a free end counts as: the cheapest step of the first order."""
    leave, enter = scaling.leave, scaling.enter
    fixed_cost, found = scaling.floors.dtype.type(0), False
    for i in range(len(leave) - 1 if enter[-1] == HELPER else 0):
        if leave[i] != HELPER and enter[i + 1] != HELPER:
            step = cell_at(scaling.raw, i, i + 1)
            if step < np.inf and (step < fixed_cost or not found):
                fixed_cost, found = step, True
    return fixed_cost


@inlined
def _excess(cost: Any, floor: Any) -> float:
    return max(float(cost) - float(floor), float(cost - floor))  # one rounds, and one wraps


@inlined
def _counts(cost: Any, scaling: Scaling, i: int, j: int) -> bool:
    """Whether a good order can take the arc. It has no branch, which random rules would mispredict."""
    return (cost < np.inf) & (not has(scaling.blocked, i, j))


@compiled
def _survey(start: int, stop: int, fixed_cost: float, scaling: Scaling) -> None:
    """Give the helpers' arcs their costs, and note the rows' floors, gaps and spreads."""
    leave, enter = scaling.leave, scaling.enter
    zero = scaling.floors.dtype.type(0)
    for i in range(start, stop):
        own, first, last = row_of(scaling.raw, i)
        is_free = leave[i] == HELPER
        for j in range(index(first), index(last)):
            own[j] = fixed_cost if enter[j] == HELPER else zero if is_free else own[j]
        while first < last and not _counts(own[first], scaling, i, first):
            first += 1
        floor = top = some = own[first] if first < last else zero
        for j in range(first, last):
            cost = own[index(j)] if _counts(own[index(j)], scaling, i, j) else some
            floor, top = min(floor, cost), max(top, cost)
        runner_up = top  # the least above the floor, if there is one
        for j in range(first, last):
            cost = own[index(j)]
            runner_up = min(runner_up, cost if _counts(cost, scaling, i, j) & (cost > floor) else top)
        scaling.floors[i] = floor
        scaling.gaps[i] = _excess(runner_up, floor)
        scaling.spreads[i] = _excess(top, floor)


@compiled
def _unit_exponent(scaling: Scaling, cap: int, is_whole: bool) -> int:
    """The unit is a power of two: fine enough for typical arcs first, and coarse enough for the largest if it can be.

    An arc that costs more than the whole first order is in no better one, so the cap need not reach it.
    """
    n = len(scaling.floors)
    first = spread = 0.0
    for i in range(n):
        first += _excess(cell_at(scaling.raw, i, i + 1), scaling.floors[i]) if i + 1 < n else 0.0
        spread = max(spread, scaling.spreads[i])
    spread = min(spread, 2 * first)
    gap = positive_median(scaling.gaps, 0.0)
    if gap == 0 or spread == 0:
        return -WHOLE_UNIT_BITS
    cap_bits = 0
    while cap >> cap_bits > 1:
        cap_bits += 1
    fits = math.frexp(min(spread, 1e308))[1] - cap_bits
    if not is_whole and gap < spread * ROUNDING_NOISE:
        return max(fits, -1000)
    exponent = min(fits, math.frexp(min(gap, 1e308))[1] - TYPICAL_BITS)
    if is_whole:
        exponent = max(exponent, min(max(fits, -WHOLE_UNIT_BITS), 0))
    return max(exponent, -1000)


@compiled
def _quantise_integers(start: int, stop: int, scaling: Scaling, exponent: int, cap: int, forbidden: int) -> None:
    up, down = np.uint64(max(-exponent, 0)), np.uint64(max(exponent, 0))
    for i in range(start, stop):
        row, first, last = row_of(scaling.costs, i)
        for j in range(first, last):
            above = (np.uint64(row[index(j)]) - np.uint64(scaling.floors[i])) >> down
            cost = np.int64(min(above, np.uint64(cap) >> up) << up)
            row[index(j)] = BLOCKED if has(scaling.blocked, i, j) else cost


@compiled
def quantise_floats(start: int, stop: int, scaling: Scaling, exponent: int, cap: int, forbidden: int) -> None:
    factor = math.ldexp(1.0, -exponent)
    for i in range(start, stop):
        raw, _, _ = row_of(scaling.raw, i)
        row, first, last = row_of(scaling.costs, i)
        for j in range(first, last):
            cost = raw[index(j)]
            capped = np.int64(min(float(cap // 2 + 1) * 1.99, max(0.0, (cost - scaling.floors[i]) * factor)))
            allowed = forbidden if cost == np.inf else capped
            row[index(j)] = BLOCKED if has(scaling.blocked, i, j) else allowed
