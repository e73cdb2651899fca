"""The solver's view of a problem: costs and rules by number, with no names."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from .costs import Costs, Matrix
from .layers import Layers, Loop
from .objective import Objective
from .rules import Rules
from .schedule import Schedule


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
        return Objective(self, self.groups)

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
