"""Bertsekas's auction over the candidate arcs alone, for matrices that are too large for the exact assignment.

A node with no successor bids for its best one, whose price rises until the second best is as good, and by epsilon more.
Epsilon shrinks from one auction to the next. The result is no lower bound, but its duals give better candidates, and
Karp's patching turns its cycles into an order.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..kernels.arcs import NEIGHBOURS
from .arcs import COST_SHIFT, MAX_LINEAR_COST, NODE_MASK, ArcTables
from .graph import Graph
from .matrix_arcs import fill_candidates
from .workers import Workers

FIRST_EPSILON = 1024  # This is in the ants' unit of cost.
LAST_EPSILON = 4
EPSILON_RATIO = 4
MAX_BIDS_PER_NODE = 400
CENTRING_SWEEPS = 30
MAX_PATCH_ARCS = 64  # Patching tries to cut only this many arcs of a cycle.
MIN_GAIN = 0.02  # The duals are subtracted only if the mean assigned arc costs at least this share of the scale.
NO_OFFER = 1 << 60
UNASSIGNED = -1


class AuctionResult(NamedTuple):
    """Each node's successor, and the duals of the rows and of the columns."""

    successors: Array
    u: Array
    v: Array


class SparseArcs(NamedTuple):
    """Adjacency lists, in which node i has the arcs from `starts[i]` up to `starts[i + 1]`."""

    starts: Array
    heads: Array
    costs: Array


def reduce_by_auction(arcs: ArcTables, graph: Graph, workers: Workers) -> Array | None:
    """Subtract an auction's duals from the filled arcs of a graph without modes, and list the candidates again.

    Return an order of the nodes if the graph has no precedences and patching gives one.
    """
    costs = arcs.costs
    n = graph.n
    result = assign_candidates(costs, arcs.candidates)
    if result is None:
        return None
    order = None if len(graph.links) else _patch_cycles(costs, result.successors)
    if costs[np.arange(n - 1), result.successors[:-1]].mean() >= MIN_GAIN * arcs.scales[0]:
        workers.for_rows(_subtract_duals, n, (costs, result.u, result.v))
        fill_candidates(arcs, costs, graph.blocked, False, np.empty((2, n)), workers.for_rows)
    return order


def assign_candidates(costs: Array, candidates: Array) -> AuctionResult | None:
    """Give each node a successor, and the last node the first. Return None if the bidding does not settle."""
    n = len(costs)
    arcs = _candidate_arcs(costs, candidates)
    successors, predecessors, bidders, prices = np.zeros((4, n), np.int64)
    if not _run_auctions(arcs, successors, predecessors, bidders, prices):
        return None
    tails = np.repeat(np.arange(n), np.diff(arcs.starts))
    is_assigned = arcs.heads == successors[tails]
    u = arcs.costs[is_assigned] + prices[successors]
    v = -prices
    # Centring the duals keeps most arcs from having a reduced cost of 0 by accident.
    for _ in range(CENTRING_SWEEPS):
        slack = np.where(is_assigned, MAX_LINEAR_COST, arcs.costs - u[tails] - v[arcs.heads])
        row_slack = np.minimum.reduceat(slack, arcs.starts[:-1])
        column_slack = np.full(n, MAX_LINEAR_COST)
        np.minimum.at(column_slack, arcs.heads, slack)
        column_slack = column_slack[successors]
        shift = np.where(np.maximum(row_slack, column_slack) < MAX_LINEAR_COST, (row_slack - column_slack) // 3, 0)
        u += shift
        v[successors] -= shift
    return AuctionResult(successors, u, v)


def _candidate_arcs(costs: Array, candidates: Array) -> SparseArcs:
    """Return the candidate arcs, and those of the first order, which make sure that there is an assignment."""
    n = len(costs)
    nodes = np.arange(n)
    others = candidates & NODE_MASK
    is_usable = candidates >> COST_SHIFT < MAX_LINEAR_COST
    owners = np.repeat(nodes, NEIGHBOURS).reshape(n, NEIGHBOURS)
    outward = (owners * n + others[:, 0])[is_usable[:, 0]]
    inward = (others[:, 1] * n + owners)[is_usable[:, 1]]
    first_order = nodes * n + (nodes + 1) % n
    tails, heads = np.divmod(np.unique(np.concatenate([outward, inward, first_order])), n)
    return SparseArcs(np.searchsorted(tails, np.arange(n + 1)), heads, costs[tails, heads].astype(np.int64))


@compiled
def _run_auctions(arcs: SparseArcs, successors: Array, predecessors: Array, bidders: Array, prices: Array) -> bool:
    """Run one auction for each epsilon, keeping the prices. Return False if the bids run out. `bidders` is a stack."""
    n = len(successors)
    bids_left = MAX_BIDS_PER_NODE * n
    epsilon = FIRST_EPSILON
    while epsilon >= LAST_EPSILON:
        for node in range(n):
            predecessors[node] = UNASSIGNED
            bidders[node] = node
        count = n
        while count:
            if bids_left == 0:
                return False
            bids_left -= 1
            node = bidders[count - 1]
            head, advantage = _best_offer(arcs, prices, node)
            prices[head] += min(advantage, MAX_LINEAR_COST) + epsilon
            bidders[count - 1] = predecessors[head]  # The node that is outbid bids next.
            if predecessors[head] == UNASSIGNED:
                count -= 1
            predecessors[head] = node
            successors[node] = head
        epsilon //= EPSILON_RATIO
    return True


@inlined
def _best_offer(arcs: SparseArcs, prices: Array, node: int) -> tuple[int, int]:
    """Return a node's cheapest successor at the present prices, and how much more the second cheapest costs."""
    best = NO_OFFER
    second = NO_OFFER
    head = 0
    for k in range(arcs.starts[node], arcs.starts[node + 1]):
        offer = arcs.costs[k] + prices[arcs.heads[k]]
        head = arcs.heads[k] if offer < best else head
        second = max(best, min(second, offer))
        best = min(best, offer)
    return head, second - best


@compiled
def _subtract_duals(start: int, stop: int, costs: Array, u: Array, v: Array) -> None:
    """Subtract the duals from some rows of the ants' matrix. Its large costs stay as they are."""
    for i in range(start, stop):
        for j in range(len(v)):
            reduced = min(max(costs[i, j] - u[i] - v[j], 0), MAX_LINEAR_COST)
            costs[i, j] = reduced if costs[i, j] < MAX_LINEAR_COST else costs[i, j]


def _patch_cycles(costs: Array, successors: Array) -> Array | None:
    """Join each cycle to the longest by the cheapest exchange of two successors, and return the order of the nodes.

    The result is None if there are many cycles, as with nearly symmetric costs. The assignment is then far from any
    order.
    """
    n = len(costs)
    successors = successors.copy()
    joined, *others = sorted(_cycles(successors), key=len, reverse=True)
    if len(others) > 3 * math.log(n):
        return None
    for cycle in others:
        # The arc from the last node to the first must stay.
        a = cycle[cycle != n - 1][:MAX_PATCH_ARCS, None]
        b = joined[joined != n - 1]
        added = costs[a, successors[b]].astype(np.int64) + costs[b, successors[a]]
        changes = added - costs[a, successors[a]] - costs[b, successors[b]]
        row, column = divmod(int(changes.argmin()), len(b))
        pair = [a[row, 0], b[column]]
        successors[pair] = successors[pair[::-1]]
        joined = np.append(joined, cycle)
    return _cycles(successors)[0]


def _cycles(successors: Array) -> list[Array]:
    """Return the cycles of an assignment. The first begins with node 0."""
    unvisited = dict(enumerate(successors.tolist()))
    cycles = []
    for first in range(len(successors)):
        cycle = []
        node = first
        while node in unvisited:
            cycle.append(node)
            node = unvisited.pop(node)
        if cycle:
            cycles.append(np.array(cycle))
    return cycles
