"""The CPU back end: a team of threads on one instance."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ...arrays import Array
from ...kernels import cpu_entry
from ...kernels.cpu_entry import Team
from ...kernels.guided.memory import LIST_WORDS
from ...kernels.guided.upkeep import Phase
from ...kernels.layout import Command, Program
from ..construct.insertion import build_on_cpu
from ..runtime.clock import Clock
from ..runtime.compiler import compiled
from .blocks import ALIGNMENT, Block
from .rounds import Report, Round

CALL_BUDGET = 1 << 23  # a few hundredths of a second, after which the caller looks at the clock
NO_BUDGET = (1 << 31) - 1
ANTS = {program: compiled(cpu_entry.default_ants(program)) for program in Program if program < Program.TIMED}
ANTS[Program.TIMED] = compiled(cpu_entry.timed_ants)
ANTS[Program.PAPER] = ANTS[Program.PAPER_IN_PLACE] = compiled(cpu_entry.paper_ants)
_upkeep, _paper_summary = compiled(cpu_entry.default_upkeep), compiled(cpu_entry.paper_summary)
_timed_beginning, _timed_summary = compiled(cpu_entry.timed_beginning), compiled(cpu_entry.timed_summary)
_NOTHING = np.zeros(0, np.int32)


class CpuBackend:
    """The calling thread is one of the team while it collects. The others, its helpers, also work meanwhile."""

    name = "cpu"

    def __init__(self, threads: int) -> None:
        self.workers = threads
        self._pool = ThreadPoolExecutor(threads - 1, "hassop-ant") if threads > 1 else None
        self._rounds: deque[Round] = deque()  # the first is under way
        self._block: Block | None = None
        self._scratches: list[Array] = []  # one for each thread
        self._teams, self._command = _NOTHING, np.zeros(Command.END, np.int64)
        self._helpers: list[Future[float]] = []
        self._clock = Clock()
        self._began = 0.0

    def submit(self, rounds: list[Round]) -> None:
        (only,) = rounds
        if only.newcomer and only.newcomer.batches:  # the helpers may go on with the last round meanwhile
            build_on_cpu(only.block.words, only.newcomer, only.block.layout.team)
        self._rounds.append(only)
        if len(self._rounds) == 1:
            self._begin(only)

    def collect(self, is_overdue: Callable[[], bool]) -> tuple[list[Report], float]:
        ended = self._rounds[0]
        while not (is_overdue() or self._work(0, CALL_BUDGET)):
            pass
        self._halt()
        seconds = min([self._clock.seconds(), *(helper.result() for helper in self._helpers)]) - self._began
        summary = np.empty(ended.summary_words, np.int32)
        if ended.block.layout.program >= Program.PAPER:
            _paper_summary(ended.block.words, self._command, summary)
        elif ended.block.layout.program == Program.TIMED:
            _timed_summary(ended.block.words, self._command, summary)
        else:
            _upkeep(int(Phase.SUMMARISE), len(Phase), ended.block.words, self._command, _NOTHING, summary)
        self._rounds.popleft()
        if self._rounds:
            self._begin(self._rounds[0])
        return [Report.of(summary)], seconds

    def close(self) -> None:
        self._halt()
        if self._pool:
            self._pool.shutdown()

    def _halt(self) -> None:
        """Threads finish the turns that they are in, and begin no more."""
        self._command[Command.LAST_ITERATION] = 0

    def _begin(self, coming: Round) -> None:
        block = coming.block
        if block is not self._block:
            self._move_in(block)
        self._began, self._teams[:] = self._clock.seconds(), 0
        self._command[: Command.BLOCK] = coming.command()
        newcomer = _NOTHING if coming.newcomer is None else coming.newcomer.places
        if coming.iterations and block.layout.program == Program.TIMED:
            _timed_beginning(block.words, self._command, newcomer)
        elif coming.iterations and block.layout.program < Program.TIMED:
            _upkeep(0, int(Phase.SUMMARISE), block.words, self._command, newcomer, _NOTHING)
        if self._pool:
            self._helpers = [self._pool.submit(self._help, thread) for thread in range(1, len(self._scratches))]

    def _move_in(self, block: Block) -> None:
        layout = block.layout
        self._block, self._teams = block, np.zeros(layout.colonies * Team.END, np.int32)
        threads = min(self.workers, layout.ants + 1)
        self._scratches = [np.zeros(LIST_WORDS + layout.n + ALIGNMENT, np.int32) for _ in range(threads)]
        self._work(0, 0)  # if it has to be compiled, this thread does the waiting

    def _help(self, thread: int) -> float:
        """Returns when the round was over."""
        while not self._work(thread, NO_BUDGET):
            pass
        return self._clock.seconds()

    def _work(self, thread: int, budget: int) -> bool:
        assert self._block is not None
        layout, scratch = self._block.layout, self._scratches[thread]
        colony = thread * layout.colonies // len(self._scratches)
        return ANTS[layout.program](self._block.words, self._command, scratch, self._teams, colony, budget)
