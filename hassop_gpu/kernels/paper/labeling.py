"""The lexicographic search with the labeling procedure, for one h and one direction.

The left segment grows from h one node at a time, and the successors of each new node are labelled. For each left
segment, the right segment then grows until it meets a labelled node. A move's feasibility thus takes one look-up. The
code is written for the forward direction, 1. The backward direction, -1, is its mirror image: positions fall, arcs are
followed from head to tail, and predecessors are labelled.

Each lane takes one i. Lanes can share the labels, because a label holds the *stamp* minus the length of the shortest
left segment that sets it. The stamp grows by n for each search, which voids all older labels.

A move's gain is the sum of an *opening* gain, which depends only on i, and a *closing* gain, which depends on j too. A
bound on all closing gains rules out most i. For each of the others, the lanes take one j each.
"""

from typing import NamedTuple

from ..._jit.integers import least, lowest_bit, most, routine, word, word_range
from ..._jit.views import lanes_max
from ..._jit.warp import ballot, chunks, lane, lanes, maximum, minimum, shuffle, sync, votes_up_to, width
from .layout import AntVariable, ExchangeRule, PaperAnt, PaperProblem
from .three_exchange import ThreeExchange, no_exchange
from .work import STEP_WORK, visit_work

NO_GAIN = -1 << 30
LAST_STAMP = 1 << 30


class LabelingSearch(NamedTuple):
    """What is fixed during the search from one h in one direction."""

    h: int
    direction: int
    tail_stride: int  # An arc's cell in the matrix is its tail times this, plus its head times the next.
    head_stride: int
    left_column: int  # This is the left segment's first node times the head's stride.
    furthest: int  # Beyond this position, the rules let no node pass that first node.


@routine
def search_by_labeling(
    problem: PaperProblem,
    ant: PaperAnt,
    h: int,
    scanned: int,
    max_left: int,
    rule: int,
    best: ThreeExchange,
    budget: int,
) -> tuple[int, ThreeExchange, int]:
    """Continue the search from h in its present direction, and return the new `scanned`, best move and budget.

    `scanned` counts the left segments that have been tried: forward from 0, and backward from n. It is 2n at the end.
    """
    direction = word(1)
    origin = word(0)
    if scanned >= problem.n:
        direction = word(-1)
        origin = problem.n
    tried = scanned - origin
    stamp = ant.variables[AntVariable.STAMP]
    if tried == 0:
        stamp = _next_stamp(ant, problem.n, stamp)
    search = _search_from(problem, ant, h, direction)
    reach = _longest_right(search, h + direction)
    longest_left = least(max_left, reach)
    if tried < longest_left:
        max_closing = _closing_bound(problem, ant, search)
        while tried < longest_left and budget > 0 and _keeps_searching(rule, best):
            move, tried, budget = _try_left_segments(
                problem, ant, search, max_closing, tried, longest_left, stamp, rule, budget
            )
            if move.gain > best.gain:
                best = move
        budget -= visit_work(reach)  # This is the work of the bound.
    if tried >= longest_left:
        tried = problem.n
    return origin + tried, best, budget


@routine
def _search_from(problem: PaperProblem, ant: PaperAnt, h: int, direction: int) -> LabelingSearch:
    first_left = ant.nodes[least(most(h + direction, 0), problem.n - 1)]
    tail_stride = problem.n
    head_stride = word(1)
    if direction < 0:
        tail_stride, head_stride = head_stride, tail_stride
    furthest = problem.furthest[_half_for(problem, direction) + first_left]
    return LabelingSearch(h, direction, tail_stride, head_stride, first_left * head_stride, furthest)


@routine
def _next_stamp(ant: PaperAnt, n: int, stamp: int) -> int:
    """Save and return the stamp for a new search. Before it would overflow, the labels are cleared."""
    sync()
    if stamp >= LAST_STAMP:
        for node in lanes(0, n):
            ant.labels[node] = 0
        stamp = word(0)
    if lane() == 0:
        ant.variables[AntVariable.STAMP] = stamp + n
    sync()
    return stamp + n


@routine
def _longest_right(search: LabelingSearch, i: int) -> int:
    """Return the greatest length that a right segment after position i can have."""
    return (search.furthest - i) * search.direction


@routine
def _closing_bound(problem: PaperProblem, ant: PaperAnt, search: LabelingSearch) -> int:
    """Return a bound on every closing gain. The arc from i to the node after j costs at least that node's cheapest."""
    bound = word(NO_GAIN)
    half = _half_for(problem, search.direction)
    for k in lanes(0, _longest_right(search, search.h + search.direction)):
        j = search.h + search.direction * (2 + k)
        after_j = ant.nodes[j + search.direction]
        bound = most(
            bound, _saving_at_j(problem, search, ant.nodes[j], after_j) - problem.cheapest_arcs[half + after_j]
        )
    return maximum(bound)


@routine
def _try_left_segments(
    problem: PaperProblem,
    ant: PaperAnt,
    search: LabelingSearch,
    max_closing: int,
    tried: int,
    longest_left: int,
    stamp: int,
    rule: int,
    budget: int,
) -> tuple[ThreeExchange, int, int]:
    """Try one more left segment in each lane, after `tried` shorter ones, but stop early if the budget is spent.

    Return the move for `rule`, the new number of segments that have been tried, and the rest of the budget. The labels
    of a segment that is left untried do no harm, since they apply to no shorter one.
    """
    direction = search.direction
    length = tried + 1 + lane()
    i = search.h + direction * length
    labelled = word(0)
    if length <= longest_left:
        labelled = _label_successors(problem, ant, direction, ant.nodes[i], stamp - length)
    sync()
    opening = word(NO_GAIN)
    if length <= longest_left and ant.labels[ant.nodes[i + direction]] < stamp - length:
        opening = _opening_gain(problem, ant, search, i)

    hopeful_lanes = ballot(opening + max_closing > 0)
    best = no_exchange()
    budget -= (STEP_WORK + maximum(labelled)) * width()  # All lanes wait for the one with the most successors.
    while hopeful_lanes != 0 and _keeps_searching(rule, best):
        source = lowest_bit(hopeful_lanes)
        hopeful_lanes &= word(hopeful_lanes - 1)
        length = tried + 1 + source
        i = search.h + direction * length
        gain, right_length, looked_at = _grow_right(
            problem, ant, search, i, shuffle(opening, source), stamp - length, rule == ExchangeRule.FIRST_FOUND
        )
        budget -= visit_work(looked_at)
        if gain > best.gain:
            best = _as_forward_move(search, gain, i, i + direction * right_length)
        if budget <= 0:
            break
    sync()
    finished_lanes = width() if hopeful_lanes == 0 else lowest_bit(hopeful_lanes)
    return best, tried + finished_lanes, budget


@routine
def _keeps_searching(rule: int, best: ThreeExchange) -> bool:
    """Return whether further left segments are to be tried, given the best move so far."""
    return best.gain == 0 or rule > ExchangeRule.BEST_FOR_I


@routine
def _half_for(problem: PaperProblem, direction: int) -> int:
    """Return where a direction's half begins in the problem's arrays that have two."""
    return word(0) if direction > 0 else problem.n


@routine
def _label_successors(problem: PaperProblem, ant: PaperAnt, direction: int, node: int, label: int) -> int:
    """Label a node's direct successors, unless a shorter left segment has done so. Return how many it has."""
    index = _half_for(problem, direction) + node
    start = problem.link_start[index]
    stop = problem.link_start[index + 1]
    for link in word_range(start, stop, 1):
        lanes_max(ant.labels, problem.links[link], label)
    return stop - start


@routine
def _opening_gain(problem: PaperProblem, ant: PaperAnt, search: LabelingSearch, i: int) -> int:
    """Return the gain of cutting the arcs out of h and i, and joining h to the right segment."""
    h_row = ant.nodes[search.h] * search.tail_stride
    i_row = ant.nodes[i] * search.tail_stride
    right_column = ant.nodes[i + search.direction] * search.head_stride
    costs = problem.costs.values
    return costs[h_row + search.left_column] + costs[i_row + right_column] - costs[h_row + right_column]


@routine
def _saving_at_j(problem: PaperProblem, search: LabelingSearch, node: int, following: int) -> int:
    """Return what is saved by joining a node to the left segment, in place of the node that follows it."""
    row = node * search.tail_stride
    costs = problem.costs.values
    return costs[row + following * search.head_stride] - costs[row + search.left_column]


@routine
def _grow_right(
    problem: PaperProblem, ant: PaperAnt, search: LabelingSearch, i: int, opening: int, label: int, takes_first: bool
) -> tuple[int, int, int]:
    """Grow the right segment after i until it meets a node that is labelled with at least `label`.

    Return the best gain or, with `takes_first`, the first positive one; the length of its right segment; and the number
    of nodes that were looked at.
    """
    longest = _longest_right(search, i)
    i_row = ant.nodes[i] * search.tail_stride
    best_gain = word(0)
    best_length = word(0)
    looked_at = word(0)
    for chunk in chunks(1, longest + 1):
        length = chunk + lane()
        looked_at += width()
        j = i + search.direction * least(length, longest)
        node = ant.nodes[j]
        after_j = ant.nodes[j + search.direction]
        blocked_lanes = ballot((length > longest) | (ant.labels[node] >= label))
        if votes_up_to(blocked_lanes, lane()) == 0:
            closing = _saving_at_j(problem, search, node, after_j)
            closing -= problem.costs.values[i_row + after_j * search.head_stride]
            if opening + closing > best_gain:
                best_gain = opening + closing
                best_length = length
        if blocked_lanes != 0 or (takes_first and ballot(best_gain > 0) != 0):
            break
    if ballot(best_gain > 0) == 0:
        return word(0), word(0), looked_at
    is_contender = best_gain > 0 if takes_first else best_gain == maximum(best_gain)
    length = minimum(best_length if is_contender else problem.n)
    winner = (length - 1) & (width() - 1)
    return shuffle(best_gain, winner), length, looked_at


@routine
def _as_forward_move(search: LabelingSearch, gain: int, i: int, j: int) -> ThreeExchange:
    """Return a move with ascending positions. A backward search names each cut by the position after it."""
    if search.direction > 0:
        return ThreeExchange(gain, search.h, i, j)
    return ThreeExchange(gain, j - 1, i - 1, search.h - 1)
