"""What the benchmarks share: finding instances and their best-known costs, and printing Markdown tables."""

import argparse
import csv
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from hassop_gpu import Problem, read, solve


def instance_parser(description: str | None, seconds: float, seeds: int, threads: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("paths", nargs="+", type=Path, help=".sop files, or folders of them")
    parser.add_argument("--best", type=Path, help="a CSV file with the columns instance and best_known")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="of instances' names")
    parser.add_argument("--max-nodes", type=int, default=10**9)
    parser.add_argument("--time-limit", type=float, default=seconds)
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--threads", type=int, default=threads)
    return parser


def instances(arguments: argparse.Namespace) -> Iterator[tuple[Path, Problem]]:
    for given in arguments.paths:
        for path in sorted(given.glob("*.sop")) if given.is_dir() else [given]:
            if any(Path(path.stem).match(pattern) for pattern in arguments.only):
                problem = read(path)
                if len(problem) <= arguments.max_nodes:
                    yield path, problem


def best_known(path: Path | None) -> dict[str, int]:
    if path is None:
        return {}
    with path.open(newline="") as file:
        return {row["instance"]: int(row["best_known"]) for row in csv.DictReader(file) if row["best_known"]}


def gap(cost: float, best: float) -> float:
    return 100 * (cost - best) / best


def warm_up(**options: Any) -> None:
    """Load the compiled code, so that the first instance does not pay for it."""
    costs = [[(7 * a * a + 13 * b * b + a * b) % 31 for b in range(30)] for a in range(30)]
    solve(Problem(costs, before=[(2, 1)]), iterations=2, **{"backend": "cpu", **options})


def header(*titles: str) -> None:
    row(titles)
    row(["---", *["--:"] * (len(titles) - 1)])


def row(cells: Iterable[Any]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
