"""Orders in files: TSPLIB tours, result JSON, tables, and plain lists of names."""

import json
import re
from collections.abc import Callable, Iterable
from itertools import takewhile
from pathlib import Path
from typing import IO, Any

from ..arrays import Array
from ..errors import InputError
from ..model.assumptions import assuming
from ..model.costs import MAX_POINTS
from ..model.names import TypedNames
from ..model.problem import Problem, instance_of, labels_of, route_of
from ..model.tables.cells import Row, Table
from ..model.tables.header_search import find_header, without_titles
from ..model.tables.headings import heading
from ..model.tables.numbers import Numbers
from ..result import FORMAT_VERSION, Result
from . import csv_files, json_problem, plan_maps, plan_tables
from .output import atomic, from_text, without_controls
from .source import blaming, decode, read_bytes
from .workbooks import Workbook, is_workbook

Listed = tuple[list[Any], list[Any] | None]  # jobs, and their ways if the file has them
MAPS = (".geojson", ".gpx")


def check_fits(path: Path, problem: Problem) -> None:
    """Before the time is spent."""
    with blaming(f"cannot write {path}"):
        if path.suffix.lower() in MAPS:
            plan_maps.degrees_of(problem)
        elif path.suffix.lower() == ".xlsx":
            plan_tables.check_fits_sheet(problem)


def write_order(path: Path, problem: Problem, result: Result) -> None:
    match path.suffix.lower():
        case ".csv":
            plan_tables.write_csv(path, result)
        case ".xlsx":
            plan_tables.write_workbook(path, result)
        case ".geojson":
            plan_maps.write_geojson(path, problem, result)
        case ".gpx":
            plan_maps.write_gpx(path, problem, result)
        case ".json":
            with atomic(path) as file:
                print(json.dumps(result.to_dict()), file=file)
        case _:
            with atomic(path) as file:
                _write_tour(file, problem, route_of(problem, result.order, result.ways), result)


def _write_tour(file: IO[str], problem: Problem, route: Array, result: Result) -> None:
    known = labels_of(problem)
    jobs, name = instance_of(problem).jobs(route), without_controls(" ".join(result.name.split()))
    print(
        f"NAME: {name}",
        "TYPE: TOUR",
        f"COMMENT: cost {result.cost}{'' if result.feasible else ', not feasible'}",
        f"DIMENSION: {len(jobs)}",
        sep="\n",
        file=file,
    )
    print("TOUR_SECTION", *(jobs + 1).tolist(), -1, sep="\n", file=file)
    if known.modes:
        print("WAY_SECTION", *(route - instance_of(problem).route(jobs) + 1).tolist(), -1, sep="\n", file=file)
    print("EOF", file=file)


def read_order(path: Path, problem: Problem, encoding: str | None = None, keeps_unknown: bool = False) -> Listed:
    """The names in the file's order. A tour's numbers are places in the problem's list of jobs, from 1."""
    known = labels_of(problem)
    typed = TypedNames(known.names)
    with blaming(path), assuming(("all-rows", "notes")):  # an order is checked against its problem anyway
        data = read_bytes(path)
        if is_workbook(data):
            listed, ways = _from_table(Workbook(data, str(path)).sheet(), typed)
        elif (text := decode(data, encoding)).count("\n") > 5 * MAX_POINTS:
            raise InputError(f"the file has more than the limit of {5 * MAX_POINTS:,} lines")
        elif tour := re.search(r"^[^\S\n]*TOUR_SECTION\s*:?", text, re.IGNORECASE | re.MULTILINE):
            return _from_tour(text[tour.end() :].upper().split(), problem)
        elif path.suffix.lower() == ".json" or re.match(r'\s*(\{\s*"|\[\s*["\d])', text):
            listed, ways = _from_json(json_problem.loads(text))
        else:
            listed, ways = [line.strip() for line in text.split("\n") if line.strip()], None
            if not all(map(typed.is_known, listed)):
                listed, ways = _from_table(csv_files.from_text(text, str(path)), typed)
        if known.modes and isinstance(ways, list):
            ways = _with_spaces(ways, known.modes.labels)
        listed = _with_spaces(listed, typed.all)
        if keeps_unknown and any(map(typed.is_known, listed)):
            return [typed.find(name, "the order") if typed.is_known(name) else name for name in listed], ways
        return [typed.find(name, f"place {place}") for place, name in enumerate(listed, 1)], ways


def read_initial(path: Path, problem: Problem, encoding: str | None) -> list[Any]:
    """An earlier plan, which may have jobs that are gone."""
    return read_order(path, problem, encoding, keeps_unknown=True)[0]


def _numbers(tokens: list[str], largest: Callable[[int], int], what: str) -> list[int]:
    """From 0, up to the section's end."""
    numbers = []
    for place, token in enumerate(takewhile(lambda token: token not in ("-1", "EOF"), tokens)):
        if not re.fullmatch("[0-9]{1,9}", token) or not 1 <= int(token) <= largest(place):
            raise InputError(
                f"place {place + 1} of the {what} holds {token[:40]!r}, not a number from 1 to {largest(place)}"
            )
        numbers.append(int(token) - 1)
    return numbers


def _from_tour(tokens: list[str], problem: Problem) -> Listed:
    known = labels_of(problem)
    jobs = _numbers(tokens, lambda place: instance_of(problem).n, "tour")
    order = [known.names.all[job] for job in jobs]
    if "WAY_SECTION" not in tokens:
        return order, None
    if known.modes is None:
        raise InputError("the order has ways, but the problem has none")
    ways = [instance_of(problem).modes(job) for job in jobs]
    chosen = _numbers(tokens[tokens.index("WAY_SECTION") + 1 :][: len(jobs)], lambda place: len(ways[place]), "ways")
    return order, [known.modes.labels[own[k]] for own, k in zip(ways, chosen, strict=False)]


def _from_json(document: Any) -> Listed:
    ways = None
    if isinstance(document, dict):
        json_problem.check_version(document, FORMAT_VERSION)
        document, ways = document.get("order"), document.get("ways")
    if not isinstance(document, list):
        raise InputError("a JSON order is a list of names, or an object with one under 'order'")
    return document, ways


def _from_table(table: Table, typed: TypedNames) -> Listed:
    def is_header(row: Row) -> bool:
        return not all(map(typed.is_known, row.filled)) and any(_names_jobs(cell, typed) for cell in row.cells)

    tests = (lambda row: is_header(row) and "name" in map(str.lower, row.cells)), is_header
    if (at := find_header(table, *tests)) is not None:
        table = without_titles(table, at, typed.is_known)
        headings, rows = [cell.lower() for cell in table.rows[0].cells], table.rows[1:]
        rows = _by_position(table, rows, headings.index("position")) if "position" in headings else rows
        columns = [k for k, cell in enumerate(headings) if cell == "name" or _names_jobs(cell, typed)]
        column = (
            headings.index("name")
            if "name" in headings
            else max(columns, key=lambda k: sum(typed.is_known(row[k]) for row in rows))
        )

        def cells(column: int) -> list[str]:
            """A workbook needs no apostrophe to mark text."""
            return [
                row[column] if table.sheet and typed.is_known(row[column]) else from_text(row[column]) for row in rows
            ]

        return cells(column), cells(headings.index("way")) if "way" in headings else None
    names = [cell for row in table.rows for cell in row.filled]
    while names and names[-1] in ("-1", "EOF") and not typed.is_known(names[-1]):
        names.pop()
    return names, None


def _names_jobs(cell: str, typed: TypedNames) -> bool:
    """As "job" and "stop id" do, unlike "job 7"."""
    is_plain = heading(cell).is_identifier and not (
        heading(cell).core or re.search(r"\d", cell) or typed.is_known(cell)
    )
    return is_plain or cell.lower() == "name"


def _with_spaces(listed: list[Any], names: Iterable[Any]) -> list[Any]:
    """A table's cells are read without the spaces around them, which a name may have."""
    texts = {name for name in names if isinstance(name, str)}
    spaced = {bare: name for name in texts if (bare := name.strip(csv_files.BLANKS + "\r")) not in texts}
    return [spaced.get(each, each) if isinstance(each, str) else each for each in listed]


def _by_position(table: Table, rows: list[Row], column: int) -> list[Row]:
    number, placed = Numbers(table, ((row, column) for row in rows)), dict[float, Row]()
    for row in rows:
        if (other := placed.setdefault(number(row, column), row)) is not row:
            raise InputError(f"rows {other.line} and {row.line} both have the position {row[column]}")
    return [placed[position] for position in sorted(placed)]
