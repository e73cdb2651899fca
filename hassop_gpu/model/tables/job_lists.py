"""A list of jobs, each with the family that stands for it in the costs."""

import difflib
import re
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ..draft import Draft, TimeUnits
from ..names import Names, TypedNames, spellings
from ..timing import Timing
from .cells import Row, Table, texts
from .columns import Columns
from .header_search import TITLE_ROWS, find_header, first_data, without_titles
from .headings import Told, headings_of, is_total
from .numbers import is_numeric
from .optional_columns import take_families, take_timing
from .rule_lists import rules_beside
from .time_columns import Wanted
from .totals import without_totals
from .unused_columns import refuse_unread


def heads_families(table: Table) -> bool:
    """Whether the user has named one of its columns as theirs."""
    cells = (cell for row in table.rows[:TITLE_ROWS] for cell in row.cells)
    return any(isinstance(cell, Told) and cell.meaning == "family" for cell in cells)


def lists_timed_jobs(table: Table) -> bool:
    """Whether it has a header with times, and is not square as a matrix would be."""
    if (at := find_header(table, _heads_times)) is None:
        return False
    header, body = table.rows[at], table.rows[at + 1 :]
    return not any(row[0] in header.cells for row in body[:50] if row[0])


def read_jobs(table: Table, wanted: Wanted, is_alone: bool = False) -> Draft:
    """Read a table that `heads_families`, or that has times or loads. It `is_alone` if no other file has costs."""
    columns = Columns(without_totals(without_titles(table, find_header(table, _heads_times) or 0)))
    columns.check_shape()
    families, ((timing,), units, timed) = take_families(columns, wanted), take_timing(columns, wanted)
    if (named := columns.name_column()) is None:
        names: list[Any] = list(range(len(columns.body)))
    else:
        names = columns.table.names_in(columns.body, named)
    if is_total(names[-1]) and families and not families[-1]:
        raise columns.body[-1].total_error("a job")
    subjects = list(dict.fromkeys([*names, *filter(None, families or ())]))
    before = rules_beside(columns, names, TypedNames(Names(subjects, len(subjects))))[0]
    refuse_unread(columns, wanted, needs_positions=is_alone)
    return Draft(
        None, names, families=families, timing=timing, time_units=units, before=before,
        records=(columns.records(names),), described=f"a list of jobs{timed}",
        doubt_about_numbering=columns.doubt_about_numbering() if named is None else "",
    )  # fmt: skip


def _heads_times(row: Row) -> bool:
    return len(row.filled) > 1 and any(each.timing for each in headings_of(row.filled))


def _lists_own_jobs(table: Table, known: TypedNames) -> bool:
    """Whether it gives times or loads to the jobs of the costs, and not to jobs in their families."""
    if (at := find_header(table, _heads_times)) is None:
        return False
    columns = Columns(replace(table, rows=table.rows[at:], origin=""))
    lists = [texts(columns.body, k) for k in columns.where(lambda each: not (each.timing or each.is_family))]
    return any(len(set(names)) == len(names) and all(map(known.is_known, names)) for names in lists[:1])


def _labelled(draft: Draft, jobs: Draft, origin: str) -> Draft:
    """With the families, times and rules of a list of its own jobs."""
    known, names = TypedNames(draft.row_names()), list(jobs.names or ())
    own = {name: known.find(str(name), "the list of jobs") for name in names}

    def by_name(values: Any) -> Any:
        return dict(zip(own.values(), values, strict=True)) if isinstance(values, list) else values

    given = {key: by_name(values) for key, values in jobs.timing._asdict().items() if values is not None}
    if any(getattr(draft.timing, key) is not None for key in given):
        raise InputError("the file of costs has windows or loads too; keep them in one file")
    draft.families = by_name(jobs.families) or draft.families
    draft.timing = draft.timing._replace(**given)
    draft.time_units = jobs.time_units if given else draft.time_units
    draft.records += tuple(each._replace(names=list(own.values())) for each in jobs.records)
    draft.before = [*draft.before, *((own.get(a, a), own.get(b, b)) for a, b in jobs.before)]
    draft.described += f"; in {origin}, {jobs.described}"
    return draft


def _names_its_rows(table: Table, known: TypedNames) -> bool:
    """Whether it has a header, and a row for each of a matrix's that has no names; and no column that picks those."""
    at = find_header(table, _heads_times) or 0
    if len(table.rows) - at - 1 != len(known.all) or any(map(is_numeric, table.rows[at].filled)):
        return False
    columns = Columns(replace(table, rows=table.rows[at:], origin=""))
    picking = columns.where(lambda each: each.is_family or not each.seems_meaningful)
    has_names = any(each.is_identifier for each in columns.headings)
    return has_names and not any(all(known.is_known(row[k]) for row in columns.body) for k in picking)


def _named_by_position(draft: Draft, jobs: Draft, origin: str) -> Draft:
    if draft.before or draft.ways or (draft.start, draft.end) != (None, None):
        raise InputError("the file of costs speaks of its jobs by number, so the list of jobs must do so too")
    draft = _labelled(replace(draft, names=jobs.names), jobs, origin)
    draft.described += ", whose rows are the matrix's in the same order"
    return draft


def with_jobs(families: Draft, table: Table, wanted: Wanted, has_changeovers: bool) -> Draft:
    """If the user names the column of families, and the costs are not between those, they are between the jobs."""
    known = TypedNames(families.row_names())
    table = without_totals(table, find_header(table, _heads_times) or 0)
    if wanted.families and heads_families(table) and has_changeovers:
        return _labelled(families, read_jobs(table, wanted), table.origin)
    if (wanted.windows or wanted.loads) and not has_changeovers and _lists_own_jobs(table, known):
        return _labelled(families, read_jobs(table, wanted), table.origin)
    if has_changeovers:
        raise InputError("with --jobs and --changeovers, name the jobs' column of families with --families")
    if families.names is None and _names_its_rows(table, known):
        return _named_by_position(families, read_jobs(table, wanted), table.origin)
    if not any(len(row.filled) > 1 for row in table.rows[:TITLE_ROWS]):
        raise InputError("a list of jobs needs two columns, such as job,family")
    start, has_header = _find_start(table, known)
    table = without_titles(table, start)
    columns = Columns(table)
    if not has_header:
        columns.body, columns.headings = table.rows, []
        named, family, timing, units, timed = 0, 1, Timing(), TimeUnits(), ""
        if wide := next((row for row in table.rows if len(row.cells) != 2), None):
            raise InputError(f"row {wide.line} must hold a job and its family; with other columns, give them headings")
    else:
        (timing,), units, timed = take_timing(columns, wanted)
        named, family = _headed_columns(columns, known, families.names is None)
    names = table.names_in(columns.body, named)
    for row in columns.body[-1:]:
        if is_total(row[named]) and not row[family]:
            raise row.total_error("a job")
    if (
        wanted.families
        and all(map(known.is_known, names))
        and not all(known.is_known(row[family]) for row in columns.body)
    ):
        return _labelled(families, read_jobs(table, wanted), table.origin)
    picked = families.row_names().jobs(texts(columns.body, family)) or [
        known.job(table.name(row, family), table.place(row, family)) for row in columns.body
    ]
    draft = families.picked(picked, names)
    draft.timing = timing
    draft.time_units, draft.records = units, (columns.records(names),) * has_header
    draft.before = rules_beside(columns, names, TypedNames(Names(names, len(names))))[0]
    refuse_unread(columns, wanted)
    used = f", from {columns.titles([named, family])}" if has_header else ""
    draft.described += f"; jobs and their families in {table.origin}{used}{timed}"
    return draft


def _find_start(table: Table, known: TypedNames) -> tuple[int, bool]:
    """The first row below the titles, and whether it is a header. A row that only misspells a family is a job."""
    families = spellings(known.all)

    def is_spoken(row: Row) -> bool:
        headings = headings_of(row.filled)
        is_named = any(each.is_identifier and not re.search(r"\d", each.text) for each in headings)
        return len(headings) > 1 and (is_named or any(each.is_family and len(each.core) < 2 for each in headings))

    def is_job(row: Row) -> bool:
        cells = spellings(row.filled)
        if len(cells) < 2 or set(cells).intersection(families):
            return len(cells) > 1
        return not is_spoken(row) and any(difflib.get_close_matches(cell, families[:2000], 1, 0.75) for cell in cells)

    start = first_data(table, is_job)
    wide = [row for row in table.rows[:start] if len(row.filled) > 1]
    width = len(table.rows[start].cells) if start < len(table.rows) else 0
    if (
        header := find_header(table, lambda row: is_spoken(row) and len(row.cells) >= width, is_data=is_job)
    ) is not None:
        return header, True
    if not wide:
        return start, False
    if start >= min(len(table.rows), TITLE_ROWS):  # no family is known, which the caller will say
        return table.rows.index(wide[0]), True
    doubtful, job = wide[-1], table.rows[start]
    family = next((k for k, cell in enumerate(job.cells) if known.is_known(cell)), 1)
    raise InputError(
        f"row {doubtful.line}, {', '.join(doubtful.filled)[:60]!r}, could be a header, or a job whose family is "
        f"unknown; if it is a header: {table.advice(family=doubtful[family] or 'HEADING')}"
    )


def _headed_columns(columns: Columns, known: TypedNames, is_numbered: bool) -> tuple[int, int]:
    """The column of families is the one that holds the matrix's names, or else the one that its heading points to.

    Any column of small numbers holds those of a matrix that `is_numbered`, so there it must not seem to be more.
    """
    columns.check_shape()
    candidates = columns.where(
        lambda each: not each.is_relation and (each.is_family or not (is_numbered and each.seems_meaningful))
    )
    fitting = [k for k in candidates if all(known.is_known(row[k]) for row in columns.body)]
    headed = columns.where(lambda each: each.is_family)
    found = (
        [k for k in headed if columns.headings[k].is_told]
        or [k for k in fitting if k in headed]
        or headed[: len(fitting) != 1]
        or fitting
        or candidates[1:2] * (len(candidates) == 2)
    )
    family = columns.take(found, "family")
    if family is None:
        titles = columns.titles(columns.where(lambda each: not each.is_relation))
        raise InputError(
            f"none of the columns {titles} {'is known to hold' if is_numbered else 'holds'} the matrix's names; "
            "choose one with --columns family=HEADING"
        )
    if is_numbered and not (columns.headings[family].is_family or columns.headings[family].is_identifier):
        raise InputError(
            f"the column {columns.spell(family)} may or may not give each job's row of the matrix; "
            f"if it does: {columns.advice('family', family)}"
        )
    named = columns.name_column()
    if named is None:
        titles = columns.titles(columns.where(lambda each: True))
        raise InputError(f"no column has a name for each job; choose one of {titles} with --columns name=HEADING")
    return named, family
