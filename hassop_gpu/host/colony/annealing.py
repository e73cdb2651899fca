"""The default search's temperature.

It falls over a *cycle*. A cycle ends with the run, or earlier if the instance is small for the time
given; then the next is longer and starts hotter or cooler, since no one range suits every instance.
"""

import math

import numpy as np

from ...kernels.guided.memory import CROWD, IMPOSSIBLE, NEIGHBOURS
from ...kernels.layout import Field
from ..backends.blocks import Colony
from .guided import LINEAR

HOT, COLD = 5.0, 0.15  # in units of an arc's mean excess over the bound
POWER = 1.5  # of the cycle's remaining share; most of the gain is made at middling temperatures
CROWD_HOT, CROWD_POWER = 9.0, 1.8  # merging the larger gains first acts like a lower temperature
CROWD_ITERATIONS = 1000  # a shorter run has no time to recover from the full heat
SPACING_SHARE = 0.2
VARIETY = (1.0, 2.5, 0.5)
STEPS_PER_NODE = 3000  # in the first cycle
FEWEST_ITERATIONS = 2000


class Annealing:
    def __init__(self, colony: Colony, open_ended: bool) -> None:
        self._colony, self._costs = colony, colony[Field.COSTS].reshape(colony.n, colony.n)
        nearest = np.minimum(colony[Field.NEIGHBOURS].reshape(-1, NEIGHBOURS, 2)[: colony.n, :, 1], LINEAR)
        gaps = np.sort(np.diff(nearest[:, :8])[nearest[:, 1:8] < LINEAR])
        # Where the bound is nearly met, the excess says nothing of what a move costs; the candidates' spacing does.
        self._floor = SPACING_SHARE * float(gaps[: 1 + len(gaps) * 19 // 20].mean()) if len(gaps) else 0.0
        steps = STEPS_PER_NODE * colony.n // (30 if open_ended else 1)
        self._length = max(steps // (colony.ants * colony.steps), FEWEST_ITERATIONS // (30 if open_ended else 1))
        self._cycle, self._began, self._progress_then = 0, 0, 0.0
        self.rescale()

    def rescale(self) -> None:
        """After the best order has changed."""
        best = self._colony.best
        arcs = self._costs[best[:-1], best[1:]]
        self._unit = int(arcs[arcs < LINEAR].sum(dtype=np.int64)) / self._colony.n + self._floor

    def temperature(self, progress: float) -> int:
        """The median of the loss that a step may make, when the run has got this far."""
        iteration = self._colony.iteration
        if iteration - self._began >= self._length:
            self._cycle, self._began, self._progress_then = self._cycle + 1, iteration, progress
            self._length += self._length // 2
        by_run = (progress - self._progress_then) / max(1 - self._progress_then, 1e-9)
        cooled = max(by_run, (iteration - self._began) / self._length)
        hot, power = HOT, POWER
        if self._colony.ants >= CROWD:
            expected = iteration / progress if progress else iteration
            hot, power = CROWD_HOT * math.sqrt(min(1, expected / CROWD_ITERATIONS)), CROWD_POWER
        heat = hot * VARIETY[self._cycle % len(VARIETY)]
        return min(int(self._unit * (COLD + (heat - COLD) * (1 - cooled) ** power)), IMPOSSIBLE)
