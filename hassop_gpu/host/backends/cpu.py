"""The CPU back end: a team of threads on one instance."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ...arrays import Array
from ...kernels import cpu_entry
from ...kernels.cpu_entry import Team
from ...kernels.layout import Program
from ..compiler import compiled
from .nests import ALIGNMENT, Nest

CALL_BUDGET = 1 << 23  # a few hundredths of a second, after which the host looks at the clock
ENTRIES = {program: compiled(cpu_entry.search_for(program)) for program in Program if program < Program.PAPER}
ENTRIES[Program.PAPER] = compiled(cpu_entry.paper)
_lay_pheromone = compiled(cpu_entry.lay_pheromone)


class CpuBackend:
    """The calling thread is one of the team, and is free for other work between `start` and `finish`."""

    name = "cpu"

    def __init__(self, threads: int) -> None:
        self.workers = threads
        self._pool = ThreadPoolExecutor(threads - 1, "hassop-ant") if threads > 1 else None
        self._nest: Nest | None = None
        self._arrays: list[tuple[Array, ...]] = []
        self._helpers: list[Future[None]] = []
        self._round: bytes | None = None  # the mail of the round under way

    def start(self, nests: list[Nest]) -> None:
        (nest,) = nests
        if nest is not self._nest:
            self._move_in(nest)
        if nest.mail.tobytes() != self._round:
            self._teams[:] = 0
            if nest.colonies > 1:
                _lay_pheromone(nest.block, nest.mailbox)
        if self._pool:
            self._helpers = [self._pool.submit(self._work, k, CALL_BUDGET) for k in range(1, len(self._arrays))]

    def finish(self) -> None:
        assert self._nest is not None
        # With helpers at work, this thread has come late; it stays until they leave, not for a whole budget of its own.
        while self._nest.ticks_left and any(not helper.done() for helper in self._helpers):
            self._work(0, CALL_BUDGET // 4)
        if not self._helpers:
            self._work(0, CALL_BUDGET)
        for helper in self._helpers:
            helper.result()
        self._round = self._nest.mail.tobytes() if self._nest.ticks_left else None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()

    def _move_in(self, nest: Nest) -> None:
        self._nest, self._round, self._teams = nest, None, np.zeros(nest.colonies * Team.END, np.int32)
        backups = np.empty(nest.ants * nest.backup_words + ALIGNMENT, np.int32)
        backups = backups[-backups.__array_interface__["data"][0] // 4 % ALIGNMENT :]
        self._arrays = [
            (nest.block, nest.mailbox, backups, np.zeros(nest.thread_words + ALIGNMENT, np.int32), self._teams)
            for _ in range(min(self.workers, nest.ants + 1))
        ]
        self._work(0, 0)  # if it has to be compiled, this thread does the waiting

    def _work(self, thread: int, budget: int) -> None:
        assert self._nest is not None
        colony = thread * self._nest.colonies // len(self._arrays)
        ENTRIES[self._nest.program](self._arrays[thread], colony, budget)
