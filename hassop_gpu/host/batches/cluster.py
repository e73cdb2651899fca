"""A batch on a Dask cluster. Problems travel in groups with their task, so workers need no shared files."""

import queue
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...errors import SolveError
from ...options import Options
from .. import interrupts
from ..backends.devices import CudaUnavailable, device_count
from ..colony.loop import usable_gpu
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


def solve_on_cluster(tasks: Iterator[Task | None], options: Options, client: Any) -> Iterator[tuple[int, Outcome]]:
    """Like `solve_tasks`. If a worker dies, Dask runs its groups again elsewhere."""
    size = _group_size(client, options)
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pending: dict[Any, list[int]] = {}
    try:
        while not interrupts.requested():
            room = 2 * max(1, sum(client.nthreads().values()))
            drawn = True
            while drawn and len(pending) < room:
                group: list[Task] = []
                while (
                    len(group) < size
                    and sum(task.cells for task in group) < GROUP_CELLS
                    and (drawn := bool(task := next(tasks, None)))
                ):
                    assert task is not None
                    loaded = attempt(lambda task: Task(task.number, task.problem(), task.initial_order()), task)
                    if isinstance(loaded, Task):
                        group.append(loaded)
                    else:
                        yield task.number, loaded
                if group:
                    future = client.submit(solve_group, group, options, pure=False)
                    pending[future] = [task.number for task in group]
                    future.add_done_callback(finished.put)
            if not pending:
                return
            try:
                future = finished.get(timeout=0.2)
            except queue.Empty:
                continue
            numbers = pending.pop(future)
            try:
                outcomes = future.result()
            except Exception as error:
                outcomes = [(number, SolveError(f"the cluster failed to solve it: {error!r}")) for number in numbers]
            yield from outcomes
    except OSError as error:
        raise SolveError(f"the connection to the scheduler was lost: {error}") from None
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))
