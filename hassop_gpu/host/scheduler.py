"""The scheduler, which is the only loop that drives a search.

It owns two resources: the back end, and a thread of the host. In each step it submits the next round to the back end,
lets the host work meanwhile, and then reads the report of the round before. The back end thus always has a round
queued. A single solve is one workload, a batch on a GPU is many, whose rounds share their launches, and a part of a
stack is one workload with one activity. `shares` decides which activity gets each slice.

The scheduler knows nothing of what the activities do, so tests can drive it with fake ones and a fake clock.
"""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import closing, suppress
from typing import NamedTuple, Protocol

from ..backends.rounds import Backend, Report
from ..runtime import interrupts, pool
from ..runtime.clock import Clock
from .activity import Activity, Resource, Work
from .budget import SHORTEST_SLICE, Budget
from .shares import MOST_HOST_LOAD, Account, Capacity, Shares
from .speeds import Effort


class Workload(Protocol):
    """A problem, or a part of a stack, whose activities share one budget."""

    @property
    def budget(self) -> Budget: ...

    @property
    def activities(self) -> Sequence[Activity]: ...

    @property
    def is_finished(self) -> bool: ...

    def is_overdue(self) -> bool:
        """Return whether the slices that are in progress should be cut short."""

    def review(self, is_waiting: bool) -> None:
        """Act on the results of a step. `is_waiting` says whether the back end still has a round of this workload."""

    def abandon(self) -> None:
        """Finish at once, since an interrupt has left rounds unread."""


class Started(NamedTuple):
    """A slice that its activity has yet to finish."""

    ledger: "Ledger"
    account: Account
    work: Work


class Ledger:
    """The accounts of one workload's activities."""

    def __init__(self, workload: Workload) -> None:
        self.workload = workload
        self.rounds_in_progress = 0
        self.step_seconds = 0.0  # The round that was planned in this step implies this length for it.
        self._accounts: dict[Activity, Account] = {}

    def shares(self, capacity: Capacity) -> Shares:
        """Ask each activity what it wants, and return the shares that follow."""
        budget = self.workload.budget
        activities = self.workload.activities
        accounts = {each: account for each, account in list(self._accounts.items()) if each in activities}
        claims = {}
        for activity in activities:
            if claim := activity.claim():
                if activity not in accounts:
                    accounts[activity] = Account(activity, claim, budget, capacity.backend)
                claims[accounts[activity]] = claim
        self._accounts = accounts
        return Shares(claims, capacity, budget.elapsed())


class Scheduler:
    """Shares a back end and the host among the activities of some workloads.

    Args:
        backend: The back end. The caller closes it.
        clock: The clock on which slices are measured.
        host_threads: The threads that do the host's work, each for some of the workloads.
    """

    def __init__(self, backend: Backend, clock: Clock, host_threads: int = 1) -> None:
        self._backend = backend
        self._clock = clock
        self._host_threads = host_threads
        self._ledgers: list[Ledger] = []
        self._submitted: list[Started] = []
        self._step_number = 0
        self._host_seconds = 0.0  # The host has worked this long since the back end began its running round.
        self._background: Future[None] | None = None
        self._background_slices: deque[Started] = deque()
        self._is_background_wanted = False
        self._is_closed = False

    def add(self, workload: Workload) -> None:
        self._ledgers.append(Ledger(workload))

    def run(self, workload: Workload) -> None:
        """Run a single workload to its end."""
        self.add(workload)
        with closing(self):
            while not workload.is_finished:
                self.step()

    def close(self) -> None:
        """End the work in the background, without waiting for the slice that is running."""
        self._is_closed = True

    def step(self) -> list[Workload]:
        """Submit a round for each workload, work on the host, and read the last reports.

        Returns the workloads that are now finished, and of which the back end has no round left.
        """
        self._step_number += 1
        try:
            planned = [started for ledger in self._ledgers if (started := self._plan_round(ledger))]
            if planned:
                self._backend.submit([started.work.round for started in planned if started.work.round])
            self._work_on_host()
            self._read_reports()
            self._submitted = planned
            for ledger in self._ledgers:
                ledger.workload.review(is_waiting=ledger.rounds_in_progress > 0)
        except KeyboardInterrupt:  # It is raised only while waiting for the compiler.
            self._submitted = []
            for ledger in self._ledgers:
                ledger.rounds_in_progress = 0
                ledger.workload.abandon()
        done = [ledger for ledger in self._ledgers if ledger.workload.is_finished and not ledger.rounds_in_progress]
        self._ledgers = [ledger for ledger in self._ledgers if ledger not in done]
        return [ledger.workload for ledger in done]

    def _shares(self, ledger: Ledger) -> Shares:
        """Return a workload's shares of its part of the machine, of which each workload has an equal one."""
        budget = ledger.workload.budget
        runs = max(len(self._ledgers), 1)
        backend = budget.parallelism(self._backend.worth_in_threads / runs)
        host = budget.parallelism(min(self._host_threads / runs, 1.0))
        return ledger.shares(Capacity(backend, host))

    def _plan_round(self, ledger: Ledger) -> Started | None:
        """Offer the back end to a workload's activities in the order of their credit, until one has a round for it."""
        ledger.step_seconds = 0.0
        if ledger.workload.is_finished:
            return None
        shares = self._shares(ledger)
        slice_seconds = ledger.workload.budget.slice_seconds(len(self._ledgers))
        for account in shares.claiming(Resource.BACKEND):
            # A small share comes in short rounds rather than in rare ones, so that its activity keeps up with the run.
            wanted = max(slice_seconds * shares.of_resource(account, Resource.BACKEND), SHORTEST_SLICE / 2)
            if work := account.activity.start(shares.slice_for(account, wanted)):
                seconds = account.speeds[Resource.BACKEND].seconds_for(work.effort)
                shares.charge_among_rivals(account, Resource.BACKEND, seconds)
                ledger.step_seconds = shares.step_seconds(seconds)
                ledger.rounds_in_progress += 1
                return Started(ledger, account, work)
        return None

    def _read_reports(self) -> None:
        """Wait for the rounds of the last step, and let their activities finish them."""
        if not self._submitted:
            return
        reports, seconds = self._backend.collect(self._submitted[0].ledger.workload.is_overdue)
        lost_to_host = min(self._host_seconds, MOST_HOST_LOAD * seconds) / self._backend.worth_in_threads
        self._host_seconds = 0.0
        efforts = []
        most_steps: dict[type, float] = {}
        for started, report in zip(self._submitted, reports, strict=True):
            started.ledger.rounds_in_progress -= 1
            started.ledger.workload.budget.clock.charge(seconds)
            effort = _finish(started, report)
            efforts.append(effort)
            kind = type(started.account.activity)
            most_steps[kind] = max(most_steps.get(kind, 0), effort.steps)
        for started, effort in zip(self._submitted, efforts, strict=True):
            # Rounds of one kind advance side by side, so each could have had as many steps as the longest.
            steps = most_steps[type(started.account.activity)]
            possible = Effort(effort.work * steps / effort.steps, steps) if effort.steps else effort
            started.account.speeds[Resource.BACKEND].record(possible, seconds - lost_to_host)

    def _work_on_host(self) -> None:
        """Do the host's work of this step, between the rounds or in the background."""
        self._is_background_wanted = self._can_work_in_background()
        if self._background and (self._background.done() or not self._is_background_wanted):
            self._background.result()
            self._background = None
        while self._background_slices:
            _finish(self._background_slices.popleft())
        if not self._is_background_wanted:
            began = self._clock.seconds()
            pool.map_on_threads(self._work_between_rounds, self._ledgers, self._host_threads)
            if any(ledger.rounds_in_progress for ledger in self._ledgers):
                self._host_seconds += self._clock.seconds() - began
        elif self._background is None and self._shares(self._ledgers[0]).claiming(Resource.HOST):
            self._background = pool.submit(self._work_in_background, self._ledgers[0])

    def _can_work_in_background(self) -> bool:
        """Return whether the host's work gets a thread of its own, so that a long slice cannot leave a GPU idle.

        A counted run cannot have one, since the moment at which a slice ends would then change its result.
        """
        if not self._backend.is_device or len(self._ledgers) != 1:
            return False
        (ledger,) = self._ledgers
        return ledger.rounds_in_progress > 0 and not ledger.workload.budget.is_counted

    def _work_between_rounds(self, ledger: Ledger) -> None:
        """Give the host's activities the time that they have earned, or one slice if the back end has no work."""
        workload = ledger.workload
        budget = workload.budget
        if workload.is_finished:
            return
        if not ledger.rounds_in_progress:
            began = self._clock.seconds()
            if started := self._take_turn_on_host(ledger):
                _finish(started)
            budget.clock.charge(self._clock.seconds() - began)
            return
        slice_seconds = budget.slice_seconds(len(self._ledgers))
        time_to_share = min(ledger.step_seconds, budget.longest_step(len(self._ledgers)))
        while not workload.is_overdue():
            shares = self._shares(ledger)
            for each in shares.claiming(Resource.HOST):
                if each.credited_in_step != self._step_number:
                    earned = time_to_share if each.credited_in_step else max(time_to_share, budget.head_start())
                    each.credit = min(each.credit, 0) + earned * shares.of_resource(each, Resource.HOST)
                    each.credited_in_step = self._step_number
            account = next(iter(shares.claiming(Resource.HOST)), None)
            if account is None or account.credit <= 0:
                return
            work, seconds = self._run_on_host(account, shares, min(account.credit, slice_seconds))
            account.credit -= seconds
            _finish(Started(ledger, account, work))

    def _work_in_background(self, ledger: Ledger) -> None:
        """Run one slice after another, and leave them for the scheduler's thread to finish."""

        def is_in_vain() -> bool:
            return self._is_closed or ledger.workload.is_finished

        with interrupts.watching(is_in_vain), suppress(KeyboardInterrupt):
            while self._is_background_wanted and not is_in_vain() and (started := self._take_turn_on_host(ledger)):
                self._background_slices.append(started)

    def _take_turn_on_host(self, ledger: Ledger) -> Started | None:
        """Give a whole slice to the host's activity with the most credit, if any wants one."""
        shares = self._shares(ledger)
        account = next(iter(shares.claiming(Resource.HOST)), None)
        if account is None:
            return None
        work, seconds = self._run_on_host(account, shares, ledger.workload.budget.slice_seconds())
        shares.charge_among_rivals(account, Resource.HOST, seconds)
        return Started(ledger, account, work)

    def _run_on_host(self, account: Account, shares: Shares, seconds: float) -> tuple[Work, float]:
        """Run a slice of about `seconds`, and return it with the time for which it is charged."""
        began = self._clock.seconds()
        work = account.activity.start(shares.slice_for(account, seconds))
        assert work is not None  # Only a slice for the back end can have to wait for a report.
        return work, account.speeds[Resource.HOST].record(work.effort, self._clock.seconds() - began)


def _finish(started: Started, report: Report | None = None) -> Effort:
    """Let an activity take in the result of a slice, note its gain, and return the work that the slice took."""
    workload = started.ledger.workload
    if workload.is_finished:
        return Effort()
    outcome = started.account.activity.finish(started.work, report)
    started.account.note_gain(outcome.gain, workload.budget.elapsed())
    return outcome.effort
