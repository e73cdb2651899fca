"""Checking each order of a stack against the user's own problem, and pricing it on the user's own numbers."""

import numpy as np

from ...arrays import Array
from ...kernels.layout import Summary
from ...kernels.routines import inlined
from ..prepare.graph import HELPER
from ..runtime.compiler import compiled
from .design import Trip
from .setup import Outcome

LINKS_AT = 2 * int(Summary.END)


@compiled
def check_orders(
    summaries: Array, jobs: Array, matrices: Array, masks: Array, trip: Trip, places: Array,
    outcomes: Array, orders: Array, costs: Array,
) -> None:  # fmt: skip
    """Fill in the sound problems' orders and costs. One that has a fault keeps its NaN, and an order of -1."""
    for k in range(len(outcomes)):
        if outcomes[k] == Outcome.SOUND:
            order = orders[k]
            if not (
                _follow_links(summaries[k, LINKS_AT:], jobs[k], order) and _is_feasible(order, masks[k], trip, places)
            ):
                outcomes[k] = Outcome.WRONG_ORDER
            else:
                costs[k] = _cost(order, matrices[k], trip.is_round)
                outcomes[k] = Outcome.SOUND if costs[k] < np.inf else Outcome.NO_ORDER
            if outcomes[k] != Outcome.SOUND:
                costs[k] = np.nan
                for place in range(len(order)):
                    order[place] = -1


@inlined
def _follow_links(links: Array, jobs: Array, order: Array) -> bool:
    node = count = 0
    for _ in range(len(jobs)):
        if not 0 <= node < len(jobs) or (jobs[node] != HELPER and count == len(order)):
            return False
        if jobs[node] != HELPER:
            order[count] = jobs[node]
            count += 1
        node = links[2 * node]
    return count == len(order)


@inlined
def _is_feasible(order: Array, mask: Array, trip: Trip, places: Array) -> bool:
    n, faults = len(order), 0
    for job in range(n):
        places[job] = -1
    for place in range(n):
        places[order[place]] = place
    for a in range(n):
        faults += places[a] < 0
        for b in range(n):
            faults += mask[a, b] & (places[a] >= places[b])
    has_start, has_end = trip.start == HELPER or trip.start == order[0], trip.end == HELPER or trip.end == order[n - 1]
    return faults == 0 and has_start and has_end


@inlined
def _cost(order: Array, matrix: Array, is_round: bool) -> float:
    """By Neumaier's sum, which keeps what rounding drops."""
    total = dropped = 0.0
    for place in range(0 if is_round else 1, len(order)):
        step = matrix[order[place - 1], order[place]]
        if step == np.inf:
            return step
        dropped += (total - (total + step)) + step if abs(total) >= abs(step) else (step - (total + step)) + total
        total += step
    return total + dropped
