"""The ants' arcs between points: whole coordinates, from which the kernels compute each cost."""

import math
from functools import partial

import numpy as np

from .._jit.compiler import compiled
from .._jit.integers import signed
from .._jit.routines import inlined
from .._jit.views import view_of
from ..arrays import Array
from ..kernels.annealing.costs import FREE, PORT_WORDS, Kind, cost_between, port_of
from ..kernels.annealing.memory import NEIGHBOURS, Flips
from ..kernels.annealing.orders import any_costs
from ..kernels.layout import Field
from ..model.metrics import NEAREST
from .arcs import END_RANK, LINEAR, UNUSABLE, ArcTables, set_scales
from .graph import HELPER, Graph
from .point_index import FamilyIndex, PointIndex
from .workers import Workers

EXTENT = 1 << 25  # along each axis
FINEST, COARSEST = 1 << 14, 1 << 7  # the units that a short arc should have
MOSTLY = 0.7  # the share of reversible ways from which reversals are tried
SAMPLED_JOBS = 4096
KINDS = {2: Kind.STRAIGHT, 1: Kind.ALONG_AXES, math.inf: Kind.LONGEST_AXIS}


def fill_from_points(
    arcs: ArcTables, graph: Graph, index: PointIndex, fixed_costs: Array | None, workers: Workers
) -> None:
    """`index` has its neighbours."""
    modes, header = np.maximum(graph.leave, graph.enter), arcs.header
    factor = _fill_ports(arcs, modes, index, fixed_costs)
    mirrors = index.mirrors[modes]
    arcs.mirrors[:] = np.where(mirrors < 0, -1, np.arange(len(modes)) + mirrors - modes)
    share = (index.mirrors >= 0).mean()
    header[Field.FLIPS] = Flips.ALL if share == 1 else Flips.SOME if share > MOSTLY else Flips.NONE
    if isinstance(index, FamilyIndex):
        index.changes.fill(arcs, graph, factor if index.has_travel else None)
        if header[Field.FLIPS] == Flips.ALL and not index.changes.can_reverse():
            header[Field.FLIPS] = Flips.SOME

    real, nodes = graph.jobs != HELPER, np.empty(index.n, np.int32)
    nodes[graph.jobs[real]] = np.flatnonzero(real)
    first_modes = modes[graph.first_slots[:-1]]
    jobs = np.where(_are_free(first_modes, index), HELPER, index.owners[first_modes])
    work = partial(_list_candidates, header, graph.first_slots, jobs, nodes, index.neighbours, arcs.lists)
    starts = range(0, graph.n, index.jobs_at_once)
    workers.run(partial(work, at, min(at + starts.step, graph.n)) for at in starts)
    set_scales(arcs.lists, True, np.empty(graph.n), arcs.scales)


def _are_free(modes: Array, index: PointIndex) -> Array:
    """Return which ways are equally far from all others."""
    return (modes == HELPER) | (modes == index.anywhere)


def _fill_ports(arcs: ArcTables, modes: Array, index: PointIndex, fixed_costs: Array | None) -> float:
    """Returns the factor by which distances were multiplied."""
    distances = index.distances[0, :: max(index.n // SAMPLED_JOBS, 1)]
    near = np.sort(distances[:, NEIGHBOURS // 4])
    near = near[near > 0] if near[-1] > 0 else np.append(index.distances[index.distances > 0], 1.0)
    points = index.entries if index.exits is index.entries else np.vstack([index.exits, index.entries])
    short = float(near[len(near) // 4])
    if index.metric.rounding is not None:  # shorter distances all round alike, and their factor would overflow
        short = max(short, 0.25)
    coordinates, factor = _whole(points, short, _extent(index, points, short))
    if isinstance(index, FamilyIndex) and not index.has_travel:
        coordinates, factor = 0 * coordinates, 0
    ports = arcs.costs.reshape(-1, 2, PORT_WORDS)
    ports[:, 0, :3], ports[:, 1, :3] = (
        part.take(modes, 0) for part in (coordinates[: len(index.exits)], coordinates[-len(index.entries) :])
    )
    if fixed_costs is not None:
        ports[..., 3] = np.minimum(fixed_costs[modes] * (factor / 2), EXTENT // 2)[:, None]
    ports[_are_free(modes, index), :, 3] = FREE

    header, rounding = arcs.header, index.metric.rounding
    header[Field.KIND], header[Field.ROUND_MASK] = KINDS[index.metric.norm], -1
    if rounding is not None and factor >= 4:
        header[Field.ROUND_UP] = factor // 2 if rounding == NEAREST else factor - 1
        header[Field.ROUND_MASK] = -factor
    # A free end is as far from every job as a late candidate, so that only costly arcs are tried against it.
    header[Field.FREE_COST] = min(np.median(distances[:, END_RANK]) * factor, EXTENT)
    return factor


def _extent(index: PointIndex, points: Array, short: float) -> float:
    """Families leave distances less room, and make them coarser for the sake of large changeovers."""
    if not isinstance(index, FamilyIndex):
        return EXTENT
    factor = max(LINEAR / (index.changes.largest or 1e-200), 2 * COARSEST / short)
    return min(EXTENT / 4, max(factor * float(np.ptp(points, axis=0).max()), FINEST))


def _whole(coordinates: Array, short: float, extent: float) -> tuple[Array, float]:
    """The coordinates, and the power of two by which short distances were multiplied.

    Where clusters lie too far apart for both scales to fit, the empty space between them shrinks, in proportion.
    """
    coordinates = coordinates - [axis.min() for axis in coordinates.T]
    factor = _power(min(FINEST / short, extent / max(coordinates.max(), 1e-300)))
    if factor * short >= COARSEST:
        return np.rint(coordinates * factor), factor
    order = np.argsort(coordinates, axis=0)
    gaps = np.diff(np.take_along_axis(coordinates, order, 0), axis=0, prepend=0)
    kept = np.minimum(gaps, 64 * short)
    factor = _power(min(2 * COARSEST / short, extent / 2 / kept.sum(axis=0).max()))
    shrunk = min(factor, extent / 2 / max((gaps - kept).sum(axis=0).max(), 1e-300))
    np.put_along_axis(coordinates, order, np.cumsum(kept * factor + (gaps - kept) * shrunk, axis=0), 0)
    return np.rint(coordinates), factor


def _power(limit: float) -> float:
    return 2.0 ** (math.frexp(min(limit, 1e300))[1] - 1)


@compiled
def _list_candidates(
    block: Array, first_slots: Array, jobs: Array, nodes: Array, neighbours: Array, lists: Array, start: int, stop: int
) -> None:
    """List the neighbours of a range of nodes, sorted by the costs that the kernels find.

    `jobs` has the job that each node stands for, and `nodes` the node of each job.
    """
    n = len(lists)
    costs = any_costs(view_of(block))
    flips = block[Field.FLIPS] != 0
    for node in range(start, stop):
        for side in range(2):
            keys, near, far = lists[node, side], side * (n - 1), (1 - side) * (n - 1)  # the ends of the order
            for k in range(NEIGHBOURS):
                keys[k] = nodes[neighbours[min(side, len(neighbours) - 1), jobs[node], k]]
            _add_ends(keys, jobs, near, far, flips)
            for k in range(NEIGHBOURS):
                other, cost = keys[k], UNUSABLE
                if other != node and node != far and (other != near or flips):
                    for a in range(first_slots[node], first_slots[node + 1]):
                        for b in range(first_slots[other], first_slots[other + 1]):
                            cost = min(cost, signed(cost_between(costs, side, port_of(a, side), port_of(b, 1 - side))))
                key = cost << 32 | (n // 2 if cost == UNUSABLE else other)
                while k > 0 and cost < keys[k - 1] >> 32:
                    keys[k] = keys[k - 1]
                    k -= 1
                keys[k] = key


@inlined
def _add_ends(others: Array, jobs: Array, near: int, far: int, flips: bool) -> None:
    """A free end is a candidate of every job, and a round trip's ends are one place. Only reversals lead to `near`."""
    if jobs[far] == HELPER:
        others[END_RANK] = far
    if jobs[near] == HELPER and flips:
        others[END_RANK - 1] = near
    if jobs[near] == jobs[far] != HELPER:
        for k in range(NEIGHBOURS - 1, -1, -1):
            if others[k] == near or others[k] == far:
                others[k] = far
                others[END_RANK] = near if flips and k < END_RANK else others[END_RANK]
