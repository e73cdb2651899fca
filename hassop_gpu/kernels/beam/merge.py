"""Merging a new layer's states into groups, through a hash table with linear probing. A lane takes one state.

The first state with some set becomes its group's leader, and writes the row. Keys only serve to find a leader. Sets are
compared in full, by way of the parents' rows, which nothing changes during the merge.
"""

from ..._jit.integers import least, long, routine, word, word_range
from ..._jit.views import (
    View,
    atomic_add,
    atomic_exchange,
    atomic_min,
    fill_if_empty,
    load_quad,
    longs,
    prefetch,
    store_quad,
    words,
)
from ..._jit.warp import ballot, is_cpu, lane, lanes
from ..layout import Field, Share, array_in, range_of
from .layout import (
    NODE_BITS,
    NODE_MASK,
    PARTNERS_EACH,
    STATE_BITS,
    BeamField,
    BeamState,
    GroupRow,
    LayerShape,
    WorkspaceField,
    ready_list_offset,
)
from .memory import (
    BeamLayer,
    BeamMemory,
    array,
    last_node,
    long_array,
    long_of_set,
    membership,
    node_bit,
    predecessor_links,
    ready_list,
    row_in,
    state_in,
    successor_links,
)
from .threshold import sample_shift

STATE_MASK = (1 << STATE_BITS) - 1
PREFETCH_DISTANCE = 8  # A CPU thread prefetches the slot of the state this far ahead.
FIRST_SAMPLING_BIT = 10  # The bits of a key from here on choose the sample. The lower ones break ties between ranks.


@routine
def merge_layer(
    beam: BeamMemory, parents: BeamLayer, layer: BeamLayer, shape: View, count: int, table_words: int, share: Share
) -> None:
    """Group the `count` states of a new layer, which has this `shape`, and draw its sample for the next attempt."""
    table = array(beam, WorkspaceField.HASH_TABLE)
    sample = array(beam, WorkspaceField.SAMPLE)
    start, stop = range_of(share, count)
    sample_mask = (word(1) << sample_shift(count)) - 1
    is_first_long_full = True
    for number in lanes(start, stop):
        if is_cpu():
            ahead = state_in(layer.states, least(number + PREFETCH_DISTANCE, stop - 1))
            prefetch(table, _home_slot(_key_of(beam, parents, ahead), table_words))
        state = state_in(layer.states, number)
        key = _key_of(beam, parents, state)
        leader = _find_leader(parents, layer, table, table_words, number, key)
        if leader != number:
            state[BeamState.NEXT] = atomic_exchange(state_in(layer.states, leader), BeamState.NEXT, number)
            state[BeamState.READY] = 0
        else:
            row = row_in(layer, number)
            state[BeamState.READY] = _write_row(beam, parents, layer, state, row, key)
            is_first_long_full &= long_of_set(layer, row, layer.window_start) == -1
            if word(key >> FIRST_SAMPLING_BIT) & sample_mask == 0:
                sample[word(atomic_add(shape, LayerShape.SAMPLED_GROUPS, 1))] = number
    if (ballot(not is_first_long_full) != 0) & (lane() == 0):
        atomic_min(shape, LayerShape.IS_FIRST_LONG_FULL, 0)


@routine
def _key_of(beam: BeamMemory, parents: BeamLayer, state: View) -> int:
    """Return the Zobrist hash of a new state's set."""
    node_keys = longs(beam.block, beam.block[BeamField.KEYS])
    parent_key = longs(row_in(parents, state[BeamState.PARENT]), 0)[GroupRow.KEY]
    return parent_key ^ node_keys[last_node(state)]


@routine
def _home_slot(key: int, table_words: int) -> int:
    return word(key >> 32) & (table_words - 1)


@routine
def _find_leader(parents: BeamLayer, layer: BeamLayer, table: View, table_words: int, number: int, key: int) -> int:
    """Return the leader of a state's group. If the table has none yet, the state is entered as that."""
    tag = word(key) & ~STATE_MASK
    slot = _home_slot(key, table_words)
    while True:
        held = fill_if_empty(table, slot, tag | (number + 1))  # An empty slot holds 0, so the numbers begin at 1.
        if held == 0:
            return number
        other = (held & STATE_MASK) - 1
        if held & ~STATE_MASK == tag and _have_same_set(parents, layer, number, other):
            return other
        slot = (slot + 1) & (table_words - 1)


@routine
def _have_same_set(parents: BeamLayer, layer: BeamLayer, one: int, other: int) -> bool:
    a = state_in(layer.states, one)
    b = state_in(layer.states, other)
    parent_row_a = row_in(parents, a[BeamState.PARENT])
    parent_row_b = row_in(parents, b[BeamState.PARENT])
    differences = long(0)
    for index in word_range(layer.window_start, layer.window_start + layer.window_length, 1):
        bits_a = long_of_set(parents, parent_row_a, index) | node_bit(index, last_node(a))
        bits_b = long_of_set(parents, parent_row_b, index) | node_bit(index, last_node(b))
        differences |= bits_a ^ bits_b
    return differences == 0


@routine
def _write_row(beam: BeamMemory, parents: BeamLayer, layer: BeamLayer, state: View, row: View, key: int) -> int:
    """Write a leader's row from its parent's, and return the number of its ready nodes."""
    node = last_node(state)
    parent_row = row_in(parents, state[BeamState.PARENT])
    header = longs(row, 0)
    header[GroupRow.ONES] = -1
    for k in word_range(0, layer.window_length + 1, 1):  # The last long is the zeros that follow the window.
        index = layer.window_start + k
        header[k + GroupRow.WINDOW] = long_of_set(parents, parent_row, index) | node_bit(index, node)
    header[GroupRow.KEY] = key
    header[GroupRow.CREDIT] = longs(parent_row, 0)[GroupRow.CREDIT] + _credit_for(beam, parents, parent_row, node)

    # Copy the parent's list in vectors of eight nodes, and then let its last node replace the one that was taken.
    count = state_in(parents.states, state[BeamState.PARENT])[BeamState.READY] - 1
    source = words(parent_row, ready_list_offset(parents.window_length))
    target = words(row, ready_list_offset(layer.window_length))
    for offset in word_range(0, (count + 2) >> 1, 4):
        store_quad(words(target, offset), load_quad(words(source, offset)))
    ready = ready_list(layer, row)
    ready[state[BeamState.READY]] = ready_list(parents, parent_row)[count]
    return _release_successors(beam, parents, parent_row, node, ready, count)


@routine
def _credit_for(beam: BeamMemory, parents: BeamLayer, parent_row: View, node: int) -> int:
    """Return what a node adds to a set's credit: its own credit, less a charge for each partner outside the set.

    Here a partner is a likely neighbour in the order, and has nothing to do with rules. The charge stands for a good
    arc that the partner can no longer use. Partners are mutual, so a set's credit does not depend on the sequence in
    which its nodes were added.
    """
    partners = longs(array(beam, WorkspaceField.PARTNERS), 2 * PARTNERS_EACH * node)
    credit = long_array(beam, WorkspaceField.CREDITS)[node]
    for k in word_range(0, PARTNERS_EACH, 1):
        # A branch here could not be predicted, so this uses a mask that has all bits set for a partner outside.
        outside_mask = membership(parents, parent_row, word(partners[k]) & NODE_MASK) - 1
        credit -= (partners[k] >> NODE_BITS) & outside_mask
    return credit


@routine
def _release_successors(
    beam: BeamMemory, parents: BeamLayer, parent_row: View, node: int, ready: View, count: int
) -> int:
    """Append the nodes that waited only for this one to the `count` ready ones, and return the new count."""
    links = array_in(beam.block, Field.LINKS)
    first_link, stop_link = successor_links(beam, node)
    for link in word_range(first_link, stop_link, 1):
        first_back_link, back_link = predecessor_links(beam, links[link])
        is_released = word(1)
        while (is_released != 0) & (back_link > first_back_link):  # The last is the likeliest to be missing.
            back_link -= 1
            is_released = membership(parents, parent_row, links[back_link]) | (links[back_link] == node)
        # The node is always written, and counted only if it is released, which saves an unpredictable branch.
        ready[count] = links[link]
        count += is_released
    if count == 0:  # Only the end of the order is left.
        ready[0] = beam.block[Field.N] - 1
        count = word(1)
    return count
