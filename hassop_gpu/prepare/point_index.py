"""A spatial index of the jobs: a k-d tree of their points, and each job's nearest neighbours.

A job's list of neighbours also has the nearest job in each quadrant around it, so that a cluster has arcs to the other
clusters. A mode has two points, where it is entered and where it is left. The distance between two jobs is the least
from an exit of the one to an entry of the other.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..kernels.arcs import NEIGHBOURS
from ..model.costs import Points, travel_of
from ..model.instance import Instance
from ..model.metrics import PUBLIC_METRICS, ROUND_NEAREST
from .arcs import QUADRANTS
from .bits import index
from .changeovers import ChangeoverTable, NeighbourLists
from .graph import DUMMY
from .kd_tree import (
    ANY_QUADRANT,
    NO_POINT,
    KdTree,
    NearestQuery,
    build_tree,
    clear_query,
    find_nearest,
    length_of,
    meets_quadrant,
    new_query,
    pad_to_3d,
)
from .workers import SharedWork

JOBS_PER_TASK = 2048  # This is for jobs with one mode. The work grows with the square of their modes.
RELATIVE_ERROR = 1e-9  # Rounding changes no computed distance by a larger share.


def new_point_index(instance: Instance, threads: int = 1) -> "PointIndex":
    """Return the kind of index that suits an instance. Its neighbours are not listed yet."""
    points = travel_of(instance.costs)
    if not isinstance(points, Points):
        # Without travel any jobs may be neighbours, so they are put on a line in a random order.
        line = np.random.default_rng(0).permutation(len(instance.costs))[:, None].astype(float)
        points = Points(line, line, PUBLIC_METRICS[0])
    changeovers = ChangeoverTable.of(instance)
    if changeovers is not None:
        return FamilyIndex(instance, points, changeovers, threads)
    if instance.rules.sets:
        # Precedences between sets split the jobs into stages, between which most arcs are impossible.
        classes = instance.rules.set_classes()[instance.job_of_mode]
        return PartitionedIndex(instance, points, ChangeoverTable.free(classes), threads)
    return PointIndex(instance, points, threads)


class PointIndex:
    """The jobs' points in a flat space of three dimensions, with their nearest neighbours.

    Attributes:
        anywhere: The mode that is equally far from all others, or `DUMMY` if there is none.
        neighbours: The nearest jobs by side, job and rank, once `finish_listing` has returned. Side 0 is for the arcs
            out of a job. There is a side 1, for the arcs into it, only if those differ.
        distances: The distances to those jobs.
    """

    def __init__(self, instance: Instance, points: Points, threads: int) -> None:
        self.n = instance.n
        self.metric = points.metric
        self.anywhere = DUMMY if points.anywhere is None else points.anywhere
        self.entries = pad_to_3d(points.metric.space(points.entries))
        self.exits = self.entries if points.is_symmetric else pad_to_3d(points.metric.space(points.exits))
        self.first_modes = np.arange(self.n + 1) if instance.first_modes is None else instance.first_modes
        self.job_of_mode = np.repeat(np.arange(self.n), np.diff(self.first_modes))
        sides = 1 if (self.mirrors >= 0).all() else 2
        self.neighbours = np.empty((sides, self.n, NEIGHBOURS), np.int32)
        self.distances = np.empty((sides, self.n, NEIGHBOURS))
        mode_pairs = int((np.diff(self.first_modes) ** 2).sum())
        self.jobs_per_task = max(JOBS_PER_TASK * self.n // mode_pairs, 1)
        self._threads = threads
        self._listing: SharedWork | None = None

    @cached_property
    def tree(self) -> KdTree:
        """The k-d tree of the entries."""
        return build_tree(self.entries, self.job_of_mode, self.metric.norm)

    @cached_property
    def mirrors(self) -> Array:
        """For each mode, the mode that does its job backwards, which may be itself. It is -1 if there is none."""
        modes = np.arange(len(self.entries))
        mirrors = np.where((self.entries == self.exits).all(axis=1), modes, -1)
        is_swapped = (self.entries[:-1] == self.exits[1:]) & (self.exits[:-1] == self.entries[1:])
        is_same_job = np.diff(self.job_of_mode) == 0
        firsts = modes[:-1][is_swapped.all(axis=1) & is_same_job & (mirrors[:-1] < 0)]
        mirrors[firsts] = firsts + 1
        mirrors[firsts + 1] = firsts
        return mirrors

    def start_listing(self) -> None:
        """Let other threads, if there are any, begin to list the neighbours."""
        if self._threads > 1:
            self._listing = self._listing or self._new_listing()

    def finish_listing(self, is_overdue: Callable[[], bool]) -> None:
        """List the neighbours that are still missing, or raise `Overdue` if the run ends meanwhile."""
        self._listing = self._listing or self._new_listing()
        self._listing.finish(is_overdue)

    def _new_listing(self) -> SharedWork:
        """Split the search for neighbours into tasks, which other threads begin at once."""
        sides = [(self.tree, self.exits)]
        if len(self.neighbours) > 1:
            sides.append((build_tree(self.exits, self.job_of_mode, self.metric.norm), self.entries))
        tasks = []
        for side, (tree, origins) in enumerate(sides):
            listing = _Listing(tree, origins, self.first_modes, self.neighbours[side], self.distances[side])
            # In the tree's order, each job lies near the one before, which makes the search quicker.
            jobs = np.arange(self.n) if tree.has_modes else tree.jobs
            for some_jobs in np.array_split(jobs, -(-self.n // self.jobs_per_task)):
                tasks.append(partial(_list_some_jobs, listing, some_jobs))
        return SharedWork(tasks, self._threads)

    def cheapest(self) -> Array:
        """Return a lower bound on the cost of the arcs out of each job."""
        coordinate_error = 8 * np.spacing(max(np.abs(self.entries).max(), np.abs(self.exits).max()))
        least = np.maximum(self.distances[0, :, 0] * (1 - RELATIVE_ERROR) - coordinate_error, 0)
        if self.anywhere != DUMMY:
            least[self.job_of_mode[self.anywhere]] = 0
        if self.metric.rounding is None:
            return least
        if self.metric.rounding == ROUND_NEAREST:
            return np.floor(least + 0.5).astype(np.int64)
        return np.ceil(least).astype(np.int64)


class PartitionedIndex(PointIndex):
    """An index that gives each job neighbours both in its own family and in others.

    Its `distances` stay those to the nearest jobs of any family.
    """

    def __init__(self, instance: Instance, points: Points, changeovers: ChangeoverTable, threads: int) -> None:
        super().__init__(instance, points, threads)
        self.changeovers = changeovers
        self.has_travel = travel_of(instance.costs) is not None
        self._families = changeovers.enter[self.first_modes[:-1]]
        # With the families moved far apart along one axis, one tree finds each job's nearest in its own family.
        width = float(np.ptp(np.vstack([self.entries, self.exits]), axis=0).sum())
        shifts = self._families[self.job_of_mode, None] * [2 * width + 1, 0, 0]
        metric = next(metric for metric in PUBLIC_METRICS if metric.norm == self.metric.norm)
        shifted = Points(self.entries + shifts, self.exits + shifts, metric)
        self._within_families: PointIndex | None = PointIndex(instance, shifted, threads)

    def finish_listing(self, is_overdue: Callable[[], bool]) -> None:
        super().finish_listing(is_overdue)
        within = self._within_families
        if within is None:
            return
        within.finish_listing(is_overdue)
        for side in range(len(self.neighbours)):
            same_family = self._lists_of(within, min(side, len(within.neighbours) - 1))
            any_family = self._lists_of(self, side)
            self.neighbours[side] = self.changeovers.merge_neighbours(self._families, same_family, any_family)
        self._within_families = None

    def _lists_of(self, source: PointIndex, side: int) -> NeighbourLists:
        distances = source.distances[side]
        return NeighbourLists(source.neighbours[side], distances if self.has_travel else np.zeros_like(distances))


class FamilyIndex(PartitionedIndex):
    """A partitioned index for true families, whose changeovers the ants must add to each distance."""


class _Listing(NamedTuple):
    """One side's neighbour search, which goes from each mode's origin to the points of the tree."""

    tree: KdTree
    origins: Array
    first_modes: Array
    neighbours: Array
    distances: Array


def _list_some_jobs(listing: _Listing, jobs: Array) -> None:
    _list_neighbours(listing, jobs, new_query(NEIGHBOURS), new_query(1))


@compiled
def _list_neighbours(listing: _Listing, jobs: Array, nearest: NearestQuery, in_quadrant: NearestQuery) -> None:
    """List the nearest jobs of some jobs. The nearest in each empty quadrant replaces one of the farthest."""
    tree = listing.tree
    for job in jobs:
        origins = listing.origins[listing.first_modes[job] : listing.first_modes[job + 1]]
        _search(tree, origins, ANY_QUADRANT, job, _safe_radius(tree, origins[0], job, nearest), nearest)
        replaced = NEIGHBOURS
        for quadrant in range(QUADRANTS):
            if _is_empty(tree, origins[0], quadrant, nearest):
                _search(tree, origins, quadrant, job, np.inf, in_quadrant)
                position = in_quadrant.positions[0]
                if position != NO_POINT and not _lists_job(tree, tree.jobs[position], nearest):
                    replaced -= 1
                    nearest.positions[replaced] = position
                    nearest.lengths[replaced] = in_quadrant.lengths[0]
        for rank in range(NEIGHBOURS):
            length = nearest.lengths[rank]
            listing.neighbours[job, rank] = tree.jobs[index(nearest.positions[rank])]
            listing.distances[job, rank] = np.sqrt(length) if tree.norm == 2 else length


@inlined
def _search(tree: KdTree, origins: Array, quadrant: int, job: int, radius: float, query: NearestQuery) -> None:
    clear_query(query, radius)
    for k in range(len(origins)):
        find_nearest(tree, origins[k], quadrant, job, query)


@inlined
def _safe_radius(tree: KdTree, point: Array, job: int, previous: NearestQuery) -> float:
    """Return a length around `point` that holds enough jobs to fill a list, as it holds the previous job's list."""
    radius = 0.0
    for position in previous.positions:
        if position < 0 or tree.jobs[index(position)] == job:
            return np.inf
        other = tree.points[index(position)]
        radius = max(radius, length_of(tree.norm, other[0] - point[0], other[1] - point[1], other[2] - point[2]))
    return radius * (1 + RELATIVE_ERROR) + 1e-300


@inlined
def _is_empty(tree: KdTree, point: Array, quadrant: int, nearest: NearestQuery) -> bool:
    """Return whether a quadrant has none of the neighbours that are sure to stay in the list."""
    for rank in range(NEIGHBOURS - QUADRANTS):
        x = tree.points[index(nearest.positions[rank]), 0] - point[0]
        y = tree.points[index(nearest.positions[rank]), 1] - point[1]
        if meets_quadrant(quadrant, x, y, x, y):
            return False
    return True


@inlined
def _lists_job(tree: KdTree, job: int, nearest: NearestQuery) -> bool:
    rank = 0
    while rank < NEIGHBOURS and tree.jobs[index(nearest.positions[rank])] != job:
        rank += 1
    return rank < NEIGHBOURS
