"""Legs and loads for the searches that keep to times or to a capacity.

A leg is the time and the cost from one node to another. Legs need no matrix of all nodes unless the user gave one.
Nodes that are alike, such as those of one family, share a row and a column of a table, and points add their distance.

A leg's cell is the sum of its tail's offset and its head's column. If there are many families and every change costs
the same, the offset falls as the column rises with the family's number, so that all legs within a family meet in one
cell. The table then grows with the number of families, and not with its square.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..kernels.arcs import PORT_WORDS
from ..model.costs import Costs, FamilyCosts, Points, travel_of
from ..model.instance import Instance
from ..model.metrics import EARTH_RADIUS_KM
from ..model.schedule import Arrivals, Schedule
from .graph import DUMMY, Graph
from .kd_tree import pad_to_3d
from .point_arcs import KIND_OF_NORM

MAX_DISTANCE = 1 << 24  # No integer distance is above this.
MAX_ROUNDING_ERROR = 4  # An integer distance is too short by at most this much.
FEW_FAMILIES = 256  # Up to this many, a square table is small.
DIAGONAL_CELLS_PER_FAMILY = 12
NO_LOAD_LIMIT = 1 << 59


class LegLayout(NamedTuple):
    """Where each node's legs lie in the table, and a pair of jobs that represents each cell."""

    rows: Array
    offsets: Array  # This holds what each node adds to a cell's index as the tail.
    columns: Array  # This holds what it adds as the head.
    tails: Array  # The representative tails and heads broadcast to the table's shape.
    heads: Array
    first_end_column: int  # From this column on, the head is the order's last node.


class IntegerDistances(NamedTuple):
    """Integer coordinates, with what a unit of the distance between them is worth."""

    kind: int
    ports: Array  # Each node's exit and entry have three coordinates, and a flag that is 0 at a free end.
    cost: float  # This is the cost of a unit of distance.
    time: float  # A unit of distance takes at most this long.
    extra_time: float  # This is added to each leg, so that no rounding makes one too quick.


class LegTable:
    """The table of legs, computed in blocks of rows, as floats. Its last row and column are for the order's ends.

    Attributes:
        distances: The distances to add to the table, if the search computes them from points.
        origin: The earliest time at which an order can begin.
    """

    def __init__(self, instance: Instance, graph: Graph, arrivals: Arrivals, has_points: bool) -> None:
        assert instance.schedule is not None
        self._instance = instance
        self._graph = graph
        self._travel = instance.schedule.travel
        travels = [travel_of(instance.costs), travel_of(self._travel.costs)]
        self._has_row_per_job = not has_points and any(travel is not None for travel in travels)
        points = [travel for travel in travels if isinstance(travel, Points)]
        self.distances = self._integer_distances(points[0]) if has_points and points else None
        self.origin = float(arrivals.opening.min())
        # Where other jobs open before 0, one with no window still begins at 0 if it is the first.
        self._start_delays = np.where(arrivals.opening > arrivals.earliest, arrivals.opening - self.origin, 0)
        self._layout = self._choose_layout()
        self.rows = self._layout.rows
        self.offsets = self._layout.offsets
        self.columns = self._layout.columns
        self.shape = len(self._layout.tails), self._layout.heads.shape[1]

    def costs(self, rows: slice) -> Array:
        return self._table(self._instance.costs, rows)

    def times(self, rows: slice) -> Array:
        """Return some rows of the travel times. The leg from a free start lasts until its job can begin."""
        tails, heads = self._representatives(rows)
        times = self._table(self._travel.costs, rows) / self._travel.speed
        if self.distances:
            times += np.where(self._joins_jobs(rows), self.distances.extra_time, 0.0)
        np.copyto(times, self._start_delays[heads], where=tails == DUMMY)
        return times

    def changes_group(self, rows: slice) -> Array:
        """Return which legs of some rows lead to another group. The return leg of a round trip never counts."""
        groups = self._instance.groups
        counts = self._joins_jobs(rows)
        if groups is None:
            return np.zeros_like(counts)
        if self._graph.jobs[-1] == DUMMY:
            counts[:, self._layout.first_end_column :] = False
        tails, heads = self._representatives(rows)
        return counts & (groups[tails] != groups[heads])

    def _choose_layout(self) -> LegLayout:
        instance = self._instance
        graph = self._graph
        if self._has_row_per_job:
            return _square_layout(graph, [np.arange(instance.n)], [np.arange(instance.n)])
        has_free_start = graph.leave[0] == DUMMY
        delays = self._start_delays if has_free_start else np.zeros(instance.n)
        families = _interchangeable_families(instance)
        if families is not None:
            return _diagonal_layout(graph, families[0], families[1], delays)
        return _square_layout(graph, _class_keys(instance, "leave"), [*_class_keys(instance, "enter"), delays])

    def _representatives(self, rows: slice) -> tuple[Array, Array]:
        """Return the tails and the heads that represent the cells of some rows."""
        heads = self._layout.heads
        return self._layout.tails[rows], heads if len(heads) == 1 else heads[rows]

    def _joins_jobs(self, rows: slice) -> Array:
        """Return which cells of some rows are at neither a free start nor a free end."""
        tails, heads = self._representatives(rows)
        return (tails != DUMMY) & (heads != DUMMY)

    def _table(self, costs: Costs, rows: slice) -> Array:
        tails, heads = (np.maximum(jobs, 0) for jobs in self._representatives(rows))
        values: Array | float = 0.0
        if self._has_row_per_job:
            values = costs.block(tails[:, 0], heads[0])
        elif isinstance(costs, FamilyCosts):
            values = costs.between_families(costs.leave[tails], costs.enter[heads])
        return np.where(self._joins_jobs(rows), values, 0).astype(float)

    def _integer_distances(self, points: Points) -> IntegerDistances:
        """Round the nodes' points to a grid on which no distance exceeds `MAX_DISTANCE`."""
        metric = points.metric
        graph = self._graph
        exits = pad_to_3d(metric.space(points.exits))
        entries = pad_to_3d(metric.space(points.entries))
        both = np.vstack([exits, entries])
        diameter = float(np.linalg.norm(np.ptp(both, axis=0), metric.norm)) or 1.0
        unit = diameter / (MAX_DISTANCE - MAX_ROUNDING_ERROR)
        ports = np.empty((graph.n, 2, PORT_WORDS), np.int32)
        for side, (coordinates, jobs) in enumerate([(exits, graph.leave), (entries, graph.enter)]):
            ports[:, side, :3] = np.rint((coordinates[jobs] - both.min(axis=0)) / unit)
            ports[:, side, 3] = (jobs != DUMMY) & (jobs != points.anywhere)

        # On a sphere the kernels measure chords, which are shorter than the true distances.
        arc_over_chord = 1.0
        if metric.space is not np.asarray and metric.norm == 2:
            half_angle = math.asin(min(diameter / (2 * EARTH_RADIUS_KM), 1))
            arc_over_chord = half_angle / math.sin(half_angle)
        pace = 0.0 if travel_of(self._travel.costs) is None else arc_over_chord / self._travel.speed
        return IntegerDistances(
            kind=KIND_OF_NORM[metric.norm],
            ports=ports,
            cost=0.0 if travel_of(self._instance.costs) is None else unit,
            time=unit * pace,
            extra_time=(MAX_ROUNDING_ERROR * unit + (metric.rounding or 0)) * pace,
        )


def max_leg_cells(instance: Instance) -> int:
    """Return about the most cells that the table has, unless it has a row for each job."""
    classes = 2 + max(int(key.max()) for key in _class_keys(instance, "enter"))
    if _interchangeable_families(instance) is None:
        return classes**2
    return DIAGONAL_CELLS_PER_FAMILY * classes


def _family_costs(instance: Instance) -> list[FamilyCosts]:
    """Return those of the costs and the travel times that depend on families."""
    assert instance.schedule is not None
    return [costs for costs in (instance.costs, instance.schedule.travel.costs) if isinstance(costs, FamilyCosts)]


def _class_keys(instance: Instance, side: str) -> list[Array]:
    """Return all labels that tell jobs apart as tails, if `side` is "leave", or as heads, if it is "enter"."""
    keys = [getattr(costs, side) for costs in _family_costs(instance)]
    if instance.groups is not None:
        keys.append(instance.groups)
    return keys or [np.zeros(instance.n, np.int64)]


def _interchangeable_families(instance: Instance) -> Array | None:
    """Return each job's family as it is left and as it is entered, if they are many and all changes are alike."""
    if any(costs.changeovers.ndim for costs in _family_costs(instance)):
        return None
    keys = np.hstack([_class_keys(instance, "leave"), _class_keys(instance, "enter")])
    keys = keys[np.ptp(keys, axis=1) > 0]
    if not len(keys) or keys.max() < FEW_FAMILIES or (keys != keys[0]).any():
        return None
    return keys[0].reshape(2, -1)


def _square_layout(graph: Graph, tail_keys: list[Array], head_keys: list[Array]) -> LegLayout:
    """Give each class of tails a row, and each class of heads a column."""
    rows, tails = _classes(tail_keys, graph.leave, 0)
    columns, heads = _classes(head_keys, graph.enter, -1)
    return LegLayout(rows, rows * len(heads), columns, tails[:, None], heads[None], len(heads) - 1)


def _classes(keys: list[Array], jobs: Array, end: int) -> tuple[Array, Array]:
    """Return each node's class, and a job that represents each class.

    The first and the last node share the last class, which the node at the index `end` represents. The other classes
    are numbered along the nodes, so that a user's matrix is read nearly in sequence.
    """
    inner = jobs[1:-1]
    _, firsts, classes = np.unique(np.column_stack(keys)[inner], return_index=True, return_inverse=True, axis=0)
    numbers = np.argsort(np.argsort(firsts))
    node_classes = np.concatenate([[len(firsts)], numbers[classes.ravel()], [len(firsts)]])
    return node_classes, np.append(inner[np.sort(firsts)], jobs[end])


def _diagonal_layout(graph: Graph, leave: Array, enter: Array, start_delays: Array) -> LegLayout:
    """Give the first node row 1, and let all other nodes share row 0, indexed by the difference of two families.

    Heads with the same start delay share a block of columns. A last block is for the legs into the last node.
    """
    families = int(max(leave.max(), enter.max())) + 1
    block_width = 2 * families
    blocks = np.unique(start_delays, return_inverse=True)[1]
    end_column = block_width * (int(blocks.max()) + 1)
    width = end_column + families + 1
    rows = np.zeros(graph.n, np.int64)
    offsets = families - leave[graph.leave]
    columns = (block_width * blocks + enter)[graph.enter]
    ends = [0, -1]
    rows[ends] = 1
    offsets[ends] = width
    columns[ends] = end_column

    # Any change of family represents the cells of row 0, but for the middle one of each block.
    tails, heads = np.zeros((2, 2, width), np.int64)
    heads[0] = np.argmax(enter != leave[0])
    _, leaving, entering = np.intersect1d(leave, enter, return_indices=True)
    if len(leaving):
        within_family = slice(families, end_column, block_width)
        tails[0, within_family] = leaving[0]
        heads[0, within_family] = entering[0]
    tails[0, end_column + offsets[1:-1]] = graph.leave[1:-1]
    tails[1] = graph.leave[0]
    heads[1, columns[1:-1]] = graph.enter[1:-1]
    heads[:, end_column:] = graph.enter[-1]
    return LegLayout(rows, offsets, columns, tails, heads, end_column)


def total_load(schedule: Schedule) -> float:
    """Return a positive bound on the magnitude of the load at any point of any order."""
    return (float(np.abs(schedule.loads).sum()) + schedule.initial_load) or 1.0


def integer_loads(graph: Graph, schedule: Schedule, factor: float) -> Array:
    """Return a row for each node: the load that it adds, and the least and the most load allowed after it.

    All are multiplied by `factor` and rounded. The first node also adds the initial load.
    """
    unlimited = [0, -NO_LOAD_LIMIT, NO_LOAD_LIMIT]
    slack = schedule.load_tolerance / 2
    most = np.minimum(schedule.most_loads, 2 * total_load(schedule))
    by_job = np.column_stack([schedule.loads, schedule.least_loads - slack, most + slack])
    is_job = graph.jobs != DUMMY
    by_node = np.tile(unlimited, (graph.n, 1))
    by_node[is_job] = np.rint(by_job[graph.jobs[is_job]] * factor)
    by_node[0, 0] += round(schedule.initial_load * factor)
    by_node[-1] = unlimited  # The last load is the same in every order.
    return by_node
