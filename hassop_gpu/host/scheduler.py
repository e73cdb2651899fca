"""The scheduler, which is the only loop that drives a search.

It owns two resources: the back end, and a thread of the host. In each step it submits the next round to the back end,
lets the host work meanwhile, and then reads the report of the round before. The back end thus always has a round
queued. A single solve is one *workload*. A batch on a GPU is many, whose rounds share their launches, and a piece of a
stack is a workload with one activity. Each workload's `Ledger` decides which of its activities gets the next slice.

The scheduler knows nothing of what the activities do, so tests can drive it with fake ones and a fake clock.
"""

from collections import deque
from contextlib import closing, suppress

from ..backends.rounds import Backend
from ..runtime import interrupts, pool
from ..runtime.clock import Clock
from .activity import Resource, Workload
from .ledger import Ledger, StartedSlice
from .shares import MOST_HOST_LOAD, Capacity
from .speeds import Effort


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
        self._submitted: list[StartedSlice] = []
        self._host_seconds = 0.0  # The host has worked this long since the back end began its running round.
        self._background: BackgroundWork | None = None

    def add(self, workload: Workload) -> None:
        self._ledgers.append(Ledger(workload, self._clock))

    def run(self, workload: Workload) -> None:
        """Run a single workload to its end."""
        self.add(workload)
        with closing(self):
            while not workload.is_finished:
                self.step()

    def close(self) -> None:
        """End the work in the background, without waiting for the slice that is running."""
        if self._background:
            self._background.cancel()

    def step(self) -> list[Workload]:
        """Submit a round for each workload, work on the host, and read the last reports.

        Returns the workloads that are now finished, and of which the back end has no round left.
        """
        runs = max(len(self._ledgers), 1)
        capacity = Capacity(self._backend.worth_in_threads / runs, min(self._host_threads / runs, 1.0), runs)
        try:
            planned = [started for ledger in self._ledgers if (started := ledger.plan_round(capacity))]
            if planned:
                self._backend.submit([started.work.round for started in planned if started.work.round])
            self._work_on_host()
            self._read_reports()
            self._submitted = planned
            if self._background:
                self._background.finish_slices()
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

    def _work_on_host(self) -> None:
        """Do the host's work of this step, in the background or else between the rounds."""
        may_use_background = self._may_use_background()
        if self._background and not (may_use_background and self._background.is_running):
            self._background.end()
            self._background = None
        if not may_use_background:
            began = self._clock.seconds()
            pool.map_on_threads(Ledger.work_between_rounds, self._ledgers, self._host_threads)
            if any(ledger.rounds_in_progress for ledger in self._ledgers):
                self._host_seconds += self._clock.seconds() - began
        elif self._background is None and self._ledgers[0].has_host_work:
            self._background = BackgroundWork(self._ledgers[0])

    def _may_use_background(self) -> bool:
        """Return whether the host's work gets a thread of its own, so that a long slice cannot leave a GPU idle.

        A counted run cannot have one, since the moment at which a slice ends would then change its result.
        """
        if not self._backend.is_device or len(self._ledgers) != 1:
            return False
        (ledger,) = self._ledgers
        return ledger.rounds_in_progress > 0 and not ledger.workload.budget.is_counted

    def _read_reports(self) -> None:
        """Wait for the rounds of the last step, let their activities finish them, and record their speeds."""
        if not self._submitted:
            return
        reports, seconds = self._backend.collect(self._submitted[0].ledger.workload.is_overdue)
        efforts = []
        most_steps: dict[type, float] = {}
        for started, report in zip(self._submitted, reports, strict=True):
            started.ledger.rounds_in_progress -= 1
            started.ledger.workload.budget.clock.charge(seconds)
            effort = started.finish(report)
            efforts.append(effort)
            kind = type(started.account.activity)
            most_steps[kind] = max(most_steps.get(kind, 0), effort.steps)
        # A speed is that of the whole back end. On a CPU, it lacked one of its threads while the host was working.
        lost_to_host = min(self._host_seconds, MOST_HOST_LOAD * seconds) / self._backend.worth_in_threads
        self._host_seconds = 0.0
        for started, effort in zip(self._submitted, efforts, strict=True):
            # Rounds of one kind advance side by side, so each could have had as many steps as the longest.
            steps = most_steps[type(started.account.activity)]
            possible = Effort(effort.work * steps / effort.steps, steps) if effort.steps else effort
            started.account.speeds[Resource.BACKEND].record(possible, seconds - lost_to_host)


class BackgroundWork:
    """A thread that runs one workload's slices on the host, and leaves them for the scheduler's thread to finish."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._activities = ledger.workload.activities
        self._slices: deque[StartedSlice] = deque()
        self._is_ending = False
        self._is_cancelled = False
        self._thread = pool.submit(self._work)

    @property
    def is_running(self) -> bool:
        return not (self._thread.done() or self._is_in_vain())

    def finish_slices(self) -> None:
        while self._slices:
            self._slices.popleft().finish()

    def end(self) -> None:
        """Begin no more slices. Wait for the running one unless it is in vain, and raise any error of the thread."""
        self._is_ending = True
        if self._thread.done() or not self._is_in_vain():
            self._thread.result()
        self.finish_slices()

    def cancel(self) -> None:
        self._is_cancelled = True

    def _is_in_vain(self) -> bool:
        """Return whether the workload has ended, or has gone on to other activities."""
        workload = self._ledger.workload
        return self._is_cancelled or workload.is_finished or workload.activities is not self._activities

    def _work(self) -> None:
        with interrupts.watching(self._is_in_vain), suppress(KeyboardInterrupt):
            while not (self._is_ending or self._is_in_vain()) and (started := self._ledger.take_turn_on_host()):
                self._slices.append(started)
