"""How many iterations lie between two looks at the clock."""

from .limits import Limits

ROUND_SECONDS = 0.016
SHORTEST_ROUND = 0.002  # the host needs a few tenths of a millisecond for each
SECONDS_PER_JOB = 2e-6  # and some time for each job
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
        each = max(now - self._began, 1e-6) / self._size if self._size else self._aim
        aim = min(self._aim, max((limits.seconds or 0) - now, 0))
        self._size, self._began = min(max(1, round(aim / each)), 8 * self._size + 1, 4096), now
        self.seconds = aim if self._size > 1 else min(max(aim, 0.9 * each), 0.05)
        return self._size
