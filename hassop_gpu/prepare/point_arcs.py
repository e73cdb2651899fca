"""The ants' arcs between points: integer coordinates, from which the kernels compute each cost, and candidate lists.

Each slot has two ports, its exit and its entry. A port holds three coordinates and a fixed cost.
"""

import math
from functools import partial

import numpy as np

from .._jit.compiler import compiled
from .._jit.integers import signed
from .._jit.routines import inlined
from .._jit.views import view_of
from ..arrays import Array
from ..kernels.arcs import (
    FREE,
    NEIGHBOURS,
    PORT_WORDS,
    UNUSABLE,
    CostKind,
    Reversible,
    any_costs,
    cost_between,
    port_of,
)
from ..kernels.layout import Field
from ..model.metrics import ROUND_NEAREST
from .arcs import COST_SHIFT, END_RANK, MAX_LINEAR_COST, ArcTables, set_scales
from .graph import DUMMY, Graph
from .point_index import FamilyIndex, PointIndex
from .workers import Workers

MAX_COORDINATE = 1 << 25
MIN_SHORT_ARC = 1 << 7  # A short arc should cost between this and MAX_SHORT_ARC.
MAX_SHORT_ARC = 1 << 14
MAX_KEPT_GAP = 64  # Where space must shrink, a gap between points keeps this many short arcs of its length.
MIN_REVERSIBLE_SHARE = 0.7  # Reversals are tried if more than this share of the modes can be reversed.
SAMPLED_JOBS = 4096
TINY = 1e-300  # This stands in for a divisor of 0.
KIND_OF_NORM = {2: CostKind.EUCLIDEAN, 1: CostKind.MANHATTAN, math.inf: CostKind.CHEBYSHEV}


def fill_from_points(
    arcs: ArcTables, graph: Graph, points: PointIndex, fixed_costs: Array | None, workers: Workers
) -> None:
    """Fill in the ports, the candidates and the scales. The index `points` must have listed its neighbours."""
    modes = graph.modes
    factor = _fill_ports(arcs, modes, points, fixed_costs)
    mirrors = points.mirrors[modes]
    arcs.mirrors[:] = np.where(mirrors < 0, -1, np.arange(len(modes)) + mirrors - modes)
    arcs.header[Field.REVERSIBLE] = _reversals(points)
    if isinstance(points, FamilyIndex):
        points.changeovers.fill(arcs, graph, factor if points.has_travel else None)

    is_job = graph.jobs != DUMMY
    node_of_job = np.empty(points.n, np.int32)
    node_of_job[graph.jobs[is_job]] = np.flatnonzero(is_job)
    first_modes = modes[graph.first_slots[:-1]]
    jobs = np.where(_are_free(first_modes, points), DUMMY, points.job_of_mode[first_modes])
    task = partial(
        _list_candidates, arcs.header, graph.first_slots, jobs, node_of_job, points.neighbours, arcs.candidates
    )
    step = points.jobs_per_task
    workers.run(partial(task, start, min(start + step, graph.n)) for start in range(0, graph.n, step))
    set_scales(arcs.candidates, True, np.empty(graph.n), arcs.scales)


def _reversals(points: PointIndex) -> Reversible:
    """Return whether all segments, some or none can be reversed without changing their cost."""
    share = (points.mirrors >= 0).mean()
    if share <= MIN_REVERSIBLE_SHARE:
        return Reversible.NONE
    if share < 1 or (isinstance(points, FamilyIndex) and not points.changeovers.is_symmetric()):
        return Reversible.SOME
    return Reversible.ALL


def _are_free(modes: Array, points: PointIndex) -> Array:
    """Return which modes are equally far from all others."""
    return (modes == DUMMY) | (modes == points.anywhere)


def _fill_ports(arcs: ArcTables, modes: Array, points: PointIndex, fixed_costs: Array | None) -> float:
    """Write the ports and the metric, and return the factor by which distances were multiplied."""
    sample = points.distances[0, :: max(points.n // SAMPLED_JOBS, 1)]
    short = _short_distance(points, sample)
    given = points.entries if points.exits is points.entries else np.vstack([points.exits, points.entries])
    coordinates, factor = _integer_coordinates(given, short, _max_coordinate(points, given, short))
    if isinstance(points, FamilyIndex) and not points.has_travel:
        coordinates = np.zeros_like(coordinates)
        factor = 0

    ports = arcs.costs.reshape(-1, 2, PORT_WORDS)
    ports[:, 0, :3] = coordinates[: len(points.exits)].take(modes, 0)
    ports[:, 1, :3] = coordinates[-len(points.entries) :].take(modes, 0)
    if fixed_costs is not None:
        ports[..., 3] = np.minimum(fixed_costs[modes] * (factor / 2), MAX_COORDINATE // 2)[:, None]
    ports[_are_free(modes, points), :, 3] = FREE

    header = arcs.header
    rounding = points.metric.rounding
    header[Field.COST_KIND] = KIND_OF_NORM[points.metric.norm]
    header[Field.ROUND_MASK] = -1
    if rounding is not None and factor >= 4:
        header[Field.ROUND_UP] = factor // 2 if rounding == ROUND_NEAREST else factor - 1
        header[Field.ROUND_MASK] = -factor
    # A free end is as far from every job as a late candidate, so that only costly arcs are tried against it.
    header[Field.FREE_COST] = min(np.median(sample[:, END_RANK]) * factor, MAX_COORDINATE)
    return factor


def _short_distance(points: PointIndex, sample: Array) -> float:
    """Return the lower quartile of the positive distances to a near neighbour, from a `sample` of the lists."""
    near = np.sort(sample[:, NEIGHBOURS // 4])
    near = near[near > 0]
    if not len(near):
        near = np.append(points.distances[points.distances > 0], 1.0)
    short = float(near[len(near) // 4])
    if points.metric.rounding is not None:
        # Shorter distances all round alike, and their factor would overflow.
        return max(short, 0.25)
    return short


def _max_coordinate(points: PointIndex, coordinates: Array, short: float) -> float:
    """Return the range that the coordinates may use. It is smaller with families, so that changeovers fit too."""
    if not isinstance(points, FamilyIndex):
        return MAX_COORDINATE
    factor = max(MAX_LINEAR_COST / (points.changeovers.largest or 1e-200), 2 * MIN_SHORT_ARC / short)
    extent = float(np.ptp(coordinates, axis=0).max())
    return min(MAX_COORDINATE / 4, max(factor * extent, MAX_SHORT_ARC))


def _integer_coordinates(coordinates: Array, short: float, limit: float) -> tuple[Array, float]:
    """Return whole coordinates up to `limit`, and the power of two by which `short` distances were multiplied.

    Where clusters lie too far apart for both scales to fit, the empty space between them shrinks in proportion.
    """
    coordinates = coordinates - [axis.min() for axis in coordinates.T]
    factor = _power_of_two_up_to(min(MAX_SHORT_ARC / short, limit / max(coordinates.max(), TINY)))
    if factor * short >= MIN_SHORT_ARC:
        return np.rint(coordinates * factor), factor

    order = np.argsort(coordinates, axis=0)
    gaps = np.diff(np.take_along_axis(coordinates, order, 0), axis=0, prepend=0)
    kept = np.minimum(gaps, MAX_KEPT_GAP * short)
    empty = gaps - kept
    factor = _power_of_two_up_to(min(2 * MIN_SHORT_ARC / short, limit / 2 / kept.sum(axis=0).max()))
    empty_factor = min(factor, limit / 2 / max(empty.sum(axis=0).max(), TINY))
    np.put_along_axis(coordinates, order, np.cumsum(kept * factor + empty * empty_factor, axis=0), 0)
    return np.rint(coordinates), factor


def _power_of_two_up_to(limit: float) -> float:
    return 2.0 ** (math.frexp(min(limit, 1e300))[1] - 1)


@compiled
def _list_candidates(
    block: Array,
    first_slots: Array,
    jobs: Array,
    node_of_job: Array,
    neighbours: Array,
    candidates: Array,
    start: int,
    stop: int,
) -> None:
    """Turn the neighbours of a range of nodes into candidate lists, sorted by the costs that the kernels compute.

    `jobs` holds the job that each node stands for, or `DUMMY` if the node is equally far from all.
    """
    n = len(candidates)
    has_reversals = block[Field.REVERSIBLE] != 0
    for node in range(start, stop):
        for side in range(2):
            keys = candidates[node, side]
            # Arcs on this side lead towards one end of the order. Only a reversal makes an arc to the end behind.
            behind = side * (n - 1)
            ahead = n - 1 - behind
            for rank in range(NEIGHBOURS):
                keys[rank] = node_of_job[neighbours[min(side, len(neighbours) - 1), jobs[node], rank]]
            _add_ends(keys, jobs, behind, ahead, has_reversals)
            for rank in range(NEIGHBOURS):
                other = keys[rank]
                cost = UNUSABLE
                if other != node and node != ahead and (other != behind or has_reversals):
                    cost = _cheapest_arc(block, first_slots, side, node, other)
                if cost == UNUSABLE:
                    other = n // 2
                _insert_by_cost(keys, rank, cost, other)


@inlined
def _cheapest_arc(block: Array, first_slots: Array, side: int, node: int, other: int) -> int:
    """Return the least cost between any slots of two nodes: out of `node` on side 0, and into it on side 1."""
    costs = any_costs(view_of(block))
    least = UNUSABLE
    for a in range(first_slots[node], first_slots[node + 1]):
        for b in range(first_slots[other], first_slots[other + 1]):
            least = min(least, signed(cost_between(costs, side, port_of(a, side), port_of(b, 1 - side))))
    return least


@inlined
def _insert_by_cost(keys: Array, count: int, cost: int, node: int) -> None:
    """Insert a candidate into the first `count` keys, which are sorted, behind those of the same cost."""
    rank = count
    while rank > 0 and cost < keys[rank - 1] >> COST_SHIFT:
        keys[rank] = keys[rank - 1]
        rank -= 1
    keys[rank] = cost << COST_SHIFT | node


@inlined
def _add_ends(nodes: Array, jobs: Array, behind: int, ahead: int, has_reversals: bool) -> None:
    """Put the ends of the order into a list of nodes.

    A free end is a candidate of every job. The two ends of a round trip are one point, so a list with one needs both.
    """
    if jobs[ahead] == DUMMY:
        nodes[END_RANK] = ahead
    if jobs[behind] == DUMMY and has_reversals:
        nodes[END_RANK - 1] = behind
    if jobs[ahead] != DUMMY and jobs[ahead] == jobs[behind]:
        for rank in range(NEIGHBOURS - 1, -1, -1):
            if nodes[rank] == behind or nodes[rank] == ahead:
                nodes[rank] = ahead
                if has_reversals and rank < END_RANK:
                    nodes[END_RANK] = behind
