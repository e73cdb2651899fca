"""Separation of the precedence cuts of Balas, Fischetti and Pulleyblank (1995).

A cut has a set of nodes S. Some earlier nodes inside S must all precede some later nodes outside it. So between the
last of the former and the first of the latter, every order leaves S. It cannot do that through a predecessor of an
earlier node, nor through a successor of a later one:

              inside S                 outside S
    | earlier, other tails |  --->  | later, other heads |        at least one arc from a tail to a head
    |  the earlier nodes' predecessors and the later nodes' successors are neither  |

With the first node as the only earlier one, or the last as the only later one, this also excludes subtours. A cut is
stored as a row with one byte of flags for each node. Sets S that the LP's solution may violate come from maximum flows
along each precedence, and from greedy growth around each node.
"""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..model.rules import Rules

INSIDE = 1
EARLIER = 2
LATER = 4
TAIL = 8
HEAD = 16

VIOLATED_BELOW = 0.99  # A cut counts as violated if the values of the arcs that cross it add up to less.
EPSILON = 1e-7
MAX_GROWN_SET = 24
MAX_SETS_PER_NODE = 6
UNSEEN = -1


class PrecedenceClosure(NamedTuple):
    """The transitive closure of the precedences, with the first node before all others and the last after them."""

    before: Array  # The cell [a, b] says whether a comes before b.
    after: Array  # This is the transpose.
    direct: Array  # The rows are the pairs (a, b) of the transitive reduction.

    @classmethod
    def of(cls, reduction: Rules) -> "PrecedenceClosure":
        """Build it from the precedences of a closed graph."""
        n = reduction.n
        before = reduction.closure().copy()
        before[0, 1:] = True
        before[:-1, -1] = True
        inner = np.arange(1, n - 1)
        sources = np.setdiff1d(inner, reduction.later)
        sinks = np.setdiff1d(inner, reduction.earlier)
        earlier = np.concatenate([reduction.earlier, np.zeros_like(sources), sinks])
        later = np.concatenate([reduction.later, sources, np.full_like(sinks, n - 1)])
        return cls(before, before.T.copy(), np.column_stack([earlier, later]).astype(np.int64))


class SupportGraph(NamedTuple):
    """The arcs with a positive value in the LP's solution, and scratch memory for searching them.

    Arc k has two half-arcs: 2k leads from its tail to its head, and 2k + 1 leads back.
    """

    values: Array  # This is indexed by arc.
    targets: Array  # This holds the node that each half-arc leads to.
    starts: Array  # The half-arcs out of node v are `half_arcs[starts[v] : starts[v + 1]]`.
    half_arcs: Array
    residuals: Array  # This holds the flow that each half-arc can still take.
    reached_by: Array  # This holds the half-arc by which a search has reached each node, or UNSEEN.
    queue: Array
    attachment: Array  # This holds the total value of the arcs between each node and a growing set.
    flags: Array  # These are two rows with a byte for each node.


def violated_cuts(precedence: PrecedenceClosure, tails: Array, heads: Array, values: Array) -> Array:
    """Return distinct cuts that the arcs with these values violate, with the most violated first."""
    n = len(precedence.before)
    support = _support_graph(n, tails, heads, values)
    cuts = np.empty((MAX_SETS_PER_NODE * n, n), np.uint8)
    pairs = np.empty((len(cuts), 2), np.int64)  # Each set separates an earlier node from a later one.
    count = _find_sets_by_growth(precedence, support, cuts, pairs)
    count = _find_sets_by_flow(precedence, support, cuts, pairs, count)
    crossings = np.empty(count)
    _turn_sets_into_cuts(precedence, support, cuts, pairs, crossings)
    violated = np.argsort(crossings.round(6), kind="stable")[: np.count_nonzero(crossings < VIOLATED_BELOW)]
    by_arcs = {(cuts[k] & (TAIL | HEAD)).tobytes(): k for k in violated}
    return cuts[list(by_arcs.values())]


def crosses(cuts: Array, tails: Array, heads: Array) -> Array:
    """Return whether each arc crosses each cut, by cut and arc."""
    return (cuts & TAIL > 0).take(tails, 1) & (cuts & HEAD > 0).take(heads, 1)


def _support_graph(n: int, tails: Array, heads: Array, values: Array) -> SupportGraph:
    origins = np.column_stack([tails, heads]).ravel()
    return SupportGraph(
        values=values,
        targets=np.column_stack([heads, tails]).ravel(),
        starts=np.append(0, np.cumsum(np.bincount(origins, minlength=n))),
        half_arcs=np.argsort(origins, kind="stable"),
        residuals=np.empty(len(origins)),
        reached_by=np.empty(n, np.int64),
        queue=np.empty(n, np.int64),
        attachment=np.empty(n),
        flags=np.empty((2, n), np.uint8),
    )


@compiled
def _find_sets_by_flow(
    precedence: PrecedenceClosure, support: SupportGraph, sets: Array, pairs: Array, count: int
) -> int:
    """Add sets behind the first `count`, and return their new number.

    One unit must be able to flow from the earlier node of each precedence to the later. Where less can, there are two
    minimum cuts: the nodes that the source reaches, and those that do not reach the sink.
    """
    for source, sink in precedence.direct:
        if count == len(sets) or _has_unit_flow(precedence, support, source, sink):
            continue
        for is_backward in range(min(2, len(sets) - count)):
            if is_backward:
                _search_residual_graph(precedence, support, source, sink, 1)
            for node in range(len(support.reached_by)):
                sets[count, node] = (support.reached_by[node] != UNSEEN) != is_backward
            pairs[count, 0] = source
            pairs[count, 1] = sink
            count += 1
    return count


@inlined
def _has_unit_flow(precedence: PrecedenceClosure, support: SupportGraph, source: int, sink: int) -> bool:
    """Augment along shortest paths until nearly a unit flows. If it cannot, `reached_by` holds the last search."""
    for arc in range(len(support.values)):
        support.residuals[2 * arc] = support.values[arc]
        support.residuals[2 * arc + 1] = 0.0
    flow = 0.0
    while flow < VIOLATED_BELOW:
        _search_residual_graph(precedence, support, source, sink, 0)
        if support.reached_by[sink] == UNSEEN:
            return False
        flow += _augment(support, source, sink)
    return True


@inlined
def _search_residual_graph(
    precedence: PrecedenceClosure, support: SupportGraph, source: int, sink: int, is_backward: int
) -> None:
    """Search breadth first from the source, or back from the sink, through the nodes that may lie between them."""
    reached_by = support.reached_by
    queue = support.queue
    for node in range(len(reached_by)):
        reached_by[node] = UNSEEN
    queue[0] = sink if is_backward else source
    reached_by[queue[0]] = 0
    front = 0
    back = 1
    while front < back and (is_backward or reached_by[sink] == UNSEEN):
        for k in range(support.starts[queue[front]], support.starts[queue[front] + 1]):
            half_arc = support.half_arcs[k]
            node = support.targets[half_arc]
            is_excluded = precedence.after[source, node] | precedence.before[sink, node]
            if reached_by[node] == UNSEEN and support.residuals[half_arc ^ is_backward] > EPSILON and not is_excluded:
                reached_by[node] = half_arc
                queue[back] = node
                back += 1
        front += 1


@inlined
def _augment(support: SupportGraph, source: int, sink: int) -> float:
    """Send as much flow as fits along the path that the last search found, and return the amount."""
    amount = 1.0
    node = sink
    while node != source:
        half_arc = support.reached_by[node]
        amount = min(amount, support.residuals[half_arc])
        node = support.targets[half_arc ^ 1]
    node = sink
    while node != source:
        half_arc = support.reached_by[node]
        support.residuals[half_arc] -= amount
        support.residuals[half_arc ^ 1] += amount
        node = support.targets[half_arc ^ 1]
    return amount


@compiled
def _find_sets_by_growth(precedence: PrecedenceClosure, support: SupportGraph, sets: Array, pairs: Array) -> int:
    """Fill in the first sets, and return their number.

    Flows miss the cuts that need several earlier or later nodes. So two sets are grown from each inner node: one that
    may lack a last exit, and one that may lack a first entry. For the latter, S is the complement.
    """
    n = len(support.queue)
    count = 0
    for seed in range(1, n - 1):
        for is_entry in range(2):
            size = _grow_set(precedence, support, seed, is_entry)
            if size == 0:
                continue
            for node in range(n):
                sets[count, node] = is_entry
            for member in support.queue[:size]:
                sets[count, member] = 1 - is_entry
            pairs[count, 0] = 0 if is_entry else seed
            pairs[count, 1] = seed if is_entry else n - 1
            count += 1
    return count


@inlined
def _grow_set(precedence: PrecedenceClosure, support: SupportGraph, seed: int, is_entry: int) -> int:
    """Grow a set in `support.queue`, always by the node that is most attached to it.

    Return the size at which it was most violated, or 0 if it never was.
    """
    n = len(support.queue)
    is_member = support.flags[0]
    is_excluded = support.flags[1]
    excludes = precedence.before if is_entry else precedence.after
    for node in range(n):
        is_member[node] = 0
        is_excluded[node] = 0
        support.attachment[node] = 0.0
    size = 0
    best_size = 0
    least_crossing = VIOLATED_BELOW
    newest = seed
    while newest != UNSEEN and size < MAX_GROWN_SET:
        support.queue[size] = newest
        is_member[newest] = 1
        size += 1
        for node in range(n):
            is_excluded[node] |= excludes[newest, node]
        for k in range(support.starts[newest], support.starts[newest + 1]):
            half_arc = support.half_arcs[k]
            support.attachment[support.targets[half_arc]] += support.values[half_arc >> 1]
        newest, crossing = _scan_boundary(support, size, is_entry)
        if crossing < least_crossing - EPSILON:
            best_size = size
            least_crossing = crossing
    return best_size


@inlined
def _scan_boundary(support: SupportGraph, size: int, is_entry: int) -> tuple[int, float]:
    """Return the inner node that is most attached to the growing set, and the value that crosses the set's cut.

    That value is the total of the arcs that could be the set's first entry, or its last exit.
    """
    is_member = support.flags[0]
    is_excluded = support.flags[1]
    best = UNSEEN
    best_attachment = 0.0
    crossing = 0.0
    for member in support.queue[:size]:
        for k in range(support.starts[member], support.starts[member + 1]):
            half_arc = support.half_arcs[k]
            node = support.targets[half_arc]
            if not is_member[node]:
                is_crossing = ((half_arc & 1) == is_entry) & ((is_excluded[member] | is_excluded[node]) == 0)
                crossing += support.values[half_arc >> 1] * is_crossing  # A branch would often be mispredicted.
                if support.attachment[node] > best_attachment + EPSILON and 0 < node < len(is_member) - 1:
                    best = node
                    best_attachment = support.attachment[node]
    return best, crossing


@compiled
def _turn_sets_into_cuts(
    precedence: PrecedenceClosure, support: SupportGraph, sets: Array, pairs: Array, crossings: Array
) -> None:
    """Replace each set by the more violated of its two cuts, and note the value that crosses it."""
    for k in range(len(crossings)):
        crossings[k] = np.inf
        stronger = 0
        for later_first in range(2):
            flags = support.flags[later_first]
            _choose_ends(precedence, sets[k], pairs[k, 1 - later_first], later_first, flags)
            crossing = _crossing_value(support, flags)
            if crossing < crossings[k] - EPSILON:
                crossings[k] = crossing
                stronger = later_first
        for node in range(sets.shape[1]):
            sets[k, node] = support.flags[stronger, node]


@inlined
def _crossing_value(support: SupportGraph, cut: Array) -> float:
    total = 0.0
    for arc in range(len(support.values)):
        tail = support.targets[2 * arc + 1]
        head = support.targets[2 * arc]
        is_crossing = (cut[tail] & TAIL != 0) & (cut[head] & HEAD != 0)
        total += support.values[arc] * is_crossing  # A branch would often be mispredicted.
    return total


@inlined
def _choose_ends(precedence: PrecedenceClosure, is_inside: Array, anchor: int, later_first: int, cut: Array) -> None:
    """Write the flags of a cut for a set.

    The earlier nodes are all those inside that precede the `anchor`, and the later nodes are all those outside that
    follow each of them. With `later_first` it is the mirror image: the later nodes are chosen first.
    """
    n = len(is_inside)
    onward = precedence.after if later_first else precedence.before
    backward = precedence.before if later_first else precedence.after
    first_role = LATER if later_first else EARLIER
    second_role = EARLIER if later_first else LATER
    for node in range(n):
        flags = INSIDE | TAIL if is_inside[node] else HEAD
        if is_inside[node] == later_first:
            flags |= second_role
        elif backward[anchor, node]:
            flags |= first_role
        cut[node] = flags
    for member in range(n):
        if cut[member] & first_role:
            _clear_flags(cut, second_role, onward[member], False)
            _clear_flags(cut, TAIL | HEAD, backward[member], True)
    for member in range(n):
        if cut[member] & second_role:
            _clear_flags(cut, TAIL | HEAD, onward[member], True)


@inlined
def _clear_flags(cut: Array, flags: int, marks: Array, wanted: bool) -> None:
    """Clear some flags of each node whose mark is the `wanted` one."""
    for node in range(len(cut)):
        cut[node] &= ~(flags if marks[node] == wanted else 0)
