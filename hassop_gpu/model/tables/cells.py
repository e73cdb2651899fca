"""A table as rows of cells, each of which knows where it is."""

import logging
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...errors import InputError

log = logging.getLogger("hassop_gpu")
_DASHES = ("", "-", "--", "---", "–", "—", "−", "x", "X")
_NOTHING = ("", "-", "--", "–", "—", "none", "n/a", "na", "null", "nan")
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


@dataclass(frozen=True)
class Table:
    rows: list[Row]  # none is empty
    delimiter: str | None = None  # None where numbers come as numbers
    sheet: str | None = None
    origin: str = ""  # for warnings
    is_frame: bool = False
    margin: int = 0  # empty columns on the left, which the rows leave out

    def place(self, row: Row, column: int) -> str:
        if self.is_frame:
            return f"column {column + 1}" if not row.line else f"row {row.line}, column {column + 1} of the frame"
        letters, column = "", column + self.margin + 1
        rest = column
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{row.line} (row {row.line}, column {column})"

    def warn(self, message: str) -> None:
        log.warning("%s%s", self.origin and f"{self.origin}: ", message)

    def below(self, start: int, is_name: Callable[[str], bool] = lambda cell: False, words: int = 99) -> "Table":
        """The rows from `start` on, without footnotes, and without the empty columns to their left.

        A footnote is set apart or marked as one, or has so many `words`.
        """
        rows = self.rows[start:]
        if self.is_frame or not rows:
            return replace(self, rows=rows)
        end = stop = len(rows)
        while end > 1 and len(rows[end - 1].filled) == 1 and _is_remark(rows[end - 1].filled[0], rows[0], is_name):
            end -= 1
            indented = _indent(rows[end]) < min(_indent(rows[0]), _indent(rows[1]))
            if (
                rows[end].line > rows[end - 1].line + 1
                or indented
                or _NOTE.match(rows[end].filled[0])
                or len(rows[end].filled[0].split()) >= words
            ):
                stop = end
        if stop < len(rows):
            self.warn(f"row {rows[stop].line}, {rows[stop].filled[0][:60]!r}, is taken for a footnote and left unread")
        margin = min(map(_indent, rows[:stop]))
        rows = [Row(row.line, row.cells[margin:]) for row in rows[:stop]] if margin else rows[:stop]
        return replace(self, rows=rows, margin=self.margin + margin)

    def name(self, row: Row, column: int) -> Any:
        if not row[column]:
            raise InputError(f"{self.place(row, column)} is empty, but needs a name")
        return row.name(column)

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

    def warn_of_spellings(self, names: Iterable[Any]) -> None:
        seen: dict[str, Any] = {}
        twins = [(first, name) for name in names if (first := seen.setdefault(spelling(name), name)) is not name]
        if twins:
            more = f" (and so are {len(twins) - 1} more pairs)" if len(twins) > 1 else ""
            self.warn(
                f"{twins[0][0]!r} and {twins[0][1]!r} are read as two jobs{more}; is it one name in two spellings?"
            )


def spelling(name: Any) -> str:
    """What is left of a name when case, accents, spacing and the form of a whole number are ignored."""
    text = str(name).casefold()
    if not text.isascii():
        text = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    if text.isalnum():
        return text.lstrip("0") if text.isdigit() else text
    return re.sub(r"(?<!\d)[\s_-]+(?=\w)|[\s_-]+(?!\d)|(?<=\d)\.0+$", "", text)


def is_dash(cell: str) -> bool:
    return cell in _DASHES


def _indent(row: Row) -> int:
    return 0 if row.cells[0] else next(k for k, cell in enumerate(row.cells) if cell)


def _is_remark(cell: str, header: Row, is_name: Callable[[str], bool]) -> bool:
    return any(letter.isalpha() for letter in cell) and cell not in header.cells and not is_name(cell)
