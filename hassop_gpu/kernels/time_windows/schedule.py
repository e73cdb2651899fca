"""Keeping an ant's times and loads up to date with its order. The whole warp calls each routine here.

From one position to the next, a time grows by an amount and is then clamped to a window. Two such steps compose into
one of the same form, so the lanes find the times of a chunk of positions by a parallel prefix scan.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word
from ..._jit.warp import ballot, chunks, lane, lanes, shuffle_long, sync, width
from .evaluation import WindowsMove, changed_range, job_after, overload
from .layout import NO_DEADLINE, NodeLimit, WindowsAnt, WindowsField, limit, time_between


class ClampedStep(NamedTuple):
    """The function that adds `amount` to a value, and clamps the sum between `low` and `high`."""

    amount: int
    low: int
    high: int


@routine
def apply_move(ant: WindowsAnt, move: WindowsMove) -> None:
    """Change the order by a move, and update its schedule."""
    start, stop = changed_range(move)
    for position in lanes(start, stop):
        ant.spare[position] = job_after(ant, move, position)
    sync()
    for position in lanes(start, stop):
        job = ant.spare[position]
        ant.jobs[position] = job
        ant.positions[job] = position
    _update_schedule(ant, start, stop)


@routine
def compute_schedule(ant: WindowsAnt) -> None:
    """Compute the positions, times and loads of a new order. The first node's load includes the initial load."""
    for position in lanes(0, ant.n):
        ant.positions[ant.jobs[position]] = position
    if lane() == 0:
        ant.starts[0] = limit(ant, 0, NodeLimit.EARLIEST)
        ant.loads[0] = limit(ant, 0, NodeLimit.LOAD)
        ant.latest_starts[ant.n - 1] = limit(ant, ant.n - 1, NodeLimit.LATEST)
    _update_schedule(ant, word(1), ant.n - 1)


@routine
def _update_schedule(ant: WindowsAnt, start: int, stop: int) -> None:
    """Recompute the times and loads after the jobs in a range of positions have changed."""
    sync()
    if ant.block[WindowsField.HAS_LOADS]:
        _update_loads(ant, start, stop)
    sync()
    _update_starts(ant, start, stop)
    _update_latest_starts(ant, start, stop)
    sync()


@routine
def _update_loads(ant: WindowsAnt, start: int, stop: int) -> None:
    """Recompute the loads in the range. Later ones stay, since the range holds the same jobs as before."""
    carried = ant.loads[start - 1]
    for chunk in chunks(start, stop):
        position = least(chunk + lane(), stop - 1)
        added = limit(ant, ant.jobs[position], NodeLimit.LOAD)
        load = _scan_steps(ClampedStep(added, -long(NO_DEADLINE), long(NO_DEADLINE)), carried)
        if chunk + lane() < stop:
            ant.loads[position] = load
        carried = shuffle_long(load, width() - 1)


@routine
def _update_starts(ant: WindowsAnt, start: int, stop: int) -> None:
    """Recompute the start times and the lateness from the range on, until a job after it starts as it did."""
    carried = ant.starts[start - 1]
    for chunk in chunks(start, ant.n):
        position = least(chunk + lane(), ant.n - 1)
        is_active = chunk + lane() < ant.n
        job = ant.jobs[position]
        step = _step_into_window(ant, job, time_between(ant, ant.jobs[position - 1], job))
        time = _scan_steps(step, carried)
        previous_time = shuffle_long(time, (lane() - 1) & 31)
        if lane() == 0:
            previous_time = carried
        is_settled = is_active and position >= stop and time == ant.starts[position]
        if is_active:
            lateness = most(previous_time + step.amount - step.high, 0)
            if ant.block[WindowsField.HAS_LOADS]:
                lateness += overload(ant, job, ant.loads[position])
            ant.starts[position] = time
            ant.lateness[position] = lateness
        if ballot(is_settled) != 0:
            break
        carried = shuffle_long(time, width() - 1)


@routine
def _update_latest_starts(ant: WindowsAnt, start: int, stop: int) -> None:
    """Recompute the latest starts backward from the end of the range, until one before it is as it was."""
    carried = ant.latest_starts[stop]
    for chunk in chunks(0, stop - 1):
        position = most(stop - 1 - chunk - lane(), 1)
        is_active = chunk + lane() < stop - 1
        job = ant.jobs[position]
        step = _step_into_window(ant, job, -time_between(ant, job, ant.jobs[position + 1]))
        time = _scan_steps(step, carried)
        is_settled = is_active and position < start and time == ant.latest_starts[position]
        if is_active:
            ant.latest_starts[position] = time
        if ballot(is_settled) != 0:
            break
        carried = shuffle_long(time, width() - 1)


@routine
def _step_into_window(ant: WindowsAnt, job: int, amount: int) -> ClampedStep:
    return ClampedStep(amount, limit(ant, job, NodeLimit.EARLIEST), limit(ant, job, NodeLimit.LATEST))


@routine
def _apply_step(step: ClampedStep, value: int) -> int:
    return least(most(value + step.amount, step.low), step.high)


@routine
def _scan_steps(step: ClampedStep, value: int) -> int:
    """Return a value after the steps of all lanes up to and including this one."""
    distance = word(1)
    while distance < width():
        source = (lane() - distance) & 31
        amount = shuffle_long(step.amount, source)
        low = shuffle_long(step.low, source)
        high = shuffle_long(step.high, source)
        if lane() >= distance:
            step = ClampedStep(amount + step.amount, _apply_step(step, low), _apply_step(step, high))
        distance *= 2
    return _apply_step(step, value)
