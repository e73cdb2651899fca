"""Candidates that fit in time: arcs rank by their cost, and by the lateness and waiting that they cannot avoid."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels.annealing.memory import NEIGHBOURS
from ...kernels.time_windows.layout import TimedField
from ...prepare.arcs import FORBIDDEN, LINEAR, ArcTables
from ...prepare.candidates import list_candidates
from ...prepare.graph import Graph
from ...prepare.workers import Workers
from .arcs import arcs_between
from .timetable import usual

WAITING = 0.2  # what it counts as, beside lateness
GOOD_CANDIDATES = 4
NEAR_IN_ORDER = 32  # places on each side


class Fit(NamedTuple):
    earliest: Array  # each node's
    latest: Array
    price: float  # of a unit of time

    def keys(self, tails: Array, heads: Array, costs: Array, times: Array) -> Array:
        late = np.maximum(self.earliest[tails] + times - self.latest[heads], 0)
        waiting = np.maximum(self.earliest[heads] - times - self.latest[tails], 0)
        return np.minimum(costs + np.minimum(self.price * (late + WAITING * waiting), LINEAR), FORBIDDEN - 1)


def list_from_matrix(arcs: ArcTables, times: Array, graph: Graph, fit: Fit, workers: Workers) -> None:
    keys, nodes = np.empty_like(arcs.costs), np.arange(graph.n)

    def fill_keys(start: int, stop: int) -> None:
        keys[start:stop] = fit.keys(nodes[start:stop, None], nodes, arcs.costs[start:stop], times[start:stop])

    workers.for_rows(fill_keys, graph.n, ())
    workers.for_rows(list_candidates, graph.n, (keys, graph.blocked, arcs.lists))


def list_from_points(arcs: ArcTables, fit: Fit, workers: Workers) -> None:
    """The lists have the nearest points. Those that are near in the first order join them, and the best are kept."""
    n, steps = len(arcs.lists), np.arange(1, NEAR_IN_ORDER + 1)
    offsets = np.column_stack([steps, -steps]).ravel()

    def list_some(start: int, stop: int) -> None:
        nodes = np.arange(start, stop)[:, None]
        for side in range(2):
            nearest = arcs.lists[start:stop, side] & 0xFFFFFFFF
            others = np.hstack([np.clip(nodes + offsets, 0, n - 1), nearest])
            tails, heads = (others, nodes) if side else (nodes, others)
            keys = fit.keys(tails, heads, *arcs_between(arcs.header, tails, heads))
            is_repeat = np.hstack([others[:, : len(offsets)] != nodes + offsets, abs(nearest - nodes) <= NEAR_IN_ORDER])
            keys[is_repeat | (tails == n - 1) | (heads == 0)] = FORBIDDEN
            best = np.argsort(keys, axis=1, kind="stable")[:, :NEIGHBOURS]
            arcs.lists[start:stop, side] = np.take_along_axis(others, best, 1)

    workers.for_rows(list_some, n, ())


def set_temperature_unit(arcs: ArcTables) -> None:
    """It is what a good candidate costs."""
    nodes = np.arange(len(arcs.lists))
    costs = arcs_between(arcs.header, nodes[1:-1, None], arcs.lists[1:-1, 0, :GOOD_CANDIDATES] & 0xFFFFFFFF)[0]
    usable, along = costs[costs < LINEAR], arcs_between(arcs.header, nodes[:-1], nodes[1:])[0]
    arcs.header[TimedField.TEMPERATURE_UNIT] = max(usable.mean() if len(usable) else 0, usual(along, LINEAR) / 16, 1)
