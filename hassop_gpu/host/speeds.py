"""How long an activity's work takes on a resource.

The model is `seconds = latency * steps + work / throughput`. A step is a part of the work that must end before the
next begins, such as a layer of the beam. On a GPU each one costs some launches, however little work it holds.
"""

import math
from typing import NamedTuple

LEAST_WORKING_SHARE = 0.2  # At least this share of a slice's time is put down to its work, and not to latency.


class Effort(NamedTuple):
    """An amount of work, in the activity's own unit, and the number of sequential steps in it."""

    work: float = 0
    steps: float = 0

    def plus(self, other: "Effort", times: int = 1) -> "Effort":
        return Effort(self.work + times * other.work, self.steps + times * other.steps)


class Speed:
    """A speed that never changes. Counted runs use it, so that they do not depend on the machine."""

    def __init__(self, throughput: float) -> None:
        self.throughput = throughput
        self.latency = 0.0
        self.is_measured = False

    def seconds_for(self, effort: Effort) -> float:
        return self.latency * effort.steps + effort.work / self.throughput

    def work_in(self, seconds: float, steps: float = 0) -> float:
        """Return the work that fits into `seconds`, if it is spread over `steps` steps."""
        return max(seconds - self.latency * steps, 0) * self.throughput

    def record(self, effort: Effort, seconds: float) -> float:
        """Take note of a slice that took `seconds`, and return the time for which it is charged."""
        return self.seconds_for(effort)


class MeasuredSpeed(Speed):
    """A speed that starts from a guess, and then follows the slices of about the last `window` seconds."""

    def __init__(self, throughput: float, window: float) -> None:
        super().__init__(throughput)
        self._window = window
        self._work = 0.0
        self._seconds = 0.0

    def record(self, effort: Effort, seconds: float) -> float:
        """Update the speed, and return `seconds`.

        The latency stays 0 until a slice with steps but no work has measured it. From then on, it is the shortest
        time that any slice has taken for a step.
        """
        is_probe = effort.steps > 0 and effort.work == 0
        if is_probe or (self.latency and effort.steps):
            self.latency = min(self.latency or math.inf, seconds / effort.steps)
        if effort.work and seconds:
            decay = math.exp(-seconds / self._window)
            working_seconds = max(seconds - self.latency * effort.steps, LEAST_WORKING_SHARE * seconds)
            self._work = decay * self._work + effort.work
            self._seconds = decay * self._seconds + working_seconds
            self.throughput = self._work / self._seconds
            self.is_measured = True
        return seconds
