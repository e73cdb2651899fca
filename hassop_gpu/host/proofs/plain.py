"""The plain bound: each job's cheapest way out. It serves until there is a better one, and where none can pay."""

import math
from fractions import Fraction

import numpy as np

from ...arrays import Array
from ...model.costs import FEW_POINTS, Points
from ...model.instance import Instance


def plain_bound(instance: Instance, cheapest: Array | None = None) -> Fraction:
    """`cheapest` has what each job's outgoing arc costs at least. Many points without it have the bound 0."""
    costs, size = instance.costs, len(instance.costs)
    if instance.n == 1 or (cheapest is None and isinstance(costs, Points) and size > FEW_POINTS):
        cheapest = np.zeros(0)
    elif cheapest is None:
        cheapest = costs.cheapest
        if instance.first_ways is not None:
            cheapest = np.minimum.reduceat(cheapest, instance.first_ways[:-1])
    used = np.sort(cheapest)[: instance.n - (not instance.round_trip)].tolist()
    return least_toll(instance) + Fraction(sum(map(math.floor, used)) if costs.whole else math.fsum(used))


def least_toll(instance: Instance) -> Fraction:
    tolls = [] if instance.tolls is None else instance.least_tolls.tolist()
    return Fraction(sum(map(int, tolls)) if instance.whole else math.fsum(tolls))
