"""Building an order from the colony's current one, by following it and leaving it at a few nodes.

The ant's array begins as a copy of the current order, and always holds a complete, feasible order. The nodes up to the
ant's position count as placed, and the others wait in the current order's sequence, so following takes no work at all.

At a *deviation*, the ant chooses a ready node by pheromone and visibility. It follows the current order from there for
a random number of nodes, or until the next one is not ready. That brings a segment forward, which is a 3-exchange. It
then either chooses again, or goes on with the first node that is left.
"""

from ..._jit.integers import bit_length, least, long, most, routine, word
from ..._jit.views import View
from ..._jit.warp import append_if, chunks, lane, sync, width
from ..arcs import UNUSABLE, Side, arc_cost
from ..random import draw, draw_below, happens
from .construction import choose
from .layout import (
    DEVIATION_BITS,
    NOWHERE,
    AntVariable,
    PaperAnt,
    PaperField,
    PaperProblem,
    candidate,
    chosen_cells,
)
from .local_search import make_move, uses_stack
from .precedence import first_tied, is_tied
from .three_exchange import ThreeExchange
from .work import CHOICE_WORK, visit_work

CHANCE_TO_CHOOSE_AGAIN = 128  # This is in 256ths.
ATTEMPTS_PER_DEVIATION = 16  # A node may have no ready arc to leave by, so the ant tries up to this many.
# These are the counters of the random numbers of one attempt. `choose` takes the first two.
POSITION_DRAW, OCTAVE_DRAW, LENGTH_DRAW, AGAIN_DRAW, COUNT_DRAW = range(2, 7)


@routine
def follow(block: View, problem: PaperProblem, ant: PaperAnt, state: View, key: int, budget: int) -> tuple[bool, int]:
    """Make the ant's deviations until the budget is spent. Return whether all are made, and the rest of the budget."""
    variables = ant.variables
    placed = variables[AntVariable.PLACED]
    attempts = variables[AntVariable.ATTEMPTS]
    attempts_left = variables[AntVariable.ATTEMPTS_LEFT]
    if attempts == 0:
        fraction = draw_below(draw(key, 0), COUNT_DRAW, 1 << DEVIATION_BITS)
        attempts_left = ATTEMPTS_PER_DEVIATION * ((block[PaperField.DEVIATIONS] + fraction) >> DEVIATION_BITS)
    while True:
        stream = draw(key, attempts)
        attempts += 1
        is_new_deviation = placed == 0
        if is_new_deviation:
            placed = 1 + draw_below(stream, POSITION_DRAW, most(problem.n - 2, 0))
        start = _choose_ready(block, problem, ant, state, placed, placed + 1, stream)
        budget -= CHOICE_WORK * width() + visit_work(problem.columns)
        if is_new_deviation:
            attempts_left -= 1 if start == NOWHERE else ATTEMPTS_PER_DEVIATION
        if start == NOWHERE:
            placed = word(0)
        else:
            limit = least(start + _segment_length(problem.n, stream), problem.n - 1)
            stop = first_tied(problem, ant, Side.BEHIND, start + 1, limit, placed, start)
            budget -= _bring_forward(block, problem, ant, placed, start, stop)
            placed = placed + stop - start if happens(stream, AGAIN_DRAW, CHANCE_TO_CHOOSE_AGAIN) else word(0)
        is_built = (attempts_left <= 0) & (placed == 0)
        if is_built | (budget <= 0):
            break
    sync()
    if lane() == 0:
        variables[AntVariable.PLACED] = placed
        variables[AntVariable.ATTEMPTS] = attempts
        variables[AntVariable.ATTEMPTS_LEFT] = attempts_left
    sync()
    return is_built, budget


@routine
def construct_from_lists(
    block: View, problem: PaperProblem, ant: PaperAnt, state: View, key: int, budget: int
) -> tuple[bool, int]:
    """Choose at every node, until the budget is spent. Return whether the order is built, and the rest of the budget.

    Where no candidate is ready, the ant takes the current order's first node that is left.
    """
    placed = ant.variables[AntVariable.PLACED]
    while placed < problem.n - 2 and budget > 0:
        placed += 1
        start = _choose_ready(block, problem, ant, state, placed, placed, draw(key, placed))
        budget -= CHOICE_WORK * width()
        if start > placed:
            budget -= _bring_forward(block, problem, ant, placed, start, start + 1)
    sync()
    if lane() == 0:
        ant.variables[AntVariable.PLACED] = placed
    sync()
    return placed >= problem.n - 2, budget


@routine
def _segment_length(n: int, stream: int) -> int:
    """Return a random length whose logarithm is about uniform, since no one length suits all problems."""
    shortest = word(1) << draw_below(stream, OCTAVE_DRAW, bit_length(long(n)))
    return shortest + draw_below(stream, LENGTH_DRAW, shortest)


@routine
def _choose_ready(
    block: View, problem: PaperProblem, ant: PaperAnt, state: View, placed: int, earliest: int, stream: int
) -> int:
    """Choose the node that follows the placed ones, among those from the position `earliest` on. Return its position.

    It is NOWHERE if no arc with pheromone leads to such a node that is ready.
    """
    tail = ant.nodes[placed - 1]
    chosen = ant.variables[AntVariable.CHOSEN]
    ready = word(0)
    for chunk in chunks(0, problem.columns):
        column = chunk + lane()
        is_ready = False
        if column < problem.columns:
            head = _head_of(problem, tail, column)
            position = ant.positions[head]
            if (position >= earliest) & (position < problem.n - 1):
                is_ready = not is_tied(problem, ant, head, Side.BEHIND, placed, position)
        ready = append_if(ant.labels, ready, column, is_ready)
    sync()
    if (ready == 0) | (chosen == problem.n):  # An order has no more arcs than that.
        return word(NOWHERE)
    column = ant.labels[choose(block, problem, tail, ant.labels, ready, stream, word(0))]
    sync()
    if lane() == 0:
        chosen_cells(block, state)[chosen] = tail * problem.columns + column
        ant.variables[AntVariable.CHOSEN] = chosen + 1
    position = ant.positions[_head_of(problem, tail, column)]
    sync()
    return position


@routine
def _head_of(problem: PaperProblem, tail: int, column: int) -> int:
    """Return the node that a column stands for. An entry that only pads a list gives node 0, which is never ready."""
    if not problem.has_lists:
        return column
    head, cost = candidate(problem, tail, Side.AHEAD, column)
    return head if cost < UNUSABLE else word(0)


@routine
def _bring_forward(block: View, problem: PaperProblem, ant: PaperAnt, placed: int, start: int, stop: int) -> int:
    """Move the nodes in a range of positions to just behind the placed ones, and return the work of that."""
    costs = problem.costs
    tail = ant.nodes[placed - 1]
    first_skipped = ant.nodes[placed]
    last_skipped = ant.nodes[start - 1]
    first = ant.nodes[start]
    last = ant.nodes[stop - 1]
    head = ant.nodes[stop]
    gain = arc_cost(costs, tail, first_skipped) - arc_cost(costs, tail, first)
    gain += arc_cost(costs, last_skipped, first) - arc_cost(costs, last_skipped, head)
    gain += arc_cost(costs, last, head) - arc_cost(costs, last, first_skipped)
    move = ThreeExchange(gain, placed - 1, start - 1, stop - 1)
    cursor = make_move(ant, problem.n, move, uses_stack(block), ant.variables[AntVariable.CURSOR])
    if lane() == 0:
        ant.variables[AntVariable.CURSOR] = cursor
    sync()
    return visit_work(stop - placed)
