"""Solves a batch on one machine, with one problem on each CPU thread or many on each GPU."""

import logging
import queue
import threading
from collections.abc import Callable, Iterator

from ...backends.devices import Device
from ...options import Options
from ...runtime import interrupts
from .gpu_group import GROUP, HOST_CELLS, GpuGroup
from .tasks import Task, TaskOutcome, TaskQueues

log = logging.getLogger("hassop_gpu")


def solve_tasks(
    tasks: Iterator[Task | None], options: Options, gpus: list[Device], stop: Callable[[], bool] | None = None
) -> Iterator[tuple[int, TaskOutcome]]:
    """Yield each task's number and outcome as it finishes.

    Tasks are drawn as they are needed, on the caller's thread, and None means that the next is not there yet. After an
    interrupt, or once `stop` returns true, the running problems are yielded as they stand and the rest are left.
    """
    queues = TaskQueues(options, stop)
    if gpus:
        jobs = [GpuGroup(queues, gpu, len(gpus)).work for gpu in gpus]
    else:
        jobs = [queues.work_on_cpu] * options.thread_count()
    # These threads are not the pool's. A program may exit without closing this generator, and must not wait for them.
    workers = [threading.Thread(target=_work_and_report_errors, args=(queues, job), daemon=True) for job in jobs]
    most_open = 2 * len(workers) * (GROUP if gpus else 1)
    open_cells: dict[int, int] = {}  # This holds the memory of each task that has no outcome yet.
    try:
        _top_up(queues, tasks, open_cells, len(workers), most_open)
        for worker in workers if open_cells else ():  # They begin only now, so that the first group is full.
            worker.start()
        while open_cells:
            number, outcome = _next_done(queues)
            del open_cells[number]
            if outcome is not None:
                yield number, outcome
            _top_up(queues, tasks, open_cells, len(workers), most_open)
    finally:
        queues.cancelled.set()
        for _ in workers:
            queues.waiting.put(None)
        for worker in workers:
            if worker.is_alive():
                worker.join(1)


def _top_up(
    queues: TaskQueues, tasks: Iterator[Task | None], open_cells: dict[int, int], workers: int, most_open: int
) -> None:
    """Queue tasks until `most_open` have no outcome, or each worker has one and they take too much memory."""
    while len(open_cells) < most_open and not queues.stopping():
        if len(open_cells) > workers and sum(open_cells.values()) > HOST_CELLS:
            return
        task = next(tasks, None)
        if task is None:
            return
        open_cells[task.number] = task.cells
        queues.waiting.put(task)


def _work_and_report_errors(queues: TaskQueues, job: Callable[[], None]) -> None:
    try:
        with interrupts.watching(queues.stopping):
            job()
    except BaseException as error:
        queues.done.put(error)


def _next_done(queues: TaskQueues) -> tuple[int, TaskOutcome | None]:
    """Wait for the next outcome. The first Ctrl-C cancels the batch, and a second one is raised."""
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
