"""Finding a feasible move from neighbour lists, pruned by gain.

The search gives job a a cheaper arc, to b1, and cuts the arc by which b led there. It gives b a cheaper arc in turn, to
c1, and closes from c to a1, which had followed a. Starting from any of the three cuts, each partial gain can be required
to be positive. On side 1 everything is mirrored. Where costs are symmetric, a stretch may also be reversed.
"""

from enum import IntEnum

from ..integers import count_bits, least, long, lowest_bit, most, routine, steps, word
from ..layout import Field, part
from ..warp import ballot, chunks, lane, shuffle, width
from .journal import between, has_room, port_of, record, work_left
from .memory import LAST_LABEL, NEIGHBOURS, NOWHERE, Ant, Link, Own, candidates
from .stretches import Move, measure, no_move


class Shape(IntEnum):
    REVERSAL = 1  # 2-opt
    EXCHANGE = 2  # the 3-exchange, which reverses nothing
    FLIPPED = 4  # the stretch from a1 to b goes elsewhere, reversed


@routine
def move_of(ant: Ant, shape: int, a: int, b: int, c: int) -> Move:
    """From the tails of the arcs that are cut; a reversal has no c."""
    at_a, at_b, at_c = record(ant, a)[Link.LABEL], record(ant, b)[Link.LABEL], record(ant, c)[Link.LABEL]
    if at_b < at_a:
        a, b, at_a, at_b = b, a, at_b, at_a
    if shape == Shape.EXCHANGE:
        if at_c < at_a:
            a, b, c, at_a, at_b, at_c = c, a, b, at_c, at_a, at_b
        elif at_c < at_b:
            b, c, at_b, at_c = c, b, at_c, at_b
        if at_c - at_b < at_b - at_a:
            a, b, c = b, c, a
    return Move(record(ant, a)[Link.NEXT], b, a if shape == Shape.REVERSAL else c, shape != Shape.EXCHANGE)


@routine
def listed(ant: Ant, side: int, port: int, job: int, facing: int, cost: int) -> int:
    """The cost to one of a job's ports. With ways, a list only has the least over all of them."""
    return between(ant, side, port, port_of(ant, job, facing)) if ant.has_ways else cost


@routine
def attempt(ant: Ant, side: int, shape: int, a: int, b1: int, c1: int, reach: int) -> tuple[Move, int]:
    """The move, and the jobs in its stretch: 0 if it cannot be made."""
    if side == 1:
        a = record(ant, a)[Link.PREVIOUS]
    if (shape == Shape.REVERSAL) == (side == 1):
        b1 = record(ant, b1)[Link.PREVIOUS]
    if shape == Shape.REVERSAL:
        c1 = b1
    elif (shape == Shape.FLIPPED) == (side == 1):
        c1 = record(ant, c1)[Link.PREVIOUS]
    ant.own[Own.WORK] += 2
    if (a == ant.own[Own.PINNED]) | (b1 == ant.own[Own.PINNED]) | (c1 == ant.own[Own.PINNED]) | (a == b1):
        return no_move(), word(0)
    move = move_of(ant, shape, a, b1, c1)
    count = measure(ant, move, reach)
    return move, count if has_room(ant, count + 8) else word(0)


@routine
def reach_for(ant: Ant, a: int, gain: int) -> int:
    """The longest stretch that a gain pays for."""
    usual = ant.block[Field.REACH]
    spacings = least(gain // part(ant.block, Field.SCALES)[a], 1 << 10)
    return word(least(long(usual) * (1 + spacings * spacings), long(least(ant.block[Field.LONGEST], work_left(ant)))))


@routine
def improve(ant: Ant, a: int, side: int, start: int, stop: int, slack: int) -> tuple[Move, int]:
    """The first move that loses less than `slack`, and joins a to one of its candidates from `start` up to `stop`.

    Returns it with the number of jobs in its stretch, which is listed; that is 0 if there is none. On a GPU, the lanes
    try several b1 at once, each with all its c1.
    """
    flips, bits, back, sign = ant.block[Field.FLIPS] != 0, ant.block[Field.BREADTH_BITS], 1 - side, 1 - 2 * side
    near, own = candidates(ant, a, side), record(ant, a)
    a1, spare = own[side], own[Link.OUT + side] + slack
    ant.own[Own.WORK] += 1
    if a1 == NOWHERE or near[2 * start + 1] >= spare:
        return no_move(), word(0)
    from_a, into_a1, at_a1 = port_of(ant, a, side), port_of(ant, a1, back), record(ant, a1)[Link.LABEL]
    for first in steps(start, stop, most(width() >> bits, 1)):
        k = least(first + (lane() >> bits), NEIGHBOURS - 1)
        b1, cost = near[2 * k], near[2 * k + 1]
        tried = (first + (lane() >> bits) < stop) & (cost < spare)
        triers = ballot(tried)
        if triers == 0:
            break
        second = record(ant, b1)
        b, b2, ahead = second[back], second[side], (second[Link.LABEL] - at_a1) * sign
        tried &= b1 != a1
        reversal = word(0)
        if flips and tried and b2 != NOWHERE:
            reversal = spare - listed(ant, side, from_a, b1, side, cost) + second[Link.OUT + side]
            reversal -= between(ant, side, into_a1, port_of(ant, b2, back))
        tried &= b != NOWHERE
        gain = spare - listed(ant, side, from_a, b1, back, cost) + second[Link.OUT + back] if tried else word(0)
        b = b if tried else a
        onward, from_b = candidates(ant, b, side), port_of(ant, b, side)
        for done in chunks(0, word(1) << bits):
            m = done + (lane() & ((word(1) << bits) - 1))
            c1, cost = onward[2 * m], onward[2 * m + 1]
            reversal = reversal if m == 0 else word(0)
            if width() == 1 and cost >= gain and reversal <= 0:
                break
            exchange = flipped = word(0)
            if cost < gain:
                third = record(ant, c1)
                later = (((third[Link.LABEL] - at_a1) * sign) & LAST_LABEL) - (ahead & LAST_LABEL)  # round from a1
                if (later > 0) & (third[back] != NOWHERE):
                    exchange = gain - listed(ant, side, from_b, c1, back, cost) + third[Link.OUT + back]
                    exchange -= between(ant, side, port_of(ant, third[back], side), into_a1)
                if flips and (later >= 0) & (ahead > 0) & (c1 != a) & (third[side] != NOWHERE):
                    flipped = gain - listed(ant, side, from_b, c1, side, cost) + third[Link.OUT + side]
                    flipped -= between(ant, side, into_a1, port_of(ant, third[side], back))
            shapes = word(reversal > 0) | (word(exchange > 0) << 1) | (word(flipped > 0) << 2)
            votes = ballot(shapes != 0)
            while votes != 0:
                voter = lowest_bit(votes)
                shape = shuffle(shapes & -shapes, voter)
                won = reversal if shape == Shape.REVERSAL else exchange if shape == Shape.EXCHANGE else flipped
                reach = reach_for(ant, a, most(shuffle(won, voter) - slack, 0))
                move, count = attempt(ant, side, shape, a, shuffle(b1, voter), shuffle(c1, voter), reach)
                if count != 0:
                    ant.own[Own.WORK] += 3 * (1 + (voter >> bits))
                    return move, count
                shapes ^= shape if lane() == voter else 0
                votes = ballot(shapes != 0)
        ant.own[Own.WORK] += 3 * (count_bits(triers) >> (bits if width() > 1 else 0))
    return no_move(), word(0)
