"""Large instances on one thread: the first step, the cost, the time of a step and the memory.

An instance is a file, or `KIND:N` for a generated one; `reversible:N` and `fixed:N` are the same random cuts with free
and with fixed directions. Each runs in a process of its own, for `--seconds-per-job` unless `--time-limit` is given.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from common import header, load, row, warm_up, watching_rounds

from hassop_gpu import Problem, solve
from hassop_gpu.model.problem import named_of


def cuts(n: int, reversible: bool) -> Problem:
    """About as long as the distance between neighbours."""
    random = np.random.default_rng(1)
    points = random.random((n, 2)) * 100 * n**0.5
    return Problem.from_points(points, points + random.normal(0, 100, (n, 2)), start=0, reversible=reversible)


def peak_megabytes() -> float:
    """Linux only."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def measure(source: str, seconds: float | None, per_job: float) -> list[str]:
    kind, _, size = source.partition(":")
    held = 0.0
    if kind in ("reversible", "fixed"):
        problem = cuts(int(size), kind == "reversible")
    else:
        problem = load(Path(source))
    if size and kind in ("random", "changeover"):  # as a user has it: their own array, and then the problem
        rules: Any
        own, rules = np.array(problem.costs), named_of(problem).instance.rules
        names, held = problem.names, own.nbytes / 2**20
        del problem
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        problem = Problem(own, rules, names)
    warm_up()
    with watching_rounds() as spells:
        result = solve(problem, time_limit=seconds or per_job * len(problem), threads=1, seed=1, backend="cpu")
    limit, in_ants = seconds or per_job * len(problem), sum(end - start for start, end in spells)
    cost = f"{result.cost:,.0f}"
    if kind == "fixed":
        cost += f"; {cuts(len(problem), True).check(result.order):,.0f} with its best directions"
    return [
        f"{problem.name or source}, {limit:g} s", f"{spells[0][0]:.2f}", cost, f"{result.cost / len(problem):.2f}",
        f"{1e6 * in_ants / result.solutions:.1f}", f"{peak_megabytes() - held:,.0f}", f"{result.seconds - limit:.2f}",
    ]  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="+")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--seconds-per-job", type=float, default=0.001)
    arguments = parser.parse_args()
    header("Instance", "First step, s", "Cost", "For each job", "Step, µs", "Peak MB", "Past the limit, s")
    for source in arguments.sources:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            row(pool.submit(measure, source, arguments.time_limit, arguments.seconds_per_job).result())


if __name__ == "__main__":
    main()
