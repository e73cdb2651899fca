"""Finding a table's header, for every kind of table."""

from collections.abc import Callable

from .cells import Row, Table
from .headings import Told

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
    """From the row `start` on. A title that is as wide as that row may be data, and is named in a warning."""
    width = max(len(table.rows[start].filled), 2) if start < len(table.rows) else 2
    for row in table.rows[:start]:
        if len(row.filled) >= width and not row[0].startswith("#"):
            table.warn(f"row {row.line}, {', '.join(row.filled)[:60]!r}, is taken for a title and left unread")
    return table.below(start, is_name)
