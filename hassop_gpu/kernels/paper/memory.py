"""An ant's memory in the paper's algorithm. All of it outlives a launch, so that an ant can pause anywhere."""

from enum import IntEnum
from typing import NamedTuple

from ..._jit.integers import routine
from ..._jit.views import View, halves, words
from .layout import half_words
from .three_exchange import Order, order_in

INITIAL_PHEROMONE = 1 << 10  # the paper's τ0: levels count in 1024ths of it
MAX_PHEROMONE = 1 << 30
RATE_BITS = 24  # of ρ, φ and q0


class Selection(IntEnum):
    """How the next h is chosen."""

    SEQUENTIAL = 0
    DONT_LOOK = 1
    STACK = 2


class ExchangeFirst(IntEnum):
    """What is searched in full before its best move is applied."""

    J = 0
    I = 1  # noqa: E741
    H = 2
    BEST = 3


class Phase(IntEnum):
    NEW = 0
    BUILDING = 1
    IMPROVING = 2
    DONE = 3


class Saved(IntEnum):
    """The words at the start of an ant's memory."""

    PHASE = 0
    COST = 2  # a long
    PLACED = 4
    READY = 5
    CURSOR = 6  # the top of the stack, or the next place of a sweep
    H = 7  # of the scan in progress, or NOWHERE
    SCANNED = 8
    STAMP = 9
    GAIN = 10
    MOVE_H = 11
    MOVE_I = 12
    MOVE_J = 13
    CHANGED = 14
    END = 16


class Ant(NamedTuple):
    saved: View
    labels: View  # while building: each node's number of unvisited predecessors
    order: Order
    stack: View  # while building: the candidates F
    queued: View  # whether a node is on the stack, or its don't-look bit is off
    spare: View


@routine
def scratch_words(n: int) -> int:
    return Saved.END + n + 4 * half_words(n) + half_words(n >> 1)


@routine
def state_words(n: int) -> int:
    """The working memory, then each node's successor in the order as it was built."""
    return scratch_words(n) + half_words(n)


@routine
def ant_in(block: View, n: int) -> Ant:
    rest, size = words(block, Saved.END + n), half_words(n)
    stack = halves(rest, 2 * size)
    queued = halves(rest, 3 * size)
    spare = halves(rest, 4 * size)
    return Ant(block, words(block, Saved.END), order_in(rest, n), stack, queued, spare)


@routine
def built_arcs(state: View, n: int) -> View:
    return halves(state, scratch_words(n))
