"""The ledger, which decides which of a workload's activities gets the next slice.

It enforces their `shares` by deficit round robin. Each activity has a credit in seconds. It earns credit in proportion
to its share, and pays for a slice with the time that the slice takes. The one with the most credit goes next.

Time is shared out in two ways. A resource that is always busy, such as the back end, shares out the time of each slice
among those that claim it. The host's thread between two rounds is not always busy, since on a CPU it should also help
the back end. There an activity earns its share of the step's length, and works only while its credit is positive.
"""

from typing import NamedTuple

from ..backends.rounds import Report
from ..runtime.clock import Clock
from .activity import Activity, Resource, Work, Workload
from .budget import SHORTEST_SLICE
from .shares import Account, Capacity, Shares
from .speeds import Effort


class StartedSlice(NamedTuple):
    """A slice that its activity has yet to finish."""

    ledger: "Ledger"
    account: Account
    work: Work

    def finish(self, report: Report | None = None) -> Effort:
        """Let the activity take in the result, note its gain, and return the work that the slice took."""
        workload = self.ledger.workload
        if workload.is_finished:
            return Effort()
        outcome = self.account.activity.finish(self.work, report)
        self.account.note_gain(outcome.gain, workload.budget.elapsed())
        return outcome.effort


class Ledger:
    """The accounts of one workload's activities. Each step of the scheduler begins with `plan_round`."""

    def __init__(self, workload: Workload, clock: Clock) -> None:
        self.workload = workload
        self.rounds_in_progress = 0
        self._budget = workload.budget
        self._clock = clock
        self._accounts: dict[Activity, Account] = {}
        self._capacity = Capacity(1.0, 1.0)
        self.has_host_work = False  # An activity claimed the host when this step began.
        self._step_seconds = 0.0  # The round that was planned in this step implies this length for it.

    def plan_round(self, capacity: Capacity) -> StartedSlice | None:
        """Offer the back end to the activities in the order of their credit, until one has a round for it."""
        budget = self._budget
        self._capacity = Capacity(
            budget.parallelism(capacity.backend), budget.parallelism(capacity.host), capacity.runs
        )
        self._step_seconds = 0.0
        if self.workload.is_finished:
            return None
        for activity in self._accounts.keys() - self.workload.activities:
            del self._accounts[activity]
        shares = self._shares()
        self.has_host_work = bool(shares.claiming(Resource.HOST))
        for account in shares.claiming(Resource.BACKEND):
            # A small share comes in short rounds rather than in rare ones, so that its activity keeps up with the run.
            wanted = budget.slice_seconds(capacity.runs) * shares.of_resource(account, Resource.BACKEND)
            if work := account.activity.start(shares.slice_for(account, max(wanted, SHORTEST_SLICE / 2))):
                seconds = account.speeds[Resource.BACKEND].seconds_for(work.effort)
                shares.charge_among_rivals(account, Resource.BACKEND, seconds)
                self._step_seconds = min(shares.step_seconds(seconds), budget.longest_step(capacity.runs))
                self.rounds_in_progress += 1
                return StartedSlice(self, account, work)
        return None

    def work_between_rounds(self) -> None:
        """Give the host's activities the time that they earn in this step, or one slice if the back end has no work."""
        if self.workload.is_finished or not self.has_host_work:
            return
        if self.rounds_in_progress:
            self._spend_step()
            return
        began = self._clock.seconds()
        if started := self.take_turn_on_host():
            started.finish()
        self._budget.clock.charge(self._clock.seconds() - began)

    def take_turn_on_host(self) -> StartedSlice | None:
        """Give a whole slice to the host's activity with the most credit, if any wants one."""
        shares = self._shares()
        accounts = shares.claiming(Resource.HOST)
        if not accounts:
            return None
        started, seconds = self._run_on_host(accounts[0], shares, self._budget.slice_seconds())
        shares.charge_among_rivals(accounts[0], Resource.HOST, seconds)
        return started

    def _spend_step(self) -> None:
        """Run slices on the host until no activity has credit left. One slice may give another activity work to do."""
        credited: set[Account] = set()
        while not self.workload.is_overdue():
            shares = self._shares()
            for account in set(shares.claiming(Resource.HOST)) - credited:
                self._earn(account, shares)
                credited.add(account)
            accounts = shares.claiming(Resource.HOST)
            if not accounts or accounts[0].credit <= 0:
                return
            account = accounts[0]
            granted = min(account.credit, self._budget.slice_seconds(self._capacity.runs))
            started, seconds = self._run_on_host(account, shares, granted)
            account.credit -= seconds - shares.earned_by_overrun(account, seconds - self._step_seconds)
            started.finish()

    def _earn(self, account: Account, shares: Shares) -> None:
        """Credit an activity with its share of this step. It keeps its debts, but cannot save credit up."""
        seconds = self._step_seconds
        if not account.has_earned:
            seconds = max(seconds, self._budget.head_start())
            account.has_earned = True
        account.credit = min(account.credit, 0) + seconds * shares.of_resource(account, Resource.HOST)

    def _run_on_host(self, account: Account, shares: Shares, seconds: float) -> tuple[StartedSlice, float]:
        """Run a slice of about `seconds`, and return it with the time for which it is charged."""
        began = self._clock.seconds()
        work = account.activity.start(shares.slice_for(account, seconds))
        assert work is not None  # Only a slice for the back end can have to wait for a report.
        charged = account.speeds[Resource.HOST].record(work.effort, self._clock.seconds() - began)
        return StartedSlice(self, account, work), charged

    def _shares(self) -> Shares:
        """Ask each activity what it wants, and return the shares that follow. Two threads may call this at once."""
        claims = {}
        for activity in self.workload.activities:
            if claim := activity.claim():
                account = self._accounts.get(activity)
                if account is None:
                    account = Account(activity, claim, self._budget, self._capacity.backend)
                    account = self._accounts.setdefault(activity, account)
                claims[account] = claim
        return Shares(claims, self._capacity, self._budget.elapsed())
