"""Points that are searched without a matrix, against their matrix."""

import numpy as np
import pytest
from helpers import obeys, orders_of, search_of

from hassop_gpu import InputError, Problem, solve
from hassop_gpu.kernels.annealing.layout import Record
from hassop_gpu.kernels.arcs import NEIGHBOURS
from hassop_gpu.model.metrics import METRICS
from hassop_gpu.model.problem import instance_of
from hassop_gpu.prepare.arcs import QUADRANTS
from hassop_gpu.prepare.point_index import new_point_index

N = 500
RULES = [(k, k + 1) for k in range(1, N - 1, 3)]


def random_points(metric="euclidean", has_exits=False):
    """Return the entries of N jobs, and either nearby exits or None."""
    random = np.random.default_rng(0)
    extent = 10 if metric in ("great-circle", "tsplib-geo") else 1000
    entries = random.random((N, 2)) * extent
    if not has_exits:
        return entries, None
    return entries, entries + random.normal(0, entries.max() / 100, (N, 2))


def round_trip_of(metric, has_exits):
    return Problem.from_points(*random_points(metric, has_exits), metric, before=RULES, start=0, round_trip=True)


def listed_index(problem):
    points = new_point_index(instance_of(problem))
    points.finish_listing(lambda: False)
    return points


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("has_exits", [False, True])
def test_neighbours_and_cheapest_arcs_agree_with_the_matrix(metric, has_exits):
    problem = round_trip_of(metric, has_exits)
    matrix = problem.costs + np.diag(np.full(N, np.inf))
    points = listed_index(problem)
    nearest = slice(NEIGHBOURS - QUADRANTS)
    for neighbours, costs in zip(points.neighbours[[0, -1]], (matrix, matrix.T), strict=True):
        assert np.allclose(np.take_along_axis(costs, neighbours, 1)[:, nearest], np.sort(costs)[:, nearest])
    assert (points.cheapest() <= matrix.min(axis=1)).all()
    assert points.cheapest().sum() > 0.95 * matrix.min(axis=1).sum()


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("has_exits", [False, True])
def test_the_kernels_costs_are_proportional_to_the_true_ones(metric, has_exits):
    problem = round_trip_of(metric, has_exits)
    search = search_of(problem, 1)
    kernel_costs = orders_of(search.block)[0, :-1, Record.OUT]
    true_costs = instance_of(problem).objective.steps(search.graph.route(np.arange(N + 1)))
    errors = np.abs(kernel_costs * (true_costs.sum() / kernel_costs.sum()) - true_costs)
    assert np.quantile(errors, 0.98) < 0.01 * true_costs.mean()


def test_a_cluster_has_neighbours_in_the_others():
    corners = np.repeat([(0, 0), (1e6, 1e6)], N // 2, axis=0)
    points = listed_index(Problem.from_points(random_points()[0] + corners))
    assert (points.neighbours[0, : N // 2] >= N // 2).any()


@pytest.mark.parametrize("ends", [{}, {"start": 0}, {"end": 0}, {"start": 0, "end": 3, "round_trip": True}], ids=str)
def test_points_are_solved_about_as_well_as_their_matrix(ends):
    problem = Problem.from_points(*random_points(has_exits=True), before=RULES, **ends)
    options = {"iterations": 1000, "backend": "cpu", "beam": False}
    by_points = solve(problem, **options)
    by_matrix = solve(Problem(problem.costs, RULES, **ends), **options)
    assert obeys(by_points.order, RULES)
    assert by_points.cost < 1.04 * by_matrix.cost
    assert 0 < by_points.lower_bound <= by_matrix.cost


@pytest.mark.parametrize("apart", [1e3, 1e9, 1e13])
def test_clusters_far_apart_are_each_solved_well(apart):
    points = np.random.default_rng(1).random((1500, 2)) + apart * np.repeat([(0, 0), (1, 0), (1, 1)], 500, axis=0)
    order = solve(Problem.from_points(points), iterations=150, backend="cpu").order
    arcs = np.sort(np.hypot(*np.diff(points[order], axis=0).T))
    expected_tour = 0.7124 * 500**0.5  # This is about the optimum through 500 random points in a unit square.
    assert arcs[-3] < 2
    assert arcs[:-2].sum() < 1.1 * 3 * expected_tour


@pytest.mark.parametrize("piles", [1, 30])
def test_coincident_points_are_visited_together(piles):
    x = np.random.default_rng(2).permutation(1500) % piles
    problem = Problem.from_points(np.column_stack([x, np.zeros_like(x)]))
    assert solve(problem, iterations=40, backend="cpu").cost == piles - 1


def test_a_problem_that_is_too_large_for_a_matrix_is_solved_without_one():
    points = np.random.default_rng(3).random((70_000, 2))
    problem = Problem.from_points(points, points + 0.001, before=[(k, k + 35_000) for k in range(35_000)])
    with pytest.raises(InputError, match="70,000 jobs are more than the limit of 20,000 for a matrix"):
        _ = problem.costs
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
