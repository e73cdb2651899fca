"""Sharing a run between the colony and the beam: how long each round is, and how wide each pass."""

from ..compiler import Clock
from ..prepare.scaling import BLOCKED
from ..proofs.beam import GROWTH, Beam, Pass
from .limits import Limits

ROUND_SECONDS = 0.008
SHORTEST_ROUND = 0.003  # the host needs a few tenths of a millisecond for each
WORK_PER_ITERATION = 1 << 16  # the beam's in a repeatable run, at an even share; it does not grow with the ants
PROVABLE_NODES = 40  # up to here a proof is likely, even if narrow passes do badly
HURRY_SECONDS, HURRY_SHARE = 0.05, 0.2  # in so short a run, no pass gets wide enough to beat the ants
LAST_PASS_ENDS = 0.96  # of the run


class Rounds:
    """The iterations between two looks at the clock."""

    def __init__(self, limits: Limits, counted: int) -> None:
        """`counted` is their number in a repeatable run."""
        self._limits = limits
        self._counted = max(1, min(counted, (limits.iterations or 2**62) // 32))
        self._aim = min(ROUND_SECONDS, max((limits.seconds or 1) / 24, SHORTEST_ROUND))
        self._size, self._began = 0.5, limits.clock.seconds()
        self.seconds = self._aim  # what the coming round should take

    def next(self) -> int:
        if self._limits.repeatable:
            return self._counted
        now = self._limits.clock.seconds()
        took, self._began = max(now - self._began, 1e-6), now
        self._size = min(max(1.0, self._size * min(4, self._aim / took)), 4096)
        self.seconds = self._aim if self._size > 1 else min(max(self._aim, 0.9 * took), 0.05)
        return round(self._size)


class BeamPlan:
    """Gives the beam most of a thread while it keeps up with the colony, and little once it has fallen behind."""

    def __init__(self, beam: Beam, limits: Limits) -> None:
        self._beam, self._limits = beam, limits
        self._reach: float | None = None  # the reduced cost that its last pass came to, or was heading for
        self._rate = 2e8  # work a second
        self._work, self._seconds = 0, 0.0
        self._hurried = not limits.repeatable and (limits.seconds or 1) < HURRY_SECONDS
        self.retired = False

    def share(self, best: int) -> float:
        """Of all threads' time."""
        if self._hurried:
            return HURRY_SHARE
        if self._reach is None:
            return 0.3
        earned = 0.9 if best >= 0.97 * self._reach else 0.3 if best >= 0.85 * self._reach else 0.03
        return max(earned, 0.5) if self._beam.n <= PROVABLE_NODES else earned

    def work(self, best: int, cutoff: int, iterations: range, seconds: float, threads: int, crowd: int) -> list[Pass]:
        """The beam's part of a round of these iterations and seconds. `crowd` instances take turns on a thread."""
        limits, beam, share = self._limits, self._beam, self.share(best)
        if limits.repeatable:
            each = WORK_PER_ITERATION * share / (1 - min(share, 0.8))
            budget = int(each * len(iterations))
            left = each * (LAST_PASS_ENDS * limits.iterations - iterations.start) if limits.iterations else None
        else:
            if self._hurried and self._seconds > share * threads * limits.clock.seconds():
                return []
            rate = self._rate * min(share * threads, 0.92) / crowd
            budget = int(rate * seconds) + 1
            left = rate * (LAST_PASS_ENDS - limits.time_used()) * (limits.seconds or 0)
        passes, clock = [], Clock()
        while budget > 0 and not self.retired:
            if not beam.in_pass:
                width = self._next_width(left)
                self.retired = width <= beam.width
                if self.retired:
                    break
                beam.start(width, BLOCKED if self._hurried else best)
            before = beam.work
            finished = beam.advance(budget, cutoff)
            budget, self._work = budget - (beam.work - before), self._work + beam.work - before
            if finished:
                passes.append(finished)
                self._reach = finished.reach
                if finished.order is not None or finished.bound >= cutoff:
                    break
        self._seconds += clock.seconds()
        if self._seconds > 0.05:
            self._rate, self._work, self._seconds = (
                self._work / self._seconds,
                self._work * 3 // 4,
                self._seconds * 0.75,
            )
        return passes

    def _next_width(self, left: float | None) -> int:
        """Three times the last, until the work that is left is best spent on one final pass."""
        beam = self._beam
        width = max(1, GROWTH * beam.width)
        if left is not None and beam.width > 50:
            affordable = 0.85 * beam.width * left / beam.work
            if affordable < GROWTH * (GROWTH + 1) * beam.width:
                width = int(affordable) if affordable > 1.2 * beam.width else 0
        return min(width, beam.widest)
