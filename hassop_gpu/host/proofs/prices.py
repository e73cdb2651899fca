"""What each node is likely to cost, so that the beam does not favour prefixes that leave the hard nodes for later.

Prices only rank prefixes; bounds and proofs use the true costs. The arithmetic is limited to operations that
IEEE 754 rounds exactly, so that every machine ranks alike.
"""

import numpy as np

from ...arrays import Array
from ..prepare.graph import Graph

SWEEPS = 20
SPREAD = 0.12  # of a node's place, as a share of the places that the rules leave it
URGENCY = 3.5  # mean arcs, for being due earlier by the typical node's range of places


class Prices:
    def __init__(self, graph: Graph, reduced: Array, neighbours: Array) -> None:
        """`neighbours` has a row of candidate heads for each node, then one of candidate tails for each."""
        self._graph, self._reduced, self._neighbours = graph, reduced, neighbours

    def estimate(self, total: int) -> Array:
        """Rows of (entering, entering and leaving), if a good order's reduced cost is about `total`."""
        n, own = self._graph.n, np.arange(self._graph.n)[:, None]
        cells = np.sort(np.concatenate([own * n + self._neighbours[:n], self._neighbours[n:] * n + own], axis=None))
        cells = cells[np.diff(cells, prepend=-1) > 0]
        costs = self._reduced.ravel()[cells]
        # One huge arc in the best order must not set the scale, and sums of prices must fit in 64 bits.
        unit = max(1, min(total // n, int(np.sort(costs)[len(costs) * 9 // 10]), 2**50 // n**2))

        earliest, latest = self._graph.places.T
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
