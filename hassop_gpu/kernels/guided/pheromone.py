"""The pheromone matrix, which all colonies share. It is that of population-based ant colony optimisation.

As a round begins, each colony deposits its *scent* on the arcs of its order, and its last deposit evaporates. An arc's
level is the number of scents on it. A scent leaves each job by one arc, so a row is kept as the head of that arc for
each scent, with the cheapest colony's first.
"""

from ..integers import routine, word, word_range
from ..layout import Field, Share, items_of, part
from ..views import View
from .memory import Record, Tally, order_of, tally_of


@routine
def deposit(block: View, share: Share) -> None:
    colonies = block[Field.COLONIES]
    for job in items_of(share, block[Field.N]):
        for colony in word_range(0, colonies, 1):
            scent, head = (
                word(tally_of(block, colony)[Tally.RANK]),
                order_of(block, colony)[job * Record.END + Record.NEXT],
            )
            part(block, Field.PHEROMONE)[job * colonies + scent] = head


@routine
def scented(block: View, job: int, scent: int) -> int:
    """Where a scent leads from a job."""
    return part(block, Field.PHEROMONE)[job * block[Field.COLONIES] + scent]
