"""The columns of a list of points or jobs that are read only if the user asks for them."""

import shlex
from typing import Any, NamedTuple

from ..draft import Draft
from ..timing import Timing
from .cells import log, spellings, texts
from .columns import Columns
from .time_columns import take_loads, take_prices, take_windows

_FAMILY_WORDS = frozenset("family tool product colour color material nozzle thread pen recipe".split())


class Wanted(NamedTuple):
    families: str | None = None  # the column's heading
    windows: bool = False
    loads: bool = False
    lateness: str | None = None  # the heading of its prices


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


def take_timing(columns: Columns, wanted: Wanted) -> tuple[Timing, str]:
    """What is wanted of the table's windows and loads, and how it was read."""
    timing, times = take_windows(columns) if wanted.windows else (Timing(), "")
    loads, carried = take_loads(columns) if wanted.loads else (None, "")
    prices, priced = take_prices(columns) if wanted.lateness else (None, "")
    described = "".join(f"; {part}" for part in (times, carried, priced) if part)
    return timing._replace(loads=loads, lateness=prices), described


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
