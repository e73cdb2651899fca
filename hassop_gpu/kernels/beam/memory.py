"""Views of a pass's memory, which `layout` describes."""

from typing import NamedTuple

from ..._jit.integers import least, long, most, routine, word
from ..._jit.views import View, far_words, halves, longs, words
from ..layout import Field, array_in
from .layout import NODE_MASK, Attempt, BeamState, GroupRow, LayerShape, PassControl, WorkspaceField, ready_list_offset


class BeamMemory(NamedTuple):
    """All that a phase can see: the problem, the pass's workspace, and the round's command."""

    block: View
    workspace: View
    command: View


class BeamLayer(NamedTuple):
    """A layer's arrays, and the figures from its `LayerShape` that are needed to read its rows."""

    states: View
    rows: View
    window_start: int
    window_length: int
    row_words: int


@routine
def setting(beam: BeamMemory, field: int) -> int:
    """Return a value from the workspace's header."""
    return word(longs(beam.workspace, 0)[field])


@routine
def array(beam: BeamMemory, field: int) -> View:
    """Return one of the workspace's arrays. Its offset is a long, since a workspace may exceed 8 GiB."""
    return far_words(beam.workspace, longs(beam.workspace, 0)[field])


@routine
def long_array(beam: BeamMemory, field: int) -> View:
    return longs(array(beam, field), 0)


@routine
def totals_of(beam: BeamMemory) -> View:
    return _control_part(beam, PassControl.TOTALS)


@routine
def shape_at(beam: BeamMemory, depth: int) -> View:
    return _control_part(beam, (depth & 1) * LayerShape.END + PassControl.SHAPES)


@routine
def attempt_at(beam: BeamMemory, number: int) -> View:
    return _control_part(beam, word(number & 1) * Attempt.END + PassControl.ATTEMPTS)


@routine
def _control_part(beam: BeamMemory, offset: int) -> View:
    return longs(array(beam, WorkspaceField.CONTROL), 2 * offset)


@routine
def depth_of(attempt: View) -> int:
    return word(attempt[Attempt.DEPTH])


@routine
def states_at(beam: BeamMemory, depth: int) -> View:
    return array(beam, (depth & 1) + WorkspaceField.EVEN_STATES)


@routine
def state_count(beam: BeamMemory, depth: int) -> int:
    return word(shape_at(beam, depth)[LayerShape.STATES])


@routine
def layer_at(beam: BeamMemory, depth: int) -> BeamLayer:
    """Return the layer at a depth, whose shape has been recorded."""
    shape = shape_at(beam, depth)
    window_start = word(shape[LayerShape.WINDOW_START])
    window_length = word(shape[LayerShape.WINDOW_LENGTH])
    return new_layer(beam, depth, window_start, window_length, word(shape[LayerShape.ROW_WORDS]))


@routine
def new_layer(beam: BeamMemory, depth: int, window_start: int, window_length: int, row_words: int) -> BeamLayer:
    """Return a layer of this shape, in the arrays for a depth."""
    rows = array(beam, (depth & 1) + WorkspaceField.EVEN_ROWS)
    return BeamLayer(states_at(beam, depth), rows, window_start, window_length, row_words)


@routine
def record_shape(beam: BeamMemory, depth: int, layer: BeamLayer, states: int) -> None:
    """Record a new layer's shape for `layer_at`. Only one lane may call it."""
    shape = shape_at(beam, depth)
    shape[LayerShape.STATES] = states
    shape[LayerShape.WINDOW_START] = layer.window_start
    shape[LayerShape.WINDOW_LENGTH] = layer.window_length
    shape[LayerShape.ROW_WORDS] = layer.row_words


@routine
def state_in(states: View, number: int) -> View:
    return words(states, number * BeamState.END)


@routine
def cost_of(state: View) -> int:
    return longs(state, BeamState.COST)[0]


@routine
def recent_nodes(state: View) -> int:
    return longs(state, BeamState.RECENT)[0]


@routine
def last_node(state: View) -> int:
    return word(recent_nodes(state)) & NODE_MASK


@routine
def row_in(layer: BeamLayer, number: int) -> View:
    return words(layer.rows, number * layer.row_words)


@routine
def ready_list(layer: BeamLayer, row: View) -> View:
    """Return the nodes that are not in a row's set, and whose predecessors all are."""
    return halves(row, ready_list_offset(layer.window_length))


@routine
def long_of_set(layer: BeamLayer, row: View, index: int) -> int:
    """Return a set's bits for the 64 nodes from 64 times `index` on, whether or not those are in the window."""
    clamped = least(most(index - layer.window_start + 1, 0), layer.window_length + 1)
    return longs(row, 0)[clamped + GroupRow.ONES]


@routine
def membership(layer: BeamLayer, row: View, node: int) -> int:
    """Return 1 if a node is in a row's set, and otherwise 0."""
    return word(long_of_set(layer, row, node >> 6) >> (node & 63)) & 1


@routine
def node_bit(index: int, node: int) -> int:
    """Return a node's bit in the long of a set that has this index, or 0 if its bit is in another long."""
    return long(node >> 6 == index) << (node & 63)


@routine
def successor_links(beam: BeamMemory, node: int) -> tuple[int, int]:
    """Return the range of a node's direct successors in the LINKS."""
    starts = array_in(beam.block, Field.LINK_START)
    return starts[node], starts[node + 1]


@routine
def predecessor_links(beam: BeamMemory, node: int) -> tuple[int, int]:
    return successor_links(beam, beam.block[Field.N] + node)
