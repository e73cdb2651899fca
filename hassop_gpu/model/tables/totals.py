"""Removing the rows and columns of totals that spreadsheets add to a table.

A job may be called "Total", so a label alone is not enough. A row is dropped if it is labelled as a total and its
numbers do add up. It is refused if only some of the evidence points that way.
"""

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
from .numbers import NumberParser, is_numeric

log = logging.getLogger("hassop_gpu")
LAST_ROWS = 3  # This many rows at the end may hold totals or averages.
SUM_TOLERANCE = 1e-3  # A total may differ from the sum by this fraction, since the terms may have been rounded.
_MENTIONS_TOTAL = re.compile(r"\b((sub)?totals?|sums?|summe|gesamt\w*)\b|^(all|overall|average|avg|mean|σ)\W*$")
_AVERAGE = re.compile(r"(average|avg|mean)\W*", re.IGNORECASE)
_NEVER_A_JOB = re.compile(r"(sub\W?total|grand\W+total)s?\W*", re.IGNORECASE)
_SUM = re.compile(r"(totals?|sums?|summe|gesamt\w*|all|overall|σ)\W*", re.IGNORECASE)


def mentions_total(label: object) -> bool:
    """Return whether a label has a word such as "total" in it, as both "Total" and "Total Station North" do."""
    return isinstance(label, str) and bool(_MENTIONS_TOTAL.search(label.casefold().replace("_", " ")))


def is_plain_total(label: str) -> bool:
    """Return whether a label says nothing but "Total" or the like, unlike "Total Station North"."""
    return any(pattern.fullmatch(label) for pattern in (_SUM, _AVERAGE, _NEVER_A_JOB))


def without_totals(table: Table, header: int = 0) -> Table:
    """Return the table without its rows of totals. `header` is the index of its header."""
    body = table.rows[header + 1 :]
    if is_assumed("no-totals") or len(body) < 3:
        return table
    labels = _labels_of_totals(body)
    if not labels and not _last_row_may_be_sum(table, body):
        return table
    values = _numbers_in(table, body)
    is_kept = np.ones(len(body), bool)
    section_start = 0
    for index in sorted({*labels, len(body) - 1}):
        # A total in the first row sums the rows below it. A subtotal sums the section since the last total.
        all_terms = values[:index][is_kept[:index]] if index else values[1:]
        section = values[section_start:index]
        if _holds_totals(table, body[index], labels.get(index, ""), values[index], (all_terms, section)):
            log.info("%s: row %d holds totals, and is left out", table.origin, body[index].line)
            is_kept[index] = False
            section_start = index + 1
    return replace(table, rows=[*table.rows[: header + 1], *compress(body, is_kept)])


def matrix_without_totals(table: Table) -> Table:
    """Drop a matrix's rows of totals, and a column that is headed "Total" and has no row of that name."""
    table = without_totals(table)
    header = table.rows[0]
    if is_assumed("no-totals") or any(len(row.cells) > len(header.cells) for row in table.rows):
        return table
    row_names = {row[0] for row in table.rows[1:]}
    if row_names.isdisjoint(header.cells[1:3]):  # The first column does not hold the names.
        return table
    outer_columns = (1, len(header.cells) - 1)
    return table.without({k for k in outer_columns if is_plain_total(header[k]) and header[k] not in row_names})


def _labels_of_totals(body: list[Row]) -> dict[int, str]:
    """Return the label of each row that may hold totals: the first, the last few, and subtotals between them."""
    labels = {index: row[0] for index, row in enumerate(body) if row[0].endswith(("total", "Total", "TOTAL"))}
    for index in (0, *range(len(body) - LAST_ROWS, len(body))):
        label = next(filter(mentions_total, body[index].cells), None)
        if label:
            labels[index] = label
    return labels


def _last_row_may_be_sum(table: Table, body: list[Row], sample: int = 8) -> bool:
    """Return whether the last row is at least the sum of the first few, which rules most tables out at once."""
    *first_rows, last = _numbers_in(table, [*body[:-1][:sample], Row(0, body[-1].cells[:sample])])
    is_number = ~np.isnan(last)
    is_large_enough = np.abs(np.nansum(first_rows, axis=0)) <= (1 + SUM_TOLERANCE) * np.abs(last)
    return bool(is_number.any() and is_large_enough[is_number].all())


def _numbers_in(table: Table, rows: list[Row]) -> Array:
    """Return the finite numbers in as many columns as the last row has, with NaN for any other cell."""
    values = np.full((len(rows), len(rows[-1].cells)), np.nan)
    for column in range(values.shape[1]):
        numeric = [index for index, row in enumerate(rows) if is_numeric(row[column])]
        with suppress(InputError):  # The reader of this column will report the fault.
            parser = NumberParser(
                table, ((rows[index], column) for index in numeric), in_degrees=True, has_one_unit=False
            )
            values[numeric, column] = [parser(rows[index], column) for index in numeric]
    values[np.isinf(values)] = np.nan
    return values


def _holds_totals(table: Table, row: Row, label: str, values: Array, groups: tuple[Array, ...]) -> bool:
    """Return whether a row with these `values` sums up one of some groups of rows. Refuse it if that is in doubt."""
    columns = np.flatnonzero(~np.isnan(values) & (values != 0))
    values = values[columns]
    decimals = np.array([_decimal_places(row[column]) for column in columns.tolist()])
    rounding = 0.5 * 10.0**-decimals + 1e-12 * np.abs(values)
    is_doubtful = bool(_NEVER_A_JOB.fullmatch(label))
    fewest_terms = 1 if is_doubtful else 2
    for group in groups:
        if len(group) < fewest_terms or len(columns) == 0:
            continue
        terms = group[:, columns]
        sums = np.nansum(terms, axis=0)
        is_sum = np.abs(values - sums) <= rounding + SUM_TOLERANCE * np.abs(values)
        is_mean = np.abs(values - sums / len(terms)) <= rounding
        is_count = values == len(terms)
        if is_plain_total(label):
            adds_up = (is_sum | is_mean | is_count).all() and (is_sum.any() or _AVERAGE.fullmatch(label))
            # No row of a frame is dropped, since the call's other arguments have an entry for each.
            if adds_up and not table.is_frame:
                return True
            stands_out = (np.abs(values) >= 1.5 * np.nan_to_num(np.abs(terms)).max(axis=0)).all()
            is_doubtful |= bool(is_sum.any() or is_mean.all() or stands_out)
        else:
            is_beyond_chance = len(terms) > 3 and len(columns) > 1
            is_doubtful |= bool(is_sum.all() and (label or is_beyond_chance))
    if is_doubtful:
        refuse_unless("no-totals", f"row {row.line}, {row.filled[0][:60]!r}, looks like a row of totals; delete it")
    return False


def _decimal_places(cell: str) -> float:
    """Return the number of digits behind a cell's first point or comma. A whole number is exact, and gives infinity."""
    found = re.search(r"[.,](\d+)", cell)
    return len(found[1]) if found else math.inf
