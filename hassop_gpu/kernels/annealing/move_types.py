"""The three shapes of move that a descent tries, each with its gain and its stretch.

All begin alike. The arc from a *job* to its *loose* neighbour is cut, and the job is joined to a candidate, the
*first*. Two of them then cut the arc that led to the first, and join the job that this *frees* to a candidate, the
*second*. The last new arc goes to the loose job. The sketches look ahead, with a bar for each cut. Looking behind gives
their mirror image.
"""

from enum import IntEnum
from typing import NamedTuple

from ..._jit.integers import routine, word
from .costs import cost_between
from .journal import Arcs, arcs_of, port_at
from .layout import LAST_LABEL
from .memory import NOWHERE, Ant, opposite
from .moves import Cut, Proposal, propose


class Shape(IntEnum):
    """Bits of a set, in the order in which they are tried."""

    REVERSAL = 1
    EXCHANGE = 2
    FLIP = 4


class Opening(NamedTuple):
    """The first cut."""

    side: int
    job: int
    label: int
    loose: int
    loose_port: int


class Junction(NamedTuple):
    """A new arc from a port to a candidate."""

    port: int
    job: int  # the candidate
    arcs: Arcs
    cost: int  # as listed. With ways, that is only the least over all of them.
    gain: int  # before this arc: of the cuts so far, less the earlier new arcs


@routine
def reversal_gain(ant: Ant, opening: Opening, first: Junction) -> int:
    """2-opt:    job | loose .. first | x    becomes    job  first .. loose  x"""
    return closing_gain(ant, opening, first, True)


@routine
def reversal(opening: Opening, first: Junction) -> Proposal:
    earlier, later = in_turn(opening_cut(opening), onward_cut(opening, first))
    return propose(earlier, later, earlier, True)


@routine
def exchange_gain(ant: Ant, opening: Opening, first: Junction, second: Junction) -> int:
    """The 3-exchange, which reverses nothing:

    job | loose .. freed | first .. x | second    becomes    job  first .. x  loose .. freed  second
    """
    if distance_round(opening, second) <= distance_round(opening, first):
        return word(0)
    return closing_gain(ant, opening, second, False)


@routine
def exchange(opening: Opening, first: Junction, second: Junction) -> Proposal:
    low, middle = in_turn(opening_cut(opening), back_cut(opening, first))
    middle, high = in_turn(middle, back_cut(opening, second))
    low, middle = in_turn(low, middle)
    return shorter_of(low, middle, high)


@routine
def shorter_of(low: Cut, middle: Cut, high: Cut) -> Proposal:
    """A proposal to exchange the two stretches between three cuts, by moving the shorter."""
    if high.label - middle.label < middle.label - low.label:
        low, middle, high = middle, high, low
    return propose(low, middle, high, False)


@routine
def flip_gain(ant: Ant, opening: Opening, first: Junction, second: Junction) -> int:
    """A stretch goes elsewhere, reversed:

    job | loose .. freed | first .. second | x    becomes    job  first .. second  freed .. loose  x
    """
    first_is_onward = (first.arcs.label < opening.label) == (opening.side != 0)
    second_is_outside = distance_round(opening, second) >= distance_round(opening, first)
    if not (first_is_onward & second_is_outside & (second.job != opening.job)):
        return word(0)
    return closing_gain(ant, opening, second, True)


@routine
def flip(opening: Opening, first: Junction, second: Junction) -> Proposal:
    earlier, later = in_turn(opening_cut(opening), back_cut(opening, first))
    return propose(earlier, later, onward_cut(opening, second), True)


@routine
def junction_to(ant: Ant, job: int, side: int, candidate: tuple[int, int], gain: int) -> Junction:
    return Junction(port_at(ant, job, side), candidate[0], arcs_of(ant, candidate[0], side), candidate[1], gain)


@routine
def gain_after(ant: Ant, opening: Opening, junction: Junction, cuts_onward: bool) -> int:
    """The gain with the new arc made, in place of one of the candidate's own."""
    cost, arcs = junction.cost, junction.arcs
    if ant.has_modes:
        port = port_at(ant, junction.job, opening.side if cuts_onward else opposite(opening.side))
        cost = cost_between(ant.costs, opening.side, junction.port, port)
    return junction.gain - cost + (arcs.onward_cost if cuts_onward else arcs.back_cost)


@routine
def closing_gain(ant: Ant, opening: Opening, junction: Junction, cuts_onward: bool) -> int:
    """The whole gain, if the far end of that cut is joined to the loose job."""
    other, side = junction.arcs.onward, opening.side
    if not cuts_onward:
        other, side = junction.arcs.back, opposite(side)
    if other == NOWHERE:
        return word(0)
    gain = gain_after(ant, opening, junction, cuts_onward)
    return gain - cost_between(ant.costs, side, opening.loose_port, port_at(ant, other, opposite(side)))


@routine
def distance_round(opening: Opening, junction: Junction) -> int:
    """How far on a candidate lies from the job, in labels. It goes round the ends, and the job itself comes last."""
    ahead = junction.arcs.label - opening.label
    return ((-ahead if opening.side else ahead) - 1) & LAST_LABEL


@routine
def cut_beside(job: int, label: int, side: int, other: int) -> Cut:
    return Cut(other, job, label - 1) if side else Cut(job, other, label)


@routine
def opening_cut(opening: Opening) -> Cut:
    return cut_beside(opening.job, opening.label, opening.side, opening.loose)


@routine
def onward_cut(opening: Opening, junction: Junction) -> Cut:
    return cut_beside(junction.job, junction.arcs.label, opening.side, junction.arcs.onward)


@routine
def back_cut(opening: Opening, junction: Junction) -> Cut:
    return cut_beside(junction.job, junction.arcs.label, opposite(opening.side), junction.arcs.back)


@routine
def in_turn(a: Cut, b: Cut) -> tuple[Cut, Cut]:
    return (a, b) if a.label < b.label else (b, a)
