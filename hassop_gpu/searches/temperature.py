"""The *heat* of an annealing: its temperature, in a unit that the kernels take from the problem."""

from ..kernels.layout import TEMPERATURE_BITS, Command

POWER = 1.7  # of the remaining share of a cooling; most of the gain is made at middling temperatures
VARIETY = (1.0, 2.5, 0.5)  # of the cycles' first heats, since no one range suits every instance
GROWTH = 1.5  # of their lengths


class Cooling:
    """A heat that falls from hot to cold in `length` iterations."""

    def __init__(self, hot: float, cold: float, length: float, began: int = 0) -> None:
        self.hot, self.cold = hot, cold
        self.length = length
        self.began = began

    def settings(self, iterations: range, progress: tuple[float, float]) -> dict[int, int]:
        """The heat for a round's command. `progress` is the run's, as the round begins and ends."""
        first, last = self._temperature(iterations.start, progress[0]), self._temperature(iterations.stop, progress[1])
        return {Command.TEMPERATURE: first, Command.COOLING: (first - last) // max(len(iterations), 1)}

    def _temperature(self, iteration: int, progress: float) -> int:
        left = 1 - min(self._share(iteration, progress), 1)
        return int(2**TEMPERATURE_BITS * (self.cold + (self.hot - self.cold) * left**POWER))

    def _share(self, iteration: int, progress: float) -> float:
        return (iteration - self.began) / self.length


class Annealing(Cooling):
    """A cooling that ends with the run. If the first ends earlier, longer *cycles* follow."""

    def __init__(self, hot: float, cold: float, length: float) -> None:
        super().__init__(hot, cold, length)
        self._first_temperature = hot
        self._cycle = 0
        self._progress_then = 0.0

    def begin_at(self, iteration: int, progress: float) -> None:
        self.began, self._progress_then = iteration, progress

    def settings(self, iterations: range, progress: tuple[float, float]) -> dict[int, int]:
        if iterations.start - self.began >= self.length:
            self.begin_at(iterations.start, progress[0])
            self._cycle += 1
            self.length *= GROWTH
            self.hot = self._first_temperature * VARIETY[self._cycle % len(VARIETY)]
        return super().settings(iterations, progress)

    def _share(self, iteration: int, progress: float) -> float:
        of_run = (progress - self._progress_then) / max(1 - self._progress_then, 1e-9)
        return max(of_run, super()._share(iteration, progress))
