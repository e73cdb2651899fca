"""Checks a stack's orders against the user's own problems, and prices them on the user's own numbers.

An `Objective` for each problem would take longer than a small problem's whole set-up, so this module takes a whole
piece at once.
"""

import math

import numpy as np

from ..._jit.compiler import compiled
from ..._jit.routines import inlined
from ...arrays import Array
from ...prepare.graph import DUMMY
from .setup import Trip


def checked_costs(matrices: Array, masks: Array, numbers: Array, orders: Array, trip: Trip) -> Array | None:
    """Return the costs of the orders of the problems with these `numbers`, or None unless all orders are feasible."""
    steps = np.empty(orders.shape)
    if not _list_steps(matrices, masks, numbers, orders, trip, np.empty(orders.shape[1], np.int32), steps):
        return None
    return np.array([math.fsum(row.data) for row in steps])


@compiled
def _list_steps(
    matrices: Array, masks: Array, numbers: Array, orders: Array, trip: Trip, places: Array, steps: Array
) -> bool:
    """Write the cost of the step into each job to `steps`, and return whether all orders are feasible."""
    for k in range(len(orders)):
        order = orders[k]
        matrix = matrices[numbers[k]]
        if not _is_feasible(order, masks[numbers[k]], trip, places):
            return False
        for place in range(len(order)):
            steps[k, place] = matrix[order[place - 1], order[place]] if place or trip.is_round else 0.0
    return True


@inlined
def _is_feasible(order: Array, mask: Array, trip: Trip, places: Array) -> bool:
    n = len(order)
    for job in range(n):
        places[job] = -1
    for place in range(n):
        if not 0 <= order[place] < n or places[order[place]] >= 0:
            return False
        places[order[place]] = place
    is_broken = False
    for earlier in range(n):
        for later in range(n):
            is_broken |= mask[earlier, later] & (places[earlier] >= places[later])
    begins_rightly = trip.start == DUMMY or trip.start == order[0]
    ends_rightly = trip.end == DUMMY or trip.end == order[n - 1]
    return begins_rightly and ends_rightly and not is_broken
