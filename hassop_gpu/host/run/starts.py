"""The starts that each need a search of their own, and the first route from each."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...model.costs import travel_of
from ...model.instance import Instance
from ..construct.best_ways import with_best_ways
from ..construct.deadlines import routes_by_deadline
from ..construct.nearest import first_route
from ..construct.ranked import route_by_ranks
from ..construct.warm_start import complete
from ..families.first_order import family_route
from .context import Context


def possible_starts(instance: Instance) -> list[int | None]:
    """There is one, except for a round trip with free ends.

    There, a first job that no rule mentions could as well come last, so only those that must precede another count.
    """
    if not instance.round_trip or instance.start is not None or (instance.end is not None and not instance.schedule):
        return [instance.start]
    rules = instance.rules.with_barriers
    if schedule := instance.schedule:  # then any may have to be first; one that is open longest is likeliest
        may_lead = rules.waiting[: instance.n] == 0
        if (groups := instance.groups) is not None:
            may_lead &= instance.rules.among(groups).with_barriers.waiting[groups] == 0
        if instance.end is not None and instance.n > 1:
            parts = groups if groups is not None and groups.any() else np.arange(instance.n)
            may_lead &= parts != parts[instance.end]
        return [int(job) for job in np.argsort(schedule.opening - schedule.closing, kind="stable") if may_lead[job]]
    if (groups := instance.groups) is not None:  # but then it would leave its group
        may_lead = instance.rules.among(groups).with_barriers.waiting[groups] == 0 if instance.rules else groups == 0
        return [*np.flatnonzero(may_lead & (rules.waiting[: instance.n] == 0)).tolist()]
    leads = np.diff(rules.starts) > 0
    leads[0] = True
    return [*np.flatnonzero(leads & (rules.waiting == 0)).tolist()]


class Starts:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._instance = context.instance
        self._waiting = deque(possible_starts(context.instance))
        self.current: int | None = None  # None if the start is free

    @property
    def are_left(self) -> bool:
        return bool(self._waiting)

    def begin(self, initial: Array | None) -> Array:
        """The first route. `initial` is a feasible order of jobs, which may leave jobs out; its start goes first."""
        if initial is None:
            return self.advance()
        instance, first = self._instance, self._waiting[0]
        is_exact = self._context.plan.construction.inserts_exactly
        given = complete(instance, instance.route(initial), lambda: self._route_from(first), is_exact)
        if instance.objective.splits(given):
            given = route_by_ranks(instance, instance.start, np.argsort(instance.jobs(given)))
        given = with_best_ways(instance, given, longest=math.inf)
        if instance.start is None and first is not None:
            own = int(instance.jobs(given[0]))
            does_start_matter = instance.rules or instance.groups is not None or instance.schedule
            self._waiting = deque([own, *(job for job in self._waiting if does_start_matter and job != own)])
        return min(given, self.advance(), key=instance.objective.grade)

    def advance(self) -> Array:
        """Move on to the next start, and return a route from there."""
        self.current = self._waiting.popleft()
        return self._route_from(self.current)

    def resume(self, context: Context, best: Array) -> Array:
        """Go on under another plan. Returns a route from the current start: `best`, if it is one."""
        self._context = context
        return best if self.current in (None, self._instance.jobs(best[0])) else self._route_from(self.current)

    def _route_from(self, start: int | None) -> Array:
        instance = self._instance
        try:
            routes = list(self._routes_from(start))
            routes += routes_by_deadline(instance, routes[0], start) if instance.schedule else []
            return min(routes, key=instance.objective.grade) if len(routes) > 1 else routes[0]
        except KeyboardInterrupt:  # while it was being compiled; the run will see the interrupt too
            return route_by_ranks(instance, start, np.arange(instance.n))

    def _routes_from(self, start: int | None) -> Iterator[Array]:
        instance = self._instance
        points = self._context.points
        plan = self._context.plan
        if (families := self._context.families) is not None:
            work, threads = plan.construction.family_work, plan.machine.threads
            if (route := family_route(replace(instance, start=start), families, points, work, threads)) is not None:
                yield route
                if instance.groups is not None or (points and travel_of(instance.costs) is None):
                    return
        yield first_route(instance, start, points, plan.construction.sweeps)
