"""The memory of HAS-SOP: its header fields, an ant's state, their sizes, and views of them.

A node's number has 16 bits. All of an ant's state outlives a launch, so that the ant can pause anywhere.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from ..._jit.integers import long, routine
from ..._jit.views import View, far_words, halves, longs, words
from ..layout import Field, array_in
from ..sizes import Dimensions, Sizes, Struct, ends, takes

INITIAL_PHEROMONE = 1 << 10  # This is the paper's τ0, so pheromone is counted in 1024ths of that.
MAX_PHEROMONE = 1 << 30
RATE_BITS = 24  # q0, ρ and φ have this many binary places.
NOWHERE = -1  # This stands for no position, or no ant.


class PaperVariant(IntEnum):
    """Where an ant works on a GPU. Its kernel is compiled separately for each."""

    SHARED_MEMORY = 0
    IN_PLACE = 1  # Its state does not fit in shared memory.


class PaperField(IntEnum):
    """What HAS-SOP adds to a block's header."""

    # These are the offsets of arrays. `PaperProblem` explains the last two.
    PHEROMONE = Field.END.value  # This is τ.
    VISIBILITY = auto()  # This is η.
    BEST_SUCCESSORS = auto()  # It has each node's successor in the best order so far.
    DEPOSIT = auto()  # This one long is n·L0·τ0. Dividing it by a cost L gives 1/L in the unit of the pheromone.
    CHEAPEST_ARCS = auto()
    FURTHEST = auto()

    # These are the parameters.
    Q0 = auto()
    RHO = auto()
    PHI = auto()
    SELECTION = auto()
    EXCHANGE_RULE = auto()
    OR_EXCHANGE = auto()


class Selection(IntEnum):
    """How the local search chooses the next h."""

    SEQUENTIAL = 0
    DONT_LOOK = 1  # It sweeps the order too, but skips the nodes whose don't-look bit is set.
    STACK = 2  # It takes the top of the don't-push stack.


class ExchangeRule(IntEnum):
    """Which improving move the local search makes. Each rule searches more than the one before."""

    FIRST_FOUND = 0
    BEST_FOR_I = 1
    BEST_FOR_H = 2
    BEST_OF_ALL = 3


class ColonyCounter(Struct):
    """The colony's counters, in longs."""

    ITERATION = takes(1)
    BEST_COST = takes(1)
    BEST_ITERATION = takes(1)
    UPDATE_IS_DUE = takes(1)  # This is set if the ants' last turns have ended an iteration.
    LAUNCHES = takes(1)  # On a GPU, it counts the launches of the ants, and so tells which group of them is next.
    END = ends()


class AntPhase(IntEnum):
    """How far an ant has got in this iteration."""

    NEW = 0
    BUILDING = 1
    IMPROVING = 2
    DONE = 3


class AntVariable(Struct):
    """The variables that an ant saves when it pauses, in words. Its state begins with them."""

    PHASE = takes(1)
    COST = takes(2, align=2)
    # Construction has these two.
    PLACED = takes(1)  # It counts the nodes that are in the order.
    CANDIDATES = takes(1)  # It counts those that could come next.
    # The local search has the rest.
    CURSOR = takes(1)  # This is the height of the stack, or the next position of a sweep.
    H = takes(1)  # This is the h that is being searched, or NOWHERE.
    SCANNED = takes(1)  # It counts the left segments tried for that h: forward from 0, and then backward from n.
    STAMP = takes(1)  # `labeling` explains it.
    MOVE_GAIN = takes(1)  # This and the next three are the best move that has been found and not yet made.
    MOVE_H = takes(1)
    MOVE_I = takes(1)
    MOVE_J = takes(1)
    HAS_CHANGED = takes(1)  # This is set if the sweep has changed the order, so that another must follow.
    END = ends(align=16)


class HalfArray(Struct):
    """An ant's arrays of 16-bit items, in units of `half_words(n)`. They follow its variables and its n labels."""

    NODES = takes(1)
    POSITIONS = takes(1)
    STACK = takes(1)
    IS_ACTIVE = takes(1)
    SPARE = takes(1)  # It comes last, since only its first half is needed.


@routine
def half_words(count: int) -> int:
    """Return the words that hold `count` 16-bit items."""
    return (count + 1) >> 1


@routine
def scratch_words(n: int) -> int:
    """Return the size of an ant's working memory: the part of its state that a GPU copies to shared memory."""
    return AntVariable.END + n + HalfArray.SPARE * half_words(n) + half_words(n >> 1)


def sizes_of(size: Dimensions, shared_words: int) -> Sizes:
    """Return the memory of a block, if each warp has `shared_words` of shared memory."""
    n = size.n
    arrays: dict[int, int] = {
        Field.LINKS: half_words(size.links),  # They come first, as their offset in 16-bit items must fit in a word.
        Field.LINK_START: 2 * n + 1,
        Field.COUNTERS: 2 * ColonyCounter.END,
        PaperField.BEST_SUCCESSORS: n,
        PaperField.DEPOSIT: 2,
        PaperField.CHEAPEST_ARCS: 2 * n,
        PaperField.FURTHEST: 2 * n,
        PaperField.PHEROMONE: n * n,
        PaperField.VISIBILITY: n * n,
        Field.COSTS: n * n,
    }
    state_words = scratch_words(n) + half_words(n)  # The `built_successors` follow the working memory.
    return Sizes(arrays, ant_words=state_words, scratch_words=shared_words, has_far_ants=True)


class PaperProblem(NamedTuple):
    """Views of the problem. An array with two halves is for a forward search at [v], and a backward one at [n + v]."""

    n: int
    costs: View
    link_start: View  # Node v's direct successors begin at this index of `links`, or its direct predecessors.
    links: View
    cheapest_arcs: View  # No arc from an inner node into v costs less, or from v to an inner node.
    furthest: View  # This is the last position from which the rules let another node pass v, or the first.


class PaperAnt(NamedTuple):
    """Views of an ant's working memory. Construction and the local search share two of its arrays."""

    variables: View
    labels: View  # During construction, it counts each node's predecessors that are not placed yet.
    nodes: View  # This is the order.
    positions: View  # This is its inverse.
    stack: View  # During construction, it lists the candidates, which the paper calls F.
    is_active: View  # This is set for a node that is on the stack, or whose don't-look bit is off.
    spare: View


@routine
def problem_in(block: View) -> PaperProblem:
    return PaperProblem(
        n=block[Field.N],
        costs=array_in(block, Field.COSTS),
        link_start=array_in(block, Field.LINK_START),
        links=halves(block, block[Field.LINKS]),
        cheapest_arcs=array_in(block, PaperField.CHEAPEST_ARCS),
        furthest=array_in(block, PaperField.FURTHEST),
    )


@routine
def colony_counters(block: View) -> View:
    return longs(block, block[Field.COUNTERS])


@routine
def state_of(block: View, number: int) -> View:
    """Return an ant's state. Its offset is a long, as all ants together may have more words than a word can count."""
    return far_words(block, block[Field.ANT_MEMORY] + long(number) * block[Field.ANT_WORDS])


@routine
def ant_in(memory: View, n: int) -> PaperAnt:
    """Return the views of an ant's state, or of a copy of its working memory."""
    arrays = words(memory, AntVariable.END + n)
    unit = half_words(n)
    return PaperAnt(
        variables=memory,
        labels=words(memory, AntVariable.END),
        nodes=halves(arrays, unit * HalfArray.NODES),
        positions=halves(arrays, unit * HalfArray.POSITIONS),
        stack=halves(arrays, unit * HalfArray.STACK),
        is_active=halves(arrays, unit * HalfArray.IS_ACTIVE),
        spare=halves(arrays, unit * HalfArray.SPARE),
    )


@routine
def built_successors(state: View, n: int) -> View:
    """Return each node's successor in an ant's order as it was built, which the local update needs."""
    return halves(state, scratch_words(n))
