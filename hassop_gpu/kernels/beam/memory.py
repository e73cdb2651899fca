"""Views of a pass's memory, which `layout` describes."""

from typing import NamedTuple

from ..._jit.integers import count_bits, least, long, most, routine, word, word_range
from ..._jit.views import View, far_words, long_part, longs, prefetch, words
from ..._jit.warp import ballot, is_cpu, votes_below
from ..layout import Field, Share, array_in
from .layout import (
    LINE_LONGS,
    NODE_MASK,
    Attempt,
    BeamState,
    GroupRow,
    LayerShape,
    PassControl,
    WorkspaceField,
    row_words_for,
)

PREFETCH_DISTANCE = 8  # A CPU thread prefetches the rows of the states up to this far ahead.
PREFETCHED_LONGS = 40  # The processor sees by itself that the rest of a longer row is wanted.
LEAST_PART = 8  # A warp takes at least this many states, since each warp that has any adds to the same counters.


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
def long_setting(beam: BeamMemory, field: int) -> int:
    """Return a value from the workspace's header."""
    return longs(beam.workspace, 0)[field]


@routine
def setting(beam: BeamMemory, field: int) -> int:
    """Return a value from the workspace's header that fits in a word."""
    return word(long_setting(beam, field))


@routine
def array(beam: BeamMemory, field: int) -> View:
    """Return one of the workspace's arrays. Its offset is a long, since a workspace may exceed 8 GiB."""
    return far_words(beam.workspace, long_setting(beam, field))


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
    return new_layer(beam, depth, word(shape[LayerShape.WINDOW_START]), word(shape[LayerShape.WINDOW_LENGTH]))


@routine
def new_layer(beam: BeamMemory, depth: int, window_start: int, window_length: int) -> BeamLayer:
    """Return a layer with this window, in the arrays for a depth."""
    rows = array(beam, (depth & 1) + WorkspaceField.EVEN_ROWS)
    row_words = row_words_for(window_length, setting(beam, WorkspaceField.ROW_ALIGNMENT))
    return BeamLayer(states_at(beam, depth), rows, window_start, window_length, row_words)


@routine
def record_shape(beam: BeamMemory, depth: int, layer: BeamLayer, states: int) -> None:
    """Record a new layer's shape for `layer_at`. Only one lane may call it."""
    shape = shape_at(beam, depth)
    shape[LayerShape.STATES] = states
    shape[LayerShape.WINDOW_START] = layer.window_start
    shape[LayerShape.WINDOW_LENGTH] = layer.window_length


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
    """Return a leader's row as longs. Its offset is a long, since a layer's rows may exceed 8 GiB."""
    return longs(far_words(layer.rows, long(number) * layer.row_words), 0)


@routine
def prefetch_row(layer: BeamLayer, number: int) -> None:
    """Let a CPU fetch a row, which in a wide layer is in main memory or in another core's cache."""
    row = row_in(layer, number)
    for offset in word_range(0, least(layer.row_words >> 1, PREFETCHED_LONGS), LINE_LONGS):
        prefetch(row, offset)


@routine
def ready_bits(row: View) -> View:
    """Return the window's bits for the nodes that are not in a row's set, and whose predecessors all are."""
    return long_part(row, GroupRow.READY)


@routine
def set_bits(layer: BeamLayer, row: View) -> View:
    """Return the window's bits for the nodes of a row's set."""
    return long_part(row, layer.window_length + GroupRow.READY)


@routine
def membership(layer: BeamLayer, row: View, node: int) -> int:
    """Return -1 if a node is in a row's set, and otherwise 0. The window's ends stand for the nodes beyond them.

    LLVM would turn a plain clamp into a branch, which could not be predicted, but leaves two maxima with 0 alone.
    """
    before_last = most(64 * layer.window_length - 1 - most(node - 64 * layer.window_start, 0), 0)
    return (set_bits(layer, row)[layer.window_length - 1 - (before_last >> 6)] << (before_last & 63)) >> 63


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


@routine
def is_ready_after(beam: BeamMemory, layer: BeamLayer, row: View, added: int, node: int) -> bool:
    """Return whether all predecessors of a node are in a row's set, apart from the node that is `added` to it."""
    links = array_in(beam.block, Field.LINKS)
    members = set_bits(layer, row)
    first_link, link = predecessor_links(beam, node)
    while link > first_link:  # They are sorted, and the last is the likeliest to be missing.
        link -= 1
        bit = links[link] - 64 * layer.window_start
        if bit < 0:
            return True
        if bit >= 64 * layer.window_length or ((members[bit >> 6] >> (bit & 63)) & 1) | (links[link] == added) == 0:
            return False
    return True


@routine
def part_of(share: Share, items: int) -> tuple[int, int]:
    """Return the start and stop of a share's part of `range(items)`, where an item is about as much work as a state."""
    return part_of_at_least(share, items, LEAST_PART)


@routine
def part_of_at_least(share: Share, items: int, least_on_gpu: int) -> tuple[int, int]:
    """Return the start and stop of a share's part of `range(items)`.

    On the CPU, share k of m begins at exactly the fraction k / m, so that one phase can have shares of several sizes.
    """
    if is_cpu():
        return word(long(items) * share.number // share.warps), word(long(items) * (share.number + 1) // share.warps)
    size = most((items + share.warps - 1) // share.warps, least_on_gpu)
    return least(share.number * size, items), least((share.number + 1) * size, items)


@routine
def is_last_share(share: Share) -> bool:
    """Return whether this is a phase's last share. That has the least other work, so it does what only one may do."""
    return share.number == share.warps - 1


@routine
def append(queue: View, length: int, entry: int, is_wanted: bool) -> int:
    """Append the entries of the lanes that want it to a queue, which must have a spare slot. Return its new length."""
    votes = ballot(is_wanted)
    if is_cpu() or is_wanted:  # A CPU writes in any case, which saves an unpredictable branch.
        queue[length + votes_below(votes)] = entry
    return length + count_bits(votes)
