"""A table with a header: its columns by meaning, and those that nothing has read."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..records import JOINT, Records
from .cells import Row, Table, texts
from .headings import IDENTIFIERS, Heading, heading, headings_of, is_total

_TRUTH = dict.fromkeys(("1", "true", "t", "yes", "y", "x", "✓", "ja", "wahr"), True)
_TRUTH |= dict.fromkeys(("0", "false", "f", "no", "n", "", "-", "nein", "falsch"), False)
_NAME_WORDS = ("id", "job", "stop", "label", "node")


class Columns:
    def __init__(self, table: Table) -> None:
        """The table's first row is the header."""
        self.table, self.header, self.body = table, table.rows[0], table.rows[1:]
        self.headings = headings_of(self.header.cells)
        self.used: set[int] = set()

    def where(self, test: Callable[[Heading], object]) -> list[int]:
        """Of the columns that have no meaning yet."""
        return [k for k, each in enumerate(self.headings) if k not in self.used and each.text and test(each)]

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
            if (column := next(filter(self._is_unique, ids), None)) is None:
                self._refuse_repeats(found[0])
                return named
            self.table.warn(f"{self.spell(found[0])} has repeats or gaps, so the names are {self.titles([column])}")
            return self.take([column], "name")
        first = [0] * (0 not in self.used and not self.table.is_frame and not self.headings[0].is_relation)
        for column in first + self.where(lambda each: each.is_identifier):
            if self._is_unique(column):
                return self.take([column], "name")
        if unfit := self.where(lambda each: not each.core and IDENTIFIERS.intersection(each.words)):
            self.table.warn(f"the column {self.spell(unfit[0])} has repeats or gaps, so the jobs are numbered from 0")
        return None

    def _refuse_repeats(self, column: int) -> None:
        """If another column could name the rows, the refusal shows how to choose it."""
        others = [k for k in self.where(lambda each: not each.seems_meaningful) if self._is_unique(k)]
        try:
            self.table.names_in(self.body, column)
        except InputError as error:
            advice = f"; for other names: {self.advice('name', others[0])}" if others else ""
            raise InputError(f"{error}{advice}") from None

    def _is_unique(self, column: int) -> bool:
        return len(set(texts(self.body, column)) - {""}) == len(self.body)

    def truths(self, column: int) -> list[bool]:
        for row in self.body:
            if row[column].casefold() not in _TRUTH:
                raise InputError(f"{self.table.place(row, column)} holds {row[column][:40]!r}, not yes or no")
        return [_TRUTH[row[column].casefold()] for row in self.body]

    def warn_of_unread(self, also: Callable[[int], bool] = lambda column: False, reads_times: bool = False) -> None:
        """`reads_times` if this kind of table can carry windows and loads."""
        unread = [k for k in self.where(lambda each: True) if self.headings[k].seems_meaningful or also(k)]
        if unread := [k for k in unread if any(row[k] for row in self.body)]:
            advice = self.advice("ignore", unread[0])
            timings = {self.headings[k].timing for k in unread if reads_times}
            flags = ["windows"] * bool(timings - {None, "load"}) + ["capacity"] * ("load" in timings)
            if flags and self.table.is_frame:
                advice += (
                    f"; to use it, pass {' and '.join('windows' if flag == 'windows' else 'loads' for flag in flags)}"
                )
            elif flags:
                advice += (
                    f"; to read it: {' '.join('--windows' if flag == 'windows' else '--capacity Q' for flag in flags)}"
                )
            self.table.warn(
                f"left unread, so the order does not depend on it: the column {self.titles(unread)}; "
                f"if that is meant: {advice}"
            )

    def records(self, names: Sequence[Any] | None, rows: list[Row] | None = None) -> Records:
        """The cells of the body, or of some `rows`, each of which has one of the `names`. Ignored columns are back."""
        header, rows = self.header, self.body if rows is None else rows
        if self.table.as_typed:
            typed = {row.line: row for row in self.table.as_typed}
            header, rows = typed[header.line], [typed[row.line] for row in rows]
        cells: list[Any] = [row.values or row.cells for row in rows]
        cells = cells if self.table.is_frame or self.table.record else list(map(JOINT.join, cells))
        names = range(len(rows)) if names is None else names
        return Records(list(map(str, header.cells)), names, cells, self.table.delimiter == ";", self.table.is_frame)

    def refuse_totals(self, values: Array, what: str) -> None:
        """`values` has the numbers of each row. A job may be called "Total", but not if its numbers are the totals."""
        for k in {0, *range(max(len(values) - 3, 0), len(values))} if len(values) > 1 else ():
            row: Row = self.body[k]
            label: Any = next((cell for cell in row.cells if is_total(cell)), None)
            others = values[:k] if k else values[1:]
            adds_up = np.allclose(others.sum(axis=0), values[k], 1e-3) and values[k].any()
            if label and (adds_up or np.allclose(others.mean(axis=0), values[k], 1e-2)):
                raise InputError(f"row {row.line} holds the columns' totals ({label!r}), not {what}; delete it")
            if label or (adds_up and len(others) > 3):
                self.table.warn(
                    f"row {row.line} is read as {what}, but looks like a row of totals; if it is, delete it"
                )


def warn_of_groups(table: Table, header: str, ways: dict[Any, list[Any]] | None) -> None:
    """Some tables have a column "group" that only describes their rows."""
    if not heading(header).is_told and any(len(rows) > 1 for rows in (ways or {}).values()):
        table.warn(
            f"the column {header!r} makes ways, so only one row of each group is visited; "
            f"to visit all: {table.advice(ignore=header)}"
        )
