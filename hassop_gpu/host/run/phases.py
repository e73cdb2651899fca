"""The phases of a run with windows or loads. Any other run has only the main one.

untimed -> repair      if times matter little in a cheap order: the default search, and then a cold timed one
trials of starts       if a round trip has none
main <-> least late    if no order on time has been found when most of the run is over
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...model.instance import Instance
from ...model.schedule import Travel
from ...plan.plan import Plan
from ...plan.thresholds import THRESHOLDS
from ..incumbent import Incumbent
from ..starts import Starts
from .context import Context, context_for
from .stage import Stage


class Phase(NamedTuple):
    context: Context
    route: Array  # to begin with
    ends_early: Callable[[], bool] = lambda: False  # or else with its context's limits, or with a proof
    is_last: Callable[[], bool] = lambda: False  # whether the run ends with it


class Phases:
    def __init__(self, context: Context, starts: Starts, incumbent: Incumbent, stage: Callable[[], Stage]) -> None:
        """`stage` gives that of the phase under way."""
        self._context = context
        self._plan = context.plan
        self._instance = context.instance
        self._progress = context.limits.progress
        self._starts = starts
        self._incumbent = incumbent
        self._stage = stage

    def from_the_start(self, route: Array, initial: Array | None) -> Iterator[Phase]:
        if self._plan.untimed and self._starts.cheap is not None and not self._starts.are_left:
            if times_matter_little(self._instance, self._starts.cheap, THRESHOLDS.hoped_for_speed):
                yield self._untimed(initial)
                if times_matter_little(self._instance, self._stage().route):
                    yield from self.main(self._stage().route, self._plan.repairing())
                route = self._incumbent.route
        if self._starts.are_ranked:
            for _ in range(min(THRESHOLDS.tried_starts, self._starts.left)):
                yield Phase(self._context, route, self._after(THRESHOLDS.start_share))
                route = self._starts.try_next()
            route = self._starts.return_to(self._incumbent.route)
        yield from self.main(route)

    def main(self, route: Array, plan: Plan | None = None) -> Iterator[Phase]:
        context = replace(self._context, plan=plan or self._plan)
        if self._plan.least_late:
            is_time = self._after((1 - self._progress()) * (1 - THRESHOLDS.least_late_share))
            yield Phase(context, route, lambda: is_time() and self._is_late(), lambda: not self._is_late())
            least_late = replace(context, plan=self._plan.making_least_late())
            route = self._starts.return_to(self._incumbent.route)
            yield Phase(least_late, route, lambda: self._incumbent.cost < math.inf, self._is_late)
            route = self._starts.return_to(self._incumbent.route)
            context = replace(context, plan=self._plan.repairing())
        yield Phase(context, route, is_last=lambda: True)

    def _after(self, share: float) -> Callable[[], bool]:
        """Whether so much more of the run has passed."""
        until = self._progress() + share
        return lambda: self._progress() >= until

    def _is_late(self) -> bool:
        return self._incumbent.cost == math.inf

    def _untimed(self, initial: Array | None) -> Phase:
        assert self._plan.untimed is not None
        limits = self._context.limits.up_to(self._plan.untimed_share)
        context = context_for(
            replace(self._instance, schedule=None, start=self._starts.current), self._plan.untimed, limits
        )
        is_checked = False

        def is_hopeless() -> bool:
            nonlocal is_checked
            if is_checked or self._progress() < THRESHOLDS.untimed_trial:
                return False
            is_checked = True
            return not times_matter_little(self._instance, self._stage().route)

        return Phase(context, Starts(context).begin(initial), is_hopeless)


def times_matter_little(instance: Instance, route: Array, speed_up: float = 1.0) -> bool:
    """Return whether few jobs would be late or overloaded, if travel were `speed_up` times faster.

    Lateness that has a price does not count if it comes to little beside the cost of the arcs.
    """
    assert instance.schedule is not None
    own, parts = instance.schedule.own, instance.schedule.parts
    own = replace(own, travel=Travel(own.travel.costs, own.travel.speed * speed_up))
    jobs = parts.expand(route) if parts else route
    table = own.along(jobs, instance.round_trip)
    arcs = float(np.abs(instance.objective.steps(route).astype(float)).sum()) / speed_up
    is_cheap = math.fsum(own.charges(jobs, instance.round_trip)) <= THRESHOLDS.cheap_lateness * arcs
    late = table.lateness if is_cheap else table.late_by
    return (
        int(np.count_nonzero(late) + np.count_nonzero(table.overloads))
        <= THRESHOLDS.few_late * own.n + THRESHOLDS.always_few
    )
