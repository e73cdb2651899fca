"""Patches: short annealings of one stretch of the best order, around a place at which it is late.

A long order with tight windows has many hard spots. An annealing of the whole must get all of them right at once, and
the next one undoes them again. Patches mend one spot at a time, and keep what they gain.
"""

import math
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....kernels.layout import Field
from ....kernels.timed.ant import LENIENCE_BITS
from ....kernels.timed.memory import Limit
from ...backends.blocks import Block
from ...prepare.arcs import LINEAR
from ...runtime.compiler import compiled

FEWEST_JOBS = 100
SIZES = 15, 200  # places
HEATS = 0.15, 3.0  # the first, for arcs of the usual cost. It grows with that of the patch's own.
COOLING = 15  # the first heat over the last
LENIENCES = 0.03, 3.0
BEFORE_LATE = 0.8  # the share of a patch's places that come before the late one
DRAWS_PER_PLACE = 500
WHOLE_PATIENCE, PATCH_PATIENCE = 200, 5000  # draws for each job, within which the lateness must fall
PROGRESS = 0.8  # to this share of what it was


class Patch(NamedTuple):
    places: range
    iterations: range
    hot: float
    cold: float
    least_lenience: int


class Patching:
    """It takes turns with the annealing of the whole order. Each goes on for as long as the lateness falls."""

    def __init__(self, block: Block, random: np.random.Generator) -> None:
        self._block, self._random = block, random
        self._n, self._draws = block.layout.n, int(block.words[Field.TURN_WORK])
        self.patch: Patch | None = None
        self._since, self._lateness = 0, math.inf  # the last progress: its iteration, and the lateness then

    def advance(self, iteration: int, best: Array) -> None:
        """To the next patch, or to none. `best` has each place's node."""
        lateness, goes_on = lateness_along(self._block, best), self.patch is not None
        if (total := float(lateness.sum())) <= PROGRESS * self._lateness:
            self._since, self._lateness = iteration, total
        if (iteration - self._since) * self._draws > self._n * (PATCH_PATIENCE if goes_on else WHOLE_PATIENCE):
            goes_on, self._since, self._lateness = not goes_on, iteration, total
        self.patch = None
        if goes_on and total:
            self.patch = self._around(int(self._random.choice(np.flatnonzero(lateness))), iteration, best)

    def _around(self, late: int, iteration: int, best: Array) -> Patch:
        size = min(round(self._between(*SIZES)), self._n)
        start = min(max(late - round(BEFORE_LATE * size), 0), self._n - size)
        nodes, costs = best[start : start + size], self._block[Field.COSTS].reshape(self._n, self._n)
        usual_arc = float(np.minimum(costs[nodes[:-1], nodes[1:]], LINEAR).mean())
        hot = self._between(*HEATS) * max(usual_arc / self._block.words[Field.HEAT_UNIT], 1)
        iterations = range(iteration, iteration + DRAWS_PER_PLACE * size // self._draws)
        lenience = round(self._between(*LENIENCES) * 2**LENIENCE_BITS)
        return Patch(range(start, start + size), iterations, hot, hot / COOLING, lenience)

    def _between(self, low: float, high: float) -> float:
        """No one value suits every spot, so all scales are alike."""
        return low * (high / low) ** self._random.random()


def lateness_along(block: Block, nodes: Array) -> Array:
    """By place, with the overloads."""
    times, limits = (block[field].view(np.int64).reshape(len(nodes), -1) for field in (Field.TIMES, Field.LIMITS))
    own, lateness = np.ascontiguousarray(limits[nodes].T), np.zeros(len(nodes), np.int64)
    _time_lateness(times[nodes[:-1], nodes[1:]], own[Limit.EARLIEST], own[Limit.LATEST], lateness)
    loads = np.cumsum(own[Limit.LOAD])
    return lateness + np.abs(loads - np.clip(loads, own[Limit.LEAST_LOAD], own[Limit.MOST_LOAD]))


@compiled
def _time_lateness(legs: Array, earliest: Array, latest: Array, lateness: Array) -> None:
    """As the ants count it: a late job goes on from its deadline."""
    time = earliest[0]
    for place in range(1, len(lateness)):
        time = max(time + legs[place - 1], earliest[place])
        lateness[place], time = max(time - latest[place], 0), min(time, latest[place])
