"""First routes for a problem with time windows: the most urgent job that is ready comes next."""

import heapq
import math

import numpy as np

from ...arrays import Array
from ...model.instance import Instance
from ...model.rules import Rules


def tightened(instance: Instance) -> tuple[Array, Array]:
    """Each job's earliest and latest start, narrowed by those of the jobs that must come before and after it.

    They only guide the search, so the way between two jobs is taken to be the direct one.
    """
    schedule, rules = instance.schedule, instance.rules
    assert schedule is not None
    earliest, latest = np.maximum(schedule.earliest, schedule.time_range[0]), schedule.latest.copy()
    if instance.round_trip and instance.start is not None:
        latest = np.minimum(latest, schedule.closing[instance.start])
    jobs = [job for job in rules.sorted_jobs() if len(rules.after(job))] if rules else []
    legs = {
        job: np.nan_to_num(schedule.travel[job, rules.after(job)], posinf=0) + schedule.durations[job] for job in jobs
    }
    for job in jobs:
        earliest[rules.after(job)] = np.maximum(earliest[rules.after(job)], earliest[job] + legs[job])
    for job in reversed(jobs):
        latest[job] = min(latest[job], (latest[rules.after(job)] - legs[job]).min())
    return earliest, latest


def routes_by_deadline(instance: Instance, cheap: Array, start: int | None) -> list[Array]:
    """By the ends of the windows, and by their middles. Ties keep the order of a `cheap` route."""
    earliest, latest = tightened(instance)
    routes = []
    for keys in (latest, earliest + latest):
        ranks = np.argsort(np.lexsort((np.argsort(cheap), keys))).astype(float)
        for job, rank in ((instance.end, math.inf), (start, -1)):
            ranks[[] if job is None else job] = rank
        route = _sorted(instance.rules, ranks)
        if (groups := instance.groups) is not None:
            urgency = np.unique(groups[route], return_index=True)[1].astype(float)
            for job, rank in ((instance.end, math.inf), (start, -1)):
                urgency[[] if job is None else groups[job]] = rank
            turns = np.argsort(_sorted(instance.rules.among(groups), urgency))
            route = route[np.argsort(turns[groups[route]], kind="stable")]
        routes.append(route)
    return routes


def _sorted(given: Rules, ranks: Array) -> Array:
    """The ready job of the lowest rank comes next."""
    rules = given.with_barriers
    keys, waiting = [*ranks.tolist(), *[-math.inf] * len(given.sets)], rules.waiting.copy()
    ready, order = sorted((keys[job], job) for job in np.flatnonzero(waiting == 0).tolist()), []
    while ready:
        order.append(heapq.heappop(ready)[1])
        later = rules.after(order[-1])
        waiting[later] -= 1
        for job in later[waiting[later] == 0].tolist():
            heapq.heappush(ready, (keys[job], job))
    return np.array([job for job in order if job < given.n])
