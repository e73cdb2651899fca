"""Solves a stack's problems one by one, as those of a batch are solved."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ...backends.devices import Device
from ...model.inputs import LARGEST_COST
from ...model.problem import Problem
from ...model.stack import Stack
from ...notices import all_warnings
from ...options import Options
from ...plan.ants import REPEATABLE_ANTS
from ...result import Result
from ..batches.gpu_group import GROUP
from ..batches.local import solve_tasks
from ..batches.tasks import Task
from .answers import Answers

# However short its share of the time, a problem of up to SMALL_JOBS gets this many iterations to find an order on time.
SMALL_JOBS = 100
FIRST_ORDER_ITERATIONS = 100


class TimeShares:
    """Gives each problem an even share of the time that is left, less the usual overrun of a problem."""

    def __init__(self, answers: Answers, count: int, side_by_side: int, most: float) -> None:
        self._answers = answers
        self._waiting = count
        self._side_by_side = side_by_side
        self._most = most
        self._overhead = 0.0
        self._worker = threading.local()
        self._lock = threading.Lock()

    def take(self) -> float:
        with self._lock:
            left = self._answers.seconds_left()
            if left < math.inf and hasattr(self._worker, "left_after"):
                overrun = max(self._worker.left_after - left, 0)
                self._overhead += (overrun - self._overhead) / 4
            share = left / math.ceil(max(self._waiting, 1) / self._side_by_side)
            seconds = min(max(share - self._overhead, 0), self._most)
            self._waiting -= 1
            self._worker.left_after = left - seconds
        return seconds


def solve_one_by_one(stack: Stack, options: Options, gpus: list[Device], answers: Answers, has_beam: bool) -> None:
    """Solve the problems that have no answer yet. Small ones that end late get a second, counted run."""

    def problem(k: int) -> Problem:
        return stack.part(range(k, k + 1)).problem(0)

    def initial(k: int, problem: Problem) -> list[int] | None:
        return stack.part(range(k, k + 1)).initial(0)

    def solve_each(numbers: list[int], options: Options, seconds: Callable[[], float] | None) -> dict[int, str]:
        """Record the answers, and return the errors of the problems whose search was too short to be on time."""
        late = {}
        tasks = (Task(k, partial(problem, k), partial(initial, k), seconds) for k in numbers)
        for k, outcome in solve_tasks(tasks, options, gpus, answers.is_stopping):
            if isinstance(outcome, Result):
                answers.orders[k] = outcome.order
                answers.costs[k] = outcome.cost
                answers.warnings += [each for each in outcome.warnings if each not in all_warnings(answers.warnings)]
                answers.note(range(k, k + 1), {}, outcome.backend)
            elif _may_need_more_search(outcome):
                late[k] = str(outcome)
            else:
                answers.note(range(k, k + 1), {k: str(outcome)}, backend)
        return late

    backend = "cuda" if gpus else "cpu"
    numbers = [k for span in answers.open_spans() for k in span]
    side_by_side = GROUP * len(gpus) or options.thread_count()
    shares = TimeShares(answers, len(numbers), side_by_side, options.time_limit or 0)
    each = replace(options, beam=has_beam)
    if options.repeatable and not options.ants:
        each = replace(each, ants=REPEATABLE_ANTS)
    late = solve_each(numbers, each, None if options.time_limit is None else shares.take)
    until_on_time = replace(
        each,
        ants=REPEATABLE_ANTS,
        iterations=FIRST_ORDER_ITERATIONS,
        target=LARGEST_COST,
        time_limit=None,
        max_solutions=None,
        no_improvement=None,
    )
    for k, error in solve_each(sorted(late), until_on_time, None).items():
        answers.note(range(k, k + 1), {k: error}, backend)


def _may_need_more_search(error: Exception) -> bool:
    """Return whether a small problem's run ended with a late order before it had had a fair chance."""
    result = getattr(error, "result", None)
    if result is None or result.stop_reason in ("exhausted", "device_failure"):
        return False
    return len(result.order) <= SMALL_JOBS and result.iterations < FIRST_ORDER_ITERATIONS
