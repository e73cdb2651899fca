"""The instances of a batch that share one GPU's launches. A finished one gives up its place to the next."""

import math
import queue
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import NamedTuple

from ...backends.choice import cuda_backend
from ...backends.devices import Device, DeviceFailure
from ...errors import SolveError
from ...notices import warn
from ...plan.plan import Plan
from ...result import Result
from ...runtime import interrupts
from ...runtime.clock import OwnClock
from ..problem_run import ProblemRun
from ..run.host_work import work_between_rounds
from ..run.loop import Loop, finish_on_cpu
from ..run.run import Status
from .tasks import Task, TaskQueues, attempt

GROUP = 128  # instances on a GPU at once
HOST_CELLS = 1 << 27  # and the matrix cells that they may hold on the host


class Member(NamedTuple):
    problem_run: ProblemRun
    clock: OwnClock  # it stands still while the others are set up
    device_bytes: int
    cells: int


class GpuGroup:
    def __init__(self, queues: TaskQueues, gpu: Device, groups: int) -> None:
        self._queues, self._options, self._groups = queues, queues.options, groups
        self._gpu = replace(gpu, free_bytes=gpu.free_bytes * 9 // 10)  # the rest is for the allocator's rounding
        self._threads = max(1, self._options.thread_count() // groups)
        self._members: dict[int, Member] = {}
        self._held: Task | None = None  # drawn, and waiting for room
        self._closed = False

    def work(self) -> None:
        try:
            with closing(cuda_backend(self._gpu)) as backend, ThreadPoolExecutor(self._threads) as pool:
                loop = Loop(backend)
                while self._members or not self._closed:
                    self._admit()
                    runs = [member.problem_run.run for member in self._members.values()]
                    loop.advance(runs, lambda: list(pool.map(self._work_on_host, self._members.values())))
                    self._hand_in()
        except DeviceFailure as failure:
            self._after(failure)

    def _work_on_host(self, member: Member) -> None:
        """While a run has a round on the device, that is what its clock counts."""
        run, runs = member.problem_run.run, -(-len(self._members) // self._threads)
        with interrupts.watching(self._queues.stopping), nullcontext() if run.is_waiting else member.clock.running():
            work_between_rounds(run, math.inf, runs)

    def _hand_in(self) -> None:
        for number, member in list(self._members.items()):
            if member.problem_run.run.status is Status.OVER and not member.problem_run.run.is_waiting:
                del self._members[number]
                self._queues.done.put((number, attempt(member.problem_run.result)))

    def _admit(self) -> None:
        """Take in waiting tasks while there is room, leaving other GPUs their share. An empty group waits for one."""
        share = min(GROUP, (len(self._members) + self._queues.waiting.qsize()) // self._groups + 1)
        while not self._closed and (not self._members or len(self._members) < share):
            try:
                task = self._held or self._queues.waiting.get(block=not self._members)
            except queue.Empty:
                return
            self._closed = task is None
            self._held = None if task is None or self._place(task) else task
            if self._held:
                return

    def _place(self, task: Task) -> bool:
        """Start a task here, or settle it some other way. False means that it must wait for room."""
        queues, options = self._queues, self._options
        runs = min(GROUP, len(self._members) + queues.waiting.qsize() + 1)
        outcome = None if queues.stopping() else attempt(queues.plan, task, self._gpu, runs)
        if isinstance(outcome, SolveError) and options.backend == "auto":
            if not self._members:
                warn(f"{outcome}; using the CPU", task.start(options).warnings)
                queues.solve_on_cpu(task)
            return not self._members
        if isinstance(outcome, Plan):
            needed = outcome.device_bytes + int(outcome.beam.wide_bytes if outcome.beam else 0)
            held = needed + sum(member.device_bytes for member in self._members.values())
            cells = task.cells + sum(member.cells for member in self._members.values())
            if self._members and (cells > HOST_CELLS or held > self._gpu.free_bytes):
                return False
            with (clock := OwnClock()).running():
                outcome = attempt(queues.start, task, outcome, clock)
            if isinstance(outcome, ProblemRun):
                self._members[task.number] = Member(outcome, clock, needed, task.cells)
                return True
        queues.done.put((task.number, outcome))
        return True

    def _after(self, failure: DeviceFailure) -> None:
        """`auto` goes on as a CPU worker; `cuda` fails whatever would have come to this device."""
        queues = self._queues

        def finished(member: Member) -> Result:
            member.clock.release()
            finish_on_cpu(member.problem_run, failure)
            return member.problem_run.result()

        if self._options.backend == "auto":
            warn(
                f"{failure}; finishing on the CPU", *(member.problem_run.warnings for member in self._members.values())
            )
        for number, member in self._members.items():
            queues.done.put((number, attempt(finished, member)))
        if self._held:
            queues.waiting.put(self._held)
        if self._closed:
            return
        if self._options.backend == "auto":
            queues.work_on_cpu()
        else:
            while task := queues.waiting.get():
                queues.done.put((task.number, SolveError(f"not solved, as {failure}")))
