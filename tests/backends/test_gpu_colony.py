"""The preset `colony` and the class `Colony` give the CPU's results on a GPU, whose arrays stay there."""

import gc

import numpy as np
import pytest
from helpers import assert_same, outcome, problems_for_colonies, random_problem

from hassop_gpu import Colony, InputError, Problem, solve, solve_many

pytestmark = pytest.mark.gpu
PROBLEMS = problems_for_colonies()


@pytest.fixture
def cupy():
    import cupy

    return cupy


@pytest.mark.parametrize("name", ["free ends", "round trip", "forbidden arcs", "together", "many points"])
def test_each_kind_of_problem_has_the_cpus_order(name):
    assert_same(PROBLEMS[name], preset="colony", ants=5, iterations=12)


@pytest.mark.parametrize(
    "options",
    [
        {"candidate_lists": False},
        {"follow": False},
        {"focus": False, "exchange_first": "j"},
        {"candidate_lists": False, "follow": False},
        {"exchange_first": "h", "s": 3.5, "q0": 0.5},
        {"exchange_first": "best", "or_exchange": True},
        {"selection": "dont-look", "annealing": False},
        {"ants": 130, "iterations": 3},
    ],
    ids=str,
)
def test_each_option_has_the_cpus_order(options):
    assert_same(random_problem(70, 0.02, high=1000), **{"preset": "colony", "ants": 3, "iterations": 6} | options)


def test_ants_that_pause_at_every_chance_give_the_same_history(monkeypatch):
    monkeypatch.setattr("hassop_gpu.kernels.paper.cuda_entry.ROUND_BUDGET", 64)
    options = {"preset": "colony", "ants": 2, "iterations": 70, "s": 2}
    on_cpu, on_gpu = (solve(PROBLEMS["free ends"], backend=backend, **options) for backend in ("cpu", "cuda"))
    assert outcome(on_gpu) == outcome(on_cpu)
    assert [(point.cost, point.iteration) for point in on_gpu.history] == [
        (point.cost, point.iteration) for point in on_cpu.history
    ]
    assert on_gpu.hardware["gpu"]


def test_colonies_of_a_batch_share_their_launches():
    problems = [random_problem(n, 0.05, n) for n in (25, 40, 33)]
    options = {"preset": "colony", "ants": 3, "iterations": 10}
    on_gpu = [outcome(result) for result in solve_many(problems, backend="cuda", **options)]
    assert on_gpu == [outcome(solve(problem, backend="cpu", **options)) for problem in problems]


@pytest.mark.parametrize("preset", ["paper", "colony"])
@pytest.mark.parametrize("name", ["fixed ends", "chains"])
def test_steps_and_pheromone_are_the_cpus_and_stay_on_the_device(name, preset, cupy):
    heuristic = np.random.default_rng(0).random((30, 30))
    on_cpu = Colony(PROBLEMS[name], preset=preset, ants=6, heuristic=heuristic, backend="cpu")
    on_gpu = Colony(PROBLEMS[name], preset=preset, ants=6, heuristic=cupy.asarray(heuristic), backend="cuda")
    for _ in range(3):
        expected, step = on_cpu.step(), on_gpu.step()
        for field in ("orders", "built", "costs"):
            array = getattr(step, field)
            assert isinstance(array, cupy.ndarray) and array.flags.c_contiguous
            assert (array.get() == getattr(expected, field)).all()
        assert (on_gpu.pheromone.get() == on_cpu.pheromone).all()
        on_cpu.pheromone[2] = 5
        on_gpu.pheromone[2].set(np.full(on_cpu.pheromone.shape[1], 5.0))
    on_gpu.close()
    assert (step.orders.get() == expected.orders).all()
    assert on_gpu.best.order == on_cpu.best.order


def test_a_bad_level_on_the_device_is_refused(cupy):
    with Colony(PROBLEMS["free ends"], ants=2, backend="cuda") as colony:
        with pytest.raises(InputError, match="must not be negative"):
            colony.pheromone = cupy.asarray(-np.ones((30, 30)))
        colony.pheromone[4].set(np.full(30, np.nan))
        with pytest.raises(InputError, match=r"no NaN, but pheromone\[4, 0\]"):
            colony.step()


def test_the_host_prices_the_orders_of_a_large_problem():
    problem = Problem.from_points(np.random.default_rng(0).random((4200, 2)))
    step = Colony(problem, preset="colony", ants=1, local_search=False, backend="cuda").step()
    assert step.costs.get().tolist() == [problem.check(step.orders.get()[0])]


@pytest.mark.parametrize("is_closed", [True, False])
def test_a_colony_gives_its_memory_back_when_it_is_closed_or_dropped(is_closed, cupy):
    problem = random_problem(500, 0.3)
    free_before = cupy.cuda.runtime.memGetInfo()[0]
    gc.disable()
    try:
        colony = Colony(problem, ants=1, local_search=False, backend="cuda")
        colony.step()
        taken = free_before - cupy.cuda.runtime.memGetInfo()[0]
        if is_closed:
            colony.close()
        else:
            del colony
        assert free_before - cupy.cuda.runtime.memGetInfo()[0] < taken / 2
    finally:
        gc.enable()
