"""`hassop bench` and `hassop info`."""

import json
from dataclasses import replace
from pathlib import Path

from hassop_gpu import solve

TINY = ("--sizes=40", "--densities=2", "--ants=2", "--time-limit=0.02", "--instances=3", "--threads=2")


def test_info_lists_the_versions_of_libraries(hassop):
    assert "numba" in hassop("info").out


def test_bench_prints_saves_and_draws_each_table(hassop):
    status, out, _ = hassop("bench", *TINY, "-o", "b.json", "--plot", "b.svg")
    assert status == 0
    assert "Identical orders" in out
    assert out.index("The solver's cost") < out.index("The time to come") < out.index("The ants alone")
    assert "seconds to come within 0.5%" in Path("b.svg").read_text()

    report = json.loads(Path("b.json").read_text())
    assert report["race"][0]["cost"] > 0
    assert [row["backend"] for row in report["single"]][:2] == ["1 thread", "2 threads"]
    assert [row["instances"] for row in report["stack"]] == [48, 48]
    for table in ("batch", "stack"):
        assert len({row["mean_cost"] for row in report[table]}) == 1


def test_bench_measures_only_the_users_problems_if_there_are_any(hassop):
    hassop("generate", "random", 200, "--density=3", "-o", "$own$.json")
    run = hassop("bench", "$own$.json", "--time-limit=0.1", "--threads=2", "--json", "--plot", "b.svg")
    report = json.loads(run.out)
    assert run.status == 0
    assert {row["instance"] for row in report["solver"]} == {"$own$.json"}
    assert all(row["states_per_second"] > 0 for row in report["solver"])
    assert report["solver"][0]["change"] == 0
    assert not report["single"]
    assert "$own$.json" in Path("b.svg").read_text()


def test_bench_times_nothing_if_the_back_ends_disagree(hassop, monkeypatch):
    def solve_differently_on_several_threads(problem, threads, **options):
        result = solve(problem, threads=threads, **options)
        return result if threads == 1 else replace(result, order=result.order[::-1])

    # Working back ends always agree, so the fault has to be injected.
    monkeypatch.setattr("hassop_gpu.throughput.solve", solve_differently_on_several_threads)
    run = hassop("bench", *TINY)
    assert run.status == 1
    assert "different orders" in run.err
    assert "Identical" not in run.out
