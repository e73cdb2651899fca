"""How the annealing search keeps its best order, and what suits it to many ants."""

from contextlib import closing

import numpy as np
from helpers import colony_counters, iterate, next_round, search_of

from hassop_gpu import Problem, solve
from hassop_gpu._jit.views import view_of
from hassop_gpu.backends.cpu import CpuBackend
from hassop_gpu.generate import generate
from hassop_gpu.kernels.annealing.layout import AnnealingCounter
from hassop_gpu.kernels.arcs import any_costs, arc_cost

ANTS_ONLY = {"backend": "cpu", "threads": 1, "beam": False}


def present_cost(search):
    return int(colony_counters(search.block)[0, AnnealingCounter.COST])


def test_a_short_run_improves_a_large_random_matrix_that_heat_would_ruin():
    problem = generate("random", 2000, 2, density=0.25)
    result = solve(problem, max_solutions=100_000, ants=1, **ANTS_ONLY)
    assert result.cost < 0.95 * result.history[0].cost


def test_a_colony_that_has_not_recovered_from_the_heat_returns_to_the_best_order():
    search = search_of(generate("random", 1400, 1, density=0.1), 1)
    iterate(search, 20, progress=0)
    quenched_cost = present_cost(search)
    iterate(search, 300, progress=0.15)
    assert present_cost(search) > 1.1 * quenched_cost
    iterate(search, 1, progress=0.9)
    assert present_cost(search) < 1.01 * quenched_cost


def test_the_reported_cost_is_the_orders_if_that_is_saved_only_once_in_a_round():
    search = search_of(Problem.from_points(np.random.default_rng(1).random((17_000, 2))), 1)
    with closing(CpuBackend(1)) as backend:
        for iterations in (200, 50, 50):
            backend.submit([next_round(search, iterations, progress=0)])
            (report,), _ = backend.collect(lambda: False)
            successors = report.successors[::2].tolist()
            costs = any_costs(view_of(search.block.words))
            assert report.best_cost == sum(arc_cost(costs, *arc) for arc in enumerate(successors[:-1]))


def test_many_ants_keep_up_with_one_where_moves_must_be_long():
    ratios = []
    for seed in (1, 2, 3):
        costs = np.random.default_rng(seed).integers(1, 100_000, (2000, 2000))
        problem = Problem(costs, [(job, job + 1000) for job in range(100)])
        one = solve(problem, max_solutions=10_000, ants=1, **ANTS_ONLY)
        many = solve(problem, iterations=120, ants=128, **ANTS_ONLY)
        ratios.append(many.cost / one.cost)
    assert np.mean(ratios) < 1.1
