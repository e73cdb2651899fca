"""The subcommand `batch`, which solves many problems into a folder and resumes where an earlier run stopped."""

import json
import signal
import sys
import threading
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from dataclasses import asdict, replace
from functools import partial
from itertools import chain, islice, starmap
from pathlib import Path
from typing import Any, cast

from tqdm import tqdm

from ..errors import InputError, SolveError
from ..formats import stack_files
from ..formats.batch_folder import BatchFolder
from ..formats.batch_inputs import BatchInput, BatchRun, count_inputs, list_files, read_inputs
from ..formats.batch_statistics import InstanceRow
from ..formats.best_known import BestKnown, read_best_known
from ..formats.order_files import read_initial
from ..formats.output import BACKUP_FOLDER
from ..formats.reader import ReadOptions, read_data
from ..formats.source import errors_prefixed, read_bytes
from ..host.batches.tasks import Task, TaskOutcome, attempt
from ..many import choose_gpus, outcomes
from ..model.problem import Problem
from ..options import OptionGroup, Options, specs_in
from ..runtime import interrupts
from . import stack
from .batch_table import print_instances
from .files import reading_of
from .main import FAILED, INTERRUPTED, SUCCESS, printable, say
from .parser import options_of, reading_keywords

HARDWARE_OPTIONS = ("backend", "threads", "device")  # A change to these does not make a stored result stale.
MAX_SHOWN_INPUTS = 10


class SharedProblem:
    """The problem of one input, which is parsed once for all of its seeds, on the thread that needs it first."""

    def __init__(self, load: Callable[[], Problem]) -> None:
        self._source: Callable[[], Problem] | Problem | InputError | SolveError = load
        self._lock = threading.Lock()

    def __call__(self) -> Problem:
        with self._lock:
            if callable(self._source):
                self._source = attempt(self._source)
        if isinstance(self._source, Exception):
            raise copy(self._source)  # Raising changes an error's traceback, so each thread gets its own.
        return cast(Problem, self._source)


class BatchProgress:
    """Turns a batch's runs into tasks, records their outcomes in the folder, and counts them by status."""

    def __init__(self, files: list[Path], seeds: list[int] | None, folder: BatchFolder) -> None:
        self.statuses: Counter[str] = Counter()
        self._seeds: Sequence[int | None] = seeds or [None]
        total = count_inputs(files) * len(self._seeds)
        self.bar = tqdm(
            total=total, unit="run" if seeds else "problem", disable=not sys.stderr.isatty(), smoothing=0.05
        )
        self._files = files
        self._folder = folder
        self._unfinished: dict[int, tuple[BatchRun, str]] = {}  # Each unfinished task has its run and its fingerprint.
        self._reported_errors: set[str] = set()

    def tasks(self, reading: ReadOptions, initial: Callable[[Problem], Any] | None) -> Iterator[Task]:
        """Yield a task for each run that has no current result. Only the first says how its problem was read."""
        is_first = True
        for index, item in enumerate(read_inputs(self._files)):
            problem = SharedProblem(partial(_load, item, reading, describes=is_first))
            fingerprints = self._folder.fingerprints(item, self._seeds)
            for run, fingerprint in zip(self._runs_of(index, item), fingerprints, strict=True):
                if self._folder.reuse(run, fingerprint):
                    self._count("already solved")
                    continue
                self._unfinished[run.number] = (run, fingerprint)
                conflict = self._folder.conflict(run)
                if conflict:
                    # The result could not be saved, so the task fails as it loads, and no time is spent on it.
                    yield Task(run.number, partial(_load, replace(item, data=conflict), reading, describes=False))
                else:
                    yield Task(run.number, problem, initial, seed=run.seed)
                    is_first = False

    def record(self, number: int, outcome: TaskOutcome) -> None:
        """Save the outcome of a task, and report it at once if it is an error."""
        run, fingerprint = self._unfinished[number]
        status = self._folder.record(run, fingerprint, outcome)
        del self._unfinished[number]
        self._count(status)
        if isinstance(outcome, Exception):
            self._report(run, outcome)

    def finish(self) -> list[InstanceRow]:
        """Write the tables, and return the rows of the instances. Runs that have no outcome count as not solved."""
        unsolved = [run for run, _ in self._unfinished.values()]
        reached = self.statuses.total() + len(unsolved)
        if reached < self.bar.total:
            items = enumerate(read_inputs(self._files, load=False))
            unsolved += islice(chain.from_iterable(starmap(self._runs_of, items)), reached, None)
        for run in unsolved:
            self._folder.record_unsolved(run)
            self.statuses["not solved"] += 1
        return self._folder.write_tables()

    def _runs_of(self, index: int, item: BatchInput) -> list[BatchRun]:
        """Return the runs of the input at this index. They do not hold its data, which saves memory."""
        item = replace(item, data=b"")
        return [BatchRun(number, item, seed) for number, seed in enumerate(self._seeds, index * len(self._seeds))]

    def _report(self, run: BatchRun, error: Exception) -> None:
        """Print an error. A fault in an input is the same for all seeds, and is printed only once."""
        place = run.item.label
        if run.seed is not None and not isinstance(error, InputError):
            place += f", seed {run.seed}"
        message = str(error) if str(error).startswith(place) else f"{place}: {error}"
        if message not in self._reported_errors:
            self._reported_errors.add(message)
            say(f"error: {message}")

    def _count(self, status: str) -> None:
        self.statuses[status] += 1
        self.bar.update()


def run(arguments: Namespace) -> int:
    """Make the runs that have no current result in the output folder. An `.npz` file is solved as a stack."""
    if any(path.suffix.lower() == stack_files.ENDING for path in arguments.inputs):
        return stack.run(arguments)
    if arguments.total_time is not None:
        raise InputError("--total-time is for a stack in an .npz file; --time-limit holds for each problem")
    if arguments.seeds and arguments.seed is not None:
        raise InputError("give either --seed or --seeds, not both")
    options = options_of(arguments)
    reading = reading_of(arguments)
    files = list_files(arguments.inputs, arguments.output, [*reading.paths(), arguments.initial], arguments.best_known)
    best_known = arguments.best_known and _read_best_known(arguments.best_known, files, reading)
    gpus = [] if arguments.scheduler else choose_gpus(options, arguments.devices)
    settings = _encode_settings(options, arguments)
    folder = BatchFolder(arguments.output, settings, arguments.force, bool(arguments.seeds), best_known)
    initial = arguments.initial and partial(read_initial, arguments.initial, encoding=arguments.encoding)
    progress = BatchProgress(files, arguments.seeds, folder)

    with _connect(arguments.scheduler) as client, interrupts.caught(signal.SIGINT, signal.SIGTERM), progress.bar:
        try:
            for number, outcome in outcomes(progress.tasks(reading, initial), options, gpus, client):
                progress.record(number, outcome)
        finally:
            instance_rows = progress.finish()
        was_interrupted = interrupts.requested()

    if folder.backups:
        say(f"{folder.backups:,} of the results replaced others, which are kept in {arguments.output / BACKUP_FOLDER}")
    counts = ", ".join(f"{count:,} {status}" for status, count in progress.statuses.items())
    tables = f"{folder.summary} and {folder.instances}" if instance_rows else folder.summary
    print(f"{counts or 'no inputs'}; see {printable(tables)}")
    print_instances(instance_rows)
    if was_interrupted:
        return INTERRUPTED
    return FAILED if progress.statuses["error"] else SUCCESS


def _read_best_known(path: Path, files: list[Path], reading: ReadOptions) -> BestKnown:
    """Return the best-known costs of the inputs. Say on stderr where they come from, and which inputs have none."""
    try:
        best_known = read_best_known(path, read_inputs(files, load=False), reading)
    except InputError as error:
        if "--assume" in str(error) or "--encoding" in str(error):
            remark = "that flag applies to the problems too, so to keep stored results, change the table instead"
            raise InputError(f"{error}; {remark}") from None
        raise
    say(f"read {path}: best-known costs from {best_known.source}")
    if missing := best_known.missing:
        labels = ", ".join(missing[:MAX_SHOWN_INPUTS])
        if len(missing) > MAX_SHOWN_INPUTS:
            labels += f" and {len(missing) - MAX_SHOWN_INPUTS:,} more"
        say(f"{path} has no cost for {labels}; those gaps stay blank")
    return best_known


def _encode_settings(options: Options, arguments: Namespace) -> bytes:
    """Return everything that a result depends on apart from its input. A file is represented by its contents.

    The fingerprints of stored results are hashes of these bytes, so a change here makes every batch start again.
    """
    values = {**asdict(options), **reading_keywords(arguments), "initial": arguments.initial}
    if options.preset != "default":
        values |= asdict(options.colony_parameters())
    for spec in specs_in(OptionGroup.PAPER) + specs_in(OptionGroup.COLONY):
        if spec.default is True:  # A switch counts only if the user has turned it off.
            values[spec.name] = None if getattr(options, spec.name) else False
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
