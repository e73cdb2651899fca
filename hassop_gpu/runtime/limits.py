"""When a run stops, and how far along it is."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..options import Options
from . import interrupts
from .clock import Clock

BOUND_SHARE = 0.15  # of the time limit
BOUND_CELLS = 1 << 31  # read by the assignment solver, where work is counted
CLOCK_TAKES_OVER = 0.3  # a repeatable run follows the clock only if it would otherwise overrun from here on
FIRST_STEP_SECONDS = 0.005  # a shorter limit waits so long for the search, since a small set-up may take all of it
NEVER = 1 << 62


@dataclass
class Counts:
    iterations: int = 0
    solutions: int = 0
    improved_at: int = 0  # the iteration
    improved_when: float = 0.0  # and the time
    states: int = 0  # of the beam


class Limits:
    def __init__(self, options: Options, clock: Clock, repeatable: bool = False, expected: int | None = None) -> None:
        """The last two are for a stack, whose ants keep some counted limits themselves: it `expected` iterations."""
        self.options = options
        self.clock = clock
        self.counts = Counts()
        self.repeatable = repeatable or options.repeatable
        self.seconds, self.iterations = options.time_limit, options.iterations
        self.watch_the_cost = {options.target, options.gap, options.stall, options.no_improvement} != {None}
        self._expected = expected

    def up_to(self, share: float) -> "Limits":
        """Those of the run's first part. They count along with these."""
        options = self.options
        shorter = replace(
            options,
            time_limit=options.time_limit and options.time_limit * share,
            iterations=options.iterations and int(options.iterations * share),
            max_solutions=options.max_solutions and int(options.max_solutions * share),
        )
        part = Limits(shorter, self.clock)
        part.counts = self.counts
        return part

    def is_overdue(self) -> bool:
        return self._is_time_up() or interrupts.requested()

    def note_improvement(self, iteration: int) -> None:
        self.counts.improved_at, self.counts.improved_when = iteration, self.clock.seconds()

    def time_used(self) -> float:
        """The share of the time limit that has passed."""
        return 0.0 if self.seconds is None else self.clock.seconds() / self.seconds if self.seconds else 1.0

    def length(self, most_solutions: int) -> int | None:
        """The iterations that a counted run is expected to take, if each makes at most so many solutions."""
        counts, wanted = self.counts, self.options.max_solutions
        if wanted is None:
            return min(self._expected, self.iterations or NEVER) if self._expected else self.iterations
        each = counts.solutions / counts.iterations if counts.iterations else most_solutions
        return min(int(wanted / max(each, 1)) + 1, NEVER if self.iterations is None else self.iterations)

    def progress(self, iterations: int = 0, seconds: float = 0.0) -> float:
        """How far along the run will be after so much more, from 0 to 1. It stays 0 if its length is not known."""
        used, length = self.time_used() + (seconds / self.seconds if self.seconds else 0), self.length(1)
        if self.repeatable:
            used = (self.time_used() - CLOCK_TAKES_OVER) / (1 - CLOCK_TAKES_OVER)
        return min(1.0, max(used, (self.counts.iterations + iterations) / length if length else 0.0))

    def iterations_left(self, most_solutions: int) -> int:
        """No counted limit can be met in fewer."""
        counts, options = self.counts, self.options
        if options.ends_with_pass:
            return 0
        return min(
            NEVER if options.iterations is None else options.iterations - counts.iterations,
            NEVER
            if options.no_improvement is None
            else counts.improved_at + options.no_improvement - counts.iterations,
            NEVER if options.max_solutions is None else -((counts.solutions - options.max_solutions) // most_solutions),
        )

    def bound_budget(self) -> Callable[[int], bool]:
        if self.repeatable:
            return lambda cells: cells < BOUND_CELLS and self.time_used() < CLOCK_TAKES_OVER
        until = self.time_used() + BOUND_SHARE
        return lambda cells: self.time_used() < until

    def met(self, cost: float, counted: bool) -> str | None:
        """The limit that is met, if any. Counted limits only apply between rounds."""
        counts, options = self.counts, self.options
        if options.target is not None and cost <= options.target:
            return "target"
        if counted and options.ends_with_pass:
            return "beam_width"
        if counted and self.repeatable:
            for name, count in (
                ("iterations", counts.iterations),
                ("max_solutions", counts.solutions),
                ("no_improvement", counts.iterations - counts.improved_at),
            ):
                if (limit := getattr(options, name)) is not None and count >= limit:
                    return name
        if self._is_time_up():
            return "time_limit"
        if options.stall is None or not counts.iterations:
            return None
        return "stall" if self.clock.seconds() - counts.improved_when >= options.stall else None

    def _is_time_up(self) -> bool:
        if self.seconds is None:
            return False
        awaits_search = self.seconds > 0 and not (self.counts.iterations or self.counts.states)
        return self.clock.seconds() >= max(self.seconds, FIRST_STEP_SECONDS if awaits_search else 0)
