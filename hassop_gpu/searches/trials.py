"""Trials are restarts: short annealings from different orders, before the long one goes on from the best of them.

They pay where rules link distant jobs, since good orders then differ in their overall shape, which steps seldom change.
The first trial begins from the first orders. The next few begin from orders that are built from nothing, and the rest
from the best order with a part of it rebuilt. A run that is too short for many trials ends them at once.
"""

from enum import Enum, auto
from typing import NamedTuple

from ..construct.insertion import PrecedenceComponents
from .temperature import Cooling


class Restart(Enum):
    """The orders from which the colonies go on as a round begins."""

    NONE = auto()  # They keep their own.
    NEW = auto()
    REBUILT = auto()
    BEST = auto()


class TrialParameters(NamedTuple):
    """The tuned numbers of the trials. Times are shares of the run."""

    trials_until: float
    rebuilt_shares: tuple[float, float]  # The range of the share of the jobs that are taken out of the best order.
    new_until: float = 0.15  # Until then, trials begin from new orders.
    fewest_trials: int = 16  # If fewer would fit, there are none.


class Trials:
    """The state of a run's trials."""

    def __init__(self, components: PrecedenceComponents, parameters: TrialParameters, cooling: Cooling) -> None:
        self.components = components
        self.parameters = parameters
        self.cooling = cooling  # This is the schedule of the current trial.
        self.are_over = False
        self._first_deadline: float | None = None  # The progress by which the first trial must have ended.

    def advance(self, iteration: int, progress: float) -> Restart:
        """Move on to the round that begins at this iteration and progress of the run, and return how it begins."""
        if self._first_deadline is None:
            self._first_deadline = progress + self.parameters.trials_until / self.parameters.fewest_trials
        is_first_trial = self.cooling.began == 0
        if is_first_trial and progress > self._first_deadline:
            self.are_over = True
            return Restart.NONE
        if iteration - self.cooling.began < self.cooling.length:
            return Restart.NONE
        if progress >= self.parameters.trials_until:
            self.are_over = True
            return Restart.BEST
        self.cooling.began = iteration
        return Restart.NEW if progress < self.parameters.new_until else Restart.REBUILT
