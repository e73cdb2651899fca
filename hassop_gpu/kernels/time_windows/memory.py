"""The timed search's memory. Times and loads are longs of one scale, so that *lateness* is the sum of both excesses.

A job that would start late counts as starting at its deadline. One late job then does not make all others late.
"""

from enum import IntEnum
from typing import NamedTuple

from ..._jit.integers import long, routine, word
from ..._jit.views import View, longs, words
from ..annealing.costs import arc_cost, costs_in
from ..layout import Field, part
from ..lengths import length_between
from .layout import PACE_BITS, TimedField

OPEN = 1 << 59  # the deadline of a job that has none
LATE = 1 << 60  # an order's *grade* is its cost; or, if it is late, this plus its lateness
NO_GRADE = (1 << 61) - 1
WORDS_PER_JOB = 12  # of an ant


class Tally(IntEnum):
    """An ant's counts, of 64 bits each."""

    ITERATION = 0
    COST = 1
    LATENESS = 2
    PENALTY_WEIGHT = 3  # the lateness that a unit of cost is worth: see `ant.lateness_for`
    BEST_GRADE = 4
    BEST_ITERATION = 5
    IS_WORKED_OUT = 6  # whether all that follows from its order is up to date
    STUCK_TURNS = 7
    END = 8


class Limit(IntEnum):
    """A job's, of 64 bits each."""

    EARLIEST = 0
    LATEST = 1
    LOAD = 2  # what it adds
    LEAST_LOAD = 3  # after it
    MOST_LOAD = 4
    END = 5


class Leg(IntEnum):
    """With points, a job's part in the times between starts, of 64 bits each."""

    ROW = 0  # in the TIMES
    COLUMN = 1
    DURATION = 2
    PACE = 3  # the time for a unit of length, with PACE_BITS binary places
    END = 4


class Ant(NamedTuple):
    block: View
    has_points: bool  # a constant of the entry point
    n: int
    costs: View
    times: View  # from the start of one job to that of the next
    limits: View
    places: View  # of each job. The rest is by place:
    jobs: View
    best: View
    spare: View
    starts: View
    last_starts: View  # the latest that make nothing from here on any later
    loads: View
    lateness: View


@routine
def tally_of(block: View, number: int) -> View:
    return longs(part(block, Field.TALLIES), 2 * Tally.END * number)


@routine
def ant_in(block: View, number: int, has_points: bool) -> Ant:
    own, n = words(part(block, Field.ANT_MEMORY), number * block[Field.ANT_WORDS]), block[Field.N]
    return Ant(
        block, has_points, n, part(block, Field.COSTS),
        longs(block, block[TimedField.TIMES]), longs(block, block[TimedField.LIMITS]),
        own, words(own, n), words(own, 2 * n), words(own, 3 * n),
        longs(own, 4 * n), longs(own, 6 * n), longs(own, 8 * n), longs(own, 10 * n),
    )  # fmt: skip


@routine
def cost(ant: Ant, tail: int, head: int) -> int:
    if ant.has_points:
        return arc_cost(costs_in(ant.block, True, ant.block[Field.HAS_FAMILIES] != 0), tail, head)
    return ant.costs[tail * ant.n + head]


@routine
def time_between(ant: Ant, tail: int, head: int) -> int:
    if not ant.has_points:
        return ant.times[tail * ant.n + head]
    legs = longs(ant.block, ant.block[TimedField.LEGS])
    row, column = word(legs[tail * Leg.END + Leg.ROW]), word(legs[head * Leg.END + Leg.COLUMN])
    time, pace = ant.times[row + column] + legs[tail * Leg.END + Leg.DURATION], legs[tail * Leg.END + Leg.PACE]
    if pace != 0:
        time += pace * length_between(ant.block, part(ant.block, TimedField.PORTS), tail, head) >> PACE_BITS
    return time


@routine
def limit(ant: Ant, job: int, which: int) -> int:
    return ant.limits[job * Limit.END + which]


@routine
def grade_of(total: int, lateness: int) -> int:
    return lateness + long(LATE) if lateness > 0 else total
