"""Cooling schedules. A temperature here is in a unit that each family's kernels take from the problem."""

from ..kernels.layout import TEMPERATURE_BITS, Command

POWER = 1.7  # The temperature follows this power of the share that is left, which gives the middle range more time.
REHEATING = (1.0, 2.5, 0.5)  # Cycles begin at these multiples of the first temperature in turn, as none suits all.
CYCLE_GROWTH = 1.5  # Each cycle is this many times as long as the one before.


class Cooling:
    """A temperature that falls from `hot` to `cold` in `length` iterations, from the iteration `began` on."""

    def __init__(self, hot: float, cold: float, length: float, began: int = 0) -> None:
        self.hot = hot
        self.cold = cold
        self.length = length
        self.began = began

    def settings(self, iterations: range, progress: tuple[float, float]) -> dict[int, int]:
        """Return the entries of a round's command. Within the round, the temperature falls in a straight line.

        `progress` is the run's, from 0 to 1, as the round begins and as it ends.
        """
        first = self._temperature(iterations.start, progress[0])
        last = self._temperature(iterations.stop, progress[1])
        return {Command.TEMPERATURE: first, Command.COOLING: (first - last) // max(len(iterations), 1)}

    def _temperature(self, iteration: int, progress: float) -> int:
        share_left = 1 - min(self._share_done(iteration, progress), 1)
        temperature = self.cold + (self.hot - self.cold) * share_left**POWER
        return int(2**TEMPERATURE_BITS * temperature)

    def _share_done(self, iteration: int, progress: float) -> float:
        return (iteration - self.began) / self.length


class CyclicCooling(Cooling):
    """A cooling that reaches `cold` by the end of the run. If it does so earlier, longer cycles follow."""

    def __init__(self, hot: float, cold: float, length: float) -> None:
        super().__init__(hot, cold, length)
        self._first_temperature = hot
        self._cycle = 0
        self._progress_at_start = 0.0

    def begin_at(self, iteration: int, progress: float) -> None:
        """Begin the current cycle again at this point of the run."""
        self.began = iteration
        self._progress_at_start = progress

    def settings(self, iterations: range, progress: tuple[float, float]) -> dict[int, int]:
        if iterations.start - self.began >= self.length:
            self.begin_at(iterations.start, progress[0])
            self._cycle += 1
            self.length *= CYCLE_GROWTH
            self.hot = self._first_temperature * REHEATING[self._cycle % len(REHEATING)]
        return super().settings(iterations, progress)

    def _share_done(self, iteration: int, progress: float) -> float:
        """Return the share of the cycle that is done, or of the rest of the run if that is larger."""
        rest_of_run = max(1 - self._progress_at_start, 1e-9)
        share_of_rest = (progress - self._progress_at_start) / rest_of_run
        return max(share_of_rest, super()._share_done(iteration, progress))
