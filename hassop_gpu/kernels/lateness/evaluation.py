"""What a move adds to an order's score. Each lane evaluates its own, so nothing here may use a warp primitive.

A move turns | left | middle | right | rest | into | right | middle | left | rest |. All jobs of one segment are then
reached later by the same *delay*, which may be negative, unless some of them wait. Penalties are convex in the delay,
so a segment's penalty grows by at least the delay times the weight of its late jobs. Prefix sums give that lower bound
in constant time, and only a move that passes it is evaluated job by job.
"""

from typing import NamedTuple

from ..._jit.integers import long, most, routine, word, word_range
from ..segment_swaps import SegmentSwap, old_position
from .layout import (
    BAN_VIOLATION,
    INFEASIBLE_SCORE,
    JobRecord,
    LatenessAnt,
    LatenessArray,
    array,
    job_at,
    leg_between,
    long_array,
    long_range_sum,
    range_sum,
    record_of,
)
from .schedule import load_of, overload, penalty_of

REJECTED = 1 << 58  # This is the delta of a move that cannot beat the cutoff, or that adds violations.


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
def score_delta(ant: LatenessAnt, move: SegmentSwap, has_middle: bool, cutoff: int) -> int:
    """Return what a move adds to the score if that is below `cutoff`, and otherwise a value that is not below it.

    A move that removes violations has a delta below -INFEASIBLE_SCORE, so that it beats any saving of cost.
    """
    finish = array(ant, LatenessArray.FINISHES)[move.left - 1]
    unchanged = PartialBound(move.left - 1, finish, long(0), long(0), word(0), long(0))
    right = _append_segment(ant, unchanged, move.right, move.stop)
    middle = _append_segment(ant, right, move.middle, move.right) if has_middle else right
    left = _append_segment(ant, middle, move.left, move.middle)
    rest = _append_segment(ant, left, move.stop, ant.n)
    delta = rest.cost_delta

    if ant.is_general:
        # The bound assumes that the move removes every overload among the positions that it changes.
        violation_delta = rest.violation_delta - long_range_sum(
            ant, LatenessArray.OVERLOADS_BEFORE, move.left, move.stop
        )
        if violation_delta < 0:
            may_beat_cutoff = violation_delta - long(INFEASIBLE_SCORE) < cutoff
        else:
            may_beat_cutoff = (violation_delta == 0) & (delta < cutoff)
        return _simulated_delta(ant, move) if may_beat_cutoff else long(REJECTED)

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
        violation_delta += long(BAN_VIOLATION) * (leg.bans - leg_between(ant, start - 1, start).bans)
    penalty_delta = long(delay) * range_sum(ant, LatenessArray.LATE_WEIGHT_BEFORE, start, stop)
    penalty_delta = most(penalty_delta, -long_range_sum(ant, LatenessArray.PENALTIES_BEFORE, start, stop))
    cost_delta = so_far.cost_delta + leg.cost - long_array(ant, LatenessArray.ARC_COSTS)[start] + penalty_delta
    finish = array(ant, LatenessArray.FINISHES)[stop - 1] + final_delay
    return PartialBound(stop - 1, finish, cost_delta, violation_delta, delay, penalty_delta)


@routine
def _penalty_delta(ant: LatenessAnt, start: int, stop: int, delay: int) -> int:
    """Return exactly what a delay adds to the penalties of a segment, in the PLAIN variant."""
    weights = array(ant, LatenessArray.WEIGHTS)
    overdue = array(ant, LatenessArray.OVERDUE)
    penalties = long(0)
    for position in word_range(start, stop, 1):
        penalties += long(weights[position]) * most(overdue[position] + delay, 0)
    return penalties - long_range_sum(ant, LatenessArray.PENALTIES_BEFORE, start, stop)


@routine
def _simulated_delta(ant: LatenessAnt, move: SegmentSwap) -> int:
    """Return a move's exact delta, by simulating the new order until a job after the move is reached as it was."""
    previous = move.left - 1
    position = move.left
    time = array(ant, LatenessArray.FINISHES)[previous]
    load = long_array(ant, LatenessArray.LOADS)[previous]
    cost_delta = long(0)
    violation_delta = long(0)
    while position < ant.n:
        source = old_position(move, position)
        job = job_at(ant, source)
        record = record_of(ant, job)
        leg = leg_between(ant, previous, source)
        time += leg.time
        if (position > move.stop) & (time == array(ant, LatenessArray.ARRIVALS)[position]):
            break
        load += load_of(ant, job)
        cost_delta += leg.cost - long_array(ant, LatenessArray.ARC_COSTS)[position] + penalty_of(ant, job, time)[0]
        late_by = most(time - record[JobRecord.LATEST], 0)
        violation_delta += late_by + overload(ant, job, load) + long(BAN_VIOLATION) * leg.bans
        time = most(time, record[JobRecord.EARLIEST]) + record[JobRecord.DURATION]
        previous = source
        position += 1
    violation_delta -= long_range_sum(ant, LatenessArray.VIOLATIONS_BEFORE, move.left, position)
    cost_delta -= long_range_sum(ant, LatenessArray.PENALTIES_BEFORE, move.left, position)
    if violation_delta == 0:
        return cost_delta
    if violation_delta < 0:
        return violation_delta - long(INFEASIBLE_SCORE)
    return long(REJECTED)
