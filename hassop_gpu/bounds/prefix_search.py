"""Dynamic programming over all prefixes that could lead to an order below a cutoff, pruned by the LP's duals.

If no order gets through, the cutoff is a lower bound. This is the beam's search with no limit on its width. A state is
the set of remaining nodes and the last node of a prefix, and a layer holds the states of one length.

A state's estimate is the duals' bound, plus the reduced costs of its arcs, plus the dual of each cut that it has
crossed again or will have to. A cut is still pending if one of its earlier nodes is yet to be left, or if the prefix
ends inside its set and none of its later nodes is done. No order with that prefix costs less than the estimate, and a
whole order costs exactly that. A prefix is also pruned if the remaining nodes cannot be entered, or left, by cheap
enough arcs among themselves.
"""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.intrinsics import first_bit
from .._jit.routines import inlined
from ..arrays import Array
from ..prepare.band import BLOCKED
from ..prepare.bits import index
from .cuts import EARLIER, INSIDE, LATER, PrecedenceClosure
from .lp_relaxation import Duals

# A state is a row of words: its estimate, the part of that which is for pending cuts, and its set of remaining nodes.
ESTIMATE, PENDING, REMAINING = range(3)
OUT, IN = range(2)

NODE_BITS = 10  # A back pointer holds a state's last node in these bits, and the number of its parent above them.
NODE_MASK = (1 << NODE_BITS) - 1
MAX_ARC = BLOCKED >> (NODE_BITS + 2)  # A sum of one such cost for each node cannot overflow.
STATES_PER_LAYER_SLOT = 8  # One layer may hold an eighth of all the states that a pass has memory for.
INITIAL_TABLE_SIZE = 1024
HASH_FACTOR = 0x2545F4914F6CDD1D

# These are the counters of a pass. States are numbered in the order in which they are created.
NEXT_STATE, LAYER_START, LAYER_END, CREATED, DEPTH, TABLE_MASK, IS_FULL, COUNTERS = range(8)


class PrefixTables(NamedTuple):
    """What the passes in one direction read. The last five arrays are scratch for the state that is being expanded."""

    neighbours: Array  # For OUT and IN, and for each node, this lists the other nodes by rising reduced cost.
    reduced: Array  # These are the reduced costs in the same order.
    arc_costs: Array  # By tail and head, this is the cost less the duals of the two nodes.
    predecessors: Array  # This holds a set for each node.
    earlier: Array  # These two hold a set for each cut, indexed by word and cut.
    later: Array
    inside_masks: Array  # By node and cut, this has all bits set if the node is inside the cut's set, and none if not.
    cut_duals: Array
    is_remaining: Array
    entry_costs: Array  # This is the least reduced cost at which each remaining node can be entered from another.
    inside_duals: Array  # This is the dual of each cut that is pending only if the next node is inside, or else 0.
    earlier_remaining: Array  # For each cut, this is not 0 if one of its earlier nodes remains.
    later_done: Array  # For each cut, this is not 0 if one of its later nodes is done.


class PrefixMemory(NamedTuple):
    """The states of one pass."""

    counters: Array
    layers: Array  # The current layer and the next take turns in its two halves.
    back_pointers: Array
    hash_table: Array  # A slot holds the number of a state of the next layer. Any lower number marks an empty slot.


def prefix_tables(costs: Array, precedence: PrecedenceClosure, duals: Duals, is_backward: bool) -> PrefixTables:
    """Return the tables for one direction. Backward, an order is built from its end, and node v becomes n - 1 - v."""
    reduced = np.where(costs < BLOCKED, duals.reduced, BLOCKED)
    reduced[-1, 0] = BLOCKED
    arc_costs = costs - duals.u[:, None] - duals.v
    predecessors = precedence.after
    earlier, later, is_inside = (duals.cuts & flag > 0 for flag in (EARLIER, LATER, INSIDE))
    if is_backward:
        reduced, arc_costs, predecessors = (np.flip(matrix).T for matrix in (reduced, arc_costs, predecessors))
        earlier, later, is_inside = (marks[:, ::-1] for marks in (later, earlier, ~is_inside))
    reduced = np.ascontiguousarray([reduced, reduced.T])
    neighbours = np.argsort(reduced, kind="stable")
    cuts, n = is_inside.shape
    return PrefixTables(
        neighbours=neighbours,
        reduced=np.take_along_axis(reduced, neighbours, 2),
        arc_costs=arc_costs.copy(),
        predecessors=_pack_rows(predecessors),
        earlier=_pack_rows(earlier).T.copy(),
        later=_pack_rows(later).T.copy(),
        inside_masks=-is_inside.T.astype(np.int8, order="C"),
        cut_duals=duals.cut_duals,
        is_remaining=np.zeros(n, bool),
        entry_costs=np.zeros(n, np.int64),
        inside_duals=np.empty(cuts, np.int64),
        earlier_remaining=np.empty(cuts, np.int64),
        later_done=np.empty(cuts, np.int64),
    )


def _pack_rows(is_member: Array) -> Array:
    """Pack each row of a Boolean matrix into 64-bit words."""
    padded = np.pad(is_member, ((0, 0), (0, -is_member.shape[1] % 64)))
    return np.packbits(padded, axis=1, bitorder="little").copy().view("<i8").astype(np.int64)


def bytes_per_state(n: int) -> int:
    """Return the memory for one state: its back pointer, and its share of the two layers and the hash table."""
    words = REMAINING + -(-n // 64)
    layer_bytes = 2 * 8 * words
    table_bytes = 16
    return 8 + (layer_bytes + table_bytes) // STATES_PER_LAYER_SLOT


class PrefixPass:
    """One search below a `cutoff`, which can be advanced a few states at a time."""

    def __init__(self, tables: PrefixTables, dual_bound: int, cutoff: int, max_states: int) -> None:
        n, words = tables.predecessors.shape
        width = max_states // STATES_PER_LAYER_SLOT + 1
        memory = PrefixMemory(
            counters=np.zeros(COUNTERS, np.int64),
            layers=np.empty((2, width, REMAINING + words), np.int64),
            back_pointers=np.empty(max_states + 1, np.int64),
            hash_table=np.zeros(2 << width.bit_length(), np.int32),
        )
        root = memory.layers[0, 0]
        root[ESTIMATE] = dual_bound
        root[PENDING] = tables.cut_duals.sum()
        root[REMAINING:] = _pack_rows(np.arange(n)[None] > 0)[0]
        memory.back_pointers[0] = 0
        memory.counters[[LAYER_END, CREATED]] = 1
        memory.counters[TABLE_MASK] = min(INITIAL_TABLE_SIZE, len(memory.hash_table)) - 1
        self.cutoff = cutoff
        self._tables = tables
        self._memory = memory

    @property
    def states(self) -> int:
        return int(self._memory.counters[CREATED])

    @property
    def expanded(self) -> int:
        return int(self._memory.counters[NEXT_STATE])

    @property
    def is_full(self) -> bool:
        """Whether the pass ran out of memory, in which case it proves nothing."""
        return bool(self._memory.counters[IS_FULL])

    def advance(self, states: int) -> bool:
        """Expand up to this many states, and return whether the pass has ended."""
        return _expand_states(self._tables, self._memory, self.cutoff, states)

    def order(self) -> Array | None:
        """Return the optimal order of nodes after the pass has ended, or None if it is not below the cutoff."""
        counters = self._memory.counters
        n = len(self._tables.predecessors)
        if counters[DEPTH] < n - 1 or counters[LAYER_START] == counters[LAYER_END]:
            return None
        nodes = np.empty(n, np.int64)
        state = int(counters[LAYER_START])
        for position in reversed(range(n)):
            state, nodes[position] = divmod(int(self._memory.back_pointers[state]), 1 << NODE_BITS)
        return nodes


@compiled
def _expand_states(tables: PrefixTables, memory: PrefixMemory, cutoff: int, count: int) -> bool:
    """Expand up to `count` states, layer by layer, and return whether the pass has ended."""
    counters = memory.counters
    for _ in range(count):
        if counters[NEXT_STATE] == counters[LAYER_END]:
            counters[LAYER_START] = counters[LAYER_END]
            counters[LAYER_END] = counters[CREATED]
            counters[DEPTH] += 1
            if counters[DEPTH] == len(tables.predecessors) - 1 or counters[NEXT_STATE] == counters[CREATED]:
                return True
        _expand_next_state(tables, memory, cutoff)
        counters[NEXT_STATE] += 1
        if counters[IS_FULL]:
            return True
    return False


@inlined
def _expand_next_state(tables: PrefixTables, memory: PrefixMemory, cutoff: int) -> None:
    """Add each child of the next state that stays below the cutoff to the next layer."""
    counters = memory.counters
    number = counters[NEXT_STATE]
    state = memory.layers[counters[DEPTH] & 1, number - counters[LAYER_START]]
    remaining = state[REMAINING:]
    last = memory.back_pointers[number] & NODE_MASK
    estimate = state[ESTIMATE]
    exits, entries = _sum_cheapest_arcs(tables, remaining, min(cutoff - estimate, MAX_ARC))
    always_pending = -1  # This is computed when the first child needs it.
    for rank in range(len(tables.predecessors)):
        node = tables.neighbours[OUT, last, rank]
        reduced = tables.reduced[OUT, last, rank]
        if reduced >= cutoff - estimate - exits:
            return
        waits_for = 0
        for word in range(len(remaining)):
            waits_for |= remaining[word] & tables.predecessors[node, word]
        if waits_for or not tables.is_remaining[node]:
            continue
        completion = max(exits, entries - tables.entry_costs[node])
        if estimate + reduced + completion >= cutoff:
            continue
        if always_pending < 0:
            always_pending = _find_pending_cuts(tables, remaining)
        pending = always_pending
        for cut in range(len(tables.cut_duals)):
            pending += tables.inside_duals[index(cut)] & tables.inside_masks[index(node), index(cut)]
        child_estimate = estimate - state[PENDING] + tables.arc_costs[last, node] + pending
        if child_estimate + completion < cutoff:
            _add_state(memory, remaining, child_estimate, pending, number << NODE_BITS | node)


@inlined
def _sum_cheapest_arcs(tables: PrefixTables, remaining: Array, cap: int) -> tuple[int, int]:
    """Return the sums of the least reduced costs out of each remaining node and into it, each capped at `cap`."""
    n = len(tables.is_remaining)
    for node in range(n):
        tables.is_remaining[index(node)] = (remaining[index(node >> 6)] >> (node & 63)) & 1
    exits = 0
    entries = 0
    for word in range(len(remaining)):
        bits = remaining[word]
        while bits:
            node = 64 * word + first_bit(bits)
            bits &= bits - 1
            if node < n - 1:
                exits += _cheapest_arc(tables, OUT, index(node), cap)
            entry_cost = _cheapest_arc(tables, IN, index(node), cap)
            tables.entry_costs[index(node)] = entry_cost
            entries += entry_cost
    return exits, entries


@inlined
def _cheapest_arc(tables: PrefixTables, direction: int, node: int, cap: int) -> int:
    neighbours = tables.neighbours[direction, node]
    reduced = tables.reduced[direction, node]
    rank = 0
    while not tables.is_remaining[index(neighbours[index(rank)])] and reduced[index(rank)] < cap:
        rank += 1
    return min(reduced[index(rank)], cap)


@inlined
def _find_pending_cuts(tables: PrefixTables, remaining: Array) -> int:
    """Return the sum of the duals of the cuts that are pending whichever node comes next, and fill `inside_duals`."""
    cuts = len(tables.cut_duals)
    earlier_remaining = tables.earlier_remaining
    later_done = tables.later_done
    for cut in range(cuts):
        earlier_remaining[index(cut)] = 0
        later_done[index(cut)] = 0
    for word in range(len(remaining)):
        earlier = tables.earlier[word]
        later = tables.later[word]
        bits = remaining[word]
        for cut in range(cuts):
            earlier_remaining[index(cut)] |= earlier[index(cut)] & bits
            later_done[index(cut)] |= later[index(cut)] & ~bits
    total = 0
    for cut in range(cuts):
        dual = tables.cut_duals[index(cut)]
        total += dual if earlier_remaining[index(cut)] else 0
        is_decided = earlier_remaining[index(cut)] | later_done[index(cut)]
        tables.inside_duals[index(cut)] = 0 if is_decided else dual
    return total


@inlined
def _hash(remaining: Array, node: int) -> int:
    mixed = node
    for word in remaining:
        mixed = (mixed ^ word) * HASH_FACTOR + node
        mixed ^= mixed >> 32
    return (mixed * HASH_FACTOR) >> 32


@inlined
def _add_state(memory: PrefixMemory, parent_remaining: Array, estimate: int, pending: int, back_pointer: int) -> None:
    """Put a state into the next layer. Of two with the same remaining nodes and last node, the cheaper one stays."""
    counters = memory.counters
    table = memory.hash_table
    layer = memory.layers[~counters[DEPTH] & 1]
    first = counters[LAYER_END]
    number = counters[CREATED]
    if number - first == len(layer) or number == len(memory.back_pointers):
        counters[IS_FULL] = 1
        return
    node = back_pointer & NODE_MASK
    state = layer[number - first]
    for word in range(len(parent_remaining)):
        node_bit = 1 << (node & 63) if word == node >> 6 else 0
        state[REMAINING + word] = parent_remaining[word] & ~node_bit

    mask = counters[TABLE_MASK]
    slot = _hash(state[REMAINING:], node) & mask
    while table[slot] >= first:
        other = layer[table[slot] - first]
        differences = (memory.back_pointers[table[slot]] ^ back_pointer) & NODE_MASK
        for word in range(REMAINING, len(state)):
            differences |= other[word] ^ state[word]
        if not differences:
            if estimate < other[ESTIMATE]:
                other[ESTIMATE] = estimate
                memory.back_pointers[table[slot]] = back_pointer
            return
        slot = (slot + 1) & mask
    state[ESTIMATE] = estimate
    state[PENDING] = pending
    table[slot] = number
    memory.back_pointers[number] = back_pointer
    counters[CREATED] = number + 1
    if 3 * (number - first) > mask and mask < len(table) - 1:
        _double_table(memory)


@inlined
def _double_table(memory: PrefixMemory) -> None:
    """Double the part of the hash table that is in use. It is kept as small as the layers allow, to stay in cache."""
    counters = memory.counters
    table = memory.hash_table
    layer = memory.layers[~counters[DEPTH] & 1]
    first = counters[LAYER_END]
    mask = 2 * counters[TABLE_MASK] + 1
    counters[TABLE_MASK] = mask
    for slot in range(mask + 1):
        table[slot] = 0
    for number in range(first, counters[CREATED]):
        slot = _hash(layer[number - first][REMAINING:], memory.back_pointers[number] & NODE_MASK) & mask
        while table[slot]:
            slot = (slot + 1) & mask
        table[slot] = number
