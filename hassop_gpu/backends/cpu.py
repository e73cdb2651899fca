"""The CPU back end, in which a team of threads works on one block.

Each kernel family has a module `cpu_entry`. Its `player` returns the function that every thread calls, and its
`end_round` writes the summary. It may also have `begin_round`, and `prepare_round` for work on a round's orders that
can be done before the previous round has ended.
"""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache
from importlib import import_module
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from ..arrays import Array
from ..kernels.cpu_teams import BETWEEN_ROUNDS, DISMISSED, STAYING, TeamCounters, TicketCounters, announce_round
from ..kernels.layout import COMMAND_LONGS, Command
from ..runtime import pool
from ..runtime.clock import Clock
from .blocks import ALIGNMENT, Block, Program, aligned_zeros
from .rounds import Report, Round

CALL_WORK = 1 << 23  # This much work takes a few hundredths of a second, after which the caller looks at the clock.
UNLIMITED_WORK = STAYING - 1
CALLER = 0
TIMEKEEPER = 1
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


class Team:
    """The threads that play the rounds of one block, one round after another.

    The caller plays when it has time. The first helper returns to Python after each round, and so can tell when that
    ended. The other helpers stay in compiled code for as long as rounds keep coming.
    """

    def __init__(self, block: Block, threads: int, clock: Clock) -> None:
        layout = block.layout
        self.block = block
        self.command = np.zeros(COMMAND_LONGS, np.int64)
        self._play = code_of(layout.program).play
        self._clock = clock
        self._counters = aligned_zeros(2 * (TeamCounters.END + layout.colonies * TicketCounters.END))
        self._scratch_of_thread = [aligned_zeros(layout.thread_words + ALIGNMENT) for _ in range(threads)]
        self._timekeeper: Future[float] | None = None
        self._staying: dict[int, Future[None]] = {}  # The key is a helper's number.
        self._lock = threading.Lock()  # A helper leaves either before a round begins, or not until it has seen it.
        self._absent = list(range(TIMEKEEPER + 1, threads))
        self._rounds = 0
        # If the code has to be compiled, this thread does the waiting, and an interrupt leaves no team to dismiss.
        self.work(CALLER, 0)
        self._announce(BETWEEN_ROUNDS)

    def begin_round(self) -> None:
        """Set the helpers to work on the command."""
        self._counters[2 * TeamCounters.END :] = 0
        with self._lock:
            self._rounds += 1
            self._announce(self._rounds)
            absent = self._absent
            self._absent = []
        if len(self._scratch_of_thread) > TIMEKEEPER:
            self._timekeeper = pool.submit(self._keep_time)
        for thread in absent:
            self._staying[thread] = pool.submit(self._stay, thread)

    def end_round(self) -> float:
        """Let the threads finish the turns that they are in, but begin no more. Return when the round ended."""
        self.command[Command.LAST_ITERATION] = 0
        self._announce(BETWEEN_ROUNDS)
        ended_at = self._clock.seconds()
        return min(ended_at, self._timekeeper.result()) if self._timekeeper else ended_at

    def dismiss(self) -> list[Future[None]]:
        """End any round, and tell the helpers to leave. Return what to wait for until they have."""
        self.end_round()
        self._announce(DISMISSED)
        return list(self._staying.values())

    def work(self, thread: int, most_work: int) -> bool:
        """Take turns for the ants on the calling thread, and return whether the round is over."""
        scratch = self._scratch_of_thread[thread]
        colony = thread * self.block.layout.colonies // len(self._scratch_of_thread)
        return self._play(self.block.words, self.command, scratch, self._counters, colony, most_work)

    def _announce(self, number: int) -> None:
        _compiled_once(announce_round)(self._counters, number)

    def _keep_time(self) -> float:
        """Work until the round is over, and return the time at which it was."""
        while not self.work(TIMEKEEPER, UNLIMITED_WORK):
            pass
        return self._clock.seconds()

    def _stay(self, thread: int) -> None:
        """Work until the team is dismissed, or no round has come for a while."""
        while True:
            rounds = self._rounds
            has_given_up = self.work(thread, STAYING)
            with self._lock:
                if has_given_up and self._rounds == rounds:
                    self._absent.append(thread)
                    return


class CpuBackend:
    """The calling thread joins the team while it collects. The other threads, its helpers, also work meanwhile."""

    name = "cpu"
    is_device = False

    def __init__(self, threads: int) -> None:
        self.worth_in_threads = float(threads)
        self._threads = threads
        self._rounds: deque[Round] = deque()  # The first of these is running.
        self._team: Team | None = None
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
        assert self._team is not None
        team = self._team
        running = self._rounds[0]
        while not (is_overdue() or team.work(CALLER, CALL_WORK)):
            pass
        seconds = team.end_round() - self._began
        summary = np.zeros(running.summary_words, np.int32)
        code_of(running.block.layout.program).end_round(running.block.words, team.command, summary)
        self._rounds.popleft()
        if self._rounds:
            self._begin(self._rounds[0])
        return [Report.of(summary)], seconds

    def close(self) -> None:
        if self._team:
            wait(self._team.dismiss())
            self._team = None

    def _begin(self, coming: Round) -> None:
        team = self._team_for(coming.block)
        self._began = self._clock.seconds()
        team.command[:] = coming.command()
        if coming.workspace:
            team.command[Command.WORKSPACE] = coming.workspace.on_host.ctypes.data
        if coming.iterations and (begin := code_of(coming.block.layout.program).begin_round):
            begin(coming.block.words, team.command, coming.orders)
        team.begin_round()

    def _team_for(self, block: Block) -> Team:
        """Return the block's team. The helpers of the last one no longer play, so they may take their time to leave."""
        if self._team is None or self._team.block is not block:
            if self._team:
                self._team.dismiss()
            self._team = Team(block, min(self._threads, block.layout.ants + 1), self._clock)
        return self._team
