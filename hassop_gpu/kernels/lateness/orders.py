"""Changing an ant's order: how far the precedence rules let a segment move, moves, and the queue of jobs to scan."""

from ..._jit.integers import least, most, routine, word, word_range
from ..._jit.views import View
from ..._jit.warp import lane, lanes, maximum, minimum, sync, width
from ..layout import Field, array_in
from ..segment_swaps import SegmentSwap, old_position
from .layout import LatenessAnt, LatenessArray, LatenessCounter, array, index_of, job_at


@routine
def feasible_range(ant: LatenessAnt, start: int, stop: int) -> tuple[int, int]:
    """Return the range of positions within which the rules let a segment move. The whole warp calls it."""
    low, high = _range_allowed_by(ant, start, stop, width(), lane())
    return maximum(low), minimum(high)


@routine
def feasible_range_of_job(ant: LatenessAnt, position: int) -> tuple[int, int]:
    """Return the range of positions within which the rules let one job move. A single lane may call it."""
    return _range_allowed_by(ant, position, position + 1, 1, 0)


@routine
def _range_allowed_by(ant: LatenessAnt, start: int, stop: int, step: int, offset: int) -> tuple[int, int]:
    """Return the range in which a segment may move, judging by every `step`th of its jobs from `offset` on."""
    link_start = array_in(ant.block, Field.LINK_START)
    links = array_in(ant.block, Field.LINKS)
    positions = array(ant, LatenessArray.POSITIONS)
    low = word(1)
    high = ant.n - 1
    nodes = ant.block[Field.N]
    if link_start[nodes] == 0:  # There are no rules.
        return low, high
    for position in word_range(start + offset, stop, step):
        job = job_at(ant, position)
        for link in word_range(link_start[job], link_start[job + 1], 1):
            successor = positions[index_of(ant, links[link])]
            if successor >= stop:
                high = least(high, successor)
        for link in word_range(link_start[nodes + job], link_start[nodes + job + 1], 1):
            predecessor = positions[index_of(ant, links[link])]
            if predecessor < start:
                low = most(low, predecessor + 1)
    return low, high


@routine
def enqueue(ant: LatenessAnt, counters: View, job: int) -> None:
    """Queue a job for a scan, unless it is queued already or is an end of the order. Only one lane may call it."""
    index = index_of(ant, job)
    if (array(ant, LatenessArray.IS_QUEUED)[index] == 0) & (index > 0) & (index < ant.n - 1):
        end = word(counters[LatenessCounter.QUEUE_START] + counters[LatenessCounter.QUEUE_LENGTH])
        if end >= ant.n:
            end -= ant.n
        array(ant, LatenessArray.QUEUE)[end] = index
        array(ant, LatenessArray.IS_QUEUED)[index] = 1
        counters[LatenessCounter.QUEUE_LENGTH] += 1


@routine
def dequeue(ant: LatenessAnt, counters: View) -> int:
    """Remove the oldest job from the queue, and return its position. The whole warp calls it."""
    start = word(counters[LatenessCounter.QUEUE_START])
    index = array(ant, LatenessArray.QUEUE)[start]
    sync()
    if lane() == 0:
        array(ant, LatenessArray.IS_QUEUED)[index] = 0
        counters[LatenessCounter.QUEUE_START] = start + 1 if start + 1 < ant.n else word(0)
        counters[LatenessCounter.QUEUE_LENGTH] -= 1
    sync()
    return array(ant, LatenessArray.POSITIONS)[index]


@routine
def apply_move(ant: LatenessAnt, counters: View, move: SegmentSwap) -> None:
    """Queue the jobs on both sides of the move's four cuts, and make it. The caller must then update the schedule."""
    jobs = array(ant, LatenessArray.JOBS)
    spare = array(ant, LatenessArray.SPARE)
    sync()
    if lane() == 0:
        for k in word_range(0, 8, 1):  # This is a loop so that `enqueue` is inlined only once.
            enqueue(ant, counters, jobs[_cut_of(move, k >> 1) - (k & 1)])
    for position in lanes(move.left, move.stop):
        spare[position] = jobs[old_position(move, position)]
    sync()
    for position in lanes(move.left, move.stop):
        jobs[position] = spare[position]


@routine
def _cut_of(move: SegmentSwap, index: int) -> int:
    if index == 0:
        return move.left
    if index == 1:
        return move.middle
    if index == 2:
        return move.right
    return move.stop


@routine
def copy_order(target: View, source: View, n: int) -> tuple[int, int]:
    """Copy an order, and return the range of the positions that differed. It may be empty."""
    start = n
    stop = word(0)
    sync()
    for position in lanes(0, n):
        # The loop has no branch, so that a CPU can vectorise it.
        differs = target[position] != source[position]
        start = least(start, position if differs else n)
        stop = most(stop, position + 1 if differs else word(0))
        target[position] = source[position]
    sync()
    return minimum(start), maximum(stop)
