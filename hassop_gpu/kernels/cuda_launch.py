"""What the CUDA entry points of all families share.

One launch serves several problems. `blockIdx.y` selects a problem's block, and each warp along x is one of its ants.
Every kernel takes `table`, the address of a command for each block, and one more integer with a meaning of its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._jit.cuda_warp import cuda  # That module also gives the warp primitives their bodies for a GPU.
from .._jit.integers import routine, word
from .._jit.views import View, longs, view_at, view_of, words
from .layout import COMMAND_LONGS, Command, Field, Share

Kernel = Callable[[int, int], None]


class Launch(NamedTuple):
    """One of the launches that a round needs."""

    kernel: Kernel
    argument: int = 0
    has_scratch: bool = False  # Whether each warp gets SCRATCH_WORDS of shared memory.


@routine
def block_and_command(table: int) -> tuple[View, View]:
    """Return the block that this warp works on, and its command."""
    command = longs(view_at(table), 2 * COMMAND_LONGS * word(cuda.blockIdx.y))
    return view_at(command[Command.BLOCK]), command


@routine
def this_warp() -> Share:
    """Return this warp's number among those that the launch has for its block."""
    warps_each = word(cuda.blockDim.y)
    number = word(cuda.blockIdx.x) * warps_each + word(cuda.threadIdx.y)
    return Share(number, word(cuda.gridDim.x) * warps_each)


@routine
def scratch_of(block: View) -> View:
    """Return this warp's shared memory."""
    return words(view_of(cuda.shared.array(0, np.int32)), word(cuda.threadIdx.y) * block[Field.SCRATCH_WORDS])
