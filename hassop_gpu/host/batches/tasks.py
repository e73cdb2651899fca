"""A batch's instances, and the queues from which its workers take them and to which they hand their outcomes."""

import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...backends.devices import Device
from ...errors import InputError, SolveError
from ...machine import free_memory
from ...model.problem import Problem, presolve_of
from ...model.replanning import Start, start_of
from ...options import Options
from ...plan.facts import Machine, facts_of
from ...plan.plan import Plan, host_cells, make_plan
from ...result import Result
from ...runtime import interrupts
from ...runtime.clock import Clock, ThreadClock
from ..problem_run import ProblemRun
from ..run.loop import drive

Outcome = Result | InputError | SolveError


@dataclass
class Task:
    number: int
    source: Problem | Callable[[], Problem]
    initial: Any = None  # an order, or a function that gives one for the problem
    seconds: Callable[[], float] | None = None  # its own time limit, which is asked for once, as it begins
    _options: Options | None = None
    _start: Start | None = None

    def problem(self) -> Problem:
        if not isinstance(self.source, Problem):
            self.source = self.source()
        return self.source

    def options(self, common: Options) -> Options:
        self._options = self._options or (replace(common, time_limit=self.seconds()) if self.seconds else common)
        return self._options

    def initial_order(self) -> Any:
        return self.initial(self.problem()) if callable(self.initial) else self.initial

    def start(self, common: Options) -> Start:
        self._start = self._start or start_of(self.problem(), self.initial_order(), common.freeze)
        return self._start

    @property
    def cells(self) -> int:
        """What it takes of the host's memory, as cells of a matrix; 0 until it is read."""
        return host_cells(presolve_of(self.source).solvable) if isinstance(self.source, Problem) else 0


def attempt(work: Callable[..., Any], *arguments: Any) -> Any:
    """What `work` returns, or the error that belongs in its instance's row."""
    try:
        return work(*arguments)
    except (InputError, SolveError) as error:
        return error.with_traceback(None)
    except MemoryError:
        return SolveError("this machine ran out of memory")


class TaskQueues:
    def __init__(self, options: Options, stop: Callable[[], bool] | None) -> None:
        self.options, self._stop = options, stop
        self.waiting: queue.SimpleQueue[Task | None] = queue.SimpleQueue()  # None sends a worker home
        self.done: queue.SimpleQueue[tuple[int, Outcome | None] | BaseException] = (
            queue.SimpleQueue()
        )  # None: not begun
        self.cancelled = threading.Event()
        self._free_memory = free_memory()

    def stopping(self) -> bool:
        return self.cancelled.is_set() or interrupts.signalled() or bool(self._stop and self._stop())

    def plan(self, task: Task, gpu: Device | None, runs: int) -> Plan:
        machine = Machine(1, gpu, shares_gpu=True, free_memory=self._free_memory, runs=runs)
        return make_plan(facts_of(task.start(self.options).searched), task.options(self.options), machine)

    def start(self, task: Task, plan: Plan, clock: Clock) -> ProblemRun:
        return ProblemRun(task.start(self.options), plan, task.options(self.options), clock)

    def solve_on_cpu(self, task: Task) -> None:
        def solved() -> Result:
            task.problem()  # reading it is not on the clock
            clock = ThreadClock()
            problem_run = self.start(task, self.plan(task, None, self.options.thread_count()), clock)
            drive(problem_run.run)
            return problem_run.result()

        self.done.put((task.number, None if self.stopping() else attempt(solved)))

    def work_on_cpu(self) -> None:
        while task := self.waiting.get():
            self.solve_on_cpu(task)
