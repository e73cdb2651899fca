"""How a kernel family declares its memory, once, for both the host and the kernels.

Each family's `layout.py` uses two things from here:

- A function `sizes_of` returns the `Sizes` of a block. The host estimates and allocates memory from them, and writes
  each array's offset into the block's header, where the kernels find it with `layout.array_in`.
- A `Struct` describes memory whose offsets are known at compile time: a record, an ant's private arrays or its scratch.
  It lists the members with their sizes. The kernels use the members as offsets, and `sizes_of` uses `END` as the size.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple


class Dimensions(NamedTuple):
    """The sizes of a problem on which its block's layout depends."""

    n: int  # The nodes, with the start and the end.
    modes: int  # The modes of all nodes together.
    links: int  # Each direct precedence rule counts twice, once at each of its nodes.
    changeovers: int = 0  # The cells of the table of changeovers, if points have families.


class Sizes(NamedTuple):
    """The memory that a block needs, in 32-bit words."""

    arrays: Mapping[int, int]  # The size of each array that all ants share, by its header field, in order.
    ant_words: int = 0  # Each ant's private memory.
    scratch_words: int = 0  # Each warp's shared memory on a GPU.
    thread_words: int = 0  # Each thread's scratch memory on the CPU.
    order_words: int | None = None  # What follows the summary if the best order is wanted. None is two for each node.
    has_far_ants: bool = False  # Whether the kernels find the ants' memory by 64-bit offsets, beyond 8 GiB.


def takes(size: int, align: int = 1) -> Any:
    """Declare a member of a `Struct` that takes `size` units, and begins at a multiple of `align`."""
    return size, align


def ends(align: int = 1) -> Any:
    """Declare the `END` of a `Struct`. Its value is the size of the whole, rounded up to a multiple of `align`."""
    return 0, align


class Struct(IntEnum):
    """An enumeration whose members are declared by their sizes, and whose values are their offsets, as in C.

    The unit is whatever the class says: a word, a long, or an array with an item for each node. Compiled code sees
    each member as a constant.

        class Sublist(Struct):
            LENGTH = takes(1)  # 0
            COST = takes(2, align=2)  # 2
            END = ends()  # 4
    """

    _stop: int

    def __new__(cls, size: int, align: int = 0) -> "Struct":
        if not align:
            raise TypeError(f"declare the members of {cls.__name__} with `takes` and `ends`")
        used = max((member._stop for member in cls.__members__.values()), default=0)
        offset = -(-used // align) * align
        member = int.__new__(cls, offset)
        member._value_ = offset
        member._stop = offset + size
        return member
