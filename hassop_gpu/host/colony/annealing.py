"""The default search's temperature.

It falls over a *cycle*. A cycle ends with the run, or earlier if the instance is small for the time
given; then the next is longer and starts hotter or cooler, since no one range suits every instance.
"""

import numpy as np

from ...kernels.guided.memory import NEIGHBOURS, Record, Tally
from ...kernels.layout import Field
from ..backends.nests import GuidedNest
from .parameters import CROWD, LARGE_NODES

# The median loss that a step may make, in units of an arc's mean excess over its job's cheapest
HOT, HOT_SMALL, COLD = 9.0, 5.0, 0.08  # the second is for small matrices that are not geometric
CROWD_HEAT = 1.3  # larger gains win a crowd's merge, which acts like cooling
POWER = 1.7  # of the cycle's remaining share; most of the gain is made at middling temperatures
LEAST_UNIT = 0.05  # of a job's scale, for when nearly every arc is the cheapest
# In scales. The few long arcs between clusters must not heat the clusters; in a matrix, such arcs are the problem.
LARGEST_GEOMETRIC, LARGEST_OTHER = 8, 256
STEPS_PER_NODE = 3000  # of each colony, in the first cycle
VARIETY = (1.0, 2.5, 0.5)


class Annealing:
    def __init__(self, nest: GuidedNest, open_ended: bool) -> None:
        self._nest, self._scales = nest, nest[Field.SCALES][:-1]
        self._cheapest = nest[Field.NEIGHBOURS][1 :: 4 * NEIGHBOURS][:-1].copy()
        self._hot = HOT if nest.is_geometric or nest.n >= LARGE_NODES else HOT_SMALL
        self._largest = LARGEST_GEOMETRIC if nest.is_geometric else LARGEST_OTHER
        self._hot *= CROWD_HEAT if nest.ants >= CROWD and nest.colonies > 1 else 1
        self._length = STEPS_PER_NODE * nest.n * nest.colonies // (30 if open_ended else 1)
        self._cycle, self._began, self._progress_then = 0, 0, 0.0
        self._unit, self._measured_at = np.inf, np.inf

    def temperatures(self, iterations: int, progress: tuple[float, float], steps: int) -> tuple[int, int]:
        """At the start and the end of a round, for `Mail.TEMPERATURE`. The ants have made `steps` so far."""
        self._measure()
        if steps - self._began >= self._length:
            self._cycle, self._began, self._progress_then = self._cycle + 1, steps, progress[0]
            self._length += self._length // 2
        expected = steps + steps * iterations / max(self._nest.iteration, 1)
        return self._temperature(progress[0], steps), self._temperature(progress[1], expected)

    def _temperature(self, progress: float, steps: float) -> int:
        by_run = (progress - self._progress_then) / max(1 - self._progress_then, 1e-9)
        cooled = min(max(by_run, (steps - self._began) / self._length), 1)
        heat = self._hot * VARIETY[self._cycle % len(VARIETY)]
        return int(2**26 * self._unit * (COLD + (heat - COLD) * (1 - cooled) ** POWER))

    def _measure(self) -> None:
        """The unit: how far the cheapest order's arcs are above each job's cheapest, in the jobs' scales."""
        costs = self._nest.tallies[:, Tally.COST]
        if (least := min(costs.tolist())) < 0.995 * self._measured_at:
            self._measured_at = least
            arcs = self._nest.orders[costs.argmin(), Record.OUT :: Record.END][:-1]
            excess = np.minimum(np.maximum(arcs - self._cheapest, 0) / self._scales, self._largest)
            self._unit = float(excess.sum()) / len(excess) + LEAST_UNIT
