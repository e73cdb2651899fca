"""A *scan*, which finds the best move from one job. Each lane tries one target at a time.

It tries to relocate short segments that begin at the job, forward and backward, and to swap the job with another. With
runs, the segments are parts of the job's run, or whole runs, and no move splits a run of a third family.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.warp import first_lane, is_cpu, lane, long_minimum, minimum, width
from ..segment_swaps import SegmentSwap, job_swap, no_swap, shuffle_swap, three_exchange
from .evaluation import detour_of, score_delta
from .layout import INFEASIBLE_SCORE, LatenessAnt, LatenessArray, LatenessField, array, family_at
from .orders import feasible_range, feasible_range_of_job

# Each move has an index in the sequence in which a CPU thread tries them. These are the parts of that index.
BACKWARD_INDEX = 1 << 16
SWAP_INDEX = 2 << 16
SEGMENT_INDEX = 4 << 16
NO_INDEX = 1 << 30


class BestMove(NamedTuple):
    """The best move that a lane has found. Of equal moves, the lowest index wins, whichever lane has it."""

    delta: int
    scan_index: int
    move: SegmentSwap


@routine
def scan(ant: LatenessAnt, position: int, max_detour: int) -> SegmentSwap:
    """Return the best improving move from a position, or `no_swap`. It may add up to `max_detour` of travel time."""
    best = BestMove(long(0), word(0), no_swap())
    reach = ant.block[LatenessField.REACH]
    start = position
    stop = position + 1
    for segment in word_range(0, ant.block[LatenessField.SEGMENTS], 1):
        if segment > 0:
            start, stop = _next_segment(ant, position, start, stop)
        if (stop >= ant.n) | (start == stop):
            break
        low, high = feasible_range(ant, start, stop)
        low = most(low, start - reach)
        high = least(high, stop + reach)
        index = segment * SEGMENT_INDEX
        best = _try_forward(ant, start, stop, high, index, max_detour, best)
        best = _try_backward(ant, start, stop, low, index + BACKWARD_INDEX, max_detour, best)
        if segment == 0:
            best = _try_swaps(ant, position, low, high, max_detour, best)

    offset = 2 * long(INFEASIBLE_SCORE)  # `long_minimum` takes no negative values.
    has_best_delta = best.delta + offset == long_minimum(best.delta + offset)
    first_index = minimum(best.scan_index if has_best_delta else word(NO_INDEX))
    return shuffle_swap(best.move, first_lane(has_best_delta & (best.scan_index == first_index)))


@routine
def _next_segment(ant: LatenessAnt, position: int, start: int, stop: int) -> tuple[int, int]:
    """Return the segment to try after this one, or an empty one if there is none.

    Without runs, it is a job longer. With runs, the job alone is followed by the rest of its run. Then comes the part
    of the run up to the job or, if the job begins the run, one more whole run each time.
    """
    if ant.block[LatenessField.HAS_RUNS] == 0:
        return start, stop + 1
    run_start = array(ant, LatenessArray.RUN_STARTS)[position]
    run_stop = array(ant, LatenessArray.RUN_STOPS)[position]
    if start < position:
        return position, position
    if stop < run_stop:
        return position, run_stop
    if run_start < position:
        return run_start, position + 1
    return position, array(ant, LatenessArray.RUN_STOPS)[stop]


@routine
def _is_in_third_run(ant: LatenessAnt, position: int, one: int, other: int) -> bool:
    """Return whether a position is in a run of neither of two families."""
    has_runs = ant.block[LatenessField.HAS_RUNS] != 0
    return has_runs and (family_at(ant, position) != one) & (family_at(ant, position) != other)


@routine
def _filtered_delta(ant: LatenessAnt, move: SegmentSwap, has_middle: bool, max_detour: int, cutoff: int) -> int:
    """Return a move's `score_delta`, or the cutoff if the move adds too much travel time to be worth evaluating."""
    if detour_of(ant, move, has_middle) <= max_detour:
        return score_delta(ant, move, has_middle, cutoff)
    return cutoff


@routine
def _try_forward(
    ant: LatenessAnt, start: int, stop: int, high: int, index: int, max_detour: int, best: BestMove
) -> BestMove:
    """Try to relocate a segment to each later cut up to `high`, and return this lane's best move so far."""
    first_family = family_at(ant, start)
    last_family = family_at(ant, stop - 1)
    target = stop + 1 + lane()
    while target <= high:
        allowed_target = target
        if _is_in_third_run(ant, target - 1, first_family, last_family):
            allowed_target = array(ant, LatenessArray.RUN_STOPS)[target - 1]
        if is_cpu():  # A CPU thread jumps to the end of the run. On a GPU, another lane has that cut.
            target = allowed_target
        if (target == allowed_target) & (target <= high):
            move = three_exchange(start, stop, target)
            delta = _filtered_delta(ant, move, False, max_detour, best.delta)
            if delta < best.delta:
                best = BestMove(delta, index + target - stop, move)
        target += width()
    return best


@routine
def _try_backward(
    ant: LatenessAnt, start: int, stop: int, low: int, index: int, max_detour: int, best: BestMove
) -> BestMove:
    """Try to relocate a segment to each earlier cut down to `low`. This mirrors `_try_forward`."""
    first_family = family_at(ant, start)
    last_family = family_at(ant, stop - 1)
    target = start - 1 - lane()
    while target >= low:
        allowed_target = target
        if _is_in_third_run(ant, target, first_family, last_family):
            allowed_target = array(ant, LatenessArray.RUN_STARTS)[target]
        if is_cpu():
            target = allowed_target
        if (target == allowed_target) & (target >= low):
            move = three_exchange(target, start, stop)
            delta = _filtered_delta(ant, move, False, max_detour, best.delta)
            if delta < best.delta:
                best = BestMove(delta, index + start - target, move)
        target -= width()
    return best


@routine
def _try_swaps(ant: LatenessAnt, position: int, low: int, high: int, max_detour: int, best: BestMove) -> BestMove:
    """Try to swap a job with each other one in a range. With runs, only those of its own family are tried."""
    family = family_at(ant, position)
    other = low + lane()
    while other < high:
        if _is_in_third_run(ant, other, family, family):
            if is_cpu():
                other = array(ant, LatenessArray.RUN_STOPS)[other] - 1
        elif (other < position - 1) | (other > position + 1):  # A swap of neighbours is also a relocation.
            move = job_swap(position, other)
            delta = _filtered_delta(ant, move, True, max_detour, best.delta)
            if delta < best.delta:
                other_low, other_high = feasible_range_of_job(ant, other)
                if (other_low <= position) & (position < other_high):
                    best = BestMove(delta, SWAP_INDEX + other - low, move)
        other += width()
    return best
