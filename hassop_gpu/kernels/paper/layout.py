"""The memory of HAS-SOP: its header fields, an ant's state, their sizes, and views of them.

An ant's state has its working memory, then a copy of its order as it was built if that is wanted, and last the arcs
that it has chosen. All of it outlives a launch, so that the ant can pause anywhere. With whole matrices a node's number
has 16 bits there, so that the working memory may fit in a GPU's shared memory. With candidate lists it has 32.

The pheromone matrix has a row for each node, and a *column* for each node or for each candidate. An arc's index in it
is its *cell*. A *window* is the range of positions at which the arcs of two orders may differ.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from ..._jit.integers import long, routine, word
from ..._jit.views import View, far_words, halves, load_pair, longs, words
from ..arcs import NEIGHBOURS, ArcCosts, arc_arrays, costs_in, end_of
from ..layout import Command, Field, array_in
from ..sizes import Dimensions, Sizes, Struct, ends, takes

INITIAL_PHEROMONE = 1 << 10  # This is the paper's τ0, so pheromone is counted in 1024ths of that.
MAX_PHEROMONE = 1 << 30
RATE_BITS = 24  # q0, ρ and φ have this many binary places.
DEVIATION_BITS = 8  # The mean number of an ant's deviations has this many.
NOWHERE = -1  # This stands for no position, or no ant.
ANT_BITS = 16  # A *bid* is a cost with an ant's number in this many further bits, so the first of equal ants wins.
NO_BID = (1 << 63) - 1


class PaperVariant(IntEnum):
    """The ants are compiled separately for each of these. The CPU runs the first two alike."""

    SHARED_MEMORY = 0  # The ants have whole matrices, and on a GPU they work in shared memory.
    IN_PLACE = 1  # They have whole matrices, and their working memory does not fit there.
    LISTS_FROM_MATRIX = 2
    LISTS_FROM_POINTS = 3


class PaperField(IntEnum):
    """What HAS-SOP adds to a block's header."""

    # These are the offsets of arrays. `PaperProblem` explains the last two.
    PHEROMONE = Field.END.value  # This is τ.
    VISIBILITY = auto()  # This is η.
    USES = auto()  # On a GPU, it counts the ants that have chosen each cell in this iteration.
    CURRENT = auto()  # It has the node at each position of the current order.
    BEST_SUCCESSORS = auto()  # It has each node's successor in the best order so far.
    CHEAPEST_ARCS = auto()
    FURTHEST = auto()

    # These are the parameters.
    Q0 = auto()
    RHO = auto()
    PHI = auto()
    SELECTION = auto()
    EXCHANGE_RULE = auto()
    OR_EXCHANGE = auto()
    HAS_LOCAL_SEARCH = auto()
    HAS_LISTS = auto()
    DEVIATIONS = auto()  # An ant leaves the current order this often, on average. If it is 0, ants do not follow it.
    FOCUSED_MOVES = auto()  # A local search with focus makes at most this many moves. It is 0 if there is no focus.
    KEEPS_BUILT = auto()  # Whether each ant keeps a copy of its order as it was built.


class PaperCommand(IntEnum):
    """What HAS-SOP adds to a command. Its temperature is in the unit of the costs."""

    PAUSE_BELOW = Command.END.value  # The round ends early with an iteration that finds a best order below this cost.
    TRANSFER = auto()  # This is the `transfer.Transfer` that follows the iterations,
    USER_ARRAY = auto()  # and this is the address of the array that it reads or writes.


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
    CURRENT_COST = takes(1)
    DEPOSIT = takes(1)  # This is 1/L for that cost L, in the unit of the pheromone.
    DEPOSIT_TIMES_COST = takes(1)  # This is n·L0·τ0, which stays the same.
    UPDATE_IS_DUE = takes(1)  # This is set if the ants' last turns have ended an iteration.
    WINNER = takes(1)  # This is the ant whose order has then replaced the current one, or NOWHERE.
    CHANGED_START = takes(1)  # These two are the window in which that has changed the current order.
    CHANGED_STOP = takes(1)
    UNSAVED_START = takes(1)  # These two are the window in which the current order differs from BEST_SUCCESSORS.
    UNSAVED_STOP = takes(1)
    LAUNCHES = takes(1)  # On a GPU, it counts the launches of the ants, and so tells which group of them is next.
    # The ants change these three atomically, so they have cache lines of their own.
    FINISHED_ANTS = takes(1, align=16)
    CHEAPEST_BID = takes(1)  # This is the lowest bid that beats the best order.
    ANNEALED_BID = takes(1)  # This is the lowest that beats the current order, after each ant's random allowance.
    END = ends(align=16)


class AntPhase(IntEnum):
    """How far an ant has got in this iteration."""

    NEW = 0
    BUILDING = 1
    IMPROVING = 2
    DONE = 3


class AntVariable(Struct):
    """The variables that an ant saves when it pauses, in words. Its state begins with them."""

    PHASE = takes(1)
    CHOSEN = takes(1)  # It counts the arcs that the ant has chosen by their pheromone.
    COST = takes(2, align=2)
    WINDOW_START = takes(1)  # These two are the window in which its order differs from the current one.
    WINDOW_STOP = takes(1)
    # Construction has these four.
    PLACED = takes(1)  # It counts the nodes that are in the order. An ant that follows has 0 between its deviations.
    READY = takes(1)  # It counts the nodes that could come next.
    ATTEMPTS = takes(1)  # It counts the choices that an ant that follows has tried to make,
    ATTEMPTS_LEFT = takes(1)  # and `following` explains this.
    # The local search has the rest.
    CURSOR = takes(1)  # This is the height of the stack, or the next position of a sweep.
    H = takes(1)  # This is the h that is being searched, or NOWHERE.
    SCANNED = takes(1)  # It counts the left segments tried for that h: forward from 0, and then backward from n.
    STAMP = takes(1)  # `labeling` explains it.
    MOVE_GAIN = takes(1)  # This and the next three are the best move that has been found and not yet made.
    MOVE_H = takes(1)
    MOVE_I = takes(1)
    MOVE_J = takes(1)
    MOVES = takes(1)  # It counts the moves that have been made.
    HAS_CHANGED = takes(1)  # This is set if the sweep has changed the order, so that another must follow.
    END = ends(align=16)


class NodeArray(Struct):
    """An ant's arrays with an item for each node, in units of one such array. They follow its variables and labels."""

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
    """Return the size of the working memory of an ant with whole matrices, which a GPU copies to shared memory."""
    return AntVariable.END + n + NodeArray.SPARE * half_words(n) + half_words(n >> 1)


def sizes_of(size: Dimensions, variant: PaperVariant, shared_words: int, keeps_built: bool) -> Sizes:
    """Return the memory of a block, if each warp has `shared_words` of shared memory."""
    n = size.n
    arrays: dict[int, int] = {
        Field.COUNTERS: 2 * ColonyCounter.END,
        PaperField.CURRENT: n,
        PaperField.BEST_SUCCESSORS: n,
    }
    if variant < PaperVariant.LISTS_FROM_MATRIX:
        arrays |= {
            Field.LINKS: size.links,
            Field.LINK_START: 2 * n + 1,
            PaperField.CHEAPEST_ARCS: 2 * n,
            PaperField.FURTHEST: 2 * n,
            Field.COSTS: n * n,
        }
        cells = n * n
        working_words = scratch_words(n)
    else:
        arrays |= arc_arrays(size, variant == PaperVariant.LISTS_FROM_POINTS)
        cells = n * NEIGHBOURS
        working_words = AntVariable.END + NEIGHBOURS + NodeArray.SPARE * n + (n >> 1)
    arrays |= dict.fromkeys([PaperField.PHEROMONE, PaperField.VISIBILITY, PaperField.USES], cells)
    lists_of_arcs = 2 * n if keeps_built else n
    return Sizes(arrays, ant_words=working_words + lists_of_arcs, scratch_words=shared_words, has_far_ants=True)


class PaperProblem(NamedTuple):
    """Views of the problem. An array with two halves is for a forward search at [v], and a backward one at [n + v]."""

    n: int
    has_lists: bool  # This is a constant in the ants' entry points.
    columns: int  # The pheromone matrix has this many.
    costs: ArcCosts
    link_start: View  # Node v's direct successors begin at this index of `links`, or its direct predecessors.
    links: View
    candidates: View  # Only a problem with lists has these, and only one without has the last two.
    cheapest_arcs: View  # No arc from an inner node into v costs less, or from v to an inner node.
    furthest: View  # This is the last position from which the rules let another node pass v, or the first.


class PaperAnt(NamedTuple):
    """Views of an ant's working memory. Construction and the local search share two of its arrays."""

    variables: View
    # During construction, the labels count each node's predecessors that are not placed yet, or they list the columns
    # among which an ant in `following` chooses.
    labels: View
    nodes: View  # This is the order.
    positions: View  # This is its inverse.
    stack: View  # During the paper's construction, it lists the ready nodes, which the paper calls F.
    is_active: View  # This is set for a node that is on the stack, or whose don't-look bit is off.
    spare: View
    item_mask: int  # This constant has the bits that an item of those arrays can use.


@routine
def problem_in(block: View, has_lists: bool, has_points: bool) -> PaperProblem:
    return PaperProblem(
        n=block[Field.N],
        has_lists=has_lists,
        columns=NEIGHBOURS if has_lists else block[Field.N],
        costs=costs_in(block, has_points, block[Field.HAS_FAMILIES] != 0),
        link_start=array_in(block, Field.LINK_START),
        links=array_in(block, Field.LINKS),
        candidates=array_in(block, Field.NEIGHBOURS),
        cheapest_arcs=array_in(block, PaperField.CHEAPEST_ARCS),
        furthest=array_in(block, PaperField.FURTHEST),
    )


@routine
def candidate(problem: PaperProblem, node: int, side: int, rank: int) -> tuple[int, int]:
    """Return the other node and the cost of one of a node's candidate arcs: out of it on side 0, or into it."""
    return load_pair(words(problem.candidates, 2 * (NEIGHBOURS * end_of(node, side) + rank)))


@routine
def colony_counters(block: View) -> View:
    return longs(block, block[Field.COUNTERS])


@routine
def state_of(block: View, number: int) -> View:
    """Return an ant's state. Its offset is a long, as all ants together may have more words than a word can count."""
    return far_words(block, block[Field.ANT_MEMORY] + long(number) * block[Field.ANT_WORDS])


@routine
def matrix_ant_in(memory: View, n: int) -> PaperAnt:
    """Return the views of the state of an ant with whole matrices, or of a copy of its working memory."""
    arrays = words(memory, AntVariable.END + n)
    unit = half_words(n)
    return PaperAnt(
        variables=memory,
        labels=words(memory, AntVariable.END),
        nodes=halves(arrays, unit * NodeArray.NODES),
        positions=halves(arrays, unit * NodeArray.POSITIONS),
        stack=halves(arrays, unit * NodeArray.STACK),
        is_active=halves(arrays, unit * NodeArray.IS_ACTIVE),
        spare=halves(arrays, unit * NodeArray.SPARE),
        item_mask=word(0xFFFF),
    )


@routine
def list_ant_in(state: View, n: int) -> PaperAnt:
    """Return the views of the state of an ant with candidate lists."""
    arrays = words(state, AntVariable.END + NEIGHBOURS)
    return PaperAnt(
        variables=state,
        labels=words(state, AntVariable.END),
        nodes=words(arrays, n * NodeArray.NODES),
        positions=words(arrays, n * NodeArray.POSITIONS),
        stack=words(arrays, n * NodeArray.STACK),
        is_active=words(arrays, n * NodeArray.IS_ACTIVE),
        spare=words(arrays, n * NodeArray.SPARE),
        item_mask=word(0x7FFFFFFF),
    )


@routine
def node_at(problem: PaperProblem, state: View, position: int) -> int:
    """Return a node of an ant's order, for code that is compiled once for all variants."""
    if problem.has_lists:
        return list_ant_in(state, problem.n).nodes[position]
    return matrix_ant_in(state, problem.n).nodes[position]


@routine
def any_problem_in(block: View) -> PaperProblem:
    """Return the problem, for code that is compiled once for all variants and that reads no costs."""
    return problem_in(block, block[PaperField.HAS_LISTS] != 0, False)


@routine
def chosen_cells(block: View, state: View) -> View:
    """Return the cells of the arcs that an ant has chosen, which the local update needs. There are at most n."""
    return words(state, block[Field.ANT_WORDS] - block[Field.N])


@routine
def built_order(block: View, state: View) -> View:
    """Return the node at each position of an ant's order as it was built, if the block keeps that."""
    return words(state, block[Field.ANT_WORDS] - 2 * block[Field.N])


@routine
def cost_in(variables: View) -> int:
    """Return the cost of an ant's order, once that is complete."""
    return longs(variables, AntVariable.COST)[0]
