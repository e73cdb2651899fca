"""Reading a table of instances and their best-known costs.

The column of names is recognised by its heading and by the instances that it names. The column of costs is recognised
by its heading, or else by being the only one whose numbers could be costs. All other columns are ignored.
"""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..model.tables.cells import NO_VALUE, Row, Table, column_texts
from ..model.tables.column_mapping import ColumnMapping
from ..model.tables.header_search import find_header
from ..model.tables.headings import parse_heading, word_set
from ..model.tables.numbers import NumberParser, is_numeric
from .output import unescape_formula
from .table_files import TableFiles

# These patterns match the words of a whole heading, joined without spaces.
_COST = r"(cost|value|objective|length|solution|result)"
_NAME_HEADING = re.compile(r"(instance|problem|file|input)+(name|id)?|name")
_BEST_KNOWN_HEADING = re.compile(rf"(bestknown|knownbest|bks|bk|bkv|optimum|optima|upperbound|ub)+{_COST}*\d*")
_COST_HEADING = re.compile(rf"(best|optimal|opt|{_COST})+\d*")
# A heading with one of these words belongs to numbers that are not costs.
_OTHER_NUMBERS = word_set(
    "n size dimension node job city vertex vertice group cluster edge arc rule precedence constraint density capacity"
    " second sec time runtime cpu iteration run seed year id index no nr number unnamed gap lower lb mean average avg"
    " worst deviation std sd"
)
NameTest = Callable[[str], bool]  # It says whether a cell names an input of the batch.


class ListedCost(NamedTuple):
    """A row of the table."""

    name: str
    cost: int | float | None  # This is None if the cell is blank.
    line: int


def read_listed_costs(path: Path, encoding: str | None, is_input: NameTest) -> tuple[list[ListedCost], str]:
    """Return the rows of a CSV file or a workbook, and a phrase that says which column the costs come from."""

    def names_input(head: Table) -> bool:
        return any(is_input(cell) for row in head.rows for cell in row.cells)

    def has_header(head: Table) -> bool:
        return any(map(_has_cost_heading, head.rows))

    files = TableFiles(encoding, ColumnMapping(), sheet=None)
    table = files.table(path, lambda head: has_header(head) and names_input(head), has_header, names_input)
    header, table = _split_header(table, is_input)
    columns = _used_columns(table, header)
    names = _name_column(table, header, columns, is_input)
    costs = _cost_column(table, header, [column for column in columns if column != names])
    source = _describe_column(header, costs)
    if table.sheet:
        source += f" of the sheet {table.sheet!r}"
    return _listed_costs(table, names, costs), source


def _headed(header: Row, columns: Iterable[int], pattern: re.Pattern[str]) -> list[int]:
    """Return those of the columns whose headings match a pattern."""
    return [column for column in columns if pattern.fullmatch("".join(parse_heading(header[column]).words))]


def _has_cost_heading(row: Row) -> bool:
    """Return whether a row has a heading of costs among others. A title has only one cell."""
    columns = range(len(row.cells))
    return len(row.filled) > 1 and any(_headed(row, columns, each) for each in (_BEST_KNOWN_HEADING, _COST_HEADING))


def _split_header(table: Table, is_input: NameTest) -> tuple[Row, Table]:
    """Return the header, which is an empty row if there is none, and the table of the rows below it."""

    def is_data(row: Row) -> bool:
        return len(row.filled) > 1 and any(map(is_input, row.cells)) and any(map(is_numeric, row.cells))

    def has_both_headings(row: Row) -> bool:
        return _has_cost_heading(row) and bool(_headed(row, range(len(row.cells)), _NAME_HEADING))

    def is_only_text(row: Row) -> bool:
        return len(row.filled) > 1 and not any(is_numeric(cell) or is_input(cell) for cell in row.cells)

    index = find_header(table, has_both_headings, _has_cost_heading, is_only_text, is_data=is_data)
    if index is None:
        return Row(0, []), table
    header = table.rows[index]
    # Files that were joined repeat their header.
    return header, replace(table, rows=[row for row in table.rows[index:] if row.cells != header.cells])


def _used_columns(table: Table, header: Row) -> list[int]:
    """Return the columns that are not empty. Refuse a row that is too long, since a comma may have split its cost."""
    columns = sorted({column for row in [header, *table.rows] for column, cell in enumerate(row.cells) if cell})
    if len(columns) < 2 or not table.rows:
        raise InputError("the table needs a column of instances and a column of their costs")
    width = len(header.cells) or columns[1] + 1
    for row in table.rows:
        if len(row.cells) > width:
            last = len(row.cells) - 1
            cause = f"{table.place(row, last)} holds {row[last][:40]!r}, but has no heading"
            raise InputError(
                f"{cause}; give the table a header that has 'instance', 'best_known' and all other columns"
            )
    return columns


def _name_column(table: Table, header: Row, columns: list[int], is_input: NameTest) -> int:
    """Return the column that names the most inputs, among those with a heading such as "instance" if there are any."""
    candidates = _headed(header, columns, _NAME_HEADING) or columns
    return max(candidates, key=lambda column: sum(map(is_input, column_texts(table.rows, column))))


def _cost_column(table: Table, header: Row, columns: list[int]) -> int:
    """Return the column whose heading says most clearly that it has the costs. Refuse two that are equally likely."""
    possible = columns
    if len(columns) > 1:
        possible = [column for column in columns if header[column] and _has_numbers(table, column)]
    candidates = (
        _headed(header, columns, _BEST_KNOWN_HEADING)
        or _headed(header, possible, _COST_HEADING)
        or [column for column in possible if _OTHER_NUMBERS.isdisjoint(parse_heading(header[column]).words)]
    )
    if not candidates:
        raise InputError(f"row {header.line} has no heading of a column of costs; name that column 'best_known'")
    if len(candidates) > 1:
        first, second = (_describe_column(header, column) for column in candidates[:2])
        cause = f"in row {header.line}, both {first} and {second} could hold the best-known costs"
        raise InputError(f"{cause}; name the right one 'best_known', and delete the other")
    return candidates[0]


def _has_numbers(table: Table, column: int) -> bool:
    return any(map(is_numeric, column_texts(table.rows, column)))


def _describe_column(header: Row, column: int) -> str:
    heading = f" ({header[column][:60]!r})" if header[column] else ""
    return f"column {column + 1}{heading}"


def _listed_costs(table: Table, names: int, costs: int) -> list[ListedCost]:
    """Return the name and the cost in each row. A row without a name, such as one of totals, is left out."""
    rows = [row for row in table.rows if row[names]]
    parse = NumberParser(table, ((row, costs) for row in rows))
    listed = []
    for row in rows:
        cost = None if row[costs].lower() in NO_VALUE else parse(row, costs)
        if cost is not None and not math.isfinite(cost):
            raise InputError(f"{table.place(row, costs)} holds {row[costs][:40]!r}, not a finite cost; leave it blank")
        listed.append(ListedCost(unescape_formula(row[names]), cost, row.line))
    return listed
