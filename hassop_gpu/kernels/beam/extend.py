"""Extending a layer: each child below the threshold becomes a state of the next layer.

A whole queue of children gets its slots by one atomic operation. They also decide the next layer's window.
"""

from ..._jit.integers import least, long, lowest_bit, most, routine, word
from ..._jit.views import View, atomic_add, atomic_min, store_quad, words
from ..._jit.warp import lane, lanes, long_minimum, long_total, maximum, minimum, shuffle
from ..layout import Field, Share, array_in
from .candidates import ChildSearch, find_children, new_search, queued_child
from .layout import (
    ALL_RANKS,
    CHECKPOINT_NODES,
    NODE_BITS,
    NODE_MASK,
    NONE,
    Attempt,
    BeamState,
    PassTotal,
    WorkspaceField,
)
from .memory import (
    BeamLayer,
    BeamMemory,
    depth_of,
    is_ready_after,
    ready_bits,
    recent_nodes,
    row_in,
    setting,
    state_count,
    state_in,
    states_at,
    successor_links,
    totals_of,
)

MAX_CHILDREN = 1 << 30  # A count of children is clamped to this, so that it fits in a word.
INHERITED_NODES = (1 << (CHECKPOINT_NODES - 1) * NODE_BITS) - 1  # A child keeps these bits of its parent's last nodes.


@routine
def extend_layer(beam: BeamMemory, attempt: View, threshold: int, share: Share, scratch: View) -> None:
    """Write the children below the threshold of this warp's states, and note the lowest cost of any other child."""
    search = new_search(beam, attempt, threshold, share, scratch)
    # If all children are kept, a lowest cost of 0 spares the search for a lower one.
    known_dropped = attempt[Attempt.LOWEST_DROPPED] if threshold < ALL_RANKS else long(0)
    states = state_count(beam, depth_of(attempt))
    candidates, dropped = find_children(search, states, _state_at, _write_children, known_dropped)
    candidates = long_total(candidates)
    dropped = long_minimum(dropped)
    if (lane() == 0) & (candidates > 0):
        atomic_add(attempt, Attempt.CANDIDATES, candidates)
        if dropped < known_dropped:
            atomic_min(totals_of(beam), PassTotal.LOWEST_DROPPED, dropped)


@routine
def _state_at(search: ChildSearch, position: int) -> int:
    return position


@routine
def _write_children(search: ChildSearch, count: int) -> None:
    """Write the queued children. Those that do not fit are only counted, but all bear on the next layer's window."""
    beam = search.beam
    first_slot = word(0)
    if lane() == 0:
        first_slot = word(least(atomic_add(search.attempt, Attempt.CHILDREN, count), MAX_CHILDREN))
    first_slot = shuffle(first_slot, 0)
    children = states_at(beam, depth_of(search.attempt) + 1)
    capacity = setting(beam, WorkspaceField.MAX_STATES)
    min_ready = word(NODE_MASK)
    max_ready = word(0)
    for position in lanes(0, count):
        parent, node, cost = queued_child(search, position)
        leader = parent[BeamState.LEADER]
        checkpoint = parent[BeamState.CHECKPOINT]
        recent = ((recent_nodes(parent) & INHERITED_NODES) << NODE_BITS) | node
        row = row_in(search.layer, leader)
        min_ready = least(min_ready, _lowest_ready_node(search.layer, row))
        max_ready = most(max_ready, _highest_released_node(beam, search.layer, row, node))
        slot = first_slot + position
        if slot < capacity:
            child = state_in(children, slot)
            store_quad(child, (word(cost), word(cost >> 32), word(recent), word(recent >> 32)))
            store_quad(words(child, BeamState.CHECKPOINT), (checkpoint, leader, word(NONE), slot))
    min_ready = minimum(min_ready)
    max_ready = maximum(max_ready)
    if lane() == 0:
        atomic_min(search.attempt, Attempt.MIN_READY_NODE, min_ready)
        if max_ready > 0:
            atomic_min(search.attempt, Attempt.MINUS_MAX_READY_NODE, -max_ready)


@routine
def _lowest_ready_node(layer: BeamLayer, row: View) -> int:
    """Return a row's lowest ready node. The nodes are in a feasible order, so its set has all lower ones."""
    ready = ready_bits(row)
    index = word(0)
    while ready[index] == 0:
        index += 1
    return 64 * (layer.window_start + index) + word(lowest_bit(ready[index]))


@routine
def _highest_released_node(beam: BeamMemory, layer: BeamLayer, row: View, added: int) -> int:
    """Return the highest node that becomes ready if one is added to a row's set, or 0 if the window has them all."""
    links = array_in(beam.block, Field.LINKS)
    last_in_window = 64 * (layer.window_start + layer.window_length) - 1
    first_link, link = successor_links(beam, added)
    highest = word(0)
    while (highest == 0) & (link > first_link) and links[link - 1] >= last_in_window:
        link -= 1
        if is_ready_after(beam, layer, row, added, links[link]):
            highest = links[link]
    return highest
