"""The columns that are read only on request: families, times, loads and the prices of lateness."""

import logging
import shlex
from typing import Any

from ...errors import InputError
from ..arguments import ProblemArguments
from ..units import Measure, unit_behind_per
from .clock_times import NO_LIMIT
from .columns import ColumnRequest, Columns
from .headings import word_set
from .numbers import NumberParser
from .time_columns import ONE_STOP, TableSchedule, take_times, with_blanks_as_zero

log = logging.getLogger("hassop_gpu")
_LIKELY_FAMILIES = word_set("family tool product colour color material nozzle thread pen recipe")


def take_families(columns: Columns, request: ColumnRequest) -> list[Any] | None:
    """Return each row's family, or None unless families are requested and this table has them."""
    if not request.families:
        return None
    column = columns.take(columns.where(lambda heading: heading.is_mapped and heading.is_family), "family")
    if column is None:
        return None
    columns.table.refuse_formula_errors(columns.body, column)
    columns.table.unify_accents(columns.body, [column])
    return columns.texts(column)


def hint_at_families(columns: Columns, arguments: ProblemArguments) -> None:
    """Log how to read an unused column such as "tool" as families, if the problem has none."""
    if arguments.families is not None or columns.table.is_frame:
        return
    for column in columns.where(lambda heading: heading.has_any(*_LIKELY_FAMILIES)):
        if 1 < len(set(columns.texts(column))) < len(columns.body):
            log.info(
                "%s: the column %s is left unread; if a change in it has a cost, add --families %s, and --changeovers "
                "or --together",
                columns.table.origin,
                columns.quote([column]),
                shlex.quote(columns.header[column][:60]),
            )
            return


def take_schedule(columns: Columns, request: ColumnRequest, stops: tuple[str, ...] = ONE_STOP) -> TableSchedule:
    """Return the requested times, loads and prices. If a row has two `stops`, loads and prices go to the first."""
    timings, units, description = take_times(columns, request, stops) if request.windows else TableSchedule.empty(stops)

    load_columns = columns.where(lambda heading: request.loads and heading.schedule_field == "load")
    load_column = columns.take(load_columns, "load")
    if load_column is not None:
        loads = with_blanks_as_zero(columns, load_column, _optional_numbers(columns, load_column))
        timings[0] = timings[0]._replace(loads=loads)
        description += f"; loads from {columns.quote([load_column])}"

    price_columns = columns.where(lambda heading: request.lateness and heading.is_mapped_to("lateness"))
    price_column = columns.take(price_columns, "lateness")
    if price_column is not None:
        timings[0] = timings[0]._replace(lateness=_read_prices(columns, price_column))
        title = columns.quote([price_column])
        units = units._replace(prices=Measure(title, unit_behind_per(columns.header[price_column])))
        description += f"; prices of lateness from {title}"
    return TableSchedule(timings, units, description)


def _optional_numbers(columns: Columns, column: int) -> list[Any]:
    """Return a column's numbers, with None for each cell that has no value."""
    parser = NumberParser(columns.table, ((row, column) for row in columns.body))
    return [None if row[column].lower() in NO_LIMIT else parser(row, column) for row in columns.body]


def _read_prices(columns: Columns, column: int) -> list[Any]:
    """Return each row's price of lateness, or None for a job that has none and so must be on time."""
    prices = _optional_numbers(columns, column)
    for row, price in zip(columns.body, prices, strict=True):
        if price is not None and price < 0:
            raise InputError(f"{columns.table.place(row, column)} holds {row[column]}; lateness costs 0 or more")
    return prices
