"""Precedence rules in tables.

A table of rules has one of two layouts. In the first, each row is a *pair* of jobs, as under "before, after". In the
second, each row has its own job, and *relations* such as "predecessors" list the jobs that come before or after it.
A list of points or jobs may have such relation columns too.
"""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

from ...errors import InputError
from ..names import Names, TypedNames, spellings
from .cells import Row, Table, column_texts, listed_names
from .columns import Columns
from .header_search import find_header, first_data_row, without_titles
from .headings import JOB_WORDS, RuleRole, parse_header, parse_heading
from .unused_columns import refuse_unread

SAMPLED_CELLS = 200  # This many cells are enough to tell whether a column names jobs.
_LINK_TYPE = re.compile(r".*\d\s*(FS|SS|FF|SF)\b.*")  # Project plans write links such as "3FS+1 day".
_ACCEPTED = (
    "accepted are before,after; first,then; pickup,delivery; predecessor,successor; from,to; "
    "or a column of jobs with predecessors, successors, depends on, must come before or must come after"
)
# Each pair has an earlier and a later side. A side is a name, or a list of names.
Pairs = list[tuple[Any, Any]]


def is_rule_header(row: Row) -> bool:
    headings = parse_header(row.filled)
    return len(headings) > 1 and any(heading.gives_direction for heading in headings)


def read_rules(table: Table, jobs: TypedNames) -> tuple[Pairs, str]:
    """Return the rules about some `jobs` in a table, and a description of the columns that gave them."""
    start, has_header = (0, True) if table.is_frame else _find_start(table, jobs)
    table = without_titles(table, start, jobs.is_known)
    if has_header:
        return _HeadedRules(Columns(table), jobs).read()
    for row in table.rows:
        if len(row.cells) != 2 or not row[0]:
            advice = "; with more columns, give them headings" if len(row.cells) > 2 else ""
            raise InputError(f"row {row.line} must hold two names, a before b, but has {row.cells[:4]}{advice}")
    return _read_pairs(table, table.rows, 0, 1, jobs), "by position"


def take_relations(columns: Columns, row_jobs: list[Any], families: list[Any] | None = None) -> tuple[Pairs, list[int]]:
    """Return the rules in the relation columns of a list of points or jobs, and those columns.

    `row_jobs` has the job of each row. A rule may also name one of the `families`.
    """
    if not columns.remaining():
        return [], []
    known = list(dict.fromkeys([*row_jobs, *filter(None, families or ())]))
    jobs = TypedNames(Names(known, len(known)))

    def heads_rules(column: int) -> bool:
        if not columns.headings[column].is_weak_relation:
            return True
        listed = (name for row in columns.body for name in listed_names(row, column, jobs.is_known))
        return any(jobs.is_known(name) and not str(name).isdigit() for name in listed)

    relations = list(filter(heads_rules, columns.where(lambda heading: heading.is_relation)))
    pairs = _read_relations(columns, relations, row_jobs, jobs) if relations else []
    _refuse_unread_relations(columns, row_jobs, jobs)
    return pairs, relations


def _find_start(table: Table, jobs: TypedNames) -> tuple[int, bool]:
    """Return the index of the first row below the titles, and whether it is a header.

    A row that only misspells jobs counts as a rule, so that it is reported and not skipped as a header.
    """
    known_spellings = set(spellings(jobs.all))

    def is_rule(row: Row) -> bool:
        if row[0].startswith("#") and not jobs.is_known(row[0]):
            return False
        if any(map(jobs.is_known, row.filled)):
            return True
        return len(row.filled) > 1 and row.filled != ["a", "b"] and known_spellings.issuperset(spellings(row.filled))

    def may_be_header(row: Row) -> bool:
        return len(row.filled) > 1 and not row[0].startswith("#")

    def is_directed(row: Row) -> bool:
        return may_be_header(row) and is_rule_header(row)

    def is_neutral(row: Row) -> bool:
        return may_be_header(row) and all(parse_heading(cell).rule_role is RuleRole.NEUTRAL for cell in row.filled)

    header = find_header(table, is_directed, is_rule_header, is_neutral, may_be_header, is_data=is_rule)
    if header is not None:
        return header, True
    start = first_data_row(table, is_rule)
    if table.rows and start == len(table.rows) and not table.rows[-1][0].startswith("#"):
        start -= 1  # A file of nothing but titles is more likely one of rules in an unknown form.
    return start, False


class _HeadedRules:
    """A reader for a table of rules that has a header, which decides between pairs and relations."""

    def __init__(self, columns: Columns, jobs: TypedNames) -> None:
        self._columns = columns
        self._headings = columns.headings
        self._jobs = jobs
        self._earlier = self._with_role(RuleRole.EARLIER)
        self._later = self._with_role(RuleRole.LATER)
        self._directed = self._earlier + self._later
        # These columns could hold each row's own job. The first list that is not empty wins.
        neutral = self._with_role(RuleRole.NEUTRAL)
        self._subjects = (
            [column for column in neutral if self._headings[column].is_mapped]
            or list(filter(self._holds_jobs, neutral))
            or list(filter(self._holds_jobs, self._with_role(RuleRole.OTHER)))
            or neutral
        )

    def read(self) -> tuple[Pairs, str]:
        """Return the rules, and a description of the columns that gave them."""
        self._refuse_unclear_directions()
        if not self._directed:
            return self._read_as_pairs(*self._neutral_pair())
        are_relations = all(self._headings[k].is_relation for k in self._directed)
        has_own_jobs = any(self._holds_jobs(k) or self._headings[k].has_any(*JOB_WORDS) for k in self._subjects)
        if len(self._earlier) == len(self._later) == 1 and not (are_relations and has_own_jobs):
            earlier, later = self._directed
            # In "comes before, comes after", each heading speaks of its own column, and not of a row's job.
            if self._headings[earlier].core[-1] == "after" and self._headings[later].core[-1] == "before":
                earlier, later = later, earlier
            return self._read_as_pairs(earlier, later)
        if not self._subjects:
            raise InputError(_no_direction_message(self._columns, self._directed[-1]))
        for column in self._directed:
            if self._headings[column].is_before_or_after:
                raise InputError(_no_direction_message(self._columns, column))
        return self._read_as_relations(self._subjects[0])

    def _with_role(self, role: RuleRole) -> list[int]:
        return self._columns.where(lambda heading: heading.rule_role is role)

    def _holds_jobs(self, column: int) -> bool:
        names = [row.value(column) for row in self._columns.body if row[column]]
        return bool(names) and all(map(self._jobs.is_known, names))

    def _refuse_unclear_directions(self) -> None:
        """Refuse a column of jobs whose heading only hints at a direction, and one that says "before" or "after"."""
        columns = self._columns
        is_settled = len(self._directed) > 1 and all(self._headings[k].is_mapped for k in self._directed)
        if not is_settled:
            for column in self._with_role(RuleRole.UNCLEAR):
                if not self._directed or any(self._jobs.is_known(row.value(column)) for row in columns.body):
                    raise InputError(_no_direction_message(columns, column))
        for column in columns.where(lambda heading: not heading.gives_direction):
            texts = {row[column] for row in columns.body[:100]} - {""}
            are_directions = all(parse_heading(text).is_before_or_after for text in texts)
            if texts and are_directions and not any(map(self._jobs.is_known, texts)):
                raise InputError(f"{columns.describe(column)} gives each row its own direction; {_ACCEPTED}")

    def _neutral_pair(self) -> list[int]:
        """Return the earlier and the later column, by position, under headings such as "job 1, job 2"."""
        columns = self._columns
        pair = [0, 1] if len(self._headings) == 2 else self._subjects
        guess = list(dict.fromkeys([*pair, 0, 1]))
        advice = columns.table.advice(before=columns.header[guess[0]], after=columns.header[guess[1]])
        if len(pair) != 2:
            quoted = columns.quote(range(len(self._headings)))
            raise InputError(
                f"it is not clear which two of the columns {quoted} hold the rules; {_ACCEPTED}; or: {advice}"
            )
        for column in pair:
            if self._headings[column].rule_role is RuleRole.OTHER:
                raise self._unknown_heading_error(pair[0], f"{_no_direction_message(columns, column)}; or: {advice}")
        look_like_jobs = set(spellings(self._jobs.all)).issuperset(spellings(columns.header[k] for k in pair))
        if look_like_jobs and not columns.table.is_frame:
            raise InputError(f"{columns.quote(pair)} could be headings, or a rule; if they are headings: {advice}")
        is_reversed = [self._headings[k].words for k in pair] == [("b",), ("a",)]
        return pair[::-1] if is_reversed else pair

    def _unknown_heading_error(self, first_column: int, message: str) -> InputError:
        """Return the error for an unknown header. In a file, it may as well be a rule with a misspelt name."""
        table = self._columns.table
        header = self._columns.header
        if not table.is_frame:
            try:
                self._jobs.find(header[first_column], table.place(header, first_column))
            except InputError as error:
                return InputError(f"{error}. If this row is a header, {message}")
        return InputError(message)

    def _read_as_pairs(self, earlier: int, later: int) -> tuple[Pairs, str]:
        columns = self._columns
        columns.used.update((earlier, later))
        if len(self._headings) == 2 and columns.body:
            columns.check_shape()
        for column in columns.where(lambda each: not (each.is_identifier or each.schedule_field or each.is_cost)):
            if self._holds_jobs(column):
                raise columns.unread_error(column, "it names jobs, so give each of its rules a row of its own")
        refuse_unread(columns)
        pairs = _read_pairs(columns.table, columns.body, earlier, later, self._jobs)
        return pairs, f"{columns.header[earlier]!r} before {columns.header[later]!r}"

    def _read_as_relations(self, subject: int) -> tuple[Pairs, str]:
        columns = self._columns
        table = columns.table
        has_no_gaps = all(row[column] for row in columns.body for column in self._directed)
        is_headed_as_job = self._headings[subject].is_mapped or self._headings[subject].has_any(*JOB_WORDS)
        if self._earlier and self._later and has_no_gaps and not is_headed_as_job:
            where = columns.describe(subject)
            raise InputError(f"{where} could number the rules or the jobs; call it job, or delete it")
        columns.used.add(subject)
        row_jobs = [self._jobs.find(table.name(row, subject), table.place(row, subject)) for row in columns.body]
        pairs = _read_relations(columns, self._directed, row_jobs, self._jobs)
        _refuse_unread_relations(columns, row_jobs, self._jobs)
        refuse_unread(columns)
        return pairs, f"from {columns.quote([subject, *self._directed])}"


def _no_direction_message(columns: Columns, column: int) -> str:
    fault = f"the heading {columns.describe(column)} does not say which job comes first"
    return f"{fault}; {_ACCEPTED}; {_direction_advice(columns, column)}"


def _direction_advice(columns: Columns, column: int) -> str:
    earlier = columns.advice("predecessors", column)
    later = columns.advice("successors", column)
    return f"if its jobs come before the row's own: {earlier}; if after: {later}"


def _read_pairs(table: Table, rows: list[Row], earlier: int, later: int, jobs: TypedNames) -> Pairs:
    """Return a rule for each row. Either of its two cells may list several jobs."""
    if not table.is_frame:  # This is a fast path for cells that each hold one name.
        earlier_jobs = jobs.find_all(column_texts(rows, earlier))
        later_jobs = jobs.find_all(column_texts(rows, later))
        if earlier_jobs and later_jobs:
            return list(zip(earlier_jobs, later_jobs, strict=True))

    def jobs_in(row: Row, column: int) -> list[Any]:
        names = listed_names(row, column, jobs.is_known) or [table.name(row, column)]
        return [name if jobs.is_exact(name) else jobs.find(name, table.place(row, column)) for name in names]

    return [(jobs_in(row, earlier), jobs_in(row, later)) for row in rows if row[earlier] or row[later]]


def _read_relations(columns: Columns, relations: list[int], row_jobs: list[Any], jobs: TypedNames) -> Pairs:
    """Return the rules in columns that list the jobs before or after each row's job.

    If the last column is one of them, a list with unquoted commas may spill into further cells.
    """
    last = len(columns.headings) - 1
    if last not in relations and columns.body:
        columns.check_shape()
    columns.used.update(relations)
    spilled = range(last + 1, max((len(row.cells) for row in columns.body), default=0))
    lists_earlier = {k for k in (*relations, *spilled) if columns.headings[min(k, last)].rule_role is RuleRole.EARLIER}
    cells = [
        (row, column, job)
        for column in (*relations, *spilled)
        for row, job, text in zip(columns.body, row_jobs, columns.texts(column), strict=True)
        if text
    ]
    return [
        (other, job) if column in lists_earlier else (job, other)
        for (_, column, job), others in zip(cells, _jobs_in_cells(columns, cells, row_jobs, jobs), strict=True)
        for other in others
    ]


def _jobs_in_cells(
    columns: Columns, cells: list[tuple[Row, int, Any]], row_jobs: list[Any], jobs: TypedNames
) -> Iterable[list[Any]]:
    """Return the jobs that each cell lists. A cell is given as its row, its column and its row's job.

    The lists may use another of the jobs' identifiers, such as an id beside the name. The one that leaves the fewest
    names unknown is chosen.
    """
    table = columns.table
    if not table.is_frame:  # This is a fast path for cells that each hold one name.
        single_jobs = jobs.find_all([row.cells[column] for row, column, _ in cells])
        if single_jobs is not None:
            return ([job] for job in single_jobs)

    def split_by(known: TypedNames) -> tuple[list[list[Any]], int]:
        lists = [listed_names(row, column, known.is_known) for row, column, _ in cells]
        return lists, sum(not known.is_known(name) for names in lists for name in names)

    identifiers = jobs
    identified_jobs = jobs.all
    lists, unknown = split_by(jobs)
    for column in columns.where(lambda heading: heading.is_identifier):
        if unknown and len(set(columns.texts(column))) == len(row_jobs):
            aliases = TypedNames(Names(columns.texts(column), len(row_jobs)))
            alias_lists, unknown_aliases = split_by(aliases)
            if unknown_aliases < unknown:
                identifiers = aliases
                identified_jobs = tuple(row_jobs)
                lists = alias_lists
                unknown = unknown_aliases
    return (
        [identified_jobs[_index_of(identifiers, name, table, row, column)] for name in names]
        for (row, column, _), names in zip(cells, lists, strict=True)
    )


def _index_of(identifiers: TypedNames, name: Any, table: Table, row: Row, column: int) -> int:
    """Return the index of a name that a cell lists, or raise an InputError with the cell's place."""
    if identifiers.is_known(name):
        return identifiers.job(name, "")
    place = table.place(row, column)
    if _LINK_TYPE.fullmatch(str(name)):
        raise InputError(
            f"{place}: {name!r} has a type of link or a lag, but a rule only says that one job comes before another; "
            "write the job alone"
        )
    return identifiers.job(name, place)


def _refuse_unread_relations(columns: Columns, row_jobs: list[Any], jobs: TypedNames) -> None:
    """Refuse an unread column that names other rows' jobs, or whose heading is nearly one of rules."""
    headings = columns.headings
    unread = [k for k in columns.unread() if not (headings[k].schedule_field or headings[k].is_spatial)]
    identifiers = {k: set(columns.texts(k)) for k in unread if headings[k].is_identifier}
    for column in unread:
        aliases = {k: cells for k, cells in identifiers.items() if k != column and len(cells) == len(row_jobs)}
        if _seems_to_name_jobs(columns, column, row_jobs, jobs, aliases):
            raise columns.unread_error(column, f"it seems to name jobs; {_direction_advice(columns, column)}")


def _seems_to_name_jobs(
    columns: Columns, column: int, row_jobs: list[Any], jobs: TypedNames, aliases: dict[int, set[str]]
) -> bool:
    """Return whether most of a column's entries name other rows' jobs. A number in every row is more likely an amount.

    `aliases` has the cells of each other column that identifies the rows.
    """

    def is_job(name: Any) -> bool:
        return jobs.is_known(name) or any(name in cells for cells in aliases.values())

    def names_own_row(name: str, row: Row, job: Any) -> bool:
        if name == str(job) or any(name == row[k] for k in aliases):
            return True
        return not name.isdigit() and row.cells.count(name) > 1  # A number may repeat an amount by chance.

    heading = columns.headings[column]
    filled = ((row, job) for row, job in zip(columns.body, row_jobs, strict=True) if row[column])
    sample = list(islice(filled, SAMPLED_CELLS))
    entries = [(str(name), row, job) for row, job in sample for name in listed_names(row, column, is_job)]
    other_jobs = [name for name, row, job in entries if is_job(name) and not names_own_row(name, row, job)]
    has_one_per_row = len(sample) == len(entries) == min(len(row_jobs), SAMPLED_CELLS)
    may_head_amounts = not heading.suggests_direction or heading.is_weak_relation
    is_amount = has_one_per_row and may_head_amounts and all(map(str.isdigit, other_jobs))
    return (2 * len(other_jobs) > len(entries) and not is_amount) or (bool(entries) and heading.resembles_relation)
