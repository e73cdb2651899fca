"""`hassop batch`."""

import json
import signal
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, replace
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..errors import InputError, SolveError
from ..formats import batch_inputs, reader, stack_files
from ..formats.batch_folder import Folder
from ..formats.batch_inputs import Input
from ..formats.order_files import read_initial
from ..formats.output import EARLIER
from ..formats.source import blaming, read_bytes
from ..host.batches.tasks import Task
from ..many import chosen_gpus, outcomes
from ..model.problem import Problem
from ..options import Options
from ..runtime import interrupts
from . import stack
from .main import FAILED, INTERRUPTED, printable, say
from .parser import options_of, reading_of

WHERE_IT_RUNS = ("backend", "threads", "device")  # changing these does not make a result stale


def run(arguments: Namespace) -> int:
    if any(path.suffix.lower() == stack_files.ENDING for path in arguments.inputs):
        return stack.run(arguments)
    if arguments.total_time is not None:
        raise InputError("--total-time is for a stack in an .npz file; --time-limit holds for each problem")
    options, reading = options_of(arguments), reading_of(arguments)
    files = batch_inputs.list_files(
        arguments.inputs, arguments.output, [*reader.Reading(**reading).paths(), arguments.initial]
    )
    gpus = [] if arguments.scheduler else chosen_gpus(options, arguments.devices)
    folder = Folder(arguments.output, _settings(options, reading, arguments.initial), arguments.force)
    initial = arguments.initial and partial(read_initial, arguments.initial, encoding=arguments.encoding)
    under_way: dict[int, tuple[Input, str]] = {}
    tally: Counter[str] = Counter()
    bar = tqdm(total=batch_inputs.count(files), unit="problem", disable=not sys.stderr.isatty(), smoothing=0.05)

    loads = count()

    def tasks() -> Iterator[Task]:
        for number, item in enumerate(batch_inputs.labelled(files)):
            fingerprint = folder.fingerprint(item)
            if folder.reuse(number, item, fingerprint):
                tally["already solved"] += 1
                bar.update()
            elif obstacle := folder.obstacle(item):
                under_way[number] = replace(item, data=b""), fingerprint
                yield Task(number, partial(_load, replace(item, data=obstacle), reading, False))
            else:
                under_way[number] = replace(item, data=b""), fingerprint
                yield Task(number, partial(_load, item, reading, next(loads) == 0), initial)

    with _cluster(arguments.scheduler) as client, interrupts.caught(signal.SIGINT, signal.SIGTERM), bar:
        try:
            for number, outcome in outcomes(tasks(), options, gpus, client):
                item, fingerprint = under_way[number]
                tally[folder.record(number, item, fingerprint, outcome)] += 1
                del under_way[number]
                if isinstance(outcome, Exception):
                    where = "" if str(outcome).startswith(item.label) else f"{item.label}: "
                    say(f"error: {where}{outcome}")
                bar.update()
        finally:
            drawn = tally.total() + len(under_way)
            rest = (
                enumerate(islice(batch_inputs.labelled(files, load=False), drawn, None), drawn)
                if drawn < bar.total
                else ()
            )
            for number, item in (*((number, entry[0]) for number, entry in under_way.items()), *rest):
                folder.leave_out(number, item)
                tally["not solved"] += 1
            folder.write_summary()
        interrupted = interrupts.requested()
    if folder.kept:
        say(f"{folder.kept:,} of the results replaced others, which are kept in {arguments.output / EARLIER}")
    print(", ".join(f"{count:,} {status}" for status, count in tally.items()) or "no inputs", end="")
    print(f"; see {printable(folder.summary)}")
    return INTERRUPTED if interrupted else FAILED if tally["error"] else 0


def _settings(options: Options, reading: dict[str, Any], initial: Path | None) -> bytes:
    values = {**asdict(options), **reading, "initial": initial}
    if options.preset == "paper":
        values |= options.paper_parameters()
    values["working_hours"] = reader.Reading(**reading).hours_table or reading["working_hours"]
    for key, value in values.items():
        if isinstance(value, Path) or (isinstance(value, list) and isinstance(value[0], Path)):
            values[key] = " ".join(map(_contents, value if isinstance(value, list) else [value]))
    return json.dumps(
        {key: value for key, value in sorted(values.items()) if value is not None and key not in WHERE_IT_RUNS}
    ).encode()


def _contents(path: Path) -> str:
    with blaming(path):
        return read_bytes(path).hex()


def _load(item: Input, reading: dict[str, Any], aloud: bool) -> Problem:
    if isinstance(item.data, InputError):
        raise InputError(f"{item.label}: {item.data}")
    problem, understood = reader.read_data(item.data, item.name, item.label, reader.Reading(**reading))
    for line in understood if aloud else ():
        say(line)
    return problem


def _cluster(address: str | None) -> AbstractContextManager[Any]:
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
