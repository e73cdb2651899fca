"""Held and Karp's bound for symmetric distances between points. It leaves the rules aside.

An order is a spanning tree in which each point has two edges, but for its ends. So whatever price each point puts on
its edges, no order is lighter than the lightest tree, less what an order pays in prices. Prices rise where the tree has
more than two edges. That *ascent* sees only a few edges for each point, but a bound is taken from the tree over all.

A chain of jobs that follow each other directly is two points, its entry and its exit. Every tree must have the edge
between them, which weighs nothing, since the chain's own cost is a toll.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.costs import Points
from ..model.instance import Instance
from ..model.rules import Rules
from ..prepare.point_index import QUADRANTS, PointIndex
from .parameters import DEFAULTS
from .results import Method, Piece, PlainBound
from .spanning_trees import Weighing, sparse_graph, sparse_tree, weigh, whole_tree

WEIGHT_BITS = 38  # of the longest edge, and of the highest price
ALWAYS_TAKEN = -(4 << WEIGHT_BITS)  # a weight that no two prices can make up for
NEAR_RANK = 3  # of the neighbour that sets the scale of a point's steps


class Stops(NamedTuple):
    """The points that an order visits, each of which it leaves where it enters it."""

    points: Points
    pairs: Array  # rows of two points that are always joined
    ends: list[int]  # those that are fixed
    round_trip: bool

    @classmethod
    def of(cls, instance: Instance, travel: Points) -> "Stops":
        """List the stops of an instance without ways. A start that is `anywhere` is left out, as it has no edge."""
        n = instance.n if travel.anywhere is None else travel.anywhere
        paired = np.flatnonzero((travel.entries[:n] != travel.exits[:n]).any(axis=1))
        exits = np.arange(n)
        exits[paired] = n + np.arange(len(paired))
        ends = []
        if instance.start is not None and instance.start != travel.anywhere:
            ends.append(instance.start)
        if instance.end is not None:
            ends.append(int(exits[instance.end]))
        coordinates = np.vstack([travel.entries[:n], travel.exits[paired]])
        pairs = np.column_stack([paired, exits[paired]])
        return cls(Points(coordinates, coordinates, travel.metric), pairs, ends, instance.round_trip)

    def new_index(self) -> PointIndex:
        return PointIndex(Instance(self.points, Rules.of(len(self.points))), self.points, 1)


class Ascent:
    """Points are numbered as the k-d tree has them, so that neighbours lie close in memory."""

    def __init__(self, stops: Stops, points: PointIndex) -> None:
        """`points` is an index of the stops that has their neighbours."""
        self._tree = tree = points.tree
        self._n = n = len(stops.points)
        self._round_trip = stops.round_trip
        self._ends = tree.positions[stops.ends].tolist()
        self._pairs = tree.positions[stops.pairs]
        self._partners = np.full(n, -1)
        self._partners[self._pairs] = self._pairs[:, ::-1]
        extent = max(float(np.ptp(tree.points, axis=0).sum()), 1.0 if points.metric.rounding else 1e-200)
        slack = 8 * float(np.spacing(np.abs(tree.points).max()))
        self._weighing = Weighing(slack, points.metric.rounding or 0.0, 2.0 ** (WEIGHT_BITS - math.frexp(extent)[1]))
        own, neighbours = np.arange(n), tree.positions[points.neighbours[0, tree.owners]]
        chosen = neighbours[:, [*range(DEFAULTS.nearest), *range(-QUADRANTS, 0)]]
        self._edges = np.column_stack([np.repeat(own, chosen.shape[1]), chosen.ravel()])
        near = self._weights(np.column_stack([own, neighbours[:, NEAR_RANK]]))
        self._scales = near + near.mean() / 20
        self._from_first = self._weights(np.column_stack([0 * own[1:], own[1:]]))
        self._prices = np.zeros(n, np.int64)

    def bounds(self, work: float, beside: Fraction) -> Method:
        """An ascent of about so much `work`. Every order pays `beside` on top of its distances."""
        n, step_work = self._n, DEFAULTS.step_work * self._n
        steps, done = int(min(work / step_work, DEFAULTS.most_steps)), 0
        prices, direction, degrees = np.zeros(n), np.zeros(n), np.empty(n, np.int64)
        yield from self._bound(beside)  # its edges make the graph connected
        for stage in DEFAULTS.stages if steps > 50 else DEFAULTS.stages[-1:]:
            is_pair = self._partners[self._edges[:, 0]] == self._edges[:, 1]
            graph = sparse_graph(n, self._edges, np.where(is_pair, ALWAYS_TAKEN, self._weights(self._edges)))
            for step in range(done, done := int(stage * steps)):
                sparse_tree(graph, self._prices, degrees)
                self._close(degrees)
                direction += (1 - DEFAULTS.momentum) * (degrees - 2 - direction)
                length = DEFAULTS.first_step * (DEFAULTS.last_step / DEFAULTS.first_step) ** (step / steps)
                prices += length * self._scales * direction
                self._prices = np.minimum(prices - prices.min(), 2.0**WEIGHT_BITS).astype(np.int64)
                yield Piece(step_work)
            yield from self._bound(beside)

    def _weights(self, edges: Array) -> Array:
        weights = np.empty(len(edges), np.int64)
        weigh(self._tree, self._weighing, edges, weights)
        return weights

    def _close(self, degrees: Array) -> int:
        """Add what makes a tree's degrees those of a cycle, and return its weight.

        A round trip has one more edge: the heavier of the first point's two. A path's free ends pay the lowest prices.
        """
        prices = self._prices
        if self._round_trip:
            weights = self._from_first + prices[1:]
            if self._partners[0] < 0:  # otherwise only one of its edges has a weight
                weights[weights.argmin()] = weights.max()
            ends, weight = [0, 1 + int(weights.argmin())], int(self._from_first[weights.argmin()])
        else:
            ends, weight, others = list(self._ends), 0, prices.copy()
            while len(ends) < 2:
                others[ends] = others.max() + 1
                ends.append(int(others.argmin()))
        degrees[ends] += 1
        return weight

    def _bound(self, beside: Fraction) -> Method:
        edges = yield from whole_tree(self._tree, self._weighing, self._prices, self._pairs)
        degrees = np.bincount(edges.ravel(), minlength=self._n)
        weight = self._close(degrees) + int(self._weights(edges[len(self._pairs) :]).sum())
        weight += sum(((degrees - 2) * self._prices).tolist())
        yield Piece(0, PlainBound(beside + weight / Fraction(self._weighing.factor)))
        a, b = np.vstack([self._edges, edges]).T
        keys = np.sort(np.minimum(a, b) * self._n + np.maximum(a, b))
        self._edges = np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], self._n))
