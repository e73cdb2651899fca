"""The rule for columns that no reader has used: one that could change the answer is refused.

The user then either has it read, or names it in `ignore=` or `keep=`. Any other column only describes its rows.
"""

import re
from collections.abc import Collection
from itertools import islice

from ..hours import is_weekday
from ..times import is_date
from ..units import time_unit_in, unit_behind_per
from .cells import texts
from .clock_times import OPEN, is_day, is_range, looks_like_time, minutes_of
from .columns import TRUTHS, Columns
from .headings import Heading
from .numbers import is_numeric
from .time_columns import Wanted

SAMPLED_CELLS = 100  # distinct ones: enough to tell what a column holds
MOST_KINDS = 5  # of stop
DEADLINES = ("window", "hours", "latest", "due")
_TIME_WORDS = frozenset("time date weekday shift start end begin finish from to until min".split())
_HEIGHT_WORDS = frozenset("elevation altitude alt height".split())
_RESOURCE_WORDS = frozenset("vehicle truck machine driver".split())
_CONDITION_WORDS = frozenset(
    "priority sequence seq precedence depot optional mandatory skip exclude excluded forbidden allowed oneway active "
    "enabled cancelled canceled".split()
)
_CHOICE_WORDS = frozenset("include included visit required selected done locked fixed".split())  # above yes or no
_KIND_OF_STOP = re.compile(r"pick|collect|deliver|drop|load|haul|^[pd]$", re.IGNORECASE)


def refuse_unread(columns: Columns, wanted: Wanted | None = None, needs_positions: bool = False) -> None:
    """Refuse the first unread column that could matter.

    `wanted` is None for a table that cannot hold times or loads, such as one of arcs. Coordinates matter only if the
    table `needs_positions`.
    """
    for column in columns.unread():
        distinct = dict.fromkeys(texts(columns.body, column))
        cells = list(islice((cell for cell in distinct if cell.lower() not in OPEN), SAMPLED_CELLS))
        if not cells:
            continue
        remedy = (
            _as_times(columns, column, cells, wanted)
            or _as_loads(columns, column, distinct, wanted)
            or _as_condition(columns, column, distinct)
            or (needs_positions and len(distinct) > 1 and _as_position(columns, column, cells))
        )
        if remedy:
            raise columns.unread_error(column, remedy)


def _as_times(columns: Columns, column: int, cells: list[str], wanted: Wanted | None) -> str:
    """Return how to read a column that may hold times which matter. Durations and earliest starts need a deadline."""
    heading = columns.headings[column]
    switch = "pass it as windows or due" if columns.table.is_frame else "add --windows"
    reads_times = wanted is not None and wanted.windows
    if heading.timing in DEADLINES or (reads_times and heading.timing not in (None, "load")):
        is_window = heading.timing == "window" and "slot" not in heading.words  # even one such as "morning"
        if not is_window and not any(is_numeric(cell) or is_range(cell) or looks_like_time(cell) for cell in cells):
            return ""
        return "times belong in a list of points or jobs" if wanted is None or reads_times else f"to read it, {switch}"
    if wanted is None or heading.timing or heading.is_spatial:
        return ""
    advice = columns.advice(_likely_meaning(heading, cells), column)
    if wanted.windows:
        is_one_day = len(cells) == 1 and (is_day(cells[0]) or is_weekday(cells[0]))
        could_matter = _seem_times(heading, cells) and not is_one_day
        return f"it looks like times or days; to read it: {advice}" if could_matter else ""
    if 2 * sum(map(_is_time_of_day, cells)) > len(cells) or {"max", "time"} <= set(heading.words):
        return f"it looks like times; to read it, {switch}" + ("" if columns.table.is_frame else f" {advice}")
    return ""


def _seem_times(heading: Heading, cells: Collection[str]) -> bool:
    has_unit = time_unit_in(heading.text) not in ("", "min") and not unit_behind_per(heading.text)
    is_headed = has_unit or bool(_TIME_WORDS.intersection(heading.words))
    return (is_headed and any(map(is_numeric, cells))) or 2 * sum(map(looks_like_time, cells)) > len(cells)


def _is_time_of_day(cell: str) -> bool:
    """Return whether a cell holds a time of day, or a window of two."""
    if not re.search(r"\d:\d|\d ?[ap]\.?m\b", cell, re.IGNORECASE):
        return False
    return minutes_of(cell) is not None or (is_range(cell) and not is_date(cell))


def _likely_meaning(heading: Heading, cells: list[str]) -> str:
    are_days = all(is_day(cell) or is_weekday(cell) for cell in cells)
    if are_days or {"date", "day", "weekday"}.intersection(heading.words):
        return "day"
    if any(is_range(cell) and not is_date(cell) for cell in cells):
        return "window"
    if heading.is_exit or {"by", "until", "before", "max"}.intersection(heading.words):
        return "latest"
    is_moment = any(":" in cell or is_date(cell) for cell in cells)
    return "earliest" if heading.is_entry or is_moment else "duration"


def _as_loads(columns: Columns, column: int, distinct: Collection[str], wanted: Wanted | None) -> str:
    """Return how to read a column that bears on loads. With no capacity, only mixed signs constrain an order."""
    if wanted is None:
        return ""
    heading = columns.headings[column]
    load_columns = [k for k, each in enumerate(columns.headings) if each.timing == "load"]
    switch = "pass loads and a capacity" if columns.table.is_frame else "add --capacity Q"
    if not wanted.loads:
        is_capacity = "capacity" in heading.words and not set(load_columns).isdisjoint(columns.unread())
        return (
            f"to read the loads, {switch}" if is_capacity or (column in load_columns and _mix_signs(distinct)) else ""
        )
    if heading.timing == "load":
        return "loads belong in a list of points or jobs"
    cells = [cell for cell in distinct if cell]
    are_kinds = 1 < len(cells) <= MOST_KINDS and any(map(_KIND_OF_STOP.search, cells))
    are_amounts = bool(heading.delivery_end) and not (heading.axis or heading.timing) and all(map(is_numeric, cells))
    if (are_kinds or are_amounts) and not any(_mix_signs(texts(columns.body, k)) for k in load_columns):
        return "a load is added as it stands, so write what is unloaded as a negative load"
    return ""


def _mix_signs(cells: Collection[str]) -> bool:
    return len({cell[0] in "-\u2212" for cell in cells if is_numeric(cell) and cell.strip("0.,")}) == 2


def _as_condition(columns: Columns, column: int, distinct: Collection[str]) -> str:
    """Return why a column cannot be read, if it tells the rows apart in a way that the solver does not know."""
    heading = columns.headings[column]
    words = set(heading.words)
    if words & {"lag", "delay"} and any(cell.strip("0.,:") for cell in distinct):
        return "a rule cannot have a lag"
    if heading.is_relation and not heading.is_weak_relation:
        return "rules belong in a table of their own, or in a list of points or jobs"
    if len(distinct) == 1:
        return ""
    if "revers" in heading.text.lower():
        return f"to read it: {columns.advice('reversible', column)}"
    if words & _RESOURCE_WORDS and len(distinct) < len(columns.body):
        return "there is one order for one machine or vehicle, so solve the rows of each apart"
    if words & _CONDITION_WORDS or (words & _CHOICE_WORDS and all(cell.casefold() in TRUTHS for cell in distinct)):
        return "every row is used alike, so delete those that do not count, and give rules and ends as such"
    return ""


def _as_position(columns: Columns, column: int, cells: list[str]) -> str:
    heading = columns.headings[column]
    axis = heading.axis or ("z" if _HEIGHT_WORDS.intersection(heading.words) else None)
    used_axes = {columns.headings[k].axis for k in columns.used}
    if axis is None or not all(map(is_numeric, cells)) or (axis == "z" and ("x" not in used_axes or "z" in used_axes)):
        return ""
    if not used_axes - {None}:
        return "travel is only counted if the list of points is the problem's own file"
    return f"to read it: {columns.advice(axis, column)}"
