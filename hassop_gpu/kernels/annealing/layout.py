"""What the default search adds to a block's header, and to a command."""

from enum import IntEnum, auto

from ..layout import Command, Field


class Variant(IntEnum):
    """The ants are compiled apart for each of these, so that a step pays only for what its problem has."""

    MATRIX = 0
    POINTS = 1
    MODES = 2
    POINTS_WITH_MODES = 3
    FAMILIES = 4  # only with points: a matrix has the changeovers in it
    POINTS_WITH_FAMILIES = 5
    POINTS_WITH_MODES_AND_FAMILIES = 7


class GuidedCommand(IntEnum):
    NEWCOMER_COST = Command.END.value  # of one order that replaces the costliest colony's if it is cheaper, or NO_COST


class GuidedField(IntEnum):
    """Chances and shares are in 256ths."""

    ORDERS = Field.END.value
    SEGMENTS = auto()
    SEGMENT_BITS = auto()
    SPACING = auto()  # of even labels
    JOURNAL_WORDS = auto()
    MOST_LINKS = auto()  # a job with more rules on one side is *anchored*: others move around it
    REPLACED = auto()  # the costliest colonies that go on from the cheapest ones' orders in each round
    UNIT_SHARE = auto()  # of the mean excess: the temperature's unit
    LARGEST_EXCESS = auto()  # in scales: no arc adds more to the temperature's unit
    TURN_WORK = auto()  # an ant starts no step after so much
    TURN_LIMIT = auto()  # and cuts its last one short here
    EFFORT = auto()  # the work after which a step stops descending
    REACH = auto()  # the jobs in the longest stretch that an ordinary gain moves
    LONGEST = auto()  # and that any gain does
    REBUILDS = auto()  # a step's die chooses a rebuild below this,
    SWAPS = auto()  # else a swap below this, and else a new arc
    SAMPLES = auto()  # the jobs that a focused step compares
    SWAP_REACH = auto()
    DESCENT_SLACK = auto()  # a rebuild is followed by a descent if it misses acceptance by at most so many scales
    ALLOWANCE_SHARE = auto()  # of the loss that annealing allowed a step: the part that counts as a gain in the merge
    GUARDS_BEST = auto()  # whether an ant ends its turn to keep a new best order
