"""The process's one pool of worker threads.

It starts a thread only when none is idle, and has no limit, so a task may wait for other tasks. Each caller decides
how many tasks it runs at once. Threads gain only where the work is compiled, and so releases the GIL.
"""

import contextvars
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")


@cache
def _executor() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(sys.maxsize, "hassop")


if hasattr(os, "register_at_fork"):  # A forked child has none of its parent's threads.
    os.register_at_fork(after_in_child=_executor.cache_clear)


def submit(function: Callable[..., T], *arguments: Any) -> Future[T]:
    """Call a function on another thread, which watches for the same interrupts as the caller."""
    return _executor().submit(contextvars.copy_context().run, function, *arguments)


def map_on_threads(function: Callable[[T], object], items: Sequence[T], threads: int) -> None:
    """Call a function for each item, on at most `threads` threads, of which the caller's is one."""
    waiting = iter(items)

    def work() -> None:
        for item in waiting:
            function(item)

    helpers = [submit(work) for _ in range(min(threads, len(items)) - 1)]
    try:
        work()
    finally:
        for helper in helpers:
            helper.result()
