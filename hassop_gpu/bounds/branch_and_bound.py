"""Branch and bound on the subtours of the assignment, for problems without precedences.

With asymmetric costs the assignment has few subtours and is nearly optimal, but the orders near it differ from each
other by chains of arcs far longer than a 3-exchange finds. A subproblem branches on its subtour with the fewest unfixed
arcs: the k-th child excludes the k-th of those arcs, and fixes the ones before it. One augmenting path then repairs the
parent's assignment. The search dives from the cheapest open subproblem, again and again.
"""

import heapq
import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from ..arrays import BLOCK_CELLS, Array
from ..prepare.assignment import UNASSIGNED, Assignment, assign_rows
from ..prepare.band import BLOCKED
from ..prepare.scaling import IntegerCosts
from .results import PassResult

MAX_BYTES = 1 << 28
CELLS_PER_CALL = 20_000  # A call from Python takes as long as reading this many cells.
SUBPROBLEMS_PER_NODE = 30  # A proof seldom takes five. Past this, the ants and the beam make better use of the time.
U, V, PREDECESSORS, FIXED = range(4)  # These are the rows of a subproblem's state, as in `Assignment`.


class BranchNode(NamedTuple):
    """A node of the search tree. Tuples compare by their first three fields, of which the third is unique."""

    cost: int
    subtours: int
    tie_break: int
    state: Array
    excluded_arcs: tuple[tuple[int, int], ...]


def branch_on_subtours(
    scaled: IntegerCosts, predecessors: Array, affordable: Callable[[int], bool]
) -> Generator[None, None, PassResult]:
    """Search for the optimal order, starting from the assignment whose duals have been subtracted from `scaled`.

    The generator yields between slices of work. It stops early if `affordable`, given the number of cells read so
    far, returns False. The costs end up as they were.
    """
    if UNASSIGNED in predecessors:
        return PassResult(None, 0)
    n = len(predecessors)
    state = np.zeros((4, n), np.int64)
    state[PREDECESSORS] = predecessors
    state[FIXED, 0] = BLOCKED
    subtours, _ = _find_subtours(state, np.empty(n, np.int64))
    if subtours > 3 * math.log(n) + 2:
        # The costs are nearly symmetric, so the assignment is far from any order.
        return PassResult(None, 0)
    return (yield from _SubtourSearch(scaled, affordable).run(BranchNode(0, subtours, 0, state, ())))


class _SubtourSearch:
    """The open subproblems of one search, with its cutoff and the work that it has done."""

    def __init__(self, scaled: IntegerCosts, affordable: Callable[[int], bool]) -> None:
        n = scaled.costs.n
        self._costs = scaled.costs
        self._granularity = scaled.granularity
        self._affordable = affordable
        self._scratch = np.empty((3, n), np.int64)
        self._cutoff = scaled.total(np.arange(n)) - scaled.granularity + 1
        self._open: list[BranchNode] = []
        self._solves_left = SUBPROBLEMS_PER_NODE * n
        self._created = 0
        self._cells = 0
        self._next_pause = BLOCK_CELLS

    def run(self, root: BranchNode) -> Generator[None, None, PassResult]:
        """Return the best order found. The bound is the cheapest open subproblem's, or BLOCKED if none is left."""
        best = None
        current: BranchNode | None = root
        while current is not None and current.cost < self._cutoff:
            children: list[BranchNode] = []
            if current.subtours == 1:
                best = _order_of(current)
                self._cutoff = current.cost - self._granularity + 1
            elif not (yield from self._branch(current, children)):
                tours = [child for child in children if child.subtours == 1]
                if tours:
                    best = _order_of(min(tours))
                return PassResult(best, min(each.cost for each in (current, *self._open)))
            current = self._choose_next(children)
        return PassResult(best, BLOCKED)

    def _branch(self, parent: BranchNode, children: list[BranchNode]) -> Generator[None, None, bool]:
        """Append the parent's children below the cutoff. Return False if time or memory ran out meanwhile."""
        state = parent.state.copy()
        _, first = _find_subtours(state, self._scratch[0])
        for head in _unfixed_heads(state, first):
            child = self._solve_child(parent, state.copy(), head)
            if child is not None:
                children.append(child)
                if child.subtours == 1:
                    self._cutoff = min(self._cutoff, child.cost + 1)
            state[FIXED, head] = BLOCKED
            if self._solves_left <= 0:
                return False
            if self._cells > self._next_pause:
                self._next_pause = self._cells + 4 * BLOCK_CELLS
                is_full = state.nbytes * (len(self._open) + len(children)) > MAX_BYTES
                if is_full or not self._affordable(self._cells):
                    return False
                yield
        return True

    def _solve_child(self, parent: BranchNode, state: Array, head: int) -> BranchNode | None:
        """Exclude the arc into `head`, and repair the assignment in `state`. Return None if it reaches the cutoff."""
        u, v, predecessors, fixed = state
        tail = int(predecessors[head])
        old_dual = int(u[tail])
        excluded = (*parent.excluded_arcs, (tail, head))
        cells = tuple(np.array(excluded).T)
        matrix = self._costs.square
        saved_costs = matrix[cells]
        predecessors[head] = UNASSIGNED
        assignment = Assignment(u, v, predecessors, fixed, self._scratch)
        try:
            matrix[cells] = BLOCKED
            assigned, read = assign_rows(self._costs, assignment, np.array([tail]), 1, self._cutoff - parent.cost)
        finally:
            matrix[cells] = saved_costs
        self._cells += read + CELLS_PER_CALL
        self._solves_left -= 1
        if not assigned:
            return None
        self._created += 1
        subtours, _ = _find_subtours(state, self._scratch[0])
        return BranchNode(parent.cost + int(u[tail]) - old_dual, subtours, -self._created, state, excluded)

    def _choose_next(self, children: list[BranchNode]) -> BranchNode | None:
        """Return the best child, preferring a whole tour, and keep the others. With no child, take an open one."""
        children = [child for child in children if child.cost < self._cutoff]
        children.sort(key=lambda child: (child.subtours > 1, child))
        for child in children[1:]:
            heapq.heappush(self._open, child)
        if children:
            return children[0]
        return heapq.heappop(self._open) if self._open else None


def _unfixed_heads(state: Array, first: int) -> list[int]:
    """Return the heads of the unfixed arcs on the subtour through the node `first`."""
    heads = [first]
    node = int(state[PREDECESSORS, first])
    while node != first:
        heads.append(node)
        node = int(state[PREDECESSORS, node])
    return [head for head in heads if not state[FIXED, head]]


def _order_of(tour: BranchNode) -> Array:
    predecessors = tour.state[PREDECESSORS].tolist()
    backwards = [len(predecessors) - 1]
    while backwards[-1] != 0:
        backwards.append(predecessors[backwards[-1]])
    return np.array(backwards[::-1], np.uint16)


@compiled
def _find_subtours(state: Array, seen: Array) -> tuple[int, int]:
    """Return the number of subtours, and a node on the one with the fewest unfixed arcs. `seen` is scratch."""
    n = len(seen)
    for node in range(n):
        seen[node] = 0
    subtours = 0
    fewest = n + 1
    chosen = 0
    for first in range(n):
        if seen[first]:
            continue
        subtours += 1
        unfixed = 0
        node = first
        while not seen[node]:
            seen[node] = 1
            if state[FIXED, node] == 0:
                unfixed += 1
            node = state[PREDECESSORS, node]
        if unfixed < fewest:
            fewest = unfixed
            chosen = first
    return subtours, chosen
