"""Points on small grids, whose many ties differ only by rounding."""

import itertools
import threading

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hassop_gpu import Problem, solve

CELLS = st.tuples(st.integers(0, 3), st.integers(0, 3), st.sampled_from("ab"))


def solve_or_give_up(problem, **options):
    """Solve a problem, but stop a run that never ends, so that it fails its test instead of hanging it."""
    stop = threading.Event()
    timer = threading.Timer(60, stop.set)
    timer.start()
    try:
        return solve(problem, stop=stop, backend="cpu", **options)
    finally:
        timer.cancel()


@settings(max_examples=200)
@given(
    st.lists(CELLS, min_size=3, max_size=7),
    st.sampled_from([0.1, 0.7, 1 / 3]),
    st.sampled_from([0, 1000.1]),
    st.booleans(),
)
@example([(0, 1, "b"), (0, 1, "a"), (0, 0, "a"), (0, 2, "b"), (2, 0, "b"), (1, 1, "b"), (0, 3, "b")], 0.1, 0, False)
def test_a_run_among_ties_ends_with_the_optimum_and_proves_it(cells, step, offset, round_trip):
    points = [(round(offset + x * step, 10), round(offset + y * step, 10)) for x, y, _ in cells]
    families = [family for *_, family in cells]
    problem = Problem.from_points(points, families=families, changeovers=30, round_trip=round_trip)
    orders = np.array(list(itertools.permutations(range(len(cells)))))
    steps = problem.costs[orders, np.roll(orders, -1, axis=1)]
    optimum = (steps if round_trip else steps[:, :-1]).sum(axis=1).min()
    result = solve_or_give_up(problem, iterations=30)
    assert result.stop_reason in ("optimal", "iterations")
    assert result.cost == pytest.approx(optimum, rel=1e-9)


def test_tight_clusters_far_apart_get_the_optimum_under_rounded_distances():
    corners = np.random.default_rng(0).random((500, 2)) * 2 - 1
    problem = Problem.from_points(np.sign(corners) * 1e8 + corners * 1e-6, metric="tsplib-max")
    assert solve(problem, iterations=5, backend="cpu").cost == 3 * 2 * 10**8
