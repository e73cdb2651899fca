"""Text with a row to a line, as a table."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

from ..errors import InputError
from ..model.costs import MAX_MATRIX
from ..model.tables.cells import Row, Table, trimmed
from ..model.tables.kinds import HEAD_ROWS

DELIMITERS = "\t;,|"
MAX_LINES = 10_000_000
MAX_COLUMNS = 2 * MAX_MATRIX
BLANKS = " \t\n\u00a0\u202f\u3000\u200b\ufeff"


def stripped(line: int, cells: list[str]) -> Row:
    return trimmed(line, [cell.strip(BLANKS) for cell in cells])


def from_text(text: str, origin: str = "", row_limit: Callable[[Table], int] = lambda head: MAX_LINES) -> Table:
    """`row_limit` says from the first rows how many such a table may have."""
    if (lines := text.count("\n")) > MAX_LINES:
        raise InputError(f"the file has {lines:,} lines, more than the limit of {MAX_LINES:,}")
    hint = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    if hint:
        text = text[hint.end() - 1 :]
    delimiter = hint[1] if hint else _delimiter(text)
    rest = _rows(text, delimiter)
    rows = list(islice(rest, HEAD_ROWS))
    if len(rows) == HEAD_ROWS:
        limit = row_limit(Table(rows, delimiter))
        rows += islice(rest, limit)
        if next(rest, None):
            raise InputError(f"row {rows[-1].line:,} is beyond the limit of {limit:,} rows for a table of this kind")
    return Table(rows, delimiter, origin=origin)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text, delimiter), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        for cells in reader:
            if cells and (row := stripped(reader.line_num, cells)).cells:
                yield row
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _lines(text: str, delimiter: str) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text), 1):
        if len(line) > MAX_COLUMNS and line.count(delimiter) > MAX_COLUMNS * (8 if delimiter == " " else 1):
            raise InputError(f"line {number} has more than the limit of {MAX_COLUMNS:,} columns")
        yield line


def _delimiter(text: str) -> str:
    """The one that splits the most lines evenly. A comma may be a decimal mark, and a semicolon may divide a list."""
    lines = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in text[: 1 << 20].split("\n", 400)[:400] if line.strip()]

    def agreement(delimiter: str, anywhere: bool = False) -> int:
        counts = Counter(
            line.count(delimiter) for line in lines if delimiter in (line if anywhere else line.strip(delimiter))
        )
        return max(counts.values(), default=0)

    for delimiter in "\t;":
        if 2 * agreement(delimiter) > len(lines) and agreement(delimiter, True) >= agreement(",", True):
            return delimiter
    best = max(DELIMITERS, key=lambda each: (agreement(each) > 0, agreement(each, True)))
    return best if agreement(best) else "," if any("," in line for line in lines) else " "
