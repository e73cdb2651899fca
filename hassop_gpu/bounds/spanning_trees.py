"""Minimum spanning trees of points, where an edge also costs the penalties of its two ends.

Prim's algorithm with a binary heap finds the tree of a sparse graph. Borůvka's algorithm finds the tree over all pairs
with no matrix: in each round, every component takes its lightest outgoing edge, which a search of the k-d tree finds.
Points are numbered by their positions in that tree, and all weights are integers.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..prepare.bits import index
from ..prepare.kd_tree import MAX_DEPTH, KdTree, leaf_of, length_of, length_to_box, positions_in
from .parameters import DEFAULTS
from .results import BoundStep

NO_EDGE = 1 << 62
IN_TREE = -1
MIXED = -1
POINT_BITS = 20  # An entry of the heap holds a point in these bits, and its key above them.
POINT_MASK = (1 << POINT_BITS) - 1
POINTS_PER_STEP = 8192
WEIGHT, INNER_POINT, OUTER_POINT = range(3)  # These describe the lightest edge out of a component.


class WeightScale(NamedTuple):
    """How a distance becomes an integer weight that is certainly no higher."""

    coordinate_error: float
    rounding: float  # This is the metric's rounding, or 0 if it has none.
    factor: float


@inlined
def _weight(scale: WeightScale, norm: float, length: float) -> int:
    """Convert a length, in the sense of `length_of`, to a weight."""
    distance = math.sqrt(length) if norm == 2 else length
    distance = max(distance * (1 - 1e-12) - scale.coordinate_error, 0.0)
    if scale.rounding == 1:
        distance = np.ceil(distance)
    elif scale.rounding:
        distance = np.floor(distance + scale.rounding)
    return int(distance * scale.factor)


@inlined
def _weight_between(scale: WeightScale, norm: float, a: Array, b: Array) -> int:
    return _weight(scale, norm, length_of(norm, a[0] - b[0], a[1] - b[1], a[2] - b[2]))


def edge_weights(tree: KdTree, scale: WeightScale, edges: Array) -> Array:
    """Return the weights of some edges, without penalties."""
    weights = np.empty(len(edges), np.int64)
    _fill_weights(tree, scale, edges, weights)
    return weights


@compiled
def _fill_weights(tree: KdTree, scale: WeightScale, edges: Array, weights: Array) -> None:
    for k in range(len(edges)):
        weights[k] = _weight_between(scale, tree.norm, tree.points[edges[k, 0]], tree.points[edges[k, 1]])


class SparseGraph(NamedTuple):
    """A connected graph as adjacency lists, and the memory for Prim's algorithm."""

    starts: Array
    neighbours: Array
    weights: Array
    keys: Array  # This holds the weight of each point's lightest edge to the tree, or IN_TREE.
    parents: Array
    heap: Array  # Its root is at index 1.


def sparse_graph(n: int, edges: Array, weights: Array) -> SparseGraph:
    ends = edges.ravel()
    by_point = np.argsort(ends, kind="stable")
    return SparseGraph(
        starts=np.append(0, np.cumsum(np.bincount(ends, minlength=n))),
        neighbours=ends[by_point ^ 1].astype(np.int32),
        weights=weights[by_point >> 1],
        keys=np.empty(n, np.int64),
        parents=np.empty(n, np.int64),
        heap=np.empty(len(ends) + 2, np.int64),
    )


@compiled
def prim_degrees(graph: SparseGraph, penalties: Array, degrees: Array) -> None:
    """Fill in each point's degree in the minimum spanning tree. No penalty may be negative."""
    keys = graph.keys
    heap = graph.heap
    for point in range(len(keys)):
        keys[point] = NO_EDGE
        degrees[point] = 1  # This counts the edge to the point's parent.
    # Point 0 is the root. It has no parent, and is counted once as its own child.
    keys[0] = 0
    graph.parents[0] = 0
    degrees[0] = -1
    heap[1] = 0
    size = 1
    while size:
        point = index(heap[1] & POINT_MASK)
        size -= 1
        _replace_root(heap, size, heap[index(size + 1)])
        if keys[point] == IN_TREE:
            continue
        keys[point] = IN_TREE
        degrees[index(graph.parents[point])] += 1
        for k in range(graph.starts[point], graph.starts[point + index(1)]):
            other = index(graph.neighbours[index(k)])
            key = np.maximum(graph.weights[index(k)] + penalties[point] + penalties[other], 0)
            if key < keys[other]:
                keys[other] = key
                graph.parents[other] = point
                size += 1
                _sift_up(heap, size, key << POINT_BITS | np.int64(other))


@inlined
def _sift_up(heap: Array, hole: int, entry: int) -> None:
    while hole > 1 and heap[index(hole >> 1)] > entry:
        heap[index(hole)] = heap[index(hole >> 1)]
        hole >>= 1
    heap[index(hole)] = entry


@inlined
def _replace_root(heap: Array, size: int, entry: int) -> None:
    """Remove the root and insert `entry`. The hole first sinks to the bottom, which needs no unpredictable branch."""
    hole = 1
    while 2 * hole <= size:
        child = 2 * hole + (heap[index(2 * hole + 1)] < heap[index(2 * hole)])
        heap[index(hole)] = heap[index(child)]
        hole = child
    _sift_up(heap, min(hole, size + 1), entry)


class Forest(NamedTuple):
    """The memory for Borůvka's algorithm."""

    penalties: Array
    components: Array  # This is a union-find structure. Between two rounds, each point names its component's root.
    lightest: Array  # Each root has a row for its component's lightest outgoing edge.
    box_components: Array  # Each node of the k-d tree has the component of all its points, or MIXED.
    box_penalties: Array  # Each node has the least penalty of its points.
    stack: Array
    edges: Array


def boruvka_tree(
    tree: KdTree, scale: WeightScale, penalties: Array, required: Array
) -> Generator[BoundStep, None, Array]:
    """Return the edges of the lightest spanning tree that contains the disjoint edges `required`, with those first."""
    n = len(penalties)
    forest = Forest(
        penalties=penalties,
        components=np.arange(n),
        lightest=np.empty((n, 3), np.int64),
        box_components=np.empty(len(tree.boxes), np.int64),
        box_penalties=np.empty(len(tree.boxes), np.int64),
        stack=np.empty(MAX_DEPTH, np.int64),
        edges=np.empty((n - 1, 2), np.int64),
    )
    count = len(required)
    forest.edges[:count] = required
    forest.components[required[:, 1]] = required[:, 0]
    while count < n - 1:
        forest.lightest[:, WEIGHT] = NO_EDGE
        _label_boxes(tree, forest)
        for start in range(0, n, POINTS_PER_STEP):
            stop = min(start + POINTS_PER_STEP, n)
            _find_lightest_edges(tree, scale, forest, start, stop)
            yield BoundStep((stop - start) * DEFAULTS.search_work)
        count = _merge_components(forest, count)
    return forest.edges


@compiled
def _label_boxes(tree: KdTree, forest: Forest) -> None:
    """Fill in the component and the least penalty of each node of the k-d tree, from the leaves up."""
    components = forest.box_components
    penalties = forest.box_penalties
    for node in range(len(components) - 1, 0, -1):
        if node < 1 << tree.depth:
            components[node] = components[2 * node] if components[2 * node] == components[2 * node + 1] else MIXED
            penalties[node] = min(penalties[2 * node], penalties[2 * node + 1])
            continue
        first, stop = positions_in(tree, node)
        components[node] = forest.components[first]
        penalties[node] = forest.penalties[first]
        for point in range(first, stop):
            if forest.components[point] != components[node]:
                components[node] = MIXED
            penalties[node] = min(penalties[node], forest.penalties[point])


@compiled
def _find_lightest_edges(tree: KdTree, scale: WeightScale, forest: Forest, start: int, stop: int) -> None:
    """Update the lightest outgoing edges of the components with the edges from a range of points.

    Each point searches its own leaf first, and then the sibling of each node above that.
    """
    first_leaf = 1 << tree.depth
    stack = forest.stack
    for point in range(start, stop):
        component = forest.components[point]
        penalty = forest.penalties[point]
        here = tree.points[point]
        lightest = forest.lightest[component]
        leaf = leaf_of(tree, point)
        for level in range(tree.depth):
            stack[level] = (leaf >> (tree.depth - 1 - level)) ^ 1
        stack[tree.depth] = leaf
        top = tree.depth + 1
        while top:
            top -= 1
            node = stack[index(top)]
            if forest.box_components[index(node)] == component:
                continue
            least = _weight(scale, tree.norm, length_to_box(tree, node, here[0], here[1], here[2]))
            if least + penalty + forest.box_penalties[index(node)] >= lightest[WEIGHT]:
                continue
            if node < first_leaf:
                stack[index(top)] = 2 * node
                stack[index(top + 1)] = 2 * node + 1
                top += 2
                continue
            first, last = positions_in(tree, node)
            for other in range(first, last):
                if forest.components[index(other)] != component:
                    weight = _weight_between(scale, tree.norm, tree.points[index(other)], here)
                    weight += penalty + forest.penalties[index(other)]
                    if weight < lightest[WEIGHT]:
                        lightest[WEIGHT] = weight
                        lightest[INNER_POINT] = point
                        lightest[OUTER_POINT] = other


@compiled
def _merge_components(forest: Forest, count: int) -> int:
    """Add each component's lightest edge behind the first `count` edges, and return their new number.

    Edges of equal weight could close a cycle, so each is tested first.
    """
    components = forest.components
    for root in range(len(components)):
        if forest.lightest[root, WEIGHT] < NO_EDGE:
            a = forest.lightest[root, INNER_POINT]
            b = forest.lightest[root, OUTER_POINT]
            if _find_root(components, a) != _find_root(components, b):
                components[_find_root(components, a)] = _find_root(components, b)
                forest.edges[count, 0] = a
                forest.edges[count, 1] = b
                count += 1
    for point in range(len(components)):
        components[point] = _find_root(components, point)
    return count


@inlined
def _find_root(components: Array, point: int) -> int:
    while components[point] != point:
        components[point] = components[components[point]]
        point = components[point]
    return point
