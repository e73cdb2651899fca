"""Each benchmark script starts, and the quick ones run."""

import runpy
import subprocess
import sys

import pytest
from helpers import ROOT

LIBRARIES = {"common", "device_model", "stand_in"}
SCRIPTS = sorted({path.stem for path in (ROOT / "benchmarks").glob("*.py")} - LIBRARIES)
BRIEF = {
    "ablation": "delivery:70 --iterations 2 --ants 2 --seeds 1 --without selection trials rebuilds swaps annealing",
    "beam": "random4:60 --width 50 --seeds 1",
    "crowd": "cutting:60 changeover:300 --ants 128 --iterations 2",
    "neutral_features": "--points 60 --families 20 --time-limit 0.02",
    "quality": "random:30 --time-limit 0.02 --seeds 1",
    "windows": "--alone",
}
ON_STAND_IN = """
from device_model import KernelTimes
from modelled import on_stand_in
from hassop_gpu.generate import generate

times = KernelTimes(ants=100, merging=20, upkeep=5, building=5, steps=1000, balance=1, registers=128)
timeline, _, _ = on_stand_in(generate("random", 200, seed=1, density=4), times, time_limit=1)
assert timeline.busy > 0
"""


@pytest.fixture
def script(monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")

    def run(name, words):
        monkeypatch.setattr(sys, "argv", [name, *words.split()])
        try:
            runpy.run_path(str(ROOT / f"benchmarks/{name}.py"), run_name="__main__")
        except SystemExit as end:
            assert not end.code
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("name", SCRIPTS)
def test_it_starts(script, name):
    assert script(name, "--help").startswith("usage:")


@pytest.mark.parametrize("name", BRIEF)
def test_it_prints_a_table(script, name):
    assert "| --- |" in script(name, BRIEF[name])


def test_the_stand_in_takes_a_default_run_whose_beam_would_go_to_the_device():
    pytest.importorskip("numba_cuda")
    subprocess.run([sys.executable, "-c", ON_STAND_IN], cwd=ROOT / "benchmarks", check=True)  # it replaces CuPy
