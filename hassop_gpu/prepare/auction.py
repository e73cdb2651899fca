"""The assignment over the candidate arcs alone, for matrices that are too large for the exact one.

Bertsekas's auction: a node with no successor bids for its best, whose price rises until the second best is as good,
and by a `step` more. The result is no bound, but its duals make better candidates, and its cycles are nearly an order.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from ..arrays import Array
from ..kernels.annealing.memory import NEIGHBOURS
from .arcs import LINEAR, ArcTables
from .graph import Graph
from .matrix_arcs import fill_candidates
from .workers import Workers

FIRST_STEP, LAST_STEP, STEP_RATIO = 1024, 4, 4  # in the ants' units
BIDS_PER_NODE = 400  # at most
CENTRING_SWEEPS = 30
PATCH_TRIES = 64  # arcs of a cycle
WORTH_REDUCING = 0.02  # scales: the mean cost of an assigned arc
FREE = -1


class Sale(NamedTuple):
    successors: Array
    rows: Array  # the duals
    columns: Array


def reduce_by_auction(arcs: ArcTables, graph: Graph, workers: Workers) -> Array | None:
    """Reduce the costs by an auction's duals, for filled arcs without ways.

    Where no rule constrains the order, this may also give one, as nodes.
    """
    costs, n = arcs.costs, graph.n
    if (found := assign_candidates(costs, arcs.lists)) is None:
        return None
    order = None if len(graph.links) else patched(costs, found.successors)
    if costs[np.arange(n - 1), found.successors[:-1]].mean() >= WORTH_REDUCING * arcs.scales[0]:
        workers.for_rows(_subtract_duals, n, (costs, found.rows, found.columns))
        fill_candidates(arcs, costs, graph.blocked, False, np.empty((2, n)), workers.for_rows)
    return order


def assign_candidates(costs: Array, lists: Array) -> Sale | None:
    """Give each node a successor, and the last the first. Returns None if the bidding does not settle."""
    n = len(costs)
    starts, heads, lengths = _arcs(costs, lists)
    successors, owners, waiting, prices = np.zeros((4, n), np.int64)
    if not _auction(starts, heads, lengths, successors, owners, waiting, prices):
        return None
    tails = np.repeat(np.arange(n), np.diff(starts))
    is_taken = heads == successors[tails]
    rows, columns = lengths[is_taken] + prices[successors], -prices
    for _ in range(CENTRING_SWEEPS):  # so that few arcs have a reduced cost of 0 by accident
        slack = np.where(is_taken, LINEAR, lengths - rows[tails] - columns[heads])
        into = np.full(n, LINEAR)
        np.minimum.at(into, heads, slack)
        out, into = np.minimum.reduceat(slack, starts[:-1]), into[successors]
        shift = np.where(np.maximum(out, into) < LINEAR, (out - into) // 3, 0)
        rows += shift
        columns[successors] -= shift
    return Sale(successors, rows, columns)


def _arcs(costs: Array, lists: Array) -> tuple[Array, Array, Array]:
    """Each node's range of arcs, their heads and their costs. Those of the first order make sure of an assignment."""
    n = len(costs)
    nodes = np.arange(n)
    others = lists & 0xFFFFFFFF
    is_usable = lists >> 32 < LINEAR
    own = np.repeat(nodes, NEIGHBOURS).reshape(n, NEIGHBOURS)
    outward = (own * n + others[:, 0])[is_usable[:, 0]]
    inward = (others[:, 1] * n + own)[is_usable[:, 1]]
    tails, heads = np.divmod(np.unique(np.concatenate([outward, inward, nodes * n + (nodes + 1) % n])), n)
    return np.searchsorted(tails, np.arange(n + 1)), heads, costs[tails, heads].astype(np.int64)


@compiled
def _auction(
    starts: Array, heads: Array, lengths: Array, successors: Array, owners: Array, waiting: Array, prices: Array
) -> bool:
    n, step, bids = len(owners), FIRST_STEP, 0
    while step >= LAST_STEP:
        for node in range(n):
            owners[node], waiting[node] = FREE, node
        count = n
        while count and bids < BIDS_PER_NODE * n:
            node, best, second, head = waiting[count - 1], 1 << 60, 1 << 60, 0
            for k in range(starts[node], starts[node + 1]):
                price = lengths[k] + prices[heads[k]]
                head = heads[k] if price < best else head
                best, second = min(best, price), max(best, min(second, price))
            prices[head] += min(second - best, LINEAR) + step
            waiting[count - 1] = owners[head]
            owners[head] = node
            successors[node] = head
            count, bids = count - (waiting[count - 1] == FREE), bids + 1
        if count:
            return False
        step //= STEP_RATIO
    return True


@compiled
def _subtract_duals(start: int, stop: int, costs: Array, rows: Array, columns: Array) -> None:
    """Subtract the duals from some rows of the ants' matrix. Its large costs stay as they are."""
    for i in range(start, stop):
        for j in range(len(columns)):
            reduced = min(max(costs[i, j] - rows[i] - columns[j], 0), LINEAR)
            costs[i, j] = reduced if costs[i, j] < LINEAR else costs[i, j]


def patched(costs: Array, successors: Array) -> Array | None:
    """The nodes in order, after Karp's patching: each cycle joins the longest by its cheapest swap of two successors.

    None if there are many cycles, as with nearly symmetric costs. The assignment is then far from any order.
    """
    n, successors = len(costs), successors.copy()
    joined, *others = sorted(_cycles(successors), key=len, reverse=True)
    if len(others) > 3 * math.log(n):
        return None
    for cycle in others:
        a, b = cycle[cycle != n - 1][:PATCH_TRIES, None], joined[joined != n - 1]
        added = costs[a, successors[b]].astype(np.int64) + costs[b, successors[a]]
        row, column = divmod(int((added - costs[a, successors[a]] - costs[b, successors[b]]).argmin()), len(b))
        pair = [a[row, 0], b[column]]
        successors[pair], joined = successors[pair[::-1]], np.append(joined, cycle)
    return _cycles(successors)[0]


def _cycles(successors: Array) -> list[Array]:
    """The cycles of an assignment. The first begins with node 0."""
    following, cycles = dict(enumerate(successors.tolist())), []
    for node in range(len(successors)):
        cycle = []
        while node in following:
            cycle.append(node)
            node = following.pop(node)
        cycles += [np.array(cycle)] if cycle else []
    return cycles
