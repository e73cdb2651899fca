"""The back pointers, from which a state's order is read.

A state holds its last four nodes. At every fourth depth it gets a *checkpoint*, which saves those and points to its
previous checkpoint. When few checkpoints are free, a mark-and-sweep collection frees those that no state descends from.
"""

from ..._jit.integers import routine, word, word_range
from ..._jit.views import View, atomic_add, atomic_min, longs, store_quad, words
from ..._jit.warp import append_if, chunks, lane, lanes, shuffle, total
from ..layout import Share
from .layout import CHECKPOINT_NODES, NODE_BITS, NODE_MASK, NONE, Attempt, BeamState, Checkpoint, WorkspaceField
from .memory import BeamMemory, array, depth_of, part_of, recent_nodes, setting, state_count, state_in, states_at

# This many checkpoints back, all states have nearly the same ones. Those get a permanent mark, so that they are never
# freed or walked again.
PERMANENT_AGE = 128
PERMANENT_MARK = -(1 << 30)


@routine
def has_checkpoints(depth: int) -> bool:
    """Return whether the states of this depth get a checkpoint."""
    return depth & (CHECKPOINT_NODES - 1) == 0


@routine
def spare_checkpoints(beam: BeamMemory, free: int, used: int) -> int:
    """Count the checkpoints that are listed as free, or have never been used."""
    return setting(beam, WorkspaceField.MAX_CHECKPOINTS) - used + free


@routine
def is_collection_due(beam: BeamMemory, attempt: View) -> bool:
    """Return whether to mark and sweep, as the next layer needs checkpoints and a full one would have too few."""
    spare = spare_checkpoints(beam, word(attempt[Attempt.FREE_CHECKPOINTS]), word(attempt[Attempt.USED_CHECKPOINTS]))
    return has_checkpoints(depth_of(attempt) + 1) & (spare < setting(beam, WorkspaceField.MAX_STATES))


@routine
def mark(beam: BeamMemory, depth: int, share: Share) -> None:
    """Mark the checkpoints that the layer descends from. Only the first lane to mark one goes on to its previous."""
    checkpoints = array(beam, WorkspaceField.CHECKPOINTS)
    states = states_at(beam, depth)
    start, stop = part_of(share, state_count(beam, depth))
    for number in lanes(start, stop):
        index = state_in(states, number)[BeamState.CHECKPOINT]
        age = word(0)
        while index != NONE:
            checkpoint = _checkpoint_in(checkpoints, index)
            new_mark = -depth if age < PERMANENT_AGE else word(PERMANENT_MARK)
            index = checkpoint[Checkpoint.PREVIOUS]  # This load comes first, so that it does not wait for the atomic.
            if atomic_min(checkpoint, Checkpoint.MARK, new_mark) <= new_mark:
                index = word(NONE)
            age += 1


@routine
def sweep(beam: BeamMemory, attempt: View, share: Share) -> None:
    """List all unmarked checkpoints as free. A warp first counts its own, so that one atomic reserves their slots."""
    checkpoints = array(beam, WorkspaceField.CHECKPOINTS)
    free_list = array(beam, WorkspaceField.FREE_CHECKPOINTS)
    live_mark = -depth_of(attempt)
    start, stop = part_of(share, word(attempt[Attempt.USED_CHECKPOINTS]))
    count = word(0)
    for index in lanes(start, stop):
        if _checkpoint_in(checkpoints, index)[Checkpoint.MARK] > live_mark:
            count += 1
    count = total(count)
    slot = word(0)
    if (lane() == 0) & (count > 0):
        slot = word(atomic_add(attempt, Attempt.SWEPT_CHECKPOINTS, count))
    slot = shuffle(slot, 0)
    for chunk in chunks(start, stop):
        index = chunk + lane()
        is_free = index < stop and _checkpoint_in(checkpoints, index)[Checkpoint.MARK] > live_mark
        slot = append_if(free_list, slot, index, is_free)


@routine
def write_checkpoints(beam: BeamMemory, states: View, count: int, free: int, used: int, share: Share) -> None:
    """Give each new state a checkpoint: from the end of the `free` listed ones, and then from index `used` on."""
    checkpoints = array(beam, WorkspaceField.CHECKPOINTS)
    free_list = array(beam, WorkspaceField.FREE_CHECKPOINTS)
    start, stop = part_of(share, count)
    for number in lanes(start, stop):
        state = state_in(states, number)
        index = free_list[free - 1 - number] if number < free else used + number - free
        recent = recent_nodes(state)
        previous = state[BeamState.CHECKPOINT]
        store_quad(_checkpoint_in(checkpoints, index), (word(recent), word(recent >> 32), previous, word(0)))
        state[BeamState.CHECKPOINT] = index


@routine
def trace_order(beam: BeamMemory, depth: int, nodes: View) -> None:
    """Write the prefix of the layer's first state to `nodes`. Only one lane may call it."""
    checkpoints = array(beam, WorkspaceField.CHECKPOINTS)
    root_prefix = array(beam, WorkspaceField.PREFIX)
    root_depth = setting(beam, WorkspaceField.FIRST_DEPTH)
    state = states_at(beam, depth)
    recent = recent_nodes(state)
    index = state[BeamState.CHECKPOINT]
    for steps_back in word_range(0, depth, 1):
        position = depth - 1 - steps_back
        if has_checkpoints(position + 1) & (position >= root_depth):
            checkpoint = _checkpoint_in(checkpoints, index)
            recent = longs(checkpoint, Checkpoint.RECENT)[0]
            index = checkpoint[Checkpoint.PREVIOUS]
        nodes[position] = word(recent) & NODE_MASK if position >= root_depth else root_prefix[position]
        recent >>= NODE_BITS


@routine
def _checkpoint_in(checkpoints: View, index: int) -> View:
    return words(checkpoints, index * Checkpoint.END)
