"""The CPU back end, in which a team of threads works on one block.

Each kernel family has a module `cpu_entry`. Its `player` returns the function that every thread calls, and its
`end_round` writes the summary. It may also have `begin_round`, and `prepare_round` for work on a round's orders that
can be done before the previous round has ended.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache
from importlib import import_module
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from ..arrays import Array
from ..kernels.cpu_teams import TicketCounters
from ..kernels.layout import COMMAND_LONGS, Command
from ..runtime import pool
from ..runtime.clock import Clock
from .blocks import ALIGNMENT, Block, Program, aligned_zeros
from .rounds import Report, Round

CALL_WORK = 1 << 23  # This much work takes a few hundredths of a second, after which the caller looks at the clock.
UNLIMITED_WORK = (1 << 31) - 1
_compiled_once = cache(compiled)


class EntryPoints(NamedTuple):
    """The compiled functions of a `cpu_entry`."""

    play: Callable[..., bool]
    end_round: Callable[[Array, Array, Array], None]
    begin_round: Callable[[Array, Array, Array], None] | None = None
    prepare_round: Callable[[Array, Array, Array], None] | None = None


@cache
def code_of(program: Program) -> EntryPoints:
    entry = vars(import_module(f"hassop_gpu.kernels.{program.package}.cpu_entry"))
    others = {name: _compiled_once(entry[name]) for name in EntryPoints._fields if name in entry}
    return EntryPoints(_compiled_once(entry["player"](program.variant)), **others)


class CpuBackend:
    """The calling thread joins the team while it collects. The other threads, its helpers, also work meanwhile."""

    name = "cpu"
    is_device = False

    def __init__(self, threads: int) -> None:
        self.worth_in_threads = float(threads)
        self._threads = threads
        self._rounds: deque[Round] = deque()  # The first of these is running.
        self._block: Block | None = None
        self._scratch_of_thread: list[Array] = []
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
        running = self._rounds[0]
        while not (is_overdue() or self._work(0, CALL_WORK)):
            pass
        self._halt()
        ended_at = min([self._clock.seconds(), *(helper.result() for helper in self._helpers)])
        seconds = ended_at - self._began
        summary = np.zeros(running.summary_words, np.int32)
        code_of(running.block.layout.program).end_round(running.block.words, self._command, summary)
        self._rounds.popleft()
        if self._rounds:
            self._begin(self._rounds[0])
        return [Report.of(summary)], seconds

    def close(self) -> None:
        self._halt()
        wait(self._helpers)

    def _halt(self) -> None:
        """Let the threads finish the turns that they are in, but begin no more."""
        self._command[Command.LAST_ITERATION] = 0

    def _begin(self, coming: Round) -> None:
        if coming.block is not self._block:
            self._switch_to(coming.block)
        self._began = self._clock.seconds()
        self._teams[:] = 0
        self._command[:] = coming.command()
        if coming.workspace:
            self._command[Command.WORKSPACE] = coming.workspace.on_host.ctypes.data
        if coming.iterations and (begin := code_of(coming.block.layout.program).begin_round):
            begin(coming.block.words, self._command, coming.orders)
        self._helpers = [pool.submit(self._help, thread) for thread in range(1, len(self._scratch_of_thread))]

    def _switch_to(self, block: Block) -> None:
        layout = block.layout
        threads = min(self._threads, layout.ants + 1)
        self._block = block
        self._teams = np.zeros(layout.colonies * TicketCounters.END, np.int32)
        self._scratch_of_thread = [aligned_zeros(layout.thread_words + ALIGNMENT) for _ in range(threads)]
        self._work(0, 0)  # If the code has to be compiled, this thread does the waiting.

    def _help(self, thread: int) -> float:
        """Work until the round is over, and return the time at which it was."""
        while not self._work(thread, UNLIMITED_WORK):
            pass
        return self._clock.seconds()

    def _work(self, thread: int, most_work: int) -> bool:
        """Take turns for the ants on the calling thread, and return whether the round is over."""
        assert self._block is not None
        layout = self._block.layout
        colony = thread * layout.colonies // len(self._scratch_of_thread)
        play = code_of(layout.program).play
        return play(self._block.words, self._command, self._scratch_of_thread[thread], self._teams, colony, most_work)
