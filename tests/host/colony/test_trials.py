"""Trials from orders of other shapes."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from helpers import iterate, node_rules, obeys, orders_of, random_problem, run_of

from hassop_gpu.generate import generate
from hassop_gpu.host.colony import guided
from hassop_gpu.host.colony.trials import Start, Trials
from hassop_gpu.host.prepare import ties
from hassop_gpu.kernels.guided.memory import Record


def test_only_rules_between_distant_jobs_make_ties():
    assert run_of(generate("delivery", 200, 1), 1).stage.search.needs_orders
    for other in (generate("cutting", 200, 1), generate("changeover", 200, 1), random_problem(200, 0.005)):
        assert not run_of(other, 1).stage.search.needs_orders


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_tie_goes_to_its_cheapest_places(size):
    block, random = run_of(generate("delivery", 30, 1), 1).stage.search.block, np.random.default_rng(size)

    def cost(nodes):
        return guided._cost_of(block.words, np.repeat(nodes, 2).astype(np.int32))

    def inserted(rest, tie, gaps):
        return np.insert(rest, np.array(gaps) + 1, tie)

    for _ in range(5):
        n = block.layout.n
        tie, rest = np.split(1 + random.permutation(n - 2), [size])
        rest, order = np.array([0, *rest, n - 1]), np.zeros((n, 2), np.int32)
        order[: len(rest)], taken = rest[:, None], np.repeat(tie, 2).reshape(-1, 2).astype(np.int32)
        ties._insert_ties(
            block.words, taken, np.array([0, size]), np.zeros((n, 3), int), *np.empty((2, 8, n), np.int64), order
        )
        choices = [inserted(rest, tie, gaps) for gaps in combinations_with_replacement(range(len(rest) - 1), size)]
        assert order[:, 0].tolist() in [each.tolist() for each in choices]
        assert cost(order[:, 0]) == min(map(cost, choices))


def test_colonies_begin_a_trial_from_different_feasible_orders():
    problem = generate("delivery", 150, 2)
    search = run_of(problem, 4).stage.search
    search.block.words[guided.Field.TURN_WORK] = 1
    iterate(search, 40, progress=0)
    iterate(search, 1, progress=0)
    orders = np.argsort(orders_of(search.block)[:, :, Record.LABEL])
    assert all(obeys(order.tolist(), node_rules(problem, search)[1:]) for order in orders)
    assert all((a != b).mean() > 0.5 for a, b in zip(orders, orders[1:], strict=False))


def test_trials_give_way_to_the_long_annealing_at_once_if_few_would_fit():
    def starts(iterations):
        trials, found = Trials(None, guided.TRIALS, 10, 9, 0), []
        for iteration in range(iterations):
            found.append(trials.start_for(iteration, iteration / iterations))
            if found[-1] is Start.BEST:
                return [start for start in found if start is not Start.OWN]

    assert starts(100) == [Start.BEST]
    assert starts(1000) == [Start.NEW] * 14 + [Start.REBUILT] * 55 + [Start.BEST]
