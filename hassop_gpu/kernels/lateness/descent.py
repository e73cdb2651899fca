"""A *scan*: the best move from one job. A lane takes one target.

It tries the 3-exchanges that move a short stretch from the job's place, forward or back, and the swaps of the job with
another. With runs, the stretches are the parts of the job's run, or whole runs; and no run of a third family is split.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.warp import first_lane, is_alone, lane, long_minimum, minimum, width
from ..segment_swaps import Flip, Shift, no_shift, shift_of
from .evaluation import detour_of, loss_of
from .layout import FAULTY, LatenessField
from .memory import Ant, Array, array
from .orders import room_for_job, room_for_stretch
from .schedule import family_at

TURN_BITS = 16


class Found(NamedTuple):
    loss: int
    turn: int  # in the scan. Of equal moves the first wins, whichever lane has it.
    move: Shift


@routine
def scan(ant: Ant, place: int, detour: int) -> Shift:
    """No shift, if none gains. Moves that add more than a `detour` to the legs' times are passed over."""
    best = Found(long(0), word(0), no_shift())
    has_runs, count = ant.block[LatenessField.HAS_RUNS] != 0, ant.block[LatenessField.STRETCHES]
    start, stop = place, place + 1
    for number in word_range(0, count, 1):
        if number > 0:
            start, stop = next_stretch(ant, place, start, stop) if has_runs else (start, stop + 1)
        if (stop >= ant.n) | (start == stop):
            break
        low, high = room_for_stretch(ant, start, stop)
        low, high = (
            most(low, start - ant.block[LatenessField.REACH]),
            least(high, stop + ant.block[LatenessField.REACH]),
        )
        best = forward(ant, start, stop, high, 4 * number << TURN_BITS, detour, best)
        best = back(ant, start, stop, low, 4 * number + 1 << TURN_BITS, detour, best)
        if number == 0:
            best = swaps(ant, place, low, high, 2 << TURN_BITS, detour, best)
    loss = long_minimum(best.loss + 2 * long(FAULTY)) - 2 * long(FAULTY)
    turn = minimum(best.turn if best.loss == loss else word(1 << 30))
    return shift_of(best.move, first_lane((best.loss == loss) & (best.turn == turn)))


@routine
def next_stretch(ant: Ant, place: int, start: int, stop: int) -> tuple[int, int]:
    """The rest of the job's run; then its part up to the job, or from a run's start one more run each time."""
    run_start, run_stop = array(ant, Array.RUN_STARTS)[place], array(ant, Array.RUN_STOPS)[place]
    if start < place:
        return place, place
    if stop < run_stop:
        return place, run_stop
    return (run_start, place + 1) if run_start < place else (place, array(ant, Array.RUN_STOPS)[stop])


@routine
def is_foreign(ant: Ant, place: int, one: int, other: int) -> bool:
    """Whether a place is in a run of neither of two families."""
    return ant.block[LatenessField.HAS_RUNS] != 0 and (family_at(ant, place) != one) & (family_at(ant, place) != other)


@routine
def forward(ant: Ant, start: int, stop: int, high: int, turn: int, detour: int, best: Found) -> Found:
    first, last, stops = family_at(ant, start), family_at(ant, stop - 1), array(ant, Array.RUN_STOPS)
    target = stop + 1 + lane()
    while target <= high:
        worth_trying = stops[target - 1] if is_foreign(ant, target - 1, first, last) else target
        target = worth_trying if is_alone() else target
        if (target == worth_trying) & (target <= high):
            move = Shift(start, stop, stop, target, word(Flip.NONE))
            loss = loss_of(ant, move, False, best.loss) if detour_of(ant, move, False) <= detour else best.loss
            if loss < best.loss:
                best = Found(loss, turn + target - stop, move)
        target += width()
    return best


@routine
def back(ant: Ant, start: int, stop: int, low: int, turn: int, detour: int, best: Found) -> Found:
    first, last, starts = family_at(ant, start), family_at(ant, stop - 1), array(ant, Array.RUN_STARTS)
    target = start - 1 - lane()
    while target >= low:
        worth_trying = starts[target] if is_foreign(ant, target, first, last) else target
        target = worth_trying if is_alone() else target
        if (target == worth_trying) & (target >= low):
            move = Shift(target, start, start, stop, word(Flip.NONE))
            loss = loss_of(ant, move, False, best.loss) if detour_of(ant, move, False) <= detour else best.loss
            if loss < best.loss:
                best = Found(loss, turn + start - target, move)
        target -= width()
    return best


@routine
def swaps(ant: Ant, place: int, low: int, high: int, turn: int, detour: int, best: Found) -> Found:
    own, other = family_at(ant, place), low + lane()
    while other < high:
        if is_foreign(ant, other, own, own):
            other = array(ant, Array.RUN_STOPS)[other] - 1 if is_alone() else other
        elif (other < place - 1) | (other > place + 1):
            early, late = least(place, other), most(place, other)
            move = Shift(early, early + 1, late, late + 1, word(Flip.NONE))
            loss = loss_of(ant, move, True, best.loss) if detour_of(ant, move, True) <= detour else best.loss
            if loss < best.loss:
                soonest, latest = room_for_job(ant, other)
                if (soonest <= place) & (place < latest):
                    best = Found(loss, turn + other - low, move)
        other += width()
    return best
