"""The beam's memory. Its block holds the problem and never changes, and each pass has a *workspace* of its own.

The workspace holds two layers, which take turns as the current and the next one. The states of a layer that have the
same set form a *group*. One of them is the group's *leader*, and only that one has a row:

    state   | cost | the last four nodes | checkpoint | parent | next member | leader |
    row     | key | credit | a bit for each ready node | a bit for each node of the set |

A row has bits only for the nodes in its layer's *window*. Every set of the layer has all nodes up to the window's
first, and no node from the window's last on is in a set or ready. A row's length therefore depends on how far the
precedence rules let nodes move, and not on n. Where a state lies, and which member leads, depends on timing, but no
result does.
"""

from enum import IntEnum, auto

from ..._jit.integers import bit_length, least, routine
from ..layout import Command, Field
from ..sizes import Sizes, Struct, ends, takes

NONE = -1  # This stands for no state, or no checkpoint.
NODE_BITS = 16
NODE_MASK = (1 << NODE_BITS) - 1
PARTNERS_EACH = 8
BINS = 2048
HISTOGRAMS = 16  # CPU threads count in separate histograms, since they would otherwise fight over a few cache lines.
FILTER_LEVELS = 8
CHECKPOINT_NODES = 4  # A long holds this many nodes.
QUEUED_CHILDREN = 256  # A warp's scratch memory has this many longs, in which it queues children.
UNIT_BITS = 21  # In the unit of the ranks, a typical arc has this many bits.
TIE_MASK = 1023  # The keys add up to this much to a rank, which breaks ties.
ALL_RANKS = (1 << 61) - 1  # This threshold keeps every child.
MIDDLE_RANK = 1 << 59  # Ranks are counted from here, so that none is negative.
LINE_LONGS = 8  # A cache line has this many. What threads change in a phase shares none with what they only read.


class BeamField(IntEnum):
    """What the beam adds to a block's header. Its COSTS are a band matrix of longs, whose stride is in ROWS."""

    KEYS = Field.END.value  # Each node has a random long, and a set's key is the exclusive or of its nodes' longs.


class BeamCommand(IntEnum):
    """What the beam adds to a round's command. Each of the round's iterations is one `Attempt`."""

    WIDTH = Command.END.value
    CUTOFF = auto()  # A prefix that costs this much is of no use. It may only fall during a pass.
    THREADS = auto()  # On the CPU, a phase is divided for this many threads.
    WANTS_PREFIX = auto()  # If this is set, an unfinished pass reports the nodes of one of its states.


class WorkspaceField(IntEnum):
    """The header of a workspace, in longs."""

    SCALE_UP = 0  # Shifting a cost up by this, and down by the next, gives it the unit of the ranks.
    SCALE_DOWN = auto()
    FIRST_DEPTH = auto()  # This is the length of the prefix from which the pass starts.
    MAX_STATES = auto()  # This and the next are the capacity of a layer.
    MAX_ROW_WORDS = auto()
    MAX_CHECKPOINTS = auto()
    ROW_ALIGNMENT = auto()  # Each row begins at a multiple of this many words.
    FILTER_SPEED = auto()  # Once filters pay, building them may take this many times as long as a layer's candidates.
    MAX_CANDIDATES = auto()  # A layer is kept narrow enough to have about this many, which limits a launch's time.

    # The rest are the offsets of arrays. The host fills the first four.
    PREFIX = auto()
    ENTRY_PRICES = auto()  # Each node has a long, which is taken off the rank of a child that ends in it.
    CREDITS = auto()  # Each node has a long, which is added to the credit of a set that has it.
    PARTNERS = auto()  # Each node has PARTNERS_EACH longs, each with a likely neighbour in NODE_BITS and a charge.
    CONTROL = auto()
    HISTOGRAM = auto()
    LOWEST_RANKS = auto()  # This and the next are described in `filters`.
    FILTERS = auto()
    SAMPLE = auto()
    HASH_TABLE = auto()
    CHECKPOINTS = auto()
    FREE_CHECKPOINTS = auto()
    EVEN_STATES = auto()  # A layer's depth says whether it has the even or the odd arrays.
    ODD_STATES = auto()
    EVEN_ROWS = auto()
    ODD_ROWS = auto()
    END = auto()


class BeamState(Struct):
    """A state, in words. `extend` writes it as two vectors of four, and so depends on this sequence."""

    COST = takes(2, align=2)
    RECENT = takes(2, align=2)  # The last node is in the low bits of this long, and the three before it are above.
    CHECKPOINT = takes(1)  # This is its latest.
    PARENT = takes(1)  # This is the leader of the group from which it came.
    NEXT = takes(1)  # This is the next member of its group, or NONE.
    LEADER = takes(1)
    END = ends()


class GroupRow(Struct):
    """The start of a group's row, in longs."""

    KEY = takes(1)
    CREDIT = takes(1)
    READY = takes(1)  # The ready nodes' bits begin here, and the set's follow them.


class Checkpoint(Struct):
    """A back pointer, in words. `back_pointers` writes it as one vector, and so depends on this sequence."""

    RECENT = takes(2, align=2)
    PREVIOUS = takes(1)
    MARK = takes(1)  # This is the negated depth at which it was last found to be in use.
    END = ends()


class LayerShape(Struct):
    """The description of a layer, in longs."""

    STATES = takes(1)
    WINDOW_START = takes(1)  # This and the next count longs of a set.
    WINDOW_LENGTH = takes(1)
    SAMPLED_STATES = takes(1, align=LINE_LONGS)
    END = ends(align=LINE_LONGS)


class Attempt(Struct):
    """One attempt at making the next layer, in longs."""

    # The previous attempt fills these in.
    NUMBER = takes(1)
    OUTCOME = takes(1)
    DEPTH = takes(1)  # This is the length of the current layer's prefixes.
    RETRIES = takes(1)  # It counts the failed attempts at this depth.
    OVERFLOWS = takes(1)  # It counts those of them that had too many children.
    CAPACITY = takes(1)  # This many children would have fitted last time.
    TABLE_WORDS = takes(1)  # The last merge used this much of the hash table.
    FREE_CHECKPOINTS = takes(1)
    USED_CHECKPOINTS = takes(1)  # The checkpoints from this one on have never been used.
    LOWEST_DROPPED = takes(1)  # This is a copy from the totals, which change during the attempt.
    FILTERED_NODES = takes(1)  # The nodes below this one have their filters.
    FILTER_RATE = takes(1)  # The last attempt built the filters of this many nodes.

    # It also forecasts the threshold.
    CENTRE = takes(1)  # The histogram is finest at this rank, where the threshold is expected.
    RESOLUTION = takes(1)  # Its bins there have 2 to this power ranks.
    HORIZON = takes(1)  # It has no children from this rank on.
    LAST_THRESHOLD = takes(1)
    DRIFT = takes(1)  # The threshold has lately risen by this much in a layer.
    FORECAST_ERROR = takes(1)  # It has lately been up to this far from the centre.

    # The attempt's own phases fill in the rest. A maximum is negated, so that an atomic minimum can find it.
    MIN_RANK = takes(1, align=LINE_LONGS)  # This and the next are over the sample.
    MINUS_MAX_RANK = takes(1)
    THRESHOLD = takes(1)
    THRESHOLD_BIN_SIZE = takes(1)
    IS_TOO_COARSE = takes(1)  # This is set if the histogram is too coarse at the threshold, so that no child is made.
    MIN_READY_NODE = takes(1)  # This is over the states that have a child.
    MINUS_MAX_READY_NODE = takes(1)  # This is over the children, but only if it is beyond the window.
    CHILDREN = takes(1, align=LINE_LONGS)
    CANDIDATES = takes(1, align=LINE_LONGS // 2)  # It counts the children that the extension has ranked.
    SWEPT_CHECKPOINTS = takes(1)
    END = ends(align=LINE_LONGS)


class PassTotal(Struct):
    """The totals of a pass, in longs. They follow a round's summary, and the nodes of one state follow them."""

    LOWEST_DROPPED = takes(1)  # No prefix that was dropped cost less.
    WORK = takes(1)  # A unit takes a CPU thread about 3 ns.
    STATES = takes(1)
    LONGEST_ROW = takes(1)
    OUTCOME = takes(1)  # This and the next are filled in only in a summary.
    DEPTH = takes(1)
    PHASES = takes(1)  # It counts the phases that CPU threads have finished.
    END = ends(align=LINE_LONGS)


class PassControl(Struct):
    """A workspace's CONTROL, in longs. The two shapes take turns by depth, and the two attempts by number."""

    TOTALS = takes(PassTotal.END)
    SHAPES = takes(2 * LayerShape.END)
    ATTEMPTS = takes(2 * Attempt.END)
    END = ends()


class PassOutcome(IntEnum):
    """How a pass has ended."""

    RUNNING = 0
    FOUND = auto()
    EMPTY = auto()  # Every prefix has reached the cutoff.
    FULL = auto()  # A layer did not fit, even after many attempts.


class AttemptPhase(IntEnum):
    """The phases of an attempt."""

    SAMPLE = 0
    EXTEND = auto()
    MERGE = auto()
    END = auto()


@routine
def window_stop_for(node: int) -> int:
    """Return the long at which a window stops if this node is to come before its last."""
    return ((node + 1) >> 6) + 1


@routine
def row_words_for(window_length: int, alignment: int) -> int:
    """Return the size of a row, as a multiple of a power of two."""
    return (4 * window_length + 2 * GroupRow.READY + alignment - 1) & -alignment


@routine
def table_words_for(states: int) -> int:
    """Return the slots of the hash table for a long number of states: a power of two, and at most 40% full."""
    return 2 << bit_length(states + (states >> 2))


@routine
def filter_length_for(n: int, stride: int) -> int:
    """Return the longs of a filter, which has a bit for each cell in a row of the band matrix, wherever that begins."""
    return least((stride >> 6) + 2, (n + 63) >> 6)


def filter_words_for(n: int, stride: int) -> int:
    """Return the words of all filters. They end with a margin, since a window may reach beyond a node's own filter."""
    return 2 * (n * FILTER_LEVELS * filter_length_for(n, stride) + window_stop_for(n))


def sizes_of(n: int, cost_cells: int, links: int) -> Sizes:
    """Return the memory of a block."""
    arrays: dict[int, int] = {
        Field.COSTS: 2 * cost_cells,
        BeamField.KEYS: 2 * n,
        Field.LINK_START: 2 * n + 1,
        Field.LINKS: links,
    }
    return Sizes(
        arrays,
        scratch_words=2 * QUEUED_CHILDREN,
        thread_words=2 * QUEUED_CHILDREN + 2,
        order_words=2 * PassTotal.END + n,
    )


def workspace_arrays(n: int, states: int, all_row_words: int, checkpoints: int, filter_words: int) -> dict[int, int]:
    """Return the words of each array of a workspace whose layers have this many states, and words of rows."""
    return {
        WorkspaceField.PREFIX: n,
        WorkspaceField.ENTRY_PRICES: 2 * n,
        WorkspaceField.CREDITS: 2 * n,
        WorkspaceField.PARTNERS: 2 * PARTNERS_EACH * n,
        WorkspaceField.CONTROL: 2 * PassControl.END,
        WorkspaceField.HISTOGRAM: HISTOGRAMS * BINS,
        WorkspaceField.LOWEST_RANKS: 2 * n,
        WorkspaceField.FILTERS: filter_words,
        WorkspaceField.SAMPLE: states,
        WorkspaceField.HASH_TABLE: table_words_for(states),
        WorkspaceField.CHECKPOINTS: Checkpoint.END * checkpoints,
        WorkspaceField.FREE_CHECKPOINTS: checkpoints,
        WorkspaceField.EVEN_STATES: BeamState.END * states,
        WorkspaceField.ODD_STATES: BeamState.END * states,
        WorkspaceField.EVEN_ROWS: all_row_words,
        WorkspaceField.ODD_ROWS: all_row_words,
    }
