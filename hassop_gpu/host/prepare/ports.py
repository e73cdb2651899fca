"""The ants' terrain for points: whole coordinates, from which the kernels compute each cost."""

import math

import numpy as np

from ...arrays import Array
from ...kernels.guided.costs import FREE, Kind, cost_between, costs_in
from ...kernels.guided.memory import NEIGHBOURS, Flips
from ...kernels.integers import word
from ...kernels.layout import Field
from ...kernels.views import view_of
from ...model.metrics import NEAREST
from ..compiler import compiled
from .graph import HELPER, Graph
from .places import Places
from .terrain import UNUSABLE, Terrain

EXTENT = 1 << 25  # along each axis
FINEST, COARSEST = 1 << 14, 1 << 7  # the units that a short arc should have
KINDS = {2: Kind.STRAIGHT, 1: Kind.ALONG_AXES, math.inf: Kind.LONGEST_AXIS}


def fill_from_points(terrain: Terrain, graph: Graph, places: Places, tolls: Array | None) -> None:
    """`places` has its neighbours."""
    near = np.sort(places.distances[0, :, NEIGHBOURS // 4])
    near = near[near > 0] if near[-1] > 0 else np.append(places.distances[places.distances > 0], 1.0)
    ways = np.maximum(graph.leave, graph.enter)
    ends = np.stack([places.exits[ways], places.entries[ways]], axis=1)
    coordinates, factor = _whole(ends.reshape(-1, 3), float(near[len(near) // 4]))
    ports = terrain.costs.reshape(-1, 2, 4)
    ports[..., :3] = coordinates.reshape(-1, 2, 3)
    ports[..., 3] = 0 if tolls is None else np.minimum(tolls[ways] * (factor / 2), EXTENT // 2)[:, None]
    ports[ways == HELPER, :, 3] = FREE

    block, rounding = terrain.block, places.metric.rounding
    block[Field.KIND], block[Field.ROUND_MASK] = KINDS[places.metric.norm], -1
    if rounding is not None and factor >= 4:
        block[Field.ROUND_UP], block[Field.ROUND_MASK] = factor // 2 if rounding == NEAREST else factor - 1, -factor
    # A free end is as far from every job as a late candidate, so that only costly arcs are tried against it.
    block[Field.FREE_COST] = min(np.median(places.distances[0, :, -5]) * factor, EXTENT)
    mirrors = places.mirrors[ways]
    terrain.mirrors[:] = np.where(mirrors < 0, -1, np.arange(len(ways)) + mirrors - ways)
    share = (places.mirrors >= 0).mean()
    block[Field.FLIPS] = Flips.ALL if share == 1 else Flips.SOME if share > 0.7 else Flips.NONE

    n, real = graph.n, graph.jobs != HELPER
    node, stands_for = np.empty(places.n, np.int32), places.owners[ways[graph.first_slots[:-1]]]
    node[graph.jobs[real]] = np.flatnonzero(real)
    for side, (start, end) in enumerate(((0, n - 1), (n - 1, 0))):
        lists = node[places.neighbours[side, stands_for]]
        if ways[graph.first_slots[end]] == HELPER:
            lists[:, -5] = end
        if ways[graph.first_slots[start]] == HELPER and block[Field.FLIPS]:
            lists[:, -6] = start
        if stands_for[start] == stands_for[end] and ways[0] != HELPER != ways[-1]:  # a round trip's ends are one place
            near_home = (lists == start) | (lists == end)
            lists[near_home] = end
            lists[near_home[:, :-5].any(axis=1) & (block[Field.FLIPS] != 0), -5] = start
        terrain.neighbours[:, side, :, 0] = lists
    _price(block, graph.first_slots, terrain.neighbours)
    terrain.set_scales(local=True)


def _whole(coordinates: Array, short: float) -> tuple[Array, float]:
    """The coordinates, and the power of two by which short distances were multiplied.

    Where clusters lie too far apart for both scales to fit, the empty space between them shrinks, in proportion.
    """
    coordinates = coordinates - coordinates.min(axis=0)
    factor = _power(min(FINEST / short, EXTENT / max(coordinates.max(), 1e-300)))
    if factor * short >= COARSEST:
        return np.rint(coordinates * factor), factor
    order = np.argsort(coordinates, axis=0)
    gaps = np.diff(np.take_along_axis(coordinates, order, 0), axis=0, prepend=0)
    kept = np.minimum(gaps, 64 * short)
    factor = _power(min(2 * COARSEST / short, EXTENT / 2 / kept.sum(axis=0).max()))
    shrunk = min(factor, EXTENT / 2 / max((gaps - kept).sum(axis=0).max(), 1e-300))
    np.put_along_axis(coordinates, order, np.cumsum(kept * factor + (gaps - kept) * shrunk, axis=0), 0)
    return np.rint(coordinates), factor


def _power(limit: float) -> float:
    return 2.0 ** (math.frexp(min(limit, 1e300))[1] - 1)


@compiled
def _price(block: Array, first_slots: Array, neighbours: Array) -> None:
    """Give each candidate the cost that the kernels find for it, and sort the lists."""
    n, costs = len(neighbours), costs_in(view_of(block), True)
    for node in range(n):
        for side in range(2):
            near = neighbours[node, side]
            for k in range(NEIGHBOURS):
                other, cost = near[k, 0], word(UNUSABLE)
                leads_on = other != side * (n - 1) or block[Field.FLIPS] != 0
                if other != node and leads_on and node != (1 - side) * (n - 1):
                    for a in range(first_slots[node], first_slots[node + 1]):
                        for b in range(first_slots[other], first_slots[other + 1]):
                            arc = cost_between(costs, side, 2 * a + side, 2 * b + 1 - side)
                            cost = arc if arc < cost else cost
                else:
                    other = n // 2
                while k > 0 and cost < near[k - 1, 1]:
                    near[k, 0], near[k, 1] = near[k - 1, 0], near[k - 1, 1]
                    k -= 1
                near[k, 0] = other
                view_of(near)[2 * k + 1] = cost
