"""The plan, which follows from the facts about a problem, the options and the machine, without any solving."""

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
from hassop_gpu.plan.slack import estimated_slack

GPU = Device(0, "any", (8, 9), 128, 24 << 30, 24 << 30)


def planned(jobs, gpu=None, options=None, slack=None, **other_facts):
    """Return the plan for a problem without modes on two cores. By default, the rules leave every position open."""
    if slack is None:
        slack = jobs - 1
    facts = Facts(jobs, jobs, slack=slack, **other_facts)
    return make_plan(facts, Options.of(**(options or {})), Machine(2, gpu, memory=64 << 30))


def test_plans_are_immutable_and_compare_by_value():
    assert planned(500, GPU) == planned(500, GPU) != planned(500)
    with pytest.raises(FrozenInstanceError):
        planned(500).has_many_ants = True


def test_many_points_with_few_rules_get_many_ants_and_no_beam():
    explanation = explain(planned(5000, GPU, is_matrix=False, rules=2500))
    assert "2,048 ants on GPU 0" in explanation["search"]
    assert explanation["beam"] == "none, since the rules are sparse"
    assert "sweep" in explanation["first order"]


def test_the_ants_wait_for_the_duals_only_if_those_come_quickly():
    assert planned(500).setup.assignment is When.FIRST
    assert planned(2000).setup.assignment is When.BESIDE
    assert planned(500, options={"time_limit": 0.004}).setup.assignment is When.NEVER
    assert planned(500, options={"time_limit": 0.004, "iterations": 5}).setup.assignment is When.FIRST


def test_a_very_short_run_has_a_beam_only_with_dense_rules():
    short = {"time_limit": 0.005}
    assert planned(50, options=short, rules=200, slack=10).setup.has_beam
    assert not planned(50, options=short, rules=200, slack=40).setup.has_beam


@pytest.mark.parametrize("fact", ["has_modes", "has_times"])
def test_the_paper_preset_refuses_modes_and_times(fact):
    with pytest.raises(InputError, match="use the default preset"):
        planned(20, options={"preset": "paper"}, **{fact: True})


def test_a_small_device_gets_fewer_ants_unless_the_user_has_set_their_number():
    small = replace(GPU, free_bytes=planned(300, GPU, {"ants": 256}).device_bytes)
    assert planned(300, small).search.ants == 256
    with pytest.raises(SolveError, match="512 ants need .* MiB of GPU memory"):
        planned(300, small, {"ants": 512})


@pytest.mark.parametrize("n, density, error", [(40, 0, 0), (40, 0.002, 0), (60, 0.1, 0), (500, 0.05, 0.1)])
def test_the_estimated_slack_matches_the_transitive_closure(n, density, error):
    rules = instance_of(random_problem(n, density)).rules
    ordered_pairs = rules.closure().sum()
    assert estimated_slack(rules) == estimated_slack(rules, may_compile=False)
    assert estimated_slack(rules) == pytest.approx(n - 1 - 2 * ordered_pairs / n, rel=error + 1e-12)


def test_explain_compiles_nothing_and_solves_nothing(tmp_path):
    data = ROOT / "examples/data"
    inputs = [data / "paint_costs.csv", "--before", data / "paint_rules.csv"]
    command = [sys.executable, "-m", "hassop_gpu", "solve", *inputs, "--explain", "--json", "-o", "o.csv"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    process = subprocess.run(command, env=environment, cwd=tmp_path, stdout=subprocess.PIPE)
    assert process.returncode == 0
    assert "CPU thread" in json.loads(process.stdout)["plan"]["search"]
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
