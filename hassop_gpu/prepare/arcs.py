"""The tables of arcs that the annealing searches read: 32-bit costs, and each node's candidate lists.

A node has two candidate lists, with its cheapest arcs out (side 0) and in (side 1). An entry is one 64-bit key, with
the cost in its high half and the other node in its low half, so sorting the keys sorts the list by cost.
"""

from typing import NamedTuple

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..backends.blocks import Block
from ..kernels.arcs import NEIGHBOURS, UNUSABLE
from ..kernels.layout import Field
from .quickselect import positive_median

COST_SHIFT = 32
NODE_MASK = (1 << COST_SHIFT) - 1

MAX_LINEAR_COST = 1 << 24  # Costs up to here keep their proportions. Larger ones only keep their order.
FORBIDDEN = 4 * MAX_LINEAR_COST

QUADRANTS = 4  # Among points, the last entries of a list are reserved for one neighbour in each quadrant.
END_RANK = NEIGHBOURS - QUADRANTS - 1  # An end of the order may replace the last entry before those.

MIN_SCALE = 4
DEFAULT_SCALE = 1024.0


class ArcTables(NamedTuple):
    """Views of the arrays in a search's block that describe its arcs."""

    header: Array
    costs: Array  # For a matrix, this is indexed by two slots. For points, a row holds a slot's exit and entry.
    candidates: Array  # The candidates' keys are indexed by node, side and rank.
    scales: Array  # This is the cost of a typical arc near each node, and the unit of the temperature there.
    mirrors: Array  # For each slot, this is the slot that does the same job backwards, or -1.


def arc_tables_of(block: Block) -> ArcTables:
    mirrors = block[Field.MIRRORS]
    costs = block[Field.COSTS].reshape(len(mirrors), -1)
    candidates = block.longs(Field.NEIGHBOURS).reshape(-1, 2, NEIGHBOURS)
    return ArcTables(block.words, costs, candidates, block[Field.SCALES], mirrors)


@inlined
def padding_key(n: int) -> int:
    """Return the key that pads a list in a graph of `n` nodes. It names a valid node, so kernels need no test."""
    return UNUSABLE << COST_SHIFT | n // 2


@compiled
def set_scales(candidates: Array, is_local: bool, scratch: Array, scales: Array) -> int:
    """Set each node's scale from the costs of its cheapest candidates, and return the median scale.

    If `is_local`, a node's scale is the mean of those costs. Otherwise a node measures how far that mean lies above
    its cheapest arc, and all nodes get the median. `scratch` has a float for each node.
    """
    for node in range(len(scales)):
        base = 0 if is_local else candidates[node, 0, 0] >> COST_SHIFT
        total = 0
        count = 0
        for rank in range(NEIGHBOURS // 2):
            cost = candidates[node, 0, rank] >> COST_SHIFT
            if cost < MAX_LINEAR_COST:
                total += cost - base
                count += 1
        scratch[node] = total / max(count, 1)
        scales[node] = 0
        if is_local and total > 0:
            scales[node] = max(int(scratch[node]), MIN_SCALE)
    median = max(int(positive_median(scratch, DEFAULT_SCALE)), MIN_SCALE)
    for node in range(len(scales)):
        if scales[node] == 0:
            scales[node] = median
    return median
