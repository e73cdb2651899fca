"""Where things are in memory: the contract between the host and the kernels.

An instance has two blocks of 32-bit words. Its *colony* block stays on the device: a header of `Field`s, then the
arrays whose offsets the header gives. Its *mailbox* crosses the bus once a round: `Mail` fields of 64 bits, then the
best order.
"""

from enum import IntEnum
from typing import NamedTuple

from .integers import routine
from .views import View, halves, longs, words


class Field(IntEnum):
    N = 0
    ANTS = 1
    STEPS = 2  # the solutions that an ant makes in an iteration
    SEED = 3
    SCRATCH_WORDS = 4  # an ant's fast working memory
    BACKUP_WORDS = 5  # its slow working memory
    STATE_WORDS = 6  # what it hands to the colony's update, or keeps between launches
    COSTS = 7
    LINK_START = 8
    LINKS = 9
    PHEROMONE = 10
    STATES = 11
    RHO = 12
    PHI = 13
    # The default search's; its rates and chances are in 256ths
    NEIGHBOURS = 14
    CURRENT = 15
    TRANSPOSED = 16
    TRAIL_CHANCE = 17  # that a step follows a pheromone trail, and does not skip ahead
    FOCUS_CHANCE = 18  # that it starts at a costly arc
    PIN_CHANCE = 19  # that its descent may not cut the trail's arc
    # The paper's
    VISIBILITY = 20
    EXPLOIT = 21
    DEPOSIT = 22
    SELECTION = 23
    EXCHANGE_FIRST = 24
    OR_EXCHANGE = 25


class Mail(IntEnum):
    ITERATION = 0
    LAST_ITERATION = 1  # the round ends when ITERATION gets here
    BEST_COST = 2
    BEST_ITERATION = 3
    CURRENT_COST = 4
    TEMPERATURE = 5
    REQUEST = 6


class Request(IntEnum):
    """Something for the update kernel to do in place of an iteration."""

    NONE = 0
    ADOPT = 1  # go on from the mailbox's order
    HARVEST = 2  # the run is over: take what unfinished ants have


class Slot(IntEnum):
    """The addresses of one instance's memory on a GPU."""

    COLONY = 0
    MAILBOX = 1
    SCRATCHES = 2
    BACKUPS = 3
    END = 4


BEST_ORDER = 2 * len(Mail)  # its offset in the mailbox, in words


class Instance(NamedTuple):
    n: int
    costs: View  # n * n
    link_start: View  # node v's direct successors start at [v] of `links`, its direct predecessors at [n + v]
    links: View


@routine
def part(colony: View, field: int) -> View:
    return words(colony, colony[field])


@routine
def instance_in(colony: View) -> Instance:
    return Instance(
        colony[Field.N], part(colony, Field.COSTS), part(colony, Field.LINK_START), halves(colony, colony[Field.LINKS])
    )


@routine
def state_of(colony: View, ant: int) -> View:
    return words(colony, colony[Field.STATES] + ant * colony[Field.STATE_WORDS])


@routine
def arc(instance: Instance, a: int, b: int) -> int:
    return instance.costs[a * instance.n + b]


@routine
def half_words(count: int) -> int:
    """The words that hold so many 16-bit items."""
    return (count + 1) >> 1


@routine
def ants_are_due(mailbox: View) -> bool:
    mail = longs(mailbox, 0)
    return mail[Mail.REQUEST] == Request.NONE and mail[Mail.ITERATION] < mail[Mail.LAST_ITERATION]


@routine
def update_is_due(mailbox: View) -> bool:
    return longs(mailbox, 0)[Mail.REQUEST] != Request.NONE or ants_are_due(mailbox)
