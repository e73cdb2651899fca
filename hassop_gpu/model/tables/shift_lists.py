"""Working hours in a table: a row for each period, for each shift of a week, or for each date of a calendar."""

import re
from typing import Any, NamedTuple

from ...errors import InputError
from ..assumptions import refuse_unless
from ..hours import CLOSED, entry_text, is_weekday, shift_between
from ..times import DAY, Given, is_date, is_time, moments_in
from ..units import converted, minutes_in, time_unit_in
from .cells import Row, Table, texts
from .clock_times import MIDNIGHT, OPEN, ends_of, is_day, is_range, looks_like_time, with_colon
from .columns import Columns
from .headings import Heading, heading
from .numbers import Numbers, is_numeric
from .time_cells import is_number

EXAMPLE = "from,to or day,from,to"
_OPEN_WORDS = frozenset("open working work active available".split())
_CLOSED_WORDS = frozenset("closed holiday off".split())
_LENGTH_WORDS = frozenset("hour hr h length duration minute min".split())
_REMARK_WORDS = frozenset("note comment remark description reason label shift week id no nr".split())


class Layout(NamedTuple):
    """The columns of a table of working hours."""

    day: int | None
    start: int
    stop: int  # the same as `start`, if both times are in one cell


def holds_shifts(table: Table) -> bool:
    """Return whether a sheet looks like one of working hours."""
    first = next(filter(_has_period, table.rows), None)
    return first is not None and (len(first.filled) <= 4 or any(map(is_weekday, first.cells[:2])) or is_day(first[0]))


def _has_period(row: Row) -> bool:
    times = [cell for cell in row.cells if is_time(cell)]
    return (len(times) > 1 and not (is_day(times[0]) and times[1:] == ["0"])) or any(map(_is_span, row.cells))


def _is_span(cell: str) -> bool:
    return not is_date(cell) and is_range(cell) and all(map(is_time, ends_of(cell, "")))


def _is_day(cell: str) -> bool:
    return is_weekday(cell) or is_day(cell)


def read_shifts(table: Table) -> list[Any]:
    """Return the working hours as `Problem` takes them: periods, or the parts of a pattern."""
    first = next((at for at, row in enumerate(table.rows) if _has_period(row)), None)
    if first is None:
        raise InputError(f"no row has the two times of a period of work; a table of working hours is like {EXAMPLE}")
    width = len(table.rows[first].filled)
    while first and any(map(_is_day, table.rows[first - 1].cells[:2])) and len(table.rows[first - 1].filled) <= width:
        first -= 1  # a closed day
    has_header = first > 0 and len(table.rows[first - 1].filled) > 1
    table = table.below(first - has_header, _is_day)
    columns = Columns(table)
    if not has_header:
        columns.body, columns.header = table.rows, Row(table.rows[0].line, [])
    widest = max(len(row.cells) for row in table.rows)
    columns.headings = [heading(columns.header[k] or f"column {k + 1}") for k in range(widest)]
    layout = _layout_of(columns)
    is_open = _open_rows(columns, layout)
    _check_other_columns(columns, layout, is_open)
    if layout.day is None:
        return [_period(table, row, layout) for row in columns.body]
    return _calendar(columns, layout, is_open)


def _layout_of(columns: Columns) -> Layout:
    """Tell the columns apart by their cells: a day, if there is one, and then two times."""
    row = next(filter(_has_period, columns.body))
    every_time = [k for k, cell in enumerate(row.cells) if is_time(cell)]
    flags = [k for k in columns.where(_heads_openness) if row[k] in ("0", "1")]
    others = flags + columns.where(lambda title: _heads_length(title) or _heads_remark(title))
    times = [k for k in every_time if k not in others]
    times = times if len(times) > 1 else every_time
    if sum(":" in row[k] for k in times) > 1:  # a plain number beside those is an amount
        times = [k for k in times if not is_number(row[k])]
    spans = [k for k, cell in enumerate(row.cells) if _is_span(cell)]
    weekdays = [k for k, cell in enumerate(row.cells) if is_weekday(cell)]
    days = [k for k in times[:1] if is_day(row[k]) and (spans or len(times) > 2)]
    times = [k for k in times if k not in days]
    if len(times) < 2 and len(spans) == 1:
        times = spans * 2
    if len(times) != 2:
        raise InputError(f"row {row.line} has {len(times)} times; give each period a row of its own, as {EXAMPLE}")
    if columns.headings[times[0]].is_exit and columns.headings[times[1]].is_entry:
        times.reverse()
    days += [] if is_date(row[times[0]]) else weekdays
    columns.used.update(days, weekdays, times)
    return Layout(days[0] if days else None, *times)


def _heads_length(title: Heading) -> bool:
    return bool(_LENGTH_WORDS.intersection(title.words)) and not (
        title.is_entry or title.is_exit or title.timing == "earliest"
    )


def _heads_remark(title: Heading) -> bool:
    words = set(title.words) - {"name"}
    return bool(words) and words <= _REMARK_WORDS


def _heads_openness(title: Heading) -> bool:
    words = set(title.core) - {"is", "day"}
    return bool(words) and (words <= _OPEN_WORDS or words <= _CLOSED_WORDS)


def _times_in(row: Row, layout: Layout) -> tuple[str, str]:
    if layout.start == layout.stop and _is_span(row[layout.start]):
        return ends_of(row[layout.start], "")
    return row[layout.start], row[layout.stop]


def _open_rows(columns: Columns, layout: Layout) -> list[bool]:
    """Return whether there is work in each row: it has times, and no column such as `is_open` says otherwise."""
    is_open = []
    for row in columns.body:
        start, stop = _times_in(row, layout)
        is_closed = all(text.lower() in (*OPEN, *CLOSED) for text in (start, stop))
        if not (is_time(start) and is_time(stop)) and not (is_closed and layout.day is not None):
            raise InputError(f"row {row.line} needs a start and an end, or neither if that day is closed")
        is_open.append(not is_closed)
    for column in columns.where(_heads_openness) if layout.day is not None else ():
        columns.used.add(column)
        means_open = not _OPEN_WORDS.isdisjoint(columns.headings[column].words)
        for at, truth in enumerate(columns.truths(column)):
            is_open[at] &= truth == means_open
    return is_open


def _check_other_columns(columns: Columns, layout: Layout, is_open: list[bool]) -> None:
    """Refuse any other column that tells the open rows apart, unless it has remarks or the shifts' own lengths."""
    rows = [row for row, keeps in zip(columns.body, is_open, strict=True) if keeps]
    for column in columns.where(lambda each: True):
        title, cells = columns.headings[column], set(texts(rows, column))
        if _heads_length(title) and not {"break", "pause", "lunch"}.intersection(title.words):
            could_matter = not _are_lengths(columns, column, layout, rows)
        elif _heads_remark(title):
            could_matter = any(re.search(r"\b(closed|holiday)\b", cell, re.IGNORECASE) for cell in cells)
        else:
            has_times = any(looks_like_time(cell) or (is_numeric(cell) and cell.strip("0.,:")) for cell in cells)
            could_matter = len(cells) > 1 or has_times
        if could_matter:
            raise columns.unread_error(column, f"give the hours of one machine, without breaks, as {EXAMPLE}")


def _are_lengths(columns: Columns, column: int, layout: Layout, rows: list[Row]) -> bool:
    """Return whether a column only repeats the length of each row's shift."""
    unit = time_unit_in(columns.headings[column].text)
    number = Numbers(columns.table, ((row, column) for row in rows), has_one_unit=False)
    for row in (row for row in rows if row[column]):
        if layout.day is None:
            first, last = moments_in(list(_times_in(row, layout)))
            length = (last - first).total_seconds() / 60 if hasattr(last - first, "total_seconds") else last - first
        else:
            start, stop = _shift(row, layout)
            length = stop - start
        stated = number(row, column) if ":" in row[column] else minutes_in(row[column])
        readings = [stated] if stated else [converted(number(row, column), each, "min") for each in (unit or "h", unit)]
        if not any(abs(reading - length) < 1 for reading in readings):
            return False
    return True


def _shift(row: Row, layout: Layout) -> tuple[float, float]:
    start, stop = (with_colon(text) if len(text) > 2 and text.isdigit() else text for text in _times_in(row, layout))
    try:
        span = shift_between(start, stop)
        if span == (0, DAY) and start == stop:
            refuse_unless(
                "24-hour-clock", f"{start}-{stop} could be a closed day or a whole one; write closed, or 24:00"
            )
        return span
    except InputError as error:
        raise InputError(f"row {row.line}: {error}") from None
    except ValueError:
        raise InputError(f"row {row.line} holds {start!r} and {stop!r}, not times of day such as 08:30") from None


def _period(table: Table, row: Row, layout: Layout) -> tuple[Given, Given]:
    start, stop = _times_in(row, layout)
    return Given(start, table.place(row, layout.start), False), Given(stop, table.place(row, layout.stop), True)


def _calendar(columns: Columns, layout: Layout, is_open: list[bool]) -> list[str]:
    """Return a part of a pattern for each row, such as "Mon-Fri 06:00-14:00" or "2026-04-03 closed"."""
    assert layout.day is not None
    days = [text.removesuffix(MIDNIGHT) for text in texts(columns.body, layout.day)]
    for row, day in zip(columns.body, days, strict=True):
        if not _is_day(day):
            raise InputError(f"{columns.table.place(row, layout.day)} holds {day[:40]!r}, not a date or a weekday")
    dates = list(filter(is_day, days))
    spelled = dict(zip(dates, map(str, moments_in(dates)), strict=True))
    return [
        entry_text(spelled.get(day, day), _shift(row, layout) if works else None)
        for row, day, works in zip(columns.body, days, is_open, strict=True)
    ]
