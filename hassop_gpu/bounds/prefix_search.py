"""All prefixes that could lead to an order below a *ceiling*, layer by layer. If none gets through, that is a bound.

It is the beam's dynamic programme with no limit on the width, and with what the duals say about the rest of an order.
A prefix's *estimate* is the duals' bound, plus its arcs' reduced costs, plus the price of each cut that it has crossed
again or will have to. A cut is still *owed* if one of its earlier nodes is yet to be left, or if the prefix ends on its
side and none of its later nodes is done. No order with that prefix costs less, and a whole order costs just that.
A prefix is also given up if the nodes that are left cannot be entered, or left, by cheap enough arcs among themselves.
"""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..prepare.band import BLOCKED
from ..prepare.bits import first_bit, index
from .cuts import EARLIER, LATER, SIDE, Precedence
from .lp_relaxation import Duals

ESTIMATE, OWED, LEFT = range(3)  # a state: the second is what the first includes for cuts; the set of nodes follows
OUT, IN = range(2)
NODE_BITS = 10  # an entry of the trail is a state's parent, and its last node
NODE_MASK = (1 << NODE_BITS) - 1
WIDEST_LAYER = 8  # one in so many of all states may be in one layer
HASH_FACTOR = 0x2545F4914F6CDD1D

# The counters of a pass. States are numbered in the order in which they are made.
NEXT, LAYER_START, LAYER_END, MADE, DEPTH, TABLE_MASK, IS_FULL = range(7)


class Tables(NamedTuple):
    neighbours: Array  # by direction and node: the arcs' other ends, by rising reduced cost
    reduced: Array  # likewise
    arcs: Array  # by tail and head: the cost beyond the two nodes' prices
    needs: Array  # each node's predecessors, as a set
    earlier: Array  # by word and cut
    later: Array
    sides: Array  # by node and cut: -1 on its side, and else 0
    weights: Array
    # Scratch, for the state that is being extended:
    is_left: Array  # by node
    entries: Array  # the least reduced cost at which each node that is left can be entered from another
    open_weights: Array  # those of the cuts that are owed on their side only
    hits: Array  # for each cut: its earlier nodes that are left, and its later ones that are not


class Memory(NamedTuple):
    counters: Array
    layers: Array  # two, which take turns
    trail: Array
    table: Array  # the number of a state of the new layer; any lower number is as good as none


def _sets(members: Array) -> Array:
    """Each row as words."""
    padded = np.pad(members, ((0, 0), (0, -members.shape[1] % 64)))
    return np.packbits(padded, axis=1, bitorder="little").copy().view("<i8").astype(np.int64)


def tables_for(costs: Array, precedence: Precedence, duals: Duals, is_backward: bool) -> Tables:
    """Backward, the order is built from its end, and node v has the number n - 1 - v."""
    reduced = np.where(costs < BLOCKED, duals.reduced, BLOCKED)
    reduced[-1, 0] = BLOCKED
    arcs, needs = costs - duals.leaving[:, None] - duals.entering, precedence.after
    earlier, later, sides = (duals.cuts & mark > 0 for mark in (EARLIER, LATER, SIDE))
    if is_backward:
        reduced, arcs, needs = (np.flip(square).T for square in (reduced, arcs, needs))
        earlier, later, sides = (marks[:, ::-1] for marks in (later, earlier, ~sides))
    reduced = np.ascontiguousarray([reduced, reduced.T])
    neighbours, (count, n) = np.argsort(reduced, kind="stable"), sides.shape
    return Tables(
        neighbours, np.take_along_axis(reduced, neighbours, 2), arcs.copy(), _sets(needs), _sets(earlier).T.copy(),
        _sets(later).T.copy(), -sides.T.astype(np.int8, order="C"), duals.weights, np.zeros(n, bool),
        np.zeros(n, np.int64), np.empty(count, np.int64), np.empty((2, count), np.int64),
    )  # fmt: skip


def bytes_per_state(n: int) -> int:
    """With its share of two layers and the table."""
    return 8 + (16 * (LEFT + -(-n // 64)) + 16) // WIDEST_LAYER


class PrefixPass:
    def __init__(self, tables: Tables, bound: int, ceiling: int, most_states: int) -> None:
        """`bound` is that of the duals."""
        (n, words), width = tables.needs.shape, most_states // WIDEST_LAYER + 1
        self.ceiling = ceiling
        self._tables = tables
        self._memory = memory = Memory(
            np.zeros(7, np.int64), np.empty((2, width, LEFT + words), np.int64), np.empty(most_states + 1, np.int64),
            np.zeros(2 << width.bit_length(), np.int32),
        )  # fmt: skip
        memory.layers[0, 0] = bound, tables.weights.sum(), *_sets(np.arange(n)[None] > 0)[0]
        memory.trail[0] = 0
        memory.counters[[LAYER_END, MADE]] = 1
        memory.counters[TABLE_MASK] = min(1024, len(memory.table)) - 1

    @property
    def states(self) -> int:
        return int(self._memory.counters[MADE])

    @property
    def extended(self) -> int:
        return int(self._memory.counters[NEXT])

    @property
    def is_full(self) -> bool:
        return bool(self._memory.counters[IS_FULL])

    def advance(self, states: int) -> bool:
        """Extend so many. Returns whether the pass has ended."""
        return _extend(self._tables, self._memory, self.ceiling, states)

    def order(self) -> Array | None:
        """The cheapest of all, if it is below the ceiling."""
        counters, trail, n = self._memory.counters, self._memory.trail, len(self._tables.needs)
        if counters[DEPTH] < n - 1 or counters[LAYER_START] == counters[LAYER_END]:
            return None
        nodes, state = np.empty(n, np.int64), int(counters[LAYER_START])
        for place in reversed(range(n)):
            state, nodes[place] = divmod(int(trail[state]), 1 << NODE_BITS)
        return nodes


@compiled
def _extend(tables: Tables, memory: Memory, ceiling: int, count: int) -> bool:
    counters = memory.counters
    for _ in range(count):
        if counters[NEXT] == counters[LAYER_END]:
            counters[LAYER_START], counters[LAYER_END] = counters[LAYER_END], counters[MADE]
            counters[DEPTH] += 1
            if counters[DEPTH] == len(tables.needs) - 1 or counters[NEXT] == counters[MADE]:
                return True
        _extend_one(tables, memory, ceiling)
        counters[NEXT] += 1
        if counters[IS_FULL]:
            return True
    return False


@inlined
def _extend_one(tables: Tables, memory: Memory, ceiling: int) -> None:
    number, counters = memory.counters[NEXT], memory.counters
    state = memory.layers[counters[DEPTH] & 1, number - counters[LAYER_START]]
    left, last, estimate = state[LEFT:], memory.trail[number] & NODE_MASK, state[ESTIMATE]
    exits, entries = _cheapest_arcs(tables, left, min(ceiling - estimate, BLOCKED >> NODE_BITS + 2))
    owed_anyway = -1
    for rank in range(len(tables.needs)):
        node, reduced = tables.neighbours[OUT, last, rank], tables.reduced[OUT, last, rank]
        if reduced >= ceiling - estimate - exits:
            return
        waits = 0
        for word in range(len(left)):
            waits |= left[word] & tables.needs[node, word]
        if waits or not tables.is_left[node]:
            continue
        onward = max(exits, entries - tables.entries[node])
        if estimate + reduced + onward >= ceiling:
            continue
        if owed_anyway < 0:
            owed_anyway = _open_cuts(tables, left)
        owed = owed_anyway
        for k in range(len(tables.weights)):
            owed += tables.open_weights[index(k)] & tables.sides[index(node), index(k)]
        reached = estimate - state[OWED] + tables.arcs[last, node] + owed
        if reached + onward < ceiling:
            _enter(memory, left, reached, owed, number << NODE_BITS | node)


@inlined
def _cheapest_arcs(tables: Tables, left: Array, enough: int) -> tuple[int, int]:
    """The sums of the least reduced costs out of each node that is left, and into it. None counts beyond `enough`."""
    is_left, n = tables.is_left, len(tables.is_left)
    for node in range(n):
        is_left[index(node)] = left[index(node >> 6)] >> (node & 63) & 1
    exits = entries = 0
    for word in range(len(left)):
        bits = left[word]
        while bits:
            node = index(64 * word + first_bit(bits))
            bits &= bits - 1
            exits += _cheapest_arc(tables, OUT, node, enough) * (node < n - 1)
            tables.entries[node] = _cheapest_arc(tables, IN, node, enough)
            entries += tables.entries[node]
    return exits, entries


@inlined
def _cheapest_arc(tables: Tables, direction: int, node: int, enough: int) -> int:
    others, reduced, rank = tables.neighbours[direction, node], tables.reduced[direction, node], 0
    while not tables.is_left[index(others[index(rank)])] and reduced[index(rank)] < enough:
        rank += 1
    return min(reduced[index(rank)], enough)


@inlined
def _open_cuts(tables: Tables, left: Array) -> int:
    """Returns what any next node will owe. Notes the cuts that it will owe only on their side."""
    earlier_left, later_done, weights, owed = tables.hits[0], tables.hits[1], tables.weights, 0
    for k in range(len(weights)):
        earlier_left[index(k)] = later_done[index(k)] = 0
    for word in range(len(left)):
        earlier, later, bits = tables.earlier[word], tables.later[word], left[word]
        for k in range(len(weights)):
            earlier_left[index(k)] |= earlier[index(k)] & bits
            later_done[index(k)] |= later[index(k)] & ~bits
    for k in range(len(weights)):
        owed += weights[index(k)] * (earlier_left[index(k)] != 0)
        tables.open_weights[index(k)] = weights[index(k)] * (earlier_left[index(k)] | later_done[index(k)] == 0)
    return owed


@inlined
def _slot_of(left: Array, node: int) -> int:
    mixed = node
    for word in left:
        mixed = (mixed ^ word) * HASH_FACTOR + node
        mixed ^= mixed >> 32
    return mixed * HASH_FACTOR >> 32


@inlined
def _enter(memory: Memory, parents_left: Array, estimate: int, owed: int, entry: int) -> None:
    """Put a state into the new layer, unless that has one with the same nodes and no higher estimate."""
    counters, table, node = memory.counters, memory.table, entry & NODE_MASK
    layer, first, mask = memory.layers[~counters[DEPTH] & 1], counters[LAYER_END], counters[TABLE_MASK]
    number = counters[MADE]
    if number - first == len(layer) or number == len(memory.trail):
        counters[IS_FULL] = 1
        return
    state = layer[number - first]
    for word in range(len(parents_left)):
        state[LEFT + word] = parents_left[word] & ~((node >> 6 == word) << (node & 63))
    slot = _slot_of(state[LEFT:], node) & mask
    while table[slot] >= first:
        other, differences = layer[table[slot] - first], (memory.trail[table[slot]] ^ entry) & NODE_MASK
        for word in range(LEFT, len(state)):
            differences |= other[word] ^ state[word]
        if not differences:
            if estimate < other[ESTIMATE]:
                other[ESTIMATE], memory.trail[table[slot]] = estimate, entry
            return
        slot = slot + 1 & mask
    state[ESTIMATE], state[OWED] = estimate, owed
    table[slot], memory.trail[number], counters[MADE] = number, entry, number + 1
    if 3 * (number - first) > mask and mask < len(table) - 1:
        _double_table(memory)


@inlined
def _double_table(memory: Memory) -> None:
    """Only as much of it is used as the layers need, for the cache's sake."""
    counters, table = memory.counters, memory.table
    layer, first = memory.layers[~counters[DEPTH] & 1], counters[LAYER_END]
    mask = counters[TABLE_MASK] = 2 * counters[TABLE_MASK] + 1
    for slot in range(mask + 1):
        table[slot] = 0
    for number in range(first, counters[MADE]):
        slot = _slot_of(layer[number - first][LEFT:], memory.trail[number] & NODE_MASK) & mask
        while table[slot]:
            slot = slot + 1 & mask
        table[slot] = number
