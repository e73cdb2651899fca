"""Candidate lists from the ants' matrix: each node's cheapest arcs out and in.

While a list is being made, the low half of a key holds how far the head's number lies past the tail's, modulo n. Ties
therefore do not all go to the same few nodes. In the finished list, that half holds the other node, as `arcs` says.
"""

from typing import Any

import numpy as np

from .._jit.compiler import compiled
from .._jit.intrinsics import sorted_inserter
from .._jit.routines import inlined
from ..arrays import Array
from ..kernels.arcs import NEIGHBOURS
from .arcs import COST_SHIFT, FORBIDDEN, MAX_LINEAR_COST, NODE_MASK, padding_key
from .bits import contains, index

NO_ARC = FORBIDDEN << COST_SHIFT  # A key from here on is that of a forbidden or a blocked arc.
SCALES_PER_HOP = 4  # Each arc of a detour adds this many typical arcs to the cost of a forbidden one.
SMALL_MATRIX = 160  # Up to this many nodes, most arcs enter a list at some time.

_insert = sorted_inserter(NEIGHBOURS)


@compiled
def list_candidates(start: int, stop: int, costs: Array, blocked: Array, candidates: Array) -> None:
    """Fill in both lists of a range of nodes. `blocked` is a graph's, and `candidates` is as in `ArcTables`."""
    n = len(costs)
    for node in range(start, stop):
        for side in range(2):
            for rank in range(NEIGHBOURS):
                candidates[node, side, rank] = NO_ARC
    if stop - start == n and n <= SMALL_MATRIX:
        _insert_all(costs, blocked, candidates)
    else:
        _insert_cheap(costs, blocked, start, stop, candidates)
    for node in range(start, stop):
        for side in range(2):
            for rank in range(NEIGHBOURS):
                candidates[node, side, rank] = _finished_key(candidates[node, side, rank], node, side, n)


@inlined
def _key(costs: Array, tail: int, head: int) -> int:
    cost: Any = np.int64(costs[index(tail), index(head)])
    offset = head - tail
    if offset < 0:
        offset += len(costs)
    return cost << COST_SHIFT | offset


@inlined
def _finished_key(key: int, node: int, side: int, n: int) -> int:
    """Return a key from one of `node`'s lists, with its offset replaced by the other node."""
    offset = key & NODE_MASK
    other = node + (n - offset if side else offset)
    if other >= n:
        other -= n
    return padding_key(n) if key >= NO_ARC else (key - offset) | other


@inlined
def _is_allowed(blocked: Array, n: int, tail: int, head: int) -> bool:
    if len(blocked):
        return not contains(blocked, tail, head)
    return tail != head and tail != n - 1 and head != 0


@inlined
def _insert_cheap(costs: Array, blocked: Array, start: int, stop: int, candidates: Array) -> None:
    """Fill the lists of a range of nodes. In a large matrix, one comparison rules out nearly every arc."""
    n = len(costs)
    for tail in range(start, stop):
        for head in range(n):
            _insert_if_cheap(costs, blocked, tail, head, candidates[index(tail), 0])
    for tail in range(n):
        for head in range(start, stop):
            _insert_if_cheap(costs, blocked, tail, head, candidates[index(head), 1])


@inlined
def _insert_if_cheap(costs: Array, blocked: Array, tail: int, head: int, keys: Array) -> None:
    key = _key(costs, tail, head)
    if key < keys[NEIGHBOURS - 1] and _is_allowed(blocked, len(costs), tail, head):
        _insert(keys, key)


@inlined
def _insert_all(costs: Array, blocked: Array, candidates: Array) -> None:
    """Fill all lists of a small matrix, where a test of whether an arc is cheap would only be mispredicted.

    It goes along the diagonals, so that no insertion waits for the one before.
    """
    n = len(costs)
    for diagonal in range(n):
        for tail in range(n):
            head = tail + diagonal
            if head >= n:
                head -= n
            key = _key(costs, tail, head)
            key |= 0 if _is_allowed(blocked, n, tail, head) else NO_ARC
            _insert(candidates[index(tail), 0], key)
            _insert(candidates[index(head), 1], key)


@compiled
def grade_forbidden(costs: Array, candidates: Array, scale: int, is_symmetric: bool, scratch: Array) -> None:
    """Raise each forbidden arc's cost with the length of its shortest detour, so the ants can close it step by step.

    `scratch` has two rows with an integer for each node.
    """
    n = len(costs)
    hop_cost = min(SCALES_PER_HOP * scale, MAX_LINEAR_COST // 16)
    hops = scratch[0]
    for i in range(n):
        _count_hops(candidates, n, i, hops, scratch[1])
        for j in range(n):
            if costs[i, j] >= FORBIDDEN:
                costs[i, j] = FORBIDDEN + min(hop_cost * hops[j], MAX_LINEAR_COST)
    if is_symmetric:
        for i in range(n):
            for j in range(i):
                larger = max(costs[i, j], costs[j, i])
                costs[i, j] = larger
                costs[j, i] = larger


@inlined
def _count_hops(candidates: Array, n: int, source: int, hops: Array, queue: Array) -> None:
    """Search breadth first along candidate arcs in either direction. A node that is not reached gets n hops."""
    for node in range(n):
        hops[node] = n
    hops[source] = 0
    queue[0] = source
    front = 0
    back = 1
    while front < back:
        node = queue[front]
        front += 1
        for rank in range(NEIGHBOURS):
            for side in range(2):
                key = candidates[node, side, rank]
                other = key & NODE_MASK
                if key < NO_ARC and hops[other] == n and 0 < other < n - 1:
                    hops[other] = hops[node] + 1
                    queue[back] = other
                    back += 1
