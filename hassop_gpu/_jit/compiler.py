"""Compile entry points for the CPU, and cache all compiled code on disk.

Numba's own cache misses an edit to a callee in another file, trusts a damaged file, and can be corrupted by two
processes at once. Here the cache's folder is named after all compiled source, and each compilation has its own file
with a checksum. Compiling does not count against a run's time limit, and Ctrl-C ends the wait for it.
"""

import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from inspect import unwrap
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

from ..notices import warn_about_installation
from ..runtime import clock, interrupts, pool
from ..runtime.garbage import garbage_collector_paused
from .cpu_pipeline import EntryPipeline
from .routines import F, inlined_type

log = logging.getLogger("hassop_gpu")
T = TypeVar("T")
_configuring = threading.Lock()
_task = threading.local()  # On a compiling thread, `timing` is an ExitStack that closes when the compilation ends.
CHECKSUM_BYTES = 32
NOTICE = "compiling what this kind of run needs: it is kept for later runs, and not counted in the time limit"


def compiled_sources() -> list[Path]:
    """Return the files from which compiled code may take constants and routines."""
    package = Path(__file__).parents[1]
    sources = []
    for path in sorted(package.glob("**/*.py")):
        is_kernel_source = path.relative_to(package).parts[0] in ("kernels", "_jit")
        if is_kernel_source or re.search(b"@compiled|@inlined", path.read_bytes()):
            sources.append(path)
    return sources


@cache
def cache_folder() -> Path:
    """Return the folder for compiled code, which is named after a hash of all its source.

    If that cannot be written, warn and return a temporary one.
    """
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    for source in compiled_sources():
        digest.update(source.read_bytes())
    home = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path())
    folder = home / "hassop_gpu" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        warn_about_installation(
            f"cannot keep compiled code in {folder} ({error.strerror}); set NUMBA_CACHE_DIR to a writable folder"
        )
        return Path(tempfile.mkdtemp(prefix="hassop_gpu-"))
    return folder


class _CheckedFiles:
    """A replacement for the index of Numba's cache. Each compilation is one file, which begins with its checksum."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(str(key).encode()).hexdigest()
        return cache_folder() / f"{self._name}-{digest[:16]}"

    def load(self, key: Any) -> Any:
        """Return what was saved under a key, or None. Numba compiles after a miss, so that starts the timing."""
        with suppress(OSError):
            content = self._path(key).read_bytes()
            data = content[CHECKSUM_BYTES:]
            if hashlib.sha256(data).digest() == content[:CHECKSUM_BYTES]:
                return pickle.loads(data)
        if not clock.compiling.seconds():
            log.info(NOTICE)
        _task.timing.enter_context(clock.compiling.running())
        _task.timing.enter_context(garbage_collector_paused())
        return None

    def save(self, key: Any, payload: Any) -> None:
        """Write the file under another name first, so that no other process reads half of it."""
        data = serialize.dumps(payload)
        path = self._path(key)
        unfinished = path.with_name(f"{path.name}.{os.getpid()}.part")
        with suppress(OSError):  # If the disk is full, the function is compiled again next time.
            unfinished.write_bytes(hashlib.sha256(data).digest() + data)
            os.replace(unfinished, path)


@contextmanager
def cache_in_our_folder(*configs: Any) -> Iterator[None]:
    """Point the cache objects that Numba makes within this context at `cache_folder`, since each creates a folder."""
    with _configuring:
        before = [config.CACHE_DIR for config in configs]
        for config in configs:
            config.CACHE_DIR = str(cache_folder())
        try:
            yield
        finally:
            for config, folder in zip(configs, before, strict=True):
                config.CACHE_DIR = folder


def use_checked_files(dispatcher: Any) -> None:
    """Make a dispatcher keep its compiled code in `_CheckedFiles`."""
    dispatcher._cache._cache_file = _CheckedFiles(dispatcher.py_func)


def compile_in_background(compile_or_load: Callable[[], T]) -> T:
    """Call a function that compiles or loads code, with the runs' clocks paused, and return its result.

    It runs on another thread, since LLVM does not stop for signals. An interrupt ends the wait and leaves it running.
    """

    def work() -> T:
        with ExitStack() as _task.timing:
            return compile_or_load()

    with clock.paused.running():
        outcome = pool.submit(work)
        while not wait([outcome], 0.05).done:
            if clock.compiling.is_running and interrupts.requested():
                raise KeyboardInterrupt
        return outcome.result()


class _QuickCache(caching.FunctionCache):
    """A cache that loads machine code without first importing Numba's whole compiler, which takes half a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return self._load_overload(signature, context)


class _Compiled:
    """A function that Python calls as machine code, and that other compiled code inlines."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._numba_type_ = inlined_type(function)  # Numba looks here for the type of an object.
        self.__doc__ = function.__doc__
        self.__wrapped__ = function

    @cached_property
    def _dispatcher(self) -> Any:
        with clock.paused.running(), cache_in_our_folder(numba.config):
            dispatcher = numba.njit(
                nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False, pipeline_class=EntryPipeline
            )(self._function)
            dispatcher._cache = _QuickCache(self._function)
        use_checked_files(dispatcher)
        compile_now = dispatcher.compile
        dispatcher.compile = lambda signature: compile_in_background(lambda: compile_now(signature))
        return dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)


def compiled(function: F) -> F:
    """Compile a function for the CPU on its first use, and cache it. It releases the GIL, and may not allocate.

    Use this instead of `numba.njit` for any function that calls a routine, since only `EntryPipeline` links those.
    """
    return cast(F, _Compiled(function))


def even_if_interrupted(function: Callable[..., None], *arguments: object) -> None:
    """Call a `compiled` function. If an interrupt comes while it is being compiled, call it as plain Python."""
    try:
        function(*arguments)
    except KeyboardInterrupt:  # The run will see the interrupt too.
        unwrap(function)(*arguments)
