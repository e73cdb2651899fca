"""The form of the subcommand `batch` that solves a stack of problems from an `.npz` file."""

import signal
from argparse import Namespace
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import InputError, SolveError
from ..formats import stack_files
from ..formats.output import back_up, has_content
from ..formats.source import errors_prefixed
from ..many import choose_gpus
from ..model.stack import Stack
from ..model.tables.column_mapping import parse_mapping
from ..options import OPTION_SPECS, flag_of, stack_options
from ..result import StackResult
from ..runtime import interrupts
from ..runtime.clock import Clock
from ..stack import solve_checked
from .main import FAILED, INTERRUPTED, SUCCESS, printable, say
from .parser import READING_FLAGS

# These are the options of a run that also apply to a stack.
STACK_OPTIONS = (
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
MAX_SHOWN_ERRORS = 10


def run(arguments: Namespace) -> int:
    """Solve the stack and save its results. A run that fails or is interrupted saves what it has found."""
    source = arguments.inputs[0]
    _refuse_inapplicable(arguments)
    given = {name: getattr(arguments, name) for name in STACK_OPTIONS}
    options, total_time = stack_options(arguments.total_time, as_flags=True, **given)
    with errors_prefixed(arguments.initial):
        initial = arguments.initial and stack_files.read_orders(arguments.initial)
    with errors_prefixed(source):
        stack = _read_stack(source, initial, arguments)
    target = stack_files.result_path(arguments.output, source, arguments.initial, arguments.force)
    say(f"read {source}: {stack.describe()}")
    with interrupts.caught(signal.SIGINT, signal.SIGTERM):
        try:
            result = solve_checked(stack, options, total_time, choose_gpus(options, arguments.devices), Clock())
        except SolveError as error:
            if error.result:
                _report(target, error.result, arguments.force)
            raise
        _report(target, result, arguments.force)
    if result.stop_reason == "interrupted":
        return INTERRUPTED
    return FAILED if result.errors else SUCCESS


def _refuse_inapplicable(arguments: Namespace) -> None:
    """Raise an InputError for further inputs, and for a flag that would have no effect on a stack."""
    if len(arguments.inputs) > 1:
        raise InputError("a stack is a batch of its own: give one .npz file, and no other input")
    accepted = {*STACK_OPTIONS, *stack_files.SETTINGS, "beam", "windows", "columns", "assume"}
    for name in [*OPTION_SPECS, *READING_FLAGS, "scheduler", "seeds", "best_known"]:
        if name not in accepted and getattr(arguments, name) not in (None, "default"):
            raise InputError(f"{flag_of(name)} does not apply to a stack")


def _ignored_arrays(arguments: Namespace) -> list[str]:
    """Return the keys that `--columns ignore=KEY` names."""
    pairs = parse_mapping(arguments.columns)
    if any(meaning.strip() != "ignore" for meaning, _ in pairs):
        raise InputError("with a stack, --columns only names arrays to leave out, as in --columns ignore=notes")
    return [key.strip() for _, key in pairs]


def _read_stack(path: Path, initial: Any, arguments: Namespace) -> Stack:
    """Return the stack in a file. A flag overrides the file's own setting."""
    given = stack_files.read_stack(path, bool(arguments.windows), _ignored_arrays(arguments))
    for name in stack_files.SETTINGS:
        if getattr(arguments, name) is not None:
            given[name] = getattr(arguments, name)
    for name in ("start", "end"):
        if isinstance(given.get(name), str) and given[name].strip().isdecimal():
            given[name] = int(given[name])
    defaults: dict[str, Any] = dict.fromkeys([*stack_files.ARRAYS, *stack_files.SETTINGS])
    defaults["round_trip"] = False
    return Stack(**(defaults | given), initial=initial, assume=arguments.assume)


def _report(target: Path, result: StackResult, force: bool) -> None:
    """Save the results, and print the first errors and a summary."""
    # An earlier result is backed up, since the new orders may be fewer, or belong to another stack.
    if not force and has_content(target):
        say(f"the earlier {target} is kept as {back_up(target)}")
    stack_files.write_result(target, result)
    for number, message in islice(result.errors.items(), MAX_SHOWN_ERRORS):
        say(f"error: problem {number}: {message}")
    print(f"{result.summary()}; see {printable(target)}")
