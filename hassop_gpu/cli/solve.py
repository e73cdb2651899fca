"""The subcommand `solve`, which solves one problem, saves its order and prints the result."""

import json
import math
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
from ..host.problem_run import ProblemRun
from ..model.problem import Problem
from ..model.replanning import WarmStart
from ..options import Options
from ..plan.explain import explain
from ..result import Result, format_number
from ..runtime import interrupts
from ..runtime.clock import Clock, paused
from ..solver import plan_for, solve_with_options
from .files import input_paths, read_problem
from .main import INTERRUPTED, SUCCESS, printable
from .parser import options_of

PLAN_VERSION = 1
# A terminal gets only the first and the last jobs of an order that is longer than MAX_SHOWN_JOBS.
MAX_SHOWN_JOBS = 100
FIRST_SHOWN_JOBS = 20
LAST_SHOWN_JOBS = 5
REFRESH_SECONDS = 0.1


def run(arguments: Namespace) -> int:
    """Check the outputs, read the problem, solve it and report. An interrupted run reports its best order too."""
    options = options_of(arguments)
    _check_output(arguments, arguments.output, output.ORDER)
    _check_output(arguments, arguments.plot, output.PICTURE)
    problem = read_problem(arguments.file, arguments)
    if arguments.explain:
        _explain(problem, options, arguments.json)
        return SUCCESS
    if arguments.output:
        order_files.check_fits(arguments.output, problem)
    initial = arguments.initial and order_files.read_initial(arguments.initial, problem, arguments.encoding)
    with interrupts.caught(signal.SIGINT, signal.SIGTERM):
        try:
            with _progress_line(options.time_limit) as show:
                result = solve_with_options(problem, options, Clock(), initial, show)
        except SolveError as error:
            if error.result:
                _report(arguments, problem, error.result)
            raise
        _report(arguments, problem, result)
    return INTERRUPTED if result.stop_reason == "interrupted" else SUCCESS


def _check_output(arguments: Namespace, path: Path | None, kind: output.OutputKind) -> None:
    """Check a path before the search, and again before writing, since a file may have appeared meanwhile."""
    if path:
        output.check_output(path, kind, input_paths(arguments), arguments.force)


def _explain(problem: Problem, options: Options, as_json: bool) -> None:
    sentences = explain(plan_for(WarmStart(problem), options, may_compile=False))
    if as_json:
        print(json.dumps({"version": PLAN_VERSION, "plan": sentences}))
    else:
        for topic, sentence in sentences.items():
            print(f"{topic}: {sentence}")


def _report(arguments: Namespace, problem: Problem, result: Result) -> None:
    """Save the order, save the picture and print the result.

    Each step is taken even if an earlier one fails, so that neither a full disk nor a closed pipe loses the result.
    """
    is_saved = False
    try:
        try:
            if arguments.output:
                _check_output(arguments, arguments.output, output.ORDER)
                order_files.write_order(arguments.output, problem, result)
                is_saved = True
        finally:
            if arguments.plot:
                _check_output(arguments, arguments.plot, output.PICTURE)
                plot.save_overview(arguments.plot, problem, result)
    finally:
        if arguments.json:
            print(json.dumps(result.to_dict()))
        else:
            _print_result(result, arguments.output, is_saved)
        sys.stdout.flush()


def _print_result(result: Result, path: Path | None, is_saved: bool) -> None:
    """Print the summary and the order. `path` is the file in which the order should have been saved, if any."""
    for line in result.summary().splitlines():
        print(printable(line))
    was_interrupted = result.stop_reason == "interrupted"
    if was_interrupted or not is_saved or len(result.order) <= MAX_SHOWN_JOBS:
        # After an interrupt or a failure to save, the printed order may be the only copy, so it must be complete.
        is_only_copy = not is_saved and (was_interrupted or path is not None)
        print("order:", printable(_format_order(result, may_shorten=sys.stdout.isatty() and not is_only_copy)))
    if is_saved:
        print(f"saved in {printable(path)}")


def _format_order(result: Result, may_shorten: bool) -> str:
    """Return the jobs' names, each followed by its way if that has a different name."""
    jobs = [str(name) for name in result.order]
    if result.ways:
        jobs = [name if name == str(way) else f"{name} ({way})" for name, way in zip(jobs, result.ways, strict=True)]
    if not may_shorten or len(jobs) <= MAX_SHOWN_JOBS:
        return ", ".join(jobs)
    shortened = [*jobs[:FIRST_SHOWN_JOBS], "...", *jobs[-LAST_SHOWN_JOBS:]]
    return f"{', '.join(shortened)} (for all {len(jobs):,}, use --output FILE)"


@contextmanager
def _progress_line(limit: float | None) -> Iterator[Callable[[ProblemRun], None] | None]:
    """Show the time and the best cost on stderr, if that is a terminal.

    The context holds the function to call at each new best order, or None if nothing is shown. The time is updated by a
    thread, and stands still while code is compiled.
    """
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    layout = "{n:.1f} of {total:g} s |{bar:20}| {desc}" if limit else "{n:.1f} s  {desc}"
    clock = Clock()
    finished = threading.Event()
    with tqdm(total=limit or None, bar_format=layout, leave=False, delay=0.2, miniters=0) as bar:

        def update_time() -> None:
            while not finished.wait(REFRESH_SECONDS):
                if not paused.is_running:
                    bar.update(min(clock.seconds(), limit or math.inf) - bar.n)

        def show(problem_run: ProblemRun) -> None:
            bar.set_description_str(
                f"cost {format_number(problem_run.run.incumbent.cost)}, on {problem_run.run.context.plan.backend}",
                refresh=False,
            )

        updater = threading.Thread(target=update_time, daemon=True)
        updater.start()
        try:
            yield show
        finally:
            finished.set()
            updater.join()
