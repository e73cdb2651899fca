"""Measurements of the time that passes before a search: reading a table, and starting the command."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from hassop_gpu import read

from . import ROOT
from .cases import Case, Record

REPEATS = 5


def _fastest(action: Callable[[], object], repeats: int = REPEATS) -> float:
    """Return the least number of seconds that the action takes in several tries."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def measure_reading(case: Case) -> Record:
    """Time `read` on a CSV file of points. The instance is `KIND:ROWS`, and the kind chooses the other columns."""
    kind, rows = case.instance.split(":")
    heading, line = {
        "points": ("name,x,y", "stop {row},{x:.2f},{y:.2f}"),
        "notes": ("name,x,y,town,note", "stop {row},{x:.2f},{y:.2f},Ulm,ring"),
        "times": ("name,x,y,earliest,duration (min)", "stop {row},{x:.2f},{y:.2f},08:{minutes:02},{minutes}"),
    }[kind]
    points = np.random.default_rng(case.seed).uniform(0, 1000, (int(rows), 2))
    lines = [line.format(row=row, x=x, y=y, minutes=row % 60) for row, (x, y) in enumerate(points)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_text("\n".join([heading, *lines]))
        return {"seconds": _fastest(partial(read, path, windows=kind == "times"))}


def measure_startup(case: Case) -> Record:
    """Time the whole command on the paint line of the examples. The instance `first` starts with no compiled code."""
    data = ROOT / "examples" / "data"
    words = ["solve", data / "paint_costs.csv", "--before", data / "paint_rules.csv", "--backend=cpu"]
    with tempfile.TemporaryDirectory() as folder:
        # Python keeps its byte code by default, so the measurement should too.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        repeats = REPEATS
        if case.instance == "first":
            environment["NUMBA_CACHE_DIR"] = folder
            repeats = 1
        command = [sys.executable, "-m", "hassop_gpu", *map(str, words)]
        run = partial(subprocess.run, command, cwd=folder, env=environment, check=True, capture_output=True)
        return {"seconds": _fastest(run, repeats)}
