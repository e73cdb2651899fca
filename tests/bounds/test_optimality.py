"""Costs, bounds and proofs against brute force, on the user's own numbers."""

import math
import sys

import numpy as np
import pytest
from helpers import AS_GIVEN, brute_force, held_karp, obeys, plain_cost, random_problem, random_rules
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

from hassop_gpu import Problem, SolveError, solve

COSTS = {
    "small": lambda random, shape: random.integers(0, 20, shape),
    "signed": lambda random, shape: random.integers(-1000, 1000, shape),
    "zero": lambda random, shape: np.zeros(shape, int),
    "large": lambda random, shape: 10**17 + random.integers(0, 10**12, shape),
    "floats": lambda random, shape: random.normal(0, 1, shape),
    "tiny": lambda random, shape: 1e-6 * (1 + random.random(shape)),
    "offset": lambda random, shape: 1e12 + random.random(shape),
    "decades": lambda random, shape: 10 ** random.uniform(-6, 12, shape),
    "maxsize": lambda random, shape: np.where(random.random(shape) < 0.2, sys.maxsize, random.integers(-5, 50, shape)),
    "big": lambda random, shape: np.where(random.random(shape) < 0.3, 1e9, random.random(shape)),
    "forbidden": lambda random, shape: np.where(random.random(shape) < 0.4, np.inf, random.integers(0, 50, shape)),
}
ALWAYS_PROVED = ("small", "signed", "zero", "large", "floats", "tiny", "forbidden")


@st.composite
def cases(draw, kind):
    """Draw the costs, rules, start and end of a small problem, and whether it is a round trip."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.integers(1, 7))
    rules = random_rules(random, n, draw(st.sampled_from([0, 0.15, 0.5, 1])))
    possible_starts = [job for job in range(n) if all(later != job for _, later in rules)]
    start = draw(st.sampled_from([None, *possible_starts]))
    possible_ends = [job for job in range(n) if job != start and all(earlier != job for earlier, _ in rules)]
    end = draw(st.sampled_from([None, *possible_ends]))
    return COSTS[kind](random, (n, n)).tolist(), rules, start, end, draw(st.booleans())


@pytest.mark.parametrize("kind", COSTS)
@given(data=st.data())
def test_the_default_finds_the_optimum_and_never_bounds_above_it(kind, data):
    case = data.draw(cases(kind))
    costs, rules, start, end, round_trip = case
    optimum = brute_force(*case)
    problem = Problem(costs, rules, None, start, end, round_trip, assume=AS_GIVEN)
    if optimum == math.inf:
        with pytest.raises(SolveError, match=r"no order avoids the forbidden arcs; the best one uses \d to \d"):
            solve(problem, iterations=300, backend="cpu", threads=1)
        return
    result = solve(problem, iterations=300, backend="cpu", threads=1)
    assert sorted(result.order) == list(range(len(costs)))
    assert obeys(result.order, rules)
    assert result.cost == plain_cost(costs, result.order, round_trip)
    slack = 0 if isinstance(optimum, int) else 1e-12 * abs(optimum)
    assert result.lower_bound <= optimum + slack
    if optimum < 2**62:  # Orders with several arcs at sys.maxsize cannot be ranked exactly.
        assert result.cost <= optimum + slack
    assert result.optimal == (result.stop_reason == "optimal") == (result.gap == 0)
    assert result.optimal or kind not in ALWAYS_PROVED


@pytest.mark.parametrize("options", [{"preset": "paper", "iterations": 15}, {"beam": False, "iterations": 40}], ids=str)
@given(case=cases("signed"))
def test_each_colony_alone_finds_small_optima(options, case):
    costs, rules, start, end, _ = case
    result = solve(Problem(costs, rules, None, start, end), backend="cpu", threads=1, **options)
    assert result.lower_bound <= result.cost == brute_force(costs, rules, start, end)


@given(case=cases("signed"), options=st.sampled_from([{"time_limit": 0}, {"iterations": 0}, {"iterations": 1}]))
def test_a_run_cut_short_has_a_true_bound(case, options):
    costs, rules, start, end, round_trip = case
    result = solve(Problem(costs, rules, None, start, end, round_trip), backend="cpu", threads=1, **options)
    assert result.lower_bound <= brute_force(*case) <= result.cost


@pytest.mark.parametrize("n, density", [(12, 0), (13, 0.03), (25, 0.25), (70, 0.5), (140, 0.6)])
@pytest.mark.parametrize("seed", range(3))
def test_proofs_agree_with_dynamic_programming(n, density, seed):
    problem = random_problem(n, density, seed)
    result = solve(problem, iterations=20_000, backend="cpu", threads=1)
    assert result.optimal
    assert result.cost == held_karp(problem)


@pytest.mark.parametrize("seed", range(4))
def test_the_first_bound_is_the_assignment_optimum(seed):
    costs = np.random.default_rng(seed).integers(0, 1000, (80, 80))
    result = solve(Problem(costs, round_trip=True), iterations=0, beam=False, backend="cpu")
    np.fill_diagonal(costs, 10**9)
    assert result.lower_bound == costs[linear_sum_assignment(costs)].sum()


@pytest.mark.parametrize("huge", [10**9, sys.maxsize])
@pytest.mark.parametrize(
    "options", [{"preset": "paper", "iterations": 60}, {"beam": False, "iterations": 300}], ids=str
)
def test_one_huge_cost_does_not_flatten_the_others(huge, options):
    plain = random_problem(12, 0.05, 2)
    costs = plain.costs.copy()
    costs[3, 5] = huge
    problem = Problem(costs, plain.before)
    assert solve(problem, backend="cpu", **options).cost == held_karp(problem)
