"""`hassop solve`."""

import json
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .. import plot
from ..errors import SolveError
from ..formats import order_files, output
from ..host.run.named_run import NamedRun
from ..model.problem import Problem
from ..model.replanning import Start
from ..options import Options
from ..plan.explain import explain
from ..result import Result, number
from ..runtime import interrupts
from ..runtime.clock import Clock, paused
from ..solver import plan_for, solve_with
from .inputs import files_of, read_aloud
from .main import INTERRUPTED, printable
from .parser import options_of

PLAN_VERSION = 1
SHOWN = 100  # jobs of an order that a terminal gets in full


def run(arguments: Namespace) -> int:
    options = options_of(arguments)
    _check_output(arguments, arguments.output, output.ORDER)
    _check_output(arguments, arguments.plot, output.PICTURE)
    problem = read_aloud(arguments)
    if arguments.explain:
        _explain(problem, options, arguments.json)
        return 0
    if arguments.output:
        order_files.check_fits(arguments.output, problem)
    initial = arguments.initial and order_files.read_initial(arguments.initial, problem, arguments.encoding)
    with interrupts.caught(signal.SIGINT, signal.SIGTERM):
        try:
            with _progress(options.time_limit) as show:
                result = solve_with(problem, options, Clock(), initial, show)
        except SolveError as error:
            if error.result:
                _report(arguments, problem, error.result)
            raise
        _report(arguments, problem, result)
    return INTERRUPTED if result.stop_reason == "interrupted" else 0


def _check_output(arguments: Namespace, path: Path | None, kind: output.Kind) -> None:
    """Check a path before the search, and again before writing, since a file may have appeared meanwhile."""
    if path:
        output.check_output(path, kind, files_of(arguments), arguments.force)


def _explain(problem: Problem, options: Options, as_json: bool) -> None:
    parts = explain(plan_for(Start(problem), options))
    if as_json:
        print(json.dumps({"version": PLAN_VERSION, "plan": parts}))
    else:
        print(*(f"{topic}: {sentence}" for topic, sentence in parts.items()), sep="\n")


def _report(arguments: Namespace, problem: Problem, result: Result) -> None:
    """Write the files first and print regardless, so that neither a full disk nor a closed pipe loses the rest."""
    saved = False
    try:
        try:
            if arguments.output:
                _check_output(arguments, arguments.output, output.ORDER)
                order_files.write_order(arguments.output, problem, result)
                saved = True
        finally:
            if arguments.plot:
                _check_output(arguments, arguments.plot, output.PICTURE)
                plot.save_overview(arguments.plot, problem, result)
    finally:
        if arguments.json:
            print(json.dumps(result.to_dict()), flush=True)
        else:
            print(*map(printable, result.summary().splitlines()), sep="\n")
            rescues = (arguments.output and not saved) or result.stop_reason == "interrupted"
            if rescues or not saved or len(result.order) <= SHOWN:
                print("order:", printable(_listed(result, sys.stdout.isatty() and (saved or not rescues))))
            print(f"saved in {printable(arguments.output)}\n" if saved else "", end="", flush=True)


def _listed(result: Result, shortened: bool) -> str:
    stops = [*map(str, result.order)]
    if result.ways:
        stops = [name if name == str(way) else f"{name} ({way})" for name, way in zip(stops, result.ways, strict=True)]
    if not shortened or len(stops) <= SHOWN:
        return ", ".join(stops)
    return f"{', '.join(stops[:20])}, ..., {', '.join(stops[-5:])} (for all {len(stops):,}, use --output FILE)"


@contextmanager
def _progress(limit: float | None) -> Iterator[Callable[[NamedRun], None] | None]:
    """On a terminal, a line on stderr with the time and the best cost."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    layout = "{n:.1f} of {total:g} s |{bar:20}| {desc}" if limit else "{n:.1f} s  {desc}"
    clock, over = Clock(), threading.Event()
    with tqdm(total=limit or None, bar_format=layout, leave=False, delay=0.2, miniters=0) as bar:

        def tick() -> None:
            while not over.wait(0.1):
                if not paused.is_running:
                    bar.update(min(clock.seconds(), limit or float("inf")) - bar.n)

        def show(named_run: NamedRun) -> None:
            bar.set_description_str(
                f"cost {number(named_run.run.incumbent.cost)}, on {named_run.run.context.plan.backend}", refresh=False
            )

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield show
        finally:
            over.set()
            ticker.join()
