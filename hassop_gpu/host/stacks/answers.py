"""A stack's answers so far, and the time that is left for the rest."""

import math
import threading
from collections.abc import Callable

import numpy as np

from ...notices import all_warnings
from ...result import StackResult
from ...runtime import interrupts
from ...runtime.clock import Clock

RESERVE = 0.995  # of the time: the last pieces must still be checked


class Answers:
    """Workers fill in rows of their own."""

    def __init__(
        self, count: int, n: int, total_time: float | None, clock: Clock, stop: Callable[[], bool] | None
    ) -> None:
        self.orders, self.costs = np.full((count, n), -1, np.int32), np.full(count, np.nan)
        self._total_time, self._clock, self._stop = total_time, clock, stop
        self._errors: dict[int, str] = {}
        self._is_done = np.zeros(count, bool)
        self._backend = "cpu"
        self.warnings: list[str] = []
        self.cancelled = threading.Event()

    @property
    def done(self) -> int:
        return int(np.count_nonzero(self._is_done))

    def is_stopping(self) -> bool:
        return self.cancelled.is_set() or interrupts.signalled() or bool(self._stop and self._stop())

    def seconds_left(self) -> float:
        return math.inf if self._total_time is None else max(RESERVE * self._total_time - self._clock.seconds(), 0.0)

    def open_spans(self) -> list[range]:
        """The runs of problems that have no answer."""
        edges = np.flatnonzero(np.diff(self._is_done, prepend=True, append=True)).tolist()
        return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]

    def note(self, rows: range, errors: dict[int, str], backend: str) -> None:
        """Record that these rows have been filled in."""
        self._errors.update(errors)
        self._is_done[rows.start : rows.stop], self._backend = True, backend

    def result(self, stop_reason: str) -> StackResult:
        return StackResult(
            orders=self.orders, costs=self.costs, errors=dict(sorted(self._errors.items())), stop_reason=stop_reason,
            seconds=self._clock.seconds(), compile_seconds=self._clock.compile_seconds(), backend=self._backend,
            warnings=all_warnings(self.warnings),
        )  # fmt: skip
