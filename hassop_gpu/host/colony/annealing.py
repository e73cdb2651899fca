"""The default search's temperature.

It falls over a *cycle*. A cycle ends with the run, or earlier if the instance is small for the time
given; then the next is longer and starts hotter or cooler, since no one range suits every instance.
"""

import numpy as np

from ...kernels.guided.memory import NEIGHBOURS, Kind, Link, Tally
from ...kernels.layout import Field
from ..backends.nests import GuidedNest
from .habits import P

VARIETY = (1.0, 2.5, 0.5)


class Annealing:
    def __init__(self, nest: GuidedNest, open_ended: bool) -> None:
        self._nest, self._scales = nest, nest[Field.SCALES][:-1]
        self._cheapest = nest[Field.NEIGHBOURS][1 :: 4 * NEIGHBOURS][:-1].copy()
        self._geometric = bool(nest.block[Field.FLIPS] or nest.block[Field.KIND] != Kind.MATRIX)
        self._length = P["CYCLE"] * nest.n * nest.colonies // (30 if open_ended else 1)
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
        heat = P["HOT" if self._geometric else "M_HOT"] * VARIETY[self._cycle % len(VARIETY)]
        return int(2**26 * self._unit * (P["COLD"] + (heat - P["COLD"]) * (1 - cooled) ** P["POWER"]))

    def _measure(self) -> None:
        """The unit: how far the cheapest order's arcs are above each job's cheapest, in the jobs' scales."""
        costs = self._nest.tallies[:, Tally.COST]
        if costs.min() < 0.995 * self._measured_at:
            self._measured_at = costs.min()
            arcs = self._nest.orders[costs.argmin(), Link.OUT :: Link.END][:-1]
            excess = np.clip((arcs - self._cheapest) / self._scales, 0, P["CLIP" if self._geometric else "CLIPM"])
            self._unit = float(excess.mean()) + P["FLOOR"]
