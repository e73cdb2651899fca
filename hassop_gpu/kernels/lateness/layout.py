"""What the search for lateness adds to a block's header and to a command, and its records.

Times are words. A *charge* is a weight times a time, and arcs' costs are longs of the same unit. *Faults* are what no
cost can make up for: time behind a deadline that must be met, overloads, and banned arcs.
"""

from enum import IntEnum, auto

from ..layout import Command, Field


class Variant(IntEnum):
    PLAIN = 0  # no job waits, each has one deadline, nothing is a fault, and a table has all legs
    GENERAL = 1


class LatenessField(IntEnum):
    """Chances are in 256ths."""

    JOBS = Field.END.value
    LEGS = auto()  # a table of (time, cost). Below the cost, BAN_BITS count the reasons to ban the arc.
    HINGES = auto()  # each a (deadline, weight): it charges the weight for each unit by which a job arrives later
    LIMITS = auto()
    PORTS = auto()  # for points: each node's exit and entry, as quads
    FIRST_ORDER = auto()
    COST_UNIT = auto()  # a leg's cost is shifted up by so many bits
    TIME_PER_LENGTH = auto()  # these two have LENGTH_BITS binary places, and are 0 without points
    COST_PER_LENGTH = auto()
    NEEDED_BANS = auto()  # the changes of group that every order makes
    HAS_RUNS = auto()  # whether all that an arc costs is a change of family
    STRETCHES = auto()  # that a scan moves from its place: their greatest length, in jobs or in runs
    REACH = auto()  # in places
    SCANS = auto()  # in an ant's turn
    DEVIATIONS = auto()  # in a step, at most
    DEVIATION_REACH = auto()  # in places
    RUN_REACH = auto()  # and in runs
    RUN_CHANCE = auto()  # that a deviation moves a run, or a part of one
    RIVALS = auto()  # of which an ant may take the best one's order, as a round begins


class LatenessCommand(IntEnum):
    REPLACED = Command.END.value  # the chance that an ant looks at its rivals


class Job(IntEnum):
    """A node's record, in words."""

    ROW = 0  # in the LEGS
    COLUMN = auto()
    DURATION = auto()
    FAMILY = auto()
    DEADLINE = auto()  # these two are its first hinge
    WEIGHT = auto()
    EARLIEST = auto()
    LATEST = auto()  # which must be met
    MORE_HINGES = auto()  # the others lie from here up to the next node's
    END = 12


class Limit(IntEnum):
    """A node's, in longs."""

    LOAD = 0
    LEAST_LOAD = auto()
    MOST_LOAD = auto()
    END = auto()


class Tally(IntEnum):
    """An ant's counts, in longs."""

    ITERATION = 0
    STEPS = auto()
    KEPT_GRADE = auto()  # of the order that its steps start from
    BEST_GRADE = auto()
    BEST_ITERATION = auto()
    USUAL_LOSS = auto()  # a running median of its steps' losses: the unit of heat
    NEW_USUAL_LOSS = auto()  # that of the rival whose order it has taken
    LONGEST_DETOUR = auto()  # that its scans try: a little more than its recent moves have had
    ORIGIN = auto()
    QUEUE_START = auto()
    QUEUED = auto()
    END = 12


class Origin(IntEnum):
    """Of an ant's order."""

    FIRST = 0
    OWN = auto()
    RIVAL = auto()


ARRAY_WORDS = 29  # of an ant, for each place
BAN_BITS = 2
LENGTH_BITS = 30
FAULTY = 1 << 59  # an order's *grade* is its cost; or, if it has faults, this plus those
NO_GRADE = (1 << 61) - 1
BAN = 1 << 34  # the faults of a banned arc
