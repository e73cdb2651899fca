"""The search for a feasible, improving 3-exchange that cuts an arc at position h, and that adds candidate arcs.

It is written for the side AHEAD, and BEHIND is its mirror image. It cuts the arc out of h, and gives that node a
*first* new arc from its list. The head of that arc loses its predecessor, which gets a *second* new arc from its own
list. The third new arc then follows. By Lin and Kernighan's gain criterion, a list is followed only while the partial
gain is positive, since every improving move has a cut from which all its partial gains are.

A *cut* is named by the position of its arc's tail. Three cuts make a 3-exchange if they lie in cyclic order, so the
other two may lie on either side of h. The rules are tested last, by the positions of the shorter segment's partners.

A warp tries all first arcs on both sides at once. It then takes those that are left two at a time, each with all its
second arcs, and examines the improving moves in the sequence in which a CPU thread would come to them.
"""

from typing import NamedTuple

from ..._jit.integers import least, lowest_bit, most, routine, word, word_range
from ..._jit.warp import ballot, is_cpu, lane, shuffle, width
from ..arcs import NEIGHBOURS, Side, cost_between, opposite, port_of
from .layout import NOWHERE, ExchangeRule, PaperAnt, PaperProblem, candidate
from .precedence import first_tied, is_tied
from .three_exchange import ThreeExchange, no_exchange
from .work import SEARCH_WORK, visit_work


class FirstArc(NamedTuple):
    """A move as far as its first new arc. It leads nowhere if its gain is not positive."""

    gain: int  # This is the cost of the two arcs that are cut, less that of the new one.
    side: int
    cut: int  # This is the second cut.
    freed: int  # This node has lost its neighbour on that side to the new arc.
    is_tied: bool  # Whether the rules keep the new arc's other node from passing the nodes between the two cuts.


@routine
def search_candidates(
    problem: PaperProblem,
    ant: PaperAnt,
    h: int,
    scanned: int,
    max_left: int,
    rule: int,
    best: ThreeExchange,
    budget: int,
) -> tuple[int, ThreeExchange, int]:
    """Search from h on both sides without a pause. The arguments and results are those of `search_by_labeling`."""
    node = ant.nodes[h]
    budget -= SEARCH_WORK * width()
    for first_side in word_range(0, 2, most(width() // NEIGHBOURS, 1)):
        side = first_side + lane() // NEIGHBOURS
        saving = word(0)
        if (h - side >= 0) & (h - side < problem.n - 1):
            saving = _cost(problem, side, node, ant.nodes[h + _direction(side)])
        for chunk in word_range(0, NEIGHBOURS, width()):
            other, cost = candidate(problem, node, side, chunk + (lane() & (NEIGHBOURS - 1)))
            if is_cpu() and cost >= saving:
                break
            first = FirstArc(word(0), side, word(0), node, False)
            if cost < saving:
                first = _first_arc(problem, ant, h, side, other, saving - cost)
            hopeful_lanes = ballot(first.gain > 0)
            while hopeful_lanes != 0:
                taken, hopeful_lanes = _take_first_arcs(first, hopeful_lanes)
                best, budget = _try_second_arcs(problem, ant, h, taken, max_left, rule, best, budget)
                if (best.gain > 0) & (rule <= ExchangeRule.BEST_FOR_I):
                    return 2 * problem.n, best, budget
    return 2 * problem.n, best, budget


@routine
def _direction(side: int) -> int:
    return 1 - 2 * side


@routine
def _cost(problem: PaperProblem, side: int, node: int, other: int) -> int:
    """Return the cost of the arc that makes `other` a node's neighbour on one side."""
    return cost_between(problem.costs, side, port_of(node, side), port_of(other, opposite(side)))


@routine
def _cut_before(problem: PaperProblem, side: int, position: int) -> int:
    """Return the cut by which a search on this side comes to a position, or NOWHERE if that is the order's end."""
    cut = position - opposite(side)
    return cut if cut < problem.n - 1 else word(NOWHERE)


@routine
def _first_arc(problem: PaperProblem, ant: PaperAnt, h: int, side: int, other: int, gain: int) -> FirstArc:
    """Join h to another node, which gains this much, and cut the arc that the node had instead."""
    position = ant.positions[other]
    cut = _cut_before(problem, side, position)
    if (cut == NOWHERE) | (cut == h - side):
        return FirstArc(word(0), side, word(0), other, False)
    freed = ant.nodes[position - _direction(side)]
    low = h + 1 if side == Side.AHEAD else position + 1
    high = position if side == Side.AHEAD else h
    has_tie = low < high and is_tied(problem, ant, other, opposite(side), low, high)
    return FirstArc(gain + _cost(problem, side, freed, other), side, cut, freed, has_tie)


@routine
def _take_first_arcs(first: FirstArc, hopeful_lanes: int) -> tuple[FirstArc, int]:
    """Give each half of a warp the first arc of the next hopeful lane, if any. Return it, and the lanes still left."""
    later_lanes = hopeful_lanes & word(hopeful_lanes - 1)
    own_lanes = hopeful_lanes if lane() < NEIGHBOURS else later_lanes
    source = lowest_bit(own_lanes) if own_lanes != 0 else word(0)
    gain = shuffle(first.gain, source)
    taken = FirstArc(
        gain if own_lanes != 0 else word(0),
        shuffle(first.side, source),
        shuffle(first.cut, source),
        shuffle(first.freed, source),
        shuffle(word(first.is_tied), source) != 0,
    )
    return taken, later_lanes & word(later_lanes - 1)


@routine
def _try_second_arcs(
    problem: PaperProblem,
    ant: PaperAnt,
    h: int,
    first: FirstArc,
    max_left: int,
    rule: int,
    best: ThreeExchange,
    budget: int,
) -> tuple[ThreeExchange, int]:
    """Complete the lanes' first arcs in every way. Return the best move that the rule gets to, and the budget left."""
    for chunk in word_range(0, NEIGHBOURS, width()):
        other, cost = candidate(problem, first.freed, first.side, chunk + (lane() & (NEIGHBOURS - 1)))
        if is_cpu() and cost >= first.gain:
            break
        move = no_exchange()
        if cost < first.gain:
            move = _complete(problem, ant, h, first, other, first.gain - cost)
        is_gaining = (move.gain > best.gain) & (least(move.i - move.h, move.j - move.i) <= max_left)
        gaining_lanes = ballot(is_gaining and not _is_plainly_infeasible(problem, ant, move))
        while gaining_lanes != 0:
            source = lowest_bit(gaining_lanes)
            gaining_lanes &= word(gaining_lanes - 1)
            examined = ThreeExchange(
                shuffle(move.gain, source), shuffle(move.h, source), shuffle(move.i, source), shuffle(move.j, source)
            )
            if examined.gain > best.gain:
                is_feasible, work = _keeps_rules(problem, ant, examined)
                budget -= work
                if is_feasible:
                    best = examined
                    if rule == ExchangeRule.FIRST_FOUND:
                        return best, budget
                    if (rule == ExchangeRule.BEST_FOR_I) & (source < NEIGHBOURS):
                        gaining_lanes &= (1 << NEIGHBOURS) - 1  # The other half has a later first arc.
    return best, budget


@routine
def _complete(problem: PaperProblem, ant: PaperAnt, h: int, first: FirstArc, other: int, gain: int) -> ThreeExchange:
    """Return the move whose second arc leads to this node with this partial gain, or no move if there is none."""
    side = first.side
    position = ant.positions[other]
    first_cut = h - side
    third_cut = _cut_before(problem, side, position)
    # A product of three distances is positive just for one cyclic order. Only the signs are multiplied here.
    turns = (first.cut - first_cut) ^ (third_cut - first.cut) ^ (third_cut - first_cut)
    is_cyclic = ((turns < 0) == (side != 0)) & (third_cut != first_cut) & (third_cut != first.cut)
    breaks_tie = first.is_tied & ((third_cut > first_cut) == (side == Side.AHEAD))
    if (third_cut == NOWHERE) | (not is_cyclic) | breaks_tie:
        return no_exchange()
    freed = ant.nodes[position - _direction(side)]
    gain += _cost(problem, side, freed, other) - _cost(problem, side, freed, ant.nodes[h + _direction(side)])
    lowest = least(first_cut, least(first.cut, third_cut))
    highest = most(first_cut, most(first.cut, third_cut))
    return ThreeExchange(gain, lowest, first_cut + first.cut + third_cut - lowest - highest, highest)


@routine
def _is_plainly_infeasible(problem: PaperProblem, ant: PaperAnt, move: ThreeExchange) -> bool:
    """Test the last node of the left segment and the first of the right, which each lane can do for its own move."""
    if is_tied(problem, ant, ant.nodes[move.i], Side.AHEAD, move.i + 1, move.j + 1):
        return True
    return is_tied(problem, ant, ant.nodes[move.i + 1], Side.BEHIND, move.h + 1, move.i + 1)


@routine
def _keeps_rules(problem: PaperProblem, ant: PaperAnt, move: ThreeExchange) -> tuple[bool, int]:
    """Return whether no node of the left segment must precede one of the right, and the work of finding that out."""
    side = word(Side.AHEAD)
    start = move.h + 1
    stop = move.i + 1
    low = move.i + 1
    high = move.j + 1
    if high - low < stop - start:
        side = word(Side.BEHIND)
        start, stop, low, high = low, high, start, stop
    tied = first_tied(problem, ant, side, start, stop, low, high)
    return tied == stop, visit_work(tied - start + width())
