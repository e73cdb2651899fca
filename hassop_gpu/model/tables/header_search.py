"""Finding a table's header, for every kind of table."""

from collections.abc import Callable

from ..assumptions import refuse_unless
from .cells import Row, Table
from .headings import Told
from .numbers import is_numeric

TITLE_ROWS = 20  # at most, with the header
HeaderTest = Callable[[Row], object]


def find_header(table: Table, *tests: HeaderTest, is_data: HeaderTest = lambda row: False) -> int | None:
    """The row with a heading that the user has named; else the first above the data that passes the earliest test."""
    rows = table.rows[:TITLE_ROWS]
    told = [at for at, row in enumerate(rows) if any(isinstance(cell, Told) for cell in row.cells)]
    above = rows[: first_data(table, is_data)]
    return next(iter(told or [at for test in tests for at, row in enumerate(above) if test(row)]), None)


def first_data(table: Table, is_data: HeaderTest) -> int:
    """Beyond the rows that could be titles, if none of those is data."""
    rows = table.rows[:TITLE_ROWS]
    return next((at for at, row in enumerate(rows) if is_data(row)), len(rows))


def without_titles(table: Table, start: int, is_name: Callable[[str], bool] = lambda cell: False) -> Table:
    """Return the table from the row `start` on. A row above that has numbers where the data has them is refused."""
    first_below = table.rows[start + 1].cells if start + 1 < len(table.rows) else []
    numeric = [column for column, cell in enumerate(first_below[:200]) if is_numeric(cell)]
    for row in table.rows[:start] if numeric else ():
        is_full = len(row.filled) >= len(first_below) and not row[0].startswith("#")
        if is_full and all(is_numeric(row[column]) for column in numeric):
            refuse_unless("notes", f"row {row.line}, {', '.join(row.filled)[:60]!r}, looks like data above the header")
    return table.below(start, is_name)
