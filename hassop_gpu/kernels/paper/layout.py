"""The paper's colony in its block. Nodes have 16 bits."""

from enum import IntEnum, auto
from typing import NamedTuple

from ..._jit.integers import long, routine
from ..._jit.views import View, far_words, halves, longs
from ..layout import Command, Field, part


class Scratch(IntEnum):
    """Where an ant works on a GPU. Its kernel is compiled apart for each."""

    SHARED = 0
    IN_PLACE = 1  # its memory does not fit in shared memory


class PaperField(IntEnum):
    """Rates have RATE_BITS binary places."""

    PHEROMONE = Field.END.value
    VISIBILITY = auto()
    BEST = auto()  # each node's successor in the best order
    FLOORS = auto()
    FURTHEST = auto()
    DEPOSIT = auto()
    EXPLOIT = auto()  # q0
    RHO = auto()
    PHI = auto()
    SELECTION = auto()
    EXCHANGE_FIRST = auto()
    OR_EXCHANGE = auto()


class Tally(IntEnum):
    """The colony's counts, of 64 bits each."""

    ITERATION = 0
    BEST_COST = 1
    BEST_ITERATION = 2
    UPDATE_IS_DUE = 3  # whether this tick has ended an iteration


class Instance(NamedTuple):
    n: int
    costs: View  # n * n
    link_start: View  # node v's direct successors start at [v] of `links`, its direct predecessors at [n + v]
    links: View
    floors: View  # no arc between two inner nodes costs less: into node v at [v], and out of it at [n + v]
    furthest: View  # the last place from which another node could pass node v at [v], and the first at [n + v]


@routine
def instance_in(colony: View) -> Instance:
    return Instance(
        colony[Field.N], part(colony, Field.COSTS), part(colony, Field.LINK_START), halves(colony, colony[Field.LINKS]),
        part(colony, PaperField.FLOORS), part(colony, PaperField.FURTHEST),
    )  # fmt: skip


@routine
def state_of(block: View, ant: int) -> View:
    """All ants' together may have more words than a word can count."""
    return far_words(block, block[Field.ANT_MEMORY] + long(ant) * block[Field.ANT_WORDS])


@routine
def tally_of(block: View) -> View:
    return longs(block, block[Field.TALLIES])


@routine
def arc(instance: Instance, a: int, b: int) -> int:
    return instance.costs[a * instance.n + b]


@routine
def half_words(count: int) -> int:
    """The words that hold so many 16-bit items."""
    return (count + 1) >> 1


@routine
def is_due(block: View, command: View) -> bool:
    return tally_of(block)[Tally.ITERATION] < command[Command.LAST_ITERATION]
