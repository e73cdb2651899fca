"""Timed runs on a simulated machine, which shows what the scheduler makes of a GPU or of many threads.

The solver itself runs, on one thread, and its orders are real. Only its clock is simulated. The host's work takes the
processor time that it really takes, times `HOST_SLOWDOWN`. Work that the set-up shares among threads takes as long as
the busiest of them would. A round of the back end takes the time that follows from the speeds of a `Hardware`.
"""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from types import SimpleNamespace
from typing import Any, TypeVar
from unittest.mock import patch

import numpy as np

from hassop_gpu.backends.cpu import CpuBackend
from hassop_gpu.backends.devices import Device
from hassop_gpu.backends.rounds import Report, Round
from hassop_gpu.host.ledger import Ledger, StartedSlice
from hassop_gpu.kernels.beam.layout import BeamCommand, PassTotal
from hassop_gpu.runtime.clock import paused

from .cases import Case, Record, measure_solve
from .results import Row, grouped

T = TypeVar("T")
HOST_SLOWDOWN = 2.0  # The H100's host is taken to be this much slower than the processor that runs the simulation.
THREAD_START_SECONDS = 60e-6  # Handing work to a thread of the pool takes this long.
THREAD_BARRIER_SECONDS = 0.6e-6  # Each further thread adds this to a layer of the beam.
MOST_SET_UP_SPEED_UP = 8  # The set-up reads whole matrices, so the memory's bandwidth limits what threads gain.
THREAD_BEAM_WORK = 2.2e8  # A thread of that host does this much of the work that the beam counts in a second.
NARROWED_FROM = 256
H100 = Device(0, "H100", (9, 0), multiprocessors=132, free_bytes=79 << 30, total_bytes=80 << 30)


@dataclass(frozen=True)
class Hardware:
    """The speeds of a back end.

    Attributes:
        threads: The threads of the host.
        speed_ups: The speed of each kernel family, as a multiple of one thread's. The beam's is for wide layers.
        layer_seconds: What each layer of the beam takes on top of that.
        gpu: The device, if the back end is one.
    """

    threads: int
    speed_ups: Mapping[str, float]
    layer_seconds: float
    gpu: Device | None = None


def _threads(count: int, ants: float, beam: float) -> Hardware:
    speed_ups = {"annealing": ants, "time_windows": ants, "lateness": ants, "beam": beam}
    return Hardware(count, speed_ups, layer_seconds=(count - 1) * THREAD_BARRIER_SECONDS)


# docs/gpus.md says where these speeds come from.
MACHINES = {
    "1 thread": _threads(1, ants=1, beam=1),
    "2 threads": _threads(2, ants=1.8, beam=1.8),
    "4 threads": _threads(4, ants=3.3, beam=3.3),
    "8 threads": _threads(8, ants=6, beam=6),
    "16 threads": _threads(16, ants=10, beam=10),
    "H100": Hardware(16, {"annealing": 205, "time_windows": 300, "lateness": 140, "beam": 270}, 37e-6, H100),
}


class SimulatedTime:
    """A clock that follows the processor time of this process, except for work whose time is modelled."""

    def __init__(self) -> None:
        self._offset = 0.0

    def now(self) -> float:
        return HOST_SLOWDOWN * time.process_time() + self._offset

    def wait_until(self, moment: float) -> None:
        self._offset += max(moment - self.now(), 0)

    def aside(self, function: Callable[[], T]) -> tuple[T, float]:
        """Call a function while the clock stands still. Return its result, and the time that it would have taken."""
        began = self.now() - paused.seconds()  # A run's clock leaves out the time for compilation by itself.
        result = function()
        seconds = self.now() - paused.seconds() - began
        self._offset -= seconds
        return result, seconds


class SimulatedBackend:
    """Plays each round on the calling thread as it is submitted, and makes `collect` wait for its modelled end.

    A pass of the beam is played at `1 / narrowing` of its width, but at least at NARROWED_FROM, and takes the time
    of the whole width. That makes the simulation quicker, and its costs higher than those of a real run.
    """

    def __init__(self, hardware: Hardware, clock: SimulatedTime, narrowing: int) -> None:
        self.is_device = hardware.gpu is not None
        self.name = "cuda" if hardware.gpu else "cpu"
        self.worth_in_threads = hardware.gpu.worth_in_threads if hardware.gpu else hardware.threads
        self.busy_seconds: defaultdict[str, float] = defaultdict(float)
        self._hardware = hardware
        self._clock = clock
        self._narrowing = narrowing
        self._player = CpuBackend(1)
        self._queue: deque[tuple[Report, float, float]] = deque()  # Each has its seconds, and when it was submitted.
        self._free_from = 0.0
        self._played_totals = np.zeros(2, np.int64)  # These are the states and the work of the running pass so far.
        self._reported_totals = np.zeros(2, np.int64)  # These are the same, scaled up to the whole width.
        self._layers = 0

    def submit(self, rounds: list[Round]) -> None:
        (coming,) = rounds
        package = coming.block.layout.program.package
        report, seconds = self._play_beam(coming) if package == "beam" else self._play_ants(coming)
        self.busy_seconds[package] += seconds
        self._queue.append((report, seconds, self._clock.now()))

    def collect(self, is_overdue: Callable[[], bool]) -> tuple[list[Report], float]:
        report, seconds, submitted = self._queue.popleft()
        began = max(submitted, self._free_from)
        if not self._hardware.gpu:
            # The team has lacked the host's thread since the round began, and the next round waits for this call.
            threads = self._hardware.threads
            absence = self._clock.now() - began
            seconds += min(absence / threads, seconds / max(threads - 1, 1)) if threads > 1 else absence
        self._clock.wait_until(began + seconds)
        self._free_from = began + seconds if self._hardware.gpu else self._clock.now()
        return [report], seconds

    def close(self) -> None:
        self._player.close()

    def _play(self, coming: Round) -> tuple[Report, float]:
        def play() -> Report:
            self._player.submit([coming])
            return self._player.collect(lambda: False)[0][0]

        return self._clock.aside(play)

    def _play_ants(self, coming: Round) -> tuple[Report, float]:
        report, seconds = self._play(coming)
        if gpu := self._hardware.gpu:  # An iteration of fewer ants takes a GPU no less time.
            seconds *= max(gpu.resident_ants / coming.block.layout.ants, 1)
        return report, seconds / self._hardware.speed_ups[coming.block.layout.program.package]

    def _play_beam(self, coming: Round) -> tuple[Report, float]:
        width = coming.settings[BeamCommand.WIDTH]
        played_width = max(width // self._narrowing, min(width, NARROWED_FROM))
        settings = {**coming.settings, BeamCommand.WIDTH: played_width, BeamCommand.THREADS: 1}
        report, _ = self._play(coming._replace(settings=settings))
        if coming.iterations.start == 0:
            self._played_totals[:] = 0
            self._reported_totals[:] = 0
            self._layers = 0
        totals = report.successors[: 2 * PassTotal.END].view(np.int64)
        scaled = [PassTotal.STATES, PassTotal.WORK]
        states, work = (totals[scaled] - self._played_totals) * width // played_width
        layers = report.iteration - self._layers
        self._layers = report.iteration
        self._played_totals = totals[scaled]
        self._reported_totals += (states, work)
        totals[scaled] = self._reported_totals
        hardware = self._hardware
        return report, layers * hardware.layer_seconds + work / (THREAD_BEAM_WORK * hardware.speed_ups["beam"])


class SimulatedSharedWork:
    """Stands in for `SharedWork`. It makes the calls in turn, and takes the time of the busiest thread."""

    def __init__(self, clock: SimulatedTime, calls: Iterable[Callable[[], Any]], threads: int) -> None:
        self._clock = clock
        self._calls = list(calls)
        self._threads = max(min(threads, len(self._calls)), 1)

    def finish(self, is_overdue: Callable[[], bool]) -> list[Any]:
        timed = [self._clock.aside(call) for call in self._calls]
        ends = THREAD_START_SECONDS * np.arange(self._threads)
        for _, seconds in timed:
            ends[ends.argmin()] += seconds
        limited_by_memory = sum(seconds for _, seconds in timed) / MOST_SET_UP_SPEED_UP
        self._clock.wait_until(self._clock.now() + max(float(ends.max()), limited_by_memory))
        self._calls = []
        return [result for result, _ in timed]


class SimulatedBackgroundWork:
    """Stands in for `BackgroundWork`. It runs each slice at once, but hands it in only when its time has passed."""

    def __init__(self, clock: SimulatedTime, ledger: Ledger) -> None:
        self._clock = clock
        self._ledger = ledger
        self._activities = ledger.workload.activities
        self._ends_at = clock.now()
        self._slice = self._next_slice()

    @property
    def is_running(self) -> bool:
        workload = self._ledger.workload
        return self._slice is not None and not workload.is_finished and workload.activities is self._activities

    def finish_slices(self) -> None:
        while self._slice and self.is_running and self._ends_at <= self._clock.now():
            self._slice.finish()
            self._slice = self._next_slice()

    def end(self) -> None:
        if self._slice and self.is_running:
            self._clock.wait_until(self._ends_at)
            self._slice.finish()

    def cancel(self) -> None:
        self._slice = None

    def _next_slice(self) -> StartedSlice | None:
        started, seconds = self._clock.aside(self._ledger.take_turn_on_host)
        self._ends_at += seconds
        if started and not started.work.effort.work:  # It may have prepared a pass, which must not begin too soon.
            self._clock.wait_until(self._ends_at)
        return started


@contextmanager
def simulating(hardware: Hardware, narrowing: int = 1) -> Iterator[SimulatedBackend]:
    """Make `solve` run on this hardware, and yield the back end that it gets."""
    clock = SimulatedTime()
    backend = SimulatedBackend(hardware, clock, narrowing)
    replacements: dict[str, Any] = {
        "runtime.clock.time": SimpleNamespace(perf_counter=clock.now),
        "solver.usable_gpu": lambda options, device: hardware.gpu,
        "host.run.cuda_backend": lambda device: backend,
        "host.run.CpuBackend": lambda threads: backend,
        "host.scheduler.BackgroundWork": partial(SimulatedBackgroundWork, clock),
    }
    if hardware.threads > 1:
        replacements["prepare.workers.SharedWork"] = partial(SimulatedSharedWork, clock)
        replacements["prepare.point_index.SharedWork"] = partial(SimulatedSharedWork, clock)
    with ExitStack() as stack:
        for name, replacement in replacements.items():
            stack.enter_context(patch(f"hassop_gpu.{name}", replacement))
        yield backend


def measure_simulated(machine: str, narrowing: int, case: Case) -> Record:
    """Solve one problem on one of the MACHINES."""
    hardware = MACHINES[machine]
    options = {"backend": "cuda" if hardware.gpu else "cpu", "threads": hardware.threads}
    with simulating(hardware, narrowing) as backend:
        record = measure_solve(case.with_options(**options))
    busy = backend.busy_seconds
    return record | {"narrowing": narrowing, "beam_seconds": busy["beam"], "busy_seconds": sum(busy.values())}


def simulated_case(machine: str, instance: str, seconds: float, seed: int, narrowing: int = 1) -> Case:
    """Return a case whose group is the name of its machine."""
    return Case(machine, instance, seconds, measure=partial(measure_simulated, machine, narrowing), seed=seed)


def costs_by_machine(records: list[Record]) -> list[Row]:
    """Return a row for each instance and limit, with each machine's mean cost over the seeds."""
    rows = []
    for (instance, limit), members in grouped(records, "instance", "limit").items():
        row: Row = {"Instance": f"`{instance}`", "Limit, s": limit, "Seeds": len(grouped(members, "seed"))}
        for machine, runs in grouped(members, "group").items():
            row[machine] = fmean(run["cost"] for run in runs)
        for run in members:
            if MACHINES[run["group"]].gpu:
                row["Its beam, s"] = run["beam_seconds"]
                row["Narrowing"] = run["narrowing"]
        rows.append(row)
    return rows


def costs_in_race(records: list[Record]) -> list[Row]:
    """Return a row for each instance, with a column for each machine and limit."""
    return [
        {"Instance": f"`{instance}`"} | {f"{run['group']}, {run['limit']:g} s": run["cost"] for run in members}
        for instance, members in grouped(records, "instance").items()
    ]
