"""A pass from beginning to end: its root state, the summary of each of its rounds, and a whole pass in one call."""

from ..._jit.integers import long, most, routine, word, word_range
from ..._jit.views import View, longs, words
from ..layout import Field, Summary, array_in, whole_task
from .back_pointers import trace_order
from .children import rank_shifts
from .layers import play_phase
from .layout import (
    ALL_RANKS,
    MIDDLE_RANK,
    NONE,
    Attempt,
    AttemptPhase,
    BeamCommand,
    BeamState,
    GroupRow,
    LayerShape,
    PassControl,
    PassOutcome,
    PassTotal,
    WorkspaceField,
    row_words_for,
    table_words_for,
)
from .memory import (
    BeamLayer,
    BeamMemory,
    array,
    attempt_at,
    cost_of,
    depth_of,
    long_array,
    membership,
    new_layer,
    node_bit,
    predecessor_links,
    ready_list,
    record_shape,
    setting,
    shape_at,
    states_at,
    totals_of,
)


@routine
def begin_pass(beam: BeamMemory) -> None:
    """Make the workspace's prefix its only state. The workspace must be new, or its last pass must have ended.

    Only one lane may call it.
    """
    control = long_array(beam, WorkspaceField.CONTROL)
    for k in word_range(0, PassControl.END, 1):
        control[k] = 0
    depth = setting(beam, WorkspaceField.FIRST_DEPTH)
    record_shape(beam, depth, _write_root(beam, depth), 1)
    shape_at(beam, depth)[LayerShape.SAMPLED_GROUPS] = 1
    array(beam, WorkspaceField.SAMPLE)[0] = 0
    totals_of(beam)[PassTotal.LOWEST_DROPPED] = ALL_RANKS
    attempt = attempt_at(beam, 0)
    attempt[Attempt.DEPTH] = depth
    attempt[Attempt.CENTRE] = MIDDLE_RANK
    attempt[Attempt.LAST_THRESHOLD] = MIDDLE_RANK
    attempt[Attempt.CAPACITY] = setting(beam, WorkspaceField.MAX_STATES)
    attempt[Attempt.TABLE_WORDS] = table_words_for(long(1))  # An earlier pass may have left its last state there.
    attempt[Attempt.LOWEST_DROPPED] = ALL_RANKS
    attempt[Attempt.MIN_RANK] = ALL_RANKS


@routine
def _write_root(beam: BeamMemory, depth: int) -> BeamLayer:
    """Write the state and the row of the workspace's prefix, which has `depth` nodes, and return their layer."""
    prefix = array(beam, WorkspaceField.PREFIX)
    costs = longs(beam.block, beam.block[Field.COSTS])
    max_node = word(0)
    cost = long(0)
    for position in word_range(1, depth, 1):
        max_node = most(max_node, prefix[position])
        cost += costs[prefix[position - 1] * beam.block[Field.ROWS] + prefix[position]]
    window_length = (max_node >> 6) + 1
    layer = new_layer(beam, depth, 0, window_length, row_words_for(window_length, beam.block[Field.N]))

    header = longs(layer.rows, 0)
    for k in word_range(0, window_length + 1 + GroupRow.WINDOW, 1):
        header[k] = 0
    header[GroupRow.ONES] = -1
    for position in word_range(0, depth, 1):
        index = prefix[position] >> 6
        header[index + GroupRow.WINDOW] |= node_bit(index, prefix[position])

    root = layer.states
    longs(root, BeamState.COST)[0] = cost
    longs(root, BeamState.RECENT)[0] = prefix[depth - 1]
    root[BeamState.CHECKPOINT] = NONE
    root[BeamState.NEXT] = NONE
    root[BeamState.READY] = _list_ready_nodes(beam, layer)
    return layer


@routine
def _list_ready_nodes(beam: BeamMemory, layer: BeamLayer) -> int:
    """List the root's ready nodes, and return their number. The end of the order is ready only if no other node is."""
    n = beam.block[Field.N]
    links = array_in(beam.block, Field.LINKS)
    ready = ready_list(layer, layer.rows)
    count = word(0)
    for node in word_range(1, n, 1):
        first_link, stop_link = predecessor_links(beam, node)
        is_ready = (membership(layer, layer.rows, node) == 0) & ((node < n - 1) | (count == 0))
        for link in word_range(first_link, stop_link, 1):
            is_ready &= membership(layer, layer.rows, links[link]) != 0
        if is_ready:
            ready[count] = node
            count += 1
    return count


@routine
def summarise(beam: BeamMemory, summary: View) -> None:
    """Write a round's summary and the pass's totals, and then an order or prefix if due. Only one lane may call it."""
    attempt = attempt_at(beam, 0)
    if attempt_at(beam, 1)[Attempt.NUMBER] > attempt[Attempt.NUMBER]:
        attempt = attempt_at(beam, 1)
    depth = depth_of(attempt)
    figures = longs(summary, 0)
    figures[Summary.ITERATION] = attempt[Attempt.NUMBER]
    figures[Summary.BEST_COST] = cost_of(states_at(beam, depth))
    reported_totals = longs(summary, 2 * Summary.END)
    for k in word_range(0, PassTotal.END, 1):
        reported_totals[k] = totals_of(beam)[k]
    reported_totals[PassTotal.OUTCOME] = attempt[Attempt.OUTCOME]
    reported_totals[PassTotal.DEPTH] = depth
    if (attempt[Attempt.OUTCOME] == PassOutcome.FOUND) | (beam.command[BeamCommand.WANTS_PREFIX] != 0):
        trace_order(beam, depth, words(summary, 2 * Summary.END + 2 * PassTotal.END))


@routine
def whole_pass(beam: BeamMemory, cutoff: int, scratch: View, nodes: View) -> bool:
    """Make a pass without prices on one CPU thread, and return whether it found an order, which is then in `nodes`.

    A stack calls this for one problem after another, with the same workspace.
    """
    n = beam.block[Field.N]
    scale_up, scale_down = rank_shifts(cutoff // n, cutoff)
    header = longs(beam.workspace, 0)
    header[WorkspaceField.SCALE_UP] = scale_up
    header[WorkspaceField.SCALE_DOWN] = scale_down
    beam.command[BeamCommand.CUTOFF] = cutoff
    begin_pass(beam)
    number = word(0)
    while attempt_at(beam, number)[Attempt.OUTCOME] == PassOutcome.RUNNING:
        for phase in word_range(0, AttemptPhase.END, 1):
            play_phase(beam, number, phase, whole_task(), scratch)
        number += 1
    is_found = attempt_at(beam, number)[Attempt.OUTCOME] == PassOutcome.FOUND
    if is_found:
        trace_order(beam, n, nodes)
    return is_found
