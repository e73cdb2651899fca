"""Turning Ctrl-C and SIGTERM into a flag, so that a run ends between rounds and keeps its best order."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .compiler import compiling

_flag = threading.Event()
requested = _flag.is_set


def _handle(number: int, frame: Any) -> None:
    _flag.set()
    if compiling.running:  # that could take half a minute more
        raise KeyboardInterrupt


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
