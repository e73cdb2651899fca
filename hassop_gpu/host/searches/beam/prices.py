"""What each node is likely to cost, so that the beam does not favour prefixes that leave the hard nodes for later.

Prices only rank prefixes; bounds and proofs use the true costs. The arithmetic is limited to operations that
IEEE 754 rounds exactly, so that every machine ranks alike.
"""

from functools import cached_property
from itertools import product

import numpy as np

from ....arrays import Array, row_blocks
from ...prepare.graph import Graph
from ...prepare.scaling import BLOCKED

CANDIDATES = 16
SWEEPS = 20
SPREAD = 0.12  # of a node's place, as a share of the places that the rules leave it
URGENCY = 3.5  # mean arcs, for being due earlier by the typical node's range of places


class Prices:
    def __init__(self, graph: Graph, reduced: Array) -> None:
        self._graph, self._reduced = graph, reduced

    @cached_property
    def _cells(self) -> Array:
        """Those of the cheapest arcs out of each node, and into it."""
        n, count = self._graph.n, min(CANDIDATES, self._graph.n)
        nodes, found = np.arange(n), []
        for costs, rows in product((self._reduced, self._reduced.T), row_blocks(n)):
            own = nodes[rows, None]
            keys = np.minimum(costs[rows], BLOCKED // n, order="C") * n + (nodes - own) % n  # no two tie
            others = (np.partition(keys, count - 1)[:, :count] + own) % n
            found.append(own * n + others if costs is self._reduced else others * n + own)
        cells = np.sort(np.concatenate(found, axis=None))
        return cells[(np.diff(cells, prepend=-1) > 0) & (self._reduced.ravel()[cells] < BLOCKED)]

    def estimate(self, total: int) -> Array:
        """Rows of (entering, entering and leaving), if a good order's reduced cost is about `total`."""
        n, cells = self._graph.n, self._cells
        costs = self._reduced.ravel()[cells]
        # One huge arc in the best order must not set the scale, and sums of prices must fit in 64 bits.
        unit = max(1, min(total // n, int(np.sort(costs)[len(costs) * 9 // 10]), 2**50 // n**2))

        earliest, latest = self._graph.place_ranges.T
        middle, room = (earliest + latest) / 2, latest - earliest + 1.0
        tails, heads = np.divmod(cells, n)
        spread = SPREAD * np.sqrt(room[tails] * room[tails] + room[heads] * room[heads])
        apart = (middle[tails] - middle[heads]) / spread
        chances = _decay(costs / unit) * (_decay(apart * apart / 2) + 1e-6) / spread

        leave, enter = (unit * _log(factors) for factors in _balance(tails, heads, chances, n))
        enter -= URGENCY * unit * middle / np.sort(room)[n // 2]
        return np.column_stack([enter, enter + leave]).astype(np.int64)


def _balance(tails: Array, heads: Array, chances: Array, n: int) -> tuple[Array, Array]:
    """Sinkhorn's factors, with which the chances of the arcs out of each node, and of those into it, sum to 1."""
    leave = enter = np.ones(n)
    for _ in range(SWEEPS):
        leave = 1 / np.clip(np.bincount(tails, chances * enter[heads], n), 1e-12, 1e12)
        enter = 1 / np.clip(np.bincount(heads, chances * leave[tails], n), 1e-12, 1e12)
    return leave, enter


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
