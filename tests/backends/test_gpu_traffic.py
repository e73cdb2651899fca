"""What is copied to and from a GPU, and the work that the host does beside it."""

import time

import pytest
from helpers import assert_same, outcome, random_problem

from hassop_gpu import solve, solve_many
from hassop_gpu.generate import generate
from hassop_gpu.host.batches import gpu_group
from hassop_gpu.searches.beam import parameters as beam_parameters

pytestmark = pytest.mark.gpu


def test_rounds_send_a_few_words_and_fetch_no_more_than_the_best_order(copies):
    problem = generate("cutting", 1100, 1)
    options = {"ants": 128, "iterations": 5, "beam": False}
    assert outcome(solve(problem, backend="cuda", **options)) == outcome(solve(problem, backend="cpu", **options))
    _block, *commands = copies["set"]
    assert len(commands) == 5
    assert max(commands) <= 128
    after_set_up = copies["get"][2:]
    assert [100 < size <= 8 * len(problem) + 100 for size in after_set_up] == [True] * 3


def test_selection_and_the_beams_orders_are_as_on_the_cpu(monkeypatch):
    problem = random_problem(40, 0.1, high=1000)
    options = {"ants": 128, "iterations": 4}
    monkeypatch.setitem(vars(beam_parameters.DEFAULTS), "work_per_second", 2e7)  # The beam then proves nothing.
    assert outcome(solve(problem, backend="cuda", **options)) == outcome(solve(problem, backend="cpu", **options))


def test_a_timed_run_has_its_beam_beside_the_device():
    result = solve(random_problem(24, 0.15), backend="cuda", ants=2, time_limit=300)
    assert result.optimal
    assert result.backend == "cuda"


def test_problems_share_a_gpu_even_with_no_time_and_none_is_charged_for_the_others_set_up(monkeypatch):
    group_sizes = []
    admit = gpu_group.GpuGroup._admit
    start = gpu_group.TaskQueues.start

    def admit_and_count(group, scheduler):
        admit(group, scheduler)
        group_sizes.append(len(group._members))

    def start_slowly(*arguments):
        time.sleep(0.1)
        return start(*arguments)

    monkeypatch.setattr(gpu_group.GpuGroup, "_admit", admit_and_count)
    monkeypatch.setattr(gpu_group.TaskQueues, "start", start_slowly)
    results = list(solve_many([random_problem(30, 0.02, k) for k in range(12)], backend="cuda", time_limit=0))
    assert group_sizes[0] == 12
    assert results[0].seconds < sum(result.seconds for result in results) / 4


def test_the_bound_improves_beside_the_device_and_a_counted_run_gets_the_cpus():
    problem = generate("delivery", 41, 3)
    assert_same(problem, gap=0.01, ants=1, iterations=40, beam=False)
    assert solve(problem, gap=0.25, time_limit=60, ants=2, backend="cuda", beam=False).stop_reason == "gap"
