"""The best ways for an order, by each method and in every result, against brute force."""

import itertools
import math

import numpy as np
import pytest

from hassop_gpu import InputError, Problem, solve
from hassop_gpu.kernels.shortest import cheapest_modes
from hassop_gpu.model import chains, layers
from hassop_gpu.model import presolve as samples
from hassop_gpu.model.problem import instance_of, labels_of, presolve_of
from hassop_gpu.searches.annealing.search import GuidedSearch


def with_ways(sizes, seed, kind="matrix", **options):
    random, first = np.random.default_rng(seed), np.cumsum([0, *sizes])
    ways = {f"j{k}": [*range(a, b)] for k, (a, b) in enumerate(itertools.pairwise(first.tolist()))}
    if kind == "points":
        centres = np.repeat(random.random((len(sizes), 2)) * 9, sizes, axis=0)
        return Problem.from_points(centres + random.random(centres.shape), ways=ways, **options)
    costs = random.integers(0, 50, (first[-1],) * 2).astype(float)
    costs[random.random(costs.shape) < 0.1 * (kind == "forbidden")] = np.inf
    return Problem(costs, ways=ways, **options)


def best_for(problem, order):
    instance = instance_of(problem)
    choices = itertools.product(*(instance.modes(job) for job in labels_of(problem).jobs_in(order, problem.round_trip)))
    return min(instance.objective.cost(np.array(route)) for route in choices)


@pytest.mark.parametrize("kind", ["matrix", "points", "forbidden"])
@pytest.mark.parametrize("round_trip", [False, True])
def test_both_methods_find_the_best_ways(monkeypatch, kind, round_trip):
    monkeypatch.setattr(layers, "CELLS_AT_ONCE", 7)
    for seed, sizes in enumerate([(3,), (3, 2), (4, 1, 3), (3, 3, 2, 3, 2, 2), (2, 2, 2, 2, 2, 2, 2, 3)] * 3):
        problem = with_ways(sizes, seed, kind, round_trip=round_trip)
        instance, jobs, best = instance_of(problem), np.arange(len(sizes)), best_for(problem, problem.names)
        found = instance.layers(jobs)
        for chosen in (found._by_numpy(), found._by_loop(cheapest_modes)):
            assert instance.objective.cost((found.first + chosen)[: len(sizes)]) == pytest.approx(best)
        assert (instance.jobs(instance.cheapest_route(jobs)) == jobs).all()


@pytest.mark.parametrize("limit", [{"iterations": 0}, {"iterations": 3}, {"time_limit": 0}], ids=str)
def test_every_result_has_the_best_ways_for_its_order(limit):
    for seed, sizes in enumerate([(2, 2), (3, 3, 3, 3, 3)] * 3):
        problem, seen = with_ways(sizes, seed), []
        result = solve(problem, beam=False, backend="cpu", callback=seen.append, **limit)
        assert all(each.cost == best_for(problem, each.order) for each in (*seen, result))
        assert result.history[-1].cost == result.cost == min(each.cost for each in (*seen, result))


@pytest.mark.parametrize("lack", ["choices", "sample"])
def test_a_search_that_lacks_ways_keeps_its_bound_true_and_its_initial_order(monkeypatch, lack):
    monkeypatch.setattr(chains, "FEW_CHOICES", 0)
    monkeypatch.setattr(samples, "ALL_MODES", 0)
    monkeypatch.setattr(samples, "MODES_OF_ONE", 2 if lack == "sample" else 99)
    for seed in range(5):
        problem = with_ways((5, 2, 5, 3), seed, "points", directly_before=[("j0", "j1"), ("j1", "j2")])
        orders = ["j0", "j1", "j2", "j3"], ["j3", "j0", "j1", "j2"]
        best, order = min((best_for(problem, order), order) for order in orders)
        assert len(presolve_of(problem).solvable.costs) <= 13
        result = solve(problem, iterations=5, backend="cpu")
        assert result.lower_bound <= best + 1e-9 and result.cost == pytest.approx(best_for(problem, result.order))
        assert result.optimal == (result.stop_reason == "optimal")
        assert math.isclose(solve(problem, iterations=0, initial=order, backend="cpu").cost, best)


def test_check_refuses_an_order_that_parts_two_linked_jobs():
    problem = Problem(np.ones((3, 3)), directly_before=[(0, 1)])
    for order in ([0, 2, 1], [1, 0, 2]):
        with pytest.raises(InputError, match="0 directly before 1"):
            problem.check(order)


def test_the_search_goes_on_from_the_best_ways_of_each_better_order(monkeypatch):
    problem, shared, adopt = with_ways((4,) * 40, 1, "points", start="j0"), [], GuidedSearch.adopt
    monkeypatch.setattr(GuidedSearch, "adopt", lambda search, route: shared.append(route) or adopt(search, route))
    solve(problem, iterations=30, beam=False, backend="cpu")
    instance = instance_of(problem)
    assert shared and all((route == instance.cheapest_route(instance.jobs(route))).all() for route in shared)


def test_paths_that_have_merged_keep_their_head_starts():
    for seed in range(20):
        problem = with_ways((4, 5, 5, 1, 5, 5), seed)
        costs, sizes = instance_of(problem).costs, np.array([4, 5, 5, 1, 5, 5, 4])
        found = layers.Layers(costs, np.array([0, 4, 9, 14, 15, 20, 0]), sizes, np.zeros(25), is_closed=True)
        routes = (found.first + chosen for chosen in (found._by_numpy(), found._by_loop(cheapest_modes)))
        assert len({costs.between(route[:-1], route[1:]).sum() for route in routes}) == 1


def test_a_chain_that_lacks_choices_is_not_called_optimal_by_mistake(monkeypatch):
    for seed in range(10):
        options = {"directly_before": [("j1", "j2")], "start": "j0", "end": "j3"}
        monkeypatch.setattr(chains, "FEW_CHOICES", 0)
        problem = with_ways((1, 6, 6, 1), seed, **options)
        result = solve(problem, iterations=5, backend="cpu")
        assert result.lower_bound <= result.cost == best_for(problem, result.order)
