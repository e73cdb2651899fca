"""Talking to a GPU. CuPy owns its memory, and `numba.cuda` compiles and launches the kernels."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cupy
import numba
from numba import cuda
from numba.cuda.cudadrv.driver import driver

from ...arrays import Array
from ...kernels.cuda_entry import Kernel
from ..runtime.compiler import cached_here, patiently, use_own_files
from .blocks import ANTS_PER_BLOCK
from .devices import RESIDENT_WARPS, Device, DeviceFailure, first_line

MAX_REGISTERS = 65536 // (32 * RESIDENT_WARPS)
_kernels: dict[tuple[Kernel, tuple[int, int]], Any] = {}


@contextmanager
def entered(number: int) -> Iterator[None]:
    """A device and its default stream. The caller's are as they were afterwards.

    CuPy follows the driver's context; its own `Device` would open GPU 0 on exit. On a device's first use, Numba
    overwrites the thread's context and then pops it, so that is done apart, and the caller's is put back.
    """
    gpu = cuda.gpus[number]
    if gpu.primary_context is None:
        callers = driver.cuCtxGetCurrent()
        gpu.get_primary_context()
        if int(driver.cuCtxGetCurrent()) != int(callers):
            driver.cuCtxPushCurrent(callers)
    with gpu, cupy.cuda.Stream.null:
        yield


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
        cupy.get_default_memory_pool().free_all_blocks()
        free, total = cupy.cuda.runtime.memGetInfo()
    return Device(
        number, found["name"].decode(), (found["major"], found["minor"]), found["multiProcessorCount"], free, total
    )


def dispatcher_of(function: Kernel, cache: bool) -> Any:
    return cuda.jit(cache=cache, max_registers=MAX_REGISTERS)(function)


def signature_of(function: Kernel) -> str:
    """All arguments are 64-bit integers."""
    return f"void({', '.join(['int64'] * function.__code__.co_argcount)})"


def kernel_of(function: Kernel, device: Device) -> Any:
    """One from the disk holds machine code for one compute capability only."""

    def load() -> Any:
        with entered(device.number):
            with cached_here(numba.config, cuda.config):
                kernel = dispatcher_of(function, cache=True)
            use_own_files(kernel)
            kernel.compile(signature_of(function)).bind()
            kernel.disable_compile()
        return kernel

    if (function, device.capability) not in _kernels:
        warnings.filterwarnings("ignore", "Grid size .* under-utilization")
        _kernels[function, device.capability] = patiently(load)
    return _kernels[function, device.capability]


def configured(function: Kernel, device: Device, warps: int, instances: int, scratch_words: int = 0) -> Any:
    """A kernel that is ready to launch, with so many warps for each instance."""
    grid, threads = (-(-warps // ANTS_PER_BLOCK), instances), (32, ANTS_PER_BLOCK)
    return kernel_of(function, device)[grid, threads, 0, 4 * ANTS_PER_BLOCK * scratch_words]


def address_of(array: Any) -> int:
    return int(array.__cuda_array_interface__["data"][0])


def upload(target: Any, source: Array) -> None:
    """From ordinary memory. CuPy's `set` neither waits nor keeps its source alive, so this waits for it.

    `cupy.asarray` would stage the whole of it in pinned memory, and keep that.
    """
    target.set(source)
    cupy.cuda.Stream.null.synchronize()


def pinned_words(count: int) -> Array:
    """Host memory that a GPU can copy to and from while the host goes on."""
    return cuda.pinned_array(count, "i4")
