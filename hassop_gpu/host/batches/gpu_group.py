"""The instances of a batch that share one GPU's launches. A finished one gives up its place to the next."""

import logging
import queue
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

from ...errors import SolveError
from ...model.problem import named_of
from ...result import Result
from .. import interrupts
from ..backends.choice import cuda_backend
from ..backends.devices import Device, DeviceFailure
from ..clock import Clock
from ..colony import sizing
from ..colony.loop import finish_on_cpu, play_round
from ..colony.named_run import NamedRun
from .tasks import Task, TaskQueues, attempt

log = logging.getLogger("hassop_gpu")

GROUP = 128  # instances on a GPU at once
HOST_CELLS = 1 << 27  # and the matrix cells that they may hold on the host
ADMISSION_SHARE = 0.02  # of a time limit, spent on newcomers in one round


class GpuGroup:
    def __init__(self, queues: TaskQueues, gpu: Device, groups: int) -> None:
        self._queues, self._options, self._groups = queues, queues.options, groups
        self._gpu = replace(gpu, free_bytes=gpu.free_bytes * 9 // 10)  # the rest is for the allocator's rounding
        self._runs: dict[int, NamedRun] = {}
        self._sizes: dict[int, tuple[int, int]] = {}  # bytes on the device, and cells on the host
        self._held: Task | None = None  # drawn, and waiting for room
        self._closed = False

    def work(self) -> None:
        threads = max(1, self._options.thread_count() // self._groups)
        try:
            with closing(cuda_backend(self._gpu)) as backend, ThreadPoolExecutor(threads) as pool:

                def host_work(named_run: NamedRun) -> None:
                    with interrupts.watching(self._queues.stopping):
                        named_run.run.host_work(backend.workers, -(-len(self._runs) // threads))

                def meanwhile() -> None:
                    list(pool.map(host_work, self._runs.values()))
                    self._admit()

                while self._runs or not self._closed:
                    if not self._runs:
                        self._admit()
                    play_round(backend, [named_run.run for named_run in self._runs.values()], meanwhile)
                    for number in [number for number, named_run in self._runs.items() if named_run.run.stop_reason]:
                        del self._sizes[number]
                        self._queues.done.put((number, attempt(self._runs.pop(number).result)))
        except DeviceFailure as failure:
            self._after(failure)

    def _admit(self) -> None:
        """Take in waiting tasks while there is room, leaving other GPUs their share. An empty group waits for one."""
        clock, limit = Clock(), self._options.time_limit
        share = min(GROUP, (len(self._runs) + self._queues.waiting.qsize()) // self._groups + 1)
        while not self._closed and (not self._runs or len(self._runs) < share):
            if self._runs and limit is not None and clock.seconds() > ADMISSION_SHARE * limit:
                return
            try:
                task = self._held or self._queues.waiting.get(block=not self._runs)
            except queue.Empty:
                return
            self._closed = task is None
            self._held = None if task is None or self._place(task) else task
            if self._held:
                return

    def _place(self, task: Task) -> bool:
        """Start a task here, or settle it some other way. False means that it must wait for room."""
        queues, options = self._queues, self._options

        def ants() -> int:
            return sizing.fitting_ants(options, named_of(task.problem()).solvable, self._gpu, alone=False)

        outcome = None if queues.stopping() else attempt(ants)
        if isinstance(outcome, SolveError) and options.backend == "auto":
            if not self._runs:
                log.warning("%s; using the CPU", outcome)
                queues.solve_on_cpu(task)
            return not self._runs
        if isinstance(outcome, int):
            needed = sizing.device_bytes(named_of(task.problem()).solvable, options.preset, outcome)
            held, cells = map(sum, zip((needed, task.cells), *self._sizes.values(), strict=True))
            if self._runs and (cells > HOST_CELLS or held > self._gpu.free_bytes):
                return False
            outcome = attempt(queues.start, task, outcome, "cuda")
            if isinstance(outcome, NamedRun):
                self._runs[task.number], self._sizes[task.number] = outcome, (needed, task.cells)
                return True
        queues.done.put((task.number, outcome))
        return True

    def _after(self, failure: DeviceFailure) -> None:
        """`auto` goes on as a CPU worker; `cuda` fails whatever would have come to this device."""
        queues = self._queues

        def finished(named_run: NamedRun) -> Result:
            finish_on_cpu(named_run, failure, 1)
            return named_run.result()

        if self._options.backend == "auto":
            log.warning("%s; finishing on the CPU", failure)
        for number, named_run in self._runs.items():
            queues.done.put((number, attempt(finished, named_run)))
        if self._held:
            queues.waiting.put(self._held)
        if self._closed:
            return
        if self._options.backend == "auto":
            queues.work_on_cpu()
        else:
            while task := queues.waiting.get():
                queues.done.put((task.number, SolveError(f"not solved, as {failure}")))
