"""The user's own cells for each job, as they were typed, so that a plan can be handed over with them."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Records(NamedTuple):
    """Those of one table."""

    headings: list[str]
    names: Sequence[Any]  # of jobs or of ways
    cells: Sequence[Sequence[Any]]  # for each name: text, without the empty ones at the end; or a frame's own values
    has_decimal_commas: bool = False
    is_frame: bool = False

    def columns_for(self, names: Sequence[Any], others: Sequence[Any]) -> list[tuple[str, list[Any]]]:
        """Each column's heading, and its cell for each name, or else for the other one beside that. None is empty."""
        rows = dict(zip(self.names, self.cells, strict=True))
        found = [rows.get(name) or rows.get(other, ()) for name, other in zip(names, others, strict=True)]
        columns = [
            (
                title,
                [row[k] if k < len(row) and not (isinstance(row[k], str) and row[k] == "") else None for row in found],
            )
            for k, title in enumerate(self.headings)
        ]
        return [(str(title), cells) for title, cells in columns if title or any(cell is not None for cell in cells)]
