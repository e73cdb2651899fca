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
SIFTED_UP_TO = 160  # nodes


def sieve_for(n: int) -> Array:
    """Room for `_sift`."""
    return np.empty((NEIGHBOURS + 1, (2 * n + 15) & -16 if n <= SIFTED_UP_TO else 0), np.int64)


@compiled
def list_candidates(costs: Array, blocked: Array, start: int, stop: int, sieve: Array, lists: Array) -> None:
    """For a range of nodes. `lists` are the keys, by node, side and rank."""
    n = len(costs)
    if stop - start == n and n <= SIFTED_UP_TO:
        _sift(costs, blocked, sieve, lists)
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
    """In a large matrix, one comparison rules out nearly every arc."""
    n = len(costs)
    for side in range(2):
        for node in range(start, stop):
            for k in range(NEIGHBOURS):
                lists[node, side, k] = NO_ARC
        for tail in range(0 if side else start, n if side else stop):
            for head in range(start if side else 0, stop if side else n):
                keys, k = lists[index(head if side else tail), side], NEIGHBOURS - 1
                key = np.int64(costs[index(tail), index(head)]) << 32 | (head - tail + (n if head < tail else 0))
                if key < keys[k] and _is_open(blocked, n, tail, head):
                    while k > 0 and keys[k - 1] > key:
                        keys[k] = keys[k - 1]
                        k -= 1
                    keys[k] = key


@inlined
def _sift(costs: Array, blocked: Array, sieve: Array, lists: Array) -> None:
    """In a small one most arcs enter a list, so all lists take one at the same time, with no branch to mispredict.

    The sieve has a column for each list, and a row for each rank, which keeps the lesser key and passes on the other.
    """
    n, passed = len(costs), sieve[NEIGHBOURS]
    for rank in range(NEIGHBOURS + 1):
        for column in range(len(passed)):
            sieve[rank, column] = NO_ARC
    for past in range(1, n):
        for tail in range(n):
            head = tail + past - (n if tail + past >= n else 0)
            key = np.int64(costs[tail, index(head)]) << 32 | past
            passed[tail] = passed[index(n + head)] = key if _is_open(blocked, n, tail, head) else NO_ARC
        for rank in range(min(past, NEIGHBOURS)):
            kept = sieve[rank]
            for column in range(len(passed)):
                kept[column], passed[column] = min(kept[column], passed[column]), max(kept[column], passed[column])
    for node in range(n):
        for rank in range(NEIGHBOURS):
            lists[node, 0, rank], lists[node, 1, rank] = sieve[rank, node], sieve[rank, n + node]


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
