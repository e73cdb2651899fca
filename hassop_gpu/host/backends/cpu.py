"""The CPU back end: a team of threads on one instance."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ...arrays import Array
from ...kernels import cpu_entry
from ...kernels.cpu_entry import Team
from ...kernels.layout import Mail, Request
from ..compiler import compiled
from .blocks import ALIGNMENT, Colony

CALL_BUDGET = 1 << 23  # a few hundredths of a second, after which the host looks at the clock
ENTRIES = {"default": compiled(cpu_entry.guided), "paper": compiled(cpu_entry.paper)}


class CpuBackend:
    """The calling thread is one of the team, and is free for other work between `start` and `finish`."""

    name = "cpu"

    def __init__(self, preset: str, threads: int) -> None:
        self.workers = threads
        self._entry = ENTRIES[preset]
        self._pool = ThreadPoolExecutor(threads - 1, "hassop-ant") if threads > 1 else None
        self._team = np.zeros(Team.END, np.int32)
        self._colony: Colony | None = None
        self._arrays: list[tuple[Array, ...]] = []
        self._helpers: list[Future[None]] = []

    def start(self, colonies: list[Colony]) -> None:
        (colony,) = colonies
        if colony is not self._colony:
            self._colony, self._team[:] = colony, 0
            sizes = colony.scratch_words + ALIGNMENT, colony.backup_words + ALIGNMENT
            self._arrays = [
                (colony.block, colony.mailbox, self._team, *(np.empty(size, np.int32) for size in sizes))
                for _ in range(min(self.workers, colony.ants + 1))
            ]
        if int(colony.mail[Mail.REQUEST]) != Request.NONE:
            self._team[:] = 0
        if self._pool:
            self._helpers = [self._pool.submit(self._entry, arrays, CALL_BUDGET) for arrays in self._arrays[1:]]

    def finish(self) -> None:
        assert self._colony is not None
        # With helpers at work, this thread has come late; it stays until they leave, not for a whole budget of its own.
        while self._colony.ticks_left and any(not helper.done() for helper in self._helpers):
            self._entry(self._arrays[0], CALL_BUDGET // 8)
        if not self._helpers:
            self._entry(self._arrays[0], CALL_BUDGET)
        for helper in self._helpers:
            helper.result()
        if not self._colony.ticks_left:
            self._team[:] = 0

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
