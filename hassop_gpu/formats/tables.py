"""Problems in tables: a matrix, a list of points, or a list of arcs. And rules, in two columns."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.costs import check_points, check_size
from .cells import Row, Table, is_dash, is_numeric
from .draft import Draft

_SYNONYMS = {
    "name": "name id job stop label node",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "exit_x": "exitx",
    "exit_y": "exity",
    "exit_lat": "exitlat exitlatitude",
    "exit_lon": "exitlon exitlng exitlongitude",
    "from": "from source origin",
    "to": "to target destination",
    "cost": "cost weight distance time duration",
}
_KEYWORDS = {spelling: key for key, spellings in _SYNONYMS.items() for spelling in spellings.split()}
_EARLIER = {"before", "first", "earlier", "predecessor", "pred", "from", "a", "pickup", "prerequisite"}
_LATER = {"after", "second", "then", "later", "successor", "succ", "to", "b", "delivery", "next"}
TITLE_ROWS = 20


def _word(cell: str) -> str:
    """A heading without its case, spacing or (unit)."""
    return re.sub(r"\(.*\)|\[.*\]|[\s_#-]", "", cell).lower()


def parse(table: Table) -> Draft:
    if not table.rows:
        raise InputError("the table is empty")
    for at, row in enumerate(table.rows[:TITLE_ROWS]):
        words = [_word(cell) for cell in row.cells]
        keys = [_KEYWORDS.get(word, word) for word in words]
        body = table.rows[at + 1 :]
        is_arcs, is_points = {"from", "to", "cost"} <= set(keys), {"x", "y"} <= set(keys) or {"lat", "lon"} <= set(keys)
        if (is_arcs or is_points) and sorted(row.cells[1:]) != sorted(below[0] for below in body):
            if not body:
                raise InputError(f"there are no rows below the header in row {row.line}")
            for below in body:
                if len(below.cells) > len(row.cells):
                    raise InputError(
                        f"{table.place(below, len(below.cells) - 1)} has no heading; is a comma in a name or number?"
                    )
            columns = _columns(table, row, words, keys)
            return _arcs(table, columns, body) if is_arcs else _points(table, columns, body)
    return _matrix(table)


def _columns(table: Table, header: Row, words: list[str], keys: list[str]) -> dict[str, int]:
    """A column headed by a keyword itself wins over one headed by a synonym."""
    columns: dict[str, int] = {}
    for column in sorted(range(len(keys)), key=lambda k: words[k] != keys[k]):
        key, first = keys[column], columns.setdefault(keys[column], column)
        decided = words[first] == key != words[column] or (key == "name" and words[first] != words[column])
        if first != column and not decided and (key in _SYNONYMS or key in ("x", "y", "z")):
            raise InputError(
                f"{table.place(header, first)} and {table.place(header, column)} both head the {key!r} column"
            )
    return columns


def _names(table: Table, cells: list[tuple[Row, int]]) -> list[str]:
    seen: dict[str, tuple[Row, int]] = {}
    for row, column in cells:
        if not row[column]:
            raise InputError(f"{table.place(row, column)} is empty, but needs a name")
        if row[column] in seen:
            raise InputError(
                f"the name {row[column]!r} is repeated, "
                f"in {table.place(*seen[row[column]])} and {table.place(row, column)}"
            )
        seen[row[column]] = row, column
    return list(seen)


def _points(table: Table, columns: dict[str, int], body: list[Row]) -> Draft:
    check_points(len(body))
    on_globe = "lat" in columns and "lon" in columns
    if on_globe and "x" in columns and "y" in columns:
        raise InputError("there are both x, y and lat, lon columns; keep one pair")
    axes = ["lat", "lon"] if on_globe else ["x", "y", "z"] if "z" in columns else ["x", "y"]
    leave = [f"exit_{axis}" for axis in axes[:2]]
    exit_keys = [key for key in columns if key in _SYNONYMS and key.startswith("exit_")]
    if exit_keys and set(exit_keys) != set(leave):
        raise InputError(f"exits need the two columns {' and '.join(leave)}, but there is {' and '.join(exit_keys)}")
    entry_columns, exit_columns = [columns[axis] for axis in axes], [columns[key] for key in leave if exit_keys]
    table.settle_decimals(body, entry_columns + exit_columns)

    def position(row: Row, among: list[int]) -> list[float]:
        values = [float(table.number(row, column)) for column in among]
        for value, column, limit in zip(values, among, (90, 360) if on_globe else (1e150,) * 3, strict=False):
            if abs(value) > limit:
                raise InputError(f"{table.place(row, column)}: {row[column]} is beyond ±{limit:g}")
        return values

    points = [position(row, entry_columns) for row in body]
    exits = [
        position(row, exit_columns) + point[2:] if any(row[column] for column in exit_columns) else point
        for row, point in zip(body, points, strict=True)
    ]
    named = columns.get("name", None if 0 in entry_columns + exit_columns else 0)
    names = None if named is None else _names(table, [(row, named) for row in body])
    if names and _word(names[-1]) in ("total", "totals", "sum") and np.allclose(np.sum(points[:-1], 0), points[-1]):
        raise InputError(f"row {body[-1].line} holds the columns' totals, not a point; delete it")
    return Draft(
        None,
        names,
        points=points,
        exits=exits if exit_keys else None,
        metric="great-circle" if on_globe else "euclidean",
    )


def _cost(table: Table, row: Row, column: int) -> int | float:
    if not row[column]:
        raise InputError(
            f"{table.place(row, column)} is empty; write a cost, 0 if it is free, or inf to forbid the arc"
        )
    value = table.number(row, column)
    if value == -math.inf:
        raise InputError(f"{table.place(row, column)} is -inf; a cost is a number, or inf to forbid the arc")
    return value


def _arcs(table: Table, columns: dict[str, int], body: list[Row]) -> Draft:
    """An arc that is not listed is forbidden."""
    table.settle_decimals(body, [columns["cost"]])
    jobs: dict[str, int] = {}
    arcs: dict[tuple[int, int], tuple[int | float, int]] = {}
    for row in body:
        for column in (columns["from"], columns["to"]):
            if not row[column]:
                raise InputError(f"{table.place(row, column)} is empty, but needs a name")
        a, b = (jobs.setdefault(row[columns[key]], len(jobs)) for key in ("from", "to"))
        if a != b:
            cost = _cost(table, row, columns["cost"])
            if arcs.setdefault((a, b), (cost, row.line))[0] != cost:
                arc = f"{row[columns['from']]!r} to {row[columns['to']]!r}"
                raise InputError(f"rows {arcs[a, b][1]} and {row.line} give different costs for {arc}")
    n = len(jobs)
    check_size(n)
    values = np.array([cost for cost, _ in arcs.values()])
    complete = len(arcs) == n * (n - 1) and values.dtype == np.int64
    costs = np.zeros((n, n), np.int64) if complete else np.full((n, n), np.inf)
    if arcs:
        costs[tuple(np.array(list(arcs)).T)] = values
    return Draft(costs, list(jobs))


def _is_label(cell: str) -> bool:
    return not (is_numeric(cell) or is_dash(cell) or cell.lower() == "nan")


def _matrix(table: Table) -> Draft:
    rows = table.rows
    usual = sorted(len(row.cells) for row in rows)[len(rows) // 2]
    while len(rows) > 1 and _is_title(rows[0], usual, len(rows)):
        rows = rows[1:]
    top, side = _labels(table, rows)
    body = rows[top:]
    n = len(body)
    check_size(n)
    names = _names(table, [(row, 0) for row in body]) if side else None
    order = list(range(side, side + n))
    if top:
        header = rows[0]
        corner = len(header.cells) - n
        if corner not in (0, side):
            raise InputError(
                f"the matrix is not square: row {header.line} names {len(header.cells) - side} columns for {n} rows"
            )
        across = _names(table, [(header, column) for column in range(corner, corner + n)])
        names, where = names or across, {name: side + k for k, name in enumerate(across)}
        for row, name in zip(body, names, strict=True):
            if name not in where:
                spare = next(label for label in across if label not in names)
                raise InputError(
                    f"{table.place(row, 0)}: {name!r} heads no column, and the column {spare!r} has no row"
                )
        order = [where[name] for name in names]

    table.settle_decimals(body, slice(side, None))
    costs = []
    for row, own in zip(body, order, strict=True):
        if len(row.cells) > side + n:
            raise InputError(
                f"row {row.line} has {len(row.cells) - side} costs, but there are {n} rows; a matrix is square"
            )
        values = [0 if column == own else _cost(table, row, column) for column in order]
        if -1 in values:
            raise InputError(
                f"{table.place(row, order[values.index(-1)])} is -1, "
                "which could be a cost, a forbidden arc or TSPLIB's mark "
                "for a rule; write inf to forbid an arc, put rules in a table of their own, or use a JSON or .sop file"
            )
        costs.append(np.array(values))
    return Draft(costs, names)


def _is_title(row: Row, usual: int, count: int) -> bool:
    filled = [cell for cell in row.cells if cell]
    if row[0].startswith("#") and len(row.cells) < usual - 1:
        return True
    return any(map(_is_label, filled)) and len(filled) < usual - 1 and (len(filled) == 1 or count > usual)


def _labels(table: Table, rows: list[Row]) -> tuple[int, int]:
    """Whether there are names along the top and down the side, as 0 or 1. Names may look like numbers."""
    header, count, width = rows[0], len(rows), max(len(row.cells) for row in rows)
    across, down = header.cells[1:], [row[0] for row in rows[1:]]
    if down and sorted(header.cells) == sorted(down) and width == count:
        return 1, 1
    words_across, words_down = (4 * sum(map(_is_label, cells)) > len(cells) for cells in (across, down))
    if down and sorted(across) == sorted(down) and len(set(down)) == len(down):
        if words_down or _is_label(header[0]):
            return 1, 1
        blank_diagonal = all(is_dash(row[k]) for k, row in enumerate(rows))
        if not header[0] and not blank_diagonal:
            return 1, 1
        if (
            not header[0]
            and all(cell.isdigit() for cell in down)
            and np.all(np.diff([*map(int, down)]) == 1)
            and int(down[0]) < 2
        ):
            raise InputError(
                f"row {header.line} could hold names or costs; write a word in {table.place(header, 0)}, or 0"
            )
    if words_down and (words_across or count >= width):
        return 1, 1
    if words_down or (count == 1 and width == 2):
        return 0, 1
    if words_across:
        return 1, int(count == width)
    if count == width + 1:
        return 1, 0
    padded = any(re.fullmatch("0[0-9]+", cell) for cell in down)
    counting = down == [str(k) for k in range(1, count)] or down == [str(k) for k in range(2, count + 1)]
    return 0, int(width == count + 1 and (padded or (counting and count > 2)))


def rules(table: Table, is_known: Callable[[str], bool], find: Callable[[str, str], Any]) -> list[tuple[Any, Any]]:
    """Pairs of names. `find(text, where)` gives the name that a cell's text stands for."""
    rows, flipped = table.rows, False
    while len(rows) > 1 and _is_rules_title(rows[0], rows[1], is_known):
        rows = rows[1:]
    if rows and len(rows[0].cells) == 2 and not any(map(is_known, rows[0].cells)):
        first, second = (_word(cell) for cell in rows[0].cells)
        flipped = (first in _LATER and second in _EARLIER) or second in (
            "predecessor",
            "prerequisite",
            "dependson",
            "requires",
        )
        sequel = re.sub("[12ab]$", "", first) == re.sub("[12ab]$", "", second) and first[:-1] in (
            "",
            "job",
            "name",
            "task",
            "node",
        )
        if (
            flipped
            or sequel
            or any(word in first + second for word in _EARLIER | _LATER if len(word) > 2)
            or second == "to"
        ):
            rows = rows[1:]
    pairs = []
    for row in rows:
        if len(row.cells) != 2 or not row[0]:
            raise InputError(f"row {row.line} must hold two names, a before b, but has {row.cells[:4]}")
        a, b = (find(row[column], table.place(row, column)) for column in (0, 1))
        pairs.append((b, a) if flipped else (a, b))
    return pairs


def _is_rules_title(row: Row, following: Row, is_known: Callable[[str], bool]) -> bool:
    if any(map(is_known, row.cells)):
        return False
    above_header = not any(map(is_known, following.cells)) and _word(following[0]) in _EARLIER | _LATER
    return len(row.cells) == 1 or row[0].startswith("#") or above_header
