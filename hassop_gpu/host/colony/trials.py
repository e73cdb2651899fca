"""Trials: short annealings from orders of different shapes, before the long one goes on from the best of them.

The first trial is from the first order. The next few are from orders that are built anew, and the rest from the best
order with a large part rebuilt. A run that is too short for many trials ends them at once.
"""

from enum import Enum, auto

from .annealing import cooled

NEW_UNTIL, TRIALS_UNTIL = 0.15, 0.7  # the run's progress
FEWEST_TRIALS = 16
WORK_PER_NODE, CROWD_WORK_PER_NODE = 1200, 12_000  # of each colony, in one trial
HEAT_SHARE = 0.25


class Start(Enum):
    """What the colonies go on from, as a round begins."""

    OWN = auto()
    NEW = auto()
    REBUILT = auto()
    BEST = auto()  # the trials are over


class Trials:
    def __init__(self, hot: float, n: int, work: int, is_crowd: bool) -> None:
        """A colony does `work` in an iteration."""
        self._hot, self._length = HEAT_SHARE * hot, (CROWD_WORK_PER_NODE if is_crowd else WORK_PER_NODE) * n / work
        self._began = 0  # the iteration at which this trial did
        self._first_due: float | None = None  # the progress by which the first must be over

    def start_for(self, iteration: int, progress: float) -> Start:
        """`progress` is the run's, from 0 to 1."""
        if self._first_due is None:
            self._first_due = progress + TRIALS_UNTIL / FEWEST_TRIALS
        is_slow, is_over = self._began == 0 and progress > self._first_due, iteration - self._began >= self._length
        if is_slow or (is_over and progress >= TRIALS_UNTIL):
            return Start.BEST
        if not is_over:
            return Start.OWN
        self._began = iteration
        return Start.NEW if progress < NEW_UNTIL else Start.REBUILT

    def schedule(self, iterations: range) -> tuple[int, int]:
        """A round's heat and cooling."""
        shares = ((iteration - self._began) / self._length for iteration in (iterations.start, iterations.stop))
        first, last = (cooled(self._hot, share) for share in shares)
        return first, (first - last) // max(len(iterations), 1)
