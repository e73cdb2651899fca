"""The user's costs as 64-bit integers, for the bound and the beam.

Each is `(cost - the least in its row) / unit`, rounded down and capped. Both only ever lower a cost, so a bound on
these integers is a bound on the user's numbers. Whole-number costs lose nothing unless they reach the cap.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ...arrays import Array, row_blocks
from ...kernels.routines import inlined
from ...model.instance import Instance
from ..runtime.compiler import compiled
from .bits import has, index
from .graph import HELPER, Graph
from .quickselect import positive_median

BLOCKED = 1 << 62
LARGEST_TOTAL = 1 << 58
WHOLE_UNIT_BITS = 4  # whole numbers get fractional bits too, since duals are halved
TYPICAL_BITS = 16  # the precision that a typical arc keeps, however large the largest


@dataclass(frozen=True)
class Scaled:
    costs: Array  # n by n, BLOCKED where the arc is impossible
    floors: Array  # what was taken from each row, in the user's numbers
    unit: Fraction
    toll: int | float  # added to each arc into a helper at the end, so that it looks like the others
    grain: int  # every order's total is a multiple of this
    forbidden: int  # what an infinite cost became: more than any order without one

    def offset(self) -> Fraction:
        """An order costs the user at least this plus `unit` times its total."""
        floors = [*self.floors.tolist(), -self.toll]
        if self.floors.dtype.kind == "i" or self.grain > 1:
            return Fraction(sum(map(int, floors)))
        return Fraction(math.fsum(floors))

    def total(self, order: Array) -> int:
        return int(self.costs[order[:-1], order[1:]].sum())


def scale(instance: Instance, graph: Graph) -> Generator[None, None, Scaled]:
    """Yields between blocks of rows, so that the caller can stop."""
    n, source = graph.n, instance.costs.matrix
    costs = np.empty((n, n), np.int64)
    raw = costs.view(source.dtype)
    floors, gaps, spreads = np.zeros(n, source.dtype), np.zeros(n), np.zeros(n)
    toll = end_toll(source, graph.leave, graph.enter)
    for rows in row_blocks(n):
        gather(source, graph.leave, graph.enter, toll, graph.blocked, rows.start, rows.stop, raw, floors, gaps, spreads)
        if rows.stop < n:
            yield

    forbidden, cap = limits_for(n, instance.costs.has_forbidden)
    exponent = unit_exponent(raw, floors, gaps, spreads, cap, instance.costs.whole)
    for rows in row_blocks(n):
        if source.dtype == np.int64:
            _quantise_integers(graph.blocked, rows.start, rows.stop, floors, exponent, cap, costs)
        else:
            quantise_floats(graph.blocked, rows.start, rows.stop, floors, 2.0**-exponent, cap, forbidden, raw, costs)
        if rows.stop < n:
            yield
    grain = 1 << -exponent if instance.costs.whole and exponent < 0 else 1
    return Scaled(costs, floors, Fraction(2) ** exponent, toll, grain, forbidden)


@inlined
def limits_for(n: int, has_forbidden: bool) -> tuple[int, int]:
    """What a forbidden arc counts as, and the cap of the others."""
    forbidden = LARGEST_TOTAL // n if has_forbidden else LARGEST_TOTAL
    return forbidden, forbidden // n - 1


@compiled
def end_toll(source: Array, leave: Array, enter: Array) -> Any:
    """For a free end: the cheapest step of the first order."""
    toll, found = source[0, 0], False  # the diagonal is 0
    for i in range(len(leave) - 1 if enter[-1] == HELPER else 0):
        if leave[i] != HELPER and enter[i + 1] != HELPER:
            step = source[leave[i], enter[i + 1]]
            if step < np.inf and (step < toll or not found):
                toll, found = step, True
    return toll


@inlined
def _excess(cost: Any, floor: Any) -> float:
    return max(float(cost) - float(floor), float(cost - floor))  # one rounds, and one wraps


@compiled
def unit_exponent(raw: Array, floors: Array, gaps: Array, spreads: Array, cap: int, whole: bool) -> int:
    """The unit is a power of two: fine enough for typical arcs first, and coarse enough for the largest if it can be.

    An arc that costs more than the whole first order is in no better one, so the cap need not reach it.
    """
    first, spread, cap_bits = 0.0, 0.0, 0
    for i in range(len(floors)):
        first += _excess(raw[i, i + 1], floors[i]) if i + 1 < len(floors) else 0.0
        spread = max(spread, spreads[i])
    spread, gap = min(spread, 2 * first), positive_median(gaps, 0.0)
    if gap == 0 or spread == 0:
        return -WHOLE_UNIT_BITS
    while cap >> cap_bits > 1:
        cap_bits += 1
    fits = math.frexp(min(spread, 1e308))[1] - cap_bits
    exponent = min(fits, math.frexp(min(gap, 1e308))[1] - TYPICAL_BITS)
    if whole:
        exponent = max(exponent, min(max(fits, -WHOLE_UNIT_BITS), 0))
    return max(exponent, -1000)


@compiled
def gather(
    source: Array, leave: Array, enter: Array, toll: float, blocked: Array, start: int, stop: int,
    raw: Array, floors: Array, gaps: Array, spreads: Array,
) -> None:  # fmt: skip
    """Copy rows in the graph's numbering. Note each one's least finite cost, and how far the next and largest are."""
    n = len(leave)
    for i in range(start, stop):
        own, values = raw[i], source[max(leave[i], 0)]
        for j in range(n):
            own[j] = toll if enter[j] == HELPER else 0 if leave[i] == HELPER else values[index(enter[j])]
        found, floor, top = False, source[0, 0], source[0, 0]  # the diagonal is 0
        runner_up = floor  # the least above the floor, once the top is above it
        for j in range(n):
            cost = own[j]
            if has(blocked, i, j) or not cost < np.inf:
                continue
            if not found:
                found, floor, runner_up, top = True, cost, cost, cost
            elif cost != floor and (cost < runner_up or top == floor):
                floor, runner_up = min(floor, cost), max(floor, cost)
            top = max(top, cost)
        floors[i], gaps[i], spreads[i] = floor, _excess(runner_up, floor), _excess(top, floor)


@compiled
def _quantise_integers(
    blocked: Array, start: int, stop: int, floors: Array, exponent: int, cap: int, costs: Array
) -> None:
    up, down = np.uint64(max(-exponent, 0)), np.uint64(max(exponent, 0))
    for i in range(start, stop):
        for j in range(len(floors)):
            above = (np.uint64(costs[i, j]) - np.uint64(floors[i])) >> down
            costs[i, j] = BLOCKED if has(blocked, i, j) else np.int64(min(above, np.uint64(cap) >> up) << up)


@compiled
def quantise_floats(
    blocked: Array,
    start: int,
    stop: int,
    floors: Array,
    factor: float,
    cap: int,
    forbidden: int,
    raw: Array,
    costs: Array,
) -> None:
    for i in range(start, stop):
        for j in range(len(floors)):
            if has(blocked, i, j):
                costs[i, j] = BLOCKED
            elif raw[i, j] == np.inf:
                costs[i, j] = forbidden
            else:
                costs[i, j] = np.int64(min((raw[i, j] - floors[i]) * factor, float(cap // 2 + 1) * 1.99))
