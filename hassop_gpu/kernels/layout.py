"""Where things are in memory: the contract between the host and the kernels.

An instance has two blocks of 32-bit words. Its *block* stays on the device: a header of `Field`s, then the arrays whose
offsets the header gives. Its *mailbox* crosses the bus once a round: `Mail` fields of 64 bits, then the preset's orders.
"""

from enum import IntEnum

from .integers import routine
from .views import View, words

Field = IntEnum(
    "Field",
    """
    N ANTS COLONIES SEED SCRATCH_WORDS BACKUP_WORDS COSTS LINK_START LINKS PHEROMONE
    STATE_WORDS STATES VISIBILITY EXPLOIT DEPOSIT RHO PHI SELECTION EXCHANGE_FIRST OR_EXCHANGE
    KIND ROWS ROUND_UP ROUND_MASK FREE_COST NEIGHBOURS SCALES WAYS MIRRORS FLIPS SPACING JOURNAL_WORDS
    TURN_WORK TURN_LIMIT LUCK EFFORT REACH LONGEST BREADTH_BITS TRAILS REBUILDS SWAPS FOCUS_CHANCE TIED_CHANCE DESCENT_SLACK
    SAMPLES STRINGS STRING_LENGTH TRAIL_LENGTH SWAP_REACH RANKS GUARDS_BEST
    """,
    start=0,
)


class Mail(IntEnum):
    LAST_ITERATION = 0  # the round ends when the colonies get here
    # The default search's
    FIRST_ITERATION = 1
    TEMPERATURE = 2  # at the first iteration, in 2**-26 of a job's scale
    COOLING = 3  # what each iteration takes from it
    # The paper's
    ITERATION = 4
    BEST_COST = 5
    BEST_ITERATION = 6
    REQUEST = 7


class Slot(IntEnum):
    """The addresses of one instance's memory on a GPU."""

    BLOCK = 0
    MAILBOX = 1
    SCRATCHES = 2
    BACKUPS = 3
    END = 4


MAIL_WORDS = 2 * len(Mail)


@routine
def part(block: View, field: int) -> View:
    return words(block, block[field])


@routine
def team_size(block: View, colony: int) -> int:
    """Ant k belongs to colony k mod COLONIES."""
    return (block[Field.ANTS] - colony + block[Field.COLONIES] - 1) // block[Field.COLONIES]
