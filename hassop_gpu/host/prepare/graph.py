"""The problem as the searches see it: a path from node 0 to node n - 1, numbered along a first feasible order.

That numbering is topological, and it puts arcs that are likely to be used together close in memory.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array, row_blocks
from ...kernels.routines import inlined
from ...model.instance import Instance
from ..runtime.compiler import compiled
from .bits import empty_sets
from .closure import block_arcs, reduce_rules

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
    places: Array  # rows of the earliest and the latest place that the rules leave a node

    @property
    def n(self) -> int:
        return len(self.jobs)

    @property
    def has_ways(self) -> bool:
        return len(self.leave) > self.n

    @cached_property
    def owners(self) -> Array:
        """The node of each slot."""
        return np.repeat(np.arange(self.n), np.diff(self.first_slots)) if self.has_ways else self.first_slots[:-1]

    @property
    def inner_slots(self) -> tuple[int, int]:
        """The range of those that belong to neither end."""
        return int(self.first_slots[1]), int(self.first_slots[-2])

    @cached_property
    def _real(self) -> slice:
        return slice(int(self.jobs[0] == HELPER), self.n - int(self.jobs[-1] == HELPER))

    @cached_property
    def _slot_of_way(self) -> Array:
        slots = np.arange(self.first_slots[self._real.start], self.first_slots[self._real.stop])
        found = np.empty_like(slots)
        found[self.leave[slots]] = slots
        return found

    def route(self, slots: Array) -> Array:
        return self.leave[slots[self._real]]

    def slots(self, route: Array) -> Array:
        """A helper that closes a round trip takes the way of the job that it stands for."""
        slots = np.empty(self.n, np.int64)
        slots[self._real] = self._slot_of_way[route]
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


def build_graph(instance: Instance, order: Array, fixed_start: bool, closed: bool) -> Graph:
    """Number the jobs along `order`."""
    size, rules, has_end = instance.n, instance.rules, instance.end is not None
    is_first = fixed_start or size - np.count_nonzero(rules.waiting) == 1
    is_last = size > 1 and (has_end or np.count_nonzero(rules.starts[1:] == rules.starts[:-1]) == 1)
    ends = Ends.of(instance.round_trip, fixed_start, has_end, bool(is_first), bool(is_last))
    n = size + ends.has_head + ends.has_tail
    (jobs, leave, enter), pairs = np.empty((3, n), np.int64), np.empty((2, len(rules) + size), np.int32)
    count = number_nodes(
        order, tuple(ends), rules.starts, rules.later, np.empty(size, np.int32), jobs, leave, enter, pairs
    )
    blocked, places = empty_sets(n if closed else 0, n), np.zeros((n if closed else 0, 2), np.int64)
    if closed:
        implied, direct = empty_sets(n, n), empty_sets(n, n)
        count = reduce_rules(pairs, count, implied, direct)
    link_start, links = np.empty(2 * n + 1, np.int32), np.empty(2 * count, np.int32)
    list_links(pairs, count, link_start, links)
    for rows in row_blocks(n) if closed else ():
        block_arcs(implied, direct, link_start, rows.start, rows.stop, blocked, places)
    if instance.first_ways is None:
        return Graph(jobs, np.arange(n + 1), leave, enter, link_start, links, blocked, places)
    first_slots, ways = _slots(instance.first_ways, np.maximum(leave, enter))
    leave, enter = (np.where(np.repeat(each == HELPER, np.diff(first_slots)), HELPER, ways) for each in (leave, enter))
    return Graph(jobs, first_slots, leave, enter, link_start, links, blocked, places)


def _slots(first_ways: Array, jobs: Array) -> tuple[Array, Array]:
    """Each node's first slot, and each slot's way."""
    first = np.where(jobs == HELPER, HELPER, first_ways[jobs])
    counts = np.where(jobs == HELPER, 1, first_ways[jobs + 1] - first)
    first_slots = np.append(0, np.cumsum(counts))
    return first_slots, np.arange(first_slots[-1]) + np.repeat(first - first_slots[:-1], counts)


@compiled
def number_nodes(
    order: Array, flags: tuple[bool, ...], starts: Array, later: Array, nodes: Array,
    jobs: Array, leave: Array, enter: Array, pairs: Array,
) -> int:  # fmt: skip
    """Fill in a graph's arrays as if there were no ways, and its rules as columns of `pairs`. Returns their number.

    `flags` are its `Ends`.
    """
    (has_head, has_tail, wraps_to_start, wraps_from_end, keeps_last), n, count = flags, len(jobs), 0
    for place in range(len(order)):
        node = nodes[order[place]] = place + has_head
        jobs[node] = leave[node] = enter[node] = order[place]
    if has_head:
        jobs[0], leave[0], enter[0] = HELPER, order[-1] if wraps_from_end else HELPER, HELPER
    if has_tail:
        jobs[n - 1], leave[n - 1], enter[n - 1] = HELPER, HELPER, order[0] if wraps_to_start else HELPER
    for job in range(len(order)):
        node = nodes[job]
        for k in range(starts[job], starts[job + 1] if node > 0 else 0):
            pairs[0, count], pairs[1, count] = node, nodes[later[k]]
            count += nodes[later[k]] < n - 1
        if keeps_last and starts[job] == starts[job + 1] and 0 < node < n - 2:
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
