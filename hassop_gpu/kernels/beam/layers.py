"""An *attempt* at making the next layer. It has three phases, each of which ends when all warps are done.

    SAMPLE   counts the ranks of some groups' children, and marks the checkpoints
    EXTEND   writes the children below the threshold, and sweeps the checkpoints
    MERGE    groups the children that have the same set, and builds some filters

If the histogram was too coarse, or the children do not fit, the next attempt is at the same layer. No phase changes the
current layer, or anything that another warp reads in that phase.
"""

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View
from ..._jit.warp import is_cpu, lane, lanes
from ..layout import Field, Share, is_first
from .back_pointers import has_checkpoints, is_collection_due, mark, spare_checkpoints, sweep, write_checkpoints
from .extend import MAX_CHILDREN, extend_layer
from .filters import build_filters, building_rate, building_work, nodes_to_filter
from .layout import (
    ALL_RANKS,
    NODE_MASK,
    Attempt,
    AttemptPhase,
    LayerShape,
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
    depth_of,
    is_last_share,
    layer_at,
    long_setting,
    new_layer,
    part_of,
    record_shape,
    setting,
    shape_at,
    state_count,
    totals_of,
)
from .merge import LayerMerge, merge_layer
from .threshold import (
    PATIENCE,
    add_up_histograms,
    clear_histogram,
    fill_histogram,
    find_threshold,
    forecast_next_layer,
    forecast_retry,
    record_threshold,
    sample_size,
)

# Each candidate counts as one unit of work. Each new state, each long of its window and each layer count as these.
STATE_WORK = 36
WINDOW_WORK = 2
LAYER_WORK = 300


@routine
def play_phase(beam: BeamMemory, number: int, phase: int, share: Share, scratch: View) -> None:
    """Do one share of a phase of the attempt with this number. Once the pass has an outcome, this does nothing."""
    attempt = attempt_at(beam, number)
    if (attempt[Attempt.NUMBER] == number) & (attempt[Attempt.OUTCOME] == PassOutcome.RUNNING):
        if phase == AttemptPhase.SAMPLE:
            _sample_phase(beam, attempt, share, scratch)
        elif phase == AttemptPhase.EXTEND:
            _extend_phase(beam, attempt, share, scratch)
        else:
            _merge_phase(beam, attempt, share, scratch)


@routine
def end_phase(beam: BeamMemory, number: int, phase: int, shares: int) -> None:
    """Do what one CPU thread does after a phase whose shares had numbers below `shares`: find the threshold once."""
    if phase == AttemptPhase.SAMPLE:
        attempt = attempt_at(beam, number)
        add_up_histograms(beam, attempt, shares)
        record_threshold(attempt, find_threshold(beam, attempt))


@routine
def states_in_phase(beam: BeamMemory, attempt: View, phase: int) -> int:
    """Return about how many states a phase works on, or would for the same work. It stays the same during the phase."""
    states = state_count(beam, depth_of(attempt))
    if phase == AttemptPhase.MERGE:
        filter_work = building_work(beam, attempt, layer_at(beam, depth_of(attempt)))
        return word(least(attempt[Attempt.CHILDREN] + filter_work // STATE_WORK, MAX_CHILDREN))
    if is_collection_due(beam, attempt):
        return most(states, word(attempt[Attempt.USED_CHECKPOINTS]) // STATE_WORK)
    if phase == AttemptPhase.SAMPLE:
        return sample_size(beam, attempt)
    return states


@routine
def _sample_phase(beam: BeamMemory, attempt: View, share: Share, scratch: View) -> None:
    fill_histogram(beam, attempt, share, scratch)
    if is_collection_due(beam, attempt):
        mark(beam, depth_of(attempt), share)


@routine
def _extend_phase(beam: BeamMemory, attempt: View, share: Share, scratch: View) -> None:
    """Write the children below the threshold. This phase also clears what the merge will fill."""
    depth = depth_of(attempt)
    table = array(beam, WorkspaceField.HASH_TABLE)
    start, stop = part_of(share, word(attempt[Attempt.TABLE_WORDS]))
    for slot in lanes(start, stop):
        table[slot] = 0
    if is_first(share):
        shape_at(beam, depth + 1)[LayerShape.SAMPLED_STATES] = 0
    if is_collection_due(beam, attempt):
        sweep(beam, attempt, share)
    start, stop = part_of(share, state_count(beam, depth))
    if start < stop:
        threshold, is_too_coarse = _threshold_for(beam, attempt, share)
        if not is_too_coarse:
            extend_layer(beam, attempt, threshold, share, scratch)


@routine
def _threshold_for(beam: BeamMemory, attempt: View, share: Share) -> tuple[int, bool]:
    """Return the threshold, and whether it is too coarse. On a GPU each warp finds it, which saves a launch."""
    if is_cpu():
        return attempt[Attempt.THRESHOLD], attempt[Attempt.IS_TOO_COARSE] != 0
    threshold = find_threshold(beam, attempt)
    if is_first(share):
        record_threshold(attempt, threshold)
    return threshold.rank, threshold.is_too_coarse


@routine
def _merge_phase(beam: BeamMemory, attempt: View, share: Share, scratch: View) -> None:
    """Make the children the next layer, if there are some and they fit. One lane then prepares the next attempt."""
    depth = depth_of(attempt)
    count = word(least(attempt[Attempt.CHILDREN], MAX_CHILDREN))
    parents = layer_at(beam, depth)
    layer = _layer_of_children(beam, attempt, parents)
    has_swept = is_collection_due(beam, attempt)
    free = word(attempt[Attempt.SWEPT_CHECKPOINTS] if has_swept else attempt[Attempt.FREE_CHECKPOINTS])
    used = word(attempt[Attempt.USED_CHECKPOINTS])
    rows_that_fit = long_setting(beam, WorkspaceField.MAX_ROW_WORDS) // layer.row_words
    capacity = word(least(setting(beam, WorkspaceField.MAX_STATES), rows_that_fit))
    if has_checkpoints(depth + 1):
        capacity = least(capacity, spare_checkpoints(beam, free, used))
    succeeds = (count > 0) & (count <= capacity)
    table_words = word(0)

    if succeeds:
        if has_checkpoints(depth + 1):
            write_checkpoints(beam, layer.states, count, free, used, share)
            used += most(count - free, 0)
            free = most(free - count, 0)
        table_words = table_words_for(long(count))
        merge = LayerMerge(parents, layer, depth + 1, array(beam, WorkspaceField.HASH_TABLE), table_words - 1)
        merge_layer(beam, merge, count, share, scratch)
    if attempt[Attempt.FILTERED_NODES] < beam.block[Field.N]:
        build_filters(beam, attempt, parents, share)
    if is_last_share(share):
        clear_histogram(beam, attempt)
        if lane() == 0:
            following = _begin_next_attempt(beam, attempt, parents)
            following[Attempt.FREE_CHECKPOINTS] = free
            following[Attempt.USED_CHECKPOINTS] = used
            following[Attempt.CAPACITY] = least(capacity, _affordable_states(beam, attempt))
            following[Attempt.TABLE_WORDS] = table_words
            if succeeds:
                _advance(beam, attempt, following, layer, count)
            else:
                _retry_or_end(attempt, following)


@routine
def _layer_of_children(beam: BeamMemory, attempt: View, parents: BeamLayer) -> BeamLayer:
    """Return the next layer. Its window begins before the parents' lowest ready node, and has all new ready nodes."""
    depth = depth_of(attempt) + 1
    max_ready = -word(attempt[Attempt.MINUS_MAX_READY_NODE])
    if depth == beam.block[Field.N] - 1:  # The end of the order has no rules, and is ready once nothing else is left.
        max_ready = depth
    window_start = parents.window_start
    if attempt[Attempt.CHILDREN] > 0:
        window_start = (word(attempt[Attempt.MIN_READY_NODE]) - 1) >> 6
    window_stop = most(parents.window_start + parents.window_length, window_stop_for(max_ready))
    return new_layer(beam, depth, window_start, window_stop - window_start)


@routine
def _affordable_states(beam: BeamMemory, attempt: View) -> int:
    """Return how many states would have MAX_CANDIDATES, if each had as many as those of the current layer."""
    if attempt[Attempt.IS_TOO_COARSE]:  # This attempt has not counted them.
        return attempt[Attempt.CAPACITY]
    candidates_each = attempt[Attempt.CANDIDATES] // state_count(beam, depth_of(attempt))
    return long_setting(beam, WorkspaceField.MAX_CANDIDATES) // most(candidates_each, 1)


@routine
def _begin_next_attempt(beam: BeamMemory, attempt: View, parents: BeamLayer) -> View:
    """Return the next attempt as a copy of this one, but with nothing filled in that its phases find."""
    following = attempt_at(beam, attempt[Attempt.NUMBER] + 1)
    for k in word_range(0, Attempt.MIN_RANK, 1):
        following[k] = attempt[k]
    clear_findings(following)
    totals = totals_of(beam)
    following[Attempt.NUMBER] = attempt[Attempt.NUMBER] + 1
    following[Attempt.LOWEST_DROPPED] = totals[PassTotal.LOWEST_DROPPED]
    following[Attempt.FILTERED_NODES] = nodes_to_filter(beam, attempt, parents)[1]
    following[Attempt.FILTER_RATE] = building_rate(beam, attempt)
    totals[PassTotal.WORK] += attempt[Attempt.CANDIDATES] + building_work(beam, attempt, parents) + LAYER_WORK
    return following


@routine
def clear_findings(attempt: View) -> None:
    """Reset the entries of an attempt that its own phases fill in."""
    for k in word_range(Attempt.MIN_RANK, Attempt.END, 1):
        attempt[k] = 0
    attempt[Attempt.MIN_RANK] = ALL_RANKS
    attempt[Attempt.MIN_READY_NODE] = NODE_MASK


@routine
def _advance(beam: BeamMemory, attempt: View, following: View, layer: BeamLayer, count: int) -> None:
    """Move the following attempt on to the new layer, which has `count` states."""
    depth = depth_of(attempt) + 1
    record_shape(beam, depth, layer, count)
    forecast_next_layer(attempt, following)
    following[Attempt.RETRIES] = 0
    following[Attempt.OVERFLOWS] = 0
    following[Attempt.DEPTH] = depth
    if depth == beam.block[Field.N]:
        following[Attempt.OUTCOME] = PassOutcome.FOUND
    totals = totals_of(beam)
    totals[PassTotal.WORK] += long(count) * (WINDOW_WORK * layer.window_length + STATE_WORK)
    totals[PassTotal.STATES] += count
    totals[PassTotal.LONGEST_ROW] = most(totals[PassTotal.LONGEST_ROW], layer.row_words)


@routine
def _retry_or_end(attempt: View, following: View) -> None:
    """Make the following attempt a retry, or end the pass if none could succeed."""
    forecast_retry(attempt, following)
    following[Attempt.RETRIES] += 1
    has_children = attempt[Attempt.CHILDREN] > 0
    if has_children:
        following[Attempt.OVERFLOWS] += 1
    if not has_children and attempt[Attempt.IS_TOO_COARSE] == 0:
        following[Attempt.OUTCOME] = PassOutcome.EMPTY
    elif attempt[Attempt.RETRIES] > 2 * PATIENCE:
        following[Attempt.OUTCOME] = PassOutcome.FULL
