"""Iterated local search for a few runs with no rules. On symmetric costs, it finds orders that the beam misses."""

from itertools import combinations

import numpy as np

from ...arrays import Array

FEWEST_NODES, MOST_NODES = 8, 64
MOVE_WORK = 60  # in the beam's units: of one move, in all the descents after a kick


def kicked(costs: Array, order: Array, effort: int) -> Array:
    """An order of nodes with the same ends, which is no costlier. `costs` are floats that add up without overflow."""
    n, random = len(order), np.random.default_rng(0)
    if not FEWEST_NODES <= n <= MOST_NODES:
        return order
    cuts = np.array(list(combinations(range(1, n), 3))).T
    for _ in range(effort // (MOVE_WORK * cuts.shape[1])):
        first, a, b, c, last = np.split(order, np.sort(1 + random.permutation(n - 1)[:4]))
        tried = _descended(costs, np.concatenate([first, c, b, a, last]), cuts)
        order = min(tried, order, key=lambda each: costs[each[:-1], each[1:]].sum())
    return order


def _descended(costs: Array, order: Array, cuts: Array) -> Array:
    """By the best 3-exchange or reversal, again and again. A cut is the place after it."""
    (h, i, j), n = cuts, len(order)
    for _ in range(n):
        between = costs[np.ix_(order, order)]
        own = between.diagonal(1)
        new = np.pad(between[:-1], ((1, 0), (0, 0))) - np.append(0, own)[:, None]  # a cut's tail gets another head
        exchanges = new[h, i] + new[j, h] + new[i, j]
        turned = np.append(0, np.cumsum(between.diagonal(-1) - own))  # what the arcs up to a place add backwards
        reversals = new[h, j - 1] + between[h, j] - own[j - 1] + turned[j - 1] - turned[h]
        if min(exchanges.min(), reversals.min()) >= 0:
            break
        is_exchange = exchanges.min() <= reversals.min()
        first, early, late, last = np.split(order, cuts[:, (exchanges if is_exchange else reversals).argmin()])
        order = np.concatenate([first, late, early, last] if is_exchange else [first, late[::-1], early[::-1], last])
    return order
