"""Pheromone on the candidate arcs: an ant leaves the current order by an arc drawn in proportion to it.

Trying an arc evaporates it. The best order's arcs, and those that a merged change removes, gain pheromone.
So ants spend their steps on arcs that good orders have used, and few on those that rules or costs keep out.
"""

from ..integers import lowest_bit, routine, steps, unsigned_shift, word
from ..orders import NOWHERE, Order
from ..random import below, draw
from ..warp import ballot, chunks, lane, shuffle
from .memory import IMPOSSIBLE, NEIGHBOURS, Terrain

FULL = 1 << 15
FLOOR = FULL >> 6
DRAWS = 64


@routine
def choose_arc(terrain: Terrain, order: Order, key: int, node: int) -> int:
    """The index of a candidate arc that is not in the order: out of `node`, or of any if that is NOWHERE.

    It is drawn by rejection; NOWHERE if DRAWS draws give none.
    """
    start, count = (
        (node * NEIGHBOURS, word(NEIGHBOURS)) if node >= 0 else (word(0), (terrain.instance.n - 1) * NEIGHBOURS)
    )
    for first in chunks(0, DRAWS):
        bits = draw(key, first + lane())
        k = start + below(bits, count)
        good = (unsigned_shift(draw(bits, 0), 17)) < terrain.pheromone[k]
        if good:
            is_new = order.places[terrain.neighbours[2 * k]] != order.places[k // NEIGHBOURS] + 1
            good = is_new & (terrain.neighbours[2 * k + 1] < IMPOSSIBLE)
        votes = ballot(good)
        if votes != 0:
            return shuffle(k, lowest_bit(votes))
    return word(NOWHERE)


@routine
def evaporated(level: int, phi: int) -> int:
    return level - (((level - FLOOR) * phi) >> 8)


@routine
def deposit(terrain: Terrain, tail: int, head: int, rho: int) -> None:
    """One lane's work. An arc that is no candidate has no level."""
    for k in steps(tail * NEIGHBOURS, (tail + 1) * NEIGHBOURS, 1):
        if terrain.neighbours[2 * k] == head:
            terrain.pheromone[k] += ((FULL - terrain.pheromone[k]) * rho) >> 8
            break
