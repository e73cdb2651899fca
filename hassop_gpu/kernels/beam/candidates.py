"""Finding the children below a rank threshold, both for the sample and for the next layer.

A group has one child for each ready node, from the member that gets there cheapest. Each state ranks its own
candidates, and queues those below the threshold in the warp's scratch memory. All lanes then take one each, drop those
to which another member has a cheaper way, and hand the rest over. A lane takes one state. If a warp has fewer states
than lanes, several lanes divide a state's window.

Where rules are dense, groups are large and most children are kept. A CPU thread then does better to let the leader act
for the whole group, and find each child's cheapest member at once. The children and the counted work are the same.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..._jit.integers import bit_length, count_bits, least, long, lowest_bit, most, routine, word, word_range
from ..._jit.views import View, longs, prefetch
from ..._jit.warp import ballot, chunks, is_cpu, lane, sync, width
from ..layout import Share
from .children import ChildRanking, arcs_from, base_rank, rank_above_base, ranking_of, scaled
from .filters import ArcFilters, filter_at, filters_of, level_for
from .layout import ALL_RANKS, FILTER_LEVELS, NODE_BITS, NODE_MASK, NONE, QUEUED_CHILDREN, BeamState
from .memory import (
    PREFETCH_DISTANCE,
    BeamLayer,
    BeamMemory,
    append,
    cost_of,
    depth_of,
    last_node,
    layer_at,
    part_of,
    prefetch_row,
    ready_bits,
    row_in,
    state_in,
)

MASK_BITS = 62  # A lane looks at this many longs of a window at once, as the bits of a long.
FEW_READY = 24  # If a group has up to this many ready nodes, comparing its members costs more than filters would save.
SCREENED_ON_CPU = 3  # Of this many candidates in one long, most are likely to reach the threshold.
SCREENED_ON_GPU = 8  # The other lanes wait while one screens, so it takes more to pay there.
MAY_HAVE_RIVAL = 1 << NODE_BITS  # This marks a queued child to which another member may have a cheaper way.
PARENT_SHIFT = NODE_BITS + 1


class ChildSearch(NamedTuple):
    """What a warp needs to find children in the current layer."""

    beam: BeamMemory
    attempt: View
    share: Share
    ranking: ChildRanking
    filters: ArcFilters
    layer: BeamLayer
    threshold: int
    queue: View  # Each long has a node in NODE_BITS, then MAY_HAVE_RIVAL, and then the parent's number.


class Parent(NamedTuple):
    """A state whose children are sought."""

    number: int
    cost: int
    arcs: View
    rank_limit: int  # This is the threshold, less the base rank.
    ready: View
    affordable: View  # This is its filter. If it has none, the ready nodes stand in.
    may_screen: bool  # This is set if its children that reach the threshold need no further look.
    next_member: int  # This is NONE unless the state acts for its whole group.
    rival_flag: int  # This is MAY_HAVE_RIVAL or 0.
    delegated: int  # If its leader acts for it, this is the number of its candidates, and otherwise 0.


class WindowScan(NamedTuple):
    """How far a lane has got with its longs of a window, which are `first_long` and each 2**lane_bits-th after it."""

    first_long: int
    lane_bits: int
    pending: int  # This has a bit for each of those that has candidates, and has not been begun.
    first_node: int  # This and the next are the long that has been begun, and what is left of it.
    bits: int
    candidates: int  # It counts those of all longs that have been begun.


@routine
def new_search(beam: BeamMemory, attempt: View, threshold: int, share: Share, scratch: View) -> ChildSearch:
    layer = layer_at(beam, depth_of(attempt))
    queue = longs(scratch, 0)
    return ChildSearch(beam, attempt, share, ranking_of(beam), filters_of(beam, attempt), layer, threshold, queue)


@routine
def queued_child(search: ChildSearch, position: int) -> tuple[View, int, int]:
    """Return the parent state, the last node and the cost of a child in the queue."""
    entry = search.queue[position]
    parent = state_in(search.layer.states, word(entry >> PARENT_SHIFT))
    node = word(entry) & NODE_MASK
    return parent, node, _cost_through(search, parent, node)


@routine
def find_children(
    search: ChildSearch, states: int, number_of: Callable[..., int], take: Callable[..., None], known_dropped: int
) -> tuple[int, int]:
    """Find the children of this warp's part of some states.

    Args:
        search: The layer and the threshold.
        states: The number of states that all warps divide.
        number_of: `number_of(search, k)` returns the number of the k-th of them in the layer.
        take: All lanes call `take(search, count)` whenever the queue has some children.
        known_dropped: The lowest cost of a dropped child is sought only below this.

    Returns:
        The candidates that this lane has ranked, and the lowest cost that it knows of a dropped child.
    """
    start, stop = part_of(search.share, states)
    window_length = search.layer.window_length
    lane_bits = _spare_lane_bits(stop - start)
    states_at_once = width() >> lane_bits
    longs_at_once = MASK_BITS << lane_bits
    prefetched = start
    queued = word(0)
    candidates = long(0)
    dropped = known_dropped
    for chunk in word_range(start, stop, states_at_once):
        while is_cpu() and prefetched < least(chunk + PREFETCH_DISTANCE, stop):
            ahead = number_of(search, prefetched)
            prefetch(state_in(search.layer.states, ahead), 0)
            prefetch_row(search.layer, ahead)
            prefetched += 1
        position = chunk + (lane() >> lane_bits)
        parent = _parent_at(search, number_of(search, least(position, stop - 1)), known_dropped)
        candidates += parent.delegated
        has_candidates = (position < stop) & (parent.delegated == 0)
        for first in word_range(0, window_length, longs_at_once):
            stop_long = least(first + longs_at_once, window_length) if has_candidates else word(0)
            scan = _begin_scan(parent, first, stop_long, lane_bits)
            # The last children are taken in this loop too, so that `take` is inlined only once.
            is_last = (chunk + states_at_once >= stop) & (first + longs_at_once >= window_length)
            is_full = True
            while is_full:
                scan, queued, dropped, is_full = _fill_queue(search, parent, scan, queued, dropped)
                if is_full | (is_last & (queued > 0)):
                    take(search, _keep_cheapest(search, queued))
                    sync()
                    queued = word(0)
            candidates += scan.candidates
    return candidates, dropped


@routine
def _spare_lane_bits(states: int) -> int:
    """Return k, where each of a warp's states can have 2**k lanes."""
    if is_cpu():
        return word(0)
    return most(bit_length(long(width() - 1)) - bit_length(long(most(states - 1, 0))), 0)


@routine
def _parent_at(search: ChildSearch, number: int, known_dropped: int) -> Parent:
    """Return a state of the layer. It gets no filter if it might have the cheapest of all dropped children."""
    layer = search.layer
    state = state_in(layer.states, number)
    row = row_in(layer, state[BeamState.LEADER])
    cost = cost_of(state)
    node = last_node(state)
    rank_limit = search.threshold - base_rank(row)
    ready = ready_bits(row)
    has_filter = (node < search.filters.nodes) & (cost >= known_dropped)
    next_member = word(NONE)
    rival_flag = word(0)
    delegated = word(0)
    if (state[BeamState.LEADER] != number) | (state[BeamState.NEXT] != NONE):
        ready_count = _count_nodes(ready, layer.window_length)
        is_unfiltered = (ready_count <= FEW_READY) | (search.threshold == ALL_RANKS)
        has_filter &= not is_unfiltered
        if not (is_cpu() and is_unfiltered):
            rival_flag = word(MAY_HAVE_RIVAL)
        elif state[BeamState.LEADER] == number:
            next_member = state[BeamState.NEXT]
        else:
            delegated = ready_count
    affordable = ready
    may_screen = (search.threshold != ALL_RANKS) & (next_member == NONE) & (cost >= known_dropped)
    if has_filter:
        level = level_for(search.filters, node, rank_limit - scaled(search.ranking, cost))
        if level < FILTER_LEVELS:
            affordable = filter_at(search.filters, node, level, layer.window_start)
    arcs = arcs_from(search.ranking, node)
    return Parent(number, cost, arcs, rank_limit, ready, affordable, may_screen, next_member, rival_flag, delegated)


@routine
def _screened(ranking: ChildRanking, parent: Parent, first_node: int, bits: int) -> int:
    """Return a long of candidates without those that reach the threshold. This is quicker than judging each."""
    kept = long(0)
    while bits != 0:
        node = first_node + word(lowest_bit(bits))
        rest = bits & (bits - 1)
        # The shift gives -1 if the difference is negative, which saves an unpredictable branch.
        is_below = (rank_above_base(ranking, node, parent.cost + parent.arcs[node]) - parent.rank_limit) >> 63
        kept |= (bits - rest) & is_below
        bits = rest
    return kept


@routine
def _count_nodes(bits: View, length: int) -> int:
    count = word(0)
    for index in word_range(0, length, 1):
        count += word(count_bits(bits[index]))
    return count


@routine
def _begin_scan(parent: Parent, start: int, stop: int, lane_bits: int) -> WindowScan:
    """Return this lane's scan of a range of the window's longs."""
    first_long = start + (lane() & ((1 << lane_bits) - 1))
    pending = long(0)
    bit = long(1)
    for index in word_range(first_long, stop, 1 << lane_bits):
        if parent.ready[index] & parent.affordable[index] != 0:
            pending |= bit
        bit += bit
    return WindowScan(first_long, lane_bits, pending, word(0), long(0), word(0))


@routine
def _fill_queue(
    search: ChildSearch, parent: Parent, scan: WindowScan, queued: int, dropped: int
) -> tuple[WindowScan, int, int, bool]:
    """Judge one candidate of each lane at a time, until all scans have ended or the queue is full.

    Return the scan, the queue's length and the lowest dropped cost as they are then, and whether a scan has to go on.
    """
    first_long, lane_bits, pending, first_node, bits, candidates = scan
    has_more = ballot((pending | bits) != 0) != 0
    while has_more & (queued <= QUEUED_CHILDREN - width()):
        if (bits == 0) & (pending != 0):
            index = first_long + (word(lowest_bit(pending)) << lane_bits)
            pending &= pending - 1
            first_node = 64 * (search.layer.window_start + index)
            bits = parent.ready[index] & parent.affordable[index]
            count = word(count_bits(bits))
            candidates += count
            if parent.may_screen & (count >= (SCREENED_ON_CPU if is_cpu() else SCREENED_ON_GPU)):
                bits = _screened(search.ranking, parent, first_node, bits)
        entry = long(0)
        is_kept = False
        if bits != 0:
            entry, is_kept, dropped = _judge(search, parent, first_node + word(lowest_bit(bits)), dropped)
            bits &= bits - 1
        queued = append(search.queue, queued, entry, is_kept)
        has_more = ballot((pending | bits) != 0) != 0
    return WindowScan(first_long, lane_bits, pending, first_node, bits, candidates), queued, dropped, has_more


@routine
def _judge(search: ChildSearch, parent: Parent, node: int, dropped: int) -> tuple[int, bool, int]:
    """Return a candidate's entry for the queue, whether it is kept, and the new lowest cost of a dropped child."""
    cost = parent.cost + parent.arcs[node]
    number = parent.number
    if parent.next_member != NONE:
        cost, number = _cheapest_member(search, number, node)
    is_kept = (rank_above_base(search.ranking, node, cost) < parent.rank_limit) & (cost < search.ranking.cutoff)
    # The first test is nearly always false, whereas `is_kept` is hard to predict.
    if cost < dropped and not is_kept and _is_cheapest(search, number, node):
        dropped = cost
    return (long(number) << PARENT_SHIFT) | parent.rival_flag | node, is_kept, dropped


@routine
def _keep_cheapest(search: ChildSearch, queued: int) -> int:
    """Keep only the queued children that come from the cheapest member of their group, and return their number."""
    kept = word(0)
    sync()
    for chunk in chunks(0, queued):
        entry = search.queue[least(chunk + lane(), queued - 1)]
        is_kept = chunk + lane() < queued
        if is_kept & (entry & MAY_HAVE_RIVAL != 0):
            is_kept = _is_cheapest(search, word(entry >> PARENT_SHIFT), word(entry) & NODE_MASK)
        sync()
        kept = append(search.queue, kept, entry, is_kept)
    sync()
    return kept


@routine
def _is_cheapest(search: ChildSearch, number: int, node: int) -> bool:
    """Return whether a state is the member of its group that reaches a node at the lowest cost."""
    state = state_in(search.layer.states, number)
    cost = _cost_through(search, state, node)
    member = state[BeamState.LEADER]
    is_beaten = False
    while (member != NONE) & (not is_beaten):
        rival = state_in(search.layer.states, member)
        member = rival[BeamState.NEXT]
        is_beaten = _beats(_cost_through(search, rival, node), last_node(rival), cost, last_node(state))
    return not is_beaten


@routine
def _beats(cost: int, last: int, other_cost: int, other_last: int) -> bool:
    """Return whether one way to a child is better than another. The lower last node wins a tie, wherever it lies."""
    return cost < other_cost + (last < other_last)


@routine
def _cheapest_member(search: ChildSearch, leader: int, node: int) -> tuple[int, int]:
    """Return the lowest cost at which a member of a group reaches a node, and that member."""
    state = state_in(search.layer.states, leader)
    best_cost = _cost_through(search, state, node)
    best_last_node = last_node(state)
    best_member = leader
    member = state[BeamState.NEXT]
    while member != NONE:
        state = state_in(search.layer.states, member)
        cost = _cost_through(search, state, node)
        if _beats(cost, last_node(state), best_cost, best_last_node):
            best_cost = cost
            best_last_node = last_node(state)
            best_member = member
        member = state[BeamState.NEXT]
    return best_cost, best_member


@routine
def _cost_through(search: ChildSearch, state: View, node: int) -> int:
    return cost_of(state) + arcs_from(search.ranking, last_node(state))[node]
