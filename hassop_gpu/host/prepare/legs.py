"""The time and the cost from one node to another, with no matrix of all nodes unless the user gave one.

Nodes that are alike, such as those of one family, share a row and a column of a table. Points add their distance.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels.guided.costs import PORT_WORDS
from ...model.arrivals import Arrivals
from ...model.costs import Costs, FamilyCosts, Points, travel_of
from ...model.instance import Instance
from ...model.metrics import EARTH_RADIUS_KM
from .graph import HELPER, Graph
from .ports import KINDS
from .tree import in_space

LONGEST = 1 << 24  # no length is above it
ROUNDING = 4  # by so much a whole length may be too short


class Lengths(NamedTuple):
    """Whole distances between whole coordinates."""

    kind: int
    ports: Array  # each node's exit and entry: three coordinates, and 1 unless it is a free end
    cost: float  # of a unit of length
    time: float  # at most
    more_time: float  # for each leg, so that no rounding makes one too quick


class Legs:
    """The table's last row and column are those of the order's ends. Its values are floats."""

    def __init__(self, instance: Instance, graph: Graph, arrivals: Arrivals, has_points: bool) -> None:
        assert instance.schedule is not None
        self._instance, self._graph = instance, graph
        self._travel = instance.schedule.travel
        sources = instance.costs, self._travel.costs
        self._is_by_job = not has_points and any(travel_of(costs) is not None for costs in sources)
        points = next((each for each in map(travel_of, sources) if isinstance(each, Points)), None)
        self.lengths = self._lengths(points) if has_points and points is not None else None
        self.origin = float(arrivals.opening.min())
        # Where other jobs open before 0, one with no window still begins at 0 if it is the first.
        self._lead = np.where(arrivals.opening > arrivals.earliest, arrivals.opening - self.origin, 0)
        groups = [] if instance.groups is None else [instance.groups]
        leave, enter = (
            [np.arange(instance.n)] if self._is_by_job else [*(_families(costs, side) for costs in sources), *groups]
            for side in ("leave", "enter")
        )
        self.rows, self._tails = _classes(leave, graph.leave, 0)
        self.columns, self._heads = _classes([*enter, self._lead * (graph.leave[0] == HELPER)], graph.enter, -1)
        self.shape = len(self._tails), len(self._heads)

    def costs(self, rows: slice) -> Array:
        return self._table(self._instance.costs, rows)

    def times(self, rows: slice) -> Array:
        times = self._table(self._travel.costs, rows) / self._travel.speed
        times += self.lengths.more_time * self._are_real(rows) if self.lengths else 0
        times[self._tails[rows] == HELPER] = self._lead[self._heads]
        return times

    def changes_group(self, rows: slice) -> Array:
        """The way back from the last job never does."""
        groups, are_real = self._instance.groups, self._are_real(rows)
        if groups is None:
            return np.zeros_like(are_real)
        are_real[:, -1] &= self._graph.jobs[-1] != HELPER
        return are_real & (groups[self._tails[rows], None] != groups[self._heads])

    def _are_real(self, rows: slice) -> Array:
        return (self._tails[rows, None] != HELPER) & (self._heads != HELPER)

    def _table(self, costs: Costs, rows: slice) -> Array:
        tails, heads = np.maximum(self._tails[rows], 0), np.maximum(self._heads, 0)
        values: Array | float = 0.0
        if self._is_by_job:
            values = costs.block(tails, heads)
        elif isinstance(costs, FamilyCosts):
            values = costs.between_families(costs.leave[tails, None], costs.enter[heads])
        return np.where(self._are_real(rows), values, 0).astype(float)

    def _lengths(self, points: Points) -> Lengths:
        metric, graph = points.metric, self._graph
        exits, entries = (in_space(metric.space(each)) for each in (points.exits, points.entries))
        both = np.vstack([exits, entries])
        diameter = float(np.linalg.norm(np.ptp(both, axis=0), metric.norm)) or 1.0
        unit = diameter / (LONGEST - ROUNDING)
        ports = np.empty((graph.n, 2, PORT_WORDS), np.int32)
        for side, (coordinates, jobs) in enumerate(((exits, graph.leave), (entries, graph.enter))):
            ports[:, side, :3] = np.rint((coordinates[jobs] - both.min(axis=0)) / unit)
            ports[:, side, 3] = jobs != HELPER
        half_angle = math.asin(min(diameter / (2 * EARTH_RADIUS_KM), 1))
        arc_over_chord = half_angle / math.sin(half_angle) if metric.space is not np.asarray and metric.norm == 2 else 1
        pace = (travel_of(self._travel.costs) is not None) * arc_over_chord / self._travel.speed
        cost = unit * (travel_of(self._instance.costs) is not None)
        return Lengths(KINDS[metric.norm], ports, cost, unit * pace, (ROUNDING * unit + (metric.rounding or 0)) * pace)


def _families(costs: Costs, side: str) -> Array:
    return getattr(costs, side) if isinstance(costs, FamilyCosts) else np.zeros(len(costs))


def _classes(keys: list[Array], jobs: Array, end: int) -> tuple[Array, Array]:
    """Each node's class, and a job of each class. The node at the `end` has the last to itself."""
    inner = jobs[1:-1]
    _, firsts, classes = np.unique(np.column_stack(keys)[inner], True, True, axis=0)
    turns = np.argsort(np.argsort(firsts))  # classes follow the nodes, so that a matrix is read nearly in turn
    found = np.concatenate([[len(firsts)], turns[classes.ravel()], [len(firsts)]])
    return found, np.append(inner[np.sort(firsts)], jobs[end])
