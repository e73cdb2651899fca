"""Reading and writing orders. A file's ending chooses what is written, and its content decides how it is read.

An order is read from a TSPLIB tour, a result in JSON, a table, or a plain list of names.
"""

import json
import re
from collections.abc import Callable, Iterable
from itertools import takewhile
from pathlib import Path
from typing import IO, Any

from ..errors import InputError
from ..model.assumptions import assuming
from ..model.costs import MAX_POINTS
from ..model.names import TypedNames
from ..model.problem import Problem, instance_of, labels_of, route_of
from ..model.tables.cells import Row, Table
from ..model.tables.header_search import find_header, without_titles
from ..model.tables.headings import parse_heading
from ..model.tables.numbers import NumberParser
from ..result import FORMAT_VERSION, Result
from . import csv_files, json_problem, plan_maps, plan_tables
from .output import atomic, escape_controls, unescape_formula
from .source import decode, errors_prefixed, read_bytes
from .workbooks import Workbook, is_workbook

ListedOrder = tuple[list[Any], list[Any] | None]  # These are the jobs, and their ways if the file has them.
MAP_ENDINGS = (".geojson", ".gpx")
MAX_LINES = 5 * MAX_POINTS
_TOUR_SECTION = re.compile(r"^[^\S\n]*TOUR_SECTION\s*:?", re.IGNORECASE | re.MULTILINE)
_JSON_BEGINNING = re.compile(r'\s*(\{\s*"|\[\s*["\d])')


def check_fits(path: Path, problem: Problem) -> None:
    """Raise InputError if the problem's plan cannot be written to this kind of file. Call it before solving."""
    with errors_prefixed(f"cannot write {path}"):
        if path.suffix.lower() in MAP_ENDINGS:
            plan_maps.degrees_of(problem)
        elif path.suffix.lower() == ".xlsx":
            plan_tables.check_fits_sheet(problem)


def write_order(path: Path, problem: Problem, result: Result) -> None:
    """Write a result in the format that the file's ending names, or else as a TSPLIB tour."""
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
                _write_tour(file, problem, result)


def _write_tour(file: IO[str], problem: Problem, result: Result) -> None:
    """Write a TSPLIB tour. Jobs count from 1, and so do each job's ways in an added WAY_SECTION."""
    instance = instance_of(problem)
    route = route_of(problem, result.order, result.ways)
    jobs = instance.jobs(route)
    lines = [
        f"NAME: {escape_controls(' '.join(result.name.split()))}",
        "TYPE: TOUR",
        f"COMMENT: cost {result.cost}{'' if result.feasible else ', not feasible'}",
        f"DIMENSION: {len(jobs)}",
        "TOUR_SECTION",
        *(jobs + 1).tolist(),
        -1,
    ]
    if labels_of(problem).modes:
        lines += ["WAY_SECTION", *(route - instance.route(jobs) + 1).tolist(), -1]
    print(*lines, "EOF", sep="\n", file=file)


def read_order(path: Path, problem: Problem, encoding: str | None = None, keeps_unknown: bool = False) -> ListedOrder:
    """Return the jobs' names in a file's order, and their ways if the file has those.

    A tour's numbers are places in the problem's list of jobs, from 1. A name that the problem lacks is an error, unless
    `keeps_unknown` is set and some other name is known.
    """
    labels = labels_of(problem)
    typed = TypedNames(labels.names)
    # Hidden rows and notes raise no doubts here, since an order is checked against its problem anyway.
    with errors_prefixed(path), assuming(("all-rows", "notes")):
        data = read_bytes(path)
        if is_workbook(data):
            names, ways = _from_table(Workbook(data, str(path)).sheet(), typed)
        else:
            text = decode(data, encoding)
            if text.count("\n") > MAX_LINES:
                raise InputError(f"the file has more than the limit of {MAX_LINES:,} lines")
            tour = _TOUR_SECTION.search(text)
            if tour:
                return _from_tour(text[tour.end() :].upper().split(), problem)
            names, ways = _from_text(text, path, typed)
        if labels.modes and isinstance(ways, list):
            ways = _with_spaces(ways, labels.modes.labels)
        names = _with_spaces(names, typed.all)
        if keeps_unknown and any(map(typed.is_known, names)):
            return [typed.find(name, "the order") if typed.is_known(name) else name for name in names], ways
        return [typed.find(name, f"place {place}") for place, name in enumerate(names, 1)], ways


def read_initial(path: Path, problem: Problem, encoding: str | None) -> list[Any]:
    """Return the names in an earlier plan, which may have jobs that are gone."""
    return read_order(path, problem, encoding, keeps_unknown=True)[0]


def _section_numbers(tokens: list[str], largest: Callable[[int], int], what: str) -> list[int]:
    """Return the numbers of a tour's section, counted from 0. `largest` gives the limit at each place."""
    numbers = []
    for place, token in enumerate(takewhile(lambda token: token not in ("-1", "EOF"), tokens)):
        if not re.fullmatch("[0-9]{1,9}", token) or not 1 <= int(token) <= largest(place):
            raise InputError(
                f"place {place + 1} of the {what} holds {token[:40]!r}, not a number from 1 to {largest(place)}"
            )
        numbers.append(int(token) - 1)
    return numbers


def _from_tour(tokens: list[str], problem: Problem) -> ListedOrder:
    """Return the order in the words that follow TOUR_SECTION."""
    instance = instance_of(problem)
    labels = labels_of(problem)
    jobs = _section_numbers(tokens, lambda place: instance.n, "tour")
    order = [labels.names.all[job] for job in jobs]
    if "WAY_SECTION" not in tokens:
        return order, None
    if labels.modes is None:
        raise InputError("the order has ways, but the problem has none")
    modes = [instance.modes(job) for job in jobs]
    way_tokens = tokens[tokens.index("WAY_SECTION") + 1 :][: len(jobs)]
    choices = _section_numbers(way_tokens, lambda place: len(modes[place]), "ways")
    return order, [labels.modes.labels[modes[place][choice]] for place, choice in enumerate(choices)]


def _from_text(text: str, path: Path, typed: TypedNames) -> ListedOrder:
    """Return the order in JSON, in a list with one name on each line, or else in a table."""
    if path.suffix.lower() == ".json" or _JSON_BEGINNING.match(text):
        return _from_json(json_problem.loads(text))
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    if all(map(typed.is_known, lines)):
        return lines, None
    return _from_table(csv_files.from_text(text, str(path)), typed)


def _from_json(document: Any) -> ListedOrder:
    order = document
    ways = None
    if isinstance(document, dict):
        json_problem.check_version(document, FORMAT_VERSION)
        order = document.get("order")
        ways = document.get("ways")
    if not isinstance(order, list):
        raise InputError("a JSON order is a list of names, or an object with one under 'order'")
    return order, ways


def _from_table(table: Table, typed: TypedNames) -> ListedOrder:
    """Return the order in a table. One without a header is read cell by cell, as a list of names."""

    def is_header(row: Row) -> bool:
        return not all(map(typed.is_known, row.filled)) and any(_heads_jobs(cell, typed) for cell in row.cells)

    def is_header_with_name(row: Row) -> bool:
        return is_header(row) and "name" in map(str.lower, row.cells)

    header_row = find_header(table, is_header_with_name, is_header)
    if header_row is not None:
        return _from_columns(without_titles(table, header_row, typed.is_known), typed)
    names = [cell for row in table.rows for cell in row.filled]
    while names and names[-1] in ("-1", "EOF") and not typed.is_known(names[-1]):
        names.pop()
    return names, None


def _from_columns(table: Table, typed: TypedNames) -> ListedOrder:
    """Return the order in a table whose first row is its header.

    The jobs are in the column "name", or else in the column of identifiers that has the most known names. A column
    "position" overrules the order of the rows.
    """
    headings = [cell.lower() for cell in table.rows[0].cells]
    rows = table.rows[1:]
    if "position" in headings:
        rows = _by_position(table, rows, headings.index("position"))
    if "name" in headings:
        job_column = headings.index("name")
    else:
        candidates = [column for column, cell in enumerate(headings) if _heads_jobs(cell, typed)]
        job_column = max(candidates, key=lambda column: sum(typed.is_known(row[column]) for row in rows))

    def cells_of(column: int) -> list[str]:
        # A workbook needs no apostrophe to mark text, so one in a known name belongs to that name.
        cells = (row[column] for row in rows)
        return [cell if table.sheet and typed.is_known(cell) else unescape_formula(cell) for cell in cells]

    ways = cells_of(headings.index("way")) if "way" in headings else None
    return cells_of(job_column), ways


def _heads_jobs(cell: str, typed: TypedNames) -> bool:
    """Return whether a cell is a heading for the jobs' names, as "job" and "stop id" are, but "job 7" is not."""
    if cell.lower() == "name":
        return True
    parsed = parse_heading(cell)
    return bool(parsed.is_identifier and not (parsed.core or re.search(r"\d", cell) or typed.is_known(cell)))


def _with_spaces(listed: list[Any], names: Iterable[Any]) -> list[Any]:
    """Give names back the spaces around them, which are stripped when a table's cells are read."""
    texts = {name for name in names if isinstance(name, str)}
    by_stripped = {name.strip(csv_files.BLANKS + "\r"): name for name in texts}
    return [by_stripped.get(name, name) if isinstance(name, str) and name not in texts else name for name in listed]


def _by_position(table: Table, rows: list[Row], column: int) -> list[Row]:
    """Return the rows sorted by the numbers in a column, which must all differ."""
    read_number = NumberParser(table, ((row, column) for row in rows))
    by_position: dict[float, Row] = {}
    for row in rows:
        other = by_position.setdefault(read_number(row, column), row)
        if other is not row:
            raise InputError(f"rows {other.line} and {row.line} both have the position {row[column]}")
    return [by_position[position] for position in sorted(by_position)]
