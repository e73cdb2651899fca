"""Completing a user's partial order with the jobs that it lacks.

A few missing jobs go in by cheapest insertion. Many are merged in from a whole route, which takes nearly linear time.
Gap g of a partial order is the one just before its position g.
"""

from collections.abc import Callable

import numpy as np

from .._jit.compiler import compiled, even_if_interrupted
from ..arrays import Array
from ..model.costs import MAX_MATRIX
from ..model.instance import Instance
from ..model.rules import Rules

MAX_INSERTION_TRIES = 1 << 23  # Cheapest insertion may try this many gaps in all.
MISSING = -1


def implied_violation(rules: Rules, jobs: Array) -> tuple[int, int] | None:
    """Return two jobs of a partial order of which the first must precede the second but comes after it, or None.

    This finds the precedences that lead through jobs which the order lacks, so a whole order is not checked.
    """
    if len(jobs) == rules.n or not rules:
        return None
    latest = _latest_gaps(rules.with_barriers, jobs)[jobs]
    faults = np.flatnonzero(latest < np.arange(len(jobs)))
    if not len(faults):
        return None
    return int(jobs[faults[0]]), int(jobs[latest[faults[0]]])


def _latest_gaps(rules: Rules, jobs: Array) -> Array:
    """Return, for each job, the first position of a partial order that holds it or a job that must follow it."""
    latest = np.full(rules.n, len(jobs))
    latest[jobs] = np.arange(len(jobs))
    even_if_interrupted(_propagate_backward, rules.starts, rules.later, np.array(rules.topological_order()), latest)
    return latest


@compiled
def _propagate_backward(starts: Array, later: Array, topological: Array, latest: Array) -> None:
    for job in topological[::-1]:
        for k in range(starts[job], starts[job + 1]):
            latest[job] = min(latest[job], latest[later[k]])


def complete(instance: Instance, route: Array, whole: Callable[[], Array], is_exact: bool = False) -> Array:
    """Return a partial route with each missing job at its cheapest feasible position.

    That takes memory for each pair of jobs, and seconds for 10,000 of them. So unless it `is_exact`, a large problem's
    missing jobs go where the route that `whole` returns has them.
    """
    if len(route) == instance.n:
        return route
    if instance.start is not None and instance.start not in instance.jobs(route):
        route = np.insert(route, 0, instance.route(np.array(instance.start)))
    if instance.end is not None and instance.end not in instance.jobs(route):
        route = np.insert(route, len(route), instance.route(np.array(instance.end)))
    missing = np.setdiff1d(np.arange(instance.n), instance.jobs(route))
    is_large = instance.n > MAX_MATRIX // 2 or len(missing) * instance.n > MAX_INSERTION_TRIES
    if is_large and not is_exact:
        return _merge(instance, route, whole())
    if not len(route):
        route = instance.route(missing[:1])
        missing = missing[1:]
    before = instance.rules.closure()
    for job in missing:
        jobs = instance.jobs(route)
        mode = instance.route(job)
        earliest = max(np.flatnonzero(before[jobs, job]).max(initial=-1) + 1, _first_gap(instance))
        latest = np.flatnonzero(before[job, jobs]).min(initial=_last_gap(instance, jobs))
        gap = earliest + np.argmin(_insertion_costs(instance, route, mode)[earliest : latest + 1])
        route = np.insert(route, gap, mode)
    return route


def _first_gap(instance: Instance) -> int:
    return 0 if instance.start is None else 1


def _last_gap(instance: Instance, jobs: Array) -> int:
    return len(jobs) if instance.end is None else len(jobs) - 1


def _insertion_costs(instance: Instance, route: Array, mode: Array) -> Array:
    """Return what inserting a job in the given mode would add, in each of the route's gaps."""

    def finite_costs(tails: Array, heads: Array) -> Array:
        return np.minimum(instance.costs.between(tails, heads), 1e300)

    previous = np.append(route[-1], route)
    following = np.append(route, route[0])
    into = finite_costs(previous, mode)
    out = finite_costs(mode, following)
    removed = finite_costs(previous, following)
    if not instance.round_trip:
        into[0] = 0
        out[-1] = 0
        removed[[0, -1]] = 0
    return into + out - removed


def _merge(instance: Instance, route: Array, whole: Array) -> Array:
    """Put each missing job behind the job before it in `whole`, or as near to that as its precedences allow."""
    jobs = instance.jobs(route)
    rules = instance.rules.with_barriers
    positions = np.full(rules.n, MISSING)
    positions[jobs] = np.arange(len(jobs))
    earliest = np.full(rules.n, _first_gap(instance))
    latest = np.minimum(_latest_gaps(rules, jobs), _last_gap(instance, jobs))

    # Each barrier goes just before the first job of its later set, which makes the sequence topological.
    whole_positions = np.argsort(instance.jobs(whole))
    barrier_positions = [whole_positions[later].min() for _, later in instance.rules.sets]
    sequence = np.insert(instance.jobs(whole), barrier_positions, np.arange(instance.n, rules.n))
    keys = np.empty(rules.n, np.int64)
    even_if_interrupted(_choose_gaps, rules.starts, rules.later, sequence, positions, earliest, latest, keys)
    merged = whole[np.argsort(keys[sequence < instance.n], kind="stable")]
    merged[positions[instance.jobs(merged)] != MISSING] = route  # The user's jobs keep their modes.
    return merged


@compiled
def _choose_gaps(
    starts: Array, later: Array, sequence: Array, positions: Array, earliest: Array, latest: Array, keys: Array
) -> None:
    """Give each job of `sequence` a key to sort by: 2g if it goes into gap g, and 2p + 1 if it has position p."""
    gap = 0
    for k in range(len(sequence)):
        job = sequence[k]
        if positions[job] == MISSING:
            gap = min(max(gap, earliest[job]), latest[job])
            keys[k] = 2 * gap
        else:
            gap = positions[job] + 1
            keys[k] = 2 * gap - 1
        for successor in later[starts[job] : starts[job + 1]]:
            earliest[successor] = max(earliest[successor], gap)
