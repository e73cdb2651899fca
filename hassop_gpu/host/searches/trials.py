"""Trials: short annealings from orders of different shapes, before the long one goes on from the best of them.

The first trial is from the first orders. The next few may be from orders that are built anew, and the rest from the
best order with a part rebuilt. A run that is too short for many trials ends them at once.
"""

from enum import Enum, auto
from typing import NamedTuple

from ..construct.ties import Ties
from .annealing import short_schedule

FEWEST_TRIALS = 16


class Start(Enum):
    """What the colonies go on from, as a round begins."""

    OWN = auto()
    NEW = auto()
    REBUILT = auto()
    BEST = auto()


class Recipe(NamedTuple):
    new_until: float  # the run's progress
    trials_until: float
    least_share: float  # of the jobs, whose ties are taken out
    most_share: float


class Trials:
    def __init__(self, ties: Ties, recipe: Recipe, iterations: float, hot: float, cold: float) -> None:
        """Each takes so many iterations."""
        self.ties, self.recipe, self.length, self._hot, self._cold = ties, recipe, iterations, hot, cold
        self.are_over = False
        self._began = 0  # the iteration at which this trial did
        self._first_due: float | None = None  # the progress by which the first must be over

    def start_for(self, iteration: int, progress: float) -> Start:
        """`progress` is the run's, from 0 to 1."""
        if self._first_due is None:
            self._first_due = progress + self.recipe.trials_until / FEWEST_TRIALS
        is_slow, is_over = self._began == 0 and progress > self._first_due, iteration - self._began >= self.length
        self.are_over = is_slow or (is_over and progress >= self.recipe.trials_until)
        if self.are_over:
            return Start.OWN if is_slow else Start.BEST
        if not is_over:
            return Start.OWN
        self._began = iteration
        return Start.NEW if progress < self.recipe.new_until else Start.REBUILT

    def schedule(self, iterations: range) -> tuple[int, int]:
        """A round's heat and cooling."""
        return short_schedule(self._hot, self._cold, self._began, self.length, iterations)
