"""The default search's *heat*: its temperature, in a unit that each colony measures from its own order.

It falls over a *cycle*. A cycle ends with the run, or earlier if the instance is small for the time given; then the
next is longer and starts hotter or cooler, since no one range suits every instance.
"""

from ...kernels.layout import HEAT_BITS

COLD = 0.08  # the median loss that a step may make at the end, in units of an arc's mean excess over its job's cheapest
POWER = 1.7  # of the cycle's remaining share; most of the gain is made at middling temperatures
WORK_PER_NODE = 600_000  # of each colony, in the first cycle
OPEN_ENDED = 30  # times shorter is that where the run's length is not known
VARIETY = (1.0, 2.5, 0.5)


class Annealing:
    def __init__(self, hot: float, n: int, work: int, is_open_ended: bool, cold: float = COLD) -> None:
        """A colony does `work` in an iteration."""
        self._hot, self._cold = hot, cold
        self._length = WORK_PER_NODE * n / work / (OPEN_ENDED if is_open_ended else 1)  # in iterations
        self._cycle, self._began, self._progress_then = 0, 0, 0.0

    def begin_at(self, iteration: int, progress: float) -> None:
        self._began, self._progress_then = iteration, progress

    def schedule(self, iterations: range, progress: tuple[float, float]) -> tuple[int, int]:
        """A round's heat and cooling, for its `Command`. `progress` is the run's, as the round begins and ends."""
        if iterations.start - self._began >= self._length:
            self._cycle, self._began, self._progress_then = self._cycle + 1, iterations.start, progress[0]
            self._length *= 1.5
        first, last = self._heat(progress[0], iterations.start), self._heat(progress[1], iterations.stop)
        return _heat_and_cooling(first, last, iterations)

    def _heat(self, progress: float, iteration: int) -> int:
        by_run = (progress - self._progress_then) / max(1 - self._progress_then, 1e-9)
        hot = self._hot * VARIETY[self._cycle % len(VARIETY)]
        return cooled(hot, max(by_run, (iteration - self._began) / self._length), self._cold)


def short_schedule(hot: float, cold: float, began: int, length: float, iterations: range) -> tuple[int, int]:
    """A round's heat and cooling, in a cycle of so many iterations."""
    first, last = (cooled(hot, (each - began) / length, cold) for each in (iterations.start, iterations.stop))
    return _heat_and_cooling(first, last, iterations)


def _heat_and_cooling(first: int, last: int, iterations: range) -> tuple[int, int]:
    """Within a round, the heat falls by the same amount in each iteration."""
    return first, (first - last) // max(len(iterations), 1)


def cooled(hot: float, share: float, cold: float = COLD) -> int:
    """The heat for a `Command`, when this share of a cycle has passed."""
    return int(2**HEAT_BITS * (cold + (hot - cold) * (1 - min(share, 1)) ** POWER))
