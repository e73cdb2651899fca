"""The objective: the one object that prices an order on the user's numbers, and checks it against their rules."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Array
from .rules import Rules

if TYPE_CHECKING:
    from .instance import Instance


class Grade(NamedTuple):
    """The lower the better."""

    cost: int | float  # infinite if the order is late, or uses a forbidden arc
    lateness: float = 0.0

    def replaces(self, other: "Grade") -> bool:
        """Whether this order replaces another as the best.

        Of two orders that are equally infeasible, the newer is taken, so that a search can move on.
        """
        return self < other or (self == other and self.cost == math.inf)


class Fault(NamedTuple):
    """What an order breaks. The text has a field for each of the jobs, and `family` for that of the first."""

    text: str
    jobs: tuple[int, ...]


class Objective(NamedTuple):
    instance: "Instance"
    groups: Array | None = None  # each job's, if each group must be done in one run
    direct: Rules | None = None  # a directly before b

    def steps(self, route: Array) -> Array:
        """The cost of each arc, the way back included."""
        stops = np.append(route, route[0]) if self.instance.round_trip else route
        steps, schedule = self.instance.costs.between(stops[:-1], stops[1:]), self.instance.schedule
        if schedule and schedule.travel.costs.has_forbidden:
            steps = np.where(schedule.travel.between(stops[:-1], stops[1:]) == np.inf, np.inf, steps)
        return steps

    def cost(self, route: Array) -> int | float:
        """Exact for whole numbers, and correctly rounded for others. Infinite with a forbidden arc."""
        return self._sum(self._arcs(route) + self._charges(route))

    def parts(self, route: Array) -> tuple[int | float, int | float]:
        """What the arcs cost, and what the lateness does."""
        return self._sum(self._arcs(route)), self._sum(self._charges(route))

    def _arcs(self, route: Array) -> list[int | float]:
        instance = self.instance
        fixed_costs = [] if instance.fixed_costs is None else instance.fixed_costs[route].tolist()
        return (
            self.steps(route).tolist()
            + fixed_costs
            + ([] if instance.entry is None else [instance.entry[route[0]].item()])
        )

    def _charges(self, route: Array) -> list[float]:
        schedule = self.instance.schedule
        return [] if schedule is None else schedule.charges(route, self.instance.round_trip)

    def _sum(self, amounts: list[Any]) -> int | float:
        return sum(map(int, amounts)) if self.instance.whole and math.inf not in amounts else math.fsum(amounts)

    def lateness(self, route: Array) -> float:
        """By how much a route misses the windows and the limits on loads."""
        schedule = self.instance.schedule
        return 0.0 if schedule is None else schedule.lateness(route, self.instance.round_trip)

    def grade(self, route: Array) -> Grade:
        lateness = self.lateness(route)
        return Grade(math.inf if lateness else self.cost(route), lateness)

    def splits(self, route: Array) -> Fault | None:
        """If it comes back to a group that it has left."""
        if self.groups is None:
            return None
        jobs = self.instance.jobs(route)
        groups = self.groups[jobs]
        run_starts = np.flatnonzero(np.diff(groups, prepend=-1))
        for run in np.setdiff1d(np.arange(len(run_starts)), np.unique(groups[run_starts], return_index=True)[1])[:1]:
            back = run_starts[run]
            left = np.flatnonzero(groups[:back] == groups[back])[-1]
            return Fault(
                "the order leaves the family {family!r} after {}, and comes back to it at {}", (jobs[left], jobs[back])
            )
        return None

    def fault(self, route: Array) -> Fault | None:
        """The first of its ends, rules and groups that a route breaks. It may leave jobs out."""
        instance, jobs = self.instance, self.instance.jobs(route)
        for job, place, role in ((instance.start, 0, "start"), (instance.end, -1, "end")):
            if job is not None and job in jobs and jobs[place] != job:
                return Fault(f"the order must {role} with {{}}, not {{}}", (job, jobs[place]))
        if broken := instance.rules.broken_by(jobs):
            return Fault("the order breaks the rule {} before {}", broken)
        return self.splits(route) or self._indirect(jobs)

    def _indirect(self, jobs: Array) -> Fault | None:
        if self.direct is None:
            return None
        places = np.full(self.instance.n, -1)
        places[jobs] = np.arange(len(jobs))
        earlier, later = self.direct.earlier, self.direct.later
        for k in np.flatnonzero((places[earlier] >= 0) & (places[later] >= 0) & (places[later] != places[earlier] + 1)):
            return Fault("the order breaks the rule {} directly before {}", (earlier[k], later[k]))
        return None
