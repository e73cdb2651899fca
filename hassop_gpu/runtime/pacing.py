"""How many iterations a round gets. One is planned while the one before is still under way."""

from typing import NamedTuple

from .limits import Limits

ROUND_SECONDS = 0.016
SHORTEST_ROUND = 0.002  # the host needs a tenth of this for a round
SECONDS_PER_RUN = 0.0004  # the host needs about half of this for each run that shares a round
SECONDS_PER_JOB = 1e-6  # and some time for each job, when it takes in an order
FEWEST_ROUNDS, FEWEST_SHARED_ROUNDS = 32, 8
MOST_ITERATIONS = 512  # a GPU's queue holds about twice as many launches
GROWTH = 8  # at most, from one round to the next


class Span(NamedTuple):
    """The part of a run that one round takes."""

    iterations: range  # of the run
    progress: tuple[float, float]  # the run's, from 0 to 1, as the round begins and as it ends
    seconds: float  # what it should take


class Pace:
    def __init__(self, limits: Limits, n: int) -> None:
        self._limits = limits
        shortest = max(SHORTEST_ROUND, n * SECONDS_PER_JOB)
        self._aim = self._usual = max(min(ROUND_SECONDS, (limits.seconds or 1) / FEWEST_ROUNDS), shortest)
        self._last_size = 0
        self._iteration_seconds: float | None = None  # by the back end's own time
        self._unspent = 0.0  # the seconds of rounds in which no iteration ended

    def next_span(
        self, queued: int, counted: int, most_solutions: int, runs: int, longest: int = MOST_ITERATIONS
    ) -> Span | None:
        """Size the round after the `queued` iterations. Returns None if their report has to come first.

        `counted` is the size of a round in a repeatable run, and none is above `longest`. An iteration makes at most
        `most_solutions`. The back end plays so many `runs` side by side.
        """
        limits, each = self._limits, self._iteration_seconds
        if limits.repeatable:
            size = max(1, min(counted, longest, (limits.length(most_solutions) or 2**62) // FEWEST_ROUNDS))
            size = min(size, limits.iterations_left(most_solutions) - queued)
            return self._planned(queued, size, 0.0) if size > 0 else None
        if each is None:
            return None if queued else self._planned(0, 1, 0.0)
        left = (limits.seconds or 0) - limits.clock.seconds() - queued * each
        if left <= 0 and queued:
            return None
        self._aim = max(self._usual, min(runs * SECONDS_PER_RUN, (limits.seconds or 0) / FEWEST_SHARED_ROUNDS))
        aim = left if left < 1.5 * self._aim else self._aim
        return self._planned(queued, max(1, min(round(aim / each), GROWTH * (self._last_size + 1), longest)), each)

    def note(self, iterations: int, seconds: float) -> None:
        """The back end has taken this long for so many."""
        self._unspent += seconds
        if iterations:
            self._iteration_seconds, self._unspent = max(self._unspent / iterations, 1e-7), 0.0

    def _planned(self, queued: int, size: int, each: float) -> Span:
        limits, self._last_size = self._limits, size
        first = limits.counts.iterations + queued
        progress = limits.progress(queued, queued * each), limits.progress(queued + size, (queued + size) * each)
        return Span(range(first, first + size), progress, self._aim)
