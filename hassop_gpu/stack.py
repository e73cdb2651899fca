"""The function `solve_stack`, which solves many problems of one size from arrays to arrays."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from contextlib import suppress
from typing import Any

from .backends.devices import Device, DeviceFailure
from .errors import SolveError
from .host.stacks.answers import Answers
from .host.stacks.workers import workers_for
from .many import choose_gpus
from .model.stack import Stack
from .notices import warn
from .options import Options, stack_options, stop_check_of
from .result import StackResult
from .runtime import interrupts, pool
from .runtime.clock import Clock

PROGRESS_FROM = 2.0  # A bar shows the progress after this many seconds.


def solve_stack(
    costs: Any = None,
    *,
    points: Any = None,
    metric: str | None = None,
    before: Any = None,
    start: int | None = None,
    end: int | None = None,
    round_trip: bool = False,
    windows: Any = None,
    durations: Any = None,
    initial: Any = None,
    total_time: float | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    max_solutions: int | None = None,
    no_improvement: int | None = None,
    seed: int = 0,
    ants: int | None = None,
    backend: str = "auto",
    devices: str | Sequence[int] | None = None,
    threads: int | None = None,
    stop: threading.Event | None = None,
    assume: str | Sequence[str] | None = None,
) -> StackResult:
    """Find a cheap order for each of B problems of n jobs, which are numbered from 0. With no limit: 10 seconds in all.

    Arrays may be NumPy's, also memory-mapped, or CuPy's or PyTorch's. A bad problem is named in the result's `errors`,
    and the others go on. Ctrl-C returns what has been found.

    Args:
        costs: Of shape (B, n, n). The diagonals are ignored, and `inf` forbids an arc.
        points: In place of costs, of shape (B, n, 2) or (B, n, 3). `metric` is as in `Problem.from_points`.
        before: Pairs (a, b) of shape (P, 2) for all problems; of shape (B, P, 2), padded with (-1, -1), or a list of B
            lists, for each; or a mask of shape (B, n, n) or (n, n) that is true at [k, a, b] if a comes before b.
        start, end, round_trip: As in `Problem`, and the same for all.
        windows, durations: As in `Problem`, of shape (B, n, 2) and (B, n), or without B for all. `inf` is an open end.
        initial: Orders to start from, of shape (B, n) or (n,), as a result's. -1 stands for a job that is left out.
        total_time: Seconds for the whole call, shared evenly. Every problem gets an order, even if that takes longer.
        time_limit, iterations, max_solutions, no_improvement: For each problem. With the same seed and ants, the
            counted ones give the same orders everywhere.
        ants: For each problem. Each searches on its own, and the best order wins.
        seed, backend, devices, threads, stop: As in `solve_many`.
        assume: As in `Problem`.

    Raises:
        InputError: A shape, an option, or a rule that all problems share cannot be used.
        SolveError: The GPU asked for is missing, too small or failed. Its `result` holds what had been found.
    """
    clock = Clock()
    options, total_time = stack_options(
        total_time,
        time_limit=time_limit,
        iterations=iterations,
        max_solutions=max_solutions,
        no_improvement=no_improvement,
        seed=seed,
        ants=ants,
        backend=backend,
        threads=threads,
    )
    stack = Stack(costs, points, metric, before, start, end, round_trip, windows, durations, initial, assume)
    return solve_checked(stack, options, total_time, choose_gpus(options, devices), clock, stop_check_of(stop))


def solve_checked(
    stack: Stack,
    options: Options,
    total_time: float | None,
    gpus: list[Device],
    clock: Clock,
    stop: Callable[[], bool] | None = None,
) -> StackResult:
    """Solve a stack with validated options. If a GPU fails, finish on the CPU where that is allowed."""
    answers = Answers(stack.count, stack.n, total_time, clock, stop)
    with interrupts.caught():
        try:
            _work(stack, options, gpus, answers)
        except SolveError as error:
            if not gpus or options.backend == "cuda":
                raise type(error)(str(error), answers.result("device_failure")) from None
            remedy = "finishing on the CPU" if isinstance(error, DeviceFailure) else "using the CPU"
            warn(f"{error}; {remedy}", answers.warnings)
            _work(stack, options, [], answers)
        return answers.result("interrupted" if answers.is_stopping() else "finished")


def _work(stack: Stack, options: Options, gpus: list[Device], answers: Answers) -> None:
    """Solve the problems that have no answer yet, on worker threads. The first error of any worker stops the others."""

    def watched(job: Callable[[], None]) -> None:
        # An interrupt is raised only while the worker waits for the compiler.
        with interrupts.watching(answers.is_stopping), suppress(KeyboardInterrupt):
            job()

    if not stack.count:
        return
    tasks = [pool.submit(watched, job) for job in workers_for(stack, options, gpus, answers)]
    try:
        _wait_for(tasks, answers)
    finally:
        answers.cancelled.set()
        wait(tasks)
    answers.cancelled.clear()
    for task in tasks:
        task.result()


def _wait_for(tasks: list[Future[None]], answers: Answers) -> None:
    """Wait until all are done, or one has failed. On a terminal, a long wait shows its progress."""

    def is_over(seconds: float) -> bool:
        done, waiting = wait(tasks, seconds, FIRST_EXCEPTION)
        return not waiting or any(task.exception() for task in done)

    if is_over(PROGRESS_FROM):
        return
    from tqdm import tqdm

    with tqdm(total=len(answers.costs), initial=answers.done, unit="problem", leave=False, disable=None) as bar:
        while not is_over(0.2):
            bar.update(answers.done - bar.n)
