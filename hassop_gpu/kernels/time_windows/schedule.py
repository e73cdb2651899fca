"""Keeping an ant's times and loads up to date with its order. It is the whole warp's work.

From one place to the next, a time goes up by an amount and is then held within a window. Such steps combine into one
of the same kind, so the lanes find the times of a chunk of places by a prefix sum.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word
from ..._jit.warp import ballot, chunks, lane, lanes, long_from, sync, width
from ..segment_swaps import Move, job_after, span_of
from .evaluation import overload
from .layout import TimedField
from .memory import OPEN, Ant, Limit, limit, time_between


class Step(NamedTuple):
    amount: int
    low: int
    high: int


@routine
def after(step: Step, value: int) -> int:
    return least(most(value + step.amount, step.low), step.high)


@routine
def after_lanes(own: Step, value: int) -> int:
    """A value after the steps of all lanes up to this one."""
    distance = word(1)
    while distance < width():
        holder = (lane() - distance) & 31
        earlier = Step(long_from(own.amount, holder), long_from(own.low, holder), long_from(own.high, holder))
        if lane() >= distance:
            own = Step(earlier.amount + own.amount, after(own, earlier.low), after(own, earlier.high))
        distance *= 2
    return after(own, value)


@routine
def step_to(ant: Ant, job: int, amount: int) -> Step:
    return Step(amount, limit(ant, job, Limit.EARLIEST), limit(ant, job, Limit.LATEST))


@routine
def pass_forward(ant: Ant, low: int, high: int) -> None:
    """Recompute the starts from `low` on, until a start from `high` on is as it was."""
    time = ant.starts[low - 1]
    for first in chunks(low, ant.n):
        place, is_real = least(first + lane(), ant.n - 1), first + lane() < ant.n
        job = ant.jobs[place]
        step = step_to(ant, job, time_between(ant, ant.jobs[place - 1], job))
        start = after_lanes(step, time)
        previous = long_from(start, (lane() - 1) & 31)
        late = most((previous if lane() else time) + step.amount - step.high, 0)
        is_settled = is_real and place >= high and start == ant.starts[place]
        if is_real:
            ant.starts[place] = start
            ant.lateness[place] = (
                late + overload(ant, job, ant.loads[place]) if ant.block[TimedField.HAS_LOADS] else late
            )
        if ballot(is_settled) != 0:
            break
        time = long_from(start, width() - 1)


@routine
def pass_backward(ant: Ant, low: int, high: int) -> None:
    """Recompute the last starts from just before `high`, until a last start before `low` is as it was."""
    time = ant.last_starts[high]
    for first in chunks(0, high - 1):
        place, is_real = most(high - 1 - first - lane(), 1), first + lane() < high - 1
        job = ant.jobs[place]
        start = after_lanes(step_to(ant, job, -time_between(ant, job, ant.jobs[place + 1])), time)
        is_settled = is_real and place < low and start == ant.last_starts[place]
        if is_real:
            ant.last_starts[place] = start
        if ballot(is_settled) != 0:
            break
        time = long_from(start, width() - 1)


@routine
def add_up_loads(ant: Ant, low: int, high: int) -> None:
    load = ant.loads[low - 1]
    for first in chunks(low, high if ant.block[TimedField.HAS_LOADS] else low):
        place = least(first + lane(), high - 1)
        own = after_lanes(Step(limit(ant, ant.jobs[place], Limit.LOAD), -long(OPEN), long(OPEN)), load)
        if first + lane() < high:
            ant.loads[place] = own
        load = long_from(own, width() - 1)


@routine
def bring_up_to_date(ant: Ant, low: int, high: int) -> None:
    """Recompute the times and loads after the jobs at a range of places have changed."""
    sync()
    add_up_loads(ant, low, high)
    sync()
    pass_forward(ant, low, high)
    pass_backward(ant, low, high)
    sync()


@routine
def make(ant: Ant, move: Move) -> None:
    low, high = span_of(move)
    for place in lanes(low, high):
        ant.spare[place] = job_after(ant, move, place)
    sync()
    for place in lanes(low, high):
        ant.jobs[place], ant.places[ant.spare[place]] = ant.spare[place], place
    bring_up_to_date(ant, low, high)


@routine
def work_out(ant: Ant) -> None:
    """All that follows from the jobs. The first one's load includes what is carried before it."""
    for place in lanes(0, ant.n):
        ant.places[ant.jobs[place]] = place
    if lane() == 0:
        ant.starts[0], ant.loads[0] = limit(ant, 0, Limit.EARLIEST), limit(ant, 0, Limit.LOAD)
        ant.last_starts[ant.n - 1] = limit(ant, ant.n - 1, Limit.LATEST)
    bring_up_to_date(ant, word(1), ant.n - 1)
