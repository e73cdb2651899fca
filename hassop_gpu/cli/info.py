"""`hassop info`."""

import platform
from argparse import Namespace
from importlib import metadata

from .. import __version__
from .._jit.compiler import cache_folder
from ..backends.choice import describe, device_count
from ..backends.devices import CudaUnavailable
from ..options import Options
from ..throughput import processor

PACKAGES = ("numpy", "numba", "numba-cuda", "cupy-cuda12x", "cupy-cuda13x", "cupy", "distributed")


def run(arguments: Namespace) -> int:
    print(f"hassop {__version__}, Python {platform.python_version()}, {platform.system()} {platform.machine()}")
    for package in PACKAGES:
        try:
            print(package, metadata.version(package))
        except metadata.PackageNotFoundError:
            continue
    print(f"compiled code: {cache_folder()}")
    print(f"CPU: {processor()}, {Options().thread_count()} threads")
    try:
        count = device_count()
    except CudaUnavailable as error:
        print(f"CUDA is unusable: {error}")
        return 0
    for number in range(count):
        try:
            gpu = describe(number)
        except CudaUnavailable as error:
            print(error)
        else:
            print(
                f"GPU {number}: {gpu.name}, compute capability {gpu.capability[0]}.{gpu.capability[1]}, "
                f"{gpu.multiprocessors} multiprocessors, {gpu.free_bytes >> 20:,} of {gpu.total_bytes >> 20:,} MiB free"
            )
    return 0
