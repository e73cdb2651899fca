"""Each node's cheapest arcs out and in, from the ants' matrix.

While a list is made, an entry is one 64-bit *key*: its cost, then how far the head's number is past the tail's. So ties
do not all go to the same few nodes. The finished entry is the same two words, as (node, cost).
"""

from typing import Any

import numpy as np

from .._jit.compiler import compiled
from .._jit.intrinsics import sorted_inserter
from .._jit.routines import inlined
from ..arrays import Array
from ..kernels.annealing.memory import NEIGHBOURS
from .arcs import FORBIDDEN, LINEAR, UNUSABLE
from .bits import has, index

NO_ARC = FORBIDDEN << 32
HOP = 4  # typical arcs
SMALL = 160  # nodes
_insert = sorted_inserter(NEIGHBOURS)


@compiled
def list_candidates(start: int, stop: int, costs: Array, blocked: Array, lists: Array) -> None:
    """List the cheapest arcs of a range of nodes. `lists` are the keys, by node, side and rank."""
    n = len(costs)
    for node in range(start, stop):
        for side in range(2):
            for k in range(NEIGHBOURS):
                lists[node, side, k] = NO_ARC
    if stop - start == n and n <= SMALL:
        _offer_all(costs, blocked, lists)
    else:
        _scan(costs, blocked, start, stop, lists)
    for node in range(start, stop):
        for side in range(2):
            for k in range(NEIGHBOURS):
                key = lists[node, side, k]
                past = key & 0xFFFFFFFF
                other = node + (n - past if side else past)
                entry = (key - past) | (other - n if other >= n else other)
                lists[node, side, k] = UNUSABLE << 32 | n // 2 if key >= NO_ARC else entry


@inlined
def _is_open(blocked: Array, n: int, tail: int, head: int) -> bool:
    if len(blocked):
        return not has(blocked, tail, head)
    return tail != head and tail != n - 1 and head != 0


@inlined
def _scan(costs: Array, blocked: Array, start: int, stop: int, lists: Array) -> None:
    """Fill the lists from some rows. In a large matrix, one comparison rules out nearly every arc."""
    n = len(costs)
    for side in range(2):
        for tail in range(0 if side else start, n if side else stop):
            for head in range(start if side else 0, stop if side else n):
                keys, key = lists[index(head if side else tail), side], _key(costs, tail, head)
                if key < keys[NEIGHBOURS - 1] and _is_open(blocked, n, tail, head):
                    _insert(keys, key)


@inlined
def _offer_all(costs: Array, blocked: Array, lists: Array) -> None:
    """Fill the lists of a small matrix. Most arcs enter one, so a test for that would only be mispredicted.

    It goes along the diagonals, so that no insertion waits for the one before.
    """
    n = len(costs)
    for diagonal in range(n):
        for tail in range(n):
            head = tail + diagonal - (n if tail + diagonal >= n else 0)
            key = _key(costs, tail, head) | NO_ARC * (not _is_open(blocked, n, tail, head))
            _insert(lists[index(tail), 0], key)
            _insert(lists[index(head), 1], key)


@inlined
def _key(costs: Array, tail: int, head: int) -> int:
    cost: Any = np.int64(costs[index(tail), index(head)])
    return cost << 32 | (head - tail + (len(costs) if head < tail else 0))


@compiled
def grade_forbidden(costs: Array, lists: Array, scale: int, is_symmetric: bool, spare: Array) -> None:
    """Make a forbidden arc dearer for each arc of the detour, so that the ants can close it bit by bit."""
    n, hop = len(costs), min(HOP * scale, LINEAR // 16)
    hops, queue = spare[0], spare[1]
    for i in range(n):
        for j in range(n):
            hops[j] = n
        queue[0], hops[i] = i, 0
        done, count = 0, 1
        while done < count:
            node, done = queue[done], done + 1
            for k in range(2 * NEIGHBOURS):
                key = lists[node, k & 1, k >> 1]
                other = key & 0xFFFFFFFF
                if key < NO_ARC and hops[other] == n and 0 < other < n - 1:
                    queue[count], hops[other] = other, hops[node] + 1
                    count += 1
        for j in range(n):
            if costs[i, j] >= FORBIDDEN:
                costs[i, j] = FORBIDDEN + min(hop * hops[j], LINEAR)
    for i in range(n if is_symmetric else 0):
        for j in range(i):
            costs[i, j] = costs[j, i] = max(costs[i, j], costs[j, i])
