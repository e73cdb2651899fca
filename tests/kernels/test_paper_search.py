"""Each variant of SOP-3-exchange against a reference that tests feasibility pair by pair."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import VARIANTS, command_of, next_round, plain_cost, random_problem, search_of

from hassop_gpu import Colony, Problem
from hassop_gpu._jit.views import view_of
from hassop_gpu.kernels.paper.ant import run_matrix_ant
from hassop_gpu.kernels.paper.layout import AntPhase, AntVariable, matrix_ant_in, scratch_words, state_of


class ReferenceSearch:
    """SOP-3-exchange on a list, without labels or bounds. A move is a tuple (h, i, j)."""

    def __init__(self, order, costs, rules, selection, exchange_first, or_exchange):
        self.order = order
        self.n = len(order)
        self.costs = costs
        self.rules = set(rules)
        self.selection = selection
        self.exchange_first = exchange_first
        self.longest_left = 3 if or_exchange else self.n

    def run(self):
        """Return the local optimum."""
        if self.exchange_first == "best":
            while move := self.choose_move(range(self.n)):
                self.order = self.swapped(*move)
        elif self.selection == "stack":
            self.empty_the_stack()
        else:
            active = set(self.order)
            while self.sweep(active):
                pass
        return self.order

    def empty_the_stack(self):
        stack = self.order[::-1]
        while stack:
            move = self.choose_move([self.order.index(stack.pop())])
            if move:
                stack += [node for node in dict.fromkeys(self.end_nodes(*move)) if node not in stack]
                self.order = self.swapped(*move)

    def sweep(self, active):
        """Try each position once, or again after a gain there. Return whether the order has changed."""
        has_changed = False
        position = 0
        while position < self.n:
            looks = self.selection == "sequential" or self.order[position] in active
            active.discard(self.order[position])
            move = self.choose_move([position]) if looks else None
            if move:
                active.update(self.end_nodes(*move))
                self.order = self.swapped(*move)
                has_changed = True
            else:
                position += 1
        return has_changed

    def choose_move(self, positions):
        """Return the improving move from these positions that the rule chooses, or None."""
        by_left = [moves for position in positions for moves in self.moves_by_left_segment(position)]
        all_moves = [move for moves in by_left for move in moves]
        groups = {"j": [[move] for move in all_moves], "i": by_left}.get(self.exchange_first, [all_moves])
        for group in filter(None, groups):
            best = max(group, key=self.gain)
            if self.gain(best) > 0:
                return best
        return None

    def moves_by_left_segment(self, h):
        """Yield a list of moves for each left segment from a position: forward, and then backward."""
        for i in range(h + 1, min(h + self.longest_left, self.n - 3) + 1):
            yield [(h, i, j) for j in range(i + 1, self.n - 1)]
        for i in range(h - 1, max(h - self.longest_left, 2) - 1, -1):
            yield [(j - 1, i - 1, h - 1) for j in range(i - 1, 0, -1)]

    def gain(self, move):
        h, i, j = move
        if any((a, b) in self.rules for a in self.order[h + 1 : i + 1] for b in self.order[i + 1 : j + 1]):
            return 0
        return plain_cost(self.costs, self.order) - plain_cost(self.costs, self.swapped(*move))

    def swapped(self, h, i, j):
        order = self.order
        return order[: h + 1] + order[i + 1 : j + 1] + order[h + 1 : i + 1] + order[j + 1 :]

    def end_nodes(self, h, i, j):
        return [self.order[position] for position in (j + 1, j, i + 1, i, h + 1, h)]


def improved_order(state, n):
    return list(matrix_ant_in(state, n).nodes[:n])


def problem_with_ends(density, seed):
    """Return a problem of 14 jobs from job 0 to job 13, with its costs and its rules."""
    random = np.random.default_rng(seed)
    costs = random.integers(0, 30, (14, 14))
    rules = [tuple(pair) for pair in np.argwhere(np.triu(random.random((14, 14)) < density, 1)).tolist()]
    return Problem(costs, rules, start=0, end=13), costs.tolist(), rules


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize("density", [0, 0.05, 0.3])
def test_the_local_search_matches_the_reference(variant, density):
    problem, costs, rules = problem_with_ends(density, seed=3)
    step = Colony(problem, ants=3, **variant).step()
    for built, improved in zip(step.built.tolist(), step.orders.tolist(), strict=True):
        assert improved == ReferenceSearch(built, costs, rules, **variant).run()
    assert (step.orders != step.built).any()


@pytest.mark.parametrize("exchange_first", ["j", "i", "h", "best"])
@pytest.mark.parametrize("density", [0, 0.05, 0.3])
def test_complete_candidate_lists_leave_no_improving_move(exchange_first, density):
    problem, costs, rules = problem_with_ends(density, seed=4)
    options = {"exchange_first": exchange_first, "selection": "sequential", "reduced_costs": False}
    step = Colony(problem, preset="colony", ants=20, follow=False, q0=0, exponent=0, **options).step()
    for improved in step.orders.tolist():
        assert ReferenceSearch(improved, costs, rules, "sequential", "best", False).run() == improved
    assert (step.orders != step.built).any(axis=1).sum() > 10


def order_and_turns(variant, budget):
    """Run one ant in turns of this budget, each with garbage in its scratch. Return its order and the turns."""
    search = search_of(random_problem(16, 0.05), 1, preset="paper", **variant)
    block = view_of(search.block.words)
    n = search.graph.n
    command = command_of(next_round(search, 1))
    turns = 0
    while state_of(block, 0)[AntVariable.PHASE] != AntPhase.DONE:
        scratch = view_of(bytearray(b"\xcd" * 4 * scratch_words(n)))
        run_matrix_ant(block, command, scratch, 0, budget, False)
        turns += 1
    return improved_order(state_of(block, 0), n), turns


@pytest.mark.parametrize("variant", VARIANTS[::3], ids=str)
def test_an_ant_that_pauses_at_every_chance_ends_with_the_same_order(variant):
    with_pauses, many_turns = order_and_turns(variant, budget=1)
    without_pauses, one_turn = order_and_turns(variant, budget=10**8)
    assert with_pauses == without_pauses
    assert many_turns > 30
    assert one_turn == 1


def work_of_an_ant(problem, **variant):
    """Return the work that one ant counts in an iteration."""
    search = search_of(problem, 1, preset="paper", **variant)
    block = view_of(search.block.words)
    return run_matrix_ant(block, command_of(next_round(search, 1)), state_of(block, 0), 0, 10**8, True)


def test_the_work_counts_the_bound_even_if_left_segments_are_short():
    n = 100
    work = work_of_an_ant(Problem(np.ones((n, n), int)), or_exchange=True)
    assert work > n * n // 2 + n * (n - 4)  # These are the candidates, and the two bounds for each h.


def test_the_work_counts_each_rule_that_is_followed():
    layers = np.arange(60).reshape(6, 10).tolist()
    rules = [(a, b) for earlier, later in pairwise(layers) for a in earlier for b in later]
    work = work_of_an_ant(Problem(np.ones((60, 60), int), rules))
    left_segments = 2 * 5 * (10 * 9 // 2)  # In each direction, the jobs of five layers have ten rules each.
    assert work > len(rules) + 10 * left_segments
