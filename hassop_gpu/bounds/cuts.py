"""Precedence cuts (Balas, Fischetti and Pulleyblank), and how to find those that a fractional order violates.

A cut has a *side*, which is a set of nodes. Some *earlier* nodes on that side must all come before some *later* ones
off it. So between the last of the former and the first of the latter, every order leaves the side. It cannot do that
through a predecessor of an earlier node, nor through a successor of a later one:

          the side                    the rest
    | earlier, other tails |  --->  | later, other heads |        at least one arc from a tail to a head
    |  their predecessors, and the later ones' successors, are neither  |

With the first node as the only earlier one, or the last as the only later one, this also excludes subtours.
"""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..model.rules import Rules

SIDE, EARLIER, LATER, TAIL, HEAD = 1, 2, 4, 8, 16  # a cut is a row of these marks, with a byte for each node
VIOLATED = 0.99  # a cut is kept if less than this crosses it
TINY = 1e-7
LARGEST_GROWN = 24  # nodes
UNSEEN = -1


class Precedence(NamedTuple):
    """Closed, and with the first node before all others and the last behind them."""

    before: Array  # [a, b]: whether a comes before b
    after: Array  # the transpose
    direct: Array  # the pairs (a, b) that no others imply

    @classmethod
    def of(cls, links: Rules) -> "Precedence":
        """From those of a closed graph."""
        n, earlier, later = links.n, links.earlier, links.later
        before, inner = links.closure().copy(), np.arange(1, n - 1)
        before[0, 1:] = before[:-1, -1] = True
        firsts, lasts = np.setdiff1d(inner, later), np.setdiff1d(inner, earlier)
        pairs = (earlier, later), (0 * firsts, firsts), (lasts, 0 * lasts + n - 1)
        return cls(before, before.T.copy(), np.vstack([np.column_stack(each) for each in pairs]).astype(np.int64))


class Support(NamedTuple):
    """The arcs that a fractional order uses. The *link* 2k is arc k seen from its tail, and 2k + 1 from its head."""

    shares: Array  # of each arc
    far_ends: Array  # of each link
    starts: Array  # each node's links begin here
    links: Array
    room: Array  # scratch: the flow that each link can still take
    via: Array  # the link by which a search has reached each node
    queue: Array
    pull: Array  # the shares between each node and a growing set
    marks: Array  # two cuts


def violated_cuts(precedence: Precedence, tails: Array, heads: Array, shares: Array) -> Array:
    """Distinct cuts, with the most violated first."""
    n, near_ends = len(precedence.before), np.column_stack([tails, heads]).ravel()
    support = Support(
        shares, np.column_stack([heads, tails]).ravel(), np.append(0, np.cumsum(np.bincount(near_ends, minlength=n))),
        np.argsort(near_ends, kind="stable"), np.empty(len(near_ends)), np.empty(n, np.int64), np.empty(n, np.int64),
        np.empty(n), np.empty((2, n), np.uint8),
    )  # fmt: skip
    cuts, pairs = np.empty((6 * n, n), np.uint8), np.empty((6 * n, 2), np.int64)
    count = _sides_by_growth(precedence, support, cuts, pairs)
    count = _sides_by_flow(precedence, support, cuts, pairs, count)
    crossings = np.empty(count)
    _mark_cuts(precedence, support, cuts, pairs, crossings)
    ranked = np.argsort(crossings.round(6), kind="stable")[: np.count_nonzero(crossings < VIOLATED)]
    return cuts[list({(cuts[k] & (TAIL | HEAD)).tobytes(): k for k in ranked}.values())]


def crosses(cuts: Array, tails: Array, heads: Array) -> Array:
    """By cut and arc."""
    return (cuts & TAIL > 0).take(tails, 1) & (cuts & HEAD > 0).take(heads, 1)


@compiled
def _sides_by_flow(precedence: Precedence, support: Support, sides: Array, pairs: Array, count: int) -> int:
    """A unit must be able to flow from the one node of each rule to the other. Where less can, the nodes that it
    reaches are a side, and so are those that it cannot leave by. Returns the new count of sides.
    """
    room, via = support.room, support.via
    for source, sink in precedence.direct:
        for arc in range(len(support.shares)):
            room[2 * arc], room[2 * arc + 1] = support.shares[arc], 0.0
        flow, is_backward = 0.0, 0
        while flow < VIOLATED and is_backward < 2 and count < len(sides):
            _reach(precedence, support, source, sink, is_backward)
            if not is_backward and via[sink] != UNSEEN:
                flow += _push(support, source, sink)
                continue
            for node in range(len(via)):
                sides[count, node] = (via[node] != UNSEEN) != is_backward
            pairs[count, 0], pairs[count, 1] = source, sink
            count += 1
            is_backward += 1
    return count


@inlined
def _reach(precedence: Precedence, support: Support, source: int, sink: int, is_backward: int) -> None:
    """Search breadth first for room: from the source, or back from the sink."""
    via, queue = support.via, support.queue
    for node in range(len(via)):
        via[node] = UNSEEN
    queue[0] = sink if is_backward else source
    via[queue[0]] = 0
    taken, queued = 0, 1
    while taken < queued and (is_backward or via[sink] == UNSEEN):
        for k in range(support.starts[queue[taken]], support.starts[queue[taken] + 1]):
            link = support.links[k]
            node = support.far_ends[link]
            is_outside = precedence.after[source, node] | precedence.before[sink, node]
            if via[node] == UNSEEN and support.room[link ^ is_backward] > TINY and not is_outside:
                via[node], queue[queued] = link, node
                queued += 1
        taken += 1


@inlined
def _push(support: Support, source: int, sink: int) -> float:
    """Send what fits along the path that has been found. Returns how much that is."""
    amount, node = 1.0, sink
    while node != source:
        amount = min(amount, support.room[support.via[node]])
        node = support.far_ends[support.via[node] ^ 1]
    node = sink
    while node != source:
        support.room[support.via[node]] -= amount
        support.room[support.via[node] ^ 1] += amount
        node = support.far_ends[support.via[node] ^ 1]
    return amount


@compiled
def _sides_by_growth(precedence: Precedence, support: Support, sides: Array, pairs: Array) -> int:
    """Flows miss the cuts that need several earlier or later nodes. So a set is grown from each node, always by the
    one that is most tied to it. Its weakest last exit, and its weakest first entry, give a side each.
    """
    n, count, members, pull = len(support.via), 0, support.queue, support.pull
    is_member, is_excluded = support.marks[0], support.marks[1]
    for number in range(2, 2 * (n - 1)):
        seed, is_entry = number >> 1, number & 1
        excluding = precedence.before if is_entry else precedence.after
        for node in range(n):
            is_member[node] = is_excluded[node] = 0
            pull[node] = 0.0
        size = best_size = 0
        newest, least = seed, VIOLATED
        while newest != UNSEEN and size < LARGEST_GROWN:
            members[size], is_member[newest] = newest, 1
            size += 1
            for node in range(n):
                is_excluded[node] |= excluding[newest, node]
            for k in range(support.starts[newest], support.starts[newest + 1]):
                pull[support.far_ends[support.links[k]]] += support.shares[support.links[k] >> 1]
            newest, crossing = _survey(support, size, is_entry)
            if crossing < least - TINY:
                best_size, least = size, crossing
        if best_size:
            for node in range(n):
                sides[count, node] = is_entry
            for k in range(best_size):
                sides[count, members[k]] = 1 - is_entry
            pairs[count, 0], pairs[count, 1] = (0, seed) if is_entry else (seed, n - 1)
            count += 1
    return count


@inlined
def _survey(support: Support, size: int, is_entry: int) -> tuple[int, float]:
    """The inner node that is most tied to the growing set, and the shares that may be its first entry or last exit."""
    is_member, is_excluded = support.marks[0], support.marks[1]
    best, most, crossing = UNSEEN, 0.0, 0.0
    for member in support.queue[:size]:
        for k in range(support.starts[member], support.starts[member + 1]):
            link = support.links[k]
            node = support.far_ends[link]
            if not is_member[node]:
                is_crossing = (link & 1 == is_entry) & (is_excluded[member] | is_excluded[node] == 0)
                crossing += support.shares[link >> 1] * is_crossing
                if support.pull[node] > most + TINY and 0 < node < len(is_member) - 1:
                    best, most = node, support.pull[node]
    return best, crossing


@compiled
def _mark_cuts(precedence: Precedence, support: Support, sides: Array, pairs: Array, crossings: Array) -> None:
    """Turn each side into the stronger of its two cuts, and note how much crosses that."""
    for k in range(len(crossings)):
        crossings[k] = np.inf
        for favours_later in range(2):
            marks = support.marks[favours_later]
            _mark(precedence, sides[k], pairs[k, 1 - favours_later], favours_later, marks)
            crossing = 0.0
            for arc in range(len(support.shares)):
                tail, head = support.far_ends[2 * arc + 1], support.far_ends[2 * arc]
                crossing += support.shares[arc] * ((marks[tail] & TAIL != 0) & (marks[head] & HEAD != 0))
            if crossing < crossings[k] - TINY:
                crossings[k], stronger = crossing, marks
        for node in range(len(stronger)):
            sides[k, node] = stronger[node]


@inlined
def _mark(precedence: Precedence, side: Array, anchor: int, favours_later: int, marks: Array) -> None:
    """The earlier nodes are all on the side that precede the `anchor`, and the later ones all others that follow each
    of those. If it `favours_later`, it is the other way round.
    """
    n = len(side)
    onward = precedence.after if favours_later else precedence.before
    backward = precedence.before if favours_later else precedence.after
    first, second = (LATER, EARLIER) if favours_later else (EARLIER, LATER)
    for node in range(n):
        is_own = side[node] != favours_later
        marks[node] = (SIDE | TAIL if side[node] else HEAD) | (first * backward[anchor, node] if is_own else second)
    for member in range(n):
        if marks[member] & first:
            for node in range(n):
                marks[node] &= ~(second * (not onward[member, node]) | (TAIL | HEAD) * backward[member, node])
    for member in range(n):
        if marks[member] & second:
            for node in range(n):
                marks[node] &= ~((TAIL | HEAD) * onward[member, node])
