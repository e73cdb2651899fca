"""Each variant of SOP-3-exchange against a reference that tests feasibility pair by pair."""

import pytest
from helpers import VARIANTS, iterate, node_rules, plain_cost, random_problem, search_of

from hassop_gpu._jit.views import view_of
from hassop_gpu.kernels.layout import Field
from hassop_gpu.kernels.paper import colony as kernel
from hassop_gpu.kernels.paper.layout import state_of
from hassop_gpu.kernels.paper.memory import Phase, Saved, ant_in, built_arcs, scratch_words


def swapped(order, h, i, j):
    return order[: h + 1] + order[i + 1 : j + 1] + order[h + 1 : i + 1] + order[j + 1 :]


def groups_of_moves(n, place, longest):
    """The moves of one turn in scan order, a list for each left segment."""
    for i in range(place + 1, min(place + longest, n - 3) + 1):
        yield [(place, i, j) for j in range(i + 1, n - 1)]
    for i in range(place - 1, max(place - longest, 2) - 1, -1):
        yield [(j - 1, i - 1, place - 1) for j in range(i - 1, 0, -1)]


def reference(order, costs, rules, selection, exchange_first, or_exchange):
    n, rules = len(order), set(rules)

    def gain(move):
        h, i, j = move
        if any((a, b) in rules for a in order[h + 1 : i + 1] for b in order[i + 1 : j + 1]):
            return 0
        return plain_cost(costs, order) - plain_cost(costs, swapped(order, *move))

    def turn(*places):
        groups = [group for place in places for group in groups_of_moves(n, place, 3 if or_exchange else n)]
        moves = [move for group in groups for move in group]
        for group in {"j": [[move] for move in moves], "i": groups}.get(exchange_first, [moves]):
            if group and gain(best := max(group, key=gain)) > 0:
                return best
        return None

    def ends(h, i, j):
        return [order[place] for place in (j + 1, j, i + 1, i, h + 1, h)]

    if exchange_first == "best":
        while move := turn(*range(n)):
            order = swapped(order, *move)
    elif selection == "stack":
        stack = order[::-1]
        while stack:
            if move := turn(order.index(stack.pop())):
                stack += [node for node in dict.fromkeys(ends(*move)) if node not in stack]
                order = swapped(order, *move)
    else:
        awake, changed = set(order), True
        while changed:
            changed, place = False, 0
            while place < n:
                looks = selection == "sequential" or order[place] in awake
                awake.discard(order[place])
                if looks and (move := turn(place)):
                    awake.update(ends(*move))
                    order, changed = swapped(order, *move), True
                else:
                    place += 1
    return order


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize("density", [0, 0.05, 0.3])
def test_descent_matches_the_reference(variant, density):
    problem = random_problem(14, density, seed=3, high=30)
    search = search_of(problem, 3, preset="paper", **variant)
    colony, n = search.block, search.graph.n
    iterate(search, 1)
    costs = colony[Field.COSTS].reshape(n, n).tolist()
    moved = 0
    for ant in range(3):
        state, built = state_of(view_of(colony.words), ant), [0]
        while len(built) < n:
            built.append(built_arcs(state, n)[built[-1]])
        improved = list(ant_in(state, n).order.nodes[:n])
        assert improved == reference(built, costs, node_rules(problem, search), **variant)
        moved += improved != built
    assert moved


@pytest.mark.parametrize("variant", VARIANTS[::3], ids=str)
def test_an_ant_that_pauses_at_every_chance_ends_the_same(variant):
    orders, calls = [], []
    for budget in (1, 10**8):
        colony = search_of(random_problem(16, 0.05), 1, preset="paper", **variant).block
        block = view_of(colony.words)
        calls.append(0)
        while state_of(block, 0)[Saved.PHASE] != Phase.DONE:
            scratch = view_of(bytearray(b"\xcd" * 4 * scratch_words(colony.layout.n)))
            kernel.run_ant(block, scratch, 0, budget, False)
            calls[-1] += 1
        orders.append(list(ant_in(state_of(block, 0), colony.layout.n).order.nodes[: colony.layout.n]))
    assert orders[0] == orders[1]
    assert calls[0] > 30 and calls[1] == 1
