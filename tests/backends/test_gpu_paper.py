"""The limits that keep the launches of the paper's preset short change none of its results."""

import pytest
from helpers import assert_same, outcome, random_problem

from hassop_gpu import solve, solve_many

pytestmark = pytest.mark.gpu
ENTRY = "hassop_gpu.kernels.paper.cuda_entry"


@pytest.fixture
def rounds(monkeypatch):
    """Return a list that gets an item for each submission to the device."""
    from hassop_gpu.backends.cuda import CudaBackend

    submitted = []
    submit = CudaBackend.submit

    def count_and_submit(backend, coming):
        submitted.append(coming)
        submit(backend, coming)

    monkeypatch.setattr(CudaBackend, "submit", count_and_submit)
    return submitted


def test_a_colony_that_runs_in_groups_needs_a_launch_for_each(monkeypatch, rounds):
    monkeypatch.setattr(f"{ENTRY}.LAUNCH_NODES", 100)  # This makes groups of 3, 3 and 1 ants.
    assert_same(random_problem(30, 0.05), preset="paper", ants=7, iterations=1)
    assert sum(len(coming.iterations) for (coming,) in rounds) == 3


def test_colonies_of_a_batch_run_in_groups_together(monkeypatch):
    monkeypatch.setattr(f"{ENTRY}.LAUNCH_NODES", 150)
    problems = [random_problem(n, 0.05, n) for n in (12, 25, 30)]
    options = {"preset": "paper", "ants": 5, "iterations": 3}
    on_gpu = [outcome(result) for result in solve_many(problems, backend="cuda", **options)]
    assert on_gpu == [outcome(solve(problem, backend="cpu", **options)) for problem in problems]


@pytest.mark.parametrize("exchange_first", ["j", "i", "h", "best"])
def test_ants_that_pause_after_each_left_segment_make_the_same_moves(monkeypatch, rounds, exchange_first):
    monkeypatch.setattr(f"{ENTRY}.CACHED_COSTS", 0)
    monkeypatch.setattr(f"{ENTRY}.LAUNCH_BUDGET", 1)
    options = {"exchange_first": exchange_first, "selection": "dont-look"}
    assert_same(random_problem(12, 0.03), preset="paper", ants=1, iterations=1, **options)
    assert len(rounds) > 30
