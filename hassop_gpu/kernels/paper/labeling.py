"""The lexicographic scan with labeling, for one h and one direction.

It is written forward. Backward, with `mode` -1, is its mirror image: places fall, arcs are followed from head to tail,
and predecessors are labelled. Each lane takes one i. Lanes share labels because a label holds `stamp` minus the length
of the shortest left segment that sets it, and `stamp` grows by n for each scan, which voids all older labels.

A move's gain is an *opening*, which depends on i, and a *closing*, which depends on j too. A bound on all closings
rules out most i. The whole warp grows a right segment for each of the others, with a lane for each j.
"""

from typing import NamedTuple

from ..._jit.integers import least, lowest_bit, most, routine, word, word_range
from ..._jit.views import lanes_max
from ..._jit.warp import ballot, chunks, is_alone, lane, lanes, maximum, minimum, shuffle, sync, up_to, width
from .layout import Instance
from .memory import Ant, ExchangeFirst
from .three_exchange import Move, no_move

NO_GAIN = -1 << 30


class Scan(NamedTuple):
    h: int
    mode: int
    rows: int  # in the matrix, an arc's tail counts in these,
    columns: int  # and its head in these
    to_left: int  # the column of the left segment's first node
    furthest: int  # the place beyond which the rules let no node pass that one


@routine
def scan_from(instance: Instance, ant: Ant, h: int, mode: int) -> Scan:
    rows, columns = (instance.n, word(1)) if mode > 0 else (word(1), instance.n)
    first = ant.order.nodes[least(most(h + mode, 0), instance.n - 1)]
    return Scan(h, mode, rows, columns, first * columns, instance.furthest[first if mode > 0 else instance.n + first])


@routine
def rights_after(scan: Scan, i: int) -> int:
    """The number of places at which a right segment can end."""
    return (scan.furthest - i) * scan.mode


@routine
def saving_at(instance: Instance, scan: Scan, node: int, following: int) -> int:
    """What is saved by joining a node to the left segment, in place of the one that follows it."""
    row = node * scan.rows
    return instance.costs[row + following * scan.columns] - instance.costs[row + scan.to_left]


@routine
def best_closing(instance: Instance, ant: Ant, scan: Scan) -> int:
    """No closing gains more, since the arc from i to the node after j costs at least that node's floor."""
    nodes = ant.order.nodes
    best = word(NO_GAIN)
    floors = word(0) if scan.mode > 0 else instance.n
    for k in lanes(0, rights_after(scan, scan.h + scan.mode)):
        j = scan.h + scan.mode * (2 + k)
        following = nodes[j + scan.mode]
        best = most(best, saving_at(instance, scan, nodes[j], following) - instance.floors[floors + following])
    return maximum(best)


@routine
def opening_at(instance: Instance, ant: Ant, scan: Scan, i: int) -> int:
    """The gain of cutting the arcs out of h and i, and joining h to the node after i."""
    nodes, costs = ant.order.nodes, instance.costs
    from_h, to_right = nodes[scan.h] * scan.rows, nodes[i + scan.mode] * scan.columns
    return costs[from_h + scan.to_left] + costs[nodes[i] * scan.rows + to_right] - costs[from_h + to_right]


@routine
def label(instance: Instance, ant: Ant, mode: int, node: int, value: int) -> None:
    links_of = node if mode > 0 else instance.n + node
    for k in word_range(instance.link_start[links_of], instance.link_start[links_of + 1], 1):
        lanes_max(ant.labels, instance.links[k], value)


@routine
def grow_right(
    instance: Instance, ant: Ant, scan: Scan, i: int, opening: int, barred: int, takes_first: bool
) -> tuple[int, int, int]:
    """Grow the right segment until it meets a label of at least `barred`.

    Returns the best gain, or the first that is positive; its right segment's length; and the nodes looked at.
    """
    nodes, rights = ant.order.nodes, rights_after(scan, i)
    from_i = nodes[i] * scan.rows
    best = word(0)
    best_length = word(0)
    looked = word(0)
    for first in chunks(1, rights + 1):
        length, looked = first + lane(), looked + width()
        j = i + scan.mode * least(length, rights)
        node, following = nodes[j], nodes[j + scan.mode]
        stops = ballot((length > rights) | (ant.labels[node] >= barred))
        if up_to(stops, lane()) == 0:
            closing = saving_at(instance, scan, node, following) - instance.costs[from_i + following * scan.columns]
            if opening + closing > best:
                best, best_length = opening + closing, length
        if stops != 0 or (takes_first and ballot(best > 0) != 0):
            break
    if ballot(best > 0) == 0:
        return word(0), word(0), looked
    wins = best > 0 if takes_first else best == maximum(best)
    length = minimum(best_length if wins else instance.n)
    return shuffle(best, (length - 1) & (width() - 1)), length, looked


@routine
def scan_lefts(
    instance: Instance, ant: Ant, scan: Scan, closing: int, done: int, lefts: int, stamp: int, rule: int
) -> tuple[int, Move, int]:
    """Try one left segment a lane, of lengths from `done` + 1 up to `lefts`. `closing` is the `best_closing`.

    Returns the gain and the move that `rule` picks among them, with its places ascending, and the work done.
    """
    h = scan.h
    mode = scan.mode
    nodes = ant.order.nodes
    length = done + 1 + lane()
    own, opening = h + mode * length, word(NO_GAIN)
    if length <= lefts:
        label(instance, ant, mode, nodes[own], stamp - length)
    sync()
    if length <= lefts and ant.labels[nodes[own + mode]] < stamp - length:
        opening = opening_at(instance, ant, scan, own)
    hopeful = ballot(opening + closing > 0)
    best, move, work, back = word(0), no_move(), 4 * width(), word(mode < 0)
    while hopeful != 0 and (best == 0 or rule > ExchangeFirst.I):
        source, hopeful = lowest_bit(hopeful), hopeful & word(hopeful - 1)
        length = done + 1 + source
        i = h + mode * length
        gain, right, looked = grow_right(
            instance, ant, scan, i, shuffle(opening, source), stamp - length, rule == ExchangeFirst.J
        )
        work += looked if is_alone() else 4 * looked
        if gain > best:
            best = gain
            move = Move(least(h, i + mode * right) - back, i - back, most(h, i + mode * right) - back)
    sync()
    return best, move, work
