"""Parsing the cells of columns of times, and converting their numbers to one unit.

Times of day and dates stay text here. They are parsed later, together with those that come from other arguments.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import InputError
from ..times import GivenTime, checked_duration
from ..units import MINUTES, Measure, converted, minutes_in, time_unit, time_unit_in
from .cells import Cell, Row
from .clock_times import MIDNIGHT, NO_LIMIT, split_window
from .columns import Columns
from .numbers import NumberParser, is_number, is_numeric, split_unit

# Unix times from 2001 to 2096 lie in this range.
MIN_UNIX_SECONDS = 1e9
MAX_UNIX_SECONDS = 4e9
TimeKey = tuple[str, str]  # This is one of a row's stops and a schedule field, such as ("pickup", "earliest").


class TimeColumn(NamedTuple):
    """A time for each row, from a whole column or from one end of a column of windows.

    Attributes:
        column: The index of the table's column.
        texts: Each row's time, or "" if it has none.
    """

    column: int
    texts: list[str]

    @classmethod
    def of(cls, columns: Columns, column: int) -> "TimeColumn":
        """Return the times in a column. In a sheet, a column whose times are all at midnight holds dates."""
        texts = ["" if text.lower() in NO_LIMIT else text for text in columns.texts(column)]
        if columns.table.sheet and all(text.endswith(MIDNIGHT) for text in texts if text):
            texts = [text.removesuffix(MIDNIGHT) for text in texts]
        return cls(column, texts)

    @classmethod
    def of_windows(cls, columns: Columns, column: int) -> tuple["TimeColumn", "TimeColumn"]:
        """Return the starts and the ends of a column of windows."""
        ends_by_text: dict[str, list[str]] = {}
        for row in columns.body:
            if row[column] not in ends_by_text:
                ends = split_window(row[column], columns.table.place(row, column))
                ends_by_text[row[column]] = ["" if end.lower() in NO_LIMIT else end for end in ends]
        windows = [ends_by_text[row[column]] for row in columns.body]
        return cls(column, [start for start, _ in windows]), cls(column, [end for _, end in windows])


class TimeParser:
    """A parser for some columns that all hold points in time, or all hold durations.

    It parses each distinct text once, since long tables repeat their times.

    Attributes:
        has_text: Whether some cell is not a number, so that it should be a time of day or a date.
    """

    def __init__(
        self, columns: Columns, times: dict[TimeKey, TimeColumn], default_unit: str, are_durations: bool = False
    ) -> None:
        """Infer one notation for all `times`. The `default_unit` holds where neither cell nor heading gives one."""
        self._columns = columns
        self._times = times
        self._default_unit = default_unit
        self._are_durations = are_durations
        # Going backwards leaves the first row for each text.
        self._first_rows = {
            key: dict(zip(each.texts[::-1], columns.body[::-1], strict=True)) for key, each in times.items()
        }
        numeric = [(row, k) for key in times for row, k in self._distinct_cells(key) if self._is_number(row[k])]
        self._numbers = NumberParser(columns.table, numeric, has_one_unit=False)
        self.has_text = sum(len(rows) - ("" in rows) for rows in self._first_rows.values()) > len(numeric)

    def measures(self) -> dict[TimeKey, Measure]:
        """Return the unit of each column that is not empty."""
        return {key: self._measure(key) for key, times in self._times.items() if any(times.texts)}

    def _measure(self, key: TimeKey) -> Measure:
        """Return the smallest unit in a column's cells. If a cell has none, return the heading's or the default."""
        columns = self._columns
        column = self._times[key].column
        # Zero needs no unit.
        examples = {self._cell_unit(row, k): row for row, k in self._distinct_cells(key) if row[k].strip("0.,:")}
        cell_units = sorted(filter(None, examples), key=MINUTES.__getitem__)
        if cell_units and "" not in examples:
            return Measure(columns.quote([column]), cell_units[0])
        heading_unit = "" if columns.headings[column].is_window_minimum else time_unit_in(columns.header[column])
        unit = heading_unit or self._default_unit
        if cell_units and not unit:
            rows = (examples[cell_units[0]], examples[""])
            places = " and ".join(f"{row[column]!r} in {columns.table.place(row, column)}" for row in rows)
            raise InputError(f"units are mixed: {places}; give that of plain numbers with --time-unit")
        return Measure(columns.quote([column]), unit)

    def are_unix_seconds(self) -> bool:
        """Return whether all numbers but zeros are large enough to be Unix times."""
        values = [self._numbers(*cell) for key in self._times for cell in self._distinct_cells(key)]
        return any(values) and all(MIN_UNIX_SECONDS <= value < MAX_UNIX_SECONDS for value in values if value)

    def values(self, key: TimeKey, unit: str, target_unit: str) -> list[Any]:
        """Return each row's time: a number in the target unit, the text of a time of day or a date, or None.

        A number is in the column's `unit`, unless its cell gives another.
        """
        by_text: dict[str, Any] = {"": None}
        for row, column in self._distinct_cells(key):
            text = row[column]
            cell_unit = self._cell_unit(row, column)
            is_number = self._is_number(text)
            if not (is_number or self._are_durations):
                by_text[text] = text
                continue
            is_spelled_out = cell_unit and not is_number  # An example is "PT90M".
            value = minutes_in(text) if is_spelled_out else self._numbers(row, column)
            if self._are_durations:
                value = checked_duration(value, self._columns.table.place(row, column))
            by_text[text] = converted(value, cell_unit or unit, target_unit)
        return [by_text[text] for text in self._times[key].texts]

    def located_values(self, key: TimeKey, unit: str, target_unit: str) -> list[GivenTime]:
        """Return the `values` of points in time, each with its place for later messages."""
        if key not in self._times:
            return [GivenTime(None, "", False)] * len(self._columns.body)
        table = self._columns.table
        column = self._times[key].column
        is_deadline = key[1] != "earliest"
        rows = zip(self._columns.body, self.values(key, unit, target_unit), strict=True)
        return [GivenTime(value, table.place(row, column), is_deadline) for row, value in rows]

    def _distinct_cells(self, key: TimeKey) -> Iterator[Cell]:
        """Yield a cell for each distinct time, at the place where it first occurs.

        The cell is in a new row, since the text may differ from the table's. For example, it may be half of a window.
        """
        column, texts = self._times[key]
        first_rows = self._first_rows[key]
        padding = [""] * column
        return ((Row(first_rows[text].line, [*padding, text]), column) for text in dict.fromkeys(texts) if text)

    def _is_number(self, text: str) -> bool:
        """Return whether some text is a number. 1:30 is one among durations, and a time of day otherwise."""
        return is_numeric(text) if self._are_durations else is_number(text)

    def _cell_unit(self, row: Row, column: int) -> str:
        """Return the unit of time that a cell itself gives, or "" if it gives none."""
        text = row[column]
        if text.isdigit():
            return ""
        if not self._is_number(text):
            return "min" if self._are_durations and minutes_in(text) is not None else ""
        unit = split_unit(text)[1]
        if ":" in unit:
            # `NumberParser` reads 1:30 as 90, which are minutes, or seconds under a heading with "mm:ss".
            is_headed_as_seconds = "mm:ss" in self._columns.header[column].lower().replace("h:mm", "")
            return "s" if unit == "h:mm" and is_headed_as_seconds else "min"
        if unit and not time_unit(unit):
            place = self._columns.table.place(row, column)
            raise InputError(f"{place} has the unit {unit!r}, which is not one of time")
        return time_unit(unit)
