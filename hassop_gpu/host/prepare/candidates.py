"""Each node's cheapest arcs out and in, from the ants' matrix.

While a list is made, an entry is one 64-bit *key*: its cost, then how far the head's number is past the tail's. So ties
do not all go to the same few nodes. The finished entry is the same two words, as (node, cost).
"""

import numpy as np

from ...arrays import Array
from ...kernels.guided.memory import NEIGHBOURS
from ...kernels.routines import inlined
from ..compiler import compiled
from .bits import has, index
from .terrain import FORBIDDEN, LINEAR, UNUSABLE

NO_ARC = FORBIDDEN << 32
HOP = 4  # typical arcs


@compiled
def list_candidates(costs: Array, blocked: Array, start: int, stop: int, lists: Array) -> None:
    """For a range of nodes. `lists` are the keys, by node, side and rank."""
    n = len(costs)
    for node in range(start, stop):
        for k in range(NEIGHBOURS):
            lists[node, 0, k] = lists[node, 1, k] = NO_ARC
    for tail in range(start, min(stop, n - 1)):
        for head in range(1, n):
            _offer(costs, blocked, tail, head, lists[index(tail), 0])
    for tail in range(n - 1):
        for head in range(max(start, 1), stop):
            _offer(costs, blocked, tail, head, lists[index(head), 1])
    for node in range(start, stop):
        for side in range(2):
            for k in range(NEIGHBOURS):
                key = lists[node, side, k]
                other = (node + (1 - 2 * side) * (key & 0xFFFFFFFF)) % n
                lists[node, side, k] = UNUSABLE << 32 | n // 2 if key == NO_ARC else key >> 32 << 32 | other


@inlined
def _offer(costs: Array, blocked: Array, tail: int, head: int, keys: Array) -> None:
    key = np.int64(costs[index(tail), index(head)]) << 32 | (head - tail + (len(costs) if head < tail else 0))
    if key < keys[NEIGHBOURS - 1] and head != tail and not (len(blocked) > 0 and has(blocked, tail, head)):
        for k in range(NEIGHBOURS - 1, 0, -1):  # with no branch: each entry is its own, the one before, or the new one
            keys[k] = max(keys[k - 1], min(keys[k], key))
        keys[0] = min(keys[0], key)


@compiled
def grade_forbidden(costs: Array, lists: Array, scale: int, is_symmetric: bool, hops: Array, queue: Array) -> None:
    """Make a forbidden arc dearer for each arc of the detour, so that the ants can close it bit by bit."""
    n, hop = len(costs), min(HOP * scale, LINEAR // 16)
    for i in range(n):
        for j in range(n):
            hops[j] = n
        queue[0], hops[i], done, count = i, 0, 0, 1
        while done < count:
            node, done = queue[done], done + 1
            for k in range(2 * NEIGHBOURS):
                key = lists[node, k & 1, k >> 1]
                other = key & 0xFFFFFFFF
                if key < NO_ARC and hops[other] == n and 0 < other < n - 1:
                    queue[count], hops[other], count = other, hops[node] + 1, count + 1
        for j in range(n):
            if costs[i, j] >= FORBIDDEN:
                costs[i, j] = FORBIDDEN + min(hop * hops[j], LINEAR)
    for i in range(n if is_symmetric else 0):
        for j in range(i):
            costs[i, j] = costs[j, i] = max(costs[i, j], costs[j, i])
