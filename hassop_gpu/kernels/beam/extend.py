"""Extending a layer: each child below the threshold becomes a state of the next layer. A lane takes one group.

Children first wait in the warp's scratch memory, each as its group's leader and its index in the list of ready nodes.
Many then get their slots by one atomic operation, and all lanes help to write them.
"""

from ..._jit.integers import count_bits, least, long, lowest_bit, most, routine, word, word_range
from ..._jit.views import View, atomic_add, atomic_min, long_part, longs, store_quad, words
from ..._jit.warp import ballot, chunks, lane, lanes, long_minimum, maximum, shuffle, sync, total, votes_below, width
from ..layout import Share, range_of
from .children import ChildRanking, StateGroup, cheapest_child, group_in, rank_above_base, ranking_of
from .layout import (
    ALL_RANKS,
    CHECKPOINT_NODES,
    NODE_BITS,
    NODE_MASK,
    NONE,
    QUEUED_CHILDREN,
    Attempt,
    BeamState,
    PassTotal,
    WorkspaceField,
)
from .memory import (
    BeamLayer,
    BeamMemory,
    cost_of,
    depth_of,
    last_node,
    layer_at,
    recent_nodes,
    setting,
    state_count,
    state_in,
    states_at,
    successor_links,
    totals_of,
)

MASK_BITS = 62  # A lane judges this many of its group's children at once, as the bits of a long.
MAX_CHILDREN = 1 << 30  # A count of children is clamped to this, so that it fits in a word.
INHERITED_NODES = (1 << (CHECKPOINT_NODES - 1) * NODE_BITS) - 1  # A child keeps these bits of its parent's last nodes.


@routine
def extend_layer(beam: BeamMemory, attempt: View, threshold: int, share: Share, scratch: View) -> None:
    """Write the children below the threshold of this warp's groups, and note the lowest cost of any other child."""
    depth = depth_of(attempt)
    ranking = ranking_of(beam)
    layer = layer_at(beam, depth)
    start, stop = range_of(share, state_count(beam, depth))
    queue = longs(scratch, 0)
    queued = word(0)
    work = long(0)
    # If all children are kept, a lowest cost of 0 spares the search for a lower one.
    known_dropped = attempt[Attempt.LOWEST_DROPPED] if threshold < ALL_RANKS else long(0)
    dropped = known_dropped
    for chunk in chunks(start, stop):
        group = group_in(ranking, layer, least(chunk + lane(), stop - 1))
        ready_count = group.ready_count if chunk + lane() < stop else word(0)
        most_ready = most(maximum(ready_count), 1)
        work += total(ready_count)
        for first in word_range(0, most_ready, MASK_BITS):
            count = least(ready_count - first, MASK_BITS)
            kept, dropped = _judge_children(ranking, group, first, count, threshold, dropped)
            # The last flush is in this loop too, so that `_write_children` is inlined only once.
            owes_last_flush = (chunk + width() >= stop) & (first + MASK_BITS >= most_ready)
            votes = ballot(kept != 0)
            while (votes != 0) | owes_last_flush:
                if kept:
                    queue[queued + votes_below(votes)] = (long(group.leader) << NODE_BITS) | (first + lowest_bit(kept))
                queued += count_bits(votes)
                kept &= kept - 1
                votes = ballot(kept != 0)
                if (queued > QUEUED_CHILDREN - width()) | (owes_last_flush & (votes == 0)):
                    _write_children(beam, attempt, ranking, layer, queue, queued)
                    queued = word(0)
                    owes_last_flush &= votes != 0
    dropped = long_minimum(dropped)
    if (lane() == 0) & (start < stop):
        atomic_add(totals_of(beam), PassTotal.WORK, work)
        if dropped < known_dropped:
            atomic_min(totals_of(beam), PassTotal.LOWEST_DROPPED, dropped)


@routine
def _judge_children(
    ranking: ChildRanking, group: StateGroup, first: int, count: int, threshold: int, dropped: int
) -> tuple[int, int]:
    """Judge `count` children from index `first` on. Return a mask of the kept ones, and the new lowest dropped cost.

    A child is kept if it would be from any member, so this need not find the cheapest member.
    """
    kept = long(0)
    lowest_member_cost = long(ALL_RANKS)
    rank_limit = threshold - group.base_rank
    member = group.leader if count > 0 else word(NONE)
    while member != NONE:
        state = state_in(group.states, member)
        member_cost = cost_of(state)
        arc_costs = long_part(ranking.costs, last_node(state) * ranking.stride)
        mask = long(0)
        for k in word_range(1, count + 1, 1):
            node = group.ready[first + count - k]
            cost = member_cost + arc_costs[node]
            # This is the beam's innermost loop, so it has no branch. The bitwise and of the two differences is
            # negative only if both are, and the shift then gives -1.
            over_threshold = rank_above_base(ranking, node, cost) - rank_limit
            over_cutoff = cost - ranking.cutoff
            mask = 2 * mask - ((over_threshold & over_cutoff) >> 63)
        kept |= mask
        lowest_member_cost = least(lowest_member_cost, member_cost)
        member = state[BeamState.NEXT]
    if lowest_member_cost < dropped:  # Otherwise no child can be cheaper, since no arc's cost is negative.
        for k in word_range(0, count, 1):
            if not (kept >> k) & 1:
                dropped = least(dropped, cheapest_child(ranking, group, group.ready[first + k])[0])
    return kept, dropped


@routine
def _write_children(
    beam: BeamMemory, attempt: View, ranking: ChildRanking, layer: BeamLayer, queue: View, count: int
) -> None:
    """Write the queued children. Those that do not fit are only counted, but all bear on the next layer's shape."""
    first_slot = word(0)
    if lane() == 0:
        first_slot = word(least(atomic_add(attempt, Attempt.CHILDREN, count), MAX_CHILDREN))
    first_slot = shuffle(first_slot, 0)
    sync()
    children = states_at(beam, depth_of(attempt) + 1)
    capacity = setting(beam, WorkspaceField.MAX_STATES)
    max_node = word(0)
    max_ready = word(0)
    for k in lanes(0, count):
        group = group_in(ranking, layer, word(queue[k] >> NODE_BITS))
        index = word(queue[k]) & NODE_MASK
        node = group.ready[index]
        cost, member = cheapest_child(ranking, group, node)
        first_link, stop_link = successor_links(beam, node)
        max_node = most(max_node, node)
        max_ready = most(max_ready, group.ready_count + stop_link - first_link)
        if first_slot + k < capacity:
            parent = state_in(layer.states, member)
            child = state_in(children, first_slot + k)
            recent = ((recent_nodes(parent) & INHERITED_NODES) << NODE_BITS) | node
            store_quad(child, (word(cost), word(cost >> 32), word(recent), word(recent >> 32)))
            store_quad(
                words(child, BeamState.CHECKPOINT), (parent[BeamState.CHECKPOINT], group.leader, word(NONE), index)
            )
    max_node = maximum(max_node)
    max_ready = maximum(max_ready)
    if lane() == 0:
        atomic_min(attempt, Attempt.MINUS_MAX_NODE, -max_node)
        atomic_min(attempt, Attempt.MINUS_MAX_READY, -max_ready)
    sync()
