"""The solver's view of a problem, with costs and constraints by index, and the objective that prices and checks orders.

Each job has one or more *modes*, which index the costs. A *route* is the array of the modes that an order takes. If
each job has one mode, a route is simply the array of its jobs.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .costs import Costs, Matrix
from .layers import CompiledLoop, Layers
from .rules import Rules
from .schedule import Schedule


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem without names. The presolve removes `entry_costs` and `links`, so no search meets those.

    Attributes:
        start, end: The jobs that must come first and last, if any must.
        first_modes: Job j has the modes from `first_modes[j]` up to `first_modes[j + 1]`. None if each job has one.
        fixed_costs: What taking each mode costs, beside the arcs.
        lacks_modes: Whether some of the user's modes are left out, so that this instance's optimum proves nothing.
        groups: The group of each job, if each group must be done without a break.
        schedule: The times and loads. An instance with a schedule has one mode for each job.
        entry_costs: What it costs to begin with each mode.
        links: The pairs of jobs that must follow each other directly.
    """

    costs: Costs
    rules: Rules
    start: int | None = None
    end: int | None = None
    round_trip: bool = False
    first_modes: Array | None = None
    fixed_costs: Array | None = None
    lacks_modes: bool = False
    groups: Array | None = None
    schedule: Schedule | None = None
    entry_costs: Array | None = None
    links: Rules | None = None

    @property
    def n(self) -> int:
        return self.rules.n

    @property
    def objective(self) -> "Objective":
        return Objective(self)

    @property
    def fixed_ends(self) -> list[tuple[int, str]]:
        """Each job that is fixed at an end of the order, with "start" or "end"."""
        ends = (self.start, "start"), (self.end, "end")
        return [(job, role) for job, role in ends if job is not None]

    def jobs(self, route: Array) -> Array:
        """Return the job of each mode of a route."""
        if self.first_modes is None:
            return route
        return np.searchsorted(self.first_modes, route, "right") - 1

    def route(self, jobs: Array) -> Array:
        """Return the route that does each job in its first mode."""
        return jobs if self.first_modes is None else self.first_modes[jobs]

    def modes(self, job: int) -> range:
        if self.first_modes is None:
            return range(job, job + 1)
        return range(*self.first_modes[job : job + 2].tolist())

    @cached_property
    def job_of_mode(self) -> Array:
        """The job of each mode."""
        return self.jobs(np.arange(len(self.costs)))

    @cached_property
    def whole(self) -> bool:
        """Whether the cost of every order is a whole number."""
        extras = [costs[np.isfinite(costs)] for costs in (self.fixed_costs, self.entry_costs) if costs is not None]
        has_whole_charges = self.schedule is None or self.schedule.has_whole_charges
        return self.costs.whole and has_whole_charges and not any((costs % 1).any() for costs in extras)

    @cached_property
    def least_fixed_costs(self) -> Array:
        """The least fixed cost among each job's modes."""
        fixed_costs = np.zeros(len(self.costs), np.int64) if self.fixed_costs is None else self.fixed_costs
        if self.first_modes is None:
            return fixed_costs
        return np.minimum.reduceat(fixed_costs, self.first_modes[:-1])

    @cached_property
    def extra_fixed_costs(self) -> Array | None:
        """By how much each mode's fixed cost exceeds the least of its job. None if there is no such choice."""
        if self.fixed_costs is None or self.first_modes is None:
            return None
        return (self.fixed_costs - np.repeat(self.least_fixed_costs, np.diff(self.first_modes))).astype(float)

    def layers(self, jobs: Array) -> Layers:
        """Return the layered graph whose shortest path gives the best modes for an order of jobs.

        A round trip is turned to begin with the job that has the fewest modes, since each of those must be tried.
        """
        assert self.first_modes is not None
        sizes = np.diff(self.first_modes)
        if self.round_trip:
            anchor = sizes[jobs].argmin()
            jobs = np.append(jobs[anchor:], jobs[: anchor + 1])
        fixed_costs = np.zeros(len(self.costs)) if self.extra_fixed_costs is None else self.extra_fixed_costs
        return Layers(self.costs, self.first_modes[jobs], sizes[jobs], fixed_costs, self.round_trip)

    def cheapest_route(self, jobs: Array, loop: CompiledLoop | None = None) -> Array:
        """Return the route with the best modes for an order of jobs. `loop` is passed on to `Layers.cheapest`."""
        if self.first_modes is None or not len(jobs):
            return self.route(jobs)
        route = self.layers(jobs).cheapest(loop)[: len(jobs)]
        place_of_first = int((self.jobs(route) == jobs[0]).argmax())
        return np.roll(route, -place_of_first)

    def relaxed(self) -> "Instance":
        """Return a relaxation with one mode for each job, in which an arc costs the least between any two modes."""
        if self.first_modes is None:
            return self
        costs = self.costs
        firsts = self.first_modes[:-1]
        least = np.minimum.reduceat(np.minimum.reduceat(costs.matrix, firsts), firsts, axis=1)
        np.fill_diagonal(least, 0)
        matrix = Matrix(least, costs.dtype, costs.whole, bool(costs.has_forbidden))
        return replace(self, costs=matrix, first_modes=None, fixed_costs=None)

    def with_unit_costs(self) -> "Instance":
        """Return a copy in which every allowed arc costs 1, for finding any order that avoids the forbidden ones."""
        values = np.where(self.costs.values == np.inf, np.inf, 1.0)
        np.fill_diagonal(values, 0)
        return replace(self, costs=Matrix(values, values.dtype, whole=True, has_forbidden=True), fixed_costs=None)


class Grade(NamedTuple):
    """The quality of an order, of which lower is better.

    Attributes:
        cost: The cost, which is infinite if the order is late or uses a forbidden arc.
        lateness: By how much the order misses the hard deadlines and the limits on loads.
    """

    cost: int | float
    lateness: float = 0.0

    def replaces(self, other: "Grade") -> bool:
        """Return whether an order of this grade replaces another as the best.

        Of two orders that are equally infeasible, the newer is taken, so that a search can move on.
        """
        return self < other or (self == other and self.cost == math.inf)


class Violation(NamedTuple):
    """A constraint that an order breaks.

    `text` is a format with a field for the name of each of the `jobs`. The field `family` is that of the first job.
    """

    text: str
    jobs: tuple[int, ...]


class Objective(NamedTuple):
    """Prices routes on the user's numbers, and checks them against the constraints of an instance."""

    instance: Instance

    def steps(self, route: Array) -> Array:
        """Return the cost of each arc, including a round trip's return. An infinite travel time forbids its arc."""
        stops = np.append(route, route[0]) if self.instance.round_trip else route
        steps = self.instance.costs.between(stops[:-1], stops[1:])
        schedule = self.instance.schedule
        if schedule and schedule.travel.costs.has_forbidden:
            steps = np.where(schedule.travel.between(stops[:-1], stops[1:]) == np.inf, np.inf, steps)
        return steps

    def cost(self, route: Array) -> int | float:
        """Return the cost, which is exact for whole numbers, correctly rounded for others, or infinite if forbidden."""
        return self._sum(self._arc_costs(route) + self._lateness_costs(route))

    def arc_and_lateness_costs(self, route: Array) -> tuple[int | float, int | float]:
        """Return the cost of the arcs, and the cost of the lateness."""
        return self._sum(self._arc_costs(route)), self._sum(self._lateness_costs(route))

    def lateness(self, route: Array) -> float:
        """Return by how much a route misses the hard deadlines and the limits on loads."""
        schedule = self.instance.schedule
        return 0.0 if schedule is None else schedule.lateness(route, self.instance.round_trip)

    def grade(self, route: Array) -> Grade:
        lateness = self.lateness(route)
        return Grade(math.inf if lateness else self.cost(route), lateness)

    def violation(self, route: Array) -> Violation | None:
        """Return the first end, rule, group or link that a route breaks, or None. The route may leave jobs out."""
        jobs = self.instance.jobs(route)
        for job, role in self.instance.fixed_ends:
            place = 0 if role == "start" else -1
            if job in jobs and jobs[place] != job:
                return Violation(f"the order must {role} with {{}}, not {{}}", (job, jobs[place]))
        broken = self.instance.rules.broken_by(jobs)
        if broken:
            return Violation("the order breaks the rule {} before {}", broken)
        return self.split_group(route) or self._broken_link(jobs)

    def split_group(self, route: Array) -> Violation | None:
        """Return the violation if a route comes back to a group that it has left, or else None."""
        if self.instance.groups is None:
            return None
        jobs = self.instance.jobs(route)
        groups = self.instance.groups[jobs]
        run_starts = np.flatnonzero(np.diff(groups, prepend=-1))
        first_runs = np.unique(groups[run_starts], return_index=True)[1]
        repeated_runs = np.setdiff1d(np.arange(len(run_starts)), first_runs)
        if not len(repeated_runs):
            return None
        back = run_starts[repeated_runs[0]]
        left = np.flatnonzero(groups[:back] == groups[back])[-1]
        text = "the order leaves the family {family!r} after {}, and comes back to it at {}"
        return Violation(text, (jobs[left], jobs[back]))

    def _broken_link(self, jobs: Array) -> Violation | None:
        links = self.instance.links
        if links is None:
            return None
        places = np.full(self.instance.n, -1)
        places[jobs] = np.arange(len(jobs))
        earlier = places[links.earlier]
        later = places[links.later]
        broken = np.flatnonzero((earlier >= 0) & (later >= 0) & (later != earlier + 1))
        if not len(broken):
            return None
        link = links.earlier[broken[0]], links.later[broken[0]]
        return Violation("the order breaks the rule {} directly before {}", link)

    def _arc_costs(self, route: Array) -> list[int | float]:
        """Return the costs of a route's arcs, of its modes, and of beginning with its first mode."""
        instance = self.instance
        costs = self.steps(route).tolist()
        if instance.fixed_costs is not None:
            costs += instance.fixed_costs[route].tolist()
        if instance.entry_costs is not None:
            costs.append(instance.entry_costs[route[0]].item())
        return costs

    def _lateness_costs(self, route: Array) -> list[float]:
        schedule = self.instance.schedule
        return [] if schedule is None else schedule.lateness_costs(route, self.instance.round_trip)

    def _sum(self, amounts: list[Any]) -> int | float:
        if self.instance.whole and math.inf not in amounts:
            return sum(map(int, amounts))
        return math.fsum(amounts)
