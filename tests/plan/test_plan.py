"""What will run, from facts alone."""

import json
import os
import subprocess
import sys
from dataclasses import FrozenInstanceError, replace

import pytest
from helpers import ROOT, random_problem

from hassop_gpu import InputError, SolveError
from hassop_gpu.backends.devices import Device
from hassop_gpu.model.problem import instance_of
from hassop_gpu.options import Options
from hassop_gpu.plan.explain import explain
from hassop_gpu.plan.facts import Facts, Machine
from hassop_gpu.plan.plan import When, make_plan

GPU = Device(0, "any", (8, 9), 128, 24 << 30, 24 << 30)


def planned(jobs, gpu=None, options=None, **facts):
    facts = Facts(jobs, facts.pop("ways", jobs), slack=facts.pop("slack", jobs - 1), **facts)
    return make_plan(facts, Options.of(**options or {}), Machine(2, gpu, memory=64 << 30))


def test_a_plan_is_a_value():
    assert planned(500, GPU) == planned(500, GPU) != planned(500)
    with pytest.raises(FrozenInstanceError):
        planned(500).has_many_ants = True


def test_many_points_with_few_rules_get_many_ants_and_no_beam():
    words = explain(planned(5000, GPU, is_matrix=False, rules=2500))
    assert "2,048 ants on GPU 0" in words["search"] and words["beam"] == "none, since the rules are sparse"
    assert "sweep" in words["first order"]


def test_the_ants_wait_for_the_duals_only_if_those_come_quickly():
    assert [planned(jobs).setup.assignment for jobs in (500, 2000)] == [When.FIRST, When.BESIDE]
    assert planned(500, options={"time_limit": 0.004}).setup.assignment is When.NEVER
    assert planned(500, options={"time_limit": 0.004, "iterations": 5}).setup.assignment is When.FIRST


def test_a_very_short_run_has_a_beam_only_with_dense_rules():
    short = {"time_limit": 0.005}
    assert [planned(50, options=short, rules=200, slack=slack).setup.has_beam for slack in (10, 40)] == [True, False]


@pytest.mark.parametrize("fact", ["has_modes", "has_times"])
def test_the_paper_refuses_what_it_does_not_know(fact):
    with pytest.raises(InputError, match="use the default preset"):
        planned(20, options={"preset": "paper"}, **{fact: True})


def test_ants_give_way_to_a_small_device_unless_the_user_has_set_them():
    small = replace(GPU, free_bytes=planned(300, GPU, {"ants": 256}).device_bytes)
    assert planned(300, small).search.ants == 256
    with pytest.raises(SolveError, match="512 ants need .* MiB of GPU memory"):
        planned(300, small, {"ants": 512})


@pytest.mark.parametrize("n, density, error", [(40, 0, 0), (40, 0.002, 0), (60, 0.1, 0), (500, 0.05, 0.1)])
def test_the_mean_freedom_that_the_rules_leave(n, density, error):
    rules = instance_of(random_problem(n, density)).rules
    assert rules.mean_freedom == pytest.approx(n - 1 - 2 * rules.closure().sum() / n, rel=error + 1e-12)


def test_explain_compiles_nothing_and_solves_nothing(tmp_path):
    data = ROOT / "examples/data"
    words = (
        "solve",
        data / "paint_costs.csv",
        "--before",
        data / "paint_rules.csv",
        "--explain",
        "--json",
        "-o",
        "o.csv",
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-m", "hassop_gpu", *words], env=environment, cwd=tmp_path, stdout=-1)
    assert done.returncode == 0 and "CPU thread" in json.loads(done.stdout)["plan"]["search"]
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
