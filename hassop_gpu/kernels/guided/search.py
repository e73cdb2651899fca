"""Finding a feasible 3-exchange from neighbour lists, pruned by gain.

An exchange cuts the arcs out of a, b and c, and joins a to what followed b, b to what followed c, and c to what
followed a. Starting from any of the three, each partial gain can be required to be positive. With `way` = -1 everything
is mirrored, and arcs are followed from head to tail.
"""

from ..integers import least, lowest_bit, most, routine, word
from ..layout import arc
from ..orders import Move, Order, no_move
from ..warp import ballot, chunks, lane, shuffle, width
from .feasibility import fails_at_an_end, is_feasible
from .memory import IMPOSSIBLE, NEIGHBOURS, Terrain


@routine
def move_at(at_a: int, at_b: int, at_c: int, back: int) -> Move:
    low, high = least(least(at_a, at_b), at_c), most(most(at_a, at_b), at_c)
    return Move(low - back, at_a + at_b + at_c - low - high - back, high - back)


@routine
def close(terrain: Terrain, order: Order, way: int, a: int, after_b: int, gain: int, pinned: int) -> tuple[Move, int]:
    """The first feasible exchange that joins a to after_b and keeps `gain`, what that has gained, positive.

    Each half of a warp has an after_b and a gain of its own, and rests if that gain is not positive. The half that
    found the exchange is returned with it. The arc out of `pinned` is never cut.
    """
    instance, n = terrain.instance, terrain.instance.n
    rows, columns, into = (n, word(1), terrain.transposed) if way > 0 else (word(1), n, instance.costs)
    at_a, at_b, back = order.places[a], order.places[after_b] - way, word(way < 0)
    wanted = (order.nodes[at_b - back] != pinned) & (gain > 0)
    if width() == 1 and not wanted:
        return no_move(), word(0)
    b, into_after_a = order.nodes[at_b], order.nodes[at_a + way] * n
    gain += instance.costs[b * rows + after_b * columns]
    first = 2 * NEIGHBOURS * (b + back * n)
    votes, at_c, to_b = word(0), word(0), ((at_b - at_a) * way) & 0xFFFF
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
        votes |= ballot(wanted & in_turn & gains & (rest > 0) & (closing < IMPOSSIBLE)) << done
    if width() > 1 and votes != 0:
        voted = (votes >> lane()) & 1 != 0
        votes = ballot(voted and not fails_at_an_end(instance, order, move_at(at_a, at_b, at_c, back)))
    while votes != 0:
        voter = lowest_bit(votes)
        at_c = order.places[terrain.neighbours[shuffle(first, voter) + 2 * (voter & (NEIGHBOURS - 1))]] - way
        move = move_at(at_a, shuffle(at_b, voter), at_c, back)
        if order.nodes[at_c - back] != pinned and is_feasible(instance, order, move):
            return move, voter // NEIGHBOURS
        votes &= votes - 1
    return no_move(), word(0)


@routine
def improve(terrain: Terrain, order: Order, way: int, a: int, pinned: int) -> tuple[Move, int]:
    """The first improving exchange that gives a a cheaper arc, and the number of such arcs tried."""
    after_a = order.nodes[order.places[a] + way]
    cost = arc(terrain.instance, a, after_a) if way > 0 else arc(terrain.instance, after_a, a)
    first = 2 * NEIGHBOURS * (a if way > 0 else terrain.instance.n + a)
    move, k = no_move(), first
    while move.h < 0 and k < first + 2 * NEIGHBOURS and terrain.neighbours[k + 1] < cost:
        own = k + 2 * (lane() // NEIGHBOURS)
        gain = cost - terrain.neighbours[own + 1]
        move, half = close(terrain, order, way, a, terrain.neighbours[own], gain, pinned)
        k += 2 + 2 * (half if move.h >= 0 or width() == 1 else word(terrain.neighbours[k + 3] < cost))
    return move, (k - first) >> 1
