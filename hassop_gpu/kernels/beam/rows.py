"""Writing a new leader's row, which is its parent's with one more node in the set."""

from ..._jit.integers import least, long, routine, word, word_range
from ..._jit.views import View, lanes_or, long_part
from ..._jit.warp import lane, sync, width
from ..layout import Field, array_in
from .layout import NODE_BITS, NODE_MASK, PARTNERS_EACH, BeamState, GroupRow, WorkspaceField
from .memory import (
    BeamLayer,
    BeamMemory,
    is_ready_after,
    last_node,
    long_array,
    membership,
    node_bit,
    ready_bits,
    row_in,
    set_bits,
    state_in,
    successor_links,
)

ROW_LANES = 4  # This many lanes write one row, so that their accesses coalesce and they divide the successors.


@routine
def write_header(beam: BeamMemory, parents: BeamLayer, layer: BeamLayer, number: int, key: int) -> None:
    """Write a leader's key and credit."""
    state = state_in(layer.states, number)
    parent_row = row_in(parents, state[BeamState.PARENT])
    credit = parent_row[GroupRow.CREDIT] + _credit_for(beam, parents, parent_row, last_node(state))
    row = row_in(layer, number)
    row[GroupRow.KEY] = key
    row[GroupRow.CREDIT] = credit


@routine
def _credit_for(beam: BeamMemory, parents: BeamLayer, parent_row: View, node: int) -> int:
    """Return what a node adds to a set's credit: its own credit, less a charge for each partner outside the set.

    Here a partner is a likely neighbour in the order, and has nothing to do with rules. The charge stands for a good
    arc that the partner can no longer use. Partners are mutual, so a set's credit does not depend on the sequence in
    which its nodes were added.
    """
    partners = long_part(long_array(beam, WorkspaceField.PARTNERS), PARTNERS_EACH * node)
    credit = long_array(beam, WorkspaceField.CREDITS)[node]
    for k in word_range(0, PARTNERS_EACH, 1):
        # For a partner inside, the second shift leaves 0. LLVM would turn a mask into an unpredictable branch.
        credit -= partners[k] >> NODE_BITS >> (membership(parents, parent_row, word(partners[k]) & NODE_MASK) & 63)
    return credit


@routine
def write_windows(
    beam: BeamMemory, parents: BeamLayer, layer: BeamLayer, depth: int, leaders: View, count: int
) -> None:
    """Write the sets and the ready nodes of some leaders in the layer at this depth."""
    end = beam.block[Field.N] - 1
    row_lanes = least(width(), ROW_LANES)
    row_lane = lane() & (row_lanes - 1)
    for first in word_range(0, count, width() // row_lanes):
        position = first + lane() // row_lanes
        number = leaders[least(position, count - 1)]
        state = state_in(layer.states, number)
        node = last_node(state)
        parent_row = row_in(parents, state[BeamState.PARENT])
        row = row_in(layer, number)
        first_link, stop_link = successor_links(beam, node)
        if position < count:
            for k in word_range(row_lane, layer.window_length, row_lanes):
                _move_node_to_set(parents, parent_row, layer, row, k, node)
        sync()
        if position < count:
            for link in word_range(first_link + row_lane, stop_link, row_lanes):
                successor = array_in(beam.block, Field.LINKS)[link]
                if is_ready_after(beam, parents, parent_row, node, successor):
                    make_ready(layer, row, successor)
            if depth == end:
                make_ready(layer, row, end)


@routine
def _move_node_to_set(parents: BeamLayer, parent_row: View, layer: BeamLayer, row: View, k: int, node: int) -> None:
    """Write the k-th long of a row's ready nodes and of its set. They are its parent's, but with a node moved over."""
    index = layer.window_start + k
    ready = long(0)
    members = long(0)
    if index < parents.window_start + parents.window_length:
        ready = ready_bits(parent_row)[index - parents.window_start]
        members = set_bits(parents, parent_row)[index - parents.window_start]
    ready_bits(row)[k] = ready ^ node_bit(index, node)
    set_bits(layer, row)[k] = members | node_bit(index, node)


@routine
def make_ready(layer: BeamLayer, row: View, node: int) -> None:
    lanes_or(ready_bits(row), (node >> 6) - layer.window_start, long(1) << (node & 63))
