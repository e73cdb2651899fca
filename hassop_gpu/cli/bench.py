"""The subcommand `bench`, which prints, saves and draws the measurements of `throughput`."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import IO, Any

from tqdm import tqdm

from .. import machine
from ..backends.choice import describe
from ..backends.devices import CudaUnavailable, Device
from ..errors import InputError
from ..formats import output
from ..options import Options, flag_of
from ..runtime import interrupts
from ..throughput.backends import (
    GPU,
    BenchProblem,
    ReportRow,
    backends_to_compare,
    check_agreement,
    generated_problems,
    main_pair,
)
from .bench_chart import save_chart
from .bench_tables import TABLE_KEYS, BenchSettings, BenchTable, tables_for
from .files import read_problem, reading_of
from .main import SUCCESS
from .parser import reading_keywords

REPORT_VERSION = 1
DEFAULT_SIZES = [1000]
DEFAULT_DENSITIES = [2.0]
DEFAULT_ANTS = [0, 256, 2048]
DEFAULT_INSTANCES = 256
SECONDS_WITH_GPU = 1.0  # A GPU needs some tenths of a second to get going, so less would say little about longer runs.
SECONDS_WITHOUT_GPU = 0.5


def run(arguments: Namespace) -> int:
    """Check that the back ends agree, measure them, and report the figures."""
    _check_arguments(arguments)
    problems = _problems(arguments)
    show = partial(_show, sys.stderr if arguments.json else sys.stdout)
    gpu = _find_gpu(arguments.device, show)
    show(f"CPU: {machine.processor_name()}")

    backends = backends_to_compare(arguments.threads, gpu)
    with _ending_at_interrupt():
        check_agreement(backends, arguments.preset)
    agreeing = list(backends) if len(backends) > 1 else []
    show(f"Identical orders from: {', '.join(agreeing)}" if agreeing else "One back end: no orders were compared")
    if gpu and gpu.is_software:
        del backends[GPU]
        show("The GPU is a software device, so it is not timed.")

    settings = _settings(arguments, problems, times_gpu=GPU in backends)
    pair = list(main_pair(backends))
    report: dict[str, Any] = {
        "version": REPORT_VERSION,
        "cpu": machine.processor_name(),
        "gpu": gpu and gpu.name,
        "agree": agreeing,
        "preset": settings.preset,
        "seconds": settings.seconds,
        "seeds": settings.seeds,
        "baseline": pair[0],
        **{key: [] for key in TABLE_KEYS},
    }
    tables = tables_for(settings, backends)
    row_count = sum(table.row_count for table in tables)
    with _ending_at_interrupt(), tqdm(total=row_count, unit="row", leave=False, disable=None) as bar:
        for table in tables:
            report[table.key] = _measure(table, show, bar)

    if arguments.output:
        with output.atomic(arguments.output) as file:
            print(json.dumps(report), file=file)
    if arguments.plot:
        save_chart(arguments.plot, report, pair)
    if arguments.json:
        print(json.dumps(report))
    return SUCCESS


def _check_arguments(arguments: Namespace) -> None:
    """Refuse bad options and outputs before any time is spent on measuring."""
    given = {name: getattr(arguments, name) for name in ("time_limit", "device", "threads")}
    for count in arguments.ants or DEFAULT_ANTS:
        Options.of(as_flags=True, ants=count or None, **given)
    if arguments.time_limit is not None and not 0 < arguments.time_limit < math.inf:
        raise InputError(f"--time-limit must be a finite time above 0, not {arguments.time_limit}")
    if arguments.seeds < 1:
        raise InputError(f"--seeds must be at least 1, not {arguments.seeds}")
    _refuse_flags_without_effect(arguments)
    inputs = [*arguments.files, *reading_of(arguments).paths()]
    for path, kind in ((arguments.output, output.BENCH_REPORT), (arguments.plot, output.PICTURE)):
        if path:
            output.check_output(path, kind, inputs, arguments.force)


def _refuse_flags_without_effect(arguments: Namespace) -> None:
    """Refuse the flags for generated problems beside files, and the flags for reading files without any."""
    if arguments.files:
        unused = {"sizes": arguments.sizes, "densities": arguments.densities}
        reason = "describes the generated problems, which your files replace: leave it out"
    else:
        unused = reading_keywords(arguments)
        reason = "says how to read a file, but none is given"
    for name, value in unused.items():
        if value is not None:
            raise InputError(f"{flag_of(name)} {reason}")


def _problems(arguments: Namespace) -> list[BenchProblem]:
    if arguments.files:
        return [BenchProblem(path.name, read_problem(path, arguments)) for path in arguments.files]
    return generated_problems(arguments.sizes or DEFAULT_SIZES, arguments.densities or DEFAULT_DENSITIES)


def _settings(arguments: Namespace, problems: list[BenchProblem], times_gpu: bool) -> BenchSettings:
    """Return the settings that the flags ask for. Some defaults depend on the files and on the machine."""
    batch_size = arguments.instances
    if batch_size is None:
        batch_size = 0 if arguments.files else DEFAULT_INSTANCES
    ant_counts = []
    if arguments.full or arguments.ants:
        ant_counts = [count or None for count in arguments.ants or DEFAULT_ANTS]
    default_seconds = SECONDS_WITH_GPU if times_gpu else SECONDS_WITHOUT_GPU
    return BenchSettings(
        problems=problems,
        are_generated=not arguments.files,
        preset=arguments.preset,
        seconds=arguments.time_limit or default_seconds,
        seeds=arguments.seeds,
        batch_size=batch_size,
        ant_counts=ant_counts,
    )


@contextmanager
def _ending_at_interrupt() -> Iterator[None]:
    """Make Ctrl-C end the command. It would otherwise end only one run, which would then pass for a measurement."""
    with interrupts.caught():
        try:
            yield
        finally:
            _raise_if_interrupted()


def _raise_if_interrupted() -> None:
    if interrupts.requested():
        raise KeyboardInterrupt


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


def _measure(table: BenchTable, show: Callable[[str], None], bar: tqdm) -> list[ReportRow]:
    """Measure a table, showing each row as soon as it is known, and return the rows."""
    show(f"\n{table.title}")
    show(table.heading())
    rows = []
    for row in table.rows:
        _raise_if_interrupted()
        show(table.line_of(row))
        rows.append(row)
        bar.update()
    return rows
