"""What a result records: each improvement with its iteration, and the options, version and hardware of its run."""

import json
import pickle

import pytest
from helpers import outcome, random_problem

import hassop_gpu
from hassop_gpu import Colony, solve

PROBLEM = random_problem(70, 0.01, high=1000)
each_preset = pytest.mark.parametrize("preset", ["default", "paper", "colony"])


def improvements(result):
    """Return the iteration, the solutions and the cost of each entry of the history that lowers the cost."""
    first_of_cost = {point.cost: point for point in reversed(result.history)}
    return sorted(
        ((point.iteration, point.solutions, cost) for cost, point in first_of_cost.items()), key=lambda each: -each[2]
    )


@pytest.mark.parametrize("options", [{"preset": "paper"}, {"preset": "colony", "annealing": False}], ids=str)
def test_a_counted_run_records_every_improvement(options):
    colony = Colony(PROBLEM, ants=3, **options)
    expected = [(0, 0, colony.best.cost)]
    for iteration in range(1, 401):
        cost = colony.step().costs.min()
        if cost < expected[-1][2]:
            expected.append((iteration, 3 * iteration, cost))
    assert len(expected) > 8
    assert improvements(solve(PROBLEM, ants=3, iterations=400, **options)) == expected


@pytest.mark.parametrize("preset", ["paper", "colony"])
def test_a_run_with_a_target_ends_at_the_iteration_that_reaches_it(preset):
    options = {"preset": preset, "ants": 3, "iterations": 400}
    found = improvements(solve(PROBLEM, **options))[1:]
    assert len(found) > 5
    for iteration, solutions, cost in found:
        result = solve(PROBLEM, target=cost, **options)
        assert outcome(result)[2::2] == (cost, iteration, "target")
        assert result.solutions == solutions


@pytest.mark.parametrize("options", [{"preset": "paper"}, {"preset": "colony", "annealing": False}], ids=str)
def test_a_timed_run_ends_at_that_iteration_too(options):
    found = improvements(solve(PROBLEM, ants=3, iterations=400, **options))[1::3]
    assert len(found) > 2
    for iteration, _, cost in found:
        result = solve(PROBLEM, ants=3, time_limit=600, target=cost, **options)
        assert (result.cost, result.iterations) == (cost, iteration)


def test_the_default_reports_the_iteration_that_found_the_order_which_met_the_target():
    options = {"beam": False, "ants": 2, "iterations": 3200}
    found = improvements(solve(PROBLEM, **options))
    iteration, solutions, cost = found[len(found) // 2]
    result = solve(PROBLEM, target=cost, **options)
    assert (result.cost, result.iterations, result.solutions) == (cost, iteration, solutions)
    assert 0 < iteration < found[-1][0]


def test_an_entry_is_still_a_tuple_of_three_and_keeps_its_counts_in_json_and_pickles():
    result = solve(PROBLEM, preset="paper", iterations=1)
    _, cost, _ = result.history[-1]
    stored = json.loads(json.dumps(result.to_dict()))["history"][-1]
    assert (stored["cost"], stored["iteration"], stored["solutions"]) == (cost, 1, 10)
    assert pickle.loads(pickle.dumps(result)).history[-1].solutions == 10


@each_preset
def test_the_recorded_options_repeat_the_run(preset):
    result = solve(PROBLEM, preset=preset, iterations=20, seed=5, stall=float("inf"))
    stored = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert outcome(solve(PROBLEM, **stored["options"])) == outcome(result)
    assert stored["options"]["ants"] == result.ants
    assert ("rho" in stored["options"], "focus" in stored["options"]) == (preset != "default", preset == "colony")
    assert stored["solver_version"] == hassop_gpu.__version__
    assert stored["hardware"]["processor"] and stored["hardware"]["gpu"] is None


def test_an_initial_order_and_arrays_are_recorded_as_given():
    result = solve(PROBLEM, preset="paper", q0=0.5, iterations=1, initial=[0], heuristic=PROBLEM.costs)
    recorded = [result.options.get(name) for name in ("initial", "heuristic", "pheromone", "q0", "s")]
    assert recorded == ["given", "given", None, 0.5, None]
