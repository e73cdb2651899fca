"""What the timed search adds to a block's header, and to a command."""

from enum import IntEnum, auto

from ..layout import Command, Field

PACE_BITS = 12


class Variant(IntEnum):
    MATRIX = 0
    POINTS = 1  # or families: costs and times are computed


class TimedCommand(IntEnum):
    FROM_BEST = Command.END.value  # whether all ants go on from the best order that any has found
    FOCUS_START = auto()  # the first of the places at which moves are drawn
    FOCUS_SIZE = auto()
    LEAST_PENALTY_WEIGHT = auto()  # of its ants, or 0


class TimedField(IntEnum):
    """Chances and shares are in 256ths."""

    FIRST_ORDER = Field.END.value
    TIMES = auto()  # a matrix, or with points the table that the LEGS lead to
    LEGS = auto()
    PORTS = auto()  # the whole coordinates that the times go by
    LIMITS = auto()
    HAS_LOADS = auto()
    HAS_RUNS = auto()  # of families
    TIME_BITS = auto()  # about so many binary places of a time are worth less than a unit of cost
    TEMPERATURE_UNIT = auto()  # in units of cost
    DRAWS = auto()  # of moves, in an ant's turn
    REPLACED = auto()  # the chance that the worse ant of a pair takes the other's order, as a round begins
    ADAPTATION = auto()  # the share by which an ant's lenience changes in a turn
    LEAST_PENALTY_WEIGHT = auto()  # at a heat of 1
    PATIENCE = auto()  # an ant is *stuck* once so many turns in a row have left its order just as late
    PAIRS = auto()  # a move's die chooses a relocation that takes a partner along below this,
    RELOCATIONS = auto()  # else a plain one below this,
    EXCHANGES = auto()  # else a 3-exchange below this,
    SWAPS = auto()  # else a swap below this,
    REVERSALS = auto()  # else a reversal below this, and else a relocation nearby
