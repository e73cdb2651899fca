"""The tables behind one problem, from CSV files and workbooks."""

import hashlib
from collections.abc import Callable
from pathlib import Path

from ..model.tables.cells import Table
from . import csv_files
from .source import decode, read_bytes
from .workbooks import Workbook, is_workbook


class TableFiles:
    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding
        self._books: dict[bytes, Workbook] = {}

    def workbook(self, data: bytes, origin: str) -> Workbook:
        key = hashlib.sha256(data).digest()
        if key not in self._books:
            self._books[key] = Workbook(data, origin)
        return self._books[key]

    def table(self, path: Path, *suits: Callable[[Table], bool], limit: int = csv_files.MAX_LINES) -> Table:
        """Of a workbook, the sheet that suits. An empty file is an empty table."""
        data = read_bytes(path)
        if is_workbook(data):
            return self.workbook(data, str(path)).sheet(*suits)
        return csv_files.from_text(decode(data or b",", self.encoding), str(path), lambda head: limit)

    def warn_of_unread(self) -> None:
        for book in self._books.values():
            book.warn_of_unread()
