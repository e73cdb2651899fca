"""`solve_many`: a stream of problems, on threads, GPUs or a cluster."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from .backends.choice import device_count, usable_gpu
from .backends.devices import Device
from .errors import InputError, SolveError
from .formats.reader import read
from .host.batches.cluster import solve_on_cluster
from .host.batches.local import solve_tasks
from .host.batches.tasks import Outcome, Task
from .model.problem import Problem
from .options import Options, check_event

Stop = Callable[[], bool] | None
LOOK_AHEAD = 2048  # results that may wait for an earlier one


def solve_many(
    problems: Iterable[Problem | str | os.PathLike[str]],
    *,
    devices: str | Sequence[int] | None = None,
    client: Any = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> Iterator[Outcome]:
    """Solve problems, or the files at paths, and yield their results in input order.

    Inputs are drawn as they are needed. One that cannot be read or solved gives its InputError or SolveError in place
    of a Result, and the others go on.

    Args:
        devices: "all", or the numbers of the GPUs to use.
        client: A `distributed.Client`, whose workers then do the solving.
        stop: Setting this event, from any thread, ends the batch as Ctrl-C does.
        options: Those of `solve`, but for `initial` and `callback`. Limits hold for each problem.
    """
    checked = Options.of(as_flags=False, **options)
    if isinstance(problems, str | Problem | os.PathLike) or not isinstance(problems, Iterable):
        raise InputError(f"solve_many needs a list or iterator of problems, not {type(problems).__name__}")
    gpus = [] if client else chosen_gpus(checked, devices)
    return _in_order(iter(problems), checked, gpus, client, check_event(stop))


def chosen_gpus(options: Options, devices: str | Sequence[int] | None) -> list[Device]:
    """The GPUs that a batch runs on. An empty list means the CPU."""
    if devices is None:
        numbers = [options.device]
    elif devices == "all":
        numbers = list(range(device_count())) if usable_gpu(options, 0) else []
    elif isinstance(devices, str) or not isinstance(devices, Iterable) or not len(devices):
        raise InputError(f"devices must be 'all' or a list of GPU numbers, not {devices!r}")
    else:
        numbers = [_gpu_number(number) for number in devices]
    return [gpu for number in dict.fromkeys(numbers) if (gpu := usable_gpu(options, number))]


def _gpu_number(number: Any) -> int:
    try:
        return Options.of(device=number).device
    except InputError:
        raise InputError(f"{number!r} is not the number of a GPU") from None


def outcomes(
    tasks: Iterator[Task | None], options: Options, gpus: list[Device], client: Any, stop: Stop = None
) -> Iterator[tuple[int, Outcome]]:
    return solve_on_cluster(tasks, options, client, stop) if client else solve_tasks(tasks, options, gpus, stop)


def _in_order(
    problems: Iterator[Any], options: Options, gpus: list[Device], client: Any, stop: Stop
) -> Iterator[Outcome]:
    early: dict[int, Outcome] = {}
    due = 0

    def tasks() -> Iterator[Task | None]:
        for number, source in enumerate(problems):
            while len(early) > LOOK_AHEAD:
                yield None
            yield Task(number, source if isinstance(source, Problem) else partial(read, source))

    try:
        for number, outcome in outcomes(tasks(), options, gpus, client, stop):
            early[number] = outcome
            while due in early:
                yield early.pop(due)
                due += 1
    except SolveError as error:  # the cluster is lost: later results that have arrived still get their places
        for number in range(due, max(early, default=-1) + 1):
            yield early.get(number, SolveError(f"not solved, as {error}"))
        raise
