"""A list of jobs with their families, times or loads, but with no positions.

Such a list may be a problem's only table (`read_jobs`), or be given with `--jobs` beside a file of costs
(`add_job_list`). In the second case it plays one of three parts:

- The costs are between the same jobs, and the list adds columns to them.
- The costs are a matrix with no names, and the list names its rows in turn.
- The costs are between families, and the list gives each job's family.
"""

import difflib
import re
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ..arguments import ProblemArguments
from ..names import TypedNames, spellings
from .cells import Row, Table
from .columns import ColumnRequest, Columns
from .header_search import HEADER_ROWS, find_header, first_data_row, without_titles
from .headings import MappedCell, parse_header
from .numbers import is_numeric
from .optional_columns import take_families, take_schedule
from .rule_lists import take_relations
from .time_columns import TableSchedule
from .totals import mentions_total, without_totals
from .unused_columns import refuse_unread


def has_family_column(table: Table) -> bool:
    """Return whether the user has named one of a table's columns as that of the families."""
    cells = (cell for row in table.rows[:HEADER_ROWS] for cell in row.cells)
    return any(isinstance(cell, MappedCell) and cell.meaning == "family" for cell in cells)


def lists_timed_jobs(table: Table) -> bool:
    """Return whether a table has headings of times or loads, which do not also label its rows as a matrix's would."""
    index = find_header(table, _has_schedule_headings)
    if index is None:
        return False
    header = table.rows[index]
    first_rows = table.rows[index + 1 :][:50]
    return not any(row[0] in header.cells for row in first_rows if row[0])


def read_jobs(table: Table, request: ColumnRequest, is_only_table: bool = False) -> ProblemArguments:
    """Read a list of jobs that has a header. The arguments that it returns have no costs."""
    columns = Columns(without_totals(without_titles(table, _header_index(table))))
    columns.check_shape()
    families = take_families(columns, request)
    schedule = take_schedule(columns, request)
    name_column = columns.take_name_column()
    if name_column is None:
        names: list[Any] = list(range(len(columns.body)))
    else:
        names = columns.table.names_in(columns.body, name_column)
    if mentions_total(names[-1]) and families and not families[-1]:
        raise columns.body[-1].total_error("a job")
    before, _ = take_relations(columns, names, families)
    refuse_unread(columns, request, needs_positions=is_only_table)
    return ProblemArguments(
        None,
        names,
        families=families,
        timing=schedule.timings[0],
        time_units=schedule.units,
        before=before,
        records=(columns.records(names),),
        description=f"a list of jobs{schedule.description}",
        doubt_about_numbering=columns.doubt_about_numbering() if name_column is None else "",
    )


def add_job_list(
    costs: ProblemArguments, table: Table, request: ColumnRequest, has_changeovers: bool
) -> ProblemArguments:
    """Combine the arguments from a file of costs with the list of jobs from `--jobs`.

    If a third table `has_changeovers` between the families, the costs must be between the jobs themselves.
    """
    known = TypedNames(costs.row_names())
    table = without_totals(table, _header_index(table))
    if has_changeovers:
        if not (request.families and has_family_column(table)):
            raise InputError("with --jobs and --changeovers, name the jobs' column of families with --families")
        return _merge(costs, read_jobs(table, request), table.origin)
    if (request.windows or request.loads) and _lists_same_jobs(table, known):
        return _merge(costs, read_jobs(table, request), table.origin)
    if costs.names is None and _names_matrix_rows(table, known):
        return _merge_by_position(costs, read_jobs(table, request), table.origin)
    return _expand_families(costs, table, request, known)


def _has_schedule_headings(row: Row) -> bool:
    return len(row.filled) > 1 and any(heading.schedule_field for heading in parse_header(row.filled))


def _header_index(table: Table) -> int:
    return find_header(table, _has_schedule_headings) or 0


def _lists_same_jobs(table: Table, known: TypedNames) -> bool:
    """Return whether a table gives times or loads to the jobs that the costs name, and not to jobs in such families."""
    index = find_header(table, _has_schedule_headings)
    if index is None:
        return False
    columns = Columns(replace(table, rows=table.rows[index:]))
    candidates = columns.where(lambda heading: not (heading.schedule_field or heading.is_family))
    if not candidates:
        return False
    names = columns.texts(candidates[0])
    return len(set(names)) == len(names) and all(map(known.is_known, names))


def _names_matrix_rows(table: Table, known: TypedNames) -> bool:
    """Return whether a table has a name for each row of an unnamed matrix, and no column of those rows' numbers."""
    rows = table.rows[_header_index(table) :]
    if len(rows) != len(known.all) + 1 or any(map(is_numeric, rows[0].filled)):
        return False
    columns = Columns(replace(table, rows=rows))
    candidates = columns.where(lambda heading: heading.is_family or not heading.may_constrain)
    has_names = any(heading.is_identifier for heading in columns.headings)
    return has_names and not any(all(map(known.is_known, columns.texts(column))) for column in candidates)


def _merge(costs: ProblemArguments, jobs: ProblemArguments, origin: str) -> ProblemArguments:
    """Add the families, times and rules of a list of jobs to the arguments with the same jobs' costs."""
    known = TypedNames(costs.row_names())
    name_in_costs = {name: known.find(str(name), "the list of jobs") for name in jobs.names or ()}

    def by_name(values: Any) -> Any:
        return dict(zip(name_in_costs.values(), values, strict=True)) if isinstance(values, list) else values

    times = {field: by_name(values) for field, values in jobs.timing._asdict().items() if values is not None}
    if any(getattr(costs.timing, field) is not None for field in times):
        raise InputError("the file of costs has windows or loads too; keep them in one file")
    if times:
        costs.timing = costs.timing._replace(**times)
        costs.time_units = jobs.time_units
    costs.families = by_name(jobs.families) or costs.families
    costs.records += tuple(records._replace(names=list(name_in_costs.values())) for records in jobs.records)
    rules = [(name_in_costs.get(earlier, earlier), name_in_costs.get(later, later)) for earlier, later in jobs.before]
    costs.before = [*costs.before, *rules]
    costs.description += f"; in {origin}, {jobs.description}"
    return costs


def _merge_by_position(costs: ProblemArguments, jobs: ProblemArguments, origin: str) -> ProblemArguments:
    if costs.before or costs.ways or costs.start is not None or costs.end is not None:
        raise InputError("the file of costs speaks of its jobs by number, so the list of jobs must do so too")
    arguments = _merge(replace(costs, names=jobs.names), jobs, origin)
    arguments.description += ", whose rows are the matrix's in the same order"
    return arguments


def _expand_families(
    costs: ProblemArguments, table: Table, request: ColumnRequest, families: TypedNames
) -> ProblemArguments:
    """Return arguments in which each listed job has the costs of its family. The list need not have a header."""
    if not any(len(row.filled) > 1 for row in table.rows[:HEADER_ROWS]):
        raise InputError("a list of jobs needs two columns, such as job,family")
    start, has_header = _find_start(table, families)
    table = without_titles(table, start)
    columns = Columns(table)
    if has_header:
        schedule = take_schedule(columns, request)
        family_column = _take_family_column(columns, families, is_numbered=costs.names is None)
        name_column = _take_required_name_column(columns)
    else:
        _check_two_columns(table)
        columns.body = table.rows
        columns.headings = []
        schedule = TableSchedule.empty()
        name_column = 0
        family_column = 1
    names = table.names_in(columns.body, name_column)
    labels = columns.texts(family_column)
    if names and mentions_total(names[-1]) and not labels[-1]:
        raise columns.body[-1].total_error("a job")
    if request.families and all(map(families.is_known, names)) and not all(map(families.is_known, labels)):
        return _merge(costs, read_jobs(table, request), table.origin)  # The costs are between the jobs after all.
    rows = costs.row_names().jobs(labels)
    if not rows:  # Some label is no exact name. This slower search finds it, or reports its cell.
        rows = [families.job(table.name(row, family_column), table.place(row, family_column)) for row in columns.body]
    arguments = costs.with_jobs_from_rows(rows, names)
    arguments.timing = schedule.timings[0]
    arguments.time_units = schedule.units
    arguments.records = (columns.records(names),) if has_header else ()
    arguments.before, _ = take_relations(columns, names)
    refuse_unread(columns, request)
    source = f", from {columns.quote([name_column, family_column])}" if has_header else ""
    arguments.description += f"; jobs and their families in {table.origin}{source}{schedule.description}"
    return arguments


def _check_two_columns(table: Table) -> None:
    for row in table.rows:
        if len(row.cells) != 2:
            raise InputError(f"row {row.line} must hold a job and its family; with other columns, give them headings")


def _find_start(table: Table, families: TypedNames) -> tuple[int, bool]:
    """Return the index of the first row below the titles, and whether it is a header.

    A row that only misspells a family counts as a job, so that it is reported and not skipped as a header.
    """
    known_spellings = spellings(families.all)

    def is_job(row: Row) -> bool:
        cells = spellings(row.filled)
        if len(cells) < 2:
            return False
        if not set(cells).isdisjoint(known_spellings):
            return True
        if _has_job_headings(row):
            return False
        return any(difflib.get_close_matches(cell, known_spellings[:2000], n=1, cutoff=0.75) for cell in cells)

    start = first_data_row(table, is_job)
    width = len(table.rows[start].cells) if start < len(table.rows) else 0
    header = find_header(table, lambda row: _has_job_headings(row) and len(row.cells) >= width, is_data=is_job)
    if header is not None:
        return header, True
    possible_headers = [row for row in table.rows[:start] if len(row.filled) > 1]
    if not possible_headers:
        return start, False
    if start >= min(len(table.rows), HEADER_ROWS):  # No row has a known family, which the caller will report.
        return table.rows.index(possible_headers[0]), True
    doubtful = possible_headers[-1]
    family_column = next((k for k, cell in enumerate(table.rows[start].cells) if families.is_known(cell)), 1)
    raise InputError(
        f"row {doubtful.line}, {', '.join(doubtful.filled)[:60]!r}, could be a header, or a job whose family is "
        f"unknown; if it is a header: {table.advice(family=doubtful[family_column] or 'HEADING')}"
    )


def _has_job_headings(row: Row) -> bool:
    """Return whether a row has a heading such as "job" or "family". A cell such as "job 7" is a name."""
    headings = parse_header(row.filled)
    has_names = any(heading.is_identifier and not re.search(r"\d", heading.text) for heading in headings)
    has_families = any(heading.is_family and len(heading.core) < 2 for heading in headings)
    return len(headings) > 1 and (has_names or has_families)


def _take_family_column(columns: Columns, families: TypedNames, is_numbered: bool) -> int:
    """Take the column that holds the names of the matrix's rows, or else the one whose heading says "family".

    If the matrix `is_numbered`, any column of small numbers would seem to hold its names, so the heading must agree.
    """
    columns.check_shape()
    candidates = columns.where(
        lambda heading: not heading.is_relation and (heading.is_family or not (is_numbered and heading.may_constrain))
    )
    column = columns.take(_likeliest_family_columns(columns, candidates, families), "family")
    if column is None:
        quoted = columns.quote(columns.where(lambda heading: not heading.is_relation))
        verb = "is known to hold" if is_numbered else "holds"
        raise InputError(
            f"none of the columns {quoted} {verb} the matrix's names; choose one with --columns family=HEADING"
        )
    if is_numbered and not (columns.headings[column].is_family or columns.headings[column].is_identifier):
        raise InputError(
            f"the column {columns.describe(column)} may or may not give each job's row of the matrix; "
            f"if it does: {columns.advice('family', column)}"
        )
    return column


def _likeliest_family_columns(columns: Columns, candidates: list[int], families: TypedNames) -> list[int]:
    """Return the columns with the strongest evidence of holding the families."""
    by_heading = columns.where(lambda heading: heading.is_family)
    by_content = [k for k in candidates if all(families.is_known(row[k]) for row in columns.body)]
    mapped = [k for k in by_heading if columns.headings[k].is_mapped]
    by_both = [k for k in by_content if k in by_heading]
    if mapped or by_both:
        return mapped or by_both
    if by_heading and len(by_content) != 1:
        return by_heading[:1]
    if not by_content and len(candidates) == 2:
        return candidates[1:]
    return by_content


def _take_required_name_column(columns: Columns) -> int:
    column = columns.take_name_column()
    if column is None:
        quoted = columns.quote(columns.remaining())
        raise InputError(f"no column has a name for each job; choose one of {quoted} with --columns name=HEADING")
    return column
