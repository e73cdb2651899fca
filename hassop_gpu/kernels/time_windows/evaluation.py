"""What a move would do to the cost, the precedence rules, the times and the loads.

Each lane evaluates a move of its own, so nothing here may use a warp primitive. No test looks at more of the order than
the move changes, thanks to each position's latest start, as in Savelsbergh (1990).
"""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word, word_range
from ..arcs import Side
from ..layout import Field, array_in
from ..segment_swaps import Reversal, SegmentSwap, new_position, old_position
from .layout import NodeLimit, WindowsAnt, WindowsField, cost, limit, time_between

TOO_LATE = 1 << 59  # This stands for more added lateness than any move is allowed.


class WindowsMove(NamedTuple):
    """Two segment swaps in turn, and what they add to the cost. In most moves, the second is `no_swap`."""

    first: SegmentSwap
    second: SegmentSwap
    cost_delta: int


@routine
def job_after(ant: WindowsAnt, move: WindowsMove, position: int) -> int:
    """Return the job that is at a position after the move."""
    return ant.jobs[old_position(move.first, old_position(move.second, position))]


@routine
def position_after(move: WindowsMove, position: int) -> int:
    """Return where the move takes the job at a position."""
    return new_position(move.second, new_position(move.first, position))


@routine
def changed_range(move: WindowsMove) -> tuple[int, int]:
    """Return the start and the stop of the positions that the move changes."""
    start = move.first.left
    if move.second.stop != 0:
        start = least(start, move.second.left)
    return start, most(move.first.stop, move.second.stop)


@routine
def cost_delta(ant: WindowsAnt, swap: SegmentSwap, earlier: SegmentSwap) -> int:
    """Return what a swap adds to the cost, if it follows an `earlier` swap that has not been made yet.

    Only the arcs at the cuts count, since segments are reversed only where costs are symmetric.
    """
    before = ant.jobs[old_position(earlier, swap.left - 1)]
    after = ant.jobs[old_position(earlier, swap.stop)]
    left_first, left_last = _end_jobs(ant, earlier, swap.left, swap.middle)
    left_entry, left_exit = _oriented(left_first, left_last, swap.reversal == Reversal.LEFT)
    delta = cost(ant, left_exit, after) - cost(ant, before, left_first)
    if swap.right == swap.stop:  # There is only a left segment.
        return delta + cost(ant, before, left_entry) - cost(ant, left_last, after)

    right_first, right_last = _end_jobs(ant, earlier, swap.right, swap.stop)
    right_entry, right_exit = _oriented(right_first, right_last, swap.reversal == Reversal.RIGHT)
    delta += cost(ant, before, right_entry) - cost(ant, right_last, after)
    if swap.middle == swap.right:  # There is no middle segment.
        return delta + cost(ant, right_exit, left_entry) - cost(ant, left_last, right_first)

    middle_first, middle_last = _end_jobs(ant, earlier, swap.middle, swap.right)
    delta += cost(ant, right_exit, middle_first) - cost(ant, left_last, middle_first)
    return delta + cost(ant, middle_last, left_entry) - cost(ant, middle_last, right_first)


@routine
def _end_jobs(ant: WindowsAnt, earlier: SegmentSwap, start: int, stop: int) -> tuple[int, int]:
    """Return the first and the last job of a segment, as it is after an earlier swap."""
    return ant.jobs[old_position(earlier, start)], ant.jobs[old_position(earlier, stop - 1)]


@routine
def _oriented(first: int, last: int, is_reversed: bool) -> tuple[int, int]:
    """Return the jobs by which a segment is entered and left."""
    if is_reversed:
        return last, first
    return first, last


@routine
def breaks_rules(ant: WindowsAnt, move: WindowsMove) -> bool:
    """Return whether the move would break a precedence rule."""
    if array_in(ant.block, Field.LINK_START)[ant.n] == 0:
        return False
    segments = word(2) if move.second.stop == 0 else word(4)
    for k in word_range(0, segments, 1):  # One loop serves both swaps, so that its body is inlined only once.
        is_second = k >= 2
        start, stop = _segment_to_check(move.second if is_second else move.first, k & 1 != 0)
        for position in word_range(start, stop, 1):
            job = ant.jobs[old_position(move.first, position) if is_second else position]
            if _passes_partner(ant, move, job):
                return True
    return False


@routine
def _segment_to_check(swap: SegmentSwap, is_right: bool) -> tuple[int, int]:
    """Return the start and the stop of the right or the left segment, or an empty range if the other one suffices.

    A rule can only break between two jobs that pass each other, so it is enough to check one job of each such pair.
    With a middle segment, that takes both outer ones. Without, one suffices: the one that is reversed, since its jobs
    also pass each other, or else the shorter.
    """
    start = swap.right if is_right else swap.left
    stop = swap.stop if is_right else swap.middle
    is_right_shorter = swap.stop - swap.right < swap.middle - swap.left
    right_suffices = is_right_shorter if swap.reversal == Reversal.NONE else swap.reversal == Reversal.RIGHT
    if (swap.middle == swap.right) & (right_suffices != is_right):
        stop = start
    return start, stop


@routine
def _passes_partner(ant: WindowsAnt, move: WindowsMove, job: int) -> bool:
    """Return whether the move leaves a job on the wrong side of a direct successor or predecessor."""
    link_start = array_in(ant.block, Field.LINK_START)
    position = position_after(move, ant.positions[job])
    for side in word_range(0, 2, 1):
        for link in word_range(link_start[job + side * ant.n], link_start[job + side * ant.n + 1], 1):
            partner = array_in(ant.block, Field.LINKS)[link]
            comes_before = position_after(move, ant.positions[partner]) < position
            if comes_before == (side == Side.AHEAD):
                return True
    return False


@routine
def overload(ant: WindowsAnt, job: int, load: int) -> int:
    """Return how far the load after a job is outside that job's limits."""
    return most(load - limit(ant, job, NodeLimit.MAX_LOAD), 0) + most(limit(ant, job, NodeLimit.MIN_LOAD) - load, 0)


@routine
def lateness_delta(ant: WindowsAnt, move: WindowsMove, cutoff: int) -> int:
    """Return what the move adds to the lateness, or TOO_LATE as soon as the changed positions have more than `cutoff`.

    Only the changed positions are simulated. The rest of the order is judged by the latest start of its first job.
    """
    start, stop = changed_range(move)
    has_loads = ant.block[WindowsField.HAS_LOADS] != 0
    job = ant.jobs[start - 1]
    time = ant.starts[start - 1]
    load = ant.loads[start - 1]
    new_lateness = long(0)
    old_lateness = long(0)
    for position in word_range(start, stop, 1):
        previous = job
        job = job_after(ant, move, position)
        time = most(time + time_between(ant, previous, job), limit(ant, job, NodeLimit.EARLIEST))
        late_by = most(time - limit(ant, job, NodeLimit.LATEST), 0)
        time -= late_by  # A late job counts as starting at its deadline.
        new_lateness += late_by
        old_lateness += ant.lateness[position]
        if has_loads:
            load += limit(ant, job, NodeLimit.LOAD)
            new_lateness += overload(ant, job, load)
        if new_lateness > cutoff:
            return long(TOO_LATE)
    following = ant.jobs[stop]
    new_arrival = time + time_between(ant, job, following)
    old_arrival = ant.starts[stop - 1] + time_between(ant, ant.jobs[stop - 1], following)
    new_lateness += most(new_arrival - ant.latest_starts[stop], 0)
    old_lateness += most(old_arrival - ant.latest_starts[stop], 0)
    return new_lateness - old_lateness
