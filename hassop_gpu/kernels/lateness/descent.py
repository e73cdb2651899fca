"""A *scan*, which finds the best move from one job. Each lane tries one target at a time.

It tries to relocate short segments that begin at the job, forward and backward, and to swap the job with another. With
runs, the segments are parts of the job's run, or whole runs, and no move splits a run of a third family.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.warp import first_lane, is_cpu, lane, width
from ..segment_swaps import SegmentSwap, job_swap, no_swap, shuffle_swap, three_exchange
from .evaluation import delta_bound, detour_of, plain_delta
from .layout import LatenessAnt, LatenessArray, LatenessField, array, family_at
from .orders import feasible_range, feasible_range_of_job
from .shortlist import add_to_list, best_listed, first_lowest

# Each move has an index in the sequence in which a CPU thread tries them. These are the parts of that index.
BACKWARD_INDEX = 1 << 16
SWAP_INDEX = 2 << 16
SEGMENT_INDEX = 4 << 16


class Findings(NamedTuple):
    """What a scan has found so far.

    In the PLAIN variant, each lane keeps the best move that it has tried. Of equal moves, the lowest index wins,
    whichever lane has it. In the GENERAL variant, the lanes only count the moves on their shortlist.
    """

    delta: int
    scan_index: int
    move: SegmentSwap
    listed: int


@routine
def scan(ant: LatenessAnt, position: int, max_detour: int) -> tuple[SegmentSwap, int]:
    """Return the best improving move from a position or `no_swap`, and the work of the simulations that this took.

    The move may add up to `max_detour` of travel time.
    """
    found = Findings(long(0), word(0), no_swap(), word(0))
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
        found = _try_forward(ant, start, stop, high, index, max_detour, found)
        found = _try_backward(ant, start, stop, low, index + BACKWARD_INDEX, max_detour, found)
        if segment == 0:
            found = _try_swaps(ant, position, low, high, max_detour, found)
    if ant.is_general:
        return best_listed(ant, found.listed)
    first_index = first_lowest(found.scan_index, found.delta)
    return shuffle_swap(found.move, first_lane(found.scan_index == first_index)), word(0)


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
def _overhang(ant: LatenessAnt) -> int:
    """Return how far this lane goes past the last target. Lanes that share a shortlist must stay together."""
    return lane() if ant.is_general else word(0)


@routine
def _estimate(ant: LatenessAnt, move: SegmentSwap, has_middle: bool, max_detour: int, cutoff: int) -> int:
    """Return a move's `plain_delta` or its `delta_bound`, or the cutoff if it adds too much travel time."""
    if detour_of(ant, move, has_middle) > max_detour:
        return cutoff
    if ant.is_general:
        return delta_bound(ant, move, has_middle)
    return plain_delta(ant, move, has_middle, cutoff)


@routine
def _with_move(ant: LatenessAnt, found: Findings, move: SegmentSwap, index: int, estimate: int) -> Findings:
    """Return the findings after each lane has tried a move."""
    if ant.is_general:
        return Findings(found.delta, found.scan_index, found.move, add_to_list(ant, move, estimate, found.listed))
    if estimate < found.delta:
        return Findings(estimate, index, move, found.listed)
    return found


@routine
def _try_forward(
    ant: LatenessAnt, start: int, stop: int, high: int, index: int, max_detour: int, found: Findings
) -> Findings:
    """Try to relocate a segment to each later cut up to `high`."""
    first_family = family_at(ant, start)
    last_family = family_at(ant, stop - 1)
    target = stop + 1 + lane()
    while target - _overhang(ant) <= high:
        allowed_target = target
        if target <= high and _is_in_third_run(ant, target - 1, first_family, last_family):
            allowed_target = array(ant, LatenessArray.RUN_STOPS)[target - 1]
        if is_cpu():  # A CPU thread jumps to the end of the run. On a GPU, another lane has that cut.
            target = allowed_target
        move = three_exchange(start, stop, target)
        estimate = found.delta
        if (target == allowed_target) & (target <= high):
            estimate = _estimate(ant, move, False, max_detour, found.delta)
        found = _with_move(ant, found, move, index + target - stop, estimate)
        target += width()
    return found


@routine
def _try_backward(
    ant: LatenessAnt, start: int, stop: int, low: int, index: int, max_detour: int, found: Findings
) -> Findings:
    """Try to relocate a segment to each earlier cut down to `low`. This mirrors `_try_forward`."""
    first_family = family_at(ant, start)
    last_family = family_at(ant, stop - 1)
    target = start - 1 - lane()
    while target + _overhang(ant) >= low:
        allowed_target = target
        if target >= low and _is_in_third_run(ant, target, first_family, last_family):
            allowed_target = array(ant, LatenessArray.RUN_STARTS)[target]
        if is_cpu():
            target = allowed_target
        move = three_exchange(target, start, stop)
        estimate = found.delta
        if (target == allowed_target) & (target >= low):
            estimate = _estimate(ant, move, False, max_detour, found.delta)
        found = _with_move(ant, found, move, index + start - target, estimate)
        target -= width()
    return found


@routine
def _try_swaps(ant: LatenessAnt, position: int, low: int, high: int, max_detour: int, found: Findings) -> Findings:
    """Try to swap a job with each other one in a range. With runs, only those of its own family are tried."""
    family = family_at(ant, position)
    other = low + lane()
    while other - _overhang(ant) < high:
        move = job_swap(position, other)
        estimate = found.delta
        if other >= high or _is_in_third_run(ant, other, family, family):
            if is_cpu():
                other = array(ant, LatenessArray.RUN_STOPS)[other] - 1
        elif (other < position - 1) | (other > position + 1):  # A swap of neighbours is also a relocation.
            estimate = _estimate(ant, move, True, max_detour, found.delta)
            if estimate < found.delta:
                other_low, other_high = feasible_range_of_job(ant, other)
                if (position < other_low) | (position >= other_high):
                    estimate = found.delta
        found = _with_move(ant, found, move, SWAP_INDEX + other - low, estimate)
        other += width()
    return found
