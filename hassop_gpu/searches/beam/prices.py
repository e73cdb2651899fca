"""The beam's heuristic: prices that estimate what the rest of an order will cost.

Without them, the beam would favour prefixes that leave the hard nodes for later. A prefix therefore earns a *credit*
for each of its nodes, which has three parts:

- The duals of a soft assignment, found by Sinkhorn's scaling, say what it typically costs to enter the node and to
  leave it. In that assignment, an arc counts for more if its two nodes are expected at about the same position.
- A node's *partners* are its likeliest neighbours in a good order. Once it is in the prefix, the partners outside can
  no longer use their arcs with it, and that loss is charged at once.
- A node is worth more the earlier the rules make it due, and the more nodes wait for it alone.

Prices only rank prefixes. The arithmetic is limited to operations that IEEE 754 rounds exactly, so that every machine
ranks alike.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._jit.compiler import compiled
from ..._jit.routines import inlined
from ...arrays import Array
from ...kernels.beam.children import rank_shifts
from ...kernels.beam.layout import NODE_BITS, PARTNERS_EACH
from ...prepare.band import BandMatrix
from ...prepare.bits import index
from ...prepare.graph import Graph
from ...prepare.workers import Workers
from .likely_arcs import cheapest_arcs, partners_of
from .parameters import DEFAULTS

LARGEST_FACTOR = 1e12  # Sinkhorn's factors stay between this and the next.
SMALLEST_FACTOR = 1e-12


class BeamPrices(NamedTuple):
    """The prices in the unit of the ranks. `kernels.beam.layout.WorkspaceField` explains each."""

    scale_up: int
    scale_down: int
    entering: Array
    credits: Array
    partners: Array


def no_prices(n: int, cutoff: int) -> BeamPrices:
    """Return the prices with which prefixes are ranked by their cost alone."""
    zeros = np.zeros(n * PARTNERS_EACH, np.int64)
    return BeamPrices(*rank_shifts(cutoff // n, cutoff), zeros[:n], zeros[:n], zeros)


class Pricing:
    """An estimator of a problem's prices, which caches the parts that do not depend on the best order's cost."""

    def __init__(self, graph: Graph, reduced: BandMatrix, workers: Workers) -> None:
        self._workers = workers
        self._graph = graph
        self._reduced = reduced

    def prices(self, total: int, cutoff: int) -> BeamPrices:
        """Return the prices if a good order's reduced cost is about `total`, for passes with no higher `cutoff`."""
        n = self._graph.n
        tails, heads = self._candidates
        # One huge arc in the best order must not set the scale.
        typical_arc = max(1, min(total // n, self._ninth_decile))

        weights = _decay(self._costs / typical_arc) * self._nearness
        leave_factors, enter_factors = np.ones((2, n))
        _sinkhorn(tails, heads, weights, DEFAULTS.sweeps, leave_factors, enter_factors)
        probabilities = np.minimum(weights * leave_factors[tails] * enter_factors[heads], 1)
        partners, partner_probabilities = partners_of(tails, heads, probabilities, n)

        # These three are in typical arcs. The logarithms of the factors are the duals.
        charges = DEFAULTS.partner_weight * partner_probabilities
        entering = _log(enter_factors) + self._urgencies
        credits = entering + _log(leave_factors) + DEFAULTS.refund * charges.sum(axis=1)

        scale_up, scale_down = rank_shifts(typical_arc, cutoff)
        unit = typical_arc << scale_up >> scale_down

        def in_ranks(values: Array) -> Array:
            return (unit * values).astype(np.int64)

        packed_partners = (in_ranks(charges) << NODE_BITS) | partners
        return BeamPrices(scale_up, scale_down, in_ranks(entering), in_ranks(credits), packed_partners)

    @cached_property
    def _candidates(self) -> tuple[Array, Array]:
        return cheapest_arcs(self._reduced, self._workers)

    @cached_property
    def _costs(self) -> Array:
        """The cost of each candidate arc."""
        return self._reduced.at(*self._candidates)

    @cached_property
    def _ninth_decile(self) -> int:
        rank = len(self._costs) * 9 // 10
        return int(np.partition(self._costs, rank)[rank])

    @cached_property
    def _nearness(self) -> Array:
        """A weight for each candidate arc, in proportion to the chance that its nodes are at the same position.

        Each node's position is taken to be normally distributed about the middle of the range that the rules allow.
        """
        earliest, latest = self._graph.position_ranges.T
        tails, heads = self._candidates
        middles = (earliest + latest) / 2
        ranges = latest - earliest + 1.0
        deviations = DEFAULTS.spread * np.sqrt(ranges[tails] * ranges[tails] + ranges[heads] * ranges[heads])
        z = (middles[tails] - middles[heads]) / deviations
        return (_decay(z * z / 2) + 1e-6) / deviations

    @cached_property
    def _urgencies(self) -> Array:
        """What it is worth to have each node done, for the sake of those that must follow it, in typical arcs.

        A node's *flow* is 1 plus a share of each direct successor's flow. The share is the chance that the node is the
        last for which that successor waits. If the rules were a forest, the flow would say how much likelier the node
        is to come next.
        """
        n = self._graph.n
        rules = self._graph.rules
        earliest, latest = self._graph.position_ranges.T
        median_range = int(np.sort(latest - earliest)[n // 2]) + 1
        due = DEFAULTS.due_position * latest + (1 - DEFAULTS.due_position) * earliest
        shares = _decay(DEFAULTS.flow_focus * (due[rules.later] - due[rules.earlier]) / median_range) + 1e-9
        shares /= np.bincount(rules.later, shares, n)[rules.later]
        flows: Array = np.ones(n)
        if len(rules):
            for _ in range(DEFAULTS.flow_steps):
                flows = 1 + np.bincount(rules.earlier, shares * flows[rules.later], n)
        return DEFAULTS.flow_weight * _log(flows) - DEFAULTS.urgency / math.sqrt(median_range) * due


@compiled
def _sinkhorn(tails: Array, heads: Array, weights: Array, sweeps: int, leave: Array, enter: Array) -> None:
    """Find the factors with which the weights of the arcs out of each node, and of those into it, sum to 1."""
    for _ in range(sweeps):
        _normalise(tails, heads, weights, enter, leave)
        _normalise(heads, tails, weights, leave, enter)


@inlined
def _normalise(ends: Array, other_ends: Array, weights: Array, other_factors: Array, factors: Array) -> None:
    """Set the factors at one end of the arcs so that each node's weights sum to 1, given those at the other end."""
    for node in range(len(factors)):
        factors[node] = 0
    for arc in range(len(weights)):
        factors[index(ends[arc])] += weights[arc] * other_factors[index(other_ends[arc])]
    for node in range(len(factors)):
        factors[node] = 1 / min(max(factors[node], SMALLEST_FACTOR), LARGEST_FACTOR)


def _decay(x: Array) -> Array:
    """Return about exp(-x), as (1 + x/32) to the power -32."""
    y = 1 / (1 + x / 32)
    for _ in range(5):
        y *= y
    return y


def _log(x: Array) -> Array:
    """Return about the natural logarithm, from the 256th root."""
    for _ in range(8):
        x = np.sqrt(x)
    return 256 * (x - 1)
