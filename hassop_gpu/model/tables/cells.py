"""A table as rows of cells, each of which knows where it is."""

import re
import shlex
import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from ...errors import InputError
from ..assumptions import refuse_unless

_DASHES = ("", "-", "--", "---", "–", "—", "−", "x", "X")
_NOTHING = ("", "-", "--", "–", "—", "none", "n/a", "na", "null", "nan")
_SPREADSHEET_ERRORS = frozenset("#N/A #REF! #VALUE! #NAME? #DIV/0! #NULL! #NUM! #SPILL! #NV #WERT! #BEZUG!".split())
_NOTE = re.compile(r"[#*†]|(notes?|sources?|remarks?)\s*:", re.IGNORECASE)


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]  # trimmed, without the empty ones at the end
    values: Sequence[Any] | None = None  # a frame's own objects

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def name(self, column: int) -> Any:
        return self[column] if self.values is None else self.values[column]

    def total_error(self, expected: str) -> InputError:
        return InputError(f"row {self.line} holds a total, not {expected}; delete it")


def trimmed(line: int, cells: list[str]) -> Row:
    """Without the empty cells at the end."""
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells)


def texts(rows: list[Row], column: int) -> list[str]:
    return [row.cells[column] if column < len(row.cells) else "" for row in rows]


def columns_flag(**meanings: str) -> str:
    """As it is typed in a shell."""
    return "--columns " + shlex.quote(",".join(f"{meaning}={text[:60]}" for meaning, text in meanings.items()))


@dataclass(frozen=True)
class Table:
    rows: list[Row]  # none is empty
    delimiter: str | None = None  # None where numbers come as numbers
    sheet: str | None = None
    origin: str = ""  # the file, for people
    is_frame: bool = False
    record: str = ""  # what a row is in a file that has no cells, such as "feature"
    sources: tuple[int, ...] = (0,)  # the file's column for each of the first few; the rest follow the last of these
    as_typed: list[Row] | None = None  # the rows before any column was moved or taken out

    def source(self, column: int) -> int:
        last = len(self.sources) - 1
        return self.sources[min(column, last)] + max(column - last, 0)

    def rearranged(self, first: list[int], rest: int) -> "Table":
        """With the columns `first`, and then all from `rest` on."""
        rows = [trimmed(row.line, [row[k] for k in first] + row.cells[rest:]) for row in self.rows]
        sources = tuple(map(self.source, [*first, *range(rest, max(len(self.sources), rest + 1))]))
        return replace(
            self, rows=[row for row in rows if row.cells], sources=sources, as_typed=self.as_typed or self.rows
        )

    def without(self, columns: Collection[int]) -> "Table":
        if not columns:
            return self
        return self.rearranged([k for k in range(max(columns)) if k not in columns], max(columns) + 1)

    def ignoring(self, columns: Collection[int]) -> "Table":
        """Return the table without some columns, whose cells then reach no output either."""
        if not columns:
            return self
        gone = set(map(self.source, columns))
        as_typed = [
            Row(row.line, ["" if column in gone else cell for column, cell in enumerate(row.cells)])
            for row in self.as_typed or self.rows
        ]
        return replace(self.without(columns), as_typed=as_typed)

    def advice(self, **meanings: str) -> str:
        """Return how the user can give some columns these meanings."""
        if not self.is_frame:
            return columns_flag(**meanings)
        steps = {"ignore": "drop {text!r}", "group": "pass ways={text!r}"}
        return " and ".join(
            steps.get(meaning, "rename {text!r} to {meaning!r}").format(text=text, meaning=meaning)
            for meaning, text in meanings.items()
        )

    def place(self, row: Row, column: int) -> str:
        if self.record:
            return f"{self.rows[0][column]!r} of {self.record} {row.line}" if row.line else f"the {self.record}s"
        if self.is_frame:
            return f"column {column + 1}" if not row.line else f"row {row.line}, column {column + 1} of the frame"
        letters, column = "", self.source(column) + 1
        rest = column
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{row.line} (row {row.line}, column {column})"

    def below(self, start: int, is_name: Callable[[str], bool] = lambda cell: False, words: int = 99) -> "Table":
        """The rows from `start` on, without footnotes, and without the empty columns to their left.

        A footnote is set apart or marked as one, or has so many `words`.
        """
        rows = self.rows[start:]
        if self.is_frame or self.record or not rows:
            return replace(self, rows=rows)
        end = stop = len(rows)
        spacing = min((below.line - above.line for above, below in pairwise(rows[:-1][:10])), default=1)
        while end > 1 and len(rows[end - 1].filled) == 1 and _is_remark(rows, end - 1, is_name):
            end -= 1
            indented = _indent(rows[end]) < min(_indent(rows[0]), _indent(rows[1]))
            if (
                rows[end].line > rows[end - 1].line + spacing
                or indented
                or _NOTE.match(rows[end].filled[0])
                or len(rows[end].filled[0].split()) >= words
            ):
                stop = end
        for row in rows[stop:]:
            if len((text := row.filled[0]).split()) < 3 and not (_NOTE.match(text) or re.search(r"[\d:.]", text)):
                refuse_unless(
                    "notes", f"row {row.line} holds only {text[:60]!r}, which may be a job that lacks its data"
                )
        margin = _indent(rows[0]) and min(map(_indent, rows[:stop]))
        return replace(self, rows=rows[:stop]).without(range(margin))

    def name(self, row: Row, column: int) -> Any:
        if not row[column]:
            raise InputError(f"{self.place(row, column)} is empty, but needs a name")
        self.refuse_errors([row], column)
        return row.name(column)

    def refuse_errors(self, rows: list[Row], column: int) -> None:
        """Refuse what a failed formula leaves in a column of labels. Two such cells would seem to be the same label."""
        for row in rows:
            if row[column] in _SPREADSHEET_ERRORS:
                raise InputError(f"{self.place(row, column)} holds the error {row[column]}, not a name")

    def unify_accents(self, rows: list[Row], columns: list[int]) -> None:
        """Make labels equal that only differ in how Unicode composes their accents, which nobody can see."""
        first: dict[str, str] = {}
        for row in rows:
            for column in columns:
                if not row[column].isascii():
                    row.cells[column] = first.setdefault(unicodedata.normalize("NFC", row[column]), row[column])

    def names_in(self, rows: list[Row], column: int) -> list[Any]:
        """One for each row, and all different."""
        if self.is_frame or len(set(names := texts(rows, column)) - {""}) < len(rows):
            return self.unique_names((row, column) for row in rows)
        return names

    def unique_names(self, cells: Iterable[tuple[Row, int]]) -> list[Any]:
        seen: dict[Hashable, tuple[Row, int]] = {}
        for row, column in cells:
            if (name := self.name(row, column)) in seen:
                places = f"{self.place(*seen[name])} and {self.place(row, column)}"
                raise InputError(f"the name {name!r} is repeated, in {places}")
            seen[name] = row, column
        return list(seen)

    def listed_names(self, row: Row, column: int, is_known: Callable[[Any], bool]) -> list[Any]:
        """The names in a cell that may hold none or several."""
        value, text = row.name(column), row[column]
        if text and is_known(value):
            return [value]
        if not isinstance(value, str) and text:
            return list(value) if isinstance(value, Iterable) else [value]
        if text.lower() in _NOTHING:
            return []
        for separator in (r"[;\n|]", r"[;\n|,]", r"[;\n|,/&+]|\band\b", r"[;|,\s]"):
            parts = [part for each in re.split(separator, text.strip("[]{}")) if (part := each.strip(" '\""))]
            if all(map(is_known, parts)):
                return parts
        return [part.strip() for part in re.split(r"[;\n|,]", text) if part.strip()]


def is_dash(cell: str) -> bool:
    return cell in _DASHES


def _indent(row: Row) -> int:
    return 0 if row.cells[0] else next(k for k, cell in enumerate(row.cells) if cell)


def _is_remark(rows: list[Row], at: int, is_name: Callable[[str], bool]) -> bool:
    """Of a row with one cell. A number is one only if it is set apart from rows that are not."""
    cell = rows[at].filled[0]
    is_apart = at > 1 and rows[at].line - rows[at - 1].line > 1 == rows[at - 1].line - rows[at - 2].line
    is_stray = is_apart and len(rows[0].cells) > 2
    return (is_stray or any(letter.isalpha() for letter in cell)) and cell not in rows[0].cells and not is_name(cell)
