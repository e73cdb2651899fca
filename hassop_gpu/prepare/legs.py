"""The time and the cost from one node to another, with no matrix of all nodes unless the user gave one.

Nodes that are alike, such as those of one family, share a row and a column of a table. Points add their distance.

A leg's cell is the sum of its tail's offset and its head's column. If there are many families and every change costs
the same, the offset falls as the column rises with the family's number, so that all legs within a family meet in one
cell. The table then grows with the number of families, and not with its square.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..kernels.annealing.costs import PORT_WORDS
from ..model.costs import Costs, FamilyCosts, Points, travel_of
from ..model.instance import Instance
from ..model.metrics import EARTH_RADIUS_KM
from ..model.schedule import Arrivals, Schedule
from .graph import HELPER, Graph
from .kd_tree import in_space
from .point_arcs import KINDS

LONGEST = 1 << 24  # no length is above it
ROUNDING = 4  # by so much a whole length may be too short
FEW_FAMILIES = 256  # up to so many, a square table is small


class Grid(NamedTuple):
    """Where each node's legs are in the table, and a leg that stands for each cell."""

    rows: Array  # of each node
    offsets: Array  # of each node's cells as a tail
    columns: Array  # and as a head
    tails: Array  # jobs. These two broadcast to the table's shape.
    heads: Array
    first_end_column: int  # from here on, the head is the order's last node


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
        leads = self._lead * (graph.leave[0] == HELPER)
        if self._is_by_job:
            grid = _square_grid(graph, [np.arange(instance.n)], [np.arange(instance.n)])
        elif (families := _interchangeable_families(instance)) is not None:
            grid = _diagonal_grid(graph, families[0], families[1], leads)
        else:
            grid = _square_grid(graph, _keys(instance, "leave"), [*_keys(instance, "enter"), leads])
        self._grid = grid
        self.rows, self.offsets, self.columns = grid.rows, grid.offsets, grid.columns
        self.shape = len(grid.tails), grid.heads.shape[1]

    def costs(self, rows: slice) -> Array:
        return self._table(self._instance.costs, rows)

    def times(self, rows: slice) -> Array:
        tails, heads = self._jobs(rows)
        times = self._table(self._travel.costs, rows) / self._travel.speed
        times += self.lengths.more_time * self._are_real(rows) if self.lengths else 0
        np.copyto(times, self._lead[heads], where=tails == HELPER)
        return times

    def changes_group(self, rows: slice) -> Array:
        """The way back from the last job never does."""
        groups, are_real = self._instance.groups, self._are_real(rows)
        if groups is None:
            return np.zeros_like(are_real)
        tails, heads = self._jobs(rows)
        are_real[:, self._grid.first_end_column :] &= self._graph.jobs[-1] != HELPER
        return are_real & (groups[tails] != groups[heads])

    def _jobs(self, rows: slice) -> tuple[Array, Array]:
        """Return the tails and the heads of some rows' cells."""
        heads = self._grid.heads
        return self._grid.tails[rows], heads if len(heads) == 1 else heads[rows]

    def _are_real(self, rows: slice) -> Array:
        tails, heads = self._jobs(rows)
        return (tails != HELPER) & (heads != HELPER)

    def _table(self, costs: Costs, rows: slice) -> Array:
        tails, heads = (np.maximum(jobs, 0) for jobs in self._jobs(rows))
        values: Array | float = 0.0
        if self._is_by_job:
            values = costs.block(tails[:, 0], heads[0])
        elif isinstance(costs, FamilyCosts):
            values = costs.between_families(costs.leave[tails], costs.enter[heads])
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
            ports[:, side, 3] = (jobs != HELPER) & (jobs != points.anywhere)
        half_angle = math.asin(min(diameter / (2 * EARTH_RADIUS_KM), 1))
        arc_over_chord = half_angle / math.sin(half_angle) if metric.space is not np.asarray and metric.norm == 2 else 1
        pace = (travel_of(self._travel.costs) is not None) * arc_over_chord / self._travel.speed
        cost = unit * (travel_of(self._instance.costs) is not None)
        return Lengths(KINDS[metric.norm], ports, cost, unit * pace, (ROUNDING * unit + (metric.rounding or 0)) * pace)


def most_cells(instance: Instance) -> int:
    """Return about the most cells that the table has, unless it has a row for each job."""
    count = 2 + max(int(key.max()) for key in _keys(instance, "enter"))
    return count**2 if _interchangeable_families(instance) is None else 12 * count


def _sources(instance: Instance) -> list[FamilyCosts]:
    assert instance.schedule is not None
    return [costs for costs in (instance.costs, instance.schedule.travel.costs) if isinstance(costs, FamilyCosts)]


def _keys(instance: Instance, side: str) -> list[Array]:
    """Return all that tells jobs apart, as they are left or as they are entered."""
    keys = [getattr(costs, side) for costs in _sources(instance)]
    if instance.groups is not None:
        keys.append(instance.groups)
    return keys or [np.zeros(instance.n, np.int64)]


def _interchangeable_families(instance: Instance) -> Array | None:
    """Return each job's family as it is left and as it is entered, if they are many and all changes are alike."""
    if any(costs.changeovers.ndim for costs in _sources(instance)):
        return None
    keys = np.hstack([_keys(instance, "leave"), _keys(instance, "enter")])
    keys = keys[np.ptp(keys, axis=1) > 0]
    if not len(keys) or keys.max() < FEW_FAMILIES or (keys != keys[0]).any():
        return None
    return keys[0].reshape(2, -1)


def _square_grid(graph: Graph, leaving: list[Array], entering: list[Array]) -> Grid:
    """Give each class of tails a row, and each class of heads a column."""
    rows, tails = _classes(leaving, graph.leave, 0)
    columns, heads = _classes(entering, graph.enter, -1)
    return Grid(rows, rows * len(heads), columns, tails[:, None], heads[None], len(heads) - 1)


def _diagonal_grid(graph: Graph, leave: Array, enter: Array, leads: Array) -> Grid:
    """Give the first node a row, and let all others share one. A block of columns is for heads with the same lead."""
    count = int(max(leave.max(), enter.max())) + 1
    blocks = np.unique(leads, return_inverse=True)[1]
    end_column = 2 * count * (int(blocks.max()) + 1)
    width = end_column + count + 1
    rows = np.zeros(graph.n, np.int64)
    offsets = count - leave[graph.leave]
    columns = (2 * count * blocks + enter)[graph.enter]
    rows[[0, -1]], offsets[[0, -1]], columns[[0, -1]] = 1, width, end_column

    tails, heads = np.zeros((2, 2, width), np.int64)
    heads[0] = np.argmax(enter != leave[0])
    _, leaving, entering = np.intersect1d(leave, enter, return_indices=True)
    if len(leaving):
        within_family = slice(count, end_column, 2 * count)
        tails[0, within_family], heads[0, within_family] = leaving[0], entering[0]
    tails[0, end_column + offsets[1:-1]] = graph.leave[1:-1]
    tails[1] = graph.leave[0]
    heads[1, columns[1:-1]] = graph.enter[1:-1]
    heads[:, end_column:] = graph.enter[-1]
    return Grid(rows, offsets, columns, tails, heads, end_column)


def _classes(keys: list[Array], jobs: Array, end: int) -> tuple[Array, Array]:
    """Each node's class, and a job of each class. The node at the `end` has the last to itself."""
    inner = jobs[1:-1]
    _, firsts, classes = np.unique(np.column_stack(keys)[inner], True, True, axis=0)
    turns = np.argsort(np.argsort(firsts))  # classes follow the nodes, so that a matrix is read nearly in turn
    found = np.concatenate([[len(firsts)], turns[classes.ravel()], [len(firsts)]])
    return found, np.append(inner[np.sort(firsts)], jobs[end])


NO_LIMIT = 1 << 59


def total_load(schedule: Schedule) -> float:
    """No load is further from 0."""
    return float(np.abs(schedule.loads).sum()) + schedule.initial_load or 1.0


def whole_loads(graph: Graph, schedule: Schedule, factor: float) -> Array:
    """For each node: what it adds, and the least and the most load after it. The first adds the initial load too."""
    is_job, slack = graph.jobs != HELPER, schedule.load_tolerance / 2
    jobs, most = graph.jobs[is_job], np.minimum(schedule.most_loads, 2 * total_load(schedule))
    limits = np.tile([0, -NO_LIMIT, NO_LIMIT], (graph.n, 1))
    limits[is_job] = np.rint(
        np.column_stack([schedule.loads, schedule.least_loads - slack, most + slack])[jobs] * factor
    )
    limits[0, 0] += round(schedule.initial_load * factor)
    limits[-1] = 0, -NO_LIMIT, NO_LIMIT  # the last load is the same in every order
    return limits
