"""Matrices with awkward numbers, and large ones."""

import numpy as np
import pytest
from helpers import random_problem, tune

from hassop_gpu import Problem, solve
from hassop_gpu.generate import generate
from hassop_gpu.model import inputs as matrix
from hassop_gpu.model.problem import instance_of


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("uneven", [False, True])
def test_a_street_grid_gets_an_order(seed, uneven):
    random, (x, y) = np.random.default_rng(seed), np.divmod(np.arange(196), 14)
    blocks = np.abs(x[:, None] - x) + np.abs(y[:, None] - y)
    costs = np.where(blocks == 1, random.integers(1, 100, blocks.shape) if uneven else 1, np.inf)
    rule = random.choice(np.arange(1, 196), 2, replace=False) if seed else (150, 30)
    result = solve(Problem(costs, [tuple(rule)], start=0), iterations=500, seed=seed, backend="cpu")
    assert (blocks[result.order[:-1], result.order[1:]] == 1).all()


@pytest.mark.parametrize("where", ["row", "column", "both", "cut"])
@pytest.mark.parametrize("with_duals", [True, False])
def test_a_huge_cost_that_no_order_avoids_does_not_blur_the_others(where, with_duals, monkeypatch):
    tune(monkeypatch, assignment_up_to=4000 * with_duals)
    plain = random_problem(90, 0, high=1000).costs
    extra, first = np.zeros_like(plain), np.arange(90) < 45
    if where == "cut":
        extra[first[:, None] != first] = 10**14
    else:
        extra[7] += 10**14 * (where != "column")
        extra[:, 7] += 10**14 * (where != "row")
    options = {"iterations": 300, "backend": "cpu", "beam": False}
    huge, large = (solve(Problem(plain + more, round_trip=True), **options).cost for more in (extra, extra // 10**9))
    assert huge % 10**5 < 1.1 * (large % 10**5)


@pytest.mark.parametrize("change", [lambda c: c, lambda c: c / 7 - 500, lambda c: c + 10**17])
def test_without_duals_the_ants_still_do_well(change, monkeypatch):
    plain = random_problem(150, 0.005, high=1000)
    good = solve(plain, iterations=300, backend="cpu", beam=False).cost
    tune(monkeypatch, assignment_up_to=0)
    result = solve(Problem(change(plain.costs), plain.before), iterations=300, backend="cpu")
    assert plain.check(result.order) < 1.15 * good and result.lower_bound < result.cost


def test_duals_that_come_late_replace_the_ants_costs(monkeypatch):
    problem = random_problem(150, 0.005, high=1000)
    early = solve(problem, iterations=200, backend="cpu")
    tune(monkeypatch, assignment_first=0)
    late = solve(problem, iterations=200, backend="cpu")
    assert late.iterations == 200 and late.lower_bound > 0.98 * early.lower_bound and late.cost < 1.1 * early.cost


@pytest.mark.parametrize(
    "cost, kind", [(9, "int16"), (10**6, "int32"), (10**12, "int64"), (0.5, "float32"), (0.1, "float64")]
)
def test_a_large_matrix_is_held_in_the_narrowest_exact_type(cost, kind, monkeypatch):
    monkeypatch.setattr(matrix, "NARROWED_FROM", 0)
    problem = Problem([[10**15, cost], [1, 0]])
    assert instance_of(problem).costs.values.dtype == kind
    assert problem.costs.tolist() == [[0, cost], [1, 0]] and problem.costs.itemsize == 8


@pytest.mark.parametrize("placeholder", [0, 10**9, np.inf])
def test_the_cost_of_an_arc_against_a_rule_does_not_matter(placeholder):
    plain = generate("delivery", 41, 2)
    costs, place = plain.costs.copy(), plain.names.index
    for a, b in plain.before:
        costs[place(b), place(a)] = placeholder
    marked = Problem(costs, plain.before, plain.names, "depot", round_trip=True)
    options = {"iterations": 60, "backend": "cpu", "beam": False}
    assert solve(marked, **options).cost < 1.01 * solve(plain, **options).cost
