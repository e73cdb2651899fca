"""Problems that have an order on time, on one thread: how soon one is found, and its cost beside the planted one's.

GENERATOR is a script that takes KIND N SEED FILE, writes a JSON problem, and prints the planted order as JSON.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from common import header, row

from hassop_gpu import SolveError, read, solve

CASES = ["families:300", "families:1000", "families:2000", "deadlines:500", "deadlines:1000", "deadlines:2000"]
CASES += ["parcels:5000", "startless:20", "startless:40", "startless:60"]


def outcome(generator: Path, case: str, seed: int, seconds: float) -> tuple[float, float] | None:
    """The cost over the planted one, and the seconds to the first order on time."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "planted.json")
        printed = subprocess.check_output([sys.executable, generator, *case.split(":"), str(seed), path])
        problem = read(path)
    try:
        result = solve(problem, time_limit=seconds, threads=1, backend="cpu")
    except SolveError:
        return None
    return result.cost / problem.check(json.loads(printed)), result.history[0].seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("generator", type=Path)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="KIND:N")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--time-limit", type=float, default=10)
    arguments = parser.parse_args()
    header("Kind", "Jobs", "On time", "No dearer", "Cost over the planted one", "Slowest first order")
    for case in arguments.cases:
        runs = [outcome(arguments.generator, case, seed, arguments.time_limit) for seed in arguments.seeds]
        ratios, seconds = ([run[k] for run in runs if run] for k in (0, 1))
        figures = [f"{min(ratios):.2f} to {max(ratios):.2f}", f"{max(seconds):.1f} s"] if ratios else ["", ""]
        row([*case.split(":"), f"{len(ratios)} of {len(runs)}", sum(ratio <= 1 for ratio in ratios), *figures])


if __name__ == "__main__":
    main()
