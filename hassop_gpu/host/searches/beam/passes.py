"""The beam of prefixes: passes of growing width over the reduced costs, a source of orders and of proofs."""

from functools import lru_cache

import numpy as np

from ....arrays import Array
from ....kernels.routines import inlined
from ...bounds.passes import Pass
from ...prepare.graph import Graph
from ...prepare.scaling import BLOCKED
from ...runtime.compiler import compiled
from .prices import Prices
from .steps import BINS, Count, Memory, Outcome, advance

MEMORY_BYTES = 1 << 30
GROWTH = 3
TRAIL_PER_STATE = 12
PRICED_WIDTH = 27  # a narrower pass takes less time than estimating prices


@compiled
def room_in(places: Array) -> float:
    """The places that the rules leave a node, on average, beside one."""
    total = 0
    for node in range(len(places)):
        total += places[node, 1] - places[node, 0]
    return total / len(places)


@inlined
def favours_beam(room: float, n: int) -> bool:
    return 2 * room < n


def _set_words(n: int) -> int:
    return 2 * -(-n // 64)


def memory_for(n: int, width: int) -> Memory:
    trail = TRAIL_PER_STATE * width + 32 * n
    return Memory(
        counts=np.empty(len(Count), np.int64),
        sets=np.empty((2 * width, _set_words(n)), np.int64),
        keys=np.empty(2 * width, np.int64),
        credits=np.empty(2 * width, np.int64),
        first=np.empty(width + 2, np.int32),
        states=np.empty((width, 3), np.int64),
        children=np.empty((2 * width + n + 1, 4), np.int64),
        table=np.empty(4 * width, np.int32),
        trail=np.empty(trail, np.int64),
        marks=np.empty(trail, np.int32),
        bins=np.empty(BINS, np.int64),
    )


@compiled
def begin_pass(counts: Array, width: int) -> None:
    for k in range(len(counts)):
        counts[k] = 0
    counts[Count.WIDTH] = width
    counts[Count.LIMIT] = BLOCKED
    counts[Count.DROPPED] = BLOCKED
    counts[Count.CUTOFF] = BLOCKED


class Beam:
    def __init__(self, graph: Graph, reduced: Array) -> None:
        self.n, self._graph, self._reduced = graph.n, graph, reduced
        self.widest = MEMORY_BYTES // (16 * _set_words(graph.n) + 12 * TRAIL_PER_STATE + 140)
        self._pricing, self._prices = Prices(graph, reduced), np.zeros((graph.n, 2), np.int64)
        self._priced_at = BLOCKED
        self.width = 0
        self.work = 0  # of the current or the last pass, in units of a few nanoseconds
        self._memory: Memory | None = None

    @property
    def in_pass(self) -> bool:
        return self._memory is not None

    def start(self, width: int, best: int) -> None:
        """`best` is the cost that sets the prices' scale; BLOCKED leaves them as they are."""
        if width >= PRICED_WIDTH and best < 0.8 * self._priced_at:
            self._prices, self._priced_at = self._pricing.estimate(best), best
        self.width, self.work, self._memory = width, 0, memory_for(self.n, width)
        begin_pass(self._memory.counts, width)

    def advance(self, budget: int, cutoff: int) -> Pass | None:
        """Do about `budget` units of work, seeking an order below `cutoff`, which may only fall from call to call."""
        assert self._memory is not None
        graph, counts = self._graph, self._memory.counts
        counts[Count.CUTOFF] = cutoff
        order = np.empty(graph.n, np.uint16)
        keys = node_keys(graph.n)
        rest = advance(self._memory, self._reduced, graph.link_start, graph.links, keys, self._prices, budget, order)
        self.work += budget - rest
        outcome = counts[Count.OUTCOME]
        if outcome == Outcome.RUNNING:
            return None
        memory, self._memory = self._memory, None
        if outcome == Outcome.FOUND:
            return Pass(order, int(counts[Count.DROPPED]), int(memory.states[0, 0]))
        if outcome == Outcome.FULL:
            return Pass(None, 0, cutoff)
        return Pass(None, int(counts[Count.DROPPED]), cutoff * graph.n / int(counts[Count.DEPTH]))


@lru_cache(maxsize=128)
def node_keys(n: int) -> Array:
    """Random words, by SplitMix64."""
    keys = np.arange(1, n + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        keys = (keys ^ keys >> np.uint64(shift)) * np.uint64(factor)
    return keys.view(np.int64)
