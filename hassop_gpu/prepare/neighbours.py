"""Each job's nearest others among points, with one in each quadrant, so that a cluster has arcs to the others."""

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..kernels.annealing.memory import NEIGHBOURS
from .bits import index
from .tree import ANYWHERE, Nearest, Tree, find_nearest, length_of, nearest_list, reaches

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
