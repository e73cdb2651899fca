"""A batch on a Dask cluster. Problems travel in groups with their task, so workers need no shared files."""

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
from .tasks import Outcome, Task, attempt

GROUP_SECONDS = 0.25  # of work in a CPU worker's group: enough to hide the scheduler's cost
GROUP_CELLS = 1 << 22
COUNTED_GROUP = 2


def solve_group(tasks: list[Task], options: Options) -> list[tuple[int, Outcome]]:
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


class Sent(NamedTuple):
    tasks: list[Task]
    gpu_workers: frozenset[str]  # those that may solve it; empty if any worker may


class Dispatcher:
    """Sends large groups to the workers that have a GPU, and small ones to the others."""

    def __init__(self, client: Any, options: Options) -> None:
        self._client, self._options = client, options
        self._probes: dict[str, Any] = {}  # a future of `has_gpu` for each worker
        self._has_gpu: dict[str, bool] = {}
        self.sent: dict[Any, Sent] = {}  # by future
        self.finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def top_up(self, tasks: Iterator[Task | None]) -> Generator[tuple[int, Outcome], None, bool]:
        """Submit tasks until each thread has two groups.

        Yields errors of reading, and returns whether it has run out of tasks.
        """
        threads = _asking(self._client.nthreads)
        answers = self._answers(threads)
        with_gpu = frozenset(worker for worker, answer in answers.items() if answer)
        without = frozenset() if with_gpu and self._options.backend == "cuda" else answers.keys() - with_gpu
        self._resend_stranded(threads)
        for workers, for_gpu in ((with_gpu, True), (without, False)):
            room = 2 * sum(threads[worker] for worker in workers) if threads else 2 * (not for_gpu)
            while sum(bool(sent.gpu_workers) == for_gpu for sent in self.sent.values()) < room:
                if not (group := (yield from _next_group(tasks, GROUP if for_gpu else self._cpu_group()))):
                    return True
                self._send(group, workers if with_gpu else (), for_gpu)
        return False

    def _answers(self, workers: Iterable[str]) -> dict[str, bool]:
        """Whether each has a GPU, as far as they have answered.

        They are asked by a task: `client.run` would start CUDA on a worker's event loop, and so silence its heartbeat.
        """
        if self._options.backend == "cpu":
            return dict.fromkeys(workers, False)
        ask = partial(self._client.submit, has_gpu, self._options.device, pure=False, priority=1)
        self._probes = {
            worker: self._probes.get(worker) or _asking(partial(ask, workers=[worker])) for worker in workers
        }
        for worker, probe in self._probes.items():
            if worker not in self._has_gpu and probe.done():
                self._has_gpu[worker] = probe.status == "finished" and _asking(probe.result)
        return {worker: self._has_gpu[worker] for worker in workers if worker in self._has_gpu}

    def _cpu_group(self) -> int:
        if self._options.time_limit is None:
            return COUNTED_GROUP
        return max(1, min(GROUP, int(GROUP_SECONDS / max(self._options.time_limit, 1e-3))))

    def _send(self, group: list[Task], workers: Iterable[str], for_gpu: bool) -> None:
        """Idle workers may steal a small group, but not a GPU's."""
        where = {"workers": sorted(workers), "allow_other_workers": not for_gpu} if workers else {}
        future = _asking(partial(self._client.submit, solve_group, group, self._options, pure=False, **where))
        self.sent[future] = Sent(group, frozenset(workers if for_gpu else ()))
        future.add_done_callback(self.finished.put)

    def _resend_stranded(self, alive: Iterable[str]) -> None:
        """A group whose GPUs have all gone goes to any workers, in small parts."""
        for future, sent in list(self.sent.items()):
            if sent.gpu_workers and sent.gpu_workers.isdisjoint(alive):
                del self.sent[future]
                _asking(future.cancel)
                for start in range(0, len(sent.tasks), self._cpu_group()):
                    self._send(sent.tasks[start : start + self._cpu_group()], (), for_gpu=False)


def solve_on_cluster(
    tasks: Iterator[Task | None], options: Options, client: Any, stop: Callable[[], bool] | None = None
) -> Iterator[tuple[int, Outcome]]:
    """Like `solve_tasks`. If a worker dies, its groups are solved elsewhere. Losing the scheduler is an error."""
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
                _asking(lambda: client.cancel(list(dispatcher.sent)))


def _asking(request: Callable[[], Any]) -> Any:
    """A client without its scheduler raises errors of many kinds, plain `Exception` among them."""
    try:
        return request()
    except Exception as error:
        cause = f"{type(error).__name__}: {first_line(error)}"
        raise SolveError(f"the Dask scheduler was lost ({cause}); the results that had arrived are kept") from None


def _next_group(tasks: Iterator[Task | None], size: int) -> Generator[tuple[int, Outcome], None, list[Task]]:
    """Yields the errors of inputs that cannot be read."""
    group: list[Task] = []
    while len(group) < size and sum(task.cells for task in group) < GROUP_CELLS and (task := next(tasks, None)):
        loaded = attempt(lambda task: Task(task.number, task.problem(), task.initial_order()), task)
        if isinstance(loaded, Task):
            group.append(loaded)
        else:
            yield task.number, loaded
    return group


def _outcomes(client: Any, future: Any, numbers: list[int]) -> list[tuple[int, Outcome]]:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        _asking(client.nthreads)
        return [(number, SolveError(f"the cluster failed to solve it: {error!r}")) for number in numbers]
