"""What all kernel families and the host agree on about memory.

All memory of a search is one *block* of 32-bit words, which stays on the device. It begins with a header of `Field`s.
Then come the arrays whose offsets the header gives, and last each ant's private memory. A *long* is two words.

The host drives a search in *rounds* of several iterations. For each round it sends a `Command`, and gets a `Summary`
back. `sizes` says how a family declares its arrays.
"""

from enum import IntEnum, auto
from typing import Any, NamedTuple

from .._jit.integers import least, routine, word, word_range
from .._jit.views import View, words
from .._jit.warp import lane, width

HEADER_WORDS = 48
COMMAND_LONGS = 16
TEMPERATURE_BITS = 30  # The binary places of a command's temperature.
NO_COST = (1 << 63) - 1


class Field(IntEnum):
    """The words at the start of every block's header. A field holds either a value or the offset of an array."""

    N = 0  # The number of nodes. Node 0 begins every order, and node N - 1 ends it.
    ANTS = auto()
    COLONIES = auto()
    SEED = auto()

    # These four are loaded together, so the first lies at a multiple of four.
    COST_KIND = auto()  # How costs are found: see `arcs`.
    ROUND_UP = auto()  # This is added to a distance,
    ROUND_MASK = auto()  # and then this mask clears its fraction.
    FREE_COST = auto()  # The cost of an arc from a free start or to a free end.

    SCRATCH_WORDS = auto()  # The size of each ant's shared memory on a GPU.
    ANT_WORDS = auto()  # The size of each ant's private memory.
    ANT_MEMORY = auto()  # The offset of all that private memory. It is not copied to a device.
    COUNTERS = auto()  # The counters of each colony.
    COSTS = auto()
    LINK_START = auto()  # Node j's direct successors begin at [j] of the LINKS, and its predecessors at [N + j].
    LINKS = auto()

    # These describe the costs and the candidate arcs of the searches that anneal.
    ROWS = auto()  # The stride between two rows of the COSTS.
    HAS_FAMILIES = auto()
    FAMILIES = auto()  # A (family, group) for each port.
    CHANGEOVERS = auto()
    CHANGEOVER_ROWS = auto()  # This is 0 if there are just two changeovers: within a family, and to any other.
    NEIGHBOURS = auto()  # Each node's candidate arcs, as pairs of (node, cost).
    SCALES = auto()  # Each node has a *scale*, which is about the cost of a good arc there.
    MODES = auto()  # Node j has the modes from [j] up to [j + 1].
    MIRRORS = auto()  # For each mode, the one that does the same job backwards, or -1.
    REVERSIBLE = auto()  # Which jobs may be reversed: see `arcs`.

    END = auto()  # Each family numbers its own fields from here on.


class Command(IntEnum):
    """The longs at the start of a block's command for one round."""

    # These are addresses. The first three are used only on a GPU.
    BLOCK = 0
    ORDERS = auto()  # The orders that the host sends. Each has a *stop*, a pair of (node, mode), for each position.
    SUMMARY = auto()
    WORKSPACE = auto()  # Further memory, if the round has any.

    FIRST_ITERATION = auto()
    LAST_ITERATION = auto()  # The round ends when the colonies reach this one.
    WANTS_ORDER = auto()  # Whether the best order follows the summary.
    IS_LAST = auto()  # In the last round, ants that are in the middle of a descent report what they have.

    # These are for the searches that anneal.
    TEMPERATURE = auto()  # This is the first iteration's temperature, with TEMPERATURE_BITS binary places.
    COOLING = auto()  # How much the temperature falls in each iteration.
    FRESH_ORDERS = auto()  # The number of ORDERS from which all colonies restart, or 0.
    BATCHES = auto()  # The batches of insertions in which the ants first complete those orders, or 0.

    END = auto()  # Each family numbers its own entries from here on.


class Summary(IntEnum):
    """The longs that say how a round ended. If the order is wanted, each node's (successor, mode) follows, in words."""

    ITERATION = 0
    SOLUTIONS = auto()
    BEST_COST = auto()
    BEST_ITERATION = auto()
    END = auto()


def most_iterations(commands: Any) -> int:
    """Return the most iterations that any row of a table of commands asks for. This runs on the host."""
    return int((commands[:, Command.LAST_ITERATION] - commands[:, Command.FIRST_ITERATION]).max())


@routine
def array_in(block: View, field: int) -> View:
    """Return the array whose offset a header field holds."""
    return words(block, block[field])


@routine
def successors_in(summary: View) -> View:
    """Return the (successor, mode) pairs that follow a summary."""
    return words(summary, 2 * Summary.END)


@routine
def temperature_at(command: View, iteration: int) -> int:
    """Return the temperature in one of the round's iterations, with TEMPERATURE_BITS binary places."""
    return command[Command.TEMPERATURE] - command[Command.COOLING] * (iteration - command[Command.FIRST_ITERATION])


@routine
def colony_and_member(block: View, number: int) -> tuple[int, int]:
    """Return an ant's colony, and its index within that. Ant k belongs to colony k modulo COLONIES."""
    member = number // block[Field.COLONIES]
    return number - member * block[Field.COLONIES], member


@routine
def colony_size(block: View, colony: int) -> int:
    """Count the ants of a colony."""
    return (block[Field.ANTS] - colony + block[Field.COLONIES] - 1) // block[Field.COLONIES]


class Share(NamedTuple):
    """The part of a task that falls to one warp, when several divide it among them."""

    number: int
    warps: int


@routine
def whole_task() -> Share:
    """Return the share of a warp that does the whole task."""
    return Share(word(0), word(1))


@routine
def items_of(share: Share, items: int) -> range:
    """Return this lane's part of `range(items)`. Neighbouring lanes get neighbouring items."""
    return word_range(share.number * width() + lane(), items, share.warps * width())


@routine
def range_of(share: Share, items: int) -> tuple[int, int]:
    """Return the start and stop of this warp's part of `range(items)`.

    The part is contiguous, so that CPU threads do not write to the same cache lines.
    """
    per_warp = (items + share.warps - 1) // share.warps
    per_warp = (per_warp + width() - 1) & -width()
    return least(share.number * per_warp, items), least((share.number + 1) * per_warp, items)


@routine
def is_first(share: Share) -> bool:
    """Return whether this is the first lane of the first warp."""
    return (share.number == 0) & (lane() == 0)
