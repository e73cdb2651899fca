"""Worker processes, each of which runs the solver of one checkout.

This module must not import `hassop_gpu`: a worker imports it before it has put its own checkout on the path.
"""

import io
import multiprocessing
import os
import pkgutil
import shutil
import signal
import subprocess
import sys
import tarfile
import tempfile
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

from . import ROOT

T = TypeVar("T")
PACKAGE = "hassop_gpu"


class BenchmarkError(Exception):
    """A benchmark cannot go on. The runner prints the message and exits."""


class WorkerDied(BenchmarkError):
    """A worker's process ended without an answer."""


class WorkerTimeout(BenchmarkError):
    """A worker took longer than it was given."""


@dataclass(frozen=True)
class Checkout:
    """A folder that holds one version of the package, and the commit that this version comes from."""

    folder: Path
    commit: str


@contextmanager
def checked_out(source: str | Path = ROOT) -> Iterator[Checkout]:
    """Yield a temporary copy of the package from a folder or a commit, so that later edits do not reach a suite."""
    with tempfile.TemporaryDirectory(prefix="hassop-benchmarks-") as name:
        folder = Path(name)
        if Path(source, PACKAGE).is_dir():
            shutil.copytree(Path(source, PACKAGE), folder / PACKAGE)
            yield Checkout(folder, _commit_of_folder(Path(source)))
        else:
            yield Checkout(folder, _export(str(source), folder))


def _git(folder: Path, *words: str) -> bytes:
    return subprocess.run(["git", "-C", folder, *words], check=True, capture_output=True).stdout


def _commit_of_folder(folder: Path) -> str:
    try:
        commit = _git(folder, "rev-parse", "--short", "HEAD").decode().strip()
        changes = _git(folder, "status", "--porcelain", "--", PACKAGE)
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
    return f"{commit} with changes" if changes else commit


def _export(revision: str, folder: Path) -> str:
    """Write a commit's package into the folder, and return the commit's short hash."""
    try:
        commit = _git(ROOT, "rev-parse", "--short", "--verify", f"{revision}^{{commit}}").decode().strip()
        archive = _git(ROOT, "archive", commit, PACKAGE)
    except (OSError, subprocess.CalledProcessError):
        raise BenchmarkError(f"{revision} is neither a commit nor a folder that holds {PACKAGE}") from None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        for member in files:
            if member.isfile() and (content := files.extractfile(member)):
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(content.read())
    return commit


class Worker:
    """A process that calls functions for the runner, with one checkout's `hassop_gpu`. Use it in a `with` block.

    A `hook` is the name of a function, as in "package.module:function", followed by its arguments. The worker calls it
    before anything else, so it can change the solver, for example to switch a mechanism off.
    """

    def __init__(self, checkout: Checkout, hook: Sequence[str] = ()) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, other_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(other_end, checkout.folder, tuple(hook)))
        self._process.start()
        other_end.close()

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        self._pipe.close()
        if error_type is None:
            self._process.join(timeout=5)
        self._process.kill()
        self._process.join()

    def call(self, function: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
        """Return what the function returns in the worker. After a WorkerTimeout, the worker is of no further use."""
        try:
            self._pipe.send((function, arguments))
            if not self._pipe.poll(timeout):
                raise WorkerTimeout(f"a worker did not answer within {timeout:.0f} s")
            answer = self._pipe.recv()
        except (EOFError, OSError):
            raise WorkerDied("a worker process died") from None
        if isinstance(answer, BenchmarkError):
            raise answer
        return answer


def _serve(pipe: Connection, folder: Path, hook: tuple[str, ...]) -> None:
    """Answer calls until the runner closes the pipe."""
    # The solver would take Ctrl-C as a request for its best order. The runner ends its workers instead.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.path.insert(0, str(folder))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    if PACKAGE in sys.modules:
        raise BenchmarkError(f"{PACKAGE} was imported before the worker could choose its checkout")
    if hook:
        pkgutil.resolve_name(hook[0])(*hook[1:])
    with suppress(EOFError, BrokenPipeError):
        while True:
            function, arguments = pipe.recv()
            try:
                answer = function(*arguments)
            except Exception:
                answer = BenchmarkError(f"a worker failed:\n{traceback.format_exc()}")
            pipe.send(answer)
