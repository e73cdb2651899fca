"""The memory of the time window search: its header fields, its records and sizes, and an ant's views of them.

Times and loads are longs of one scale, so that an order's lateness can be the sum of both kinds of excess. A job that
would start late counts as starting at its deadline, so one late job does not make all that follow it late too.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from ..._jit.integers import long, routine, word
from ..._jit.views import View, longs, words
from ..arcs import PORT_WORDS, arc_arrays, arc_cost, costs_in, length_between
from ..independent_ants import COUNTER_LONGS, AntCounter, private_memory
from ..layout import Command, Field, array_in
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


class WindowsField(IntEnum):
    """What this search adds to a block's header. Chances and fractions are in 256ths."""

    # These are the offsets of arrays.
    FIRST_ORDER = Field.END.value
    TIMES = auto()  # This is a matrix or, with points, the table into which the TRAVEL records point.
    TRAVEL = auto()  # With points, each node has a `NodeTravel`.
    PORTS = auto()  # These integer coordinates give the travel times.
    LIMITS = auto()  # Each node has a `NodeLimit`.

    # These describe the problem.
    HAS_LOADS = auto()
    HAS_RUNS = auto()  # This is set if jobs have families, which good orders keep in runs.
    TIME_BITS = auto()  # At a cost weight of 1, a unit of cost is worth 2**TIME_BITS units of time.
    TEMPERATURE_UNIT = auto()  # A temperature of 1 is this many units of cost.

    # These steer the search.
    DRAWS = auto()  # An ant draws this many moves in a turn.
    ADOPTION_CHANCE = auto()  # With this chance, the worse ant of a pair adopts the other's order.
    WEIGHT_STEP = auto()  # The cost weight changes by this fraction in each turn.
    MIN_COST_WEIGHT = auto()  # This is the minimum at a temperature of 1.
    PATIENCE = auto()  # An ant is stuck once this many turns in a row have left its lateness unchanged.

    # A number below 256 is drawn for each move, and the first of these that is above it gives the kind of move. If
    # none is, a segment moves past a few of its neighbours.
    PAIR_RELOCATIONS = auto()
    RELOCATIONS = auto()
    EXCHANGES = auto()
    SWAPS = auto()
    REVERSALS = auto()


class WindowsCounter(IntEnum):
    """An ant's further counters, in longs."""

    COST = AntCounter.END.value
    LATENESS = auto()
    COST_WEIGHT = auto()
    HAS_SCHEDULE = auto()  # This is 0 if the ant has been given an order, and has yet to compute its times.
    STUCK_TURNS = auto()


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


class WindowsArray(Struct):
    """An ant's private arrays, in units of n words. `WindowsAnt` explains them."""

    BEST = takes(1)  # It must come first, as `independent_ants` expects.
    POSITIONS = takes(1)
    JOBS = takes(1)
    SPARE = takes(1)
    STARTS = takes(2, align=2)
    LATEST_STARTS = takes(2, align=2)
    LOADS = takes(2, align=2)
    LATENESS = takes(2, align=2)
    END = ends()


def sizes_of(size: Dimensions, ants: int, leg_cells: int) -> Sizes:
    """Return the memory of a block. With points, `leg_cells` is the size of the table of times, and otherwise 0."""
    n = size.n
    has_points = leg_cells > 0
    arrays: dict[int, int] = {
        Field.COUNTERS: 2 * COUNTER_LONGS * ants,
        WindowsField.FIRST_ORDER: n,
        WindowsField.LIMITS: 2 * NodeLimit.END * n,
        WindowsField.TRAVEL: 2 * NodeTravel.END * n if has_points else 0,
        WindowsField.PORTS: 2 * PORT_WORDS * n if has_points else 0,
        WindowsField.TIMES: 2 * (leg_cells if has_points else n * n),
    }
    return Sizes(arrays | arc_arrays(size, has_points), ant_words=WindowsArray.END * n)


class WindowsAnt(NamedTuple):
    """An ant's views of the problem and of its order. Those after `positions` are indexed by position."""

    block: View
    has_points: bool  # This is a constant of the entry point.
    n: int
    costs: View
    times: View  # An arc's time runs from the start of its tail to the start of its head.
    limits: View
    positions: View  # This has each job's position.
    jobs: View
    best: View
    spare: View
    starts: View
    latest_starts: View  # A job may start this late without adding lateness to itself or to those after it.
    loads: View
    lateness: View


@routine
def ant_in(block: View, number: int, has_points: bool) -> WindowsAnt:
    """Return the views of the ant with this number."""
    memory = private_memory(block, number)
    n = block[Field.N]
    return WindowsAnt(
        block=block,
        has_points=has_points,
        n=n,
        costs=array_in(block, Field.COSTS),
        times=longs(block, block[WindowsField.TIMES]),
        limits=longs(block, block[WindowsField.LIMITS]),
        positions=words(memory, n * WindowsArray.POSITIONS),
        jobs=words(memory, n * WindowsArray.JOBS),
        best=words(memory, n * WindowsArray.BEST),
        spare=words(memory, n * WindowsArray.SPARE),
        starts=longs(memory, n * WindowsArray.STARTS),
        latest_starts=longs(memory, n * WindowsArray.LATEST_STARTS),
        loads=longs(memory, n * WindowsArray.LOADS),
        lateness=longs(memory, n * WindowsArray.LATENESS),
    )


@routine
def cost(ant: WindowsAnt, tail: int, head: int) -> int:
    """Return the cost of the arc between two nodes."""
    if ant.has_points:
        return arc_cost(costs_in(ant.block, True, ant.block[Field.HAS_FAMILIES] != 0), tail, head)
    return ant.costs[tail * ant.n + head]


@routine
def time_between(ant: WindowsAnt, tail: int, head: int) -> int:
    """Return the time from the start of one node to the arrival at another."""
    if not ant.has_points:
        return ant.times[tail * ant.n + head]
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
