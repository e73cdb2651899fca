"""The problem as the searches see it: a path from node 0 to node n - 1, numbered along a first feasible order.

That numbering is topological, and it puts arcs that are likely to be used together close in memory.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..model.instance import Instance
from ..model.rules import Rules
from .bits import add, empty_sets, first_bit, has

HELPER = -1


@dataclass(frozen=True)
class Graph:
    """Each node has a *slot* for each of its ways. Without ways, slots are nodes."""

    jobs: Array  # the job of each node, or HELPER
    first_slots: Array  # node v has the slots from [v] up to [v + 1]
    leave: Array  # the row of the costs that holds a slot's outgoing costs, or HELPER if they are 0
    enter: Array  # likewise, the column of its incoming costs
    link_start: Array  # node v's direct successors start at [v] of `links`, its direct predecessors at [n + v]
    links: Array  # the rules, less those that only keep node 0 first and node n - 1 last
    # In a closed graph, the links are the transitive reduction, and these two are not empty:
    blocked: Array  # row i has bit j if no feasible order goes straight from i to j
    place_ranges: Array  # rows of the earliest and the latest place that the rules leave a node

    @property
    def n(self) -> int:
        return len(self.jobs)

    @property
    def has_modes(self) -> bool:
        return len(self.leave) > self.n

    @cached_property
    def rules(self) -> Rules:
        """The links, as rules between nodes."""
        return Rules(self.link_start[: self.n + 1], self.links[: len(self.links) // 2])

    @cached_property
    def owners(self) -> Array:
        """The node of each slot."""
        return np.repeat(np.arange(self.n), np.diff(self.first_slots)) if self.has_modes else self.first_slots[:-1]

    @property
    def inner_slots(self) -> tuple[int, int]:
        """The range of those that belong to neither end."""
        return int(self.first_slots[1]), int(self.first_slots[-2])

    @cached_property
    def _real(self) -> slice:
        return slice(int(self.jobs[0] == HELPER), self.n - int(self.jobs[-1] == HELPER))

    @cached_property
    def _slot_of_mode(self) -> Array:
        slots = np.arange(self.first_slots[self._real.start], self.first_slots[self._real.stop])
        found = np.empty_like(slots)
        found[self.leave[slots]] = slots
        return found

    def between_nodes(self, costs: Array) -> Array:
        """The least of the `costs` between their slots."""
        firsts = self.first_slots[:-1]
        return np.minimum.reduceat(np.minimum.reduceat(costs, firsts), firsts, 1) if self.has_modes else costs

    def route(self, slots: Array) -> Array:
        return self.leave[slots[self._real]]

    def stops(self, route: Array) -> Array:
        """A (node, way) for each place, in one flat array, as the kernels take an order."""
        slots = self.slots(route)
        return np.column_stack([self.owners[slots], slots]).astype(np.int32).ravel()

    def slots(self, route: Array) -> Array:
        """A helper that closes a round trip takes the way of the job that it stands for."""
        slots = np.empty(self.n, np.int64)
        slots[self._real] = self._slot_of_mode[route]
        if self._real.start:
            slots[0] = 0 if self.leave[0] == HELPER else route[-1] - self.leave[0]
        if self._real.stop < self.n:
            last = self.first_slots[-2]
            slots[-1] = last + (0 if self.enter[last] == HELPER else route[0] - self.enter[last])
        return slots


class Ends(NamedTuple):
    """Helper nodes stand in for a free start or end, and close a round trip."""

    has_head: bool
    has_tail: bool
    wraps_to_start: bool  # the tail stands for the first job
    wraps_from_end: bool  # the head stands for the last
    keeps_last: bool  # rules must keep the last job before the tail

    @classmethod
    def of(cls, is_round_trip: bool, has_start: bool, has_end: bool, is_first: bool, is_last: bool) -> "Ends":
        """`is_first` and `is_last` say whether only one job can be so, by the rules or by the user's word."""
        wraps_to_start, wraps_from_end = is_round_trip and has_start, is_round_trip and not has_start
        has_tail = not is_last or wraps_to_start
        return cls(not is_first or wraps_from_end, has_tail, wraps_to_start, wraps_from_end, has_tail and has_end)


class GraphArrays(NamedTuple):
    """The memory for a `Graph` without ways."""

    jobs: Array
    leave: Array
    enter: Array
    link_start: Array
    links: Array
    blocked: Array
    place_ranges: Array
    nodes: Array  # each job's
    pairs: Array  # the rules between nodes, as columns
    implied: Array  # their closure
    direct: Array  # and their reduction


def graph_arrays(n: int, rules: int, is_closed: bool) -> GraphArrays:
    jobs, leave, enter, nodes = np.empty((4, n), np.int64)
    blocked, implied, direct = (empty_sets(n * is_closed, n) for _ in range(3))
    link_start, links = np.empty(2 * n + 1, np.int32), np.empty(2 * (rules + n), np.int32)
    place_ranges, pairs = np.empty((n * is_closed, 2), np.int64), np.empty((2, rules + n), np.int32)
    return GraphArrays(jobs, leave, enter, link_start, links, blocked, place_ranges, nodes, pairs, implied, direct)


def build_graph(instance: Instance, order: Array, has_fixed_start: bool, is_closed: bool) -> Graph:
    """Number the jobs along `order`."""
    size, rules, has_end = instance.n, instance.rules, instance.end is not None
    is_first = has_fixed_start or size - np.count_nonzero(rules.waiting) == 1
    is_last = size > 1 and (has_end or np.count_nonzero(rules.starts[1:] == rules.starts[:-1]) == 1)
    ends = Ends.of(instance.round_trip, has_fixed_start, has_end, bool(is_first), bool(is_last))
    arrays = graph_arrays(size + ends.has_head + ends.has_tail, len(rules), is_closed)
    fill_graph(order, ends, rules.starts, rules.later, arrays)
    jobs, leave, enter, link_start, links, blocked, place_ranges = arrays[:7]
    first_slots = np.arange(len(jobs) + 1)
    if instance.first_modes is not None:
        first_slots, modes = _slots(instance.first_modes, np.maximum(leave, enter))
        leave, enter = (
            np.where(np.repeat(each == HELPER, np.diff(first_slots)), HELPER, modes) for each in (leave, enter)
        )
    return Graph(jobs, first_slots, leave, enter, link_start, links[: link_start[-1]].copy(), blocked, place_ranges)


@inlined
def fill_graph(order: Array, ends: Ends, starts: Array, later: Array, arrays: GraphArrays) -> None:
    """`starts` and `later` are the rules."""
    count = _number_nodes(order, ends, starts, later, arrays)
    if len(arrays.blocked):
        count = reduce_rules(arrays.pairs, count, arrays.implied, arrays.direct)
    list_links(arrays.pairs, count, arrays.link_start, arrays.links)
    if len(arrays.blocked):
        block_arcs(arrays.implied, arrays.direct, arrays.link_start, arrays.blocked, arrays.place_ranges)


def _slots(first_modes: Array, jobs: Array) -> tuple[Array, Array]:
    """Each node's first slot, and each slot's way."""
    first = np.where(jobs == HELPER, HELPER, first_modes[jobs])
    counts = np.where(jobs == HELPER, 1, first_modes[jobs + 1] - first)
    first_slots = np.append(0, np.cumsum(counts))
    return first_slots, np.arange(first_slots[-1]) + np.repeat(first - first_slots[:-1], counts)


@compiled
def _number_nodes(order: Array, ends: Ends, starts: Array, later: Array, arrays: GraphArrays) -> int:
    """Fill in each node's job, row and column, and the pairs. Returns the number of those."""
    jobs = arrays.jobs
    leave = arrays.leave
    enter = arrays.enter
    nodes = arrays.nodes
    pairs = arrays.pairs
    n, count = len(jobs), 0
    for place in range(len(order)):
        node = nodes[order[place]] = place + ends.has_head
        jobs[node] = leave[node] = enter[node] = order[place]
    if ends.has_head:
        jobs[0] = enter[0] = HELPER
        leave[0] = order[-1] if ends.wraps_from_end else HELPER
    if ends.has_tail:
        jobs[n - 1] = leave[n - 1] = HELPER
        enter[n - 1] = order[0] if ends.wraps_to_start else HELPER
    for job in range(len(order)):
        node = nodes[job]
        for k in range(starts[job], starts[job + 1] if node > 0 else 0):
            pairs[0, count], pairs[1, count] = node, nodes[later[k]]
            count += nodes[later[k]] < n - 1
        if ends.keeps_last and starts[job] == starts[job + 1] and 0 < node < n - 2:
            pairs[0, count], pairs[1, count] = node, n - 2
            count += 1
    return count


@compiled
def list_links(pairs: Array, count: int, link_start: Array, links: Array) -> None:
    """Each list comes out sorted, since it is filled from the lists of the other side, in their order."""
    n = len(link_start) // 2
    for node in range(2 * n + 1):
        link_start[node] = 0
    for k in range(count):
        link_start[pairs[0, k]] += 1
        link_start[n + pairs[1, k]] += 1
    for node in range(2 * n):  # each now holds its list's end, and counts down to its start as that is filled
        link_start[node + 1] += link_start[node]
    for k in range(count):
        link_start[n + pairs[1, k]] -= 1
        links[link_start[n + pairs[1, k]]] = pairs[0, k]
    _fill_opposite(link_start, links, n, 0)
    for node in range(n):
        link_start[n + node] = link_start[n + node + 1]
    _fill_opposite(link_start, links, 0, n)


@inlined
def _fill_opposite(link_start: Array, links: Array, source: int, target: int) -> None:
    n, stop = len(link_start) // 2, link_start[-1] if source else link_start[-1] // 2
    for node in range(n - 1, -1, -1):
        for k in range(link_start[source + node], stop):
            link_start[target + links[k]] -= 1
            links[link_start[target + links[k]]] = node
        stop = link_start[source + node]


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
