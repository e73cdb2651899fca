"""A table of working hours, which has a row for each period, for each shift of a week, or for each date.

Its columns are told apart mostly by their cells, since such tables have all sorts of headings, or none.
"""

import re
from datetime import timedelta
from typing import Any, NamedTuple

from ...errors import InputError
from ..assumptions import refuse_unless
from ..hours import CLOSED, entry_text, is_weekday, shift_between
from ..times import DAY, GivenTime, is_date, is_time, parse_times
from ..units import converted, minutes_in, time_unit_in
from .cells import Row, Table, column_texts
from .clock_times import MIDNIGHT, NO_LIMIT, is_date_only, is_day, is_range, looks_like_time, split_window, with_colon
from .columns import Columns
from .header_search import cropped
from .headings import Heading, parse_heading, word_set
from .numbers import NumberParser, is_number, is_numeric

_EXAMPLE = "from,to or day,from,to"
_OPEN_WORDS = word_set("open working work active available")
_CLOSED_WORDS = word_set("closed holiday off")
_LENGTH_WORDS = word_set("hour hr h length duration minute min")
_REMARK_WORDS = word_set("note comment remark description reason label shift week id no nr")


class _ShiftColumns(NamedTuple):
    """The indices of the columns of a table of working hours. If both times are in one cell, `end` equals `start`."""

    day: int | None
    start: int
    end: int

    def times_in(self, row: Row) -> tuple[str, str]:
        if self.start == self.end and _is_time_range(row[self.start]):
            return split_window(row[self.start])
        return row[self.start], row[self.end]


def holds_shifts(table: Table) -> bool:
    """Return whether a sheet looks like a table of working hours."""
    first = next(filter(_has_period, table.rows), None)
    if first is None:
        return False
    return len(first.filled) <= 4 or any(map(is_weekday, first.cells[:2])) or is_date_only(first[0])


def read_shifts(table: Table) -> list[Any]:
    """Return the working hours as `Problem` takes them: a list of periods, or the parts of a pattern."""
    columns = _columns_of(table)
    layout = _take_shift_columns(columns)
    is_open = _open_rows(columns, layout)
    _refuse_other_columns(columns, layout, is_open)
    if layout.day is None:
        return [_period(columns.table, row, layout) for row in columns.body]
    return _pattern_parts(columns, layout, is_open)


def _has_period(row: Row) -> bool:
    """Return whether a row has two times. A date beside a 0 is a closed day."""
    times = [cell for cell in row.cells if is_time(cell)]
    has_two_times = len(times) > 1 and not (is_date_only(times[0]) and times[1:] == ["0"])
    return has_two_times or any(map(_is_time_range, row.cells))


def _is_time_range(cell: str) -> bool:
    return not is_date(cell) and is_range(cell) and all(map(is_time, split_window(cell)))


def _columns_of(table: Table) -> Columns:
    """Return the table without its titles. A column with no heading gets a neutral one, so that it is examined too."""
    rows = table.rows
    first = next((index for index, row in enumerate(rows) if _has_period(row)), None)
    if first is None:
        raise InputError(f"no row has the two times of a period of work; a table of working hours is like {_EXAMPLE}")
    width = len(rows[first].filled)
    while first > 0 and any(map(is_day, rows[first - 1].cells[:2])) and len(rows[first - 1].filled) <= width:
        first -= 1  # The row above is a closed day.
    has_header = first > 0 and len(rows[first - 1].filled) > 1
    table = cropped(table, first - 1 if has_header else first, is_name=is_day)
    columns = Columns(table)
    if not has_header:
        columns.body = table.rows
        columns.header = Row(table.rows[0].line, [])
    widest = max(len(row.cells) for row in table.rows)
    columns.headings = [parse_heading(columns.header[k] or f"column {k + 1}") for k in range(widest)]
    return columns


def _take_shift_columns(columns: Columns) -> _ShiftColumns:
    """Take the day, if there is one, and the two times. The first row with a period shows which columns they are."""
    row = next(filter(_has_period, columns.body))
    times = _columns_with_times(columns, row)
    ranges = [k for k, cell in enumerate(row.cells) if _is_time_range(cell)]
    weekdays = [k for k, cell in enumerate(row.cells) if is_weekday(cell)]
    days = []
    if times and is_date_only(row[times[0]]) and (ranges or len(times) > 2):
        days.append(times.pop(0))
    if len(times) < 2 and len(ranges) == 1:
        times = [ranges[0], ranges[0]]
    if len(times) != 2:
        raise InputError(f"row {row.line} has {len(times)} times; give each period a row of its own, as {_EXAMPLE}")
    start, end = times
    if columns.headings[start].is_exit and columns.headings[end].is_entry:
        start, end = end, start
    if not is_date(row[start]):
        days += weekdays
    columns.used.update(days, weekdays, times)
    return _ShiftColumns(days[0] if days else None, start, end)


def _columns_with_times(columns: Columns, row: Row) -> list[int]:
    """Return the columns in which a row has times, leaving out flags, lengths and remarks that only look like those."""
    candidates = [k for k, cell in enumerate(row.cells) if is_time(cell)]
    flags = [k for k in columns.where(_heads_open_flag) if row[k] in ("0", "1")]
    others = flags + columns.where(lambda heading: _heads_length(heading) or _heads_remark(heading))
    times = [k for k in candidates if k not in others]
    if len(times) < 2:
        times = candidates
    if sum(":" in row[k] for k in times) > 1:  # Beside two times with colons, a plain number is an amount.
        times = [k for k in times if not is_number(row[k])]
    return times


def _heads_length(heading: Heading) -> bool:
    is_start_or_end = heading.is_entry or heading.is_exit or heading.schedule_field == "earliest"
    return heading.has_any(*_LENGTH_WORDS) and not is_start_or_end


def _heads_remark(heading: Heading) -> bool:
    words = set(heading.words) - {"name"}
    return bool(words) and words <= _REMARK_WORDS


def _heads_open_flag(heading: Heading) -> bool:
    """Return whether a heading is like "is_open" or "holiday"."""
    words = set(heading.core) - {"is", "day"}
    return bool(words) and (words <= _OPEN_WORDS or words <= _CLOSED_WORDS)


def _open_rows(columns: Columns, layout: _ShiftColumns) -> list[bool]:
    """Return whether there is work in each row: it has times, and no column such as "is_open" says otherwise."""
    is_open = []
    for row in columns.body:
        start, end = layout.times_in(row)
        is_closed = all(text.lower() in (*NO_LIMIT, *CLOSED) for text in (start, end))
        if not (is_time(start) and is_time(end)) and not (is_closed and layout.day is not None):
            raise InputError(f"row {row.line} needs a start and an end, or neither if that day is closed")
        is_open.append(not is_closed)
    if layout.day is None:
        return is_open
    for column in columns.where(_heads_open_flag):
        columns.used.add(column)
        yes_means_open = columns.headings[column].has_any(*_OPEN_WORDS)
        for index, flag in enumerate(columns.booleans(column)):
            is_open[index] &= flag == yes_means_open
    return is_open


def _refuse_other_columns(columns: Columns, layout: _ShiftColumns, is_open: list[bool]) -> None:
    """Refuse any other column that tells the open rows apart, unless it has remarks or the lengths of the shifts."""
    rows = [row for row, works in zip(columns.body, is_open, strict=True) if works]
    for column in columns.remaining():
        heading = columns.headings[column]
        cells = set(column_texts(rows, column))
        if _heads_length(heading) and not heading.has_any("break", "pause", "lunch"):
            could_matter = not _repeats_lengths(columns, column, layout, rows)
        elif _heads_remark(heading):
            could_matter = any(re.search(r"\b(closed|holiday)\b", cell, re.IGNORECASE) for cell in cells)
        else:
            has_times = any(looks_like_time(cell) or (is_numeric(cell) and cell.strip("0.,:")) for cell in cells)
            could_matter = len(cells) > 1 or has_times
        if could_matter:
            raise columns.unread_error(column, f"give the hours of one machine, without breaks, as {_EXAMPLE}")


def _repeats_lengths(columns: Columns, column: int, layout: _ShiftColumns, rows: list[Row]) -> bool:
    """Return whether a column only repeats the length of each row's shift, to within a minute."""
    unit = time_unit_in(columns.headings[column].text)
    possible_units = [unit] if unit else ["h", "min"]
    parser = NumberParser(columns.table, ((row, column) for row in rows), has_one_unit=False)
    for row in rows:
        if not row[column]:
            continue
        length = _shift_length(row, layout)
        stated = parser(row, column) if ":" in row[column] else minutes_in(row[column])
        readings = [stated] if stated else [converted(parser(row, column), each, "min") for each in possible_units]
        if not any(abs(reading - length) < 1 for reading in readings):
            return False
    return True


def _shift_length(row: Row, layout: _ShiftColumns) -> float:
    """Return the length of a row's shift in minutes, or as a plain number if its times are plain numbers."""
    if layout.day is None:
        start, end = parse_times(list(layout.times_in(row)))
    else:
        start, end = _shift(row, layout)
    try:
        length = end - start
    except TypeError:
        texts = " and ".join(map(repr, layout.times_in(row)))
        raise InputError(
            f"row {row.line} holds {texts}, which are times of two kinds; write both in one form"
        ) from None
    return length.total_seconds() / 60 if isinstance(length, timedelta) else length


def _shift(row: Row, layout: _ShiftColumns) -> tuple[float, float]:
    """Return the start and the end of a row's shift, in minutes since the midnight before it."""
    start, end = (with_colon(text) if len(text) > 2 and text.isdigit() else text for text in layout.times_in(row))
    try:
        shift = shift_between(start, end)
        if shift == (0, DAY) and start == end:
            cause = f"{start}-{end} could be a closed day or a whole one; write closed, or 24:00"
            refuse_unless("24-hour-clock", cause)
    except InputError as error:
        raise InputError(f"row {row.line}: {error}") from None
    except ValueError:
        raise InputError(f"row {row.line} holds {start!r} and {end!r}, not times of day such as 08:30") from None
    return shift


def _period(table: Table, row: Row, layout: _ShiftColumns) -> tuple[GivenTime, GivenTime]:
    start, end = layout.times_in(row)
    return (
        GivenTime(start, table.place(row, layout.start), is_deadline=False),
        GivenTime(end, table.place(row, layout.end), is_deadline=True),
    )


def _pattern_parts(columns: Columns, layout: _ShiftColumns, is_open: list[bool]) -> list[str]:
    """Return a part of a pattern for each row, such as "Mon-Fri 06:00-14:00" or "2026-04-03 closed"."""
    assert layout.day is not None
    days = [text.removesuffix(MIDNIGHT) for text in columns.texts(layout.day)]
    for row, day in zip(columns.body, days, strict=True):
        if not is_day(day):
            raise InputError(f"{columns.table.place(row, layout.day)} holds {day[:40]!r}, not a date or a weekday")
    dates = list(filter(is_date_only, days))
    iso_dates = dict(zip(dates, map(str, parse_times(dates)), strict=True))
    return [
        entry_text(iso_dates.get(day, day), _shift(row, layout) if works else None)
        for row, day, works in zip(columns.body, days, is_open, strict=True)
    ]
