"""Putting in the jobs that a user's order lacks."""

from collections.abc import Callable

import numpy as np

from .._jit.compiler import compiled, even_if_interrupted
from ..arrays import Array
from ..model.costs import MAX_MATRIX
from ..model.instance import Instance
from ..model.rules import Rules

INSERTION_CELLS = 1 << 23  # places that may be tried in all


def implied_fault(rules: Rules, jobs: Array) -> tuple[int, int] | None:
    """Two jobs of a partial order that are the wrong way round, by rules that lead through jobs that it lacks."""
    if len(jobs) == rules.n or not rules:
        return None
    due = _due(rules.with_barriers, jobs)[jobs]
    faults = np.flatnonzero(due < np.arange(len(jobs)))
    return (int(jobs[faults[0]]), int(jobs[due[faults[0]]])) if len(faults) else None


def _due(rules: Rules, jobs: Array) -> Array:
    """For each job, the first place in a partial order that holds it or a job that must follow it."""
    due = np.full(rules.n, len(jobs))
    due[jobs] = np.arange(len(jobs))
    even_if_interrupted(_pass_back, rules.starts, rules.later, np.array(rules.sorted_jobs()), due)
    return due


@compiled
def _pass_back(starts: Array, later: Array, order: Array, due: Array) -> None:
    for job in order[::-1]:
        for k in range(starts[job], starts[job + 1]):
            due[job] = min(due[job], due[later[k]])


def complete(instance: Instance, route: Array, whole: Callable[[], Array], is_exact: bool = False) -> Array:
    """Put each missing job at its cheapest feasible place; or, if that takes too long, where a `whole` route has it.

    The first takes time for the whole order with each job, and memory for each pair: 10,000 jobs need seconds.
    """
    if len(route) == instance.n:
        return route
    for job, at_end in ((instance.start, False), (instance.end, True)):
        if job is not None and job not in instance.jobs(route):
            route = np.insert(route, len(route) * at_end, instance.route(np.array(job)))
    missing = np.setdiff1d(np.arange(instance.n), instance.jobs(route))
    is_large = instance.n > MAX_MATRIX // 2 or len(missing) * instance.n > INSERTION_CELLS
    if is_large and not is_exact:
        return _interleave(instance, route, whole())
    if not len(route):
        route, missing = instance.route(missing[:1]), missing[1:]
    before = instance.rules.closure()
    for job in missing:
        jobs, mode = instance.jobs(route), instance.route(job)
        earliest = max(np.flatnonzero(before[jobs, job]).max(initial=-1) + 1, instance.start is not None)
        latest = np.flatnonzero(before[job, jobs]).min(initial=len(jobs) - (instance.end is not None))
        route = np.insert(route, earliest + np.argmin(_detours(instance, route, mode)[earliest : latest + 1]), mode)
    return route


def _detours(instance: Instance, route: Array, mode: Array) -> Array:
    """What a job would add at each of the len(route) + 1 places."""
    previous, following = np.append(route[-1], route), np.append(route, route[0])
    into, out, saved = (
        np.minimum(instance.costs.between(a, b), 1e300)
        for a, b in ((previous, mode), (mode, following), (previous, following))
    )
    if not instance.round_trip:
        into[0] = out[-1] = saved[0] = saved[-1] = 0
    return into + out - saved


def _interleave(instance: Instance, route: Array, whole: Array) -> Array:
    """Each missing job goes behind the job before it in `whole`, or as near to that as its rules allow."""
    jobs, rules = instance.jobs(route), instance.rules.with_barriers
    due, last = _due(rules, jobs), len(jobs) - (instance.end is not None)
    places, earliest = np.full(rules.n, -1), np.full(rules.n, int(instance.start is not None))
    places[jobs] = np.arange(len(jobs))
    turns, keys = np.argsort(instance.jobs(whole)), np.empty(rules.n, np.int64)
    barriers = [turns[later].min() for _, later in instance.rules.sets]
    nodes = np.insert(instance.jobs(whole), barriers, np.arange(instance.n, rules.n))
    even_if_interrupted(_find_gaps, rules.starts, rules.later, nodes, places, earliest, np.minimum(due, last), keys)
    merged = whole[np.argsort(keys[nodes < instance.n], kind="stable")]
    merged[places[instance.jobs(merged)] >= 0] = route
    return merged


@compiled
def _find_gaps(
    starts: Array, later: Array, whole: Array, places: Array, earliest: Array, latest: Array, keys: Array
) -> None:
    """A missing job's key is twice the number of the gap that it goes into. The others' keys lie between those."""
    gap = 0
    for at in range(len(whole)):
        job = whole[at]
        gap = places[job] + 1 if places[job] >= 0 else min(max(gap, earliest[job]), latest[job])
        keys[at] = 2 * gap - (places[job] >= 0)
        for k in range(starts[job], starts[job + 1]):
            earliest[later[k]] = max(earliest[later[k]], gap)
