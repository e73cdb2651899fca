"""Talking to a GPU. CuPy owns its memory, and `numba.cuda` compiles and launches the kernels."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import cupy
import numba
from numba import cuda
from numba.cuda.cudadrv.driver import driver

from .._jit.compiler import cached_here, compile_in_background, use_own_files
from ..arrays import Array
from ..kernels.cuda_launch import Kernel
from .blocks import ANTS_PER_BLOCK
from .devices import RESIDENT_WARPS, Device, DeviceFailure, first_line

MAX_REGISTERS = 65536 // (32 * RESIDENT_WARPS)
SIGNATURE = "void(int64, int64)"
_kernels: dict[tuple[Kernel, tuple[int, int]], Any] = {}
_opening = threading.Lock()  # `cuda.gpus` is not safe for threads on its first use
_configuring = threading.Lock()


@contextmanager
def entered(number: int) -> Iterator[None]:
    """A device and its default stream. The caller's are as they were afterwards.

    CuPy follows the driver's context; its own `Device` would open GPU 0 on exit.
    """
    with _opened(number):
        callers = cupy.cuda.get_current_stream()
        try:
            with cupy.cuda.Stream.null:
                yield
        finally:
            if cupy.cuda.get_current_stream() is not callers:  # leaving `with` forgets one that was chosen by `use`
                callers.use()


def _opened(number: int) -> Any:
    """Open a device for Numba.

    On a device's first use, Numba overwrites the thread's context and then pops it. The caller's is put back.
    """
    with _opening:
        gpu = cuda.gpus[number]
        if gpu.primary_context is None:
            callers = driver.cuCtxGetCurrent()
            gpu.get_primary_context()
            if int(driver.cuCtxGetCurrent()) != int(callers):
                driver.cuCtxPushCurrent(callers)
    return gpu


@contextmanager
def working_on(device: Device) -> Iterator[None]:
    """`entered`, where any error of the device or its libraries comes out as a DeviceFailure."""
    try:
        with entered(device.number):
            yield
    except Exception as error:
        raise DeviceFailure(f"GPU {device.number} failed: {first_line(error)}") from error


def count() -> int:
    return int(cupy.cuda.runtime.getDeviceCount())


def describe(number: int) -> Device:
    with entered(number):
        found = cupy.cuda.runtime.getDeviceProperties(number)
        free, total = cupy.cuda.runtime.memGetInfo()
    return Device(
        number, found["name"].decode(), (found["major"], found["minor"]), found["multiProcessorCount"], free, total
    )


def dispatcher_of(function: Kernel, cache: bool) -> Any:
    return cuda.jit(cache=cache, max_registers=MAX_REGISTERS)(function)


def kernel_of(function: Kernel, device: Device) -> Any:
    """The compiled kernel, which holds machine code for this device's compute capability only."""

    def load() -> Any:
        with entered(device.number):
            with cached_here(numba.config, cuda.config):
                kernel = dispatcher_of(function, cache=True)
            use_own_files(kernel)
            kernel.compile(SIGNATURE).bind()
            kernel.disable_compile()
        return kernel

    if (function, device.capability) not in _kernels:
        _kernels[function, device.capability] = compile_in_background(load)
    return _kernels[function, device.capability]


def configured(function: Kernel, device: Device, warps: int, instances: int, scratch_words: int = 0) -> Any:
    """A kernel that is ready to launch, with so many warps for each instance."""
    grid, threads = (-(-warps // ANTS_PER_BLOCK), instances), (32, ANTS_PER_BLOCK)
    kernel = kernel_of(function, device)
    with _small_grids_allowed():
        return kernel[grid, threads, 0, 4 * ANTS_PER_BLOCK * scratch_words]


@contextmanager
def _small_grids_allowed() -> Iterator[None]:
    """Switch off Numba's warning about small grids. A filter would depend on its text and on the caller's filters."""
    with _configuring:
        before = cuda.config.CUDA_LOW_OCCUPANCY_WARNINGS
        cuda.config.CUDA_LOW_OCCUPANCY_WARNINGS = False
        try:
            yield
        finally:
            cuda.config.CUDA_LOW_OCCUPANCY_WARNINGS = before


class OwnMemory:
    """A pool apart from CuPy's default one, so that all of it can go back to the driver and the caller's stays."""

    def __init__(self) -> None:
        self._pool = cupy.cuda.MemoryPool() if hasattr(cupy.cuda, "MemoryPool") else None  # a stand-in may have none

    def zeros(self, words: int) -> Any:
        with cupy.cuda.using_allocator(self._pool.malloc) if self._pool else nullcontext():
            return cupy.zeros(words, "i4")

    def give_back(self) -> None:
        if self._pool:
            self._pool.free_all_blocks()


def address_of(array: Any) -> int:
    return int(array.__cuda_array_interface__["data"][0])


def upload(target: Any, source: Array) -> None:
    """Copy to the device from ordinary memory.

    CuPy's `set` neither waits nor keeps its source alive, so this waits for it.

    `cupy.asarray` would stage the whole of it in pinned memory, and keep that.
    """
    target.set(source)
    cupy.cuda.Stream.null.synchronize()


def pinned_words(count: int) -> Array:
    """Host memory that a GPU can copy to and from while the host goes on."""
    return cuda.pinned_array(count, "i4")
