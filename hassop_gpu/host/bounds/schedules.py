"""The optimum of a small problem with windows or loads, by dynamic programming over the sets of jobs that come first.

For each set and last job it keeps the *labels* (time, cost) of which none is both sooner and cheaper than another.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...model.instance import Instance
from ...model.schedule import Schedule
from .subsets import Successors

MOST_STEPS, STEPS_AT_ONCE = 300_000, 5000
SPELLS_OF_SEARCH = 3  # rounds that the ants get to find the least late order of an impossible problem


class Label(NamedTuple):
    time: float
    cost: int | float
    jobs: tuple[int, ...]


def exact_schedule(instance: Instance, known: Array, has_fixed_start: bool) -> Generator[None, None, Array | None]:
    """The best route; the `known` one, if none is feasible; or None if that would take too long to find out."""
    n, schedule = instance.n, instance.schedule
    assert schedule is not None
    costs = instance.costs.matrix.tolist()
    travel = schedule.travel.tolist()
    durations = schedule.durations.tolist()
    earliest = schedule.earliest.tolist()
    latest = (schedule.latest + min(schedule.time_tolerance, 0.5)).tolist()
    successors = Successors(instance, int(known[0]) if has_fixed_start else None)
    firsts = _fitting(schedule, 0, successors.of(0))
    layer = {
        (1 << job, job): [Label(schedule.opening[job], 0, (job,))]
        for job in firsts
        if schedule.opening[job] <= latest[job]
    }
    steps = pause = 0
    for _ in range(n - 1):
        reached: dict[tuple[int, int], list[Label]] = {}
        open_jobs = {done: _fitting(schedule, done, successors.of(done)) for done in {done for done, _ in layer}}
        for (done, last), labels in layer.items():
            for job in (job for job in open_jobs[done] if costs[last][job] < math.inf):
                for time, cost, jobs in labels:
                    if (start := max(time + durations[last] + travel[last][job], earliest[job])) <= latest[job]:
                        reached.setdefault((done | 1 << job, job), []).append(
                            Label(start, cost + costs[last][job], (*jobs, job))
                        )
            steps += len(labels) * len(open_jobs[done]) + 1
            if steps > MOST_STEPS:
                return None
            if steps > pause + STEPS_AT_ONCE:
                pause = steps
                yield
        layer = {state: _undominated(labels) for state, labels in reached.items()}
    routes = [np.array(label.jobs) for labels in layer.values() for label in labels]
    best = min(routes, key=instance.objective.grade, default=known)
    if instance.objective.grade(best)[0] == math.inf:
        yield from [None] * SPELLS_OF_SEARCH
    return best


def _fitting(schedule: Schedule, done: int, jobs: list[int]) -> list[int]:
    """The jobs whose load fits after the set `done`."""
    loads = (
        schedule.initial_load + schedule.loads[done >> np.arange(len(schedule.loads)) & 1 == 1].sum() + schedule.loads
    )
    excess = np.maximum(schedule.least_loads - loads, loads - schedule.most_loads)
    return [job for job in jobs if excess[job] <= schedule.load_tolerance]


def _undominated(labels: list[Label]) -> list[Label]:
    kept: list[Label] = []
    for label in sorted(labels):
        if not kept or label.cost < kept[-1].cost:
            kept.append(label)
    return kept
