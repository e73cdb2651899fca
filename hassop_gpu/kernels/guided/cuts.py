"""An ant's record of the arcs that it has cut in this step."""

from typing import NamedTuple

from ..integers import count_bits, least, lowest_bit, most, routine, steps, word
from ..layout import Instance
from ..orders import Move, exchange, gain_of
from ..views import View, halves
from ..warp import ballot, chunks, lane, sync
from .memory import Ant, Note


class Step(NamedTuple):
    cuts: int
    active: int  # a bit for each cut that is still to be searched from
    loss: int
    low: int  # only places after low, up to high, have changed
    high: int


@routine
def new_step(n: int) -> Step:
    return Step(word(0), word(0), word(0), n, word(0))


@routine
def index_of_cut(ant: Ant, cuts: int, place: int) -> int:
    """That of the arc out of `place`. If it is new, it is entered, and its index is `cuts`."""
    tail = ant.order.nodes[place]
    for first in chunks(0, cuts):
        votes = ballot((first + lane() < cuts) & (ant.tails[first + lane()] == tail))
        if votes != 0:
            return first + lowest_bit(votes)
    sync()
    if lane() == 0:
        ant.tails[cuts], ant.heads[cuts] = tail, ant.order.nodes[place + 1]
    sync()
    return cuts


@routine
def make(instance: Instance, ant: Ant, step: Step, move: Move) -> Step:
    """Make an exchange. There must be room for three more cuts."""
    cuts, active, loss = step.cuts, step.active, step.loss - gain_of(instance, ant.order.nodes, move)
    for k in steps(0, 3, 1):
        cut = index_of_cut(ant, cuts, move.h if k == 0 else move.i if k == 1 else move.j)
        cuts, active = most(cuts, cut + 1), active | (word(1) << cut)
    exchange(ant.order, ant.spare, instance.n, move)
    return Step(cuts, active, loss, least(step.low, move.h), most(step.high, move.j))


@routine
def head_now(ant: Ant, cut: int) -> int:
    return ant.order.nodes[ant.order.places[ant.tails[cut]] + 1]


@routine
def changed_cuts(ant: Ant, cuts: int) -> int:
    """A bit for each cut whose arc has not been put back."""
    changed = word(0)
    for first in chunks(0, cuts):
        cut = first + lane()
        changed |= ballot(cut < cuts and head_now(ant, cut) != ant.heads[cut]) << first
    return changed


@routine
def write_change(ant: Ant, cuts: int, changed: int, note: View) -> None:
    arcs = halves(note, Note.ARCS)
    for first in chunks(0, cuts):
        cut = first + lane()
        if (changed >> cut) & 1 != 0:
            at = 3 * count_bits(changed & ~(word(-1) << cut))
            arcs[at], arcs[at + 1], arcs[at + 2] = ant.tails[cut], ant.heads[cut], head_now(ant, cut)
