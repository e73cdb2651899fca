"""First routes for a problem with time windows: urgent jobs come first."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..model.costs import Costs, FamilyCosts, Points, travel_of
from ..model.instance import Instance
from ..model.schedule import Travel, arrivals_of
from ..prepare.kd_tree import in_space
from .greedy import release, route_by_ranks


class ArcValues(NamedTuple):
    table: Array  # flat. An arc's cell is the sum of its tail's row and its head's column.
    rows: Array  # each job's
    columns: Array
    exits: Array  # empty without points
    entries: Array
    norm: float
    scale: float


def values_of(costs: Costs, has_points: bool, scale: float = 1.0) -> ArcValues:
    travel, jobs, none = travel_of(costs), np.arange(len(costs)), np.empty((0, 3))
    if travel is not None and not has_points:
        table = np.require(costs.matrix, float, ["C", "W"]).ravel()
        return ArcValues(table, jobs * len(jobs), jobs, none, none, 0.0, scale)
    table, rows, columns = np.zeros(1), 0 * jobs, 0 * jobs
    if isinstance(costs, FamilyCosts):
        leave, columns = np.array([costs.leave, costs.enter], np.int64)
        if costs.changeovers.ndim:
            table, rows = costs.changeovers.astype(float).ravel(), leave * len(costs.changeovers)
        else:  # all arcs within a family meet in one cell
            within = int(leave.max())
            table, rows = np.full(within + columns.max() + 1, float(costs.changeovers)), within - leave
            table[within] = 0
    if not isinstance(travel, Points):
        return ArcValues(table, rows, columns, none, none, 0.0, scale)
    exits, entries = (np.array(in_space(travel.metric.space(each))) for each in (travel.exits, travel.entries))
    return ArcValues(table, rows, columns, exits, entries, float(travel.metric.norm), scale)


@inlined
def value_between(values: ArcValues, tail: int, head: int) -> float:
    value = values.table[values.rows[tail] + values.columns[head]]
    if len(values.exits):
        x = abs(values.exits[tail, 0] - values.entries[head, 0])
        y = abs(values.exits[tail, 1] - values.entries[head, 1])
        z = abs(values.exits[tail, 2] - values.entries[head, 2])
        value += (
            math.sqrt(x * x + y * y + z * z) if values.norm == 2 else x + y + z if values.norm == 1 else max(x, y, z)
        )
    return value * values.scale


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


GROWTH = 1.5  # of the number of periods, from one route to the next
MOST_FAMILIES = 1000


def ranks_by_periods(instance: Instance, families: Array, deadlines: Array, urgency: Array) -> Iterator[Array]:
    """The jobs' ranks, for ever more periods. Each goes round the families, from the one that the last ended with.

    Within a run, jobs go by their deadlines, and then by falling `urgency`.
    """
    n, count = instance.n, int(families.max()) + 1
    if count > MOST_FAMILIES:
        return
    turns = _turns(instance, np.unique(families, return_index=True)[1])[families]
    share_before = np.searchsorted(np.sort(deadlines), deadlines) / n  # equal deadlines stay in one period
    periods, last = 2.0, families[:0]
    while periods < 2 * n / count:
        period = np.unique(np.rint(share_before * periods), return_inverse=True)[1]
        if not np.array_equal(period, last):
            yield np.argsort(np.lexsort((-urgency, deadlines, (turns + period) % count, period)))
        periods, last = periods * GROWTH, period


def _turns(instance: Instance, members: Array) -> Array:
    """Each family's place in a quick round of all: the best of those that always go on to the nearest."""
    assert instance.schedule is not None
    times, count = np.minimum(instance.schedule.travel.block(members, members), 1e200), len(members)
    rounds = np.arange(min(count, 32))[:, None]
    for _ in range(count - 1):
        onward = times[rounds[:, -1]]
        np.put_along_axis(onward, rounds, np.inf, 1)
        rounds = np.column_stack([rounds, onward.argmin(axis=1)])
    return np.argsort(rounds[times[rounds, np.roll(rounds, -1, 1)].sum(axis=1).argmin()])
