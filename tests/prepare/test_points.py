"""Points without a matrix, against the matrix."""

import numpy as np
import pytest
from helpers import obeys, orders_of, search_of

from hassop_gpu import InputError, Problem, solve
from hassop_gpu.kernels.annealing.memory import NEIGHBOURS, Record
from hassop_gpu.model.costs import Points
from hassop_gpu.model.metrics import METRICS
from hassop_gpu.model.problem import instance_of
from hassop_gpu.prepare import point_index as places

N = 500
RULES = [(k, k + 1) for k in range(1, N - 1, 3)]


def scattered(metric, exits, seed=0):
    random = np.random.default_rng(seed)
    points = random.random((N, 2)) * (10 if metric in ("great-circle", "tsplib-geo") else 1000)
    return points, points + random.normal(0, points.max() / 100, (N, 2)) if exits else None


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("exits", [False, True])
def test_neighbours_bound_and_kernel_costs_agree_with_the_matrix(metric, exits):
    problem = Problem.from_points(*scattered(metric, exits), metric, before=RULES, start=0, round_trip=True)
    instance, matrix = instance_of(problem), problem.costs + np.diag(np.full(N, np.inf))
    found = places.index_of(instance)
    found.finish_listing(lambda: False)
    for lists, costs in zip(found.neighbours[[0, -1]], (matrix, matrix.T), strict=True):
        assert np.allclose(
            np.take_along_axis(costs, lists, 1)[:, : NEIGHBOURS - 4], np.sort(costs)[:, : NEIGHBOURS - 4]
        )
    assert (found.cheapest() <= matrix.min(axis=1)).all() and found.cheapest().sum() > 0.95 * matrix.min(axis=1).sum()

    search = search_of(problem, 1)
    arcs, true = (
        orders_of(search.block)[0, :-1, Record.OUT],
        instance.objective.steps(search.graph.route(np.arange(N + 1))),
    )
    assert np.quantile(np.abs(arcs * (true.sum() / arcs.sum()) - true) / true.mean(), 0.98) < 0.01


def test_a_cluster_has_candidates_in_the_others():
    corners = np.repeat([(0, 0), (1e6, 1e6)], N // 2, axis=0)
    found = places.index_of(instance_of(Problem.from_points(scattered("", False)[0] + corners)))
    found.finish_listing(lambda: False)
    assert (found.neighbours[0, : N // 2] >= N // 2).any()


@pytest.mark.parametrize("ends", [{}, {"start": 0}, {"end": 0}, {"start": 0, "end": 3, "round_trip": True}], ids=str)
def test_points_are_solved_about_as_well_as_their_matrix(ends):
    problem = Problem.from_points(*scattered("", True), before=RULES, **ends)
    by_points, by_matrix = (
        solve(each, iterations=1000, backend="cpu", beam=False)
        for each in (problem, Problem(problem.costs, RULES, **ends))
    )
    assert obeys(by_points.order, RULES) and by_points.cost < 1.04 * by_matrix.cost
    assert 0 < by_points.lower_bound <= by_matrix.cost


@pytest.mark.parametrize("apart", [1e3, 1e9, 1e13])
def test_clusters_far_apart_are_each_solved_well(apart):
    points = np.random.default_rng(1).random((1500, 2)) + apart * np.repeat([(0, 0), (1, 0), (1, 1)], 500, axis=0)
    order = solve(Problem.from_points(points), iterations=150, backend="cpu").order
    steps = np.sort(np.hypot(*np.diff(points[order], axis=0).T))
    assert steps[-3] < 2 and steps[:-2].sum() < 1.1 * 3 * 0.7124 * 500**0.5  # the length of a random tour, and a tenth


@pytest.mark.parametrize("piles", [1, 30])
def test_coincident_points_are_visited_together(piles):
    line = np.random.default_rng(2).permutation(1500) % piles
    assert solve(Problem.from_points(np.column_stack([line, 0 * line])), iterations=40, backend="cpu").cost == piles - 1


def test_a_large_problem_never_makes_its_matrix(monkeypatch):
    points = np.random.default_rng(3).random((70_000, 2))
    problem = Problem.from_points(points, points + 0.001, before=[(k, k + 35_000) for k in range(35_000)])
    with pytest.raises(InputError, match="70,000 jobs are more than the limit of 20,000 for a matrix"):
        _ = problem.costs
    monkeypatch.setattr(Points, "matrix", None)
    result = solve(problem, iterations=2, ants=2, backend="cpu")
    assert result.lower_bound < problem.check(result.order) == result.cost < result.history[0].cost
    assert solve(problem, time_limit=0, initial=result.order[:-5]).cost < result.history[0].cost
    with pytest.raises(InputError, match="paper's preset needs a matrix"):
        solve(problem, preset="paper")


def test_too_many_points_are_refused():
    with pytest.raises(InputError, match="500,001 points are more than the limit of 500,000"):
        Problem.from_points(np.zeros((500_001, 2)))


def test_a_bound_of_zero_is_not_rounded_below_zero():
    twins = np.repeat(np.random.default_rng(1).random((1500, 2)), 2, axis=0)
    assert solve(Problem.from_points(twins), iterations=1, backend="cpu").lower_bound == 0
