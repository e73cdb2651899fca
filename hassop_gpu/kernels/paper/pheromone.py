"""The local and the global update, in units where τ0 is INITIAL_PHEROMONE."""

from ..._jit.integers import least, long, most, routine, word, word_range
from ..._jit.views import View, longs, words
from ..layout import Field, Share, items_of, part
from .layout import PaperField, Tally, state_of, tally_of
from .memory import INITIAL_PHEROMONE, MAX_PHEROMONE, RATE_BITS, built_arcs


@routine
def blend(level: int, target: int, rate: int) -> int:
    """(1 - rate) * level + rate * target, rounded towards the target so that it is reached."""
    step = long(target - level) * rate
    return level + word((step + ((1 << RATE_BITS) - 1 if step > 0 else 0)) >> RATE_BITS)


@routine
def update_pheromone(colony: View, share: Share) -> None:
    """A lane owns its rows, so no two write one level."""
    for node in items_of(share, colony[Field.N] - 1):
        row = words(part(colony, PaperField.PHEROMONE), node * colony[Field.N])
        local_update(colony, node, row)
        global_update(colony, node, row)


@routine
def local_update(colony: View, node: int, row: View) -> None:
    """τ ← (1 - φ)τ + φτ0, once for each ant that built the arc."""
    for ant in word_range(0, colony[Field.ANTS], 1):
        head = built_arcs(state_of(colony, ant), colony[Field.N])[node]
        row[head] = blend(row[head], word(INITIAL_PHEROMONE), colony[PaperField.PHI])


@routine
def global_update(colony: View, node: int, row: View) -> None:
    """τ ← (1 - ρ)τ + ρ/L on the best order's arc. DEPOSIT is n·L0·τ0, which makes 1/L a level."""
    level = longs(part(colony, PaperField.DEPOSIT), 0)[0] // most(tally_of(colony)[Tally.BEST_COST], 1)
    head = part(colony, PaperField.BEST)[node]
    row[head] = blend(row[head], word(most(1, least(level, MAX_PHEROMONE))), colony[PaperField.RHO])
