"""An order and its inverse, and the path-preserving 3-exchange on them.

The exchange (h, i, j), for places h < i < j, swaps left = h+1..i with right = i+1..j and reverses neither.
"""

from typing import NamedTuple

from ..._jit.integers import long, routine, word
from ..._jit.views import View, halves, move_items
from ..._jit.warp import chunks, lane, lanes, long_total, sync, width
from .layout import Instance, arc, half_words

NOWHERE = -1


class Order(NamedTuple):
    nodes: View  # the node at each place
    places: View  # the place of each node


class Move(NamedTuple):
    h: int  # NOWHERE if there is no move
    i: int
    j: int


@routine
def no_move() -> Move:
    return Move(word(NOWHERE), word(NOWHERE), word(NOWHERE))


@routine
def order_in(block: View, n: int) -> Order:
    """A view of the order at the start of a block. It takes `2 * half_words(n)` words."""
    return Order(halves(block, 0), halves(block, half_words(n)))


@routine
def copy(target: View, to: int, source: View, at: int, count: int) -> None:
    """Copy items between ranges that do not overlap."""
    if width() == 1:
        move_items(target, to, source, at, count)
    else:
        for k in lanes(0, count):
            target[to + k] = source[at + k]


@routine
def slide(items: View, to: int, at: int, count: int) -> None:
    """Copy items between ranges that may overlap."""
    if width() == 1:
        move_items(items, to, items, at, count)
    else:
        for done in chunks(0, count):
            k = done + lane() if to < at else count - 1 - done - lane()
            item = items[at + k] if done + lane() < count else word(0)
            sync()  # all read before any writes
            if done + lane() < count:
                items[to + k] = item


@routine
def is_wide(n: int, span: int) -> bool:
    """Whether a CPU's vector pass over all nodes beats visiting `span` of them one by one."""
    return width() == 1 and 8 * span > n


@routine
def locate(order: Order, start: int, stop: int) -> None:
    for place in lanes(start, stop):
        order.places[order.nodes[place]] = place


@routine
def exchange(order: Order, spare: View, n: int, move: Move) -> None:
    """`spare` holds the shorter segment meanwhile: n / 2 items."""
    h, i, j = move
    left, right = i - h, j - i
    if left <= right:
        short, count, short_to, at, to = h + 1, left, j + 1 - left, i + 1, h + 1
    else:
        short, count, short_to, at, to = i + 1, right, h + 1, h + 1, j + 1 - left
    copy(spare, word(0), order.nodes, short, count)
    sync()
    slide(order.nodes, to, at, j - h - count)
    copy(order.nodes, short_to, spare, word(0), count)
    sync()
    if is_wide(n, j - h):
        for node in lanes(0, n):
            place = order.places[node]
            in_left = ((place - h - 1) & 0xFFFF) < (left & 0xFFFF)  # the masks keep the vectors 16 bits wide
            in_right = ((place - i - 1) & 0xFFFF) < (right & 0xFFFF)
            order.places[node] = place + (right if in_left else 0) - (left if in_right else 0)
    else:
        locate(order, h + 1, j + 1)
    sync()


@routine
def cost_of(instance: Instance, nodes: View) -> int:
    cost = long(0)
    for place in lanes(1, instance.n):
        cost += arc(instance, nodes[place - 1], nodes[place])
    return long_total(cost)
