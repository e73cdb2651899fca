"""The lexicographic scan with labeling, for one h and one direction.

It is written forward. Backward, with `way` = -1, is its mirror image: places fall, arcs are followed from head to tail,
and predecessors are labelled. Each lane takes one i. Lanes share labels because a label holds `stamp` minus the length
of the shortest left segment that sets it, and `stamp` grows by n for each scan, which voids all older labels.
"""

from ..integers import least, most, routine, word, word_range
from ..views import lanes_max
from ..warp import lane, minimum, shuffle, sync, width
from .layout import Instance
from .memory import Ant, ExchangeFirst
from .orders import Move


@routine
def label(instance: Instance, ant: Ant, way: int, node: int, value: int) -> None:
    links_of = node if way > 0 else instance.n + node
    for k in word_range(instance.link_start[links_of], instance.link_start[links_of + 1], 1):
        lanes_max(ant.labels, instance.links[k], value)


@routine
def grow_right(
    instance: Instance, ant: Ant, way: int, h: int, i: int, barred: int, first: bool
) -> tuple[int, int, int]:
    """Grow right from i until it meets a label of at least `barred`.

    Returns the best gain (the first positive one, if `first`), its j, and the number of nodes looked at.
    """
    n, nodes, costs = instance.n, ant.order.nodes, instance.costs
    rows, columns, end = (n, word(1), n - 1) if way > 0 else (word(1), n, word(0))
    j = i + way
    node = nodes[j]
    best, best_j = word(0), j
    if ant.labels[node] < barred:
        from_h, from_i, to_left = nodes[h] * rows, nodes[i] * rows, nodes[h + way] * columns
        fixed = costs[from_h + to_left] + costs[from_i + node * columns] - costs[from_h + node * columns]
        while True:
            from_j = node * rows
            node = nodes[j + way]
            gain = fixed + costs[from_j + node * columns] - costs[from_j + to_left] - costs[from_i + node * columns]
            if gain > best:
                best, best_j = gain, j
                if first:
                    break
            j += way
            if (j == end) | (ant.labels[node] >= barred):
                break
    return best, best_j, (j - i) * way


@routine
def scan_lefts(
    instance: Instance, ant: Ant, way: int, h: int, done: int, lefts: int, stamp: int, rule: int
) -> tuple[int, Move, int]:
    """Try one left segment a lane, of lengths from `done` + 1 up to `lefts`.

    Returns the gain and the move that `rule` picks among them, with its places ascending, and the work done.
    """
    length = done + 1 + lane()
    i = h + way * length
    if length <= lefts:
        label(instance, ant, way, ant.order.nodes[i], stamp - length)
    sync()
    gain, j, looked = word(0), word(0), word(0)
    if length <= lefts:
        gain, j, looked = grow_right(instance, ant, way, h, i, stamp - length, rule == ExchangeFirst.J)
    sync()
    wins = gain > 0 if rule <= ExchangeFirst.I else -gain == minimum(-gain)
    winner = least(minimum(lane() if wins else width()), width() - 1)
    gain, i, j = shuffle(gain, winner), h + way * (done + 1 + winner), shuffle(j, winner)
    back = word(way < 0)
    return gain, Move(least(h, j) - back, i - back, most(h, j) - back), (4 - minimum(-looked)) * width()
