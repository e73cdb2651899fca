"""Builds a first route from whole runs of families.

Sets of jobs, called parts, are contracted to the single jobs of a small problem, which the beam then solves. At first
the parts are the families, and then they are the route's runs. `effort` is in units of the beam's work.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..construct.greedy import first_route
from ..model.costs import Costs, Matrix, travel_of
from ..model.instance import Instance
from ..prepare.point_index import PointIndex, new_point_index
from ..searches.beam.small_problems import MOST_JOBS, as_matrix, improve_by_beam
from .sequence import assign_runs

SAMPLED_JOBS = 1200  # The arcs among this many jobs stand for those between the parts.
MAX_SAMPLES_PER_PART = 24
REORDERING_SHARE = 1 / 32  # This share of a first route's effort goes into reordering its runs.
MIN_RUNS = 40  # A route with fewer runs is also cut at its costliest arcs.


def family_route(
    instance: Instance, families: Array, points: PointIndex | None, effort: int, threads: int
) -> Array | None:
    """Return a first route that goes through the families in a good sequence, and to the nearest job within each run.

    A round trip must have its start or its end. The result is None if the precedences lead back and forth between very
    many families.
    """
    stays_together = instance.groups is not None
    parts = families if stays_together else _with_ends_apart(instance, families)
    if stays_together or not instance.rules.between_groups(parts).cycle():
        runs = np.argsort(_order_of_parts(instance, parts, points is not None, effort))[parts]
    elif families.max() < SAMPLED_JOBS:
        runs = assign_runs(instance, families, _costs_between(instance, families), effort, threads)
    else:
        return None
    consecutive_runs = tuple(pairwise(_members(np.unique(runs, return_inverse=True)[1])))
    run_by_run = replace(instance, rules=replace(instance.rules, sets=instance.rules.sets + consecutive_runs))
    route = first_route(run_by_run, instance.start, points)
    return with_runs_reordered(instance, route, families, int(effort * REORDERING_SHARE))


def with_runs_reordered(instance: Instance, route: Array, families: Array, effort: int) -> Array:
    """Return the route with its runs in a cheaper order. Runs stay as they are, and a round trip keeps its start."""
    jobs = instance.jobs(route)
    if instance.round_trip and instance.end is None:
        instance = replace(instance, start=int(jobs[0]))
    is_cut = _arcs_to_cut(instance, route, families)
    firsts = np.append(0, np.flatnonzero(is_cut) + 1)
    if len(firsts) > MOST_JOBS:
        return route
    runs = np.split(route, firsts[1:])
    parts = np.empty_like(jobs)
    parts[jobs] = np.append(0, np.cumsum(is_cut))
    last_modes = np.array([run[-1] for run in runs])
    costs = as_matrix(instance.costs.block(last_modes, route[firsts]), instance.costs)
    order = improve_by_beam(_contract(instance, parts, costs), np.arange(len(runs)), effort)
    return np.concatenate([runs[run] for run in order])


def _arcs_to_cut(instance: Instance, route: Array, families: Array) -> Array:
    """Mark the arcs of a route at which the family changes. Unless families must stay together, mark some more."""
    is_cut = np.diff(families[instance.jobs(route)]) != 0
    if instance.groups is None:
        arc_costs = instance.objective.steps(route)[: len(route) - 1]
        costliest = np.argsort(np.where(is_cut, np.inf, arc_costs))[-MIN_RUNS:]
        is_cut[costliest[arc_costs[costliest] > np.median(arc_costs)]] = True
        is_cut[0] |= instance.start is not None
        is_cut[-1] |= instance.end is not None
    return is_cut


def _contract(instance: Instance, parts: Array, costs: Costs) -> Instance:
    """Return the instance with one job for each part, given each job's part and the costs between parts."""
    start, end = (None if job is None else int(parts[job]) for job in (instance.start, instance.end))
    if start == end:
        end = None
    return Instance(costs, instance.rules.between_groups(parts), start, end, instance.round_trip)


def _with_ends_apart(instance: Instance, families: Array) -> Array:
    """Return each job's part, where a fixed start and a fixed end are parts of their own."""
    parts = families.copy()
    for job in {instance.start, instance.end} - {None}:
        parts[job] = parts.max() + 1
    return np.unique(parts, return_inverse=True)[1]


def _members(parts: Array) -> list[Array]:
    return np.split(np.argsort(parts, kind="stable"), np.cumsum(np.bincount(parts))[:-1])


def _costs_between(instance: Instance, parts: Array) -> Array:
    """Estimate the cost of an arc from each part to each, from a sample of their jobs.

    Among points it is the cheapest sampled arc. In a matrix that may be one which a precedence excludes, so there it
    is the one an eighth of the way up.
    """
    members = _members(parts)
    count = len(members)
    samples = min(max(SAMPLED_JOBS // count, 1), MAX_SAMPLES_PER_PART)
    modes = instance.route(np.concatenate([jobs[np.arange(samples) * len(jobs) // samples] for jobs in members]))
    arcs = instance.costs.block(modes, modes).reshape(count, samples, count, samples).swapaxes(1, 2)
    rank = samples**2 // 8 if isinstance(travel_of(instance.costs), Matrix) else 0
    return np.partition(arcs.reshape(count, count, -1), rank)[..., rank]


def _order_of_parts(instance: Instance, parts: Array, has_points: bool, effort: int) -> Array:
    """Return a cheap order of the parts, with one run for each. Of very many parts, one job stands for each."""
    if parts.max() < SAMPLED_JOBS:
        small = _contract(instance, parts, as_matrix(_costs_between(instance, parts), instance.costs))
        points = None
    else:
        modes = instance.route(np.unique(parts, return_index=True)[1])
        small = _contract(instance, parts, instance.costs.pick(modes, modes))
        points = new_point_index(small) if has_points else None
    return improve_by_beam(small, first_route(small, small.start, points), effort)
