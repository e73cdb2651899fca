"""Writing a problem as JSON, or as a TSPLIB SOP file that other solvers read."""

import gzip
import io
import math
from pathlib import Path
from typing import IO

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.problem import Problem, instance_of, labels_of
from . import json_writer
from .output import MARK, atomic, without_controls
from .source import bare_name

LARGEST_SCALED = 1_000_000  # LKH multiplies costs by 100, and holds them in 32 bits
FORBIDDEN = 10_000_000


def write_problem(path: Path, problem: Problem) -> list[str]:
    """Returns notes on whatever the format could not hold as it is."""
    is_json = bare_name(path).suffix.lower() == ".json"
    if not is_json and (problem.ways or problem.directly_before or problem.together):
        raise InputError(
            f"cannot write {path}: a .sop file cannot hold ways, 'directly before' or 'together'; use .json"
        )
    if not is_json and (labels_of(problem).times or problem.initial_family is not None):
        raise InputError(
            f"cannot write {path}: a .sop file cannot hold time windows or loads, or an initial family; use .json"
        )
    matrix, notes = (None, []) if is_json else _sop_matrix(problem)
    with atomic(path, None) as raw:
        stream = gzip.GzipFile("", "wb", 6, raw, 0) if path.suffix.lower() == ".gz" else raw
        file = io.TextIOWrapper(stream, "utf-8", "backslashreplace", newline="")
        if matrix is None:
            file.write(json_writer.dumps(problem))
        else:
            _write_sop(file, problem.name, matrix, notes)
        file.detach()
        if stream is not raw:
            stream.close()
    return notes


def _write_sop(file: IO[str], name: str, matrix: Array, notes: list[str]) -> None:
    print(
        f"NAME: {without_controls('_'.join(name.split())) or 'problem'}",
        "TYPE: SOP",
        *(f"COMMENT: {note}" for note in (MARK, *notes)),
        sep="\n",
        file=file,
    )
    print(
        f"DIMENSION: {len(matrix)}",
        "EDGE_WEIGHT_TYPE: EXPLICIT",
        "EDGE_WEIGHT_FORMAT: FULL_MATRIX",
        sep="\n",
        file=file,
    )
    print(
        "EDGE_WEIGHT_SECTION",
        len(matrix),
        *(" ".join(map(str, row.tolist())) for row in matrix),
        "EOF",
        sep="\n",
        file=file,
    )


def _sop_matrix(problem: Problem) -> tuple[Array, list[str]]:
    """SOP wants whole costs from 0 up, closed rules, node 1 first and node n last."""
    costs, notes = _whole_costs(problem)
    instance = instance_of(problem)
    n = instance.n
    start = instance.start
    end = instance.end
    before = instance.rules.closure()
    if problem.round_trip and start is None and end is None:
        start = next(job for job in range(n) if not before[:, job].any())
        notes.append(f"The round trip is made to start at job {start + 1}.")
    if start is not None:
        before[start] = True
    if end is not None:
        before[:, end] = True
    np.fill_diagonal(before, False)

    wraps_to_start = problem.round_trip and start is not None
    head = int(not before[0, 1:].all() or (problem.round_trip and not wraps_to_start))
    tail = int(not before[:-1, -1].all() or wraps_to_start or n == 1)
    matrix = np.pad(costs, (head, tail))
    if wraps_to_start:
        matrix[head : head + n, -1] = costs[:, start]
    elif problem.round_trip:
        matrix[0, head : head + n] = costs[end]
    before = np.pad(before, (head, tail))
    before[0, 1:] = before[:-1, -1] = True
    matrix[before.T] = -1
    if head or tail:
        added = " and ".join(["node 1"] * head + [f"node {len(matrix)}"] * tail)
        notes.append(f"Added as ends: {added}. Job k, counted from 1, is node k{' + 1' * head}.")
    return matrix, notes


def _whole_costs(problem: Problem) -> tuple[Array, list[str]]:
    costs, notes, finite = problem.costs, [], np.isfinite(problem.costs)
    lowest, highest = costs[finite].min().item(), costs[finite].max().item()
    if lowest < 0:
        costs = costs - lowest if highest - lowest < 2**63 else costs - float(lowest)
        notes.append(f"{-lowest} is added to each cost between two jobs.")
    if not instance_of(problem).costs.whole or highest - lowest >= 2**63:
        factor = 10.0 ** math.floor(math.log10(LARGEST_SCALED / (highest - lowest)))
        costs = np.rint(costs * factor)
        notes.append(f"Costs are multiplied by {factor:g} and rounded.")
    whole = np.where(finite, costs, 0).astype(np.int64)
    if not finite.all():
        whole[~finite] = penalty = min(max(FORBIDDEN, 10 * int(whole.max())), 2**63 - 1)
        notes.append(f"A forbidden arc costs {penalty}.")
    np.fill_diagonal(whole, 0)
    return whole, notes
