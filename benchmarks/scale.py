"""Set-up, memory and an ant's step from 1,000 to 10,000 jobs; reading a large file; threads; start-up."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import header, row, warm_up

from hassop_gpu import Problem, read, solve
from hassop_gpu.formats.problem_files import write_problem
from hassop_gpu.generate import generate


def measure(kind: str, n: int, seconds: float) -> list[float]:
    """In a process of its own, for the sake of the peak memory."""
    warm_up()
    source = generate(kind, n, 1, density=1)
    costs, rules, start = source.costs, source._rules, source._start
    held = int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    began = time.perf_counter()
    problem = Problem(costs, rules, start=start)
    made = time.perf_counter() - began
    solve(problem, iterations=1, beam=False, time_limit=0.5, backend="cpu")  # compiles for this type of costs
    result = solve(problem, time_limit=seconds, beam=False, threads=1, backend="cpu")
    peak = next(
        int(line.split()[1]) << 10 for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line
    )
    set_up = result.history[1].seconds
    step = (result.seconds - set_up) / result.solutions
    return [made + result.history[0].seconds, set_up, (peak - held) / 1e6, step * 1e6, result.seconds - seconds]


def sizes() -> None:
    header("Instance", "First order, s", "Set-up, s", "Memory beyond the input, MB", "Step, µs", "Past the limit, s")
    for kind in ("random", "delivery"):
        for n, seconds in ((1000, 3), (10_000, 30)):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                figures = pool.submit(measure, kind, n, seconds).result()
            row([f"{kind}, {n:,} jobs, {seconds} s", *(f"{figure:,.2f}" for figure in figures)])


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.sop"
        write_problem(path, generate("random", 5000, 1, density=0.1))
        began = time.perf_counter()
        read(path)
        print(f"Reading 5,000 jobs ({path.stat().st_size / 1e6:.0f} MB): {time.perf_counter() - began:.2f} s")


def threads() -> None:
    header("Two threads against one", "100 jobs", "1,000 jobs")
    for preset, jobs in (("paper", (100, 1000)), ("default", (100, 1000))):
        warm_up(preset=preset)
        ratios = []
        for problem in (generate("random", n, 1, density=4) for n in jobs):
            runs = [
                [solve(problem, time_limit=3, preset=preset, beam=False, threads=t, backend="cpu") for t in (1, 2)]
                for _ in range(5)
            ]
            ratios.append(np.median([two.solutions / one.solutions for one, two in runs]))
        row([preset, *(f"{ratio:.2f}" for ratio in ratios)])


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tiny.sop"
        write_problem(path, generate("random", 12, 1))
        for title, words in (
            ("first solve", ["solve", path]),
            ("later solve", ["solve", path]),
            ("--help", ["--help"]),
        ):
            began = time.perf_counter()
            command = [sys.executable, "-m", "hassop_gpu", *map(str, words)]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": folder}, capture_output=True, check=True)
            print(f"{title}: {time.perf_counter() - began:.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sizes, reading, threads, start_up)}
    for name in sys.argv[1:] or parts:
        parts[name]()
