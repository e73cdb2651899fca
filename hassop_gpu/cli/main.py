"""The entry point of the command. It runs a subcommand, and turns an error into one line and an exit status."""

import importlib
import io
import logging
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress

from ..errors import InputError, SolveError
from .parser import HANDLERS, build_parser

# These are the exit statuses.
SUCCESS = 0
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def say(message: object) -> None:
    """Print one line on stderr. A progress bar, if there is one, is cleared first and drawn again afterwards."""
    tqdm = sys.modules.get("tqdm")
    without_bars = tqdm.tqdm.external_write_mode(sys.stderr) if tqdm else nullcontext()
    with suppress(OSError), without_bars:
        print("hassop:", printable(message), file=sys.stderr)


def printable(text: object) -> str:
    """Return the text with control characters escaped, so that names from a file cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(text))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with the given arguments, or else with those of the process, and return its exit status."""
    arguments = build_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with _logging_to_stderr(), _sigterm_as_interrupt():
        return _run_subcommand(arguments)


def command() -> None:
    """Run the command and end the process. After an interrupt, do not wait for a compilation that is under way."""
    status = main()
    if any(thread.name.startswith("hassop-compiler") for thread in threading.enumerate()):
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)
    sys.exit(status)


def _run_subcommand(arguments: Namespace) -> int:
    """Import and run the subcommand's function. Report the errors that a user can cause, with no traceback."""
    module, function = HANDLERS[arguments.command]
    try:
        status = getattr(importlib.import_module(f".{module}", __package__), function)(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        say(f"error: {error}")
        return BAD_INPUT
    except SolveError as error:
        say(f"error: {error}")
        return FAILED
    except MemoryError:
        say("error: this machine ran out of memory")
        return FAILED
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except OSError as error:
        # Errors of files have become InputErrors, so this one comes from stdout.
        if not isinstance(error, BrokenPipeError):
            say(f"error: cannot write {error.filename or 'to stdout'}: {error.strerror}")
        # Python flushes stdout again when it exits, which must not fail a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED


class _StderrHandler(logging.Handler):
    """Prints the package's log records as the command's other messages are printed."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        say(prefix + record.getMessage())


@contextmanager
def _logging_to_stderr() -> Iterator[None]:
    log = logging.getLogger("hassop_gpu")
    log.setLevel(logging.INFO)
    handler = _StderrHandler()
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


@contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    """Make SIGTERM raise KeyboardInterrupt, unless the caller handles it. Only the main thread can set a handler."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
