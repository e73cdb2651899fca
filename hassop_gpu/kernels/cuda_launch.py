"""What all CUDA kernels share. A launch serves a batch: `blockIdx.y` is the block, and each of its warps is an ant.

Every kernel takes `table`, the address of a command for each block, and one more integer with a meaning of its own.
"""

from collections.abc import Callable
from typing import NamedTuple

from numba import cuda, int32

from .._jit import cuda_warp  # noqa: F401
from .._jit.integers import routine, word
from .._jit.views import View, longs, view_at, view_of, words
from .layout import COMMAND_LONGS, Command, Field, Share

Kernel = Callable[[int, int], None]


class Launch(NamedTuple):
    kernel: Kernel
    argument: int = 0
    has_scratch: bool = False  # whether each warp gets SCRATCH_WORDS of shared memory


@routine
def block_and_command(table: int) -> tuple[View, View]:
    command = longs(view_at(table), 2 * COMMAND_LONGS * word(cuda.blockIdx.y))
    return view_at(command[Command.BLOCK]), command


@routine
def this_warp() -> Share:
    size = word(cuda.blockDim.y)
    return Share(word(cuda.blockIdx.x) * size + word(cuda.threadIdx.y), word(cuda.gridDim.x) * size)


@routine
def scratch_of(block: View) -> View:
    """This warp's shared memory."""
    return words(view_of(cuda.shared.array(0, int32)), word(cuda.threadIdx.y) * block[Field.SCRATCH_WORDS])
