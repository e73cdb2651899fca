"""The memory of the annealing search: its header fields, its records, and the sizes of its arrays.

An order is a doubly linked list with a `Record` for each job. Each record has a *label*, and the labels grow along the
order, so that one comparison tells which of two jobs comes first. Each colony has its counters, its order, and a copy
of its best order. Each ant has a *journal* with its own versions of the records that it has changed:

    | JournalHeader | StepHeader | Record | Record | ... | StepHeader | Record | ... | a word for each record |

Both headers take the space of one record. The last part lists the jobs of a segment during the turn, and what each
entry must claim during the merge. `merge` explains the claims, and `upkeep` explains the sublists.

A job's *scale* is about the cost of a good arc there, and serves as a local unit of cost. An arc's *excess* is how much
more it costs than the cheapest arc out of its tail. In this package, "job" means any node, including the two ends.
"""

from enum import IntEnum, auto

from ..._jit.integers import routine
from ..._jit.views import View, longs, words
from ..arcs import arc_arrays
from ..layout import Command, Field, array_in
from ..sizes import Dimensions, Sizes, Struct, ends, takes

NOWHERE = -1  # This stands for no job, such as the one after the last.
LAST_LABEL = (1 << 31) - 1
UNCLAIMED = (1 << 63) - 1
SCALE_BITS = 10  # Temperatures are measured in a job's scale, with this many binary places.
MOST_REMOVED = 64  # The jobs that one rebuild can remove.
MOST_QUEUED = 64  # The arc ends that can wait for the descent.
MOST_ENTRIES = 1 << 16  # A warp's index cannot point into a larger journal.
GPU_SLOT_BITS = 9
GPU_SLOTS = 1 << GPU_SLOT_BITS  # The size of a warp's index of its journal.


class AnnealingVariant(IntEnum):
    """The ants are compiled for each of these, so that a step pays only for what its problem has. They are bit sets."""

    MATRIX = 0
    POINTS = 1
    MODES = 2
    POINTS_WITH_MODES = 3
    FAMILIES = 4  # This occurs only with points, since a matrix includes the changeovers.
    POINTS_WITH_FAMILIES = 5
    POINTS_WITH_MODES_AND_FAMILIES = 7
    STACKED = 8  # This is a matrix with so few jobs that a warp's index can have a slot for each.


class Saving(IntEnum):
    """When a colony copies a new best order. That takes time for each job, so long orders are copied less often."""

    EACH_ROUND = 0
    EACH_ITERATION = 1
    EACH_STEP = 2  # An ant ends its turn rather than leave a new best order.


class AnnealingCommand(IntEnum):
    """What this search adds to a command."""

    # The cost of an order from the host, which replaces the costliest colony's if it is cheaper; or NO_COST.
    NEWCOMER_COST = Command.END.value


class AnnealingField(IntEnum):
    """What this search adds to a block's header. Probabilities and shares are in 256ths."""

    # The memory.
    ORDERS = Field.END.value
    SUBLISTS = auto()
    SUBLIST_BITS = auto()  # A sublist begins at each job whose number ends in this many zero bits.
    LABEL_SPACING = auto()  # The difference between neighbouring labels when they are spaced evenly.
    JOURNAL_WORDS = auto()  # The size of a journal without its last part.

    # The colonies.
    REPLACED = auto()  # The number of costliest colonies that take the cheapest ones' orders in each round.
    UNIT_SHARE = auto()  # The temperature's unit is this share of an arc's mean excess over its job's cheapest.
    LARGEST_EXCESS = auto()  # No arc adds more than this many scales to that mean.

    # An ant's turn. `memory.AntWork` has the unit of work.
    TURN_WORK = auto()  # An ant begins no step after this much work,
    TURN_LIMIT = auto()  # and cuts its last one short after this much.
    SAVING = auto()  # When a new best order is saved: see `Saving`.
    THRESHOLD_SHARE = auto()  # The share of a step's acceptance threshold that counts as a gain in the merge.

    # A step. A number in `range(256)` chooses its kind.
    KIND_BY_ITERATION = auto()  # Whether that number is the same for all steps of an iteration, instead of random.
    REBUILDS = auto()  # Below this, it is a rebuild.
    SWAPS = auto()  # Otherwise, below this, it is a swap. All others force a new arc.
    SAMPLES = auto()  # A *focused* step begins at the arc with the most excess, among those of this many random jobs.
    SWAP_LENGTH = auto()  # The most jobs in each segment of a swap.
    DESCENT_SLACK = auto()  # A descent follows a rebuild that misses its threshold by at most this many scales.
    STEP_WORK_LIMIT = auto()  # The work after which a step stops descending.
    USUAL_SEGMENT = auto()  # The most jobs that a move with an ordinary gain may take,
    LONGEST_SEGMENT = auto()  # and the most that any move may.
    MOST_LINKS = auto()  # A job with more rules than this on one side is *anchored*: others move around it.


class Record(Struct):
    """A job's place in an order, in words. The arc to the job at `record[side]` costs `record[OUT + side]`."""

    NEXT = takes(1)
    PREVIOUS = takes(1)
    OUT = takes(1)
    IN = takes(1)
    LABEL = takes(1)
    MODE = takes(1)
    # Only a journal has these two. In a colony's order they are one long, which is the job's claim.
    JOB = takes(1)
    OLDER = takes(1)  # What this entry's slot of the index held before.
    END = ends()


class JournalHeader(Struct):
    """The start of an ant's journal, in words."""

    USED = takes(1)  # The words that the journal uses, or 0 if the ant had no turn.
    STEPS = takes(1)  # The steps that the ant tried.
    PRIORITY = takes(2, align=2)  # All claims of the ant have this value. The lowest wins.


class StepHeader(Struct):
    """What comes before the entries of each step in a journal, in words."""

    STOP = takes(1)  # Where the entries end.
    THRESHOLD = takes(1)  # The largest rise in cost that annealing would have accepted.
    DELTA = takes(2, align=2)  # What the step adds to the order's cost.


class AnnealingCounter(Struct):
    """A colony's counters, in longs. They are padded so that colonies share no cache line."""

    ITERATION = takes(1)
    COST = takes(1)
    BEST_COST = takes(1)  # This is the saved best order's cost. A cheaper order is saved in the next iteration.
    BEST_ITERATION = takes(1)
    SEEN_COST = takes(1)  # The cost as this iteration's ants found it, or NO_COST if they were not to save the order.
    STEPS = takes(1)
    RANK = takes(1)  # The colony's rank by cost when the last round ended.
    UNIT = takes(1)  # The unit of the temperature.
    MEASURED_AT = takes(1)  # The cost when that unit was measured.
    END = ends(align=16)


class Sublist(Struct):
    """What `upkeep` measures about one part of an order, in words."""

    LABEL = takes(1)  # This is the label of its first job.
    LENGTH = takes(1)
    COST = takes(2, align=2)
    EXCESS = takes(2, align=2)  # How much more its arcs cost than their jobs' cheapest arcs, in the jobs' scales.
    END = ends()


class AntScratch(Struct):
    """An ant's scratch memory, in words. On a GPU this is shared memory."""

    QUEUE = takes(MOST_QUEUED)  # The arc ends that the descent has yet to examine.
    REMOVED = takes(MOST_REMOVED)  # The jobs that a rebuild has taken out of the order.
    INDEX = takes(GPU_SLOTS)  # The index of the journal. A direct one has a slot for each job instead.
    END = ends()


@routine
def order_words(n: int) -> int:
    """Return the size of a colony's order, with the copy of its best one, in whole cache lines."""
    return (Record.END + 2) * ((n + 7) & -8)


@routine
def order_of(block: View, colony: int) -> View:
    """Return a colony's records."""
    return words(array_in(block, AnnealingField.ORDERS), colony * order_words(block[Field.N]))


@routine
def best_of(order: View, n: int) -> View:
    """Return the copy of a colony's best order, which has a pair of (next job, mode) for each job."""
    return words(order, Record.END * n)


@routine
def claim_of(job: int) -> int:
    """Return the index of a job's claim among the longs of an order."""
    return (job * Record.END + Record.JOB) >> 1


@routine
def counters_of(block: View, colony: int) -> View:
    return longs(array_in(block, Field.COUNTERS), 2 * AnnealingCounter.END * colony)


@routine
def journal_of(block: View, number: int) -> View:
    return words(array_in(block, Field.ANT_MEMORY), number * block[Field.ANT_WORDS])


def sizes_of(size: Dimensions, has_points: bool, colonies: int, journal_entries: int) -> Sizes:
    """Return the memory of a block in which each ant's journal holds `journal_entries` records."""
    sublists = (size.n >> _sublist_bits(size.n)) + 1
    arrays: dict[int, int] = {
        Field.COUNTERS: 2 * AnnealingCounter.END * colonies,
        Field.MODES: size.n + 1,
        AnnealingField.ORDERS: colonies * order_words(size.n),
        AnnealingField.SUBLISTS: Sublist.END * colonies * sublists,
    }
    return Sizes(
        arrays | arc_arrays(size, has_points),
        ant_words=(Record.END + 1) * journal_entries,
        scratch_words=AntScratch.END,
        thread_words=AntScratch.INDEX + size.n,
    )


def layout_fields(size: Dimensions, journal_entries: int) -> dict[int, int]:
    """Return the header fields that describe a block of these sizes."""
    return {
        Field.N: size.n,
        Field.HAS_FAMILIES: size.changeovers > 0,
        AnnealingField.JOURNAL_WORDS: Record.END * journal_entries,
        AnnealingField.LABEL_SPACING: (LAST_LABEL - 1) // (size.n - 1),
        AnnealingField.SUBLIST_BITS: _sublist_bits(size.n),
    }


def _sublist_bits(n: int) -> int:
    """Make sublists about as long as they are many, since a lane walks one and then looks at all the others."""
    return max(n.bit_length() // 2 - 1, 1)
