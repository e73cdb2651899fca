"""The columns of a list of points or jobs that are read only if the user asks for them."""

import logging
import shlex
from typing import Any

from ..draft import Draft, TimeUnits
from ..timing import Timing
from .cells import texts
from .columns import Columns
from .time_columns import Times, Wanted, take_loads, take_prices, take_times

log = logging.getLogger("hassop_gpu")
_FAMILY_WORDS = frozenset("family tool product colour color material nozzle thread pen recipe".split())


def take_families(columns: Columns, wanted: Wanted) -> list[Any] | None:
    """Each row's, if they are wanted and this table has them."""
    found = columns.where(lambda each: each.is_told and each.is_family) if wanted.families else []
    if (column := columns.take(found, "family")) is None:
        return None
    columns.table.refuse_errors(columns.body, column)
    columns.table.unify_accents(columns.body, [column])
    return texts(columns.body, column)


def take_timing(columns: Columns, wanted: Wanted, stops: tuple[str, ...] = ("",)) -> Times:
    """What is wanted of the table's windows and loads. Loads and prices are the first stop's."""
    nothing = Times([Timing()] * len(stops), TimeUnits(), "")
    (timing, *others), units, times = take_times(columns, wanted, stops) if wanted.windows else nothing
    loads, carried = take_loads(columns) if wanted.loads else (None, "")
    prices, priced = take_prices(columns) if wanted.lateness else (None, None)
    parts = times, carried, priced and f"prices of lateness from {priced.title}"
    timings = [timing._replace(loads=loads, lateness=prices), *others]
    return Times(timings, units._replace(prices=priced), "".join(f"; {part}" for part in parts if part))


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
