"""The arcs as the searches that anneal see them: 32-bit costs, and each node's candidates."""

from typing import NamedTuple

from .._jit.compiler import compiled
from ..arrays import Array
from ..backends.blocks import Block, Dimensions
from ..kernels.annealing.memory import NEIGHBOURS
from ..kernels.layout import Field
from .quickselect import positive_median

LINEAR = 1 << 24  # costs up to here keep their proportions
FORBIDDEN = 4 * LINEAR
UNUSABLE = 1 << 30  # the cost of a candidate that only fills its list
END_RANK = NEIGHBOURS - 5  # among points, the last candidate that no quadrant needs: an end may take its place
LEAST_SCALE, USUAL_SCALE = 4, 1024.0


class ArcTables(NamedTuple):
    """Views of a block's arrays, for a builder to fill."""

    header: Array
    costs: Array  # a square of slots, or a row with each slot's two ports
    lists: Array  # by node, side and rank: a (node, cost) as one 64-bit key
    scales: Array  # what a typical arc costs around each node
    mirrors: Array  # for each slot, the one that does the same backwards, or -1


def arc_sizes(size: Dimensions, row_words: int) -> dict[int, int]:
    """The words that these tables and the rules take in a block, if each slot's costs take `row_words`."""
    return {
        Field.LINK_START: 2 * size.n + 1,
        Field.LINKS: size.links,
        Field.SCALES: size.n,
        Field.MIRRORS: size.slots,
        Field.NEIGHBOURS: 4 * size.n * NEIGHBOURS,
        Field.COSTS: size.slots * row_words,
    }


def arcs_in(block: Block) -> ArcTables:
    mirrors = block[Field.MIRRORS]
    lists = block.longs(Field.NEIGHBOURS).reshape(-1, 2, NEIGHBOURS)
    return ArcTables(block.words, block[Field.COSTS].reshape(len(mirrors), -1), lists, block[Field.SCALES], mirrors)


@compiled
def set_scales(lists: Array, is_local: bool, spreads: Array, scales: Array) -> int:
    """Set the scales of costs from the spread of the candidates' costs: each node's own if `is_local`.

    Returns the usual one.
    """
    for node in range(len(scales)):
        total, count, least = 0, 0, 0 if is_local else lists[node, 0, 0] >> 32
        for k in range(NEIGHBOURS // 2):
            cost = lists[node, 0, k] >> 32
            if cost < LINEAR:
                total, count = total + cost - least, count + 1
        spreads[node] = total / max(count, 1)
        scales[node] = max(int(spreads[node]), LEAST_SCALE) if is_local and total > 0 else 0
    usual = max(int(positive_median(spreads, USUAL_SCALE)), LEAST_SCALE)
    for node in range(len(scales)):
        scales[node] = scales[node] if scales[node] else usual
    return usual
