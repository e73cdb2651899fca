"""Trials from orders of other shapes."""

from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest
from helpers import iterate, node_rules, obeys, orders_of, random_problem, run_of

from hassop_gpu.backends.cpu import code_of
from hassop_gpu.backends.rounds import Round
from hassop_gpu.construct import insertion
from hassop_gpu.construct.insertion import Unfinished
from hassop_gpu.generate import generate
from hassop_gpu.kernels.annealing.layout import GuidedField
from hassop_gpu.kernels.annealing.memory import Record
from hassop_gpu.kernels.layout import Command, Field
from hassop_gpu.searches.annealing.parameters import DEFAULTS
from hassop_gpu.searches.temperature import Cooling
from hassop_gpu.searches.trials import Start, Trials


def test_only_rules_between_distant_jobs_make_ties():
    assert run_of(generate("delivery", 200, 1), 1).stage.search.needs_orders
    for other in (generate("cutting", 200, 1), generate("changeover", 200, 1), random_problem(200, 0.005)):
        assert not run_of(other, 1).stage.search.needs_orders


def unfinished(order, waiting):
    """`waiting` has the ties."""
    stops = np.repeat(np.concatenate([order, *waiting]), 2).reshape(-1, 2)
    return Unfinished(stops, np.cumsum([len(order), *map(len, waiting)]))


def built(block, order, waiting, team):
    fresh, header = insertion.for_the_ants([unfinished(order, waiting)], team), block.words.copy()
    header[[Field.ANTS, Field.COLONIES]] = team, 1
    command = Round(block, range(0), False, {Command.FRESH_ORDERS: 1, Command.BATCHES: fresh.batches}).command()
    code_of(block.layout.program).prepare_round(header, command, fresh.memory)
    return fresh.memory[: 2 * block.layout.n : 2].tolist()


def cheapest_gaps(block, order, tie):
    def cost(gaps):
        nodes = np.insert(order, np.array(gaps) + 1, tie)
        found = np.empty(1, np.int64)
        for a, b in pairwise(nodes):
            insertion._costs_from(block.words, a, np.array([[b, b]], np.int32), found)
            yield found[0]

    return min(combinations_with_replacement(range(len(order) - 1), len(tie)), key=lambda gaps: sum(cost(gaps)))


@pytest.mark.parametrize("sizes", [[1], [2], [2, 1, 2]], ids=str)
def test_the_ties_of_a_batch_go_to_their_cheapest_gaps(sizes, monkeypatch):
    monkeypatch.setattr(insertion, "JOBS_PER_TIE", 1)
    block, random = run_of(generate("delivery", 30, 1), 1).stage.search.block, np.random.default_rng(len(sizes))
    for _ in range(5):
        *waiting, rest = np.split(1 + random.permutation(block.layout.n - 2), np.cumsum(sizes))
        order = [0, *rest, block.layout.n - 1]
        gaps = np.concatenate([cheapest_gaps(block, order, tie) for tie in waiting])
        assert built(block, order, waiting, team=3) == np.insert(order, gaps + 1, np.concatenate(waiting)).tolist()


@pytest.mark.parametrize("team", [1, 5])
def test_ties_of_any_size_keep_their_sequence(team):
    block = run_of(generate("delivery", 100, 1), 1).stage.search.block
    waiting = np.split(1 + np.random.default_rng(team).permutation(99), np.cumsum([*range(1, 9)] * 2 + [7, 8, 5]))
    order = built(block, [0, 100], waiting, team)
    assert sorted(order) == list(range(101)) and (order[0], order[-1]) == (0, 100)
    assert all(obeys(order, pairwise(tie)) for tie in waiting)


def test_jobs_go_in_within_their_windows():
    block = run_of(generate("delivery", 30, 1), 1).stage.search.block
    nodes = [0, *(1 + np.random.default_rng(0).permutation(29)), 30]
    times = np.empty((31, 3), np.int64)
    times[nodes] = np.arange(31)[:, None]
    order = unfinished(nodes[::2], [[node] for node in nodes[1::2]])
    assert insertion.finished_in_windows(block.words, order, times)[::2].tolist() == nodes


def test_a_crowds_colonies_begin_from_orders_of_their_own():
    problem = generate("delivery", 150, 2)
    search = run_of(problem, 128).stage.search
    search.block.words[GuidedField.TURN_WORK] = 0

    def orders_after(iterations):
        iterate(search, iterations, progress=0)
        return [tuple(order) for order in np.argsort(orders_of(search.block)[:, :, Record.LABEL]).tolist()]

    orders = orders_after(1)
    assert orders[0] == tuple(range(search.graph.n)) and len(set(orders)) == len(orders) == 8
    assert all(obeys(order, node_rules(problem, search)[1:]) for order in orders)
    assert len(set(orders_after(1))) == 6


def test_colonies_begin_a_trial_from_different_feasible_orders():
    problem = generate("delivery", 150, 2)
    search = run_of(problem, 4).stage.search
    search.block.words[GuidedField.TURN_WORK] = 1
    iterate(search, 40, progress=0)
    iterate(search, 1, progress=0)
    orders = np.argsort(orders_of(search.block)[:, :, Record.LABEL])
    assert all(obeys(order.tolist(), node_rules(problem, search)[1:]) for order in orders)
    assert all((a != b).mean() > 0.5 for a, b in zip(orders, orders[1:], strict=False))


def test_trials_give_way_to_the_long_annealing_at_once_if_few_would_fit():
    def starts(iterations):
        trials, found = Trials(None, DEFAULTS.trials, Cooling(9, 0, 10)), []
        for iteration in range(iterations):
            found.append(trials.start_for(iteration, iteration / iterations))
            if trials.are_over:
                return [start for start in found if start is not Start.OWN]

    assert starts(100) == []
    assert starts(1000) == [Start.NEW] * 14 + [Start.REBUILT] * 55 + [Start.BEST]
