"""A k-d tree of points, for the nearest in a quadrant, or among those that are on. SciPy's does neither."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels.routines import inlined

LEAF = 8
ANYWHERE = -1


class Tree(NamedTuple):
    """Node k has the children 2k and 2k + 1, and the root is 1. The leaves hold equal shares of the sorted points."""

    points: Array  # sorted, with three coordinates
    owners: Array  # each one's job
    places: Array  # of the points as they were given
    boxes: Array  # each node's least and greatest coordinates
    is_on: Array
    counts: Array  # of the points that are on, under each node
    norm: float
    stack: Array


def in_space(points: Array) -> Array:
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def build_tree(points: Array, owners: Array, norm: float) -> Tree:
    """All points are on."""
    n, depth = len(points), ((len(points) - 1) // LEAF).bit_length()
    boxes, counts = np.zeros((2 << depth, 6)), np.zeros(2 << depth, np.int64)
    ranks, columns, order = np.empty((3, n), np.int64), np.ascontiguousarray(points.T), np.arange(n)
    ranked = np.argsort(columns, kind="stable")
    np.put_along_axis(ranks, ranked, order[None], 1)
    for level in range(depth + 1):
        nodes, edges = slice(1 << level, 2 << level), np.arange((1 << level) + 1) * n >> level
        sorted_columns, counts[nodes] = columns.take(order, 1), np.diff(edges)
        low, high = (extreme.reduceat(sorted_columns, edges[:-1], 1).T for extreme in (np.minimum, np.maximum))
        boxes[nodes, :3], boxes[nodes, 3:] = low, high
        if level < depth:
            base, row = (
                np.repeat(np.arange(1 << level) * n, counts[nodes]),
                np.repeat((high - low).argmax(1) * n, counts[nodes]),
            )
            order = ranked.take(row + np.sort(base + ranks.take(row + order)) - base)
    places = np.empty(n, np.int64)
    places[order] = np.arange(n)
    return Tree(
        points[order], owners[order], places, boxes, np.ones(n, bool), counts, float(norm), np.empty(64, np.int64)
    )


@inlined
def switch(tree: Tree, point: int, on: bool) -> None:
    place, leaves = tree.places[point], len(tree.counts) // 2
    if tree.is_on[place] != on:
        tree.is_on[place] = on
        node = leaves + ((place + 1) * leaves - 1) // len(tree.places)
        while node:
            tree.counts[node] += 1 if on else -1
            node >>= 1


@inlined
def _length(norm: float, x: float, y: float, z: float) -> float:
    """Squared, for the norm 2."""
    if norm == 2:
        return x * x + y * y + z * z
    return abs(x) + abs(y) + abs(z) if norm == 1 else max(abs(x), max(abs(y), abs(z)))


@inlined
def _box_distance(tree: Tree, node: int, x: float, y: float, z: float) -> float:
    box = tree.boxes[node]
    dx, dy, dz = max(box[0] - x, x - box[3]), max(box[1] - y, y - box[4]), max(box[2] - z, z - box[5])
    return _length(tree.norm, max(dx, 0.0), max(dy, 0.0), max(dz, 0.0))


@inlined
def reaches(quadrant: int, left: float, down: float, right: float, up: float) -> bool:
    """Whether a box, relative to a point, reaches into one of its quadrants. The point itself is in none."""
    if quadrant & 1:
        return (left <= 0 and up > 0) if quadrant == 1 else (right >= 0 and down < 0)
    return (right > 0 and up >= 0) if quadrant == 0 else (left < 0 and down <= 0)


@inlined
def find_nearest(tree: Tree, point: Array, quadrant: int, own: int, found: Array, lengths: Array) -> None:
    """Improve a sorted list of the places of the nearest points: one for each job but `own`."""
    x, y, z, leaves, last, top = point[0], point[1], point[2], len(tree.counts) // 2, len(found) - 1, 1
    tree.stack[0] = 1
    while top:
        top -= 1
        node = tree.stack[top]
        box = tree.boxes[node]
        if not tree.counts[node] or _box_distance(tree, node, x, y, z) >= lengths[last]:
            continue
        if quadrant != ANYWHERE and not reaches(quadrant, box[0] - x, box[1] - y, box[3] - x, box[4] - y):
            continue
        if node < leaves:
            nearer = int(_box_distance(tree, 2 * node + 1, x, y, z) < _box_distance(tree, 2 * node, x, y, z))
            tree.stack[top], tree.stack[top + 1] = 2 * node + 1 - nearer, 2 * node + nearer
            top += 2
            continue
        for at in range((node - leaves) * len(tree.places) // leaves, (node - leaves + 1) * len(tree.places) // leaves):
            dx, dy = tree.points[at, 0] - x, tree.points[at, 1] - y
            length, job = _length(tree.norm, dx, dy, tree.points[at, 2] - z), tree.owners[at]
            if length >= lengths[last] or not tree.is_on[at] or job == own:
                continue
            if quadrant != ANYWHERE and not reaches(quadrant, dx, dy, dx, dy):
                continue
            k = 0
            while k < last and found[k] >= 0 and tree.owners[found[k]] != job:
                k += 1
            if length < lengths[k]:
                while k > 0 and lengths[k - 1] > length:
                    found[k], lengths[k] = found[k - 1], lengths[k - 1]
                    k -= 1
                found[k], lengths[k] = at, length
