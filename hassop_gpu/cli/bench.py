"""`hassop bench`."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import IO, Any, NamedTuple

from tqdm import tqdm

from .. import throughput
from ..backends.choice import describe
from ..backends.devices import CudaUnavailable
from ..errors import InputError
from ..formats import output
from ..formats.output import atomic
from ..model.problem import Problem
from ..options import Options
from ..throughput import Setting
from .bench_plot import draw
from .inputs import read_aloud
from .main import printable

VERSION = 1
SINGLE = {
    "n": ",",
    "density": "g",
    "ants": ",",
    "backend": "",
    "solutions_per_second": ",.0f",
    "ratio": ".2f",
    "cost": ",",
}
SOLVER = {
    "instance": "", "n": ",", "backend": "", "cost": ",.7g", "change": "+.2%", "seconds": ".2f",
    "states_per_second": ",.0f", "solutions_per_second": ",.0f",
}  # fmt: skip
RACE = {"kind": "", "n": ",", "backend": "", "cost": ",.0f", "seconds": ".3f", "ratio": ".1f"}
BATCH = {"instances": ",", "backend": "", "instances_per_second": ",.1f", "ratio": ".2f", "mean_cost": ",.1f"}
STACKED = 16  # times as many problems as in the batch


class Table(NamedTuple):
    key: str  # in the report
    title: str
    columns: dict[str, str]  # with their formats
    rows: Iterable[Setting]  # they are measured as they are drawn
    cases: int  # each has a row for each back end


def run(arguments: Namespace) -> int:
    for count in arguments.ants:
        given = {key: getattr(arguments, key) for key in ("time_limit", "device", "threads")}
        Options.of(as_flags=True, ants=count or None, **given)
    if not 0 < arguments.time_limit < float("inf"):
        raise InputError(f"--time-limit must be a finite time above 0, not {arguments.time_limit}")
    for path, kind in ((arguments.output, output.BENCH_REPORT), (arguments.plot, output.PICTURE)):
        if path:
            output.check_output(path, kind, arguments.files, arguments.force)
    own = [(path.name, read_aloud(Namespace(**vars(arguments), file=path))) for path in arguments.files]
    show = partial(_show, sys.stderr if arguments.json else sys.stdout)
    try:
        gpu = describe(arguments.device)
        show(f"GPU: {gpu.name}, {gpu.multiprocessors} multiprocessors")
    except CudaUnavailable as error:
        gpu = None
        show(f"GPU: none, as {error}")
    show(f"CPU: {throughput.processor()}")

    settings = throughput.back_ends(arguments.threads, gpu)
    throughput.check_agreement(settings, arguments.preset)
    is_compared = len(settings) > 1
    show(f"Identical orders from: {', '.join(settings)}" if is_compared else "One back end: no orders were compared")
    report: dict[str, Any] = {
        "version": VERSION, "cpu": throughput.processor(), "gpu": gpu and gpu.name,
        "agree": list(settings) if is_compared else [], "preset": arguments.preset, "seconds": arguments.time_limit,
    }  # fmt: skip
    if gpu and gpu.is_software:
        del settings["cuda"]
        show("The GPU is a software device, so it is not timed.")

    tables = _tables(arguments, settings, own)
    with tqdm(total=len(settings) * sum(table.cases for table in tables), unit="row", leave=False, disable=None) as bar:
        for table in tables:
            report[table.key] = _show_table(table, show, bar)

    if arguments.output:
        with atomic(arguments.output) as file:
            print(json.dumps(report), file=file)
    if arguments.plot:
        draw(arguments.plot, report, list(settings))
    if arguments.json:
        print(json.dumps(report))
    return 0


def _show(stream: IO[str], *words: object, sep: str = " ") -> None:
    """A closed pipe does not stop the measuring, so the files still get written."""
    with suppress(OSError), tqdm.external_write_mode(stream):
        print(*words, sep=sep, file=stream, flush=True)


def _tables(arguments: Namespace, settings: dict[str, Setting], own: list[tuple[str, Problem]]) -> list[Table]:
    """With the user's `own` problems, the tables for generated ones are empty."""
    preset = arguments.preset
    sizes = [] if own else arguments.sizes
    problems = own or throughput.generated(sizes, arguments.densities)
    seconds = arguments.time_limit
    instances = 0 if own else max(arguments.instances, 0)
    ants = [count or None for count in arguments.ants]
    stacked = STACKED * instances * (preset == "default")
    return [
        Table(
            "solver", f"The solver's cost after {seconds:g} s, and its change from one thread's", SOLVER,
            throughput.solver_rows(settings, preset, problems, seconds), len(problems),
        ),
        Table(
            "race", f"The time to come within 0.5% of one thread's cost at {seconds:g} s; - if over twice that", RACE,
            throughput.race_rows(settings, preset, problems, seconds), len(problems),
        ),
        Table(
            "single", f"The ants alone, {seconds:g} s each; the ratio is to one thread", SINGLE,
            throughput.single_rows(settings, preset, sizes, arguments.densities, ants, seconds),
            len(sizes) * len(arguments.densities) * len(ants),
        ),
        Table(
            "batch", "A batch of instances of 30 to 60 jobs, with the same work on each back end", BATCH,
            throughput.batch_rows(settings, preset, instances), instances > 0,
        ),
        Table(
            "stack", f"A stack of rounds of {throughput.STACK_JOBS} stops, with the same work on each back end",
            BATCH | {"mean_cost": ".4f"}, throughput.stack_rows(settings, stacked), stacked > 0,
        ),
    ]  # fmt: skip


def _show_table(table: Table, show: Callable[..., None], bar: tqdm) -> list[Setting]:
    widths, kept = [max(len(key), 10) for key in table.columns], []

    def show_cells(cells: Iterable[str]) -> None:
        show(*(cell.rjust(width) for cell, width in zip(cells, widths, strict=True)), sep="  ")

    if table.cases:
        show(f"\n{table.title}")
        show_cells(key.replace("_", " ") for key in table.columns)
    for row in table.rows:
        show_cells(
            "-" if row[key] is None else printable(format(row[key], spec)) for key, spec in table.columns.items()
        )
        kept.append(row)
        bar.update()
    return kept
