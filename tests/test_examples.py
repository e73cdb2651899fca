"""The example programs, and the Python in the manual, run and do what they claim."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

from hassop_gpu.cli.main import main


@pytest.mark.parametrize(
    "name", ["paint_line", "pickup_delivery", "laser_cutting", "drilled_board", "couriers_day", "label_dataset"]
)
def test_each_example_is_a_fifth_cheaper_than_the_obvious_order(name, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert int(re.search(r"a saving of (\d+)%", capsys.readouterr().out)[1]) >= 20


def test_the_tuned_heuristic_beats_the_plain_one_on_fresh_problems():
    example = runpy.run_path(str(ROOT / "examples/tune_heuristic.py"))
    assert example["tuned"] < 0.97 * example["plain"]


def test_a_plants_replan_keeps_its_frozen_jobs_and_takes_the_rush_order():
    week = runpy.run_path(str(ROOT / "examples/plants_week.py"))
    book, plan = week["monday"]()
    problem, replan = week["tuesday"](book, plan)
    assert replan.order[:2] == [name for name in plan.order if name in problem.names][:2]
    assert replan.late_by[replan.order.index("RUSH")] == 0
    assert replan.starts[0] >= week["TUESDAY"]


@pytest.mark.parametrize(
    "page", ["README.md", "docs/tutorial.md", "docs/python.md", "docs/modelling.md", "docs/batches.md"]
)
def test_the_python_in_the_docs_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    scope = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(block, scope)
    if "found" in scope:
        assert np.isfinite(scope["found"].costs).all()
    else:
        assert scope["problem"].check(scope["result"].order) == scope["result"].cost


@pytest.mark.skipif(not shutil.which("bash"), reason="the page's commands need a shell")
def test_the_commands_and_the_python_of_the_page_on_experiments_run(tmp_path, monkeypatch, capsys):
    for folder in ("examples", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    (tmp_path / "instances").mkdir()
    assert main(["generate", "random", "30", "--output", "instances/prob.42.sop"]) == 0
    page = (ROOT / "docs/experiments.md").read_text("utf-8")
    commands = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].replace("--time-limit 2", "--iterations 1")
    program = f'hassop() {{ {shlex.quote(sys.executable)} -m hassop_gpu "$@"; }}\n{commands}'
    subprocess.run(["bash", "-ec", program], check=True, capture_output=True)
    scope = {}
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, scope)
    assert len(re.findall(r"^[a-z-]+ [\d.]+%$", capsys.readouterr().out, re.MULTILINE)) == 11
