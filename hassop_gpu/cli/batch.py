"""The subcommand `batch`, which solves many problems into a folder and resumes where an earlier run stopped."""

import json
import signal
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..errors import InputError, SolveError
from ..formats import stack_files
from ..formats.batch_folder import BatchFolder
from ..formats.batch_inputs import BatchInput, count_inputs, list_files, read_inputs
from ..formats.order_files import read_initial
from ..formats.output import BACKUP_FOLDER
from ..formats.reader import ReadOptions, read_data
from ..formats.source import errors_prefixed, read_bytes
from ..host.batches.tasks import Task, TaskOutcome
from ..many import choose_gpus, outcomes
from ..model.problem import Problem
from ..options import Options
from ..runtime import interrupts
from . import stack
from .files import reading_of
from .main import FAILED, INTERRUPTED, SUCCESS, printable, say
from .parser import options_of, reading_keywords

HARDWARE_OPTIONS = ("backend", "threads", "device")  # A change to these does not make a stored result stale.


class BatchProgress:
    """Turns a batch's inputs into tasks, records their outcomes in the folder, and counts them by status."""

    def __init__(self, files: list[Path], folder: BatchFolder) -> None:
        self.statuses: Counter[str] = Counter()
        self.bar = tqdm(total=count_inputs(files), unit="problem", disable=not sys.stderr.isatty(), smoothing=0.05)
        self._files = files
        self._folder = folder
        # This holds the input and the fingerprint of each unfinished task. The input's data is dropped to save memory.
        self._unfinished: dict[int, tuple[BatchInput, str]] = {}

    def tasks(self, reading: ReadOptions, initial: Callable[[Problem], Any] | None) -> Iterator[Task]:
        """Yield a task for each input that has no current result. Only the first says how its problem was read."""
        is_first = True
        for number, item in enumerate(read_inputs(self._files)):
            fingerprint = self._folder.fingerprint(item)
            if self._folder.reuse(number, item, fingerprint):
                self._count("already solved")
                continue
            self._unfinished[number] = (replace(item, data=b""), fingerprint)
            conflict = self._folder.conflict(item)
            if conflict:
                # The result could not be saved, so the task fails as it loads, and no time is spent on it.
                yield Task(number, partial(_load, replace(item, data=conflict), reading, describes=False))
            else:
                yield Task(number, partial(_load, item, reading, describes=is_first), initial)
                is_first = False

    def record(self, number: int, outcome: TaskOutcome) -> None:
        """Save the outcome of a task, and report it at once if it is an error."""
        item, fingerprint = self._unfinished[number]
        status = self._folder.record(number, item, fingerprint, outcome)
        del self._unfinished[number]
        self._count(status)
        if isinstance(outcome, Exception):
            place = "" if str(outcome).startswith(item.label) else f"{item.label}: "
            say(f"error: {place}{outcome}")

    def finish(self) -> None:
        """Write the summary. Inputs that were unfinished or never reached are listed as not solved."""
        unsolved = [(number, item) for number, (item, _) in self._unfinished.items()]
        reached = self.statuses.total() + len(unsolved)
        if reached < self.bar.total:
            unsolved += islice(enumerate(read_inputs(self._files, load=False)), reached, None)
        for number, item in unsolved:
            self._folder.record_unsolved(number, item)
            self.statuses["not solved"] += 1
        self._folder.write_summary()

    def _count(self, status: str) -> None:
        self.statuses[status] += 1
        self.bar.update()


def run(arguments: Namespace) -> int:
    """Solve the inputs that have no current result in the output folder. An `.npz` file is solved as a stack."""
    if any(path.suffix.lower() == stack_files.ENDING for path in arguments.inputs):
        return stack.run(arguments)
    if arguments.total_time is not None:
        raise InputError("--total-time is for a stack in an .npz file; --time-limit holds for each problem")
    options = options_of(arguments)
    reading = reading_of(arguments)
    files = list_files(arguments.inputs, arguments.output, skipped=[*reading.paths(), arguments.initial])
    gpus = [] if arguments.scheduler else choose_gpus(options, arguments.devices)
    folder = BatchFolder(arguments.output, _encode_settings(options, arguments), arguments.force)
    initial = arguments.initial and partial(read_initial, arguments.initial, encoding=arguments.encoding)
    progress = BatchProgress(files, folder)

    with _connect(arguments.scheduler) as client, interrupts.caught(signal.SIGINT, signal.SIGTERM), progress.bar:
        try:
            for number, outcome in outcomes(progress.tasks(reading, initial), options, gpus, client):
                progress.record(number, outcome)
        finally:
            progress.finish()
        was_interrupted = interrupts.requested()

    if folder.backups:
        say(f"{folder.backups:,} of the results replaced others, which are kept in {arguments.output / BACKUP_FOLDER}")
    counts = ", ".join(f"{count:,} {status}" for status, count in progress.statuses.items())
    print(f"{counts or 'no inputs'}; see {printable(folder.summary)}")
    if was_interrupted:
        return INTERRUPTED
    return FAILED if progress.statuses["error"] else SUCCESS


def _encode_settings(options: Options, arguments: Namespace) -> bytes:
    """Return everything that a result depends on apart from its input. A file is represented by its contents.

    The fingerprints of stored results are hashes of these bytes, so a change here makes every batch start again.
    """
    values = {**asdict(options), **reading_keywords(arguments), "initial": arguments.initial}
    if options.preset == "paper":
        values |= options.paper_parameters()
    values["working_hours"] = reading_of(arguments).hours_table or arguments.working_hours
    settings = {}
    for key, value in values.items():
        if value is None or key in HARDWARE_OPTIONS:
            continue
        items = value if isinstance(value, list) else [value]
        settings[key] = " ".join(map(_contents_in_hex, items)) if isinstance(items[0], Path) else value
    return json.dumps(settings, sort_keys=True).encode()


def _contents_in_hex(path: Path) -> str:
    with errors_prefixed(path):
        return read_bytes(path).hex()


def _load(item: BatchInput, reading: ReadOptions, describes: bool) -> Problem:
    """Parse an input. With `describes`, say on stderr how it was understood."""
    if isinstance(item.data, InputError):
        raise InputError(f"{item.label}: {item.data}")
    problem, description = read_data(item.data, item.name, item.label, reading)
    if describes:
        for line in description:
            say(line)
    return problem


def _connect(address: str | None) -> AbstractContextManager[Any]:
    """Return a context that holds a client of the Dask scheduler, or None if there is no address."""
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise SolveError("--scheduler needs Dask: run `pip install '.[dask]'` in the project's folder") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SolveError(f"cannot reach a Dask scheduler at {address}: {error}") from None
