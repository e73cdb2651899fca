"""The user's costs as 64-bit integers, for the bounds and the beam.

Each cost becomes `(cost - its row's minimum) / unit`, rounded down and capped. Rounding and capping only ever lower a
cost, so a lower bound on these integers also holds for the user's numbers. Whole-number costs lose nothing unless they
reach the cap. The unit is a power of two.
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
from .band import BLOCKED, BandMatrix, cell_at, columns_of, row_of
from .bits import contains, index
from .graph import DUMMY, Graph
from .quickselect import positive_median
from .workers import ForRows, Workers

MAX_TOTAL = 1 << 58
FRACTION_BITS = 4  # Even whole numbers get some fractional bits, since duals are halved.
TYPICAL_BITS = 16  # A typical arc keeps this precision, however large the largest arc is.
ROUNDING_NOISE = 2.0**-30  # Fractions that differ by less than this share of the spread, as 0.1 and 0.3 - 0.2 do, tie.
MIN_EXPONENT = -1000
MAX_FLOAT = 1e308
ROWS_PER_COPY = 128


@dataclass(frozen=True)
class IntegerCosts:
    """Integer costs between the nodes of a graph, with what is needed to convert a total back.

    Attributes:
        costs: The integers, with BLOCKED for the arcs that the precedences exclude.
        row_minima: The minimum that was subtracted from each row, in the user's numbers.
        unit: What an integer cost of 1 is worth in the user's numbers.
        end_cost: What was added to each arc into a free end, so that it resembles the other arcs.
        granularity: Every order's total is a multiple of this.
        forbidden: What an infinite cost became. It exceeds the total of any order that avoids such arcs.
    """

    costs: BandMatrix
    row_minima: Array
    unit: Fraction
    end_cost: int | float
    granularity: int
    forbidden: int

    def offset(self) -> Fraction:
        """Return the constant for which an order costs the user at least `offset + unit * total`."""
        terms = [*self.row_minima.tolist(), -self.end_cost]
        if self.row_minima.dtype.kind == "i" or self.granularity > 1:
            return Fraction(sum(map(int, terms)))
        return Fraction(math.fsum(terms))

    def total(self, order: Array) -> int:
        """Return the sum of the integer costs along an order of nodes."""
        return int(self.costs.at(order[:-1].astype(np.int64), order[1:]).sum())


class ScalingMemory(NamedTuple):
    """The memory in which compiled code scales costs. The first three arrays are those of a `Graph`."""

    leave: Array
    enter: Array
    blocked: Array
    costs: BandMatrix
    raw: BandMatrix  # This views the same memory as `costs`, in the user's type.
    row_minima: Array  # This holds each row's least finite cost.
    gaps: Array  # This holds how far the next larger cost lies above that.
    spreads: Array  # This holds how far the largest finite cost does.


def new_scaling_memory(leave: Array, enter: Array, blocked: Array, costs: BandMatrix, dtype: Any) -> ScalingMemory:
    """Return the memory for scaling costs of the type `dtype` in place, in `costs`."""
    raw = costs._replace(cells=costs.cells.view(dtype))
    return ScalingMemory(
        leave, enter, blocked, costs, raw, np.zeros(costs.n, dtype), np.zeros(costs.n), np.zeros(costs.n)
    )


def scale(instance: Instance, graph: Graph, workers: Workers, bandwidth: int | None = None) -> IntegerCosts:
    """Return the integer costs between the nodes of a closed graph. With a `bandwidth`, only that band is stored."""
    source = instance.costs
    costs = BandMatrix.empty(graph.n, graph.n if bandwidth is None else bandwidth)
    scaling = new_scaling_memory(graph.leave, graph.enter, graph.blocked, costs, source.dtype)

    def copy_rows(start: int, stop: int) -> None:
        for first in range(start, stop, ROWS_PER_COPY):
            last = min(first + ROWS_PER_COPY, stop) - 1
            low, _ = columns_of(costs, first)
            _, high = columns_of(costs, last)
            block = source.block(graph.leave[first : last + 1], graph.enter[low:high])
            _copy_block(block.astype(source.dtype, copy=False), first, low, scaling.raw)

    workers.for_rows(copy_rows, graph.n, ())
    quantise = _quantise_integers if source.dtype == np.int64 else quantise_floats
    end_cost, exponent, forbidden = scale_in_place(
        source.has_forbidden, source.whole, scaling, quantise, workers.for_rows
    )
    granularity = 1 << -exponent if source.whole and exponent < 0 else 1
    return IntegerCosts(costs, scaling.row_minima, Fraction(2) ** exponent, end_cost, granularity, forbidden)


@compiled
def _copy_block(block: Array, first_row: int, first_column: int, raw: BandMatrix) -> None:
    for k in range(len(block)):
        row, first, stop = row_of(raw, first_row + k)
        for j in range(first, stop):
            row[index(j)] = block[k, index(j - first_column)]


@inlined
def scale_in_place(
    has_forbidden: bool, is_whole: bool, scaling: ScalingMemory, quantise: Callable[..., None], for_rows: ForRows
) -> tuple[Any, int, int]:
    """Turn the raw costs into integers in place. The raw costs of a free start or end may hold anything.

    Return the cost that the arcs into a free end were given, the exponent of the unit, and what an infinite cost
    became.
    """
    n = len(scaling.leave)
    end_cost = _choose_end_cost(scaling)
    for_rows(_measure_rows, n, (end_cost, scaling))
    forbidden = MAX_TOTAL // n if has_forbidden else MAX_TOTAL
    cap = forbidden // n - 1
    exponent = _choose_exponent(scaling, cap, is_whole)
    for_rows(quantise, n, (scaling, exponent, cap, forbidden))
    return end_cost, exponent, forbidden


@compiled
def _choose_end_cost(scaling: ScalingMemory) -> Any:
    """Return the cost of the first order's cheapest arc, or 0 if the end is not free."""
    cheapest = scaling.row_minima.dtype.type(0)
    if scaling.enter[-1] != DUMMY:
        return cheapest
    is_found = False
    for i in range(len(scaling.leave) - 1):
        if scaling.leave[i] != DUMMY and scaling.enter[i + 1] != DUMMY:
            cost = cell_at(scaling.raw, i, i + 1)
            if cost < np.inf and (cost < cheapest or not is_found):
                cheapest = cost
                is_found = True
    return cheapest


@inlined
def _excess(cost: Any, minimum: Any) -> float:
    """Return `cost - minimum` as a float. For large integers the first form may round, and the second may wrap."""
    return max(float(cost) - float(minimum), float(cost - minimum))


@inlined
def _is_usable(cost: Any, scaling: ScalingMemory, i: int, j: int) -> bool:
    """Return whether an arc is neither forbidden nor blocked. A branch would be mispredicted on random precedences."""
    return (cost < np.inf) & (not contains(scaling.blocked, i, j))


@compiled
def _measure_rows(start: int, stop: int, end_cost: float, scaling: ScalingMemory) -> None:
    """Give the arcs at a free start or end their costs, and note each row's minimum, gap and spread."""
    zero = scaling.row_minima.dtype.type(0)
    for i in range(start, stop):
        row, first, last = row_of(scaling.raw, i)
        is_free_start = scaling.leave[i] == DUMMY
        for j in range(index(first), index(last)):
            cost = zero if is_free_start else row[j]
            row[j] = end_cost if scaling.enter[j] == DUMMY else cost
        _measure_row(i, scaling)


@inlined
def _measure_row(i: int, scaling: ScalingMemory) -> None:
    """Note one row's minimum, gap and spread. Unusable arcs count as a usable one, so the loops can be vectorised."""
    row, first, stop = row_of(scaling.raw, i)
    while first < stop and not _is_usable(row[first], scaling, i, first):
        first += 1
    any_usable = row[first] if first < stop else scaling.row_minima.dtype.type(0)
    minimum = any_usable
    maximum = any_usable
    for j in range(first, stop):
        cost = row[index(j)] if _is_usable(row[index(j)], scaling, i, j) else any_usable
        minimum = min(minimum, cost)
        maximum = max(maximum, cost)
    runner_up = maximum
    for j in range(first, stop):
        cost = row[index(j)]
        is_above = _is_usable(cost, scaling, i, j) & (cost > minimum)
        runner_up = min(runner_up, cost if is_above else maximum)
    scaling.row_minima[i] = minimum
    scaling.gaps[i] = _excess(runner_up, minimum)
    scaling.spreads[i] = _excess(maximum, minimum)


@compiled
def _choose_exponent(scaling: ScalingMemory, cap: int, is_whole: bool) -> int:
    """Return the exponent of the unit.

    The unit must be fine enough for typical arcs. If that allows, it is also coarse enough for the largest arc to stay
    below `cap`. An arc that costs more than the whole first order is in no better order, so it need not fit.
    """
    n = len(scaling.row_minima)
    first_order = 0.0
    for i in range(n - 1):
        first_order += _excess(cell_at(scaling.raw, i, i + 1), scaling.row_minima[i])
    spread = 0.0
    for i in range(n):
        spread = max(spread, scaling.spreads[i])
    spread = min(spread, 2 * first_order)
    typical_gap = positive_median(scaling.gaps, 0.0)
    if typical_gap == 0 or spread == 0:
        return -FRACTION_BITS

    cap_bits = 0
    while cap >> cap_bits > 1:
        cap_bits += 1
    fits_largest = math.frexp(min(spread, MAX_FLOAT))[1] - cap_bits
    if not is_whole and typical_gap < spread * ROUNDING_NOISE:
        return max(fits_largest, MIN_EXPONENT)
    resolves_typical = math.frexp(min(typical_gap, MAX_FLOAT))[1] - TYPICAL_BITS
    exponent = min(fits_largest, resolves_typical)
    if is_whole:
        finest_useful = min(max(fits_largest, -FRACTION_BITS), 0)
        exponent = max(exponent, finest_useful)
    return max(exponent, MIN_EXPONENT)


@compiled
def _quantise_integers(start: int, stop: int, scaling: ScalingMemory, exponent: int, cap: int, forbidden: int) -> None:
    """Scale some rows of integer costs. The differences are unsigned, as they may not fit a signed word."""
    left_shift = np.uint64(max(-exponent, 0))
    right_shift = np.uint64(max(exponent, 0))
    for i in range(start, stop):
        row, first, last = row_of(scaling.costs, i)
        for j in range(first, last):
            excess = (np.uint64(row[index(j)]) - np.uint64(scaling.row_minima[i])) >> right_shift
            cost = np.int64(min(excess, np.uint64(cap) >> left_shift) << left_shift)
            row[index(j)] = BLOCKED if contains(scaling.blocked, i, j) else cost


@compiled
def quantise_floats(start: int, stop: int, scaling: ScalingMemory, exponent: int, cap: int, forbidden: int) -> None:
    """Scale some rows of floating-point costs."""
    factor = math.ldexp(1.0, -exponent)
    float_cap = float(cap // 2 + 1) * 1.99  # This is a little below the cap, which a float might round up.
    for i in range(start, stop):
        raw, _, _ = row_of(scaling.raw, i)
        row, first, last = row_of(scaling.costs, i)
        for j in range(first, last):
            raw_cost = raw[index(j)]
            capped = np.int64(min(float_cap, max(0.0, (raw_cost - scaling.row_minima[i]) * factor)))
            cost = forbidden if raw_cost == np.inf else capped
            row[index(j)] = BLOCKED if contains(scaling.blocked, i, j) else cost
