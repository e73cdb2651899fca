"""Opening the CSV files and workbooks that make up one problem, with the user's choice of sheets and columns."""

import hashlib
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.assumptions import refuse_unless
from ..model.names import TypedNames
from ..model.tables.cells import Table
from ..model.tables.column_mapping import ColumnMapping
from ..model.tables.table_types import holds_problem, holds_rules
from . import csv_files
from .source import decode, read_bytes
from .workbooks import SheetTest, Workbook, is_workbook


class TableFiles:
    """The source of all tables of one problem.

    It applies the column mapping to each table. It also keeps each workbook open, since several flags may name the
    same one, and each should then get a different sheet.
    """

    def __init__(self, encoding: str | None, mapping: ColumnMapping, sheet: Any) -> None:
        """Take the user's settings. `sheet` is None, a name, or a list with a name for each reading of a workbook."""
        self.mapping = mapping
        self._encoding = encoding
        self._workbooks: dict[bytes, Workbook] = {}
        if sheet is None:
            sheet = []
        self._sheet_names = list(map(str, sheet)) if isinstance(sheet, list | tuple) else [str(sheet)]
        self._is_sheet_named = bool(self._sheet_names)

    def sheet(self, data: bytes, origin: str, *tests: SheetTest) -> Table:
        """Return the next sheet that the user has named, or else the one that `Workbook.sheet` finds by the `tests`."""
        digest = hashlib.sha256(data).digest()
        if digest not in self._workbooks:
            self._workbooks[digest] = Workbook(data, origin)
        workbook = self._workbooks[digest]
        table = workbook.named_sheet(self._sheet_names.pop(0)) if self._sheet_names else workbook.sheet(*tests)
        return self.mapping.apply(table)

    def table(self, path: Path, *tests: SheetTest, row_limit: int = csv_files.MAX_LINES) -> Table:
        """Return the table in a CSV file, or a workbook's `sheet`. An empty file gives an empty table."""
        data = read_bytes(path)
        if is_workbook(data):
            return self.sheet(data, str(path), *tests)
        text = decode(data or b",", self._encoding)
        return self.mapping.apply(csv_files.from_text(text, str(path), lambda head: row_limit))

    def finish(self, origin: str, jobs: TypedNames) -> None:
        """Check that each named sheet and column was used, and that no sheet which could matter is left unread.

        Rules about the `jobs` matter in any workbook. Costs and lists of jobs matter only in the problem's own file,
        which is `origin`, and only if the user has named no sheet.
        """
        if self._sheet_names:
            raise InputError(f"sheet: there is no workbook to read {self._sheet_names[0]!r} from")
        self.mapping.check_all_used()
        for workbook in self._workbooks.values():
            may_hold_problem = workbook.origin == origin and not self._is_sheet_named
            for head in workbook.unread_sheets():
                _refuse_unread_sheet(head, jobs, may_hold_problem)


def _refuse_unread_sheet(head: Table, jobs: TypedNames, may_hold_problem: bool) -> None:
    """Refuse a sheet whose first rows look like rules, or like costs or jobs if it `may_hold_problem`."""
    rows = [row.filled for row in head.rows if len(row.filled) > 1]
    job_counts = [len(set(filter(jobs.is_known, cells))) for cells in rows]
    are_pairs = all(len(cells) == 2 for cells in rows) and set(job_counts) == {2}
    cause = f"the sheet {head.sheet!r} of {head.origin} could change the answer, but is not read"
    if are_pairs or (holds_rules(head) and any(job_counts)):
        refuse_unless("unused-sheets", f"{cause}; to read its rules, add --before with that workbook")
    most_rows_name_jobs = 2 * sum(count > 0 for count in job_counts) > max(len(rows), 2)
    if may_hold_problem and (most_rows_name_jobs or holds_problem(head)):
        remedy = "choose the problem's with --sheet NAME, or name the workbook in --jobs or --changeovers too"
        refuse_unless("unused-sheets", f"{cause}; {remedy}")
