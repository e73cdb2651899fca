"""A stack's answers so far, and the time that is left for the rest."""

import math
import threading
from collections.abc import Callable

import numpy as np

from ...notices import all_warnings
from ...result import StackResult
from ...runtime import interrupts
from ...runtime.clock import Clock

SEARCH_SHARE = 0.995  # The rest of the time is kept for checking the last pieces.


class Answers:
    """The arrays of a stack's result. Each worker fills in rows of its own."""

    def __init__(
        self, count: int, n: int, total_time: float | None, clock: Clock, stop: Callable[[], bool] | None
    ) -> None:
        self.orders = np.full((count, n), -1, np.int32)
        self.costs = np.full(count, np.nan)
        self.warnings: list[str] = []
        self.cancelled = threading.Event()
        self._total_time = total_time
        self._clock = clock
        self._stop = stop
        self._errors: dict[int, str] = {}
        self._is_done = np.zeros(count, bool)
        self._backend = "cpu"

    @property
    def done(self) -> int:
        return int(np.count_nonzero(self._is_done))

    def is_stopping(self) -> bool:
        return self.cancelled.is_set() or interrupts.signalled() or bool(self._stop and self._stop())

    def seconds_left(self) -> float:
        if self._total_time is None:
            return math.inf
        return max(SEARCH_SHARE * self._total_time - self._clock.seconds(), 0.0)

    def open_spans(self) -> list[range]:
        """Return the ranges of consecutive problems that have no answer."""
        edges = np.flatnonzero(np.diff(self._is_done, prepend=True, append=True)).tolist()
        return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]

    def note(self, rows: range, errors: dict[int, str], backend: str) -> None:
        """Record that these rows have been filled in."""
        self._errors.update(errors)
        self._is_done[rows.start : rows.stop] = True
        self._backend = backend

    def result(self, stop_reason: str) -> StackResult:
        return StackResult(
            orders=self.orders,
            costs=self.costs,
            errors=dict(sorted(self._errors.items())),
            stop_reason=stop_reason,
            seconds=self._clock.seconds(),
            compile_seconds=self._clock.compile_seconds(),
            backend=self._backend,
            warnings=all_warnings(self.warnings),
        )
