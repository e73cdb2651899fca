"""The problem as the searches see it: a path from node 0 to node n - 1, numbered along a first feasible order.

That numbering is topological, and it puts arcs that are likely to be used together close in memory.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...model.problem import Problem
from ..compiler import compiled
from .bits import add, empty_sets, first_bit, has

HELPER = -1


@dataclass(frozen=True)
class Graph:
    jobs: Array  # the user's index of each node, or HELPER
    leave: Array  # the row of the user's costs that holds a node's outgoing costs, or HELPER if they are 0
    enter: Array  # likewise, the column of its incoming costs
    blocked: Array  # row i has bit j if no feasible order goes straight from i to j
    link_start: Array  # node v's direct successors start at [v] of `links`, its direct predecessors at [n + v]
    links: Array  # the transitive reduction, less the rules that only keep node 0 first and node n - 1 last
    places: Array  # rows of the earliest and the latest place that the rules leave a node

    @property
    def n(self) -> int:
        return len(self.jobs)

    def to_jobs(self, order: Array) -> Array:
        jobs = self.jobs[order]
        return jobs[jobs != HELPER]


def first_order(problem: Problem, start: int | None) -> Array:
    """The nearest-neighbour order of the user's jobs, from `start` if that is given."""
    order = np.empty(len(problem), np.int64)
    waiting = np.zeros(len(problem), np.int64)
    first, last = (HELPER if job is None else job for job in (start, problem._end))
    _nearest_neighbour(problem.costs, problem._rules.bits, first, last, order, waiting, np.empty_like(order))
    return order


def build_graph(problem: Problem, order: Array, fixed_start: bool) -> Graph:
    """Number the jobs along `order`. Helper nodes stand in for a free start or end, and close a round trip."""
    size, rules = len(problem), problem._rules.bits
    later = empty_sets(size, size)
    place = np.empty(size, np.int64)
    place[order] = np.arange(size)
    fixed_end = problem._end is not None
    _renumber(rules, place, fixed_start, fixed_end, later)
    direct = np.zeros_like(later)
    _close(later, direct)

    wraps_to_start = problem.round_trip and fixed_start
    wraps_from_end = problem.round_trip and not fixed_start
    is_first = int(np.bitwise_count(later[0].view(np.uint64)).sum()) == size - 1
    is_last = size > 1 and bool((later[:-1, (size - 1) >> 6] >> ((size - 1) & 63) & 1).all())
    head = [] if is_first and not wraps_from_end else [HELPER]
    tail = [] if is_last and not wraps_to_start else [HELPER]
    jobs = np.concatenate([head, order, tail]).astype(np.int64)
    leave, enter = jobs.copy(), jobs.copy()
    if wraps_to_start:
        enter[-1] = order[0]
    if wraps_from_end:
        leave[0] = order[-1]

    n = len(jobs)
    blocked, link_start = empty_sets(n, n), np.zeros(2 * n + 2, np.int32)
    links = np.empty(2 * int(np.bitwise_count(direct.view(np.uint64)).sum()), np.uint16)
    _link(direct, len(head), n, link_start, links)
    places = np.tile(np.array([1, n - 2], np.int64), (n, 1))
    places[0], places[-1] = 0, n - 1
    _block(later, direct, len(head), n, link_start, blocked, places)
    return Graph(jobs, leave, enter, blocked, link_start[:-1], links[: link_start[-2]], places)


@compiled
def _nearest_neighbour(
    costs: Array, rules: Array, start: int, end: int, order: Array, waiting: Array, ready: Array
) -> None:
    n, count = len(order), 0
    for job in range(n):
        for w in range(rules.shape[1]):
            bits = rules[job, w]
            while bits:
                waiting[64 * w + first_bit(bits)] += 1
                bits &= bits - 1
    for job in range(n):
        if waiting[job] == 0 and job != end:
            ready[count] = job
            count += 1
    for step in range(n if end == HELPER else n - 1):
        pick = 0
        for k in range(count):
            if (
                ready[k] == start
                if step == 0
                else costs[order[step - 1], ready[k]] < costs[order[step - 1], ready[pick]]
            ):
                pick = k
        job = order[step] = ready[pick]
        count -= 1
        ready[pick] = ready[count]
        for w in range(rules.shape[1]):
            bits = rules[job, w]
            while bits:
                after = 64 * w + first_bit(bits)
                bits &= bits - 1
                waiting[after] -= 1
                if waiting[after] == 0 and after != end:
                    ready[count] = after
                    count += 1
    if end != HELPER:
        order[n - 1] = end


@compiled
def _renumber(rules: Array, place: Array, fixed_start: bool, fixed_end: bool, later: Array) -> None:
    size = len(place)
    for job in range(size):
        for w in range(rules.shape[1]):
            bits = rules[job, w]
            while bits:
                add(later, place[job], place[64 * w + first_bit(bits)])
                bits &= bits - 1
    for k in range(1, size):
        if fixed_start:
            add(later, 0, k)
        if fixed_end:
            add(later, k - 1, size - 1)


@compiled
def _close(later: Array, direct: Array) -> None:
    """Replace rules by their transitive closure, and put their transitive reduction in `direct`."""
    size, length = later.shape
    for i in range(size - 1, -1, -1):
        for w in range(length):
            direct[i, w] = later[i, w]
        for w in range(length):
            done = 0
            while direct[i, w] & ~done:  # lowest first: only a lower node can make a higher one indirect
                bit = first_bit(direct[i, w] & ~done)
                done |= 1 << bit
                for x in range(w, length):
                    later[i, x] |= later[64 * w + bit, x]
                    direct[i, x] &= ~later[64 * w + bit, x]


@compiled
def _link(direct: Array, shift: int, n: int, start: Array, links: Array) -> None:
    for fill in range(2):  # count the lists' lengths, then fill them
        for i in range(direct.shape[0]):
            for w in range(direct.shape[1]):
                bits = direct[i, w]
                while bits:
                    a, b = i + shift, 64 * w + first_bit(bits) + shift
                    bits &= bits - 1
                    if a == 0 or b == n - 1:
                        continue
                    if fill:
                        links[start[a + 1]], links[start[n + b + 1]] = b, a
                    start[a + 2 - fill] += 1
                    start[n + b + 2 - fill] += 1
        if not fill:
            for k in range(2 * n + 1):
                start[k + 1] += start[k]


@compiled
def _block(later: Array, direct: Array, shift: int, n: int, link_start: Array, blocked: Array, places: Array) -> None:
    """The arc i to j is impossible if j precedes i, or if some node lies between them."""
    for i in range(1, n - 1):
        for j in range(1, i):
            if has(later, j - shift, i - shift):
                add(blocked, i, j)
                places[i, 0] += 1
                places[j, 1] -= 1
        for j in range(i + 1, n - 1):
            if has(later, i - shift, j - shift) and not has(direct, i - shift, j - shift):
                add(blocked, i, j)
        if link_start[n + i] < link_start[n + i + 1]:
            add(blocked, 0, i)
        if link_start[i] < link_start[i + 1]:
            add(blocked, i, n - 1)
    for i in range(n):
        add(blocked, i, i)
        add(blocked, i, 0)
        add(blocked, n - 1, i)
    if n > 2:
        add(blocked, 0, n - 1)
