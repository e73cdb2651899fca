"""The tables behind one problem, from CSV files and workbooks."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.assumptions import refuse_unless
from ..model.names import TypedNames
from ..model.tables.cells import Table
from ..model.tables.column_mapping import Meanings
from ..model.tables.table_types import holds_problem, holds_rules
from ..model.tables.time_columns import NOTHING_MORE, Wanted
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
        self._is_sheet_named = bool(listed)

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

    def finish(self, origin: str, jobs: TypedNames) -> None:
        """Check that whatever the user has said was of use, and that no sheet which could matter is left unread.

        Rules about the `jobs` matter in any workbook. Other tables do in the problem's own, unless a sheet is named.
        """
        if self._sheets:
            raise InputError(f"sheet: there is no workbook to read {self._sheets[0]!r} from")
        self.meanings.check_all_used()
        for book in self._books.values():
            may_hold_problem = book.origin == origin and not self._is_sheet_named
            for head in book.unread_sheets():
                _refuse_unread_sheet(head, jobs, may_hold_problem)


def _refuse_unread_sheet(head: Table, jobs: TypedNames, may_hold_problem: bool) -> None:
    """Judge a sheet by its first rows. Costs and lists of jobs matter only if it `may_hold_problem`."""
    rows = [row.filled for row in head.rows if len(row.filled) > 1]
    counts = [len({cell for cell in cells if jobs.is_known(cell)}) for cells in rows]
    are_pairs = bool(rows) and all(len(cells) == 2 for cells in rows) and set(counts) == {2}
    cause = f"the sheet {head.sheet!r} of {head.origin} could change the answer, but is not read"
    if are_pairs or (holds_rules(head) and any(counts)):
        refuse_unless("unused-sheets", f"{cause}; to read its rules, add --before with that workbook")
    is_about_jobs = 2 * sum(count > 0 for count in counts) > max(len(rows), 2)
    if may_hold_problem and (is_about_jobs or holds_problem(head)):
        remedy = "choose the problem's with --sheet NAME, or name the workbook in --jobs or --changeovers too"
        refuse_unless("unused-sheets", f"{cause}; {remedy}")
