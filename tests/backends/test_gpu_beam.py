"""The beam on CUDA gives the CPU's exact result, and survives a failure of the device."""

import pytest
from helpers import held_karp, outcome, random_problem, tune_search

from hassop_gpu import SolveError, solve, solve_many
from hassop_gpu.backends.devices import DeviceFailure
from hassop_gpu.generate import generate
from hassop_gpu.searches.beam import parameters

pytestmark = pytest.mark.gpu


@pytest.fixture
def cuda_backend():
    """Return the back end's class. Importing it needs CuPy, which a machine without a GPU may lack."""
    from hassop_gpu.backends.cuda import CudaBackend

    return CudaBackend


@pytest.mark.parametrize("n, density, high, width", [(150, 0.04, 1000, 300), (70, 0.01, 50, 40), (40, 0.05, 100, 3000)])
def test_a_pass_gives_the_order_and_the_bound_that_it_gives_on_the_cpu(n, density, high, width):
    problem = random_problem(n, density, high=high)
    on_cpu, on_gpu = (solve(problem, beam_width=width, backend=backend, ants=4) for backend in ("cpu", "cuda"))
    assert on_gpu.backend == "cuda"
    assert outcome(on_gpu) == outcome(on_cpu)


def test_a_wide_pass_proves_the_optimum():
    problem = random_problem(26, 0.16, 1)
    assert not solve(problem, beam_width=1, backend="cpu").optimal
    result = solve(problem, beam_width=20_000, backend="cuda", ants=4)
    assert result.optimal
    assert result.cost == held_karp(problem)


def test_passes_that_alternate_with_the_ants_in_a_batch_match_the_cpu(monkeypatch, cuda_backend):
    monkeypatch.setattr("hassop_gpu.plan.beam.COUNTED_BACKEND_WIDTH", 16)
    problems = [generate("random", n, 1, 4) for n in (50, 66)]
    options = {"iterations": 6, "ants": 2}
    on_cpu = [outcome(solve(problem, backend="cpu", **options)) for problem in problems]
    programs = set()
    submit = cuda_backend.submit

    def recording_submit(backend, rounds):
        programs.update(each.block.layout.program.package for each in rounds)
        submit(backend, rounds)

    monkeypatch.setattr(cuda_backend, "submit", recording_submit)
    assert [outcome(result) for result in solve_many(problems, backend="cuda", **options)] == on_cpu
    assert "beam" in programs


def test_a_width_beyond_the_devices_memory_is_refused():
    with pytest.raises(SolveError, match="GPU 0 has .* MiB free"):
        solve(random_problem(30), beam_width=10**10, backend="cuda")


def test_the_host_completes_a_pass_in_which_the_device_fails(monkeypatch, cuda_backend):
    tune_search(monkeypatch, parameters, longest_round=5, pricing_widths=(1,))
    problem = generate("random", 130, 1, 4)
    narrow_cost = solve(problem, beam_width=1, backend="cpu").cost
    collect = cuda_backend.collect

    def failing_collect(backend, is_overdue):
        reports, seconds = collect(backend, is_overdue)
        if reports[0].iteration > 100:  # The beam's iterations are its attempts at layers.
            raise DeviceFailure("GPU 0 failed")
        return reports, seconds

    monkeypatch.setattr(cuda_backend, "collect", failing_collect)
    with pytest.raises(SolveError, match="best order so far") as caught:
        solve(problem, beam_width=100, backend="cuda", ants=4)
    assert caught.value.result.cost < 0.9 * narrow_cost
