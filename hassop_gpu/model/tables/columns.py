"""A table with a header: its columns by meaning, and those that nothing has read."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any

from ...errors import InputError
from ..records import JOINT, Records
from .cells import Row, Table, texts
from .headings import IDENTIFIERS, Heading, headings_of

TRUTHS = dict.fromkeys(("1", "true", "t", "yes", "y", "x", "✓", "ja", "wahr"), True)
TRUTHS |= dict.fromkeys(("0", "false", "f", "no", "n", "", "-", "nein", "falsch"), False)
_NAME_WORDS = ("id", "job", "stop", "label", "node")


class Columns:
    def __init__(self, table: Table, is_supplied: Callable[[Heading], bool] = lambda heading: False) -> None:
        """The table's first row is the header. A frame's column `is_supplied` if another argument stands for it."""
        self._is_supplied = is_supplied
        self.table, self.header, self.body = table, table.rows[0], table.rows[1:]
        self.headings = headings_of(self.header.cells)
        self.used: set[int] = set()

    def where(self, test: Callable[[Heading], object]) -> list[int]:
        """Of the columns that have no meaning yet."""
        return [k for k, each in enumerate(self.headings) if k not in self.used and each.text and test(each)]

    def unread(self) -> list[int]:
        """Return the columns that nothing has read, and for which no argument stands."""
        return self.where(lambda each: not self._is_supplied(each))

    def unread_error(self, column: int, remedy: str) -> InputError:
        """Return the refusal of a column that could change the answer. The `remedy` says how to have it read."""
        if not self.header[column]:
            return InputError(
                f"column {self.table.source(column) + 1} could change the answer, but is not read; {remedy}"
            )
        keeping = "" if self.table.is_frame else ", or keep= to copy it to the output"
        return InputError(
            f"the column {self.spell(column)} could change the answer, but is not read; {remedy}; "
            f"if it is of no concern: {self.advice('ignore', column)}{keeping}"
        )

    def take(self, found: list[int], what: str) -> int | None:
        """The one column of those found."""
        if len(found) > 1:
            choices = " or ".join(self.advice(what, column) for column in found[:4])
            both = f"{self.spell(found[0])} and {self.spell(found[1])}"
            raise InputError(f"{both} both head the {what!r} column; to choose: {choices}")
        self.used.update(found)
        return found[0] if found else None

    def advice(self, meaning: str, column: int) -> str:
        return self.table.advice(**{meaning: self.header[column]})

    def spell(self, column: int) -> str:
        return f"{self.header[column]!r} in {self.table.place(self.header, column)}"

    def titles(self, columns: Iterable[int]) -> str:
        return ", ".join(repr(self.header[column]) for column in columns)

    def check_shape(self) -> None:
        if not self.body:
            raise InputError(f"there are no rows below the header in row {self.header.line}")
        for row in self.body:
            if len(row.cells) > len(self.header.cells):
                place = self.table.place(row, len(row.cells) - 1)
                raise InputError(f"{place} has no heading; is a comma in a name or number?")

    def name_column(self) -> int | None:
        """A column headed "name" wins, then "id" and its like; else the first that could be a list of names.

        Where names repeat, as those of a customer's branches do, a column of ids stands in.
        """
        exact = self.where(lambda each: each.words == ("name",))
        if found := exact or self.where(lambda each: len(each.words) == 1 and each.words[0] in _NAME_WORDS)[:1]:
            named = self.take(found, "name")
            ids = self.where(lambda each: each.is_identifier)
            if self.headings[found[0]].is_told or self._is_unique(found[0]):
                return named
            others = self.where(lambda each: not each.seems_meaningful)
            stand_in = self._first_unique(ids + others if self._holds_numbers(found[0]) else ids)
            if not stand_in:
                self._refuse_repeats(found[0], self._first_unique(others))
            return self.take(stand_in or found, "name")
        candidates = self.where(lambda each: each.is_identifier)
        if not (0 in self.used or self.table.is_frame or self.headings[0].is_relation or self.headings[0].timing):
            candidates.insert(0, 0)
        return self.take(self._first_unique(candidates), "name")

    def doubt_about_numbering(self) -> str:
        """For rows that have no names: return why a number in a rule or a start could mean another job, if it could."""
        for column in self.where(lambda each: not each.core and IDENTIFIERS.intersection(each.words)):
            if self._holds_numbers(column):
                return (
                    f"the jobs are numbered from 0, since the column {self.spell(column)} has repeats or gaps; give "
                    f"each row a name of its own, or if rules and ends do count rows: {self.advice('keep', column)}"
                )
        return ""

    def _refuse_repeats(self, column: int, others: list[int]) -> None:
        """If another column could name the rows, the refusal shows how to choose it."""
        try:
            self.table.names_in(self.body, column)
        except InputError as error:
            advice = f"; for other names: {self.advice('name', others[0])}" if others else ""
            raise InputError(f"{error}{advice}") from None

    def _holds_numbers(self, column: int) -> bool:
        return "".join(texts(self.body, column)).isdigit()

    def _first_unique(self, columns: list[int]) -> list[int]:
        """Return the first column without repeats or gaps, as a list of at most one."""
        return list(islice(filter(self._is_unique, columns), 1))

    def _is_unique(self, column: int) -> bool:
        return len(set(texts(self.body, column)) - {""}) == len(self.body)

    def truths(self, column: int) -> list[bool]:
        for row in self.body:
            if row[column].casefold() not in TRUTHS:
                raise InputError(f"{self.table.place(row, column)} holds {row[column][:40]!r}, not yes or no")
        return [TRUTHS[row[column].casefold()] for row in self.body]

    def records(self, names: Sequence[Any] | None, rows: list[Row] | None = None) -> Records:
        """Return the cells of the body, or of some `rows`, each of which has one of the `names`, with kept columns."""
        header, rows = self.header, self.body if rows is None else rows
        if self.table.as_typed:
            typed = {row.line: row for row in self.table.as_typed}
            header, rows = typed[header.line], [typed[row.line] for row in rows]
        cells: list[Any] = [row.values or row.cells for row in rows]
        cells = cells if self.table.is_frame or self.table.record else list(map(JOINT.join, cells))
        names = range(len(rows)) if names is None else names
        return Records(list(map(str, header.cells)), names, cells, self.table.delimiter == ";", self.table.is_frame)

    def groups(self, column: int) -> list[Any] | None:
        """Return each row's group, or None if the column only describes the rows. An empty cell gives None.

        A heading "group" may mean that only one row of each is visited, or nothing of the kind. The user must say.
        """
        labels = [row.name(column) if row[column] else None for row in self.body]
        if self.headings[column].is_told:
            self.used.add(column)
            self.table.refuse_errors(self.body, column)
            return labels
        filled = list(filter(None, texts(self.body, column)))
        if column in self.unread() and len(set(filled)) < len(filled):
            raise self.unread_error(column, f"to visit only one row of each group: {self.advice('group', column)}")
        return None


def ways_in(groups: list[Any], names: list[Any]) -> dict[Any, list[Any]]:
    """Return the names of the rows in each group."""
    ways: dict[Any, list[Any]] = {}
    for group, name in zip(groups, names, strict=True):
        if group is not None:
            ways.setdefault(group, []).append(name)
    return ways
