"""`hassop batch STACK.npz` solves a stack of arrays, and refuses files and flags that do not fit one."""

from pathlib import Path

import numpy as np
import pytest
from helpers import random_stack

from hassop_gpu import solve_stack

QUICK = ("--iterations=5", "--backend=cpu")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("output, written", [("out", "out/s.npz"), ("labels.npz", "labels.npz")])
def test_the_command_writes_what_solve_stack_returns(hassop, save, output, written):
    costs, masks = random_stack(6, 15, 0.1)
    costs[4, 1, 2] = np.nan
    save("s.npz", costs=np.asfortranarray(costs), before=masks, round_trip=True, start=3, notes="mine")
    status, out, err = hassop("batch", "s.npz", "-o", output, "--start", 0, "--columns=ignore=notes", *QUICK)
    found = solve_stack(costs, before=masks, start=0, round_trip=True, iterations=5, backend="cpu")
    stored = np.load(written)
    assert status == 1
    assert "5 solved, 1 with errors" in out
    assert "problem 4: the cost" in err
    assert (stored["orders"] == found.orders).all()
    assert np.array_equal(stored["costs"], found.costs, equal_nan=True)
    assert (stored["version"], stored["error_numbers"], stored["errors"]) == (1, [4], [found.errors[4]])


class Trap:
    """An object that creates the file `sprung` if it is unpickled."""

    def __reduce__(self):
        return Path("sprung").touch, ()


@pytest.mark.parametrize(
    "arrays, words, message",
    [
        ({"before": np.array([Trap()])}, [], "not unpickled"),
        ({"start": [0, 1]}, [], "one value for all"),
        ({"notes": "mine"}, [], "--columns ignore=notes"),
        ({"windows": np.zeros((3, 2))}, [], "add --windows"),
        ({}, ["--columns=ignore=notes"], "no array 'notes'"),
        ({}, ["--preset=paper"], "--preset does not apply"),
        ({}, ["--before=r.csv"], "--before does not apply"),
        ({}, ["--start=depot"], "number of a job"),
        ({}, ["other.sop"], "a batch of its own"),
        ({}, ["-o", "s.npz"], "it is an input"),
        ({}, ["-o", "mine.npz"], "not a stack's result"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_lost(hassop, arrays, words, message):
    np.savez("s.npz", costs=np.ones((2, 3, 3)), **arrays)
    np.savez("mine.npz", orders=[1])
    status, _, err = hassop("batch", "s.npz", "-o", "out", *QUICK, *words)
    assert status == 2
    assert message in err
    assert not Path("sprung").exists()
    assert "costs" in np.load("s.npz")
    assert np.load("mine.npz")["orders"] == [1]


@pytest.mark.parametrize(
    "share_kept, message", [(0.5, "damaged"), (1, "needs an array 'costs' or 'points', but this has 'locs'")]
)
def test_a_file_that_is_not_a_stack_is_refused_by_name(hassop, share_kept, message):
    np.savez("s.npz", locs=np.ones((2, 3, 2)))
    data = Path("s.npz").read_bytes()
    Path("s.npz").write_bytes(data[: int(share_kept * len(data))])
    status, _, err = hassop("batch", "s.npz", "-o", "out")
    assert status == 2
    assert "s.npz: " in err
    assert message in err
