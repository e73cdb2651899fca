"""The optimum of a small problem with time windows or loads, by a labelling algorithm.

This is dynamic programming over states (set of jobs done, last job), where a set is a bit mask. Each state keeps its
non-dominated labels: those for which no other is both finished sooner and cheaper.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.instance import Instance
from ..model.schedule import arrivals_of
from .exact_modes import ReadyJobs

MAX_EXTENSIONS = 300_000
EXTENSIONS_PER_YIELD = 5000
ROUNDS_FOR_OVERLOAD = 3  # If no order keeps to the capacity, the ants get this long to find the least overloaded one.


class ScheduleLabel(NamedTuple):
    """A partial order, with the time at which its last job is finished and its cost so far."""

    finish: float
    cost: int | float
    jobs: tuple[int, ...]


LabelsByState = dict[tuple[int, int], list[ScheduleLabel]]


def exact_schedule(instance: Instance, known: Array, has_fixed_start: bool) -> Generator[None, None, Array | None]:
    """Return the best route, or None if that would take too long. The generator yields between slices of work.

    If no route is feasible, the result is the least late one, or failing that the `known` route.
    """
    start = int(known[0]) if has_fixed_start else None
    best = known
    for minimises_lateness in (False, True):
        routes = yield from _Labelling(instance, start, minimises_lateness).final_routes()
        if routes is None:
            return best if minimises_lateness else None
        best = min([*routes, best], key=instance.objective.grade)
        if instance.objective.grade(best).cost < math.inf:
            return best
    if not routes:
        for _ in range(ROUNDS_FOR_OVERLOAD):
            yield
    return best


class _Labelling:
    """One run of the algorithm. Its data are Python lists, which are quicker to index than arrays."""

    def __init__(self, instance: Instance, start: int | None, minimises_lateness: bool) -> None:
        """Read the instance. If it `minimises_lateness`, hard deadlines get a price, and allowed arcs are free."""
        schedule = instance.schedule
        assert schedule is not None
        arrivals = arrivals_of(schedule, minimises_lateness)
        costs = instance.costs.matrix
        if minimises_lateness:
            costs = np.where(costs < math.inf, 0, math.inf)
        self._n = instance.n
        self._schedule = schedule
        self._ready = ReadyJobs(instance, start)
        self._costs = costs.tolist()
        self._travel = schedule.travel.matrix.tolist()
        self._opening = arrivals.opening.tolist()
        self._earliest = arrivals.earliest.tolist()
        self._latest = (arrivals.latest + schedule.tolerance(arrivals.latest)).tolist()
        self._durations = arrivals.durations.tolist()
        self._due_dates: list[list[tuple[float, float]]] = [[] for _ in range(instance.n)]
        for job, due, weight in zip(arrivals.hinge_jobs, arrivals.hinge_deadlines, arrivals.hinge_weights, strict=True):
            self._due_dates[job].append((float(due), float(weight)))

    def final_routes(self) -> Generator[None, None, list[Array] | None]:
        """Return the routes of all non-dominated complete labels, or None if there are too many labels."""
        layer: LabelsByState = {
            (1 << job, job): [self._label(float(self._opening[job]), 0, (job,))]
            for job in self._next_jobs(0)
            if self._opening[job] <= self._latest[job]
        }
        extensions = 0
        last_yield = 0
        for _ in range(self._n - 1):
            next_jobs = {done: self._next_jobs(done) for done in {done for done, _ in layer}}
            reached: LabelsByState = {}
            for (done, last), labels in layer.items():
                for job in next_jobs[done]:
                    self._extend(labels, done, last, job, reached)
                extensions += len(labels) * len(next_jobs[done]) + 1
                if extensions > MAX_EXTENSIONS:
                    return None
                if extensions > last_yield + EXTENSIONS_PER_YIELD:
                    last_yield = extensions
                    yield
            layer = {state: _non_dominated(labels) for state, labels in reached.items()}
        return [np.array(label.jobs) for labels in layer.values() for label in labels]

    def _next_jobs(self, done: int) -> list[int]:
        """Return the jobs that are ready after the set `done`, and whose load then fits."""
        schedule = self._schedule
        is_done = (done >> np.arange(len(schedule.loads))) & 1 == 1
        loads_after = schedule.initial_load + schedule.loads[is_done].sum() + schedule.loads
        excess = np.maximum(schedule.least_loads - loads_after, loads_after - schedule.most_loads)
        return [job for job in self._ready.after(done) if excess[job] <= schedule.load_tolerance]

    def _extend(self, labels: list[ScheduleLabel], done: int, last: int, job: int, reached: LabelsByState) -> None:
        """Extend the labels of the state (done, last) by `job`, and add those that are on time to `reached`."""
        arc_cost = self._costs[last][job]
        if arc_cost == math.inf:
            return
        for finish, cost, jobs in labels:
            arrival = finish + self._travel[last][job]
            if arrival <= self._latest[job]:
                label = self._label(arrival, cost + arc_cost, (*jobs, job))
                reached.setdefault((done | 1 << job, job), []).append(label)

    def _label(self, arrival: float, cost: int | float, jobs: tuple[int, ...]) -> ScheduleLabel:
        """Return the label of a partial order whose last job is reached at `arrival`, with its lateness charged."""
        job = jobs[-1]
        for due, weight in self._due_dates[job]:
            cost += weight * max(arrival - due, 0)
        return ScheduleLabel(max(arrival, self._earliest[job]) + self._durations[job], cost, jobs)


def _non_dominated(labels: list[ScheduleLabel]) -> list[ScheduleLabel]:
    kept: list[ScheduleLabel] = []
    for label in sorted(labels):
        if not kept or label.cost < kept[-1].cost:
            kept.append(label)
    return kept
