"""An ant's view of the memory during its turn, with accessors for its candidates, rules, modes and work."""

from enum import IntEnum
from typing import NamedTuple

from ..._jit.integers import long, routine
from ..._jit.views import View, load_pair, longs, words
from ..._jit.warp import is_cpu
from ..arcs import NEIGHBOURS, ArcCosts, Side, costs_in, end_of
from ..layout import Field, array_in
from ..sizes import Struct, takes
from .layout import AnnealingField, AnnealingVariant, AntScratch

MAX_COST = 1 << 27  # No arc costs this much, unless it changes the group.


class AntState(Struct):
    """The variables of an ant's turn, in words. They fill its `registers`, and all lanes hold the same values."""

    DELTA = takes(2, align=2)  # What this step has added to the cost so far.
    USED = takes(1)  # The words of the journal that are in use.
    STEP_START = takes(1)  # Where this step's entries begin in the journal.
    WORK = takes(1)  # The work of this turn so far.
    QUEUED = takes(1)  # The arc ends in the descent's queue.
    FAILED = takes(1)  # Whether this step cannot be finished, and must be undone.
    PINNED = takes(1)  # The job whose outgoing arc the descent may not cut, or NOWHERE.


class AntWork(IntEnum):
    """The work that each operation counts as.

    The figures follow a GPU's modelled time, so that the ants of a launch finish their turns together.
    """

    STEP = 10
    QUERY = 2
    CANDIDATE = 2
    GAINING_CANDIDATE = 4  # This is on top of CANDIDATE.
    EXAMINATION = 2
    WALK = 2  # Each job of the walk adds 1.
    MOVE = 9
    STRING = 4
    INSERTION = 8
    MODE = 4  # This counts for each mode that an insertion tries.


class AnnealingAnt(NamedTuple):
    """The views that an ant uses most. Each takes scarce registers on a GPU, so others are read from the header."""

    block: View
    n: int
    has_modes: bool  # This is a constant of the entry point, so problems without modes pay nothing for them.
    has_direct_index: bool  # This is such a constant too. See `index`.
    costs: ArcCosts
    neighbours: View  # For each job and side, NEIGHBOURS pairs of (job, cost), with the cheapest first.
    link_start: View
    order: View  # The colony's records, which no ant changes during its turn.
    journal: View
    scratch: View  # An `AntScratch`.
    state: View  # An `AntState`.


class Partners(NamedTuple):
    """The jobs that share a direct rule with one job. They are numbered from 0, with its successors first."""

    successors_start: int  # Where its successors begin in `links_of`.
    predecessors_start: int
    successors: int
    total: int


@routine
def ant_in(block: View, order: View, journal: View, scratch: View, state: View, variant: int) -> AnnealingAnt:
    """Return the ant that works with these parts of a block."""
    costs = costs_in(block, (variant & AnnealingVariant.POINTS) != 0, (variant & AnnealingVariant.FAMILIES) != 0)
    return AnnealingAnt(
        block,
        block[Field.N],
        (variant & AnnealingVariant.MODES) != 0,
        is_cpu() | (variant == AnnealingVariant.STACKED),
        costs,
        array_in(block, Field.NEIGHBOURS),
        array_in(block, Field.LINK_START),
        order,
        journal,
        scratch,
        state,
    )


@routine
def queue_of(ant: AnnealingAnt) -> View:
    return words(ant.scratch, AntScratch.QUEUE)


@routine
def removed_jobs(ant: AnnealingAnt) -> View:
    return words(ant.scratch, AntScratch.REMOVED)


@routine
def index_of(ant: AnnealingAnt) -> View:
    return words(ant.scratch, AntScratch.INDEX)


@routine
def listed_jobs(ant: AnnealingAnt) -> View:
    """Return the jobs of the segment that `moves.list_segment` listed last."""
    return words(ant.journal, ant.block[AnnealingField.JOURNAL_WORDS])


@routine
def candidate(ant: AnnealingAnt, job: int, side: int, rank: int) -> tuple[int, int]:
    """Return the job at the other end of a job's candidate arc on one side, and the arc's cost."""
    candidates = words(ant.neighbours, end_of(job, side) * 2 * NEIGHBOURS)
    return load_pair(words(candidates, 2 * rank))


@routine
def reversible_jobs(ant: AnnealingAnt) -> int:
    return ant.block[Field.REVERSIBLE]


@routine
def links_of(ant: AnnealingAnt) -> View:
    return array_in(ant.block, Field.LINKS)


@routine
def rules_of(ant: AnnealingAnt, job: int, side: int) -> tuple[int, int]:
    """Return the start and stop, in `links_of`, of the jobs that direct rules keep on one side of this one."""
    bounds = words(ant.link_start, job + side * ant.n)
    return bounds[0], bounds[1]


@routine
def partners_of(ant: AnnealingAnt, job: int) -> Partners:
    successors_start, successors_stop = rules_of(ant, job, Side.AHEAD)
    predecessors_start, predecessors_stop = rules_of(ant, job, Side.BEHIND)
    successors = successors_stop - successors_start
    count = successors + predecessors_stop - predecessors_start
    return Partners(successors_start, predecessors_start, successors, count)


@routine
def partner_link(partners: Partners, k: int) -> int:
    """Return where the partner with this number is in `links_of`."""
    if k < partners.successors:
        return partners.successors_start + k
    return partners.predecessors_start + k - partners.successors


@routine
def modes_of(ant: AnnealingAnt, job: int) -> tuple[int, int]:
    """Return the start and stop of a job's modes."""
    if not ant.has_modes:
        return job, job + 1
    first_modes = array_in(ant.block, Field.MODES)
    return first_modes[job], first_modes[job + 1]


@routine
def step_delta(ant: AnnealingAnt) -> int:
    """Return what this step has added to the order's cost so far."""
    return longs(ant.state, AntState.DELTA)[0]


@routine
def add_delta(ant: AnnealingAnt, delta: int) -> None:
    longs(ant.state, AntState.DELTA)[0] += long(delta)


@routine
def add_work(ant: AnnealingAnt, work: int) -> None:
    ant.state[AntState.WORK] += work


@routine
def work_left(ant: AnnealingAnt) -> int:
    """Return the work that is left of this turn. Steps shrink to fit it, so that no ant keeps a launch waiting."""
    return ant.block[AnnealingField.TURN_LIMIT] - ant.state[AntState.WORK]
