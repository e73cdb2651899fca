"""Finding a feasible move from neighbour lists, pruned by gain.

The search gives job a a cheaper arc, to b1, and cuts the arc by which b led there. It gives b a cheaper arc in turn, to
c1, and closes from c to a1, which had followed a. Starting from one of the three cuts, every partial gain is positive.
On side 1 everything is mirrored. Where costs are symmetric, a stretch may also be reversed.
"""

from enum import IntEnum
from typing import NamedTuple

from ..integers import count_bits, least, long, lowest_bit, most, routine, word, word_range
from ..layout import Field, part
from ..warp import ballot, chunks, lane, shuffle, width
from .journal import between, has_room, port_of, record, work_left
from .memory import LAST_LABEL, NEIGHBOURS, NOWHERE, Ant, Record, State, candidates
from .stretches import Move, measure, no_move

REACH = 150  # jobs in the longest stretch that an ordinary gain moves


class Cut(NamedTuple):
    tail: int
    head: int
    label: int


class Shape(IntEnum):
    REVERSAL = 1  # 2-opt
    EXCHANGE = 2  # the 3-exchange, which reverses nothing
    FLIPPED = 4  # the stretch from a1 to b goes elsewhere, reversed


@routine
def move_of(shape: int, a: Cut, b: Cut, c: Cut) -> Move:
    """A reversal has no c."""
    if b.label < a.label:
        a, b = b, a
    if shape == Shape.EXCHANGE:
        if c.label < a.label:
            a, b, c = c, a, b
        elif c.label < b.label:
            b, c = c, b
        if c.label - b.label < b.label - a.label:
            a, b, c = b, c, a
    return Move(a.head, b.tail, a.tail if shape == Shape.REVERSAL else c.tail, shape != Shape.EXCHANGE)


@routine
def cut_at(ant: Ant, job: int, side: int) -> Cut:
    """The arc on one side of a job. Its label is any that lies in the arc, and in no other."""
    own = record(ant, job)
    other = own[side]
    return Cut(other if side else job, job if side else other, own[Record.LABEL] - side)


@routine
def listed(ant: Ant, side: int, port: int, job: int, facing: int, cost: int) -> int:
    """The cost to one of a job's ports. With ways, a list only has the least over all of them."""
    return between(ant, side, port, port_of(ant, job, facing)) if ant.has_ways else cost


@routine
def attempt(ant: Ant, side: int, shape: int, a: int, b1: int, c1: int, reach: int) -> tuple[Move, int]:
    """The move, and the jobs in its stretch: 0 if it cannot be made."""
    first, second = cut_at(ant, a, side), cut_at(ant, b1, side if shape == Shape.REVERSAL else 1 - side)
    third = second if shape == Shape.REVERSAL else cut_at(ant, c1, side if shape == Shape.FLIPPED else 1 - side)
    pinned = ant.state[State.PINNED]
    ant.state[State.WORK] += 3
    if (first.tail == pinned) | (second.tail == pinned) | (third.tail == pinned) | (first.tail == second.tail):
        return no_move(), word(0)
    move = move_of(shape, first, second, third)
    count = measure(ant, move, reach)
    return move, count if has_room(ant, count + 8) else word(0)


@routine
def reach_for(ant: Ant, a: int, gain: int) -> int:
    """The longest stretch that a gain pays for."""
    scale = part(ant.block, Field.SCALES)[a]
    spacings = least(gain // scale, 1 << 10) if gain >= scale else word(0)
    return word(least(long(REACH) * (1 + spacings * spacings), long(least(ant.block[Field.LONGEST], work_left(ant)))))


@routine
def improve(ant: Ant, a: int, side: int, start: int, stop: int, slack: int) -> tuple[Move, int]:
    """The first move that loses less than `slack`, and joins a to one of its candidates from `start` up to `stop`.

    Returns it with the number of jobs in its stretch, which is listed; that is 0 if there is none. On a GPU, the lanes
    try two b1 at once, each with all its c1.
    """
    flips, back, sign = ant.block[Field.FLIPS] != 0, 1 - side, 1 - 2 * side
    near, own = candidates(ant, a, side), record(ant, a)
    a1, spare = own[side], own[Record.OUT + side] + slack
    ant.state[State.WORK] += 1
    if a1 == NOWHERE or near[2 * start + 1] >= spare:
        return no_move(), word(0)
    from_a, into_a1, at_a1 = port_of(ant, a, side), port_of(ant, a1, back), record(ant, a1)[Record.LABEL]
    looked = word(0)  # it counts as work only at the end, since a warp and a thread look in different strides
    for first in word_range(start, stop, most(width() // NEIGHBOURS, 1)):
        k = least(first + lane() // NEIGHBOURS, NEIGHBOURS - 1)
        b1, cost = near[2 * k], near[2 * k + 1]
        tried = (first + lane() // NEIGHBOURS < stop) & (cost < spare)
        triers = ballot(tried)
        if triers == 0:
            break
        second = record(ant, b1)
        b, b2, ahead = second[back], second[side], (second[Record.LABEL] - at_a1) * sign
        tried &= b1 != a1
        reversal = word(0)
        if flips and tried and b2 != NOWHERE:
            reversal = spare - listed(ant, side, from_a, b1, side, cost) + second[Record.OUT + side]
            reversal -= between(ant, side, into_a1, port_of(ant, b2, back))
        tried &= b != NOWHERE
        gain = spare - listed(ant, side, from_a, b1, back, cost) + second[Record.OUT + back] if tried else word(0)
        b = b if tried else a
        onward, from_b = candidates(ant, b, side), port_of(ant, b, side)
        for done in chunks(0, NEIGHBOURS):
            m = done + (lane() & (NEIGHBOURS - 1))
            c1, cost = onward[2 * m], onward[2 * m + 1]
            reversal = reversal if m == 0 else word(0)
            if width() == 1 and cost >= gain and reversal <= 0:
                break
            exchange = flipped = word(0)
            if cost < gain:
                third = record(ant, c1)
                later = (((third[Record.LABEL] - at_a1) * sign) & LAST_LABEL) - (ahead & LAST_LABEL)  # round from a1
                if (later > 0) & (third[back] != NOWHERE):
                    exchange = gain - listed(ant, side, from_b, c1, back, cost) + third[Record.OUT + back]
                    exchange -= between(ant, side, port_of(ant, third[back], side), into_a1)
                if flips and (later >= 0) & (ahead > 0) & (c1 != a) & (third[side] != NOWHERE):
                    flipped = gain - listed(ant, side, from_b, c1, side, cost) + third[Record.OUT + side]
                    flipped -= between(ant, side, into_a1, port_of(ant, third[side], back))
            shapes = word(reversal > 0) | (word(exchange > 0) << 1) | (word(flipped > 0) << 2)
            votes = ballot(shapes != 0)
            while votes != 0:
                voter = lowest_bit(votes)
                shape = shuffle(shapes & -shapes, voter)
                won = reversal if shape == Shape.REVERSAL else exchange if shape == Shape.EXCHANGE else flipped
                reach = reach_for(ant, a, most(shuffle(won, voter) - slack, 0))
                move, count = attempt(ant, side, shape, a, shuffle(b1, voter), shuffle(c1, voter), reach)
                if count != 0 or work_left(ant) <= 0:
                    ant.state[State.WORK] += 3 * (looked + 1 + voter // NEIGHBOURS)
                    return move, count
                shapes ^= shape if lane() == voter else 0
                votes = ballot(shapes != 0)
        looked += count_bits(triers) // least(width(), NEIGHBOURS)
    ant.state[State.WORK] += 3 * looked
    return no_move(), word(0)
