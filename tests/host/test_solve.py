"""Limits, repeatability, warm starts, callbacks and interrupts."""

import gc
import os
import signal
import threading

import numpy as np
import pytest
from helpers import obeys, outcome, random_problem

from hassop_gpu import InputError, Problem, SolveError, solve, solve_many
from hassop_gpu._jit import compiler
from hassop_gpu.backends import choice
from hassop_gpu.construct import warm_start
from hassop_gpu.model.problem import instance_of

HARD_PROBLEM = random_problem(120, 0.01, high=1000)


@pytest.mark.parametrize(
    "options",
    [{"preset": "paper", "iterations": 3, "ants": 6}, {"iterations": 60, "ants": 6}, {"iterations": 4, "ants": 600}],
    ids=str,
)
def test_threads_do_not_change_the_result_but_the_seed_does(options):
    on_one_thread = solve(HARD_PROBLEM, backend="cpu", threads=1, **options)
    for threads in (2, 5):
        assert outcome(solve(HARD_PROBLEM, backend="cpu", threads=threads, **options)) == outcome(on_one_thread)
    # The beam draws no random numbers, and its order may be the best one.
    first, second = (solve(HARD_PROBLEM, backend="cpu", seed=seed, beam=False, **options) for seed in (0, 9))
    assert first.order != second.order


def test_a_time_limit_that_is_far_off_does_not_change_a_counted_run():
    without_limit = solve(HARD_PROBLEM, iterations=50, backend="cpu")
    with_limit = solve(HARD_PROBLEM, iterations=50, time_limit=900, backend="cpu")
    assert outcome(with_limit) == outcome(without_limit)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_each_limit_ends_the_run_and_is_named(preset):
    def run(**limit):
        """Solve the problem, and assert that the first of the given limits has ended the run."""
        result = solve(HARD_PROBLEM, preset=preset, backend="cpu", ants=4, **limit)
        assert result.stop_reason == next(iter(limit))
        assert HARD_PROBLEM.check(result.order) == result.cost
        return result

    assert run(iterations=3, max_solutions=10**9).iterations == 3
    counted = run(max_solutions=70, iterations=10**6)
    assert counted.solutions >= 70
    assert counted.iterations == 1 or run(iterations=counted.iterations - 1).solutions < 70
    assert run(no_improvement=2, beam=False).iterations > 2
    assert run(target=counted.cost + 2000).cost <= counted.cost + 2000
    assert run(time_limit=0).solutions == 0
    assert run(time_limit=0.05).seconds >= 0.05


class SetOnceAsked:
    """An event that is set once it has been asked a number of times, which stops a run at a repeatable point."""

    def __init__(self, times):
        self.times_left = times

    def is_set(self):
        self.times_left -= 1
        return self.times_left < 0


def test_a_descent_that_is_cut_short_is_not_lost():
    problem = random_problem(1200, 0, high=1000)
    options = {"preset": "paper", "ants": 1, "s": 0, "backend": "cpu", "threads": 1, "iterations": 1}
    solve(problem, **options)  # This compiles, since waiting for the compiler would ask the event too.
    never_set = SetOnceAsked(10**6)
    solve(problem, stop=never_set, **options)
    times_asked = 10**6 - never_set.times_left

    result = solve(problem, stop=SetOnceAsked(times_asked - 4), **options)
    assert result.iterations == 0
    assert result.cost < result.history[0].cost


def test_history_only_improves():
    result = solve(HARD_PROBLEM, iterations=200, backend="cpu")
    seconds, costs, bounds = np.array(result.history).T
    assert len(costs) > 3
    assert (np.diff(seconds) >= 0).all()
    assert (np.diff(costs) <= 0).all()
    assert (costs[-1], bounds[-1]) == (result.cost, result.lower_bound)


def test_a_callback_sees_each_new_best_and_can_stop_the_run():
    seen = []

    def stop_at_third_order(best):
        seen.append(best)
        return len(seen) == 3

    result = solve(HARD_PROBLEM, iterations=10**6, backend="cpu", callback=stop_at_third_order)
    assert result.stop_reason == "callback"
    assert result.order == seen[-1].order
    assert HARD_PROBLEM.check(seen[0].order) > HARD_PROBLEM.check(seen[1].order) > HARD_PROBLEM.check(seen[2].order)


def test_an_interrupt_returns_the_best_order_and_leaves_no_trace():
    def interrupt_once_searching(best):
        if best.iterations:
            os.kill(os.getpid(), signal.SIGINT)

    solve(HARD_PROBLEM, iterations=1, backend="cpu")
    result = solve(HARD_PROBLEM, time_limit=600, backend="cpu", callback=interrupt_once_searching)
    assert result.stop_reason == "interrupted"
    assert result.cost < result.history[0].cost
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert solve(HARD_PROBLEM, iterations=2, backend="cpu").stop_reason == "iterations"


@pytest.mark.parametrize(
    "options", [{"time_limit": 0}, {"iterations": 2}, {"preset": "paper", "iterations": 1}], ids=str
)
def test_a_warm_start_is_never_made_worse(options):
    good = solve(HARD_PROBLEM, iterations=300, backend="cpu")
    assert solve(HARD_PROBLEM, initial=good.order, backend="cpu", **options).cost <= good.cost


@pytest.mark.parametrize("ends", [{}, {"round_trip": True}, {"start": 0, "end": 29}], ids=str)
@pytest.mark.parametrize("kept", [0, 10, 27])
@pytest.mark.parametrize("insertion_tries", [0, 10**6], ids=["merged", "inserted"])
def test_a_warm_start_that_lacks_jobs_is_completed(ends, kept, insertion_tries, monkeypatch):
    monkeypatch.setattr(warm_start, "MAX_INSERTION_TRIES", insertion_tries)
    rules = [(a, b) for a, b in random_problem(30, 0.1).before if b != 0 and a != 29]
    problem = Problem(random_problem(30).costs, rules, **ends)
    whole_order = solve(problem, iterations=3, backend="cpu").order
    kept_positions = sorted(np.random.default_rng(1).choice(30, kept, replace=False))
    partial_order = [whole_order[position] for position in kept_positions]
    first_order = np.array(solve(problem, time_limit=0).order)

    completed = warm_start.complete(instance_of(problem), np.array(partial_order, int), lambda: first_order).tolist()

    assert problem.check(completed) > 0
    assert obeys(completed, rules)
    assert [job for job in completed if job in partial_order] == partial_order


@pytest.mark.parametrize(
    "initial, message",
    [("bac", "'a' before 'b'"), ("ca", "'a' before 'c'"), ("aab", "twice"), ("xy", "unknown name 'x'")],
)
def test_a_bad_warm_start_is_refused(initial, message):
    with pytest.raises(InputError, match=message):
        solve(Problem(np.ones((3, 3)), [("a", "b"), ("b", "c")], list("abc")), initial=list(initial))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"time_limit": -1}, "time_limit must be a number from 0 up"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"ants": 0}, "ants must be a whole number from 1"),
        ({"iterations": 1.5}, "iterations"),
        ({"backend": "gpu"}, "auto, cpu, cuda"),
        ({"preset": "paper", "rho": 2}, "rho"),
        ({"selection": "stack"}, "preset 'paper'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(HARD_PROBLEM, **options)


def test_without_a_gpu_auto_takes_the_cpu_and_cuda_says_why(monkeypatch):
    def no_driver(name):
        raise OSError

    monkeypatch.setattr(choice.ctypes, "CDLL", no_driver)
    assert solve(HARD_PROBLEM, iterations=1).backend == "cpu"
    with pytest.raises(SolveError, match="no NVIDIA driver.*pip install"):
        solve(HARD_PROBLEM, backend="cuda")


def test_an_edit_to_any_kernel_file_moves_the_cache(tmp_path, monkeypatch):
    (tmp_path / "kernels/paper").mkdir(parents=True)
    monkeypatch.setattr(compiler, "__file__", str(tmp_path / "_jit/compiler.py"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    folders = []
    for text in ("a = 1", "a = 2", "a = 1"):
        (tmp_path / "kernels/paper/callee.py").write_text(text)
        folders.append(compiler.cache_folder.__wrapped__())
    assert folders[0] == folders[2] != folders[1]


def test_the_history_of_the_bound_never_falls():
    result = solve(random_problem(25, 0.1), iterations=40, backend="cpu")
    bounds = [point.lower_bound for point in result.history]
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-1]


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_an_event_from_another_thread_ends_the_run(preset):
    stop = threading.Event()

    def set_elsewhere(best):
        if best.iterations:
            threading.Thread(target=stop.set).start()

    result = solve(HARD_PROBLEM, time_limit=600, preset=preset, backend="cpu", stop=stop, callback=set_elsewhere)
    assert result.stop_reason == "interrupted"
    assert result.cost < result.history[0].cost
    assert solve(HARD_PROBLEM, iterations=1, backend="cpu").stop_reason == "iterations"


def test_an_event_ends_a_batch():
    stop = threading.Event()
    results = solve_many([random_problem(4), *[HARD_PROBLEM] * 50], time_limit=600, threads=2, backend="cpu", stop=stop)
    assert next(results).optimal
    stop.set()
    assert {result.stop_reason for result in results} == {"interrupted"}


def test_a_stall_is_counted_from_the_last_better_order():
    result = solve(HARD_PROBLEM, stall=0.2, backend="cpu")
    last_improvement = next(point.seconds for point in result.history if point.cost == result.cost)
    assert result.stop_reason == "stall"
    assert result.seconds >= last_improvement + 0.2


def test_cuda_13_on_an_older_driver_is_told_to_install_cu12(monkeypatch):
    monkeypatch.setattr(choice, "_driver_version", lambda: 12080)
    monkeypatch.setattr(choice, "_is_installed", lambda name: name == "cupy-cuda13x")
    with pytest.raises(SolveError, match=r"too old .*\[cu12\]"):
        solve(HARD_PROBLEM, backend="cuda")


@pytest.mark.parametrize(
    "options", [{"iterations": 150}, {"iterations": 3, "gap": 1e-9}, {"time_limit": 0.2, "threads": 2}], ids=str
)
def test_a_finished_run_is_freed_without_the_garbage_collector(options):
    solve(HARD_PROBLEM, backend="cpu", **options)  # The compiler makes cycles of its own.
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        solve(HARD_PROBLEM, backend="cpu", **options)
        gc.collect()
        modules_in_cycles = {type(each).__module__ for each in gc.garbage}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert not [module for module in modules_in_cycles if module.startswith("hassop_gpu")]


@pytest.mark.parametrize("limits", [{"time_limit": 0}, {"time_limit": 1e308, "stall": 0}], ids=str)
def test_an_extreme_time_limit_gives_an_order_on_a_large_problem_with_dense_rules(limits):
    problem = random_problem(1100, 0.05)
    result = solve(problem, backend="cpu", **limits)
    assert problem.check(result.order) == result.cost
