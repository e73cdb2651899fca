"""The tables of `hassop bench`: what each measures, and how its rows are printed."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..throughput import batches, details, equal_cost
from ..throughput.backends import Backends, BenchProblem, ReportRow, main_pair
from .main import printable

TABLE_KEYS = ("equal_cost", "batch", "stack", "solver", "race", "single")  # A report has all, though some may be empty.
STACK_FACTOR = 16  # The stack has this many times the problems of the batch.
NUMBER_WIDTH = 10
TIMES_WIDTH = 24
NOT_REACHED = "not reached"


class BenchSettings(NamedTuple):
    """What is to be measured, with the defaults filled in. `ant_counts` is empty unless all tables are wanted."""

    problems: list[BenchProblem]
    are_generated: bool
    preset: str
    seconds: float
    seeds: int
    batch_size: int
    ant_counts: list[int | None]


class Column(NamedTuple):
    """A printed column. `text_of` gives its cell in a row."""

    heading: str
    text_of: Callable[[ReportRow], str]
    width: int = NUMBER_WIDTH


class BenchTable(NamedTuple):
    """A table of the report. Its rows are measured while they are iterated."""

    key: str
    title: str
    columns: list[Column]
    rows: Iterable[ReportRow]
    row_count: int

    def heading(self) -> str:
        return self._joined(column.heading for column in self.columns)

    def line_of(self, row: ReportRow) -> str:
        return self._joined(printable(column.text_of(row)) for column in self.columns)

    def _joined(self, cells: Iterable[str]) -> str:
        widths = (max(column.width, len(column.heading)) for column in self.columns)
        return "  ".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))


def tables_for(settings: BenchSettings, backends: Backends) -> list[BenchTable]:
    """Return the tables to measure. Beside a GPU, one thread is measured only if all tables are wanted."""
    pair = main_pair(backends)
    main_table = _equal_cost_table(settings, pair)
    if not settings.ant_counts:
        return [main_table, *_rate_tables(settings, pair)]
    return [main_table, *_rate_tables(settings, backends), *_detail_tables(settings, backends)]


def equal_cost_title(baseline: str, seconds: float) -> str:
    return f"Seconds to reach the cost that {baseline} can reach in {seconds:g} s"


def describe_seeds(seeds: int) -> str:
    return "one seed" if seeds == 1 else f"median and range of {seeds} seeds"


def _equal_cost_table(settings: BenchSettings, pair: Backends) -> BenchTable:
    baseline, *_ = pair
    columns = [
        _label_column("instance", settings.problems),
        _column("n", ","),
        Column("cost", _describe_cost),
        *(_times_column(title) for title in pair),
        _column("speed_up", ".1f", heading="speed-up"),
    ]
    title = f"{equal_cost_title(baseline, settings.seconds)}: {describe_seeds(settings.seeds)}"
    rows = equal_cost.equal_cost_rows(pair, settings.preset, settings.problems, settings.seconds, settings.seeds)
    return BenchTable("equal_cost", title, columns, rows, len(settings.problems))


def _rate_tables(settings: BenchSettings, backends: Backends) -> list[BenchTable]:
    def columns(cost_format: str) -> list[Column]:
        return [
            _column("instances", ","),
            _column("backend"),
            _column("instances_per_second", ",.1f"),
            _column("speed_up", ".2f", heading="speed-up"),
            _column("mean_cost", cost_format),
        ]

    if settings.batch_size <= 0:
        return []
    title = "A batch of generated instances of 30 to 60 jobs, with the same work on each back end"
    rows = batches.batch_rows(backends, settings.preset, settings.batch_size)
    tables = [BenchTable("batch", title, columns(",.1f"), rows, len(backends))]
    if settings.preset == "default":  # A stack has no preset.
        title = f"A stack of generated rounds of {batches.STACK_JOBS} stops, with the same work on each back end"
        rows = batches.stack_rows(backends, STACK_FACTOR * settings.batch_size)
        tables.append(BenchTable("stack", title, columns(".4f"), rows, len(backends)))
    return tables


def _detail_tables(settings: BenchSettings, backends: Backends) -> list[BenchTable]:
    """Return the tables of `--full`. Of the generated problems, the ants alone get only the matrices."""
    problems = settings.problems
    seconds = settings.seconds
    ant_problems = [each for each in problems if each.density is not None or not settings.are_generated]
    label = _label_column("instance", problems)
    jobs = _column("n", ",")
    backend = _column("backend")
    cost = Column("cost", _describe_cost)
    states = _column("states_per_second", ",.0f")
    solutions = _column("solutions_per_second", ",.0f")
    equal_time = BenchTable(
        "solver",
        f"The solver's cost after {seconds:g} s, and its change from one thread's",
        [label, jobs, backend, cost, _column("change", "+.2%"), _column("seconds", ".2f"), states, solutions],
        details.equal_time_rows(backends, settings.preset, problems, seconds),
        len(problems) * len(backends),
    )
    race = BenchTable(
        "race",
        f"The time to come within 0.5% of one thread's cost at {seconds:g} s; - if over twice that",
        [_label_column("kind", problems), jobs, backend, cost, _column("seconds", ".3f"), _column("ratio", ".1f")],
        details.race_rows(backends, settings.preset, problems, seconds),
        len(problems) * len(backends),
    )
    ants_alone = BenchTable(
        "single",
        f"The ants alone, {seconds:g} s each; the ratio is to one thread",
        [label, jobs, _column("ants", ","), backend, solutions, _column("ratio", ".2f"), cost],
        details.ant_rows(backends, settings.preset, ant_problems, settings.ant_counts, seconds),
        len(ant_problems) * len(settings.ant_counts) * len(backends),
    )
    return [equal_time, race, ants_alone]


def _column(key: str, number_format: str = "", heading: str = "") -> Column:
    """Return the column that prints one key of the rows, with a dash for a missing value."""

    def text_of(row: ReportRow) -> str:
        return "-" if row[key] is None else format(row[key], number_format)

    return Column(heading or key.replace("_", " "), text_of)


def _label_column(key: str, problems: list[BenchProblem]) -> Column:
    return _column(key)._replace(width=max(len(printable(each.label)) for each in problems))


def _describe_cost(row: ReportRow) -> str:
    cost = row["cost"]
    if cost is None:
        return "no order"
    return f"{cost:,.0f}" if abs(cost) >= 1e6 else f"{cost:,.7g}"


def _times_column(backend: str) -> Column:
    """Return the column with a back end's median time and its range, or else with how far its cost stays away."""

    def text_of(row: ReportRow) -> str:
        times = row["times"].get(backend)
        if times is None:
            return "-"
        if times["median"] is None:
            return describe_miss(times)
        median = _seconds(times["median"])
        if len(times["by_seed"]) == 1:
            return median
        slowest = f">{times['longest_limit']:g}" if times["slowest"] is None else _seconds(times["slowest"])
        return f"{median} ({_seconds(times['fastest'])} to {slowest})"

    return Column(backend, text_of, TIMES_WIDTH)


def describe_miss(times: dict[str, Any]) -> str:
    """Say that a back end did not reach the cost, and by how much it missed if that is known."""
    if times["excess"] is None:
        return NOT_REACHED
    return f"{NOT_REACHED}: {times['excess']:+.2%}"


def _seconds(seconds: float) -> str:
    return f"{seconds:.3f}" if seconds < 0.1 else f"{seconds:.2f}"
