"""The incumbent: a run's best order and best lower bound, in the user's numbers, and their history."""

import math
from fractions import Fraction

import numpy as np

from ..arrays import Array
from ..bounds.cheapest_arcs import cheapest_arcs_bound
from ..bounds.prover import Prover
from ..model.instance import Grade, Instance
from ..result import Progress, gap_between
from ..runtime.clock import Clock
from .budget import Counts

PROOF_TOLERANCE = 1e-9  # A proof on fractional costs holds to this share of the sum of the arcs' magnitudes.
SUM_TOLERANCE = 1e-11  # Rounding can change a sum of fractional costs by this share of it.


class Incumbent:
    """Keeps the best route. Until one is feasible, that is the least late one, and the cost is infinite."""

    def __init__(self, instance: Instance, route: Array, clock: Clock, counts: Counts) -> None:
        self.instance = instance
        self.route = route
        self.grade = Grade(math.inf, math.inf)
        self.bound: int | float = -math.inf
        self._clock = clock
        self._counts = counts
        self._history: list[Progress] = []

    @property
    def cost(self) -> int | float:
        return self.grade.cost

    @property
    def is_optimal(self) -> bool:
        return self.cost <= self.bound and self.cost < math.inf

    def offer(self, route: Array, grade: Grade, age: int = 0) -> None:
        """Keep a route that was found `age` iterations ago, if it is better than the best so far."""
        if grade.replaces(self.grade):
            self.route = route
            self.grade = grade
            self._record(age)

    def raise_bound(self, bound: int | float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._record()

    def ensure_bound(self) -> None:
        """Take the sum of each job's cheapest arc as the bound, if there is none yet."""
        if self.bound == -math.inf:
            self.bound = self._rounded_safely(cheapest_arcs_bound(self.instance))

    def within_rounding(self, bound: Fraction) -> int | float:
        """Convert an exact bound to the user's numbers. It meets a fractional cost if only rounding parts them."""
        if self._has_fractional_cost and bound >= self.cost - SUM_TOLERANCE * abs(self.cost):
            return self.cost
        return self._rounded_safely(bound)

    def bound_from(self, prover: Prover) -> int | float:
        """Return the prover's bound in the user's numbers. A proof within rounding of a fractional cost meets it."""
        exact = prover.user_bound
        if prover.proved and self._has_fractional_cost:
            magnitude = float(np.abs(self.instance.objective.steps(self.route)).sum())
            tolerance = min(float(prover.resolution), PROOF_TOLERANCE * magnitude) + 4 * math.ulp(self.cost)
            if exact + Fraction(tolerance) >= self.cost:
                return self.cost
        return self._rounded_safely(exact)

    def is_within(self, gap: float | None) -> bool:
        """Return whether the best order is proved to be within this gap of the optimum."""
        is_known = self.cost < math.inf and self.bound > -math.inf and not self.instance.lacks_modes
        return gap is not None and is_known and gap_between(self.cost, self.bound) <= gap

    def history(self) -> list[Progress]:
        """Return each change of the cost or the bound. Entries from before the first bound show that bound."""
        bounds = (point.lower_bound for point in self._history if point.lower_bound > -math.inf)
        first_bound = min(next(bounds, self.bound), self.cost)
        return [point.with_bound(first_bound) if point.lower_bound == -math.inf else point for point in self._history]

    @property
    def _has_fractional_cost(self) -> bool:
        return not self.instance.whole and self.cost < math.inf

    def _rounded_safely(self, bound: Fraction) -> int | float:
        """Convert an exact bound to a number that no order's cost is below."""
        if self.instance.whole:
            return math.ceil(bound)
        return float(bound) - 4 * math.ulp(float(bound)) if bound else 0.0

    def _record(self, age: int = 0) -> None:
        """Add an entry to the history. The solutions of an earlier iteration are counted as if all had equally many."""
        if self.cost == math.inf:
            return
        counts = self._counts
        iteration = max(counts.iterations - age, self._history[-1].iteration if self._history else 0)
        solutions = counts.solutions * iteration // max(counts.iterations, 1)
        solutions = max(solutions, self._history[-1].solutions if self._history else 0)
        bound = min(self.bound, self.cost)
        self._history.append(Progress(self._clock.seconds(), self.cost, bound, iteration, solutions))
