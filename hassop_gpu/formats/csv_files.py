"""Text with one row on each line, as a table. The cells are separated by a delimiter, or aligned by spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice, repeat

from ..errors import InputError
from ..model.costs import MAX_MATRIX
from ..model.tables.cells import Row, Table, trimmed_row
from ..model.tables.header_search import HEADER_ROWS
from ..model.tables.headings import parse_heading
from ..model.tables.numbers import is_numeric
from ..model.tables.point_lists import is_point_header
from ..model.tables.table_types import HEAD_ROWS

DELIMITERS = "\t;,|"
MAX_LINES = 10_000_000
MAX_COLUMNS = 2 * MAX_MATRIX
BLANKS = " \t\n\u00a0\u202f\u3000\u200b\ufeff"
# The delimiter is guessed from at most this many characters and lines.
_SAMPLED_CHARACTERS = 1 << 20
_SAMPLED_LINES = 400
_SPACES_PER_COLUMN = 8  # Columns that are aligned by spaces may have this many between them on average.
# These words continue a heading, as in "READY TIME" and "CUST NO.".
_SECOND_WORD = re.compile(r"(time|date|no|nr|id|name|number|coord)\W*|[(\[].*", re.IGNORECASE)


def stripped_row(line: int, cells: list[str]) -> Row:
    """Return a row of these cells, without the blanks around them and without the empty ones at the end."""
    return trimmed_row(line, list(map(str.strip, cells, repeat(BLANKS))))


def from_text(text: str, origin: str = "", row_limit: Callable[[Table], int] = lambda head: MAX_LINES) -> Table:
    """Parse text as a table.

    `row_limit` gets the first rows, and returns how many rows a table of that type may have. So a file that is too
    large to solve is refused before it fills the memory.
    """
    lines = text.count("\n")
    if lines > MAX_LINES:
        raise InputError(f"the file has {lines:,} lines, more than the limit of {MAX_LINES:,}")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # Excel's convention is a first line such as "sep=;".
    if declared:
        delimiter = declared[1]
        text = text[declared.end() - 1 :]  # The line end stays, so that the rows keep their numbers.
    else:
        delimiter = _guess_delimiter(text)
    remaining = _rows(text, delimiter)
    rows = list(islice(remaining, HEAD_ROWS))
    if delimiter == " ":
        _rejoin_headings(rows, text)
    if len(rows) == HEAD_ROWS:
        limit = row_limit(Table(rows, delimiter))
        rows += islice(remaining, limit)
        if next(remaining, None):
            raise InputError(f"row {rows[-1].line:,} is beyond the limit of {limit:,} rows for a table of this kind")
    return Table(rows, delimiter, origin=origin)


def _guess_delimiter(text: str) -> str:
    """Return the delimiter that splits the most lines into the same number of cells, or a space if there is none.

    A comma may also be a decimal mark, and a semicolon may divide a list within a cell.
    """
    sample = text[:_SAMPLED_CHARACTERS].split("\n", _SAMPLED_LINES)[:_SAMPLED_LINES]
    lines = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in sample if line.strip()]

    def agreeing_lines(delimiter: str, only_inside: bool = False) -> int:
        """Return the most lines that have a delimiter equally often. It may be required `only_inside` a line."""
        having = (line for line in lines if delimiter in (line.strip(delimiter) if only_inside else line))
        return max(Counter(line.count(delimiter) for line in having).values(), default=0)

    for delimiter in "\t;":
        splits_most_lines = 2 * agreeing_lines(delimiter, only_inside=True) > len(lines)
        if splits_most_lines and agreeing_lines(delimiter) >= agreeing_lines(","):
            return delimiter
    used = [delimiter for delimiter in DELIMITERS if agreeing_lines(delimiter, only_inside=True)]
    if used:
        return max(used, key=agreeing_lines)
    return "," if any("," in line for line in lines) else " "


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty."""
    _check_width(text, delimiter)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
    needs_stripping = _may_be_padded(text, delimiter)
    try:
        for cells in reader:
            if cells and cells[-1] and not needs_stripping:
                yield Row(reader.line_num, cells)
            else:
                row = stripped_row(reader.line_num, cells)
                if row.cells:
                    yield row
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from None


def _may_be_padded(text: str, delimiter: str) -> bool:
    """Return whether a cell could begin or end with a blank. Most files have none, and are then read faster."""
    blanks = [blank for blank in BLANKS if blank not in (delimiter, "\n") and blank in text]
    if '"' in text or text[:1] in blanks or text[-1:] in blanks:
        return True
    return any(blank + end in text or end + blank in text for blank in blanks for end in (delimiter, "\n"))


def _check_width(text: str, delimiter: str) -> None:
    limit = MAX_COLUMNS * _SPACES_PER_COLUMN if delimiter == " " else MAX_COLUMNS
    for number, line in enumerate(io.StringIO(text), 1):
        if len(line) > limit and line.count(delimiter) > limit:
            raise InputError(f"line {number} has more than the limit of {MAX_COLUMNS:,} columns")


def _rejoin_headings(rows: list[Row], text: str) -> None:
    """Repair the header of a list that is aligned by spaces, if headings such as "READY TIME" have been split.

    The header is split again at wide gaps, or words such as "TIME" are joined to the one before, or both. The first
    way that gives as many headings as the rows have cells is taken.
    """
    lines = text.split("\n", 2 * HEADER_ROWS)
    for index, header in enumerate(rows[:HEADER_ROWS]):
        body = rows[index + 1 :]
        is_list = is_point_header(header) or any(parse_heading(cell).schedule_field for cell in header.cells)
        if not is_list or not body or any(map(is_numeric, header.cells)) or header.line >= len(lines):
            continue
        width, _ = Counter(len(row.cells) for row in body[:HEADER_ROWS]).most_common(1)[0]
        line = lines[header.line - 1].strip()
        if len(header.cells) <= width or max(len(row.cells) for row in body) > width or '"' in line:
            return
        by_gaps = re.split(r"\s{2,}", line)
        for cells in (by_gaps, _join_second_words(header.cells), _join_second_words(by_gaps)):
            if len(cells) == width:
                rows[index] = Row(header.line, cells)
                return
        fault = f"row {header.line} has {len(header.cells)} words for {width} columns"
        raise InputError(f"{fault}, so it is not clear which heading is whose; join each heading's words with _")


def _join_second_words(words: list[str]) -> list[str]:
    joined = words[:1]
    for word in words[1:]:
        if _SECOND_WORD.fullmatch(word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined
