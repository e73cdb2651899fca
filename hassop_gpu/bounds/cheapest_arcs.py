"""The plain bound: each job's cheapest way out. It serves until there is a better one, and where none can pay."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..arrays import Array
from ..model.costs import FEW_POINTS, FamilyCosts, Points
from ..model.instance import Instance


def plain_bound(instance: Instance, cheapest: Array | None = None) -> Fraction:
    """`cheapest` has what each job's outgoing arc costs at least. Many points without it have the bound 0."""
    costs, size = instance.costs, len(instance.costs)
    if isinstance(costs, FamilyCosts) and instance.n > 1:
        if costs.travel is None:
            return least_fixed_cost(instance) + least_changeovers(instance, costs)
        return plain_bound(replace(instance, costs=costs.travel), cheapest) + least_changeovers(instance, costs)
    if instance.n == 1 or (cheapest is None and isinstance(costs, Points) and size > FEW_POINTS):
        cheapest = np.zeros(0)
    elif cheapest is None:
        cheapest = costs.cheapest
        if instance.first_modes is not None:
            cheapest = np.minimum.reduceat(cheapest, instance.first_modes[:-1])
    used = np.sort(cheapest)[: instance.n - (not instance.round_trip)].tolist()
    return least_fixed_cost(instance) + Fraction(sum(map(math.floor, used)) if costs.whole else math.fsum(used))


def least_changeovers(instance: Instance, costs: FamilyCosts) -> Fraction:
    """Each job is entered from some family, and one job of each family from another. A path's first job is not."""
    table, families = costs.changeovers, costs.enter[instance.route(np.arange(instance.n))]
    present, counts = np.unique(families, return_counts=True)
    if table.ndim:
        from_any = table.min(axis=0)[present].tolist()
        from_other = np.where(np.eye(len(table), dtype=bool), table.max(), table).min(axis=0)[present].tolist()
    else:
        from_any, from_other = [min(table.item(), 0)] * len(present), [table.item()] * len(present)
    must_change = len(present) > 1 and np.array_equal(costs.leave, costs.enter)
    usual = [Fraction(0 if cost == math.inf else cost) for cost in from_any]
    first = [
        Fraction(cost) if must_change and cost < math.inf else least
        for cost, least in zip(from_other, usual, strict=True)
    ]
    total = sum(first) + sum(cost * (count - 1) for cost, count in zip(usual, counts.tolist(), strict=True))
    return Fraction(total - (0 if instance.round_trip else max(first)))


def least_fixed_cost(instance: Instance) -> Fraction:
    """What every order pays beside its arcs."""
    fixed_costs = [] if instance.fixed_costs is None else instance.least_fixed_costs.tolist()
    fixed_costs.append(instance.schedule.least_charge() if instance.schedule else 0)
    return Fraction(sum(map(int, fixed_costs)) if instance.whole else math.fsum(fixed_costs))
