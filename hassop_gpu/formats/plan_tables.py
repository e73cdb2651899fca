"""A result's table as a CSV file or a workbook. Users' text stays text in both."""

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
from ..model.problem import Problem, instance_of, labels_of
from ..model.records import JOINT
from ..model.steps import OURS
from ..result import Result, table_of
from .output import MARK, as_text, atomic, in_xml
from .workbooks import CELL_LENGTH, SHEET_COLUMNS, SHEET_ROWS

_PLAIN_NUMBER = re.compile(r"[-+][0-9]+([.,][0-9]+)?")
LATE_FILL = "FFFFC7CE"
WIDEST = 40  # letters
SAMPLED_ROWS = 200
FORMATS = {dt.datetime: "yyyy-mm-dd hh:mm", dt.date: "yyyy-mm-dd", dt.timedelta: "[hh]:mm"}


def write_csv(path: Path, result: Result) -> None:
    """A signed number in one of the user's columns is no formula, and stays as it was typed."""

    def safe(cell: Any) -> Any:
        return cell if isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell) else as_text(cell)

    table = table_of(result, as_typed=True)
    columns = [
        [as_text(title), *map(as_text if title in ("name", "way", "family") else safe, cells)]
        for title, cells in table.items()
    ]
    is_ascii = all(cell.isascii() for column in columns for cell in column if isinstance(cell, str))
    with atomic(path, "utf-8" if is_ascii else "utf-8-sig") as file:  # Excel needs the mark to read UTF-8
        csv.writer(file).writerows(zip(*columns, strict=True))


def check_fits_sheet(problem: Problem) -> None:
    """Raise InputError if a sheet cannot hold the problem's plan. openpyxl would cut a long cell short in silence."""
    known = labels_of(problem)
    rows = instance_of(problem).n + 1 + instance_of(problem).round_trip
    columns = len(OURS) + sum(len(records.headings) for records in known.records)
    if rows > SHEET_ROWS or columns > SHEET_COLUMNS:
        raise InputError(f"a sheet holds at most {SHEET_ROWS:,} rows and {SHEET_COLUMNS:,} columns; use .csv")
    labels = chain(
        known.names.all,
        known.modes.labels if known.modes else (),
        known.families.labels if known.families else (),
    )
    texts = list(map(str, labels))
    for records in known.records:
        for row in chain([records.headings], records.cells):
            texts += row.split(JOINT) if isinstance(row, str) else map(str, row)
    if len(longest := max(map(in_xml, texts), key=len)) > CELL_LENGTH:
        raise InputError(
            f"a cell holds at most {CELL_LENGTH:,} characters, and {longest[:30]!r}... has {len(longest):,}; "
            "use .csv, or leave its column out with --columns ignore=HEADING"
        )


def write_workbook(path: Path, result: Result) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter

    table, book = table_of(result, as_typed=False), openpyxl.Workbook(write_only=True)
    sheet, bold, late = book.create_sheet("Plan"), Font(bold=True), PatternFill("solid", fgColor=LATE_FILL)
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
            cell.data_type = "s"  # or else =A1 would be a formula, and #N/A an error
        elif type(value) in FORMATS:
            cell.number_format = FORMATS[type(value)]
        for name, setting in style.items():
            setattr(cell, name, setting)
        return cell

    sheet.append([cell_of(title, font=bold) for title in table])
    lateness = table.get("late_by") or [0] * len(table["name"])
    for late_by, row in zip(lateness, zip(*table.values(), strict=True), strict=True):
        sheet.append([cell_of(value, fill=late) if late_by else cell_of(value) for value in row])
    book.save(packed := io.BytesIO())
    with zipfile.ZipFile(packed, "a") as archive:
        archive.comment = MARK.encode()
    with atomic(path, None) as file:
        file.write(packed.getvalue())


def _storable(value: Any) -> Any:
    """A workbook has no zones, no infinity, no dates before 1900, and 15 digits."""
    if isinstance(value, dt.date) and value.year < 1900:
        return str(value)
    if isinstance(value, dt.datetime):
        return value.replace(tzinfo=None)
    is_number = isinstance(value, float) and math.isfinite(value) or isinstance(value, int) and abs(value) < 10**15
    return value if value is None or is_number or type(value) in FORMATS else in_xml(str(value))


def _width(title: str, cells: list[Any]) -> int:
    lengths = (10 if isinstance(cell, float) else len(str(cell)) for cell in cells[:SAMPLED_ROWS])
    return min(max(len(title) + 2, *lengths) + 2, WIDEST)
