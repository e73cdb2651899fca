"""The GPU suite: the same workloads on the GPU, on all threads and on one. It needs no public instances.

It is sized to end within eight minutes on an H100 with 16 processors, even if no code has been compiled yet. First,
parallel workers compile the kernels, by running each workload briefly. Then one worker times the cases in turn.
On a slower machine, the cases that are left when the time is up are not run.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from unittest.mock import patch

from .cases import Case, Record, measure_batch, measure_stack, run_case, warm_up
from .results import Row, grouped, processors, ratio
from .workers import BenchmarkError, Checkout, Worker, WorkerTimeout

# The budget, in seconds. What the runs and the compilation leave of it goes to making instances and checking orders.
TOTAL_SECONDS = 470
COMPILING_SECONDS = 90
RUNNING_SECONDS = 290

COUNTED_RUN_SECONDS = 4  # A run with a counted limit is sized to take about this long at most, on one thread.
COMPILING_RUN_SECONDS = 1
SHORT_RUN_SECONDS = 0.5  # Only runs this short need a warm-up.
DEVICES: dict[str, dict[str, Any]] = {
    "GPU": {"backend": "cuda", "threads": None},
    "All threads": {"backend": "cpu", "threads": None},
    "One thread": {"backend": "cpu", "threads": 1},
}
FORMATS = {
    "Limit, s": "g",
    **{f"{device}, cost": ",.8g" for device in DEVICES},
    **{f"{device}, s": ".2f" for device in DEVICES},
    "The device was busy, s": ".2f",
    "Steps a second, GPU over one thread": ",.1f",
}


@dataclass(frozen=True)
class Workload:
    """A case that runs once on each device.

    Attributes:
        shorter_limits: Further time limits, for the GPU alone. They show how soon it reaches the threads' cost.
        compiles: Whether it is run during the compilation. One that is slow to make leaves that to a smaller one.
    """

    case: Case
    shorter_limits: tuple[float, ...] = ()
    compiles: bool = True

    def cases(self) -> Iterator[Case]:
        for seconds in self.shorter_limits:
            yield replace(self.case, seconds=seconds).with_options(**DEVICES["GPU"])
        for options in DEVICES.values():
            yield self.case.with_options(**options)


RACES = [
    Case("race", "random:2:1000", 4, seed=61),
    Case("race", "random:1:2000", 4, seed=61),
    Case("race", "changeover:1500", 4, seed=21),
    Case("race", "cutting:2000", 4, seed=31),
    Case("race", "delivery:2000", 4, seed=31),
    Case("race", "cutting:100000", 4, seed=31),
    Case("race", "points:18512", 4, seed=31),
    Case("race", "courier:2000", 4, seed=21),
    Case("race", "plant:300", 4, seed=1),
]
WORKLOADS = [
    *(Workload(race, shorter_limits=(0.25, 0.5, 1, 2)) for race in RACES),
    Workload(Case("small", "random:1:100", 0.5, seed=61)),
    Workload(Case("no-beam", "random:15:1000", 1, {"beam": False}, seed=61)),
    Workload(Case("beam-pass", "random:2:1000", None, {"beam_width": 8192}, seed=61)),
    Workload(Case("paper-preset", "random:15:700", 1, {"preset": "paper"}, seed=61)),
    Workload(Case("colony-preset", "random:1:1000", 1, {"preset": "colony"}, seed=61)),
    Workload(Case("colony-preset", "delivery:1000", 1, {"preset": "colony"}, seed=31)),
    Workload(Case("stack", "n2s:51:2000", 1.5, measure=measure_stack)),
    Workload(Case("stack", "n2s:101:2000", 1.5, measure=measure_stack)),
    Workload(Case("stack", "ordering:100:128", 1, measure=measure_stack)),
    Workload(Case("stack", "delivery:51:4096", None, {"iterations": 20, "ants": 1}, measure_stack)),
    Workload(Case("batch", "mixed:60:256", None, {"iterations": 20, "ants": 4}, measure_batch)),
    Workload(Case("large", "random:2:5000", 3, seed=61)),
    Workload(Case("large", "random:0.1:5000", 3, seed=61)),
    Workload(Case("large", "courier:15000", 4, seed=21)),
    Workload(Case("large", "parcels:4999", 3, seed=7)),
    Workload(Case("large", "random:2:20000", 12, seed=61), compiles=False),
]
CASES = [case for workload in WORKLOADS for case in workload.cases()]


def planned_seconds(cases: list[Case]) -> float:
    """Return how long the cases' runs should take in all."""
    return sum(case.seconds or COUNTED_RUN_SECONDS for case in cases)


def run(cases: list[Case], checkout: Checkout, total_seconds: float = TOTAL_SECONDS) -> Iterator[Record]:
    """Compile, and then yield each case's record until the time is up."""
    began = time.monotonic()
    _compile_in_parallel(cases, checkout, began + min(COMPILING_SECONDS, total_seconds))
    deadline = began + total_seconds
    with suppress(WorkerTimeout), Worker(checkout) as worker:
        for case in cases:
            if case.seconds and case.seconds <= SHORT_RUN_SECONDS:
                worker.call(warm_up, case, timeout=_seconds_until(deadline))
            if case.options["backend"] == "cuda":
                case = replace(case, measure=partial(with_busy_time, case.measure))
            yield worker.call(run_case, case, timeout=_seconds_until(deadline))


def _seconds_until(deadline: float) -> float:
    return max(deadline - time.monotonic(), 0)


def _compile_in_parallel(cases: list[Case], checkout: Checkout, deadline: float) -> None:
    """Run each workload briefly on each back end, in a process for each processor. They share Numba's cache.

    Whatever is not compiled by the deadline is compiled when its case comes.
    """
    too_large = {workload.case.instance for workload in WORKLOADS if not workload.compiles}
    samples = {
        (case.group, case.instance, case.options["backend"]): case.with_options(threads=2)
        for case in cases
        if case.instance not in too_large
    }

    def compile_for(case: Case) -> None:
        if _seconds_until(deadline):
            with suppress(WorkerTimeout), Worker(checkout) as worker:
                worker.call(warm_up, case, COMPILING_RUN_SECONDS, timeout=_seconds_until(deadline))

    # The GPU's samples go first, because they also compile the host's code.
    gpu_first = sorted(samples.values(), key=lambda case: case.options["backend"] != "cuda")
    with ThreadPoolExecutor(processors()) as pool:
        list(pool.map(compile_for, gpu_first))


def with_busy_time(measure: Callable[[Case], Record], case: Case) -> Record:
    """Carry the case out, and add the seconds for which the device worked.

    This is the runner's only use of the solver's internals. The CUDA back end times each submission on the device.
    """
    from hassop_gpu.backends.cuda import CudaBackend

    collect = CudaBackend.collect
    durations = []

    def collect_and_note(*arguments: Any, **keywords: Any) -> Any:
        reports, seconds = collect(*arguments, **keywords)
        durations.append(seconds)
        return reports, seconds

    with patch.object(CudaBackend, "collect", collect_and_note):
        record = measure(case)
    return record | {"busy_seconds": sum(durations)}


def name_of_gpu() -> str:
    """Return the name of the first GPU."""
    try:
        import cupy

        return str(cupy.cuda.runtime.getDeviceProperties(0)["name"].decode())
    except (ImportError, RuntimeError):
        raise BenchmarkError(
            "no GPU is usable: `hassop info` says why, and --no-gpu runs only the CPU's cases"
        ) from None


def summarize(records: list[Record]) -> list[Row]:
    """Return a row for each workload and limit, with columns for each device."""
    rows = []
    for (group, instance, limit), members in grouped(records, "group", "instance", "limit").items():
        by_device = {
            device: next((record for record in members if options.items() <= record.items()), {})
            for device, options in DEVICES.items()
        }
        rates = {device: ratio(record.get("solutions"), record.get("seconds")) for device, record in by_device.items()}
        row = {"Workload": group, "Instance": f"`{instance}`", "Limit, s": limit}
        row |= {f"{device}, cost": _shown_cost(record) for device, record in by_device.items()}
        row |= {f"{device}, s": record.get("seconds") for device, record in by_device.items()}
        row["The device was busy, s"] = by_device["GPU"].get("busy_seconds")
        row["Steps a second, GPU over one thread"] = ratio(rates["GPU"], rates["One thread"])
        rows.append(row)
    return rows


def _shown_cost(record: Record) -> float | str | None:
    if "error" in record:
        return "no order"
    return record.get("cost")
