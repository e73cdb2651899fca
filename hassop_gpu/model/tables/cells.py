"""A table as rows of text cells, which remembers where each cell was in its file."""

import re
import shlex
import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...errors import InputError

# These stand for "no value" in a cell of names, times or loads. They are compared in lower case.
NO_VALUE = ("", "-", "--", "–", "—", "none", "n/a", "na", "null", "nan")
_DASHES = ("", "-", "--", "---", "–", "—", "−", "x", "X")
_SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!", "#SPILL!"}
_SPREADSHEET_ERRORS |= {"#NV", "#WERT!", "#BEZUG!"}  # These come from a German Excel.
# The ways to split a cell that lists several names, in the order in which they are tried.
_LIST_SEPARATORS = (r"[;\n|]", r"[;\n|,]", r"[;\n|,/&+]|\band\b", r"[;|,\s]")
# A frame's user has no `--columns`, and does this instead. Any other meaning is given by renaming the column.
_FRAME_ADVICE = {"ignore": "drop {text!r}", "group": "pass ways={text!r}"}


@dataclass(slots=True)
class Row:
    """One row of a table. Indexing it beyond its last cell gives an empty cell.

    Attributes:
        line: Its number in the file, from 1. The header of a frame or of JSON records has the number 0.
        cells: The text of its cells without surrounding blanks. A file's row has no empty cells at its end.
        values: The Python objects behind the cells, if it comes from a frame.
    """

    line: int
    cells: list[str]
    values: Sequence[Any] | None = None

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]

    def value(self, column: int) -> Any:
        """Return the object in a frame's cell, or the text in a file's."""
        return self[column] if self.values is None else self.values[column]

    def total_error(self, expected: str) -> InputError:
        """Return the error for a row that holds a total in place of what was `expected`, such as "a job"."""
        return InputError(f"row {self.line} holds a total, not {expected}; delete it")


Cell = tuple[Row, int]  # A cell is given by its row and the index of its column.


def trimmed_row(line: int, cells: list[str]) -> Row:
    """Return a row of these cells, after removing the empty ones at the end of the list."""
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells)


def column_texts(rows: list[Row], column: int) -> list[str]:
    """Return `row[column]` for each row. This is faster than indexing the rows one by one."""
    return [row.cells[column] if column < len(row.cells) else "" for row in rows]


def is_dash(cell: str) -> bool:
    """Return whether a cell of a matrix is empty or crossed out."""
    return cell in _DASHES


def columns_flag(**meanings: str) -> str:
    """Return the `--columns` flag that gives these headings these meanings, quoted for a shell."""
    return "--columns " + shlex.quote(",".join(f"{meaning}={text[:60]}" for meaning, text in meanings.items()))


@dataclass(frozen=True)
class Table:
    """The rows of a CSV file, a sheet, a list of JSON records or a data frame.

    Attributes:
        rows: The rows that are not empty, including any titles and the header.
        delimiter: A text file's delimiter, which hints at its decimal mark. It is None for other sources.
        sheet: The title of the sheet, if the table comes from a workbook.
        origin: The name of the file, for messages.
        is_frame: Whether it comes from a data frame.
        record_name: What a row is called in a JSON file, such as "feature". It is empty for other sources.
        file_columns: The file's index for each of the first few columns. The rest follow the last of these in turn.
        original_rows: The rows before any column was moved or removed, or None if none was.
    """

    rows: list[Row]
    delimiter: str | None = None
    sheet: str | None = None
    origin: str = ""
    is_frame: bool = False
    record_name: str = ""
    file_columns: tuple[int, ...] = (0,)
    original_rows: list[Row] | None = None

    def file_column(self, column: int) -> int:
        """Return the index that a column had in the file."""
        last = len(self.file_columns) - 1
        if column <= last:
            return self.file_columns[column]
        return self.file_columns[last] + column - last

    def rearranged(self, first: list[int], rest: int) -> "Table":
        """Return a table with the columns `first`, followed by all columns from the index `rest` on."""
        rows = [trimmed_row(row.line, [row[k] for k in first] + row.cells[rest:]) for row in self.rows]
        tracked = [*first, *range(rest, max(len(self.file_columns), rest + 1))]
        return replace(
            self,
            rows=[row for row in rows if row.cells],
            file_columns=tuple(map(self.file_column, tracked)),
            original_rows=self.original_rows or self.rows,
        )

    def without(self, columns: Collection[int]) -> "Table":
        """Return the table without some columns. Their cells stay in `original_rows`, and so reach the output."""
        if not columns:
            return self
        return self.rearranged([k for k in range(max(columns)) if k not in columns], max(columns) + 1)

    def ignoring(self, columns: Collection[int]) -> "Table":
        """Return the table without some columns, whose cells then reach no output either."""
        if not columns:
            return self
        erased = set(map(self.file_column, columns))
        original_rows = [
            Row(row.line, ["" if column in erased else cell for column, cell in enumerate(row.cells)])
            for row in self.original_rows or self.rows
        ]
        return replace(self.without(columns), original_rows=original_rows)

    def advice(self, **meanings: str) -> str:
        """Return how the user can give the columns with these headings these meanings."""
        if not self.is_frame:
            return columns_flag(**meanings)
        return " and ".join(
            _FRAME_ADVICE.get(meaning, "rename {text!r} to {meaning!r}").format(text=text, meaning=meaning)
            for meaning, text in meanings.items()
        )

    def place(self, row: Row, column: int) -> str:
        """Return where a cell is in the user's file or frame, such as "cell B3 (row 3, column 2)"."""
        if self.record_name:
            if not row.line:
                return f"the {self.record_name}s"
            return f"{self.rows[0][column]!r} of {self.record_name} {row.line}"
        if self.is_frame:
            if not row.line:
                return f"column {column + 1}"
            return f"row {row.line}, column {column + 1} of the frame"
        number = self.file_column(column) + 1
        return f"cell {_column_letters(number)}{row.line} (row {row.line}, column {number})"

    def name(self, row: Row, column: int) -> Any:
        """Return the name in a cell, or raise an InputError if the cell is empty or holds a formula's error."""
        if not row[column]:
            raise InputError(f"{self.place(row, column)} is empty, but needs a name")
        self.refuse_formula_errors([row], column)
        return row.value(column)

    def refuse_formula_errors(self, rows: list[Row], column: int) -> None:
        """Refuse what a failed formula leaves in a column of labels. Two such cells would seem to be the same label."""
        for row in rows:
            if row[column] in _SPREADSHEET_ERRORS:
                raise InputError(f"{self.place(row, column)} holds the error {row[column]}, not a name")

    def unify_accents(self, rows: list[Row], columns: list[int]) -> None:
        """Make labels equal that only differ in how Unicode composes their accents, which nobody can see."""
        first_spellings: dict[str, str] = {}
        for row in rows:
            for column in columns:
                label = row[column]
                if not label.isascii():
                    row.cells[column] = first_spellings.setdefault(unicodedata.normalize("NFC", label), label)

    def names_in(self, rows: list[Row], column: int) -> list[Any]:
        """Return each row's name from a column, or raise an InputError if one is missing or repeated."""
        if not self.is_frame:
            names = column_texts(rows, column)
            if len(set(names) - {""}) == len(rows):
                return names
        return self.unique_names((row, column) for row in rows)

    def unique_names(self, cells: Iterable[Cell]) -> list[Any]:
        """Return the name in each cell, or raise an InputError if one is missing or repeated."""
        seen: dict[Hashable, Cell] = {}
        for row, column in cells:
            name = self.name(row, column)
            if name in seen:
                places = f"{self.place(*seen[name])} and {self.place(row, column)}"
                raise InputError(f"the name {name!r} is repeated, in {places}")
            seen[name] = (row, column)
        return list(seen)


def listed_names(row: Row, column: int, is_known: Callable[[Any], bool]) -> list[Any]:
    """Return the names in a cell that may hold none, one or several.

    A name may itself contain a comma or a space, so the cell is split in the first way that gives only known names.
    """
    value = row.value(column)
    text = row[column]
    if text and is_known(value):
        return [value]
    if text and not isinstance(value, str):
        return list(value) if isinstance(value, Iterable) else [value]
    if text.lower() in NO_VALUE:
        return []
    for separator in _LIST_SEPARATORS:
        parts = [part.strip(" '\"") for part in re.split(separator, text.strip("[]{}"))]
        names = [part for part in parts if part]
        if all(map(is_known, names)):
            return names
    return [part.strip() for part in re.split(r"[;\n|,]", text) if part.strip()]


def _column_letters(number: int) -> str:
    """Return a spreadsheet's letters for a column that is counted from 1."""
    letters = ""
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters
