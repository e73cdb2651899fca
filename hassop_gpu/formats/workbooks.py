"""An .xlsx workbook's sheets, as tables."""

import datetime
import io
import logging
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ..errors import InputError
from ..model.tables.cells import Row, Table
from ..model.tables.kinds import HEAD_ROWS
from .csv_files import MAX_COLUMNS, stripped
from .source import check_expansion

log = logging.getLogger("hassop_gpu")
MAX_CELLS = 50_000_000
SHEET_ROWS, SHEET_COLUMNS, CELL_LENGTH = 1_048_576, 16_384, 32_767  # the format's own limits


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
        self._data, self._origin, self._read = data, origin, set[str]()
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
        return Table(list(islice(self._rows(title), rows)), sheet=title, origin=self._origin)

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
        return table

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

    def warn_of_unread(self) -> None:
        unread = [
            f"{title!r}{'' if sheet.sheet_state == 'visible' else ' (hidden)'}"
            for title, sheet in self._sheets.items()
            if title not in self._read and any(len(row.filled) > 1 for row in self._heads[title].rows)
        ]
        if unread:
            log.warning(
                "%s: left unread: the sheet %s. --sheet NAME chooses the problem's, and one of rules is read if "
                "--before names the workbook",
                self._origin,
                ", ".join(unread),
            )


def _as_typed(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value) and value == int(value):
        padded = re.fullmatch("00+", cell.number_format or "")  # 7 shown as 007
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta():
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return "" if value is None else str(value)
