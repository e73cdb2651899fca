"""Shares the work of a set-up among threads."""

import weakref
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._jit.routines import inlined
from ..arrays import Array, row_blocks
from ..runtime import pool

LEAST_SHARED_CELLS = 1 << 17  # A smaller block of a matrix is not worth handing to another thread.
BLOCKS_PER_THREAD = 2  # A thread that begins late, or has slow rows, then holds the others up less.
ForRows = Callable[[Callable[..., None], int, tuple[Any, ...]], None]


class Overdue(Exception):
    """Work was given up, because the run is ending."""


class Scratch(NamedTuple):
    """An argument of which each block of rows needs a copy of its own."""

    row: Array


class Workers(NamedTuple):
    """The threads that a set-up may use. Between two calls, they raise Overdue if the run `is_overdue`."""

    threads: int = 1
    is_overdue: Callable[[], bool] = lambda: False

    def run(self, calls: Iterable[Callable[[], Any]]) -> list[Any]:
        """Make the calls on the threads, and return their results in the order of the calls."""
        return SharedWork(calls, self.threads).finish(self.is_overdue)

    def for_rows(self, routine: Callable[..., None], n: int, arguments: tuple[Any, ...]) -> None:
        """Call `routine(start, stop, *arguments)` for blocks of a matrix's rows."""

        def call(rows: slice) -> None:
            own = (Scratch(np.empty_like(each.row)) if isinstance(each, Scratch) else each for each in arguments)
            routine(rows.start, rows.stop, *own)

        blocks = self._blocks_for(n * n)
        if blocks < 2:
            all_rows(routine, n, arguments)
        else:
            self.run(partial(call, rows) for rows in row_blocks(n, blocks))

    def copy(self, source: Array, target: Array) -> None:
        """Copy a flat array. Into fresh memory, that is mostly page faults, which threads take side by side."""
        blocks = max(self._blocks_for(len(source)), 1)
        pairs = zip(np.array_split(target, blocks), np.array_split(source, blocks), strict=True)
        self.run(partial(np.copyto, *pair) for pair in pairs)

    def _blocks_for(self, cells: int) -> int:
        return min(BLOCKS_PER_THREAD * self.threads, cells // LEAST_SHARED_CELLS)


@inlined
def all_rows(routine: Callable[..., None], n: int, arguments: tuple[Any, ...]) -> None:
    """Do what `Workers.for_rows` does, in compiled code. A set-up that takes either one serves both runs and stacks."""
    routine(0, n, *arguments)


class SharedWork:
    """Calls that other threads begin at once. The caller joins in with `finish`, or else they drop the rest."""

    def __init__(self, calls: Iterable[Callable[[], Any]], threads: int) -> None:
        self._waiting = deque(enumerate(calls))
        self._results: list[Any] = [None] * len(self._waiting)
        helpers = min(threads, len(self._waiting)) - 1
        if helpers > 0:
            weakref.finalize(self, self._waiting.clear)
        self._helpers = [pool.submit(_work, self._waiting, self._results, lambda: False) for _ in range(helpers)]

    def finish(self, is_overdue: Callable[[], bool]) -> list[Any]:
        _work(self._waiting, self._results, is_overdue)
        for helper in self._helpers:
            helper.result()
        return self._results


def _work(waiting: deque[tuple[int, Callable[[], Any]]], results: list[Any], is_overdue: Callable[[], bool]) -> None:
    while True:
        try:
            number, call = waiting.popleft()
        except IndexError:
            return
        results[number] = call()
        if waiting and is_overdue():
            waiting.clear()
            raise Overdue
