"""Access to a GPU that leaves the caller's CUDA state alone. CuPy owns the memory, and numba-cuda runs the kernels."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cupy
import numpy as np

from .._jit.compiler import compile_in_background
from .._jit.cuda_compiler import DEFAULT_STREAM, compile_kernel, configure_launch, device_context
from .._jit.cuda_import import cuda
from ..arrays import Array
from ..kernels.cuda_launch import Kernel
from .blocks import WARPS_PER_THREAD_BLOCK
from .devices import MAX_REGISTERS, Device, DeviceFailure, first_line

WARP_WIDTH = 32
_kernels: dict[tuple[Kernel, tuple[int, int]], Any] = {}  # The key is a function and a compute capability.


@contextmanager
def _entered(number: int) -> Iterator[None]:
    """Make a device and its default stream current, and restore the caller's afterwards.

    CuPy follows the driver's context, which Numba sets. CuPy's own `Device` would open GPU 0 on exit.
    """
    with device_context(number):
        callers_stream = cupy.cuda.get_current_stream()
        try:
            with cupy.cuda.Stream.null:
                yield
        finally:
            # Leaving `with` does not restore a stream that was chosen by `use`.
            if cupy.cuda.get_current_stream() is not callers_stream:
                callers_stream.use()


@contextmanager
def working_on(device: Device) -> Iterator[None]:
    """Make a device current, and turn any error of it or its libraries into a DeviceFailure."""
    try:
        with _entered(device.number):
            yield
    except Exception as error:
        raise DeviceFailure(f"GPU {device.number} failed: {first_line(error)}") from error


def device_count() -> int:
    """Return the number of GPUs that the driver finds."""
    return int(cupy.cuda.runtime.getDeviceCount())


def describe(number: int) -> Device:
    """Open a GPU, and return its description."""
    with _entered(number):
        properties = cupy.cuda.runtime.getDeviceProperties(number)
        free_bytes, total_bytes = cupy.cuda.runtime.memGetInfo()
    return Device(
        number=number,
        name=properties["name"].decode(),
        capability=(properties["major"], properties["minor"]),
        multiprocessors=properties["multiProcessorCount"],
        free_bytes=free_bytes,
        total_bytes=total_bytes,
    )


def kernel_of(function: Kernel, device: Device) -> Any:
    """Return a compiled kernel. It holds machine code only for this device's compute capability."""

    def compile_or_load() -> Any:
        with _entered(device.number):
            return compile_kernel(function, MAX_REGISTERS)

    key = function, device.capability
    if key not in _kernels:
        _kernels[key] = compile_in_background(compile_or_load)
    return _kernels[key]


def launcher(function: Kernel, device: Device, warps: int, problems: int, scratch_words: int) -> Any:
    """Return a function that launches a kernel with `warps` warps for each problem, and shared memory for each warp."""
    grid = (-(-warps // WARPS_PER_THREAD_BLOCK), problems)
    threads = (WARP_WIDTH, WARPS_PER_THREAD_BLOCK)
    return configure_launch(kernel_of(function, device), grid, threads, 4 * WARPS_PER_THREAD_BLOCK * scratch_words)


class PrivatePool:
    """A memory pool apart from CuPy's default one. All of it can go back to the driver, while the caller's stays."""

    def __init__(self) -> None:
        self._pool = cupy.cuda.MemoryPool()

    def zeros(self, words: int) -> Any:
        with cupy.cuda.using_allocator(self._pool.malloc):
            return cupy.zeros(words, "i4")

    def release(self) -> None:
        """Give the memory that no array uses back to the driver."""
        self._pool.free_all_blocks()


def address_of(array: Any) -> int:
    return int(array.data.ptr)


def queue_upload(target: Any, source: Array) -> None:
    """Queue a copy from a contiguous array on the host to one of the same size on the current device.

    CuPy's `set` and `get` are avoided, since they call `cudaSetDevice`. The runtime remembers that device for the
    thread after its context has been popped, and choosing GPU 0 again would open that GPU.
    """
    runtime = cupy.cuda.runtime
    direction = runtime.memcpyHostToDevice
    runtime.memcpyAsync(address_of(target), source.ctypes.data, target.nbytes, direction, DEFAULT_STREAM)


def queue_download(target: Array, source: Any) -> None:
    """Queue a copy from an array on the current device to a contiguous one of the same size on the host."""
    runtime = cupy.cuda.runtime
    direction = runtime.memcpyDeviceToHost
    runtime.memcpyAsync(target.ctypes.data, address_of(source), target.nbytes, direction, DEFAULT_STREAM)


def upload(target: Any, source: Array) -> None:
    """Copy from ordinary memory to the device, and wait for that, since a queued copy does not keep its source alive.

    `cupy.asarray` would stage the whole array in pinned memory, and keep that.
    """
    words = np.ascontiguousarray(source, target.dtype)
    queue_upload(target, words)
    cupy.cuda.Stream.null.synchronize()


def pinned_words(count: int) -> Array:
    """Allocate host memory that a GPU can copy to and from while the host goes on."""
    return cuda.pinned_array(count, "i4")


class DeviceArrays:
    """The `UserArrays` of a GPU. They come from CuPy's own pool, since they may outlive the back end."""

    def __init__(self, device: Device) -> None:
        self._device = device

    def empty(self, count: int) -> Any:
        with working_on(self._device):
            return cupy.empty(count, "f8")

    def address_of(self, array: Any) -> int:
        with working_on(self._device):
            cupy.cuda.runtime.deviceSynchronize()
        return address_of(array)

    def from_host(self, values: Array) -> Any:
        with working_on(self._device):
            array = cupy.empty(values.shape, values.dtype)
            upload(array, values)
        return array

    def to_host(self, array: Any) -> Array:
        values = np.empty(array.shape, array.dtype)
        with working_on(self._device):
            queue_download(values, array)
            cupy.cuda.Stream.null.synchronize()
        return values
