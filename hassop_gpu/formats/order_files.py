"""Orders in files: TSPLIB tours, result JSON, CSV, and plain lists of names."""

import csv
import json
import math
import re
from itertools import accumulate
from pathlib import Path
from typing import IO, Any

from ..arrays import Array
from ..errors import InputError
from ..model.problem import Problem, named_of
from ..result import FORMAT_VERSION, Result
from . import cells, json_problem
from .output import as_text, atomic, from_text
from .reader import TypedNames
from .source import blaming, decode, read_bytes

ENDINGS = (".tour", ".json", ".csv")


def write_order(path: Path, problem: Problem, result: Result) -> None:
    suffix, jobs = path.suffix.lower(), named_of(problem).route(result.order)
    # Excel reads a CSV file as UTF-8 only if it has a byte-order mark.
    marked = suffix == ".csv" and not all(str(name).isascii() for name in result.order)
    with atomic(path, "utf-8-sig" if marked else "utf-8") as file:
        if suffix == ".json":
            print(json.dumps(result.to_dict()), file=file)
        elif suffix == ".csv":
            _write_steps(file, problem, jobs)
        else:
            header = (
                f"NAME: {' '.join(result.name.split())}",
                "TYPE: TOUR",
                f"COMMENT: cost {result.cost}",
                f"DIMENSION: {len(jobs)}",
            )
            print(*header, "TOUR_SECTION", *(job + 1 for job in jobs), -1, "EOF", sep="\n", file=file)


def _write_steps(file: IO[str], problem: Problem, jobs: Array) -> None:
    """A round trip gets one more row, for the way back."""
    instance = named_of(problem).instance
    steps = [0, *(int(step) if instance.costs.whole else step for step in instance.steps(jobs).tolist())]
    running = list(accumulate(steps))
    running[-1] = running[-1] if instance.costs.whole else math.fsum(steps)
    writer = csv.writer(file)
    writer.writerow(["position", "name", "step_cost", "running_cost"])
    for position, (job, step, total) in enumerate(zip([*jobs, jobs[0]], steps, running, strict=False), 1):
        writer.writerow([position, as_text(problem.names[job]), step, total])


def read_order(path: Path, problem: Problem, encoding: str | None = None) -> list[Any]:
    """The names in the file's order. A tour's numbers are places in the problem's list of jobs, from 1."""
    typed = TypedNames(named_of(problem).names)
    with blaming(path):
        data = read_bytes(path)
        if data.startswith(b"PK\x03\x04"):
            listed = _from_table(cells.load(data, encoding), typed)
        elif tour := re.search(r"^\s*TOUR_SECTION\s*:?", text := decode(data, encoding), re.IGNORECASE | re.MULTILINE):
            return _from_tour(text[tour.end() :].split(), problem)
        elif path.suffix.lower() == ".json" or re.match(r'\s*(\{\s*"|\[\s*["\d])', text):
            listed = _from_json(json_problem.loads(text))
        else:
            lines = [line.strip() for line in text.split("\n") if line.strip()]
            listed = lines if all(map(typed.is_known, lines)) else _from_table(cells.from_text(text), typed)
        return [typed.find(name, f"place {place}") for place, name in enumerate(listed, 1)]


def _from_tour(tokens: list[str], problem: Problem) -> list[Any]:
    order = []
    for place, token in enumerate(tokens, 1):
        if token.upper() in ("-1", "EOF"):
            break
        if not re.fullmatch("[0-9]{1,9}", token) or not 1 <= int(token) <= len(problem):
            raise InputError(f"place {place} of the tour holds {token[:40]!r}, not a number from 1 to {len(problem)}")
        order.append(problem.names[int(token) - 1])
    return order


def _from_json(document: Any) -> list[Any]:
    if isinstance(document, dict):
        json_problem.check_version(document, FORMAT_VERSION)
        document = document.get("order")
    if not isinstance(document, list):
        raise InputError("a JSON order is a list of names, or an object with one under 'order'")
    return document


def _from_table(table: cells.Table, typed: TypedNames) -> list[str]:
    for at, row in enumerate(table.rows):
        headings = [cell.lower() for cell in row.cells]
        if "name" in headings and not all(map(typed.is_known, row.cells)):
            return [from_text(below[headings.index("name")]) for below in table.rows[at + 1 :]]
    names = [cell for row in table.rows for cell in row.cells if cell]
    while names and names[-1] in ("-1", "EOF") and not typed.is_known(names[-1]):
        names.pop()
    return names
