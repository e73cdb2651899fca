"""The memory of the lateness search: its header fields, its records and sizes, and an ant's views of them.

Times are words. A job's *penalty* is a sum of hinge functions, each of which charges a weight for every unit of time by
which the job is reached after a deadline. Penalties and the costs of arcs are longs of one unit. *Violations* are what
no saving makes up for: the time past a hard deadline, overloads, and forbidden arcs.

With sections, each ant has two further nodes, its *stand-ins*. They replace the jobs at the ends of its section, and
stand for all that comes before and after it.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word
from ..._jit.views import View, load_pair, longs, words
from ..arcs import PORT_WORDS, CostKind, length_between
from ..independent_ants import AntCounter, private_memory
from ..layout import Command, Field, array_in
from ..sections import SectionField, has_sections, section_arrays, section_for
from ..sizes import Dimensions, Sizes, Struct, ends, takes

BAN_BITS = 2  # The lowest bits of a cost in the LEGS count the bans: the reasons for which the arc is forbidden.
BAN_VIOLATION = 1 << 34  # Each ban counts as a violation of this size.
LENGTH_BITS = 30  # The time and the cost of a unit of length have this many binary places.
INFEASIBLE_SCORE = 1 << 59  # The score of an order with violations is this plus their sum.
NEVER = 1 << 29  # No order ends as late as half of this.
START_FAMILY = -1
END_FAMILY = -2
TAIL_HINGES = 5  # The stand-in at the end of a section has this many further hinges.


class LatenessVariant(IntEnum):
    """The features that the problem needs. The ants are compiled separately for each."""

    PLAIN = 0  # No job waits, each has one hinge, nothing can be violated, and the table has all legs.
    GENERAL = 1


class LatenessField(IntEnum):
    """What this search adds to a block's header. Chances are in 256ths."""

    # These are the offsets of arrays.
    JOBS = SectionField.END.value  # Each node and stand-in has a `JobRecord`, and one more ends the last one's hinges.
    LEGS = auto()  # This is a table of (time, cost) pairs.
    HINGES = auto()  # Each hinge but a job's first is a (deadline, weight) pair here.
    LOAD_LIMITS = auto()  # Each node has a `LoadLimit`.
    PORTS = auto()  # With points, these are the coordinates of each node's exit and entry.

    # These describe the problem.
    COST_SHIFT = auto()  # Shifting a leg's cost up by this many bits gives it the unit of the penalties.
    TIME_PER_LENGTH = auto()  # This and the next are 0 without points.
    COST_PER_LENGTH = auto()
    NEEDED_BANS = auto()  # A change of group counts as a ban, and every order makes this many.
    HAS_RUNS = auto()  # This is set if arcs only cost a change of family, so that moves should keep runs whole.

    # These steer the search.
    SEGMENTS = auto()  # A scan tries to move this many segments, each a job or a run longer than the last.
    REACH = auto()  # It moves them by up to this many positions.
    SCANS = auto()  # An ant makes this many scans in a turn.
    PERTURBATIONS = auto()  # A step begins with up to this many random moves.
    PERTURBATION_REACH = auto()  # Their segments have up to this many jobs.
    RUN_CHANCE = auto()  # With this chance, a random move takes a run, or a part of one, instead.
    RUN_REACH = auto()  # That passes up to this many runs.


class LatenessCommand(IntEnum):
    """What this search adds to a round's command."""

    TOURNAMENT_CHANCE = Command.END.value  # Each ant enters a tournament with this chance in 256.
    TOURNAMENT_SIZE = auto()  # It is then compared with this many others,
    ISLAND_SIZE = auto()  # which are among the same this many consecutive ants.


class JobRecord(Struct):
    """What the ants know of a node, in words."""

    ROW = takes(1)  # An arc's offset in the LEGS is the sum of its tail's row and its head's column.
    COLUMN = takes(1)
    DURATION = takes(1)  # For the first node, this is the time at which it is done.
    FAMILY = takes(1)
    DEADLINE = takes(1)  # This and the next are the first hinge.
    WEIGHT = takes(1)
    EARLIEST = takes(1)
    LATEST = takes(1)  # This is the hard deadline.
    DEADLINES = takes(1)  # Missing it counts this many times: once, except for a stand-in.
    GROUP = takes(1)  # This is the family with which the job must stay together, or -1.
    MORE_HINGES = takes(1)  # The other hinges lie from this index up to the next node's.
    END = ends(align=4)


class LoadLimit(Struct):
    """What a node adds to the load, and the range in which the load must then be, in longs."""

    LOAD = takes(1)
    MIN_LOAD = takes(1)
    MAX_LOAD = takes(1)
    END = ends()


class LatenessCounter(IntEnum):
    """An ant's further counters, in longs. Each of its steps counts as a solution."""

    KEPT_SCORE = AntCounter.END.value  # This is the score of the order from which its steps begin.
    MEDIAN_WORSENING = auto()  # This running median of what its failed steps add is the unit of the temperature.
    ADOPTED_MEDIAN = auto()  # This is the median of the ant whose order it is about to adopt.
    MAX_DETOUR = auto()  # Scans skip moves that add more travel time. It is a little more than recent moves added.
    ORIGIN = auto()
    QUEUE_START = auto()
    QUEUE_LENGTH = auto()
    NEEDED_BANS = auto()  # Every order of the ant's jobs has this many.
    WINNER = auto()  # The first replica of a section holds the number of the one with the best result.


class OrderOrigin(IntEnum):
    """Where an ant's current order comes from, as its turn begins."""

    FIRST_ORDER = 0
    LAST_TURN = auto()
    OTHER_ANT = auto()
    SECTION = auto()


class TimetableArray(Struct):
    """What the sections need to know of the shared order, in units of `array_length` words for all nodes."""

    LOADS = takes(2)
    ARRIVALS = takes(1)
    FINISHES = takes(1)
    WAITING = takes(1)  # This is the sum of the waiting times before the position.
    NEEDS_SCAN = takes(1)  # This and the next are indexed by job.
    POSITIONS = takes(1)
    END = ends()


class ListedMove(Struct):
    """A move that a scan has yet to simulate, in words. A list of them follows an ant's arrays."""

    BOUND = takes(2, align=2)  # This long is a lower bound on its delta.
    CUTS = takes(4)
    END = ends(align=2)


class LatenessArray(Struct):
    """An ant's private arrays, in units of `array_length` words. Those that take two units hold longs.

    They are indexed by position, unless their comment says otherwise. Those whose names end in BEFORE are prefix sums
    over all earlier positions.
    """

    BEST = takes(1)  # It must come first, as `independent_ants` expects.
    KEPT = takes(1)
    JOBS = takes(1)  # This is the current order.
    SPARE = takes(1)
    POSITIONS = takes(1)  # This and the next have an item for each job, at its `index_of`.
    IS_QUEUED = takes(1)
    QUEUE = takes(1)  # This is a ring buffer of the indices of the jobs that are to be scanned.
    FAMILIES = takes(1)  # These four are copies from the jobs' records, which save the inner loops a look-up.
    ROWS = takes(1)
    COLUMNS = takes(1)
    WEIGHTS = takes(1)
    ARRIVALS = takes(1)
    FINISHES = takes(1)
    OVERDUE = takes(1)  # This is the arrival less the first deadline.
    LEG_TIMES = takes(1)  # This, the BANS and the ARC_COSTS are those of the arc into the position.
    BANS = takes(1)
    RUN_STARTS = takes(1)
    RUN_STOPS = takes(1)
    LATE_WEIGHT_BEFORE = takes(1)  # It sums the weights of the hinges whose deadlines have passed.
    WAITING_BEFORE = takes(1)
    MISSED_BEFORE = takes(1)  # It counts the hard deadlines that are missed.
    LOADS = takes(2)
    ARC_COSTS = takes(2)
    PENALTIES_BEFORE = takes(2)
    VIOLATIONS_BEFORE = takes(2)
    OVERLOADS_BEFORE = takes(2)
    END = ends()


@routine
def array_length(n: int) -> int:
    """Return the items in each of an ant's arrays: enough for a prefix sum, and even, so that longs are aligned."""
    return (n + 2) & -2


class LatenessSizes(NamedTuple):
    """What the memory depends on, apart from the problem's `Dimensions`."""

    ants: int
    stand_ins: int
    capacity: int
    listed_moves: int  # A scan tries at most this many moves.
    leg_cells: int
    hinges: int
    has_points: bool


def sizes_of(size: Dimensions, more: LatenessSizes) -> Sizes:
    """Return the memory of a block."""
    n = size.n
    nodes = n + more.stand_ins
    arrays: dict[int, int] = {
        **section_arrays(n, more.ants),
        SectionField.TIMETABLE: TimetableArray.END * array_length(n) + more.stand_ins,
        Field.LINK_START: 2 * n + 1,
        Field.LINKS: size.links,
        LatenessField.JOBS: JobRecord.END * (nodes + 1),
        LatenessField.HINGES: 2 * more.hinges + TAIL_HINGES * more.stand_ins,
        LatenessField.LOAD_LIMITS: 2 * LoadLimit.END * nodes,
        LatenessField.PORTS: 2 * PORT_WORDS * nodes if more.has_points else 0,
        LatenessField.LEGS: 2 * more.leg_cells,
    }
    return Sizes(arrays, ant_words=LatenessArray.END * array_length(more.capacity) + ListedMove.END * more.listed_moves)


class LatenessAnt(NamedTuple):
    """An ant's views of the problem and of its memory. A view of each of its arrays would take too many registers."""

    block: View
    is_general: bool  # This is a constant of the entry point.
    first: int  # Its section begins at this position of the shared order, from which its own positions count.
    n: int  # The section has this many positions, with its two fixed ends.
    legs: View
    cost_shift: int
    memory: View
    array_length: int


class LegValues(NamedTuple):
    """What it takes to go from one job to another."""

    time: int
    cost: int
    bans: int


@routine
def ant_in(block: View, number: int, is_general: bool) -> LatenessAnt:
    """Return the views of the ant with this number, in the current epoch."""
    first, last = section_for(block, number)
    return LatenessAnt(
        block=block,
        is_general=is_general,
        first=first,
        n=last - first + 1,
        legs=array_in(block, LatenessField.LEGS),
        cost_shift=block[LatenessField.COST_SHIFT],
        memory=private_memory(block, number),
        array_length=array_length(block[SectionField.CAPACITY]),
    )


@routine
def timetable_array(block: View, name: int) -> View:
    return words(block, block[SectionField.TIMETABLE] + name * array_length(block[Field.N]))


@routine
def index_of(ant: LatenessAnt, job: int) -> int:
    """Return the index of a job among the ant's own. A job of another section gets that of the nearer end."""
    if not has_sections(ant.block):
        return job
    return least(most(timetable_array(ant.block, TimetableArray.POSITIONS)[job] - ant.first, 0), ant.n - 1)


@routine
def array(ant: LatenessAnt, name: int) -> View:
    return words(ant.memory, name * ant.array_length)


@routine
def long_array(ant: LatenessAnt, name: int) -> View:
    return longs(ant.memory, name * ant.array_length)


@routine
def range_sum(ant: LatenessAnt, name: int, start: int, stop: int) -> int:
    """Return the sum over a range of positions, from an array of prefix sums."""
    return array(ant, name)[stop] - array(ant, name)[start]


@routine
def long_range_sum(ant: LatenessAnt, name: int, start: int, stop: int) -> int:
    return long_array(ant, name)[stop] - long_array(ant, name)[start]


@routine
def job_at(ant: LatenessAnt, position: int) -> int:
    return array(ant, LatenessArray.JOBS)[position]


@routine
def record_of(ant: LatenessAnt, job: int) -> View:
    return words(array_in(ant.block, LatenessField.JOBS), job * JobRecord.END)


@routine
def family_at(ant: LatenessAnt, position: int) -> int:
    return array(ant, LatenessArray.FAMILIES)[position]


@routine
def load_limits_of(ant: LatenessAnt, job: int) -> View:
    return longs(ant.block, ant.block[LatenessField.LOAD_LIMITS] + job * LoadLimit.END * 2)


@routine
def leg_between(ant: LatenessAnt, tail: int, head: int) -> LegValues:
    """Return the leg from the job at one position to the job at another."""
    time, packed_cost = load_pair(
        words(ant.legs, array(ant, LatenessArray.ROWS)[tail] + array(ant, LatenessArray.COLUMNS)[head])
    )
    cost = long(packed_cost >> BAN_BITS)
    if not ant.is_general:
        return LegValues(time, cost << ant.cost_shift, word(0))
    if ant.block[Field.COST_KIND] != CostKind.MATRIX:
        ports = array_in(ant.block, LatenessField.PORTS)
        length = long(length_between(ant.block, ports, job_at(ant, tail), job_at(ant, head)))
        round_up = (1 << LENGTH_BITS) - 1
        time += word((length * ant.block[LatenessField.TIME_PER_LENGTH] + round_up) >> LENGTH_BITS)
        cost += (length * ant.block[LatenessField.COST_PER_LENGTH]) >> LENGTH_BITS
    return LegValues(time, cost << ant.cost_shift, packed_cost & ((1 << BAN_BITS) - 1))
