"""The local and the global update, in units where τ0 is INITIAL_PHEROMONE."""

from ..integers import least, long, most, routine, word, word_range
from ..layout import Field, part
from ..views import View, longs
from ..warp import lanes, sync
from .layout import state_of
from .memory import INITIAL_PHEROMONE, MAX_PHEROMONE, RATE_BITS, built_arcs


@routine
def blend(level: int, target: int, rate: int) -> int:
    """(1 - rate) * level + rate * target, rounded towards the target so that it is reached."""
    step = long(target - level) * rate
    return level + word((step + ((1 << RATE_BITS) - 1 if step > 0 else 0)) >> RATE_BITS)


@routine
def local_update(colony: View) -> None:
    """τ ← (1 - φ)τ + φτ0, once for each ant that built the arc. A lane owns its rows, so no two write one level."""
    n, pheromone = colony[Field.N], part(colony, Field.PHEROMONE)
    for ant in word_range(0, colony[Field.ANTS], 1):
        successors = built_arcs(state_of(colony, ant), n)
        for node in lanes(0, n - 1):
            arc = node * n + successors[node]
            pheromone[arc] = blend(pheromone[arc], word(INITIAL_PHEROMONE), colony[Field.PHI])
    sync()


@routine
def global_update(colony: View, best: View, cost: int) -> None:
    """τ ← (1 - ρ)τ + ρ/L on the best order's arcs. DEPOSIT is n·L0·τ0, which makes 1/L a level."""
    n, pheromone = colony[Field.N], part(colony, Field.PHEROMONE)
    target = word(most(1, least(longs(part(colony, Field.DEPOSIT), 0)[0] // most(cost, 1), MAX_PHEROMONE)))
    for place in lanes(1, n):
        arc = best[place - 1] * n + best[place]
        pheromone[arc] = blend(pheromone[arc], target, colony[Field.RHO])
