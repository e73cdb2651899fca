"""Small tables as people write them, each with its right outcome.

A case in cases.toml has `files`, and the arguments of `hassop solve`, or those of `hassop batch` for a stack of one
problem. Its right outcomes are `cost`, the optimum of the problem that was meant, and `refuse`, the words that a
refusal must contain.
"""

import json
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import write_files

CASES = tomllib.loads(Path(__file__).with_name("cases.toml").read_text("utf-8"))
COMMON = CASES.pop("files")


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_table_has_its_right_outcome(hassop, case):
    write_files(COMMON | case["files"])
    command = f"solve {case['solve']} --json" if "solve" in case else f"batch {case['batch']} --output found.npz"
    status, out, err = hassop(*shlex.split(command), "--iterations", 20, "--backend", "cpu")
    assert "warning" not in err
    if status:
        assert status == 2 and "refuse" in case, err
        assert all(word.lower() in err.partition("error:")[2].lower() for word in case["refuse"]), err
    else:
        cost = json.loads(out)["cost"] if "solve" in case else np.load("found.npz")["costs"][0]
        assert cost == pytest.approx(case.get("cost"), rel=1e-3)
