"""`read`: any supported file as a Problem."""

import gc
import logging
import os
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.assumptions import assuming, verbatim
from ..model.builder import ProblemBuilder, rules_of
from ..model.costs import MAX_MATRIX, MAX_POINTS
from ..model.draft import Draft, in_one_unit
from ..model.families import Labelled
from ..model.names import Names, TypedNames
from ..model.problem import Problem, changeovers_in, problem_of
from ..model.rules import Rules
from ..model.tables import table_types as kinds
from ..model.tables.cells import Table
from ..model.tables.coordinate_pairs import pair_columns
from ..model.tables.days import past_midnight
from ..model.tables.frames import working_hours_in
from ..model.tables.job_lists import heads_families, lists_timed_jobs, with_jobs
from ..model.tables.rule_lists import read_rules
from ..model.tables.shift_lists import holds_shifts, read_shifts
from ..model.tables.time_cells import is_number
from ..model.tables.time_columns import Wanted
from ..model.times import is_date
from ..model.timing import Timing
from ..model.units import Measure, Rate, checked_time_unit, rate_in
from . import csv_files, geojson, json_problem, json_records, tsplib, window_files
from .source import bare_name, blaming, decode, read_bytes
from .summary import summary
from .table_files import TableFiles
from .unsupported import refuse_numpy, refuse_other_text
from .workbooks import is_workbook

log = logging.getLogger("hassop_gpu")
PathLike = str | os.PathLike[str]
TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
HOURS_TABLES = (*TABLES, ".txt", ".gz")
MATRICES = (".sop", ".atsp", ".tsp", ".gtsp", ".pcgtsp", ".pcglns")


@dataclass(frozen=True)
class Reading:
    """`read` documents each."""

    before: Any = None
    start: Hashable | None = None
    end: Hashable | None = None
    round_trip: bool | None = None
    metric: str | None = None
    encoding: str | None = None
    symmetric: bool | None = None
    jobs: PathLike | None = None
    reversible: bool | None = None
    directly_before: Any = None
    columns: Any = None
    sheet: Any = None
    families: str | None = None
    changeovers: Any = None
    together: bool | None = None
    windows: bool | None = None
    speed: float | str | None = None
    capacity: float | None = None
    initial_load: float | None = None
    lateness: Any = None
    working_hours: Any = None
    begin: Any = None
    initial_family: Any = None
    time_unit: str | None = None
    time_zone: Any = None
    assume: Any = None

    @property
    def wanted(self) -> Wanted:
        if not isinstance(self.families, str | None):
            raise InputError(f"families must be a column's heading, not {type(self.families).__name__}")
        has_times = self.windows or any(each is not None for each in (self.lateness, self.working_hours, self.begin))
        prices = self.lateness if isinstance(self.lateness, str) and not self.price_rate else None
        begin = "" if self.begin is None else str(self.begin)
        is_pattern = isinstance(self.working_hours, str) and not self.hours_table
        return Wanted(
            self.families, bool(has_times), self.capacity is not None, prices, checked_time_unit(self.time_unit),
            begins_by_clock=is_pattern or bool(begin and not is_number(begin)),
            first_date=begin if is_date(begin) else "",
        )  # fmt: skip

    @property
    def price_rate(self) -> Rate | None:
        """The price of lateness, if it is like "5/h"."""
        return rate_in(self.lateness) if isinstance(self.lateness, str) else None

    @property
    def hours_table(self) -> Path | None:
        """Text is a pattern, unless it has a table's ending."""
        given = self.working_hours
        is_path = isinstance(given, os.PathLike) or (isinstance(given, str) and given.lower().endswith(HOURS_TABLES))
        return Path(given) if is_path else None

    @property
    def changes_costs_or_times(self) -> bool:
        given = self.jobs, self.changeovers, self.metric, self.speed, self.lateness, self.working_hours, self.begin
        return any(each is not None for each in given)

    def paths(self) -> list[Path]:
        given = self.before, self.directly_before, self.jobs, self.changeovers, self.hours_table
        return [Path(path) for each in given for path in _paths(each)]


def read(
    path: PathLike,
    *,
    before: PathLike | Iterable[Any] | None = None,
    start: Hashable | None = None,
    end: Hashable | None = None,
    round_trip: bool | None = None,
    metric: str | None = None,
    encoding: str | None = None,
    symmetric: bool = False,
    jobs: PathLike | None = None,
    reversible: bool = False,
    directly_before: PathLike | Iterable[Any] | None = None,
    columns: Mapping[str, str | list[str]] | str | None = None,
    sheet: str | list[str] | None = None,
    families: str | None = None,
    changeovers: Any = None,
    together: bool = False,
    windows: bool = False,
    speed: float | str | None = None,
    capacity: float | None = None,
    initial_load: float | None = None,
    lateness: Any = None,
    working_hours: Any = None,
    begin: Any = None,
    initial_family: Any = None,
    time_unit: str | None = None,
    time_zone: Any = None,
    assume: str | Iterable[str] | None = None,
) -> Problem:
    """Read a TSPLIB, CSV, .xlsx, JSON or GeoJSON file, perhaps gzipped. What was understood is logged at level INFO.

    Args:
        before, directly_before: More rules: a table's path, a list of such paths, or what `Problem` takes.
        start, end, round_trip, metric: Replace what the file says, or its format's default.
        encoding: Of text that is neither Unicode nor Windows-1252.
        symmetric: An arc that is not given costs what its way back does.
        jobs: A table of jobs with their families. The file then has the costs between families.
        reversible: Each job of a list of points may also be done from its exit to its point.
        columns: The headings that have some meanings, as in `{"name": "CUST", "keep": ["phone"]}` or
            `"name=CUST,keep=phone"`. A column to "keep" is only copied to the output, and one to "ignore" goes nowhere.
            "cost" also chooses between a reply's durations and distances.
        sheet: Of the workbook. A list names one for each workbook in turn: the file, `jobs`, `changeovers`, the rules.
        families: The heading of a column with each job's family, in the file or in `jobs`.
        changeovers, together: As in `Problem`. The first may also be a table's path.
        windows: Read the columns of windows, due dates and durations, in the file or in `jobs`.
        speed, capacity, initial_load: As in `Problem.from_points`. With a capacity, the column of loads is read.
        lateness, working_hours, begin: As in `Problem`; each implies `windows`. The first may also be a column's
            heading or like "5/h", and the second a table's path.
        initial_family, time_zone, assume: As in `Problem`.
        time_unit: Of the times for which neither cell nor heading gives one: ms, s, min, h, d or wk.

    Raises:
        InputError: With the file, the place in it and the cause.
    """
    reading = Reading(
        before, start, end, round_trip, metric, encoding, symmetric, jobs, reversible, directly_before, columns, sheet,
        families, changeovers, together, windows, speed, capacity, initial_load, lateness, working_hours, begin,
        initial_family, time_unit, time_zone, assume,
    )  # fmt: skip
    problem, understood = read_file(path, reading)
    for line in understood:
        log.info("%s", line)
    return problem


def read_file(path: PathLike, reading: Reading) -> tuple[Problem, list[str]]:
    """The problem, and what was understood."""
    for given in (path, reading.jobs or ""):
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"read needs a file's path, not {type(given).__name__}")
    with blaming(os.fspath(path)):
        data = read_bytes(Path(path))
    return read_data(data, bare_name(Path(path)), os.fspath(path), reading)


@contextmanager
def _without_collections() -> Iterator[None]:
    """A table is very many small objects with no cycles, which the garbage collector would search over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collections()
def read_data(data: bytes, name: Path, origin: str, reading: Reading) -> tuple[Problem, list[str]]:
    """`name` tells the format where the content does not, and `origin` is the file's name for people."""
    with assuming(reading.assume):
        return _read_data(data, name, origin, reading)


def _read_data(data: bytes, name: Path, origin: str, reading: Reading) -> tuple[Problem, list[str]]:
    files = TableFiles(reading.encoding, reading.columns, reading.sheet, reading.wanted)
    with blaming(origin):
        draft = _draft(data, name.suffix.lower(), origin, reading, files, reading.jobs is not None)
        if reading.metric is not None and draft.costs is not None:
            raise InputError("a metric applies to a list of points, and this file gives costs")
        mirrors_changeovers = reading.symmetric and draft.costs is None and _paths(reading.changeovers)
        draft = draft.mirrored() if reading.symmetric and not mirrors_changeovers else draft
    if reading.jobs is not None:
        with blaming(os.fspath(reading.jobs)):
            suits = (lambda head: any(len(row.filled) > 1 for row in head.rows) and not kinds.holds_rules(head), bool)
            table = files.table(Path(reading.jobs), *suits, limit=MAX_POINTS)
            draft = with_jobs(draft, table, files.meanings.wanted, reading.changeovers is not None)
    if reading.changeovers is not None:
        draft.changeovers, draft.changeover_measure = _changeovers(reading, files)
    if hours := reading.hours_table:
        with blaming(hours):
            reading = replace(reading, working_hours=read_shifts(files.table(hours, holds_shifts)))
    with blaming(origin):
        draft.together = reading.together or draft.together
        if draft.families is None and (reading.families or reading.together or reading.changeovers is not None):
            files.meanings.check_headings()
            raise InputError("families come from a list of points or jobs: name their column with --families")
        if files.meanings.wanted.lateness and draft.timing.lateness is None:
            files.meanings.check_headings()
        draft.metric = reading.metric or draft.metric
        if reading.initial_family is not None:
            draft.initial_family = _typed_family(draft, reading.initial_family)
        draft = _with_times(draft, reading)
        draft.reversible = reading.reversible or draft.reversible
        is_as_stored = draft.is_stored and not reading.changes_costs_or_times
        with verbatim(is_as_stored):
            builder = ProblemBuilder(draft, has_start=(reading.start, draft.start) != (None, None))
    labels = builder.labels
    sources: list[str] = []
    rules = _rules(reading.before, labels.rule_names, origin, files, sources)
    links = _rules(reading.directly_before, labels.names, origin, files, [])
    with blaming(origin):
        files.finish(origin, TypedNames(labels.rule_names.flat()))
    typed, others = TypedNames(labels.names), " and ".join(map(str, reading.paths()))
    with blaming(f"{origin} with {others}" if others else origin):
        first, last = _ends(draft, reading, typed)
        round_trip = draft.round_trip if reading.round_trip is None else reading.round_trip
        with verbatim(is_as_stored):
            presolve = builder.finish(rules, links, first, last, round_trip)
    problem = problem_of(labels, presolve, draft.name or name.stem)
    return problem, summary(origin, problem, draft.described, sources)


def _ends(draft: Draft, reading: Reading, typed: TypedNames) -> tuple[Any, Any]:
    """Return the first and the last job. An end that a format's convention sets gives way to the user's other one."""
    first = draft.start if reading.start is None else typed.find(reading.start, "start")
    last = draft.end if reading.end is None else typed.find(reading.end, "end")
    if first == last and draft.is_published_format and not draft.round_trip:
        return None if reading.start is None else first, None if reading.end is None else last
    return first, last


def _draft(data: bytes, suffix: str, origin: str, reading: Reading, files: TableFiles, keeps_diagonal: bool) -> Draft:
    """The content decides the format where it can, and the file's ending otherwise."""

    def told(table: Table) -> Table:
        return checked(files.meanings.applied(table))

    def checked(table: Table) -> Table:
        """With no other table to come, a misspelt heading is named before the faults that follow from it."""
        if not reading.paths():
            files.meanings.check_headings()
        return table

    refuse_numpy(data, suffix)
    if is_workbook(data):
        table = checked(
            files.sheet(data, origin, *([] if reading.jobs else files.meanings.tests_for_sheet()), kinds.holds_problem)
        )
        return kinds.interpret(table, files.meanings, reading.metric, bool(reading.symmetric), keeps_diagonal)
    refuse_other_text(text := decode(data, reading.encoding))
    if suffix in (".json", ".geojson") or (suffix not in TABLES and re.match(r"\s*[{\[]", text)):
        if geojson.is_geojson(document := json_problem.loads(text)):
            table = told(geojson.table_of(document, origin, reading.metric))
        elif json_records.are_records(document):
            table = told(json_records.table_of(document, origin))
        else:
            return json_problem.parse(document, files.meanings, bool(reading.symmetric))
    elif suffix == window_files.ENDING or (suffix not in TABLES and window_files.has_layout(text)):
        return window_files.parse(text)
    else:
        is_bare = suffix not in TABLES and re.fullmatch(r"[-+.\d\s]+(EOF\s*)?", text[:4096])
        if suffix in MATRICES or is_bare or tsplib.has_header(text):
            return tsplib.parse(text, reading.metric is not None)
        table = told(csv_files.from_text(text, origin, lambda head: _row_limit(told(head))))
    return kinds.interpret(table, files.meanings, reading.metric, bool(reading.symmetric), keeps_diagonal)


def _with_times(draft: Draft, reading: Reading) -> Draft:
    """Return the draft with the times that the flags give, and all in one unit."""
    draft.timing = _timing(draft.timing, reading)
    if rate := reading.price_rate:
        draft.timing = draft.timing._replace(lateness=rate.amount)
        draft.time_units = draft.time_units._replace(prices=Measure("the price of lateness", rate.time_unit))
    if draft.time_units.is_clock and not draft.ways:
        start = None if reading.start is None else TypedNames(draft.row_names()).find(reading.start, "start")
        draft.timing = past_midnight(draft.timing, draft.row_names(), start)
    return in_one_unit(draft, reading.wanted.time_unit)


def _timing(found: Timing, reading: Reading) -> Timing:
    if (reading.windows or reading.lateness is not None) and found.windows is None and found.due is None:
        raise InputError(
            "no list of points or jobs has a column of windows, such as earliest, latest, ready, due or duration; "
            "name one with --columns latest=HEADING"
        )
    if reading.capacity is not None and found.loads is None:
        raise InputError("no list of points or jobs has a column of loads; name one with --columns load=HEADING")
    keys = "speed", "capacity", "initial_load", "working_hours", "begin"
    given = {key: getattr(reading, key) for key in (*keys, *["lateness"] * (not isinstance(reading.lateness, str)))}
    given["working_hours"] = working_hours_in(reading.working_hours)
    if found.has_times or reading.wanted.windows:
        given["time_zone"] = reading.time_zone
    return found._replace(**{key: value for key, value in given.items() if value is not None})


def _typed_family(draft: Draft, typed: Any) -> Any:
    """A flag gives text, even where the file's families are numbers."""
    own = draft.families.values() if isinstance(draft.families, dict) else draft.families
    known = [
        *(() if own is None else own),
        *(draft.changeovers.names.all if isinstance(draft.changeovers, Labelled) else ()),
    ]
    return typed if typed in known else next((label for label in known if str(label) == str(typed)), typed)


def _changeovers(reading: Reading, files: TableFiles) -> tuple[Any, Measure]:
    if not isinstance(reading.changeovers, str | os.PathLike):
        return changeovers_in(reading.changeovers), Measure("the changeovers")
    with blaming(origin := os.fspath(reading.changeovers)):
        path = Path(origin)
        draft = _draft(read_bytes(path), bare_name(path).suffix.lower(), origin, reading, files, True)
        if draft.leg_times is not None:
            raise InputError(
                f"the changeovers have both a cost and a time, {draft.leg_measure.title}; for that, give them as the "
                "file, with the jobs in --jobs; or leave one out with --columns ignore=HEADING"
            )
        measure = draft.cost_measure._replace(title=draft.cost_measure.title.replace("the costs", "the changeovers"))
        return (draft.mirrored() if reading.symmetric else draft).as_changeovers(), measure


def _row_limit(head: Table) -> int:
    if kinds.list_header(head) is not None:
        return csv_files.MAX_LINES if kinds.lists_arcs(head) else MAX_POINTS
    if pair_columns(head) or heads_families(head) or lists_timed_jobs(head):
        return MAX_POINTS
    kinds.refuse_unknown_list(head)
    return MAX_MATRIX


def _paths(given: Any) -> list[PathLike]:
    listed = given if isinstance(given, list | tuple) else [given]
    return list(listed) if all(isinstance(each, str | os.PathLike) for each in listed) else []


def _rules(given: Any, names: Names, origin: str, files: TableFiles, sources: list[str]) -> Rules:
    """`sources` gets how each file was read."""
    if not (paths := _paths(given)):
        with blaming(origin):
            return rules_of(given, names)
    pairs, typed = [], TypedNames(names.flat())

    def holds_pairs(head: Table) -> bool:
        return any(len(row.filled) == 2 and all(map(typed.is_known, row.filled)) for row in head.rows)

    for path in [os.fspath(each) for each in paths]:
        with blaming(path):
            table = files.table(Path(path), kinds.holds_rules, holds_pairs)
            found, how = read_rules(table, typed)
        pairs += found
        sources.append(f"in {path}{f', sheet {table.sheet!r}' if table.sheet else ''} ({how})")
    return Rules.from_pairs(pairs, names)
