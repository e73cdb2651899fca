"""Building an order by the pseudo-random proportional rule."""

from ..._jit.integers import count_bits, long, lowest_bit, routine, unsigned_shift, word
from ..._jit.views import View, words
from ..._jit.warp import ballot, chunks, lane, lanes, long_from, long_total, minimum, sync, votes_below, width
from ..layout import part
from ..random import draw
from .layout import Instance, PaperField
from .memory import RATE_BITS, Ant, Saved


@routine
def enlist(ant: Ant, ready: int, node: int, free: bool) -> int:
    """Append the free lanes' nodes to the candidates, in lane order. Returns their new number."""
    votes = ballot(free)
    if free:
        ant.stack[ready + votes_below(votes)] = node
    return ready + count_bits(votes)


@routine
def begin(instance: Instance, ant: Ant) -> None:
    n, ready = instance.n, word(0)
    for first in chunks(1, n - 1):
        node, waiting = first + lane(), word(1)
        if node < n - 1:
            waiting = instance.link_start[n + node + 1] - instance.link_start[n + node]
            ant.labels[node] = waiting
        ready = enlist(ant, ready, node, waiting == 0)
    if lane() == 0:
        ant.order.nodes[0], ant.order.nodes[n - 1] = 0, n - 1
        ant.saved[Saved.PLACED], ant.saved[Saved.READY] = 1, ready
    sync()


@routine
def most_attractive(pheromone: View, visibility: View, candidates: View, count: int) -> int:
    """The index of the candidate with the largest τ·η; the first, if several tie."""
    best, index = long(-1), word(0)
    for k in lanes(0, count):
        score = long(pheromone[candidates[k]]) * visibility[candidates[k]]
        if score > best:
            best, index = score, k
    high, low = -word(best >> 30), -word(best & 0x3FFFFFFF)
    leads = high == minimum(high)
    leads = (low == minimum(low if leads else word(1))) & leads
    return minimum(index if leads else count)


@routine
def weight(pheromone: View, visibility: View, node: int) -> int:
    return ((long(pheromone[node]) * visibility[node]) >> 20) + 1


@routine
def proportional(pheromone: View, visibility: View, candidates: View, count: int, bits: int) -> int:
    """The index of a candidate, drawn in proportion to τ·η."""
    weights = long(0)
    for k in lanes(0, count):
        weights += weight(pheromone, visibility, candidates[k])
    weights, fraction = long_total(weights), unsigned_shift(bits, 2)
    rest = (weights >> 30) * fraction + (((weights & 0x3FFFFFFF) * fraction) >> 30)
    for first in chunks(0, count):
        k = first + lane()
        running = weight(pheromone, visibility, candidates[k]) if k < count else long(0)
        distance = word(1)
        while distance < width():  # a prefix sum over the lanes
            earlier = long_from(running, (lane() - distance) & 31)
            running += earlier if lane() >= distance else long(0)
            distance *= 2
        votes = ballot(running > rest)
        if votes != 0:
            return first + lowest_bit(votes)
        rest -= long_from(running, width() - 1)
    return count - 1


@routine
def construct(colony: View, instance: Instance, ant: Ant, key: int, budget: int) -> int:
    """Place nodes until the order is whole or the budget, in candidates looked at, is spent. Returns the rest of it."""
    n = instance.n
    placed = ant.saved[Saved.PLACED]
    ready = ant.saved[Saved.READY]
    node = ant.order.nodes[placed - 1]
    while placed < n - 1 and budget > 0:
        pheromone = words(part(colony, PaperField.PHEROMONE), node * n)
        visibility = words(part(colony, PaperField.VISIBILITY), node * n)
        if unsigned_shift(draw(key, 2 * placed), 32 - RATE_BITS) < colony[PaperField.EXPLOIT]:
            index = most_attractive(pheromone, visibility, ant.stack, ready)
        else:
            index = proportional(pheromone, visibility, ant.stack, ready, draw(key, 2 * placed + 1))
        budget -= ready + 4 * width()
        ready -= 1
        node, last = ant.stack[index], ant.stack[ready]
        sync()
        if lane() == 0:
            ant.order.nodes[placed], ant.stack[index] = node, last
        sync()
        placed += 1
        end = instance.link_start[node + 1]
        for first in chunks(instance.link_start[node], end):
            successor, waiting = word(0), word(1)
            if first + lane() < end:
                successor = instance.links[first + lane()]
                waiting = ant.labels[successor] - 1
                ant.labels[successor] = waiting
            ready = enlist(ant, ready, successor, waiting == 0)
        sync()
    if lane() == 0:
        ant.saved[Saved.PLACED], ant.saved[Saved.READY] = placed, ready
    sync()
    return budget
