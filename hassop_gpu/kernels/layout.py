"""Where things are in memory: the contract between the host and the kernels.

An instance is one *block* of 32-bit words, which stays on the device: a header of `Field`s, then the arrays whose
offsets the header gives. For each round the host sends a `Command`, and gets a `Summary` back.
"""

from enum import IntEnum, auto
from typing import Any, NamedTuple

from .._jit.integers import least, routine, word, word_range
from .._jit.views import View, words
from .._jit.warp import lane, width


class Field(IntEnum):
    """The start of every block's header. A field is a value, or the offset of an array."""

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
    # The costs and candidates of the searches that anneal
    ROWS = auto()  # of a matrix
    HAS_FAMILIES = auto()
    FAMILIES = auto()  # a (family, group) for each port
    CHANGEOVERS = auto()
    CHANGEOVER_ROWS = auto()  # 0 if there are just two costs: for staying in a family, and for any change
    NEIGHBOURS = auto()
    SCALES = auto()  # for each job, what a typical arc costs there
    MODES = auto()  # job j has the ways from [j] up to [j + 1]
    MIRRORS = auto()
    FLIPS = auto()
    END = auto()  # each kind of search numbers its own fields from here on


HEADER_WORDS = 48


class Command(IntEnum):
    """The start of a block's command for one round, in longs."""

    BLOCK = 0  # these three are addresses, on a GPU
    ORDERS = auto()  # that the host sends: a *stop*, which is a (node, way), for each place
    SUMMARY = auto()
    WORKSPACE = auto()  # and this one everywhere, if the round has one
    FIRST_ITERATION = auto()
    LAST_ITERATION = auto()  # the round ends when the colonies get here
    WANTS_ORDER = auto()  # whether the summary is followed by the best order
    IS_LAST = auto()  # then ants in mid-descent hand in what they have
    # For the searches that anneal
    TEMPERATURE = auto()  # at the first iteration, with HEAT_BITS binary places
    COOLING = auto()  # what each iteration takes from it
    FRESH_ORDERS = auto()  # the number of ORDERS from which all colonies begin anew, or 0
    BATCHES = auto()  # in which the ants first finish those, or 0
    END = auto()  # each kind of search numbers its own entries from here on


COMMAND_LONGS = 16


def most_iterations(commands: Any) -> int:
    """The most iterations that any row of a table of commands asks for. It runs on the host."""
    return int((commands[:, Command.LAST_ITERATION] - commands[:, Command.FIRST_ITERATION]).max())


class Summary(IntEnum):
    """How a round ended, in longs. If the order is wanted, each node's (successor, way) follows, in words."""

    ITERATION = 0
    SOLUTIONS = auto()
    BEST_COST = auto()
    BEST_ITERATION = auto()
    END = auto()


TEMPERATURE_BITS = 30
NO_COST = (1 << 63) - 1


class Share(NamedTuple):
    """The part of a task that falls to one warp of many, or to a CPU thread alone."""

    number: int
    warps: int


@routine
def alone() -> Share:
    return Share(word(0), word(1))


@routine
def items_of(share: Share, items: int) -> range:
    """This lane's."""
    return word_range(share.number * width() + lane(), items, share.warps * width())


@routine
def stretch_of(share: Share, items: int) -> tuple[int, int]:
    """This warp's items, as one range. A CPU thread then shares no cache line with the next."""
    each = ((items + share.warps - 1) // share.warps + width() - 1) & -width()
    return least(share.number * each, items), least((share.number + 1) * each, items)


@routine
def is_first(share: Share) -> bool:
    return (share.number == 0) & (lane() == 0)


@routine
def part(block: View, field: int) -> View:
    return words(block, block[field])


@routine
def successors_in(summary: View) -> View:
    return words(summary, 2 * Summary.END)


@routine
def colony_and_member(block: View, number: int) -> tuple[int, int]:
    """Ant k belongs to colony k mod COLONIES."""
    member = number // block[Field.COLONIES]
    return number - member * block[Field.COLONIES], member


@routine
def team_size(block: View, colony: int) -> int:
    return (block[Field.ANTS] - colony + block[Field.COLONIES] - 1) // block[Field.COLONIES]
