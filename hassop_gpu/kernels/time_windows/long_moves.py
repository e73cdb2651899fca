"""The evaluation of a move that changes many positions. The whole warp calls it, and takes a chunk at a time."""

from ..._jit.integers import least, long, routine, word, word_range
from ..._jit.warp import ballot, chunks, lane, lanes, long_prefix_sum, long_total, shuffle, shuffle_long, width
from .evaluation import (
    TOO_LATE,
    WindowsMove,
    changed_range,
    job_after,
    lateness_caused_after,
    overload,
    passes_partner,
    rule_check,
    rule_checks,
)
from .layout import NodeLimit, WindowsAnt, has_deadlines, has_loads, limit, time_between
from .schedule import starts_in_chunk, step_into_window

WARP_WIDTH = 32  # Work is counted in whole chunks of a GPU, so that a CPU thread arrives at the same count.
SUMMING_WORK_BITS = 3  # Summing over 2 to this power positions counts as one unit of work.


@routine
def evaluate_long_move(ant: WindowsAnt, move: WindowsMove, allowed: int, lateness: int) -> tuple[int, int]:
    """Return what a move adds to the order's `lateness`, and the work of finding that out.

    The first is TOO_LATE if the move breaks a rule, or once it is clear that it adds more than `allowed`.
    """
    work = word(WARP_WIDTH)
    for index in word_range(0, rule_checks(ant, move), 1):
        check = rule_check(move, index > 0)
        for chunk in chunks(check.start, check.stop):
            if ballot(passes_partner(ant, check, least(chunk + lane(), check.stop - 1))) != 0:
                return long(TOO_LATE), work + ((chunk - check.start) & -WARP_WIDTH)
        work += check.stop - check.start
    added = long(0)
    if lateness > 0:
        start, stop = changed_range(move)
        added = -_removed_lateness(ant, start, stop)
        work += (stop - start) >> SUMMING_WORK_BITS
        if added > allowed:
            return long(TOO_LATE), work
    added, visited = _add_new_lateness(ant, move, added, allowed)
    return added, work + visited


@routine
def _removed_lateness(ant: WindowsAnt, start: int, stop: int) -> int:
    """Return the lateness that the jobs in a range of positions have, or cause after it."""
    lateness = long(0)
    for position in lanes(start, stop):
        lateness += ant.lateness[position]
    return long_total(lateness) + lateness_caused_after(ant, stop, ant.jobs[stop - 1], ant.starts[stop - 1])


@routine
def _add_new_lateness(ant: WindowsAnt, move: WindowsMove, added: int, allowed: int) -> tuple[int, int]:
    """Return `added` plus the lateness of the changed part of the order or TOO_LATE, and the positions visited."""
    start, stop = changed_range(move)
    job = ant.jobs[start - 1]
    time = ant.starts[start - 1]
    load = ant.loads[start - 1]
    for chunk in chunks(start, stop):
        position = least(chunk + lane(), stop - 1)
        last_lane = least(width(), stop - chunk) - 1
        own_job = job_after(ant, move, position)
        late_by = long(0)
        if has_deadlines(ant):
            previous = shuffle(own_job, (lane() - 1) & 31)
            if lane() == 0:
                previous = job
            step = step_into_window(ant, own_job, time_between(ant, previous, own_job))
            own_time, late_by = starts_in_chunk(step, time, stop - chunk)
            time = shuffle_long(own_time, last_lane)
        if has_loads(ant):
            own_load = load + long_prefix_sum(limit(ant, own_job, NodeLimit.LOAD))
            late_by += overload(ant, own_job, own_load)
            load = shuffle_long(own_load, last_lane)
        job = shuffle(own_job, last_lane)
        if lane() > last_lane:
            late_by = long(0)
        if ballot(late_by > 0) != 0:
            added += long_total(late_by)
            if added > allowed:
                return long(TOO_LATE), (chunk - start) & -WARP_WIDTH
    return added + lateness_caused_after(ant, stop, job, time), stop - start
