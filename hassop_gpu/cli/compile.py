"""`hassop compile`."""

from argparse import Namespace

from .._jit.compiler import cache_folder
from ..backends.choice import usable_gpu
from ..options import Options
from ..precompile import compile_for_cpu, compile_for_gpu
from .main import printable


def run(arguments: Namespace) -> int:
    options = Options.of(as_flags=True, backend=arguments.backend, device=arguments.device)
    gpu = usable_gpu(options, options.device)
    compile_for_cpu()
    if gpu:
        compile_for_gpu(gpu)
    targets = "this CPU" + (f" and for compute capability {gpu.capability[0]}.{gpu.capability[1]}" if gpu else "")
    print(f"the code for {targets} is in {printable(cache_folder())}")
    return 0
