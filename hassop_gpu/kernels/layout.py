"""Where things are in memory: the contract between the host and the kernels.

An instance has two blocks of 32-bit words. Its *block* stays on the device: a header of `Field`s, then the arrays whose
offsets the header gives. Its *mailbox* crosses the bus once a round: `Mail` fields of 64 bits, then its orders.
"""

from enum import IntEnum, auto

from .integers import routine
from .views import View, words


class Program(IntEnum):
    """Which compiled code serves an instance. The default search has one for each sum of POINTS and WAYS."""

    MATRIX = 0
    POINTS = 1
    WAYS = 2
    POINTS_WITH_WAYS = 3
    PAPER = 4
    PAPER_IN_PLACE = 5  # its ants' scratch does not fit in a GPU's shared memory


class Field(IntEnum):
    N = 0
    ANTS = auto()
    COLONIES = auto()
    SEED = auto()
    SCRATCH_WORDS = auto()  # an ant's fast working memory
    BACKUP_WORDS = auto()  # its slow working memory
    COSTS = auto()
    LINK_START = auto()
    LINKS = auto()
    PHEROMONE = auto()
    # The paper's
    STATE_WORDS = auto()  # what an ant hands to the update, or keeps between launches
    STATES = auto()
    VISIBILITY = auto()
    EXPLOIT = auto()
    DEPOSIT = auto()
    RHO = auto()
    PHI = auto()
    SELECTION = auto()
    EXCHANGE_FIRST = auto()
    OR_EXCHANGE = auto()
    # The default search's terrain
    KIND = auto()
    ROWS = auto()  # of a matrix
    ROUND_UP = auto()  # added to a distance, before the mask clears its fraction
    ROUND_MASK = auto()
    FREE_COST = auto()  # of an arc from a free start or to a free end
    NEIGHBOURS = auto()
    SCALES = auto()  # for each job, what a typical arc costs there
    WAYS = auto()  # job j has the ways from [j] up to [j + 1]
    MIRRORS = auto()
    FLIPS = auto()
    SPACING = auto()  # of even labels
    JOURNAL_WORDS = auto()
    # Its ants' parameters; chances are in 256ths
    TURN_WORK = auto()  # an ant starts no step after so much
    TURN_LIMIT = auto()  # and cuts its last one short here
    EFFORT = auto()  # the work after which a step stops descending
    LONGEST = auto()  # stretch that any gain pays for
    TRAILS = auto()  # a step's die chooses a trail below this,
    REBUILDS = auto()  # else a rebuild below this,
    SWAPS = auto()  # else a swap below this, and else a new arc
    SAMPLES = auto()  # the jobs that a focused step compares
    SWAP_REACH = auto()
    DESCENT_SLACK = auto()  # a rebuild is followed by a descent if it misses acceptance by at most so many scales
    GUARDS_BEST = auto()  # whether an ant ends its turn to keep a new best order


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
