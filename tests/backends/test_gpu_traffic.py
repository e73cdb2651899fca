"""What crosses the bus, and what the host does with it."""

import time

import pytest
from helpers import assert_same, outcome, random_problem

from hassop_gpu import solve, solve_many
from hassop_gpu.generate import generate
from hassop_gpu.host.batches import gpu_group
from hassop_gpu.searches.beam.parameters import DEFAULTS as BEAM

pytestmark = pytest.mark.gpu


def test_a_crowds_rounds_send_a_few_words_and_fetch_the_order_only_at_the_end(copies):
    problem, options = generate("cutting", 1100, 1), {"ants": 128, "iterations": 5, "beam": False}
    assert outcome(solve(problem, backend="cuda", **options)) == outcome(solve(problem, backend="cpu", **options))
    assert len(copies["set"]) == 6 and max(copies["set"][1:]) <= 128
    assert [size > 100 for size in copies["get"][2:]] == [False, False, True]  # once the set-up is done


def test_selection_and_the_beams_orders_are_as_on_the_cpu(monkeypatch):
    problem, options = random_problem(40, 0.1, high=1000), {"ants": 128, "iterations": 4}
    monkeypatch.setitem(vars(BEAM), "work_per_iteration", 4000)
    assert outcome(solve(problem, backend="cuda", **options)) == outcome(solve(problem, backend="cpu", **options))


def test_a_timed_run_has_its_beam_beside_the_device():
    result = solve(random_problem(24, 0.15), backend="cuda", ants=2, time_limit=300)
    assert result.optimal and result.backend == "cuda"


def test_a_group_fills_whatever_the_limit_and_each_clock_leaves_out_the_others_set_up(monkeypatch):
    sizes, admit, start = [], gpu_group.GpuGroup._admit, gpu_group.TaskQueues.start
    monkeypatch.setattr(gpu_group.GpuGroup, "_admit", lambda group: admit(group) or sizes.append(len(group._members)))
    monkeypatch.setattr(gpu_group.TaskQueues, "start", lambda *arguments: time.sleep(0.1) or start(*arguments))
    results = list(solve_many([random_problem(30, 0.02, k) for k in range(12)], backend="cuda", time_limit=0))
    assert sizes[0] == 12 and results[0].seconds < sum(result.seconds for result in results) / 4


def test_the_bound_rises_beside_the_device_and_is_the_cpus_under_a_count():
    problem = generate("delivery", 41, 3)
    assert_same(problem, gap=0.01, ants=1, iterations=40, beam=False)
    assert solve(problem, gap=0.25, time_limit=60, ants=2, backend="cuda", beam=False).stop_reason == "gap"
