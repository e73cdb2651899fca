"""A list of jobs, each with the family that stands for it in the costs."""

from ...errors import InputError
from ..draft import Draft
from ..names import Names, TypedNames
from .cells import Table, spelling
from .columns import Columns
from .headings import is_total
from .rule_lists import TITLE_ROWS, rules_beside


def with_jobs(families: Draft, table: Table) -> Draft:
    known = TypedNames(families.row_names())
    spellings = set(map(spelling, known.all))
    rows = [k for k, row in enumerate(table.rows[:TITLE_ROWS]) if len(row.filled) > 1]
    start = next((k for k in rows if spellings.intersection(map(spelling, table.rows[k].filled))), None)
    header = (
        max((k for k in rows if start is None or k < start), default=None)
        if start is not None
        else next(iter(rows), None)
    )
    if not rows:
        raise InputError("a list of jobs needs two columns, such as job,family")
    table = table.below((start or 0) if header is None else header)
    columns = Columns(table)
    if header is None:
        columns.body, columns.headings = table.rows, []
        named, family = 0, 1
        if wide := next((row for row in table.rows if len(row.cells) != 2), None):
            raise InputError(f"row {wide.line} must hold a job and its family; with other columns, give them headings")
    else:
        named, family = _headed_columns(columns, known)
    names = table.unique_names((row, named) for row in columns.body)
    table.warn_of_spellings(names)
    for row in columns.body[-1:]:
        if is_total(row[named]) and not row[family]:
            raise row.total_error("a job")
    picked = [known.job(table.name(row, family), table.place(row, family)) for row in columns.body]
    draft = families.picked(picked, names)
    draft.before = rules_beside(columns, names, TypedNames(Names(names, len(names))))[0]
    columns.warn_of_unread()
    used = "" if header is None else f", from {columns.titles([named, family])}"
    draft.described += f"; jobs and their families in {table.origin}{used}"
    return draft


def _headed_columns(columns: Columns, known: TypedNames) -> tuple[int, int]:
    """The column of families is the one that holds the matrix's names, or else the one that its heading points to."""
    columns.check_shape()
    candidates = columns.where(lambda each: not each.is_relation)
    fitting = [k for k in candidates if all(known.is_known(row[k]) for row in columns.body)]
    headed = columns.where(lambda each: each.is_family)
    found = (
        [k for k in fitting if k in headed]
        or headed[: len(fitting) != 1]
        or fitting
        or candidates[1:2] * (len(candidates) == 2)
    )
    family = columns.take(found, "family")
    if family is None:
        raise InputError(f"none of the columns {columns.titles(candidates)} holds the matrix's names; head one family")
    named = columns.name_column()
    if named is None:
        raise InputError("no column has a name for each job; head one job or name")
    return named, family
