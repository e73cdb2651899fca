"""A pass from beginning to end: its root state, the summary of each of its rounds, and a whole pass in one call."""

from ..._jit.integers import long, most, routine, word, word_range
from ..._jit.views import View, longs, words
from ..layout import Field, Summary, whole_task
from .back_pointers import trace_order
from .children import arcs_from, rank_shifts, ranking_of
from .layers import clear_findings, end_phase, play_phase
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
    table_words_for,
    window_stop_for,
)
from .memory import (
    BeamLayer,
    BeamMemory,
    array,
    attempt_at,
    cost_of,
    depth_of,
    is_ready_after,
    long_array,
    membership,
    new_layer,
    node_bit,
    ready_bits,
    record_shape,
    row_in,
    set_bits,
    setting,
    shape_at,
    states_at,
    totals_of,
)
from .rows import make_ready


@routine
def begin_pass(beam: BeamMemory) -> None:
    """Make the workspace's prefix its only state. The workspace must be new, or its last pass must have ended.

    Only one lane may call it.
    """
    control = long_array(beam, WorkspaceField.CONTROL)
    for k in word_range(0, PassControl.END, 1):
        control[k] = 0
    depth = setting(beam, WorkspaceField.FIRST_DEPTH)
    _write_root_state(beam, depth)
    record_shape(beam, depth, _write_root_row(beam, depth), 1)
    shape_at(beam, depth)[LayerShape.SAMPLED_STATES] = 1
    array(beam, WorkspaceField.SAMPLE)[0] = 0
    totals_of(beam)[PassTotal.LOWEST_DROPPED] = ALL_RANKS
    attempt = attempt_at(beam, 0)
    attempt[Attempt.DEPTH] = depth
    attempt[Attempt.CENTRE] = MIDDLE_RANK
    attempt[Attempt.LAST_THRESHOLD] = MIDDLE_RANK
    attempt[Attempt.CAPACITY] = setting(beam, WorkspaceField.MAX_STATES)
    attempt[Attempt.TABLE_WORDS] = table_words_for(long(1))  # An earlier pass may have left its last state there.
    attempt[Attempt.LOWEST_DROPPED] = ALL_RANKS
    attempt[Attempt.HORIZON] = ALL_RANKS
    clear_findings(attempt)


@routine
def _write_root_state(beam: BeamMemory, depth: int) -> None:
    """Write the state of the workspace's prefix, which has `depth` nodes."""
    prefix = array(beam, WorkspaceField.PREFIX)
    ranking = ranking_of(beam)
    cost = long(0)
    for position in word_range(1, depth, 1):
        cost += arcs_from(ranking, prefix[position - 1])[prefix[position]]
    root = states_at(beam, depth)
    longs(root, BeamState.COST)[0] = cost
    longs(root, BeamState.RECENT)[0] = prefix[depth - 1]
    root[BeamState.CHECKPOINT] = NONE
    root[BeamState.NEXT] = NONE
    root[BeamState.LEADER] = 0


@routine
def _write_root_row(beam: BeamMemory, depth: int) -> BeamLayer:
    """Write the row of the workspace's prefix, and return its layer. A draft with all nodes first finds the window."""
    n = beam.block[Field.N]
    prefix = array(beam, WorkspaceField.PREFIX)
    drafts = new_layer(beam, depth + 1, 0, window_stop_for(n - 1))
    draft = row_in(drafts, 0)
    for index in word_range(0, drafts.window_length, 1):
        ready_bits(draft)[index] = 0
        set_bits(drafts, draft)[index] = 0
    max_node = word(0)
    for position in word_range(0, depth, 1):
        node = prefix[position]
        set_bits(drafts, draft)[node >> 6] |= node_bit(node >> 6, node)
        max_node = most(max_node, node)
    stop_node = n if depth == n - 1 else n - 1  # The end of the order is ready only if nothing else is left.
    for node in word_range(1, stop_node, 1):
        if membership(drafts, draft, node) == 0 and is_ready_after(beam, drafts, draft, 0, node):
            make_ready(drafts, draft, node)
            max_node = most(max_node, node)

    layer = new_layer(beam, depth, 0, window_stop_for(max_node))
    row = row_in(layer, 0)
    row[GroupRow.KEY] = 0
    row[GroupRow.CREDIT] = 0
    for index in word_range(0, layer.window_length, 1):
        ready_bits(row)[index] = ready_bits(draft)[index]
        set_bits(layer, row)[index] = set_bits(drafts, draft)[index]
    return layer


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
            end_phase(beam, number, phase, 1)
        number += 1
    is_found = attempt_at(beam, number)[Attempt.OUTCOME] == PassOutcome.FOUND
    if is_found:
        trace_order(beam, n, nodes)
    return is_found
