"""Testing rules against an order's places. Only direct rules are looked at: the others follow from them."""

from ..integers import routine, word
from ..layout import Instance
from ..orders import Move, Order
from ..warp import ballot, chunks, lane


@routine
def has_link(instance: Instance, order: Order, links_of: int, start: int, stop: int) -> bool:
    """Whether a node's successors (at `node`) or predecessors (at `n + node`) include one in a range of places."""
    k, end = instance.link_start[links_of], instance.link_start[links_of + 1]
    while k < end:
        place = order.places[instance.links[k]]
        if (place >= start) & (place < stop):
            break
        k += 1
    return k < end


@routine
def is_feasible(instance: Instance, order: Order, move: Move) -> bool:
    """No node of the left segment may precede one of the right. The shorter is scanned, from its far end."""
    h, i, j = move
    if i - h <= j - i:
        first, step, count, side, start, stop = h + 1, word(1), i - h, word(0), i + 1, j + 1
    else:
        first, step, count, side, start, stop = j, word(-1), j - i, instance.n, h + 1, i + 1
    if instance.link_start[instance.n] == 0:
        return True
    for done in chunks(0, count):
        k = done + lane()
        if ballot(k < count and has_link(instance, order, side + order.nodes[first + step * k], start, stop)):
            return False
    return True


@routine
def keeps_rules(instance: Instance, order: Order, start: int, stop: int) -> bool:
    """Whether each node in a range of places is after its predecessors and before its successors."""
    n = instance.n
    for first in chunks(start, stop):
        place, broken = first + lane(), False
        if place < stop:
            node = order.nodes[place]
            broken = has_link(instance, order, node, word(0), place) or has_link(instance, order, n + node, place, n)
        if ballot(broken):
            return False
    return True
