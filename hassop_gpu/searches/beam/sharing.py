"""Sharing a run between the colonies and the beam: how much time the beam gets, and where its passes run."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...backends.rounds import Report, Round
from ...bounds.prover import Prover
from ...bounds.results import Pass
from ...errors import SolveError
from ...kernels.beam.layout import BeamCommand
from ...runtime.clock import Clock
from ...runtime.limits import Limits
from ...runtime.pacing import ROUND_SECONDS, Span
from .kind import BeamPlan
from .narrow import Beam, favours_beam, room_in
from .parameters import DEFAULTS
from .passes import BeamPass
from .widths import Steering, next_width

FIRST_UNIT_WORK = 200
PREFIX_EVERY = 4  # rounds


class Slice(NamedTuple):
    """A round of the ants, for a narrow pass to take its share of."""

    iterations: range  # of the run
    seconds: float
    threads: float  # what the back end is worth
    runs: int = 1  # the instances that take turns on the beam's thread


class Speed:
    """Work a second, over the last twentieth of a second or so."""

    def __init__(self) -> None:
        self.measured: float | None = None
        self._work = self._seconds = 0.0

    def note(self, work: int, seconds: float) -> None:
        self._work += work
        self._seconds += seconds
        if self._seconds > 0.05:
            self.measured = max(self._work / self._seconds, 1.0)
            self._work, self._seconds = 0.75 * self._work, 0.75 * self._seconds


@dataclass
class UnderWay:
    rounds: BeamPass
    steering: Steering
    is_wide: bool
    fallback: Steering | None = None  # if it goes for a proof: the pass before, at whose width it can still end in time
    planned: int = 0  # rounds

    def wants_prefix(self) -> bool:
        """Whether the next round is to report a state, from which the pass could be landed."""
        self.planned += 1
        return self.planned % PREFIX_EVERY == 0


class BeamSearch:
    """The beam gets nearly all the time while it keeps up with the colonies, and little once it has fallen behind.

    `work` starts every pass and plays the narrow ones, perhaps on a thread of its own. While a pass is wide, only the
    run's thread has anything to do here.
    """

    def __init__(self, plan: BeamPlan, prover: Prover, limits: Limits, is_alone: bool) -> None:
        """If it `is_alone`, there are no ants until it is done."""
        self._is_alone = is_alone
        self._plan = plan
        self._prover = prover
        self._limits = limits
        self._beam = Beam(prover.graph, prover.reduced_costs, prover.first_cutoff, plan.warps)
        self._room = room_in(prover.graph.place_ranges)
        self._current: UnderWay | None = None
        self._last: Steering | None = None
        self._reach: float | None = None  # the reduced cost that the last pass came to, or was heading for
        self._least_reach = prover.first_cutoff
        self._host_speed, self._wide_speed = Speed(), Speed()
        self._host_share = 0.9  # of a thread, which narrow passes have been getting
        self._total_work = 0
        self._overspent = 0.0  # the work that narrow passes have done ahead of their share
        self._owed = 0.0  # the work that a wide pass may do before the ants' next round
        self._is_retired = False

    @property
    def is_active(self) -> bool:
        return not (self._is_retired or self._prover.proved)

    @property
    def has_host_work(self) -> bool:
        return self.is_active and not (self._current and self._current.is_wide)

    @property
    def keeps_up(self) -> bool:
        """Whether the ants have come to little more than its passes have."""
        return self._prover.best >= DEFAULTS.keeping_up * self._least_reach

    @property
    def owes_pass(self) -> bool:
        """Whether the pass of the user's width has yet to end."""
        return self._plan.width is not None and self.is_active

    def work(self, part: Slice | None) -> Pass | None:
        """Returns a pass as soon as one has news. Otherwise it returns the one with the highest bound, if any."""
        clock, found, spent = Clock(), None, 0
        budget = self._host_budget(part) - self._overspent
        while spent < budget and self.has_host_work:
            if (current := self._current) is None:
                self._start_pass()
                clock = Clock() if not spent else clock  # pricing is no part of the speed
                continue
            width = self._width(current)
            least_slice = min(DEFAULTS.least_slice, self._total_work)
            ticks = current.steering.ticks_for(max(budget - spent, least_slice), width)
            self._beam.play(current.rounds, ticks, width, self._cutoff, current.wants_prefix())
            spent += max(self._note(current, width), 1)
            if ended := current.rounds.outcome:
                found = replace(ended, bound=max(ended.bound, found.bound if found else 0))
                if found.order is not None or found.bound >= self._prover.cutoff:
                    break
        self._overspent = max(spent - budget, 0)
        self._host_speed.note(spent, clock.seconds())
        return found

    def earn(self, span: Span) -> None:
        """The ants have been given a round."""
        if self._current and self._current.is_wide:
            odds = self._share() / (1 - self._share())
            is_counted = self._limits.repeatable
            self._owed += self._counted(len(span.iterations)) if is_counted else odds * span.seconds * self._speed(True)

    def next_round(self) -> Round | None:
        """A wide pass's, if it is its turn on the back end."""
        current = self._current
        is_due = self._owed > 0 or self.owes_pass or self._is_alone
        if not (current and current.is_wide and is_due) or current.rounds.is_planned:
            return None
        limits, width = self._limits, self._width(current)
        seconds = min(ROUND_SECONDS, (limits.seconds or math.inf) / 32)
        work = DEFAULTS.counted_round if limits.repeatable else seconds * self._speed(True)
        ticks = min(current.steering.ticks_for(work, width), DEFAULTS.longest_round, current.rounds.layers_left + 2)
        self._owed -= ticks * width * current.steering.unit_work
        return current.rounds.next_round(ticks, width, self._cutoff, self._plan.warps, current.wants_prefix())

    def read(self, ended: Round, report: Report, seconds: float) -> Pass | None:
        """Take a wide round's report. Returns the pass, if that is its end."""
        current = self._current
        if current is None or ended.workspace is not current.rounds.workspace:
            return None
        current.rounds.read(ended, report)
        self._wide_speed.note(self._note(current, ended.settings[BeamCommand.WIDTH]), seconds)
        return current.rounds.outcome

    def land(self, is_urgent: bool) -> Pass | None:
        """Finish the pass under way narrowly, on the calling thread. It `is_urgent` at the end of a time limit."""
        current, self._is_retired = self._current, True
        if current is None or len(prefix := current.rounds.prefix) in (1, self._beam.n):
            return None
        seconds = DEFAULTS.landing_share * (self._limits.seconds or 0) if is_urgent else DEFAULTS.landing_seconds
        width = current.steering.width_for(seconds * self._speed(False) / 2, self._beam.n - len(prefix))
        if is_urgent and width < DEFAULTS.landing_width:
            return None
        width = min(max(width, DEFAULTS.landing_width), current.steering.usual)
        return self._beam.whole_pass(width, self._prover.cutoff, prefix)[0]

    @property
    def _cutoff(self) -> int:
        """A pass of the user's width must not depend on the ants."""
        return self._prover.first_cutoff if self._plan.width else self._prover.cutoff

    def _share(self) -> float:
        """The beam's, of all threads' time."""
        best, n = self._prover.best, self._beam.n
        if self._is_alone:
            return 1.0
        if self._room <= DEFAULTS.provable_room and self._total_work < DEFAULTS.proof_work:
            return 0.9 if favours_beam(self._room, n) else 0.5
        kept_up = 0.9 if self._reach is None else best / max(self._reach, 1)
        earned = (
            0.97 if kept_up >= 0.995 else 0.9 if kept_up >= DEFAULTS.keeping_up else 0.3 if kept_up >= 0.85 else 0.03
        )
        if n <= DEFAULTS.small_nodes:
            return min(max(earned, 0.5), 0.9)
        return min(earned, self._plan.most_share)

    def _speed(self, is_wide: bool) -> float:
        on_host = self._host_speed.measured or DEFAULTS.work_per_second
        return (self._wide_speed.measured or self._plan.worth * on_host) if is_wide else on_host

    def _counted(self, iterations: float) -> float:
        """The beam's work for so many of the ants' iterations, in a repeatable run."""
        share = min(self._share(), 0.9)
        return iterations * DEFAULTS.work_per_iteration * share / (1 - min(share, 0.8))

    def _host_budget(self, part: Slice | None) -> float:
        if self._plan.width or self._is_alone:
            return DEFAULTS.counted_round
        if part is None:
            return 0
        if self._limits.repeatable:
            return self._counted(len(part.iterations))
        self._host_share = min(self._share() * part.threads, 0.92) / part.runs
        return self._speed(False) * self._host_share * part.seconds + 1

    def _seconds_left(self) -> float:
        share = DEFAULTS.last_pass_ends - self._plan.tails_share - self._limits.time_used()
        return share * (self._limits.seconds or 0)

    def _work_left(self, is_wide: bool) -> float:
        limits = self._limits
        if not limits.repeatable:
            return self._seconds_left() * self._speed(is_wide) * (self._share() if is_wide else self._host_share)
        if limits.iterations is None:
            return math.inf
        return self._counted(DEFAULTS.last_pass_ends * limits.iterations - limits.counts.iterations) + self._owed

    def _width(self, current: UnderWay) -> int:
        """That of the next round, so that the pass ends on time."""
        widest, left = current.rounds.room.width, self._work_left(current.is_wide)
        if self._plan.width or left == math.inf or (self._plan.brief and self._last is None):
            return widest
        if safe := current.fallback:
            return widest if safe.width_for(left, current.rounds.layers_left) > safe.mean_width else safe.mean_width
        narrowest = min(max(current.steering.usual // 16, self._plan.free_width * current.is_wide // 4, 1), widest)
        return min(max(current.steering.width_for(left, current.rounds.layers_left), narrowest), widest)

    def _start_pass(self) -> None:
        plan, last = self._plan, self._last
        width, is_final, is_wide = self._users_width() if plan.width else self._next_width()
        widest = int(DEFAULTS.spare_width * width) if is_final else width
        proving_width = self._proving_width() if is_final and is_wide else 0
        is_proving = proving_width > widest > 0
        wanted = self._beam.room_for(proving_width if is_proving else widest)
        if plan.width and is_wide and (refusal := plan.refusal(wanted)):
            raise SolveError(refusal)
        room = wanted if plan.width else wanted.within(plan.wide_bytes if is_wide else plan.host_bytes)
        if not plan.width and room.width <= (last.mean_width if last else 0):
            self._is_retired = True
            return
        if not plan.brief:  # prices from the first order do more harm than good
            self._beam.reprice(width, self._least_reach if plan.width else self._prover.best)
        steering = Steering(self._beam.n, min(width, room.width), last.unit_work if last else FIRST_UNIT_WORK)
        if last and is_proving:
            steering = Steering(self._beam.n, room.width, last.proof_work / (self._beam.n * room.width))
        self._owed = 1.0
        self._current = UnderWay(self._beam.start(room), steering, is_wide, last if is_proving else None)

    def _proving_width(self) -> int:
        """For a last pass that goes for a proof, most of whose states are in a few layers; 0 if none is in reach."""
        last, left = self._last, self._work_left(True)
        if last is None or self._room > DEFAULTS.provable_room or last.proof_work >= left:
            return 0
        return int(DEFAULTS.proving_layer * left / last.state_work)

    def _users_width(self) -> tuple[int, bool, bool]:
        """The next of the passes that set the prices, and after those the user's."""
        last = self._last.usual if self._last else 0
        pricing = next((width for width in DEFAULTS.pricing_widths if width > last), None)
        return pricing or self._plan.width or 0, False, pricing is None

    def _next_width(self) -> tuple[int, bool, bool]:
        """Also whether it is the final pass, and whether it is wide."""
        plan, last, n = self._plan, self._last, self._beam.n
        if last is None:
            return (
                plan.brief.width if plan.brief else max(DEFAULTS.first_width, DEFAULTS.first_states // n),
                False,
                False,
            )
        pass_work = last.unit_work * n
        width, is_final = next_width(last.mean_width, self._work_left(False) / pass_work)
        has_time = self._limits.repeatable or 1.5 * n * plan.least_tick_seconds < self._share() * self._seconds_left()
        if has_time and (is_final or width >= plan.wide_from):
            wide, is_wide_final = next_width(last.mean_width, self._work_left(True) / pass_work, plan.free_width)
            if wide >= plan.wide_from:
                return wide, is_wide_final, True
        return width, is_final, False

    def _note(self, current: UnderWay, width: int) -> int:
        """A round of this width has been read. Returns its work."""
        work, states = current.steering.note(width, current.rounds.progress)
        self._total_work += work
        self._limits.counts.states += states
        if ended := current.rounds.outcome:
            self._beam.note(current.rounds)
            self._reach, self._least_reach = ended.reach, min(self._least_reach, int(ended.reach))
            self._is_retired |= self._plan.width is not None and current.is_wide
            self._is_retired |= self._plan.brief is not None and self._total_work > self._plan.brief.work
            self._last, self._current = current.steering, None
        return work
