"""The beam's memory. Its block holds the problem, and never changes. Each pass has a *workspace*.

A *state* is a prefix of an order: a set of nodes, the last of them, and its cost. A *layer* has the states of one
length, and two layers take turns. States with the same set form a *group*, whose *leader* has the group's row:

    state   | cost | the last four nodes | trail entry | parent | next member | choices |
    row     | key | credit | all ones | a window of the set's bits | zeros | the nodes that are ready |

Before the window every set of the layer has all nodes, and behind it none. So a row's length follows the room that the
rules leave, and not n. Where a state lies, and which member leads, depends on timing. No result does.
"""

from enum import IntEnum, auto

from ..layout import Command, Field


class BeamField(IntEnum):
    """The block also has N, LINK_START and LINKS, and the COSTS as a band of longs whose stride is ROWS."""

    KEYS = Field.END.value  # a random long for each node. A set's key is their exclusive or.


class BeamCommand(IntEnum):
    WIDTH = Command.END.value  # the states that a layer aims at
    CUTOFF = auto()  # a prefix that costs this much is of no use. It may only fall.
    SHARES = auto()  # into which CPU threads cut a phase
    WANTS_PREFIX = auto()  # whether an unfinished pass reports one of its states


class Part(IntEnum):
    """The start of a workspace, in longs."""

    SCALE_UP = 0  # a cost is shifted by these two to the ranks' unit
    SCALE_DOWN = auto()
    FIRST_DEPTH = auto()  # the nodes in the prefix that the pass starts from
    MOST_STATES = auto()  # of a layer
    ROW_WORDS = auto()  # likewise, of all its rows
    MOST_RECORDS = auto()  # of the trail
    # The offsets of arrays. The host fills these four.
    PREFIX = auto()
    ENTERING = auto()  # a long for each node: what a child's rank loses as it enters that
    CREDITS = auto()  # and what its group's credit gains
    PARTNERS = auto()  # PARTNERS_EACH longs for each node: a charge << NODE_BITS | the partner that it is made for
    CONTROL = auto()
    BINS = auto()
    SAMPLE = auto()
    TABLE = auto()
    TRAIL = auto()
    FREE_RECORDS = auto()
    STATES = auto()  # of the layers of even depth,
    ODD_STATES = auto()
    ROWS = auto()
    ODD_ROWS = auto()
    END = auto()


class State(IntEnum):
    """In words."""

    COST = 0
    RECENT = 2  # a long: the last node is in its low bits, and the three before it above
    ENTRY = 4  # in the trail
    PARENT = 5  # the leader of the group that it came from
    NEXT = 6  # member of its group, or NONE
    CHOICES = 7  # until the merge, its node's place in the parent's list; then a leader's ready nodes, or else 0
    END = 8


class Row(IntEnum):
    """In longs."""

    KEY = 0
    CREDIT = 1
    SET = 2


class Shape(IntEnum):
    """A layer's description, in longs."""

    STATES = 0
    LOW = auto()  # the longs of a set that lie before the window
    WINDOW = auto()  # and those in it
    ROW_WORDS = auto()
    SAMPLED = auto()  # groups
    IS_FIRST_FULL = auto()  # whether every set has all nodes of the window's first long
    END = 8


class Tick(IntEnum):
    """One attempt at the next layer, in longs. The tick before fills in the first part, and its own phases the rest."""

    NUMBER = 0
    OUTCOME = auto()
    DEPTH = auto()  # the nodes in the current layer's states
    CENTRE = auto()  # of the histogram: where the edge is expected
    LAST_EDGE = auto()
    RETRIES = auto()  # at this depth
    OVERFLOWS = auto()  # those of them for having too many children
    ROOM = auto()  # the children that would have fitted last time
    TABLE_WORDS = auto()  # that the last merge used
    FREE_RECORDS = auto()
    USED_RECORDS = auto()  # the trail's from here on have never been
    DROPPED = auto()  # as in the totals, before this tick
    LEAST_RANK = auto()  # in the sample
    MOST_RANK = auto()  # this and the next two are negated, so that an atomic minimum finds them
    HIGHEST_NODE = auto()
    LONGEST_LIST = auto()
    BEYOND = auto()  # the sample's children that are in no bin
    EDGE = auto()  # children of a lower rank are kept
    IS_ROUGH = auto()  # whether the histogram was too coarse there to go on
    CHILDREN = auto()
    SWEPT_RECORDS = auto()
    END = 24


class Total(IntEnum):
    """A pass's, in longs. A summary has them behind its own, and then the nodes of a state, in words."""

    DROPPED = 0  # no dropped prefix cost less
    WORK = auto()  # in units of about 3 ns of a CPU thread
    STATES = auto()
    LONGEST_ROW = auto()
    OUTCOME = auto()  # these two only in a summary
    DEPTH = auto()
    PHASES = auto()  # that CPU threads have finished
    END = 8


class Outcome(IntEnum):
    RUNNING = 0
    FOUND = auto()
    EMPTY = auto()  # every prefix has met the cutoff
    FULL = auto()


class Phase(IntEnum):
    SAMPLE = 0
    EXTEND = auto()
    MERGE = auto()
    END = auto()


CONTROL_LONGS = Total.END + 2 * Shape.END + 2 * Tick.END
NONE = -1
NODE_BITS, NODE_MASK = 16, 0xFFFF
PARTNERS_EACH = 8
BINS = 2048
STATE_BITS = 26  # of a word of the table. The others hold a part of the key.
RECORD_WORDS = 4
WAITING = 256  # children that a warp collects, as longs in its scratch, before it writes them
UNIT_BITS = 21  # of a usual arc, in the ranks
TIE_MASK = 1023  # ranks get up to so much from the keys, which breaks ties
ALL_RANKS = (1 << 61) - 1
MIDDLE_RANK = 1 << 59  # the root's, so that none is negative
