"""The command's entry: running a subcommand, and turning errors into a line and an exit status."""

import importlib
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import nullcontext, suppress

from ..errors import InputError, SolveError
from .parser import build_parser

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def say(message: object) -> None:
    """One line on stderr, with no control characters from users' text."""
    bars = sys.modules.get("tqdm")  # a progress bar makes way for it
    with suppress(OSError), bars.tqdm.external_write_mode(sys.stderr) if bars else nullcontext():
        print("hassop:", printable(message), file=sys.stderr)


def printable(text: object) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(text))


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{'warning: ' if record.levelno >= logging.WARNING else ''}{record.getMessage()}")


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    log, notes = logging.getLogger("hassop_gpu"), _Notes()
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    is_main = threading.current_thread() is threading.main_thread()
    ends_silently = is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    on_term = signal.signal(signal.SIGTERM, signal.default_int_handler) if ends_silently else None
    try:
        status = importlib.import_module(f"{__package__}.{arguments.command}").run(arguments)
        sys.stdout.flush()
        return status
    except (InputError, SolveError) as error:
        say(f"error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        say("error: this machine ran out of memory")
        return FAILED
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except OSError as error:  # files give InputErrors, so this is stdout
        if not isinstance(error, BrokenPipeError):
            say(f"error: cannot write {error.filename or 'to stdout'}: {error.strerror}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    finally:
        if on_term is not None:
            signal.signal(signal.SIGTERM, on_term)
        log.removeHandler(notes)


def command() -> None:
    """The process. After an interrupt, it does not wait for a compilation that is still under way."""
    status = main()
    if any(thread.name.startswith("hassop-compiler") for thread in threading.enumerate()):
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
