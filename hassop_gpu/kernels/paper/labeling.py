"""The lexicographic scan with labeling, for one h and one direction.

It is written forward. Backward, with `way` = -1, is its mirror image: places fall, arcs are followed from head to tail,
and predecessors are labelled. Each lane takes one i. Lanes share labels because a label holds `stamp` minus the length
of the shortest left segment that sets it, and `stamp` grows by n for each scan, which voids all older labels.
"""

from typing import NamedTuple

from ..integers import least, most, routine, word, word_range
from ..views import lanes_max
from ..warp import is_alone, lane, minimum, shuffle, sync, width
from .layout import Instance
from .memory import Ant, ExchangeFirst
from .orders import Move


@routine
def label(instance: Instance, ant: Ant, way: int, node: int, value: int) -> None:
    links_of = node if way > 0 else instance.n + node
    for k in word_range(instance.link_start[links_of], instance.link_start[links_of + 1], 1):
        lanes_max(ant.labels, instance.links[k], value)


class Left(NamedTuple):
    """Where a left segment's arcs lie in the matrix. A tail counts in `rows`, and a head in `columns`."""

    rows: int
    columns: int
    from_i: int
    to_left: int


class End(NamedTuple):
    """What depends on where the right segment ends."""

    cut: int  # the arc out of j
    to_left: int  # from j to the first node of the left segment
    from_left: int  # from i to the node after j
    label: int  # of that node


@routine
def end_between(instance: Instance, ant: Ant, left: Left, node: int, following: int) -> End:
    costs, from_j, to_next = instance.costs, node * left.rows, following * left.columns
    return End(
        costs[from_j + to_next], costs[from_j + left.to_left], costs[left.from_i + to_next], ant.labels[following]
    )


@routine
def grow_right(
    instance: Instance, ant: Ant, way: int, h: int, i: int, barred: int, first: bool
) -> tuple[int, int, int]:
    """Grow right from i until it meets a label of at least `barred`.

    Returns the best gain (the first positive one, if `first`), its j, and the number of nodes looked at.
    """
    n, nodes, costs = instance.n, ant.order.nodes, instance.costs
    rows, columns, last = (n, word(1), n - 1) if way > 0 else (word(1), n, word(0))
    j = i + way
    node = nodes[j]
    best, best_j, going = word(0), j, ant.labels[node] < barred
    if going:
        left, from_h = Left(rows, columns, nodes[i] * rows, nodes[h + way] * columns), nodes[h] * rows
        fixed = costs[from_h + left.to_left] + costs[left.from_i + node * columns] - costs[from_h + node * columns]
        while going:
            ends, node = ends_from(instance, ant, left, node, j, way)
            for end in ends:
                gain = fixed + end.cut - end.to_left - end.from_left
                if gain > best:
                    best, best_j = gain, j
                    if first:
                        going = False
                        break
                j += way
                going = (j != last) & (end.label < barred)
                if is_alone() or not going:
                    break
    return best, best_j, (j - i) * way


@routine
def ends_from(instance: Instance, ant: Ant, left: Left, node: int, j: int, way: int) -> tuple[tuple[End, ...], int]:
    """The next four from j, which holds `node`, and the node after them. A GPU loads them all before it waits for any.

    A CPU looks ahead by itself, so it takes only the first.
    """
    nodes, last = ant.order.nodes, instance.n - 1
    a = nodes[j + way]
    nearest = end_between(instance, ant, left, node, a)
    if is_alone():
        return (nearest, nearest, nearest, nearest), a
    b = nodes[least(most(j + 2 * way, 0), last)]
    c = nodes[least(most(j + 3 * way, 0), last)]
    d = nodes[least(most(j + 4 * way, 0), last)]
    second, third = end_between(instance, ant, left, a, b), end_between(instance, ant, left, b, c)
    return (nearest, second, third, end_between(instance, ant, left, c, d)), d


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
