"""The clocks of runs. They stand still while code is compiled or loaded, and while CUDA starts."""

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


HAS_THREAD_TIME = sys.platform != "win32"  # On Windows, a thread's time moves in steps of 16 ms.
paused = Stopwatch()
compiling = Stopwatch()


class Clock:
    """Measures the wall time since it was made."""

    def __init__(self) -> None:
        self._start = time.perf_counter() - paused.seconds()
        self._compiled_before = compiling.seconds()

    def compile_seconds(self) -> float:
        return compiling.seconds() - self._compiled_before

    def seconds(self) -> float:
        return max(0.0, time.perf_counter() - paused.seconds() - self._start)

    def charge(self, seconds: float) -> None:
        """Count time that was spent on this clock's run. On a wall clock, that time has passed by itself."""


class ThreadClock(Clock):
    """The clock of a run that stays on one thread of a batch. It leaves out waits for the GIL and for a processor."""

    def __init__(self) -> None:
        super().__init__()
        self._began = time.thread_time()

    def seconds(self) -> float:
        return time.thread_time() - self._began if HAS_THREAD_TIME else super().seconds()


class ChargedClock(Clock):
    """The clock of one of many runs that take turns. It counts what is charged to it, and the time while it runs."""

    def __init__(self) -> None:
        super().__init__()
        self._spent = 0.0
        self._running_since: float | None = None

    def seconds(self) -> float:
        if self._running_since is None:
            return self._spent
        return self._spent + super().seconds() - self._running_since

    def charge(self, seconds: float) -> None:
        if self._running_since is None:
            self._spent += seconds

    def start(self) -> None:
        self._running_since = super().seconds()

    def stop(self) -> None:
        self._spent = self.seconds()
        self._running_since = None
