"""A semidynamic k-d tree (Bentley, 1992) for nearest-neighbour queries in three dimensions.

Points can be switched off and on again, and a query can be limited to one quadrant. SciPy's tree does neither.

The tree is complete and implicit. The root is node 1, and node k has the children 2k and 2k + 1. The points are sorted
so that each node covers a contiguous range of them, and the leaves cover equal shares. A point's index in that sorted
array is its position.
"""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from .bits import index
from .quickselect import partition

LEAF_SIZE = 12
MAX_DEPTH = 64
ROOT = 1
ANY_QUADRANT = -1
NO_POINT = -1


class KdTree(NamedTuple):
    """A k-d tree of points, each of which belongs to a job."""

    points: Array  # This holds three coordinates for each position.
    jobs: Array  # This holds the job of each position.
    positions: Array  # This holds the position of each point, in the order in which the points were given.
    boxes: Array  # Each node has its three least coordinates, and then its three greatest.
    is_active: Array  # Queries see only the positions that are marked here.
    active_counts: Array  # This counts the active points under each node.
    depth: int
    norm: float
    has_modes: bool  # Some job has several points.


class NearestQuery(NamedTuple):
    """One thread's memory for queries: a sorted list of the nearest points so far, and a stack of nodes to visit."""

    positions: Array
    lengths: Array
    stack: Array
    stack_lengths: Array  # No point under a node of the stack is nearer than this.


def new_query(count: int) -> NearestQuery:
    """Return the memory for finding the `count` nearest points."""
    return NearestQuery(np.full(count, NO_POINT), np.empty(count), np.empty(MAX_DEPTH, np.int64), np.empty(MAX_DEPTH))


def pad_to_3d(points: Array) -> Array:
    padded = np.zeros((len(points), 3))
    padded[:, : points.shape[1]] = points
    return padded


def build_tree(points: Array, jobs: Array, norm: float) -> KdTree:
    """Return a tree in which all points are active. `jobs` holds each point's job, in ascending order."""
    n = len(points)
    depth = ((n - 1) // LEAF_SIZE).bit_length()
    boxes = np.zeros((2 << depth, 6))
    counts = np.zeros(2 << depth, np.int64)
    order = np.arange(n)
    _split_nodes(points, order, np.empty(n), depth, boxes, counts)
    positions = np.empty(n, np.int64)
    positions[order] = np.arange(n)
    return KdTree(
        points=points.take(order, 0),
        jobs=jobs[order],
        positions=positions,
        boxes=boxes,
        is_active=np.ones(n, bool),
        active_counts=counts,
        depth=depth,
        norm=float(norm),
        has_modes=bool(jobs[-1] < n - 1),
    )


@compiled
def _split_nodes(points: Array, order: Array, keys: Array, depth: int, boxes: Array, counts: Array) -> None:
    """Permute `order` level by level, halving each node's points along the axis on which they spread most."""
    n = len(order)
    for level in range(depth + 1):
        for k in range(1 << level):
            node = (1 << level) + k
            low = (k * n) >> level
            high = ((k + 1) * n) >> level
            counts[node] = high - low
            axis = _fit_box(points, order, low, high, boxes[node])
            if level < depth:
                for position in range(low, high):
                    keys[index(position)] = points[index(order[index(position)]), axis]
                middle = ((2 * k + 1) * n) >> (level + 1)
                partition(keys, order, low, high, middle)


@inlined
def _fit_box(points: Array, order: Array, low: int, high: int, box: Array) -> int:
    """Fill in the bounding box of the points `order[low:high]`, and return its longest axis."""
    longest = 0
    for axis in range(3):
        least = points[order[low], axis]
        greatest = least
        for position in range(low, high):
            value = points[index(order[index(position)]), axis]
            least = min(least, value)
            greatest = max(greatest, value)
        box[axis] = least
        box[3 + axis] = greatest
        if greatest - least > box[3 + longest] - box[longest]:
            longest = axis
    return longest


@inlined
def leaf_of(tree: KdTree, position: int) -> int:
    leaves = 1 << tree.depth
    return leaves + ((position + 1) * leaves - 1) // len(tree.points)


@inlined
def positions_in(tree: KdTree, leaf: int) -> tuple[int, int]:
    """Return the half-open range of the positions that a leaf covers."""
    k = leaf - (1 << tree.depth)
    n = len(tree.points)
    return (k * n) >> tree.depth, ((k + 1) * n) >> tree.depth


@inlined
def set_active(tree: KdTree, point: int, is_active: bool) -> None:
    position = tree.positions[point]
    if tree.is_active[position] != is_active:
        tree.is_active[position] = is_active
        change = 1 if is_active else -1
        node = leaf_of(tree, position)
        while node:
            tree.active_counts[index(node)] += change
            node >>= 1


@inlined
def length_of(norm: float, x: float, y: float, z: float) -> float:
    """Return the length of a vector in the norm 1, 2 or infinity. In the norm 2 it is squared, which spares a root."""
    if norm == 2:
        return x * x + y * y + z * z
    if norm == 1:
        return abs(x) + abs(y) + abs(z)
    return max(abs(x), max(abs(y), abs(z)))


@inlined
def length_to_box(tree: KdTree, node: int, x: float, y: float, z: float) -> float:
    """Return the length from a point to a node's bounding box, in the sense of `length_of`."""
    box = tree.boxes[index(node)]
    dx = max(box[0] - x, x - box[3])
    dy = max(box[1] - y, y - box[4])
    dz = max(box[2] - z, z - box[5])
    return length_of(tree.norm, max(dx, 0.0), max(dy, 0.0), max(dz, 0.0))


@inlined
def meets_quadrant(quadrant: int, left: float, bottom: float, right: float, top: float) -> bool:
    """Return whether a rectangle meets a quadrant around the origin. The origin itself is in no quadrant."""
    if quadrant == 0:
        return right > 0 and top >= 0
    if quadrant == 1:
        return left <= 0 and top > 0
    if quadrant == 2:
        return left < 0 and bottom <= 0
    return right >= 0 and bottom < 0


@inlined
def clear_query(query: NearestQuery, radius: float) -> None:
    """Empty the list, so that it accepts any point whose length is below `radius`."""
    for k in range(len(query.positions)):
        query.positions[k] = NO_POINT
        query.lengths[k] = radius


@inlined
def find_nearest(tree: KdTree, point: Array, quadrant: int, excluded_job: int, query: NearestQuery) -> None:
    """Improve the query's list with the active points nearest to `point`. It lists at most one point for each job."""
    x = point[0]
    y = point[1]
    z = point[2]
    first_leaf = 1 << tree.depth
    last = index(len(query.positions) - 1)
    query.stack[0] = ROOT
    query.stack_lengths[0] = 0.0
    top = 1
    while top:
        top -= 1
        node = query.stack[index(top)]
        if query.stack_lengths[index(top)] >= query.lengths[last]:
            continue
        box = tree.boxes[index(node)]
        if quadrant != ANY_QUADRANT and not meets_quadrant(quadrant, box[0] - x, box[1] - y, box[3] - x, box[4] - y):
            continue
        if node < first_leaf:
            _push_children(tree, node, x, y, z, query, top)
            top += 2
            continue
        first, stop = positions_in(tree, node)
        for position in range(first, stop):
            other = tree.points[index(position)]
            dx = other[0] - x
            dy = other[1] - y
            length = length_of(tree.norm, dx, dy, other[2] - z)
            if (
                length < query.lengths[last]
                and tree.is_active[index(position)]
                and tree.jobs[index(position)] != excluded_job
                and (quadrant == ANY_QUADRANT or meets_quadrant(quadrant, dx, dy, dx, dy))
            ):
                _insert(tree, query, position, length)


@inlined
def _push_children(tree: KdTree, node: int, x: float, y: float, z: float, query: NearestQuery, top: int) -> None:
    """Put a node's children on the stack, with the nearer one on top. A branch on that would be mispredicted."""
    left = length_to_box(tree, 2 * node, x, y, z) if tree.active_counts[index(2 * node)] else np.inf
    right = length_to_box(tree, 2 * node + 1, x, y, z) if tree.active_counts[index(2 * node + 1)] else np.inf
    query.stack[index(top)] = 2 * node + (right >= left)
    query.stack[index(top + 1)] = 2 * node + (right < left)
    query.stack_lengths[index(top)] = max(left, right)
    query.stack_lengths[index(top + 1)] = min(left, right)


@inlined
def _insert(tree: KdTree, query: NearestQuery, position: int, length: float) -> None:
    """Put a point into the sorted list. It replaces the entry of its job if there is one, and otherwise the last."""
    positions = query.positions
    lengths = query.lengths
    k = len(positions) - 1
    if tree.has_modes:
        k = 0
        while k < len(positions) - 1 and positions[k] >= 0 and tree.jobs[positions[k]] != tree.jobs[position]:
            k += 1
        if length >= lengths[k]:
            return
    while k > 0 and lengths[index(k - 1)] > length:
        positions[index(k)] = positions[index(k - 1)]
        lengths[index(k)] = lengths[index(k - 1)]
        k -= 1
    positions[index(k)] = position
    lengths[index(k)] = length
