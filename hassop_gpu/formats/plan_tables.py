"""Writing a result's table as a CSV file or a workbook. In both, the user's text stays text and is never a formula."""

import csv
import datetime as dt
import io
import math
import re
import zipfile
from itertools import chain
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.problem import Problem, labels_of
from ..model.records import split_row
from ..model.steps import PLAN_COLUMNS
from ..result import Result, table_of
from .output import WRITER_MARK, atomic, escape_for_xml, escape_formula
from .workbooks import CELL_LENGTH, SHEET_COLUMNS, SHEET_ROWS

_SIGNED_NUMBER = re.compile(r"[-+][0-9]+([.,][0-9]+)?")
LATE_FILL = "FFFFC7CE"  # This is the colour of a late job's row.
MAX_WIDTH = 40  # A column is at most this many letters wide.
SAMPLED_ROWS = 200  # A column's width is chosen for this many rows.
DATE_FORMATS = {dt.datetime: "yyyy-mm-dd hh:mm", dt.date: "yyyy-mm-dd", dt.timedelta: "[hh]:mm"}


def write_csv(path: Path, result: Result) -> None:
    """Write a result's table as CSV, with the user's cells as they were typed."""
    columns = []
    for title, cells in table_of(result, as_typed=True).items():
        escape = escape_formula if title in ("name", "way", "family") else _as_text_or_number
        columns.append([escape_formula(title), *map(escape, cells)])
    is_ascii = all(cell.isascii() for column in columns for cell in column if isinstance(cell, str))
    # Excel needs the byte order mark to recognise UTF-8.
    with atomic(path, "utf-8" if is_ascii else "utf-8-sig") as file:
        csv.writer(file).writerows(zip(*columns, strict=True))


def _as_text_or_number(cell: Any) -> Any:
    """Escape a cell that a spreadsheet would take for a formula. A signed number is none, and stays as it is."""
    return cell if isinstance(cell, str) and _SIGNED_NUMBER.fullmatch(cell) else escape_formula(cell)


def check_fits_sheet(problem: Problem) -> None:
    """Raise InputError if a sheet cannot hold the problem's plan. openpyxl would cut a long cell short in silence."""
    labels = labels_of(problem)
    rows = 1 + len(problem)
    if problem.round_trip:
        rows += 1
    columns = len(PLAN_COLUMNS) + sum(len(records.headings) for records in labels.records)
    if rows > SHEET_ROWS or columns > SHEET_COLUMNS:
        raise InputError(f"a sheet holds at most {SHEET_ROWS:,} rows and {SHEET_COLUMNS:,} columns; use .csv")
    cells = list(labels.names.all)
    if labels.modes:
        cells += labels.modes.labels
    if labels.families:
        cells += labels.families.labels
    for records in labels.records:
        for row in chain([records.headings], records.cells):
            cells += split_row(row)
    longest = max((escape_for_xml(str(cell)) for cell in cells), key=len)
    if len(longest) > CELL_LENGTH:
        raise InputError(
            f"a cell holds at most {CELL_LENGTH:,} characters, and {longest[:30]!r}... has {len(longest):,}; "
            "use .csv, or leave its column out with --columns ignore=HEADING"
        )


def write_workbook(path: Path, result: Result) -> None:
    """Write a result's table as a workbook, with real numbers and times, and with the late jobs in red."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter

    table = table_of(result, as_typed=False)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Plan")
    bold = Font(bold=True)
    late = PatternFill("solid", fgColor=LATE_FILL)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table))}{len(table['name']) + 1}"
    for number, (title, cells) in enumerate(table.items(), 1):
        sheet.column_dimensions[get_column_letter(number)].width = _width(title, cells)

    def cell_of(value: Any, **style: Any) -> Any:
        value = _storable(value)
        if not style and (value is None or isinstance(value, int | float)):
            return value
        cell = WriteOnlyCell(sheet, value)
        if isinstance(value, str):
            cell.data_type = "s"  # Otherwise =A1 would be a formula, and #N/A an error.
        elif type(value) in DATE_FORMATS:
            cell.number_format = DATE_FORMATS[type(value)]
        for name, setting in style.items():
            setattr(cell, name, setting)
        return cell

    sheet.append([cell_of(title, font=bold) for title in table])
    lateness = table.get("late_by") or [0] * len(table["name"])
    for late_by, row in zip(lateness, zip(*table.values(), strict=True), strict=True):
        sheet.append([cell_of(value, fill=late) if late_by else cell_of(value) for value in row])
    packed = io.BytesIO()
    book.save(packed)
    with zipfile.ZipFile(packed, "a") as archive:
        archive.comment = WRITER_MARK.encode()
    with atomic(path, None) as file:
        file.write(packed.getvalue())


def _storable(value: Any) -> Any:
    """Return a value that a workbook can hold. It has no zones, no infinity, no dates before 1900, and 15 digits."""
    if isinstance(value, dt.date) and value.year < 1900:
        return str(value)
    if isinstance(value, dt.datetime):
        return value.replace(tzinfo=None)
    is_finite_float = isinstance(value, float) and math.isfinite(value)
    is_short_integer = isinstance(value, int) and abs(value) < 10**15
    if value is None or is_finite_float or is_short_integer or type(value) in DATE_FORMATS:
        return value
    return escape_for_xml(str(value))


def _width(title: str, cells: list[Any]) -> int:
    """Return a column's width in letters, with space for the filter's button beside its title."""
    lengths = (10 if isinstance(cell, float) else len(str(cell)) for cell in cells[:SAMPLED_ROWS])
    return min(max(len(title) + 2, *lengths) + 2, MAX_WIDTH)
