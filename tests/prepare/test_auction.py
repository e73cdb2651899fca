"""The auction on candidate arcs, against SciPy's exact assignment."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from hassop_gpu import Problem, solve
from hassop_gpu.kernels.arcs import NEIGHBOURS
from hassop_gpu.prepare.arcs import NODE_MASK
from hassop_gpu.prepare.auction import LAST_EPSILON, assign_candidates
from hassop_gpu.prepare.bits import empty_sets
from hassop_gpu.prepare.candidates import list_candidates


@pytest.mark.parametrize("n", [100, 300])
def test_the_auction_comes_within_epsilon_of_the_optimum_and_its_duals_fit(n):
    costs = np.random.default_rng(n).integers(0, 300 * n, (n, n), np.int32)
    candidates = np.empty((n, 2, NEIGHBOURS), np.int64)
    list_candidates(0, n, costs, empty_sets(0, n), candidates)

    result = assign_candidates(costs, candidates)

    assert sorted(result.successors) == list(range(n))
    assert result.successors[-1] == 0
    assigned = np.arange(n - 1), result.successors[:-1]
    without_loops = costs[:-1, 1:] + 10**8 * np.eye(n - 1, k=-1)
    optimum = without_loops[linear_sum_assignment(without_loops)].sum()
    assert optimum <= costs[assigned].sum() <= optimum + n * LAST_EPSILON
    reduced = (costs - result.u[:, None] - result.v)[:-1]
    assert not reduced[assigned].any()
    assert np.take_along_axis(reduced, candidates[:-1, 0] & NODE_MASK, 1).min() >= -2 * LAST_EPSILON


def test_a_large_matrix_without_rules_starts_near_its_assignment():
    costs = np.random.default_rng(1).integers(0, 10**6, (4100, 4100), np.int32)
    np.fill_diagonal(costs, 10**8)
    result = solve(Problem(costs, start=0, round_trip=True), iterations=1, backend="cpu")
    assert result.cost < 1.1 * costs[linear_sum_assignment(costs)].sum()
