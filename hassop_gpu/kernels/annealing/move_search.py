"""The search for a feasible, improving move at one arc end. It takes the first that it finds.

It tries the pairs of a first and a second candidate, as `move_types` describes them. By Lin and Kernighan's gain
criterion, it follows a list of candidates only while the partial gain is positive: every improving move has a cut from
which all its partial gains are.

A warp tries two first candidates at once, each with all its second ones. Each lane checks its own moves as far as that
is quick. The whole warp then examines those that are left, in the sequence in which a CPU thread would come to them.
"""

from typing import NamedTuple

from ..._jit.integers import leading_zeros, least, long, lowest_bit, most, routine, word, word_range
from ..._jit.warp import ballot, chunks, is_cpu, lane, shuffle, width
from ..arcs import NEIGHBOURS, Reversible, job_and_side, opposite
from ..layout import Field, array_in
from .journal import arcs_of, port_at, record
from .layout import NOWHERE, AnnealingField, Record
from .memory import AnnealingAnt, AntState, AntWork, add_work, candidate, reversible_jobs, work_left
from .move_types import (
    FirstCut,
    MoveType,
    NewArc,
    exchange_gain,
    new_arc,
    partial_gain,
    propose_exchange,
    propose_reversed_insertion,
    propose_two_opt,
    reversed_insertion_gain,
    two_opt_gain,
)
from .moves import LabelRange, Proposal, SegmentMove, examine, has_rules, no_move, passes_quick_check

LARGEST_GAIN = 1 << 8  # Beyond this many scales, a larger gain allows no longer segment.


class MoveQuery(NamedTuple):
    """A request for a move that joins an arc end to one of its candidates."""

    end: int  # This is NOWHERE if there is no request.
    start: int  # The range of the candidates' ranks.
    stop: int
    slack: int  # The move must add less than this to the cost.


class MoveGains(NamedTuple):
    """The gain of each type of move for one lane's pair of candidates. They include the query's slack."""

    two_opt: int
    exchange: int
    reversed_insertion: int


@routine
def no_query() -> MoveQuery:
    return MoveQuery(word(NOWHERE), word(0), word(0), word(0))


@routine
def find_move(ant: AnnealingAnt, query: MoveQuery) -> SegmentMove:
    """Return the first feasible move that answers a query, or no move."""
    job, side = job_and_side(query.end)
    cheapest_cost = candidate(ant, job, side, query.start)[1]
    arcs = arcs_of(ant, job, side)
    loose = arcs.onward
    gain = arcs.onward_cost + query.slack
    add_work(ant, AntWork.QUERY)
    if (loose == NOWHERE) | (cheapest_cost >= gain):
        return no_move()
    cut = FirstCut(side, job, arcs.label, loose, port_at(ant, loose, opposite(side)))
    work = word(0)  # This is added only at the end, so that a warp and a thread see the same `work_left` meanwhile.
    for chunk in word_range(query.start, query.stop, most(width() // NEIGHBOURS, 1)):
        rank = chunk + lane() // NEIGHBOURS
        listed = candidate(ant, job, side, least(rank, NEIGHBOURS - 1))
        is_tried = (rank < query.stop) & (listed[1] < gain)
        tried_lanes = ballot(is_tried)
        if tried_lanes == 0:
            break
        first = new_arc(ant, job, side, listed, gain)
        is_new = is_tried & (first.job != loose)
        move, gaining_lanes, last_lane = _follow_first_arcs(ant, cut, first, is_new, query.slack)
        work += _search_work(tried_lanes, gaining_lanes, last_lane)
        if last_lane != NOWHERE:
            add_work(ant, work)
            return move
    add_work(ant, work)
    return no_move()


@routine
def _follow_first_arcs(
    ant: AnnealingAnt, cut: FirstCut, first: NewArc, is_new: bool, slack: int
) -> tuple[SegmentMove, int, int]:
    """Try the moves that begin with each lane's first arc, if that `is_new`.

    Return the first feasible move, a ballot of the lanes that found a gain, and the lane at which the search ends.
    """
    may_reverse = reversible_jobs(ant) != Reversible.NONE
    freed = cut.job  # With a gain of 0, a lane that has no first arc tries no second one.
    gain_so_far = word(0)
    if is_new & (first.arcs.back != NOWHERE):
        freed = first.arcs.back
        gain_so_far = partial_gain(ant, cut, first, False)
    two_opt = two_opt_gain(ant, cut, first) if may_reverse & is_new else word(0)
    gaining_lanes = word(0)
    for chunk in chunks(0, NEIGHBOURS):
        rank = chunk + (lane() & (NEIGHBOURS - 1))
        listed = candidate(ant, freed, cut.side, rank)
        two_opt = two_opt if rank == 0 else word(0)  # It needs no second arc, so it is tried only once.
        if is_cpu() and listed[1] >= gain_so_far and two_opt <= 0:
            break
        second = first
        exchange = word(0)
        reversed_insertion = word(0)
        if listed[1] < gain_so_far:
            second = new_arc(ant, freed, cut.side, listed, gain_so_far)
            exchange = exchange_gain(ant, cut, first, second)
            reversed_insertion = reversed_insertion_gain(ant, cut, first, second) if may_reverse else word(0)
        votes = ballot(most(two_opt, most(exchange, reversed_insertion)) > 0)
        if votes != 0:
            gaining_lanes |= votes
            gains = MoveGains(two_opt, exchange, reversed_insertion)
            move, last_lane = _first_feasible(ant, cut, first, second, gains, slack)
            if last_lane != NOWHERE:
                return move, gaining_lanes, last_lane
    return no_move(), gaining_lanes, word(NOWHERE)


@routine
def _search_work(tried_lanes: int, gaining_lanes: int, last_lane: int) -> int:
    """Return the work of trying first candidates, from ballots of the lanes that tried one and that found a gain.

    Each half of a warp has one candidate. A thread would not come to the second if the search ended in the first half.
    """
    work = word(AntWork.CANDIDATE)
    if gaining_lanes & ((1 << NEIGHBOURS) - 1):
        work += AntWork.GAINING_CANDIDATE
    if (tried_lanes < 0) & ((last_lane & NEIGHBOURS) != 0):  # The sign is the last lane's bit. NOWHERE has all bits.
        work += AntWork.CANDIDATE
        if gaining_lanes >> NEIGHBOURS:
            work += AntWork.GAINING_CANDIDATE
    return work


@routine
def _gaining_types(gains: MoveGains) -> int:
    """Return the set of the types whose gain is positive. The products keep the innermost loop free of branches."""
    return (
        MoveType.TWO_OPT * word(gains.two_opt > 0)
        + MoveType.EXCHANGE * word(gains.exchange > 0)
        + MoveType.REVERSED_INSERTION * word(gains.reversed_insertion > 0)
    )


@routine
def _first_feasible(
    ant: AnnealingAnt, cut: FirstCut, first: NewArc, second: NewArc, gains: MoveGains, slack: int
) -> tuple[SegmentMove, int]:
    """Return the first feasible one of all lanes' improving moves, and the lane at which the search ends.

    The search also ends, with no move, when the turn's work is spent. If it goes on, the lane is NOWHERE.
    """
    types = _gaining_types(gains)  # The moves that this lane has not ruled out.
    is_waiting = False  # Whether the first of them has passed this lane's own checks.
    while True:
        proposal, longest = _first_proposal(ant, types, cut, first, second, gains, slack)
        if (types != 0) & (not is_waiting):
            is_waiting = _looks_feasible(ant, proposal, longest)
            if not is_waiting:
                types = _without_first(types)
        open_lanes = ballot(types != 0)
        if open_lanes == 0:
            return no_move(), word(NOWHERE)
        source = lowest_bit(open_lanes)
        if (ballot(is_waiting) >> source) & 1:
            add_work(ant, AntWork.EXAMINATION)
            move = examine(ant, _shuffle_proposal(proposal, source), least(shuffle(longest, source), work_left(ant)))
            if (move.size != 0) | (work_left(ant) <= 0):
                return move, source
            if lane() == source:
                types = _without_first(types)
                is_waiting = False


@routine
def _without_first(types: int) -> int:
    return types & (types - 1)


@routine
def _first_proposal(
    ant: AnnealingAnt, types: int, cut: FirstCut, first: NewArc, second: NewArc, gains: MoveGains, slack: int
) -> tuple[Proposal, int]:
    """Return the proposal for the first of these types, and the most jobs that it may move."""
    if types & MoveType.TWO_OPT:
        proposal = propose_two_opt(cut, first)
        gain = gains.two_opt
    elif types == MoveType.REVERSED_INSERTION:
        proposal = propose_reversed_insertion(cut, first, second)
        gain = gains.reversed_insertion
    else:  # Lanes with no move come here too, since every problem has exchanges.
        proposal = propose_exchange(cut, first, second)
        gain = gains.exchange
    return proposal, _longest_segment(ant, cut.job, gain - slack)


@routine
def _longest_segment(ant: AnnealingAnt, job: int, gain: int) -> int:
    """Return the most jobs that are worth moving for a gain. It grows with about the square of the gain in scales."""
    scale = array_in(ant.block, Field.SCALES)[job]
    scale_bits = 31 - leading_zeros(scale + (scale >> 1))  # A shift by this stands in for a division, which is slow.
    gain_in_scales = least(most(gain, 0) >> scale_bits, LARGEST_GAIN)
    affordable = ant.block[AnnealingField.USUAL_SEGMENT] * (1 + gain_in_scales * gain_in_scales)
    return least(affordable, ant.block[AnnealingField.LONGEST_SEGMENT])


@routine
def _looks_feasible(ant: AnnealingAnt, proposal: Proposal, longest: int) -> bool:
    """Make the checks that each lane can make for a proposal of its own.

    Labels are about evenly spaced, so they tell the length of a segment without a walk.
    """
    if proposal.label_span > long(longest) * ant.block[AnnealingField.LABEL_SPACING]:
        return False
    pinned = ant.state[AntState.PINNED]
    if pinned != NOWHERE:
        pinned_head = record(ant, pinned)[Record.NEXT]
        if (pinned == proposal.last) | (pinned == proposal.after) | (pinned_head == proposal.first):
            return False
    return not has_rules(ant) or passes_quick_check(ant, proposal)


@routine
def _shuffle_proposal(proposal: Proposal, source: int) -> Proposal:
    """Return the proposal that lane `source` holds, without its `label_span`."""
    return Proposal(
        shuffle(proposal.first, source),
        shuffle(proposal.last, source),
        shuffle(proposal.after, source),
        shuffle(word(proposal.is_reversed), source) != 0,
        shuffle(proposal.side, source),
        LabelRange(shuffle(proposal.passed.low, source), shuffle(proposal.passed.high, source)),
        word(0),
    )
