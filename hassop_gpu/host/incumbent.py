"""A run's best order and bound in the user's terms, and their history."""

import math
from fractions import Fraction

import numpy as np

from ..arrays import Array
from ..bounds.cheapest_arcs import plain_bound
from ..bounds.prover import Prover
from ..model.instance import Grade, Instance
from ..result import Progress, gap_between
from ..runtime.clock import Clock

FLOAT_TOLERANCE = 1e-9  # a proof on fractional costs holds to this share of the order's summed magnitudes
SUM_TOLERANCE = 1e-11


class Incumbent:
    def __init__(self, instance: Instance, route: Array, clock: Clock) -> None:
        self._instance = instance
        self._clock = clock
        self._history: list[Progress] = []
        self.route = route
        self.grade = Grade(math.inf, math.inf)
        self.bound: int | float = -math.inf

    @property
    def cost(self) -> int | float:
        return self.grade.cost

    def offer(self, route: Array, grade: Grade) -> bool:
        """Returns whether it is a better order that is feasible."""
        is_better = grade.cost < self.cost
        if grade.replaces(self.grade):
            self.route, self.grade = route, grade
            self._note()
        return is_better

    def raise_bound(self, bound: int | float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._note()

    def ensure_bound(self) -> None:
        if self.bound == -math.inf:
            self.bound = self.rounded_down(plain_bound(self._instance))

    def rounded_down(self, bound: Fraction) -> int | float:
        if self._instance.whole:
            return math.ceil(bound)
        return float(bound) - 4 * math.ulp(float(bound)) if bound else 0.0

    def within_rounding(self, bound: Fraction) -> int | float:
        """With fractions, a bound that only rounding keeps from the cost meets it."""
        is_met = (
            not self._instance.whole and self.cost < math.inf and bound >= self.cost - SUM_TOLERANCE * abs(self.cost)
        )
        return self.cost if is_met else self.rounded_down(bound)

    def is_within(self, gap: float | None) -> bool:
        """Whether the order is proved to be so near the optimum."""
        is_known = self.cost < math.inf and self.bound > -math.inf and not self._instance.lacks_modes
        return gap is not None and is_known and gap_between(self.cost, self.bound) <= gap

    def bound_from(self, prover: Prover) -> int | float:
        """The prover's bound in the user's numbers. With fractions, a proof within rounding of the cost meets it."""
        exact = prover.user_bound
        if prover.proved and not self._instance.whole and self.cost < math.inf:
            magnitude = float(np.abs(self._instance.objective.steps(self.route)).sum())
            slack = min(float(prover.resolution), FLOAT_TOLERANCE * magnitude) + 4 * math.ulp(self.cost)
            if exact + Fraction(slack) >= self.cost:
                return self.cost
        return self.rounded_down(exact)

    def history(self) -> list[Progress]:
        """Moments before the first bound show that one."""
        first = next((point.lower_bound for point in self._history if point.lower_bound > -math.inf), self.bound)
        return [
            point._replace(lower_bound=min(first, self.cost)) if point.lower_bound == -math.inf else point
            for point in self._history
        ]

    def _note(self) -> None:
        if self.cost < math.inf:
            self._history.append(Progress(self._clock.seconds(), self.cost, min(self.bound, self.cost)))
