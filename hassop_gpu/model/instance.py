"""The objective: the one object that prices an order on the user's numbers, and checks it against their rules.

The solver's view of a problem: costs and rules by number, with no names.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .costs import Costs, Matrix
from .layers import Layers, Loop
from .rules import Rules
from .schedule import Schedule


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
        if self.instance.groups is None:
            return None
        jobs = self.instance.jobs(route)
        groups = self.instance.groups[jobs]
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
        if self.instance.links is None:
            return None
        places = np.full(self.instance.n, -1)
        places[jobs] = np.arange(len(jobs))
        earlier, later = self.instance.links.earlier, self.instance.links.later
        for k in np.flatnonzero((places[earlier] >= 0) & (places[later] >= 0) & (places[later] != places[earlier] + 1)):
            return Fault("the order breaks the rule {} directly before {}", (earlier[k], later[k]))
        return None


@dataclass(frozen=True, eq=False)
class Instance:
    """Each job has one or more *ways*, which index the costs. A *route* is an array of the ways taken, in order."""

    costs: Costs
    rules: Rules
    start: int | None = None
    end: int | None = None
    round_trip: bool = False
    first_modes: Array | None = None  # job j has the ways from [j] up to [j + 1]; None if each has one, of its number
    fixed_costs: Array | None = None  # paid for taking a way
    lacks_modes: bool = False  # of the user's problem, so that its optimum proves nothing
    groups: Array | None = None  # each job's, if each group must be done in one run
    schedule: Schedule | None = None  # only without ways
    entry: Array | None = None  # what it costs to begin with each way. The solver's instance has none.
    links: Rules | None = None  # a directly before b. The solver's instance has none.

    @property
    def n(self) -> int:
        return self.rules.n

    def jobs(self, route: Array) -> Array:
        return route if self.first_modes is None else np.searchsorted(self.first_modes, route, "right") - 1

    def route(self, jobs: Array) -> Array:
        """Each job in its first way."""
        return jobs if self.first_modes is None else self.first_modes[jobs]

    @cached_property
    def owners(self) -> Array:
        """The job of each way."""
        return self.jobs(np.arange(len(self.costs)))

    @property
    def objective(self) -> Objective:
        return Objective(self)

    def modes(self, job: int) -> range:
        return range(job, job + 1) if self.first_modes is None else range(*self.first_modes[job : job + 2].tolist())

    @cached_property
    def whole(self) -> bool:
        extras = [each[np.isfinite(each)] for each in (self.fixed_costs, self.entry) if each is not None]
        has_whole_charges = self.schedule is None or self.schedule.has_whole_charges
        return self.costs.whole and has_whole_charges and not any((each % 1).any() for each in extras)

    @cached_property
    def least_fixed_costs(self) -> Array:
        """The least toll of each job."""
        fixed_costs = np.zeros(len(self.costs), np.int64) if self.fixed_costs is None else self.fixed_costs
        return fixed_costs if self.first_modes is None else np.minimum.reduceat(fixed_costs, self.first_modes[:-1])

    @cached_property
    def extra_fixed_costs(self) -> Array | None:
        """What each way costs beyond its job's cheapest."""
        if self.fixed_costs is None or self.first_modes is None:
            return None
        return (self.fixed_costs - np.repeat(self.least_fixed_costs, np.diff(self.first_modes))).astype(float)

    def layers(self, jobs: Array) -> Layers:
        """The layers of an order of jobs with ways.

        A round trip begins with its job of fewest ways, as each of those is tried.
        """
        assert self.first_modes is not None
        sizes = np.diff(self.first_modes)
        if self.round_trip:
            anchor = sizes[jobs].argmin()
            jobs = np.append(jobs[anchor:], jobs[: anchor + 1])
        fixed_costs = np.zeros(len(self.costs)) if self.extra_fixed_costs is None else self.extra_fixed_costs
        return Layers(self.costs, self.first_modes[jobs], sizes[jobs], fixed_costs, self.round_trip)

    def cheapest_route(self, jobs: Array, loop: Loop | None = None) -> Array:
        """The best ways for an order of jobs."""
        if self.first_modes is None or not len(jobs):
            return self.route(jobs)
        route = self.layers(jobs).cheapest(loop)[: len(jobs)]
        return np.roll(route, -int((self.jobs(route) == jobs[0]).argmax()))

    def relaxed(self) -> "Instance":
        """A copy with one way for each job, and no tolls: an arc costs the least between any two ways."""
        if self.first_modes is None:
            return self
        costs, firsts = self.costs, self.first_modes[:-1]
        least = np.minimum.reduceat(np.minimum.reduceat(costs.matrix, firsts), firsts, 1)
        np.fill_diagonal(least, 0)
        matrix = Matrix(least, costs.dtype, costs.whole, bool(costs.has_forbidden))
        return replace(self, costs=matrix, first_modes=None, fixed_costs=None)

    def levelled(self) -> "Instance":
        """A copy with the same cost for every arc that is allowed."""
        values = np.where(self.costs.values == np.inf, np.inf, 1.0)
        np.fill_diagonal(values, 0)
        return replace(self, costs=Matrix(values, values.dtype, True, True), fixed_costs=None)
