"""Turns Ctrl-C and SIGTERM into a flag, so that a run ends between rounds and keeps its best order."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_flag = threading.Event()
_watched: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("watched", default=())
signalled = _flag.is_set


def requested() -> bool:
    """Return whether a signal has come, or a condition that this thread is `watching` holds."""
    return _flag.is_set() or any(is_set() for is_set in _watched.get())


@contextmanager
def watching(is_set: Callable[[], bool] | None) -> Iterator[None]:
    """Treat a condition as an interrupt inside this block, also on the pool's threads that it starts."""
    conditions = _watched.get()
    token = _watched.set((*conditions, is_set) if is_set else conditions)
    try:
        yield
    finally:
        _watched.reset(token)


def _handle(number: int, frame: Any) -> None:
    _flag.set()


@contextmanager
def caught(*signals: signal.Signals) -> Iterator[None]:
    """Catch these signals, by default Ctrl-C. Only the main thread can, and a signal that is ignored stays so."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {number: signal.getsignal(number) for number in signals or (signal.SIGINT,)}
    before = {number: handler for number, handler in before.items() if handler not in (None, _handle, signal.SIG_IGN)}
    outermost = not any(signal.getsignal(number) is _handle for number in (signal.SIGINT, signal.SIGTERM))
    for number in before:
        signal.signal(number, _handle)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if outermost:
            _flag.clear()
