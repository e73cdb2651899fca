"""Where things are in memory: the contract between the host and the kernels.

An instance is one *block* of 32-bit words, which stays on the device: a header of `Field`s, then the arrays whose
offsets the header gives. For each round the host sends a `Command`, and gets a `Summary` back.
"""

from enum import IntEnum, auto
from typing import NamedTuple

from .integers import routine, word_range
from .views import View, words
from .warp import lane, width


class Program(IntEnum):
    """Which compiled code serves an instance. The default search's are sums of POINTS, WAYS and FAMILIES."""

    MATRIX = 0
    POINTS = 1
    WAYS = 2
    POINTS_WITH_WAYS = 3
    POINTS_WITH_FAMILIES = 5
    POINTS_WITH_WAYS_AND_FAMILIES = 7
    TIMED = 8  # the search with windows and loads
    PAPER = 16
    PAPER_IN_PLACE = 17  # its ants' scratch does not fit in a GPU's shared memory


FAMILIES = 4  # a matrix has their changeovers in it, and needs no program of its own


class Field(IntEnum):
    N = 0
    ANTS = auto()
    COLONIES = auto()
    SEED = auto()
    KIND = auto()  # of the default search's costs. It is loaded with the next three, so it lies at a multiple of four.
    ROUND_UP = auto()  # added to a distance, before the mask clears its fraction
    ROUND_MASK = auto()
    FREE_COST = auto()  # of an arc from a free start or to a free end
    SCRATCH_WORDS = auto()  # of an ant's shared memory on a GPU
    ANT_WORDS = auto()  # of its own part of the block
    ANT_MEMORY = auto()  # those parts. They come last, and are not copied to a device.
    TALLIES = auto()
    COSTS = auto()
    LINK_START = auto()
    LINKS = auto()
    # The paper's
    PHEROMONE = auto()
    BEST = auto()  # each node's successor in the best order
    VISIBILITY = auto()
    FLOORS = auto()
    FURTHEST = auto()
    EXPLOIT = auto()
    DEPOSIT = auto()
    RHO = auto()
    PHI = auto()
    SELECTION = auto()
    EXCHANGE_FIRST = auto()
    OR_EXCHANGE = auto()
    # The default search's colonies
    ORDERS = auto()
    SEGMENTS = auto()
    SEGMENT_BITS = auto()
    REPLACED = auto()  # the costliest colonies that go on from the cheapest ones' orders in each round
    UNIT_SHARE = auto()  # in 256ths: of the mean excess, the temperature's unit
    LARGEST_EXCESS = auto()  # in scales: no arc adds more to the temperature's unit
    # Its costs
    ROWS = auto()  # of a matrix
    HAS_FAMILIES = auto()
    FAMILIES = auto()  # a (family, group) for each port
    CHANGEOVERS = auto()
    CHANGEOVER_ROWS = auto()  # 0 if there are just two costs: for staying in a family, and for any change
    NEIGHBOURS = auto()
    SCALES = auto()  # for each job, what a typical arc costs there
    WAYS = auto()  # job j has the ways from [j] up to [j + 1]
    MIRRORS = auto()
    FLIPS = auto()
    SPACING = auto()  # of even labels
    MOST_LINKS = auto()  # a job with more rules on one side is *anchored*: others move around it
    JOURNAL_WORDS = auto()
    # Its ants' parameters; chances are in 256ths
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
    LENIENCY = auto()  # in 256ths: the share of its allowance that counts as a step's gain in the merge
    GUARDS_BEST = auto()  # whether an ant ends its turn to keep a new best order
    # The timed search's. It also has some of the above, with TURN_WORK in draws and REPLACED as a chance.
    TIMES = auto()
    LIMITS = auto()
    HAS_LOADS = auto()
    HAS_RUNS = auto()  # of families
    TIME_BITS = auto()  # about so many binary places of a time are worth less than a unit of cost
    HEAT_UNIT = auto()  # in units of cost
    ADAPTATION = auto()  # in 256ths: by how much an ant's lenience changes in a turn
    LEAST_LENIENCE = auto()  # in 256ths, at a heat of 1
    PATIENCE = auto()  # an ant is *stuck* once so many turns in a row have left its order just as late
    PAIRS = auto()  # a move's die chooses a relocation that takes a partner along below this,
    RELOCATIONS = auto()  # else a plain one below this,
    EXCHANGES = auto()  # else a 3-exchange below this, else a swap below SWAPS,
    REVERSALS = auto()  # else a reversal below this, and else a relocation nearby


class Command(IntEnum):
    """One instance's round, in longs."""

    FIRST_ITERATION = 0
    LAST_ITERATION = auto()  # the round ends when the colonies get here
    HEAT = auto()  # at the first iteration, with HEAT_BITS binary places
    COOLING = auto()  # what each iteration takes from it
    NEWCOMER_COST = auto()  # of an order that replaces the costliest colony's if it is cheaper; NO_COST if none
    FRESH_ORDERS = auto()  # if there are any, all colonies begin anew from these, in place of a newcomer
    BATCHES = auto()  # in which the default search's ants first build those
    WANTS_ORDER = auto()  # whether the summary is followed by the best order
    IS_LAST = auto()  # then ants in mid-descent hand in what they have
    FOCUS_START = auto()  # the first of the places at which the timed search draws its moves
    FOCUS_SIZE = auto()
    LEAST_LENIENCE = auto()  # of its ants, or 0
    # On a GPU, the addresses of these:
    BLOCK = auto()
    NEWCOMER = auto()  # a (node, way) for each place
    SUMMARY = auto()
    END = auto()


FROM_BEST = -1  # as the timed search's FRESH_ORDERS: all ants go on from the best order that any has found


class Summary(IntEnum):
    """How a round ended, in longs. If the order is wanted, each node's (successor, way) follows, in words."""

    ITERATION = 0
    SOLUTIONS = auto()
    BEST_COST = auto()
    BEST_ITERATION = auto()
    END = auto()


HEAT_BITS = 30
NO_COST = (1 << 63) - 1


class Share(NamedTuple):
    """The part of a task that falls to one warp of many, or to a CPU thread alone."""

    number: int
    warps: int


@routine
def items_of(share: Share, items: int) -> range:
    """This lane's."""
    return word_range(share.number * width() + lane(), items, share.warps * width())


@routine
def is_first(share: Share) -> bool:
    return (share.number == 0) & (lane() == 0)


@routine
def part(block: View, field: int) -> View:
    return words(block, block[field])


@routine
def links_in(summary: View) -> View:
    return words(summary, 2 * Summary.END)


@routine
def colony_and_member(block: View, number: int) -> tuple[int, int]:
    """Ant k belongs to colony k mod COLONIES."""
    member = number // block[Field.COLONIES]
    return number - member * block[Field.COLONIES], member


@routine
def team_size(block: View, colony: int) -> int:
    return (block[Field.ANTS] - colony + block[Field.COLONIES] - 1) // block[Field.COLONIES]
