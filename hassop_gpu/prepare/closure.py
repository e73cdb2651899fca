"""What the rules imply: their transitive closure and reduction, and the arcs and places that they exclude."""

from .._jit.compiler import compiled
from ..arrays import Array
from .bits import add, first_bit, has


@compiled
def reduce_rules(pairs: Array, count: int, implied: Array, direct: Array) -> int:
    """Fill the sets with the closure and the reduction. Keeps the pairs of that, and returns their number."""
    size, length = implied.shape
    earlier, later = pairs[0], pairs[1]
    for i in range(size):
        for w in range(length):
            implied[i, w] = direct[i, w] = 0
    for k in range(count):
        add(implied, earlier[k], later[k])
        add(direct, earlier[k], later[k])
    for i in range(size - 1, -1, -1):
        for w in range(length):
            done = 0
            while direct[i, w] & ~done:  # lowest first: only a lower node can make a higher one indirect
                bit = first_bit(direct[i, w] & ~done)
                done |= 1 << bit
                for x in range(w, length):
                    implied[i, x] |= implied[64 * w + bit, x]
                    direct[i, x] &= ~implied[64 * w + bit, x]
    kept = 0
    for k in range(count):
        earlier[kept], later[kept] = earlier[k], later[k]
        kept += has(direct, earlier[k], later[k])
    return kept


@compiled
def block_arcs(implied: Array, direct: Array, link_start: Array, blocked: Array, place_ranges: Array) -> None:
    """The arc i to j is impossible if j precedes i, or if some node lies between them."""
    n = len(blocked)
    for i in range(n):
        place_ranges[i, 0], place_ranges[i, 1] = (i, i) if i == 0 or i == n - 1 else (1, n - 2)
        for w in range(blocked.shape[1]):
            blocked[i, w] = implied[i, w] & ~direct[i, w]
    for i in range(n):
        for j in range(i):
            if has(implied, j, i):
                add(blocked, i, j)
                place_ranges[i, 0] += 1
                place_ranges[j, 1] -= 1
        if link_start[n + i] < link_start[n + i + 1]:
            add(blocked, 0, i)
        if link_start[i] < link_start[i + 1] or (i == 0 and n > 2):
            add(blocked, i, n - 1)
        add(blocked, i, i)
        add(blocked, i, 0)
        add(blocked, n - 1, i)


@compiled
def furthest_places(blocked: Array, place_ranges: Array, found: Array) -> None:
    """Where another node that the rules leave free to pass node v can be: at most at [v], and at least at [n + v]."""
    n = len(blocked)
    found[:n], found[n:] = 0, n - 1
    for i in range(1, n - 1):
        for j in range(1, i):
            if not has(blocked, i, j):
                found[i], found[j] = max(found[i], place_ranges[j, 1]), max(found[j], place_ranges[i, 1])
                found[n + i], found[n + j] = (
                    min(found[n + i], place_ranges[j, 0]),
                    min(found[n + j], place_ranges[i, 0]),
                )
