"""One problem's run: a stage for each possible start, until a limit or a proof ends it. `loop` drives it."""

import math
import weakref
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from ...arrays import Array
from ...backends.rounds import Report, Round
from ...bounds.prover import Prover
from ...model.instance import Instance
from ...options import Options
from ...plan.plan import Plan
from ...runtime import interrupts
from ...runtime.clock import Clock
from ...runtime.limits import Limits
from ...runtime.pacing import Pace, Span
from ...searches.search import Search
from ..incumbent import Incumbent
from ..starts import Starts
from .context import Context, context_for
from .phases import Phases
from .stage import Stage

FETCH_SECONDS = 0.15  # the best order is fetched this often at least, as a failing device would take it along
FETCH_WORK = 1 << 18  # and in a repeatable run, after each ant has done so much


class Status(Enum):
    SEARCHING = auto()
    CLOSING = auto()  # a limit is met, and the back end may still hold a better order
    OVER = auto()


class Queued(NamedTuple):
    """A round whose report has not come yet. By then, its stage and its search may have been replaced."""

    round: Round
    stage: Stage
    search: Search | None  # None for the beam


class Watcher(NamedTuple):
    notify: Callable[[], object]  # of a better order; it returns whether to stop
    sees_all: bool  # or else only those that the run fetches anyway


class Run:
    def __init__(
        self, instance: Instance, plan: Plan, options: Options, clock: Clock, initial: Array | None = None
    ) -> None:
        """`initial` is a feasible order of jobs, which may leave jobs out."""
        self.limits = Limits(options, clock)
        self.context = context_for(instance, plan, self.limits)
        self.status = Status.SEARCHING
        self.stop_reason: str | None = None
        self.span: Span | None = None  # of the round that was planned last, if that one is new
        self._watcher: Watcher | None = None
        self._queued: deque[Queued] = deque()
        self._reviewed: tuple[Stage, int] | None = None  # with its changes, when its bound was last taken
        self._offered: Array | None = None  # the last route
        self._unfetched = 0.0  # the part of the time or work between two fetches that has been planned
        self._starts = Starts(self.context)
        self._settled: int | float = math.inf  # a bound for the starts that are done with
        route = self._starts.begin(initial)
        self.incumbent = Incumbent(instance, route, clock)
        if plan.untimed:  # its phase begins elsewhere
            self.incumbent.offer(route, instance.objective.grade(route))
        self._phases = self._phases_in(self.context).from_the_start(route, initial)
        self._begin_phase()

    @property
    def is_waiting(self) -> bool:
        """Whether a round's report has yet to come."""
        return bool(self._queued)

    def watch(self, watcher: Watcher | None) -> None:
        """Set the watcher, and tell it of the first order at once."""
        self._watcher = watcher
        self._announce()

    def is_overdue(self) -> bool:
        return self.status is not Status.SEARCHING or self.limits.is_overdue()

    def plan_round(self, runs: int = 1) -> Round | None:
        """The next, which the back end can take up as soon as it is done with the one that it may still have.

        So many `runs` share the back end's launches.
        """
        search, self.span = self.stage.search, None
        if self.status is Status.SEARCHING and self.stage.beam and (coming := self.stage.beam.next_round()):
            self._queued.append(Queued(coming, self.stage, None))
            return coming
        if search is None or self.status is Status.OVER:
            return None
        if self._queued and (self.status is Status.CLOSING or not search.can_queue):
            return None
        if self.status is Status.CLOSING:
            coming = search.last_round()
        elif search.unfinished and not self._queued:
            coming = Round(search.block, search.unfinished, wants_order=True)
        else:
            queued = sum(len(each.round.iterations) for each in self._queued if each.search)
            self.span = self._pace.next_span(
                queued, search.counted_round, search.most_solutions, runs, search.longest_round
            )
            if self.span is None:
                return None
            coming = search.next_round(self.span, self._wants_order(self.span, search))
            if self.stage.beam:
                self.stage.beam.earn(self.span)
        self._queued.append(Queued(coming, self.stage, search))
        return coming

    def take_report(self, report: Report, iterations: int, seconds: float) -> None:
        """Take the report of the oldest round.

        The back end took `seconds` for the `iterations` of the longest that it played with.
        """
        ended, stage, search = self._queued.popleft()
        self.limits.clock.charge(seconds)
        if self.status is Status.OVER:
            return
        if search is None:
            self._take_beams_report(stage, ended, report, seconds)
            return
        # Where a round is cut depends on the device, so a repeatable run must not act on what it finds there.
        is_midway = report.iteration < ended.iterations.stop and self.limits.repeatable
        news = search.read(report, takes_order=not is_midway)
        counts = self.limits.counts
        counts.iterations += news.iterations
        counts.solutions += news.solutions
        self._pace.note(iterations, seconds)
        if news.route is not None:
            stage.take_route(news.route, polishes=self.status is Status.SEARCHING)
            self._offer(stage, counts.iterations - news.age)

    def review(self) -> None:
        """Take in what the host has found, and see whether the run is over."""
        if self.status is Status.SEARCHING:
            self.stage.take_findings()
            self._offer(self.stage, self.limits.counts.iterations)
        if self.status is not Status.OVER and self._reviewed != (self.stage, self.stage.changes):
            self._reviewed = self.stage, self.stage.changes
            self._take_bound()
        if self.status is Status.SEARCHING:
            self._check_limits()
        has_more = self._queued or (self.stage.search and self.stage.search.has_more)
        if self.status is Status.CLOSING and not has_more:
            self.status = Status.OVER
            if not self._is_counted_out:
                self.land_beam()

    def land_beam(self) -> None:
        """Get an order from the beam's pass under way, which cannot go on."""
        stage = self.stage
        if stage.beam and (landed := stage.beam.land(is_urgent=self.stop_reason == "time_limit")):
            stage.take_pass(landed)
            self._offer(stage, self.limits.counts.iterations)

    def stop(self, reason: str) -> None:
        """End the run at once, with the best order that the host has."""
        self.status, self.stop_reason = Status.OVER, reason

    def abandon(self) -> None:
        """End the run after an interrupt that has left its rounds unread."""
        self._queued.clear()
        self.stop(self.stop_reason or "interrupted")

    def replan(self, plan: Plan) -> None:
        """Go on from the best order, after the device has lost its state."""
        self.context = replace(self.context, plan=plan)
        self._queued.clear()
        self._phases = self._phases_in(self.context).main(self._starts.resume(self.context, self.incumbent.route))
        self._begin_phase()

    @property
    def _is_counted_out(self) -> bool:
        """Then nothing may come of how far the beam has got, which depends on the back end."""
        return self.stop_reason in ("iterations", "max_solutions", "no_improvement")

    def _take_beams_report(self, stage: Stage, ended: Round, report: Report, seconds: float) -> None:
        if stage.beam and not self._is_counted_out and (finished := stage.beam.read(ended, report, seconds)):
            stage.take_pass(finished)
            self._offer(stage, self.limits.counts.iterations)

    def _phases_in(self, context: Context) -> Phases:
        run = weakref.proxy(self)  # a cycle would keep a finished run's memory until garbage is collected
        return Phases(context, self._starts, self.incumbent, lambda: run.stage)

    def _begin_phase(self) -> None:
        self._phase = next(self._phases)
        self._pace = Pace(self._phase.context.limits, self.context.instance.n)
        self.limits.note_improvement(self.limits.counts.iterations)
        self._begin_stage(self._phase.route)

    def _begin_stage(self, route: Array) -> None:
        self.stage = Stage(self._phase.context, route, has_fixed_start=self._starts.current is not None)
        self._offer(self.stage, self.limits.counts.iterations)

    def _wants_order(self, span: Span, search: Search) -> bool:
        """A crowd's best order stays on the device, unless someone needs it or it has been there for a while."""
        if self.limits.repeatable:
            self._unfetched += len(span.iterations) * search.turn_work / FETCH_WORK
        else:
            self._unfetched += span.seconds / FETCH_SECONDS
        is_watched = self.limits.watch_the_cost or (self._watcher is not None and self._watcher.sees_all)
        is_needed = is_watched or search.needs_orders or self.stage.has_host_work or self.stage.grade.cost == math.inf
        if is_needed or not self.context.plan.is_crowd or self._unfetched >= 1 or span.progress[1] >= 1:
            self._unfetched = 0.0
        return self._unfetched == 0

    def _offer(self, stage: Stage, iteration: int) -> None:
        """A stage's best route, which was found at this iteration if it is new."""
        if stage.route is self._offered:
            return
        self._offered, is_relaxed = stage.route, self._is_relaxed(stage)
        grade = self.context.instance.objective.grade(stage.route) if is_relaxed else stage.grade
        is_better = self.incumbent.offer(stage.route, grade)
        if self.incumbent.route is stage.route or is_relaxed:
            self.limits.note_improvement(iteration)
        if is_better:
            self._announce()

    def _is_relaxed(self, stage: Stage) -> bool:
        """Whether it knows nothing of the problem's times and loads."""
        return stage.instance.schedule is not self.context.instance.schedule

    def _announce(self) -> None:
        if self._watcher and self.incumbent.cost < math.inf and self._watcher.notify():
            self.stop(self.stop_reason or "callback")

    def _check_limits(self) -> None:
        search = self.stage.search
        is_counted = search is not None and not (search.unfinished and not search.can_queue)
        is_counted &= not self.stage.owes_pass
        reason = "interrupted" if interrupts.requested() else self.limits.met(self.incumbent.cost, is_counted)
        phase = self._phase
        if reason in (None, "stall", "no_improvement") and not phase.is_last():
            is_spent = self.stage.is_idle or phase.context.limits.met(self.incumbent.cost, is_counted)
            if is_spent or (is_counted and phase.ends_early()):
                self._end_phase()
            return
        reason = reason or ("time_limit" if self.stage.is_idle else None)
        if reason == "target":
            self.stop(reason)
        elif reason:
            self.status, self.stop_reason = Status.CLOSING, reason

    def _end_phase(self) -> None:
        if not self.limits.repeatable:
            self.land_beam()
        self._begin_phase()

    def _take_bound(self) -> None:
        incumbent, stage = self.incumbent, self.stage
        if stage.plain_bound is not None:
            incumbent.raise_bound(incumbent.within_rounding(stage.plain_bound))
        is_finished = stage.prover is not None and self._take_provers_bound(stage, stage.prover)
        if incumbent.cost <= incumbent.bound and incumbent.cost < math.inf:
            self.stop("optimal")
        elif self.status is Status.SEARCHING and incumbent.is_within(self.limits.options.gap):
            self.stop("gap")
        elif is_finished and self._is_relaxed(stage):
            if self.status is Status.SEARCHING:
                self._begin_phase()
        elif is_finished and not self._starts.are_left:
            self.stop("exhausted")
        elif is_finished and self.status is Status.SEARCHING:
            self._begin_stage(self._starts.advance())

    def _take_provers_bound(self, stage: Stage, prover: Prover) -> bool:
        """Returns whether nothing better can come from this start."""
        incumbent = self.incumbent
        bound = stage.grade.cost if stage.is_exact else incumbent.bound_from(prover)
        instance = stage.instance
        is_proved = prover.proved and instance.first_modes is None and instance.schedule is None
        is_coarse = bound < incumbent.cost < math.inf and not self._is_relaxed(stage)
        has_improved = prover.improved and stage.grade < stage.first_grade  # ties may differ in the prover's units
        if is_proved and is_coarse and has_improved and self.status is Status.SEARCHING:
            self._begin_stage(stage.route)  # The scale was chosen for a much costlier order. Now it can be finer.
            return False
        is_finished = stage.is_exact or is_proved or bound >= incumbent.cost
        if is_finished and not self._is_relaxed(stage):
            self._settled = min(self._settled, bound)
        if self._starts.are_left:
            incumbent.ensure_bound()
        else:
            incumbent.raise_bound(min(self._settled, bound))
        return is_finished
