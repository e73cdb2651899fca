"""Merging a new layer's states into groups, through a hash table. A lane takes one state.

The first state with some set becomes its leader, and writes the row. Keys only find a leader: sets are compared in
full, by way of the parents' rows, which nobody changes meanwhile.
"""

from ..._jit.integers import least, long, routine, word, word_range
from ..._jit.views import View, add_to, exchange, fill_if_empty, longs, lower_to, prefetch, put_quad, quad, words
from ..._jit.warp import ballot, is_alone, lane, lanes
from ..layout import Field, Share, part, stretch_of
from .layout import NODE_BITS, NODE_MASK, PARTNERS_EACH, STATE_BITS, BeamField, Part, Row, Shape, State
from .memory import (
    Beam,
    Layer,
    array,
    bit_in,
    is_done,
    last_of,
    list_offset,
    long_array,
    predecessors_of,
    ready_in,
    row_in,
    set_long,
    state_in,
    successors_of,
)
from .threshold import sample_bits

STATE_MASK = (1 << STATE_BITS) - 1
LOOK_AHEAD = 8  # states


@routine
def merge(beam: Beam, parents: Layer, layer: Layer, shape: View, count: int, table_words: int, share: Share) -> None:
    """It also draws the sample for the layer after. `shape` is the new layer's."""
    table, sample = array(beam, Part.TABLE), array(beam, Part.SAMPLE)
    start, stop = stretch_of(share, count)
    unsampled_bits = (word(1) << sample_bits(count)) - 1
    is_first_full = True
    for number in lanes(start, stop):
        if is_alone():
            ahead = state_in(layer.states, least(number + LOOK_AHEAD, stop - 1))
            prefetch(table, word(key_of(beam, parents, ahead) >> 32) & (table_words - 1))
        state = state_in(layer.states, number)
        key = key_of(beam, parents, state)
        leader = leader_of(parents, layer, table, table_words, number, key)
        if leader != number:
            state[State.NEXT] = exchange(state_in(layer.states, leader), State.NEXT, number)
            state[State.CHOICES] = 0
        else:
            row = row_in(layer, number)
            state[State.CHOICES] = write_row(beam, parents, layer, state, row, key)
            is_first_full &= set_long(layer, row, layer.low) == -1
            if word(key >> 10) & unsampled_bits == 0:
                sample[word(add_to(shape, Shape.SAMPLED, 1))] = number
    if (ballot(not is_first_full) != 0) & (lane() == 0):
        lower_to(shape, Shape.IS_FIRST_FULL, 0)


@routine
def key_of(beam: Beam, parents: Layer, state: View) -> int:
    node_keys = longs(beam.block, beam.block[BeamField.KEYS])
    return longs(row_in(parents, state[State.PARENT]), 0)[Row.KEY] ^ node_keys[last_of(state)]


@routine
def leader_of(parents: Layer, layer: Layer, table: View, table_words: int, number: int, key: int) -> int:
    tag, slot = word(key) & ~STATE_MASK, word(key >> 32) & (table_words - 1)
    while True:
        held = fill_if_empty(table, slot, tag | number + 1)
        if held == 0:
            return number
        other = (held & STATE_MASK) - 1
        if held & ~STATE_MASK == tag and have_one_set(parents, layer, number, other):
            return other
        slot = (slot + 1) & (table_words - 1)


@routine
def have_one_set(parents: Layer, layer: Layer, one: int, other: int) -> bool:
    a, b = state_in(layer.states, one), state_in(layer.states, other)
    row_a, row_b = row_in(parents, a[State.PARENT]), row_in(parents, b[State.PARENT])
    differences = long(0)
    for k in word_range(layer.low, layer.low + layer.window, 1):
        set_a = set_long(parents, row_a, k) | bit_in(k, last_of(a))
        differences |= set_a ^ (set_long(parents, row_b, k) | bit_in(k, last_of(b)))
    return differences == 0


@routine
def write_row(beam: Beam, parents: Layer, layer: Layer, state: View, row: View, key: int) -> int:
    """Returns the number of ready nodes."""
    node, old_row, header = last_of(state), row_in(parents, state[State.PARENT]), longs(row, 0)
    header[Row.SET] = -1
    for k in word_range(0, layer.window + 1, 1):
        header[k + 1 + Row.SET] = set_long(parents, old_row, layer.low + k) | bit_in(layer.low + k, node)
    header[Row.KEY] = key
    header[Row.CREDIT] = longs(old_row, 0)[Row.CREDIT] + credit_for(beam, parents, old_row, node)

    count = state_in(parents.states, state[State.PARENT])[State.CHOICES] - 1
    source, target = words(old_row, list_offset(parents.window)), words(row, list_offset(layer.window))
    for at in word_range(0, (count + 2) >> 1, 4):
        put_quad(words(target, at), quad(words(source, at)))
    ready = ready_in(layer, row)
    ready[state[State.CHOICES]] = ready_in(parents, old_row)[count]
    return release(beam, parents, old_row, node, ready, count)


@routine
def credit_for(beam: Beam, parents: Layer, old_row: View, node: int) -> int:
    """A node's price, less the good arcs that it takes from the nodes that are not done. Partners are mutual, so the
    sum over a set is the same in any order.
    """
    partners = longs(array(beam, Part.PARTNERS), 2 * PARTNERS_EACH * node)
    credit = long_array(beam, Part.CREDITS)[node]
    for k in word_range(0, PARTNERS_EACH, 1):
        credit -= (partners[k] >> NODE_BITS) & (is_done(parents, old_row, word(partners[k]) & NODE_MASK) - 1)
    return credit


@routine
def release(beam: Beam, parents: Layer, old_row: View, node: int, ready: View, count: int) -> int:
    """Add the nodes that waited only for this one to the `count` ready ones. Returns their number."""
    links = part(beam.block, Field.LINKS)
    first, stop = successors_of(beam, node)
    for link in word_range(first, stop, 1):
        earliest, at = predecessors_of(beam, links[link])
        is_released = word(1)
        while (is_released != 0) & (at > earliest):  # the latest is the likeliest not to be done
            at -= 1
            is_released = is_done(parents, old_row, links[at]) | (links[at] == node)
        ready[count] = links[link]
        count += is_released
    if count == 0:
        ready[0] = beam.block[Field.N] - 1
        count = word(1)
    return count
