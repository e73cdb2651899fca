"""The simplest lower bound: the sum of each job's cheapest outgoing arc.

It serves until there is a better bound, and on problems where no better one is worth its time.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..arrays import Array
from ..model.costs import FEW_POINTS, FamilyCosts, Points
from ..model.instance import Instance


def cheapest_arcs_bound(instance: Instance, cheapest: Array | None = None) -> Fraction:
    """Return the bound in the user's numbers.

    `cheapest` may give a lower bound on each job's outgoing arc. Without it, the arcs among many points count as 0,
    since finding the cheapest would take quadratic time.
    """
    costs = instance.costs
    if isinstance(costs, FamilyCosts) and instance.n > 1:
        changeovers = least_changeovers(instance, costs)
        if costs.travel is None:
            return least_fixed_cost(instance) + changeovers
        return cheapest_arcs_bound(replace(instance, costs=costs.travel), cheapest) + changeovers
    has_many_points = isinstance(costs, Points) and len(costs) > FEW_POINTS
    if instance.n == 1 or (cheapest is None and has_many_points):
        return least_fixed_cost(instance)
    if cheapest is None:
        cheapest = costs.cheapest
        if instance.first_modes is not None:
            cheapest = np.minimum.reduceat(cheapest, instance.first_modes[:-1])
    arcs = instance.n if instance.round_trip else instance.n - 1
    terms = np.sort(cheapest)[:arcs].tolist()
    total = sum(map(math.floor, terms)) if costs.whole else math.fsum(terms)
    return least_fixed_cost(instance) + Fraction(total)


def least_changeovers(instance: Instance, costs: FamilyCosts) -> Fraction:
    """Return a lower bound on the changeovers of any order.

    Each job is entered from some family, and one job of each family is entered from another. The first job of a path
    is not entered at all.
    """
    table = costs.changeovers
    families, counts = np.unique(costs.enter[instance.route(np.arange(instance.n))], return_counts=True)
    if table.ndim:
        off_diagonal = np.where(np.eye(len(table), dtype=bool), table.max(), table)
        from_any = table.min(axis=0)[families].tolist()
        from_other = off_diagonal.min(axis=0)[families].tolist()
    else:
        from_any = [min(table.item(), 0)] * len(families)
        from_other = [table.item()] * len(families)
    must_change = len(families) > 1 and np.array_equal(costs.leave, costs.enter)

    total = Fraction(0)
    first_entries = []
    for any_cost, other_cost, count in zip(from_any, from_other, counts.tolist(), strict=True):
        later_entry = Fraction(0 if any_cost == math.inf else any_cost)
        first_entry = Fraction(other_cost) if must_change and other_cost < math.inf else later_entry
        total += first_entry + (count - 1) * later_entry
        first_entries.append(first_entry)
    return total if instance.round_trip else total - max(first_entries)


def least_fixed_cost(instance: Instance) -> Fraction:
    """Return what every order pays besides its arcs."""
    terms = [] if instance.fixed_costs is None else instance.least_fixed_costs.tolist()
    if instance.schedule:
        terms.append(instance.schedule.least_lateness_cost())
    return Fraction(sum(map(int, terms)) if instance.whole else math.fsum(terms))
