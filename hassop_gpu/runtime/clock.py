"""A run's clock. It stands still while code is compiled or loaded, and while CUDA starts."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    """Adds up the time in which any thread of this process is inside `running`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._spent = 0.0

    @property
    def is_running(self) -> bool:
        return self._depth > 0

    def seconds(self) -> float:
        with self._lock:
            return self._spent + (time.perf_counter() - self._since if self._depth else 0.0)

    @contextmanager
    def running(self) -> Iterator[None]:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since = time.perf_counter()
        try:
            yield
        finally:
            with self._lock:
                self._depth -= 1
                if self._depth == 0:
                    self._spent += time.perf_counter() - self._since


HAS_THREAD_TIME = sys.platform != "win32"  # there it moves in steps of 16 ms
paused, compiling = Stopwatch(), Stopwatch()


class Clock:
    def __init__(self) -> None:
        self._start, self._compiled = time.perf_counter() - paused.seconds(), compiling.seconds()

    def compile_seconds(self) -> float:
        return compiling.seconds() - self._compiled

    def seconds(self) -> float:
        return max(0.0, time.perf_counter() - paused.seconds() - self._start)

    def charge(self, seconds: float) -> None:
        """A back end has worked for so long. On this clock, that time has passed by itself."""


class ThreadClock(Clock):
    """The clock for a run that stays on one thread of a batch: it leaves out the waits for the GIL, and for a
    processor.
    """

    def __init__(self) -> None:
        super().__init__()
        self._began = time.thread_time()

    def seconds(self) -> float:
        return time.thread_time() - self._began if HAS_THREAD_TIME else super().seconds()


class OwnClock(Clock):
    """The clock for one of many runs that take turns on the host: it counts only that run's own work."""

    def __init__(self) -> None:
        super().__init__()
        self._spent = 0.0
        self._since: float | None = None

    def seconds(self) -> float:
        return self._spent + (0.0 if self._since is None else super().seconds() - self._since)

    def charge(self, seconds: float) -> None:
        if self._since is None:
            self._spent += seconds

    @contextmanager
    def running(self) -> Iterator[None]:
        self._since = super().seconds()
        try:
            yield
        finally:
            self._spent, self._since = self.seconds(), None

    def release(self) -> None:
        """Count all time as the run's own from now on."""
        self._since = super().seconds()
