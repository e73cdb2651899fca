"""Points as the set-up needs them: in a flat space, with a tree, and with each job's nearest others."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..kernels.annealing.memory import NEIGHBOURS
from ..model.costs import Points, travel_of
from ..model.instance import Instance
from ..model.metrics import NEAREST, PUBLIC
from .arcs import END_RANK
from .bits import index
from .changeovers import Changes
from .graph import HELPER
from .kd_tree import ANYWHERE, Nearest, Tree, build_tree, find_nearest, in_space, length_of, nearest_list, reaches
from .workers import SharedWork

JOBS_AT_ONCE = 2048  # with one way each; the work grows with the square of their ways


def index_of(instance: Instance, threads: int = 1) -> "PointIndex":
    if not isinstance(points := travel_of(instance.costs), Points):  # there is no travel, so any jobs may be neighbours
        line = np.random.default_rng(0).permutation(len(instance.costs))[:, None].astype(float)
        points = Points(line, line, PUBLIC[0])
    if (changes := Changes.of(instance)) is not None:
        return FamilyIndex(instance, points, changes, threads)
    if instance.rules.sets:  # most arcs between their stages are impossible
        stages = instance.rules.stages()[instance.owners]
        return MixedIndex(instance, points, Changes(np.zeros(2), stages, stages, stages), threads)
    return PointIndex(instance, points, threads)


class PointIndex:
    def __init__(self, instance: Instance, points: Points, threads: int) -> None:
        self.metric, self.n = points.metric, instance.n
        self.anywhere = HELPER if points.anywhere is None else points.anywhere
        self.entries = in_space(points.metric.space(points.entries))
        self.exits = self.entries if points.is_symmetric else in_space(points.metric.space(points.exits))
        self.first_modes = np.arange(self.n + 1) if instance.first_modes is None else instance.first_modes
        self.owners = np.repeat(np.arange(self.n), np.diff(self.first_modes))
        sides = 1 if (self.mirrors >= 0).all() else 2
        self.neighbours = np.empty((sides, self.n, NEIGHBOURS), np.int32)  # out of each job, and into it if they differ
        self.distances = np.empty((sides, self.n, NEIGHBOURS))
        self.jobs_at_once = max(JOBS_AT_ONCE * self.n // int((np.diff(self.first_modes) ** 2).sum()), 1)
        self._threads = threads
        self._listing: SharedWork | None = None

    @cached_property
    def tree(self) -> Tree:
        """The k-d tree of the entries."""
        return build_tree(self.entries, self.owners, self.metric.norm)

    @cached_property
    def mirrors(self) -> Array:
        """For each way, the way that does its job backwards, which may be itself; -1 if there is none."""
        modes = np.arange(len(self.entries))
        found = np.where((self.entries == self.exits).all(axis=1), modes, -1)
        swapped = (self.entries[:-1] == self.exits[1:]) & (self.exits[:-1] == self.entries[1:])
        pairs = modes[:-1][swapped.all(axis=1) & (np.diff(self.owners) == 0) & (found[:-1] < 0)]
        found[pairs], found[pairs + 1] = pairs + 1, pairs
        return found

    def start_listing(self) -> None:
        """Other threads, if there are any, begin to list the neighbours."""
        if self._threads > 1:
            self._listing = self._listing or self._listing_work()

    def finish_listing(self, is_overdue: Callable[[], bool]) -> None:
        self._listing = self._listing or self._listing_work()
        self._listing.finish(is_overdue)

    def _listing_work(self) -> SharedWork:
        trees = [self.tree]
        if len(self.neighbours) > 1:
            trees.append(build_tree(self.exits, self.owners, self.metric.norm))
        calls = []
        for tree, points, lists, distances in zip(
            trees, (self.exits, self.entries), self.neighbours, self.distances, strict=False
        ):
            jobs = np.arange(self.n) if tree.has_modes else tree.owners  # near ones together, if possible
            for some in np.array_split(jobs, -(-self.n // self.jobs_at_once)):
                calls.append(partial(list_neighbours, tree, points, self.first_modes, some, lists, distances))
        return SharedWork(calls, self._threads)

    def cheapest(self) -> Array:
        """No arc out of a job costs less."""
        slack = 8 * np.spacing(max(np.abs(self.entries).max(), np.abs(self.exits).max()))
        least = np.maximum(self.distances[0, :, 0] * (1 - 1e-9) - slack, 0)
        if self.anywhere != HELPER:
            least[self.owners[self.anywhere]] = 0
        if self.metric.rounding is None:
            return least
        return (np.floor(least + 0.5) if self.metric.rounding == NEAREST else np.ceil(least)).astype(np.int64)


class MixedIndex(PointIndex):
    """Each job's neighbours are both in its own family and in others. The distances stay those to the nearest."""

    def __init__(self, instance: Instance, points: Points, changes: Changes, threads: int) -> None:
        super().__init__(instance, points, threads)
        self.changes, self.has_travel = changes, travel_of(instance.costs) is not None
        self._families = changes.enter[self.first_modes[:-1]]
        width = float(np.ptp(np.vstack([self.entries, self.exits]), axis=0).sum())
        apart = self._families[self.owners, None] * [2 * width + 1, 0, 0]  # so one tree serves all families
        metric = next(metric for metric in PUBLIC if metric.norm == self.metric.norm)
        self._own: PointIndex | None = PointIndex(
            instance, Points(self.entries + apart, self.exits + apart, metric), threads
        )

    def finish_listing(self, is_overdue: Callable[[], bool]) -> None:
        super().finish_listing(is_overdue)
        if (own := self._own) is None:
            return
        own.finish_listing(is_overdue)
        for side, (jobs, distances) in enumerate(zip(self.neighbours, self.distances * self.has_travel, strict=True)):
            mine = own.neighbours[min(side, len(own.neighbours) - 1)], own.distances[min(side, len(own.neighbours) - 1)]
            jobs[:] = self.changes.mixed(
                self._families, (mine[0], mine[1] * self.has_travel), (jobs, distances), END_RANK
            )
        self._own = None


class FamilyIndex(MixedIndex):
    """A mixed index whose changes of family also cost the ants something."""


QUADRANTS = 4


def list_neighbours(tree: Tree, points: Array, first_modes: Array, jobs: Array, lists: Array, distances: Array) -> None:
    """List the neighbours of some jobs. It is quickest if each job lies near the one before."""
    _list(tree, points, first_modes, jobs, nearest_list(NEIGHBOURS), nearest_list(1), lists, distances)


@compiled
def _list(
    tree: Tree, points: Array, first_modes: Array, jobs: Array, found: Nearest, extra: Nearest,
    lists: Array, distances: Array,
) -> None:  # fmt: skip
    for job in jobs:
        modes, spare = points[first_modes[job] : first_modes[job + 1]], NEIGHBOURS
        _search(tree, modes, ANYWHERE, job, _radius(tree, modes[0], job, found), found)
        for quadrant in range(QUADRANTS):
            if _lacks(tree, modes[0], quadrant, found):
                _search(tree, modes, quadrant, job, np.inf, extra)
                if extra.positions[0] >= 0 and not _has_job(tree, tree.owners[extra.positions[0]], found):
                    spare -= 1
                    found.positions[spare], found.lengths[spare] = extra.positions[0], extra.lengths[0]
        for k in range(NEIGHBOURS):
            lists[job, k] = tree.owners[index(found.positions[k])]
            distances[job, k] = np.sqrt(found.lengths[k]) if tree.norm == 2 else found.lengths[k]


@inlined
def _search(tree: Tree, modes: Array, quadrant: int, job: int, radius: float, found: Nearest) -> None:
    for k in range(len(found.positions)):
        found.positions[k], found.lengths[k] = -1, radius
    for mode in range(len(modes)):
        find_nearest(tree, modes[mode], quadrant, job, found)


@inlined
def _radius(tree: Tree, point: Array, job: int, last: Nearest) -> float:
    """A length within which the list will be filled: that of the farthest of the last job's neighbours."""
    radius = 0.0
    for position in last.positions:
        if position < 0 or tree.owners[index(position)] == job:
            return np.inf
        other = tree.points[index(position)]
        radius = max(radius, length_of(tree.norm, other[0] - point[0], other[1] - point[1], other[2] - point[2]))
    return radius * (1 + 1e-9) + 1e-300


@inlined
def _lacks(tree: Tree, point: Array, quadrant: int, found: Nearest) -> bool:
    """Whether a quadrant has none of the neighbours that are sure to stay in the list."""
    for k in range(NEIGHBOURS - QUADRANTS):
        x = tree.points[index(found.positions[k]), 0] - point[0]
        y = tree.points[index(found.positions[k]), 1] - point[1]
        if reaches(quadrant, x, y, x, y):
            return False
    return True


@inlined
def _has_job(tree: Tree, job: int, found: Nearest) -> bool:
    for position in found.positions:
        if tree.owners[index(position)] == job:
            return True
    return False
