"""The bound that any duals give, in exact integers and over all arcs. It does not matter where they come from.

Every order leaves and enters each node once, and crosses each cut. So if no arc costs less than the prices of its tail,
its head and the cuts that it crosses, then no order costs less than all prices together.
"""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from ..arrays import Array
from ..prepare.band import BLOCKED
from .cuts import HEAD, TAIL

LARGEST_SUM = 2.0**60  # of the prices on one arc


class Duals(NamedTuple):
    leaving: Array  # each node's price
    entering: Array
    cuts: Array
    weights: Array  # their prices, all above 0
    reduced: Array  # what each arc costs beyond its prices: 0 or more, or BLOCKED
    bound: int


def exact_duals(costs: Array, entering: Array, cuts: Array, weights: Array) -> Duals:
    """From rough prices. Those of leaving are then the highest that the arcs allow."""
    entering, weights = np.nan_to_num(entering, posinf=0, neginf=0), np.nan_to_num(weights, posinf=0).clip(0)
    shrink = min(LARGEST_SUM / max(np.abs(entering).max() + weights.sum(), 1), 1)
    entering, weights = ((shrink * each).round().astype(np.int64) for each in (entering, weights))
    cuts, weights = cuts[weights > 0], weights[weights > 0]
    reduced = costs - entering
    _charge(cuts, weights, reduced)
    reduced[costs == BLOCKED] = BLOCKED
    leaving = reduced.min(axis=1)
    np.subtract(reduced, leaving[:, None], out=reduced, where=costs < BLOCKED)
    bound = BLOCKED if BLOCKED in leaving else sum(np.concatenate([leaving, entering, weights]).tolist())
    return Duals(leaving, entering, cuts, weights, reduced, bound)


@compiled
def _charge(cuts: Array, weights: Array, costs: Array) -> None:
    for tail in range(len(costs)):
        for k in range(len(cuts)):
            if cuts[k, tail] & TAIL:
                weight = weights[k]
                for head in range(len(costs)):
                    costs[tail, head] -= weight * (cuts[k, head] & HEAD != 0)
