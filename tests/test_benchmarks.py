"""Each benchmark script starts, and the quick ones run."""

import runpy
import sys

import pytest
from helpers import ROOT

LIBRARIES = {"common", "device_model", "stand_in"}
SCRIPTS = sorted({path.stem for path in (ROOT / "benchmarks").glob("*.py")} - LIBRARIES)
BRIEF = {
    "ablation": "delivery:70 --iterations 2 --ants 2 --seeds 1 --without selection trials rebuilds swaps annealing",
    "beam": "random4:60 --width 50 --seeds 1",
    "crowd": "cutting:60 --ants 128 --iterations 2",
    "quality": "random:30 --time-limit 0.02 --seeds 1",
    "windows": "--alone",
}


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
