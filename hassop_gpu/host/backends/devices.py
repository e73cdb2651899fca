"""Finding out which GPUs work, and why not. Without an NVIDIA driver this imports no CUDA library."""

import ctypes
import importlib.util
import sys
from dataclasses import dataclass

from ...errors import SolveError

RESIDENT_WARPS = 16  # for each multiprocessor
OLDEST = (7, 5)


class CudaUnavailable(SolveError):
    """The message says why, and what mends it."""


class DeviceFailure(SolveError):
    """A GPU that worked has stopped working."""


@dataclass(frozen=True)
class Device:
    number: int
    name: str
    capability: tuple[int, int]
    multiprocessors: int
    free_bytes: int
    total_bytes: int

    @property
    def resident_ants(self) -> int:
        return RESIDENT_WARPS * self.multiprocessors

    @property
    def is_software(self) -> bool:
        return any(word in self.name.lower() for word in ("softgpu", "software", "simulat", "emulat"))


def _driver_version() -> int:
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        raise CudaUnavailable(
            "no NVIDIA driver was found. On a machine with an NVIDIA GPU, install the driver (`nvidia-smi` must work), "
            "then run `pip install '.[cu13]'` in the project's folder"
        ) from None
    version = ctypes.c_int()
    driver.cuDriverGetVersion(ctypes.byref(version))
    return version.value


def device_count() -> int:
    """At least 1; otherwise this raises CudaUnavailable."""
    mend = f"run `pip install '.[{'cu13' if _driver_version() >= 13000 else 'cu12'}]'` in the project's folder"
    if missing := [name for name in ("numba_cuda", "cupy") if importlib.util.find_spec(name) is None]:
        raise CudaUnavailable(f"{' and '.join(missing)} must be installed: {mend}")
    try:
        import cupy

        from . import cuda  # noqa: F401
    except Exception as error:
        raise CudaUnavailable(f"the CUDA libraries do not load ({_first_line(error)}): {mend}") from error
    advice = "check `nvidia-smi` and CUDA_VISIBLE_DEVICES"
    try:
        count = int(cupy.cuda.runtime.getDeviceCount())
    except Exception as error:
        raise CudaUnavailable(f"the driver finds no GPU ({_first_line(error)}): {advice}") from error
    if count == 0:
        raise CudaUnavailable(f"the driver finds no GPU: {advice}")
    return count


def describe(number: int) -> Device:
    """A usable device, with the memory that is free now; otherwise this raises CudaUnavailable."""
    count = device_count()
    if number >= count:
        raise CudaUnavailable(f"there is no GPU {number}: this machine has {count}, numbered from 0")
    import cupy

    try:
        with cupy.cuda.Device(number) as device:
            found = cupy.cuda.runtime.getDeviceProperties(number)
            cupy.get_default_memory_pool().free_all_blocks()
            free, total = device.mem_info
    except Exception as error:
        raise CudaUnavailable(f"GPU {number} does not answer ({_first_line(error)}): check `nvidia-smi`") from error
    name, capability = found["name"].decode(), (found["major"], found["minor"])
    if capability < OLDEST:
        raise CudaUnavailable(f"GPU {number} ({name}) is older than compute capability 7.5: use the CPU back end")
    return Device(number, name, capability, found["multiProcessorCount"], free, total)


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]
