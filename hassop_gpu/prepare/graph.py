"""The precedence graph that the searches work on, in which every order is a path from node 0 to node n - 1.

Jobs become nodes, numbered along a first feasible order. That numbering is topological, and it puts arcs that are
likely to be used together close in memory. Dummy nodes stand for a free start or end, and close a round trip.

A graph may be closed. It then keeps only the transitive reduction of its precedences, and knows from their transitive
closure which arcs and positions are impossible. Both are computed on bit matrices, in one sweep from the last node back
to the first.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.intrinsics import bit_count, first_bit
from .._jit.routines import inlined
from ..arrays import Array
from ..model.instance import Instance
from ..model.rules import Rules
from .bits import add, contains, empty_sets, index

DUMMY = -1  # This stands for the job or the mode of a dummy node.
EARLIEST, LATEST = range(2)


@dataclass(frozen=True)
class Graph:
    """The nodes of a problem, their modes and their precedences.

    A slot is a node in one of its modes. Without modes, slots and nodes have the same numbers.

    Attributes:
        jobs: The job of each node, or `DUMMY`.
        first_slots: Node v has the slots from `first_slots[v]` up to `first_slots[v + 1]`.
        leave: For each slot, the row of the user's costs that holds its outgoing arcs, or `DUMMY` if they cost 0.
        enter: Likewise, the column that holds its incoming arcs.
        link_start: The successors of node v start at `links[link_start[v]]`, and its predecessors at
            `links[link_start[n + v]]`.
        links: The precedences, without those that only keep node 0 first and node n - 1 last.
        blocked: Row i has bit j if no feasible order goes straight from i to j. It is empty unless the graph is closed.
        position_ranges: The earliest and the latest position of each node. It is empty unless the graph is closed.
    """

    jobs: Array
    first_slots: Array
    leave: Array
    enter: Array
    link_start: Array
    links: Array
    blocked: Array
    position_ranges: Array

    @property
    def n(self) -> int:
        return len(self.jobs)

    @property
    def has_modes(self) -> bool:
        return len(self.leave) > self.n

    @property
    def is_closed(self) -> bool:
        return len(self.blocked) > 0

    @property
    def modes(self) -> Array:
        """The mode that each slot stands for, which is `DUMMY` at a free start or end."""
        return np.maximum(self.leave, self.enter)

    @cached_property
    def rules(self) -> Rules:
        """The precedences between nodes."""
        return Rules(self.link_start[: self.n + 1], self.links[: len(self.links) // 2])

    @cached_property
    def node_of_slot(self) -> Array:
        """The node of each slot."""
        if not self.has_modes:
            return self.first_slots[:-1]
        return np.repeat(np.arange(self.n), np.diff(self.first_slots))

    @property
    def inner_slots(self) -> tuple[int, int]:
        """The half-open range of the slots that belong to neither the first node nor the last."""
        return int(self.first_slots[1]), int(self.first_slots[-2])

    @cached_property
    def _job_nodes(self) -> slice:
        return slice(int(self.jobs[0] == DUMMY), self.n - int(self.jobs[-1] == DUMMY))

    @cached_property
    def _slot_of_mode(self) -> Array:
        slots = np.arange(self.first_slots[self._job_nodes.start], self.first_slots[self._job_nodes.stop])
        slot_of_mode = np.empty_like(slots)
        slot_of_mode[self.leave[slots]] = slots
        return slot_of_mode

    def between_nodes(self, costs: Array) -> Array:
        """Return the matrix of the least cost between any slots of two nodes, given the `costs` between slots."""
        if not self.has_modes:
            return costs
        firsts = self.first_slots[:-1]
        return np.minimum.reduceat(np.minimum.reduceat(costs, firsts), firsts, axis=1)

    def route(self, slots: Array) -> Array:
        """Convert a path of slots to a route, which holds the modes of the user's jobs in order."""
        return self.leave[slots[self._job_nodes]]

    def stops(self, route: Array) -> Array:
        """Convert a route to the form that the kernels take: a flat array with a node and a slot for each position."""
        slots = self.slots(route)
        return np.column_stack([self.node_of_slot[slots], slots]).astype(np.int32).ravel()

    def slots(self, route: Array) -> Array:
        """Convert a route to a path of slots. A dummy node that closes a round trip takes the mode of its job."""
        slots = np.empty(self.n, np.int64)
        slots[self._job_nodes] = self._slot_of_mode[route]
        if self.jobs[0] == DUMMY:
            slots[0] = 0
            if self.leave[0] != DUMMY:
                slots[0] += route[-1] - self.leave[0]
        if self.jobs[-1] == DUMMY:
            first_slot = self.first_slots[-2]
            slots[-1] = first_slot
            if self.enter[first_slot] != DUMMY:
                slots[-1] += route[0] - self.enter[first_slot]
        return slots


class DummyEnds(NamedTuple):
    """Which dummy nodes a graph has at its ends, and what they stand for."""

    has_dummy_start: bool
    has_dummy_end: bool
    end_is_first_job: bool  # The dummy end closes a round trip by standing for the first job.
    start_is_last_job: bool  # The dummy start closes it by standing for the last job.
    keeps_last_job: bool  # Extra precedences must keep the last job just before the dummy end.

    @classmethod
    def of(
        cls, is_round_trip: bool, has_start: bool, has_end: bool, has_unique_first: bool, has_unique_last: bool
    ) -> "DummyEnds":
        """Choose the dummy nodes. A job is unique at an end if the user or the precedences allow no other there."""
        end_is_first_job = is_round_trip and has_start
        start_is_last_job = is_round_trip and not has_start
        has_dummy_start = start_is_last_job or not has_unique_first
        has_dummy_end = end_is_first_job or not has_unique_last
        return cls(has_dummy_start, has_dummy_end, end_is_first_job, start_is_last_job, has_dummy_end and has_end)


class GraphArrays(NamedTuple):
    """The memory in which compiled code builds a `Graph` without modes. The last four arrays are scratch."""

    jobs: Array
    leave: Array
    enter: Array
    link_start: Array
    links: Array
    blocked: Array
    position_ranges: Array
    node_of_job: Array
    pairs: Array  # Each column is a precedence between two nodes.
    closure: Array
    reduction: Array


def new_graph_arrays(n: int, precedences: int, is_closed: bool) -> GraphArrays:
    """Return uninitialised memory for a graph of `n` nodes."""
    closed_rows = n if is_closed else 0
    max_pairs = precedences + n
    return GraphArrays(
        jobs=np.empty(n, np.int64),
        leave=np.empty(n, np.int64),
        enter=np.empty(n, np.int64),
        link_start=np.empty(2 * n + 1, np.int32),
        links=np.empty(2 * max_pairs, np.int32),
        blocked=empty_sets(closed_rows, n),
        position_ranges=np.empty((closed_rows, 2), np.int64),
        node_of_job=np.empty(n, np.int64),
        pairs=np.empty((2, max_pairs), np.int32),
        closure=empty_sets(closed_rows, n),
        reduction=empty_sets(closed_rows, n),
    )


def build_graph(instance: Instance, order: Array, has_fixed_start: bool, is_closed: bool) -> Graph:
    """Return the graph whose nodes are numbered along `order`, which must be a feasible order of the jobs."""
    rules = instance.rules
    ends = _ends_of(instance, has_fixed_start)
    n = instance.n + ends.has_dummy_start + ends.has_dummy_end
    arrays = new_graph_arrays(n, len(rules), is_closed)
    fill_graph(order, ends, rules.starts, rules.later, arrays)

    first_slots = np.arange(n + 1)
    leave = arrays.leave
    enter = arrays.enter
    if instance.first_modes is not None:
        first_slots, modes = _expand_modes(instance.first_modes, np.maximum(leave, enter))
        slot_counts = np.diff(first_slots)
        leave = np.where(np.repeat(leave == DUMMY, slot_counts), DUMMY, modes)
        enter = np.where(np.repeat(enter == DUMMY, slot_counts), DUMMY, modes)
    links = arrays.links[: arrays.link_start[-1]].copy()
    return Graph(
        arrays.jobs, first_slots, leave, enter, arrays.link_start, links, arrays.blocked, arrays.position_ranges
    )


def _ends_of(instance: Instance, has_fixed_start: bool) -> DummyEnds:
    rules = instance.rules
    has_end = instance.end is not None
    sources = instance.n - int(np.count_nonzero(rules.in_degrees))
    sinks = int(np.count_nonzero(rules.starts[1:] == rules.starts[:-1]))
    has_unique_first = bool(has_fixed_start or sources == 1)
    has_unique_last = bool(instance.n > 1 and (has_end or sinks == 1))
    return DummyEnds.of(instance.round_trip, has_fixed_start, has_end, has_unique_first, has_unique_last)


def _expand_modes(first_modes: Array, jobs: Array) -> tuple[Array, Array]:
    """Return each node's first slot and each slot's mode, given the job that each node stands for."""
    first = np.where(jobs == DUMMY, DUMMY, first_modes[jobs])
    counts = np.where(jobs == DUMMY, 1, first_modes[jobs + 1] - first)
    first_slots = np.append(0, np.cumsum(counts))
    return first_slots, np.arange(first_slots[-1]) + np.repeat(first - first_slots[:-1], counts)


@inlined
def fill_graph(order: Array, ends: DummyEnds, starts: Array, later: Array, arrays: GraphArrays) -> None:
    """Build a graph in `arrays`. `starts` and `later` hold the precedences between jobs, as in `Rules`."""
    is_closed = len(arrays.blocked) > 0
    _number_nodes(order, ends, arrays)
    count = _list_pairs(len(order), ends, starts, later, arrays)
    if is_closed:
        count = _reduce_transitively(arrays.pairs, count, arrays.closure, arrays.reduction)
    list_links(arrays.pairs, count, arrays.link_start, arrays.links)
    if is_closed:
        _block_arcs(arrays)


@compiled
def _number_nodes(order: Array, ends: DummyEnds, arrays: GraphArrays) -> None:
    """Fill in each node's job, row and column, and each job's node."""
    last = len(arrays.jobs) - 1
    for position in range(len(order)):
        job = order[position]
        node = position + ends.has_dummy_start
        arrays.node_of_job[job] = node
        arrays.jobs[node] = job
        arrays.leave[node] = job
        arrays.enter[node] = job
    if ends.has_dummy_start:
        arrays.jobs[0] = DUMMY
        arrays.enter[0] = DUMMY
        arrays.leave[0] = order[-1] if ends.start_is_last_job else DUMMY
    if ends.has_dummy_end:
        arrays.jobs[last] = DUMMY
        arrays.leave[last] = DUMMY
        arrays.enter[last] = order[0] if ends.end_is_first_job else DUMMY


@compiled
def _list_pairs(jobs: int, ends: DummyEnds, starts: Array, later: Array, arrays: GraphArrays) -> int:
    """List the precedences between inner nodes in `arrays.pairs`, and return their number."""
    pairs = arrays.pairs
    last = len(arrays.jobs) - 1
    count = 0
    for job in range(jobs):
        node = arrays.node_of_job[job]
        if node == 0:
            continue
        for k in range(starts[job], starts[job + 1]):
            successor = arrays.node_of_job[later[k]]
            if successor < last:
                pairs[0, count] = node
                pairs[1, count] = successor
                count += 1
        is_sink = starts[job] == starts[job + 1]
        if ends.keeps_last_job and is_sink and node < last - 1:
            pairs[0, count] = node
            pairs[1, count] = last - 1
            count += 1
    return count


@compiled
def _reduce_transitively(pairs: Array, count: int, closure: Array, reduction: Array) -> int:
    """Fill in the closure and the reduction of the first `count` pairs.

    The pairs of the reduction move to the front, and their number is returned.
    """
    n, words = closure.shape
    earlier = pairs[0]
    later = pairs[1]
    for i in range(n):
        for word in range(words):
            closure[i, word] = 0
            reduction[i, word] = 0
    for k in range(count):
        add(closure, earlier[k], later[k])
        add(reduction, earlier[k], later[k])
    for i in range(n - 1, -1, -1):
        _close_row(i, closure, reduction)
    kept = 0
    for k in range(count):
        earlier[kept] = earlier[k]
        later[kept] = later[k]
        kept += contains(reduction, earlier[k], later[k])  # A branch would be mispredicted on random precedences.
    return kept


@inlined
def _close_row(i: int, closure: Array, reduction: Array) -> None:
    """Add the descendants of node i's successors to its closure, and remove them from its reduction.

    Successors are taken from the lowest up, since only a lower node can make the arc to a higher one redundant.
    """
    words = closure.shape[1]
    for word in range(words):
        done = 0
        while reduction[i, word] & ~done:
            bit = first_bit(reduction[i, word] & ~done)
            done |= 1 << bit
            successor = 64 * word + bit
            for k in range(word, words):
                closure[i, k] |= closure[successor, k]
                reduction[i, k] &= ~closure[successor, k]


@compiled
def list_links(pairs: Array, count: int, link_start: Array, links: Array) -> None:
    """Turn the first `count` pairs into sorted lists of successors and of predecessors, by counting sorts."""
    n = len(link_start) // 2
    for k in range(2 * n + 1):
        link_start[k] = 0
    for k in range(count):
        link_start[pairs[0, k]] += 1
        link_start[n + pairs[1, k]] += 1
    # Each entry becomes the end of its list, and then counts down to the start as the list is filled.
    for k in range(2 * n):
        link_start[k + 1] += link_start[k]
    for k in range(count):
        link_start[n + pairs[1, k]] -= 1
        links[link_start[n + pairs[1, k]]] = pairs[0, k]
    # The predecessors are not yet sorted. Transposing them gives sorted successors, and then the other way round.
    _transpose(link_start, links, n, 0, 2 * count)
    for node in range(n):
        link_start[n + node] = link_start[n + node + 1]
    _transpose(link_start, links, 0, n, count)


@inlined
def _transpose(link_start: Array, links: Array, source: int, target: int, stop: int) -> None:
    """Fill the n lists from `link_start[target]` on from those at `link_start[source]`, which end at `links[stop]`."""
    n = len(link_start) // 2
    for node in range(n - 1, -1, -1):
        for k in range(link_start[source + node], stop):
            link_start[target + links[k]] -= 1
            links[link_start[target + links[k]]] = node
        stop = link_start[source + node]


@compiled
def _block_arcs(arrays: GraphArrays) -> None:
    """Fill in the blocked arcs and the nodes' ranges of positions.

    The arc from i to j is blocked if j precedes i, or if some node must lie between them.
    """
    blocked = arrays.blocked
    link_start = arrays.link_start
    n, words = blocked.shape
    _find_ancestors(link_start, arrays.links, blocked)
    for i in range(n):
        ancestors = 0
        descendants = 0
        for word in range(words):
            ancestors += bit_count(blocked[i, word])
            descendants += bit_count(arrays.closure[i, word])
            blocked[i, word] |= arrays.closure[i, word] & ~arrays.reduction[i, word]
        is_end = i == 0 or i == n - 1
        arrays.position_ranges[i, EARLIEST] = i if is_end else 1 + ancestors
        arrays.position_ranges[i, LATEST] = i if is_end else n - 2 - descendants
    for i in range(n):
        has_predecessors = link_start[n + i] < link_start[n + i + 1]
        has_successors = link_start[i] < link_start[i + 1] or (i == 0 and n > 2)
        if has_predecessors:
            add(blocked, 0, i)
        if has_successors:
            add(blocked, i, n - 1)
        add(blocked, i, i)
        add(blocked, i, 0)
        add(blocked, n - 1, i)


@inlined
def _find_ancestors(link_start: Array, links: Array, ancestors: Array) -> None:
    """Fill in the set of each node's ancestors. They all have lower numbers, so one sweep is enough."""
    n, words = ancestors.shape
    for i in range(n):
        for word in range(words):
            ancestors[i, word] = 0
        for predecessor in links[link_start[n + i] : link_start[n + i + 1]]:
            add(ancestors, i, predecessor)
            for word in range(predecessor // 64 + 1):
                ancestors[i, word] |= ancestors[index(predecessor), word]


@compiled
def furthest_positions(blocked: Array, ranges: Array, furthest: Array) -> None:
    """Find the extreme positions of the nodes that each node is free to pass.

    Of the nodes that have no precedence with v, none can be later than `furthest[v]` or earlier than `furthest[n + v]`.
    """
    n = len(blocked)
    furthest[:n] = 0
    furthest[n:] = n - 1
    for i in range(1, n - 1):
        for j in range(1, i):
            if not contains(blocked, i, j):
                furthest[i] = max(furthest[i], ranges[j, LATEST])
                furthest[j] = max(furthest[j], ranges[i, LATEST])
                furthest[n + i] = min(furthest[n + i], ranges[j, EARLIEST])
                furthest[n + j] = min(furthest[n + j], ranges[i, EARLIEST])
