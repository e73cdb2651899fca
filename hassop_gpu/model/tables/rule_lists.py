"""Rules in tables: two columns of names, or a job's predecessors and successors beside it."""

from itertools import product
from typing import Any

from ...errors import InputError
from ..names import Names, TypedNames
from .cells import Row, Table, spelling
from .columns import Columns
from .headings import THINGS, Role, heading, headings_of

TITLE_ROWS = 20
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
    start, is_header = (0, True) if table.is_frame else _find_start(table.rows[:TITLE_ROWS], typed)
    table = table.below(start, typed.is_known)
    if is_header:
        return _Headed(Columns(table), typed).read()
    for row in table.rows:
        if len(row.cells) != 2 or not row[0]:
            advice = "; with more columns, give them headings" if len(row.cells) > 2 else ""
            raise InputError(f"row {row.line} must hold two names, a before b, but has {row.cells[:4]}{advice}")
    return _pairs(table, table.rows, 0, 1, typed), "by position"


def _find_start(rows: list[Row], typed: TypedNames) -> tuple[int, bool]:
    """The first row below the titles, and whether it is a header. A row that only misspells jobs is a rule."""
    spellings = set(map(spelling, typed.all))

    def is_rule(row: Row) -> bool:
        is_comment = row[0].startswith("#") and not typed.is_known(row[0])
        misspelt = len(row.filled) > 1 and row.filled != ["a", "b"] and spellings.issuperset(map(spelling, row.filled))
        return not is_comment and (misspelt or any(map(typed.is_known, row.filled)))

    start = next((k for k, row in enumerate(rows) if is_rule(row)), len(rows))
    wide = [k for k in range(start) if len(rows[k].filled) > 1]
    spoken = [k for k in wide if not rows[k][0].startswith("#")]
    telling = [k for k in spoken if is_rule_header(rows[k])] or [k for k in wide if is_rule_header(rows[k])]
    neutral = [k for k in spoken if all(heading(cell).role is Role.NEUTRAL for cell in rows[k].filled)]
    header = next(iter(telling or neutral or spoken), None)
    if header is None and start == len(rows) > 0 and not rows[-1][0].startswith("#"):
        start -= 1  # a file of nothing but titles is more likely one of rules in an unknown form
    return (start, False) if header is None else (header, True)


def _pairs(table: Table, rows: list[Row], first: int, second: int, typed: TypedNames) -> Pairs:
    def jobs(row: Row, column: int) -> list[Any]:
        names = table.listed_names(row, column, typed.is_known) or [table.name(row, column)]
        return [name if typed.is_exact(name) else typed.find(name, table.place(row, column)) for name in names]

    return [pair for row in rows if row[first] or row[second] for pair in product(jobs(row, first), jobs(row, second))]


def _refusal(columns: Columns, column: int) -> str:
    return f"the heading {columns.spell(column)} does not say which job comes first; {ACCEPTED}"


class _Headed:
    def __init__(self, columns: Columns, typed: TypedNames) -> None:
        self._columns, self._typed, self._headings = columns, typed, columns.headings
        self._earlier, self._later = self._having(Role.EARLIER), self._having(Role.LATER)
        neutral = self._having(Role.NEUTRAL)
        # The columns that could hold each row's own job
        self._subjects = (
            [*filter(self._holds_jobs, neutral)] or [*filter(self._holds_jobs, self._having(Role.OTHER))] or neutral
        )

    def _having(self, role: Role) -> list[int]:
        return self._columns.where(lambda each: each.role is role)

    def _holds_jobs(self, column: int) -> bool:
        names = [row.name(column) for row in self._columns.body if row[column]]
        return bool(names) and all(map(self._typed.is_known, names))

    def read(self) -> tuple[Pairs, str]:
        columns, directed = self._columns, self._earlier + self._later
        for column in self._having(Role.UNCLEAR):
            if not directed or any(self._typed.is_known(row.name(column)) for row in columns.body):
                raise InputError(_refusal(columns, column))
        for column in columns.where(lambda each: each.role is not Role.EARLIER and each.role is not Role.LATER):
            said = {row[column] for row in columns.body[:100]} - {""}
            if said and all(heading(text).is_bare and not self._typed.is_known(text) for text in said):
                raise InputError(f"{columns.spell(column)} gives each row its own direction; {ACCEPTED}")
        relations = all(self._headings[k].is_relation for k in directed)
        if not directed:
            pair = self._neutral_pair()
        elif len(self._earlier) == len(self._later) == 1 and not (
            relations and any(map(self._holds_jobs, self._subjects))
        ):
            # In "comes before, comes after", each heading speaks of its own column.
            pair = directed[::-1] if [self._headings[k].core[-1] for k in directed] == ["after", "before"] else directed
        elif not self._subjects:
            raise InputError(_refusal(columns, directed[-1]))
        elif bare := [k for k in directed if self._headings[k].is_bare]:
            pair = self._sentence(bare[0], len(directed))
        else:
            return self._relations(self._subjects[0], directed)
        columns.used.update(pair)
        if len(self._headings) == 2 and columns.body:
            columns.check_shape()
        columns.warn_of_unread(lambda column: self._holds_jobs(column) and not self._headings[column].is_identifier)
        first, second = (columns.header[column] for column in pair)
        return _pairs(columns.table, columns.body, pair[0], pair[1], self._typed), f"{first!r} before {second!r}"

    def _neutral_pair(self) -> list[int]:
        columns = self._columns
        pair = [0, 1] if len(self._headings) == 2 else self._subjects
        if len(pair) != 2:
            titles = columns.titles(range(len(self._headings)))
            raise InputError(f"it is not clear which two of the columns {titles} hold the rules; {ACCEPTED}")
        for column in [k for k in pair if self._headings[k].role is Role.OTHER][:1]:
            if not columns.table.is_frame:
                try:
                    self._typed.find(columns.header[pair[0]], columns.table.place(columns.header, pair[0]))
                except InputError as error:
                    raise InputError(f"{error}. If this row is a header, {_refusal(columns, column)}") from None
            columns.table.warn(f"the heading {columns.spell(column)} is not known, so the first column comes first")
        if all(spelling(columns.header[k]) in map(spelling, self._typed.all) for k in pair):
            columns.table.warn(f"{columns.titles(pair)} are read as headings, though they look like jobs")
        return pair[::-1] if [self._headings[k].words for k in pair] == [("b",), ("a",)] else pair

    def _sentence(self, column: int, directed: int) -> list[int]:
        """Under "job,before", both readings of the heading cannot be right, but the row reads as "a before b"."""
        columns, subject = self._columns, self._subjects[0]
        if self._headings[column].core != ["before"] or directed > 1 or column < subject:
            raise InputError(_refusal(columns, column))
        columns.table.warn(f"each row is read as a sentence: its {columns.header[subject]!r} comes before the other")
        return [subject, column]

    def _relations(self, subject: int, directed: list[int]) -> tuple[Pairs, str]:
        columns, table = self._columns, self._columns.table
        is_full = all(row[k] for row in columns.body for k in directed)
        if self._earlier and self._later and is_full and not THINGS.intersection(self._headings[subject].words):
            raise InputError(f"{columns.spell(subject)} could number the rules or the jobs; call it job, or delete it")
        columns.used.add(subject)
        own = [self._typed.find(table.name(row, subject), table.place(row, subject)) for row in columns.body]
        pairs = _beside(columns, directed, own, self._typed)
        columns.warn_of_unread(lambda column: self._holds_jobs(column) and not self._headings[column].is_identifier)
        return pairs, f"from {columns.titles([subject, *directed])}"


def _beside(columns: Columns, lists: list[int], own: list[Any], typed: TypedNames) -> Pairs:
    """From columns that list the jobs before or after each row's `own`. The last may spill into further cells."""
    table, last = columns.table, len(columns.headings) - 1
    if last not in lists and columns.body:
        columns.check_shape()
    rows = list(zip(columns.body, own, strict=True))
    cells = [(row, job, k) for row, job in rows for k in (*lists, *range(last + 1, len(row.cells))) if row[k]]

    def fits(names: TypedNames) -> bool:
        return all(names.is_known(name) for row, _, k in cells for name in table.listed_names(row, k, names.is_known))

    # The lists may use another of the jobs' identifiers, such as an id beside the name.
    names, jobs = typed, typed.all
    for column in () if fits(typed) else columns.where(lambda each: each.is_identifier):
        aliases = [row[column] for row in columns.body]
        if len(set(aliases)) == len(own) and fits(candidate := TypedNames(Names(aliases, len(own)))):
            names, jobs = candidate, tuple(own)
    pairs = []
    for row, job, column in cells:
        for name in table.listed_names(row, column, names.is_known):
            other = jobs[names.job(name, table.place(row, column))]
            pairs.append((other, job) if columns.headings[min(column, last)].role is Role.EARLIER else (job, other))
    columns.used.update(lists)
    return pairs


def rules_beside(columns: Columns, own: list[Any], typed: TypedNames) -> tuple[Pairs, str]:
    """The rules that a list of points or jobs carries in columns of its own, and which those are."""
    lists = columns.where(lambda each: each.is_relation)
    for column in columns.where(lambda each: each.role not in (Role.NEUTRAL, Role.OTHER) and not each.is_relation):
        listed = [name for row in columns.body for name in columns.table.listed_names(row, column, typed.is_known)]
        if listed and all(map(typed.is_known, listed)) and not all(str(name).isdigit() for name in listed):
            raise InputError(_refusal(columns, column))
    return _beside(columns, lists, own, typed) if lists else [], columns.titles(lists)
