"""The best ways for an order, by each method and in every result, against brute force."""

import itertools
import math

import numpy as np
import pytest
from helpers import plain_cost

from hassop_gpu import InputError, Problem, solve
from hassop_gpu.kernels.shortest import cheapest_modes
from hassop_gpu.model import layers
from hassop_gpu.model.problem import instance_of, presolve_of


def with_ways(sizes, seed, kind="matrix", **options):
    """Return a random problem whose jobs j0, j1, ... have these numbers of ways."""
    random = np.random.default_rng(seed)
    first_rows = np.cumsum([0, *sizes]).tolist()
    ways = {f"j{k}": [*range(a, b)] for k, (a, b) in enumerate(itertools.pairwise(first_rows))}
    if kind == "points":
        centres = np.repeat(random.random((len(sizes), 2)) * 9, sizes, axis=0)
        return Problem.from_points(centres + random.random(centres.shape), ways=ways, **options)
    costs = random.integers(0, 50, (sum(sizes), sum(sizes))).astype(float)
    if kind == "forbidden":
        costs[random.random(costs.shape) < 0.1] = np.inf
    return Problem(costs, ways=ways, **options)


def least_cost(problem, order):
    """Return the cost of an order with its best ways, by trying all."""
    costs = problem.costs
    choices = itertools.product(*(problem.ways[job] for job in order))
    return min(plain_cost(costs, rows, problem.round_trip) for rows in choices)


def routes_by_both_methods(graph):
    return [graph.first + choices for choices in (graph._by_numpy(), graph._by_loop(cheapest_modes))]


@pytest.mark.parametrize("kind", ["matrix", "points", "forbidden"])
@pytest.mark.parametrize("round_trip", [False, True])
def test_both_methods_find_the_best_ways(monkeypatch, kind, round_trip):
    monkeypatch.setattr(layers, "CELLS_AT_ONCE", 7)
    for seed, sizes in enumerate([(3,), (3, 2), (4, 1, 3), (3, 3, 2, 3, 2, 2), (2, 2, 2, 2, 2, 2, 2, 3)] * 3):
        problem = with_ways(sizes, seed, kind, round_trip=round_trip)
        instance = instance_of(problem)
        jobs = np.arange(len(sizes))
        best = least_cost(problem, problem.names)
        for route in routes_by_both_methods(instance.layers(jobs)):
            assert instance.objective.cost(route[: len(sizes)]) == pytest.approx(best)
        assert (instance.jobs(instance.cheapest_route(jobs)) == jobs).all()


def test_both_methods_agree_when_the_paths_from_all_first_ways_merge():
    first = np.array([0, 4, 9, 14, 15, 20, 0])
    sizes = np.array([4, 5, 5, 1, 5, 5, 4])
    for seed in range(20):
        costs = instance_of(with_ways(sizes[:-1], seed)).costs
        routes = routes_by_both_methods(layers.Layers(costs, first, sizes, np.zeros(25), is_closed=True))
        assert len({costs.between(route[:-1], route[1:]).sum() for route in routes}) == 1


@pytest.mark.parametrize("limit", [{"iterations": 0}, {"iterations": 3}, {"time_limit": 0}], ids=str)
def test_every_result_has_the_best_ways_for_its_order(limit):
    for seed, sizes in enumerate([(2, 2), (3, 3, 3, 3, 3)] * 3):
        problem = with_ways(sizes, seed)
        results = []
        final = solve(problem, beam=False, backend="cpu", callback=results.append, **limit)
        results.append(final)
        assert all(result.cost == least_cost(problem, result.order) for result in results)
        assert final.history[-1].cost == final.cost == min(result.cost for result in results)


@pytest.mark.parametrize("sizes", [(33, 1, 33, 2), (2, 1, 2, 2600)], ids=["a long chain", "a sample"])
def test_a_search_that_lacks_ways_keeps_its_bound_true_and_its_initial_order(sizes):
    orders = ["j0", "j1", "j2", "j3"], ["j3", "j0", "j1", "j2"]
    for seed in range(5):
        problem = with_ways(sizes, seed, "points", directly_before=[("j0", "j1"), ("j1", "j2")])
        assert presolve_of(problem).solvable.lacks_modes
        costs = {tuple(order): least_cost(problem, order) for order in orders}
        best_order = min(costs, key=costs.get)
        result = solve(problem, iterations=5, backend="cpu")
        assert result.lower_bound <= costs[best_order] + 1e-9
        assert result.cost == pytest.approx(costs[tuple(result.order)])
        assert result.optimal == (result.stop_reason == "optimal")
        assert math.isclose(solve(problem, iterations=0, initial=best_order, backend="cpu").cost, costs[best_order])


def test_a_chain_with_too_many_choices_of_ways_is_not_called_optimal_by_mistake():
    for seed in range(10):
        problem = with_ways((1, 33, 33, 1), seed, directly_before=[("j1", "j2")], start="j0", end="j3")
        result = solve(problem, iterations=5, backend="cpu")
        assert result.lower_bound <= result.cost == least_cost(problem, result.order)


def test_check_refuses_an_order_that_parts_two_linked_jobs():
    problem = Problem(np.ones((3, 3)), directly_before=[(0, 1)])
    for order in ([0, 2, 1], [1, 0, 2]):
        with pytest.raises(InputError, match="0 directly before 1"):
            problem.check(order)
