"""The pheromone matrix, which all colonies share: a word for each candidate arc, with a bit for each colony's scent.

As a round begins, each colony deposits on the arcs of its order, and its last deposit evaporates. An arc's level is the
number of its bits. Bit 0 is the cheapest colony's, and ants prefer low bits; following one scent keeps a trail whole.
"""

from ..integers import lowest_bit, routine, word, word_range
from ..layout import Field, Share, items_of, part
from ..random import draw, draw_below, draw_low
from ..views import View
from ..warp import ballot, chunks, lane, shuffle
from .journal import record
from .memory import (
    NEIGHBOURS,
    NOWHERE,
    Ant,
    Flips,
    Record,
    Side,
    Tally,
    candidate,
    candidates,
    end_of,
    flips_of,
    order_of,
    tally_of,
)
from .removal import take_string

TRAIL_LENGTH = 24  # jobs, at most
DRAWS = 32  # jobs at which an ant sniffs for a trail that leaves its own order


@routine
def deposit(block: View, share: Share) -> None:
    neighbours, pheromone = part(block, Field.NEIGHBOURS), part(block, Field.PHEROMONE)
    for arc in items_of(share, (block[Field.N] - 1) * NEIGHBOURS):
        job, scents = arc // NEIGHBOURS, word(0)
        head = neighbours[2 * (arc + job * NEIGHBOURS)]
        for colony in word_range(0, block[Field.COLONIES], 1):
            used = order_of(block, colony)[job * Record.END + Record.NEXT] == head
            scents |= word(used) << word(tally_of(block, colony)[Tally.RANK])
        pheromone[arc] = scents


@routine
def scented(ant: Ant, job: int, scent: int) -> int:
    """Where a scent leads from a job; NOWHERE if it leaves by no candidate arc."""
    for first in chunks(0, NEIGHBOURS):
        k = (first + lane()) & (NEIGHBOURS - 1)
        votes = ballot((part(ant.block, Field.PHEROMONE)[job * NEIGHBOURS + k] >> scent) & 1 != 0)
        if votes != 0:
            return candidate(ant, job, Side.AHEAD, first + lowest_bit(votes))[0]
    return word(NOWHERE)


@routine
def fork(ant: Ant, scent: int, key: int) -> int:
    """A random job at which a scent leaves the ant's order, or NOWHERE."""
    for first in chunks(0, DRAWS):
        job, leaves = draw_below(key, first + lane(), ant.n - 1), False
        own, near = record(ant, job), candidates(ant, job, Side.AHEAD)
        behind = own[Record.PREVIOUS] if flips_of(ant) != Flips.NONE else word(NOWHERE)
        for k in word_range(0, NEIGHBOURS, 1):
            if (part(ant.block, Field.PHEROMONE)[job * NEIGHBOURS + k] >> scent) & 1 != 0:
                leaves = (near[2 * k] != own[Record.NEXT]) & (near[2 * k] != behind)
                break
        votes = ballot(leaves)
        if votes != 0:
            return shuffle(job, lowest_bit(votes))
    return word(NOWHERE)


@routine
def take_trail(ant: Ant, key: int) -> tuple[int, int]:
    """Take out the jobs along a trail, in turn. Returns their number, and the first one's wish: see `put_back`."""
    scent = draw_low(key, 0, ant.block[Field.COLONIES])
    start = job = fork(ant, scent, draw(key, 1))
    taken = word(0)
    for k in word_range(0, 0 if start == NOWHERE else 1 + draw_below(key, 2, TRAIL_LENGTH), 1):
        job = scented(ant, job, scent)
        if job == NOWHERE or taken < k:
            break
        taken = take_string(ant, job, Side.AHEAD, 1, taken)
    return taken, end_of(start, draw_below(key, 3, 1 if flips_of(ant) == Flips.NONE else 2))
