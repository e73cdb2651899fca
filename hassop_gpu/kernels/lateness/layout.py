"""The memory of the lateness search: its header fields, its records and sizes, and an ant's views of them.

Times are words. A job's *penalty* is a sum of hinge functions, each of which charges a weight for every unit of time by
which the job is reached after a deadline. Penalties and the costs of arcs are longs of one unit. *Violations* are what
no saving makes up for: the time past a hard deadline, overloads, and forbidden arcs.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from ..._jit.integers import long, routine, word
from ..._jit.views import View, load_pair, longs, words
from ..arcs import PORT_WORDS, CostKind, length_between
from ..independent_ants import COUNTER_LONGS, AntCounter, private_memory
from ..layout import Command, Field, array_in
from ..sizes import Dimensions, Sizes, Struct, ends, takes

BAN_BITS = 2  # The lowest bits of a cost in the LEGS count the bans: the reasons for which the arc is forbidden.
BAN_VIOLATION = 1 << 34  # Each ban counts as a violation of this size.
LENGTH_BITS = 30  # The time and the cost of a unit of length have this many binary places.
INFEASIBLE_SCORE = 1 << 59  # The score of an order with violations is this plus their sum.


class LatenessVariant(IntEnum):
    """The features that the problem needs. The ants are compiled separately for each."""

    PLAIN = 0  # No job waits, each has one hinge, nothing can be violated, and the table has all legs.
    GENERAL = 1


class LatenessField(IntEnum):
    """What this search adds to a block's header. Chances are in 256ths."""

    # These are the offsets of arrays.
    JOBS = Field.END.value  # Each node has a `JobRecord`, and one more ends the last node's hinges.
    LEGS = auto()  # This is a table of (time, cost) pairs.
    HINGES = auto()  # Each hinge but a job's first is a (deadline, weight) pair here.
    LOAD_LIMITS = auto()  # Each node has a `LoadLimit`.
    PORTS = auto()  # With points, these are the coordinates of each node's exit and entry.
    FIRST_ORDER = auto()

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
    TOURNAMENT_SIZE = auto()  # An ant that enters a tournament is compared with this many others.


class LatenessCommand(IntEnum):
    """What this search adds to a round's command."""

    TOURNAMENT_CHANCE = Command.END.value  # Each ant enters a tournament with this chance in 256.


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


class OrderOrigin(IntEnum):
    """Where an ant's current order comes from, as its turn begins."""

    FIRST_ORDER = 0
    LAST_TURN = auto()
    OTHER_ANT = auto()


class LatenessArray(Struct):
    """An ant's private arrays, in units of `array_length` words. Those that take two units hold longs.

    They are indexed by position, unless their comment says otherwise. Those whose names end in BEFORE are prefix sums
    over all earlier positions.
    """

    BEST = takes(1)  # It must come first, as `independent_ants` expects.
    KEPT = takes(1)
    JOBS = takes(1)  # This is the current order.
    SPARE = takes(1)
    POSITIONS = takes(1)  # It is indexed by job.
    IS_QUEUED = takes(1)  # It is indexed by job.
    QUEUE = takes(1)  # This is a ring buffer of the jobs that are to be scanned.
    ROWS = takes(1)  # These three are copies from the jobs' records, which save the inner loops a look-up.
    COLUMNS = takes(1)
    WEIGHTS = takes(1)
    ARRIVALS = takes(1)
    FINISHES = takes(1)
    OVERDUE = takes(1)  # This is the arrival less the first deadline.
    LEG_TIMES = takes(1)  # This and the ARC_COSTS are those of the arc into the position.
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


def sizes_of(size: Dimensions, ants: int, leg_cells: int, hinges: int, has_points: bool) -> Sizes:
    """Return the memory of a block whose table of legs has `leg_cells` cells."""
    n = size.n
    arrays: dict[int, int] = {
        Field.COUNTERS: 2 * COUNTER_LONGS * ants,
        Field.LINK_START: 2 * n + 1,
        Field.LINKS: size.links,
        LatenessField.FIRST_ORDER: n,
        LatenessField.JOBS: JobRecord.END * (n + 1),
        LatenessField.HINGES: 2 * hinges,
        LatenessField.LOAD_LIMITS: 2 * LoadLimit.END * n,
        LatenessField.PORTS: 2 * PORT_WORDS * n if has_points else 0,
        LatenessField.LEGS: 2 * leg_cells,
    }
    return Sizes(arrays, ant_words=LatenessArray.END * array_length(n))


class LatenessAnt(NamedTuple):
    """An ant's views of the problem and of its memory. A view of each of its arrays would take too many registers."""

    block: View
    is_general: bool  # This is a constant of the entry point.
    n: int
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
    """Return the views of the ant with this number."""
    n = block[Field.N]
    legs = array_in(block, LatenessField.LEGS)
    cost_shift = block[LatenessField.COST_SHIFT]
    return LatenessAnt(block, is_general, n, legs, cost_shift, private_memory(block, number), array_length(n))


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
    return record_of(ant, job_at(ant, position))[JobRecord.FAMILY]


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
