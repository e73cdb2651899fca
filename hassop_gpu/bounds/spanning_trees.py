"""Minimum spanning trees of points, where an edge also costs the *prices* of its two ends. All weights are integers."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..prepare.bits import index
from ..prepare.kd_tree import DEEPEST, Tree, length_of
from .parameters import DEFAULTS
from .results import Piece

NO_EDGE = 1 << 62
MIXED = -1
POINT_BITS = 20  # a weight with its prices has the rest of a word
POINTS_AT_ONCE = 8192


class Weighing(NamedTuple):
    """How a distance becomes a weight that is certainly no higher."""

    slack: float  # for the rounding of coordinates
    rounding: float  # a metric's, or 0
    factor: float


@inlined
def weight_of(weighing: Weighing, norm: float, x: float, y: float, z: float) -> int:
    length = length_of(norm, x, y, z)
    distance = max((math.sqrt(length) if norm == 2 else length) * (1 - 1e-12) - weighing.slack, 0.0)
    if weighing.rounding:
        distance = np.ceil(distance) if weighing.rounding == 1 else np.floor(distance + weighing.rounding)
    return int(distance * weighing.factor)


@compiled
def weigh(tree: Tree, weighing: Weighing, edges: Array, weights: Array) -> None:
    """Edges are pairs of positions in the k-d tree."""
    for k in range(len(edges)):
        a, b = tree.points[edges[k, 0]], tree.points[edges[k, 1]]
        weights[k] = weight_of(weighing, tree.norm, a[0] - b[0], a[1] - b[1], a[2] - b[2])


class Sparse(NamedTuple):
    """A connected graph, and the memory for Prim's method."""

    starts: Array
    others: Array
    weights: Array
    keys: Array  # each point's lightest edge to the tree; negative once it is in
    parents: Array
    heap: Array  # of keys, each with its point in the low bits


def sparse_graph(n: int, edges: Array, weights: Array) -> Sparse:
    by_point = np.argsort(edges.ravel(), kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(edges.ravel(), minlength=n)))
    others = edges.ravel()[by_point ^ 1].astype(np.int32)
    keys, parents = np.empty((2, n), np.int64)
    return Sparse(starts, others, weights[by_point >> 1], keys, parents, np.empty(len(by_point) + 2, np.int64))


@compiled
def sparse_tree(graph: Sparse, prices: Array, degrees: Array) -> None:
    """Fill in the degrees of the lightest tree, by Prim's method. No price is below 0."""
    keys, heap, size = graph.keys, graph.heap, 1
    for point in range(len(keys)):
        keys[point], degrees[point] = NO_EDGE, 1
    keys[0] = heap[1] = graph.parents[0] = 0
    degrees[0] = -1
    while size:
        point = index(heap[1] & (1 << POINT_BITS) - 1)
        size -= 1
        _sink(heap, size, heap[index(size + 1)])
        if keys[point] < 0:
            continue
        keys[point] = -1
        degrees[index(graph.parents[point])] += 1
        for k in range(graph.starts[point], graph.starts[point + index(1)]):
            other = index(graph.others[index(k)])
            key = np.maximum(graph.weights[index(k)] + prices[point] + prices[other], 0)
            if key < keys[other]:
                keys[other], graph.parents[other] = key, point
                size += 1
                _rise(heap, size, key << POINT_BITS | np.int64(other))


@inlined
def _rise(heap: Array, place: int, entry: int) -> None:
    while place > 1 and heap[index(place >> 1)] > entry:
        heap[index(place)] = heap[index(place >> 1)]
        place >>= 1
    heap[index(place)] = entry


@inlined
def _sink(heap: Array, size: int, entry: int) -> None:
    """The hole at the top goes all the way down, which takes no branch that could be mispredicted."""
    place = 1
    while 2 * place <= size:
        child = 2 * place + (heap[index(2 * place + 1)] < heap[index(2 * place)])
        heap[index(place)] = heap[index(child)]
        place = child
    _rise(heap, min(place, size + 1), entry)


class Forest(NamedTuple):
    """The memory for Borůvka's method."""

    prices: Array
    parts: Array  # of each point: the root of its tree
    lightest: Array  # for each root: the lightest edge out of its tree, as weight, own point and other point
    box_parts: Array  # for each node of the k-d tree: the part of all its points, or MIXED
    box_prices: Array  # and their least price
    stack: Array
    edges: Array


def whole_tree(tree: Tree, weighing: Weighing, prices: Array, pairs: Array) -> Generator[Piece, None, Array]:
    """Return the edges of the lightest tree that has the disjoint edges `pairs`, those first, by Borůvka's method."""
    n, count = len(prices), len(pairs)
    box_parts, box_prices = np.empty((2, len(tree.boxes)), np.int64)
    stack, edges = np.empty(DEEPEST, np.int64), np.empty((n - 1, 2), np.int64)
    forest = Forest(prices, np.arange(n), np.empty((n, 3), np.int64), box_parts, box_prices, stack, edges)
    edges[:count] = pairs
    forest.parts[pairs[:, 1]] = pairs[:, 0]
    while count < n - 1:
        forest.lightest[:, 0] = NO_EDGE
        _label_boxes(tree, forest)
        for start in range(0, n, POINTS_AT_ONCE):
            _find_lightest(tree, weighing, forest, start, stop := min(start + POINTS_AT_ONCE, n))
            yield Piece((stop - start) * DEFAULTS.search_work)
        count = _join(forest, count)
    return edges


@inlined
def _points_of(tree: Tree, leaf: int) -> tuple[int, int]:
    number, n = leaf - (1 << tree.depth), len(tree.points)
    return number * n >> tree.depth, (number + 1) * n >> tree.depth


@compiled
def _label_boxes(tree: Tree, forest: Forest) -> None:
    parts, prices = forest.box_parts, forest.box_prices
    for node in range(len(parts) - 1, 0, -1):
        if node < 1 << tree.depth:
            parts[node] = parts[2 * node] if parts[2 * node] == parts[2 * node + 1] else MIXED
            prices[node] = min(prices[2 * node], prices[2 * node + 1])
            continue
        first, stop = _points_of(tree, node)
        parts[node], prices[node] = forest.parts[first], forest.prices[first]
        for point in range(first, stop):
            parts[node] = parts[node] if parts[node] == forest.parts[point] else MIXED
            prices[node] = min(prices[node], forest.prices[point])


@compiled
def _find_lightest(tree: Tree, weighing: Weighing, forest: Forest, start: int, stop: int) -> None:
    """Each point looks in its own leaf first, and then in the other half of each box above that."""
    leaves, stack = 1 << tree.depth, forest.stack
    for point in range(start, stop):
        part, price, own = forest.parts[point], forest.prices[point], tree.points[point]
        lightest, leaf = forest.lightest[part], leaves + ((point + 1) * leaves - 1) // len(tree.points)
        for level in range(tree.depth):
            stack[level] = leaf >> (tree.depth - 1 - level) ^ 1
        stack[tree.depth], top = leaf, tree.depth + 1
        while top:
            top -= 1
            node = index(stack[index(top)])
            if forest.box_parts[node] == part:
                continue
            box = tree.boxes[node]
            x, y = max(box[0] - own[0], own[0] - box[3], 0.0), max(box[1] - own[1], own[1] - box[4], 0.0)
            least = weight_of(weighing, tree.norm, x, y, max(box[2] - own[2], own[2] - box[5], 0.0))
            if least + price + forest.box_prices[node] >= lightest[0]:
                continue
            number = stack[index(top)]
            if number < leaves:
                stack[index(top)], stack[index(top + 1)] = 2 * number, 2 * number + 1
                top += 2
                continue
            first, last = _points_of(tree, number)
            for other in range(first, last):
                if forest.parts[index(other)] != part:
                    at = tree.points[index(other)]
                    weight = weight_of(weighing, tree.norm, at[0] - own[0], at[1] - own[1], at[2] - own[2])
                    weight += price + forest.prices[index(other)]
                    if weight < lightest[0]:
                        lightest[0], lightest[1], lightest[2] = weight, point, other


@compiled
def _join(forest: Forest, count: int) -> int:
    """Add each tree's lightest edge, unless equal ones have closed a cycle. Returns the new count of edges."""
    parts = forest.parts
    for root in range(len(parts)):
        if forest.lightest[root, 0] < NO_EDGE:
            a, b = forest.lightest[root, 1], forest.lightest[root, 2]
            if _root_of(parts, a) != _root_of(parts, b):
                parts[_root_of(parts, a)] = _root_of(parts, b)
                forest.edges[count, 0], forest.edges[count, 1] = a, b
                count += 1
    for point in range(len(parts)):
        parts[point] = _root_of(parts, point)
    return count


@inlined
def _root_of(parts: Array, point: int) -> int:
    while parts[point] != point:
        parts[point] = parts[parts[point]]
        point = parts[point]
    return point
