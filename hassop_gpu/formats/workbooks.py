"""An .xlsx workbook's sheets, as tables."""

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
from .csv_files import MAX_COLUMNS, stripped
from .source import check_expansion

MAX_CELLS = 50_000_000
SHEET_ROWS, SHEET_COLUMNS, CELL_LENGTH = 1_048_576, 16_384, 32_767  # the format's own limits
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^>]*?\bhidden=["'](?:1|true)["'][^>]*>""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected Excel file; save it as .xlsx or .csv")
    return data.startswith(b"PK\x03\x04")


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"this is not a readable .xlsx workbook ({type(error).__name__}: {error})") from None


class Workbook:
    """It remembers which sheets were read, since one workbook may hold the costs, the rules and the jobs."""

    def __init__(self, data: bytes, origin: str) -> None:
        self.origin = origin
        self._data = data
        self._read: set[str] = set()
        with _reading():
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                check_expansion(len(data), sum(entry.file_size for entry in archive.infolist()))
                sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
                self._has_formulas = any(re.search(rb"<(\w+:)?f[ >]", text) for text in sheets)
            self._sheets = self._open(values=True)
            self._heads = {title: self._table(title, HEAD_ROWS) for title in self._sheets}

    def _open(self, values: bool) -> dict[str, Any]:
        import openpyxl

        book = openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=values)
        for sheet in book.worksheets:
            sheet.reset_dimensions()
        return {sheet.title: sheet for sheet in book.worksheets}

    def _rows(self, title: str) -> Iterator[Row]:
        count = 0
        for line, cells in enumerate(self._sheets[title].rows, 1):
            if (count := count + len(cells) + 1) > MAX_CELLS:
                raise InputError(f"row {line:,} of the sheet {title!r} is beyond the limit of {MAX_CELLS:,} cells")
            if (row := stripped(line, [*map(_as_typed, cells[:MAX_COLUMNS])])).cells:
                yield row

    def _table(self, title: str, rows: int | None = None) -> Table:
        return Table(list(islice(self._rows(title), rows)), sheet=title, origin=self.origin)

    def sheet(self, *suits: Callable[[Table], bool]) -> Table:
        """The first visible sheet not yet read that passes the earliest test, or else the first that holds anything."""
        visible = [title for title, sheet in self._sheets.items() if sheet.sheet_state == "visible"]
        filled = [title for title in visible if self._heads[title].rows]
        fitting = (title for test in suits for title in filled if title not in self._read and test(self._heads[title]))
        title = next(fitting, None) or next(iter(filled or visible), None)
        if title is None:
            raise InputError("the workbook has no visible sheet")
        return self.named_sheet(title)

    def named_sheet(self, name: str) -> Table:
        """Even a hidden one. As in a spreadsheet, case does not matter."""
        alike = (title for title in self._sheets if title.strip().casefold() == name.strip().casefold())
        if (title := name if name in self._sheets else next(alike, None)) is None:
            raise InputError(f"there is no sheet {name!r}; the workbook has {', '.join(map(repr, self._sheets))}")
        self._read.add(title)
        with _reading():
            table = self._table(title)
            if self._has_formulas:
                self._check_formulas(table, title)
            with zipfile.ZipFile(io.BytesIO(self._data)) as archive:  # the streaming reader shows neither of these
                markup = archive.read(self._sheets[title]._worksheet_path)
            _refuse_cut_short(table)
            _fill_merged_cells(table, markup)
            return _without_hidden_rows(table, markup)

    def _check_formulas(self, table: Table, title: str) -> None:
        """Programs that write formulas without calculating them leave no value, or 0 in each."""
        stored = [
            (formula, value)
            for formulas, values in zip(self._open(values=False)[title].rows, self._sheets[title].rows, strict=True)
            for formula, value in zip(formulas, values, strict=True)
            if formula.data_type == "f"
        ]
        empty = [formula for formula, value in stored if value.value is None and value.data_type == "n"]
        all_zero = (
            all(value.value == 0 for _, value in stored) and self._sheets[title].parent.calculation.fullCalcOnLoad
        )
        if all_zero and stored and not empty:
            with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
                empty = [stored[0][0]] * (b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml"))
        if empty:
            place = table.place(Row(empty[0].row, []), empty[0].column - 1)
            raise InputError(
                f"{place} holds a formula that was never calculated; open the workbook in a spreadsheet and save it"
            )

    def unread_sheets(self) -> list[Table]:
        """Return the first rows of each visible sheet that has not been read."""
        unread = (title for title in self._sheets if title not in self._read)
        return [self._heads[title] for title in unread if self._sheets[title].sheet_state == "visible"]


def _refuse_cut_short(table: Table) -> None:
    """A spreadsheet drops whatever does not fit when a longer table or text is put into it."""
    if table.rows and table.rows[-1].line == SHEET_ROWS and len(table.rows) > SHEET_ROWS // 2:
        raise InputError(f"the sheet {table.sheet!r} is full to its last row, so rows may be lost; use a CSV file")
    for row in table.rows:
        if CELL_LENGTH in (lengths := list(map(len, row.cells))):
            place = table.place(row, lengths.index(CELL_LENGTH))
            raise InputError(f"{place} is full to its last character, so text may be lost; use a CSV file")


def _fill_merged_cells(table: Table, markup: bytes) -> None:
    """Give the value of a cell that is merged downwards to each row that it covers."""
    from openpyxl.utils import column_index_from_string

    lines = [row.line for row in table.rows]
    for letters, top, bottom in _MERGED.findall(markup) if b"mergeCell" in markup else ():
        column = column_index_from_string(letters.decode()) - 1
        rows = table.rows[bisect_left(lines, int(top)) : bisect_right(lines, int(bottom))]
        if rows and rows[0].line == int(top) and rows[0][column]:
            for row in rows[1:]:
                row.cells += [""] * (column + 1 - len(row.cells))
                row.cells[column] = rows[0][column]


def _without_hidden_rows(table: Table, markup: bytes) -> Table:
    """Rows that a filter hides may be excluded on purpose, or be left so from the last look. The user must say."""
    tags = _HIDDEN_ROW.findall(markup) if b"hidden=" in markup else []
    hidden = {int(found[1]) for tag in tags if (found := re.search(rb"""\br=["'](\d+)""", tag))}
    if not (lines := [row.line for row in table.rows if row.line in hidden]):
        return table
    cause = f"row {lines[0]} of the sheet {table.sheet!r} is hidden"
    if len(lines) > 1:
        cause += f", and so are {len(lines) - 1:,} more"
    if choice_between("all-rows", "visible-rows", cause) == "all-rows":
        return table
    return replace(table, rows=[row for row in table.rows if row.line not in hidden])


def _as_typed(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value) and value == int(value):
        padded = re.fullmatch("00+", cell.number_format or "")  # 7 shown as 007
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    if isinstance(value, float) and (shown := re.fullmatch(r"0\.(00|0{4,9})", cell.number_format or "")):
        text = f"{value:.{len(shown[1])}f}"  # 1.1 shown as 1.10 may be another name; 1.100 could seem to be thousands
        return text if float(text) == value else str(value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta():
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return "" if value is None else str(value)
