"""Sharing a run between the colonies and the beam: how much time the beam gets, and how wide each pass is."""

from dataclasses import replace
from typing import NamedTuple

from ...bounds.passes import Pass
from ...bounds.prover import Prover
from ...runtime.clock import Clock
from ...runtime.limits import Limits
from .passes import GROWTH, Beam, favours_beam, room_in

WORK_PER_ITERATION = 1 << 16  # the beam's in a repeatable run, at an even share; it does not grow with the ants
PROVABLE_ROOM = 45  # with so few places for each job, a proof is likely, even if narrow passes lose to the ants
PROOF_WORK = 1 << 27  # and it is given this much work to come, about half a second
SMALL_NODES = 50  # the colonies need little time for so few
SPARSE_ROOM, SPARSE_SHARE = 0.75, 0.12
WORK_PER_SECOND = 2e8  # about
LAST_PASS_ENDS = 0.96  # of the run


class Slice(NamedTuple):
    """A round, for the beam to take its share of."""

    iterations: range  # of the run
    seconds: float
    threads: float  # what the back end is worth
    runs: int = 1  # the instances that take turns on the beam's thread


class BeamPlan:
    """Gives the beam most of a thread while it keeps up with the colony, and little once it has fallen behind."""

    def __init__(self, prover: Prover, limits: Limits) -> None:
        self._prover = prover
        self._beam = Beam(prover.graph, prover.reduced_costs)
        self._limits = limits
        self._room = room_in(prover.graph.place_ranges)
        self._reach: float | None = None  # the reduced cost that its last pass came to, or was heading for
        self._rate = WORK_PER_SECOND
        self._total_work, self._work, self._seconds = 0, 0, 0.0
        self._is_retired = False

    @property
    def has_work(self) -> bool:
        return not (self._is_retired or self._prover.proved)

    def share(self, best: int) -> float:
        """Of all threads' time."""
        if self._room <= PROVABLE_ROOM and self._total_work < PROOF_WORK:
            return 0.9 if favours_beam(self._room, self._beam.n) else 0.5
        reach = best / 0.9 if self._reach is None else self._reach
        earned = 0.9 if best >= 0.97 * reach else 0.3 if best >= 0.85 * reach else 0.03
        if self._beam.n <= SMALL_NODES:
            return max(earned, 0.5)
        # With few rules, the beam only leads while the colonies are hot.
        return min(earned, SPARSE_SHARE) if self._room > SPARSE_ROOM * self._beam.n else earned

    def work(self, part: Slice) -> Pass | None:
        """Returns a pass as soon as one has news. Otherwise it returns the one with the highest bound, if any."""
        best, cutoff, beam = self._prover.best, self._prover.cutoff, self._beam
        budget, left = self._budget(part, self.share(best))
        clock, found = Clock(), None
        while budget > 0:
            if not beam.in_pass:
                width = self._next_width(left)
                self._is_retired = width <= beam.width
                if self._is_retired:
                    break
                beam.start(width, best)
            before = beam.work
            finished = beam.advance(budget, cutoff)
            done = beam.work - before
            budget = budget - done
            self._work = self._work + done
            self._total_work = self._total_work + done
            if finished:
                self._reach = finished.reach
                found = replace(finished, bound=max(finished.bound, found.bound if found else 0))
                if found.order is not None or found.bound >= cutoff:
                    break
        self._note_time(clock.seconds())
        return found

    def _budget(self, part: Slice, share: float) -> tuple[int, float | None]:
        """The work for this slice, and for the rest of the run if that is known."""
        limits = self._limits
        if limits.repeatable:
            each = WORK_PER_ITERATION * share / (1 - min(share, 0.8))
            left = each * (LAST_PASS_ENDS * limits.iterations - part.iterations.start) if limits.iterations else None
            return int(each * len(part.iterations)), left
        rate = self._rate * min(share * part.threads, 0.92) / part.runs
        return int(rate * part.seconds) + 1, rate * (LAST_PASS_ENDS - limits.time_used()) * (limits.seconds or 0)

    def _note_time(self, seconds: float) -> None:
        """The rate follows the last twentieth of a second or so."""
        self._seconds += seconds
        if self._seconds > 0.05:
            self._rate = self._work / self._seconds
            self._work, self._seconds = self._work * 3 // 4, self._seconds * 0.75

    def _next_width(self, left: float | None) -> int:
        """Three times the last, until the work that is left is best spent on one final pass."""
        beam = self._beam
        width = max(1, GROWTH * beam.width)
        if left is not None and beam.width > 50:
            affordable = 0.85 * beam.width * left / beam.work
            if affordable < GROWTH * (GROWTH + 1) * beam.width:
                width = int(affordable) if affordable > 1.2 * beam.width else 0
        return min(width, beam.widest)
