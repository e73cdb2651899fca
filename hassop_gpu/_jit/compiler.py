"""Compiling: a disk cache that is never stale or trusted blindly, and a wait that Ctrl-C can end."""

import gc
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from inspect import unwrap
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

from ..notices import warn_of_installation
from ..runtime import clock, interrupts
from .cpu_pipeline import EntryPipeline
from .routines import F, inlined_type

log = logging.getLogger("hassop_gpu")
T = TypeVar("T")
_configuring = threading.Lock()
NOTICE = "compiling what this kind of run needs: it is kept for later runs, and not counted in the time limit"


def compiled_sources() -> list[Path]:
    """Compiled code may take constants and routines only from these files."""
    package = Path(__file__).parents[1]
    return sorted(
        path
        for path in package.glob("**/*.py")
        if path.relative_to(package).parts[0] in ("kernels", "_jit")
        or re.search(b"@compiled|@inlined", path.read_bytes())
    )


@cache
def cache_folder() -> Path:
    """A folder named after all compiled source. Numba alone would miss an edit to a callee in another file."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.implementation.cache_tag}".encode())
    for source in compiled_sources():
        digest.update(source.read_bytes())
    home = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path())
    folder = home / "hassop_gpu" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        warn_of_installation(
            f"cannot keep compiled code in {folder} ({error.strerror}); set NUMBA_CACHE_DIR to a writable folder"
        )
        return Path(tempfile.mkdtemp(prefix="hassop_gpu-"))
    return folder


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects that last, and looking them over for garbage takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Files:
    """A store in place of Numba's index, which two processes can tangle: a file for each compilation, with its
    checksum.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def _path(self, key: Any) -> Path:
        return cache_folder() / f"{self._name}-{hashlib.sha256(str(key).encode()).hexdigest()[:16]}"

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            data = self._path(key).read_bytes()
            if hashlib.sha256(data[32:]).digest() == data[:32]:
                return pickle.loads(data[32:])
        if not clock.compiling.seconds():
            log.info(NOTICE)
        _task.timing.enter_context(clock.compiling.running())
        _task.timing.enter_context(_collector_paused())
        return None

    def save(self, key: Any, payload: Any) -> None:
        data, path = serialize.dumps(payload), self._path(key)
        part = path.with_name(f"{path.name}.{os.getpid()}.part")
        with suppress(OSError):  # on a full disk, it is compiled again next time
            part.write_bytes(hashlib.sha256(data).digest() + data)
            os.replace(part, path)


@contextmanager
def cached_here(*configs: Any) -> Iterator[None]:
    """Numba's cache objects make a folder. For those made inside this block, it is under `cache_folder`."""
    with _configuring:
        before = [config.CACHE_DIR for config in configs]
        for config in configs:
            config.CACHE_DIR = str(cache_folder())
        try:
            yield
        finally:
            for config, folder in zip(configs, before, strict=True):
                config.CACHE_DIR = folder


def use_own_files(dispatcher: Any) -> None:
    dispatcher._cache._cache_file = _Files(dispatcher.py_func)


_task = threading.local()


def compile_in_background(compile_or_load: Callable[[], T]) -> T:
    """Compile or load off the clock, and on another thread, since LLVM does not stop for signals.

    An interrupt leaves it running.
    """

    def work() -> T:
        with ExitStack() as _task.timing:
            return compile_or_load()

    with clock.paused.running():
        pool = ThreadPoolExecutor(1, "hassop-compiler")
        outcome = pool.submit(work)
        pool.shutdown(wait=False)
        while not wait([outcome], 0.05).done:
            if clock.compiling.is_running and interrupts.requested():
                raise KeyboardInterrupt
        return outcome.result()


class _QuickCache(caching.FunctionCache):
    """Loads machine code without first importing Numba's whole compiler, which takes half a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return self._load_overload(signature, context)


class _Compiled:
    """Python calls its machine code, and other compiled code inlines it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._numba_type_ = function, inlined_type(function)
        self.__doc__, self.__wrapped__ = function.__doc__, function

    @cached_property
    def _dispatcher(self) -> Any:
        with clock.paused.running(), cached_here(numba.config):
            dispatcher = numba.njit(
                nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False, pipeline_class=EntryPipeline
            )(self._function)
            dispatcher._cache = _QuickCache(self._function)
        use_own_files(dispatcher)
        compile_now = dispatcher.compile
        dispatcher.compile = lambda signature: compile_in_background(lambda: compile_now(signature))
        return dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)


def compiled(function: F) -> F:
    """Compile for the CPU on first use, cached, and release the GIL while it runs. It may not allocate."""
    return cast(F, _Compiled(function))


def even_if_interrupted(function: Callable[..., None], *arguments: object) -> None:
    """Call a `compiled` function; as plain Python, if an interrupt comes while it is being compiled."""
    try:
        function(*arguments)
    except KeyboardInterrupt:  # the run will see the interrupt too
        unwrap(function)(*arguments)
