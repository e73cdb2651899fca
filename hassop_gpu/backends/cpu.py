"""The CPU back end: a team of threads on one block.

A program's `cpu_entry` has `player`, which gives the function that each thread calls, and `end_round`. It may also have
`begin_round`, and `prepare_round` for work on a round's orders that can be done before the last round has ended.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from importlib import import_module
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from ..arrays import Array
from ..kernels.cpu_teams import Team
from ..kernels.layout import COMMAND_LONGS, Command
from ..runtime.clock import Clock
from .blocks import ALIGNMENT, Block, Program, aligned_zeros
from .rounds import Report, Round

CALL_BUDGET = 1 << 23  # a few hundredths of a second, after which the caller looks at the clock
NO_BUDGET = (1 << 31) - 1
_compiled_once = cache(compiled)


class Code(NamedTuple):
    play: Callable[..., bool]
    end_round: Callable[[Array, Array, Array], None]
    begin_round: Callable[[Array, Array, Array], None] | None = None
    prepare_round: Callable[[Array, Array, Array], None] | None = None


@cache
def code_of(program: Program) -> Code:
    entry = vars(import_module(f"hassop_gpu.kernels.{program.package}.cpu_entry"))
    steps = {name: _compiled_once(entry[name]) for name in Code._fields if name in entry}
    return Code(_compiled_once(entry["player"](program.variant)), **steps)


class CpuBackend:
    """The calling thread is one of the team while it collects. The others, its helpers, also work meanwhile."""

    name = "cpu"

    def __init__(self, threads: int) -> None:
        self.workers = threads
        self._pool = ThreadPoolExecutor(threads - 1, "hassop-ant") if threads > 1 else None
        self._rounds: deque[Round] = deque()  # the first is under way
        self._block: Block | None = None
        self._scratches: list[Array] = []  # one for each thread
        self._teams = np.zeros(0, np.int32)
        self._command = np.zeros(COMMAND_LONGS, np.int64)
        self._helpers: list[Future[float]] = []
        self._clock = Clock()
        self._began = 0.0

    def submit(self, rounds: list[Round]) -> None:
        (coming,) = rounds
        if coming.needs_preparing and (prepare := code_of(coming.block.layout.program).prepare_round):
            prepare(coming.block.words, coming.command(), coming.orders)
        self._rounds.append(coming)
        if len(self._rounds) == 1:
            self._begin(coming)

    def collect(self, is_overdue: Callable[[], bool]) -> tuple[list[Report], float]:
        ended = self._rounds[0]
        while not (is_overdue() or self._play(0, CALL_BUDGET)):
            pass
        self._halt()
        seconds = min([self._clock.seconds(), *(helper.result() for helper in self._helpers)]) - self._began
        summary = np.zeros(ended.summary_words, np.int32)
        code_of(ended.block.layout.program).end_round(ended.block.words, self._command, summary)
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
        if coming.block is not self._block:
            self._move_in(coming.block)
        self._began = self._clock.seconds()
        self._teams[:] = 0
        self._command[:] = coming.command()
        if coming.workspace:
            self._command[Command.WORKSPACE] = coming.workspace.on_host.ctypes.data
        if coming.iterations and (begin := code_of(coming.block.layout.program).begin_round):
            begin(coming.block.words, self._command, coming.orders)
        if self._pool:
            self._helpers = [self._pool.submit(self._help, thread) for thread in range(1, len(self._scratches))]

    def _move_in(self, block: Block) -> None:
        layout = block.layout
        threads = min(self.workers, layout.ants + 1)
        self._block = block
        self._teams = np.zeros(layout.colonies * Team.END, np.int32)
        self._scratches = [aligned_zeros(layout.thread_words + ALIGNMENT) for _ in range(threads)]
        self._play(0, 0)  # if it has to be compiled, this thread does the waiting

    def _help(self, thread: int) -> float:
        """Returns when the round was over."""
        while not self._play(thread, NO_BUDGET):
            pass
        return self._clock.seconds()

    def _play(self, thread: int, budget: int) -> bool:
        """Returns whether the round is over."""
        assert self._block is not None
        layout = self._block.layout
        colony = thread * layout.colonies // len(self._scratches)
        play = code_of(layout.program).play
        return play(self._block.words, self._command, self._scratches[thread], self._teams, colony, budget)
