"""`hassop bench`."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from .. import plot, throughput
from ..errors import InputError
from ..formats.output import atomic, check_writable
from ..host.backends.choice import describe
from ..host.backends.devices import CudaUnavailable
from ..options import Options
from ..throughput import Setting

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
RACE = {"kind": "", "n": ",", "backend": "", "cost": ",.0f", "seconds": ".3f", "ratio": ".1f"}
BATCH = {"instances": ",", "backend": "", "instances_per_second": ",.1f", "ratio": ".2f", "mean_cost": ",.1f"}


def run(arguments: Namespace) -> int:
    for count in arguments.ants:
        given = {key: getattr(arguments, key) for key in ("time_limit", "device", "threads")}
        Options.of(as_flags=True, ants=count or None, **given)
    if not 0 < arguments.time_limit < float("inf"):
        raise InputError(f"--time-limit must be a finite time above 0, not {arguments.time_limit}")
    for path, endings in ((arguments.output, (".json",)), (arguments.plot, plot.ENDINGS)):
        if path:
            check_writable(path, endings)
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
    show(f"Identical orders from: {', '.join(settings)}")
    report: dict[str, Any] = {
        "version": VERSION, "cpu": throughput.processor(), "gpu": gpu and gpu.name, "agree": list(settings),
        "preset": arguments.preset, "seconds": arguments.time_limit,
    }  # fmt: skip
    if gpu and gpu.is_software:
        del settings["cuda"]
        show("The GPU is a software device, so it is not timed.")

    show(f"\nThe time to come within 0.5% of one thread's cost at {arguments.time_limit:g} s; - if over twice that")
    report["race"] = _table(
        throughput.race_rows(settings, arguments.preset, arguments.sizes, arguments.time_limit), RACE, show
    )
    ants = [count or None for count in arguments.ants]
    rows = throughput.single_rows(
        settings, arguments.preset, arguments.sizes, arguments.densities, ants, arguments.time_limit
    )
    show(f"\nOne instance, {arguments.time_limit:g} s each; the ratio is to one thread")
    report["single"] = _table(rows, SINGLE, show)
    show("\nA batch of instances of 30 to 60 jobs, with the same work on each back end")
    report["batch"] = _table(
        throughput.batch_rows(settings, arguments.preset, max(arguments.instances, 0)), BATCH, show
    )

    if arguments.output:
        with atomic(arguments.output) as file:
            print(json.dumps(report), file=file)
    if arguments.plot:
        _draw(arguments.plot, report, list(settings))
    if arguments.json:
        print(json.dumps(report))
    return 0


def _show(stream: IO[str], *words: object, sep: str = " ") -> None:
    """A closed pipe does not stop the measuring, so the files still get written."""
    with suppress(OSError):
        print(*words, sep=sep, file=stream, flush=True)


def _table(rows: Iterable[Setting], columns: dict[str, str], show: Any) -> list[Setting]:
    widths = [max(len(key), 10) for key in columns]
    show(*(key.replace("_", " ").rjust(width) for key, width in zip(columns, widths, strict=True)), sep="  ")
    kept = []
    for row in rows:
        cells = ("-" if row[key] is None else format(row[key], spec) for key, spec in columns.items())
        show(*(cell.rjust(width) for cell, width in zip(cells, widths, strict=True)), sep="  ")
        kept.append(row)
    return kept


def _draw(path: Path, report: dict[str, Any], names: list[str]) -> None:
    from matplotlib.figure import Figure

    cases = report["single"][len(names) - 1 :: len(names)]
    figure = Figure((8, 1.5 + 0.18 * len(report["single"])), layout="constrained")
    ax, height = figure.subplots(), 0.8 / len(names)
    for k, name in enumerate(names):
        rates = [row["solutions_per_second"] for row in report["single"][k :: len(names)]]
        ax.barh([case + (k + 0.5) * height - 0.4 for case in range(len(cases))], rates, height, label=name)
    ax.set_yticks(
        range(len(cases)), [f"{row['n']} jobs, {row['density']:g}% rules, {row['ants']} ants" for row in cases]
    )
    ax.set(xlabel="solutions a second", title=report["cpu"] + (f" and {report['gpu']}" if "cuda" in names else ""))
    ax.invert_yaxis()
    figure.legend(loc="outside lower center", ncols=len(names), frameon=False)
    plot.save_figure(path, figure)
