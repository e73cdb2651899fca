"""The memory of the annealing search: its header fields, its records, and the sizes of its arrays.

An order is a doubly linked list with a `Record` for each job. Each record has a label, and the labels grow along the
order, so that one comparison tells which of two jobs comes first. Each colony has a `Tally`, its order, and a copy of
its best order. Each ant has a journal with its own versions of the records that it has changed.
"""

from enum import IntEnum, auto

from ..._jit.integers import routine
from ..layout import Command, Field
from ..sizes import Dimensions, Sizes, Struct, ends, takes
from .costs import PORT_WORDS

NEIGHBOURS = 16  # Each job has this many candidate arcs out of it, and as many into it.
LAST_LABEL = (1 << 31) - 1
MOST_TAKEN = 64
MOST_QUEUED = 64
GPU_SLOT_BITS = 9
GPU_SLOTS = 1 << GPU_SLOT_BITS  # The size of a warp's index of its journal.


class Variant(IntEnum):
    """The ants are compiled apart for each of these, so that a step pays only for what its problem has."""

    MATRIX = 0
    POINTS = 1
    MODES = 2
    POINTS_WITH_MODES = 3
    FAMILIES = 4  # only with points: a matrix has the changeovers in it
    POINTS_WITH_FAMILIES = 5
    POINTS_WITH_MODES_AND_FAMILIES = 7


class GuidedCommand(IntEnum):
    NEWCOMER_COST = Command.END.value  # of one order that replaces the costliest colony's if it is cheaper, or NO_COST


class GuidedField(IntEnum):
    """Chances and shares are in 256ths."""

    ORDERS = Field.END.value
    SEGMENTS = auto()
    SEGMENT_BITS = auto()
    SPACING = auto()  # of even labels
    JOURNAL_WORDS = auto()
    MOST_LINKS = auto()  # a job with more rules on one side is *anchored*: others move around it
    REPLACED = auto()  # the costliest colonies that go on from the cheapest ones' orders in each round
    UNIT_SHARE = auto()  # of the mean excess: the temperature's unit
    LARGEST_EXCESS = auto()  # in scales: no arc adds more to the temperature's unit
    TURN_WORK = auto()  # an ant starts no step after so much
    TURN_LIMIT = auto()  # and cuts its last one short here
    EFFORT = auto()  # the work after which a step stops descending
    REACH = auto()  # the jobs in the longest stretch that an ordinary gain moves
    LONGEST = auto()  # and that any gain does
    REBUILDS = auto()  # a step's die chooses a rebuild below this,
    SWAPS = auto()  # else a swap below this, and else a new arc
    SAMPLES = auto()  # the jobs that a focused step compares
    SWAP_REACH = auto()
    DESCENT_SLACK = auto()  # a rebuild is followed by a descent if it misses acceptance by at most so many scales
    ALLOWANCE_SHARE = auto()  # of the loss that annealing allowed a step: the part that counts as a gain in the merge
    GUARDS_BEST = auto()  # whether an ant ends its turn to keep a new best order


class Record(Struct):
    """A job's place in an order, in words. The arc to the job at `record[side]` costs `record[OUT + side]`."""

    NEXT = takes(1)
    PREVIOUS = takes(1)
    OUT = takes(1)
    IN = takes(1)
    LABEL = takes(1)
    MODE = takes(1)
    # Only a journal has these two. In a colony's order, they are one long, which is the job's claim.
    JOB = takes(1)
    OLDER = takes(1)  # What this entry's slot of the index held before.
    END = ends()


class Tally(Struct):
    """A colony's counters, in longs. They are padded so that colonies share no cache line."""

    ITERATION = takes(1)
    COST = takes(1)
    BEST_COST = takes(1)  # The copy's. The order may be cheaper, until the next iteration's ants have copied it.
    BEST_ITERATION = takes(1)
    SEEN_COST = takes(1)  # The cost as this iteration's ants found it.
    STEPS = takes(1)
    RANK = takes(1)  # The colony's rank by cost when the last round ended.
    UNIT = takes(1)  # The unit of the temperature.
    MEASURED_AT = takes(1)  # The cost when that unit was measured.
    END = ends(align=16)


class Segment(Struct):
    """The measurements of a part of an order, in words. See `upkeep`."""

    LABEL = takes(1)  # That of its first job.
    LENGTH = takes(1)
    COST = takes(2, align=2)
    EXCESS = takes(2, align=2)  # How much more its arcs cost than their jobs' cheapest arcs, in the jobs' scales.
    END = ends()


class AntScratch(Struct):
    """An ant's scratch memory, in words. On a GPU this is shared memory."""

    QUEUE = takes(MOST_QUEUED)  # The arc ends that the descent has yet to examine.
    TAKEN = takes(MOST_TAKEN)  # The jobs that a rebuild has taken out of the order.
    INDEX = takes(GPU_SLOTS)  # The index of the journal. A CPU thread has a slot for each job instead.
    END = ends()


@routine
def order_words(n: int) -> int:
    """Return the size of a colony's order, with the (next job, mode) pairs of its best one, in whole cache lines."""
    return (Record.END + 2) * ((n + 7) & -8)


def arc_arrays(size: Dimensions, has_points: bool) -> dict[int, int]:
    """Return the sizes of the arrays with the costs, candidate arcs and rules. The time windows search has them too."""
    has_families = size.changeovers > 0
    return {
        Field.FAMILIES: 4 * size.slots if has_families else 0,
        Field.CHANGEOVERS: size.changeovers,
        Field.LINK_START: 2 * size.n + 1,
        Field.LINKS: size.links,
        Field.SCALES: size.n,
        Field.MIRRORS: size.slots,
        Field.NEIGHBOURS: 4 * size.n * NEIGHBOURS,
        Field.COSTS: size.slots * (2 * PORT_WORDS if has_points else size.slots),
    }


def sizes_of(size: Dimensions, has_points: bool, colonies: int, journal_entries: int) -> Sizes:
    """Return the memory of a block. Behind each ant's journal is a word for each entry, to list the jobs of a walk."""
    segments = (size.n >> _segment_bits(size.n)) + 1
    arrays: dict[int, int] = {
        Field.TALLIES: 2 * Tally.END * colonies,
        Field.MODES: size.n + 1,
        GuidedField.ORDERS: colonies * order_words(size.n),
        GuidedField.SEGMENTS: Segment.END * colonies * segments,
    }
    return Sizes(
        arrays | arc_arrays(size, has_points),
        ant_words=(Record.END + 1) * journal_entries,
        scratch_words=AntScratch.END,
        thread_words=AntScratch.INDEX + size.n,
    )


def layout_fields(size: Dimensions, journal_entries: int) -> dict[int, int]:
    """Return the header fields that describe a block with these sizes."""
    return {
        Field.N: size.n,
        Field.HAS_FAMILIES: size.changeovers > 0,
        GuidedField.JOURNAL_WORDS: Record.END * journal_entries,
        GuidedField.SPACING: (LAST_LABEL - 1) // (size.n - 1),
        GuidedField.SEGMENT_BITS: _segment_bits(size.n),
    }


def _segment_bits(n: int) -> int:
    """Make segments about as long as they are many, since a lane walks one and then looks at all the others."""
    return max(n.bit_length() // 2 - 1, 1)
