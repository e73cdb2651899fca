"""The default search's memory.

An order is a linked list, with a `Record` for each job. Its labels grow along the order, so that "is a before b"
is one comparison. Each colony has a `Tally`, its order, and a copy of its best order.
"""

from enum import IntEnum
from typing import NamedTuple

from ..._jit.integers import long, routine
from ..._jit.views import View, longs, pair, words
from ..layout import Field, part
from .costs import Costs, costs_in
from .layout import NEIGHBOURS, AntScratch, GuidedField, Record, Tally, Variant, order_words

MAX_COST = 1 << 27
TEMPERATURE_BITS = 10  # a temperature counts in so many binary places of a job's scale
NOWHERE = -1
TAKEN = -2  # the NEXT of a job that an ant has taken out of the order
UNCLAIMED = (1 << 63) - 1


class Side(IntEnum):
    """The directions along an order. Most routines are written for AHEAD, and BEHIND is their mirror image."""

    AHEAD = 0
    BEHIND = 1


class JournalHeader(IntEnum):
    """The first record of an ant's journal."""

    USED = 0  # words; 0 if the ant had no turn
    STEPS = 1
    PRIORITY = 2  # a long
    WORK = 4  # this and the next are only for benchmarks
    APPLIED = 5  # the steps that the merge has let stand


class StepHeader(IntEnum):
    """The record before each kept step's entries in a journal."""

    STOP = 0  # where they end
    ALLOWANCE = 1  # the loss that annealing allowed it
    LOSS = 2  # a long: what the step adds to the order's cost


class State(IntEnum):
    """An ant's registers. All lanes hold the same values."""

    LOSS = 0  # a long: this step's so far
    USED = 2  # words of the journal
    BEGUN = 3  # where this step's entries begin
    WORK = 4
    QUEUED = 5
    FAILED = 6  # this step cannot be finished
    PINNED = 7  # the job whose outgoing arc the descent may not cut


class Work(IntEnum):
    """What things count as. The figures follow a GPU's modelled time, so that its ants finish their turns together."""

    STEP = 10
    QUERY = 2
    CANDIDATE = 2
    GAINING_CANDIDATE = 4  # on top of that
    EXAMINATION = 2
    WALK = 2  # and 1 for each job
    MOVE = 9
    STRING = 4
    INSERTION = 8
    MODE = 4  # for each one that an insertion tries


class Flips(IntEnum):
    """Which jobs cost the same when the order runs through them the other way."""

    NONE = 0
    ALL = 1
    SOME = 2


class Ant(NamedTuple):
    """What is here takes registers throughout, and a GPU has none to spare. The rest is read from the block."""

    block: View
    n: int
    has_modes: bool  # a constant of the entry point, so that problems without ways pay nothing for them
    costs: Costs
    neighbours: View  # pairs of (job, cost), cheapest first: NEIGHBOURS for each job and side
    link_start: View  # the jobs that must follow job j start at [j] of the links, those that must precede it at [n + j]
    order: View  # the colony's; no ant changes it
    journal: View  # the ant's versions of the records that it has changed
    scratch: View  # the descent's queue, the taken jobs, then the index of the journal
    state: View


@routine
def tally_of(block: View, colony: int) -> View:
    return longs(part(block, Field.TALLIES), 2 * Tally.END * colony)


@routine
def order_of(block: View, colony: int) -> View:
    return words(part(block, GuidedField.ORDERS), colony * order_words(block[Field.N]))


@routine
def journal_of(block: View, number: int) -> View:
    return words(part(block, Field.ANT_MEMORY), number * block[Field.ANT_WORDS])


@routine
def best_of(order: View, n: int) -> View:
    """Pairs of (next job, way)."""
    return words(order, Record.END * n)


@routine
def claim_of(job: int) -> int:
    """The index of a job's claim among an order's longs."""
    return (job * Record.END + Record.JOB) >> 1


@routine
def queue_of(ant: Ant) -> View:
    return ant.scratch


@routine
def taken_of(ant: Ant) -> View:
    return words(ant.scratch, AntScratch.TAKEN)


@routine
def index_of(ant: Ant) -> View:
    return words(ant.scratch, AntScratch.INDEX)


@routine
def stretch_of(ant: Ant) -> View:
    """The jobs of the last walk. They lie behind the journal."""
    return words(ant.journal, ant.block[GuidedField.JOURNAL_WORDS])


@routine
def candidates(ant: Ant, job: int, side: int) -> View:
    return words(ant.neighbours, end_of(job, side) * 2 * NEIGHBOURS)


@routine
def candidate(ant: Ant, job: int, side: int, k: int) -> tuple[int, int]:
    """The job's kth nearest on that side, and the arc's cost."""
    return pair(words(candidates(ant, job, side), 2 * k))


@routine
def flips_of(ant: Ant) -> int:
    return ant.block[Field.FLIPS]


@routine
def links_of(ant: Ant) -> View:
    return part(ant.block, Field.LINKS)


@routine
def rules_of(ant: Ant, job: int, side: int) -> tuple[int, int]:
    """The range of `links_of` with the jobs that must lie on that side of this one."""
    bounds = words(ant.link_start, job + side * ant.n)
    return bounds[0], bounds[1]


@routine
def opposite(side: int) -> int:
    return 1 - side


@routine
def end_of(job: int, side: int) -> int:
    """An *end* of an arc is a job and the side on which the arc lies, in one word."""
    return 2 * job + side


@routine
def job_and_side(end: int) -> tuple[int, int]:
    return end >> 1, end & 1


@routine
def step_loss(ant: Ant) -> int:
    return longs(ant.state, State.LOSS)[0]


@routine
def add_loss(ant: Ant, loss: int) -> None:
    longs(ant.state, State.LOSS)[0] += long(loss)


@routine
def ant_in(block: View, order: View, journal: View, scratch: View, state: View, variant: int) -> Ant:
    costs = costs_in(block, variant & Variant.POINTS != 0, variant & Variant.FAMILIES != 0)
    return Ant(
        block, block[Field.N], variant & Variant.MODES != 0, costs,
        part(block, Field.NEIGHBOURS), part(block, Field.LINK_START), order, journal, scratch, state,
    )  # fmt: skip
