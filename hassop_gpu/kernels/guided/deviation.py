"""The two ways in which an ant leaves the current order and rejoins it. Each is one feasible 3-exchange."""

from ..integers import least, lowest_bit, most, routine, steps, word
from ..layout import Instance, arc
from ..orders import NOWHERE, Move, Order, no_move
from ..random import below, draw
from ..warp import ballot, chunks, lane, lanes, minimum
from .feasibility import has_link
from .memory import IMPOSSIBLE, NEIGHBOURS, Terrain
from .pheromone import choose_arc
from .search import close

LONGEST_SEGMENT = 200
SAMPLES = 8  # places compared when an ant looks for a costly arc
ATTEMPTS = 8


@routine
def costly_place(instance: Instance, order: Order, key: int, start: int, stop: int, samples: int) -> int:
    """Of some random places in a range, the one with the costliest arc out; the first drawn, if several tie."""
    best = word(0)
    for k in lanes(0, least(samples, stop - start)):
        place = start + below(draw(key, k), stop - start)
        best = most(best, arc(instance, order.nodes[place], order.nodes[place + 1]) * SAMPLES + (SAMPLES - 1 - k))
    return start + below(draw(key, SAMPLES - 1 - (-minimum(-best) & (SAMPLES - 1))), stop - start)


@routine
def feasible_end(instance: Instance, order: Order, h: int, i: int, j: int) -> int:
    """How far, up to j, a right segment can reach; i if there is none."""
    for first in chunks(i + 1, j + 1):
        place = first + lane()
        votes = ballot(place <= j and has_link(instance, order, instance.n + order.nodes[place], h + 1, i + 1))
        if votes != 0:
            return first + lowest_bit(votes) - 1
    return j


@routine
def skip_ahead(instance: Instance, order: Order, key: int, samples: int) -> Move:
    """Skip a stretch of the order, follow the next while the rules allow, then go back for the first."""
    n = instance.n
    h = costly_place(instance, order, draw(key, 0), word(0), n - 3, samples)
    for attempt in steps(0, ATTEMPTS, 1):
        bits = draw(key, 1 + attempt)
        if attempt == ATTEMPTS // 2:
            h = below(bits, n - 3)
        reach = (LONGEST_SEGMENT * (2 if samples > 1 else 1)) >> ((((bits >> 16) & 255) * 5) >> 8)  # all scales alike
        left, right = 1 + (((bits & 255) * reach) >> (8 + (attempt >> 1))), 1 + ((((bits >> 8) & 255) * reach) >> 8)
        i = least(h + left, n - 3)
        if samples > 1:
            i = costly_place(instance, order, draw(bits, 1), h + 1, i + 1, samples)
        j = feasible_end(instance, order, h, i, least(i + right, n - 2))
        if j > i:
            return Move(h, i, costly_place(instance, order, draw(bits, 2), i + 1, j + 1, samples) if samples > 1 else j)
    return no_move()


@routine
def follow_trail(terrain: Terrain, order: Order, key: int, node: int, pinned: int) -> tuple[Move, int]:
    """Leave by an arc that the pheromone picks, out of `node` or any, and rejoin by the cheapest feasible arc.

    Returns the move, if there is one, and the candidate arc's index.
    """
    k = choose_arc(terrain, order, key, node)
    if k == NOWHERE or k // NEIGHBOURS == pinned:
        return no_move(), word(NOWHERE)
    gain = word(IMPOSSIBLE if lane() < NEIGHBOURS else 0)
    return close(terrain, order, word(1), k // NEIGHBOURS, terrain.neighbours[2 * k], gain, pinned)[0], k
