"""`hassop batch STACK.npz`."""

import signal
from argparse import Namespace
from dataclasses import fields
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import InputError, SolveError
from ..formats import stack_files
from ..formats.output import keep_earlier
from ..formats.source import blaming
from ..many import chosen_gpus
from ..model.stack import Stack
from ..model.tables.column_mapping import pairs_in
from ..options import Options, stack_options
from ..result import StackResult
from ..runtime import interrupts
from ..runtime.clock import Clock
from ..stack import solve_checked
from .main import FAILED, INTERRUPTED, printable, say
from .parser import reading_of

OPTIONS = (
    "time_limit",
    "iterations",
    "max_solutions",
    "no_improvement",
    "seed",
    "ants",
    "backend",
    "threads",
    "device",
)
SHOWN_ERRORS = 10


def run(arguments: Namespace) -> int:
    source = arguments.inputs[0]
    _refuse_the_rest(arguments)
    given = {name: getattr(arguments, name) for name in OPTIONS}
    options, total_time = stack_options(arguments.total_time, as_flags=True, **given)
    with blaming(arguments.initial):
        initial = arguments.initial and stack_files.read_orders(arguments.initial)
    with blaming(source):
        held = stack_files.read_stack(source, bool(arguments.windows), _ignored_arrays(arguments))
        stack = _stack(held | {"initial": initial}, arguments)
    target = stack_files.result_path(arguments.output, source, arguments.initial, arguments.force)
    say(f"read {source}: {stack.described()}")
    with interrupts.caught(signal.SIGINT, signal.SIGTERM):
        try:
            result = solve_checked(stack, options, total_time, chosen_gpus(options, arguments.devices), Clock())
        except SolveError as error:
            if error.result:
                _report(target, error.result, arguments.force)
            raise
        _report(target, result, arguments.force)
    return INTERRUPTED if result.stop_reason == "interrupted" else FAILED if result.errors else 0


def _refuse_the_rest(arguments: Namespace) -> None:
    if len(arguments.inputs) > 1:
        raise InputError("a stack is a batch of its own: give one .npz file, and no other input")
    known = {*OPTIONS, *stack_files.SETTINGS, "beam", "windows", "columns", "assume"}
    for name in [*(field.name for field in fields(Options)), *reading_of(arguments), "scheduler"]:
        if name not in known and getattr(arguments, name) not in (None, "default"):
            raise InputError(f"--{name.replace('_', '-')} does not apply to a stack")


def _ignored_arrays(arguments: Namespace) -> list[str]:
    pairs = pairs_in(arguments.columns)
    if any(meaning.strip() != "ignore" for meaning, _ in pairs):
        raise InputError("with a stack, --columns only names arrays to leave out, as in --columns ignore=notes")
    return [key.strip() for _, key in pairs]


def _stack(held: dict[str, Any], arguments: Namespace) -> Stack:
    """A flag takes the place of the file's own setting."""
    held |= {name: value for name in stack_files.SETTINGS if (value := getattr(arguments, name)) is not None}
    for role in ("start", "end"):
        if isinstance(held.get(role), str) and held[role].strip().isdecimal():
            held[role] = int(held[role])
    keys = "costs", "points", "metric", "before", "start", "end", "windows", "durations", "initial"
    given = {key: held.get(key) for key in keys}
    return Stack(**given, round_trip=held.get("round_trip", False), assume=arguments.assume)


def _report(target: Path, result: StackResult, force: bool) -> None:
    if not force and target.exists() and target.stat().st_size:  # the new orders may be fewer, or for another stack
        say(f"the earlier {target} is kept as {keep_earlier(target)}")
    stack_files.write_result(target, result)
    for number, message in islice(result.errors.items(), SHOWN_ERRORS):
        say(f"error: problem {number}: {message}")
    print(f"{result.summary()}; see {printable(target)}")
