"""The paper's colony in its block and mailbox. Nodes have 16 bits, and the mailbox ends with the best order."""

from enum import IntEnum
from typing import NamedTuple

from ..integers import routine
from ..layout import Field, Mail, part
from ..views import View, halves, longs, words


class Request(IntEnum):
    """Something for the update kernel to do in place of an iteration."""

    NONE = 0
    ADOPT = 1  # go on from the mailbox's order
    HARVEST = 2  # the run is over: take what unfinished ants have


class Instance(NamedTuple):
    n: int
    costs: View  # n * n
    link_start: View  # node v's direct successors start at [v] of `links`, its direct predecessors at [n + v]
    links: View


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
