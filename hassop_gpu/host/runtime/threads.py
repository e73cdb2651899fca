"""Sharing the set-up's work among threads. It gains where the work is compiled, and so releases the GIL."""

import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

Chore = Callable[[], object]
T = TypeVar("T")


class Chores:
    """Helper threads begin at once, and the caller joins them in `finish`. If it never does, they drop the rest."""

    def __init__(self, chores: Iterable[Chore], threads: int) -> None:
        self._waiting = deque(chores)
        self._count, self._helpers = len(self._waiting), []
        if (count := min(threads, len(self._waiting)) - 1) > 0:
            weakref.finalize(self, self._waiting.clear)
            pool = ThreadPoolExecutor(count, "hassop-setup")
            self._helpers = [pool.submit(_do_all, self._waiting) for _ in range(count)]
            pool.shutdown(wait=False)

    def finish(self) -> Iterator[None]:
        """Yields once for each chore but the last, whoever has done it, so that the caller can stop."""
        for k in range(self._count):
            if k:
                yield
            _do_next(self._waiting)
        self._count = 0
        for helper in self._helpers:
            helper.result()


def results_of(chores: list[Callable[[], T]], threads: int) -> list[T]:
    results: dict[int, T] = {}

    def do(k: int) -> None:
        results[k] = chores[k]()

    deque(Chores((partial(do, k) for k in range(len(chores))), threads).finish(), 0)
    return [results[k] for k in range(len(chores))]


def _do_next(waiting: deque[Chore]) -> bool:
    try:
        chore = waiting.popleft()
    except IndexError:
        return False
    chore()
    return True


def _do_all(waiting: deque[Chore]) -> None:
    while _do_next(waiting):
        pass
