"""Finds out which GPUs work. Without an NVIDIA driver, it imports no CUDA library."""

import ctypes
import importlib.util
import logging
import sys

from ..options import Options
from ..runtime import clock
from .devices import LOWEST_CAPABILITY, CudaUnavailable, Device, first_line
from .rounds import Backend

log = logging.getLogger("hassop_gpu")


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


def _is_installed(distribution: str) -> bool:
    from importlib import metadata

    return any(metadata.distributions(name=distribution))


def device_count() -> int:
    """Return the number of GPUs, or raise CudaUnavailable if there is none that the libraries can use."""
    extra = "cu13" if _driver_version() >= 13000 else "cu12"
    remedy = f"run `pip install '.[{extra}]'` in the project's folder"
    if extra == "cu12" and _is_installed("cupy-cuda13x"):
        raise CudaUnavailable(f"the driver is too old for CUDA 13's libraries: uninstall cupy-cuda13x, and {remedy}")
    if missing := [name for name in ("numba_cuda", "cupy") if importlib.util.find_spec(name) is None]:
        raise CudaUnavailable(f"{' and '.join(missing)} must be installed: {remedy}")
    try:
        from . import cuda_device
    except Exception as error:
        raise CudaUnavailable(f"the CUDA libraries do not load ({first_line(error)}): {remedy}") from error
    advice = "check `nvidia-smi` and CUDA_VISIBLE_DEVICES"
    try:
        count = cuda_device.device_count()
    except Exception as error:
        if "insufficient" in str(error).lower():
            raise CudaUnavailable(f"the driver is too old for the CUDA libraries: update it, or {remedy}") from error
        raise CudaUnavailable(f"the driver finds no GPU ({first_line(error)}): {advice}") from error
    if count == 0:
        raise CudaUnavailable(f"the driver finds no GPU: {advice}")
    return count


def describe(number: int) -> Device:
    """Return a usable device with the memory that is free now, or raise CudaUnavailable."""
    with clock.paused.running():  # The first call starts CUDA.
        if number >= (count := device_count()):
            raise CudaUnavailable(f"there is no GPU {number}: this machine has {count}, numbered from 0")
        from . import cuda_device

        try:
            found = cuda_device.describe(number)
        except Exception as error:
            raise CudaUnavailable(f"GPU {number} does not answer ({first_line(error)}): check `nvidia-smi`") from error
    if found.capability < LOWEST_CAPABILITY:
        raise CudaUnavailable(f"GPU {number} ({found.name}) is older than compute capability 7.5: use the CPU back end")
    return found


def usable_gpu(options: Options, number: int) -> Device | None:
    """Return the GPU with this number, or None if the options demand the CPU, or allow it and no GPU works."""
    if options.backend == "cpu":
        return None
    try:
        return describe(number)
    except CudaUnavailable as error:
        if options.backend == "cuda":
            raise CudaUnavailable(f"CUDA cannot be used: {error}") from None
        log.debug("using the CPU: %s", error)
        return None


def cuda_backend(device: Device) -> Backend:
    from .cuda import CudaBackend

    return CudaBackend(device)
