"""Finding a table's header, and cutting off the titles above it, the footnotes below it and the margin to its left."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from ..assumptions import refuse_unless
from .cells import Row, Table
from .headings import MAX_HEADINGS, MappedCell
from .numbers import is_numeric

HEADER_ROWS = 20  # The header is sought among this many first rows.
_FOOTNOTE_MARK = re.compile(r"[#*†]|(notes?|sources?|remarks?)\s*:", re.IGNORECASE)
RowTest = Callable[[Row], object]


def find_header(table: Table, *tests: RowTest, is_data: RowTest = lambda row: False) -> int | None:
    """Return the index of the header, or None if no row qualifies.

    A row with a heading that the user has mapped is the header. Otherwise the `tests` are tried in turn on the rows
    above the first one that `is_data`.
    """
    rows = table.rows[:HEADER_ROWS]
    above_data = rows[: first_data_row(table, is_data)]
    for index, row in enumerate(rows):
        if any(isinstance(cell, MappedCell) for cell in row.cells):
            return index
    for test in tests:
        for index, row in enumerate(above_data):
            if test(row):
                return index
    return None


def first_data_row(table: Table, is_data: RowTest) -> int:
    """Return the index of the first row that `is_data`, or the number of rows that were searched if there is none."""
    rows = table.rows[:HEADER_ROWS]
    return next((index for index, row in enumerate(rows) if is_data(row)), len(rows))


def without_titles(table: Table, start: int, is_name: Callable[[str], bool] = lambda cell: False) -> Table:
    """Return the table `cropped` at the row `start`. Refuse a row above that has numbers where the data has them."""
    first_below = table.rows[start + 1].cells if start + 1 < len(table.rows) else []
    numeric = [column for column, cell in enumerate(first_below[:MAX_HEADINGS]) if is_numeric(cell)]
    for row in table.rows[:start]:
        is_full = len(row.filled) >= len(first_below) and not row[0].startswith("#")
        if numeric and is_full and all(is_numeric(row[column]) for column in numeric):
            refuse_unless("notes", f"row {row.line}, {', '.join(row.filled)[:60]!r}, looks like data above the header")
    return cropped(table, start, is_name)


def cropped(
    table: Table, start: int, is_name: Callable[[str], bool] = lambda cell: False, footnote_words: int = 99
) -> Table:
    """Return the rows from `start` on, without footnotes, and without the empty columns to their left.

    A footnote is a row of one cell at the end, which is set apart, is marked as a note, or has at least
    `footnote_words` words. A cell that `is_name` is never a footnote.
    """
    rows = table.rows[start:]
    if table.is_frame or table.record_name or not rows:
        return replace(table, rows=rows)
    stop = _first_footnote(rows, is_name, footnote_words)
    for row in rows[stop:]:
        text = row.filled[0]
        if len(text.split()) < 3 and not (_FOOTNOTE_MARK.match(text) or re.search(r"[\d:.]", text)):
            refuse_unless("notes", f"row {row.line} holds only {text[:60]!r}, which may be a job that lacks its data")
    table = replace(table, rows=rows[:stop])
    if _indent(rows[0]) == 0:
        return table
    return table.without(range(min(map(_indent, table.rows))))


def _first_footnote(rows: list[Row], is_name: Callable[[str], bool], footnote_words: int) -> int:
    """Return the index at which the footnotes begin, or the number of rows if there are none."""
    first_footnote = len(rows)
    line_spacing = min((below.line - above.line for above, below in pairwise(rows[:-1][:10])), default=1)
    for index in range(len(rows) - 1, 0, -1):
        row = rows[index]
        if len(row.filled) != 1 or not _may_be_remark(rows, index, is_name):
            break
        text = row.filled[0]
        is_set_apart = row.line > rows[index - 1].line + line_spacing
        is_in_margin = _indent(row) < min(_indent(rows[0]), _indent(rows[1]))
        if is_set_apart or is_in_margin or _FOOTNOTE_MARK.match(text) or len(text.split()) >= footnote_words:
            first_footnote = index
    return first_footnote


def _may_be_remark(rows: list[Row], index: int, is_name: Callable[[str], bool]) -> bool:
    """Return whether a row of one cell may be a remark. A number is one only if an empty line sets it apart."""
    cell = rows[index].filled[0]
    gap = rows[index].line - rows[index - 1].line
    is_set_apart = index > 1 and gap > 1 and rows[index - 1].line - rows[index - 2].line == 1
    is_stray = is_set_apart and len(rows[0].cells) > 2
    has_letters = any(letter.isalpha() for letter in cell)
    return (is_stray or has_letters) and cell not in rows[0].cells and not is_name(cell)


def _indent(row: Row) -> int:
    """Return the number of empty cells at the start of a row."""
    if row.cells[0]:
        return 0
    return next(column for column, cell in enumerate(row.cells) if cell)
