"""Applying an ant's change to an order that may have moved on since the ant left it. It is a crew's work."""

from ..crew import crew_minimum, meet, share
from ..integers import least, routine, word
from ..layout import Instance
from ..orders import Order, copy, copy_span, locate
from ..views import View, halves
from ..warp import lanes, minimum
from .feasibility import keeps_rules
from .memory import Note

NO_CUT = 0x7FFF


@routine
def still_fits(order: Order, note: View) -> bool:
    """Whether every arc that a change removes is in the order. One lane's work."""
    arcs, k, end = halves(note, Note.ARCS), word(0), 3 * note[Note.CHANGED]
    while k < end and order.places[arcs[k]] + 1 == order.places[arcs[k + 1]]:
        k += 3
    return k == end


@routine
def next_cut(order: Order, note: View, place: int) -> tuple[int, int]:
    """The first place from `place` on whose arc the change cuts, and the new arc's head; NO_CUT if there is none."""
    arcs, found = halves(note, Note.ARCS), word(NO_CUT << 16)
    for k in lanes(0, note[Note.CHANGED]):
        cut = order.places[arcs[3 * k]]
        found = least(found, (cut << 16 | arcs[3 * k + 2]) if cut >= place else found)
    found = minimum(found)
    return found >> 16, found & 0xFFFF


@routine
def copy_together(target: View, to: int, source: View, at: int, count: int) -> None:
    first, last = share(word(0), count)
    copy(target, to + first, source, at + first, last - first)


@routine
def match(target: Order, source: Order, n: int, start: int, stop: int) -> None:
    """`copy_span`, by the crew."""
    first, last = share(start, stop)
    copy_span(target, source, n, first, last)
    meet()


@routine
def splice(instance: Instance, order: Order, draft: Order, note: View, board: View) -> tuple[int, int]:
    """Make `draft`, a copy of `order`, the order with the change's new arcs. Returns the range of places that differ.

    It is empty, and `draft` is as it was, if the arcs make a loop or break a rule.
    """
    cut, head = next_cut(order, note, word(0))
    start = stop = longest_start = longest_stop = cut + 1
    segments = word(1)
    while True:
        at = order.places[head]
        cut, head = next_cut(order, note, at)
        if cut == NO_CUT:
            break
        copy_together(draft.nodes, stop, order.nodes, at, cut + 1 - at)
        if cut + 1 - at > longest_stop - longest_start:
            longest_start, longest_stop = stop, stop + cut + 1 - at
        stop += cut + 1 - at
        segments += 1
    meet()
    if segments < note[Note.CHANGED]:
        copy_together(draft.nodes, start, order.nodes, start, stop - start)
        meet()
        return start, start
    first, last = share(start, stop)
    locate(draft, first, last)
    meet()
    # A broken rule joins two segments, so one segment need not be looked at.
    first, last = share(start, longest_start)
    kept = keeps_rules(instance, draft, first, last)
    first, last = share(longest_stop, stop)
    if crew_minimum(board, word(kept and keeps_rules(instance, draft, first, last))) != 0:
        return start, stop
    match(draft, order, instance.n, start, stop)
    return start, start
