"""Trials, and the cheapest insertion that builds their orders. A component is a set of jobs that rules connect."""

from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest
from helpers import iterate, node_rules, obeys, orders_of, random_problem, search_of

from hassop_gpu._jit.views import view_of
from hassop_gpu.backends.cpu import code_of
from hassop_gpu.backends.rounds import Round
from hassop_gpu.construct import insertion
from hassop_gpu.construct.insertion import RuinedOrder
from hassop_gpu.generate import generate
from hassop_gpu.kernels.annealing.layout import AnnealingField, Record
from hassop_gpu.kernels.arcs import any_costs, arc_cost
from hassop_gpu.kernels.layout import Command, Field
from hassop_gpu.searches.annealing.parameters import DEFAULTS
from hassop_gpu.searches.temperature import Cooling
from hassop_gpu.searches.trials import Restart, Trials


def test_only_rules_between_distant_jobs_lead_to_trials():
    assert search_of(generate("delivery", 200, 1), 1).needs_orders
    for other in (generate("cutting", 200, 1), generate("changeover", 200, 1), random_problem(200, 0.005)):
        assert not search_of(other, 1).needs_orders


def partial_order(order, components):
    """Return an order that lacks these components."""
    stops = np.repeat(np.concatenate([order, *components]), 2).reshape(-1, 2)
    return RuinedOrder(stops, np.cumsum([len(order), *map(len, components)]))


def completed_by_kernel(block, order, components, ants):
    """Return the nodes of an order after some ants have inserted the components."""
    fresh = insertion.lay_out_for_ants([partial_order(order, components)], ants)
    words = block.words.copy()
    words[Field.ANTS] = ants
    words[Field.COLONIES] = 1
    command = Round(block, range(0), False, {Command.FRESH_ORDERS: 1, Command.BATCHES: fresh.batches}).command()
    code_of(block.layout.program).prepare_round(words, command, fresh.memory)
    return fresh.memory[: 2 * block.layout.n : 2].tolist()


def cheapest_gaps(block, order, component):
    """Return the best gap for each job of a component, by trying all choices."""
    costs = any_costs(view_of(block.words))

    def cost_with(gaps):
        nodes = np.insert(order, np.array(gaps) + 1, component).tolist()
        return sum(arc_cost(costs, tail, head) for tail, head in pairwise(nodes))

    return min(combinations_with_replacement(range(len(order) - 1), len(component)), key=cost_with)


@pytest.mark.parametrize("sizes", [[1], [2], [2, 1, 2]], ids=str)
def test_the_components_of_a_batch_go_to_their_cheapest_gaps(sizes, monkeypatch):
    monkeypatch.setattr(insertion, "JOBS_PER_INSERTION", 1)
    block = search_of(generate("delivery", 30, 1), 1).block
    random = np.random.default_rng(len(sizes))
    for _ in range(5):
        *components, rest = np.split(1 + random.permutation(block.layout.n - 2), np.cumsum(sizes))
        order = [0, *rest, block.layout.n - 1]
        gaps = np.concatenate([cheapest_gaps(block, order, component) for component in components])
        expected = np.insert(order, gaps + 1, np.concatenate(components)).tolist()
        assert completed_by_kernel(block, order, components, ants=3) == expected


@pytest.mark.parametrize("ants", [1, 5])
def test_components_of_any_size_keep_their_sequence(ants):
    block = search_of(generate("delivery", 100, 1), 1).block
    sizes = [*range(1, 9)] * 2 + [7, 8, 5]
    components = np.split(1 + np.random.default_rng(ants).permutation(99), np.cumsum(sizes))
    order = completed_by_kernel(block, [0, 100], components, ants)
    assert sorted(order) == list(range(101))
    assert (order[0], order[-1]) == (0, 100)
    assert all(obeys(order, pairwise(component)) for component in components)


def test_jobs_are_inserted_within_their_windows():
    block = search_of(generate("delivery", 30, 1), 1).block
    nodes = [0, *(1 + np.random.default_rng(0).permutation(29)), 30]
    times = np.empty((31, 3), np.int64)
    times[nodes] = np.arange(31)[:, None]
    order = partial_order(nodes[::2], [[node] for node in nodes[1::2]])
    assert insertion.insert_within_windows(block.words, order, times)[::2].tolist() == nodes


def test_with_many_ants_each_colony_begins_from_an_order_of_its_own():
    problem = generate("delivery", 150, 2)
    search = search_of(problem, 128)
    search.block.words[AnnealingField.TURN_WORK] = 0

    def orders_after(iterations):
        iterate(search, iterations, progress=0)
        return [tuple(order) for order in np.argsort(orders_of(search.block)[:, :, Record.LABEL]).tolist()]

    orders = orders_after(1)
    assert orders[0] == tuple(range(search.graph.n))
    assert len(set(orders)) == len(orders) == 8
    assert all(obeys(order, node_rules(problem, search)[1:]) for order in orders)
    assert len(set(orders_after(1))) == 6  # Selection has replaced a quarter of them.


def test_colonies_begin_a_trial_from_different_feasible_orders():
    problem = generate("delivery", 150, 2)
    search = search_of(problem, 4)
    search.block.words[AnnealingField.TURN_WORK] = 1
    iterate(search, 40, progress=0)
    iterate(search, 1, progress=0)
    orders = np.argsort(orders_of(search.block)[:, :, Record.LABEL])
    assert all(obeys(order.tolist(), node_rules(problem, search)[1:]) for order in orders)
    assert all((a != b).mean() > 0.5 for a, b in pairwise(orders))


def restarts_in_a_run_of(iterations):
    """Return the restarts of a run in which each trial takes ten iterations."""
    trials = Trials(None, DEFAULTS.trials, Cooling(9, 0, 10))
    restarts = []
    for iteration in range(iterations):
        restarts.append(trials.advance(iteration, iteration / iterations))
        if trials.are_over:
            break
    assert trials.are_over
    return [restart for restart in restarts if restart is not Restart.NONE]


def test_trials_end_at_once_if_few_would_fit():
    assert restarts_in_a_run_of(100) == []


def test_trials_begin_from_new_orders_then_from_rebuilt_ones_and_end_with_the_best():
    assert restarts_in_a_run_of(1000) == [Restart.NEW] * 14 + [Restart.REBUILT] * 55 + [Restart.BEST]
