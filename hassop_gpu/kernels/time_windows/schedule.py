"""Keeping an ant's times and loads up to date with its order. The whole warp calls each routine here.

From one position to the next, a time grows by an amount and is then clamped to a window. Two such steps compose into
one of the same form, so the lanes find the times of a chunk of positions by a parallel prefix scan.
"""

from typing import NamedTuple

from ..._jit.integers import least, lowest_bit, most, routine, word
from ..._jit.warp import ballot, chunks, lane, lanes, long_prefix_sum, shuffle_long, sync, width
from .evaluation import WindowsMove, changed_range, job_after, overload
from .layout import (
    NodeLimit,
    TimetableArray,
    WindowsAnt,
    has_deadlines,
    has_loads,
    index_of,
    limit,
    time_between,
    timetable_array,
)


class ClampedStep(NamedTuple):
    """The function that adds `amount` to a value, and clamps the sum between `low` and `high`."""

    amount: int
    low: int
    high: int


@routine
def apply_move(ant: WindowsAnt, move: WindowsMove) -> int:
    """Change the order by a move, update its schedule, and return the number of positions that this has visited."""
    start, stop = changed_range(move)
    for position in lanes(start, stop):
        ant.spare[position] = job_after(ant, move, position)
    sync()
    for position in lanes(start, stop):
        job = ant.spare[position]
        ant.jobs[position] = job
        ant.positions[index_of(ant, job)] = position
    return stop - start + _update_schedule(ant, start, stop)


@routine
def compute_schedule(ant: WindowsAnt) -> None:
    """Compute the positions, times and loads of a new order.

    A section begins with the shared order's time and load, and must end by its time. The first node's load includes the
    initial load.
    """
    last = ant.n - 1
    for position in lanes(0, ant.n):
        ant.positions[index_of(ant, ant.jobs[position])] = position
    if lane() == 0:
        if ant.has_section:
            ant.starts[0] = timetable_array(ant.block, TimetableArray.STARTS)[ant.first]
            ant.loads[0] = timetable_array(ant.block, TimetableArray.LOADS)[ant.first]
            ant.latest_starts[last] = timetable_array(ant.block, TimetableArray.STARTS)[ant.first + last]
        else:
            ant.starts[0] = limit(ant, 0, NodeLimit.EARLIEST)
            ant.loads[0] = limit(ant, 0, NodeLimit.LOAD)
            ant.latest_starts[last] = limit(ant, last, NodeLimit.LATEST)
    _update_schedule(ant, word(1), ant.n)


@routine
def starts_in_chunk(step: ClampedStep, time: int, count: int) -> tuple[int, int]:
    """Return the start of this lane's job and how late it is. The chunk's `count` jobs follow one at this time."""
    start = _scan_steps(step, time, count)
    previous_start = shuffle_long(start, (lane() - 1) & 31)
    if lane() == 0:
        previous_start = time
    return start, most(previous_start + step.amount - step.high, 0)


@routine
def step_into_window(ant: WindowsAnt, job: int, amount: int) -> ClampedStep:
    return ClampedStep(amount, limit(ant, job, NodeLimit.EARLIEST), limit(ant, job, NodeLimit.LATEST))


@routine
def _update_schedule(ant: WindowsAnt, start: int, stop: int) -> int:
    """Recompute the times and loads after the jobs in a range have changed. Return the positions visited for times."""
    visited = word(0)
    sync()
    if has_loads(ant) or not has_deadlines(ant):
        _update_loads(ant, start, stop)
    sync()
    if has_deadlines(ant):
        visited = _update_starts(ant, start, stop)
        visited += _update_latest_starts(ant, start, least(stop, ant.n - 1))
    sync()
    return visited


@routine
def _update_loads(ant: WindowsAnt, start: int, stop: int) -> None:
    """Recompute the loads in the range. Later ones stay, since the range holds the same jobs as before."""
    carried = ant.loads[start - 1]
    for chunk in chunks(start, stop):
        position = least(chunk + lane(), stop - 1)
        job = ant.jobs[position]
        load = carried + long_prefix_sum(limit(ant, job, NodeLimit.LOAD))
        if chunk + lane() < stop:
            ant.loads[position] = load
            if not has_deadlines(ant):
                ant.lateness[position] = overload(ant, job, load)
        carried = shuffle_long(load, width() - 1)


@routine
def _update_starts(ant: WindowsAnt, start: int, stop: int) -> int:
    """Recompute the starts and the lateness from the range on, until a job after it starts as it did. Count them."""
    carried = ant.starts[start - 1]
    last = ant.n - 1
    for chunk in chunks(start, ant.n):
        position = least(chunk + lane(), last)
        is_active = chunk + lane() < ant.n
        job = ant.jobs[position]
        step = step_into_window(ant, job, time_between(ant, ant.jobs[position - 1], job))
        if position == last:
            step = ClampedStep(step.amount, step.low, ant.latest_starts[last])
        time, lateness = starts_in_chunk(step, carried, ant.n - chunk)
        settled = ballot(is_active and position >= stop and time == ant.starts[position])
        if is_active:
            if has_loads(ant):
                lateness += overload(ant, job, ant.loads[position])
            ant.starts[position] = time
            ant.lateness[position] = lateness
        if settled != 0:
            return chunk + lowest_bit(settled) - start
        carried = shuffle_long(time, width() - 1)
    return ant.n - start


@routine
def _update_latest_starts(ant: WindowsAnt, start: int, stop: int) -> int:
    """Recompute the latest starts backward from the range's end, until one before it is as it was. Count them."""
    carried = ant.latest_starts[stop]
    for chunk in chunks(0, stop - 1):
        position = most(stop - 1 - chunk - lane(), 1)
        is_active = chunk + lane() < stop - 1
        job = ant.jobs[position]
        step = step_into_window(ant, job, -time_between(ant, job, ant.jobs[position + 1]))
        time = _scan_steps(step, carried, stop - 1 - chunk)
        settled = ballot(is_active and position < start and time == ant.latest_starts[position])
        if is_active:
            ant.latest_starts[position] = time
        if settled != 0:
            return chunk + lowest_bit(settled)
        carried = shuffle_long(time, width() - 1)
    return stop - 1


@routine
def _apply_step(step: ClampedStep, value: int) -> int:
    return least(most(value + step.amount, step.low), step.high)


@routine
def _scan_steps(step: ClampedStep, value: int, count: int) -> int:
    """Return a value after the steps of all lanes up to and including this one. Only the first `count` lanes get it.

    The variable count also keeps the loop from being unrolled, which would fill a GPU's instruction cache.
    """
    distance = word(1)
    while distance < least(count, width()):
        source = (lane() - distance) & 31
        amount = shuffle_long(step.amount, source)
        low = shuffle_long(step.low, source)
        high = shuffle_long(step.high, source)
        if lane() >= distance:
            step = ClampedStep(amount + step.amount, _apply_step(step, low), _apply_step(step, high))
        distance *= 2
    return _apply_step(step, value)
