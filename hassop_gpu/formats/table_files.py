"""The tables behind one problem, from CSV files and workbooks."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.tables.cells import Table
from ..model.tables.extras import NOTHING_MORE, Wanted
from ..model.tables.meanings import Meanings
from . import csv_files
from .source import decode, read_bytes
from .workbooks import Workbook, is_workbook


class TableFiles:
    def __init__(
        self, encoding: str | None, columns: Any = None, sheet: Any = None, wanted: Wanted = NOTHING_MORE
    ) -> None:
        self.encoding, self.meanings = encoding, Meanings(columns, wanted)
        self._books: dict[bytes, Workbook] = {}
        listed = sheet if isinstance(sheet, list | tuple) else [] if sheet is None else [sheet]
        self._sheets = list(map(str, listed))  # one for each reading of a workbook, in turn

    def sheet(self, data: bytes, origin: str, *suits: Callable[[Table], bool]) -> Table:
        """The one that the user has named, or else the one that suits."""
        key = hashlib.sha256(data).digest()
        if key not in self._books:
            self._books[key] = Workbook(data, origin)
        book = self._books[key]
        return self.meanings.applied(book.named_sheet(self._sheets.pop(0)) if self._sheets else book.sheet(*suits))

    def table(self, path: Path, *suits: Callable[[Table], bool], limit: int = csv_files.MAX_LINES) -> Table:
        """An empty file is an empty table."""
        data = read_bytes(path)
        if is_workbook(data):
            return self.sheet(data, str(path), *suits)
        text = decode(data or b",", self.encoding)
        return self.meanings.applied(csv_files.from_text(text, str(path), lambda head: limit))

    def finish(self) -> None:
        """Whatever the user has said must have been of use, and no sheet is passed over in silence."""
        if self._sheets:
            raise InputError(f"sheet: there is no workbook to read {self._sheets[0]!r} from")
        self.meanings.check_all_used()
        for book in self._books.values():
            book.warn_of_unread()
