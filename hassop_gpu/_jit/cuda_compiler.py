"""Compile, cache and configure CUDA kernels with numba-cuda, and open devices for it."""

import threading
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from cuda.core import LaunchConfig, Stream, launch

from .compiler import cache_in_our_folder, use_checked_files
from .cuda_import import cuda

SIGNATURE = "void(int64, int64)"  # Every kernel takes the address of a table of commands, and one integer.
DEFAULT_STREAM = 0
_opening = threading.Lock()  # `cuda.gpus` is not safe for threads on its first use.


def device_context(number: int) -> Any:
    """Return a context manager that makes a device current for this thread.

    On a device's first use, Numba overwrites the thread's context and then pops it. The caller's is put back here.
    """
    driver = cuda.cudadrv.driver.driver
    with _opening:
        gpu = cuda.gpus[number]
        if gpu.primary_context is None:
            callers_context = driver.cuCtxGetCurrent()
            gpu.get_primary_context()
            if int(driver.cuCtxGetCurrent()) != int(callers_context):
                driver.cuCtxPushCurrent(callers_context)
    return gpu


def dispatcher_of(function: Callable[..., None], max_registers: int, cache: bool) -> Any:
    """Return Numba's dispatcher for a kernel. It has compiled nothing yet."""
    return cuda.jit(cache=cache, max_registers=max_registers)(function)


def compile_kernel(function: Callable[..., None], max_registers: int) -> Any:
    """Compile a kernel for the current device, or load it from the disk cache."""
    with cache_in_our_folder(numba.config, cuda.config):
        kernel = dispatcher_of(function, max_registers, cache=True)
    use_checked_files(kernel)
    kernel.compile(SIGNATURE).bind()
    kernel.disable_compile()
    return kernel


def configure_launch(
    kernel: Any, grid: tuple[int, int], threads: tuple[int, int], shared_bytes: int
) -> Callable[[int, int], None]:
    """Return a function that launches a compiled kernel on the current device's default stream.

    It calls cuda.core, as Numba does in the end. Numba's dispatch would take several times as long as that call, and
    would warn about small grids.
    """
    (compiled,) = kernel.overloads.values()
    function = compiled.library.get_cufunc().kernel
    stream = Stream.from_handle(DEFAULT_STREAM)
    config = LaunchConfig(grid=grid, block=threads, shmem_size=shared_bytes)

    def launch_with(table: int, argument: int) -> None:
        launch(stream, config, function, np.int64(table), np.int64(argument))

    return launch_with
