"""A crew is a block of warps that does one job together: all take the same branches, and they share the long loops.

The bodies here are the CPU's, where a crew is one warp. `cuda_warp` gives those for CREW warps.
"""

from .integers import least, routine, word
from .views import View
from .warp import lane, lanes, minimum, sync

CREW = 8


@routine
def member() -> int:
    """This warp's number in its crew."""
    return word(0)


@routine
def members() -> int:
    return word(1)


@routine
def meet() -> None:
    """`sync`, for the whole crew."""
    sync()


@routine
def crew_minimum(board: View, value: int) -> int:
    """The least of all the crew's lanes' words. The crew meets, and writes on a board of CREW words."""
    value = minimum(value)
    if members() > 1:
        if lane() == 0:
            board[member()] = value
        meet()
        value = minimum(board[lane() & (CREW - 1)])
    meet()
    return value


@routine
def share(start: int, stop: int) -> tuple[int, int]:
    """This warp's part of `range(start, stop)`, which may be empty."""
    size = (stop - start + members() - 1) // members()
    first = least(start + member() * size, stop)
    return first, least(first + size, stop)


@routine
def crew_lanes(start: int, stop: int) -> range:
    """`lanes`, over the whole crew."""
    first, last = share(start, stop)
    return lanes(first, last)
