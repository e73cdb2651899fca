"""Where a run's work of set-up, bounds and beam is done: between its rounds, or on a thread of its own."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from ...runtime import interrupts
from ...runtime.pacing import ROUND_SECONDS
from ...searches.beam.sharing import Slice
from .run import Run, Status
from .stage import Stage


def work_between_rounds(run: Run, threads: float, runs: int = 1) -> None:
    """One piece. The beam's is its share of the round just planned, on a back end that is worth so many threads."""
    if run.status is Status.SEARCHING:
        span = run.span
        run.stage.work_on_host(span and Slice(span.iterations, span.seconds, threads, runs))


class HostThread:
    """Some pieces take longer than a round, and would leave a GPU with nothing queued."""

    def __init__(self, run: Run) -> None:
        self._run, self._is_closed = run, False
        self._pool = ThreadPoolExecutor(1, "hassop-host")
        self._task: Future[None] | None = None

    def keep_busy(self) -> None:
        """Errors of the thread come out here. Until the ants have begun, the caller has nothing better to do."""
        if self._task and self._task.done():
            self._task = self._task.result()
        stage = self._run.stage
        if stage.search is None:
            work_between_rounds(self._run, 1)
        elif self._task is None and (stage.has_host_work or stage.is_bounding):
            self._task = self._pool.submit(self._work, stage)

    def close(self) -> None:
        """Let the thread go, without waiting for the piece under way, whose findings would come too late."""
        self._is_closed = True
        self._pool.shutdown(wait=False)

    def _work(self, stage: Stage) -> None:
        def is_in_vain() -> bool:
            return self._is_closed or self._run.stage is not stage or self._run.status is not Status.SEARCHING

        with interrupts.watching(is_in_vain), suppress(KeyboardInterrupt):
            while not is_in_vain() and stage.work_on_host(Slice(range(0), ROUND_SECONDS, math.inf)):
                pass
