"""Candidate arcs that fit in time. Arcs are ranked by their cost, and by the lateness and waiting that they force."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels.arcs import NEIGHBOURS
from ...kernels.time_windows.layout import WindowsField
from ...prepare.arcs import FORBIDDEN, MAX_LINEAR_COST, ArcTables
from ...prepare.candidates import list_candidates
from ...prepare.graph import Graph
from ...prepare.workers import Workers
from .timetable import costs_and_times, typical_value

WAITING_WEIGHT = 0.2  # A unit of waiting counts as this much lateness.
GOOD_CANDIDATES = 4
NEAR_IN_ORDER = 32  # With points, this many nodes on each side in the first order also compete to be candidates.
NODE_MASK = 0xFFFFFFFF  # An entry of a candidate list has its node in these bits.


class CandidateRanking(NamedTuple):
    """Each node's window, and what a unit of time counts as in units of cost."""

    earliest: Array
    latest: Array
    cost_of_time: float

    def keys(self, tails: Array, heads: Array, costs: Array, times: Array) -> Array:
        """Return the keys by which arcs with these costs and times are ranked. The lowest is the best."""
        lateness = np.maximum(self.earliest[tails] + times - self.latest[heads], 0)
        waiting = np.maximum(self.earliest[heads] - times - self.latest[tails], 0)
        penalties = np.minimum(self.cost_of_time * (lateness + WAITING_WEIGHT * waiting), MAX_LINEAR_COST)
        return np.minimum(costs + penalties, FORBIDDEN - 1)


def list_from_matrix(arcs: ArcTables, times: Array, graph: Graph, ranking: CandidateRanking, workers: Workers) -> None:
    """Fill the candidate lists with the best of all arcs."""
    keys = np.empty_like(arcs.costs)
    nodes = np.arange(graph.n)

    def fill_keys(start: int, stop: int) -> None:
        keys[start:stop] = ranking.keys(nodes[start:stop, None], nodes, arcs.costs[start:stop], times[start:stop])

    workers.for_rows(fill_keys, graph.n, ())
    workers.for_rows(list_candidates, graph.n, (keys, graph.blocked, arcs.candidates))


def list_from_points(arcs: ArcTables, ranking: CandidateRanking, workers: Workers) -> None:
    """Refill lists that hold the nearest points, with the best of those and of the neighbours in the first order."""
    n = len(arcs.candidates)
    distances = np.arange(1, NEAR_IN_ORDER + 1)
    offsets = np.column_stack([distances, -distances]).ravel()

    def refill(start: int, stop: int) -> None:
        nodes = np.arange(start, stop)[:, None]
        near_in_order = np.clip(nodes + offsets, 0, n - 1)  # Nodes are numbered along the first order.
        was_clipped = near_in_order != nodes + offsets
        for side in range(2):
            nearest = arcs.candidates[start:stop, side] & NODE_MASK
            others = np.hstack([near_in_order, nearest])
            is_repeat = np.hstack([was_clipped, abs(nearest - nodes) <= NEAR_IN_ORDER])
            tails, heads = (others, nodes) if side else (nodes, others)
            keys = ranking.keys(tails, heads, *costs_and_times(arcs.header, tails, heads))
            keys[is_repeat | (tails == n - 1) | (heads == 0)] = FORBIDDEN
            best = np.argsort(keys, axis=1, kind="stable")[:, :NEIGHBOURS]
            arcs.candidates[start:stop, side] = np.take_along_axis(others, best, 1)

    workers.for_rows(refill, n, ())


def set_temperature_unit(arcs: ArcTables) -> None:
    """Set the unit to the mean cost of a good candidate, or to a 16th of the first order's typical arc if more."""
    nodes = np.arange(len(arcs.candidates))
    good_heads = arcs.candidates[1:-1, 0, :GOOD_CANDIDATES] & NODE_MASK
    good_costs, _ = costs_and_times(arcs.header, nodes[1:-1, None], good_heads)
    ordinary_costs = good_costs[good_costs < MAX_LINEAR_COST]
    mean_good_cost = ordinary_costs.mean() if len(ordinary_costs) else 0
    first_costs, _ = costs_and_times(arcs.header, nodes[:-1], nodes[1:])
    arcs.header[WindowsField.TEMPERATURE_UNIT] = max(
        mean_good_cost, typical_value(first_costs, MAX_LINEAR_COST) / 16, 1
    )
