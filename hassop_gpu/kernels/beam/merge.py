"""Merging a new layer's states into groups, through a hash table with linear probing. A lane takes one state.

The first state with some set becomes its group's leader, and gets a row. Keys only serve to find a leader. Sets are
compared in full, by way of the parents' rows, which nothing changes during the merge.

A warp works in batches: it finds the keys, then the leaders, and then writes their rows. On a CPU the cache misses of
a batch then overlap, and no atomic operation has to wait for the stores of a row.
"""

from typing import NamedTuple

from ..._jit.integers import least, long, routine, word, word_range
from ..._jit.views import View, atomic_add, atomic_exchange, fill_if_empty, longs, prefetch, words
from ..._jit.warp import chunks, is_cpu, lane, lanes, shuffle, sync
from ..layout import Share
from ..sizes import Struct, ends, takes
from .layout import BeamField, BeamState, GroupRow, LayerShape, WorkspaceField
from .memory import (
    PREFETCH_DISTANCE,
    BeamLayer,
    BeamMemory,
    append,
    array,
    last_node,
    node_bit,
    part_of,
    prefetch_row,
    row_in,
    set_bits,
    shape_at,
    state_in,
)
from .rows import write_header, write_windows
from .threshold import sample_shift

BATCH = 32
QUEUED_SAMPLE = 128
FIRST_SAMPLING_BIT = 10  # The bits of a key from here on choose the sample. The lower ones break ties between ranks.


class MergeScratch(Struct):
    """How the merge uses a warp's scratch memory, in words."""

    KEYS = takes(2 * BATCH, align=2)
    LEADERS = takes(BATCH)
    SAMPLE = takes(QUEUED_SAMPLE)
    END = ends()


class LayerMerge(NamedTuple):
    """A new layer, the one before it, and the hash table."""

    parents: BeamLayer
    layer: BeamLayer
    depth: int
    table: View
    slot_mask: int  # In a slot, these bits number a state from 1 on. Its other bits hold a part of the key.


@routine
def merge_layer(beam: BeamMemory, merge: LayerMerge, count: int, share: Share, scratch: View) -> None:
    """Group the `count` states of a new layer, and draw its sample for the next attempt."""
    keys = longs(scratch, MergeScratch.KEYS)
    leaders = words(scratch, MergeScratch.LEADERS)
    sample = words(scratch, MergeScratch.SAMPLE)
    sample_mask = (word(1) << sample_shift(count)) - 1
    sampled = word(0)
    start, stop = part_of(share, count)
    prefetched = start
    for first in word_range(start, stop, BATCH):
        size = least(stop - first, BATCH)
        for k in lanes(0, size):
            keys[k] = _key_of(beam, merge, first + k)
            prefetch(merge.table, _home_slot(merge, keys[k]))
        led = word(0)
        for chunk in chunks(0, size):
            k = chunk + lane()
            is_leader = k < size and _join_group(merge, first + k, keys[k])
            led = append(leaders, led, first + k, is_leader)
            is_sampled = k < size and word(keys[k] >> FIRST_SAMPLING_BIT) & sample_mask == 0
            sampled = append(sample, sampled, first + k, is_sampled)
        sync()
        for k in lanes(0, led):
            while is_cpu() and prefetched < least(leaders[k] + PREFETCH_DISTANCE, stop):
                prefetch_row(merge.layer, prefetched)
                prefetch_row(merge.parents, state_in(merge.layer.states, prefetched)[BeamState.PARENT])
                prefetched += 1
            write_header(beam, merge.parents, merge.layer, leaders[k], keys[leaders[k] - first])
        write_windows(beam, merge.parents, merge.layer, merge.depth, leaders, led)
        if (sampled > QUEUED_SAMPLE - BATCH) | ((first + BATCH >= stop) & (sampled > 0)):
            _add_to_sample(beam, shape_at(beam, merge.depth), sample, sampled)
            sampled = word(0)
        sync()


@routine
def _key_of(beam: BeamMemory, merge: LayerMerge, number: int) -> int:
    """Return the Zobrist hash of a new state's set."""
    state = state_in(merge.layer.states, number)
    node_keys = longs(beam.block, beam.block[BeamField.KEYS])
    return row_in(merge.parents, state[BeamState.PARENT])[GroupRow.KEY] ^ node_keys[last_node(state)]


@routine
def _home_slot(merge: LayerMerge, key: int) -> int:
    return word(key >> 32) & merge.slot_mask


@routine
def _join_group(merge: LayerMerge, number: int, key: int) -> bool:
    """Link a state to the leader of its group, and return whether it is that leader itself."""
    leader = _find_leader(merge, number, key)
    if leader != number:
        state = state_in(merge.layer.states, number)
        state[BeamState.NEXT] = atomic_exchange(state_in(merge.layer.states, leader), BeamState.NEXT, number)
        state[BeamState.LEADER] = leader
    return leader == number


@routine
def _find_leader(merge: LayerMerge, number: int, key: int) -> int:
    """Return the leader of a state's group. If the table has none yet, the state is entered as that."""
    tag = word(key) & ~merge.slot_mask
    slot = _home_slot(merge, key)
    while True:
        held = fill_if_empty(merge.table, slot, tag | (number + 1))
        if held == 0:
            return number
        other = (held & merge.slot_mask) - 1
        if held & ~merge.slot_mask == tag and _have_same_set(merge, number, other):
            return other
        slot = (slot + 1) & merge.slot_mask


@routine
def _have_same_set(merge: LayerMerge, one: int, other: int) -> bool:
    parents = merge.parents
    a = state_in(merge.layer.states, one)
    b = state_in(merge.layer.states, other)
    parent_set_a = set_bits(parents, row_in(parents, a[BeamState.PARENT]))
    parent_set_b = set_bits(parents, row_in(parents, b[BeamState.PARENT]))
    differences = long(0)
    for k in word_range(0, parents.window_length, 1):
        index = parents.window_start + k
        bits_a = parent_set_a[k] | node_bit(index, last_node(a))
        bits_b = parent_set_b[k] | node_bit(index, last_node(b))
        differences |= bits_a ^ bits_b
    return differences == 0


@routine
def _add_to_sample(beam: BeamMemory, shape: View, numbers: View, count: int) -> None:
    """Add some states to the layer's sample."""
    first_slot = word(0)
    if lane() == 0:
        first_slot = word(atomic_add(shape, LayerShape.SAMPLED_STATES, count))
    first_slot = shuffle(first_slot, 0)
    sample = array(beam, WorkspaceField.SAMPLE)
    for k in lanes(0, count):
        sample[first_slot + k] = numbers[k]
