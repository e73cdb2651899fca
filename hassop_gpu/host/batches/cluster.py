"""Solves a batch on a Dask cluster. Problems travel with their tasks, in groups, so workers need no shared files."""

import queue
from asyncio import CancelledError
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ...backends.choice import describe, usable_gpu
from ...backends.devices import CudaUnavailable, first_line
from ...errors import SolveError
from ...options import Options
from ...runtime import interrupts
from .gpu_group import GROUP
from .local import solve_tasks
from .tasks import Task, TaskOutcome, attempt

GROUP_SECONDS = 0.25  # A CPU worker's group holds this much work, which is enough to hide the cost of Dask.
GROUP_CELLS = 1 << 22  # A group is closed once it holds this many matrix cells.
COUNTED_GROUP = 2  # Without a time limit, a CPU worker's group has this many problems.


def solve_group(tasks: list[Task], options: Options) -> list[tuple[int, TaskOutcome]]:
    """Solve some tasks on a worker. dask-cuda lists its own GPU first, and Dask runs one group on each thread."""
    gpu = attempt(usable_gpu, options, options.device)
    if isinstance(gpu, SolveError):
        return [(task.number, gpu) for task in tasks]
    return list(solve_tasks(iter(tasks), replace(options, threads=options.threads or 1), [gpu] if gpu else []))


def has_gpu(number: int) -> bool:
    try:
        return bool(describe(number))
    except CudaUnavailable:
        return False


class SentGroup(NamedTuple):
    tasks: list[Task]
    gpu_workers: frozenset[str]  # Only these workers may solve the group. If there are none, any worker may.


class Dispatcher:
    """Sends large groups to the workers that have a GPU, and small ones to the others."""

    def __init__(self, client: Any, options: Options) -> None:
        self._client = client
        self._options = options
        self._probes: dict[str, Any] = {}  # Each worker has a future of `has_gpu`.
        self._has_gpu: dict[str, bool] = {}
        self.sent: dict[Any, SentGroup] = {}  # The keys are futures.
        self.finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def top_up(self, tasks: Iterator[Task | None]) -> Generator[tuple[int, TaskOutcome], None, bool]:
        """Submit tasks until each thread has two groups.

        Yields the errors of inputs that cannot be read, and returns whether the tasks have run out.
        """
        threads = _ask_scheduler(self._client.nthreads)
        has_gpus = self._workers_gpus(threads)
        gpu_workers = frozenset(worker for worker, has_one in has_gpus.items() if has_one)
        cpu_workers = frozenset(has_gpus) - gpu_workers
        if gpu_workers and self._options.backend == "cuda":
            cpu_workers = frozenset()
        self._resend_stranded(threads)
        for workers, for_gpu in ((gpu_workers, True), (cpu_workers, False)):
            most_groups = 2 * sum(threads[worker] for worker in workers)
            if not threads and not for_gpu:  # Waiting work makes an adaptive cluster start its first workers.
                most_groups = 2
            while sum(bool(sent.gpu_workers) == for_gpu for sent in self.sent.values()) < most_groups:
                group = yield from _next_group(tasks, GROUP if for_gpu else self._cpu_group_size())
                if not group:
                    return True
                self._send(group, workers if gpu_workers else (), for_gpu)
        return False

    def _workers_gpus(self, workers: Iterable[str]) -> dict[str, bool]:
        """Return whether each worker has a GPU, as far as they have answered.

        They are asked by a task, as `client.run` would start CUDA on a worker's event loop and so silence its
        heartbeat.
        """
        if self._options.backend == "cpu":
            return dict.fromkeys(workers, False)
        ask = partial(self._client.submit, has_gpu, self._options.device, pure=False, priority=1)
        self._probes = {
            worker: self._probes.get(worker) or _ask_scheduler(partial(ask, workers=[worker])) for worker in workers
        }
        for worker, probe in self._probes.items():
            if worker not in self._has_gpu and probe.done():
                self._has_gpu[worker] = probe.status == "finished" and _ask_scheduler(probe.result)
        return {worker: self._has_gpu[worker] for worker in workers if worker in self._has_gpu}

    def _cpu_group_size(self) -> int:
        if self._options.time_limit is None:
            return COUNTED_GROUP
        return max(1, min(GROUP, int(GROUP_SECONDS / max(self._options.time_limit, 1e-3))))

    def _send(self, group: list[Task], workers: Iterable[str], for_gpu: bool) -> None:
        """Submit a group. Idle workers may steal a small group, but not a GPU's."""
        where = {"workers": sorted(workers), "allow_other_workers": not for_gpu} if workers else {}
        future = _ask_scheduler(partial(self._client.submit, solve_group, group, self._options, pure=False, **where))
        self.sent[future] = SentGroup(group, frozenset(workers if for_gpu else ()))
        future.add_done_callback(self.finished.put)

    def _resend_stranded(self, alive: Iterable[str]) -> None:
        """Send each group whose GPUs have all gone to any workers, in small parts."""
        for future, sent in list(self.sent.items()):
            if sent.gpu_workers and sent.gpu_workers.isdisjoint(alive):
                del self.sent[future]
                _ask_scheduler(future.cancel)
                for start in range(0, len(sent.tasks), self._cpu_group_size()):
                    self._send(sent.tasks[start : start + self._cpu_group_size()], (), for_gpu=False)


def solve_on_cluster(
    tasks: Iterator[Task | None], options: Options, client: Any, stop: Callable[[], bool] | None = None
) -> Iterator[tuple[int, TaskOutcome]]:
    """Do what `solve_tasks` does, on a cluster.

    If a worker dies, its groups are solved elsewhere. Losing Dask's scheduler is an error.
    """
    dispatcher = Dispatcher(client, options)
    try:
        while not (interrupts.requested() or (stop and stop())):
            if (yield from dispatcher.top_up(tasks)) and not dispatcher.sent:
                return
            with suppress(queue.Empty):
                future = dispatcher.finished.get(timeout=0.2 if dispatcher.sent else 0.02)
                if sent := dispatcher.sent.pop(future, None):
                    yield from _outcomes(client, future, [task.number for task in sent.tasks])
    finally:
        if dispatcher.sent and client.status == "running":
            with suppress(SolveError):
                _ask_scheduler(lambda: client.cancel(list(dispatcher.sent)))


def _ask_scheduler(request: Callable[[], Any]) -> Any:
    """Make a request to Dask. A client without its scheduler raises errors of many kinds, even plain `Exception`."""
    try:
        return request()
    except Exception as error:
        cause = f"{type(error).__name__}: {first_line(error)}"
        raise SolveError(f"the Dask scheduler was lost ({cause}); the results that had arrived are kept") from None


def _next_group(tasks: Iterator[Task | None], size: int) -> Generator[tuple[int, TaskOutcome], None, list[Task]]:
    """Read up to `size` tasks and return them. Yield the errors of inputs that cannot be read."""
    group: list[Task] = []
    while len(group) < size and sum(task.cells for task in group) < GROUP_CELLS and (task := next(tasks, None)):
        loaded = attempt(task.loaded)
        if isinstance(loaded, Task):
            group.append(loaded)
        else:
            yield task.number, loaded
    return group


def _outcomes(client: Any, future: Any, numbers: list[int]) -> list[tuple[int, TaskOutcome]]:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        _ask_scheduler(client.nthreads)
        return [(number, SolveError(f"the cluster failed to solve it: {error!r}")) for number in numbers]
