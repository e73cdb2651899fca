"""Points as the set-up needs them: in a flat space, with a tree, and with each job's nearest others."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ...arrays import Array
from ...kernels.guided.memory import NEIGHBOURS
from ...model.costs import FEW_POINTS, Points
from ...model.instance import Instance
from ...model.metrics import NEAREST
from ..chores import Chores
from .neighbours import list_neighbours
from .tree import Tree, build_tree, in_space

JOBS_AT_ONCE = 8192  # with one way each; the work grows with the square of their ways


def needs_matrix(instance: Instance) -> bool:
    """Whether the default search works from one."""
    costs = instance.costs
    if not isinstance(costs, Points) or costs.entries.shape[1] > 3:
        return True
    return len(costs) <= FEW_POINTS or instance.n <= 2 * NEIGHBOURS


def places_of(instance: Instance, threads: int = 1) -> "Places | None":
    if not isinstance(instance.costs, Points) or needs_matrix(instance):
        return None
    return Places(instance, instance.costs, threads)


class Places:
    def __init__(self, instance: Instance, points: Points, threads: int) -> None:
        self.metric, self.n = points.metric, instance.n
        self.entries = in_space(points.metric.space(points.entries))
        same = points.exits is points.entries or np.array_equal(points.exits, points.entries)
        self.exits = self.entries if same else in_space(points.metric.space(points.exits))
        self.first_ways = np.arange(self.n + 1) if instance.first_ways is None else instance.first_ways
        self.owners = np.repeat(np.arange(self.n), np.diff(self.first_ways))
        sides = 1 if (self.mirrors >= 0).all() else 2
        self.neighbours = np.empty((sides, self.n, NEIGHBOURS), np.int32)  # out of each job, and into it if they differ
        self.distances = np.empty((sides, self.n, NEIGHBOURS))
        self.jobs_at_once = max(JOBS_AT_ONCE * self.n // int((np.diff(self.first_ways) ** 2).sum()), 1)
        self._threads = threads
        self._listing: Chores | None = None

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

    def start_listing(self) -> None:
        """Other threads, if there are any, begin to list the neighbours."""
        if self._threads > 1:
            self._listing = self._listing or self._chores()

    def finish_listing(self) -> Iterator[None]:
        self._listing = self._listing or self._chores()
        return self._listing.finish()

    def _chores(self) -> Chores:
        trees = [self.tree]
        if len(self.neighbours) > 1:
            trees.append(build_tree(self.exits, self.owners, self.metric.norm))
        chores = []
        for tree, points, lists, distances in zip(
            trees, (self.exits, self.entries), self.neighbours, self.distances, strict=False
        ):
            jobs = np.arange(self.n) if tree.has_ways else tree.owners  # near ones together, if possible
            for some in np.array_split(jobs, -(-self.n // self.jobs_at_once)):
                chores.append(partial(list_neighbours, tree, points, self.first_ways, some, lists, distances))
        return Chores(chores, self._threads)

    def cheapest(self) -> Array:
        """No arc out of a job costs less."""
        slack = 8 * np.spacing(max(np.abs(self.entries).max(), np.abs(self.exits).max()))
        least = np.maximum(self.distances[0, :, 0] * (1 - 1e-9) - slack, 0)
        if self.metric.rounding is None:
            return least
        return (np.floor(least + 0.5) if self.metric.rounding == NEAREST else np.ceil(least)).astype(np.int64)
