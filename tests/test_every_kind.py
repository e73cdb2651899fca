"""Every kind of problem is solved through the public interface. This file is the core of `make test-fast`."""

import numpy as np
import pytest
from helpers import plain_cost, plant, random_problem, random_stack, tight_problem

from hassop_gpu import Problem, solve, solve_many, solve_stack

JOBS = 40
COUNTED = {"iterations": 30, "ants": 4, "seed": 1, "backend": "cpu"}
COSTS = np.random.default_rng(0).integers(1, 100, (JOBS, JOBS))
POINTS = np.random.default_rng(1).random((JOBS, 2)) * 50
PAIRS = [(job, job + 1) for job in range(1, JOBS - 1, 2)]
FAMILIES = np.arange(JOBS) % 4

# Each kind has a function that makes the problem. In all of them but the windows, the order of the names is feasible.
KINDS = {
    "matrix": lambda: Problem(COSTS, PAIRS),
    "forbidden arcs": lambda: Problem(np.where(np.tril(COSTS) > 60, np.inf, COSTS), PAIRS),
    "directly before": lambda: Problem(COSTS, directly_before=PAIRS[:5]),
    "round trip": lambda: Problem.from_points(POINTS, before=PAIRS, start=0, round_trip=True),
    "great circle": lambda: Problem.from_points(POINTS, metric="great-circle"),
    "ways": lambda: Problem(COSTS, ways={f"job{job}": [job, job + JOBS // 2] for job in range(JOBS // 2)}),
    "reversible": lambda: Problem.from_points(POINTS, POINTS + 3, reversible=True),
    "families": lambda: Problem.from_points(POINTS, families=FAMILIES, changeovers=30),
    "families together": lambda: Problem(COSTS, families=np.sort(FAMILIES), together=True),
    "time windows": lambda: tight_problem(JOBS, seed=0),
    "capacity": lambda: Problem(COSTS, PAIRS, start=0, loads=[0, *[1, -1] * len(PAIRS), 0], capacity=2),
    "lateness": lambda: plant(JOBS, seed=0),
    "working hours": lambda: Problem(
        families=FAMILIES,
        changeovers=30,
        durations=60,
        due=["2026-03-04 12:00"] * JOBS,
        lateness=1,
        working_hours="Mon-Fri 06:00-22:00",
        begin="2026-03-02 06:00",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_order_is_feasible_better_than_the_given_one_and_the_same_on_any_number_of_threads(kind):
    problem = KINDS[kind]()
    result = solve(problem, threads=1, **COUNTED)
    assert problem.check(result.order, result.ways) == pytest.approx(result.cost)
    assert result.lower_bound <= result.cost
    if kind != "time windows":
        assert result.cost < problem.check(problem.names)
    assert solve(problem, threads=2, **COUNTED).order == result.order


def test_the_papers_algorithm_improves_on_the_given_order():
    problem = KINDS["matrix"]()
    result = solve(problem, preset="paper", **COUNTED)
    assert problem.check(result.order) == result.cost < problem.check(problem.names)


def test_a_small_problem_is_proved_optimal_before_its_time_limit():
    result = solve(random_problem(9), time_limit=600, backend="cpu")
    assert (result.stop_reason, result.lower_bound) == ("optimal", result.cost)


def test_replanning_keeps_the_frozen_jobs():
    result = solve(KINDS["matrix"](), initial=range(JOBS), freeze=5, **COUNTED)
    assert result.order[:5] == [0, 1, 2, 3, 4]
    assert result.order != list(range(JOBS))


def test_a_batch_gives_each_problem_the_order_that_it_gets_alone():
    problems = [KINDS[kind]() for kind in ("matrix", "round trip", "lateness")]
    alone = [solve(problem, **COUNTED).order for problem in problems]
    assert [result.order for result in solve_many(problems, **COUNTED)] == alone


def test_a_stack_gets_a_feasible_order_and_its_cost_for_each_problem():
    costs, rules = random_stack(5, 12, density=0.1)
    result = solve_stack(costs, before=rules, **COUNTED)
    for matrix, mask, order, cost in zip(costs, rules, result.orders, result.costs, strict=True):
        assert sorted(order) == list(range(12))
        assert not np.tril(mask[np.ix_(order, order)]).any()
        assert cost == pytest.approx(plain_cost(matrix, order))
