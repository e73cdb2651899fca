"""Public instances and their best-known costs.

An instance is named by its path in the folder of instances, without the ending, as in `tsplib/ESC07`.
docs/benchmarks.md says where each set comes from. `best_known.csv` has the lowest costs that other solvers have found.
"""

import csv
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

from hassop_gpu import Problem, read

from .workers import BenchmarkError

ENDINGS = (".sop", ".tsp", ".tw", ".json", ".csv", "")
ROUTE_CAPACITY = 1000
ROUNDING = 0.01  # Some best-known costs were published with two decimals.
HARD_INSTANCES = [
    "soplib/R.200.100.1",
    "soplib/R.300.1000.15",
    "soplib/R.400.1000.1",
    "soplib/R.500.100.15",
    "soplib/R.700.1000.1",
    "soplib/R.700.1000.15",
    "soplib/R.700.1000.30",
    "tsplib/kro124p.3",
    "tsplib/prob.100",
    "tsplib/rbg341a",
    "tsplib/rbg378a",
    "compilers/typeset.10192.123",
]


@cache
def best_known() -> dict[str, float]:
    with Path(__file__).with_name("best_known.csv").open(encoding="utf-8", newline="") as file:
        return {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}


def is_public(instance: str) -> bool:
    return instance in best_known()


def public_instances(pattern: str) -> list[str]:
    """Return the names that match a shell pattern."""
    return [instance for instance in best_known() if fnmatchcase(instance, pattern)]


def find_file(folder: Path | None, instance: str) -> Path:
    """Return the instance's file, which may be compressed."""
    if folder is None:
        raise BenchmarkError(f"{instance} is a public instance: add --instances FOLDER, as docs/benchmarks.md explains")
    for ending in ENDINGS:
        for path in (folder / f"{instance}{ending}", folder / f"{instance}{ending}.gz"):
            if path.is_file():
                return path
    raise BenchmarkError(f"{folder} has no file for {instance}")


def read_public(folder: Path | None, instance: str) -> Problem:
    path = find_file(folder, instance)
    if instance.startswith("delivery/"):
        return read(path, before=path.with_name(f"{Path(instance).name}.csv"), start=1)
    if instance.startswith("windows/routes/"):
        return read(path, windows=True, capacity=ROUTE_CAPACITY, start="0", round_trip=True)
    return read(path)
