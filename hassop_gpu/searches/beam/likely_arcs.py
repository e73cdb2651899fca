"""The arcs on which the beam's prices are estimated: each node's cheapest, and among those its likeliest.

Both are kept as sorted lists of keys. The high bits of a key rank an arc, and its low bits say which arc it is.
"""

import numpy as np

from ..._jit.compiler import compiled
from ..._jit.intrinsics import sorted_inserter
from ..._jit.routines import inlined
from ...arrays import Array
from ...kernels.beam.layout import PARTNERS_EACH
from ...prepare.band import BLOCKED, BandMatrix, columns_of, row_of
from ...prepare.bits import index
from ...prepare.workers import Workers

CANDIDATES = 24  # Each node has this many arcs out, and as many in.
OFFSET_BITS = 16  # A candidate's key holds how far its head's number lies past its tail's, modulo n.
ARC_BITS = 22  # A partner's key holds the number of its arc.
PROBABILITY_UNIT = 2.0**40
LARGEST_COST = (BLOCKED >> OFFSET_BITS) - 1  # Larger costs count as this in a key.
NO_KEY = BLOCKED

_insert_candidate = sorted_inserter(CANDIDATES)
_insert_partner = sorted_inserter(PARTNERS_EACH)


def cheapest_arcs(band: BandMatrix, workers: Workers) -> tuple[Array, Array]:
    """Return the tails and heads of the cheapest possible arcs out of each node and into it, without repeats."""
    n = band.n
    outward, inward = np.full((2, n, CANDIDATES), NO_KEY)
    workers.for_rows(_list_cheapest, n, (band, outward, inward))
    tails, heads = np.empty((2, 2 * CANDIDATES * n), np.int32)
    count = _join_lists(outward, inward, tails, heads)
    return tails[:count], heads[:count]


@inlined
def _insert_if_cheap(keys: Array, cost: int, offset: int, n: int) -> None:
    """Offer an arc to a list. Of equal arcs, the one whose head follows its tail soonest is preferred."""
    if offset < 0:
        offset += n
    key = min(cost, LARGEST_COST) << OFFSET_BITS | offset
    if (key < keys[CANDIDATES - 1]) & (cost < BLOCKED):
        _insert_candidate(keys, key)


@compiled
def _list_cheapest(start: int, stop: int, band: BandMatrix, outward: Array, inward: Array) -> None:
    """Fill in both lists of a range of nodes."""
    for tail in range(start, stop):
        row, first, last = row_of(band, tail)
        for head in range(first, last):
            _insert_if_cheap(outward[index(tail)], row[index(head)], head - tail, band.n)
    for tail in range(columns_of(band, start)[0], columns_of(band, stop - 1)[1]):
        row, first, last = row_of(band, tail)
        for head in range(max(first, start), min(last, stop)):
            _insert_if_cheap(inward[index(head)], row[index(head)], head - tail, band.n)


@compiled
def _join_lists(outward: Array, inward: Array, tails: Array, heads: Array) -> int:
    """Write each listed arc once, and return their number."""
    n = len(outward)
    offset_mask = (1 << OFFSET_BITS) - 1
    count = 0
    for node in range(n):
        for key in outward[node]:
            if key < NO_KEY:
                tails[count] = node
                heads[count] = (node + (key & offset_mask)) % n
                count += 1
        for key in inward[node]:
            tail = (node + n - (key & offset_mask)) % n
            if outward[tail, CANDIDATES - 1] < key < NO_KEY:
                tails[count] = tail
                heads[count] = node
                count += 1
    return count


def partners_of(tails: Array, heads: Array, probabilities: Array, n: int) -> tuple[Array, Array]:
    """Return each node's partners and the probabilities of their arcs, in rows of PARTNERS_EACH padded with zeros.

    An arc makes partners of its nodes if it is among the likeliest at both of them.
    """
    keys = np.full((n, PARTNERS_EACH), NO_KEY)
    _list_likeliest(tails, heads, probabilities, keys)
    arcs = keys & ((1 << ARC_BITS) - 1)
    others = tails[arcs] + heads[arcs] - np.arange(n)[:, None]
    others[keys == NO_KEY] = 0
    is_mutual = (keys < NO_KEY) & (keys <= keys[others, -1])
    return np.where(is_mutual, others, 0), np.where(is_mutual, probabilities[arcs], 0)


@compiled
def _list_likeliest(tails: Array, heads: Array, probabilities: Array, keys: Array) -> None:
    for arc in range(len(tails)):
        key = -int(probabilities[arc] * PROBABILITY_UNIT) << ARC_BITS | arc
        _insert_partner(keys[index(tails[arc])], key)
        _insert_partner(keys[index(heads[arc])], key)
