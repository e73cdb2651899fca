"""Trials: short annealings from orders of different shapes, before the long one goes on from the best of them.

The first trial is from the first orders. The next few may be from orders that are built anew, and the rest from the
best order with a part rebuilt. A run that is too short for many trials ends them at once.
"""

from enum import Enum, auto
from typing import NamedTuple

from ..construct.insertion import Ties
from .temperature import Cooling


class Start(Enum):
    """What the colonies go on from, as a round begins."""

    OWN = auto()
    NEW = auto()
    REBUILT = auto()
    BEST = auto()


class Recipe(NamedTuple):
    trials_until: float  # the run's progress
    rebuilt_shares: tuple[float, float]  # the range: of the jobs, whose ties are taken out
    new_until: float = 0.15
    fewest_trials: int = 16


class Trials:
    def __init__(self, ties: Ties, recipe: Recipe, annealing: Cooling) -> None:
        self.ties = ties
        self.recipe = recipe
        self.annealing = annealing  # of the trial under way
        self.are_over = False
        self._first_due: float | None = None  # the progress by which the first must be over

    def start_for(self, iteration: int, progress: float) -> Start:
        """`progress` is the run's, from 0 to 1."""
        if self._first_due is None:
            self._first_due = progress + self.recipe.trials_until / self.recipe.fewest_trials
        is_slow = self.annealing.began == 0 and progress > self._first_due
        is_over = iteration - self.annealing.began >= self.annealing.length
        self.are_over = is_slow or (is_over and progress >= self.recipe.trials_until)
        if self.are_over:
            return Start.OWN if is_slow else Start.BEST
        if not is_over:
            return Start.OWN
        self.annealing.began = iteration
        return Start.NEW if progress < self.recipe.new_until else Start.REBUILT
