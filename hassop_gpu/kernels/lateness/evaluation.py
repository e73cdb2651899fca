"""What a move adds to an order's score.

A move turns | left | middle | right | rest | into | right | middle | left | rest |. All jobs of one segment are then
reached later by the same *delay*, which may be negative, unless some of them wait. Penalties are convex in the delay,
so a segment's penalty grows by at least the delay times the weight of its late jobs. Prefix sums give that lower bound
in constant time, and each lane finds it for a move of its own. Only a move that passes it is evaluated job by job.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, lowest_bit, most, routine, word, word_range
from ..._jit.warp import ballot, chunks, lane, long_prefix_sum, long_total, shuffle, shuffle_long, width
from ..segment_swaps import SegmentSwap, old_position
from .layout import (
    BAN_VIOLATION,
    INFEASIBLE_SCORE,
    LatenessAnt,
    LatenessArray,
    array,
    job_at,
    leg_between,
    long_array,
    long_range_sum,
    range_sum,
)
from .schedule import ScanClock, advance_clock, further_penalty, load_of, missed_by, overload, penalty_of

REJECTED = 1 << 58  # This is the delta of a move that cannot beat the cutoff, or that adds violations.
SIMULATION_WORK = 32  # A simulation counts as this much work, and each of its positions as 1.


class PartialBound(NamedTuple):
    """Lower bounds for the segments that have been put in their new sequence so far."""

    last: int  # The last of their jobs is now at this position.
    finish: int  # That job will finish no sooner than this.
    cost_delta: int
    violation_delta: int
    delay: int  # This is the last segment's delay.
    penalty_delta: int  # This is the part of `cost_delta` that comes from that delay.


@routine
def detour_of(ant: LatenessAnt, move: SegmentSwap, has_middle: bool) -> int:
    """Return the travel time that a move adds."""
    added = _added_time(ant, move.left - 1, move.right) + _added_time(ant, move.middle - 1, move.stop)
    if has_middle:
        return added + _added_time(ant, move.stop - 1, move.middle) + _added_time(ant, move.right - 1, move.left)
    return added + _added_time(ant, move.stop - 1, move.left)


@routine
def _added_time(ant: LatenessAnt, tail: int, head: int) -> int:
    """Return the time of the leg between two positions, less that of the head's present leg."""
    return leg_between(ant, tail, head).time - array(ant, LatenessArray.LEG_TIMES)[head]


@routine
def _segment_bounds(
    ant: LatenessAnt, move: SegmentSwap, has_middle: bool
) -> tuple[PartialBound, PartialBound, PartialBound, PartialBound]:
    """Return the bounds after the right segment, the middle, the left and the rest."""
    finish = array(ant, LatenessArray.FINISHES)[move.left - 1]
    unchanged = PartialBound(move.left - 1, finish, long(0), long(0), word(0), long(0))
    right = _append_segment(ant, unchanged, move.right, move.stop)
    middle = _append_segment(ant, right, move.middle, move.right) if has_middle else right
    left = _append_segment(ant, middle, move.left, move.middle)
    return right, middle, left, _append_segment(ant, left, move.stop, ant.n)


@routine
def delta_bound(ant: LatenessAnt, move: SegmentSwap, has_middle: bool) -> int:
    """Return a lower bound on what a move adds to the score. A single lane may call it."""
    rest = _segment_bounds(ant, move, has_middle)[3]
    if not ant.is_general:
        return rest.cost_delta
    # The bound assumes that the move removes every overload among the positions that it changes.
    overloads = long_range_sum(ant, LatenessArray.OVERLOADS_BEFORE, move.left, move.stop)
    return _ranked_delta(rest.cost_delta, rest.violation_delta - overloads)


@routine
def _ranked_delta(cost_delta: int, violation_delta: int) -> int:
    """Return one number by which moves compare: any removal of violations beats any saving of cost."""
    if violation_delta == 0:
        return cost_delta
    if violation_delta < 0:
        return violation_delta - long(INFEASIBLE_SCORE)
    return long(REJECTED)


@routine
def plain_delta(ant: LatenessAnt, move: SegmentSwap, has_middle: bool, cutoff: int) -> int:
    """Return what a move adds to the score if that is below `cutoff`, and otherwise a value that is not below it.

    This is for the PLAIN variant, and a single lane may call it.
    """
    right, middle, left, rest = _segment_bounds(ant, move, has_middle)
    delta = rest.cost_delta
    if delta >= cutoff:
        return delta
    # No job waits, so the delays are exact. Each segment's bound gives way to its true value in turn, beginning with
    # the shorter outer one. This is a loop so that `_penalty_delta` is inlined only once.
    is_right_shorter = move.stop - move.right < move.middle - move.left
    for k in word_range(0, 4, 1):
        if k < 2 and (k == 0) == is_right_shorter:
            start = move.right
            stop = move.stop
            bound = right
        elif k < 2:
            start = move.left
            stop = move.middle
            bound = left
        elif k == 2:
            start = move.middle
            stop = move.right
            bound = middle
        else:
            start = move.stop
            stop = ant.n
            bound = rest
        if (start < stop) & (bound.delay != 0) & (delta < cutoff):
            delta += _penalty_delta(ant, start, stop, bound.delay) - bound.penalty_delta
    if (delta < cutoff) & (rest.delay != 0):  # The sums have left out the further hinges of a stand-in at the end.
        last = ant.n - 1
        delta += further_penalty(ant, job_at(ant, last), array(ant, LatenessArray.ARRIVALS)[last] + rest.delay)[0]
    return delta


@routine
def _append_segment(ant: LatenessAnt, so_far: PartialBound, start: int, stop: int) -> PartialBound:
    """Return the bounds after one more segment."""
    leg = leg_between(ant, so_far.last, start)
    delay = so_far.finish + leg.time - array(ant, LatenessArray.ARRIVALS)[start]
    final_delay = delay
    violation_delta = so_far.violation_delta
    if ant.is_general:
        # Waiting absorbs a delay, and a job that waits keeps the segment from finishing sooner.
        waiting = range_sum(ant, LatenessArray.WAITING_BEFORE, start, stop)
        if delay >= 0:
            delay = most(delay - waiting, 0)
        final_delay = most(delay, 0) if waiting else delay
        violation_delta += long(delay) * range_sum(ant, LatenessArray.MISSED_BEFORE, start, stop)
        violation_delta += long(BAN_VIOLATION) * (leg.bans - array(ant, LatenessArray.BANS)[start])
    penalty_delta = long(delay) * range_sum(ant, LatenessArray.LATE_WEIGHT_BEFORE, start, stop)
    penalty_delta = most(penalty_delta, -long_range_sum(ant, LatenessArray.PENALTIES_BEFORE, start, stop))
    cost_delta = so_far.cost_delta + leg.cost - long_array(ant, LatenessArray.ARC_COSTS)[start] + penalty_delta
    finish = array(ant, LatenessArray.FINISHES)[stop - 1] + final_delay
    return PartialBound(stop - 1, finish, cost_delta, violation_delta, delay, penalty_delta)


@routine
def _penalty_delta(ant: LatenessAnt, start: int, stop: int, delay: int) -> int:
    """Return the first hinges' penalties in a segment after a delay, less all of its present penalties."""
    weights = array(ant, LatenessArray.WEIGHTS)
    overdue = array(ant, LatenessArray.OVERDUE)
    penalties = long(0)
    for position in word_range(start, stop, 1):
        penalties += long(weights[position]) * most(overdue[position] + delay, 0)
    return penalties - long_range_sum(ant, LatenessArray.PENALTIES_BEFORE, start, stop)


@routine
def simulated_delta(ant: LatenessAnt, move: SegmentSwap) -> tuple[int, int]:
    """Return a move's exact delta, and the work of finding it. The whole warp calls it.

    It simulates the new order until a job after the move is reached as it was, or until one job has more violations
    than the move could remove.
    """
    clock = ScanClock(array(ant, LatenessArray.FINISHES)[move.left - 1], word(0))
    load = long_array(ant, LatenessArray.LOADS)[move.left - 1]
    last_source = move.left - 1
    last_lane = width() - 1
    new_cost = long(0)  # Each lane sums its own positions in these three.
    old_arc_costs = long(0)
    violations = long(0)
    removable = long_range_sum(ant, LatenessArray.VIOLATIONS_BEFORE, move.left, ant.n)
    end = ant.n
    work = ant.n - move.left
    for chunk in chunks(move.left, ant.n):
        position = least(chunk + lane(), ant.n - 1)
        is_active = chunk + lane() < ant.n
        source = old_position(move, position)
        previous = shuffle(source, (lane() - 1) & last_lane)
        if lane() == 0:
            previous = last_source
        last_source = shuffle(source, last_lane)
        job = job_at(ant, source)
        leg = leg_between(ant, previous, source)
        clock, arrival = advance_clock(ant, clock, job, leg.time, is_active)
        load = shuffle_long(load, last_lane) + long_prefix_sum(load_of(ant, job))
        violation = missed_by(ant, job, arrival) + overload(ant, job, load) + long(BAN_VIOLATION) * leg.bans
        hopeless = ballot(is_active & (violation > removable))
        if hopeless != 0:
            return long(REJECTED), SIMULATION_WORK + chunk + lowest_bit(hopeless) - move.left
        if is_active:
            new_cost += leg.cost + penalty_of(ant, job, arrival)[0]
            old_arc_costs += long_array(ant, LatenessArray.ARC_COSTS)[position]
            violations += violation
        settled = ballot(is_active & (position > move.stop) & (arrival == array(ant, LatenessArray.ARRIVALS)[position]))
        if settled != 0:
            end = least(chunk + width(), ant.n)
            work = chunk + lowest_bit(settled) - move.left
            break
    old_cost = long_total(old_arc_costs) + long_range_sum(ant, LatenessArray.PENALTIES_BEFORE, move.left, end)
    old_violations = long_range_sum(ant, LatenessArray.VIOLATIONS_BEFORE, move.left, end)
    delta = _ranked_delta(long_total(new_cost) - old_cost, long_total(violations) - old_violations)
    return delta, work + SIMULATION_WORK
