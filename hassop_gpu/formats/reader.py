"""Reading a `Problem` from a file of any supported format.

`read_data` has the steps. The file is parsed into `ProblemArguments` by the parser for its format, or by the table
reader in `model/tables`. Further files and the user's options are added to the arguments. A `ProblemBuilder` then
settles the jobs' names, so that the rules can be read, and checks the problem as a whole.
"""

import logging
import os
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model.arguments import ProblemArguments, in_one_unit
from ..model.assumptions import assuming, verbatim
from ..model.builder import ProblemBuilder, rules_of
from ..model.costs import MAX_MATRIX, MAX_POINTS
from ..model.families import LabelledChangeovers
from ..model.names import Names, TypedNames
from ..model.problem import Problem, changeovers_in, problem_of
from ..model.rules import Rules
from ..model.tables import table_types
from ..model.tables.cells import Table
from ..model.tables.column_mapping import ColumnMapping
from ..model.tables.columns import ColumnRequest
from ..model.tables.coordinate_pairs import find_pair_columns
from ..model.tables.days import continue_past_midnight
from ..model.tables.frames import read_working_hours
from ..model.tables.job_lists import add_job_list, has_family_column, lists_timed_jobs
from ..model.tables.numbers import is_number
from ..model.tables.rule_lists import read_rules
from ..model.tables.shift_lists import holds_shifts, read_shifts
from ..model.times import is_date
from ..model.timing import TimeArguments
from ..model.units import Measure, Rate, checked_time_unit, rate_in
from ..runtime.garbage import garbage_collector_paused
from . import csv_files, json_problem, json_tables, tsplib, window_files
from .source import decode, errors_prefixed, name_without_gz, read_bytes
from .summary import summary
from .table_files import TableFiles
from .unsupported import refuse_numpy, refuse_unsupported_text
from .workbooks import is_workbook

log = logging.getLogger("hassop_gpu")
PathLike = str | os.PathLike[str]
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
TSPLIB_SUFFIXES = (".sop", ".atsp", ".tsp", ".gtsp", ".pcgtsp", ".pcglns")
_WORKING_HOURS_SUFFIXES = (*TABLE_SUFFIXES, ".txt", ".gz")
_ONLY_NUMBERS = re.compile(r"[-+.\d\s]+(EOF\s*)?")  # This matches an SOP matrix that has no header.


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read`, which documents each of them."""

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
    def column_request(self) -> ColumnRequest:
        """The optional columns that these options ask for."""
        if not isinstance(self.families, str | None):
            raise InputError(f"families must be a column's heading, not {type(self.families).__name__}")
        implies_windows = any(option is not None for option in (self.lateness, self.working_hours, self.begin))
        lateness_is_heading = isinstance(self.lateness, str) and not self.lateness_rate
        hours_are_pattern = isinstance(self.working_hours, str) and not self.hours_table
        begin = "" if self.begin is None else str(self.begin)
        return ColumnRequest(
            families=self.families,
            windows=bool(self.windows) or implies_windows,
            loads=self.capacity is not None,
            lateness=self.lateness if lateness_is_heading else None,
            time_unit=checked_time_unit(self.time_unit),
            begins_by_clock=hours_are_pattern or bool(begin and not is_number(begin)),
            first_date=begin if is_date(begin) else "",
        )

    @property
    def lateness_rate(self) -> Rate | None:
        """The price of lateness, if it is given as text such as "5/h"."""
        return rate_in(self.lateness) if isinstance(self.lateness, str) else None

    @property
    def hours_table(self) -> Path | None:
        """The path of the table of working hours, if there is one. Text without a table's suffix is a pattern."""
        hours = self.working_hours
        has_suffix = isinstance(hours, str) and hours.lower().endswith(_WORKING_HOURS_SUFFIXES)
        return Path(hours) if has_suffix or isinstance(hours, os.PathLike) else None

    @property
    def changes_costs_or_times(self) -> bool:
        options = (self.jobs, self.changeovers, self.metric, self.speed, self.lateness, self.working_hours, self.begin)
        return any(option is not None for option in options)

    def paths(self) -> list[Path]:
        """Return the further files that the options name."""
        options = (self.before, self.directly_before, self.jobs, self.changeovers, self.hours_table)
        return [Path(path) for option in options for path in _paths_in(option)]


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
        before, directly_before: More rules, as a table's path, a list of such paths, or whatever `Problem` takes.
        start, end, round_trip, metric: These replace what the file says, or the default of its format.
        encoding: The encoding of text that is neither Unicode nor Windows-1252.
        symmetric: Whether an arc that is not given costs the same as the opposite arc.
        jobs: The path of a table of jobs with their families. The main file then has the costs between families.
        reversible: Whether each job of a list of points may also be done from its exit to its point.
        columns: The heading for each of some meanings, as in `{"name": "CUST", "keep": ["phone"]}` or
            `"name=CUST,keep=phone"`. A column to "keep" is only copied to the output, and one to "ignore" is dropped.
            "cost" also chooses between the durations and the distances of a routing service.
        sheet: The name of the workbook's sheet. A list has a name for each workbook in turn: the main file, `jobs`,
            `changeovers`, `working_hours`, and the rules.
        families: The heading of a column with each job's family, in the main file or in `jobs`.
        changeovers, together: As in `Problem`. The changeovers may also be a table's path.
        windows: Whether to read the columns of windows, due dates and durations, in the main file or in `jobs`.
        speed, capacity, initial_load: As in `Problem.from_points`. With a capacity, the column of loads is read.
        lateness, working_hours, begin: As in `Problem`. Each implies `windows`. The lateness may also be a column's
            heading or a rate such as "5/h", and the working hours may be a table's path.
        initial_family, time_zone, assume: As in `Problem`.
        time_unit: The unit of the times for which neither cell nor heading gives one: ms, s, min, h, d or wk.

    Raises:
        InputError: If the input is faulty or ambiguous. The message has the file, the place in it and the cause.
    """
    options = dict(locals())  # `ReadOptions` has a field for each argument but the path.
    del options["path"]
    problem, summary_lines = read_file(path, ReadOptions(**options))
    for line in summary_lines:
        log.info("%s", line)
    return problem


def read_file(path: PathLike, reading: ReadOptions) -> tuple[Problem, list[str]]:
    """Return the problem in a file, and some lines that say what was understood."""
    for given in (path, reading.jobs or ""):
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"read needs a file's path, not {type(given).__name__}")
    origin = os.fspath(path)
    with errors_prefixed(origin):
        data = read_bytes(Path(path))
    return read_data(data, name_without_gz(Path(path)), origin, reading)


@garbage_collector_paused()
def read_data(data: bytes, name: Path, origin: str, reading: ReadOptions) -> tuple[Problem, list[str]]:
    """Return the problem in a file's bytes, and some lines that say what was understood.

    The suffix of `name` tells the format where the content does not. `origin` stands for the file in messages.
    """
    with assuming(reading.assume):
        files = TableFiles(reading.encoding, ColumnMapping(reading.columns, reading.column_request), reading.sheet)
        with errors_prefixed(origin):
            arguments = _parse(data, name, origin, reading, files, between_families=reading.jobs is not None)
            arguments = _apply_cost_options(arguments, reading)
        if reading.jobs is not None:
            arguments = _add_jobs(arguments, reading.jobs, reading, files)
        if reading.changeovers is not None:
            arguments.changeovers, arguments.changeover_measure = _read_changeovers(reading, files)
        if reading.hours_table:
            with errors_prefixed(reading.hours_table):
                reading = replace(reading, working_hours=read_shifts(files.table(reading.hours_table, holds_shifts)))
        with errors_prefixed(origin):
            _apply_family_options(arguments, reading, files.mapping)
            arguments = _apply_time_options(arguments, reading, files.mapping)
        return _build_problem(arguments, name, origin, reading, files)


def _parse(
    data: bytes, name: Path, origin: str, reading: ReadOptions, files: TableFiles, between_families: bool
) -> ProblemArguments:
    """Parse a file of costs or positions. Its content decides the format where it can, and its suffix otherwise."""
    suffix = name.suffix.lower()
    mapping = files.mapping

    def check_headings() -> None:
        # If no other table is to come, a misspelt heading is reported before the faults that follow from it.
        if not reading.paths():
            mapping.check_headings()

    def mapped(table: Table) -> Table:
        table = mapping.apply(table)
        check_headings()
        return table

    def interpret(table: Table) -> ProblemArguments:
        return table_types.interpret(table, mapping, reading.metric, bool(reading.symmetric), between_families)

    refuse_numpy(data, suffix)
    if is_workbook(data):
        preferences = [] if reading.jobs else mapping.sheet_tests()
        sheet = files.sheet(data, origin, *preferences, table_types.holds_problem)
        check_headings()
        return interpret(sheet)
    text = decode(data, reading.encoding)
    refuse_unsupported_text(text)
    text_format = _format_of(text, suffix)
    if text_format == "json":
        document = json_problem.loads(text)
        table = json_tables.table_in(document, origin, reading.metric)
        if table is None:
            return json_problem.parse(document, mapping, bool(reading.symmetric))
        return interpret(mapped(table))
    if text_format == "tsptw":
        return window_files.parse(text)
    if text_format == "tsplib":
        return tsplib.parse(text, reading.metric is not None)
    return interpret(mapped(csv_files.from_text(text, origin, lambda head: _row_limit(mapped(head)))))


def _format_of(text: str, suffix: str) -> str:
    """Return "json", "tsptw", "tsplib" or "csv". Only a TSPLIB header overrules the suffix of a table."""
    may_guess = suffix not in TABLE_SUFFIXES
    if suffix in (".json", ".geojson") or (may_guess and re.match(r"\s*[{\[]", text)):
        return "json"
    if suffix == window_files.ENDING or (may_guess and window_files.has_layout(text)):
        return "tsptw"
    if suffix in TSPLIB_SUFFIXES or (may_guess and _ONLY_NUMBERS.fullmatch(text[:4096])) or tsplib.has_header(text):
        return "tsplib"
    return "csv"


def _row_limit(head: Table) -> int:
    """Return how many rows a table may have, by the type that its first rows show."""
    if table_types.find_list_header(head) is not None:
        return csv_files.MAX_LINES if table_types.lists_arcs(head) else MAX_POINTS
    if find_pair_columns(head) or has_family_column(head) or lists_timed_jobs(head):
        return MAX_POINTS
    table_types.refuse_unknown_list(head)
    return MAX_MATRIX


def _apply_cost_options(arguments: ProblemArguments, reading: ReadOptions) -> ProblemArguments:
    if reading.metric is not None and arguments.costs is not None:
        raise InputError("a metric applies to a list of points, and this file gives costs")
    # If the main file has no costs to mirror, `symmetric` is meant for the table of changeovers.
    is_for_changeovers = arguments.costs is None and _paths_in(reading.changeovers)
    if reading.symmetric and not is_for_changeovers:
        return arguments.mirrored()
    return arguments


def _add_jobs(arguments: ProblemArguments, path: PathLike, reading: ReadOptions, files: TableFiles) -> ProblemArguments:
    def may_list_jobs(head: Table) -> bool:
        return any(len(row.filled) > 1 for row in head.rows) and not table_types.holds_rules(head)

    with errors_prefixed(os.fspath(path)):
        # Failing a sheet that looks like a list of jobs, any unread one is taken.
        table = files.table(Path(path), may_list_jobs, lambda head: True, row_limit=MAX_POINTS)
        return add_job_list(arguments, table, files.mapping.request, has_changeovers=reading.changeovers is not None)


def _read_changeovers(reading: ReadOptions, files: TableFiles) -> tuple[Any, Measure]:
    """Return the costs between families, which may be in a file, and their unit."""
    if not isinstance(reading.changeovers, str | os.PathLike):
        return changeovers_in(reading.changeovers), Measure("the changeovers")
    origin = os.fspath(reading.changeovers)
    path = Path(origin)
    with errors_prefixed(origin):
        arguments = _parse(read_bytes(path), name_without_gz(path), origin, reading, files, between_families=True)
        if arguments.arc_times is not None:
            raise InputError(
                f"the changeovers have both a cost and a time, {arguments.arc_time_measure.title}; "
                "for that, give them as the file, with the jobs in --jobs; "
                "or leave one out with --columns ignore=HEADING"
            )
        if reading.symmetric:
            arguments = arguments.mirrored()
        title = arguments.cost_measure.title.replace("the costs", "the changeovers")
        return arguments.as_changeovers(), arguments.cost_measure._replace(title=title)


def _apply_family_options(arguments: ProblemArguments, reading: ReadOptions, mapping: ColumnMapping) -> None:
    if arguments.families is None and (reading.families or reading.together or reading.changeovers is not None):
        mapping.check_headings()
        raise InputError("families come from a list of points or jobs: name their column with --families")
    arguments.together = reading.together or arguments.together
    if reading.initial_family is not None:
        arguments.initial_family = _find_family(arguments, reading.initial_family)


def _find_family(arguments: ProblemArguments, given: Any) -> Any:
    """Return the family that the user means. A flag gives text, even where the file's families are numbers."""
    known: list[Any] = []
    if arguments.families is not None:
        known.extend(arguments.families.values() if isinstance(arguments.families, dict) else arguments.families)
    if isinstance(arguments.changeovers, LabelledChangeovers):
        known.extend(arguments.changeovers.names.all)
    if given in known:
        return given
    return next((family for family in known if str(family) == str(given)), given)


def _apply_time_options(arguments: ProblemArguments, reading: ReadOptions, mapping: ColumnMapping) -> ProblemArguments:
    """Return the arguments with the times and loads that the options give, and with all times in one unit."""
    if mapping.request.lateness and arguments.timing.lateness is None:
        mapping.check_headings()
    # The metric decides the unit of the distances, and so of a speed.
    arguments.metric = reading.metric or arguments.metric
    arguments.timing = _timing_with_options(arguments.timing, reading)
    if rate := reading.lateness_rate:
        arguments.timing = arguments.timing._replace(lateness=rate.amount)
        arguments.time_units = arguments.time_units._replace(prices=Measure("the price of lateness", rate.time_unit))
    if arguments.time_units.is_clock and not arguments.ways:
        names = arguments.row_names()
        start = None if reading.start is None else TypedNames(names).find(reading.start, "start")
        arguments.timing = continue_past_midnight(arguments.timing, names, start)
    return in_one_unit(arguments, mapping.request.time_unit)


def _timing_with_options(timing: TimeArguments, reading: ReadOptions) -> TimeArguments:
    """Return the files' timing with the options added. Refuse an option whose column is in none of the files."""
    if (reading.windows or reading.lateness is not None) and timing.windows is None and timing.due is None:
        raise InputError(
            "no list of points or jobs has a column of windows, such as earliest, latest, ready, due or duration; "
            "name one with --columns latest=HEADING"
        )
    if reading.capacity is not None and timing.loads is None:
        raise InputError("no list of points or jobs has a column of loads; name one with --columns load=HEADING")
    options = {
        "speed": reading.speed,
        "capacity": reading.capacity,
        "initial_load": reading.initial_load,
        "working_hours": read_working_hours(reading.working_hours),
        "begin": reading.begin,
    }
    if not isinstance(reading.lateness, str):  # Text is a column's heading or a rate, and those are read elsewhere.
        options["lateness"] = reading.lateness
    if timing.has_times or reading.column_request.windows:
        options["time_zone"] = reading.time_zone
    return timing._replace(**{name: value for name, value in options.items() if value is not None})


def _build_problem(
    arguments: ProblemArguments, name: Path, origin: str, reading: ReadOptions, files: TableFiles
) -> tuple[Problem, list[str]]:
    """Add the rules and the ends to the arguments, and return the checked problem with its summary."""
    arguments.reversible = reading.reversible or arguments.reversible
    # A problem that this package stored raises no doubts again, unless the options change its numbers.
    is_as_stored = arguments.is_stored and not reading.changes_costs_or_times
    with errors_prefixed(origin), verbatim(is_as_stored):
        builder = ProblemBuilder(arguments, has_start=reading.start is not None or arguments.start is not None)
    labels = builder.labels
    rules, rule_sources = _read_rule_option(reading.before, labels.rule_names, origin, files)
    links, _ = _read_rule_option(reading.directly_before, labels.names, origin, files)
    with errors_prefixed(origin):
        files.finish(origin, TypedNames(labels.rule_names.with_sets_as_names()))
    other_files = " and ".join(map(str, reading.paths()))
    with errors_prefixed(f"{origin} with {other_files}" if other_files else origin):
        first, last = _first_and_last(arguments, reading, TypedNames(labels.names))
        round_trip = arguments.round_trip if reading.round_trip is None else reading.round_trip
        with verbatim(is_as_stored):
            presolve = builder.finish(rules, links, first, last, round_trip)
    problem = problem_of(labels, presolve, arguments.name or name.stem)
    return problem, summary(origin, problem, arguments.description, rule_sources)


def _read_rule_option(option: Any, names: Names, origin: str, files: TableFiles) -> tuple[Rules, list[str]]:
    """Return the rules in `before` or `directly_before`, and a description of how each of its files was read."""
    paths = _paths_in(option)
    if not paths:
        with errors_prefixed(origin):
            return rules_of(option, names), []
    jobs = TypedNames(names.with_sets_as_names())

    def holds_pairs(head: Table) -> bool:
        return any(len(row.filled) == 2 and all(map(jobs.is_known, row.filled)) for row in head.rows)

    all_pairs = []
    sources = []
    for path in [os.fspath(path) for path in paths]:
        with errors_prefixed(path):
            table = files.table(Path(path), table_types.holds_rules, holds_pairs)
            pairs, description = read_rules(table, jobs)
        all_pairs += pairs
        sheet = f", sheet {table.sheet!r}" if table.sheet else ""
        sources.append(f"in {path}{sheet} ({description})")
    return Rules.from_pairs(all_pairs, names), sources


def _first_and_last(arguments: ProblemArguments, reading: ReadOptions, jobs: TypedNames) -> tuple[Any, Any]:
    """Return the first and the last job, each of which may be None.

    A format such as SOP fixes both by convention. If the user starts at its last job, or ends at its first, the
    convention gives way.
    """
    start = None if reading.start is None else jobs.find(reading.start, "start")
    end = None if reading.end is None else jobs.find(reading.end, "end")
    first = arguments.start if start is None else start
    last = arguments.end if end is None else end
    if first == last and arguments.is_published_format and not arguments.round_trip:
        return start, end
    return first, last


def _paths_in(option: Any) -> list[PathLike]:
    """Return the paths in an option that is a path or a list of paths. Any other value has none."""
    values = option if isinstance(option, list | tuple) else [option]
    return list(values) if all(isinstance(value, str | os.PathLike) for value in values) else []
