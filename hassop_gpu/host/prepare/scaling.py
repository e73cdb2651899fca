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

from ...arrays import Array
from ...kernels.routines import inlined
from ...model.instance import Instance
from ..runtime.compiler import compiled
from ..runtime.threads import ForRows, Workers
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


class Scaling(NamedTuple):
    """The memory for it."""

    leave: Array  # these three are a graph's
    enter: Array
    blocked: Array
    costs: Array
    raw: Array  # the same memory, with the user's type
    floors: Array  # each row's least finite cost,
    gaps: Array  # how far the next is above that,
    spreads: Array  # and the largest


def scaling_for(leave: Array, enter: Array, blocked: Array, dtype: Any) -> Scaling:
    n = len(leave)
    costs = np.empty((n, n), np.int64)
    return Scaling(leave, enter, blocked, costs, costs.view(dtype), np.zeros(n, dtype), np.zeros(n), np.zeros(n))


def scale(instance: Instance, graph: Graph, workers: Workers) -> Scaled:
    source, is_whole = instance.costs.matrix, instance.costs.whole
    scaling = scaling_for(graph.leave, graph.enter, graph.blocked, source.dtype)
    quantise = _quantise_integers if source.dtype == np.int64 else quantise_floats
    toll, exponent, forbidden = fill_scaled(
        source, instance.costs.has_forbidden, is_whole, scaling, quantise, workers.for_rows
    )
    grain = 1 << -exponent if is_whole and exponent < 0 else 1
    return Scaled(scaling.costs, scaling.floors, Fraction(2) ** exponent, toll, grain, forbidden)


@inlined
def fill_scaled(
    source: Array,
    has_forbidden: bool,
    is_whole: bool,
    scaling: Scaling,
    quantise: Callable[..., None],
    for_rows: ForRows,
) -> tuple[Any, int, int]:
    """Returns the toll of a free end, the exponent of the unit, and what a forbidden arc became."""
    n = len(scaling.leave)
    toll = _end_toll(source, scaling.leave, scaling.enter)
    for_rows(_gather, n, (source, toll, scaling))
    forbidden = LARGEST_TOTAL // n if has_forbidden else LARGEST_TOTAL
    cap = forbidden // n - 1
    exponent = _unit_exponent(scaling, cap, is_whole)
    for_rows(quantise, n, (scaling, exponent, cap, forbidden))
    return toll, exponent, forbidden


@compiled
def _end_toll(source: Array, leave: Array, enter: Array) -> Any:
    """What an arc into a free end counts as: the cheapest step of the first order."""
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
def _gather(start: int, stop: int, source: Array, toll: float, scaling: Scaling) -> None:
    """Copy rows in the graph's numbering, and note their floors, gaps and spreads."""
    leave, enter = scaling.leave, scaling.enter
    for i in range(start, stop):
        own, values = scaling.raw[i], source[max(leave[i], 0)]
        for j in range(len(own)):
            own[j] = toll if enter[j] == HELPER else 0 if leave[i] == HELPER else values[index(enter[j])]
        found = False
        floor = runner_up = top = source[0, 0]  # the runner-up is the least above the floor, once the top is above it
        for j in range(len(own)):
            cost = own[j]
            if has(scaling.blocked, i, j) or not cost < np.inf:
                continue
            if not found:
                found = True
                floor = runner_up = top = cost
            elif cost != floor and (cost < runner_up or top == floor):
                floor, runner_up = min(floor, cost), max(floor, cost)
            top = max(top, cost)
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
        first += _excess(scaling.raw[i, i + 1], scaling.floors[i]) if i + 1 < n else 0.0
        spread = max(spread, scaling.spreads[i])
    spread = min(spread, 2 * first)
    gap = positive_median(scaling.gaps, 0.0)
    if gap == 0 or spread == 0:
        return -WHOLE_UNIT_BITS
    cap_bits = 0
    while cap >> cap_bits > 1:
        cap_bits += 1
    fits = math.frexp(min(spread, 1e308))[1] - cap_bits
    exponent = min(fits, math.frexp(min(gap, 1e308))[1] - TYPICAL_BITS)
    if is_whole:
        exponent = max(exponent, min(max(fits, -WHOLE_UNIT_BITS), 0))
    return max(exponent, -1000)


@compiled
def _quantise_integers(start: int, stop: int, scaling: Scaling, exponent: int, cap: int, forbidden: int) -> None:
    costs = scaling.costs
    up, down = np.uint64(max(-exponent, 0)), np.uint64(max(exponent, 0))
    for i in range(start, stop):
        for j in range(len(costs)):
            above = (np.uint64(costs[i, j]) - np.uint64(scaling.floors[i])) >> down
            costs[i, j] = BLOCKED if has(scaling.blocked, i, j) else np.int64(min(above, np.uint64(cap) >> up) << up)


@compiled
def quantise_floats(start: int, stop: int, scaling: Scaling, exponent: int, cap: int, forbidden: int) -> None:
    costs, factor = scaling.costs, math.ldexp(1.0, -exponent)
    for i in range(start, stop):
        for j in range(len(costs)):
            cost = scaling.raw[i, j]
            if has(scaling.blocked, i, j):
                costs[i, j] = BLOCKED
            elif cost == np.inf:
                costs[i, j] = forbidden
            else:
                costs[i, j] = np.int64(min((cost - scaling.floors[i]) * factor, float(cap // 2 + 1) * 1.99))
