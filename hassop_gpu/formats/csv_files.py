"""Text with a row to a line, as a table."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice, repeat

from ..errors import InputError
from ..model.costs import MAX_MATRIX
from ..model.tables.cells import Row, Table, trimmed
from ..model.tables.table_types import HEAD_ROWS
from .aligned import join_headings

DELIMITERS = "\t;,|"
MAX_LINES = 10_000_000
MAX_COLUMNS = 2 * MAX_MATRIX
BLANKS = " \t\n\u00a0\u202f\u3000\u200b\ufeff"


def stripped(line: int, cells: list[str]) -> Row:
    return trimmed(line, [*map(str.strip, cells, repeat(BLANKS))])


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
    if delimiter == " ":
        join_headings(Table(rows, delimiter, origin=origin), text)
    if len(rows) == HEAD_ROWS:
        limit = row_limit(Table(rows, delimiter))
        rows += islice(rest, limit)
        if next(rest, None):
            raise InputError(f"row {rows[-1].line:,} is beyond the limit of {limit:,} rows for a table of this kind")
    return Table(rows, delimiter, origin=origin)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    _check_columns(text, delimiter)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    is_padded = _may_be_padded(text, delimiter)
    try:
        for cells in reader:
            if cells and cells[-1] and not is_padded:
                yield Row(reader.line_num, cells)
            elif (row := stripped(reader.line_num, cells)).cells:
                yield row
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _may_be_padded(text: str, delimiter: str) -> bool:
    """Whether a cell could begin or end with a blank. Most files have none, and need not be stripped cell by cell."""
    blanks = [blank for blank in BLANKS if blank not in (delimiter, "\n") and blank in text]
    touching = (pair for blank in blanks for edge in (delimiter, "\n") for pair in (blank + edge, edge + blank))
    return '"' in text or text[:1] in blanks or text[-1:] in blanks or any(pair in text for pair in touching)


def _check_columns(text: str, delimiter: str) -> None:
    most = MAX_COLUMNS * (8 if delimiter == " " else 1)
    for number, line in enumerate(io.StringIO(text), 1):
        if len(line) > most and line.count(delimiter) > most:
            raise InputError(f"line {number} has more than the limit of {MAX_COLUMNS:,} columns")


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
