"""The beam's memory. Its block holds the problem and never changes, and each pass has a *workspace* of its own.

The workspace holds two layers, which take turns as the current and the next one. The states of a layer that have the
same set form a *group*. One of them is the group's *leader*, and only that one has a row:

    state   | cost | the last four nodes | checkpoint | parent | next member | ready nodes |
    row     | key | credit | all ones | a window of the set's bits | all zeros | the list of the ready nodes |

Every set of the layer has all nodes before the window, and none after it. A row's length therefore depends on how far
the precedence rules let nodes move, and not on n. Where a state lies, and which member leads, depends on timing, but no
result does.
"""

from enum import IntEnum, auto

from ..._jit.integers import bit_length, routine
from ..layout import Command, Field
from ..sizes import Sizes, Struct, ends, takes

NONE = -1  # This stands for no state, or no checkpoint.
NODE_BITS = 16
NODE_MASK = (1 << NODE_BITS) - 1
PARTNERS_EACH = 8
BINS = 2048
STATE_BITS = 26  # A slot of the hash table numbers a state in these bits. Its other bits hold a part of the key.
CHECKPOINT_NODES = 4  # A long holds this many nodes.
QUEUED_CHILDREN = 256  # A warp queues up to this many children in its scratch memory, as longs, before writing them.
UNIT_BITS = 21  # In the unit of the ranks, a typical arc has this many bits.
TIE_MASK = 1023  # The keys add up to this much to a rank, which breaks ties.
ALL_RANKS = (1 << 61) - 1  # This threshold keeps every child.
MIDDLE_RANK = 1 << 59  # Ranks are counted from here, so that none is negative.


class BeamField(IntEnum):
    """What the beam adds to a block's header. Its COSTS are a band matrix of longs, whose stride is in ROWS."""

    KEYS = Field.END.value  # Each node has a random long, and a set's key is the exclusive or of its nodes' longs.


class BeamCommand(IntEnum):
    """What the beam adds to a round's command. Each of the round's iterations is one `Attempt`."""

    WIDTH = Command.END.value
    CUTOFF = auto()  # A prefix that costs this much is of no use. It may only fall during a pass.
    SHARES = auto()  # CPU threads cut a phase into this many parts.
    WANTS_PREFIX = auto()  # If this is set, an unfinished pass reports the nodes of one of its states.


class WorkspaceField(IntEnum):
    """The header of a workspace, in longs."""

    SCALE_UP = 0  # Shifting a cost up by this, and down by the next, gives it the unit of the ranks.
    SCALE_DOWN = auto()
    FIRST_DEPTH = auto()  # This is the length of the prefix from which the pass starts.
    MAX_STATES = auto()  # This and the next are the capacity of a layer.
    MAX_ROW_WORDS = auto()
    MAX_CHECKPOINTS = auto()

    # The rest are the offsets of arrays. The host fills the first four.
    PREFIX = auto()
    ENTRY_PRICES = auto()  # Each node has a long, which is taken off the rank of a child that ends in it.
    CREDITS = auto()  # Each node has a long, which is added to the credit of a set that has it.
    PARTNERS = auto()  # Each node has PARTNERS_EACH longs, each with a likely neighbour in NODE_BITS and a charge.
    CONTROL = auto()
    HISTOGRAM = auto()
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
    # Until the merge, this is the index of its last node in the parent's list. After that, it is the number of ready
    # nodes for a leader, and 0 for any other member.
    READY = takes(1)
    END = ends()


class GroupRow(Struct):
    """The start of a group's row, in longs."""

    KEY = takes(1)
    CREDIT = takes(1)
    ONES = takes(1)  # This stands for every long of the set before the window.
    WINDOW = takes(1)  # The window begins here. Its length varies.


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
    ROW_WORDS = takes(1)
    SAMPLED_GROUPS = takes(1)
    IS_FIRST_LONG_FULL = takes(1)  # This is set if every set has all nodes of the window's first long.
    END = ends(align=8)


class Attempt(Struct):
    """One attempt at making the next layer, in longs."""

    # The previous attempt fills these in.
    NUMBER = takes(1)
    OUTCOME = takes(1)
    DEPTH = takes(1)  # This is the length of the current layer's prefixes.
    CENTRE = takes(1)  # The histogram is finest at this rank, where the threshold is expected.
    LAST_THRESHOLD = takes(1)
    RETRIES = takes(1)  # It counts the failed attempts at this depth.
    OVERFLOWS = takes(1)  # It counts those of them that had too many children.
    CAPACITY = takes(1)  # This many children would have fitted last time.
    TABLE_WORDS = takes(1)  # The last merge used this much of the hash table.
    FREE_CHECKPOINTS = takes(1)
    USED_CHECKPOINTS = takes(1)  # The checkpoints from this one on have never been used.
    LOWEST_DROPPED = takes(1)  # This is a copy from the totals, which change during the attempt.

    # The attempt's own phases fill in the rest. A maximum is negated, so that an atomic minimum can find it.
    MIN_RANK = takes(1)  # This and the next are over the sample.
    MINUS_MAX_RANK = takes(1)
    MINUS_MAX_NODE = takes(1)  # This and the next are over the children that are kept.
    MINUS_MAX_READY = takes(1)
    BEYOND_HORIZON = takes(1)  # It counts the sample's children that are in no bin.
    THRESHOLD = takes(1)
    IS_TOO_COARSE = takes(1)  # This is set if the histogram is too coarse at the threshold, so that no child is made.
    CHILDREN = takes(1)
    SWEPT_CHECKPOINTS = takes(1)
    END = ends(align=8)


class PassTotal(Struct):
    """The totals of a pass, in longs. They follow a round's summary, and the nodes of one state follow them."""

    LOWEST_DROPPED = takes(1)  # No prefix that was dropped cost less.
    WORK = takes(1)  # A unit takes a CPU thread about 3 ns.
    STATES = takes(1)
    LONGEST_ROW = takes(1)
    OUTCOME = takes(1)  # This and the next are filled in only in a summary.
    DEPTH = takes(1)
    PHASES = takes(1)  # It counts the phases that CPU threads have finished.
    END = ends(align=8)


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
def ready_list_offset(window_length: int) -> int:
    """Return the words of a row before its list of ready nodes. They are a multiple of four, for vector copies."""
    return (2 * (window_length + 1 + GroupRow.WINDOW) + 3) & -4


@routine
def row_words_for(window_length: int, ready: int) -> int:
    """Return the size of a row with space for `ready` nodes. A vector of four words holds eight."""
    return ready_list_offset(window_length) + 4 * ((ready + 7) >> 3)


@routine
def table_words_for(states: int) -> int:
    """Return the slots of the hash table for a long number of states: a power of two, and at most 40% full."""
    return 2 << bit_length(states + (states >> 2))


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


def workspace_arrays(n: int, states: int, all_row_words: int, checkpoints: int) -> dict[int, int]:
    """Return the words of each array of a workspace whose layers have this many states, and words of rows."""
    return {
        WorkspaceField.PREFIX: n,
        WorkspaceField.ENTRY_PRICES: 2 * n,
        WorkspaceField.CREDITS: 2 * n,
        WorkspaceField.PARTNERS: 2 * PARTNERS_EACH * n,
        WorkspaceField.CONTROL: 2 * PassControl.END,
        WorkspaceField.HISTOGRAM: BINS,
        WorkspaceField.SAMPLE: states,
        WorkspaceField.HASH_TABLE: table_words_for(states),
        WorkspaceField.CHECKPOINTS: Checkpoint.END * checkpoints,
        WorkspaceField.FREE_CHECKPOINTS: checkpoints,
        WorkspaceField.EVEN_STATES: BeamState.END * states,
        WorkspaceField.ODD_STATES: BeamState.END * states,
        WorkspaceField.EVEN_ROWS: all_row_words,
        WorkspaceField.ODD_ROWS: all_row_words,
    }
