"""Keeping groups together by a big-M penalty, for the bounds and the beam.

Each change of group costs more than any order can save. All feasible orders make the same number of changes, so the
penalty adds the same constant to each of them.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.costs import Matrix
from ..model.instance import Instance
from ..prepare.graph import DUMMY, Graph


class Penalised(NamedTuple):
    """An instance whose costs include the penalties."""

    instance: Instance
    total_penalty: Fraction = Fraction(0)  # Each feasible order pays at most this much in penalties.
    rounding_error: Fraction = Fraction(0)  # Floating-point sums can make it pay up to this much less.


def with_group_penalties(instance: Instance, graph: Graph) -> Penalised:
    """Add the penalties to an instance without modes. The order of the graph's nodes must keep its groups together."""
    groups = instance.groups
    if groups is None or groups.max() == 0:
        return Penalised(instance)
    order = graph.route(np.arange(graph.n))
    values = instance.costs.matrix
    least = values.min().item()
    largest = values.max(where=values < np.inf, initial=0).item()
    known_cost = sum(instance.objective.steps(order).tolist())
    largest_saving = min(known_cost, instance.n * largest) - instance.n * least
    penalty = 2 ** (math.frexp(largest_saving)[1] + 1)

    exact_limit = 2**62 if values.dtype.kind == "i" else 2**53
    is_exact = instance.costs.whole and penalty + largest < exact_limit
    is_change = _changes_of_group(instance, graph, groups, order)
    values = values + np.where(is_change, penalty if is_exact else float(penalty), 0)
    changes = int(groups.max()) + instance.round_trip
    error = Fraction(0) if is_exact else changes * Fraction(math.ulp(float(penalty + largest)))
    costs = Matrix(values, values.dtype, instance.costs.whole, bool(instance.costs.has_forbidden))
    return Penalised(replace(instance, costs=costs), changes * Fraction(penalty) + error, 2 * error)


def _changes_of_group(instance: Instance, graph: Graph, groups: Array, order: Array) -> Array:
    """Mark the arcs that pay the penalty. A round trip's return always does, so that no run wraps round its end."""
    is_change = groups[:, None] != groups
    if instance.round_trip:
        if graph.jobs[0] == DUMMY:
            is_change[order[-1], :] = True
        else:
            is_change[:, order[0]] = True
        np.fill_diagonal(is_change, False)
    return is_change
