"""The first jobs that each need a search of their own, and the first route from each of them."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..construct.best_modes import with_best_modes
from ..construct.deadlines import routes_by_deadline
from ..construct.family_beam import family_beam_routes
from ..construct.greedy import first_route, route_by_ranks
from ..construct.time_beam import time_beam_routes
from ..construct.warm_start import complete
from ..families.runs import family_route
from ..model.costs import travel_of
from ..model.instance import Instance
from ..model.schedule import Schedule
from .subproblem import Context


def possible_starts(instance: Instance) -> list[int | None]:
    """Return the first jobs to search from. There is only one, or None for a free start, except for some round trips.

    In a round trip with free ends, a first job that no rule mentions could as well come last. So only the jobs that
    must precede another count, unless the problem has times, or families that must stay together.
    """
    if not instance.round_trip or instance.start is not None or (instance.end is not None and not instance.schedule):
        return [instance.start]
    rules = instance.rules.with_barriers
    groups = instance.groups
    may_lead = rules.in_degrees[: instance.n] == 0
    if schedule := instance.schedule:
        if groups is not None:
            may_lead &= instance.rules.between_groups(groups).with_barriers.in_degrees[groups] == 0
        if instance.end is not None and instance.n > 1:
            parts = groups if groups is not None and groups.any() else np.arange(instance.n)
            may_lead &= parts != parts[instance.end]
        return [int(job) for job in _likeliest_first(schedule) if may_lead[job]]
    if groups is not None:
        may_lead &= (
            instance.rules.between_groups(groups).with_barriers.in_degrees[groups] == 0
            if instance.rules
            else groups == 0
        )
        return [*np.flatnonzero(may_lead).tolist()]
    has_successor = np.diff(rules.starts) > 0
    has_successor[0] = True
    return [*np.flatnonzero(has_successor & (rules.in_degrees == 0)).tolist()]


def _likeliest_first(schedule: Schedule) -> Array:
    """Sort the jobs by how well they suit the start of a round trip.

    A start should open before any job must begin, and stay open until all can be done.
    """
    last_opening = (schedule.earliest + schedule.durations).max()
    ends = np.maximum(schedule.opening + schedule.durations.sum(), last_opening)
    misfits = np.maximum(schedule.opening - schedule.latest.min(), 0) + np.maximum(ends - schedule.closing, 0)
    return np.lexsort((-schedule.closing, schedule.opening, misfits))


class Starts:
    """A queue of the starts that are still to be searched.

    Attributes:
        current: The start that is being searched, or None if the start is free.
        cheap_route: The latest first route that was built with no regard for times.
        need_trials: Whether the starts cannot all be searched to the end, so that the likeliest get short trials.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._instance = context.instance
        self._waiting = deque(possible_starts(context.instance))
        self.current: int | None = None
        self.cheap_route: Array | None = None
        has_choice = len(self._waiting) > 1 and not context.plan.setup.has_exact
        self.need_trials = has_choice and context.instance.schedule is not None

    @property
    def left(self) -> int:
        return len(self._waiting)

    def begin(self, initial: Array | None) -> Array:
        """Return the run's first route. `initial` is a feasible order of some or all jobs, whose start goes first."""
        if initial is None:
            return self.advance()
        instance = self._instance
        first = self._waiting[0]
        is_exact = self._context.plan.construction.inserts_exactly
        given = complete(instance, instance.route(initial), lambda: self._route_from(first), is_exact)
        if instance.objective.split_group(given):
            given = route_by_ranks(instance, instance.start, np.argsort(instance.jobs(given)))
        given = with_best_modes(instance, given, math.inf)
        if instance.start is None and first is not None:
            given_start = int(instance.jobs(given[0]))
            does_start_matter = instance.rules or instance.groups is not None or instance.schedule
            others = [job for job in self._waiting if does_start_matter and job != given_start]
            self._waiting = deque([given_start, *others])
        return min(given, self.advance(), key=instance.objective.grade)

    def advance(self) -> Array:
        """Move on to the next start, and return a route from there."""
        self.current = self._waiting.popleft()
        return self._route_from(self.current)

    def try_next(self) -> Array:
        """Move on to the next start, and put the current one back in the queue."""
        self._waiting.append(self.current)
        return self.advance()

    def return_to(self, route: Array) -> Array:
        """Go back to a route's start, unless that is finished. Return a route from the start that is then current."""
        start = int(self._instance.jobs(route[0]))
        if start in self._waiting:
            self._waiting.remove(start)
            self._waiting.append(self.current)
            self.current = start
        return self.resume(self._context, route)

    def resume(self, context: Context, best: Array) -> Array:
        """Go on under another plan. Return a route from the current start, which is `best` if that begins there."""
        self._context = context
        if self.current in (None, self._instance.jobs(best[0])):
            return best
        return self._route_from(self.current)

    def _route_from(self, start: int | None) -> Array:
        """Return the best of the first routes that the plan's methods build from a start."""
        instance = self._instance
        try:
            routes = list(self._routes_by_cost(start))
            self.cheap_route = routes[0]
            if instance.schedule:
                has_points = self._context.plan.construction.times_from_points
                routes += routes_by_deadline(instance, routes[0], start, self._context.families, has_points)
                return self._least_late(min(routes, key=instance.objective.grade), start)
            return min(routes, key=instance.objective.grade) if len(routes) > 1 else routes[0]
        except KeyboardInterrupt:  # It came while code was compiled. The run will see the interrupt too.
            return route_by_ranks(instance, start, np.arange(instance.n))

    def _least_late(self, route: Array, start: int | None) -> Array:
        """Return the route if it is on time, or else the least late of it and those of a deadline beam."""
        objective = self._instance.objective
        if self.need_trials or not objective.lateness(route):  # With many starts, there is no time for a beam on each.
            return route
        construction = self._context.plan.construction
        families = self._context.families
        others: Iterator[Array | None]
        if families is not None and construction.deadlines_by_family:
            others = family_beam_routes(self._instance, start, families, construction.deadline_states)
        else:
            others = time_beam_routes(self._instance, start, construction.deadline_states)
        for other in others:
            if other is not None:
                route = min(route, other, key=objective.grade)
            if not objective.lateness(route) or self._context.budget.is_overdue():
                break
        return route

    def _routes_by_cost(self, start: int | None) -> Iterator[Array]:
        """Yield first routes that take no notice of times."""
        instance = self._instance
        points = self._context.points
        families = self._context.families
        plan = self._context.plan
        if not plan.construction.by_costs:
            yield route_by_ranks(instance, start, np.arange(instance.n) if families is None else families)
            return
        if families is not None:
            from_start = replace(instance, start=start)
            route = family_route(from_start, families, points, plan.construction.family_work, plan.machine.threads)
            if route is not None:
                yield route
                if instance.groups is not None or (points and travel_of(instance.costs) is None):
                    return
        yield first_route(instance, start, points, plan.construction.sweeps)
