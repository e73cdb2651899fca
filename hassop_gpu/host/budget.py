"""The budget of a run: when it stops, how far along it is, and in what unit its time is shared.

A *timed* run has a time limit and no limit on iterations or solutions. It measures seconds. Any other run is *counted*,
and must give the same order on every machine. It therefore converts counted work to *nominal* seconds at fixed speeds,
and shares those. The scheduler and the activities see seconds in both cases.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from ..options import DEFAULT_SECONDS, Options
from ..runtime import interrupts
from ..runtime.clock import Clock
from ..searches.search import NEVER, Span
from .activity import Resource, Slice
from .speeds import MeasuredSpeed, Speed

SLICE_SECONDS = 0.016
SHORTEST_SLICE = 0.002  # Python needs about a tenth of this for each round.
SECONDS_PER_RUN = 0.0004  # Python needs about half of this for each run that shares a launch.
SECONDS_PER_JOB = 1e-6  # Taking in an order costs time for each of its jobs.
FEWEST_SLICES = 32  # The temperature and the shares change only between slices, so a run needs enough of them.
FEWEST_SHARED_SLICES = 8  # The runs of a batch on a GPU make do with fewer.
MOST_GROWTH = 8  # A round is at most this many times as long as the last, since early speeds are rough.
SPEED_WINDOW = 3  # A measured speed follows about this many slices.
FIRST_STEP_SECONDS = 0.005  # A shorter limit waits this long for the search, since set-up may take all of it.
ASSIGNMENT_CELLS = 1 << 31  # In a counted run, it may read this many cells.
ITERATIONS_PER_SECOND = 5000  # This is the nominal speed of the ants.
CLOCK_TAKES_OVER = 0.3  # A counted run with a time limit follows the clock only after this share of the limit.


@dataclass
class Counts:
    """The work that a run has done."""

    iterations: int = 0
    queued_iterations: int = 0  # These have been planned, but not yet reported.
    solutions: int = 0
    beam_states: int = 0
    improved_at_iteration: int = 0
    improved_at_seconds: float = 0.0


class Budget(ABC):
    """The limits of a run. Use `budget_for` to get the kind that suits the options."""

    is_counted: ClassVar[bool]
    least_search_share: ClassVar[float]  # The ants get at least this share of the machine.

    def __init__(self, options: Options, clock: Clock) -> None:
        self.options = options
        self.clock = clock
        self.counts = Counts()

    @property
    def watches_cost(self) -> bool:
        """Whether a limit depends on the best cost, so that each improvement must reach the host at once."""
        options = self.options
        return any(limit is not None for limit in (options.target, options.gap, options.stall, options.no_improvement))

    def first_part(self, share: float) -> Self:
        """Return the budget of the first `share` of the run. It has the same clock and the same counts."""
        options = self.options
        part = copy.copy(self)
        part.options = replace(
            options,
            time_limit=options.time_limit and options.time_limit * share,
            iterations=options.iterations and int(options.iterations * share),
            max_solutions=options.max_solutions and int(options.max_solutions * share),
        )
        return part

    def note_improvement(self, age: int = 0) -> None:
        """Record that the best order was found `age` iterations ago."""
        counts = self.counts
        counts.improved_at_iteration = max(counts.iterations - age, counts.improved_at_iteration)
        counts.improved_at_seconds = self.clock.seconds()

    def time_used(self) -> float:
        """Return the share of the time limit that has passed, or 0 if there is no such limit."""
        limit = self.options.time_limit
        if limit is None:
            return 0.0
        return self.clock.seconds() / limit if limit else 1.0

    def is_overdue(self) -> bool:
        return self._is_time_up() or interrupts.requested()

    def reason_to_stop(self, cost: float, counts_apply: bool) -> str | None:
        """Return the name of the limit that is met, if any. Counted limits are tested only if `counts_apply`."""
        options = self.options
        if options.target is not None and cost <= options.target:
            return "target"
        if counts_apply and (reason := self._count_reached()):
            return reason
        if self._is_time_up():
            return "time_limit"
        if options.stall is None or not self.counts.iterations:
            return None
        has_stalled = self.clock.seconds() - self.counts.improved_at_seconds >= options.stall
        return "stall" if has_stalled else None

    @abstractmethod
    def progress(self) -> float:
        """Return how far along the run is, from 0 to 1. It stays 0 if the run's length is not known."""

    def share_spent(self) -> float:
        """Return the run's progress. If its length is not known, take that to be the default time limit."""
        return self.elapsed() / DEFAULT_SECONDS if self.options.is_open_ended else self.progress()

    @abstractmethod
    def elapsed(self) -> float:
        """Return the seconds that the run has taken."""

    @abstractmethod
    def seconds_left(self, until: float = 1.0) -> float:
        """Return the seconds before the run reaches the progress `until`. In a counted run, they are the ants' own."""

    @abstractmethod
    def seconds_for_share(self, share: float, until: float) -> float:
        """Return the seconds that an activity with this share gets before the run reaches the progress `until`."""

    @abstractmethod
    def slice_seconds(self, runs: int = 1) -> float:
        """Return the usual length of a slice, if `runs` runs share the back end's launches."""

    @abstractmethod
    def longest_step(self, runs: int) -> float:
        """Return the most time that one step of the scheduler shares out, however long its round is."""

    @abstractmethod
    def head_start(self) -> float:
        """Return the time for which a new activity gets its share in advance."""

    @abstractmethod
    def parallelism(self, threads: float) -> float:
        """Return the number of threads to plan for, on a back end that is worth `threads`."""

    @abstractmethod
    def new_speed(self, nominal: float) -> Speed:
        """Return the object that converts an activity's work to seconds."""

    @abstractmethod
    def next_span(self, granted: Slice, sizes: "RoundSizes") -> Span | None:
        """Size the ants' next round to fill a slice. Return None if a report has to arrive first."""

    @abstractmethod
    def assignment_allowance(self, share: float) -> Callable[[int], bool]:
        """Return a test of whether the assignment solver may go on, given the cells that it has read.

        In a timed run, it may take this share of the limit.
        """

    def _count_reached(self) -> str | None:
        return None

    def _is_time_up(self) -> bool:
        limit = self.options.time_limit
        if limit is None:
            return False
        if limit > 0 and not (self.counts.iterations or self.counts.beam_states):
            limit = max(limit, FIRST_STEP_SECONDS)
        return self.clock.seconds() >= limit

    def _span(self, size: int, first_progress: float, last_progress: float) -> Span:
        first = self.counts.iterations + self.counts.queued_iterations
        return Span(range(first, first + size), (min(first_progress, 1.0), min(last_progress, 1.0)))


@dataclass(frozen=True)
class RoundSizes:
    """What limits the length of the ants' next round.

    Attributes:
        longest: The most iterations in any round.
        counted: The iterations in a round of a counted run.
        previous: The iterations in the last round.
        solutions_per_iteration: The most solutions that one iteration can make.
    """

    longest: int
    counted: int
    previous: int
    solutions_per_iteration: int


class TimedBudget(Budget):
    """The budget of a run that only the clock paces."""

    is_counted = False
    least_search_share = 0.03

    def __init__(self, options: Options, clock: Clock, jobs: int = 0) -> None:
        super().__init__(options, clock)
        self._shortest_slice = max(SHORTEST_SLICE, jobs * SECONDS_PER_JOB)

    @property
    def _limit(self) -> float:
        return self.options.time_limit or 0.0

    def progress(self) -> float:
        return min(self.time_used(), 1.0)

    def elapsed(self) -> float:
        return self.clock.seconds()

    def seconds_left(self, until: float = 1.0) -> float:
        return until * self._limit - self.clock.seconds()

    def seconds_for_share(self, share: float, until: float) -> float:
        return share * self.seconds_left(until)

    def slice_seconds(self, runs: int = 1) -> float:
        alone = min(SLICE_SECONDS, self._limit / FEWEST_SLICES)
        shared = min(runs * SECONDS_PER_RUN, self._limit / FEWEST_SHARED_SLICES)
        return max(alone, shared, self._shortest_slice)

    def longest_step(self, runs: int) -> float:
        return 2 * self.slice_seconds(runs)

    def head_start(self) -> float:
        return self.slice_seconds()

    def parallelism(self, threads: float) -> float:
        return threads

    def new_speed(self, nominal: float) -> Speed:
        return MeasuredSpeed(nominal, SPEED_WINDOW * self.slice_seconds())

    def next_span(self, granted: Slice, sizes: RoundSizes) -> Span | None:
        speed = granted.speeds[Resource.BACKEND]
        queued = self.counts.queued_iterations
        if not speed.is_measured:
            return None if queued else self._span(1, self.progress(), self.progress())
        iterations_per_second = speed.throughput * granted.shares[Resource.BACKEND]
        left = self.seconds_left() * iterations_per_second - queued
        if left <= 0 and queued:
            return None
        wanted = granted.seconds * speed.throughput
        if left < 1.5 * wanted:  # The last round takes all that is left.
            wanted = left
        size = max(min(round(wanted), MOST_GROWTH * (sizes.previous + 1), sizes.longest), 1)
        iterations_in_run = (self._limit or math.inf) * iterations_per_second
        first = self.time_used() + queued / iterations_in_run
        return self._span(size, first, first + size / iterations_in_run)

    def assignment_allowance(self, share: float) -> Callable[[int], bool]:
        until = self.time_used() + share
        return lambda cells: self.time_used() < until


class CountedBudget(Budget):
    """The budget of a repeatable run. The ants' iterations are its clock, and the machine counts as one thread."""

    is_counted = True
    least_search_share = 1 / 3  # The run lasts until the ants are done, so a tiny share would make it very long.

    def __init__(self, options: Options, clock: Clock, expected_iterations: int | None = None) -> None:
        """Make the budget. `expected_iterations` is for a stack, whose ants count their solutions themselves."""
        super().__init__(options, clock)
        self._expected_iterations = expected_iterations

    def progress(self) -> float:
        return min(self._progress_after(0), 1.0)

    def elapsed(self) -> float:
        return self.counts.iterations / ITERATIONS_PER_SECOND

    def seconds_left(self, until: float = 1.0) -> float:
        if self.options.iterations is None:
            return math.inf
        return until * self.options.iterations / ITERATIONS_PER_SECOND - self.elapsed()

    def seconds_for_share(self, share: float, until: float) -> float:
        """Return the activity's seconds. They come on top of the ants', whose share is the rest."""
        return self.seconds_left(until) * share / max(1 - share, self.least_search_share)

    def slice_seconds(self, runs: int = 1) -> float:
        return SLICE_SECONDS

    def longest_step(self, runs: int) -> float:
        return math.inf

    def head_start(self) -> float:
        return 0.0

    def parallelism(self, threads: float) -> float:
        return 1.0

    def new_speed(self, nominal: float) -> Speed:
        return Speed(nominal)

    def next_span(self, granted: Slice, sizes: RoundSizes) -> Span | None:
        queued = self.counts.queued_iterations
        length = self._length(sizes.solutions_per_iteration) or NEVER
        size = max(min(sizes.counted, sizes.longest, length // FEWEST_SLICES), 1)
        size = min(size, self._iterations_left(sizes.solutions_per_iteration) - queued)
        if size <= 0:
            return None
        return self._span(size, self._progress_after(queued), self._progress_after(queued + size))

    def assignment_allowance(self, share: float) -> Callable[[int], bool]:
        return lambda cells: cells < ASSIGNMENT_CELLS and self.time_used() < CLOCK_TAKES_OVER

    def _count_reached(self) -> str | None:
        options = self.options
        if options.ends_with_pass:
            return "beam_width"
        counts = self.counts
        for name, limit, count in (
            ("iterations", options.iterations, counts.iterations),
            ("max_solutions", options.max_solutions, counts.solutions),
            ("no_improvement", options.no_improvement, counts.iterations - counts.improved_at_iteration),
        ):
            if limit is not None and count >= limit:
                return name
        return None

    def _progress_after(self, iterations: int) -> float:
        by_clock = (self.time_used() - CLOCK_TAKES_OVER) / (1 - CLOCK_TAKES_OVER)
        length = self._length(1)
        by_count = (self.counts.iterations + iterations) / length if length else 0.0
        return max(by_clock, by_count)

    def _length(self, solutions_per_iteration: int) -> int | None:
        """Return the number of iterations that the run is expected to take, or None if that is not known."""
        options = self.options
        counts = self.counts
        lengths = [options.iterations, self._expected_iterations]
        if options.max_solutions is not None:
            each = counts.solutions / counts.iterations if counts.iterations else solutions_per_iteration
            lengths.append(int(options.max_solutions / max(each, 1)) + 1)
        return min((length for length in lengths if length is not None), default=None)

    def _iterations_left(self, solutions_per_iteration: int) -> int:
        """Return the fewest iterations after which a counted limit can be met."""
        options = self.options
        counts = self.counts
        if options.ends_with_pass:
            return 0
        left = NEVER
        if options.iterations is not None:
            left = min(left, options.iterations - counts.iterations)
        if options.no_improvement is not None:
            left = min(left, counts.improved_at_iteration + options.no_improvement - counts.iterations)
        if options.max_solutions is not None:
            left = min(left, -((counts.solutions - options.max_solutions) // solutions_per_iteration))
        return left


def budget_for(options: Options, clock: Clock, jobs: int) -> Budget:
    if options.repeatable:
        return CountedBudget(options, clock)
    return TimedBudget(options, clock, jobs)
