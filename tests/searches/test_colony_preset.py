"""The preset `colony`, and each of its improvements."""

import itertools

import numpy as np
import pytest
from helpers import outcome, problems_for_colonies, random_problem

from hassop_gpu import Colony, InputError, Problem, solve
from hassop_gpu.generate import generate

SWITCHES = ("candidate_lists", "reduced_costs", "follow", "focus", "annealing")
PROBLEMS = problems_for_colonies()
COUNTED = {"preset": "colony", "seed": 1, "backend": "cpu"}


@pytest.mark.parametrize("name", PROBLEMS)
def test_with_every_improvement_off_it_is_the_papers_preset(name):
    options = {"iterations": 3, "ants": 3, "seed": 2, "backend": "cpu"}
    bare = solve(PROBLEMS[name], preset="colony", candidate_lists=False, follow=False, annealing=False, **options)
    assert outcome(bare) == outcome(solve(PROBLEMS[name], preset="paper", **options))


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_improves_on_its_first_order_and_is_the_same_on_any_number_of_threads(name):
    problem = PROBLEMS[name]
    result = solve(problem, iterations=100, threads=1, **COUNTED)
    assert problem.check(result.order) == pytest.approx(result.cost)
    assert result.cost < result.history[0].cost
    assert outcome(solve(problem, iterations=100, threads=2, **COUNTED)) == outcome(result)


@pytest.mark.parametrize("states", list(itertools.product((True, False), repeat=len(SWITCHES))), ids=str)
def test_with_any_switches_the_best_order_is_the_cheapest_that_an_ant_has_made(states):
    problem = PROBLEMS["fixed ends"]
    colony = Colony(problem, ants=4, **COUNTED, **dict(zip(SWITCHES, states, strict=True)))
    lowest = colony.best.cost
    for _ in range(20):
        step = colony.step()
        assert [problem.check(order) for order in step.orders] == pytest.approx(step.costs)
        lowest = min(lowest, step.costs.min())
        assert colony.best.cost == pytest.approx(lowest, rel=1e-3)


@pytest.mark.parametrize("switch", SWITCHES)
def test_each_switch_changes_the_search(switch):
    problem = random_problem(80, 0.01, high=1000)
    with_it, without_it = (solve(problem, iterations=40, **COUNTED, **{switch: state}) for state in (True, False))
    assert with_it.order != without_it.order


@pytest.mark.parametrize("variant", [{"selection": "dont-look"}, {"exchange_first": "best"}, {"or_exchange": True}])
def test_the_variants_of_the_local_search_apply_too(variant):
    problem = random_problem(80, 0.01, high=1000)
    result = solve(problem, iterations=40, **COUNTED, **variant)
    assert result.cost < result.history[0].cost
    assert result.order != solve(problem, iterations=40, **COUNTED).order


def new_arcs(order, followed):
    return set(itertools.pairwise(order)) - set(itertools.pairwise(followed))


def test_ants_follow_the_current_order_except_at_about_s_places():
    problem = random_problem(300, 0, high=1000)
    counts = []
    for s in (1, 10):
        colony = Colony(problem, ants=100, s=s, **COUNTED)
        first = colony.best.order
        counts.append(np.mean([len(new_arcs(order, first)) for order in colony.step().built.tolist()]))
    assert 3 <= counts[0] < 8
    assert 7 * counts[0] < counts[1] < 11 * counts[0]


@pytest.mark.parametrize("annealing", [True, False])
def test_only_annealing_lets_the_ants_follow_a_dearer_order_than_the_best(annealing):
    colony = Colony(random_problem(100, 0.02, high=1000), ants=4, annealing=annealing, **COUNTED)
    distances = []
    for _ in range(300):
        best = colony.best.order
        distances.append(min(len(new_arcs(order, best)) for order in colony.step().built.tolist()))
    assert (max(distances) > 25) == annealing


def test_the_candidates_are_the_cheapest_arcs_if_costs_are_not_reduced():
    costs = np.random.default_rng(0).permutation(1600).reshape(40, 40) + 1
    colony = Colony(Problem(costs, start=0, round_trip=True), reduced_costs=False, **COUNTED)
    cheapest = np.argsort(np.where(np.eye(40), np.inf, costs))[:, :16]
    assert (colony.candidates == cheapest).all()


def test_it_beats_the_papers_preset_with_a_fraction_of_its_work():
    problem = generate("random", 200, seed=1, density=1)
    paper = solve(problem, preset="paper", iterations=100, backend="cpu")
    assert solve(problem, iterations=1500, **COUNTED).cost < 0.9 * paper.cost


def test_it_takes_more_points_than_a_matrix_could_hold():
    problem = generate("delivery", 70_000, seed=1)
    result = solve(problem, iterations=5, ants=2, **COUNTED)
    assert result.cost < result.history[0].cost
    with pytest.raises(InputError, match="needs a matrix if it has no candidate lists"):
        solve(problem, iterations=1, candidate_lists=False, **COUNTED)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"preset": "paper", "follow": False}, "follow belongs to the improved colony: add preset 'colony'"),
        ({"local_search": False}, "local_search belongs to the paper's algorithm"),
        ({"q0": 0.5}, "q0 belongs to the paper's algorithm"),
        ({"heuristic": np.ones((30, 30))}, "heuristic belongs to the paper's algorithm"),
        ({"preset": "paper", "s": 3, "q0": 0.5}, "give s or q0 but not both"),
    ],
)
def test_an_option_that_would_have_no_effect_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(PROBLEMS["free ends"], **options)
