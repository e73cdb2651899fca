"""What the default search's ants walk on: 32-bit costs, and each node's candidate arcs."""

from typing import NamedTuple

from ...arrays import Array
from ...kernels.guided.memory import NEIGHBOURS
from ..runtime.compiler import compiled
from .quickselect import positive_median

LINEAR = 1 << 24  # costs up to here keep their proportions
FORBIDDEN = 4 * LINEAR
UNUSABLE = 1 << 30  # the cost of a candidate that only fills its list
GRADED_UP_TO = 4000  # slots: see `grade_forbidden`
LEAST_SCALE, USUAL_SCALE = 4, 1024.0


class Terrain(NamedTuple):
    """Views of a block's arrays, for a builder to fill."""

    header: Array
    costs: Array  # a square of slots, or a row of four words for each port
    lists: Array  # by node, side and rank: a (node, cost) as one 64-bit key
    scales: Array  # what a typical arc costs around each node
    mirrors: Array  # for each slot, the one that does the same backwards, or -1


@compiled
def set_scales(lists: Array, is_local: bool, spreads: Array, scales: Array) -> int:
    """From the spread of the candidates' costs: each node's own if `is_local`. Returns the usual one."""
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
