"""A batch on a Dask cluster. Problems travel in groups with their task, so workers need no shared files."""

import queue
from asyncio import CancelledError
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from ...errors import SolveError
from ...options import Options
from .. import interrupts
from ..backends.choice import device_count, usable_gpu
from ..backends.devices import CudaUnavailable, first_line
from .gpu_group import GROUP
from .local import solve_tasks
from .tasks import Outcome, Task, attempt

GROUP_SECONDS = 0.25  # of work in a CPU worker's group: enough to hide the scheduler's cost
GROUP_CELLS = 1 << 22
COUNTED_GROUP = 2


def solve_group(tasks: list[Task], options: Options) -> list[tuple[int, Outcome]]:
    """On a worker. dask-cuda lists each worker's own GPU first, and Dask itself runs one group on each thread."""
    gpu = attempt(usable_gpu, options, options.device)
    if isinstance(gpu, SolveError):
        return [(task.number, gpu) for task in tasks]
    return list(solve_tasks(iter(tasks), replace(options, threads=options.threads or 1), [gpu] if gpu else []))


def has_gpu() -> bool:
    try:
        return device_count() > 0
    except CudaUnavailable:
        return False


def _group_size(client: Any, options: Options) -> int:
    if options.backend != "cpu" and any(found is True for found in client.run(has_gpu, on_error="ignore").values()):
        return GROUP
    if options.time_limit is None:
        return COUNTED_GROUP
    return max(1, min(GROUP, int(GROUP_SECONDS / max(options.time_limit, 1e-3))))


def solve_on_cluster(
    tasks: Iterator[Task | None], options: Options, client: Any, stop: Callable[[], bool] | None = None
) -> Iterator[tuple[int, Outcome]]:
    """Like `solve_tasks`. If a worker dies, Dask runs its groups again elsewhere. Losing the scheduler is an error."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pending: dict[Any, list[int]] = {}
    try:
        size = _asking(lambda: _group_size(client, options))
        while not (interrupts.requested() or (stop and stop())):
            room = 2 * max(1, sum(_asking(client.nthreads).values()))
            while len(pending) < room and (group := (yield from _next_group(tasks, size))):
                future = _asking(partial(client.submit, solve_group, group, options, pure=False))
                pending[future] = [task.number for task in group]
                future.add_done_callback(finished.put)
            if not pending:
                return
            with suppress(queue.Empty):
                future = finished.get(timeout=0.2)
                yield from _outcomes(client, future, pending.pop(future))
    finally:
        if pending and client.status == "running":
            with suppress(SolveError):
                _asking(lambda: client.cancel(list(pending)))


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
