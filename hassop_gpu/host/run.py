"""One run of one problem, which is the workload that the scheduler gets for a solve.

A run holds the incumbent and the current subproblem with its activities. After each step of the scheduler it takes in
the subproblem's bound, tests the limits, and moves on to the next subproblem or ends.
"""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from ..arrays import Array
from ..backends.choice import cuda_backend
from ..backends.cpu import CpuBackend
from ..backends.rounds import Backend
from ..bounds.prover import Prover
from ..model.arc_weights import ArcWeights
from ..model.instance import Instance
from ..options import Options
from ..plan.facts import Machine
from ..plan.plan import Plan, make_plan
from ..runtime import interrupts
from ..runtime.clock import Clock
from .activities.ants import AntsActivity
from .activities.beam import BeamActivity
from .activities.bounds import BoundsActivity
from .activities.setup import SetupActivity
from .activity import Activity
from .budget import budget_for
from .incumbent import Incumbent
from .scheduler import Scheduler
from .starts import Starts
from .strategy import Strategy
from .subproblem import Context, Goal, Subproblem

COUNTED_LIMITS = ("iterations", "max_solutions", "no_improvement")


class Status(Enum):
    SEARCHING = auto()
    CLOSING = auto()  # A limit is met, but the back end may still hold a better order.
    FINISHED = auto()


class Watcher(NamedTuple):
    """A listener for better orders.

    Attributes:
        notify: It is called after each improvement, and returns whether to stop.
        needs_every_order: Whether orders must be fetched for it that would otherwise stay on the device.
    """

    notify: Callable[[], object]
    needs_every_order: bool


class Run:
    """The state of one solve, from its first order to its end."""

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        options: Options,
        clock: Clock,
        initial: Array | None = None,
        weights: ArcWeights | None = None,
    ) -> None:
        """Build the first order. `initial` is a feasible order of jobs, which may leave some out."""
        self.budget = budget_for(options, clock, instance.n)
        self.context = Context.of(instance, plan, self.budget, weights)
        self.stop_reason: str | None = None
        self._status = Status.SEARCHING
        self._watcher: Watcher | None = None
        self._announced_cost: float = math.inf
        self._bound_of_finished_starts: float = math.inf
        self._starts = Starts(self.context)
        route = self._starts.begin(initial)
        self.incumbent = Incumbent(self.context.instance, route, clock, self.budget.counts)
        if plan.untimed:  # The first subproblem may then begin with another route.
            self.incumbent.offer(route, instance.objective.grade(route))
        self._goals = Strategy(self.context, self._starts, self.incumbent).goals(route, initial)
        self._begin(next(self._goals))

    @property
    def is_finished(self) -> bool:
        return self._status is Status.FINISHED

    def is_overdue(self) -> bool:
        return self._status is not Status.SEARCHING or self.budget.is_overdue()

    def watch(self, watcher: Watcher | None) -> None:
        """Set the watcher, and tell it of the first order at once."""
        self._watcher = watcher
        self._announce()

    def solve(self) -> None:
        """Run to the end, alone on the back end that the plan names."""
        with closing(self.new_backend()) as backend:
            Scheduler(backend, self.budget.clock).run(self)

    def new_backend(self) -> Backend:
        machine = self.context.plan.machine
        return cuda_backend(machine.gpu) if machine.gpu else CpuBackend(machine.threads)

    def set_up_at_once(self) -> None:
        """Build the search and the first bound, for a caller that runs the rounds itself."""
        self._setup.complete()
        if self.subproblem.prover and not self._starts.left:
            self.incumbent.raise_bound(self.incumbent.bound_from(self.subproblem.prover))

    def review(self, is_waiting: bool) -> None:
        """Act on what the activities have found. `is_waiting` says whether the back end still has a round."""
        self._announce()
        if not self.is_finished and self.subproblem.has_news:
            self.subproblem.has_news = False
            self._take_bounds()
        if self._status is Status.SEARCHING:
            self.subproblem.is_beam_active = self._beam is not None and self._beam.is_active
            self._setup.queue_later_work(self._beam is not None and self._beam.has_begun_wide_pass)
            self._check_limits()
        if self._status is Status.CLOSING and not (is_waiting or self._ants.has_unfetched_order):
            if self.stop_reason in ("interrupted", "stall"):  # A time limit leaves no time for it.
                self.complete_beam_pass()
            self._status = Status.FINISHED
        self._announce()

    def complete_beam_pass(self) -> None:
        """Get an order from a pass of the beam that cannot go on."""
        if self._beam:
            self._beam.complete_pass()
            self._announce()

    def stop(self, reason: str) -> None:
        """End the run at once, with the best order that the host has."""
        self._status = Status.FINISHED
        self.stop_reason = reason

    def abandon(self) -> None:
        self.stop(self.stop_reason or "interrupted")
        self._announce()

    def move_to_cpu(self) -> None:
        """Plan to go on from the best order on the CPU, after the device has failed."""
        plan = self.context.plan
        plan = make_plan(plan.facts, self.budget.options, Machine(plan.machine.threads))
        self.context = replace(self.context, plan=plan)
        self.budget.counts.queued_iterations = 0
        route = self._starts.resume(self.context, self.incumbent.route)
        self._goals = Strategy(self.context, self._starts, self.incumbent).main_goals(route, plan)
        self._begin(next(self._goals))

    def _begin(self, goal: Goal) -> None:
        """Make a subproblem for a goal, and its activities."""
        subproblem = Subproblem(goal, self._starts.current is not None, self.incumbent)
        beam_plan = goal.context.plan.beam
        self.subproblem = subproblem
        self._setup = SetupActivity(subproblem)
        self._ants = AntsActivity(subproblem)
        self._beam = BeamActivity(subproblem, beam_plan) if beam_plan else None
        self.activities: list[Activity] = [self._setup, self._ants, BoundsActivity(subproblem)]
        if self._beam:
            self.activities.append(self._beam)

    def _begin_next_goal(self) -> None:
        self.budget.note_improvement()  # Each goal gets the whole patience of `stall` and `no_improvement`.
        self._begin(self._goals.send(self.subproblem.route))

    def _announce(self) -> None:
        """Tell the watcher if the best cost has fallen."""
        if self._watcher is None:
            return
        self._ants.needs_every_order |= self._watcher.needs_every_order
        if self.incumbent.cost < self._announced_cost:
            self._announced_cost = self.incumbent.cost
            if self._watcher.notify():
                self.stop(self.stop_reason or "callback")

    def _check_limits(self) -> None:
        """Move on to the next goal or begin to close, if a limit is met."""
        subproblem = self.subproblem
        counts_apply = self._ants.is_between_iterations and not (self._beam and self._beam.owes_pass)
        reason = self.budget.reason_to_stop(self.incumbent.cost, counts_apply)
        if interrupts.requested():
            reason = "interrupted"
        is_idle = self._setup.has_given_up_on_ants and not any(activity.claim() for activity in self.activities)
        if reason in (None, "stall", "no_improvement") and not subproblem.goal.is_last():
            is_spent = is_idle or subproblem.budget.reason_to_stop(self.incumbent.cost, counts_apply)
            if is_spent or (counts_apply and subproblem.goal.ends_early()):
                self._begin_next_goal()
        elif reason == "target":
            self.stop(reason)
        elif reason or is_idle:  # An idle run has too little time left for anything else.
            self._close(reason or "time_limit")

    def _close(self, reason: str) -> None:
        """Stop searching, but let the ants hand in their best order."""
        self._status = Status.CLOSING
        self.stop_reason = reason
        self._ants.is_closing = True
        self.activities = [self._ants]
        if self._beam and reason in COUNTED_LIMITS:
            self._beam.retire()  # How far its last round gets depends on the back end.

    def _take_bounds(self) -> None:
        """Raise the incumbent's bound, and end the subproblem or the run if nothing better can come from it."""
        incumbent = self.incumbent
        subproblem = self.subproblem
        is_searching = self._status is Status.SEARCHING
        if subproblem.global_bound is not None:
            incumbent.raise_bound(incumbent.within_rounding(subproblem.global_bound))
        is_solved = subproblem.prover is not None and self._take_provers_bound(subproblem.prover)
        if incumbent.is_optimal:
            self.stop("optimal")
        elif is_searching and incumbent.is_within(self.budget.options.gap):
            self.stop("gap")
        elif is_solved and not (subproblem.is_relaxed or self._starts.left):
            self.stop("exhausted")
        elif is_solved and is_searching and subproblem.is_relaxed:
            self._begin_next_goal()
        elif is_solved and is_searching:
            self._begin(replace(subproblem.goal, route=self._starts.advance()))

    def _take_provers_bound(self, prover: Prover) -> bool:
        """Take the bound for the current start, and return whether nothing better can come from that start."""
        incumbent = self.incumbent
        subproblem = self.subproblem
        instance = subproblem.instance
        bound = subproblem.grade.cost if subproblem.is_solved_exactly else incumbent.bound_from(prover)
        is_proved = prover.proved and instance.first_modes is None and instance.schedule is None
        is_scale_too_coarse = is_proved and bound < incumbent.cost < math.inf and not subproblem.is_relaxed
        # Orders of equal cost may differ in the prover's unit, so both must have improved.
        has_improved = prover.improved and subproblem.grade < subproblem.first_grade
        if is_scale_too_coarse and has_improved and self._status is Status.SEARCHING:
            # The prover's unit was chosen for a much costlier order. Beginning again makes it finer.
            self._begin(replace(subproblem.goal, route=subproblem.route))
            return False
        is_solved = subproblem.is_solved_exactly or is_proved or bound >= incumbent.cost
        if is_solved and not subproblem.is_relaxed:
            self._bound_of_finished_starts = min(self._bound_of_finished_starts, bound)
        if self._starts.left:
            incumbent.ensure_bound()
        else:
            incumbent.raise_bound(min(self._bound_of_finished_starts, bound))
        return is_solved
