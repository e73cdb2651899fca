"""A CSV file or a workbook as rows of cells, each of which knows where it is."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..model.costs import MAX_MATRIX
from .number_runs import NUMBER, number
from .source import check_expansion, decode

DELIMITERS = "\t;,|"
_BLANKS = " \t\n\u00a0\u202f\u3000\u200b\ufeff"
_DASHES = ("", "-", "--", "---", "–", "—", "−", "x", "X")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[ \u00a0\u202f'’][0-9]{3})+(?:[.,][0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 is a thousand times 1.234, or the same
_MARKED = re.compile(r"[+-]?[0-9]*(?:([.,])[0-9]+)+(?:e[+-]?[0-9]+)?", re.IGNORECASE)
_THOUSANDS = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?"),
}


@dataclass
class Row:
    line: int
    cells: list[str]  # trimmed, without the empty ones at the end

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Table:
    """Empty rows and comment lines above the data are left out, as are empty columns on the left."""

    def __init__(self, rows: list[Row], delimiter: str | None) -> None:
        """`delimiter` is None for a workbook."""
        self.rows = [row for row in rows if row.cells]
        self._delimiter = delimiter
        self._margin = min((next(k for k, cell in enumerate(row.cells) if cell) for row in self.rows), default=0)
        for row in self.rows:
            del row.cells[: self._margin]
        self._decimal: str | None = None

    def place(self, row: Row, column: int) -> str:
        letters, column = "", column + self._margin + 1
        rest = column
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{row.line} (row {row.line}, column {column})"

    def settle_decimals(self, rows: list[Row], columns: slice | list[int]) -> None:
        """Decide from these cells, once for the table, whether the decimal mark is a point or a comma."""
        evidence: dict[str, tuple[Row, int]] = {}
        doubt = None
        for row in rows:
            if not re.search("[.,]", "".join(row.cells)):
                continue
            for column in range(len(row.cells))[columns] if isinstance(columns, slice) else columns:
                cell = re.sub("[ \u00a0\u202f'’]", "", row[column]).replace("\u2212", "-")
                if _EITHER.fullmatch(cell):
                    doubt = doubt or ((row, column) if "," in cell or self._delimiter == ";" else None)
                elif marked := _MARKED.fullmatch(cell):
                    repeated = cell.count(marked[1]) > 1
                    evidence.setdefault({".": ",", ",": "."}[marked[1]] if repeated else marked[1], (row, column))
        if len(evidence) > 1:
            places = " and ".join(f"{row[column]!r} in {self.place(row, column)}" for row, column in evidence.values())
            raise InputError(f"decimal points and decimal commas are mixed: {places}")
        if doubt and not evidence:
            if self._delimiter != ";" or "." in doubt[0][doubt[1]]:
                why = "could have decimals or a thousands separator; save the numbers without separators"
                raise InputError(f"{self.place(*doubt)}: {doubt[0][doubt[1]]!r} {why}")
            evidence[","] = doubt
        self._decimal = next(iter(evidence), ".")

    def number(self, row: Row, column: int) -> int | float:
        cell = row[column]
        if self._decimal == "." and NUMBER.fullmatch(cell):
            return number(cell)
        token = cell.replace("\u2212", "-").replace("∞", "inf")
        if _GROUPED.fullmatch(token):
            token = re.sub("[ \u00a0\u202f'’]", "", token)
        if _THOUSANDS[self._decimal or "."].fullmatch(token):
            token = token.replace("," if self._decimal == "." else ".", "")
        token = token.replace(",", ".") if self._decimal == "," else token
        if not NUMBER.fullmatch(token):
            what = "is empty" if not cell else f"holds {cell[:40]!r}, not a number"
            raise InputError(f"{self.place(row, column)} {what}")
        return number(token)


def is_numeric(cell: str) -> bool:
    """Whether it is a number in some notation."""
    token = cell.replace("\u2212", "-")
    return bool(NUMBER.fullmatch(token) or _MARKED.fullmatch(token) or _GROUPED.fullmatch(token) or cell == "∞")


def is_dash(cell: str) -> bool:
    return cell in _DASHES


def load(data: bytes, encoding: str | None) -> Table:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected Excel file; save it as .xlsx or .csv")
    return _from_workbook(data) if data.startswith(b"PK\x03\x04") else from_text(decode(data, encoding))


def _row(line: int, cells: list[str]) -> Row:
    cells = [cell.strip(_BLANKS) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells)


def from_text(text: str) -> Table:
    hint = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if hint:
        text = text[hint.end() - 1 :]
    delimiter = hint[1] if hint else _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        rows = [_row(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None
    return Table(rows, delimiter)


def _delimiter(text: str) -> str:
    """The one that splits the most lines evenly. A comma may be a decimal mark, so it comes late."""
    lines = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in text[: 1 << 20].split("\n")[:200] if line.strip()]

    def agreement(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line.strip(delimiter))
        return max(counts.values(), default=0)

    for delimiter in "\t;":
        if 2 * agreement(delimiter) > len(lines):
            return delimiter
    best = max(DELIMITERS, key=agreement)
    return best if agreement(best) else "," if any("," in line for line in lines) else " "


def _from_workbook(data: bytes) -> Table:
    """The first sheet that holds anything."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_expansion(len(data), sum(entry.file_size for entry in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                rows = (
                    _row(line, [*map(_as_typed, cells[: MAX_MATRIX + 9])]) for line, cells in enumerate(sheet.rows, 1)
                )
                if (table := Table([row for row in rows if row.cells], None)).rows:
                    return table
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"this is not a readable .xlsx workbook ({type(error).__name__}: {error})") from None
    return Table([], None)


def _as_typed(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value) and value == int(value):
        padded = re.fullmatch("00+", cell.number_format or "")  # 7 shown as 007
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return "" if value is None else str(value)
