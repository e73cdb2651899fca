"""A GPU gives exactly the CPU's result, and a run survives or reports the GPU's failure."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import VARIANTS, assert_same, outcome, random_problem, tune, tune_search

from hassop_gpu import Problem, SolveError, solve, solve_many
from hassop_gpu.backends import blocks, choice
from hassop_gpu.backends.choice import describe
from hassop_gpu.generate import generate
from hassop_gpu.host.batches import gpu_group
from hassop_gpu.kernels.paper import layout as paper
from hassop_gpu.model.replanning import WarmStart
from hassop_gpu.options import Options
from hassop_gpu.searches.annealing import parameters as annealing
from hassop_gpu.searches.paper import kind as paper_kind
from hassop_gpu.solver import plan_for

pytestmark = pytest.mark.gpu


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_both_presets(preset):
    assert_same(generate("delivery", 50, 1), preset=preset, ants=4, iterations=2, beam=False)


@pytest.mark.parametrize("n, ants", [(30, 4), (300, 3), (300, 80)])
def test_jobs_with_several_modes(n, ants):
    points, exits = np.random.default_rng(n).random((2, n, 2))
    lines = Problem.from_points(points, 0.9 * points + 0.1 * exits, reversible=np.arange(n) % 9 > 0, before=[(1, 2)])
    modes = {f"job{k}": range(k, 2 * n, n // 2) for k in range(n // 2)}
    places = Problem.from_points(np.vstack([points, exits]), ways=modes, directly_before=[("job1", "job2")])
    for problem in (lines, places):
        assert_same(problem, ants=ants, iterations=2, beam=False)


@pytest.mark.parametrize("reversible", [False, True])
@pytest.mark.parametrize("together", [False, True])
def test_points_with_families(reversible, together):
    random = np.random.default_rng(1)
    points = random.random((500, 2))
    table = random.random((5, 5)) / 20
    more = {"exits": points + 0.01, "reversible": True} if reversible else {}
    problem = Problem.from_points(points, families=np.arange(500) % 5, changeovers=table, together=together, **more)
    assert_same(problem, ants=12, iterations=2, beam=False)


def test_rules_between_large_sets():
    points = np.random.default_rng(1).random((700, 2))
    assert_same(Problem.from_points(points, before=[(range(400), range(400, 700))]), ants=40, iterations=2)


@pytest.mark.parametrize("kind", ["cutting", "random"])
def test_selection_among_the_colonies_of_many_ants(kind):
    assert_same(generate(kind, 500, 1, density=1), ants=129, iterations=4, beam=False)


@pytest.mark.parametrize("ants", [128, 150])
def test_many_ants_build_their_first_orders(ants):
    points = np.random.default_rng(ants).random((150, 2))
    chains_of_one_to_four = [(job, job + 1) for job in range(149) if job % 10 not in (0, 2, 5, 9)]
    assert_same(Problem.from_points(points, before=chains_of_one_to_four), ants=ants, iterations=2, beam=False)


def test_colonies_begin_trials_from_fresh_orders(monkeypatch):
    tune_search(monkeypatch, annealing, trial_work=1, trials=annealing.DEFAULTS.trials._replace(fewest_trials=1))
    assert_same(generate("delivery", 120, 1), ants=3, iterations=4, beam=False)


def most_jobs_in_shared_memory():
    """Return the most jobs for which the paper's ants work in shared memory."""

    def fits(jobs):
        nodes = jobs + 2
        return 4 * blocks.WARPS_PER_THREAD_BLOCK * blocks.aligned(paper.scratch_words(nodes)) <= paper_kind.SHARED_BYTES

    return max(filter(fits, range(4000)))


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize("n", [20, 45])
def test_paper_variants(variant, n):
    assert_same(random_problem(n, 0.05), preset="paper", ants=3, iterations=2, **variant)


@pytest.mark.parametrize("n", [9, 29, 30, 31, 70, 300])
@pytest.mark.parametrize("density", [0.01, 0.2])
def test_the_default_search_at_sizes_around_a_warp(n, density):
    assert_same(random_problem(n, density, seed=1), ants=7, iterations=2, beam=False)


@pytest.mark.parametrize("kind", ["delivery", "changeover", "random"])
def test_the_default_search_with_the_beam_and_many_ants(kind):
    assert_same(generate(kind, 150, 1), ants=70, iterations=3)


@pytest.mark.parametrize("kind, ants", [("cutting", 2), ("cutting", 100), ("delivery", 3), ("delivery", 100)])
def test_more_jobs_than_a_warps_index_has_slots(kind, ants):
    assert_same(generate(kind, 1500, 1), ants=ants, iterations=3, beam=False)


@pytest.mark.parametrize("metric", ["manhattan", "chebyshev", "great-circle", "tsplib-euc"])
def test_each_metric(metric):
    points = np.random.default_rng(1).random((600, 2)) * 80
    assert_same(Problem.from_points(points, metric=metric), ants=5, iterations=2, beam=False)


def test_more_than_65536_jobs():
    assert_same(generate("delivery", 66_000, 1), ants=400, iterations=1, beam=False)


@pytest.mark.parametrize("beyond", [0, 1])
@pytest.mark.parametrize(
    "variant", [variant for variant in VARIANTS if variant["exchange_first"] != "best"][::2], ids=str
)
def test_paper_at_the_shared_memory_limit(beyond, variant):
    problem = random_problem(most_jobs_in_shared_memory() + beyond, 0.7)
    assert_same(problem, preset="paper", ants=1, iterations=1, **variant)


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_paper_variants_in_global_memory_with_many_pauses(variant, monkeypatch):
    monkeypatch.setattr(paper_kind, "SHARED_BYTES", 0)
    monkeypatch.setattr("hassop_gpu.kernels.paper.cuda_entry.ROUND_BUDGET", 6400)
    assert_same(random_problem(36, 0.05), preset="paper", ants=2, iterations=1, **variant)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_mixed_batch_shares_launches_and_gives_each_its_own_result(preset, monkeypatch):
    from hassop_gpu.backends.cuda import CudaBackend

    problems = [random_problem(n, 0.04, n) for n in (40, 2, 70, 15, 33, 50, 21)]
    options = {"preset": preset, "ants": 3, "iterations": 3}
    groups = []
    submit = CudaBackend.submit

    def count_and_submit(backend, rounds):
        groups.append(len(rounds))
        submit(backend, rounds)

    monkeypatch.setattr(paper_kind, "SHARED_BYTES", 2000)
    monkeypatch.setattr(gpu_group, "GROUP", 4)
    monkeypatch.setattr(CudaBackend, "submit", count_and_submit)
    together = solve_many(problems, backend="cuda", devices="all", **options)
    assert list(map(outcome, together)) == [outcome(solve(problem, backend="cpu", **options)) for problem in problems]
    assert 1 < max(groups) <= 4


@pytest.fixture
def failing_device(monkeypatch):
    """Make every submission after the third fail."""
    from hassop_gpu.backends.cuda import CudaBackend

    calls = []
    send = CudaBackend._send

    def send_or_fail(self, *arguments):
        calls.append(self)
        if len(calls) > 3:
            raise RuntimeError("unspecified launch failure")
        return send(self, *arguments)

    monkeypatch.setattr(CudaBackend, "_send", send_or_fail)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_auto_finishes_on_the_cpu_after_a_failure(failing_device, caplog, preset):
    result = solve(random_problem(100, 0.03), iterations=8, ants=2, preset=preset, beam=False)
    assert (result.backend, result.iterations) == ("cpu", 8)
    assert "launch failure; finishing on the CPU" in caplog.text
    assert "finishing on the CPU" in result.warnings[-1]


RUINED_CONTEXT = """
from hassop_gpu.backends import cuda
from hassop_gpu.cli.main import main

class Noisy:
    def __del__(self):
        raise RuntimeError("this cannot be freed")

def fail(device):
    raise cuda.DeviceFailure("GPU 0 failed")

def ruin(backend, submission, rounds):
    submission.began = Noisy()
    cuda.working_on = fail
    raise RuntimeError("unspecified launch failure")

cuda.CudaBackend._queue = ruin
main(["generate", "random", "100", "-o", "p.json"])
main(["solve", "p.json", "--iterations=2", "--ants=2", "--no-beam"])
"""


def test_what_a_ruined_context_holds_is_never_freed_and_so_prints_no_traceback(tmp_path):
    done = subprocess.run([sys.executable, "-c", RUINED_CONTEXT], cwd=tmp_path, capture_output=True, text=True)
    assert "finishing on the CPU" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.filterwarnings("error")
def test_numbas_warning_about_small_grids_does_not_reach_the_user():
    assert solve(random_problem(30), iterations=1, ants=7, backend="cuda", beam=False).backend == "cuda"


@pytest.mark.parametrize(
    "more", [{}, {"together": True}, {"due": [0.5] * 9 + [30] * 491}], ids=["plain", "together", "due"]
)
def test_points_after_an_initial_family_give_the_cpus_order(monkeypatch, more):
    tune(monkeypatch, timed_matrix_up_to=0, few_late=-1)
    points = np.random.default_rng(0).random((500, 2)) / 9
    families = np.arange(500) % 3
    problem = Problem.from_points(points, families=families, changeovers=0.01, initial_family=1, **more)
    assert_same(problem, iterations=2, ants=2, beam=False)


def test_cuda_reports_a_failure_and_saves_the_order(failing_device, hassop):
    hassop("generate", "random", 50, "--density", 3, "-o", "p.sop")
    status, out, err = hassop(
        "solve", "p.sop", "--backend=cuda", "--ants=4", "--iterations=20", "--no-beam", "--json", "-o", "o.tour"
    )
    result = json.loads(out)
    assert status == 1
    assert "GPU 0 failed" in err
    assert result["stop_reason"] == "device_failure"
    assert int(hassop("check", "p.sop", "o.tour")[1]) == result["cost"] < result["history"][0]["cost"]


@pytest.mark.parametrize("backend", ["auto", "cuda"])
def test_a_batch_accounts_for_every_instance_after_a_failure(failing_device, backend):
    results = list(
        solve_many([random_problem(40, 0.03, k) for k in range(4)], backend=backend, iterations=9, ants=2, beam=False)
    )
    assert [isinstance(result, SolveError) for result in results] == [backend == "cuda"] * 4


def test_too_little_memory_means_fewer_ants_or_the_cpu_or_a_refusal(monkeypatch):
    problem = random_problem(100, 0.02)
    needed = plan_for(WarmStart(problem), Options.of(iterations=1, ants=32)).device_bytes
    monkeypatch.setattr(choice, "describe", lambda number: replace(describe(number), free_bytes=needed))
    assert solve(problem, iterations=1).ants == 32
    assert solve(problem, iterations=1, ants=500).backend == "cpu"
    with pytest.raises(SolveError, match=r"500 ants need .* MiB of GPU memory, but GPU 0 has"):
        solve(problem, iterations=1, ants=500, backend="cuda")


def test_auto_does_not_start_cuda_for_a_tiny_problem(monkeypatch):
    monkeypatch.setattr(choice, "describe", None)
    assert solve(random_problem(30), iterations=1).backend == "cpu"


def test_a_callers_stream_and_device_are_respected_and_nothing_is_staged_in_pinned_memory(monkeypatch):
    import cupy

    monkeypatch.setattr(cupy, "asarray", None)
    monkeypatch.setattr(cupy, "array", None)
    last = choice.device_count() - 1
    with cupy.cuda.Device(last), cupy.cuda.Stream(non_blocking=True) as stream:
        assert_same(random_problem(20, 0.02), ants=2, iterations=1, beam=False)
        assert cupy.cuda.get_current_stream() is stream
        assert cupy.cuda.Device().id == last


def test_each_compute_capability_has_its_own_kernels():
    from hassop_gpu.backends.cuda_device import kernel_of
    from hassop_gpu.kernels.annealing.cuda_entry import merging

    device = describe(0)
    kernel = kernel_of(merging, device)
    assert kernel_of(merging, replace(device, capability=(99, 0))) is not kernel
    assert kernel_of(merging, device) is kernel


def test_costs_may_be_a_cupy_array():
    import cupy

    costs = np.arange(9).reshape(3, 3)
    assert (Problem(cupy.asarray(costs)).costs == Problem(costs).costs).all()


def test_bench_checks_agreement_and_never_times_a_software_device(hassop):
    status, out, _ = hassop(
        "bench", "--sizes=30", "--densities=5", "--ants=4", "--time-limit=0.02", "--instances=2", "--json"
    )
    report = json.loads(out)
    assert status == 0
    assert "cuda" in report["agree"]
    assert any(row["backend"] == "cuda" for row in report["single"] + report["batch"]) != describe(0).is_software
