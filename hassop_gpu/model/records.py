"""The user's cells for each job, kept as they were typed, so that a plan can be handed over with them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ..errors import InputError
from .times import is_date, parse_times

# A row's cells may be joined by this, which no text file has. One string takes far less memory than one for each cell.
CELL_SEPARATOR = "\0"
# A number has no leading zeros, and at most the 15 digits that a spreadsheet keeps.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+(e[-+]?[0-9]{1,2})?)?")
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_CLOCK = re.compile(r"[0-9]{1,2}(:[0-5][0-9]){1,2}( ?[AP]M)?", re.IGNORECASE)


class Records(NamedTuple):
    """The rows of one of the user's tables.

    Attributes:
        names: The name of the job or the way in each row.
        cells: Each row, as a sequence or as one text joined by `CELL_SEPARATOR`. Empty cells at its end may be absent.
        is_frame: Whether the cells are a frame's values, and not text.
    """

    headings: list[str]
    names: Sequence[Any]
    cells: Sequence[Sequence[Any]]
    has_decimal_commas: bool = False
    is_frame: bool = False

    def columns_for(self, names: Sequence[Any], fallbacks: Sequence[Any]) -> list[tuple[str, list[Any]]]:
        """Return each column's heading and its cell for each name, with None for an empty cell.

        A name that has no row takes that of its fallback. A column with neither a heading nor a cell is left out.
        """
        by_name = dict(zip(self.names, self.cells, strict=True))
        pairs = zip(names, fallbacks, strict=True)
        rows = [split_row(by_name.get(name) or by_name.get(fallback, ())) for name, fallback in pairs]
        columns = []
        for column, heading in enumerate(self.headings):
            cells = [_cell(row, column) for row in rows]
            if heading or any(cell is not None for cell in cells):
                columns.append((str(heading), cells))
        return columns


def split_row(row: Sequence[Any]) -> Sequence[Any]:
    """Return the cells of a row of `Records`, which may be joined."""
    return row.split(CELL_SEPARATOR) if isinstance(row, str) else row


def _cell(row: Sequence[Any], column: int) -> Any:
    if column >= len(row) or (isinstance(row[column], str) and row[column] == ""):
        return None
    return row[column]


def as_values(cells: list[Any], has_decimal_commas: bool) -> list[Any]:
    """Return a column as numbers or as times if all its cells plainly are those, and else as text. 007 stays text."""
    texts = list(dict.fromkeys(cell for cell in cells if cell is not None))
    with_points = [text.replace(",", ".") for text in texts] if has_decimal_commas else texts
    may_have_thousands = has_decimal_commas and any(_THOUSANDS.fullmatch(text) for text in texts)
    values: list[Any] = texts
    if all(_NUMBER.fullmatch(text) for text in with_points) and not may_have_thousands:
        values = [int(text) if text.lstrip("-").isdigit() else float(text) for text in with_points]
    elif all(map(is_date, texts)) or all(_CLOCK.fullmatch(text) for text in texts):
        with suppress(InputError):
            values = parse_times(texts)
    by_text = dict(zip(texts, values, strict=True))
    return [by_text.get(cell) for cell in cells]
