"""First routes for a problem with time windows or loads, in which urgent jobs come first.

There are three heuristics: sorting the jobs by a due date, batching the jobs of each family that are due in the same
period, and Solomon's time-oriented nearest neighbour. The caller keeps the best of their routes.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled, even_if_interrupted
from .._jit.routines import inlined
from ..arrays import Array
from ..model.costs import Costs, FamilyCosts, Points, travel_of
from ..model.instance import Instance
from ..model.schedule import Travel, arrivals_of
from ..prepare.kd_tree import length_of, pad_to_3d
from .greedy import release_successors, route_by_ranks

PERIOD_GROWTH = 1.5  # Each route by batching has this many times the periods of the one before.
MAX_FAMILIES = 1000
FAMILY_TOUR_STARTS = 32

DEADLINE_WEIGHTS = (0.03, 0.003, 0.3, 0.01, 0.1)  # Each gives one nearest-neighbour route. The best bets come first.
MAX_JOB_PAIRS = 10**8  # Those routes together look at about this many pairs at most.
OVERLOAD_PENALTY = 1e300


def tightened_windows(instance: Instance) -> tuple[Array, Array]:
    """Return each job's earliest and latest start, narrowed by those of its predecessors and successors.

    The windows only guide the search, so the direct leg between two jobs is taken to be the quickest.
    """
    schedule = instance.schedule
    assert schedule is not None
    earliest = np.maximum(schedule.earliest, schedule.time_range[0])
    latest = schedule.latest
    if schedule.original.soft_deadlines:
        latest = np.minimum(latest, arrivals_of(schedule).deadlines)
    latest = np.where(latest > schedule.latest_end, math.inf, latest)
    if instance.round_trip and instance.start is not None:
        latest = np.minimum(latest, schedule.closing[instance.start])

    rules = instance.rules
    if not rules:
        return earliest, latest
    travel_times = np.nan_to_num(schedule.travel.between(rules.earlier, rules.later), posinf=0)
    lags = (travel_times + schedule.durations[rules.earlier]).astype(float)
    order = np.array(rules.topological_order())
    even_if_interrupted(_tighten, rules.starts, rules.later, lags, order, earliest, latest)
    return earliest, latest


@compiled
def _tighten(starts: Array, later: Array, lags: Array, order: Array, earliest: Array, latest: Array) -> None:
    """Pass earliest starts on along a topological `order`, and latest starts back. Each rule has a least lag."""
    for job in order:
        for rule in range(starts[job], starts[job + 1]):
            earliest[later[rule]] = max(earliest[later[rule]], earliest[job] + lags[rule])
    for job in order[::-1]:
        for rule in range(starts[job], starts[job + 1]):
            latest[job] = min(latest[job], latest[later[rule]] - lags[rule])


def routes_by_deadline(
    instance: Instance, cheap: Array, start: int | None, families: Array | None, has_points: bool
) -> Iterator[Array]:
    """Yield the routes of all heuristics that suit the problem, the quickest first.

    The first ones sort the jobs by the ends of their windows, by the middles, as the user listed them, and by the
    price of lateness for each unit of duration. Jobs that tie follow the route `cheap`.
    """
    schedule = instance.schedule
    assert schedule is not None
    earliest, latest = tightened_windows(instance)
    arrivals = arrivals_of(schedule)
    prices = np.bincount(arrivals.hinge_jobs, arrivals.hinge_weights, instance.n)
    urgency = prices / np.maximum(arrivals.durations, 1e-100)
    keys = [latest, earliest + latest, np.arange(instance.n)]
    if prices.any():
        keys.append(-urgency)
    cheap_positions = np.argsort(cheap)
    routes = [route_by_ranks(instance, start, np.argsort(np.lexsort((cheap_positions, key)))) for key in keys]
    yield from routes
    if instance.groups is not None or instance.n <= 2:
        return

    has_deadlines = bool((latest < math.inf).any())
    if families is not None and has_deadlines:
        for ranks in _ranks_by_batching(instance, families, latest + arrivals.durations, urgency):
            yield route_by_ranks(instance, start, ranks)
    if has_deadlines or schedule.has_loads:
        travel = schedule.travel if has_deadlines else Travel(instance.costs)
        legs = _leg_times(travel.costs, has_points, 1 / travel.speed)
        count = max(MAX_JOB_PAIRS // instance.n**2, 1) if has_deadlines else 1
        for weight in DEADLINE_WEIGHTS[:count]:
            yield _nearest_in_time(instance, legs, int(routes[0][0]), latest, weight)


def _ranks_by_batching(instance: Instance, families: Array, deadlines: Array, urgency: Array) -> Iterator[Array]:
    """Yield the jobs' ranks, with the deadlines split into ever more periods.

    A period has one run for each family. It goes round a tour of the families, which begins one step further round
    than in the period before. Within a run, jobs are sorted by deadline, and then by falling `urgency`.
    """
    n = instance.n
    family_count = int(families.max()) + 1
    if family_count > MAX_FAMILIES:
        return
    tour_positions = _family_tour_positions(instance, np.unique(families, return_index=True)[1])[families]
    share_due_before = np.searchsorted(np.sort(deadlines), deadlines) / n  # Equal deadlines stay in one period.
    period_count = 2.0
    previous_periods: Array = np.empty(0)
    while period_count < 2 * n / family_count:
        periods = np.unique(np.rint(share_due_before * period_count), return_inverse=True)[1]
        if not np.array_equal(periods, previous_periods):
            runs = (tour_positions + periods) % family_count
            yield np.argsort(np.lexsort((-urgency, deadlines, runs, periods)))
        period_count *= PERIOD_GROWTH
        previous_periods = periods


def _family_tour_positions(instance: Instance, examples: Array) -> Array:
    """Return each family's position in the quickest of some nearest-neighbour tours. `examples` has a job of each."""
    assert instance.schedule is not None
    times = np.minimum(instance.schedule.travel.block(examples, examples), 1e200)
    tours = np.arange(min(len(examples), FAMILY_TOUR_STARTS))[:, None]
    for _ in range(len(examples) - 1):
        onward = times[tours[:, -1]]
        np.put_along_axis(onward, tours, np.inf, 1)
        tours = np.column_stack([tours, onward.argmin(axis=1)])
    lengths = times[tours, np.roll(tours, -1, 1)].sum(axis=1)
    return np.argsort(tours[lengths.argmin()])


class LegTimes(NamedTuple):
    """Travel times for compiled code. A leg takes `(its cell of the table + its distance) * scale`."""

    table: Array  # This is flat. A leg's cell is the sum of its tail's offset and its head's column.
    offsets: Array
    columns: Array
    exits: Array  # These two are empty without points.
    entries: Array
    norm: float
    scale: float


def _leg_times(costs: Costs, has_points: bool, scale: float) -> LegTimes:
    """Return the costs times `scale`. If it `has_points`, distances are left to be computed from coordinates."""
    travel = travel_of(costs)
    n = len(costs)
    no_points = np.empty((0, 3))
    if travel is not None and not has_points:
        matrix = np.require(costs.matrix, float, ["C", "W"]).ravel()
        return LegTimes(matrix, np.arange(n) * n, np.arange(n), no_points, no_points, 0.0, scale)
    table, offsets, columns = _changeover_cells(costs)
    if not isinstance(travel, Points):
        return LegTimes(table, offsets, columns, no_points, no_points, 0.0, scale)
    exits = pad_to_3d(travel.metric.space(travel.exits))
    entries = pad_to_3d(travel.metric.space(travel.entries))
    return LegTimes(table, offsets, columns, exits, entries, float(travel.metric.norm), scale)


def _changeover_cells(costs: Costs) -> tuple[Array, Array, Array]:
    """Return the table, the offsets and the columns of `LegTimes` for the changeovers alone."""
    if not isinstance(costs, FamilyCosts):
        zeros = np.zeros(len(costs), np.int64)
        return np.zeros(1), zeros, zeros
    leave, enter = np.array([costs.leave, costs.enter], np.int64)
    if costs.changeovers.ndim:
        return costs.changeovers.astype(float).ravel(), leave * len(costs.changeovers), enter
    # All changes cost the same, so the difference of the families is enough. It is 0 in the cell `same_family`.
    same_family = int(leave.max())
    table = np.full(same_family + enter.max() + 1, float(costs.changeovers))
    table[same_family] = 0
    return table, same_family - leave, enter


@inlined
def _leg_time(legs: LegTimes, tail: int, head: int) -> float:
    value = legs.table[legs.offsets[tail] + legs.columns[head]]
    if len(legs.exits):
        x = legs.exits[tail, 0] - legs.entries[head, 0]
        y = legs.exits[tail, 1] - legs.entries[head, 1]
        z = legs.exits[tail, 2] - legs.entries[head, 2]
        length = length_of(legs.norm, x, y, z)
        value += math.sqrt(length) if legs.norm == 2 else length
    return value * legs.scale


class TimedJobs(NamedTuple):
    """What the time-oriented nearest neighbour knows of each job, and the time and load at which it begins."""

    durations: Array
    earliest: Array
    weighted_deadlines: Array
    loads: Array
    least_loads: Array
    most_loads: Array
    start_time: float
    start_load: float


def _nearest_in_time(instance: Instance, legs: LegTimes, first: int, latest: Array, weight: float) -> Array:
    """Return the route that always goes on to the job with the least start time plus `weight` times its deadline."""
    schedule = instance.schedule
    assert schedule is not None
    rules = instance.rules.with_barriers
    waiting = rules.in_degrees.copy()
    route = np.empty(instance.n, np.int64)
    unfilled = route
    if instance.end is not None:
        route[-1] = instance.end
        unfilled = route[:-1]
    route[0] = first
    waiting[[job for job in (first, instance.end) if job is not None]] += 1  # They never become ready.
    last_deadline = latest.max(where=latest < math.inf, initial=0)
    jobs = TimedJobs(
        durations=schedule.durations,
        earliest=schedule.earliest,
        weighted_deadlines=weight * np.minimum(latest, last_deadline),
        loads=schedule.loads,
        least_loads=schedule.least_loads,
        most_loads=schedule.most_loads,
        start_time=float(schedule.opening[first]),
        start_load=float(schedule.initial_load),
    )
    _fill_nearest_in_time(legs, jobs, rules.starts, rules.later, waiting, np.empty(rules.n, np.int64), unfilled)
    return route


@compiled
def _fill_nearest_in_time(
    legs: LegTimes, jobs: TimedJobs, starts: Array, later: Array, waiting: Array, ready: Array, route: Array
) -> None:
    """Fill in a route that has its first job. A job whose load does not fit is taken only if none does."""
    n = len(jobs.durations)
    count = 0
    for job in range(n):
        if waiting[job] == 0:
            ready[count] = job
            count += 1
    time = jobs.start_time
    load = jobs.start_load
    for position in range(1, len(route)):
        last = route[position - 1]
        count = release_successors(last, n, starts, later, waiting, ready, count)
        time += jobs.durations[last]
        load += jobs.loads[last]
        chosen = 0
        best_score = np.inf
        for k in range(count):
            job = ready[k]
            start_without_travel = max(time, jobs.earliest[job])
            fits = jobs.least_loads[job] <= load + jobs.loads[job] <= jobs.most_loads[job]
            score = start_without_travel + jobs.weighted_deadlines[job]
            score += 0.0 if fits else OVERLOAD_PENALTY
            if score < best_score:  # Only then is the leg worth computing.
                score += max(time + _leg_time(legs, last, job) - start_without_travel, 0)
                if score < best_score:
                    chosen = k
                    best_score = score
        job = ready[chosen]
        route[position] = job
        time = max(time + _leg_time(legs, last, job), jobs.earliest[job])
        count -= 1
        ready[chosen] = ready[count]
