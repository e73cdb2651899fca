"""The beam on CUDA gives the CPU's exact result, and outlasts the device."""

import pytest
from helpers import held_karp, outcome, random_problem, tune, tune_search

from hassop_gpu import SolveError, solve, solve_many
from hassop_gpu.backends.devices import DeviceFailure
from hassop_gpu.generate import generate
from hassop_gpu.searches.beam import parameters, sharing

pytestmark = pytest.mark.gpu


@pytest.mark.parametrize("n, density, high, width", [(150, 0.04, 1000, 300), (70, 0.01, 50, 40), (40, 0.05, 100, 3000)])
def test_one_pass(n, density, high, width):
    problem = random_problem(n, density, high=high)
    on_cpu, on_gpu = (solve(problem, beam_width=width, backend=backend, ants=4) for backend in ("cpu", "cuda"))
    assert on_gpu.backend == "cuda" and outcome(on_gpu) == outcome(on_cpu)


def test_a_proof():
    problem = random_problem(26, 0.16, 1)
    assert not solve(problem, beam_width=1, backend="cpu").optimal
    result = solve(problem, beam_width=20_000, backend="cuda", ants=4)
    assert result.optimal and result.cost == held_karp(problem)


def test_passes_take_turns_with_the_ants_and_share_a_batchs_launches(monkeypatch):
    tune(monkeypatch, wide_from=16)
    problems, options = [generate("random", n, 1, 4) for n in (50, 66)], {"iterations": 6, "ants": 2}
    on_cpu = [outcome(solve(problem, backend="cpu", **options)) for problem in problems]
    rounds, read = [], sharing.BeamSearch.read
    monkeypatch.setattr(sharing.BeamSearch, "read", lambda *given: rounds.append(0) or read(*given))
    assert list(map(outcome, solve_many(problems, backend="cuda", **options))) == on_cpu and rounds


def test_a_width_beyond_the_devices_memory_is_refused():
    with pytest.raises(SolveError, match="GPU 0 has .* MiB free"):
        solve(random_problem(30), beam_width=10**10, backend="cuda")


def test_a_failure_in_the_middle_of_a_pass_lands_it(monkeypatch):
    problem, read = generate("random", 130, 1, 4), sharing.BeamSearch.read
    tune_search(monkeypatch, parameters, longest_round=5, pricing_widths=(1,))

    def failing(search, *given):
        if search._current.rounds.progress.depth > 100:
            raise DeviceFailure("GPU 0 failed")
        return read(search, *given)

    narrow = solve(problem, beam_width=1, backend="cpu").cost
    monkeypatch.setattr(sharing.BeamSearch, "read", failing)
    with pytest.raises(SolveError, match="best order so far") as caught:
        solve(problem, beam_width=100, backend="cuda", ants=4)
    assert caught.value.result.cost < 0.9 * narrow
