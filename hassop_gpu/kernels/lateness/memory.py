"""An ant's memory, and the legs between jobs. The sums that begin with `before` are over all earlier places."""

from enum import IntEnum, auto
from typing import NamedTuple

from ..._jit.integers import long, routine, word
from ..._jit.views import View, longs, pair, words
from ..annealing.costs import Kind
from ..layout import Field, part
from ..lengths import length_between
from .layout import BAN_BITS, LENGTH_BITS, Job, LatenessField, Tally


class Ant(NamedTuple):
    block: View
    is_general: bool  # a constant of the entry point
    n: int
    legs: View
    cost_unit: int
    own: View  # all its arrays, each of `length` words
    length: int


class Array(IntEnum):
    """By place, but for the first two."""

    PLACES = 0
    IS_QUEUED = auto()
    QUEUE = auto()  # a ring of the jobs that are to be scanned
    JOBS = auto()
    KEPT = auto()
    BEST = auto()
    SPARE = auto()
    ROWS = auto()
    COLUMNS = auto()
    ARRIVALS = auto()
    FINISHES = auto()
    OVERDUE = auto()  # the arrival less the first deadline
    WEIGHTS = auto()
    RUN_STARTS = auto()
    RUN_STOPS = auto()
    LATE_WEIGHT_BEFORE = auto()  # of the hinges that are passed
    WAITING_BEFORE = auto()
    MISSED_BEFORE = auto()  # deadlines that must be met
    LEG_TIMES = auto()
    LOADS = 19  # the rest are longs
    ARC_COSTS = 21
    CHARGES_BEFORE = 23
    FAULTS_BEFORE = 25
    OVERLOADS_BEFORE = 27


class Leg(NamedTuple):
    time: int
    cost: int
    bans: int


@routine
def tally_of(block: View, number: int) -> View:
    return longs(part(block, Field.TALLIES), 2 * Tally.END * number)


@routine
def ant_in(block: View, number: int, is_general: bool) -> Ant:
    own, n = words(part(block, Field.ANT_MEMORY), number * block[Field.ANT_WORDS]), block[Field.N]
    return Ant(block, is_general, n, part(block, LatenessField.LEGS), block[LatenessField.COST_UNIT], own, (n + 2) & -2)


@routine
def array(ant: Ant, name: int) -> View:
    return words(ant.own, name * ant.length)


@routine
def long_array(ant: Ant, name: int) -> View:
    return longs(ant.own, name * ant.length)


@routine
def job_at(ant: Ant, place: int) -> int:
    return array(ant, Array.JOBS)[place]


@routine
def record_of(ant: Ant, job: int) -> View:
    return words(part(ant.block, LatenessField.JOBS), job * Job.END)


@routine
def between(ant: Ant, name: int, start: int, stop: int) -> int:
    """A sum of words over some places."""
    return array(ant, name)[stop] - array(ant, name)[start]


@routine
def long_between(ant: Ant, name: int, start: int, stop: int) -> int:
    return long_array(ant, name)[stop] - long_array(ant, name)[start]


@routine
def leg(ant: Ant, tail: int, head: int) -> Leg:
    """From the job at one place to that at another."""
    time, cost = pair(words(ant.legs, array(ant, Array.ROWS)[tail] + array(ant, Array.COLUMNS)[head]))
    whole = long(cost >> BAN_BITS)
    if not ant.is_general:
        return Leg(time, whole << ant.cost_unit, word(0))
    if ant.block[Field.KIND] != Kind.MATRIX:
        ports = part(ant.block, LatenessField.PORTS)
        length = long(length_between(ant.block, ports, job_at(ant, tail), job_at(ant, head)))
        time += word((length * ant.block[LatenessField.TIME_PER_LENGTH] + (1 << LENGTH_BITS) - 1) >> LENGTH_BITS)
        whole += length * ant.block[LatenessField.COST_PER_LENGTH] >> LENGTH_BITS
    return Leg(time, whole << ant.cost_unit, cost & ((1 << BAN_BITS) - 1))
