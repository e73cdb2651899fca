"""The memory of the time window search: its header fields, its records and sizes, and an ant's views of them.

Times and loads are longs of one scale, so that an order's lateness can be the sum of both kinds of excess. A job that
would start late counts as starting at its deadline, so one late job does not make all that follow it late too.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word
from ..._jit.views import View, longs, words
from ..arcs import PORT_WORDS, arc_arrays, arc_cost, costs_in, length_between
from ..independent_ants import AntCounter, private_memory
from ..layout import Command, Field, array_in
from ..sections import SectionField, has_sections, section_arrays, section_for
from ..sizes import Dimensions, Sizes, Struct, ends, takes

NO_DEADLINE = 1 << 59
LATE_SCORE = 1 << 60  # A late order's score is this plus its lateness.
PACE_BITS = 12  # A pace has this many binary places.
COST_WEIGHT_BITS = 16  # A cost weight has this many binary places.
MAX_COST_WEIGHT = 1 << 26


class WindowsVariant(IntEnum):
    """The source of the arcs' costs and times. The ants are compiled separately for each."""

    MATRIX = 0
    POINTS = 1  # Costs and times are computed from coordinates or families.


class WindowsCommand(IntEnum):
    """What this search adds to a round's command."""

    MIN_COST_WEIGHT = Command.END.value  # If this is 0, the minimum follows the temperature instead.


class MoveKind(IntEnum):
    """The kinds of move. All but the last bring a job beside one of its candidates."""

    PAIR_RELOCATION = 0  # A partner in a precedence rule may come along.
    RELOCATION = auto()
    EXCHANGE = auto()
    SWAP = auto()
    REVERSAL = auto()
    SHIFT = auto()  # A segment moves past a few of its neighbours.


class WindowsField(IntEnum):
    """What this search adds to a block's header. Chances and fractions are in 256ths."""

    # These are the offsets of arrays.
    MOVE_KINDS = SectionField.END.value  # Each `MoveKind` fills a part of these 256 words that is equal to its chance.
    TIMES = auto()  # This is a matrix or, with points, the table into which the TRAVEL records point.
    TRAVEL = auto()  # With points, each node has a `NodeTravel`.
    PORTS = auto()  # These integer coordinates give the travel times.
    LIMITS = auto()  # Each node has a `NodeLimit`.

    # These describe the problem.
    HAS_LOADS = auto()
    HAS_DEADLINES = auto()  # Without any, the ants keep no times.
    HAS_RUNS = auto()  # This is set if jobs have families, which good orders keep in runs.
    TIME_BITS = auto()  # At a cost weight of 1, a unit of cost is worth 2**TIME_BITS units of time.
    TEMPERATURE_UNIT = auto()  # A temperature of 1 is this many units of cost.

    # These steer the search.
    DRAWS = auto()  # An ant draws this many moves in an iteration.
    PARTNER_TRIES = auto()  # A partner that comes along goes to the cheapest of this many cuts.
    ADOPTION_CHANCE = auto()  # With this chance, the worse ant of a pair adopts the other's order.
    WEIGHT_STEP = auto()  # The cost weight changes by this fraction in each iteration.
    MIN_COST_WEIGHT = auto()  # This is the minimum at a temperature of 1.
    PATIENCE = auto()  # An ant is stuck once this many iterations in a row have left its lateness unchanged.


class WindowsCounter(IntEnum):
    """The further counters of an ant or of the colony, in longs."""

    COST = AntCounter.END.value
    LATENESS = auto()
    COST_WEIGHT = auto()
    HAS_SCHEDULE = auto()  # This is 0 if the ant has been given an order, and has yet to compute its times.
    STUCK_ITERATIONS = auto()

    # The first replica of a section keeps these for all.
    WINNER = auto()  # This is the number of the ant whose result went into the shared order.
    FINISHED_REPLICAS = auto()  # CPU threads count the turns that have ended in this epoch.


class NodeLimit(Struct):
    """A node's time window and its limits on the load, in longs."""

    EARLIEST = takes(1)
    LATEST = takes(1)
    LOAD = takes(1)  # The job adds this to the load, which must then lie between the next two.
    MIN_LOAD = takes(1)
    MAX_LOAD = takes(1)
    END = ends()


class NodeTravel(Struct):
    """A node's part in the time between two starts, in longs. Only the variant with points has it."""

    ROW = takes(1)  # An arc's cell in the TIMES is the sum of its tail's row and its head's column.
    COLUMN = takes(1)
    DURATION = takes(1)
    PACE = takes(1)  # This is the time for a unit of length.
    END = ends()


class TimetableArray(Struct):
    """What the sections need to know of the shared order, in units of n words."""

    STARTS = takes(2)  # Each position has a time at which its job can start, with the slack spread over the order.
    LOADS = takes(2)
    POSITIONS = takes(1)  # It is indexed by job.
    END = ends()


class WindowsArray(Struct):
    """An ant's private arrays, in units of CAPACITY words. `WindowsAnt` explains them."""

    BEST = takes(1)  # It must come first, as `independent_ants` expects.
    POSITIONS = takes(1)
    JOBS = takes(1)
    SPARE = takes(1)
    STARTS = takes(2, align=2)
    LATEST_STARTS = takes(2, align=2)
    LOADS = takes(2, align=2)
    LATENESS = takes(2, align=2)
    END = ends()


def sizes_of(size: Dimensions, ants: int, capacity: int, leg_cells: int) -> Sizes:
    """Return the memory of a block. With points, `leg_cells` is the size of the table of times, and otherwise 0."""
    n = size.n
    has_points = leg_cells > 0
    arrays: dict[int, int] = {
        **section_arrays(n, ants),
        WindowsField.MOVE_KINDS: 256,
        SectionField.TIMETABLE: TimetableArray.END * n,
        WindowsField.LIMITS: 2 * NodeLimit.END * n,
        WindowsField.TRAVEL: 2 * NodeTravel.END * n if has_points else 0,
        WindowsField.PORTS: 2 * PORT_WORDS * n if has_points else 0,
        WindowsField.TIMES: 2 * (leg_cells if has_points else n * n),
    }
    return Sizes(arrays | arc_arrays(size, has_points), ant_words=WindowsArray.END * capacity)


class WindowsAnt(NamedTuple):
    """An ant's views of the problem and of its order, which is a section of the shared one or the whole.

    Its positions count from the start of the section. The arrays after `positions` are indexed by position.
    """

    block: View
    has_points: bool  # This is a constant of the entry point.
    has_section: bool
    nodes: int  # The whole problem has this many.
    first: int  # The section begins at this position of the shared order.
    n: int  # It has this many positions, with its two fixed ends.
    costs: View
    times: View  # An arc's time runs from the start of its tail to the start of its head.
    limits: View
    shared_positions: View
    positions: View  # This has each job's position, at its `index_of`.
    jobs: View
    best: View  # With a section, this is the latest punctual order instead.
    spare: View
    starts: View
    latest_starts: View  # A job may start this late without adding lateness to itself or to those after it.
    loads: View
    lateness: View


@routine
def ant_in(block: View, number: int, has_points: bool) -> WindowsAnt:
    """Return the views of the ant with this number, in the current epoch."""
    memory = private_memory(block, number)
    capacity = block[SectionField.CAPACITY]
    nodes = block[Field.N]
    first, last = section_for(block, number)
    return WindowsAnt(
        block=block,
        has_points=has_points,
        has_section=has_sections(block),
        nodes=nodes,
        first=first,
        n=last - first + 1,
        costs=array_in(block, Field.COSTS),
        times=longs(block, block[WindowsField.TIMES]),
        limits=longs(block, block[WindowsField.LIMITS]),
        shared_positions=words(block, block[SectionField.TIMETABLE] + nodes * TimetableArray.POSITIONS),
        positions=words(memory, capacity * WindowsArray.POSITIONS),
        jobs=words(memory, capacity * WindowsArray.JOBS),
        best=words(memory, capacity * WindowsArray.BEST),
        spare=words(memory, capacity * WindowsArray.SPARE),
        starts=longs(memory, capacity * WindowsArray.STARTS),
        latest_starts=longs(memory, capacity * WindowsArray.LATEST_STARTS),
        loads=longs(memory, capacity * WindowsArray.LOADS),
        lateness=longs(memory, capacity * WindowsArray.LATENESS),
    )


@routine
def timetable_array(block: View, which: int) -> View:
    """Return the STARTS or the LOADS of the shared order."""
    return longs(block, block[SectionField.TIMETABLE] + which * block[Field.N])


@routine
def index_of(ant: WindowsAnt, job: int) -> int:
    """Return the index of a job among the ant's own. It is not in `range(ant.n)` if the job is in another section."""
    if ant.has_section:
        return ant.shared_positions[job] - ant.first
    return job


@routine
def position_of(ant: WindowsAnt, job: int) -> int:
    """Return a job's position. A job of another section counts as being at the nearer end of this one."""
    return ant.positions[least(most(index_of(ant, job), 0), ant.n - 1)]


@routine
def has_loads(ant: WindowsAnt) -> bool:
    return ant.block[WindowsField.HAS_LOADS] != 0


@routine
def has_deadlines(ant: WindowsAnt) -> bool:
    return ant.block[WindowsField.HAS_DEADLINES] != 0


@routine
def cost(ant: WindowsAnt, tail: int, head: int) -> int:
    """Return the cost of the arc between two nodes."""
    if ant.has_points:
        return arc_cost(costs_in(ant.block, True, ant.block[Field.HAS_FAMILIES] != 0), tail, head)
    return ant.costs[tail * ant.nodes + head]


@routine
def time_between(ant: WindowsAnt, tail: int, head: int) -> int:
    """Return the time from the start of one node to the arrival at another."""
    if not ant.has_points:
        return ant.times[tail * ant.nodes + head]
    travel = longs(ant.block, ant.block[WindowsField.TRAVEL])
    row = word(travel[tail * NodeTravel.END + NodeTravel.ROW])
    column = word(travel[head * NodeTravel.END + NodeTravel.COLUMN])
    time = ant.times[row + column] + travel[tail * NodeTravel.END + NodeTravel.DURATION]
    pace = travel[tail * NodeTravel.END + NodeTravel.PACE]
    if pace != 0:
        length = length_between(ant.block, array_in(ant.block, WindowsField.PORTS), tail, head)
        time += (pace * length) >> PACE_BITS
    return time


@routine
def limit(ant: WindowsAnt, job: int, which: int) -> int:
    """Return one member of a job's `NodeLimit`."""
    return ant.limits[job * NodeLimit.END + which]


@routine
def score_of(total_cost: int, lateness: int) -> int:
    return lateness + long(LATE_SCORE) if lateness > 0 else total_cost
