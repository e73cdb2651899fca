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
    if are_to == [True] and not table.is_frame and re.search(r"[^\W\d_]", text[ends[0].end() :]):
        choices = " or ".join(table.advice(rows=end) for end in ("to", "from"))
        raise InputError(f"the corner says {corner!r}, which could head the rows or the columns: {choices}")
    is_turned = are_to == [True, False]
    if are_to == [True] or (is_turned and "\\" not in text):
        read, other = ("to", "from") if is_turned else ("from", "to")
        advice = "transpose it" if table.is_frame else table.advice(rows=other)
        table.warn(f"the corner says {corner!r}, and the rows are read as {read!r}; if they are {other!r}: {advice}")
    return is_turned
