"""Finding a feasible move that gains, from the lists of candidates.

A list is followed only while the gain so far is positive: starting from one of a move's cuts, every partial gain is. A
warp tries two first candidates at once, each with all its second ones. Each lane tests its own move as far as that is
quick, and only the moves that are left are examined by the whole warp, in the order in which a CPU comes to them.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, lowest_bit, most, routine, word, word_range
from ..._jit.warp import ballot, chunks, is_alone, lane, shuffle, up_to, width
from ..layout import Field, part
from .journal import arcs_of, port_at, record, work_left
from .layout import NEIGHBOURS, GuidedField, Record
from .memory import NOWHERE, Ant, Flips, State, Work, candidate, flips_of, job_and_side, opposite
from .move_types import (
    Junction,
    Opening,
    Shape,
    exchange,
    exchange_gain,
    flip,
    flip_gain,
    gain_after,
    junction_to,
    reversal,
    reversal_gain,
)
from .moves import Labels, Move, Proposal, examine, has_rules, no_move, starts_well


class Query(NamedTuple):
    """A request for a move that gives an end one of its candidates from `start` up to `stop`, and loses less than
    `slack`.
    """

    end: int
    start: int
    stop: int
    slack: int


class Gains(NamedTuple):
    """One lane's, for each shape."""

    reversal: int
    exchange: int
    flip: int


@routine
def no_query() -> Query:
    return Query(word(NOWHERE), word(0), word(0), word(0))


@routine
def find_move(ant: Ant, query: Query) -> Move:
    """The first one. Its stretch is listed."""
    job, side = job_and_side(query.end)
    nearest = candidate(ant, job, side, query.start)
    own, flips = arcs_of(ant, job, side), flips_of(ant) != Flips.NONE
    loose, gain = own.onward, own.onward_cost + query.slack
    ant.state[State.WORK] += Work.QUERY
    if (loose == NOWHERE) | (nearest[1] >= gain):
        return no_move()
    opening = Opening(side, job, own.label, loose, port_at(ant, loose, opposite(side)))
    work = word(0)  # it counts only at the end, since a warp and a thread look in different strides
    for first_k in word_range(query.start, query.stop, most(width() // NEIGHBOURS, 1)):
        k = first_k + lane() // NEIGHBOURS
        listed = candidate(ant, job, side, least(k, NEIGHBOURS - 1))
        is_near = (k < query.stop) & (listed[1] < gain)
        near = ballot(is_near)
        if near == 0:
            break
        first = junction_to(ant, job, side, listed, gain)
        is_new = is_near & (first.job != loose)
        goes_on = is_new & (first.arcs.back != NOWHERE)
        freed, onward = (first.arcs.back, gain_after(ant, opening, first, False)) if goes_on else (job, word(0))
        reversing = reversal_gain(ant, opening, first) if flips & is_new else word(0)
        gaining = word(0)
        for second_k in chunks(0, NEIGHBOURS):
            m = second_k + (lane() & (NEIGHBOURS - 1))
            listed, reversing = candidate(ant, freed, side, m), reversing if m == 0 else word(0)
            if is_alone() and listed[1] >= onward and reversing <= 0:
                break
            second, exchanging, flipping = first, word(0), word(0)
            if listed[1] < onward:
                second = junction_to(ant, freed, side, listed, onward)
                exchanging = exchange_gain(ant, opening, first, second)
                flipping = flip_gain(ant, opening, first, second) if flips else word(0)
            gains = Gains(reversing, exchanging, flipping)
            votes = ballot(shapes_of(gains) != 0)
            if votes != 0:
                gaining |= votes
                move, last_lane = first_feasible(ant, opening, first, second, gains, query.slack)
                if last_lane != NOWHERE:
                    ant.state[State.WORK] += work + work_of(up_to(near, last_lane), up_to(gaining, last_lane))
                    return move
        work += work_of(near, gaining)
    ant.state[State.WORK] += work
    return no_move()


@routine
def work_of(near: int, gaining: int) -> int:
    """The work of a search, from ballots of the lanes whose first candidate was tried, and of those that had a gain."""
    return Work.CANDIDATE * candidates_in(near) + Work.GAINING_CANDIDATE * candidates_in(gaining)


@routine
def candidates_in(votes: int) -> int:
    """Each half of a warp has one first candidate."""
    return word(votes & ((1 << NEIGHBOURS) - 1) != 0) + word(votes >> NEIGHBOURS != 0)


@routine
def shapes_of(gains: Gains) -> int:
    """The shapes that gain, as a mask."""
    reversing = word(gains.reversal > 0)
    exchanging = word(gains.exchange > 0)
    flipping = word(gains.flip > 0)
    return Shape.REVERSAL * reversing + Shape.EXCHANGE * exchanging + Shape.FLIP * flipping


@routine
def first_feasible(
    ant: Ant, opening: Opening, first: Junction, second: Junction, gains: Gains, slack: int
) -> tuple[Move, int]:
    """The first feasible of the lanes' moves that gain.

    Also returns the lane at which the search ends, for a move or for lack of time.
    """
    shapes, is_waiting = shapes_of(gains), False
    while True:
        while (shapes != 0) & (not is_waiting):
            proposal, reach = proposal_for(ant, shapes, opening, first, second, gains, slack)
            is_waiting = looks_feasible(ant, proposal, reach)
            shapes = shapes if is_waiting else without_lowest(shapes)
        waiting = ballot(is_waiting)
        if waiting == 0:
            return no_move(), word(NOWHERE)
        # It is made again, since a GPU has no registers to keep it in while other lanes' moves are examined.
        proposal, reach = proposal_for(ant, shapes, opening, first, second, gains, slack)
        voter = lowest_bit(waiting)
        ant.state[State.WORK] += Work.EXAMINATION
        move = examine(ant, proposal_of(proposal, voter), least(shuffle(reach, voter), work_left(ant)))
        if (move.size != 0) | (work_left(ant) <= 0):
            return move, voter
        if lane() == voter:
            shapes, is_waiting = without_lowest(shapes), False


@routine
def without_lowest(shapes: int) -> int:
    return shapes & (shapes - 1)


@routine
def proposal_for(
    ant: Ant, shapes: int, opening: Opening, first: Junction, second: Junction, gains: Gains, slack: int
) -> tuple[Proposal, int]:
    """The proposal for the first of these shapes, with its reach."""
    if shapes & Shape.REVERSAL:
        proposal, gain = reversal(opening, first), gains.reversal
    elif shapes & Shape.EXCHANGE:
        proposal, gain = exchange(opening, first, second), gains.exchange
    else:
        proposal, gain = flip(opening, first, second), gains.flip
    return proposal, reach_for(ant, opening.job, gain - slack)


@routine
def reach_for(ant: Ant, job: int, gain: int) -> int:
    """The longest stretch that a gain pays for. It grows with the square of the gain."""
    scale = part(ant.block, Field.SCALES)[job]
    scales = least(gain // scale, 1 << 8) if gain >= scale else word(0)
    return least(ant.block[GuidedField.REACH] * (1 + scales * scales), ant.block[GuidedField.LONGEST])


@routine
def looks_feasible(ant: Ant, proposal: Proposal, reach: int) -> bool:
    """One lane's tests. Labels are about evenly spaced, so they tell the length of a stretch."""
    if proposal.extent > long(reach) * ant.block[GuidedField.SPACING]:
        return False
    pinned = ant.state[State.PINNED]
    if pinned != NOWHERE:
        if (
            (pinned == proposal.last)
            | (pinned == proposal.after)
            | (record(ant, pinned)[Record.NEXT] == proposal.first)
        ):
            return False
    return not has_rules(ant) or starts_well(ant, proposal)


@routine
def proposal_of(own: Proposal, source: int) -> Proposal:
    """The one that a lane holds."""
    return Proposal(
        shuffle(own.first, source), shuffle(own.last, source), shuffle(own.after, source),
        shuffle(word(own.flipped), source) != 0, shuffle(own.side, source),
        Labels(shuffle(own.passed.low, source), shuffle(own.passed.high, source)), word(0),
    )  # fmt: skip
