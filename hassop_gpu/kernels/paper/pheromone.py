"""The local and the global update of the pheromone. It is held in integers, of which INITIAL_PHEROMONE is τ0."""

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View, longs, words
from ..layout import Field, Share, array_in, items_of
from .layout import (
    INITIAL_PHEROMONE,
    MAX_PHEROMONE,
    RATE_BITS,
    ColonyCounter,
    PaperField,
    built_successors,
    colony_counters,
    state_of,
)


@routine
def update_pheromone(block: View, share: Share) -> None:
    """Apply both updates. Each row of the matrix has one lane, so no two lanes write the same arc."""
    for node in items_of(share, block[Field.N] - 1):
        row = words(array_in(block, PaperField.PHEROMONE), node * block[Field.N])
        _local_update(block, node, row)
        _global_update(block, node, row)


@routine
def _local_update(block: View, node: int, row: View) -> None:
    """Apply τ ← (1 - φ)τ + φτ0 to the arc by which each ant left this node while it built its order."""
    for number in word_range(0, block[Field.ANTS], 1):
        head = built_successors(state_of(block, number), block[Field.N])[node]
        row[head] = _blend(row[head], word(INITIAL_PHEROMONE), block[PaperField.PHI])


@routine
def _global_update(block: View, node: int, row: View) -> None:
    """Apply τ ← (1 - ρ)τ + ρ/L to the arc by which the best order, of cost L, leaves this node."""
    best_cost = most(colony_counters(block)[ColonyCounter.BEST_COST], 1)
    inverse_cost = longs(array_in(block, PaperField.DEPOSIT), 0)[0] // best_cost
    head = array_in(block, PaperField.BEST_SUCCESSORS)[node]
    row[head] = _blend(row[head], word(most(1, least(inverse_cost, MAX_PHEROMONE))), block[PaperField.RHO])


@routine
def _blend(level: int, target: int, rate: int) -> int:
    """Return (1 - rate) * level + rate * target, rounded towards the target so that repeating it gets there."""
    step = long(target - level) * rate
    if step > 0:
        step += (1 << RATE_BITS) - 1
    return level + word(step >> RATE_BITS)
