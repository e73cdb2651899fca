"""The subcommand `bench`, which prints, saves and draws the measurements of `throughput.py`."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from tqdm import tqdm

from .. import machine, plot, throughput
from ..backends.choice import describe
from ..backends.devices import CudaUnavailable, Device
from ..errors import InputError
from ..formats import output
from ..options import Options
from ..throughput import Backends, LabelledProblems, ReportRow
from .files import read_problem
from .main import SUCCESS, printable

REPORT_VERSION = 1
STACK_FACTOR = 16  # The stack has this many times the problems of the batch.
MIN_COLUMN_WIDTH = 10
BAR_GROUP_HEIGHT = 0.8  # The bars of one case fill this share of the distance between cases.

# These map the keys of a table's rows to the formats in which they are printed.
EQUAL_TIME_COLUMNS = {
    "instance": "",
    "n": ",",
    "backend": "",
    "cost": ",.7g",
    "change": "+.2%",
    "seconds": ".2f",
    "states_per_second": ",.0f",
    "solutions_per_second": ",.0f",
}
RACE_COLUMNS = {"kind": "", "n": ",", "backend": "", "cost": ",.0f", "seconds": ".3f", "ratio": ".1f"}
ANT_COLUMNS = {
    "n": ",",
    "density": "g",
    "ants": ",",
    "backend": "",
    "solutions_per_second": ",.0f",
    "ratio": ".2f",
    "cost": ",",
}
BATCH_COLUMNS = {"instances": ",", "backend": "", "instances_per_second": ",.1f", "ratio": ".2f", "mean_cost": ",.1f"}
STACK_COLUMNS = BATCH_COLUMNS | {"mean_cost": ".4f"}


class BenchTable(NamedTuple):
    """A table of the report. Its rows are measured while they are iterated, one for each case and back end."""

    key: str
    title: str
    columns: dict[str, str]
    rows: Iterable[ReportRow]
    cases: int


class BenchPanel(NamedTuple):
    """A bar chart of one column of a table. `case_label` is a template that is filled in from a row."""

    table: str
    column: str
    case_label: str
    axis_label: str


PANELS = (
    BenchPanel(
        "solver", "change", "{instance}, {n:,} jobs", "the cost at equal time, against one thread's; left is better"
    ),
    BenchPanel("race", "seconds", "{kind}, {n:,} jobs", "seconds to come within 0.5% of one thread's cost"),
    BenchPanel("single", "solutions_per_second", "{n:,} jobs, {density:g}% rules, {ants} ants", "solutions a second"),
    BenchPanel("stack", "instances_per_second", "a stack of {instances:,}", "problems a second, at equal cost"),
)


def run(arguments: Namespace) -> int:
    """Check that the back ends agree, measure them, and report the figures."""
    _check_arguments(arguments)
    user_problems = [(path.name, read_problem(path, arguments)) for path in arguments.files]
    show = partial(_show, sys.stderr if arguments.json else sys.stdout)
    gpu = _find_gpu(arguments.device, show)
    show(f"CPU: {machine.processor_name()}")

    backends = throughput.backends_to_compare(arguments.threads, gpu)
    throughput.check_agreement(backends, arguments.preset)
    agreeing = list(backends) if len(backends) > 1 else []
    show(f"Identical orders from: {', '.join(agreeing)}" if agreeing else "One back end: no orders were compared")
    if gpu and gpu.is_software:
        del backends["cuda"]
        show("The GPU is a software device, so it is not timed.")

    report: dict[str, Any] = {
        "version": REPORT_VERSION,
        "cpu": machine.processor_name(),
        "gpu": gpu and gpu.name,
        "agree": agreeing,
        "preset": arguments.preset,
        "seconds": arguments.time_limit,
    }
    tables = _tables(arguments, backends, user_problems)
    row_count = len(backends) * sum(table.cases for table in tables)
    with tqdm(total=row_count, unit="row", leave=False, disable=None) as bar:
        for table in tables:
            report[table.key] = _measure(table, show, bar)

    if arguments.output:
        with output.atomic(arguments.output) as file:
            print(json.dumps(report), file=file)
    if arguments.plot:
        _draw(arguments.plot, report, list(backends))
    if arguments.json:
        print(json.dumps(report))
    return SUCCESS


def _check_arguments(arguments: Namespace) -> None:
    """Refuse bad options and outputs before any time is spent on measuring."""
    given = {name: getattr(arguments, name) for name in ("time_limit", "device", "threads")}
    for count in arguments.ants:
        Options.of(as_flags=True, ants=count or None, **given)
    if not 0 < arguments.time_limit < math.inf:
        raise InputError(f"--time-limit must be a finite time above 0, not {arguments.time_limit}")
    for path, kind in ((arguments.output, output.BENCH_REPORT), (arguments.plot, output.PICTURE)):
        if path:
            output.check_output(path, kind, arguments.files, arguments.force)


def _show(stream: IO[str], line: str) -> None:
    """Print a line above the progress bar. A closed pipe is ignored, so that the files are still written."""
    with suppress(OSError), tqdm.external_write_mode(stream):
        print(line, file=stream, flush=True)


def _find_gpu(number: int, show: Callable[[str], None]) -> Device | None:
    try:
        gpu = describe(number)
    except CudaUnavailable as error:
        show(f"GPU: none, as {error}")
        return None
    show(f"GPU: {gpu.name}, {gpu.multiprocessors} multiprocessors")
    return gpu


def _tables(arguments: Namespace, backends: Backends, user_problems: LabelledProblems) -> list[BenchTable]:
    """Return the tables to measure. If the user gives problems, the tables that need generated ones are empty."""
    preset = arguments.preset
    seconds = arguments.time_limit
    ant_counts = [count or None for count in arguments.ants]
    if user_problems:
        problems = user_problems
        sizes = []
        batch_size = 0
    else:
        sizes = arguments.sizes
        problems = throughput.generated_problems(sizes, arguments.densities)
        batch_size = max(arguments.instances, 0)
    stack_size = STACK_FACTOR * batch_size if preset == "default" else 0  # A stack has no preset.
    return [
        BenchTable(
            "solver",
            f"The solver's cost after {seconds:g} s, and its change from one thread's",
            EQUAL_TIME_COLUMNS,
            throughput.equal_time_rows(backends, preset, problems, seconds),
            cases=len(problems),
        ),
        BenchTable(
            "race",
            f"The time to come within 0.5% of one thread's cost at {seconds:g} s; - if over twice that",
            RACE_COLUMNS,
            throughput.race_rows(backends, preset, problems, seconds),
            cases=len(problems),
        ),
        BenchTable(
            "single",
            f"The ants alone, {seconds:g} s each; the ratio is to one thread",
            ANT_COLUMNS,
            throughput.ant_rows(backends, preset, sizes, arguments.densities, ant_counts, seconds),
            cases=len(sizes) * len(arguments.densities) * len(ant_counts),
        ),
        BenchTable(
            "batch",
            "A batch of instances of 30 to 60 jobs, with the same work on each back end",
            BATCH_COLUMNS,
            throughput.batch_rows(backends, preset, batch_size),
            cases=1 if batch_size else 0,
        ),
        BenchTable(
            "stack",
            f"A stack of rounds of {throughput.STACK_JOBS} stops, with the same work on each back end",
            STACK_COLUMNS,
            throughput.stack_rows(backends, stack_size),
            cases=1 if stack_size else 0,
        ),
    ]


def _measure(table: BenchTable, show: Callable[[str], None], bar: tqdm) -> list[ReportRow]:
    """Measure a table, showing each row as soon as it is known, and return the rows."""
    widths = [max(len(key), MIN_COLUMN_WIDTH) for key in table.columns]

    def show_cells(cells: Iterable[str]) -> None:
        show("  ".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True)))

    if table.cases:
        show(f"\n{table.title}")
        show_cells(key.replace("_", " ") for key in table.columns)
    rows = []
    for row in table.rows:
        show_cells(_format_cell(row[key], spec) for key, spec in table.columns.items())
        rows.append(row)
        bar.update()
    return rows


def _format_cell(value: Any, spec: str) -> str:
    return "-" if value is None else printable(format(value, spec))


def _draw(path: Path, report: dict[str, Any], backends: list[str]) -> None:
    """Save a picture with a panel for each table that has rows."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    panels = [panel for panel in PANELS if report[panel.table]]
    heights = [3 + len(report[panel.table]) for panel in panels]
    figure = Figure((8, 1 + 0.2 * sum(heights)), layout="constrained")
    axes = figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0]
    for ax, panel in zip(axes, panels, strict=True):
        _draw_panel(ax, panel, report[panel.table], backends)
    hardware = report["cpu"]
    if "cuda" in backends:
        hardware += f" and {report['gpu']}"
    axes[0].set_title(hardware)
    axes[0].xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(backends), frameon=False)
    plot.save_figure(path, figure)


def _draw_panel(ax: Any, panel: BenchPanel, rows: list[ReportRow], backends: list[str]) -> None:
    """Draw a group of bars for each case, with a bar for each back end."""
    height = BAR_GROUP_HEIGHT / len(backends)
    for index, backend in enumerate(backends):
        values = [row[panel.column] for row in rows if row["backend"] == backend]
        offset = (index + 0.5) * height - BAR_GROUP_HEIGHT / 2
        positions = [case + offset for case in range(len(values))]
        bars = ax.barh(positions, [value or 0 for value in values], height, label=backend)
        ax.bar_label(bars, ["not reached" if value is None else "" for value in values], padding=3, fontsize=7)
    labels = [panel.case_label.format(**row) for row in rows if row["backend"] == backends[-1]]
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    ax.set_xlabel(panel.axis_label)
    ax.invert_yaxis()
