"""MODELLED times of the kernels on a large GPU, from a software device. No GPU is timed.

A *runner* is a command that runs another on a software device with a timing model. It takes `--model`, `--fast` and
`--profile-json FILE`.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from hassop_gpu import Problem, solve
from hassop_gpu.backends.devices import Device
from hassop_gpu.formats.problem_files import write_problem

LAUNCH_US, COPY_US, COPIED_BYTES_PER_US = 48, 20, 12_000  # the model's, for Python and for the bus
DEVICE = Device(0, "modelled", (8, 9), 128, 24 << 30, 24 << 30)
PROFILED = 2  # iterations


class KernelTimes(NamedTuple):
    """Of one launch, in modelled microseconds."""

    ants: float
    merging: float
    upkeep: float  # the mean of its phases
    building: float  # likewise; 0 if the ants build no orders
    steps: int  # in an iteration
    balance: float  # the busiest warp's instructions over the mean
    registers: int


def profile(runner: str, folder: Path, *words: object) -> dict[str, Any]:
    """Of the command `hassop` with these words."""
    flags = ["--model", "--fast", "--profile-json", str(folder / "profile.json")]
    command = [sys.executable, "-m", "hassop_gpu", *map(str, words), "--backend=cuda"]
    subprocess.run([runner, *flags, *command], check=True, capture_output=True)
    return json.loads((folder / "profile.json").read_text())


def kernel(counts: dict[str, Any], word: str) -> dict[str, Any]:
    return next(each for each in counts["kernels"] if word in each["kernel"])


def kernel_times(runner: str, problem: Problem, ants: int) -> KernelTimes:
    """From two iterations on a half-finished order. The device's result must be the CPU's."""
    start = solve(problem, iterations=30, ants=1, beam=False, backend="cpu").order
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_problem(folder / "problem.json", problem)
        (folder / "start.json").write_text(json.dumps(start))
        files = folder / "problem.json", "--initial", folder / "start.json", "-o", folder / "result.json"
        counts = profile(runner, folder, "solve", *files, f"--ants={ants}", f"--iterations={PROFILED}", "--no-beam")
        result = json.loads((folder / "result.json").read_text())
    same = solve(problem, iterations=PROFILED, initial=start, beam=False, backend="cpu", ants=ants)
    if (result["order"], result["solutions"]) != (same.order, same.solutions):
        raise SystemExit(f"{problem.name}: the device's result differs from the CPU's")
    kernels = [kernel(counts, word) for word in ("ants", "merging", "upkeep")]
    turn, merge, upkeep = (each["modelled_us"] / each["launches"] for each in kernels)
    building = sum(each["modelled_us"] / each["launches"] for each in counts["kernels"] if "building" in each["kernel"])
    first = kernels[0]
    balance = first["longest_warps"] / first["launches"] / (first["warp_instructions"] / first["warps"])
    return KernelTimes(turn, merge, upkeep, building, same.solutions // PROFILED, balance, first["registers"])
