"""The default search's memory.

An order is a linked list, with a `Record` record for each job. Its labels grow along the order, so that "is a before b"
is one comparison. The mailbox holds, for each colony, its `Tally`, its order, and a copy of its best order.
"""

from enum import IntEnum
from typing import NamedTuple

from ..integers import routine
from ..layout import MAIL_WORDS, Field, part
from ..views import View, longs, words

NEIGHBOURS = 16  # candidate arcs out of each job, and as many into it
MAX_COLONIES = 32  # each has one bit of an arc's pheromone
MAX_COST = 1 << 27
LAST_LABEL = (1 << 31) - 1
NOWHERE = -1
TAKEN = -2  # the NEXT of a job that an ant has taken out of the order
MOST_TAKEN = 64
MOST_QUEUED = 64
GPU_SLOTS = 512  # of an ant's index; a CPU thread has one for each job
UNCLAIMED = (1 << 63) - 1


class Record(IntEnum):
    """A job's record. Side 0 looks forward and 1 back: the arc to `record[side]` costs `record[OUT + side]`."""

    NEXT = 0
    PREVIOUS = 1
    OUT = 2
    IN = 3
    LABEL = 4
    WAY = 5
    JOB = 6  # in a journal. In a colony's order, the last two words are the job's claim.
    OLDER = 7  # the entry that this one hides in its slot of the index
    END = 8


class Tally(IntEnum):
    """A colony's counts, of 64 bits each."""

    ITERATION = 0
    COST = 1
    BEST_COST = 2  # of the copy. The order itself may be cheaper, until the next iteration's ants have copied it.
    BEST_ITERATION = 3
    SEEN_COST = 4  # the cost as this iteration's ants found it
    STEPS = 5
    RANK = 6  # by cost, among the colonies, when the round began
    END = 8


class JournalHeader(IntEnum):
    """The first record of an ant's journal."""

    USED = 0  # words; 0 if the ant had no turn
    STEPS = 1
    PRIORITY = 2  # a long


class StepHeader(IntEnum):
    """The record before each kept step's entries in a journal."""

    STOP = 0  # where they end
    LOSS = 2  # a long: what the step adds to the order's cost


class State(IntEnum):
    """An ant's registers. All lanes hold the same values."""

    LOSS = 0  # a long: this step's so far
    USED = 2  # words of the journal
    BEGUN = 3  # where this step's entries begin
    WORK = 4  # in units of about 30 ns of a CPU
    QUEUED = 5
    FAILED = 6  # this step cannot be finished
    PINNED = 7  # the job whose outgoing arc the descent may not cut


class Kind(IntEnum):
    """How costs are found."""

    MATRIX = 0
    STRAIGHT = 1
    ALONG_AXES = 2
    LONGEST_AXIS = 3


class Flips(IntEnum):
    """Which jobs cost the same when the order runs through them the other way."""

    NONE = 0
    ALL = 1
    SOME = 2


class Ant(NamedTuple):
    block: View
    n: int
    kind: int
    has_ways: bool  # a constant of the entry point, so that problems without ways pay nothing for them
    costs: View
    neighbours: View  # pairs of (job, cost), cheapest first: NEIGHBOURS for each job and side
    link_start: View  # the jobs that must follow job j start at [j] of `links`, those that must precede it at [n + j]
    links: View
    order: View  # the colony's; no ant changes it
    journal: View  # the ant's versions of the records that it has changed
    scratch: View  # the descent's queue, the taken jobs, then the index of the journal
    state: View


@routine
def colony_words(n: int) -> int:
    return 2 * Tally.END + (Record.END + 2) * ((n + 7) & -8)


@routine
def tally_of(block: View, mailbox: View, colony: int) -> View:
    return longs(mailbox, MAIL_WORDS + colony * colony_words(block[Field.N]))


@routine
def order_of(block: View, mailbox: View, colony: int) -> View:
    return words(mailbox, MAIL_WORDS + colony * colony_words(block[Field.N]) + 2 * Tally.END)


@routine
def best_of(order: View, n: int) -> View:
    """Pairs of (next job, way)."""
    return words(order, Record.END * n)


@routine
def claim_of(job: int) -> int:
    """Its index among an order's longs."""
    return (job * Record.END + Record.JOB) >> 1


@routine
def queue_of(ant: Ant) -> View:
    return ant.scratch


@routine
def taken_of(ant: Ant) -> View:
    return words(ant.scratch, MOST_QUEUED)


@routine
def index_of(ant: Ant) -> View:
    return words(ant.scratch, MOST_QUEUED + MOST_TAKEN)


@routine
def stretch_of(ant: Ant) -> View:
    """The jobs of the last walk. They lie behind the journal."""
    return words(ant.journal, ant.block[Field.JOURNAL_WORDS])


@routine
def candidates(ant: Ant, job: int, side: int) -> View:
    return words(ant.neighbours, (2 * job + side) * 2 * NEIGHBOURS)


@routine
def ant_in(block: View, order: View, journal: View, scratch: View, own: View, has_ways: bool) -> Ant:
    return Ant(
        block, block[Field.N], block[Field.KIND], has_ways, part(block, Field.COSTS), part(block, Field.NEIGHBOURS),
        part(block, Field.LINK_START), part(block, Field.LINKS), order, journal, scratch, own,
    )  # fmt: skip
