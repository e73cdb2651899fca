"""The benchmark runner, mostly through its command, and the manual's tables."""

import dataclasses
import json
import math
import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

sys.path.append(str(ROOT))
from benchmarks import ablation, generated, gpu, mechanisms, quality, switches
from benchmarks.cases import Case, measure_stack
from benchmarks.public import best_known, is_public
from benchmarks.simulation import simulated_case
from benchmarks.suites import SUITES
from benchmarks.workers import BenchmarkError
from hassop_gpu import solve
from hassop_gpu.plan.thresholds import THRESHOLDS, Thresholds

QUICK_CASE = "random:4:200"
FAILING_SOLVE = """
def solve(problem, **options):
    from hassop_gpu import SolveError
    raise SolveError("no order was found")
"""
LYING_HOOK = """
import dataclasses
import hassop_gpu

def understate(amount):
    honest = hassop_gpu.solve

    def solve(problem, **options):
        result = honest(problem, **options)
        return dataclasses.replace(result, cost=result.cost - int(amount))

    hassop_gpu.solve = solve
"""
THREE_JOBS = "3\n0 5 9\n-1 0 7\n-1 -1 0\n"


def run(*words, folder=ROOT, **environment):
    command = [sys.executable, "-m", "benchmarks", *map(str, words)]
    return subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)


def last_row(text):
    """Return the last row of the last Markdown table in the text, by its headings."""
    headings, *_, cells = (line.strip("|").split("|") for line in text.strip().split("\n\n")[-1].splitlines())
    return {heading.strip(): cell.strip() for heading, cell in zip(headings, cells, strict=True)}


@pytest.fixture
def project(tmp_path):
    """Return a copy of the project, in which the runner may store results and rewrite the manual."""
    for name in ("hassop_gpu", "benchmarks", "docs"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "README.md", tmp_path)
    return tmp_path


@pytest.fixture
def failing_project(project):
    """Return a copy of the project whose solver never finds an order."""
    with (project / "hassop_gpu/__init__.py").open("a") as file:
        file.write(FAILING_SOLVE)
    return project


def test_the_manuals_tables_agree_with_the_stored_results():
    done = run("tables", "--check")
    assert (done.returncode, done.stderr) == (0, "")


def test_the_manual_shows_every_stored_result_and_every_suite():
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    names = {path.stem for path in ROOT.glob("benchmarks/results/*.json")} | SUITES.keys()
    assert [name for name in names if f"<!-- table: {name} -->" not in manual] == []


def test_a_stored_result_reaches_the_manual_with_its_command_and_hardware(project):
    assert run("large", "--only", "cutting:1000", "--time-factor", 0.1, "--store", folder=project).returncode == 0
    assert "docs/benchmarks.md is out of date" in run("tables", "--check", folder=project).stderr
    run("tables", folder=project)
    stored = json.loads((project / "benchmarks/results/large.json").read_text("utf-8"))
    manual = (project / "docs/benchmarks.md").read_text("utf-8")
    assert f"| {stored['records'][0]['cost']:,.0f} |" in manual
    assert "`python -m benchmarks large --only cutting:1000 --time-factor 0.1` at commit" in manual
    assert stored["hardware"] in manual


def test_each_side_of_the_quality_suite_runs_its_own_solver(failing_project):
    total = last_row(run("quality", "--against", failing_project, "--only", QUICK_CASE, "--seeds", 2).stdout)
    assert (total["Kind"], total["No order"], total["No order, other side"]) == ("all", "0", "2")


def test_the_quality_suite_runs_a_hook_and_notices_a_wrong_cost(tmp_path):
    (tmp_path / "lying.py").write_text(LYING_HOOK)
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    done = run("quality", "--against", ROOT, "--only", QUICK_CASE, "--hook", "lying:understate", 1, PYTHONPATH=path)
    assert done.returncode == 1
    assert "the solver reported a cost of" in done.stderr


def test_the_quality_suite_gives_geometric_means_with_standard_errors():
    def comparison(kind, *costs):
        ours = [{"cost": cost, "seconds": 1} for cost in costs]
        return quality.Comparison(Case(kind, "", 1), ours, [{"cost": 100, "seconds": 1}] * len(costs))

    halved, noisy, total = quality.kind_rows([comparison("a", 50, 50, None), comparison("b", 100, 400)])
    assert (halved["Cost ratio"], halved["Standard error"], halved["No order"]) == pytest.approx((0.5, 0, 1))
    assert (noisy["Cost ratio"], noisy["Standard error"]) == pytest.approx((2, math.log(2)))
    assert (total["Cost ratio"], total["Standard error"]) == pytest.approx((1, math.log(2) / 2))


def test_every_switch_of_the_ablations_has_its_target():
    for row in mechanisms.ABLATIONS:
        with switches.applied(row.switches):
            pass
    with pytest.raises(BenchmarkError, match="has no field gone"), switches.applied(switches.threshold(gone=0)):
        pass


def test_a_switch_holds_for_old_and_new_instances_until_its_block_ends():
    usual = THRESHOLDS.small_below
    with switches.applied(switches.threshold(small_below=0)):
        assert THRESHOLDS.small_below == Thresholds(small_below=7).small_below == 0
    assert THRESHOLDS.small_below == Thresholds().small_below == usual


def test_every_threshold_has_an_ablation_or_is_listed_as_needing_none():
    used = [switch for row in mechanisms.ABLATIONS for switch in row.switches]
    measured = {switch.name for switch in used if getattr(switch, "owner", None) is Thresholds}
    covered = [*measured, *mechanisms.HARD_LIMITS, *mechanisms.GPU_THRESHOLDS]
    assert sorted(covered) == sorted(field.name for field in dataclasses.fields(Thresholds))


@pytest.mark.parametrize(
    ("figure", "usual", "switched", "effect"),
    [
        (ablation.Figure.COST, [100, 100, None], [100, 400, 1], "cost +100.0% ± 138.6%"),
        (ablation.Figure.COST, [100, None], [100, 100], "cost not comparable"),
        (ablation.Figure.PROOFS, [1, 1, 1], [1, 0, 0], "proofs 3 → 1 ± 1.0"),
        (ablation.Figure.TIME, [0.1, 0.3], [0.2, 0.6], "time 200 → 400 ± 100 ms"),
    ],
)
def test_an_ablations_effect_has_the_standard_error_of_its_pairs(figure, usual, switched, effect):
    assert ablation.describe_effect(figure, usual, switched) == effect


def test_storing_one_ablation_keeps_the_other_rows_and_drops_those_that_are_not_declared(project):
    path = project / "benchmarks/results/ablation.json"
    stored = json.loads(path.read_text("utf-8"))
    stored["records"].append(stored["records"][0] | {"switches": ["gone=0"]})
    path.write_text(json.dumps(stored), "utf-8")
    printed = last_row(run("ablation", "--only", "beam_always_up_to=0", "--store", folder=project).stdout)
    renewed = json.loads(path.read_text("utf-8"))
    assert len(renewed["rows"]) == len(renewed["records"]) == len(mechanisms.ABLATIONS)
    (record,) = (record for record in renewed["records"] if record not in stored["records"])
    assert record["switches"] == [printed["Switch"].strip("`")] == ["beam_always_up_to=0"]


@pytest.mark.parametrize("machine", ["16 threads", "H100"])
@pytest.mark.parametrize("options", [{"iterations": 20, "ants": 32}, {"beam_width": 300}], ids=str)
def test_a_simulated_machine_gives_the_real_solvers_counted_result(machine, options):
    case = simulated_case(machine, "random:2:150", None, 1).with_options(**options)
    record = case.measure(case)
    assert record["cost"] == solve(generated.make_problem(case.instance, 1), **case.solver_options()).cost
    assert 0 < record["busy_seconds"] <= record["seconds"]


def test_same_orders_names_the_runs_that_changed(failing_project):
    assert run("same-orders", "--against", ROOT, "--only", "random15:40").stdout.startswith("1 of 1 runs are the same")
    done = run("same-orders", "--against", failing_project, "--only", "random15:40")
    assert done.returncode == 1
    assert done.stdout.startswith("random15:40: ['no order was found'] became")


def test_a_public_instance_is_read_from_the_folder_and_compared_with_its_best_known_cost(tmp_path):
    (tmp_path / "tsplib").mkdir()
    (tmp_path / "tsplib/ESC07.sop").write_text(THREE_JOBS)
    row = last_row(run("sop", "--instances", tmp_path, "--only", "*/ESC07").stdout)
    assert (row["Proved optimal"], row["Mean gap"]) == ("1", f"{12 / best_known()['tsplib/ESC07'] - 1:.2%}")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sop"], "add --instances FOLDER"),
        (["sop", "--instances", "docs"], "has no file for tsplib/ESC07"),
        (["large", "--only", "nothing"], "no group or instance matches nothing"),
        (["ablation", "--only", "nothing"], "no switch or instance matches nothing"),
        (["quality", "--against", "no-such-commit"], "neither a commit nor a folder"),
    ],
)
def test_a_suite_that_cannot_run_says_why(words, message):
    done = run(*words)
    assert done.returncode == 1
    assert message in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("kind", [kind for kind in generated.GENERATORS if kind != "overbooked"])
def test_each_generated_kind_has_a_feasible_order_that_costs_something(kind):
    problem = generated.make_problem(f"{kind}:20", seed=1)
    assert solve(problem, iterations=200, backend="cpu", threads=1).cost > 0


def test_the_gpu_suite_fits_into_eight_minutes_and_needs_no_public_instance():
    assert gpu.planned_seconds(gpu.CASES) <= gpu.RUNNING_SECONDS
    assert gpu.COMPILING_SECONDS + gpu.RUNNING_SECONDS < gpu.TOTAL_SECONDS < 8 * 60
    assert not any(is_public(case.instance) for case in gpu.CASES)


def test_the_gpu_suite_saves_its_runs_on_all_threads_and_on_one(tmp_path):
    run("gpu", "--no-gpu", "--only", "small", "--time-factor", 0.1, "--output", tmp_path / "gpu.json")
    (row,) = json.loads((tmp_path / "gpu.json").read_text("utf-8"))["rows"]
    assert row["GPU, cost"] is None
    assert min(row["All threads, cost"], row["One thread, cost"]) > 0


def test_the_gpu_suite_stops_when_its_time_is_up(tmp_path):
    done = run("gpu", "--no-gpu", "--only", "small", "--total-time", 0, "--output", tmp_path / "gpu.json")
    assert done.returncode == 1
    assert "the time was up after 0 of 2 cases" in done.stderr


@pytest.mark.gpu
def test_the_gpu_suite_records_how_long_the_device_was_busy():
    case = Case("stack", "delivery:11:4", None, {"iterations": 1, "ants": 1, "backend": "cuda"}, measure_stack)
    assert gpu.with_busy_time(case.measure, case)["busy_seconds"] > 0
