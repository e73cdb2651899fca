"""An *attempt* at making the next layer. It has three phases, each of which ends when all warps are done.

    SAMPLE   counts the ranks of some groups' children, and marks the checkpoints
    EXTEND   writes the children below the threshold, and sweeps the checkpoints
    MERGE    groups the children that have the same set

If the histogram was too coarse, or the children do not fit, the next attempt is at the same layer. No phase changes the
current layer, or anything that another warp reads in that phase.
"""

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View
from ..._jit.warp import lanes
from ..layout import Field, Share, is_first, range_of
from .back_pointers import has_checkpoints, is_collection_due, mark, sweep, write_checkpoints
from .extend import MAX_CHILDREN, extend_layer
from .layout import (
    ALL_RANKS,
    Attempt,
    AttemptPhase,
    LayerShape,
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
    depth_of,
    layer_at,
    new_layer,
    record_shape,
    setting,
    shape_at,
    state_count,
    totals_of,
)
from .merge import merge_layer
from .threshold import PATIENCE, clear_histogram, fill_histogram, find_threshold

# Each child that is looked at counts as one unit of work. Each new state and each layer count as these.
STATE_WORK = 40
LAYER_WORK = 300


@routine
def play_phase(beam: BeamMemory, number: int, phase: int, share: Share, scratch: View) -> None:
    """Do one share of a phase of the attempt with this number. Once the pass has an outcome, this does nothing."""
    attempt = attempt_at(beam, number)
    if (attempt[Attempt.NUMBER] == number) & (attempt[Attempt.OUTCOME] == PassOutcome.RUNNING):
        if phase == AttemptPhase.SAMPLE:
            _sample_phase(beam, attempt, share)
        elif phase == AttemptPhase.EXTEND:
            _extend_phase(beam, attempt, share, scratch)
        else:
            _merge_phase(beam, attempt, share)


@routine
def _sample_phase(beam: BeamMemory, attempt: View, share: Share) -> None:
    fill_histogram(beam, attempt, share)
    if is_collection_due(beam, attempt):
        mark(beam, depth_of(attempt), share)


@routine
def _extend_phase(beam: BeamMemory, attempt: View, share: Share, scratch: View) -> None:
    """Find the threshold and write the children. This phase also clears what the merge will fill."""
    depth = depth_of(attempt)
    table = array(beam, WorkspaceField.HASH_TABLE)
    start, stop = range_of(share, word(attempt[Attempt.TABLE_WORDS]))
    for slot in lanes(start, stop):
        table[slot] = 0
    if is_collection_due(beam, attempt):
        sweep(beam, attempt, share)
    start, stop = range_of(share, state_count(beam, depth))
    if start < stop:
        threshold = find_threshold(beam, attempt)
        if is_first(share):
            attempt[Attempt.THRESHOLD] = threshold.rank
            attempt[Attempt.IS_TOO_COARSE] = threshold.is_too_coarse
            shape_at(beam, depth + 1)[LayerShape.SAMPLED_GROUPS] = 0
            shape_at(beam, depth + 1)[LayerShape.IS_FIRST_LONG_FULL] = 1
        if not threshold.is_too_coarse:
            extend_layer(beam, attempt, threshold.rank, share, scratch)


@routine
def _merge_phase(beam: BeamMemory, attempt: View, share: Share) -> None:
    """Make the children the next layer, if there are some and they fit. One lane then prepares the next attempt."""
    depth = depth_of(attempt)
    count = word(least(attempt[Attempt.CHILDREN], MAX_CHILDREN))
    parents = layer_at(beam, depth)
    layer = _layer_of_children(beam, attempt, parents)
    has_swept = is_collection_due(beam, attempt)
    free = word(attempt[Attempt.SWEPT_CHECKPOINTS] if has_swept else attempt[Attempt.FREE_CHECKPOINTS])
    used = word(attempt[Attempt.USED_CHECKPOINTS])
    rows_that_fit = setting(beam, WorkspaceField.MAX_ROW_WORDS) // layer.row_words
    capacity = least(setting(beam, WorkspaceField.MAX_STATES), rows_that_fit)
    if has_checkpoints(depth + 1):
        capacity = least(capacity, free + setting(beam, WorkspaceField.MAX_CHECKPOINTS) - used)
    succeeds = (count > 0) & (count <= capacity)
    table_words = table_words_for(long(count))

    clear_histogram(beam, attempt, share)
    if succeeds:
        if has_checkpoints(depth + 1):
            write_checkpoints(beam, layer.states, count, free, used, share)
            used += most(count - free, 0)
            free = most(free - count, 0)
        merge_layer(beam, parents, layer, shape_at(beam, depth + 1), count, table_words, share)
    if is_first(share):
        following = _begin_next_attempt(beam, attempt)
        following[Attempt.FREE_CHECKPOINTS] = free
        following[Attempt.USED_CHECKPOINTS] = used
        following[Attempt.CAPACITY] = capacity
        following[Attempt.TABLE_WORDS] = table_words if succeeds else word(0)
        if succeeds:
            record_shape(beam, depth + 1, layer, count)
            _advance(beam, attempt, following, count, layer.row_words)
        else:
            _retry_or_end(attempt, following, count)


@routine
def _layer_of_children(beam: BeamMemory, attempt: View, parents: BeamLayer) -> BeamLayer:
    """Return the next layer. Its window drops a first long that is full, and grows to include the highest node."""
    depth = depth_of(attempt)
    window_start = parents.window_start + word(shape_at(beam, depth)[LayerShape.IS_FIRST_LONG_FULL])
    max_node = -word(attempt[Attempt.MINUS_MAX_NODE])
    max_ready = -word(attempt[Attempt.MINUS_MAX_READY])
    window_stop = most(parents.window_start + parents.window_length, (max_node >> 6) + 1)
    window_length = window_stop - window_start
    return new_layer(beam, depth + 1, window_start, window_length, row_words_for(window_length, max_ready))


@routine
def _begin_next_attempt(beam: BeamMemory, attempt: View) -> View:
    """Return the next attempt as a copy of this one, but with nothing filled in that its phases find."""
    following = attempt_at(beam, attempt[Attempt.NUMBER] + 1)
    for k in word_range(0, Attempt.END, 1):
        following[k] = attempt[k] if k < Attempt.MIN_RANK else long(0)
    following[Attempt.NUMBER] = attempt[Attempt.NUMBER] + 1
    following[Attempt.LOWEST_DROPPED] = totals_of(beam)[PassTotal.LOWEST_DROPPED]
    following[Attempt.MIN_RANK] = ALL_RANKS
    return following


@routine
def _advance(beam: BeamMemory, attempt: View, following: View, count: int, row_words: int) -> None:
    """Move the following attempt on to the new layer. Its threshold is expected to move as this one's did."""
    threshold = attempt[Attempt.THRESHOLD]
    if threshold == ALL_RANKS:  # All children were kept, so the sample's best rank stands in, if it had any child.
        threshold = attempt[Attempt.MIN_RANK]
    if threshold == ALL_RANKS:
        threshold = attempt[Attempt.CENTRE]
    following[Attempt.CENTRE] = least(most(2 * threshold - attempt[Attempt.LAST_THRESHOLD], 0), ALL_RANKS)
    following[Attempt.LAST_THRESHOLD] = threshold
    following[Attempt.RETRIES] = 0
    following[Attempt.OVERFLOWS] = 0
    following[Attempt.DEPTH] += 1
    if following[Attempt.DEPTH] == beam.block[Field.N]:
        following[Attempt.OUTCOME] = PassOutcome.FOUND
    totals = totals_of(beam)
    totals[PassTotal.WORK] += long(count) * STATE_WORK + LAYER_WORK
    totals[PassTotal.STATES] += count
    totals[PassTotal.LONGEST_ROW] = most(totals[PassTotal.LONGEST_ROW], row_words)


@routine
def _retry_or_end(attempt: View, following: View, count: int) -> None:
    """Make the following attempt a retry, centred on this one's threshold, or end the pass if none could succeed."""
    following[Attempt.RETRIES] += 1
    if count > 0:
        following[Attempt.OVERFLOWS] += 1
    if attempt[Attempt.THRESHOLD] != ALL_RANKS:
        following[Attempt.CENTRE] = attempt[Attempt.THRESHOLD]
    if (count == 0) & (attempt[Attempt.IS_TOO_COARSE] == 0):
        following[Attempt.OUTCOME] = PassOutcome.EMPTY
    elif attempt[Attempt.RETRIES] > 2 * PATIENCE:
        following[Attempt.OUTCOME] = PassOutcome.FULL
