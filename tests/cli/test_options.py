"""Each option means the same as a keyword of `solve` and as a flag of the command."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

from hassop_gpu import InputError, Problem, read, solve

PROBLEM = Problem([[0, 1], [2, 0]])


def flags_for(options):
    flags = []
    for name, value in options.items():
        spelled = name.replace("_", "-")
        if value is True:
            flags.append(f"--{spelled}")
        elif value is False:
            flags.append(f"--no-{spelled}")
        else:
            flags.append(f"--{spelled}={value}")
    return flags


@pytest.mark.parametrize(
    "options",
    [
        {"iterations": 3, "seed": 5, "ants": 3, "beam": False},
        {"max_solutions": 50, "threads": 1},
        {"beam_width": 7},
        {"iterations": 50, "target": 10**6},
        {"preset": "paper", "no_improvement": 2, "selection": "dont-look", "exchange_first": "h", "or_exchange": True},
        {"preset": "paper", "iterations": 4, "s": 3, "rho": 0.5, "phi": 0.3, "exponent": 2},
    ],
    ids=str,
)
def test_flags_give_the_same_run_as_keywords(hassop, options):
    hassop("generate", "random", 40, "--density=2", "-o", "p.json")
    options = {"backend": "cpu", "ants": 4} | options
    by_flags = json.loads(hassop("solve", "p.json", "--json", *flags_for(options)).out)
    by_keywords = solve(read("p.json"), **options).to_dict()
    for key in ("order", "iterations", "solutions", "stop_reason", "preset", "ants", "seed"):
        assert by_flags[key] == by_keywords[key]


@pytest.mark.parametrize(
    "name, value, complaint",
    [
        ("time_limit", -1, "must be a number from 0 up"),
        ("no_improvement", 0, "must be a whole number from 1 up"),
        ("ants", 70_000, "must be a whole number from 1 to 65,536"),
        ("gap", 2, "must be a number from 0 to 1"),
        ("rho", 0.5, "belongs to the paper's algorithm"),
    ],
)
def test_an_error_names_the_option_as_the_user_wrote_it(hassop, name, value, complaint):
    with pytest.raises(InputError, match=f"^{name} {complaint}"):
        solve(PROBLEM, **{name: value})
    flag = "--" + name.replace("_", "-")
    run = hassop("solve", "p.json", f"{flag}={value}")
    assert run.status == 2
    assert f"{flag} {complaint}" in run.err


def test_an_option_of_the_paper_suggests_its_preset(hassop):
    assert "add --preset paper" in hassop("solve", "p.json", "--rho=0.5").err


def test_a_misspelled_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="unexpected keyword argument 'timelimit'"):
        solve(PROBLEM, timelimit=1)


def test_the_docstring_of_solve_explains_each_keyword_of_its_signature():
    names = inspect.signature(solve).parameters
    assert "time_limit" in names
    assert [name for name in names if f"\n    {name}: " not in solve.__doc__] == []


def test_a_batch_treats_the_papers_published_rate_as_the_default(hassop):
    hassop("generate", "random", 9, "-o", "p.json")
    words = ("batch", "p.json", "-o", "out", "--preset=paper", "--iterations=2", "--backend=cpu")
    hassop(*words)
    assert Path("out/p.json").exists()
    assert "1 already solved" in hassop(*words, "--phi=0.1").out
    assert "1 ok" in hassop(*words, "--phi=0.2").out


def test_asking_for_help_loads_neither_numpy_nor_numba():
    command = [sys.executable, "-X", "importtime", "-m", "hassop_gpu", "solve", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "argparse" in imported
    assert imported.isdisjoint({"numpy", "numba"})
