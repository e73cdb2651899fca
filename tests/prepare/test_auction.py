"""The auction on candidate arcs, against SciPy's exact assignment."""

import numpy as np
import pytest
from helpers import tune
from scipy.optimize import linear_sum_assignment

from hassop_gpu import Problem, solve
from hassop_gpu.prepare import auction
from hassop_gpu.prepare.bits import empty_sets
from hassop_gpu.prepare.candidates import list_candidates


@pytest.mark.parametrize("n", [100, 300])
def test_it_comes_within_its_last_step_of_the_optimum_and_its_duals_fit(n):
    costs, lists = np.random.default_rng(n).integers(0, 300 * n, (n, n), np.int32), np.empty((n, 2, 16), np.int64)
    list_candidates(0, n, costs, empty_sets(0, n), lists)
    found, inner = auction.assign_candidates(costs, lists), costs[:-1, 1:] + 10**8 * np.eye(n - 1, k=-1)
    assert sorted(found.successors) == list(range(n)) and found.successors[-1] == 0
    total = costs[np.arange(n - 1), found.successors[:-1]].sum()
    assert 0 <= total - inner[linear_sum_assignment(inner)].sum() <= n * auction.LAST_STEP
    reduced = (costs - found.rows[:, None] - found.columns)[:-1]
    assert not reduced[np.arange(n - 1), found.successors[:-1]].any()
    assert np.take_along_axis(reduced, lists[:-1, 0] & 0xFFFFFFFF, 1).min() >= -2 * auction.LAST_STEP


def test_a_large_matrix_without_rules_starts_near_its_assignment(monkeypatch):
    costs = np.random.default_rng(1).integers(0, 10**6, (500, 500))
    np.fill_diagonal(costs, 10**8)
    tune(monkeypatch, assignment_up_to=400)
    result = solve(Problem(costs, start=0, round_trip=True), iterations=1, backend="cpu")
    assert result.cost < 1.1 * costs[linear_sum_assignment(costs)].sum()
