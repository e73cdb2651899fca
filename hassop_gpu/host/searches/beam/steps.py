"""The beam's compiled inner loop: one pass of a given width, layer by layer, resumable anywhere.

A *state* is a prefix: a set of visited nodes, its last node, and its reduced cost. States that share a set form a
*group*. Extending a whole group by a node gives one child, from its cheapest member, so equal states never arise and
only groups need a hash table. Groups are compared in full; the hash only finds them.

A child's *rank* is its cost less the prices of the nodes that it has entered and left. The lowest ranks are kept.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....kernels.routines import inlined
from ...prepare.bits import add, first_bit, has, index
from ...prepare.scaling import BLOCKED
from ...runtime.compiler import compiled

BINS = 1024


class Count(IntEnum):
    """A pass's scalars."""

    DEPTH = 0  # nodes in the current layer's prefixes
    GROUPS = 1
    STATES = 2
    CURSOR = 3  # the next group to extend, or the next child to place
    PLACING = 4
    CHILDREN = 5
    NEW_GROUPS = 6
    LIMIT = 7  # children of this rank are dropped
    CUTOFF = 8  # and prefixes that cost this much cannot beat the best order
    DROPPED = 9  # no dropped prefix cost less
    TRAIL = 10
    WIDTH = 11
    OUTCOME = 12


class Outcome(IntEnum):
    RUNNING = 0
    FOUND = 1
    EMPTY = 2
    FULL = 3


class Memory(NamedTuple):
    counts: Array
    sets: Array  # two layers of groups: words of visited nodes, then words of available ones
    keys: Array  # each group's hash
    credits: Array  # and the sum of its nodes' prices
    first: Array  # each group's first state
    states: Array  # rows of (cost, last node, entry in the trail)
    children: Array  # rows of (rank, parent's entry << 16 | node, group, cost)
    table: Array
    trail: Array  # each state's parent's entry << 16 | its node
    marks: Array  # as long as the trail
    bins: Array


@inlined
def _narrow(m: Memory, keep: int) -> None:
    """Keep the `keep` children of lowest rank, and of equal ones the first."""
    count, children = m.counts[Count.CHILDREN], m.children
    low, high, room = children[0, 0], children[0, 0], keep
    for k in range(count):
        low, high = min(low, children[k, 0]), max(high, children[k, 0])
    while low < high:  # close in on the rank at the edge, by histograms
        shift = 0
        while (high - low) >> shift >= BINS:
            shift += 1
        for b in range(BINS):
            m.bins[b] = 0
        for k in range(count):
            if low <= children[k, 0] <= high:
                m.bins[index((children[k, 0] - low) >> shift)] += 1
        b = 0
        while m.bins[b] <= room:
            room -= m.bins[b]
            b += 1
        low += b << shift
        high = min(high, low + (1 << shift) - 1)
        if 64 * m.bins[b] < keep:  # the edge's bin is too small to matter
            room = 0
            break
    kept, dropped = 0, m.counts[Count.DROPPED]
    for k in range(count):
        rank = children[k, 0]
        link = children[k, 1]
        group = children[k, 2]
        cost = children[k, 3]
        tie = (rank == low) & (room > 0)
        stays = (rank < low) | tie
        children[index(kept), 0] = rank
        children[index(kept), 1] = link
        children[index(kept), 2] = group
        children[index(kept), 3] = cost
        dropped = min(dropped, cost + stays * BLOCKED)
        kept += stays
        room -= tie
    m.counts[Count.CHILDREN] = kept
    m.counts[Count.LIMIT] = low
    m.counts[Count.DROPPED] = dropped


@inlined
def _extend(m: Memory, costs: Array, prices: Array, budget: int) -> int:
    counts, states, children = m.counts, m.states, m.children
    n, length, width = len(costs), m.sets.shape[1] // 2, counts[Count.WIDTH]
    layer = (counts[Count.DEPTH] & 1) * width
    group = counts[Count.CURSOR]
    while group < counts[Count.GROUPS] and budget > 0:
        if counts[Count.CHILDREN] > 2 * width:
            _narrow(m, width)
        count = counts[Count.CHILDREN]
        limit = counts[Count.LIMIT]
        cutoff = counts[Count.CUTOFF]
        credit, dropped = m.credits[index(layer + group)], counts[Count.DROPPED]
        begin, end = index(m.first[group]), index(m.first[group + 1])
        for w in range(length):
            bits = m.sets[index(layer + group), index(length + w)]
            while bits:
                node = index(64 * w + first_bit(bits))
                bits &= bits - 1
                best, parent = states[begin, 0] + costs[index(states[begin, 1]), node], begin
                for s in range(begin + index(1), end):
                    cost = states[s, 0] + costs[index(states[s, 1]), node]
                    best, parent = min(best, cost), s if cost < best else parent
                rank = best - credit - prices[node, 0]
                children[index(count), 0] = rank
                children[index(count), 2] = group
                children[index(count), 3] = best
                children[index(count), 1] = states[parent, 2] << 16 | np.int64(node)
                count += (rank < limit) & (best < cutoff)
                dropped = min(dropped, best | (rank < limit) * BLOCKED)
                budget -= 1 + int(m.first[group + 1] - m.first[group])
        counts[Count.CHILDREN], counts[Count.DROPPED] = count, dropped
        budget -= 8 + length
        group += 1
    counts[Count.CURSOR] = group
    if group == counts[Count.GROUPS]:
        if counts[Count.CHILDREN] > width:
            _narrow(m, width)
        for slot in range(_table_size(counts[Count.CHILDREN])):
            m.table[slot] = -1
        counts[Count.PLACING] = 1
        counts[Count.CURSOR] = 0
        counts[Count.NEW_GROUPS] = 0
        budget -= 40 + n // 64
    return budget


@inlined
def _table_size(children: int) -> int:
    size = 4
    while size < 2 * children:
        size *= 2
    return size


@inlined
def _place(m: Memory, link_start: Array, links: Array, node_keys: Array, prices: Array, budget: int) -> int:
    """Find or make each child's group."""
    counts, sets, children = m.counts, m.sets, m.children
    n, length, width = len(node_keys), sets.shape[1] // 2, counts[Count.WIDTH]
    layer = (counts[Count.DEPTH] & 1) * width
    following, mask = width - layer, _table_size(counts[Count.CHILDREN]) - 1
    k, groups = counts[Count.CURSOR], counts[Count.NEW_GROUPS]
    while k < counts[Count.CHILDREN] and budget > 0:
        parent, node = index(layer + children[index(k), 2]), children[index(k), 1] & 0xFFFF
        key = m.keys[parent] ^ node_keys[index(node)]
        slot = key & mask
        while m.table[index(slot)] >= 0:
            row = index(following + m.table[index(slot)])
            if m.keys[row] == key:
                differs = 0
                for w in range(length):
                    differs |= sets[row, w] ^ sets[parent, w] ^ (1 << (node & 63) if w == node >> 6 else 0)
                if not differs:
                    break
            slot = (slot + 1) & mask
        if m.table[index(slot)] < 0:
            m.table[index(slot)] = groups
            row = index(following + groups)
            groups += 1
            m.keys[row], m.credits[row] = key, m.credits[parent] + prices[index(node), 1]
            for w in range(2 * length):
                sets[row, w] = sets[parent, w]
            add(sets, row, node)
            sets[row, index(length + (node >> 6))] ^= 1 << (node & 63)
            for link in range(index(link_start[node]), index(link_start[node + 1])):
                after = np.int64(links[link])
                at, start = link_start[index(n + after + 1)] - 1, link_start[index(n + after)]
                while at >= start and has(sets, row, links[index(at)]):  # the latest is the likeliest to be unvisited
                    at -= 1
                if at < start:
                    add(sets, row, 64 * length + after)
                budget -= 4
            if counts[Count.DEPTH] == n - 2:
                add(sets, row, 64 * length + n - 1)
        children[index(k), 2] = m.table[index(slot)]
        budget -= 24 + length
        k += 1
    counts[Count.CURSOR], counts[Count.NEW_GROUPS] = k, groups
    return budget


@inlined
def _collect(m: Memory) -> None:
    """Drop the trail's entries that no child descends from."""
    trail, marks, used, kept = m.trail, m.marks, m.counts[Count.TRAIL], 0
    for entry in range(used):
        marks[entry] = 0
    for k in range(m.counts[Count.CHILDREN]):
        marks[index(m.children[k, 1] >> 16)] = 1
    for entry in range(used - 1, 0, -1):
        if marks[index(entry)]:
            marks[index(trail[index(entry)] >> 16)] = 1
    for entry in range(used):
        if marks[entry]:
            marks[entry] = kept
            trail[index(kept)] = marks[index(trail[entry] >> 16)] << 16 | trail[entry] & 0xFFFF
            kept += 1
    for k in range(m.counts[Count.CHILDREN]):
        m.children[k, 1] = marks[index(m.children[k, 1] >> 16)] << 16 | m.children[k, 1] & 0xFFFF
    m.counts[Count.TRAIL] = kept


@inlined
def _descend(m: Memory, n: int) -> None:
    """Make the children the current layer, sorted by group."""
    counts, first = m.counts, m.first
    count, groups = counts[Count.CHILDREN], counts[Count.NEW_GROUPS]
    if counts[Count.TRAIL] + count > len(m.trail):
        _collect(m)
        if 4 * (counts[Count.TRAIL] + count) > 3 * len(m.trail):
            counts[Count.OUTCOME] = Outcome.FULL
            return
    for group in range(groups + 2):
        first[group] = 0
    for k in range(count):
        first[index(m.children[k, 2] + 2)] += 1
    for group in range(groups):
        first[group + 2] += first[group + 1]
    for k in range(count):
        group, entry = index(m.children[k, 2] + 1), counts[Count.TRAIL] + k
        s = index(first[group])
        first[group] += 1
        m.trail[index(entry)] = m.children[k, 1]
        m.states[s, 0], m.states[s, 1], m.states[s, 2] = m.children[k, 3], m.children[k, 1] & 0xFFFF, entry
    counts[Count.TRAIL] += count
    counts[Count.DEPTH] += 1
    counts[Count.GROUPS] = groups
    counts[Count.STATES] = count
    counts[Count.LIMIT] = BLOCKED
    counts[Count.PLACING] = 0
    counts[Count.CURSOR] = 0
    counts[Count.CHILDREN] = 0
    if count == 0:
        counts[Count.OUTCOME] = Outcome.EMPTY
    elif counts[Count.DEPTH] == n:
        counts[Count.OUTCOME] = Outcome.FOUND


@compiled
def advance(
    m: Memory, costs: Array, link_start: Array, links: Array, node_keys: Array, prices: Array, budget: int, order: Array
) -> int:
    """Work until the pass has an outcome or the budget is spent; returns the rest. A found order goes to `order`."""
    counts, n = m.counts, len(costs)
    if counts[Count.DEPTH] == 0:
        length = m.sets.shape[1] // 2
        root = counts[Count.WIDTH]
        for w in range(2 * length):
            m.sets[root, w] = 0
        for node in range(1, n - 1):
            if link_start[n + node] == link_start[n + node + 1]:
                add(m.sets, root, 64 * length + node)
        m.keys[root] = 0
        m.credits[root] = 0
        m.first[0] = 0
        m.first[1] = 1
        m.trail[0] = 0
        m.states[0, 0], m.states[0, 1], m.states[0, 2] = 0, 0, 0
        counts[Count.DEPTH], counts[Count.GROUPS], counts[Count.TRAIL] = 1, 1, 1
    while budget > 0 and counts[Count.OUTCOME] == Outcome.RUNNING:
        if not counts[Count.PLACING]:
            budget = _extend(m, costs, prices, budget)
        else:
            budget = _place(m, link_start, links, node_keys, prices, budget)
            if counts[Count.CURSOR] == counts[Count.CHILDREN]:
                _descend(m, n)
    if counts[Count.OUTCOME] == Outcome.FOUND:
        entry = m.states[0, 2]
        for place in range(n - 1, -1, -1):
            order[place], entry = m.trail[entry] & 0xFFFF, m.trail[entry] >> 16
    return budget
