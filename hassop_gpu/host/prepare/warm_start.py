"""Putting in the jobs that a user's order lacks."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...model.costs import MAX_MATRIX
from ...model.instance import Instance
from ...model.rules import Rules

INSERTION_CELLS = 1 << 23  # places that may be tried in all


def implied_fault(rules: Rules, jobs: Array) -> tuple[int, int] | None:
    """Two jobs of a partial order that are the wrong way round, by rules that lead through jobs that it lacks."""
    due = _due(rules, jobs) if len(jobs) < rules.n else None
    return (
        due and next(((job, int(jobs[due[job]])) for k, job in enumerate(jobs.tolist()) if due[job] < k), None) or None
    )


def _due(rules: Rules, jobs: Array) -> list[int]:
    """For each job, the first place in a partial order that holds it or a job that must follow it."""
    due = np.full(rules.n, len(jobs))
    due[jobs] = np.arange(len(jobs))
    has_rules = np.diff(rules.starts) > 0
    for job in reversed(rules.sorted_jobs()):
        if has_rules[job]:
            due[job] = min(due[job], due[rules.after(job)].min())
    return due.tolist()


def complete(instance: Instance, route: Array, whole: Callable[[], Array], thorough: bool = False) -> Array:
    """Put each missing job at its cheapest feasible place; or, if that takes too long, where a `whole` route has it."""
    if len(route) == instance.n:
        return route
    for job, at_end in ((instance.start, False), (instance.end, True)):
        if job is not None and job not in instance.jobs(route):
            route = np.insert(route, len(route) * at_end, instance.route(np.array(job)))
    missing = np.setdiff1d(np.arange(instance.n), instance.jobs(route))
    if not thorough and (instance.n > MAX_MATRIX // 2 or len(missing) * instance.n > INSERTION_CELLS):
        return _interleave(instance, route, whole())
    if not len(route):
        route, missing = instance.route(missing[:1]), missing[1:]
    before = instance.rules.closure()
    for job in missing:
        jobs, way = instance.jobs(route), instance.route(job)
        earliest = max(np.flatnonzero(before[jobs, job]).max(initial=-1) + 1, instance.start is not None)
        latest = np.flatnonzero(before[job, jobs]).min(initial=len(jobs) - (instance.end is not None))
        route = np.insert(route, earliest + np.argmin(_detours(instance, route, way)[earliest : latest + 1]), way)
    return route


def _detours(instance: Instance, route: Array, way: Array) -> Array:
    """What a job would add at each of the len(route) + 1 places."""
    previous, following = np.append(route[-1], route), np.append(route, route[0])
    into, out, saved = (
        np.minimum(instance.costs.between(a, b), 1e300)
        for a, b in ((previous, way), (way, following), (previous, following))
    )
    if not instance.round_trip:
        into[0] = out[-1] = saved[0] = saved[-1] = 0
    return into + out - saved


def _interleave(instance: Instance, route: Array, whole: Array) -> Array:
    """Each missing job goes behind the job before it in `whole`, or as near to that as its rules allow."""
    jobs, rules = instance.jobs(route), instance.rules
    due, last = _due(rules, jobs), len(jobs) - (instance.end is not None)
    places, earliest = np.full(instance.n, -1), np.full(instance.n, int(instance.start is not None))
    places[jobs] = np.arange(len(jobs))
    has_rules, keys, gap = (np.diff(rules.starts) > 0).tolist(), [], 0
    for job, place in zip(instance.jobs(whole).tolist(), places[instance.jobs(whole)].tolist(), strict=True):
        gap = place + 1 if place >= 0 else min(max(gap, earliest[job]), due[job], last)
        keys.append(2 * gap - (place >= 0))
        if has_rules[job]:
            earliest[rules.after(job)] = np.maximum(earliest[rules.after(job)], gap)
    merged = whole[np.argsort(keys, kind="stable")]
    merged[places[instance.jobs(merged)] >= 0] = route
    return merged
