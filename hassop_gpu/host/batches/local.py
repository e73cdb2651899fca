"""Many instances on one machine: one to a CPU thread, or many to each GPU."""

import logging
import queue
import threading
from collections.abc import Callable, Iterator

from ...backends.devices import Device
from ...options import Options
from ...runtime import interrupts
from .gpu_group import GROUP, HOST_CELLS, GpuGroup
from .tasks import Outcome, Task, TaskQueues

log = logging.getLogger("hassop_gpu")


def solve_tasks(
    tasks: Iterator[Task | None], options: Options, gpus: list[Device], stop: Callable[[], bool] | None = None
) -> Iterator[tuple[int, Outcome]]:
    """Outcomes as they finish. Tasks are drawn as needed, on the caller's thread; None means "not yet".

    After an interrupt or `stop()`, the instances under way are given as they stand, and the rest are left.
    """
    queues = TaskQueues(options, stop)
    jobs = [GpuGroup(queues, gpu, len(gpus)).work for gpu in gpus] or [queues.work_on_cpu] * options.thread_count()
    workers = [threading.Thread(target=_guarded, args=(queues, job), daemon=True) for job in jobs]
    room = 2 * len(workers) * (GROUP if gpus else 1)
    cells: dict[int, int] = {}  # of each task that has no outcome yet
    try:
        while True:
            while len(cells) < room and not queues.stopping():
                crowded = len(cells) > len(workers) and sum(cells.values()) > HOST_CELLS
                if crowded or (task := next(tasks, None)) is None:
                    break
                cells[task.number] = task.cells
                queues.waiting.put(task)
            if not cells:
                return
            if workers[0].ident is None:  # only now, so that the first group shares its launches from the start
                for worker in workers:
                    worker.start()
            number, outcome = _next_done(queues)
            del cells[number]
            if outcome is not None:
                yield number, outcome
    finally:
        queues.cancelled.set()
        for _ in workers:
            queues.waiting.put(None)
        for worker in workers:
            if worker.is_alive():
                worker.join(1)


def _guarded(queues: TaskQueues, job: Callable[[], None]) -> None:
    try:
        with interrupts.watching(queues.stopping):
            job()
    except BaseException as error:
        queues.done.put(error)


def _next_done(queues: TaskQueues) -> tuple[int, Outcome | None]:
    while True:
        try:
            done = queues.done.get(timeout=0.2)
        except queue.Empty:
            continue
        except KeyboardInterrupt:
            if queues.stopping():
                raise
            log.info("interrupted: the instances under way end as they stand, and the rest are not solved")
            queues.cancelled.set()
            continue
        if isinstance(done, BaseException):
            raise done
        return done
