"""The user's own cells for each job, as they were typed, so that a plan can be handed over with them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ..errors import InputError
from .times import is_date, moments_in

JOINT = "\0"  # no text file has it. One string for a row takes far less memory than one for each cell.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+(e[-+]?[0-9]{1,2})?)?")  # a spreadsheet keeps 15 digits
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_CLOCK = re.compile(r"[0-9]{1,2}(:[0-5][0-9]){1,2}( ?[AP]M)?", re.IGNORECASE)


class Records(NamedTuple):
    """Those of one table."""

    headings: list[str]
    names: Sequence[Any]  # of jobs or of ways
    cells: Sequence[Sequence[Any]]  # for each name, perhaps without the empty ones at the end; or those, joined
    has_decimal_commas: bool = False
    is_frame: bool = False

    def columns_for(self, names: Sequence[Any], others: Sequence[Any]) -> list[tuple[str, list[Any]]]:
        """Each column's heading, and its cell for each name, or else for the other one beside that. None is empty."""
        rows = dict(zip(self.names, self.cells, strict=True))
        found = [rows.get(name) or rows.get(other, ()) for name, other in zip(names, others, strict=True)]
        found = [row.split(JOINT) if isinstance(row, str) else row for row in found]
        columns = [
            (
                title,
                [row[k] if k < len(row) and not (isinstance(row[k], str) and row[k] == "") else None for row in found],
            )
            for k, title in enumerate(self.headings)
        ]
        return [(str(title), cells) for title, cells in columns if title or any(cell is not None for cell in cells)]


def as_values(cells: list[Any], has_decimal_commas: bool) -> list[Any]:
    """A column's numbers or times, if all its cells plainly are those; or else its text. So 007 stays text."""
    texts = list(dict.fromkeys(cell for cell in cells if cell is not None))
    spelled = [text.replace(",", ".") for text in texts] if has_decimal_commas else texts
    is_doubtful = has_decimal_commas and any(_THOUSANDS.fullmatch(text) for text in texts)
    values: list[Any] = texts
    if all(_NUMBER.fullmatch(text) for text in spelled) and not is_doubtful:
        values = [int(text) if text.lstrip("-").isdigit() else float(text) for text in spelled]
    elif all(map(is_date, texts)) or all(_CLOCK.fullmatch(text) for text in texts):
        with suppress(InputError):
            values = moments_in(texts)
    read = dict(zip(texts, values, strict=True))
    return [read.get(cell) for cell in cells]
