"""Patches: short annealings of one stretch of the best order, around a place at which it is late.

A long order with tight windows has many hard spots. An annealing of the whole must get all of them right at once, and
the next one undoes them again. Patches mend one spot at a time, and keep what they gain.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit.compiler import compiled
from ...arrays import Array
from ...backends.blocks import Block
from ...kernels.time_windows.ant import PENALTY_WEIGHT_BITS
from ...kernels.time_windows.layout import TimedField
from ...kernels.time_windows.memory import Limit
from ...prepare.arcs import LINEAR
from ..temperature import Cooling
from .arcs import arcs_between
from .parameters import Parameters


class Patch(NamedTuple):
    places: range
    cooling: Cooling
    least_penalty_weight: int


class Patching:
    """The repair of late stretches. It takes turns with the annealing, each for as long as the lateness falls."""

    def __init__(self, block: Block, tuned: Parameters, random: np.random.Generator) -> None:
        self._block = block
        self._tuned = tuned
        self._random = random
        self.patch: Patch | None = None
        self._since, self._lateness = 0, math.inf  # the last progress: its iteration, and the lateness then

    def advance(self, iteration: int, best: Array) -> None:
        """Move on to the next patch, or to none. `best` has each place's node."""
        tuned, goes_on = self._tuned, self.patch is not None
        lateness = lateness_along(self._block, best)
        if (total := float(lateness.sum())) <= tuned.progress * self._lateness:
            self._since, self._lateness = iteration, total
        patience = tuned.patch_patience if goes_on else tuned.whole_patience
        if (iteration - self._since) * tuned.draws > len(best) * patience:
            goes_on = not goes_on
            self._since, self._lateness = iteration, total
        self.patch = None
        if goes_on and total:
            self.patch = self._around(int(self._random.choice(np.flatnonzero(lateness))), iteration, best)

    def _around(self, late: int, iteration: int, best: Array) -> Patch:
        tuned, n = self._tuned, len(best)
        size = min(round(self._between(*tuned.patch_sizes)), n)
        start = min(max(late - round(tuned.before_late * size), 0), n - size)
        nodes = best[start : start + size]
        usual_arc = float(np.minimum(arcs_between(self._block.words, nodes[:-1], nodes[1:])[0], LINEAR).mean())
        hot = self._between(*tuned.patch_temperatures) * max(
            usual_arc / self._block.words[TimedField.TEMPERATURE_UNIT], 1
        )
        cooling = Cooling(hot, hot / tuned.patch_cooling, tuned.patch_length * size // tuned.draws, iteration)
        penalty_weight = round(self._between(*tuned.patch_leniences) * 2**PENALTY_WEIGHT_BITS)
        return Patch(range(start, start + size), cooling, penalty_weight)

    def _between(self, low: float, high: float) -> float:
        """No one value suits every spot, so all scales are alike."""
        return low * (high / low) ** self._random.random()


def lateness_along(block: Block, nodes: Array) -> Array:
    """Each place's lateness and overload."""
    limits = block.longs(TimedField.LIMITS).reshape(len(nodes), -1)
    legs = arcs_between(block.words, nodes[:-1], nodes[1:])[1]
    own, lateness = np.ascontiguousarray(limits[nodes].T), np.zeros(len(nodes), np.int64)
    _time_lateness(legs, own[Limit.EARLIEST], own[Limit.LATEST], lateness)
    loads = np.cumsum(own[Limit.LOAD])
    return lateness + np.abs(loads - np.clip(loads, own[Limit.LEAST_LOAD], own[Limit.MOST_LOAD]))


@compiled
def _time_lateness(legs: Array, earliest: Array, latest: Array, lateness: Array) -> None:
    """Fill in each place's lateness, as the ants count it: a late job goes on from its deadline."""
    time = earliest[0]
    for place in range(1, len(lateness)):
        time = max(time + legs[place - 1], earliest[place])
        lateness[place], time = max(time - latest[place], 0), min(time, latest[place])
