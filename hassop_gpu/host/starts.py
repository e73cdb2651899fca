"""The starts that each need a search of their own, and the first route from each."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..construct.best_modes import with_best_modes
from ..construct.deadlines import routes_by_deadline
from ..construct.family_beam import family_routes
from ..construct.greedy import first_route, route_by_ranks
from ..construct.time_beam import beam_routes
from ..construct.warm_start import complete
from ..families.runs import family_route
from ..model.costs import travel_of
from ..model.instance import Instance
from ..model.schedule import Schedule
from ..plan.thresholds import THRESHOLDS
from .run.context import Context


def possible_starts(instance: Instance) -> list[int | None]:
    """There is one, except for a round trip with free ends.

    There, a first job that no rule mentions could as well come last, so only those that must precede another count.
    """
    if not instance.round_trip or instance.start is not None or (instance.end is not None and not instance.schedule):
        return [instance.start]
    rules = instance.rules.with_barriers
    if schedule := instance.schedule:  # then any may have to be first
        may_lead = rules.waiting[: instance.n] == 0
        if (groups := instance.groups) is not None:
            may_lead &= instance.rules.among(groups).with_barriers.waiting[groups] == 0
        if instance.end is not None and instance.n > 1:
            parts = groups if groups is not None and groups.any() else np.arange(instance.n)
            may_lead &= parts != parts[instance.end]
        return [int(job) for job in _likeliest_first(schedule) if may_lead[job]]
    if (groups := instance.groups) is not None:  # but then it would leave its group
        may_lead = instance.rules.among(groups).with_barriers.waiting[groups] == 0 if instance.rules else groups == 0
        return [*np.flatnonzero(may_lead & (rules.waiting[: instance.n] == 0)).tolist()]
    leads = np.diff(rules.starts) > 0
    leads[0] = True
    return [*np.flatnonzero(leads & (rules.waiting == 0)).tolist()]


def _likeliest_first(schedule: Schedule) -> Array:
    """A start should open before any job must begin, and stay open until all can be done."""
    last_opening = (schedule.earliest + schedule.durations).max()
    ends = np.maximum(schedule.opening + schedule.durations.sum(), last_opening)
    misfits = np.maximum(schedule.opening - schedule.latest.min(), 0) + np.maximum(ends - schedule.closing, 0)
    return np.lexsort((-schedule.closing, schedule.opening, misfits))


class Starts:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._instance = context.instance
        self._waiting = deque(possible_starts(context.instance))
        self.current: int | None = None  # None if the start is free
        self.cheap: Array | None = None  # the last first route that was made with no regard for times
        self.are_ranked = (
            bool(context.instance.schedule) and len(self._waiting) > 1 and not context.plan.bounds.has_exact
        )
        self._made: dict[int | None, Array] = {}  # first routes

    @property
    def left(self) -> int:
        return len(self._waiting)

    @property
    def are_left(self) -> bool:
        return bool(self._waiting)

    def begin(self, initial: Array | None) -> Array:
        """The first route. `initial` is a feasible order of jobs, which may leave jobs out; its start goes first."""
        if self.are_ranked:
            self._rank()
        if initial is None:
            return self.advance()
        instance, first = self._instance, self._waiting[0]
        is_exact = self._context.plan.construction.inserts_exactly
        given = complete(instance, instance.route(initial), lambda: self._route_from(first), is_exact)
        if instance.objective.splits(given):
            given = route_by_ranks(instance, instance.start, np.argsort(instance.jobs(given)))
        given = with_best_modes(instance, given, longest=math.inf)
        if instance.start is None and first is not None:
            own = int(instance.jobs(given[0]))
            does_start_matter = instance.rules or instance.groups is not None or instance.schedule
            self._waiting = deque([own, *(job for job in self._waiting if does_start_matter and job != own)])
        return min(given, self.advance(), key=instance.objective.grade)

    def advance(self) -> Array:
        """Move on to the next start, and return a route from there."""
        self.current = self._waiting.popleft()
        return self._route_from(self.current)

    def try_next(self) -> Array:
        """Advance, though the current start is not done with."""
        self._waiting.append(self.current)
        return self.advance()

    def return_to(self, route: Array) -> Array:
        """Go back to a route's start, unless that is done with. Returns a route from the start that is then current."""
        if (start := int(self._instance.jobs(route[0]))) in self._waiting:
            self._waiting.remove(start)
            self._waiting.append(self.current)
            self.current = start
        return self.resume(self._context, route)

    def resume(self, context: Context, best: Array) -> Array:
        """Go on under another plan. Returns a route from the current start: `best`, if it is one."""
        self._context = context
        return best if self.current in (None, self._instance.jobs(best[0])) else self._route_from(self.current)

    def _rank(self) -> None:
        """The likeliest starts go by their first routes, as far as there is time for those."""
        limits = self._context.limits
        while self._waiting and len(self._made) < THRESHOLDS.ranked_starts:
            start = self._waiting.popleft()
            self._made[start] = self._route_from(start)
            if limits.time_used() > THRESHOLDS.start_share and not limits.repeatable:
                break
        self._waiting.extendleft(
            sorted(self._made, key=lambda job: self._instance.objective.grade(self._made[job]))[::-1]
        )

    def _route_from(self, start: int | None) -> Array:
        instance = self._instance
        if start in self._made:
            return self._made[start]
        try:
            routes = list(self._routes_from(start))
            self.cheap = routes[0]
            if instance.schedule:
                has_points = self._context.plan.construction.times_from_points
                routes += routes_by_deadline(instance, routes[0], start, self._context.families, has_points)
                return self._on_time(min(routes, key=instance.objective.grade), start)
            return min(routes, key=instance.objective.grade) if len(routes) > 1 else routes[0]
        except KeyboardInterrupt:  # while it was being compiled; the run will see the interrupt too
            return route_by_ranks(instance, start, np.arange(instance.n))

    def _on_time(self, route: Array, start: int | None) -> Array:
        """The route, or one of the beam's if that is less late. With many starts to try, the time is too short."""
        objective, construction = self._instance.objective, self._context.plan.construction
        states = 0 if self.are_ranked else construction.deadline_states
        others: Iterator[Array | None]
        if (families := self._context.families) is not None and construction.deadlines_by_family:
            others = family_routes(self._instance, start, families, states)
        else:
            others = beam_routes(self._instance, start, states)
        for other in others if objective.lateness(route) else ():
            route = route if other is None else min(route, other, key=objective.grade)
            if not objective.lateness(route) or self._context.limits.is_overdue():
                break
        return route

    def _routes_from(self, start: int | None) -> Iterator[Array]:
        instance = self._instance
        points = self._context.points
        plan = self._context.plan
        if not plan.construction.by_costs:
            families = self._context.families
            yield route_by_ranks(instance, start, np.arange(instance.n) if families is None else families)
            return
        if (families := self._context.families) is not None:
            work, threads = plan.construction.family_work, plan.machine.threads
            if (route := family_route(replace(instance, start=start), families, points, work, threads)) is not None:
                yield route
                if instance.groups is not None or (points and travel_of(instance.costs) is None):
                    return
        yield first_route(instance, start, points, plan.construction.sweeps)
