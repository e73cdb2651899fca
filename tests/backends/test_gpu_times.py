"""CUDA gives the CPU's exact result with windows, loads and lateness.

The software device is slow, so these tests change tuned numbers to make rare events happen within a few iterations.
"""

import numpy as np
import pytest
from helpers import assert_same, outcome, plant, tight_problem, tune, tune_search

from hassop_gpu import Problem, SolveError, solve
from hassop_gpu.generate import generate
from hassop_gpu.searches.lateness import parameters as lateness
from hassop_gpu.searches.time_windows import parameters as windows

pytestmark = pytest.mark.gpu
RANDOM = np.random.default_rng(1)
POINTS = 100 * RANDOM.random((70, 2))
DUE = 2000 * RANDOM.random(70)
PAIRS = [(job, job + 1) for job in range(0, 70, 2)]


def late_outcome(problem, backend, **options):
    """Return the outcome of a run that finds no punctual order."""
    with pytest.raises(SolveError, match="late") as caught:
        solve(problem, backend=backend, **options)
    return outcome(caught.value.result)


@pytest.mark.parametrize("n, ants", [(21, 1), (151, 6)])
def test_windows_loads_and_rules_match_the_cpu(n, ants, monkeypatch):
    tune_search(monkeypatch, windows, adoption_chance=200)
    assert_same(generate("courier", n, 1), ants=ants, iterations=5, initial=range(n), beam=False)


@pytest.mark.parametrize("kind", ["loads from points", "windows on a matrix", "a late order"])
def test_sections_with_windows_or_loads_match_the_cpu(kind, monkeypatch):
    tune(monkeypatch, timed_matrix_up_to=0, least_late_share=0, most_deadline_states=0, few_late=-1)
    tune_search(monkeypatch, windows, sections_from=0, shortest_section=20, epoch_length=2, draws=100, section_work=24)
    options = {"ants": 5, "iterations": 70}
    if kind == "loads from points":
        assert_same(Problem.from_points(POINTS, before=PAIRS, loads=[1, -1] * 35, capacity=4), **options)
    elif kind == "windows on a matrix":
        tune(monkeypatch, timed_matrix_up_to=2000)
        assert_same(generate("courier", 101, 1), initial=range(101), beam=False, **options)
    else:
        problem = tight_problem(200, 1)
        assert late_outcome(problem, "cpu", **options) == late_outcome(problem, "cuda", **options)


def test_annealing_a_late_order_matches_the_cpu(monkeypatch):
    tune(monkeypatch, least_late_share=0, most_deadline_states=0, few_late=-1)
    problem = tight_problem(120, 1)
    options = {"ants": 3, "iterations": 10}
    assert late_outcome(problem, "cpu", **options) == late_outcome(problem, "cuda", **options)


def test_a_late_order_on_a_matrix_with_free_ends_matches_the_cpu():
    random = np.random.default_rng(0)
    problem = Problem(random.random((70, 70)) + 1, due=random.uniform(20, 60, 70))
    options = {"ants": 3, "iterations": 4}
    assert late_outcome(problem, "cpu", **options) == late_outcome(problem, "cuda", **options)


def test_stuck_ants_restart_their_cost_weight_as_on_the_cpu(monkeypatch):
    tune(monkeypatch, least_late_share=0)

    def outcome_with(backend, patience):
        monkeypatch.setitem(vars(windows.DEFAULTS), "patience", patience)
        try:
            return outcome(solve(tight_problem(60, 5), backend=backend, ants=2, iterations=12))
        except SolveError as error:
            return outcome(error.result)

    assert outcome_with("cuda", 1) == outcome_with("cpu", 1) != outcome_with("cpu", 600)


@pytest.mark.parametrize("price, due", [(None, DUE + 2500), (2, DUE)], ids=["hard deadlines", "a price"])
def test_legs_that_are_computed_from_points_match_the_cpu(price, due, monkeypatch):
    tune(monkeypatch, timed_matrix_up_to=0)
    problem = Problem.from_points(POINTS, before=PAIRS, due=due, loads=[1, -1] * 35, capacity=4, lateness=price)
    assert_same(problem, ants=2, iterations=10, initial=range(70))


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
def test_lateness_at_a_price_matches_the_cpu_through_several_rounds(problem, monkeypatch):
    for parameters in (lateness.WITH_LEGS, lateness.WITH_RUNS):
        monkeypatch.setitem(vars(parameters), "tournament_chance", 200)
    assert_same(problem, ants=3, iterations=10)


@pytest.mark.parametrize(
    "problem",
    [
        plant(70, 1),
        plant(70, 3, together=True, start=5, windows={3: (200, None)}, working_hours=[(0, 99), (150, 9999)]),
        Problem.from_points(POINTS, before=PAIRS, due=DUE, loads=[1, -1] * 35, capacity=4, lateness=2),
    ],
    ids=["runs", "groups and waits", "points and loads"],
)
def test_sections_with_lateness_match_the_cpu(problem, monkeypatch):
    tune(monkeypatch, timed_matrix_up_to=0, few_late=-1)
    for parameters in (lateness.WITH_LEGS, lateness.WITH_RUNS):
        for name, value in {"sections_from": 0, "shortest_section": 15, "longest_section": 40}.items():
            monkeypatch.setitem(vars(parameters), name, value)
    assert_same(problem, ants=5, iterations=6)


def test_the_tournaments_of_many_ants_match_the_cpu(monkeypatch):
    tune(monkeypatch, many_ants=16)
    monkeypatch.setitem(vars(lateness.WITH_RUNS), "many_first_island", 4)
    assert_same(plant(30, 1), ants=20, iterations=10)
