"""The columns of a table with a header, from which a reader takes those that it understands."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ...errors import InputError
from ..records import CELL_SEPARATOR, Records
from .cells import Row, Table, column_texts
from .headings import IDENTIFIER_WORDS, Heading, parse_header

BOOLEANS = dict.fromkeys(("1", "true", "t", "yes", "y", "x", "✓", "ja", "wahr"), True)
BOOLEANS |= dict.fromkeys(("0", "false", "f", "no", "n", "", "-", "nein", "falsch"), False)
_NAME_WORDS = ("id", "job", "stop", "label", "node")


class ColumnRequest(NamedTuple):
    """The optional columns that the user has asked for, and the settings that affect how they are read.

    Attributes:
        families: The heading of the column of families, if there is one.
        windows: Whether to read time windows, due dates and durations.
        loads: Whether to read loads.
        lateness: The heading of the column with the prices of lateness, if there is one.
        time_unit: The unit of the times for which neither the cell nor the heading gives one.
        begins_by_clock: Whether the schedule begins at a time of day or a date, and not at a plain number.
        first_date: The beginning of the schedule, if that is a date.
    """

    families: str | None = None
    windows: bool = False
    loads: bool = False
    lateness: str | None = None
    time_unit: str = ""
    begins_by_clock: bool = False
    first_date: str = ""


NO_OPTIONAL_COLUMNS = ColumnRequest()


class Columns:
    """A table whose first row is its header, with a record of which columns have been used.

    A reader finds columns with `where` and claims them with `take`. A column that has been taken is not found again,
    so the order of these calls decides which meaning an ambiguous heading gets.

    Attributes:
        header: The first row.
        body: The other rows.
        headings: The parsed heading of each column.
        used: The indices of the columns that have been given a meaning.
    """

    def __init__(self, table: Table, is_supplied: Callable[[Heading], bool] = lambda heading: False) -> None:
        """Parse the header. A frame's column `is_supplied` if another argument of the call stands for it."""
        self.table = table
        self.header = table.rows[0]
        self.body = table.rows[1:]
        self.headings = parse_header(self.header.cells)
        self.used: set[int] = set()
        self._is_supplied = is_supplied

    def where(self, test: Callable[[Heading], object]) -> list[int]:
        """Return the unused columns that have a heading, and whose heading passes a test."""
        return [
            column
            for column, heading in enumerate(self.headings)
            if column not in self.used and heading.text and test(heading)
        ]

    def remaining(self) -> list[int]:
        """Return the unused columns that have a heading."""
        return self.where(lambda heading: True)

    def unread(self) -> list[int]:
        """Return the remaining columns for which no other argument stands."""
        return self.where(lambda heading: not self._is_supplied(heading))

    def take(self, candidates: list[int], meaning: str) -> int | None:
        """Mark the only candidate as used and return it. Return None if there is none, and refuse several."""
        if len(candidates) > 1:
            choices = " or ".join(self.advice(meaning, column) for column in candidates[:4])
            both = f"{self.describe(candidates[0])} and {self.describe(candidates[1])}"
            raise InputError(f"{both} both head the {meaning!r} column; to choose: {choices}")
        self.used.update(candidates)
        return candidates[0] if candidates else None

    def texts(self, column: int) -> list[str]:
        """Return the text of a column's cells below the header."""
        return column_texts(self.body, column)

    def check_shape(self) -> None:
        """Refuse a table with no rows below its header, or with a row that is longer than the header."""
        if not self.body:
            raise InputError(f"there are no rows below the header in row {self.header.line}")
        for row in self.body:
            if len(row.cells) > len(self.header.cells):
                place = self.table.place(row, len(row.cells) - 1)
                raise InputError(f"{place} has no heading; is a comma in a name or number?")

    # Parts of messages

    def advice(self, meaning: str, column: int) -> str:
        """Return how the user can give a column this meaning."""
        return self.table.advice(**{meaning: self.header[column]})

    def describe(self, column: int) -> str:
        """Return a column's heading in quotes, followed by its place."""
        return f"{self.header[column]!r} in {self.table.place(self.header, column)}"

    def quote(self, columns: Iterable[int]) -> str:
        """Return the headings of some columns, each in quotes."""
        return ", ".join(repr(self.header[column]) for column in columns)

    def unread_error(self, column: int, remedy: str) -> InputError:
        """Return the error for an unread column that could change the answer. The `remedy` says how to have it read."""
        if not self.header[column]:
            number = self.table.file_column(column) + 1
            return InputError(f"column {number} could change the answer, but is not read; {remedy}")
        keeping = "" if self.table.is_frame else ", or keep= to copy it to the output"
        return InputError(
            f"the column {self.describe(column)} could change the answer, but is not read; {remedy}; "
            f"if it is of no concern: {self.advice('ignore', column)}{keeping}"
        )

    # The names of the rows

    def take_name_column(self) -> int | None:
        """Take the column that names the rows, or return None if there is none.

        A column headed "name" comes first, and then one headed "id", "job" or the like. Without either, the first
        column or an identifier is taken, provided that it has no repeats or gaps.
        """
        headed = self.where(lambda heading: heading.words == ("name",))
        if not headed:
            headed = self.where(lambda heading: len(heading.words) == 1 and heading.words[0] in _NAME_WORDS)[:1]
        column = self.take(headed, "name")
        if column is not None:
            if self.headings[column].is_mapped or self._is_unique(column):
                return column
            return self._take_substitute(column)
        candidates = self.where(lambda heading: heading.is_identifier)
        first = self.headings[0]
        if not (0 in self.used or self.table.is_frame or first.is_relation or first.schedule_field):
            candidates.insert(0, 0)
        return self._take_first_unique(candidates)

    def _take_substitute(self, column: int) -> int:
        """Take a column of ids in place of one whose names repeat, as those of a customer's branches do.

        If the repeated names are numbers, any descriptive column will do. If there is no substitute, the repeat is
        refused, with advice on another column that could name the rows.
        """
        identifiers = self.where(lambda heading: heading.is_identifier)
        descriptive = self.where(lambda heading: not heading.may_constrain)
        substitute = self._take_first_unique(identifiers + descriptive if self._holds_numbers(column) else identifiers)
        if substitute is not None:
            return substitute
        try:
            self.table.names_in(self.body, column)
        except InputError as error:
            other = next(filter(self._is_unique, descriptive), None)
            advice = "" if other is None else f"; for other names: {self.advice('name', other)}"
            raise InputError(f"{error}{advice}") from None
        return column

    def _take_first_unique(self, candidates: list[int]) -> int | None:
        for column in candidates:
            if self._is_unique(column):
                return self.take([column], "name")
        return None

    def _is_unique(self, column: int) -> bool:
        """Return whether a column has neither repeats nor gaps."""
        return len(set(self.texts(column)) - {""}) == len(self.body)

    def _holds_numbers(self, column: int) -> bool:
        return "".join(self.texts(column)).isdigit()

    def doubt_about_numbering(self) -> str:
        """Return why a job's number in a rule or a start would be ambiguous, or "" if it would not.

        Rows that have no names are numbered from 0. If the table also has a column of numbers that could not serve as
        names, the user may mean those.
        """
        for column in self.where(lambda heading: not heading.core and heading.has_any(*IDENTIFIER_WORDS)):
            if self._holds_numbers(column):
                return (
                    f"the jobs are numbered from 0, since the column {self.describe(column)} has repeats or gaps; give "
                    f"each row a name of its own, or if rules and ends do count rows: {self.advice('keep', column)}"
                )
        return ""

    # Other kinds of column

    def booleans(self, column: int) -> list[bool]:
        """Return a column of yes and no as truth values. An empty cell means no."""
        for row in self.body:
            if row[column].casefold() not in BOOLEANS:
                raise InputError(f"{self.table.place(row, column)} holds {row[column][:40]!r}, not yes or no")
        return [BOOLEANS[row[column].casefold()] for row in self.body]

    def take_groups(self, column: int) -> list[Any] | None:
        """Return each row's group, with None for an empty cell. Return None if the column only describes its rows.

        The heading "group" may mean that only one row of each group is visited, or nothing of the kind. So the column
        is read only if the user has mapped it, and is refused otherwise if it has repeats.
        """
        if self.headings[column].is_mapped:
            self.used.add(column)
            self.table.refuse_formula_errors(self.body, column)
            return [row.value(column) if row[column] else None for row in self.body]
        filled = list(filter(None, self.texts(column)))
        if column in self.unread() and len(set(filled)) < len(filled):
            raise self.unread_error(column, f"to visit only one row of each group: {self.advice('group', column)}")
        return None

    def records(self, names: Sequence[Any] | None, rows: list[Row] | None = None) -> Records:
        """Return the cells to copy to the output, including those of columns that were removed with `keep=`.

        There is one record for each of the `names`. They come from the body, unless other `rows` are given.
        """
        header = self.header
        if rows is None:
            rows = self.body
        if names is None:
            names = range(len(rows))
        if self.table.original_rows:
            originals = {row.line: row for row in self.table.original_rows}
            header = originals[header.line]
            rows = [originals[row.line] for row in rows]
        cells: list[Any] = [row.values or row.cells for row in rows]
        if not (self.table.is_frame or self.table.record_name):
            cells = list(map(CELL_SEPARATOR.join, cells))
        has_decimal_commas = self.table.delimiter == ";"
        return Records(list(map(str, header.cells)), names, cells, has_decimal_commas, self.table.is_frame)


def names_by_group(groups: list[Any], names: list[Any]) -> dict[Any, list[Any]]:
    """Return the names of the rows in each group. Each group is a job, and its rows are the modes of that job."""
    members: dict[Any, list[Any]] = {}
    for group, name in zip(groups, names, strict=True):
        if group is not None:
            members.setdefault(group, []).append(name)
    return members
