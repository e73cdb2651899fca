"""What the rest of an order is likely to cost, so that the beam does not favour prefixes that leave the hard nodes.

A prefix earns a *credit* for each of its nodes:

- The duals of a soft assignment say what it usually costs to enter the node and to leave it. In that assignment, an arc
  counts for more if its two nodes are due at about the same place.
- A node that is done takes its likely arcs from its *partners* that are not. That is charged at once.
- A node is worth more the earlier it is due, and the more nodes wait for it alone.

Prices only rank prefixes. The arithmetic is limited to operations that IEEE 754 rounds exactly, so that every machine
ranks alike.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._jit.compiler import compiled
from ..._jit.routines import inlined
from ...arrays import BLOCK_CELLS, Array
from ...kernels.beam.children import shifts_for
from ...kernels.beam.layout import NODE_BITS, PARTNERS_EACH
from ...prepare.band import BLOCKED, Band
from ...prepare.bits import index
from ...prepare.graph import Graph
from .parameters import DEFAULTS


class Prices(NamedTuple):
    """In the ranks' unit. `kernels.beam.layout.Part` explains each."""

    up: int
    down: int
    entering: Array
    credits: Array
    partners: Array


def no_prices(n: int, cutoff: int) -> Prices:
    zeros = np.zeros(n * PARTNERS_EACH, np.int64)
    return Prices(*shifts_for(cutoff // n, cutoff), zeros[:n], zeros[:n], zeros)


class Pricing:
    def __init__(self, graph: Graph, reduced: Band) -> None:
        self._graph = graph
        self._reduced = reduced

    def prices(self, total: int, cutoff: int) -> Prices:
        """The prices if a good order's reduced cost is about `total`, for passes with no higher `cutoff`."""
        n, (tails, heads) = self._graph.n, self._candidates
        costs = self._reduced.at(tails, heads)
        dearest = int(np.sort(costs)[len(costs) * 9 // 10])  # one huge arc in the best order must not set the scale
        usual_arc = max(1, min(total // n, dearest))
        chances = _decay(costs / usual_arc) * self._nearness
        leave, enter = np.ones((2, n))
        _balance(tails, heads, chances, DEFAULTS.sweeps, leave, enter)
        partners, chances = _partners(tails, heads, np.minimum(chances * leave[tails] * enter[heads], 1), n)
        charges = DEFAULTS.partner_weight * chances
        entering = _log(enter) + self._urgencies
        credits = entering + _log(leave) + DEFAULTS.refund * charges.sum(axis=1)
        up, down = shifts_for(usual_arc, cutoff)
        unit = usual_arc << up >> down
        entering, credits, charges = ((unit * each).astype(np.int64) for each in (entering, credits, charges))
        return Prices(up, down, entering, credits, charges << NODE_BITS | partners)

    @cached_property
    def _nearness(self) -> Array:
        """For each candidate: in proportion to the chance that its nodes are due at the same place."""
        (earliest, latest), (tails, heads) = self._graph.place_ranges.T, self._candidates
        middle, room = (earliest + latest) / 2, latest - earliest + 1.0
        spread = DEFAULTS.spread * np.sqrt(room[tails] * room[tails] + room[heads] * room[heads])
        apart = (middle[tails] - middle[heads]) / spread
        return (_decay(apart * apart / 2) + 1e-6) / spread

    @cached_property
    def _candidates(self) -> tuple[Array, Array]:
        """The tails and heads of the cheapest arcs out of each node, and into it."""
        n, band = self._graph.n, self._reduced
        offsets = np.arange(min(2 * band.reach + 1, n)) - min(band.reach, n // 2)
        count, at_once, found = min(DEFAULTS.candidates, len(offsets)), max(BLOCK_CELLS // 16 // len(offsets), 1), []
        for first in range(0, n, at_once):
            own = np.arange(first, min(first + at_once, n))[:, None]
            others = (own + offsets) % n
            for tails, heads in ((own, others), (others, own)):
                keys = np.minimum(band.at(tails, heads), BLOCKED // n) * n + (others - own) % n  # no two tie
                nearest = (np.partition(keys, count - 1)[:, :count] + own) % n
                found.append(own * n + nearest if tails is own else nearest * n + own)
        tails, heads = np.divmod(_distinct(np.concatenate(found, axis=None)), n)
        is_possible = band.at(tails, heads) < BLOCKED
        return tails[is_possible], heads[is_possible]

    @cached_property
    def _urgencies(self) -> Array:
        """What it is worth to have each node done, for the sake of those behind it, in usual arcs.

        A node's *flow* is 1, and a share of the flow of each direct successor: the chance of being the last that that
        one waits for. Were the rules a forest, it would be how much likelier the node is to come next.
        """
        n, rules = self._graph.n, self._graph.rules
        earliest, latest = self._graph.place_ranges.T
        room = int(np.sort(latest - earliest)[n // 2]) + 1
        due = DEFAULTS.lateness * latest + (1 - DEFAULTS.lateness) * earliest
        shares = _decay(DEFAULTS.flow_focus * (due[rules.later] - due[rules.earlier]) / room) + 1e-9
        shares /= np.bincount(rules.later, shares, n)[rules.later]
        flows: Array = np.ones(n)
        for _ in range(DEFAULTS.flow_steps if len(rules) else 0):
            flows = 1 + np.bincount(rules.earlier, shares * flows[rules.later], n)
        return DEFAULTS.flow_weight * _log(flows) - DEFAULTS.urgency / math.sqrt(room) * due


def _distinct(values: Array) -> Array:
    values = np.sort(values)
    return values[np.diff(values, prepend=-1) > 0]


@compiled
def _balance(tails: Array, heads: Array, chances: Array, sweeps: int, leave: Array, enter: Array) -> None:
    """Find Sinkhorn's factors, with which the chances of the arcs out of each node, and of those into it, sum to 1."""
    for _ in range(sweeps):
        _normalise(tails, heads, chances, enter, leave)
        _normalise(heads, tails, chances, leave, enter)


@inlined
def _normalise(ends: Array, other_ends: Array, chances: Array, other_factors: Array, factors: Array) -> None:
    for node in range(len(factors)):
        factors[node] = 0
    for arc in range(len(chances)):
        factors[index(ends[arc])] += chances[arc] * other_factors[index(other_ends[arc])]
    for node in range(len(factors)):
        factors[node] = 1 / min(max(factors[node], 1e-12), 1e12)


def _partners(tails: Array, heads: Array, chances: Array, n: int) -> tuple[Array, Array]:
    """Each node's partners, and the chances of their arcs. An arc counts if it is among the likeliest at both ends."""
    likeliest = np.argsort(-chances, kind="stable")[: 2 * PARTNERS_EACH * n]
    ends = np.column_stack([tails[likeliest], heads[likeliest]])
    by_node = np.argsort(ends.ravel().astype(np.uint16), kind="stable")
    counts = np.bincount(ends.ravel(), minlength=n)
    places: Array = np.empty(ends.size, np.int64)
    places[by_node] = np.arange(ends.size) - np.repeat(np.cumsum(counts) - counts, counts)
    places = places.reshape(ends.shape)
    is_mutual = (places < PARTNERS_EACH).all(axis=1)
    ends, places = ends[is_mutual], places[is_mutual]
    partners, found = np.zeros((n, PARTNERS_EACH), np.int64), np.zeros((n, PARTNERS_EACH))
    partners[ends, places] = ends[:, ::-1]
    found[ends, places] = chances[likeliest[is_mutual], None]
    return partners, found


def _decay(x: Array) -> Array:
    """Close to exp(-x)."""
    y = 1 / (1 + x / 32)
    for _ in range(5):
        y *= y
    return y


def _log(x: Array) -> Array:
    """Close to the natural logarithm."""
    for _ in range(8):
        x = np.sqrt(x)
    return 256 * (x - 1)
