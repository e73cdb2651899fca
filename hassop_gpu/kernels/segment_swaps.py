"""The segment swap, from which the time window search and the lateness search make all their moves.

It exchanges two segments of an order, which may have a third between them, and may reverse one of the two:

    | left | middle | right |    becomes    | right | middle | left |

With an empty middle it is the 3-exchange, which also relocates a segment. With only a left segment it is a reversal.
A *cut* is the gap between two jobs, and is named by the position after it.
"""

from enum import IntEnum
from typing import NamedTuple

from .._jit.integers import least, most, routine, word
from .._jit.warp import shuffle


class Reversal(IntEnum):
    """The segment that a swap reverses."""

    NONE = 0
    LEFT = 1
    RIGHT = 2


class SegmentSwap(NamedTuple):
    """The positions at which the three segments begin, the position after the last, and a `Reversal`."""

    left: int
    middle: int
    right: int
    stop: int
    reversal: int


@routine
def no_swap() -> SegmentSwap:
    """Return the swap that changes nothing. It is the only one whose `stop` is 0."""
    return SegmentSwap(word(0), word(0), word(0), word(0), word(Reversal.NONE))


@routine
def three_exchange(first_cut: int, second_cut: int, third_cut: int) -> SegmentSwap:
    """Return the swap of the two adjacent segments between three ascending cuts."""
    return SegmentSwap(first_cut, second_cut, second_cut, third_cut, word(Reversal.NONE))


@routine
def job_swap(one: int, other: int) -> SegmentSwap:
    """Return the swap of the jobs at two positions."""
    left = least(one, other)
    right = most(one, other)
    return SegmentSwap(left, left + 1, right, right + 1, word(Reversal.NONE))


@routine
def relocation(start: int, stop: int, target: int, reverses: bool) -> SegmentSwap:
    """Return the swap that moves the segment from `start` up to `stop` to the cut `target`, unless it is there."""
    if target > stop:
        return SegmentSwap(start, stop, stop, target, word(Reversal.LEFT) if reverses else word(Reversal.NONE))
    if target < start:
        return SegmentSwap(target, start, start, stop, word(Reversal.RIGHT) if reverses else word(Reversal.NONE))
    return no_swap()


@routine
def is_valid(swap: SegmentSwap, n: int) -> bool:
    """Return whether the swap's segments are in sequence, and leave the first and the last of `n` nodes alone."""
    return (swap.left > 0) & (swap.left < swap.middle) & (swap.middle <= swap.right) & (swap.stop < n)


@routine
def old_position(swap: SegmentSwap, position: int) -> int:
    """Return where the job that the swap brings to a position comes from."""
    if (position >= swap.stop) | (position < swap.left):
        return position
    offset = position - swap.left
    right_length = swap.stop - swap.right
    if offset < right_length:
        return swap.stop - 1 - offset if swap.reversal == Reversal.RIGHT else swap.right + offset
    if offset < swap.stop - swap.middle:
        return swap.middle + offset - right_length
    offset -= swap.stop - swap.middle
    return swap.middle - 1 - offset if swap.reversal == Reversal.LEFT else swap.left + offset


@routine
def shuffle_swap(swap: SegmentSwap, source: int) -> SegmentSwap:
    """Return the swap that lane `source` holds."""
    return SegmentSwap(
        shuffle(swap.left, source),
        shuffle(swap.middle, source),
        shuffle(swap.right, source),
        shuffle(swap.stop, source),
        shuffle(swap.reversal, source),
    )
