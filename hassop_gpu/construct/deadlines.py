"""First routes for a problem with time windows: urgent jobs come first."""

import math
from collections.abc import Iterator

import numpy as np

from .._jit.compiler import compiled
from ..arrays import Array
from ..model.arrivals import arrivals_of
from ..model.instance import Instance
from ..model.travel import Travel
from .arc_values import ArcValues, value_between, values_of
from .batches import ranks_by_periods
from .nearest import release
from .ranked import route_by_ranks

URGENCIES = (0.03, 0.003, 0.3, 0.01, 0.1)
NEAREST_WORK = 10**8  # pairs of jobs, for all of those together
MISFIT = 1e300


def tightened(instance: Instance) -> tuple[Array, Array]:
    """Each job's earliest and latest start, narrowed by those of the jobs that must come before and after it.

    They only guide the search, so the way between two jobs is taken to be the direct one.
    """
    schedule, rules = instance.schedule, instance.rules
    assert schedule is not None
    earliest = np.maximum(schedule.earliest, schedule.time_range[0])
    latest = np.minimum(schedule.latest, arrivals_of(schedule).deadlines) if schedule.own.prices else schedule.latest
    latest = np.where(latest > schedule.end, math.inf, latest)
    if instance.round_trip and instance.start is not None:
        latest = np.minimum(latest, schedule.closing[instance.start])
    jobs = [job for job in rules.sorted_jobs() if len(rules.after(job))] if rules else []
    all_legs = np.nan_to_num(schedule.travel.between(rules.earlier, rules.later), posinf=0)
    legs = np.split(all_legs + schedule.durations[rules.earlier], rules.starts[1:-1]) if jobs else []
    for job in jobs:
        earliest[rules.after(job)] = np.maximum(earliest[rules.after(job)], earliest[job] + legs[job])
    for job in reversed(jobs):
        latest[job] = min(latest[job], (latest[rules.after(job)] - legs[job]).min())
    return earliest, latest


def routes_by_deadline(
    instance: Instance, cheap: Array, start: int | None, families: Array | None, has_points: bool
) -> Iterator[Array]:
    """Routes in the user's order, by the ends of the windows, by their middles, in runs, and by the time to get there.

    Ties follow a `cheap` route.
    """
    schedule = instance.schedule
    assert schedule is not None
    earliest, latest = tightened(instance)
    arrivals, has_deadlines = arrivals_of(schedule), bool((latest < math.inf).any())
    prices = np.bincount(arrivals.hinge_jobs, arrivals.hinge_weights, instance.n)
    urgency = prices / np.maximum(arrivals.durations, 1e-100)
    keys = [latest, earliest + latest, np.arange(instance.n), *[-urgency] * bool(prices.any())]
    routes = [route_by_ranks(instance, start, np.argsort(np.lexsort((np.argsort(cheap), key)))) for key in keys]
    yield from routes
    if instance.groups is not None or instance.n <= 2:
        return
    if families is not None and has_deadlines:
        for ranks in ranks_by_periods(instance, families, latest + arrivals.durations, urgency):
            yield route_by_ranks(instance, start, ranks)
    if has_deadlines or schedule.has_loads:
        guide = schedule.travel if has_deadlines else Travel(instance.costs)
        legs = values_of(guide.costs, has_points, 1 / guide.speed)
        for weight in URGENCIES[: max(NEAREST_WORK // instance.n**2, 1) if has_deadlines else 1]:
            yield _nearest_in_time(instance, legs, int(routes[0][0]), latest, weight)


def _nearest_in_time(instance: Instance, legs: ArcValues, first: int, latest: Array, weight: float) -> Array:
    """Solomon's rule: on to the job that can start soonest, with its deadline counting for so much."""
    schedule = instance.schedule
    rules = instance.rules.with_barriers
    route = np.empty(instance.n, np.int64)
    assert schedule is not None
    waiting = rules.waiting.copy()
    keys = weight * np.minimum(latest, latest.max(where=latest < math.inf, initial=0))
    route[0], route[-1] = first, instance.end or 0
    waiting[[job for job in (first, instance.end) if job is not None]] += 1
    steps = route[: instance.n - (instance.end is not None)]
    times = schedule.durations, schedule.earliest
    loads = schedule.loads, schedule.least_loads, schedule.most_loads
    begins = float(schedule.opening[first]), float(schedule.initial_load)
    ready = np.empty(rules.n + 1, np.int64)
    _by_time(legs, times, loads, begins, keys, rules.starts, rules.later, waiting, ready, steps)
    return route


@compiled
def _by_time(
    legs: ArcValues, times: tuple[Array, Array], loads: tuple[Array, Array, Array], begins: tuple[float, float],
    keys: Array, starts: Array, later: Array, waiting: Array, ready: Array, route: Array,
) -> None:  # fmt: skip
    """The route has its first job. One whose load does not fit is taken only if none does."""
    durations, earliest = times
    changes, least, most = loads
    time, load = begins
    count = 0
    for job in range(len(keys)):
        ready[count] = job
        count += waiting[job] == 0
    for place in range(1, len(route)):
        last = route[place - 1]
        count = release(last, len(keys), starts, later, waiting, ready, count)
        time = time + durations[last]
        load = load + changes[last]
        pick = 0
        best = np.inf
        for k in range(count):
            job = ready[k]
            key = max(time, earliest[job]) + keys[job]
            key += 0.0 if least[job] <= load + changes[job] <= most[job] else MISFIT
            if key < best:
                key += max(time + value_between(legs, last, job) - max(time, earliest[job]), 0)
                pick, best = (k, key) if key < best else (pick, best)
        route[place], count = ready[pick], count - 1
        time, ready[pick] = max(time + value_between(legs, last, route[place]), earliest[route[place]]), ready[count]
