"""A colony that is driven step by step, with the user's heuristic and pheromone."""

import gc
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import problems_for_colonies, random_problem

from hassop_gpu import Colony, InputError, Problem, solve
from hassop_gpu.runtime import interrupts

PROBLEMS = problems_for_colonies()
each_preset = pytest.mark.parametrize("preset", ["paper", "colony"])


def cost_or_infinity(problem, order):
    try:
        return problem.check(order)
    except InputError as error:
        assert "forbidden" in str(error) or "leaves the family" in str(error)
        return np.inf


@pytest.mark.parametrize("name", ["forbidden arcs", "together"])
def test_an_order_that_takes_a_forbidden_arc_or_splits_a_family_costs_infinity(name):
    problem = PROBLEMS[name]
    step = Colony(problem, ants=20, q0=0, exponent=0, local_search=False).step()
    assert step.costs.tolist() == [cost_or_infinity(problem, order) for order in step.orders]
    assert np.inf in step.costs


@each_preset
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_step_has_feasible_orders_of_the_users_jobs_and_their_costs(name, preset):
    problem = PROBLEMS[name]
    colony = Colony(problem, preset=preset, ants=3, backend="cpu")
    steps = [colony.step() for _ in range(3)]
    assert [step.iteration for step in steps] == [1, 2, 3]
    for step in steps:
        assert step.orders.shape == step.built.shape == (3, len(problem))
        for order, cost in zip(step.orders, step.costs, strict=True):
            assert cost == pytest.approx(cost_or_infinity(problem, order))
        assert (np.sort(step.built) == np.arange(len(problem))).all()
    best = colony.best
    assert (best.iterations, best.solutions, best.stop_reason) == (3, 9, "running")
    assert problem.check(best.order) == pytest.approx(best.cost)


def test_the_host_prices_the_orders_of_a_large_problem():
    problem = Problem.from_points(np.random.default_rng(0).random((5000, 2)), start=0, round_trip=True)
    step = Colony(problem, preset="colony", ants=2, backend="cpu").step()
    assert step.costs.tolist() == [problem.check(order) for order in step.orders]


@each_preset
@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_tiny_problem_has_steps_too(n, preset):
    colony = Colony(Problem(np.arange(n * n).reshape(n, n) + 1), preset=preset, ants=2)
    step = colony.step()
    assert np.sort(step.orders).tolist() == [list(range(n))] * 2
    assert step.costs.tolist() == [colony.problem.check(order) for order in step.orders]
    assert len(colony.pheromone) == n


def test_steps_of_the_papers_preset_are_the_iterations_of_solve():
    problem = random_problem(50, 0.03)
    options = {
        "preset": "paper",
        "ants": 4,
        "seed": 3,
        "q0": 0.7,
        "heuristic": np.random.default_rng(1).random((50, 50)),
    }
    colony = Colony(problem, **options)
    for _ in range(8):
        colony.step()
    assert colony.best.order == solve(problem, iterations=8, **options).order


def test_without_local_search_the_orders_stay_as_built():
    problem = PROBLEMS["free ends"]
    plain, improved = (Colony(problem, ants=5, local_search=state).step() for state in (False, True))
    assert (plain.orders == plain.built).all()
    assert (plain.built == improved.built).all()
    assert (improved.costs < plain.costs).all()


@pytest.mark.parametrize("weights", ["heuristic", "pheromone"])
@pytest.mark.parametrize("name", ["fixed ends", "round trip", "chains"])
def test_greedy_ants_follow_weights_that_are_indexed_by_the_users_jobs(name, weights):
    problem = PROBLEMS[name]
    wanted = Colony(problem, q0=0, exponent=0, ants=1, seed=9, local_search=False).step().orders[0]
    array = np.ones((30, 30))
    array[wanted[:-1], wanted[1:]] = 10**6
    initial = {"initial": wanted[:1], "freeze": 1}  # No weight can choose the first job.
    options = {"preset": "paper", "q0": 1, "local_search": False, weights: array, **initial}
    assert (Colony(problem, **options).step().built == wanted).all()
    given = solve(problem, iterations=1, **options)
    assert given.cost == pytest.approx(min(problem.check(wanted), given.history[0].cost))


@pytest.mark.parametrize("weights", ["heuristic", "pheromone"])
def test_with_candidate_lists_the_weights_choose_among_the_candidates(weights):
    problem = Problem(np.random.default_rng(0).integers(1, 999, (40, 40)), start=0, end=39)
    options = {"preset": "colony", "follow": False, "q0": 1, "local_search": False}
    favourite = max(job for job in Colony(problem, **options).candidates[0] if job != 39)
    array = np.ones((40, 40))
    array[0, favourite] = 10**6
    assert (Colony(problem, **options).step().built[:, 1] != favourite).all()
    assert (Colony(problem, **options, **{weights: array}).step().built[:, 1] == favourite).all()


def test_one_over_the_costs_is_the_usual_heuristic_whatever_the_diagonal_holds():
    costs = np.random.default_rng(0).permutation(400).reshape(20, 20) + 1
    problem = Problem(costs, start=0, end=19)
    with np.errstate(divide="ignore"):
        heuristic = 1 / problem.costs
    assert (Colony(problem, heuristic=heuristic, q0=1).step().built == Colony(problem, q0=1).step().built).all()


@each_preset
@pytest.mark.parametrize("name", ["free ends", "round trip", "round trip to an end", "chains", "initial family"])
def test_reading_and_assigning_the_pheromone_changes_nothing(name, preset):
    left_alone, handled = (Colony(PROBLEMS[name], preset=preset, ants=3) for _ in range(2))
    for _ in range(10):
        handled.pheromone = handled.pheromone.copy()
        assert (handled.step().built == left_alone.step().built).all()
    assert (handled.pheromone == left_alone.pheromone).all()
    assert handled.pheromone.max() > 1


@each_preset
def test_assignments_and_changes_in_place_both_count(preset):
    colony = Colony(PROBLEMS["fixed ends"], preset=preset, rho=0, phi=0)
    levels = np.random.default_rng(0).integers(1, 50, (30, 30)) / 4
    colony.pheromone = levels
    colony.pheromone *= 2
    colony.pheromone[3] = 7
    colony.step()
    expected = 2 * levels
    expected[3] = 7
    if preset == "paper":
        assert (colony.pheromone == expected).all()
    else:
        is_listed = colony.candidates >= 0
        assert (colony.pheromone == np.take_along_axis(expected, colony.candidates, 1))[is_listed].all()
        assert is_listed.sum() > 400


def with_item(value):
    array = np.ones((3, 3))
    array[2, 1] = value
    return array


NAMED = Problem(np.arange(9).reshape(3, 3) + 1, names=["cut", "drill", "paint"])


@pytest.mark.parametrize("weights", ["heuristic", "pheromone"])
@pytest.mark.parametrize(
    "array, message",
    [
        (np.ones((3, 4)), r"must have the shape \(3, 3\) for 3 jobs, not \(3, 4\)"),
        (with_item(np.nan), r"no NaN, but \w+\[2, 1\], from 'paint' to 'drill', is nan"),
        (with_item(-1), r"must not be negative, but \w+\[2, 1\], from 'paint' to 'drill', is -1"),
        (with_item(np.inf), "from 'paint' to 'drill', is inf"),
        ([["a"] * 3] * 3, "must be an array of real numbers"),
        (pd.DataFrame(np.ones((3, 3)), ["paint", "cut", "drill"], ["paint", "cut", "drill"]), "in the order of"),
    ],
)
def test_a_bad_array_is_refused_with_its_place(weights, array, message):
    with pytest.raises(InputError, match=message):
        Colony(NAMED, **{weights: array})
    with pytest.raises(InputError, match=message):
        solve(NAMED, preset="paper", **{weights: array})


def test_pheromone_that_is_too_faint_to_be_held_is_refused():
    with pytest.raises(InputError, match="multiples of its initial level.*scale it up"):
        Colony(NAMED).pheromone = np.full((3, 3), 1e-5)


def test_a_bad_change_in_place_is_refused_by_the_step_and_can_be_mended():
    colony = Colony(NAMED)
    colony.pheromone[0, 1] = -2
    with pytest.raises(InputError, match="from 'cut' to 'drill', is -2"):
        colony.step()
    colony.pheromone[0, 1] = 2
    assert colony.step().iteration == 1


@pytest.mark.parametrize(
    "options, message",
    [
        ({"preset": "default"}, "must be paper or colony"),
        ({"iterations": 5}, "a Colony has no iterations"),
        ({"aunts": 5}, "unknown option 'aunts'"),
    ],
)
def test_options_that_do_not_apply_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Colony(NAMED, **options)


def test_an_interrupted_step_is_completed_by_the_next_call():
    problem = random_problem(60, 0.02)
    interrupted = Colony(problem)
    with pytest.raises(KeyboardInterrupt), interrupts.watching(lambda: True):
        interrupted.step()
    step = interrupted.step()
    assert step.iteration == 1
    assert (step.orders == Colony(problem).step().orders).all()


@pytest.mark.parametrize("is_closed", [True, False])
def test_a_colony_frees_its_memory_when_it_is_closed_or_dropped(is_closed):
    problem = random_problem(500, 0.001)
    options = {"ants": 1, "local_search": False, "threads": 1, "backend": "cpu"}
    Colony(problem, **options).step()
    gc.disable()
    tracemalloc.start()
    try:
        colony = Colony(problem, **options)
        colony.step()
        while_open = tracemalloc.get_traced_memory()[0]
        if is_closed:
            colony.close()
        else:
            del colony
        assert tracemalloc.get_traced_memory()[0] < while_open / 20
    finally:
        tracemalloc.stop()
        gc.enable()


def test_a_closed_colony_keeps_its_best_order_and_its_steps():
    with Colony(PROBLEMS["free ends"]) as colony:
        step = colony.step()
    assert colony.best.cost == step.costs.min()
    with pytest.raises(InputError, match="closed"):
        colony.step()
