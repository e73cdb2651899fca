"""`hassop bench` and `hassop info`."""

import json
import signal
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import matplotlib.image
import pytest

from hassop_gpu import solve
from hassop_gpu.backends.devices import CudaUnavailable, Device

TINY = ("--sizes=40", "--time-limit=0.02", "--instances=3", "--threads=2")
ONE_PROBLEM = ("p.json", "--threads=2", "--time-limit=1")


@pytest.fixture(autouse=True)
def without_gpu(monkeypatch):
    def describe(number):
        raise CudaUnavailable("this test has none")

    monkeypatch.setattr("hassop_gpu.cli.bench.describe", describe)


@pytest.fixture
def scripted(hassop, monkeypatch):
    """Write p.json, and return a function that makes each timed run's cost a function of its options."""
    hassop("generate", "random", 20, "-o", "p.json")

    def script(cost_of):
        def scripted_solve(problem, time_limit, threads, backend, seed=0, **options):
            workers = "cuda" if backend == "cuda" else threads
            return SimpleNamespace(cost=cost_of(workers, time_limit, seed), seconds=time_limit)

        monkeypatch.setattr("hassop_gpu.throughput.equal_cost.solve", scripted_solve)

    return script


def saved_report():
    return json.loads(Path("b.json").read_text())


def test_info_lists_the_versions_of_libraries(hassop):
    assert "numba" in hassop("info").out


def test_bench_leads_with_the_time_to_equal_cost_and_then_times_a_batch_and_a_stack(hassop):
    status, out, _ = hassop("bench", *TINY, "-o", "b.json", "--plot", "b.svg")
    title = "Seconds to reach the cost that 1 thread can reach in 0.02 s"
    assert status == 0
    assert out.index("Identical orders") < out.index(title) < out.index("A batch") < out.index("A stack")
    assert title in Path("b.svg").read_text()

    report = saved_report()
    assert [row["instance"] for row in report["equal_cost"]] == ["random2", "delivery", "cutting"]
    for row in report["equal_cost"]:
        assert list(row["times"]) == ["1 thread", "2 threads"]
        assert len(row["times"]["2 threads"]["by_seed"]) == 3
        assert row["times"]["1 thread"]["median"] > 0
    assert report["solver"] == report["race"] == report["single"] == []
    assert [row["instances"] for row in report["batch"] + report["stack"]] == [3, 3, 48, 48]
    for table in ("batch", "stack"):
        assert len({row["mean_cost"] for row in report[table]}) == 1


def test_full_adds_the_tables_that_compare_with_one_thread(hassop):
    status, out, _ = hassop("bench", *TINY, "--full", "--seeds=1", "-o", "b.json")
    report = saved_report()
    assert status == 0
    assert out.index("The solver's cost") < out.index("The time to come") < out.index("The ants alone")
    assert report["solver"][0]["change"] == 0
    assert report["race"][0]["cost"] > 0
    assert {row["density"] for row in report["single"]} == {2}
    assert [row["ants"] for row in report["single"][2:]] == [256, 256, 2048, 2048]


def test_each_time_is_that_of_the_shortest_run_that_reaches_the_median_cost(hassop, scripted):
    luck = [1, 0.5, 2]
    scripted(lambda threads, limit, seed: 100 + 8 / (luck[seed] * threads**2 * limit))
    out = hassop("bench", *ONE_PROBLEM, "-o", "b.json").out
    (row,) = saved_report()["equal_cost"]
    assert row["cost"] == 108
    assert row["times"]["1 thread"]["by_seed"] == [1, None, 0.5]
    assert row["times"]["2 threads"]["by_seed"] == [0.25, 0.5, 0.125]
    assert " ".join(out.split()).endswith("p.json 20 108 1.00 (0.50 to >1) 0.25 (0.12 to 0.50) 4.0")


def test_a_cost_that_the_baseline_reaches_early_shows_no_false_gain(hassop, scripted):
    scripted(lambda threads, limit, seed: 100 if limit >= 0.125 else 200)
    hassop("bench", *ONE_PROBLEM, "-o", "b.json")
    assert saved_report()["equal_cost"][0]["speed_up"] == 1


def test_a_cost_that_is_not_reached_is_reported_with_the_excess(hassop, scripted):
    costs = {1: [100, 100, 101], 2: [103, 100, 102]}
    scripted(lambda threads, limit, seed: costs[threads][seed] if limit >= 1 else 200)
    out = hassop("bench", *ONE_PROBLEM, "-o", "b.json", "--plot", "b.svg").out
    (row,) = saved_report()["equal_cost"]
    assert row["speed_up"] is None
    times = row["times"]["2 threads"]
    assert times["by_seed"] == [None, 1, None]
    assert (times["median"], times["fastest"], times["slowest"]) == (None, 1, None)
    assert (times["excess"], times["longest_limit"]) == (0.02, 2)
    assert "1.00 (1.00 to >1)" in out
    assert "not reached: +2.00%" in out
    assert "not reached: +2.00%" in Path("b.svg").read_text()


@pytest.mark.parametrize(
    "name, timed", [("NVIDIA H100", ["2 threads", "cuda"]), ("softgpu", ["1 thread", "2 threads"])]
)
def test_a_gpu_is_compared_with_all_threads_unless_it_is_software(hassop, scripted, monkeypatch, name, timed):
    monkeypatch.setattr("hassop_gpu.cli.bench.describe", lambda number: Device(number, name, (9, 0), 132, 1, 1))
    monkeypatch.setattr("hassop_gpu.cli.bench.check_agreement", lambda *arguments: None)
    scripted(lambda workers, limit, seed: 1 / limit)
    hassop("bench", *ONE_PROBLEM, "-o", "b.json", "--plot", "b.svg")
    assert saved_report()["baseline"] == timed[0]
    assert list(saved_report()["equal_cost"][0]["times"]) == timed
    assert (name in Path("b.svg").read_text()) == ("cuda" in timed)


def test_one_thread_alone_has_its_times_and_no_speed_up(hassop, scripted):
    scripted(lambda threads, limit, seed: 1 / limit)
    assert hassop("bench", "p.json", "--threads=1", "-o", "b.json", "--plot", "b.png").status == 0
    (row,) = saved_report()["equal_cost"]
    assert row["times"]["1 thread"]["median"] == 0.5
    assert row["speed_up"] is None


def test_the_picture_is_never_taller_than_wide(hassop, scripted):
    scripted(lambda threads, limit, seed: 1 / limit)
    hassop("bench", *["p.json"] * 30, "--threads=2", "--plot", "b.png")
    height, width, _ = matplotlib.image.imread("b.png").shape
    assert height <= width


def test_a_problem_without_a_feasible_order_does_not_end_the_measurements(hassop):
    Path("dead_end.csv").write_text("from,to,cost\na,b,1\nb,a,1\na,c,1\nc,a,1\na,d,2\nd,a,2\n")
    hassop("generate", "random", 20, "-o", "p.json")
    run = hassop("bench", "dead_end.csv", "p.json", "--time-limit=0.02", "-o", "b.json", "--plot", "b.svg")
    assert run.status == 0
    assert "no order" in run.out
    assert [row["cost"] is None for row in saved_report()["equal_cost"]] == [True, False]


def test_ants_and_instances_also_work_with_files(hassop):
    hassop("generate", "random", 200, "--density=3", "-o", "$own$.json")
    words = "$own$.json", "--time-limit=0.1", "--threads=2", "--seeds=1", "--json", "--plot", "b.svg"
    report = json.loads(hassop("bench", *words, "--ants=3", "--instances=2").out)
    assert {row["instance"] for table in ("equal_cost", "solver", "single") for row in report[table]} == {"$own$.json"}
    assert all(row["states_per_second"] > 0 for row in report["solver"])
    assert [row["ants"] for row in report["single"]] == [3, 3]
    assert [row["instances"] for row in report["batch"]] == [2, 2]
    assert "$own$.json" in Path("b.svg").read_text()


@pytest.mark.parametrize(
    "words, reason",
    [
        (["p.json", "--sizes=50"], "--sizes describes the generated problems"),
        (["p.json", "--densities=5"], "--densities describes the generated problems"),
        (["--round-trip"], "--round-trip says how to read a file"),
        (["--seeds=0"], "--seeds must be at least 1"),
        (["--time-limit=0"], "--time-limit must be a finite time above 0"),
    ],
)
def test_an_option_that_cannot_be_used_is_refused_with_the_reason(hassop, words, reason):
    run = hassop("bench", *words)
    assert run.status == 2
    assert reason in run.err


def test_ctrl_c_ends_the_command_and_the_run_that_it_cut_short_is_not_reported(hassop, monkeypatch):
    def interrupted_solve(problem, **options):
        return solve(problem, callback=lambda result: signal.raise_signal(signal.SIGINT), **options)

    monkeypatch.setattr("hassop_gpu.throughput.equal_cost.solve", interrupted_solve)
    run = hassop("bench", *TINY, "-o", "b.json")
    assert run.status == 130
    assert "random2" not in run.out
    assert not Path("b.json").exists()


def test_bench_times_nothing_if_the_back_ends_disagree(hassop, monkeypatch):
    def solve_differently_on_several_threads(problem, threads, **options):
        result = solve(problem, threads=threads, **options)
        return result if threads == 1 else replace(result, order=result.order[::-1])

    # Working back ends always agree, so the fault has to be injected.
    monkeypatch.setattr("hassop_gpu.throughput.backends.solve", solve_differently_on_several_threads)
    run = hassop("bench", *TINY)
    assert run.status == 1
    assert "different orders" in run.err
    assert "Identical" not in run.out
