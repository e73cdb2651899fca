"""The repair of a cheap order in which a few jobs are late.

Lateness is made dearer only slowly, so the cheapest way to mend it is the first that pays.
"""

from ...kernels.time_windows.ant import MOST_PENALTY_WEIGHT
from .parameters import Parameters


class Repair:
    def __init__(self, tuned: Parameters, n: int) -> None:
        self._tuned = tuned
        self._length = tuned.repair_length * n / tuned.draws
        self._began: float | None = None  # the run's progress then
        self._share = 0.0

    def least_penalty_weight(self, iteration: int, progress: float, is_late: bool) -> int:
        """It stops falling once an order on time has been found. It is 0 if the repair has failed."""
        self._began = progress if self._began is None else self._began
        of_run = (progress - self._began) / max(1 - self._began, 1e-9) / self._tuned.repair_share
        self._share = max(of_run, iteration / self._length) if is_late else self._share
        return 0 if self._share >= 1 else round(MOST_PENALTY_WEIGHT * self._tuned.repair_fall**self._share)
