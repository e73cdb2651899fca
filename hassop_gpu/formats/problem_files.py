"""The writer of problem files: JSON, which holds everything, and TSPLIB's SOP format, which other solvers read.

A SOP file is more restricted than a Problem. Its costs are whole numbers from 0 up, its rules are transitively closed
and written as -1 in the matrix, and its path runs from node 1 to node n. Each change that this requires is described in
a note, which is both returned and written into the file.
"""

import gzip
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.problem import Problem, instance_of, labels_of
from . import json_writer
from .output import WRITER_MARK, atomic, escape_controls
from .source import name_without_gz

MAX_SCALED_COST = 1_000_000  # LKH multiplies costs by 100, and holds them in 32 bits.
FORBIDDEN_ARC_COST = 10_000_000  # A forbidden arc is written with at least this cost.
MAX_INT64 = 2**63 - 1


def write_problem(path: Path, problem: Problem) -> list[str]:
    """Write a problem in the format that the path's ending names. Return notes on what had to be changed."""
    if name_without_gz(path).suffix.lower() == ".json":
        with _open_text(path) as file:
            file.write(json_writer.dumps(problem))
        return []
    if problem.ways or problem.directly_before or problem.together:
        raise InputError(
            f"cannot write {path}: a .sop file cannot hold ways, 'directly before' or 'together'; use .json"
        )
    if labels_of(problem).times or problem.initial_family is not None:
        raise InputError(
            f"cannot write {path}: a .sop file cannot hold time windows or loads, or an initial family; use .json"
        )
    notes: list[str] = []
    matrix = _sop_matrix(problem, notes)
    with _open_text(path) as file:
        _write_sop(file, problem.name, matrix, notes)
    return notes


@contextmanager
def _open_text(path: Path) -> Iterator[IO[str]]:
    """Open a text file that replaces the path atomically, and that is gzipped if the path ends in `.gz`."""
    with atomic(path, None) as raw:
        stream: IO[bytes] | gzip.GzipFile = raw
        if path.suffix.lower() == ".gz":
            # With no name and no time in the gzip header, the same problem always gives the same bytes.
            stream = gzip.GzipFile(filename="", mode="wb", compresslevel=6, fileobj=raw, mtime=0)
        file = io.TextIOWrapper(stream, "utf-8", "backslashreplace", newline="")
        yield file
        file.detach()  # This flushes the text, but leaves `raw` open for `atomic`.
        if stream is not raw:
            stream.close()


def _write_sop(file: IO[str], name: str, matrix: Array, notes: list[str]) -> None:
    name = escape_controls("_".join(name.split())) or "problem"
    header = [
        f"NAME: {name}",
        "TYPE: SOP",
        *(f"COMMENT: {note}" for note in (WRITER_MARK, *notes)),
        f"DIMENSION: {len(matrix)}",
        "EDGE_WEIGHT_TYPE: EXPLICIT",
        "EDGE_WEIGHT_FORMAT: FULL_MATRIX",
        "EDGE_WEIGHT_SECTION",
        str(len(matrix)),
    ]
    print("\n".join(header), file=file)
    for row in matrix:
        print(" ".join(map(str, row.tolist())), file=file)
    print("EOF", file=file)


def _sop_matrix(problem: Problem, notes: list[str]) -> Array:
    """Return the matrix of the SOP file, and append to the notes.

    A node is added in front unless the first job precedes all others, and likewise at the end. A round trip becomes a
    path to an added copy of its start, or, if only its end is fixed, a path from an added copy of its end.
    """
    costs = _whole_costs(problem, notes)
    n = len(costs)
    before, start = _rules_with_ends(problem, notes)
    ends_at_copy = problem.round_trip and start is not None
    starts_at_copy = problem.round_trip and start is None
    adds_first = starts_at_copy or not before[0, 1:].all()
    adds_last = ends_at_copy or not before[:-1, -1].all() or n == 1

    padding = (int(adds_first), int(adds_last))
    jobs = slice(padding[0], padding[0] + n)
    matrix = np.pad(costs, padding)
    if ends_at_copy:
        matrix[jobs, -1] = costs[:, start]
    if starts_at_copy:
        matrix[0, jobs] = costs[instance_of(problem).end]
    before = np.pad(before, padding)
    before[0, 1:] = True
    before[:-1, -1] = True
    matrix[before.T] = -1

    added = []
    if adds_first:
        added.append("node 1")
    if adds_last:
        added.append(f"node {len(matrix)}")
    if added:
        node = "k + 1" if adds_first else "k"
        notes.append(f"Added as ends: {' and '.join(added)}. Job k, counted from 1, is node {node}.")
    return matrix


def _rules_with_ends(problem: Problem, notes: list[str]) -> tuple[Array, int | None]:
    """Return a matrix that is true at [a, b] if the rules or the fixed ends put a before b, and the start job.

    A round trip with no fixed end is given a start: the first job that has no predecessor.
    """
    instance = instance_of(problem)
    before = instance.rules.closure()
    start = instance.start
    if problem.round_trip and start is None and instance.end is None:
        start = next(job for job in range(instance.n) if not before[:, job].any())
        notes.append(f"The round trip is made to start at job {start + 1}.")
    if start is not None:
        before[start] = True
    if instance.end is not None:
        before[:, instance.end] = True
    np.fill_diagonal(before, False)
    return before, start


def _whole_costs(problem: Problem, notes: list[str]) -> Array:
    """Return the costs as 64-bit integers from 0 up, shifted and scaled where needed, and append to the notes."""
    costs = problem.costs
    is_allowed = np.isfinite(costs)
    lowest = costs[is_allowed].min().item()
    highest = costs[is_allowed].max().item()
    fits_int64 = highest - lowest <= MAX_INT64
    if lowest < 0:
        costs = costs - (lowest if fits_int64 else float(lowest))
        notes.append(f"{-lowest} is added to each cost between two jobs.")
    if not instance_of(problem).costs.whole or not fits_int64:
        factor = 10.0 ** math.floor(math.log10(MAX_SCALED_COST / (highest - lowest)))
        costs = np.rint(costs * factor)
        notes.append(f"Costs are multiplied by {factor:g} and rounded.")
    whole = np.where(is_allowed, costs, 0).astype(np.int64)
    if not is_allowed.all():
        penalty = min(max(FORBIDDEN_ARC_COST, 10 * int(whole.max())), MAX_INT64)
        whole[~is_allowed] = penalty
        notes.append(f"A forbidden arc costs {penalty}.")
    np.fill_diagonal(whole, 0)
    return whole
