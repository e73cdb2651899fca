"""When a run stops, and how far along it is."""

from collections.abc import Callable

from ...options import Options
from ..compiler import Clock

BOUND_SHARE = 0.15  # of the time limit
BOUND_CELLS = 1 << 31  # read by the assignment solver, where work is counted
CLOCK_TAKES_OVER = 0.3  # a repeatable run follows the clock only if it would otherwise overrun from here on


class Limits:
    def __init__(self, options: Options, clock: Clock, solutions_per_iteration: int) -> None:
        self.clock, self.repeatable = clock, options.repeatable
        self.seconds, self._options = options.time_limit, options
        self._by_solutions = (
            None if options.max_solutions is None else -(-options.max_solutions // solutions_per_iteration)
        )
        counts = [count for count in (options.iterations, self._by_solutions) if count is not None]
        self.iterations = min(counts, default=None)

    def time_used(self) -> float:
        """As a share of the limit."""
        return 0.0 if self.seconds is None else self.clock.seconds() / self.seconds if self.seconds else 1.0

    def progress(self, iteration: int) -> float:
        """From 0 to 1; it stays 0 in a run whose length is not known."""
        used = self.time_used()
        if self.repeatable:
            used = (used - CLOCK_TAKES_OVER) / (1 - CLOCK_TAKES_OVER)
        return min(1.0, max(used, iteration / self.iterations if self.iterations else 0.0))

    def last_iteration(self, improved_at: int) -> int:
        """The iteration at which a counted limit will be met, unless the cost improves."""
        stall = self._options.no_improvement
        return min(
            2**62 if self.iterations is None else self.iterations, 2**62 if stall is None else improved_at + stall
        )

    def bound_budget(self) -> Callable[[int], bool]:
        if self.repeatable:
            return lambda cells: cells < BOUND_CELLS and self.time_used() < CLOCK_TAKES_OVER
        until = self.time_used() + BOUND_SHARE
        return lambda cells: self.time_used() < until

    def met(self, cost: float, iteration: int | None, improved_at: int) -> str | None:
        """The limit that is met, if any. `iteration` is None while counted limits do not apply."""
        if self._options.target is not None and cost <= self._options.target:
            return "target"
        if iteration is not None and iteration >= self.last_iteration(improved_at):
            if iteration == self._options.iterations:
                return "iterations"
            return "max_solutions" if iteration == self._by_solutions else "no_improvement"
        return "time_limit" if self.time_used() >= 1 else None
