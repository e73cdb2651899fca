"""The solver's view of a problem: costs and rules by number, with no names."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .costs import Costs, Matrix
from .rules import Rules


@dataclass(frozen=True, eq=False)
class Instance:
    """Each job has one or more *ways*, which index the costs. A *route* is an array of the ways taken, in order."""

    costs: Costs
    rules: Rules
    start: int | None = None
    end: int | None = None
    round_trip: bool = False
    first_ways: Array | None = None  # job j has the ways from [j] up to [j + 1]; None if each has one, of its number
    tolls: Array | None = None  # paid for taking a way

    @property
    def n(self) -> int:
        return self.rules.n

    def jobs(self, route: Array) -> Array:
        return route if self.first_ways is None else np.searchsorted(self.first_ways, route, "right") - 1

    def route(self, jobs: Array) -> Array:
        """Each job in its first way."""
        return jobs if self.first_ways is None else self.first_ways[jobs]

    def relaxed(self) -> "Instance":
        """With one way for each job, and no order dearer than here: an arc costs the least between any two ways."""
        if self.first_ways is None:
            return self
        costs, firsts = self.costs, self.first_ways[:-1]
        least = np.minimum.reduceat(np.minimum.reduceat(costs.matrix, firsts), firsts, 1)
        np.fill_diagonal(least, 0)
        matrix = Matrix(least, costs.dtype, costs.whole, bool(costs.has_forbidden))
        return replace(self, costs=matrix, first_ways=None, tolls=None)

    def steps(self, route: Array) -> Array:
        """The cost of each arc, the way back included."""
        stops = np.append(route, route[0]) if self.round_trip else route
        return self.costs.between(stops[:-1], stops[1:])

    def cost(self, route: Array) -> int | float:
        """Exact for whole numbers, and correctly rounded for others."""
        steps = self.steps(route).tolist() + ([] if self.tolls is None else self.tolls[route].tolist())
        if self.costs.dtype.kind == "i":
            return sum(steps)
        return sum(map(int, steps)) if self.costs.whole and math.inf not in steps else math.fsum(steps)
