"""Finding a feasible 3-exchange from neighbour lists, pruned by gain.

An exchange cuts the arcs out of a, b and c, and joins a to what followed b, b to what followed c, and c to what
followed a. Starting from any of the three, each partial gain can be required to be positive. With `way` = -1 everything
is mirrored, and arcs are followed from head to tail.
"""

from ..integers import least, lowest_bit, most, routine, word
from ..layout import arc
from ..orders import Move, Order, no_move
from ..warp import ballot, chunks, lane, width
from .feasibility import is_feasible
from .memory import IMPOSSIBLE, NEIGHBOURS, Terrain


@routine
def close(terrain: Terrain, order: Order, way: int, a: int, after_b: int, gain: int, pinned: int) -> Move:
    """The first feasible exchange that joins a to after_b and keeps `gain`, what that has gained, positive.

    The arc out of `pinned` is never cut.
    """
    instance, n = terrain.instance, terrain.instance.n
    rows, columns, into = (n, word(1), terrain.transposed) if way > 0 else (word(1), n, instance.costs)
    at_a, at_b, back = order.places[a], order.places[after_b] - way, word(way < 0)
    if order.nodes[at_b - back] == pinned:
        return no_move()
    b, into_after_a = order.nodes[at_b], order.nodes[at_a + way] * n
    gain += instance.costs[b * rows + after_b * columns]
    first = 2 * NEIGHBOURS * (b + back * n)
    votes, to_b = word(0), ((at_b - at_a) * way) & 0xFFFF
    for done in chunks(0, NEIGHBOURS):  # no branch depends on a cost, so that a CPU's cache misses overlap
        k = first + 2 * ((done + lane()) & (NEIGHBOURS - 1))
        rest, after_c = gain - terrain.neighbours[k + 1], terrain.neighbours[k]
        if width() == 1 and rest <= 0:
            break
        at_c = order.places[after_c] - way
        c = order.nodes[at_c]
        closing = into[into_after_a + c]
        in_turn = ((at_c - at_a) * way) & 0xFFFF > to_b  # going round from a, b comes before c
        gains = rest + instance.costs[c * rows + after_c * columns] > closing
        votes |= ballot(in_turn & gains & (rest > 0) & (closing < IMPOSSIBLE)) << done
    votes &= (1 << NEIGHBOURS) - 1
    while votes != 0:
        at_c = order.places[terrain.neighbours[first + 2 * lowest_bit(votes)]] - way
        low, high = least(least(at_a, at_b), at_c), most(most(at_a, at_b), at_c)
        move = Move(low - back, at_a + at_b + at_c - low - high - back, high - back)
        if order.nodes[at_c - back] != pinned and is_feasible(instance, order, move):
            return move
        votes &= votes - 1
    return no_move()


@routine
def improve(terrain: Terrain, order: Order, way: int, a: int, pinned: int) -> tuple[Move, int]:
    """The first improving exchange that gives a a cheaper arc, and the number of such arcs tried."""
    after_a = order.nodes[order.places[a] + way]
    cost = arc(terrain.instance, a, after_a) if way > 0 else arc(terrain.instance, after_a, a)
    first = 2 * NEIGHBOURS * (a if way > 0 else terrain.instance.n + a)
    move, k = no_move(), first
    while move.h < 0 and k < first + 2 * NEIGHBOURS and terrain.neighbours[k + 1] < cost:
        move = close(terrain, order, way, a, terrain.neighbours[k], cost - terrain.neighbours[k + 1], pinned)
        k += 2
    return move, (k - first) >> 1
