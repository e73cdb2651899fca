"""The problems of a batch, and the queues through which its workers get them and hand back their outcomes."""

import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...backends.devices import Device
from ...errors import InputError, SolveError
from ...machine import free_memory
from ...model.problem import Problem, presolve_of
from ...model.replanning import WarmStart, warm_start_of
from ...options import Options
from ...plan.facts import Machine, facts_of
from ...plan.plan import Plan, host_cells, make_plan
from ...result import Result
from ...runtime import interrupts
from ...runtime.clock import Clock, ThreadClock
from ..problem_run import ProblemRun

TaskOutcome = Result | InputError | SolveError


@dataclass
class Task:
    """One problem of a batch.

    Attributes:
        number: Its position in the batch.
        source: The problem, or a function that reads it.
        initial: An order to start from, or a function that returns one for the problem.
        seconds: A function that returns its own time limit. It is called once, when the task begins.
        seed: Its own seed, or None for that of the batch.
    """

    number: int
    source: Problem | Callable[[], Problem]
    initial: Any = None
    seconds: Callable[[], float] | None = None
    seed: int | None = None
    _options: Options | None = None
    _start: WarmStart | None = None

    def problem(self) -> Problem:
        if not isinstance(self.source, Problem):
            self.source = self.source()
        return self.source

    def options(self, common: Options) -> Options:
        if self._options is None:
            self._options = common
            if self.seconds:
                self._options = replace(self._options, time_limit=self.seconds())
            if self.seed is not None:
                self._options = replace(self._options, seed=self.seed)
        return self._options

    def initial_order(self) -> Any:
        return self.initial(self.problem()) if callable(self.initial) else self.initial

    def loaded(self) -> "Task":
        """Return a copy that holds its problem and its initial order, and so can be solved on another machine."""
        return replace(self, source=self.problem(), initial=self.initial_order())

    def start(self, common: Options) -> WarmStart:
        if self._start is None:
            self._start = warm_start_of(self.problem(), self.initial_order(), common.freeze)
        return self._start

    @property
    def cells(self) -> int:
        """The host's memory that it takes, in cells of a matrix. It is 0 until the problem has been read."""
        return host_cells(presolve_of(self.source).solvable) if isinstance(self.source, Problem) else 0


def attempt(work: Callable[..., Any], *arguments: Any) -> Any:
    """Return what `work` returns, or the error that it raises if that concerns only one problem."""
    try:
        return work(*arguments)
    except (InputError, SolveError) as error:
        return error.with_traceback(None)
    except MemoryError:
        return SolveError("this machine ran out of memory")


class TaskQueues:
    """What the workers of a batch share.

    Attributes:
        waiting: The tasks that no worker has taken. None tells a worker to end.
        done: Each task's number with its outcome, which is None if it was never begun; or a worker's fatal error.
    """

    def __init__(self, options: Options, stop: Callable[[], bool] | None) -> None:
        self.options = options
        self.waiting: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
        self.done: queue.SimpleQueue[tuple[int, TaskOutcome | None] | BaseException] = queue.SimpleQueue()
        self.cancelled = threading.Event()
        self._stop = stop
        self._free_memory = free_memory()

    def stopping(self) -> bool:
        return self.cancelled.is_set() or interrupts.signalled() or bool(self._stop and self._stop())

    def plan(self, task: Task, gpu: Device | None, runs: int) -> Plan:
        """Plan a task as one of `runs` that share the memory."""
        machine = Machine(1, gpu, shares_gpu=True, free_memory=self._free_memory, runs=runs)
        return make_plan(facts_of(task.start(self.options).presolve), task.options(self.options), machine)

    def start(self, task: Task, plan: Plan, clock: Clock) -> ProblemRun:
        return ProblemRun(task.start(self.options), plan, task.options(self.options), clock)

    def solve_on_cpu(self, task: Task) -> None:
        def solve() -> Result:
            task.problem()  # Reading the problem does not count towards its time limit.
            clock = ThreadClock()
            problem_run = self.start(task, self.plan(task, None, self.options.thread_count()), clock)
            problem_run.run.solve()
            return problem_run.result()

        self.done.put((task.number, None if self.stopping() else attempt(solve)))

    def work_on_cpu(self) -> None:
        while task := self.waiting.get():
            self.solve_on_cpu(task)
