"""Working hours in a table: a row for each period, or for each shift of a week."""

from typing import Any

from ...errors import InputError
from ..hours import is_weekday
from ..times import Given, is_date, is_time
from .cells import Row, Table

EXAMPLE = "from,to or day,from,to"


def holds_shifts(table: Table) -> bool:
    """Whether a sheet looks like one of working hours."""
    return all(len(row.filled) <= 4 for row in table.rows) and any(map(_has_period, table.rows))


def _has_period(row: Row) -> bool:
    return sum(map(is_time, row.cells)) > 1


def read_shifts(table: Table) -> list[Any]:
    """As `Problem` takes them. The cells tell the columns apart: a day, if there is one, and then two times."""
    first = next((at for at, row in enumerate(table.rows) if _has_period(row)), None)
    if first is None:
        raise InputError(f"no row has the two times of a period of work; a table of working hours is like {EXAMPLE}")
    table = table.below(first)
    rows = table.rows
    ends = [k for k, cell in enumerate(rows[0].cells) if is_time(cell)]
    day = next((k for k, cell in enumerate(rows[0].cells) if is_weekday(cell)), None)
    if len(ends) == 3 and is_date(rows[0][ends[0]]):
        day = ends.pop(0)
    if len(ends) > 2:
        raise InputError(f"row {rows[0].line} has {len(ends)} times; give each period a row of its own, as {EXAMPLE}")
    working = [row for row in rows if day is None or any(is_time(row[end]) for end in ends)]
    if day is not None and is_weekday(rows[0][day]):
        return [f"{row[day]} {row[ends[0]]}-{row[ends[1]]}" for row in working]
    return [_period(table, row, day, ends) for row in working]


def _period(table: Table, row: Row, day: int | None, ends: list[int]) -> tuple[Given, Given]:
    start, stop = (Given(row[k], table.place(row, k), is_deadline=k == ends[1]) for k in ends)
    if day is None:
        return start, stop
    date = row[day].removesuffix(" 00:00:00")
    return start.on(date), stop.on(date, not_before=start)
