"""The optimum of a small problem with windows or loads, by dynamic programming over the sets of jobs that come first.

For each set and last job it keeps the *labels* (time, cost) of which none is both sooner and cheaper than another.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.instance import Instance
from ..model.schedule import Arrivals, Schedule, arrivals_of
from .exact_modes import Successors

MOST_STEPS, STEPS_AT_ONCE = 300_000, 5000
SPELLS_OF_SEARCH = 3  # rounds that the ants get to find the least overloaded order of an impossible problem


class Label(NamedTuple):
    finish: float
    cost: int | float
    jobs: tuple[int, ...]


def exact_schedule(instance: Instance, known: Array, has_fixed_start: bool) -> Generator[None, None, Array | None]:
    """The best route. If none is feasible, the least late, or the `known` one. None if it would take too long."""
    assert instance.schedule is not None
    start, costs, best = int(known[0]) if has_fixed_start else None, instance.costs.matrix, known
    for is_least_late in (False, True):
        arcs = np.where(costs < math.inf, 0, math.inf) if is_least_late else costs
        routes = yield from _routes(instance, arcs.tolist(), arrivals_of(instance.schedule, is_least_late), start)
        if routes is None:
            return best if is_least_late else None
        best = min([*routes, best], key=instance.objective.grade)
        if instance.objective.grade(best).cost < math.inf:
            return best
    if not routes:
        yield from [None] * SPELLS_OF_SEARCH
    return best


def _routes(
    instance: Instance, costs: list[list[float]], arrivals: Arrivals, start: int | None
) -> Generator[None, None, list[Array] | None]:
    """Those among which the best is."""
    schedule, successors = instance.schedule, Successors(instance, start)
    assert schedule is not None
    travel, latest = schedule.travel.matrix.tolist(), (arrivals.latest + schedule.tolerance(arrivals.latest)).tolist()
    earliest, durations = arrivals.earliest.tolist(), arrivals.durations.tolist()
    hinges: list[list[tuple[float, float]]] = [[] for _ in range(instance.n)]
    for owner, *hinge in zip(arrivals.hinge_jobs, arrivals.hinge_deadlines, arrivals.hinge_weights, strict=True):
        hinges[owner].append((float(hinge[0]), float(hinge[1])))

    def label(arrival: float, cost: int | float, jobs: tuple[int, ...]) -> Label:
        job = jobs[-1]
        for deadline, weight in hinges[job]:
            cost += weight * max(arrival - deadline, 0)
        return Label(max(arrival, earliest[job]) + durations[job], cost, jobs)

    firsts = (job for job in _fitting(schedule, 0, successors.of(0)) if arrivals.opening[job] <= latest[job])
    layer = {(1 << job, job): [label(float(arrivals.opening[job]), 0, (job,))] for job in firsts}
    steps = pause = 0
    for _ in range(instance.n - 1):
        reached: dict[tuple[int, int], list[Label]] = {}
        open_jobs = {done: _fitting(schedule, done, successors.of(done)) for done in {done for done, _ in layer}}
        for (done, last), labels in layer.items():
            for job in (job for job in open_jobs[done] if costs[last][job] < math.inf):
                for finish, cost, jobs in labels:
                    if (arrival := finish + travel[last][job]) <= latest[job]:
                        longer = label(arrival, cost + costs[last][job], (*jobs, job))
                        reached.setdefault((done | 1 << job, job), []).append(longer)
            steps += len(labels) * len(open_jobs[done]) + 1
            if steps > MOST_STEPS:
                return None
            if steps > pause + STEPS_AT_ONCE:
                pause = steps
                yield
        layer = {state: _undominated(labels) for state, labels in reached.items()}
    return [np.array(each.jobs) for labels in layer.values() for each in labels]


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
