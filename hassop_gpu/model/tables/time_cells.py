"""The cells of a table's columns of times, as times of day, dates, or numbers in one unit."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import InputError
from ..times import Given, length_of
from ..units import MINUTES, Measure, converted, minutes_in, time_unit, time_unit_in
from . import clock_times as clock_cells
from .cells import Row, texts
from .clock_times import MIDNIGHT, OPEN
from .columns import Columns
from .numbers import Numbers, is_numeric, split_unit

UNIX_SECONDS = 1e9, 4e9  # from 2001 to 2096


class Series(NamedTuple):
    """A time for each row: a column's, or one end of its windows."""

    column: int
    texts: list[str]  # empty where it is open

    @classmethod
    def of(cls, columns: Columns, column: int) -> "Series":
        cells = ["" if text.lower() in OPEN else text for text in texts(columns.body, column)]
        if columns.table.sheet and all(text.endswith(MIDNIGHT) for text in cells if text):
            cells = [text.removesuffix(MIDNIGHT) for text in cells]
        return cls(column, cells)

    @classmethod
    def ends(cls, columns: Columns, column: int) -> tuple["Series", "Series"]:
        known: dict[str, tuple[str, str]] = {}
        for row in columns.body:
            if row[column] not in known:
                ends = clock_cells.ends_of(row[column], columns.table.place(row, column))
                known[row[column]] = (
                    "" if ends[0].lower() in OPEN else ends[0],
                    "" if ends[1].lower() in OPEN else ends[1],
                )
        pairs = [known[row[column]] for row in columns.body]
        return cls(column, [start for start, _ in pairs]), cls(column, [stop for _, stop in pairs])


def is_number(text: str) -> bool:
    return text.isdigit() or (":" not in text and text.count(".") < 2 and is_numeric(text))


class TimeCells:
    """Each distinct text is read once, since long tables repeat their times."""

    def __init__(self, columns: Columns, series: list[Series], are_lengths: bool, usual_unit: str) -> None:
        """The `series` share one notation for numbers. `usual_unit` is that of those for which nothing says."""
        self._columns = columns
        self._usual_unit = usual_unit
        self._are_lengths = are_lengths
        self._firsts = {id(each): dict(zip(each.texts[::-1], columns.body[::-1], strict=True)) for each in series}
        numeric = [cell for each in series for cell in self._cells(each) if self._is_amount(cell[0][cell[1]])]
        self._number = Numbers(columns.table, numeric, has_one_unit=False)
        self.has_text = sum(len(list(self._cells(each))) for each in series) > len(numeric)

    def measure(self, series: Series) -> Measure:
        """Its unit is its heading's, or else its cells'. Plain numbers among cells with units are refused."""
        columns, title = self._columns, self._columns.titles([series.column])
        units = {self._own_unit(*cell): cell for cell in self._cells(series) if cell[0][series.column].strip("0.,:")}
        own, is_bare = sorted(filter(None, units), key=MINUTES.__getitem__), "" in units
        headed = "" if columns.headings[series.column].means_least else time_unit_in(columns.header[series.column])
        if own and is_bare and not (headed or self._usual_unit):
            places = (f"{row[k]!r} in {columns.table.place(row, k)}" for row, k in (units[own[0]], units[""]))
            raise InputError(f"units are mixed: {' and '.join(places)}; give that of plain numbers with --time-unit")
        return Measure(title, (headed or self._usual_unit) if is_bare or not own else own[0])

    def are_unix_seconds(self, series: list[Series]) -> bool:
        values = [self._number(*cell) for each in series for cell in self._cells(each)]
        return any(values) and all(UNIX_SECONDS[0] <= value < UNIX_SECONDS[1] for value in values if value)

    def values(self, series: Series, unit: str, target: str) -> list[Any]:
        """Numbers go from their own unit, or else from `unit`, to the `target`. Other text stays as it is."""
        read: dict[str, Any] = {"": None}
        for row, column in self._cells(series):
            text, own = row[column], self._own_unit(row, column)
            value = self._number(row, column) if self._is_amount(text) else minutes_in(text) if own else text
            if self._are_lengths:
                value = length_of(
                    self._number(row, column) if value is text else value, self._columns.table.place(row, column)
                )
            read[text] = value if value is text else converted(value, own or unit, target)
        return [read[text] for text in series.texts]

    def moments(self, series: Series, unit: str, target: str, is_deadline: bool) -> list[Given]:
        table, values = self._columns.table, self.values(series, unit, target)
        rows = zip(self._columns.body, values, strict=True)
        return [Given(value, table.place(row, series.column), is_deadline) for row, value in rows]

    def _cells(self, series: Series) -> Iterator[tuple[Row, int]]:
        """One for each distinct text, in a row of its own that says where it first stands."""
        firsts, padding = self._firsts[id(series)], [""] * series.column
        return (
            (Row(firsts[text].line, [*padding, text]), series.column) for text in dict.fromkeys(series.texts) if text
        )

    def _is_amount(self, text: str) -> bool:
        return is_numeric(text) if self._are_lengths else is_number(text)

    def _own_unit(self, row: Row, column: int) -> str:
        text = row[column]
        if text.isdigit() or not self._is_amount(text):
            return "min" * (self._are_lengths and not text.isdigit() and minutes_in(text) is not None)
        unit = split_unit(text)[1]
        if ":" in unit:  # which Numbers reads as hours and minutes
            return (
                "s" if unit == "h:mm" and "mm:ss" in self._columns.header[column].lower().replace("h:mm", "") else "min"
            )
        if unit and not time_unit(unit):
            raise InputError(
                f"{self._columns.table.place(row, column)} has the unit {unit!r}, which is not one of time"
            )
        return time_unit(unit)
