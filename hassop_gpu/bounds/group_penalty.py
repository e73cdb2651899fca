"""Groups that stay together, for the bound and the beam: each change of group costs more than any order can save.

All feasible orders make the same number of changes, so they pay the same for them.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..model.costs import Matrix
from ..model.instance import Instance
from ..prepare.graph import HELPER, Graph


class Penalised(NamedTuple):
    instance: Instance
    paid: Fraction = Fraction(0)  # by each feasible order, at most
    blur: Fraction = Fraction(0)  # by which that may be too much, as fractions are rounded


def penalised(instance: Instance, graph: Graph) -> Penalised:
    """The instance has no ways, and the order of the graph's nodes keeps its groups together."""
    if (groups := instance.groups) is None or groups.max() == 0:
        return Penalised(instance)
    order = graph.route(np.arange(graph.n))
    values, changes = instance.costs.matrix, groups[:, None] != groups
    if instance.round_trip:  # no run may go round the end of the order
        changes[(slice(None), order[0]) if graph.jobs[0] != HELPER else order[-1]] = True
        np.fill_diagonal(changes, False)
    least, largest = values.min().item(), values.max(where=values < np.inf, initial=0).item()
    known = sum(instance.objective.steps(order).tolist())
    bits = math.frexp(min(known, instance.n * largest) - instance.n * least)[1]
    penalty = 2 ** (bits + 1)
    count = int(groups.max()) + instance.round_trip
    is_exact = instance.costs.whole and penalty + largest < (2**62 if values.dtype.kind == "i" else 2**53)
    values = values + changes * (penalty if is_exact else float(penalty))
    blur = count * Fraction(0 if is_exact else math.ulp(float(penalty + largest)))
    costs = Matrix(values, values.dtype, instance.costs.whole, bool(instance.costs.has_forbidden))
    return Penalised(replace(instance, costs=costs), count * Fraction(penalty) + blur, 2 * blur)
