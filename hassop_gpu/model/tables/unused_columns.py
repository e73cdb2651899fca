"""Refusing a column that no reader has used, if it could change the answer.

The user then either has it read, or names it in `ignore=` or `keep=`. Any other column only describes its rows. Each
`_remedy_for_...` function looks for one sort of content. It returns advice for the error, or "" if it finds none.
"""

import re
from collections.abc import Collection
from itertools import islice

from ..times import is_date
from ..units import time_unit_in, unit_behind_per
from .clock_times import NO_LIMIT, clock_minutes, is_day, is_range, looks_like_time
from .columns import BOOLEANS, ColumnRequest, Columns
from .headings import HEIGHT_WORDS, Heading, word_set
from .numbers import is_numeric

SAMPLED_CELLS = 100  # This many distinct cells are enough to tell what a column holds.
MAX_STOP_TYPES = 5  # A column with more distinct labels does not sort stops into pickups, deliveries and the like.
DEADLINE_FIELDS = ("window", "hours", "latest", "due")
_TIME_WORDS = word_set("time date weekday shift start end begin finish from to until min")
_RESOURCE_WORDS = word_set("vehicle truck machine driver")
_CONDITION_WORDS = word_set(
    "priority sequence seq precedence depot optional mandatory skip exclude excluded forbidden allowed oneway active "
    "enabled cancelled canceled"
)
# These state a condition only if the cells say yes or no.
_CHOICE_WORDS = word_set("include included visit required selected done locked fixed")
_STOP_TYPE = re.compile(r"pick|collect|deliver|drop|load|haul|^[pd]$", re.IGNORECASE)


def refuse_unread(columns: Columns, request: ColumnRequest | None = None, needs_positions: bool = False) -> None:
    """Refuse the first unread column that could matter.

    `request` is None for a table that cannot hold times or loads, such as a list of arcs. Coordinates matter only if
    the table `needs_positions`.
    """
    for column in columns.unread():
        distinct = dict.fromkeys(columns.texts(column))
        sample = list(islice((cell for cell in distinct if cell.lower() not in NO_LIMIT), SAMPLED_CELLS))
        if not sample:
            continue
        remedy = (
            _remedy_for_times(columns, column, sample, request)
            or _remedy_for_loads(columns, column, distinct, request)
            or _remedy_for_condition(columns, column, distinct)
        )
        if not remedy and needs_positions and len(distinct) > 1:
            remedy = _remedy_for_coordinate(columns, column, sample)
        if remedy:
            raise columns.unread_error(column, remedy)


def _remedy_for_times(columns: Columns, column: int, sample: list[str], request: ColumnRequest | None) -> str:
    """Look for times. Deadlines and times of day always matter, while other times do only if times are being read."""
    heading = columns.headings[column]
    field = heading.schedule_field
    how_to_read = "pass it as windows or due" if columns.table.is_frame else "add --windows"
    reads_times = request is not None and request.windows
    if field in DEADLINE_FIELDS or (reads_times and field not in (None, "load")):
        is_window = field == "window" and "slot" not in heading.words  # Even a window such as "morning" matters.
        if not is_window and not any(is_numeric(cell) or is_range(cell) or looks_like_time(cell) for cell in sample):
            return ""
        if request is None or reads_times:
            return "times belong in a list of points or jobs"
        return f"to read it, {how_to_read}"
    if request is None or field or heading.is_spatial:
        return ""
    advice = columns.advice(_likeliest_meaning(heading, sample), column)
    if reads_times:
        is_one_day = len(sample) == 1 and is_day(sample[0])
        could_matter = _seems_to_hold_times(heading, sample) and not is_one_day
        return f"it looks like times or days; to read it: {advice}" if could_matter else ""
    if 2 * sum(map(_is_time_of_day, sample)) > len(sample) or {"max", "time"} <= set(heading.words):
        remedy = f"it looks like times; to read it, {how_to_read}"
        return remedy if columns.table.is_frame else f"{remedy} {advice}"
    return ""


def _seems_to_hold_times(heading: Heading, sample: list[str]) -> bool:
    has_unit = time_unit_in(heading.text) not in ("", "min") and not unit_behind_per(heading.text)
    is_headed_as_time = has_unit or heading.has_any(*_TIME_WORDS)
    return (is_headed_as_time and any(map(is_numeric, sample))) or 2 * sum(map(looks_like_time, sample)) > len(sample)


def _is_time_of_day(cell: str) -> bool:
    """Return whether a cell holds a time of day, or a window of two."""
    if not re.search(r"\d:\d|\d ?[ap]\.?m\b", cell, re.IGNORECASE):
        return False
    return clock_minutes(cell) is not None or (is_range(cell) and not is_date(cell))


def _likeliest_meaning(heading: Heading, sample: list[str]) -> str:
    """Return the meaning to suggest for a column of times whose heading is not known."""
    if all(map(is_day, sample)) or heading.has_any("date", "day", "weekday"):
        return "day"
    if any(is_range(cell) and not is_date(cell) for cell in sample):
        return "window"
    if heading.is_exit or heading.has_any("by", "until", "before", "max"):
        return "latest"
    if heading.is_entry or any(":" in cell or is_date(cell) for cell in sample):
        return "earliest"
    return "duration"


def _remedy_for_loads(columns: Columns, column: int, distinct: Collection[str], request: ColumnRequest | None) -> str:
    """Look for a column that affects the loads. With no capacity, only loads of both signs constrain an order."""
    if request is None:
        return ""
    heading = columns.headings[column]
    load_columns = [k for k, other in enumerate(columns.headings) if other.schedule_field == "load"]
    if not request.loads:
        is_capacity = "capacity" in heading.words and not set(load_columns).isdisjoint(columns.unread())
        if not (is_capacity or (column in load_columns and _have_both_signs(distinct))):
            return ""
        how_to_read = "pass loads and a capacity" if columns.table.is_frame else "add --capacity Q"
        return f"to read the loads, {how_to_read}"
    if heading.schedule_field == "load":
        return "loads belong in a list of points or jobs"
    cells = [cell for cell in distinct if cell]
    are_stop_types = 1 < len(cells) <= MAX_STOP_TYPES and any(map(_STOP_TYPE.search, cells))
    is_headed_as_amount = bool(heading.delivery_end) and not (heading.axis or heading.schedule_field)
    are_amounts = is_headed_as_amount and all(map(is_numeric, cells))
    if (are_stop_types or are_amounts) and not any(_have_both_signs(columns.texts(k)) for k in load_columns):
        return "a load is added as it stands, so write what is unloaded as a negative load"
    return ""


def _have_both_signs(cells: Collection[str]) -> bool:
    return len({cell[0] in "-\u2212" for cell in cells if is_numeric(cell) and cell.strip("0.,")}) == 2


def _remedy_for_condition(columns: Columns, column: int, distinct: Collection[str]) -> str:
    """Look for a constraint that the solver does not support, or that this type of table cannot hold."""
    heading = columns.headings[column]
    if heading.has_any("lag", "delay") and any(cell.strip("0.,:") for cell in distinct):
        return "a rule cannot have a lag"
    if heading.is_relation and not heading.is_weak_relation:
        return "rules belong in a table of their own, or in a list of points or jobs"
    if len(distinct) == 1:
        return ""
    if "revers" in heading.text.lower():
        return f"to read it: {columns.advice('reversible', column)}"
    if heading.has_any(*_RESOURCE_WORDS) and len(distinct) < len(columns.body):
        return "there is one order for one machine or vehicle, so solve the rows of each apart"
    is_choice = heading.has_any(*_CHOICE_WORDS) and all(cell.casefold() in BOOLEANS for cell in distinct)
    if is_choice or heading.has_any(*_CONDITION_WORDS):
        return "every row is used alike, so delete those that do not count, and give rules and ends as such"
    return ""


def _remedy_for_coordinate(columns: Columns, column: int, sample: list[str]) -> str:
    """Look for a coordinate. A height matters only beside x and y, and only if there is no z yet."""
    heading = columns.headings[column]
    axis = heading.axis
    if axis is None and heading.has_any(*HEIGHT_WORDS):
        axis = "z"
    if axis is None or not all(map(is_numeric, sample)):
        return ""
    used_axes = {columns.headings[k].axis for k in columns.used} - {None}
    if axis == "z" and ("x" not in used_axes or "z" in used_axes):
        return ""
    if not used_axes:
        return "travel is only counted if the list of points is the problem's own file"
    return f"to read it: {columns.advice(axis, column)}"
