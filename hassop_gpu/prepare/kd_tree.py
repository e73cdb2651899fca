"""A k-d tree of points, for the nearest in a quadrant, or among those that are on. SciPy's does neither."""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from .bits import index
from .quickselect import partition

LEAF = 12
ANYWHERE = -1
DEEPEST = 64


class Tree(NamedTuple):
    """Node k has the children 2k and 2k + 1, and the root is 1. The leaves hold equal shares of the sorted points."""

    points: Array  # sorted, with three coordinates
    owners: Array  # each one's job
    positions: Array  # where each point as it was given stands among the sorted ones
    boxes: Array  # each node's least and greatest coordinates
    is_on: Array
    counts: Array  # of the points that are on, under each node
    depth: int
    norm: float
    has_modes: bool


class Nearest(NamedTuple):
    """One thread's search: a sorted list of the nearest points so far, and the nodes that are still to be searched."""

    positions: Array
    lengths: Array
    nodes: Array
    node_lengths: Array


def nearest_list(count: int) -> Nearest:
    return Nearest(np.full(count, -1), np.empty(count), np.empty(DEEPEST, np.int64), np.empty(DEEPEST))


def in_space(points: Array) -> Array:
    padded = np.zeros((len(points), 3))
    padded[:, : points.shape[1]] = points
    return padded


def build_tree(points: Array, owners: Array, norm: float) -> Tree:
    """All points are on."""
    n, depth = len(points), ((len(points) - 1) // LEAF).bit_length()
    boxes, counts = np.zeros((2 << depth, 6)), np.zeros(2 << depth, np.int64)
    order, positions = np.arange(n), np.empty(n, np.int64)
    _split(points, order, np.empty(n), depth, boxes, counts)
    positions[order] = np.arange(n)
    has_modes = bool(owners[-1] < n - 1)
    return Tree(
        points.take(order, 0), owners[order], positions, boxes, np.ones(n, bool), counts, depth, float(norm), has_modes
    )


@compiled
def _split(points: Array, order: Array, keys: Array, depth: int, boxes: Array, counts: Array) -> None:
    """Each node's points are halved along the axis on which they spread most."""
    n = len(order)
    for level in range(depth + 1):
        for k in range(1 << level):
            node = (1 << level) + k
            low = k * n >> level
            high = (k + 1) * n >> level
            widest = 0
            counts[node] = high - low
            for axis in range(3):
                least = most = points[order[low], axis]
                for at in range(low, high):
                    value = points[index(order[index(at)]), axis]
                    least, most = min(least, value), max(most, value)
                boxes[node, axis], boxes[node, 3 + axis] = least, most
                widest = axis if most - least > boxes[node, 3 + widest] - boxes[node, widest] else widest
            if level < depth:
                for at in range(low, high):
                    keys[index(at)] = points[index(order[index(at)]), widest]
                partition(keys, order, low, high, (2 * k + 1) * n >> (level + 1))


@inlined
def switch(tree: Tree, point: int, on: bool) -> None:
    position, leaves = tree.positions[point], 1 << tree.depth
    if tree.is_on[position] != on:
        tree.is_on[position] = on
        node = leaves + ((position + 1) * leaves - 1) // len(tree.positions)
        while node:
            tree.counts[index(node)] += 1 if on else -1
            node >>= 1


@inlined
def length_of(norm: float, x: float, y: float, z: float) -> float:
    """Squared, for the norm 2."""
    if norm == 2:
        return x * x + y * y + z * z
    return abs(x) + abs(y) + abs(z) if norm == 1 else max(abs(x), max(abs(y), abs(z)))


@inlined
def _box_length(tree: Tree, node: int, x: float, y: float, z: float) -> float:
    """Infinite if none of its points is on."""
    box = tree.boxes[index(node)]
    dx = max(box[0] - x, x - box[3])
    dy = max(box[1] - y, y - box[4])
    dz = max(box[2] - z, z - box[5])
    return length_of(tree.norm, max(dx, 0.0), max(dy, 0.0), max(dz, 0.0)) if tree.counts[index(node)] else np.inf


@inlined
def reaches(quadrant: int, left: float, down: float, right: float, up: float) -> bool:
    """Whether a box, relative to a point, reaches into one of its quadrants. The point itself is in none."""
    if quadrant & 1:
        return (left <= 0 and up > 0) if quadrant == 1 else (right >= 0 and down < 0)
    return (right > 0 and up >= 0) if quadrant == 0 else (left < 0 and down <= 0)


@inlined
def find_nearest(tree: Tree, point: Array, quadrant: int, own: int, found: Nearest) -> None:
    """Improve a list of the nearest points, which has one for each job but `own`."""
    x = point[0]
    y = point[1]
    z = point[2]
    leaves = 1 << tree.depth
    last = index(len(found.positions) - 1)
    top = 1
    found.nodes[0], found.node_lengths[0] = 1, 0.0
    while top:
        top -= 1
        node = found.nodes[index(top)]
        if found.node_lengths[index(top)] >= found.lengths[last]:
            continue
        box = tree.boxes[index(node)]
        if quadrant != ANYWHERE and not reaches(quadrant, box[0] - x, box[1] - y, box[3] - x, box[4] - y):
            continue
        if node < leaves:
            left, right = _box_length(tree, 2 * node, x, y, z), _box_length(tree, 2 * node + 1, x, y, z)
            found.nodes[index(top)] = 2 * node + (right >= left)
            found.nodes[index(top + 1)] = 2 * node + (right < left)
            found.node_lengths[index(top)], found.node_lengths[index(top + 1)] = max(left, right), min(left, right)
            top += 2
            continue
        size = len(tree.positions)
        for at in range((node - leaves) * size >> tree.depth, (node - leaves + 1) * size >> tree.depth):
            other = tree.points[index(at)]
            dx, dy = other[0] - x, other[1] - y
            length = length_of(tree.norm, dx, dy, other[2] - z)
            if length < found.lengths[last] and tree.is_on[index(at)] and tree.owners[index(at)] != own:
                if quadrant == ANYWHERE or reaches(quadrant, dx, dy, dx, dy):
                    _enter(tree, found, at, length)


@inlined
def _enter(tree: Tree, found: Nearest, at: int, length: float) -> None:
    """Put a point into the sorted list, in place of its job's entry if there is one, and else of the last."""
    positions = found.positions
    lengths = found.lengths
    k = len(found.positions) - 1
    if tree.has_modes:
        k = 0
        while k < len(positions) - 1 and positions[k] >= 0 and tree.owners[positions[k]] != tree.owners[at]:
            k += 1
        if length >= lengths[k]:
            return
    while k > 0 and lengths[index(k - 1)] > length:
        positions[index(k)], lengths[index(k)] = positions[index(k - 1)], lengths[index(k - 1)]
        k -= 1
    positions[index(k)], lengths[index(k)] = at, length
