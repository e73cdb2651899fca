"""A stack on CUDA gives the CPU's exact result."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import random_stack

from hassop_gpu import SolveError, solve_stack
from hassop_gpu.backends import choice
from hassop_gpu.backends.choice import describe
from hassop_gpu.plan import stacks

pytestmark = pytest.mark.gpu


def assert_same_on_cpu(on_gpu, *arrays, **options):
    on_cpu = solve_stack(*arrays, backend="cpu", **options)
    assert (on_gpu.orders == on_cpu.orders).all()
    assert on_gpu.errors == on_cpu.errors
    assert np.array_equal(on_gpu.costs, on_cpu.costs, equal_nan=True)


@pytest.mark.parametrize("limit", [{"iterations": 3, "ants": 3}, {"max_solutions": 20}, {"no_improvement": 1}], ids=str)
@pytest.mark.parametrize("n", [2, 40])
def test_a_stack_with_one_bad_matrix_gives_the_result_of_the_cpu(limit, n):
    costs, masks = random_stack(7, n, 0.03)
    costs[2, 0, 1] = np.nan
    costs[4] = costs[4] + costs[4].T
    result = solve_stack(costs, before=masks, backend="cuda", devices="all", **limit)
    assert result.backend == "cuda"
    assert list(result.errors) == [2]
    assert_same_on_cpu(result, costs, before=masks, **limit)


def test_arrays_on_the_device_are_accepted_and_need_few_copies(copies):
    import cupy

    points = np.random.default_rng(1).random((200, 9, 2))
    pairs = np.array([(1, 2), (3, 4)])
    options = {"start": 0, "round_trip": True, "iterations": 2}
    result = solve_stack(points=cupy.asarray(points), before=cupy.asarray(pairs), backend="cuda", **options)
    assert len(copies["set"]) + len(copies["get"]) <= 20
    assert_same_on_cpu(result, points=points, before=pairs, **options)


def test_a_stack_larger_than_the_device_goes_through_in_pieces(monkeypatch, copies):
    costs = random_stack(10, 20, 0)[0]
    monkeypatch.setattr(choice, "describe", lambda number: replace(describe(number), free_bytes=120_000))
    assert_same_on_cpu(solve_stack(costs, backend="cuda", iterations=1), costs, iterations=1)
    assert sum(size > 1000 for size in copies["set"]) > 2
    assert solve_stack(costs, iterations=1, ants=50).backend == "cpu"
    with pytest.raises(SolveError, match="50 ants need .* MiB of GPU memory"):
        solve_stack(costs, iterations=1, ants=50, backend="cuda")


def test_a_timed_stack_gives_spare_warps_to_its_problems():
    costs = random_stack(3, 12, 0)[0]
    result = solve_stack(costs, backend="cuda", total_time=2)
    assert (result.costs < solve_stack(costs, backend="cpu", iterations=0).costs).any()


def test_after_a_failure_auto_finishes_on_the_cpu_and_cuda_keeps_what_it_has(monkeypatch, caplog):
    from hassop_gpu.backends import cuda

    costs, _ = random_stack(6, 12, 0)
    upload = cuda.upload
    succeeds = itertools.cycle([True, False])

    def fail_every_second_upload(*arrays):
        if not next(succeeds):
            raise ZeroDivisionError("this stands for any unexpected error")
        return upload(*arrays)

    monkeypatch.setattr(stacks, "_gpu_piece_size", lambda *arguments: 2)
    monkeypatch.setattr(cuda, "upload", fail_every_second_upload)
    assert_same_on_cpu(solve_stack(costs, iterations=2), costs, iterations=2)
    assert "finishing on the CPU" in caplog.text
    with pytest.raises(SolveError, match="GPU 0 failed") as raised:
        solve_stack(costs, iterations=2, backend="cuda")
    assert np.isnan(raised.value.result.costs).tolist() == [False] * 2 + [True] * 4
