"""The columns of a list of points or jobs that are read only if the user asks for them."""

import re
import shlex
from collections.abc import Callable
from typing import Any

from ..draft import Draft, TimeUnits
from ..times import is_date
from ..timing import Timing
from ..units import time_unit_in
from .cells import log, spellings, texts
from .clock_cells import is_day, looks_like_time
from .columns import Columns
from .days import SAMPLED_ROWS
from .headings import Heading
from .numbers import is_numeric
from .time_columns import Times, Wanted, take_loads, take_prices, take_times

_FAMILY_WORDS = frozenset("family tool product colour color material nozzle thread pen recipe".split())


_TIME_WORDS = frozenset("time date weekday shift start end begin finish from to until min".split())
MOST_KINDS = 5  # of stop
NOTHING_MORE = Wanted()


def take_families(columns: Columns, wanted: Wanted) -> list[Any] | None:
    """Each row's, if they are wanted and this table has them."""
    found = columns.where(lambda each: each.is_told and each.is_family) if wanted.families else []
    if (column := columns.take(found, "family")) is None:
        return None
    labels = texts(columns.body, column)
    distinct = [label for label in dict.fromkeys(labels) if label]
    spelled: dict[str, str] = {}
    for key, label in zip(spellings(distinct), distinct, strict=True):
        if spelled.setdefault(key, label) != label:
            columns.table.warn(f"{spelled[key]!r} and {label!r} are read as two families; is it one in two spellings?")
            break
    return labels


def take_timing(columns: Columns, wanted: Wanted, stops: tuple[str, ...] = ("",)) -> Times:
    """What is wanted of the table's windows and loads. Loads and prices are the first stop's."""
    nothing = Times([Timing()] * len(stops), TimeUnits(), "")
    (timing, *others), units, times = take_times(columns, wanted, stops) if wanted.windows else nothing
    loads, carried = take_loads(columns) if wanted.loads else (None, "")
    prices, priced = take_prices(columns) if wanted.lateness else (None, None)
    parts = times, carried, priced and f"prices of lateness from {priced.title}"
    timings = [timing._replace(loads=loads, lateness=prices), *others]
    return Times(timings, units._replace(prices=priced), "".join(f"; {part}" for part in parts if part))


def warn_of_unread(columns: Columns, wanted: Wanted, also: Callable[[int], bool] = lambda column: False) -> None:
    """With times or loads, a column's values count as well as its heading."""
    for column in columns.where(lambda each: not each.is_spatial and not each.timing):
        cells = set(filter(None, texts(columns.body[:SAMPLED_ROWS], column)))
        if wanted.windows and cells and _seem_times(columns.headings[column], cells):
            meaning = _likely_meaning(columns.headings[column], cells)
            fault = f"it looks like times or days; to read it: {columns.advice(meaning, column)}"
        elif wanted.loads and len(cells) > 1 and _seem_kinds(columns.headings[column], cells):
            fault = "it looks like kinds of stop; a load is added as it stands, so write what is unloaded as negative"
        else:
            continue
        columns.used.add(column)
        columns.table.warn(
            f"left unread, so the order does not depend on it: the column {columns.titles([column])}; {fault}; "
            f"if it is of no concern: {columns.advice('ignore', column)}"
        )
    columns.warn_of_unread(also, reads_times=True)


def _seem_times(heading: Heading, cells: set[str]) -> bool:
    is_headed = bool(_TIME_WORDS.intersection(heading.words) or time_unit_in(heading.text) not in ("", "min"))
    return (is_headed and any(map(is_numeric, cells))) or 2 * sum(map(looks_like_time, cells)) > len(cells)


def _likely_meaning(heading: Heading, cells: set[str]) -> str:
    if {"date", "day", "weekday"}.intersection(heading.words) or all(map(is_day, cells)):
        return "day"
    if any("-" in cell and not is_date(cell) for cell in cells):
        return "window"
    is_moment = any(":" in cell or is_date(cell) for cell in cells)
    return "latest" if heading.is_exit else "earliest" if heading.is_entry or is_moment else "duration"


def _seem_kinds(heading: Heading, cells: set[str]) -> bool:
    is_spoken = any(re.search(r"pick|collect|deliver|drop|load|haul|^[pd]$", cell.lower()) for cell in cells)
    return len(cells) <= MOST_KINDS and (is_spoken or heading.is_family or bool(heading.delivery_end))


def hint_at_families(columns: Columns, draft: Draft) -> None:
    """At a column that nothing has read."""
    if draft.families is not None or columns.table.is_frame:
        return
    for column in columns.where(lambda each: _FAMILY_WORDS.intersection(each.words)):
        if 1 < len(set(texts(columns.body, column))) < len(columns.body):
            log.info(
                "%s: the column %s is left unread; if a change in it has a cost, add --families %s, and --changeovers "
                "or --together",
                columns.table.origin, columns.titles([column]), shlex.quote(columns.header[column][:60]),
            )  # fmt: skip
            return
