"""The subcommands `info` and `compile`, which inspect and prepare the installation."""

import platform
from argparse import Namespace
from contextlib import suppress
from importlib import metadata

from .. import __version__, machine
from .._jit.compiler import cache_folder
from ..backends.choice import describe, device_count, usable_gpu
from ..backends.devices import CudaUnavailable, Device
from ..options import Options
from ..precompile import compile_for_cpu, compile_for_gpu
from .main import SUCCESS, printable

PACKAGES = ("numpy", "numba", "numba-cuda", "cupy-cuda12x", "cupy-cuda13x", "cupy", "distributed")
MIB = 1 << 20


def run_info(arguments: Namespace) -> int:
    """Print the versions, the folder of compiled code, the CPU, and each GPU or the reason why it is unusable."""
    print(f"hassop {__version__}, Python {platform.python_version()}, {platform.system()} {platform.machine()}")
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            print(package, metadata.version(package))
    print(f"compiled code: {cache_folder()}")
    print(f"CPU: {machine.processor_name()}, {machine.processors()} threads")
    try:
        count = device_count()
    except CudaUnavailable as error:
        print(f"CUDA is unusable: {error}")
        return SUCCESS
    for number in range(count):
        print(_describe_gpu(number))
    return SUCCESS


def run_compile(arguments: Namespace) -> int:
    """Fill the cache of compiled code for this CPU, and for the GPU if one is usable."""
    options = Options.of(as_flags=True, backend=arguments.backend, device=arguments.device)
    gpu = usable_gpu(options, options.device)
    compile_for_cpu()
    targets = "this CPU"
    if gpu:
        compile_for_gpu(gpu)
        targets += f" and for {_capability(gpu)}"
    print(f"the code for {targets} is in {printable(cache_folder())}")
    return SUCCESS


def _describe_gpu(number: int) -> str:
    try:
        gpu = describe(number)
    except CudaUnavailable as error:
        return str(error)
    memory = f"{gpu.free_bytes // MIB:,} of {gpu.total_bytes // MIB:,} MiB free"
    return f"GPU {number}: {gpu.name}, {_capability(gpu)}, {gpu.multiprocessors} multiprocessors, {memory}"


def _capability(gpu: Device) -> str:
    major, minor = gpu.capability
    return f"compute capability {major}.{minor}"
