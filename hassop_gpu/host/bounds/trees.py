"""Held and Karp's bound for symmetric distances between points. It leaves the rules aside.

An order is a spanning tree in which each point has two edges, but for its ends. So whatever price each point puts on
its edges, no order is lighter than the lightest tree, less what an order pays in prices. Prices rise where the tree has
more than two edges. That *ascent* sees only a few edges for each point, but a bound is taken from the tree over all.
"""

import math
from fractions import Fraction

import numpy as np

from ...arrays import Array
from ...model.instance import Instance
from ..prepare.neighbours import QUADRANTS
from ..prepare.points import PointIndex
from .parameters import USUAL
from .pieces import Method, Piece, PlainBound
from .spanning import Weighing, sparse_graph, sparse_tree, weigh, whole_tree

WEIGHT_BITS = 38  # of the longest edge, and of the highest price
NEAR_RANK = 3  # of the neighbour that sets the scale of a point's steps


class Ascent:
    """Points are numbered as the k-d tree has them, so that neighbours lie close in memory."""

    def __init__(self, instance: Instance, points: PointIndex) -> None:
        """`points` has its neighbours."""
        self._tree = tree = points.tree
        self._n = n = instance.n
        self._round_trip = instance.round_trip
        self._ends = [int(tree.positions[job]) for job in {instance.start, instance.end} if job is not None]
        extent = max(float(np.ptp(tree.points, axis=0).sum()), 1.0 if points.metric.rounding else 1e-200)
        slack = 8 * float(np.spacing(np.abs(tree.points).max()))
        self._weighing = Weighing(slack, points.metric.rounding or 0.0, 2.0 ** (WEIGHT_BITS - math.frexp(extent)[1]))
        own, neighbours = np.arange(n), tree.positions[points.neighbours[0, tree.owners]]
        chosen = neighbours[:, [*range(USUAL.nearest), *range(-QUADRANTS, 0)]]
        self._edges = np.column_stack([np.repeat(own, chosen.shape[1]), chosen.ravel()])
        near = self._weights(np.column_stack([own, neighbours[:, NEAR_RANK]]))
        self._scales = near + near.mean() / 20
        self._from_first = self._weights(np.column_stack([0 * own[1:], own[1:]]))
        self._prices = np.zeros(n, np.int64)

    def bounds(self, work: float, beside: Fraction) -> Method:
        """An ascent of about so much `work`. Every order pays `beside` on top of its distances."""
        n, step_work = self._n, USUAL.step_work * self._n
        steps, done = int(min(work / step_work, USUAL.most_steps)), 0
        prices, direction, degrees = np.zeros(n), np.zeros(n), np.empty(n, np.int64)
        yield from self._bound(beside)  # its edges make the graph connected
        for stage in USUAL.stages if steps > 50 else USUAL.stages[-1:]:
            graph = sparse_graph(n, self._edges, self._weights(self._edges))
            for step in range(done, done := int(stage * steps)):
                sparse_tree(graph, self._prices, degrees)
                self._close(degrees)
                direction += (1 - USUAL.momentum) * (degrees - 2 - direction)
                length = USUAL.first_step * (USUAL.last_step / USUAL.first_step) ** (step / steps)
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
        edges = yield from whole_tree(self._tree, self._weighing, self._prices)
        degrees = np.bincount(edges.ravel(), minlength=self._n)
        weight = self._close(degrees) + int(self._weights(edges).sum())
        weight += sum(((degrees - 2) * self._prices).tolist())
        yield Piece(0, PlainBound(beside + weight / Fraction(self._weighing.factor)))
        a, b = np.vstack([self._edges, edges]).T
        keys = np.sort(np.minimum(a, b) * self._n + np.maximum(a, b))
        self._edges = np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], self._n))
