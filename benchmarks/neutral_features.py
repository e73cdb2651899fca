"""What features cost when they change little or nothing, as ratios to the plain problem on the same points."""

import argparse
import resource
from typing import Any

import numpy as np
from common import header, row

from hassop_gpu import Problem, Result, solve


def warm_solve(problem: Problem, seconds: float, **options: Any) -> Result:
    """Solve on one thread, after a shorter run that loads the compiled code."""
    solve(problem, time_limit=seconds / 2, threads=1, backend="cpu", **options)
    return solve(problem, time_limit=seconds, threads=1, backend="cpu", **options)


def compare_features(n: int, seconds: float, random: np.random.Generator) -> None:
    points = 1000 * random.random((n, 2))
    plain = warm_solve(Problem.from_points(points), seconds)
    pairs = [plain.order[place : place + 2] for place in range(0, n - 1, 100)]
    features: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "None": ({}, {}),
        "An initial family": ({"families": ["red"] * n, "changeovers": 30, "initial_family": "red"}, {}),
        "A price of lateness of 1e-9": ({"due": 10 * n * random.random(n), "lateness": 1e-9}, {}),
        "Some of the plain order's pairs, as `directly_before`": ({"directly_before": pairs}, {}),
        "A tenth of the plain order frozen": ({}, {"initial": plain.order, "freeze": n // 10}),
    }
    header("Feature", "Cost over the plain problem's", "Gap to the bound")
    for name, (arguments, options) in features.items():
        result = warm_solve(Problem.from_points(points, **arguments), seconds, **options)
        row([name, f"{result.cost / plain.cost:.3f}", f"{result.gap:.1%}"])


def time_many_families(n: int, seconds: float, random: np.random.Generator) -> None:
    durations, due = random.integers(5, 40, n), random.integers(0, 30 * n, n)
    problem = Problem(families=np.arange(n), changeovers=30, durations=durations, due=due, lateness=1)
    result = warm_solve(problem, seconds)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    print(f"\n{n:,} families with lateness: {result.seconds / seconds:.2f} times the limit, in {megabytes} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=3000)
    parser.add_argument("--families", type=int, default=10_000)
    parser.add_argument("--time-limit", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    compare_features(arguments.points, arguments.time_limit, random)
    time_many_families(arguments.families, arguments.time_limit, random)


if __name__ == "__main__":
    main()
