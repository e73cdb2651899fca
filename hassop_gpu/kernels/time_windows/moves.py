"""Drawing a move. It is one lane's work. Most bring a job beside one of its candidates."""

from enum import IntEnum
from typing import NamedTuple

from ..._jit.integers import leading_zeros, least, most, routine, unsigned_shift, word, word_range
from ..annealing.memory import NEIGHBOURS, Side, end_of
from ..layout import Field, part
from ..random import below, draw, draw_below, happens
from ..segment_swaps import Flip, Move, Shift, destination, is_inside, loss_of, no_shift, relocation
from .layout import TimedField
from .memory import Ant, cost

NO_MOVE = 1 << 30  # as a loss
PARTNER_TRIES = 4
LEAVING_CHANCE = 24  # in 256ths: that a candidate outside the focus is kept, and not replaced by any place in it


class Bits(IntEnum):
    """Where each choice lies in a move's random word."""

    KIND = 0  # eight bits
    SIDE = 8
    FLIP = 9
    SENDS = 10  # the job goes to its candidate, and not that to the job
    CANDIDATE = 11  # eight
    LENGTH = 19  # the rest


class Focus(NamedTuple):
    """The places at which moves are drawn."""

    start: int
    size: int
    late: int  # one of them at which the order is late, or 0


@routine
def near(ant: Ant, job: int, side: int, bits: int) -> int:
    """The place of one of a job's candidates, the likelier the better it is."""
    rank = least(bits & (NEIGHBOURS - 1), (bits >> 4) & (NEIGHBOURS - 1))
    return ant.places[part(ant.block, Field.NEIGHBOURS)[2 * (end_of(job, side) * NEIGHBOURS + rank)]]


@routine
def length_from(bits: int) -> int:
    """A random length from 13 bits. Half are 1, a quarter up to 3, an eighth up to 7, and so on up to 63."""
    octave = least(leading_zeros((bits << Bits.LENGTH) | 1), 5)
    return (1 << octave) + (bits & ((1 << octave) - 1))


@routine
def place_from(key: int, focus: Focus) -> int:
    """Any; or, half of the time, one not far before the late place."""
    if (focus.late == 0) | (key & 1 == 0):
        return focus.start + below(key, focus.size)
    return most(focus.late - below(key, 2 << ((key >> 1) & 7)), focus.start)


@routine
def draw_move(ant: Ant, key: int, focus: Focus) -> Move:
    block, place, bits = ant.block, place_from(key, focus), draw(key, 0)
    kind = bits & 255
    side = (bits >> Bits.SIDE) & 1
    length = length_from(unsigned_shift(bits, Bits.LENGTH))
    other = near(ant, ant.jobs[place], side, bits >> Bits.CANDIDATE)
    can_flip = block[Field.FLIPS] != 0
    if ((other < focus.start) | (other >= focus.start + focus.size)) and not happens(key, 4, LEAVING_CHANCE):
        other = focus.start + draw_below(key, 5, focus.size)
    if kind < block[TimedField.RELOCATIONS]:
        if (bits >> Bits.SENDS) & 1:
            place, side, other = other, 1 - side, place
        flipped = can_flip & (length > 1) & ((bits >> Bits.FLIP) & 1 != 0)
        if (block[TimedField.HAS_RUNS] != 0) & (length > 3):
            length = up_to_costliest(ant, other, 1 if flipped == (side != 0) else -1, 2 * length)
        shift = bring(place, side, other, length, flipped)
    elif kind < block[TimedField.EXCHANGES]:
        shift = exchange(ant, place, side, other, draw(key, 1))
    elif kind < block[TimedField.SWAPS]:
        shift = swap(place + 1 - 2 * side, other)
    elif (kind < block[TimedField.REVERSALS]) & can_flip:
        low, high = least(place, other) + 1 - side, most(place, other) + 1 - side
        shift = Shift(low, high, high, high, word(Flip.EARLY)) if high - low > 1 else no_shift()
    else:  # past a few jobs, whatever they are
        passed = length_from(unsigned_shift(draw(key, 1), Bits.LENGTH))
        shift = relocation(place, place + length, place - passed if side else place + length + passed, False)
    if not is_inside(shift, ant.n):
        return Move(no_shift(), no_shift(), word(NO_MOVE))
    move = Move(shift, no_shift(), loss_of(ant, shift, no_shift()))
    return with_partner(ant, move, other, draw(key, 2)) if (kind < block[TimedField.PAIRS]) & (length == 1) else move


@routine
def up_to_costliest(ant: Ant, place: int, direction: int, longest: int) -> int:
    """The length of a stretch from a place that ends at the costliest arc, so that a family's run is moved whole."""
    length, highest = word(1), word(-1)
    for count in word_range(1, least(longest, ant.n - 1 - place if direction > 0 else place) + 1, 1):
        tail = place + count - 1 if direction > 0 else place - count
        if cost(ant, ant.jobs[tail], ant.jobs[tail + 1]) > highest:
            length, highest = count, cost(ant, ant.jobs[tail], ant.jobs[tail + 1])
    return length


@routine
def bring(place: int, side: int, other: int, length: int, flipped: bool) -> Shift:
    """A stretch that ends at `other` comes to that side of a place, with `other` first."""
    start = other if flipped == (side != 0) else other + 1 - length
    return relocation(start, start + length, place + 1 - side, flipped)


@routine
def exchange(ant: Ant, place: int, side: int, other: int, bits: int) -> Shift:
    """The 3-exchange with two new arcs to candidates. A cut is the place after it."""
    freed = most(least(other - 1 + 2 * side, ant.n - 1), 0)
    a = place + 1 - side
    b = other + side
    c = near(ant, ant.jobs[freed], side, bits) + side
    low, high = least(a, least(b, c)), most(a, most(b, c))
    return relocation(low, a + b + c - low - high, high, False)


@routine
def swap(a: int, b: int) -> Shift:
    return Shift(least(a, b), least(a, b) + 1, most(a, b), most(a, b) + 1, word(Flip.NONE))


@routine
def with_partner(ant: Ant, move: Move, place: int, key: int) -> Move:
    """If the job from a place passes a partner in a rule, that comes along, as a delivery does with its pickup.

    It goes to the cheapest of a few places beyond the job: next to it, or beside its own candidates.
    """
    job = ant.jobs[place]
    there = destination(move.first, place)
    link_start = part(ant.block, Field.LINK_START)
    side = word(Side.AHEAD) if there > place else word(Side.BEHIND)
    start, stop = link_start[job + side * ant.n], link_start[job + side * ant.n + 1]
    if start == stop:
        return move
    partner = part(ant.block, Field.LINKS)[start + below(key, stop - start)]
    own = destination(move.first, ant.places[partner])
    if (own > there) != (side != 0):
        return move
    best = Move(no_shift(), no_shift(), word(NO_MOVE))
    for k in word_range(0, PARTNER_TRIES, 1):
        bits = draw(key, k)
        beside = bits & 1 if k else 1 - side
        target = beside + (destination(move.first, near(ant, partner, beside, bits >> 1)) if k else there)
        second = relocation(own, own + 1, target, False)
        if ((target > there) != (side != 0)) & is_inside(second, ant.n):
            loss = move.loss + loss_of(ant, second, move.first)
            best = Move(move.first, second, loss) if loss < best.loss else best
    return best
