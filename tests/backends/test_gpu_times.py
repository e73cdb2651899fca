"""CUDA gives the CPU's exact result with windows, loads and lateness."""

import numpy as np
import pytest
from helpers import assert_same, outcome, plant, tight_problem, tune, tune_search

from hassop_gpu import Problem, SolveError, solve
from hassop_gpu.generate import generate
from hassop_gpu.searches.lateness import parameters as lateness
from hassop_gpu.searches.time_windows import parameters as timed

pytestmark = pytest.mark.gpu
RANDOM = np.random.default_rng(1)
POINTS, DUE = 100 * RANDOM.random((70, 2)), 2000 * RANDOM.random(70)
PAIRS = [(job, job + 1) for job in range(0, 70, 2)]


@pytest.mark.parametrize("n, ants", [(21, 1), (151, 6)])
def test_windows_loads_and_rules(n, ants, monkeypatch):
    tune_search(monkeypatch, timed, replaced=200)
    assert_same(generate("courier", n, 1), ants=ants, iterations=5, initial=range(n), beam=False)


def late_outcome(problem, backend, **options):
    with pytest.raises(SolveError, match="late") as caught:
        solve(problem, backend=backend, **options)
    return outcome(caught.value.result)


def test_patches_of_a_late_order(monkeypatch):
    tune(monkeypatch, least_late_share=0, most_deadline_states=0, untimed_from=10**6)
    tune_search(monkeypatch, timed, whole_patience=1, patch_length=30, patch_sizes=(35, 50))
    problem, options = tight_problem(120, 1), {"ants": 3, "iterations": 10}
    assert late_outcome(problem, "cpu", **options) == late_outcome(problem, "cuda", **options)


def test_a_late_order_on_a_matrix_with_free_ends():
    random, options = np.random.default_rng(0), {"ants": 3, "iterations": 4}
    problem = Problem(random.random((70, 70)) + 1, due=random.uniform(20, 60, 70))
    assert late_outcome(problem, "cpu", **options) == late_outcome(problem, "cuda", **options)


def test_stuck_ants_melt_their_orders(monkeypatch):
    tune(monkeypatch, least_late_share=0)
    results = []
    for backend, patience in (("cuda", 1), ("cpu", 1), ("cpu", 600)):
        monkeypatch.setitem(vars(timed.DEFAULTS), "patience", patience)
        results.append(late_outcome(tight_problem(50, 2), backend, ants=2, iterations=12))
    assert results[0] == results[1] != results[2]


@pytest.mark.parametrize("price", [None, 2])
def test_legs_from_points(price, monkeypatch):
    tune(monkeypatch, timed_matrix_up_to=0)
    given = {"due": DUE + 2500 * (price is None), "loads": [1, -1] * 35, "capacity": 4, "lateness": price}
    assert_same(Problem.from_points(POINTS, before=PAIRS, **given), ants=2, iterations=10, initial=range(70))


@pytest.mark.parametrize(
    "problem",
    [
        plant(60, 1),
        plant(60, 2, 40),
        plant(45, 3, together=True, initial_family=1, windows={3: (200, None)}, working_hours=[(0, 99), (150, 9999)]),
        Problem.from_points(POINTS, due=DUE, lateness=0.3, before=PAIRS, start=0, round_trip=True),
    ],
    ids=["runs", "single jobs", "groups and waits", "a round trip"],
)
def test_lateness_through_several_rounds(problem, monkeypatch):
    for parameters in (lateness.WITH_LEGS, lateness.WITH_RUNS):
        monkeypatch.setitem(vars(parameters), "replaced", 200)
    assert_same(problem, ants=3, iterations=10)


def test_a_crowd_takes_its_rivals_orders(monkeypatch):
    tune(monkeypatch, crowd=16)
    assert_same(plant(30, 1), ants=20, iterations=10)
