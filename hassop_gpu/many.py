"""The function `solve_many`, which solves a stream of problems on threads, on GPUs or on a Dask cluster."""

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
from .host.batches.tasks import Task, TaskOutcome
from .model.problem import Problem
from .options import Options, stop_check_of

StopCheck = Callable[[], bool] | None
MAX_WAITING_RESULTS = 2048  # No new problem is drawn while more results than this wait for an earlier one.


def solve_many(
    problems: Iterable[Problem | str | os.PathLike[str]],
    *,
    devices: str | Sequence[int] | None = None,
    client: Any = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> Iterator[TaskOutcome]:
    """Solve problems, or the files at paths, and yield their results in input order.

    Inputs are drawn as they are needed. One that cannot be read or solved gives its InputError or SolveError in place
    of a Result, and the others go on.

    Args:
        devices: "all", or the numbers of the GPUs to use.
        client: A `distributed.Client`, whose workers then do the solving.
        stop: Setting this event, from any thread, ends the batch as Ctrl-C does.
        options: The options of `solve`, except `initial` and `callback`. Limits apply to each problem.
    """
    checked = Options.of(as_flags=False, **options)
    if isinstance(problems, str | Problem | os.PathLike) or not isinstance(problems, Iterable):
        raise InputError(f"solve_many needs a list or iterator of problems, not {type(problems).__name__}")
    gpus = [] if client else choose_gpus(checked, devices)
    return _outcomes_in_input_order(iter(problems), checked, gpus, client, stop_check_of(stop))


def choose_gpus(options: Options, devices: str | Sequence[int] | None) -> list[Device]:
    """Return the GPUs that a batch runs on. An empty list means that it runs on the CPU."""
    if devices is None:
        numbers = [options.device]
    elif devices == "all":
        numbers = list(range(device_count())) if usable_gpu(options, 0) else []
    elif isinstance(devices, str) or not isinstance(devices, Iterable) or not len(devices):
        raise InputError(f"devices must be 'all' or a list of GPU numbers, not {devices!r}")
    else:
        numbers = [_check_gpu_number(number) for number in devices]
    gpus = [usable_gpu(options, number) for number in dict.fromkeys(numbers)]
    return [gpu for gpu in gpus if gpu]


def _check_gpu_number(number: Any) -> int:
    try:
        return Options.of(device=number).device
    except InputError:
        raise InputError(f"{number!r} is not the number of a GPU") from None


def outcomes(
    tasks: Iterator[Task | None], options: Options, gpus: list[Device], client: Any, stop: StopCheck = None
) -> Iterator[tuple[int, TaskOutcome]]:
    """Solve the tasks, here or on the client's cluster, and yield each one's number and outcome as it finishes.

    A None among the tasks means that no task is ready yet, and that outcomes should be collected first.
    """
    if client:
        return solve_on_cluster(tasks, options, client, stop)
    return solve_tasks(tasks, options, gpus, stop)


def _outcomes_in_input_order(
    problems: Iterator[Any], options: Options, gpus: list[Device], client: Any, stop: StopCheck
) -> Iterator[TaskOutcome]:
    """Solve the problems, and hold each outcome back until all earlier ones have been yielded."""
    waiting: dict[int, TaskOutcome] = {}
    next_number = 0

    def tasks() -> Iterator[Task | None]:
        for number, source in enumerate(problems):
            while len(waiting) > MAX_WAITING_RESULTS:
                yield None
            yield Task(number, source if isinstance(source, Problem) else partial(read, source))

    try:
        for number, outcome in outcomes(tasks(), options, gpus, client, stop):
            waiting[number] = outcome
            while next_number in waiting:
                yield waiting.pop(next_number)
                next_number += 1
    except SolveError as error:
        # The cluster is lost. Later results that have already arrived are still yielded, each at its place.
        for number in range(next_number, max(waiting, default=-1) + 1):
            yield waiting.get(number, SolveError(f"not solved, as {error}"))
        raise
