"""The sheets of an .xlsx workbook, as tables whose cells hold the text that a person would have typed."""

import datetime
import io
import math
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

from ..errors import InputError
from ..model.assumptions import choice_between
from ..model.tables.cells import Row, Table
from ..model.tables.table_types import HEAD_ROWS
from .csv_files import MAX_COLUMNS, stripped_row
from .source import check_expansion

MAX_CELLS = 50_000_000
# These are the limits of the .xlsx format itself.
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
CELL_LENGTH = 32_767

_OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ZIP_SIGNATURE = b"PK\x03\x04"
# openpyxl's streaming reader shows neither hidden rows nor merged cells, so they are sought in the sheet's XML.
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^>]*?\bhidden=["'](?:1|true)["'][^>]*>""")
_ROW_NUMBER = re.compile(rb"""\br=["'](\d+)""")
_MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
SheetTest = Callable[[Table], bool]  # It gets the first rows of a sheet, and says whether that is the one sought.


def is_workbook(data: bytes) -> bool:
    """Return whether a file may be an .xlsx workbook. Refuse an old or encrypted one."""
    if data.startswith(_OLE_SIGNATURE):
        raise InputError("this is an old or password-protected Excel file; save it as .xlsx or .csv")
    return data.startswith(_ZIP_SIGNATURE)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Silence openpyxl's warnings, and turn whatever its parsers raise into an InputError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"this is not a readable .xlsx workbook ({type(error).__name__}: {error})") from None


class Workbook:
    """An open workbook. It remembers which sheets were read, since it may hold the costs, the rules and the jobs."""

    def __init__(self, data: bytes, origin: str) -> None:
        self.origin = origin
        self._data = data
        self._titles_read: set[str] = set()
        with _reporting_damage():
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                check_expansion(len(data), sum(entry.file_size for entry in archive.infolist()))
                sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
                self._has_formulas = any(map(_FORMULA.search, sheets))
            self._sheets = self._load_sheets(show_formulas=False)
            self._heads = {title: self._table(title, HEAD_ROWS) for title in self._sheets}
        self._visible = [title for title, sheet in self._sheets.items() if sheet.sheet_state == "visible"]

    def sheet(self, *tests: SheetTest) -> Table:
        """Return a visible, unread sheet that passes a test, trying each in turn, or else the first with content."""
        if not self._visible:
            raise InputError("the workbook has no visible sheet")
        filled = [title for title in self._visible if self._heads[title].rows]
        for test in tests:
            for title in filled:
                if title not in self._titles_read and test(self._heads[title]):
                    return self.named_sheet(title)
        return self.named_sheet((filled or self._visible)[0])

    def named_sheet(self, name: str) -> Table:
        """Return a sheet by its name, even if it is hidden. As in a spreadsheet, case does not matter."""
        alike = (title for title in self._sheets if title.strip().casefold() == name.strip().casefold())
        title = name if name in self._sheets else next(alike, None)
        if title is None:
            raise InputError(f"there is no sheet {name!r}; the workbook has {', '.join(map(repr, self._sheets))}")
        self._titles_read.add(title)
        with _reporting_damage():
            table = self._table(title)
            if self._has_formulas:
                self._refuse_uncalculated(table, title)
            markup = self._archive_member(self._sheets[title]._worksheet_path)
            _refuse_truncated(table)
            _fill_merged_cells(table, markup)
            return _without_hidden_rows(table, markup)

    def unread_sheets(self) -> list[Table]:
        """Return the first rows of each visible sheet that has not been read."""
        return [self._heads[title] for title in self._visible if title not in self._titles_read]

    def _archive_member(self, name: str) -> bytes:
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            return archive.read(name)

    def _load_sheets(self, show_formulas: bool) -> dict[str, Any]:
        """Return openpyxl's sheets by title. A cell with a formula shows either that, or its stored result."""
        import openpyxl

        book = openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=not show_formulas)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # The size that a file declares may be wrong.
        return {sheet.title: sheet for sheet in book.worksheets}

    def _rows(self, title: str) -> Iterator[Row]:
        """Yield the rows that are not empty."""
        cell_count = 0
        for line, cells in enumerate(self._sheets[title].rows, 1):
            cell_count += len(cells) + 1  # An empty row counts too.
            if cell_count > MAX_CELLS:
                raise InputError(f"row {line:,} of the sheet {title!r} is beyond the limit of {MAX_CELLS:,} cells")
            row = stripped_row(line, list(map(_cell_text, cells[:MAX_COLUMNS])))
            if row.cells:
                yield row

    def _table(self, title: str, max_rows: int | None = None) -> Table:
        return Table(list(islice(self._rows(title), max_rows)), sheet=title, origin=self.origin)

    def _refuse_uncalculated(self, table: Table, title: str) -> None:
        """Refuse formulas that were never calculated.

        Programs that write formulas store no result, or else store 0 in each and ask for a calculation on loading.
        """
        sheet = self._sheets[title]
        results = [
            (formula, result)
            for formula_row, result_row in zip(
                self._load_sheets(show_formulas=True)[title].rows, sheet.rows, strict=True
            )
            for formula, result in zip(formula_row, result_row, strict=True)
            if formula.data_type == "f"
        ]
        uncalculated = [formula for formula, result in results if result.value is None and result.data_type == "n"]
        are_all_zero = bool(results) and all(result.value == 0 for _, result in results)
        if are_all_zero and b'fullCalcOnLoad="1"' in self._archive_member("xl/workbook.xml"):
            uncalculated = [formula for formula, _ in results]
        if uncalculated:
            place = table.place(Row(uncalculated[0].row, []), uncalculated[0].column - 1)
            raise InputError(
                f"{place} holds a formula that was never calculated; open the workbook in a spreadsheet and save it"
            )


def _refuse_truncated(table: Table) -> None:
    """Refuse a sheet or a cell that is full, since a spreadsheet silently drops whatever does not fit."""
    if table.rows and table.rows[-1].line == SHEET_ROWS and len(table.rows) > SHEET_ROWS // 2:
        raise InputError(f"the sheet {table.sheet!r} is full to its last row, so rows may be lost; use a CSV file")
    for row in table.rows:
        lengths = list(map(len, row.cells))
        if CELL_LENGTH in lengths:
            place = table.place(row, lengths.index(CELL_LENGTH))
            raise InputError(f"{place} is full to its last character, so text may be lost; use a CSV file")


def _fill_merged_cells(table: Table, markup: bytes) -> None:
    """Give the value of a cell that is merged downwards to each row that it covers."""
    from openpyxl.utils import column_index_from_string

    if b"mergeCell" not in markup:  # This is much faster than the regular expression.
        return
    lines = [row.line for row in table.rows]
    for letters, top, bottom in _MERGED_RANGE.findall(markup):
        column = column_index_from_string(letters.decode()) - 1
        rows = table.rows[bisect_left(lines, int(top)) : bisect_right(lines, int(bottom))]
        if rows and rows[0].line == int(top) and rows[0][column]:
            for row in rows[1:]:
                row.cells += [""] * (column + 1 - len(row.cells))
                row.cells[column] = rows[0][column]


def _without_hidden_rows(table: Table, markup: bytes) -> Table:
    """Keep or drop the hidden rows, as the user says. A filter may exclude them on purpose, or be left on by chance."""
    if b"hidden=" not in markup:  # This is much faster than the regular expression.
        return table
    hidden = {int(found[1]) for found in map(_ROW_NUMBER.search, _HIDDEN_ROW.findall(markup)) if found}
    lines = [row.line for row in table.rows if row.line in hidden]
    if not lines:
        return table
    cause = f"row {lines[0]} of the sheet {table.sheet!r} is hidden"
    if len(lines) > 1:
        cause += f", and so are {len(lines) - 1:,} more"
    if choice_between("all-rows", "visible-rows", cause) == "all-rows":
        return table
    return replace(table, rows=[row for row in table.rows if row.line not in hidden])


def _cell_text(cell: Any) -> str:
    """Return a cell's value as text. Zeros that its format shows are kept, since 007 or 1.10 may be a name."""
    value = cell.value
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and math.isfinite(value) and value == int(value):
        padding = re.fullmatch("00+", cell.number_format or "")
        return str(int(value)).zfill(len(padding[0]) if padding else 0)
    if isinstance(value, float):
        # A format with three decimals is left out, since 1.100 could seem to have a thousands separator.
        decimals = re.fullmatch(r"0\.(00|0{4,9})", cell.number_format or "")
        shown = f"{value:.{len(decimals[1])}f}" if decimals else str(value)
        return shown if float(shown) == value else str(value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta():
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return "" if value is None else str(value)
