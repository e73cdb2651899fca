"""Moves of whole runs. Each run of a family becomes one job of a small problem, which the beam then solves."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..construct.greedy import first_route
from ..model.costs import Costs, Matrix, travel_of
from ..model.instance import Instance
from ..prepare.point_index import PointIndex, index_of
from ..searches.beam.parts import MOST_JOBS, as_matrix, improved
from .sequence import phases_of

SAMPLED_JOBS, MOST_OF_ONE = 1200, 24  # whose arcs stand for those between families
REORDERING_SHARE = 1 / 32  # of the effort


def family_route(
    instance: Instance, families: Array, points: PointIndex | None, effort: int, threads: int
) -> Array | None:
    """`effort` is in units of the beam's work. A round trip must have its start or its end.

    None if rules lead back and forth between very many families.
    """
    parts = families if instance.groups is not None else _with_ends_apart(instance, families)
    if instance.groups is not None or not instance.rules.among(parts).cycle():
        phases = np.argsort(_order_of_parts(instance, parts, points is not None, effort))[parts]
    elif families.max() < SAMPLED_JOBS:
        phases = phases_of(instance, families, _between(instance, families), effort, threads)
    else:
        return None
    stages = tuple(pairwise(_members(np.unique(phases, return_inverse=True)[1])))
    staged = replace(instance, rules=replace(instance.rules, sets=instance.rules.sets + stages))
    route = first_route(staged, instance.start, points)
    return with_runs_reordered(instance, route, families, int(effort * REORDERING_SHARE))


def _with_ends_apart(instance: Instance, families: Array) -> Array:
    parts = families.copy()
    for job in {instance.start, instance.end} - {None}:
        parts[job] = parts.max() + 1
    return np.unique(parts, return_inverse=True)[1]


def _members(parts: Array) -> list[Array]:
    return np.split(np.argsort(parts, kind="stable"), np.cumsum(np.bincount(parts))[:-1])


def _between(instance: Instance, parts: Array) -> Array:
    """What an arc from each part to each costs, from some of their jobs.

    Among points it is the cheapest. In a matrix that may be one that a rule excludes, so there it is a usual one.
    """
    members = _members(parts)
    count = min(max(SAMPLED_JOBS // len(members), 1), MOST_OF_ONE)
    modes = instance.route(np.concatenate([jobs[np.arange(count) * len(jobs) // count] for jobs in members]))
    arcs = instance.costs.block(modes, modes).reshape(len(members), count, len(members), count).swapaxes(1, 2)
    rank = count**2 // 8 if isinstance(travel_of(instance.costs), Matrix) else 0
    return np.partition(arcs.reshape(len(members), len(members), -1), rank)[..., rank]


def _order_of_parts(instance: Instance, parts: Array, has_points: bool, effort: int) -> Array:
    """A cheap order of the parts, with one run for each."""
    if parts.max() < SAMPLED_JOBS:
        small = contracted(instance, parts, as_matrix(_between(instance, parts), instance.costs))
        has_points = False
    else:
        modes = instance.route(np.unique(parts, return_index=True)[1])
        small = contracted(instance, parts, instance.costs.pick(modes, modes))
    return improved(small, first_route(small, small.start, index_of(small) if has_points else None), effort)


FEW_RUNS = 40  # with fewer, runs are also cut at their costliest arcs


def contracted(instance: Instance, parts: Array, costs: Costs) -> Instance:
    """The instance with a job for each part, given each job's. A round trip must have its start or its end."""
    start, end = (None if job is None else int(parts[job]) for job in (instance.start, instance.end))
    return Instance(costs, instance.rules.among(parts), start, None if start == end else end, instance.round_trip)


def with_runs_reordered(instance: Instance, route: Array, families: Array, effort: int) -> Array:
    """The route with its runs in a cheaper order. Each run stays as it is, and a round trip keeps its first job."""
    jobs, steps = instance.jobs(route), instance.objective.steps(route)[: len(route) - 1]
    if instance.round_trip and instance.end is None:
        instance = replace(instance, start=int(jobs[0]))
    is_cut = np.diff(families[jobs]) != 0
    if instance.groups is None:
        costliest = np.argsort(np.where(is_cut, np.inf, steps))[-FEW_RUNS:]
        is_cut[costliest[steps[costliest] > np.median(steps)]] = True
        is_cut[0] |= instance.start is not None
        is_cut[-1] |= instance.end is not None
    firsts = np.append(0, np.flatnonzero(is_cut) + 1)
    if len(firsts) > MOST_JOBS:
        return route
    runs, parts = np.split(route, firsts[1:]), np.empty_like(jobs)
    parts[jobs] = np.append(0, np.cumsum(is_cut))
    costs = as_matrix(instance.costs.block(np.array([run[-1] for run in runs]), route[firsts]), instance.costs)
    order = improved(contracted(instance, parts, costs), np.arange(len(runs)), effort)
    return np.concatenate([runs[run] for run in order])
