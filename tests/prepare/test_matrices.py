"""The set-up of matrices with awkward numbers, and of large ones."""

import numpy as np
import pytest
from helpers import outcome, random_problem
from scipy.optimize import linear_sum_assignment

from hassop_gpu import Problem, solve
from hassop_gpu.generate import generate
from hassop_gpu.kernels.arcs import NEIGHBOURS
from hassop_gpu.model.problem import instance_of
from hassop_gpu.prepare.arcs import ArcTables
from hassop_gpu.prepare.graph import build_graph
from hassop_gpu.prepare.matrix_arcs import fill_from_matrix
from hassop_gpu.prepare.workers import Workers

N = 90


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_uneven", [False, True])
def test_a_street_grid_gets_an_order_along_its_streets(seed, is_uneven):
    random = np.random.default_rng(seed)
    x, y = np.divmod(np.arange(196), 14)
    blocks = np.abs(x[:, None] - x) + np.abs(y[:, None] - y)
    street_costs = random.integers(1, 100, blocks.shape) if is_uneven else 1
    costs = np.where(blocks == 1, street_costs, np.inf)
    rule = random.choice(np.arange(1, 196), 2, replace=False) if seed else (150, 30)
    result = solve(Problem(costs, [tuple(rule)], start=0), iterations=500, seed=seed, backend="cpu")
    assert (blocks[result.order[:-1], result.order[1:]] == 1).all()


def unavoidable_arcs(where):
    """Return a matrix with a 1 for each arc of a set that every round trip must use."""
    marks = np.zeros((N, N), np.int64)
    if where == "cut":
        is_in_first_half = np.arange(N) < N // 2
        marks[is_in_first_half[:, None] != is_in_first_half] = 1
    if where in ("row", "both"):
        marks[7] += 1
    if where in ("column", "both"):
        marks[:, 7] += 1
    return marks


@pytest.mark.parametrize("where", ["row", "column", "both", "cut"])
def test_a_huge_cost_that_no_order_avoids_does_not_blur_the_others(where):
    plain = random_problem(N, 0, high=1000).costs

    def cost_of_plain_arcs(extra):
        problem = Problem(plain + extra * unavoidable_arcs(where), round_trip=True)
        return solve(problem, iterations=300, backend="cpu", beam=False).cost % 10**5

    assert cost_of_plain_arcs(10**14) < 1.1 * cost_of_plain_arcs(10**5)


def ants_matrix_without_duals(costs):
    """Return the 32-bit costs that the ants get before the assignment is solved, or if it never is."""
    instance = instance_of(Problem(costs, start=0, end=N - 1, assume="negative-costs"))
    graph = build_graph(instance, np.arange(N), True, False)
    header, scales, mirrors = np.zeros((3, N), np.int32)
    arcs = ArcTables(header, np.empty((N, N), np.int32), np.empty((N, 2, NEIGHBOURS), np.int64), scales, mirrors)
    fill_from_matrix(arcs, graph, instance, None, False, False, Workers())
    return arcs.costs.astype(np.int64)


@pytest.mark.parametrize("change", ["none", "fractions", "offset", "row", "column", "both", "cut"])
def test_without_duals_the_ants_still_see_the_true_gain_of_each_exchange(change):
    plain = random_problem(N, 0, high=1000).costs
    marks = unavoidable_arcs(change)
    costs = {"fractions": plain / 7 - 500, "offset": plain + 10**17}.get(change, plain + 10**14 * marks)
    random = np.random.default_rng(0)
    a, b, c, d = np.transpose([1 + random.permutation(N - 2)[:4] for _ in range(2000)])

    def gains(matrix):
        """Return what exchanging the heads of two arcs gains, in which all potentials cancel."""
        return matrix[a, b] + matrix[c, d] - matrix[a, d] - matrix[c, b]

    keeps_huge_costs = gains(marks) == 0
    true_gains = gains(plain)[keeps_huge_costs]
    seen_gains = gains(ants_matrix_without_duals(costs))[keeps_huge_costs]
    factor = np.abs(seen_gains).sum() / np.abs(true_gains).sum()
    assert np.abs(seen_gains / factor - true_gains).max() < 0.5


def test_a_matrix_whose_assignment_runs_beside_the_ants_gets_its_bound():
    costs = np.random.default_rng(0).integers(0, 10**6, (1100, 1100))
    np.fill_diagonal(costs, 10**9)
    result = solve(Problem(costs, start=0, round_trip=True), iterations=200, beam=False, backend="cpu")
    assignment = costs[linear_sum_assignment(costs)].sum()
    assert result.iterations == 200
    assert 0.98 * assignment < result.lower_bound <= assignment
    assert result.cost < 1.8 * assignment


@pytest.mark.parametrize(
    "cost, dtype", [(9, "int16"), (10**6, "int32"), (10**12, "int64"), (0.5, "float32"), (0.1, "float64")]
)
def test_a_large_matrix_is_held_in_the_narrowest_exact_type(cost, dtype):
    costs = np.full((4001, 4001), cost)
    costs[0, 0] = 10**15
    problem = Problem(costs)
    assert instance_of(problem).costs.values.dtype == dtype
    assert problem.costs[0, :2].tolist() == [0, cost]
    assert problem.costs.itemsize == 8


@pytest.mark.parametrize("placeholder", [0, 10**9, np.inf])
def test_the_cost_of_an_arc_against_a_rule_does_not_matter(placeholder):
    plain = generate("delivery", 41, 2)
    costs = plain.costs.copy()
    for earlier, later in plain.before:
        costs[plain.names.index(later), plain.names.index(earlier)] = placeholder
    marked = Problem(costs, plain.before, plain.names, "depot", round_trip=True)
    options = {"iterations": 60, "backend": "cpu", "beam": False}
    assert solve(marked, **options).cost < 1.01 * solve(plain, **options).cost


@pytest.mark.parametrize("kind, n", [("cutting", 20_000), ("changeover", 1100)])
def test_the_set_up_is_the_same_on_any_number_of_threads(kind, n):
    problem = generate(kind, n, 1)
    one, many = (solve(problem, iterations=40, ants=2, threads=threads, backend="cpu") for threads in (1, 4))
    assert outcome(one) == outcome(many)
