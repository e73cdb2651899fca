"""Time windows and loads slow a search down only as far as they bind, and tight windows are still met."""

import threading

import numpy as np
import pytest
from helpers import run_of, tight_problem, tune

from hassop_gpu import Problem, solve, solve_stack
from hassop_gpu.model.problem import instance_of
from hassop_gpu.model.replanning import WarmStart
from hassop_gpu.options import Options
from hassop_gpu.solver import plan_for

COSTS = np.random.default_rng(0).integers(1, 1000, (200, 200))


@pytest.mark.parametrize(
    "constraints", [{"windows": {5: (0, 1e9)}}, {"durations": 1}, {"loads": [1] * 200, "capacity": 10**6}], ids=str
)
def test_what_cannot_bind_changes_neither_the_order_nor_the_proof(constraints):
    plain = solve(Problem(COSTS), iterations=3000, backend="cpu")
    constrained = solve(Problem(COSTS, **constraints), iterations=3000, backend="cpu")
    assert constrained.optimal
    assert constrained.order == plain.order
    assert constrained.starts or constrained.loads


def test_a_few_deadlines_cost_little(monkeypatch):
    free = solve(Problem(COSTS, start=0), iterations=3000, backend="cpu")
    problem = Problem(COSTS, start=0, due=dict.fromkeys(free.order[-60::20], free.cost // 2))
    cost = solve(problem, iterations=3000, backend="cpu").cost
    assert free.cost < cost < 1.1 * free.cost
    tune(monkeypatch, few_late=-1)  # The search now respects the deadlines from the start, and repairs nothing.
    assert cost < solve(problem, iterations=3000, backend="cpu").cost


def tight_family_problem(n, seed):
    """Return a problem whose due dates lie just after the finishes of a hidden order with runs of families."""
    random = np.random.default_rng(seed)
    families = np.repeat(random.integers(0, 8, n // 5), 5)
    durations = random.integers(5, 30, n)
    changes_family = np.append(False, np.diff(families) != 0)
    finishes = np.cumsum(durations + np.where(changes_family, 40, 0))
    due = finishes + random.integers(0, 300, n)
    shuffled = random.permutation(n)
    return Problem(families=families[shuffled], changeovers=40, durations=durations[shuffled], due=due[shuffled])


@pytest.mark.parametrize("problem", [tight_problem(120, 2), tight_family_problem(300, 1)], ids=["windows", "families"])
def test_a_beam_makes_a_first_order_on_time_where_the_deadlines_alone_do_not(problem, monkeypatch):
    objective = instance_of(problem).objective
    assert objective.lateness(run_of(problem, 1).incumbent.route) == 0
    tune(monkeypatch, most_deadline_states=0)
    assert objective.lateness(run_of(problem, 1).incumbent.route) > 0


def test_a_round_trip_finds_the_start_that_its_windows_need():
    hidden = tight_problem(40, 2)
    shuffled = np.random.default_rng(0).permutation(40)
    windows = [hidden.windows[job] for job in shuffled]
    problem = Problem(
        hidden.costs[np.ix_(shuffled, shuffled)],
        windows=windows,
        round_trip=True,
        durations=np.array(hidden.durations)[shuffled],
    )
    assert shuffled[solve(problem, iterations=2000, backend="cpu").order[0]] == 0


def test_many_points_with_loads_need_no_matrix():
    n = 12_000
    constraints = {"before": [(job, job + 1) for job in range(0, n, 2)], "loads": [1, -1] * (n // 2), "capacity": 3}
    problem = Problem.from_points(np.random.default_rng(0).random((n, 2)), **constraints)
    assert plan_for(WarmStart(problem), Options.of(iterations=1, backend="cpu")).host_bytes < n * n
    result = solve(problem, iterations=2, backend="cpu")
    assert max(result.loads) == 3
    assert result.cost < problem.check(range(n)) / 2


def test_legs_from_points_serve_as_well_as_a_matrix(monkeypatch):
    random = np.random.default_rng(1)
    problem = Problem.from_points(100 * random.random((50, 2)), due=500 + 900 * random.random(50), start=0)
    with_matrix = solve(problem, iterations=2000, backend="cpu").cost
    tune(monkeypatch, timed_matrix_up_to=0)
    assert solve(problem, iterations=2000, backend="cpu").cost == pytest.approx(with_matrix, rel=0.02)


def test_a_stack_keeps_its_windows_and_names_the_problem_that_cannot():
    problems = [tight_problem(20, seed) for seed in range(3)]
    costs = np.array([problem.costs for problem in problems])
    durations = np.array([problem.durations for problem in problems])
    windows = np.nan_to_num(np.array([problem.windows for problem in problems], float), nan=np.inf)
    windows[1, 3] = 0
    result = solve_stack(costs, windows=windows, durations=durations, start=0, iterations=300, backend="cpu")
    assert list(result.errors) == [1]
    assert "3" in result.errors[1]
    assert [problems[k].check(result.orders[k].tolist()) for k in (0, 2)] == result.costs[[0, 2]].tolist()


@pytest.mark.parametrize("limit", [{"total_time": 0.001}, {"iterations": 1}], ids=str)
def test_each_tiny_problem_of_a_stack_gets_an_order_on_time_however_short_the_limit(limit):
    random = np.random.default_rng(0)
    costs = random.integers(1, 30, (60, 9, 9))
    # The windows lie around the starts of the order 0, 1, 2 and so on, which the shuffle then hides.
    arc_costs = np.diagonal(costs, offset=1, axis1=1, axis2=2)
    starts = np.cumsum(np.pad(arc_costs, ((0, 0), (1, 0))), axis=1)
    windows = np.maximum(starts[..., None] + random.integers(0, 40, (60, 9, 2)) * (-1, 1), 0)
    windows[:, 0, 0] = 0
    shuffled = np.append(0, 1 + random.permutation(8))
    costs = costs[:, shuffled][:, :, shuffled]
    windows = windows[:, shuffled]
    assert solve_stack(costs, windows=windows, start=0, backend="cpu", **limit).errors == {}


def test_a_stack_never_costs_more_than_its_initial_orders():
    costs = np.random.default_rng(0).integers(1, 100, (3, 40, 40))
    good = solve_stack(costs, iterations=500, backend="cpu")
    assert (solve_stack(costs, initial=good.orders, iterations=1, backend="cpu").costs <= good.costs).all()
    assert (solve_stack(costs, iterations=1, backend="cpu").costs > good.costs).any()


@pytest.mark.parametrize("limit", ["target", "no_improvement"])
def test_a_run_of_unknown_length_repairs_the_order_that_it_found_without_the_windows(limit):
    points = 1000 * np.random.default_rng(0).random((120, 2))
    problem = Problem.from_points(points, start=0, windows=dict.fromkeys(range(7, 120, 40), (0, 2000)))
    first = solve(problem, iterations=0, backend="cpu").cost
    stop = threading.Event()
    timer = threading.Timer(120, stop.set)  # A run that never ends then fails the test, instead of hanging it.
    timer.start()
    options = {"target": 0.9 * first} if limit == "target" else {"no_improvement": 1500}
    result = solve(problem, ants=1, backend="cpu", stop=stop, **options)
    timer.cancel()
    assert result.stop_reason == limit
    assert result.cost <= 0.9 * first
