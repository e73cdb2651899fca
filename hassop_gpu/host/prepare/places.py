"""Points as the set-up needs them: in a flat space, with a tree, and with each job's nearest others."""

from collections.abc import Generator
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...kernels.guided.memory import NEIGHBOURS
from ...model.costs import FEW_POINTS, Points
from ...model.instance import Instance
from ...model.metrics import NEAREST
from ..compiler import compiled
from .tree import ANYWHERE, Tree, build_tree, find_nearest, in_space, reaches

JOBS_AT_ONCE = 8192


def needs_matrix(instance: Instance) -> bool:
    """Whether the default search works from one."""
    costs = instance.costs
    if not isinstance(costs, Points) or costs.entries.shape[1] > 3:
        return True
    return len(costs) <= FEW_POINTS or instance.n <= 2 * NEIGHBOURS


def places_of(instance: Instance, threads: int = 1) -> "Places | None":
    return (
        Places(instance, instance.costs) if isinstance(instance.costs, Points) and not needs_matrix(instance) else None
    )


class Places:
    def __init__(self, instance: Instance, points: Points) -> None:
        self.metric, self.n = points.metric, instance.n
        self.entries = in_space(points.metric.space(points.entries))
        same = points.exits is points.entries or np.array_equal(points.exits, points.entries)
        self.exits = self.entries if same else in_space(points.metric.space(points.exits))
        self.first_ways = np.arange(self.n + 1) if instance.first_ways is None else instance.first_ways
        self.owners = np.repeat(np.arange(self.n), np.diff(self.first_ways))
        self.neighbours = np.empty((2, self.n, NEIGHBOURS), np.int32)  # out of each job, and into it
        self.distances = np.empty((2, self.n, NEIGHBOURS))

    @cached_property
    def tree(self) -> Tree:
        """Of the entries."""
        return build_tree(self.entries, self.owners, self.metric.norm)

    @cached_property
    def mirrors(self) -> Array:
        """For each way, the way that does its job backwards, which may be itself; -1 if there is none."""
        ways = np.arange(len(self.entries))
        found = np.where((self.entries == self.exits).all(axis=1), ways, -1)
        swapped = (self.entries[:-1] == self.exits[1:]) & (self.exits[:-1] == self.entries[1:])
        pairs = ways[:-1][swapped.all(axis=1) & (np.diff(self.owners) == 0) & (found[:-1] < 0)]
        found[pairs], found[pairs + 1] = pairs + 1, pairs
        return found

    def find_neighbours(self) -> Generator[None, None, None]:
        """The nearest jobs, but with one in each quadrant, so that a cluster has arcs to the others."""
        found = np.empty(NEIGHBOURS + 1, np.int64), np.empty(NEIGHBOURS + 1)
        for side in range(1 if (self.mirrors >= 0).all() else 2):
            tree = build_tree(self.exits, self.owners, self.metric.norm) if side else self.tree
            jobs = tree.owners if len(tree.owners) == self.n else np.arange(self.n)  # near ones together, if possible
            for start in range(0, self.n, JOBS_AT_ONCE):
                lists = self.neighbours[side], self.distances[side]
                some = jobs[start : start + JOBS_AT_ONCE]
                _neighbours(tree, self.entries if side else self.exits, self.first_ways, some, *found, *lists)
                yield
        if side == 0:
            self.neighbours[1], self.distances[1] = self.neighbours[0], self.distances[0]
        if self.metric.norm == 2:
            np.sqrt(self.distances, out=self.distances)

    def cheapest(self) -> Array:
        """No arc out of a job costs less."""
        slack = 8 * np.spacing(max(np.abs(self.entries).max(), np.abs(self.exits).max()))
        least = np.maximum(self.distances[0, :, 0] * (1 - 1e-9) - slack, 0)
        if self.metric.rounding is None:
            return least
        return (np.floor(least + 0.5) if self.metric.rounding == NEAREST else np.ceil(least)).astype(np.int64)


@compiled
def _neighbours(
    tree: Tree,
    points: Array,
    first_ways: Array,
    jobs: Array,
    found: Array,
    lengths: Array,
    lists: Array,
    distances: Array,
) -> None:
    for job in jobs:
        spare, point = NEIGHBOURS, points[first_ways[job]]
        for quadrant in range(ANYWHERE, 4):
            start, stop, lacking = (0, NEIGHBOURS, True) if quadrant == ANYWHERE else (NEIGHBOURS, NEIGHBOURS + 1, True)
            for k in range(0 if quadrant == ANYWHERE else NEIGHBOURS - 4):
                x, y = tree.points[found[k], 0] - point[0], tree.points[found[k], 1] - point[1]
                lacking = lacking and not reaches(quadrant, x, y, x, y)
            for k in range(start, stop):
                found[k], lengths[k] = -1, np.inf
            for way in range(first_ways[job], first_ways[job + 1] if lacking else 0):
                find_nearest(tree, points[way], quadrant, job, found[start:stop], lengths[start:stop])
            is_new = found[NEIGHBOURS] >= 0 if start else False
            for k in range(NEIGHBOURS if is_new else 0):
                is_new = is_new and tree.owners[found[k]] != tree.owners[found[NEIGHBOURS]]
            if is_new:
                spare -= 1
                found[spare], lengths[spare] = found[NEIGHBOURS], lengths[NEIGHBOURS]
        for k in range(NEIGHBOURS):
            lists[job, k], distances[job, k] = tree.owners[found[k]], lengths[k]
