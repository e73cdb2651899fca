"""The order in which a run tries versions of its problem.

A problem without time windows or loads has one goal. With them, there may be these:

1. If few jobs are late in a cheap order, the default search first solves the problem without its times. A cold search
   with time windows then repairs that order.
2. If a round trip has no start, the likeliest starts each get a short trial.
3. The main search follows. If it has found no order on time when most of the run is over, the search for lateness
   looks for the least late one. Should that be on time, the main search takes over again.

The generators here yield a `Goal`, and are sent the best route that was found for it.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..model.instance import Instance
from ..model.schedule import Travel
from ..plan.plan import Plan
from ..plan.thresholds import THRESHOLDS
from .incumbent import Incumbent
from .starts import Starts
from .subproblem import Context, Goal

Goals = Generator[Goal, Array, None]


class Strategy:
    """Makes the goals of one run."""

    def __init__(self, context: Context, starts: Starts, incumbent: Incumbent) -> None:
        self._context = context
        self._starts = starts
        self._incumbent = incumbent

    def goals(self, route: Array, initial: Array | None) -> Goals:
        """Yield all goals of a run, given its first route and the user's initial order."""
        context = self._context
        starts = self._starts
        cheap_route = starts.cheap_route if context.plan.untimed and not starts.left else None
        if cheap_route is not None and times_matter_little(context.instance, cheap_route, THRESHOLDS.hoped_for_speed):
            untimed_route = yield self._without_times(initial)
            if times_matter_little(context.instance, untimed_route):
                yield from self.main_goals(untimed_route, context.plan.repairing())
            route = self._incumbent.route
        if starts.need_trials:
            for _ in range(min(THRESHOLDS.tried_starts, starts.left)):
                yield Goal(context, route, self._after(THRESHOLDS.start_share))
                route = starts.try_next()
            route = starts.return_to(self._incumbent.route)
        yield from self.main_goals(route, context.plan)

    def main_goals(self, route: Array, plan: Plan) -> Goals:
        """Yield the goals of the main search under `plan`. The last of them ends the run."""
        context = replace(self._context, plan=plan)
        if plan.least_late:
            is_due = self._after((1 - context.budget.share_spent()) * (1 - THRESHOLDS.least_late_share))
            yield Goal(context, route, lambda: is_due() and self._is_late(), lambda: not self._is_late())
            least_late = replace(context, plan=plan.making_least_late())
            route = self._starts.return_to(self._incumbent.route)
            yield Goal(least_late, route, lambda: not self._is_late(), self._is_late)
            route = self._starts.return_to(self._incumbent.route)
            context = replace(context, plan=self._context.plan.repairing())
        yield Goal(context, route, is_last=lambda: True)

    def _after(self, share: float) -> Callable[[], bool]:
        """Return a test of whether this share of the run has passed since now."""
        budget = self._context.budget
        until = budget.share_spent() + share
        return lambda: budget.share_spent() >= until

    def _is_late(self) -> bool:
        return self._incumbent.cost == math.inf

    def _without_times(self, initial: Array | None) -> Goal:
        """Return the goal that ignores times and loads, for the first part of the run."""
        timed = self._context
        assert timed.plan.untimed is not None
        instance = replace(timed.instance, schedule=None, start=self._starts.current)
        context = Context.of(instance, timed.plan.untimed, timed.budget.first_part(THRESHOLDS.untimed_share))
        goal = Goal(context, Starts(context).begin(initial))
        if timed.budget.options.is_open_ended:  # The first part of such a budget has no end either.
            return replace(goal, ends_early=self._after(THRESHOLDS.untimed_share))
        return goal


def times_matter_little(instance: Instance, route: Array, speed_up: float = 1.0) -> bool:
    """Return whether few jobs would be late or overloaded if travel were `speed_up` times faster.

    Lateness that has a price does not count if it comes to little beside the cost of the arcs.
    """
    assert instance.schedule is not None
    timing = instance.schedule.original
    timing = replace(timing, travel=Travel(timing.travel.costs, timing.travel.speed * speed_up))
    parts = instance.schedule.chained
    jobs = parts.expand(route) if parts else route
    timetable = timing.along(jobs, instance.round_trip)
    arc_cost = float(np.abs(instance.objective.steps(route).astype(float)).sum()) / speed_up
    is_lateness_cheap = (
        math.fsum(timing.lateness_costs(jobs, instance.round_trip)) <= THRESHOLDS.cheap_lateness * arc_cost
    )
    lateness = timetable.lateness if is_lateness_cheap else timetable.late_by
    faults = int(np.count_nonzero(lateness) + np.count_nonzero(timetable.overloads))
    return faults <= THRESHOLDS.few_late * timing.n
