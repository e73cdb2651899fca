"""Making a path-preserving 3-exchange on an ant's order. The whole warp calls each routine here.

For positions h < i < j, it swaps the left segment h+1..i with the right segment i+1..j, and reverses neither.
"""

from typing import NamedTuple

from ..._jit.integers import least, most, routine, word
from ..._jit.views import View, longs, move_items
from ..._jit.warp import chunks, is_cpu, lane, lanes, sync
from .layout import NOWHERE, AntVariable, PaperAnt

VECTOR_SPEED_UP = 8  # A CPU's vector pass visits about this many nodes in the time of one scattered write.


class ThreeExchange(NamedTuple):
    """A move and what it saves. Its gain is 0 if there is no move."""

    gain: int
    h: int
    i: int
    j: int


@routine
def no_exchange() -> ThreeExchange:
    return ThreeExchange(word(0), word(NOWHERE), word(NOWHERE), word(NOWHERE))


@routine
def apply_exchange(ant: PaperAnt, n: int, move: ThreeExchange) -> None:
    """Make a move, and update the ant's cost and window.

    The shorter segment waits in the spare array while the longer one slides over.
    """
    start = move.h + 1
    middle = move.i + 1
    stop = move.j + 1
    left_length = middle - start
    right_length = stop - middle
    if left_length <= right_length:
        short_length = left_length
        short_from = start
        short_to = stop - left_length
        long_from = middle
        long_to = start
    else:
        short_length = right_length
        short_from = middle
        short_to = start
        long_from = start
        long_to = stop - left_length
    copy(ant.spare, word(0), ant.nodes, short_from, short_length)
    sync()
    _slide(ant.nodes, long_to, long_from, stop - start - short_length)
    copy(ant.nodes, short_to, ant.spare, word(0), short_length)
    sync()
    if lane() == 0:
        variables = ant.variables
        longs(variables, AntVariable.COST)[0] -= move.gain
        variables[AntVariable.WINDOW_START] = least(variables[AntVariable.WINDOW_START], move.h)
        variables[AntVariable.WINDOW_STOP] = most(variables[AntVariable.WINDOW_STOP], stop)
    if is_cpu() and VECTOR_SPEED_UP * (stop - start) > n:
        _shift_all_positions(ant, n, start, left_length, right_length)
    else:
        update_positions(ant, start, stop)
    sync()


@routine
def update_positions(ant: PaperAnt, start: int, stop: int) -> None:
    """Record the positions of the nodes in a range of the order."""
    for position in lanes(start, stop):
        ant.positions[ant.nodes[position]] = position


@routine
def _shift_all_positions(ant: PaperAnt, n: int, start: int, left_length: int, right_length: int) -> None:
    """Update the positions after a move, in one pass over all nodes that has no branch and that a CPU vectorises."""
    for node in lanes(0, n):
        position = ant.positions[node]
        # The masks turn each range test into one comparison, and keep the vectors as narrow as the items.
        is_in_left = ((position - start) & ant.item_mask) < (left_length & ant.item_mask)
        is_in_right = ((position - start - left_length) & ant.item_mask) < (right_length & ant.item_mask)
        ant.positions[node] = position + (right_length if is_in_left else 0) - (left_length if is_in_right else 0)


@routine
def copy(target: View, target_start: int, source: View, source_start: int, count: int) -> None:
    """Copy items between ranges that do not overlap."""
    if is_cpu():
        move_items(target, target_start, source, source_start, count)
    else:
        for k in lanes(0, count):
            target[target_start + k] = source[source_start + k]


@routine
def _slide(items: View, target_start: int, source_start: int, count: int) -> None:
    """Copy items between ranges that may overlap."""
    if is_cpu():
        move_items(items, target_start, items, source_start, count)
    else:
        for done in chunks(0, count):
            is_active = done + lane() < count
            k = done + lane() if target_start < source_start else count - 1 - done - lane()
            item = items[source_start + k] if is_active else word(0)
            sync()  # All lanes must read before any writes.
            if is_active:
                items[target_start + k] = item
