"""Checking a user's order, and putting in the jobs that it lacks."""

from collections.abc import Hashable, Iterable

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...model.problem import Problem


def complete(problem: Problem, initial: Iterable[Hashable]) -> Array:
    """The order as indices, with each missing job at its cheapest feasible place."""
    try:
        jobs = problem._jobs_of(initial)
        problem._check_rules(jobs, problem._rules)
        if len(jobs) == len(problem):
            return np.array(jobs)
        implied = problem._rules.closed(problem._names)
        problem._check_rules(jobs, implied)
    except InputError as error:
        raise InputError(f"the initial order cannot be used: {error}") from None

    if problem._start is not None and problem._start not in jobs:
        jobs.insert(0, problem._start)
    if problem._end is not None and problem._end not in jobs:
        jobs.append(problem._end)
    order, before = np.array(jobs or [0]), implied.matrix()
    for job in np.setdiff1d(np.arange(len(problem)), order):
        earliest = max(np.flatnonzero(before[order, job]).max(initial=-1) + 1, problem._start is not None)
        latest = np.flatnonzero(before[job, order]).min(initial=len(order) - (problem._end is not None))
        order = np.insert(order, earliest + np.argmin(_detours(problem, order, job)[earliest : latest + 1]), job)
    return order


def _detours(problem: Problem, order: Array, job: int) -> Array:
    """What the job would add at each of the len(order) + 1 places."""
    previous, following = np.append(order[-1], order), np.append(order, order[0])
    into, out, saved = (
        np.minimum(problem.costs[a, b], 1e300) for a, b in ((previous, job), (job, following), (previous, following))
    )
    if not problem.round_trip:
        into[0] = out[-1] = saved[0] = saved[-1] = 0
    return into + out - saved
