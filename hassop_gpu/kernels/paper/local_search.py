"""SOP-3-exchange, the paper's local search: the choice of h, and the choice of the move to make.

Each h gets a forward search and then a backward one, from `labeling` or `candidate_search`. `Selection` says where the
next h comes from, and `ExchangeRule` how much is searched before the best move that was found is made. A move activates
the six nodes at its cuts, which pushes them on the don't-push stack, or turns their don't-look bits off. With
OR-exchange, the left segment has at most three nodes, or with candidate lists one of the two.
"""

from collections.abc import Callable

from ..._jit.integers import routine, word
from ..._jit.views import View
from ..._jit.warp import append_if, chunks, lane, lanes, sync, width
from .layout import (
    NOWHERE,
    AntVariable,
    ColonyCounter,
    ExchangeRule,
    PaperAnt,
    PaperField,
    PaperProblem,
    Selection,
    colony_counters,
    cost_in,
)
from .three_exchange import ThreeExchange, apply_exchange, no_exchange
from .work import visit_work

OR_EXCHANGE_LENGTH = 3
END_NODES = 6  # A move has this many nodes at its three cuts.


@routine
def uses_stack(block: View) -> bool:
    return block[PaperField.SELECTION] == Selection.STACK


@routine
def begin_local_search(block: View, problem: PaperProblem, ant: PaperAnt) -> None:
    """Activate all nodes, and put them on the stack with the order's first on top.

    A search with focus instead keeps the nodes that the ant's deviations have activated.
    """
    n = problem.n
    if not problem.has_lists:
        for node in lanes(0, n):
            ant.labels[node] = 0
    if block[PaperField.FOCUSED_MOVES] == 0:
        for position in lanes(0, n):
            ant.is_active[position] = 1
            ant.stack[n - 1 - position] = ant.nodes[position]
        if lane() == 0:
            ant.variables[AntVariable.CURSOR] = n if uses_stack(block) else word(0)
    if lane() == 0:
        ant.variables[AntVariable.H] = NOWHERE
        ant.variables[AntVariable.STAMP] = 0
        ant.variables[AntVariable.MOVES] = 0
        ant.variables[AntVariable.MOVE_GAIN] = 0
        ant.variables[AntVariable.HAS_CHANGED] = 0
    sync()


@routine
def improve(
    block: View,
    problem: PaperProblem,
    ant: PaperAnt,
    search: Callable[..., tuple[int, ThreeExchange, int]],
    budget: int,
) -> tuple[bool, int]:
    """Improve the order until no h is left or the budget is spent. Return whether it is done, and the budget left.

    With focus and the stack, it is also done when it is back at the current order's cost, since it has then most likely
    only undone the ant's deviations. Its moves are limited too, as on a poor order each one leads to further ones.
    """
    n = problem.n
    has_stack = uses_stack(block)
    rule = block[PaperField.EXCHANGE_RULE]
    max_left = word(OR_EXCHANGE_LENGTH) if block[PaperField.OR_EXCHANGE] != 0 else n
    variables = ant.variables
    cursor = variables[AntVariable.CURSOR]
    h = variables[AntVariable.H]
    scanned = variables[AntVariable.SCANNED]
    has_focus = (block[PaperField.FOCUSED_MOVES] != 0) & has_stack
    moves = variables[AntVariable.MOVES]
    has_changed = variables[AntVariable.HAS_CHANGED] != 0
    best = _saved_move(variables)
    is_done = False
    while budget > 0 and not is_done:
        if h == NOWHERE:
            if block[PaperField.SELECTION] == Selection.DONT_LOOK:
                active_position = _next_active(ant, n, cursor)
                budget -= (active_position - cursor) * width()
                cursor = active_position
            h, cursor = _next_h(ant, n, has_stack, cursor)
            scanned = word(0)
        if h == NOWHERE:  # The stack is empty, or a sweep has ended. Only BEST_OF_ALL gets here with a move in hand.
            makes_move = best.gain > 0
            is_done = not makes_move and (not has_changed or has_stack)
            has_changed = False
        else:
            scanned, best, budget = search(problem, ant, h, scanned, max_left, rule, best, budget)
            is_h_exhausted = scanned == 2 * n
            makes_move = _is_move_due(rule, best, is_h_exhausted)
            if makes_move and not has_stack:
                cursor = h  # A sweep stays at a position for as long as it gains there.
            if makes_move or is_h_exhausted:
                h = word(NOWHERE)
        if makes_move:
            cursor = make_move(ant, n, best, has_stack, cursor)
            budget -= visit_work(best.j - best.h)
            moves += 1
            is_done = has_focus & _ends_focused_search(block, ant, moves)
            best = no_exchange()
            has_changed = rule != ExchangeRule.BEST_OF_ALL  # With that rule, a whole sweep follows in any case.
        budget -= width()
    if is_done & has_focus:
        _deactivate_stack(ant, cursor)
    sync()
    if lane() == 0:
        variables[AntVariable.CURSOR] = cursor
        variables[AntVariable.H] = h
        variables[AntVariable.SCANNED] = scanned
        variables[AntVariable.MOVES] = moves
        variables[AntVariable.HAS_CHANGED] = has_changed
        _save_move(variables, best)
    sync()
    return is_done, budget


@routine
def _ends_focused_search(block: View, ant: PaperAnt, moves: int) -> bool:
    is_undone = cost_in(ant.variables) == colony_counters(block)[ColonyCounter.CURRENT_COST]
    return is_undone | (moves == block[PaperField.FOCUSED_MOVES])


@routine
def _deactivate_stack(ant: PaperAnt, height: int) -> None:
    """Deactivate the nodes that are left on the stack, since the ant's next iteration expects none to be active."""
    for k in lanes(0, height):
        ant.is_active[ant.stack[k]] = 0


@routine
def _next_active(ant: PaperAnt, n: int, position: int) -> int:
    """Return the first position from this one on whose node's don't-look bit is off, or n if there is none."""
    while position < n and ant.is_active[ant.nodes[position]] == 0:
        position += 1
    return position


@routine
def _next_h(ant: PaperAnt, n: int, has_stack: bool, cursor: int) -> tuple[int, int]:
    """Deactivate the next node, and return its position and the new cursor. At the end, the position is NOWHERE."""
    if has_stack:
        if cursor == 0:
            return word(NOWHERE), cursor
        cursor -= 1
        h = ant.positions[ant.stack[cursor]]
    else:
        if cursor == n:
            return word(NOWHERE), word(0)
        h = cursor
        cursor += 1
    sync()
    if lane() == 0:
        ant.is_active[ant.nodes[h]] = 0
    sync()
    return h, cursor


@routine
def make_move(ant: PaperAnt, n: int, move: ThreeExchange, has_stack: bool, cursor: int) -> int:
    """Activate the nodes at a move's cuts, make the move, and return the new cursor."""
    cursor = _activate_end_nodes(ant, move, has_stack, cursor)
    apply_exchange(ant, n, move)
    return cursor


@routine
def _is_move_due(rule: int, best: ThreeExchange, is_h_exhausted: bool) -> bool:
    """Return whether the rule makes the best move now, before any further h is searched."""
    return best.gain > 0 and (rule <= ExchangeRule.BEST_FOR_I or (rule == ExchangeRule.BEST_FOR_H and is_h_exhausted))


@routine
def _activate_end_nodes(ant: PaperAnt, move: ThreeExchange, has_stack: bool, cursor: int) -> int:
    """Activate the nodes at j + 1, j, i + 1, i, h + 1 and h in that sequence, and return the new cursor."""
    for chunk in chunks(0, END_NODES):
        k = chunk + lane()
        cut = move.h
        later_cut = move.i
        if k < 2:
            cut = move.j
            later_cut = word(NOWHERE)
        elif k < 4:
            cut = move.i
            later_cut = move.j
        position = cut + 1 - (k & 1)
        node = ant.nodes[position]
        # A segment of one node has that node at both of its ends.
        is_new = (k < END_NODES) & (position != later_cut) & (ant.is_active[node] == 0)
        sync()
        if is_new:
            ant.is_active[node] = 1
        cursor = append_if(ant.stack, cursor, node, is_new & has_stack)
    sync()
    return cursor


@routine
def _saved_move(variables: View) -> ThreeExchange:
    gain = variables[AntVariable.MOVE_GAIN]
    return ThreeExchange(
        gain, variables[AntVariable.MOVE_H], variables[AntVariable.MOVE_I], variables[AntVariable.MOVE_J]
    )


@routine
def _save_move(variables: View, move: ThreeExchange) -> None:
    variables[AntVariable.MOVE_GAIN] = move.gain
    variables[AntVariable.MOVE_H] = move.h
    variables[AntVariable.MOVE_I] = move.i
    variables[AntVariable.MOVE_J] = move.j
