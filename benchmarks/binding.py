"""What times and loads cost where they hardly bind, on one thread: each problem with them, against the same without."""

import argparse
from typing import Any

import numpy as np
from common import gap, header, row

from hassop_gpu import Problem, solve


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    random = np.random.default_rng(parser.parse_args().seed)
    cases: list[tuple[str, Any, Any, float]] = [
        ("1,000 jobs, a random matrix", Problem, random.integers(1, 1000, (1000, 1000)), 10),
        ("5,000 jobs, a random matrix", Problem, random.integers(1, 1000, (5000, 5000)), 4),
        ("5,000 points", Problem.from_points, 1000 * random.random((5000, 2)), 4),
    ]
    header("Problem", "Seconds", "Without", "A window (0, 1e9)", "Ten jobs in the first half")
    for title, make, costs, seconds in cases:
        n = len(costs)
        urgent = dict.fromkeys(random.choice(n, 10, replace=False).tolist(), n // 2)
        extras: Any = {}, {"windows": {0: (0, 1e9)}}, {"due": urgent, "durations": 1, **_without_travel(make, n)}
        plain, *timed = (solve(make(costs, **more), time_limit=seconds, threads=1, backend="cpu") for more in extras)
        cells = [f"{gap(each.cost, plain.cost):+.1f}%{', proved' * each.optimal}" for each in timed]
        row([title, seconds, f"{plain.cost:,.0f}{', proved' * plain.optimal}", *cells])


def _without_travel(make: Any, n: int) -> dict[str, Any]:
    """So that a time is a place in the order."""
    return {"travel_times": np.zeros((n, n), np.int8)} if make is Problem else {"speed": 1e9}


if __name__ == "__main__":
    main()
