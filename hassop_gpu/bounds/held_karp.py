"""Held and Karp's bound for symmetric distances between points. It ignores the precedences.

An order is a spanning tree in which each point has two edges, but for its ends. So whatever penalty each point puts on
its edges, no order is lighter than the minimum spanning tree, less what an order pays in penalties. A subgradient
ascent raises the penalties of the points with more than two edges. It sees only a few edges for each point, but each
bound is evaluated on the tree over all pairs.

A chain of jobs that follow each other directly is two points, its entry and its exit. Every tree must have the edge
between them. That edge weighs nothing, since the chain's own cost is a fixed cost.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.costs import Points
from ..model.instance import Instance
from ..model.rules import Rules
from ..prepare.arcs import QUADRANTS
from ..prepare.point_index import PointIndex
from .parameters import DEFAULTS
from .results import BoundStep, BoundSteps, GlobalBound
from .spanning_trees import WeightScale, boruvka_tree, edge_weights, prim_degrees, sparse_graph

WEIGHT_BITS = 38  # The longest edge and the highest penalty have at most this many bits.
REQUIRED_WEIGHT = -(4 << WEIGHT_BITS)  # No two penalties can make up for this, so every tree takes such an edge.
NEAR_RANK = 3  # The distance to the neighbour of this rank sets the scale of a point's steps.
MEAN_SCALE_DIVISOR = 20  # The mean scale over this is added to each point's, so that coincident points move too.


class SymmetricRelaxation(NamedTuple):
    """A symmetric travelling salesman problem, in which each point is left where it is entered."""

    points: Points
    pairs: Array  # Each row holds two points that must be joined by an edge.
    ends: list[int]  # These points are fixed as the start or the end.
    round_trip: bool

    @classmethod
    def of(cls, instance: Instance, travel: Points) -> "SymmetricRelaxation":
        """Relax an instance without modes. A start that is `anywhere` is left out, as it has no edge."""
        n = instance.n if travel.anywhere is None else travel.anywhere
        chains = np.flatnonzero((travel.entries[:n] != travel.exits[:n]).any(axis=1))
        exits = np.arange(n)
        exits[chains] = n + np.arange(len(chains))
        ends = []
        if instance.start is not None and instance.start != travel.anywhere:
            ends.append(instance.start)
        if instance.end is not None:
            ends.append(int(exits[instance.end]))
        coordinates = np.vstack([travel.entries[:n], travel.exits[chains]])
        pairs = np.column_stack([chains, exits[chains]])
        return cls(Points(coordinates, coordinates, travel.metric), pairs, ends, instance.round_trip)

    def new_index(self) -> PointIndex:
        return PointIndex(Instance(self.points, Rules.of(len(self.points))), self.points, 1)


class HeldKarpAscent:
    """The subgradient ascent. Points are numbered as in the k-d tree, so that neighbours lie close in memory."""

    def __init__(self, problem: SymmetricRelaxation, points: PointIndex) -> None:
        """Take a problem, and an index of its points that has listed their neighbours."""
        tree = points.tree
        n = len(problem.points)
        self._tree = tree
        self._n = n
        self._round_trip = problem.round_trip
        self._ends = tree.positions[problem.ends].tolist()
        self._required = tree.positions[problem.pairs]
        self._partners = np.full(n, -1)
        self._partners[self._required] = self._required[:, ::-1]
        self._scale = _weight_scale(points)
        self._penalties = np.zeros(n, np.int64)

        positions = np.arange(n)
        neighbours = tree.positions[points.neighbours[0, tree.jobs]]
        chosen = neighbours[:, [*range(DEFAULTS.nearest_edges), *range(-QUADRANTS, 0)]]
        self._edges = np.column_stack([np.repeat(positions, chosen.shape[1]), chosen.ravel()])
        near = self._weights(np.column_stack([positions, neighbours[:, NEAR_RANK]]))
        self._step_scales = near + near.mean() / MEAN_SCALE_DIVISOR
        self._weights_from_first = self._weights(np.column_stack([np.zeros(n - 1, np.int64), positions[1:]]))

    def bounds(self, work: float, constant: Fraction) -> BoundSteps:
        """Yield the steps of an ascent of about the given `work`. Every order pays `constant` besides its distances."""
        n = self._n
        step_work = DEFAULTS.step_work * n
        steps = int(min(work / step_work, DEFAULTS.max_steps))
        checkpoints = DEFAULTS.checkpoints if steps >= DEFAULTS.min_steps_for_checkpoints else (1.0,)
        penalties = np.zeros(n)
        direction = np.zeros(n)
        degrees = np.empty(n, np.int64)
        yield from self._evaluate_bound(constant)  # Its edges make the sparse graph connected.
        start = 0
        for checkpoint in checkpoints:
            is_required = self._partners[self._edges[:, 0]] == self._edges[:, 1]
            graph = sparse_graph(n, self._edges, np.where(is_required, REQUIRED_WEIGHT, self._weights(self._edges)))
            stop = int(checkpoint * steps)
            for step in range(start, stop):
                prim_degrees(graph, self._penalties, degrees)
                self._close_cycle(degrees)
                direction += (1 - DEFAULTS.momentum) * (degrees - 2 - direction)
                length = DEFAULTS.first_step * (DEFAULTS.last_step / DEFAULTS.first_step) ** (step / steps)
                penalties += length * self._step_scales * direction
                self._penalties = np.minimum(penalties - penalties.min(), 2.0**WEIGHT_BITS).astype(np.int64)
                yield BoundStep(step_work)
            yield from self._evaluate_bound(constant)
            start = stop

    def _weights(self, edges: Array) -> Array:
        return edge_weights(self._tree, self._scale, edges)

    def _close_cycle(self, degrees: Array) -> int:
        """Add the edge that would close an order to a cycle to a tree's `degrees`, and return that edge's weight.

        In a round trip it is the heavier of the first point's two edges. In a path it joins the ends at no cost, and
        the free ends are the points with the lowest penalties.
        """
        if self._round_trip:
            weights = self._weights_from_first + self._penalties[1:]
            if self._partners[0] < 0:  # Otherwise the point's lighter edge is the required one.
                weights[weights.argmin()] = weights.max()
            chosen = int(weights.argmin())
            degrees[[0, 1 + chosen]] += 1
            return int(self._weights_from_first[chosen])
        ends = list(self._ends)
        penalties = self._penalties.copy()
        while len(ends) < 2:
            penalties[ends] = penalties.max() + 1
            ends.append(int(penalties.argmin()))
        degrees[ends] += 1
        return 0

    def _evaluate_bound(self, constant: Fraction) -> BoundSteps:
        """Yield the bound for the present penalties, and add the edges of its tree to the sparse graph."""
        edges = yield from boruvka_tree(self._tree, self._scale, self._penalties, self._required)
        degrees = np.bincount(edges.ravel(), minlength=self._n)
        weight = self._close_cycle(degrees) + int(self._weights(edges[len(self._required) :]).sum())
        weight += sum(((degrees - 2) * self._penalties).tolist())
        yield BoundStep(0, GlobalBound(constant + weight / Fraction(self._scale.factor)))
        a, b = np.vstack([self._edges, edges]).T
        keys = np.sort(np.minimum(a, b) * self._n + np.maximum(a, b))
        distinct = keys[np.diff(keys, prepend=-1) > 0]
        self._edges = np.column_stack(np.divmod(distinct, self._n))


def _weight_scale(points: PointIndex) -> WeightScale:
    """Return the scale at which no edge has more than WEIGHT_BITS bits."""
    coordinates = points.tree.points
    rounding = points.metric.rounding or 0.0
    longest = max(float(np.ptp(coordinates, axis=0).sum()), 1.0 if rounding else 1e-200)
    coordinate_error = 8 * float(np.spacing(np.abs(coordinates).max()))
    return WeightScale(coordinate_error, rounding, 2.0 ** (WEIGHT_BITS - math.frexp(longest)[1]))
