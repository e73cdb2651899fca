"""Rules in tables: two columns of names, or a job's predecessors and successors beside it."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

from ...errors import InputError
from ..names import Names, TypedNames, spellings
from .cells import Row, Table, texts
from .columns import Columns
from .header_search import find_header, first_data, without_titles
from .headings import THINGS, Role, heading, headings_of
from .unused_columns import refuse_unread

SAMPLE = 200  # cells: enough to tell what a column holds
_LINK_TYPE = re.compile(r".*\d\s*(FS|SS|FF|SF)\b.*")  # as in a project plan's "3FS+1 day"
ACCEPTED = (
    "accepted are before,after; first,then; pickup,delivery; predecessor,successor; from,to; "
    "or a column of jobs with predecessors, successors, depends on, must come before or must come after"
)
Pairs = list[tuple[Any, Any]]


def is_rule_header(row: Row) -> bool:
    roles = [each.role for each in headings_of(row.filled)]
    return len(roles) > 1 and (Role.EARLIER in roles or Role.LATER in roles)


def read_rules(table: Table, typed: TypedNames) -> tuple[Pairs, str]:
    """The pairs of names, and how they were found."""
    start, is_header = (0, True) if table.is_frame else _find_start(table, typed)
    table = without_titles(table, start, typed.is_known)
    if is_header:
        return _Headed(Columns(table), typed).read()
    for row in table.rows:
        if len(row.cells) != 2 or not row[0]:
            advice = "; with more columns, give them headings" if len(row.cells) > 2 else ""
            raise InputError(f"row {row.line} must hold two names, a before b, but has {row.cells[:4]}{advice}")
    return _pairs(table, table.rows, 0, 1, typed), "by position"


def _find_start(table: Table, typed: TypedNames) -> tuple[int, bool]:
    """The first row below the titles, and whether it is a header. A row that only misspells jobs is a rule."""
    known = set(spellings(typed.all))

    def is_rule(row: Row) -> bool:
        is_comment = row[0].startswith("#") and not typed.is_known(row[0])
        return not is_comment and (any(map(typed.is_known, row.filled)) or is_misspelt(row))

    def is_misspelt(row: Row) -> bool:
        return len(row.filled) > 1 and row.filled != ["a", "b"] and known.issuperset(spellings(row.filled))

    def is_spoken(row: Row) -> bool:
        return len(row.filled) > 1 and not row[0].startswith("#")

    def is_neutral(row: Row) -> bool:
        return is_spoken(row) and all(heading(cell).role is Role.NEUTRAL for cell in row.filled)

    tests = (lambda row: is_spoken(row) and is_rule_header(row)), is_rule_header, is_neutral, is_spoken
    header, start = find_header(table, *tests, is_data=is_rule), first_data(table, is_rule)
    if header is None and start == len(table.rows) > 0 and not table.rows[-1][0].startswith("#"):
        start -= 1  # a file of nothing but titles is more likely one of rules in an unknown form
    return (start, False) if header is None else (header, True)


def _pairs(table: Table, rows: list[Row], first: int, second: int, typed: TypedNames) -> Pairs:
    def jobs(row: Row, column: int) -> list[Any]:
        names = table.listed_names(row, column, typed.is_known) or [table.name(row, column)]
        return [name if typed.is_exact(name) else typed.find(name, table.place(row, column)) for name in names]

    if not table.is_frame and (ends := [typed.find_all(texts(rows, k)) for k in (first, second)])[0] and ends[1]:
        return list(zip(ends[0], ends[1], strict=True))
    return [(jobs(row, first), jobs(row, second)) for row in rows if row[first] or row[second]]


def _refusal(columns: Columns, column: int) -> str:
    fault = f"the heading {columns.spell(column)} does not say which job comes first"
    return f"{fault}; {ACCEPTED}; {_choice(columns, column)}"


def _choice(columns: Columns, column: int) -> str:
    earlier, later = (columns.advice(meaning, column) for meaning in ("predecessors", "successors"))
    return f"if its jobs come before the row's own: {earlier}; if after: {later}"


class _Headed:
    def __init__(self, columns: Columns, typed: TypedNames) -> None:
        self._columns = columns
        self._typed = typed
        self._headings = columns.headings
        self._earlier, self._later = self._having(Role.EARLIER), self._having(Role.LATER)
        neutral = self._having(Role.NEUTRAL)
        # The columns that could hold each row's own job
        self._subjects = [k for k in neutral if self._headings[k].is_told] or (
            [*filter(self._holds_jobs, neutral)] or [*filter(self._holds_jobs, self._having(Role.OTHER))] or neutral
        )

    def _having(self, role: Role) -> list[int]:
        return self._columns.where(lambda each: each.role is role)

    def _holds_jobs(self, column: int) -> bool:
        names = [row.name(column) for row in self._columns.body if row[column]]
        return bool(names) and all(map(self._typed.is_known, names))

    def read(self) -> tuple[Pairs, str]:
        columns, directed = self._columns, self._earlier + self._later
        is_settled = len(directed) > 1 and all(self._headings[k].is_told for k in directed)
        for column in () if is_settled else self._having(Role.UNCLEAR):
            if not directed or any(self._typed.is_known(row.name(column)) for row in columns.body):
                raise InputError(_refusal(columns, column))
        for column in columns.where(lambda each: each.role is not Role.EARLIER and each.role is not Role.LATER):
            said = {row[column] for row in columns.body[:100]} - {""}
            if said and all(heading(text).is_bare and not self._typed.is_known(text) for text in said):
                raise InputError(f"{columns.spell(column)} gives each row its own direction; {ACCEPTED}")
        relations = all(self._headings[k].is_relation for k in directed)
        has_own_jobs = any(self._holds_jobs(k) or THINGS.intersection(self._headings[k].words) for k in self._subjects)
        if not directed:
            pair = self._neutral_pair()
        elif len(self._earlier) == len(self._later) == 1 and not (relations and has_own_jobs):
            # In "comes before, comes after", each heading speaks of its own column.
            pair = directed[::-1] if [self._headings[k].core[-1] for k in directed] == ["after", "before"] else directed
        elif not self._subjects:
            raise InputError(_refusal(columns, directed[-1]))
        elif bare := [k for k in directed if self._headings[k].is_bare]:
            raise InputError(_refusal(columns, bare[0]))
        else:
            return self._relations(self._subjects[0], directed)
        columns.used.update(pair)
        if len(self._headings) == 2 and columns.body:
            columns.check_shape()
        self._refuse_other_columns()
        first, second = (columns.header[column] for column in pair)
        return _pairs(columns.table, columns.body, pair[0], pair[1], self._typed), f"{first!r} before {second!r}"

    def _refuse_other_columns(self) -> None:
        for column in self._columns.where(lambda each: not (each.is_identifier or each.timing or each.cost_rank)):
            if self._holds_jobs(column):
                raise self._columns.unread_error(column, "it names jobs, so give each of its rules a row of its own")
        refuse_unread(self._columns)

    def _neutral_pair(self) -> list[int]:
        columns = self._columns
        pair = [0, 1] if len(self._headings) == 2 else self._subjects
        if len(pair) != 2:
            titles = columns.titles(range(len(self._headings)))
            guess = (pair + [k for k in (0, 1) if k not in pair])[:2]
            advice = columns.table.advice(before=columns.header[guess[0]], after=columns.header[guess[1]])
            raise InputError(
                f"it is not clear which two of the columns {titles} hold the rules; {ACCEPTED}; or: {advice}"
            )
        advice = columns.table.advice(before=columns.header[pair[0]], after=columns.header[pair[1]])
        for column in [k for k in pair if self._headings[k].role is Role.OTHER][:1]:
            refusal = f"{_refusal(columns, column)}; or: {advice}"
            try:
                if not columns.table.is_frame:
                    self._typed.find(columns.header[pair[0]], columns.table.place(columns.header, pair[0]))
            except InputError as error:
                refusal = f"{error}. If this row is a header, {refusal}"
            raise InputError(refusal)
        look_like_jobs = set(spellings(self._typed.all)).issuperset(spellings(columns.header[k] for k in pair))
        if look_like_jobs and not columns.table.is_frame:
            raise InputError(f"{columns.titles(pair)} could be headings, or a rule; if they are headings: {advice}")
        return pair[::-1] if [self._headings[k].words for k in pair] == [("b",), ("a",)] else pair

    def _relations(self, subject: int, directed: list[int]) -> tuple[Pairs, str]:
        columns, table = self._columns, self._columns.table
        is_full = all(row[k] for row in columns.body for k in directed)
        is_job = self._headings[subject].is_told or THINGS.intersection(self._headings[subject].words)
        if self._earlier and self._later and is_full and not is_job:
            raise InputError(f"{columns.spell(subject)} could number the rules or the jobs; call it job, or delete it")
        columns.used.add(subject)
        own = [self._typed.find(table.name(row, subject), table.place(row, subject)) for row in columns.body]
        pairs = _beside(columns, directed, own, self._typed)
        _refuse_listed_jobs(columns, own, self._typed)
        refuse_unread(columns)
        return pairs, f"from {columns.titles([subject, *directed])}"


def _beside(columns: Columns, lists: list[int], own: list[Any], typed: TypedNames) -> Pairs:
    """From columns that list the jobs before or after each row's `own`. The last may spill into further cells."""
    table, last = columns.table, len(columns.headings) - 1
    if last not in lists and columns.body:
        columns.check_shape()
    spilled = range(last + 1, max((len(row.cells) for row in columns.body), default=0))
    cells = [
        (row, job, k)
        for k in (*lists, *spilled)
        for row, job, text in zip(columns.body, own, texts(columns.body, k), strict=True)
        if text
    ]

    def oriented(others: Iterable[list[Any]]) -> Pairs:
        are_earlier = [columns.headings[min(k, last)].role is Role.EARLIER for k in range(max(spilled.stop, last + 1))]
        each_cell = zip(cells, others, strict=True)
        return [(other, job) if are_earlier[k] else (job, other) for (_, job, k), each in each_cell for other in each]

    columns.used.update(lists)
    if not table.is_frame and (alone := typed.find_all([row.cells[k] for row, _, k in cells])) is not None:
        return oriented([name] for name in alone)

    def listed(names: TypedNames) -> list[list[Any]]:
        return [table.listed_names(row, k, names.is_known) for row, _, k in cells]

    def misses(names: TypedNames, found: list[list[Any]]) -> int:
        return sum(not names.is_known(name) for each in found for name in each)

    # The lists may use another of the jobs' identifiers, such as an id beside the name.
    names, jobs, found = typed, typed.all, listed(typed)
    fewest = misses(names, found)
    for column in columns.where(lambda each: each.is_identifier):
        if fewest and len(set(aliases := texts(columns.body, column))) == len(own):
            theirs = listed(candidate := TypedNames(Names(aliases, len(own))))
            if (count := misses(candidate, theirs)) < fewest:
                names, jobs, found, fewest = candidate, tuple(own), theirs, count
    return oriented(
        [jobs[_job_in(names, name, table.place(row, column) if fewest else "")] for name in each]
        for (row, _, column), each in zip(cells, found, strict=True)
    )


def _job_in(names: TypedNames, name: Any, where: str) -> int:
    if where and not names.is_known(name) and _LINK_TYPE.fullmatch(str(name)):
        raise InputError(
            f"{where}: {name!r} has a type of link or a lag, but a rule only says that one job comes before another; "
            "write the job alone"
        )
    return names.job(name, where)


def rules_beside(columns: Columns, own: list[Any], typed: TypedNames) -> tuple[Pairs, str]:
    """The rules that a list of points or jobs carries in columns of its own, and which those are."""

    def lists_names(column: int) -> bool:
        listed = (name for row in columns.body for name in columns.table.listed_names(row, column, typed.is_known))
        return any(typed.is_known(name) and not str(name).isdigit() for name in listed)

    relations = columns.where(lambda each: each.is_relation)
    lists = [column for column in relations if not columns.headings[column].is_weak_relation or lists_names(column)]
    pairs = _beside(columns, lists, own, typed) if lists else []
    _refuse_listed_jobs(columns, own, typed)
    return pairs, columns.titles(lists)


def _refuse_listed_jobs(columns: Columns, own: list[Any], typed: TypedNames) -> None:
    """Refuse an unread column that names other rows' jobs, or whose heading is nearly one of rules."""
    unread = [k for k in columns.unread() if not (columns.headings[k].timing or columns.headings[k].is_spatial)]
    ids = {k: set(texts(columns.body, k)) for k in unread if columns.headings[k].is_identifier}
    for column in unread:
        aliases = {k: cells for k, cells in ids.items() if k != column and len(cells) == len(own)}
        if _seems_to_name_jobs(columns, column, own, typed, aliases):
            raise columns.unread_error(column, f"it seems to name jobs; {_choice(columns, column)}")


def _seems_to_name_jobs(
    columns: Columns, column: int, own: list[Any], typed: TypedNames, aliases: dict[int, set[str]]
) -> bool:
    """Return whether most of a column's entries name other rows' jobs. A number in every row is more likely an amount.

    `aliases` has the cells of each other column that identifies the rows.
    """

    def is_job(name: Any) -> bool:
        return typed.is_known(name) or any(name in cells for cells in aliases.values())

    def is_own(name: str, row: Row) -> bool:
        """Return whether it repeats another of the row's ids or labels. A number may repeat an amount by chance."""
        return any(name == row[k] for k in aliases) or (not name.isdigit() and row.cells.count(name) > 1)

    title = columns.headings[column]
    filled = list(islice(((row, job) for row, job in zip(columns.body, own, strict=True) if row[column]), SAMPLE))
    listed = [(str(name), row, job) for row, job in filled for name in columns.table.listed_names(row, column, is_job)]
    named = [name for name, row, job in listed if is_job(name) and name != str(job) and not is_own(name, row)]
    is_amount = all(map(str.isdigit, named)) and len(filled) == len(listed) == min(len(own), SAMPLE)
    is_amount &= title.role in (Role.NEUTRAL, Role.OTHER) or title.is_weak_relation
    return (2 * len(named) > len(listed) and not is_amount) or bool(listed and title.nearest_relation)
