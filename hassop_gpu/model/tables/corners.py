"""What a matrix's corner says of its direction, as in "To \\ From" or "from → / to ↓"."""

import re

from ...errors import InputError
from .cells import Table

_END = re.compile(r"(?<![^\W_])(?:(from|origin|source|previous|von)|(to|destination|target|next|nach))s?(?![^\W_])")
_DOWN = re.compile(r"[↓⬇▼⇩]|\b(rows?|down|below|vertical)\b")
_ACROSS = re.compile(r"[→➡►▶⇨>]|\b(col(umn)?s?|across|right|horizontal)\b")


def rows_are_to(corner: str, table: Table) -> bool:
    """An arrow or a word such as "rows" decides. Otherwise the first of two ends names the rows."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", corner).casefold()
    ends = list(_END.finditer(text))
    are_to = [bool(end[2]) for end in ends]
    if are_to not in ([True], [False], [True, False], [False, True]):
        return False
    down, across = _DOWN.search(text), _ACROSS.search(text)
    if down and across and len(ends) == 2:
        return are_to[0] == (down.start() < across.start())
    if len(ends) == 1 and (down or across):
        return are_to[0] == bool(down)
    if are_to == [True] or (are_to == [True, False] and "\\" not in text):
        choices = " or ".join(table.advice(rows=end) for end in ("to", "from"))
        if table.is_frame:
            choices = 'name both axes, as in rename_axis(index="from", columns="to")'
        raise InputError(f"the corner says {corner!r}, so the rows could be where arcs begin or end: {choices}")
    return are_to == [True, False]
