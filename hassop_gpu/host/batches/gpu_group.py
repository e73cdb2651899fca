"""The problems of a batch that share one GPU's launches. A finished one gives up its place to the next."""

import queue
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from ...backends.choice import cuda_backend
from ...backends.devices import Device, DeviceFailure
from ...errors import SolveError
from ...notices import warn
from ...plan.plan import Plan
from ...result import Result
from ...runtime.clock import ChargedClock, Clock
from ..activity import Workload
from ..problem_run import ProblemRun
from ..scheduler import Scheduler
from .tasks import Task, TaskQueues, attempt

GROUP = 128  # At most this many problems are on a GPU at once.
HOST_CELLS = 1 << 27  # Together they hold at most this many matrix cells on the host.


class Member(NamedTuple):
    """A problem in the group. Its clock stands still while the others are set up."""

    number: int
    problem_run: ProblemRun
    clock: ChargedClock
    device_bytes: int
    cells: int


class GpuGroup:
    """The worker of a batch that drives one of `groups` GPUs."""

    def __init__(self, queues: TaskQueues, gpu: Device, groups: int) -> None:
        self._queues = queues
        self._options = queues.options
        self._groups = groups
        self._gpu = replace(gpu, free_bytes=gpu.free_bytes * 9 // 10)  # The rest is for the allocator's rounding.
        self._members: dict[Workload, Member] = {}
        self._held: Task | None = None  # This task has been taken from the queue, and waits for memory.
        self._is_queue_closed = False

    def work(self) -> None:
        threads = max(1, self._options.thread_count() // self._groups)
        try:
            with (
                closing(cuda_backend(self._gpu)) as backend,
                closing(Scheduler(backend, Clock(), threads)) as scheduler,
            ):
                while self._members or not self._is_queue_closed:
                    self._admit(scheduler)
                    for run in scheduler.step():
                        member = self._members.pop(run)
                        self._queues.done.put((member.number, attempt(member.problem_run.result)))
        except DeviceFailure as failure:
            self._recover_from(failure)

    def _admit(self, scheduler: Scheduler) -> None:
        """Take in waiting tasks while they fit, but leave other GPUs their share. An empty group waits for a task."""
        share = min(GROUP, (len(self._members) + self._queues.waiting.qsize()) // self._groups + 1)
        while not self._is_queue_closed and len(self._members) < share:
            try:
                task = self._held or self._queues.waiting.get(block=not self._members)
            except queue.Empty:
                return
            self._held = None
            if task is None:
                self._is_queue_closed = True
            elif not self._place(task, scheduler):
                self._held = task
                return

    def _place(self, task: Task, scheduler: Scheduler) -> bool:
        """Start a task here, or settle it in some other way. Return False if it must wait for memory."""
        queues = self._queues
        runs = min(GROUP, len(self._members) + queues.waiting.qsize() + 1)
        outcome = None if queues.stopping() else attempt(queues.plan, task, self._gpu, runs)
        if isinstance(outcome, SolveError) and self._options.backend == "auto":
            if self._members:
                return False
            warn(f"{outcome}; using the CPU", task.start(self._options).warnings)
            queues.solve_on_cpu(task)
            return True
        if isinstance(outcome, Plan):
            device_bytes = outcome.device_bytes + int(outcome.beam.backend_bytes if outcome.beam else 0)
            if not self._has_memory_for(device_bytes, task.cells):
                return False
            clock = ChargedClock()
            clock.start()
            outcome = attempt(queues.start, task, outcome, clock)
            clock.stop()
            if isinstance(outcome, ProblemRun):
                self._members[outcome.run] = Member(task.number, outcome, clock, device_bytes, task.cells)
                scheduler.add(outcome.run)
                return True
        queues.done.put((task.number, outcome))
        return True

    def _has_memory_for(self, device_bytes: int, cells: int) -> bool:
        members = self._members.values()
        fits_device = device_bytes + sum(member.device_bytes for member in members) <= self._gpu.free_bytes
        fits_host = cells + sum(member.cells for member in members) <= HOST_CELLS
        return not members or (fits_device and fits_host)

    def _recover_from(self, failure: DeviceFailure) -> None:
        """Go on as a CPU worker. If the user has demanded CUDA, fail each task that would have come here instead."""
        queues = self._queues
        may_use_cpu = self._options.backend == "auto"

        def finish(member: Member) -> Result:
            member.clock.start()
            member.problem_run.recover_from(failure)
            return member.problem_run.result()

        if may_use_cpu:
            warnings = (member.problem_run.warnings for member in self._members.values())
            warn(f"{failure}; finishing on the CPU", *warnings)
        for member in self._members.values():
            queues.done.put((member.number, attempt(finish, member)))
        if self._held:
            queues.waiting.put(self._held)
        if self._is_queue_closed:
            return
        if may_use_cpu:
            queues.work_on_cpu()
        else:
            while task := queues.waiting.get():
                queues.done.put((task.number, SolveError(f"not solved, as {failure}")))
