"""SOP-3-exchange, the paper's local search: the choice of h, and the choice of the move to make.

Each h gets a forward search and then a backward one (`labeling`). `Selection` says where the next h comes from, and
`ExchangeRule` how much is searched before the best move that was found is made. A move activates the six nodes at its
cuts, which pushes them on the don't-push stack, or turns their don't-look bits off. With OR-exchange, the left segment
has at most three nodes.
"""

from ..._jit.integers import least, routine, word, word_range
from ..._jit.views import View
from ..._jit.warp import lane, lanes, sync, width
from .labeling import closing_bound, keeps_searching, longest_right, next_stamp, search_from, try_left_segments
from .layout import NOWHERE, AntVariable, ExchangeRule, PaperAnt, PaperField, PaperProblem, Selection
from .three_exchange import ThreeExchange, apply_exchange, no_exchange, update_positions
from .work import visit_work

OR_EXCHANGE_LENGTH = 3


@routine
def begin_local_search(ant: PaperAnt, n: int, selection: int) -> None:
    """Activate all nodes, and put them on the stack with the order's first on top."""
    update_positions(ant, word(0), n)
    for position in lanes(0, n):
        ant.labels[position] = 0
        ant.is_active[position] = 1
        ant.stack[n - 1 - position] = ant.nodes[position]
    if lane() == 0:
        ant.variables[AntVariable.CURSOR] = n if selection == Selection.STACK else word(0)
        ant.variables[AntVariable.H] = NOWHERE
        ant.variables[AntVariable.STAMP] = 0
        ant.variables[AntVariable.MOVE_GAIN] = 0
        ant.variables[AntVariable.HAS_CHANGED] = 0
    sync()


@routine
def improve(block: View, problem: PaperProblem, ant: PaperAnt, budget: int) -> tuple[bool, int]:
    """Improve the order until no h is left or the budget is spent. Return whether it is done, and the budget left."""
    n = problem.n
    selection = block[PaperField.SELECTION]
    rule = block[PaperField.EXCHANGE_RULE]
    max_left = word(OR_EXCHANGE_LENGTH) if block[PaperField.OR_EXCHANGE] != 0 else n
    variables = ant.variables
    cursor = variables[AntVariable.CURSOR]
    h = variables[AntVariable.H]
    scanned = variables[AntVariable.SCANNED]
    stamp = variables[AntVariable.STAMP]
    has_changed = variables[AntVariable.HAS_CHANGED] != 0
    best = _saved_move(variables)
    is_done = False
    while budget > 0 and not is_done:
        if h == NOWHERE:
            if selection == Selection.DONT_LOOK:
                active_position = _next_active(ant, n, cursor)
                budget -= (active_position - cursor) * width()
                cursor = active_position
            h, cursor = _next_h(ant, n, selection, cursor)
            scanned = word(0)
        if h == NOWHERE:  # The stack is empty, or a sweep has ended. Only BEST_OF_ALL gets here with a move in hand.
            makes_move = best.gain > 0
            is_done = not makes_move and (not has_changed or selection == Selection.STACK)
            has_changed = False
        else:
            if scanned == 0 or scanned == n:
                stamp = next_stamp(ant, n, stamp)
            scanned, best, budget = _continue_search(problem, ant, h, scanned, max_left, stamp, rule, best, budget)
            is_h_exhausted = scanned == 2 * n
            makes_move = _is_move_due(rule, best, is_h_exhausted)
            if makes_move and selection != Selection.STACK:
                cursor = h  # A sweep stays at a position for as long as it gains there.
            if makes_move or is_h_exhausted:
                h = word(NOWHERE)
        if makes_move:
            cursor = _activate_end_nodes(ant, best, selection, cursor)
            apply_exchange(ant, n, best)
            best = no_exchange()
            has_changed = rule != ExchangeRule.BEST_OF_ALL  # With that rule, a whole sweep follows in any case.
        budget -= width()
    sync()
    if lane() == 0:
        variables[AntVariable.CURSOR] = cursor
        variables[AntVariable.H] = h
        variables[AntVariable.SCANNED] = scanned
        variables[AntVariable.STAMP] = stamp
        variables[AntVariable.HAS_CHANGED] = has_changed
        _save_move(variables, best)
    sync()
    return is_done, budget


@routine
def _next_active(ant: PaperAnt, n: int, position: int) -> int:
    """Return the first position from this one on whose node's don't-look bit is off, or n if there is none."""
    while position < n and ant.is_active[ant.nodes[position]] == 0:
        position += 1
    return position


@routine
def _next_h(ant: PaperAnt, n: int, selection: int, cursor: int) -> tuple[int, int]:
    """Deactivate the next node, and return its position and the new cursor. At the end, the position is NOWHERE."""
    if selection == Selection.STACK:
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
def _continue_search(
    problem: PaperProblem,
    ant: PaperAnt,
    h: int,
    scanned: int,
    max_left: int,
    stamp: int,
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
    search = search_from(problem, ant, h, direction)
    reach = longest_right(search, h + direction)
    longest_left = least(max_left, reach)
    if tried < longest_left:
        max_closing = closing_bound(problem, ant, search)
        while tried < longest_left and budget > 0 and keeps_searching(rule, best):
            move, tried, budget = try_left_segments(
                problem, ant, search, max_closing, tried, longest_left, stamp, rule, budget
            )
            if move.gain > best.gain:
                best = move
        budget -= visit_work(reach)  # This is the work of the bound. It also covers a move, which is no longer.
    if tried >= longest_left:
        tried = problem.n
    return origin + tried, best, budget


@routine
def _is_move_due(rule: int, best: ThreeExchange, is_h_exhausted: bool) -> bool:
    """Return whether the rule makes the best move now, before any further h is searched."""
    return best.gain > 0 and (rule <= ExchangeRule.BEST_FOR_I or (rule == ExchangeRule.BEST_FOR_H and is_h_exhausted))


@routine
def _activate_end_nodes(ant: PaperAnt, move: ThreeExchange, selection: int, cursor: int) -> int:
    """Activate the nodes at j + 1, j, i + 1, i, h + 1 and h in turn, and return the new cursor."""
    for k in word_range(0, 6, 1):
        cut = move.h
        if k < 2:
            cut = move.j
        elif k < 4:
            cut = move.i
        node = ant.nodes[cut + 1 - (k & 1)]
        is_pushed = selection == Selection.STACK and ant.is_active[node] == 0
        sync()
        if lane() == 0:
            ant.is_active[node] = 1
            if is_pushed:
                ant.stack[cursor] = node
        sync()
        if is_pushed:
            cursor += 1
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
