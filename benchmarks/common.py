"""What the benchmarks share: finding instances and their best-known costs, and printing Markdown tables."""

import argparse
import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from hassop_gpu import Problem, read, solve
from hassop_gpu.backends.cpu import CpuBackend
from hassop_gpu.generate import generate
from hassop_gpu.runtime.clock import Clock

ENDINGS = (".sop", ".tsp", ".gz", ".json")


def instance_parser(description: str | None, seconds: float, seeds: int, threads: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("paths", nargs="+", type=Path, help="files, folders, or KIND:JOBS[:SEED] such as random4:800")
    parser.add_argument("--best", type=Path, help="a CSV file with the columns instance and best_known")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="of instances' names")
    parser.add_argument("--max-nodes", type=int, default=10**9)
    parser.add_argument("--time-limit", type=float, default=seconds)
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--threads", type=int, default=threads)
    return parser


def instances(arguments: argparse.Namespace) -> Iterator[tuple[Path, Problem]]:
    for given in arguments.paths:
        for path in sorted(path for path in given.iterdir() if path.suffix in ENDINGS) if given.is_dir() else [given]:
            if any(Path(name_of(path)).match(pattern) for pattern in arguments.only):
                problem = load(path)
                if len(problem) <= arguments.max_nodes:
                    yield path, problem


def load(path: Path) -> Problem:
    """A .tsp file with a table of rules beside it is a delivery round from node 1."""
    if found := re.fullmatch(r"([a-z]+)([\d.]*):(\d+)(?::(\d+))?", str(path)):
        return generate(found[1], int(found[3]), int(found[4] or 1), float(found[2] or 15))
    rules = path.with_suffix(".csv")
    return read(path, before=rules, start=1) if path.suffix == ".tsp" and rules.exists() else read(path)


def name_of(path: Path) -> str:
    return re.sub(r"(\.(sop|tsp|tw|json))?(\.gz)?$", "", path.name)


def best_known(path: Path | None, column: str = "best_known") -> dict[str, float]:
    if path is None:
        return {}
    with path.open(newline="") as file:
        return {row["instance"]: float(row[column]) for row in csv.DictReader(file) if row[column]}


@contextmanager
def watching_rounds() -> Iterator[list[tuple[float, float]]]:
    """When the calling thread began each of its spells with the ants on the CPU, and when it ended it."""
    clock, spells, collect = Clock(), list[tuple[float, float]](), CpuBackend.collect

    def timed(backend: CpuBackend, is_overdue: Any) -> Any:
        began, reports = clock.seconds(), collect(backend, is_overdue)
        spells.append((began, clock.seconds()))
        return reports

    with patch.object(CpuBackend, "collect", timed):
        yield spells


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
