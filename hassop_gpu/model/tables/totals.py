"""Rows and columns of totals, which spreadsheets add to a table and which are no jobs."""

import logging
import math
import re
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..assumptions import is_assumed, refuse_unless
from .cells import Row, Table
from .headings import is_total
from .numbers import Numbers, is_numeric

log = logging.getLogger("hassop_gpu")
LAST_ROWS = 3  # that may hold totals or averages
_AVERAGE = re.compile(r"(average|avg|mean)\W*", re.IGNORECASE)
_NEVER_A_JOB = re.compile(r"(sub\W?total|grand\W+total)s?\W*", re.IGNORECASE)
_SUM = re.compile(r"(totals?|sums?|summe|gesamt\w*|all|overall|σ)\W*", re.IGNORECASE)


def is_plain_total(label: str) -> bool:
    """Return whether a label says nothing but "Total" or the like, unlike "Total Station North"."""
    return any(pattern.fullmatch(label) for pattern in (_SUM, _AVERAGE, _NEVER_A_JOB))


def without_totals(table: Table, header: int = 0) -> Table:
    """Drop the rows below the header that are labelled as totals and do add up. Refuse those that leave a doubt."""
    body = table.rows[header + 1 :]
    if is_assumed("no-totals") or len(body) < 3:
        return table
    labels = _labels_of_totals(body)
    if not labels and not _may_add_up(table, body):
        return table
    values = _values(table, body)
    is_kept, last_total = np.ones(len(body), bool), 0
    for at in sorted({*labels, len(body) - 1}):
        above = values[:at][is_kept[:at]] if at else values[1:]
        if _holds_totals(table, body[at], labels.get(at, ""), values[at], (above, values[last_total:at])):
            log.info("%s: row %d holds totals, and is left out", table.origin, body[at].line)
            is_kept[at], last_total = False, at + 1
    return replace(table, rows=[*table.rows[: header + 1], *compress(body, is_kept)])


def _labels_of_totals(body: list[Row]) -> dict[int, str]:
    """Return the label of each row that may hold totals: the first, the last few, and subtotals between them."""
    labels = {at: row[0] for at, row in enumerate(body) if row[0].endswith(("total", "Total", "TOTAL"))}
    for at in (0, *range(len(body) - LAST_ROWS, len(body))):
        if label := next(filter(is_total, body[at].cells), None):
            labels[at] = label
    return labels


def _may_add_up(table: Table, body: list[Row]) -> bool:
    """Return whether the last row is at least the sum of the first few, which rules most tables out at once."""
    *firsts, last = _values(table, [*body[:-1][:8], Row(0, body[-1].cells[:8])])
    is_number = ~np.isnan(last)
    return bool(is_number.any() and (np.abs(np.nansum(firsts, axis=0)) <= 1.001 * np.abs(last))[is_number].all())


def _values(table: Table, rows: list[Row]) -> Array:
    """Return the numbers in as many columns as the last row has, with NaN for any other cell."""
    values = np.full((len(rows), len(rows[-1].cells)), np.nan)
    for column in range(values.shape[1]):
        numeric = [at for at, row in enumerate(rows) if is_numeric(row[column])]
        with suppress(InputError):  # the column's own reader names the fault
            number = Numbers(table, ((rows[at], column) for at in numeric), in_degrees=True, has_one_unit=False)
            values[numeric, column] = [number(rows[at], column) for at in numeric]
    values[np.isinf(values)] = np.nan
    return values


def _holds_totals(table: Table, row: Row, label: str, own: Array, groups: tuple[Array, Array]) -> bool:
    """Return whether a row sums up one of some groups of rows. A job may be called "Total" if it does not."""
    columns = np.flatnonzero(~np.isnan(own) & (own != 0))
    own, is_doubtful = own[columns], bool(_NEVER_A_JOB.fullmatch(label))
    decimals = [len(found[1]) if (found := re.search(r"[.,](\d+)", row[k])) else math.inf for k in columns.tolist()]
    rounding = 0.5 * 10.0 ** -np.array(decimals) + 1e-12 * np.abs(own)
    fewest = 1 if is_doubtful else 2
    for others in (group[:, columns] for group in groups if len(group) >= fewest and len(columns)):
        sums = np.nansum(others, axis=0)
        is_sum = np.abs(own - sums) <= rounding + 1e-3 * np.abs(own)
        is_mean = np.abs(own - sums / len(others)) <= rounding
        sums_up = (is_sum | is_mean | (own == len(others))).all() and (is_sum.any() or _AVERAGE.fullmatch(label))
        if sums_up and is_plain_total(label) and not table.is_frame:  # other arguments count a frame's rows
            return True
        if is_plain_total(label):
            stands_out = (np.abs(own) >= 1.5 * np.nan_to_num(np.abs(others)).max(axis=0)).all()
            is_doubtful |= bool(is_sum.any() or is_mean.all() or stands_out)
        else:
            is_doubtful |= bool(is_sum.all() and (label or (len(others) > 3 and len(columns) > 1)))
    if is_doubtful:
        refuse_unless("no-totals", f"row {row.line}, {row.filled[0][:60]!r}, looks like a row of totals; delete it")
    return False


def matrix_without_totals(table: Table) -> Table:
    """Drop a matrix's row of totals, and a column that is headed "Total" and has no row of that name."""
    table = without_totals(table)
    header, names = table.rows[0], {row[0] for row in table.rows[1:]}
    if is_assumed("no-totals") or any(len(row.cells) > len(header.cells) for row in table.rows):
        return table
    last = len(header.cells) - 1
    has_row_names = any(name in names for name in header.cells[1:3])
    return table.without(
        {k for k in (1, last) if has_row_names and is_plain_total(header[k]) and header[k] not in names}
    )
