"""What a move adds to an order's cost. It is one lane's work.

A move is a `Shift`: | early | middle | late | rest | becomes | late | middle | early | rest |. All jobs of a stretch
then arrive later by the same *delay*, unless some wait. Charges are convex in it, so the stretch's change by at least
the delay times the weight of its late jobs. Only a move that passes this bound is walked.
"""

from typing import NamedTuple

from ..._jit.integers import long, most, routine, word, word_range
from ..segment_swaps import Shift, source
from .layout import BAN, FAULTY, Job
from .memory import Ant, Array, array, between, job_at, leg, long_array, long_between, record_of
from .schedule import charge_of, load_of, overload

NO_GAIN = 1 << 58


class Estimate(NamedTuple):
    """Of the stretches that have been put in their new order so far."""

    last: int  # the place that the last of their jobs has now
    finish: int  # of that, at the soonest
    loss: int  # at least
    faults: int  # that they add, at least
    delay: int  # of the last stretch,
    charges: int  # and its part of the loss


@routine
def with_stretch(ant: Ant, so_far: Estimate, start: int, stop: int) -> Estimate:
    mode = leg(ant, so_far.last, start)
    delay = passed_on = so_far.finish + mode.time - array(ant, Array.ARRIVALS)[start]
    faults = so_far.faults
    if ant.is_general:  # waiting takes up a delay
        waiting = between(ant, Array.WAITING_BEFORE, start, stop)
        delay = delay if delay < 0 else most(delay - waiting, 0)
        passed_on = most(delay, 0) if waiting else delay
        faults += long(delay) * between(ant, Array.MISSED_BEFORE, start, stop)
        faults += long(BAN) * (mode.bans - leg(ant, start - 1, start).bans)
    charges = long(delay) * between(ant, Array.LATE_WEIGHT_BEFORE, start, stop)
    charges = most(charges, -long_between(ant, Array.CHARGES_BEFORE, start, stop))
    loss = so_far.loss + mode.cost - long_array(ant, Array.ARC_COSTS)[start] + charges
    return Estimate(stop - 1, array(ant, Array.FINISHES)[stop - 1] + passed_on, loss, faults, delay, charges)


@routine
def detour_of(ant: Ant, move: Shift, has_middle: bool) -> int:
    """The time that a move adds to the legs."""
    added = new_leg(ant, move.early - 1, move.late) + new_leg(ant, move.middle - 1, move.stop)
    if has_middle:
        return added + new_leg(ant, move.stop - 1, move.middle) + new_leg(ant, move.late - 1, move.early)
    return added + new_leg(ant, move.stop - 1, move.early)


@routine
def new_leg(ant: Ant, tail: int, head: int) -> int:
    """Its time, less that of the head's present leg."""
    return leg(ant, tail, head).time - array(ant, Array.LEG_TIMES)[head]


@routine
def loss_of(ant: Ant, move: Shift, has_middle: bool, ceiling: int) -> int:
    """The loss, if it is below the ceiling, and otherwise no less than that. Mending faults is the greatest gain."""
    zero = long(0)
    head = Estimate(move.early - 1, array(ant, Array.FINISHES)[move.early - 1], zero, zero, word(0), zero)
    late = with_stretch(ant, head, move.late, move.stop)
    middle = with_stretch(ant, late, move.middle, move.late) if has_middle else late
    early = with_stretch(ant, middle, move.early, move.middle)
    rest = with_stretch(ant, early, move.stop, ant.n)
    loss = rest.loss
    if ant.is_general:
        faults = rest.faults - long_between(ant, Array.OVERLOADS_BEFORE, move.early, move.stop)
        may_gain = faults - long(FAULTY) < ceiling if faults < 0 else (faults == 0) & (loss < ceiling)
        return walked(ant, move) if may_gain else long(NO_GAIN)
    if loss >= ceiling:
        return loss
    is_late_shorter = move.stop - move.late < move.middle - move.early
    for k in word_range(0, 4, 1):  # each bound gives way to the truth, the shortest stretch's first
        if k < 2 and (k == 0) == is_late_shorter:
            start, stop, stretch = move.late, move.stop, late
        elif k < 2:
            start, stop, stretch = move.early, move.middle, early
        elif k == 2:
            start, stop, stretch = move.middle, move.late, middle
        else:
            start, stop, stretch = move.stop, ant.n, rest
        if (start < stop) & (stretch.delay != 0) & (loss < ceiling):
            loss += charges_after(ant, start, stop, stretch.delay) - stretch.charges
    return loss


@routine
def charges_after(ant: Ant, start: int, stop: int, delay: int) -> int:
    """What a delay adds to the charges of some places, where no job waits."""
    weights, overdue, charges = array(ant, Array.WEIGHTS), array(ant, Array.OVERDUE), long(0)
    for place in word_range(start, stop, 1):
        charges += long(weights[place]) * most(overdue[place] + delay, 0)
    return charges - long_between(ant, Array.CHARGES_BEFORE, start, stop)


@routine
def walked(ant: Ant, move: Shift) -> int:
    """The loss, job by job, until one behind the move arrives as it did."""
    last, place = move.early - 1, move.early
    time, load = array(ant, Array.FINISHES)[last], long_array(ant, Array.LOADS)[last]
    loss = faults = long(0)
    while place < ant.n:
        old = source(move, place)
        job, mode = job_at(ant, old), leg(ant, last, old)
        record = record_of(ant, job)
        if (place > move.stop) & (time + mode.time == array(ant, Array.ARRIVALS)[place]):
            break
        time += mode.time
        load += load_of(ant, job)
        loss += mode.cost - long_array(ant, Array.ARC_COSTS)[place] + charge_of(ant, job, time)[0]
        faults += most(time - record[Job.LATEST], 0) + overload(ant, job, load) + long(BAN) * mode.bans
        time = most(time, record[Job.EARLIEST]) + record[Job.DURATION]
        last, place = old, place + 1
    faults -= long_between(ant, Array.FAULTS_BEFORE, move.early, place)
    loss -= long_between(ant, Array.CHARGES_BEFORE, move.early, place)
    return loss if faults == 0 else faults - long(FAULTY) if faults < 0 else long(NO_GAIN)
