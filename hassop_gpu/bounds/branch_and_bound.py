"""Where no rule constrains the order: turning the assignment into an order, by branching on its cycles.

With asymmetric costs the assignment has few cycles and is nearly optimal, but the orders near it differ by chains of
arcs far longer than a 3-exchange finds. Each branch removes one arc of the shortest cycle and keeps those before it.
"""

import heapq
import math
from collections.abc import Callable, Generator
from itertools import count
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from ..arrays import BLOCK_CELLS, Array
from ..prepare.assignment import FREE, Assignment, assign_rows
from ..prepare.band import BLOCKED, Band
from ..prepare.scaling import Scaled
from .results import Pass

MEMORY_BYTES = 1 << 28
CALL_CELLS = 20_000  # what a call from Python costs, in matrix cells
BRANCHES_PER_NODE = 30  # a proof seldom takes five; past this, the colony and the beam make better use of the time


class Branch(NamedTuple):
    cost: int
    cycles: int
    number: int  # breaks ties
    state: Array  # rows: u, v, each node's predecessor, and BLOCKED where that is fixed
    removed: tuple[tuple[int, int], ...]


def break_cycles(scaled: Scaled, predecessors: Array, affordable: Callable[[int], bool]) -> Generator[None, None, Pass]:
    """Dive from the cheapest open branch, again and again. `scaled.costs` are reduced, and end up as they were."""
    costs, n = scaled.costs, len(predecessors)
    root = np.zeros((4, n), np.int64)
    root[2], root[3, 0] = predecessors, BLOCKED
    work, numbers = np.empty((3, n), np.int64), count()
    if FREE in predecessors or (cycles := _shortest_cycle(root[2], root[3], work[0])[0]) > 3 * math.log(n) + 2:
        return Pass(None, 0, 0)  # nearly symmetric costs: the assignment is far from any order

    best = None
    cutoff = scaled.total(np.arange(n)) - scaled.grain + 1
    cells = 0
    pause = BLOCK_CELLS
    branch: Branch | None = Branch(0, cycles, 0, root, ())
    waiting: list[Branch] = []
    allowance = BRANCHES_PER_NODE * n
    while branch and branch.cost < cutoff:
        children = []
        if branch.cycles == 1:
            best, cutoff = _as_order(branch.state[2]), branch.cost - scaled.grain + 1
        else:
            state = branch.state.copy()
            for head in _unfixed_heads(state, _shortest_cycle(state[2], state[3], work[0])[1]):
                child, read = _without_arc(costs, branch, state, head, cutoff, work)
                cells, allowance = cells + read + CALL_CELLS, allowance - 1
                if child:
                    children.append(child._replace(number=-next(numbers)))
                    cutoff = min(cutoff, child.cost + 1) if child.cycles == 1 else cutoff
                state[3, head] = BLOCKED
                if cells > pause or allowance <= 0:
                    pause = cells + 4 * BLOCK_CELLS
                    is_full = 32 * n * (len(waiting) + len(children)) > MEMORY_BYTES
                    if is_full or allowance <= 0 or not affordable(cells):
                        whole = [child for child in children if child.cycles == 1]
                        best = _as_order(min(whole).state[2]) if whole else best
                        return Pass(best, min(other.cost for other in (branch, *waiting)), 0)
                    yield
        children = sorted(
            (child for child in children if child.cost < cutoff), key=lambda child: (child.cycles > 1, child[:3])
        )
        for child in children[1:]:
            heapq.heappush(waiting, child)
        branch = children[0] if children else heapq.heappop(waiting) if waiting else None
    return Pass(best, BLOCKED, 0)


def _unfixed_heads(state: Array, first: int) -> list[int]:
    heads = [first]
    while (node := int(state[2, heads[-1]])) != first:
        heads.append(node)
    return [head for head in heads if not state[3, head]]


def _without_arc(
    costs: Band, parent: Branch, state: Array, head: int, cutoff: int, work: Array
) -> tuple[Branch | None, int]:
    """The cheapest assignment without the arc into `head`, if it is below the cutoff, and the cells read."""
    tail, state = int(state[2, head]), state.copy()
    removed = (*parent.removed, (tail, head))
    arcs = tuple(np.array(removed).T)
    u, v, owner, fixed = state
    kept, before = costs.square[arcs], int(u[tail])
    costs.square[arcs], owner[head] = BLOCKED, FREE
    found = Assignment(u, v, owner, fixed, work)
    try:
        assigned, read = assign_rows(costs, found, np.array([tail]), 1, cutoff - parent.cost)
    finally:
        costs.square[arcs] = kept
    if not assigned:
        return None, read
    return Branch(
        parent.cost + int(u[tail]) - before, _shortest_cycle(owner, fixed, work[0])[0], 0, state, removed
    ), read


def _as_order(predecessors: Array) -> Array:
    order, before = [len(predecessors) - 1], predecessors.tolist()
    while order[-1] != 0:
        order.append(before[order[-1]])
    return np.array(order[::-1], np.uint16)


@compiled
def _shortest_cycle(predecessors: Array, fixed: Array, seen: Array) -> tuple[int, int]:
    """The number of cycles, and a node on the one with the fewest arcs that are not fixed."""
    n, cycles = len(seen), 0
    fewest, found = n + 1, 0
    for node in range(n):
        seen[node] = 0
    for first in range(n):
        if not seen[first]:
            cycles, unfixed, node = cycles + 1, 0, first
            while not seen[node]:
                seen[node] = 1
                unfixed += fixed[node] == 0
                node = predecessors[node]
            if unfixed < fewest:
                fewest, found = unfixed, first
    return cycles, found
