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
def sides(instance: Instance, move: Move) -> tuple[int, int, int, int, int]:
    """The shorter segment's first and last place, the offset of its links to the other, and the other's range."""
    h, i, j = move
    if i - h <= j - i:
        return h + 1, i, word(0), i + 1, j + 1
    return i + 1, j, instance.n, h + 1, i + 1


@routine
def fails_at_an_end(instance: Instance, order: Order, move: Move) -> bool:
    """One lane's work. Most infeasible exchanges do."""
    first, last, side, start, stop = sides(instance, move)
    return has_link(instance, order, side + order.nodes[first], start, stop) or has_link(
        instance, order, side + order.nodes[last], start, stop
    )


@routine
def is_feasible(instance: Instance, order: Order, move: Move) -> bool:
    """No node of the left segment may precede one of the right. The shorter is scanned, from both ends."""
    first, last, side, start, stop = sides(instance, move)
    if instance.link_start[instance.n] == 0:
        return True
    for done in chunks(0, last + 1 - first):
        k = done + lane()
        place = first + (k >> 1) if k & 1 == 0 else last - (k >> 1)
        if ballot(k <= last - first and has_link(instance, order, side + order.nodes[place], start, stop)):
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
