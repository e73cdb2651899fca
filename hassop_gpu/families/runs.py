"""Moves of whole runs. Each run of a family becomes one job of a small problem, which the beam then solves."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..model.costs import Costs
from ..model.instance import Instance
from ..searches.beam.parts import MOST_JOBS, as_matrix, improved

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
