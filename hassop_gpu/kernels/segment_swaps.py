"""A *shift* exchanges two stretches of an order, which may have a third between them, and may reverse either:

    | early | middle | late |    becomes    late  middle  early

With only an early stretch it is a reversal. A move is one shift, or two in turn.
"""

from enum import IntEnum
from typing import NamedTuple

from .._jit.integers import least, most, routine, word
from .._jit.warp import shuffle
from .time_windows.memory import Ant, cost


class Flip(IntEnum):
    NONE = 0
    EARLY = 1
    LATE = 2


class Shift(NamedTuple):
    """The places at which the stretches begin, and the one after the last."""

    early: int
    middle: int
    late: int
    stop: int
    flip: int


class Move(NamedTuple):
    first: Shift
    second: Shift
    loss: int


@routine
def no_shift() -> Shift:
    return Shift(word(0), word(0), word(0), word(0), word(Flip.NONE))


@routine
def relocation(start: int, stop: int, target: int, flipped: bool) -> Shift:
    """The move of the stretch from `start` up to `stop`, to just before the place `target`."""
    if target > stop:
        return Shift(start, stop, stop, target, word(Flip.EARLY) * word(flipped))
    return Shift(target, start, start, stop, word(Flip.LATE) * word(flipped)) if target < start else no_shift()


@routine
def is_inside(shift: Shift, n: int) -> bool:
    """Whether it is a shift at all, and leaves the ends of the order alone."""
    return (shift.early > 0) & (shift.early < shift.middle) & (shift.middle <= shift.late) & (shift.stop < n)


@routine
def source(shift: Shift, place: int) -> int:
    """Where the job at a place comes from."""
    if (place >= shift.stop) | (place < shift.early):
        return place
    offset = place - shift.early
    if offset < shift.stop - shift.late:
        return shift.stop - 1 - offset if shift.flip == Flip.LATE else shift.late + offset
    if offset < shift.stop - shift.middle:
        return shift.middle + offset - (shift.stop - shift.late)
    offset -= shift.stop - shift.middle
    return shift.middle - 1 - offset if shift.flip == Flip.EARLY else shift.early + offset


@routine
def destination(shift: Shift, place: int) -> int:
    """Where a shift takes the job at a place. That is its source under the shift that undoes this one."""
    flip = (shift.flip >> 1) | ((shift.flip & 1) << 1)
    mirror = shift.early + shift.stop
    return source(Shift(shift.early, mirror - shift.late, mirror - shift.middle, shift.stop, flip), place)


@routine
def job_after(ant: Ant, move: Move, place: int) -> int:
    return ant.jobs[source(move.first, source(move.second, place))]


@routine
def place_after(move: Move, place: int) -> int:
    return destination(move.second, destination(move.first, place))


@routine
def span_of(move: Move) -> tuple[int, int]:
    """The range of places that it changes."""
    first, second = move.first, move.second
    return first.early if second.stop == 0 else least(first.early, second.early), most(first.stop, second.stop)


@routine
def loss_of(ant: Ant, shift: Shift, earlier: Shift) -> int:
    """What a shift adds to the cost, after an `earlier` one. A stretch is reversed only where that costs nothing."""
    before, after = ant.jobs[source(earlier, shift.early - 1)], ant.jobs[source(earlier, shift.stop)]
    a, b = ant.jobs[source(earlier, shift.early)], ant.jobs[source(earlier, shift.middle - 1)]
    a_now, b_now = (b, a) if shift.flip == Flip.EARLY else (a, b)
    loss = cost(ant, b_now, after) - cost(ant, before, a)
    if shift.late == shift.stop:
        return loss + cost(ant, before, a_now) - cost(ant, b, after)
    y, z = ant.jobs[source(earlier, shift.late)], ant.jobs[source(earlier, shift.stop - 1)]
    y_now, z_now = (z, y) if shift.flip == Flip.LATE else (y, z)
    loss += cost(ant, before, y_now) - cost(ant, z, after)
    if shift.middle == shift.late:
        return loss + cost(ant, z_now, a_now) - cost(ant, b, y)
    m, n = ant.jobs[source(earlier, shift.middle)], ant.jobs[source(earlier, shift.late - 1)]
    return loss + cost(ant, z_now, m) - cost(ant, b, m) + cost(ant, n, a_now) - cost(ant, n, y)


@routine
def shift_of(own: Shift, holder: int) -> Shift:
    """The one that a lane holds."""
    return Shift(
        shuffle(own.early, holder), shuffle(own.middle, holder), shuffle(own.late, holder),
        shuffle(own.stop, holder), shuffle(own.flip, holder),
    )  # fmt: skip
