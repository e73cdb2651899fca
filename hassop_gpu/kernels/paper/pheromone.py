"""The local and the global update of the pheromone. It is held in integers, of which INITIAL_PHEROMONE is τ0."""

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View, atomic_add, atomic_exchange
from ..._jit.warp import is_cpu, lanes
from ..arcs import Side
from ..layout import Field, Share, array_in
from .layout import (
    INITIAL_PHEROMONE,
    MAX_PHEROMONE,
    RATE_BITS,
    AntVariable,
    ColonyCounter,
    PaperField,
    PaperProblem,
    candidate,
    chosen_cells,
    colony_counters,
    state_of,
)


@routine
def count_uses(block: View, state: View, chosen: int) -> None:
    """On a GPU, count an ant among the users of each arc that it has chosen. An arc at τ0 needs no update."""
    if not is_cpu():
        for k in lanes(0, chosen):
            cell = chosen_cells(block, state)[k]
            if array_in(block, PaperField.PHEROMONE)[cell] != INITIAL_PHEROMONE:
                atomic_add(array_in(block, PaperField.USES), cell, 1)


@routine
def local_update(block: View, share: Share) -> None:
    """Apply τ ← (1 - φ)τ + φτ0 to each arc, once for each ant that chose it.

    A CPU thread takes one ant after another. On a GPU each ant has a warp, and the first lane to reach an arc takes
    its whole count.
    """
    pheromone = array_in(block, PaperField.PHEROMONE)
    for number in word_range(share.number, block[Field.ANTS], share.warps):
        state = state_of(block, number)
        for k in lanes(0, state[AntVariable.CHOSEN]):
            cell = chosen_cells(block, state)[k]
            uses = word(1) if is_cpu() else atomic_exchange(array_in(block, PaperField.USES), cell, 0)
            if uses > 0:
                pheromone[cell] = _worn(pheromone[cell], uses, block[PaperField.PHI])


@routine
def _worn(level: int, uses: int, rate: int) -> int:
    """Return an arc's pheromone after several local updates."""
    while (uses > 0) & (level != INITIAL_PHEROMONE):
        level = _blend(level, word(INITIAL_PHEROMONE), rate)
        uses -= 1
    return level


@routine
def global_update(block: View, problem: PaperProblem, tail: int, head: int) -> None:
    """Apply τ ← (1 - ρ)τ + ρ/L to one arc of the current order, whose cost is L, if that arc has pheromone."""
    column = head
    if problem.has_lists:
        column = word(0)
        while column < problem.columns and candidate(problem, tail, Side.AHEAD, column)[0] != head:
            column += 1
    if column < problem.columns:
        pheromone = array_in(block, PaperField.PHEROMONE)
        cell = tail * problem.columns + column
        target = word(colony_counters(block)[ColonyCounter.DEPOSIT])
        pheromone[cell] = _blend(pheromone[cell], target, block[PaperField.RHO])


@routine
def set_deposit(counters: View) -> None:
    """Work out 1/L for the current order, in the unit of the pheromone."""
    inverse_cost = counters[ColonyCounter.DEPOSIT_TIMES_COST] // most(counters[ColonyCounter.CURRENT_COST], 1)
    counters[ColonyCounter.DEPOSIT] = most(1, least(inverse_cost, MAX_PHEROMONE))


@routine
def _blend(level: int, target: int, rate: int) -> int:
    """Return (1 - rate) * level + rate * target, rounded towards the target so that repeating it gets there."""
    step = long(target - level) * rate
    if step > 0:
        step += (1 << RATE_BITS) - 1
    return level + word(step >> RATE_BITS)
