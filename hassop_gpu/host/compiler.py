"""Compiling once: a disk cache that is never stale, and a clock that leaves compilation out."""

import hashlib
import logging
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

from ..kernels.routines import F

log = logging.getLogger("hassop_gpu")


@cache
def cache_folder() -> Path:
    """A folder named after all compiled source. Numba alone would miss an edit to a callee in another file."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted([*package.glob("kernels/**/*.py"), *package.glob("host/**/*.py")]):
        text = source.read_bytes()
        if "kernels" in source.relative_to(package).parts or b"@compiled" in text or b"@inlined" in text:
            digest.update(text)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "hassop_gpu" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        log.warning(
            "cannot keep compiled code in %s (%s); set NUMBA_CACHE_DIR to a writable folder", folder, error.strerror
        )
        return Path(tempfile.mkdtemp(prefix="hassop_gpu-"))
    return folder


@contextmanager
def cached_here(*configs: Any) -> Iterator[None]:
    """Functions that enable caching inside this block use `cache_folder`."""
    before = [config.CACHE_DIR for config in configs]
    for config in configs:
        config.CACHE_DIR = str(cache_folder())
    try:
        yield
    finally:
        for config, folder in zip(configs, before, strict=True):
            config.CACHE_DIR = folder


class _QuickCache(caching.FunctionCache):
    """Loads machine code without first importing Numba's whole compiler, which takes half a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def compiled(function: F) -> F:
    """Compile for the CPU on first use, cached, and release the GIL while it runs. It may not allocate."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)
    with cached_here(numba.config):
        dispatcher._cache = _QuickCache(function)
    return dispatcher


class _Stopwatch(event.Listener):
    """Adds up the time that this process spends compiling the package."""

    def __init__(self) -> None:
        self._lock, self._depth, self._since, self._spent = threading.Lock(), 0, 0.0, 0.0

    @property
    def running(self) -> bool:
        return self._depth > 0

    def seconds(self) -> float:
        with self._lock:
            return self._spent + (time.perf_counter() - self._since if self._depth else 0.0)

    def start(self) -> None:
        if not self._depth and not self._spent:
            log.info("compiling the solver: this happens once, and is not counted in the time limit")
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since = time.perf_counter()

    def stop(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._spent += time.perf_counter() - self._since

    def on_start(self, compilation: Any) -> None:
        if _is_ours(compilation):
            self.start()

    def on_end(self, compilation: Any) -> None:
        if _is_ours(compilation):
            self.stop()


def _is_ours(compilation: Any) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("hassop_gpu.")


compiling = _Stopwatch()
event.register("numba:compile", compiling)


class Clock:
    """Seconds since its creation, less those spent compiling."""

    def __init__(self) -> None:
        self._start, self._compiled = time.perf_counter(), compiling.seconds()

    def compile_seconds(self) -> float:
        return compiling.seconds() - self._compiled

    def seconds(self) -> float:
        return max(0.0, time.perf_counter() - self._start - self.compile_seconds())
