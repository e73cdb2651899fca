"""The problem as the searches see it: a path from node 0 to node n - 1, numbered along a first feasible order.

That numbering is topological, and it puts arcs that are likely to be used together close in memory.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array, row_blocks
from ...model.instance import Instance
from ..compiler import compiled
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
        return np.repeat(np.arange(self.n), np.diff(self.first_slots))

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


def build_graph(instance: Instance, order: Array, fixed_start: bool, closed: bool) -> Graph:
    """Number the jobs along `order`. Helper nodes stand in for a free start or end, and close a round trip."""
    size, rules = instance.n, instance.rules
    is_sink = np.diff(rules.starts) == 0
    wraps_to_start, wraps_from_end = instance.round_trip and fixed_start, instance.round_trip and not fixed_start
    is_first = fixed_start or np.count_nonzero(rules.waiting == 0) == 1
    is_last = size > 1 and (instance.end is not None or np.count_nonzero(is_sink) == 1)
    head = [] if is_first and not wraps_from_end else [HELPER]
    tail = [] if is_last and not wraps_to_start else [HELPER]
    jobs = np.concatenate([head, order, tail]).astype(np.int64)
    n, node = len(jobs), np.empty(size, np.int32)
    node[order] = np.arange(len(head), len(head) + size)

    earlier, later = node[rules.earlier], node[rules.later]
    if tail and instance.end is not None:
        sinks = np.setdiff1d(node[is_sink], n - 2).astype(np.int32)
        earlier, later = np.append(earlier, sinks), np.append(later, np.full_like(sinks, n - 2))
    inner = (earlier > 0) & (later < n - 1)
    earlier, later = earlier[inner], later[inner]
    blocked, places = empty_sets(n if closed else 0, n), np.zeros((n if closed else 0, 2), np.int64)
    if closed:
        implied, direct, kept = empty_sets(n, n), empty_sets(n, n), np.empty(len(later), bool)
        _close(earlier, later, implied, direct, kept)
        earlier, later = earlier[kept], later[kept]
    keys = np.sort(np.append(earlier * np.int64(n) + later, (later + np.int64(n)) * n + earlier))
    link_start = np.searchsorted(keys, np.arange(2 * n + 1) * n).astype(np.int32)
    if closed:
        places[1:], places[-1] = (1, n - 2), n - 1
        for rows in row_blocks(n):
            _block(implied, direct, link_start, rows.start, rows.stop, blocked, places)

    stands_for = jobs.copy()
    if instance.round_trip:
        stands_for[-1 if wraps_to_start else 0] = order[0 if wraps_to_start else -1]
    first_slots, enter = _slots(instance, stands_for)
    leave = enter.copy()
    leave[first_slots[n - len(tail)] :] = enter[: first_slots[len(head)]] = HELPER
    return Graph(jobs, first_slots, leave, enter, link_start, (keys % n).astype(np.int32), blocked, places)


def _slots(instance: Instance, jobs: Array) -> tuple[Array, Array]:
    """Each node's first slot, and each slot's way."""
    if instance.first_ways is None:
        return np.arange(len(jobs) + 1), jobs
    first = np.where(jobs == HELPER, HELPER, instance.first_ways[jobs])
    counts = np.where(jobs == HELPER, 1, instance.first_ways[jobs + 1] - first)
    first_slots = np.append(0, np.cumsum(counts))
    return first_slots, np.arange(first_slots[-1]) + np.repeat(first - first_slots[:-1], counts)


@compiled
def _close(earlier: Array, later: Array, implied: Array, direct: Array, kept: Array) -> None:
    """Find the rules' transitive closure and reduction, and which of them belong to that."""
    size, length = implied.shape
    for k in range(len(kept)):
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
    for k in range(len(kept)):
        kept[k] = has(direct, earlier[k], later[k])


@compiled
def _block(
    implied: Array, direct: Array, link_start: Array, start: int, stop: int, blocked: Array, places: Array
) -> None:
    """The arc i to j is impossible if j precedes i, or if some node lies between them."""
    n = len(blocked)
    for i in range(start, stop):
        for j in range(i):
            if has(implied, j, i):
                add(blocked, i, j)
                places[i, 0] += 1
                places[j, 1] -= 1
        for w in range(blocked.shape[1]):
            blocked[i, w] |= implied[i, w] & ~direct[i, w]
        if link_start[n + i] < link_start[n + i + 1]:
            add(blocked, 0, i)
        if link_start[i] < link_start[i + 1] or (i == 0 and n > 2):
            add(blocked, i, n - 1)
        add(blocked, i, i)
        add(blocked, i, 0)
        add(blocked, n - 1, i)
