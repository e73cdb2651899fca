"""How many iterations lie between two looks at the clock."""

import math

from .limits import Limits

ROUND_SECONDS = 0.016
SHORTEST_ROUND = 0.003  # the host needs a few tenths of a millisecond for each
SECONDS_PER_JOB = 2e-6  # and some time for each job
SECONDS_PER_STEP = 1e-6  # of the shortest kind; it sizes the first round of a hurried run
FEWEST_ROUNDS = 32


class Rounds:
    def __init__(self, limits: Limits, n: int) -> None:
        self._limits = limits
        usual = max(ROUND_SECONDS, n * SECONDS_PER_JOB)
        self._aim = min(usual, max((limits.seconds or 1) / FEWEST_ROUNDS, SHORTEST_ROUND, usual - ROUND_SECONDS))
        self._size, self._began = 0, 0.0
        self.seconds = self._aim  # what the coming round should take

    def next(self, counted: int, most_solutions: int) -> int:
        """`counted` is the number in a repeatable run."""
        limits, now = self._limits, self._limits.clock.seconds()
        if limits.repeatable:
            size = max(1, min(counted, (limits.length(most_solutions) or 2**62) // FEWEST_ROUNDS))
            return min(size, limits.iterations_left(most_solutions))
        left = max((limits.seconds or 0) - now, 0)
        aim = left if left < 1.5 * self._aim else self._aim
        if self._size:
            each = max(now - self._began, 1e-6) / self._size
            self._size = min(max(1, math.ceil(aim / each)), 8 * self._size + 8, 4096)
        else:
            each, self._size = aim, 1 + int(limits.hurried and aim / (most_solutions * SECONDS_PER_STEP))
        self._began, self.seconds = now, aim if self._size > 1 else min(max(aim, 0.9 * each), 0.05)
        return self._size
