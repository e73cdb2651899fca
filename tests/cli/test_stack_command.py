"""`hassop batch STACK.npz`."""

from pathlib import Path

import numpy as np
import pytest
from helpers import random_stack

from hassop_gpu import solve_stack

WORDS = "--iterations=5", "--backend=cpu"


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("output, written", [("out", "out/s.npz"), ("labels.npz", "labels.npz")])
def test_it_writes_what_solve_stack_returns(hassop, save, output, written):
    costs, masks = random_stack(6, 15, 0.1)
    costs[4, 1, 2] = np.nan
    save("s.npz", costs=np.asfortranarray(costs), before=masks, round_trip=True, start=3, notes="mine")
    status, out, err = hassop("batch", "s.npz", "-o", output, "--start", 0, "--columns=ignore=notes", *WORDS)
    found, stored = (
        solve_stack(costs, before=masks, start=0, round_trip=True, iterations=5, backend="cpu"),
        np.load(written),
    )
    assert status == 1 and "5 solved, 1 with errors" in out and "problem 4: the cost" in err
    assert (stored["orders"] == found.orders).all() and np.array_equal(stored["costs"], found.costs, equal_nan=True)
    assert (stored["version"], stored["error_numbers"], stored["errors"]) == (1, [4], [found.errors[4]])


class Trap:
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
    status, _, err = hassop("batch", "s.npz", "-o", "out", *WORDS, *words)
    assert status == 2 and message in err and not Path("sprung").exists()
    assert "costs" in np.load("s.npz") and np.load("mine.npz")["orders"] == [1]


@pytest.mark.parametrize(
    "kept, message", [(0.5, "damaged"), (1, "needs an array 'costs' or 'points', but this has 'locs'")]
)
def test_a_file_that_is_no_stack_is_named(hassop, kept, message):
    np.savez("s.npz", locs=np.ones((2, 3, 2)))
    data = Path("s.npz").read_bytes()
    Path("s.npz").write_bytes(data[: int(kept * len(data))])
    status, _, err = hassop("batch", "s.npz", "-o", "out")
    assert status == 2 and "s.npz: " in err and message in err
