"""Greedy first routes: the nearest-neighbour heuristic, and list scheduling by given ranks.

Both choose only among the ready jobs, whose predecessors are all done. `waiting` counts each job's predecessors that
are not. A precedence between two large sets is a barrier: an extra job, numbered from n up, that stands between them.

The nearest neighbour comes from a matrix, or from a k-d tree in which only the ready jobs are active. On many points
with precedences, that would leave stragglers which the precedences then tie down. So a sweep activates the jobs cell by
cell, along strips that advance in the direction in which the precedences point.
"""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..model.instance import Instance
from ..prepare.bits import index
from ..prepare.graph import DUMMY
from ..prepare.kd_tree import ANY_QUADRANT, ROOT, KdTree, NearestQuery, clear_query, find_nearest, new_query, set_active
from ..prepare.point_index import PointIndex

STRIP_WIDTH = 10  # A strip is about this many jobs wide.
JOBS_PER_CELL = 50
RETURN_RADIUS = 0.7  # The sweep goes back for a job that becomes ready within this many strip widths.
SIGNIFICANT_DRIFT = 4  # The precedences have a direction if their mean is this many standard errors from 0.
# Queries are moved by this share of the extent. The lowest of equally near jobs then comes first, so that the route
# snakes through a grid.
TIE_BREAK = 1e-9
POSITION_BITS = 28
JOB_BITS = 24


def route_by_ranks(instance: Instance, start: int | None, ranks: Array) -> Array:
    """Return the route that always takes the ready job of the lowest rank. It needs no compiled code.

    Each group that must stay together is gathered where its first job would be.
    """
    jobs = np.array(instance.rules.topological_order(_with_fixed_ends(ranks, start, instance.end)))
    groups = instance.groups
    if groups is not None:
        first_positions = np.unique(groups[jobs], return_index=True)[1]
        end_groups = (None if job is None else groups[job] for job in (start, instance.end))
        group_order = instance.rules.between_groups(groups).topological_order(
            _with_fixed_ends(first_positions, *end_groups)
        )
        group_ranks = np.argsort(group_order)
        jobs = jobs[np.argsort(group_ranks[groups[jobs]], kind="stable")]
    return instance.route(jobs)


def _with_fixed_ends(ranks: Array, first: int | None, last: int | None) -> Array:
    ranks = ranks.astype(float)
    if last is not None:
        ranks[last] = np.inf
    if first is not None:
        ranks[first] = -1
    return ranks


def first_route(instance: Instance, start: int | None, points: PointIndex | None, sweeps: bool = False) -> Array:
    """Return the nearest-neighbour route from `start`, if that is given. With `points` it needs no matrix."""
    rules = instance.rules.with_barriers
    waiting = rules.in_degrees.copy()
    route = np.empty(instance.n, np.int64)
    unfilled = route
    if instance.end is not None:
        waiting[instance.end] += 1  # It never becomes ready.
        route[-1] = instance.route(np.array(instance.end))
        unfilled = route[:-1]
    if not len(unfilled):
        return route
    if points is None:
        first_modes = np.arange(instance.n + 1) if instance.first_modes is None else instance.first_modes
        first = DUMMY if start is None else start
        ready = np.empty_like(waiting)
        nearest_by_matrix(
            instance.costs.values, first_modes, rules.starts, rules.later, first, waiting, ready, unfilled
        )
        return route

    if start is None:
        start = _job_in_corner(points, waiting[: instance.n] == 0)
    unfilled[0] = points.first_modes[start]
    points.start_listing()
    sweep = _plan_sweep(instance, points, unfilled[0]) if sweeps else Sweep(np.arange(instance.n), instance.n, np.inf)
    _nearest_by_tree(_new_walk(points, waiting), rules.starts, rules.later, sweep, unfilled)
    return route


@compiled
def nearest_by_matrix(
    costs: Array,
    first_modes: Array,
    starts: Array,
    later: Array,
    start: int,
    waiting: Array,
    ready: Array,
    route: Array,
) -> bool:
    """Fill `route` by the nearest-neighbour heuristic, and return False if the precedences form a cycle.

    `starts` and `later` are as in `Rules`, and `ready` is scratch. If `start` is not a ready job, the first of those
    begins the route.
    """
    count = 0
    chosen = 0  # This is an index into `ready`.
    for job in range(len(waiting)):
        if waiting[job] == 0:
            if job == start:
                chosen = count
            ready[count] = job
            count += 1
    for position in range(len(route)):
        if count == 0:
            return False
        if position == 0:
            mode = first_modes[ready[chosen]]
        else:
            chosen, mode = _nearest_ready(costs[route[position - 1]], first_modes, ready, count)
        job = ready[chosen]
        route[position] = mode
        count -= 1
        ready[chosen] = ready[count]
        count = release_successors(job, len(first_modes) - 1, starts, later, waiting, ready, count)
    return True


@inlined
def _nearest_ready(row: Array, first_modes: Array, ready: Array, count: int) -> tuple[int, int]:
    """Return the index of the ready job that is cheapest in `row`, and its cheapest mode."""
    chosen = 0
    best_mode = first_modes[ready[0]]
    cheapest = row[best_mode]
    has_modes = len(first_modes) <= len(row)
    if not has_modes:
        for k in range(count):
            cost = row[index(ready[k])]
            chosen = k if cost < cheapest else chosen
            cheapest = min(cheapest, cost)
        return chosen, ready[chosen]
    for k in range(count):
        for mode in range(first_modes[ready[k]], first_modes[ready[k] + 1]):
            if row[mode] < cheapest:
                chosen = k
                best_mode = mode
                cheapest = row[mode]
    return chosen, best_mode


@inlined
def release_successors(job: int, n: int, starts: Array, later: Array, waiting: Array, ready: Array, count: int) -> int:
    """Mark `job` as done, append the jobs that this makes ready to `ready[:count]`, and return their new number.

    A barrier is passed at once, and never listed.
    """
    for k in range(starts[job], starts[job + 1]):
        successor = later[k]
        waiting[successor] -= 1
        if waiting[successor] != 0:
            continue
        if successor < n:
            ready[count] = successor
            count += 1
            continue
        for behind_barrier in later[starts[successor] : starts[successor + 1]]:
            waiting[behind_barrier] -= 1
            if waiting[behind_barrier] == 0:
                ready[count] = behind_barrier
                count += 1
    return count


class Sweep(NamedTuple):
    """The sequence in which jobs become active. Without a true sweep, one cell holds them all."""

    jobs: Array
    cell_size: int
    return_radius: float


class TreeWalk(NamedTuple):
    """The memory for the nearest-neighbour heuristic on points."""

    tree: KdTree
    query: NearestQuery
    exits: Array
    first_modes: Array
    mode_at: Array  # This holds the mode at each position of the tree.
    waiting: Array
    released: Array
    swept_in: Array  # This holds the direction, 1 or -1, in which the sweep last passed each job, or 0.


def _new_walk(points: PointIndex, waiting: Array) -> TreeWalk:
    """Return a walk whose tree is the index's, but with no point active."""
    tree = points.tree
    mode_at = np.empty_like(tree.positions)
    mode_at[tree.positions] = np.arange(len(mode_at))
    extent = np.ptp(points.entries, axis=0).max()
    return TreeWalk(
        tree=tree._replace(is_active=np.zeros_like(tree.is_active), active_counts=np.zeros_like(tree.active_counts)),
        query=new_query(1),
        exits=points.exits - (0, TIE_BREAK * extent, 0),
        first_modes=points.first_modes,
        mode_at=mode_at,
        waiting=waiting,
        released=np.empty_like(waiting),
        swept_in=np.zeros(points.n, np.int64),
    )


def _job_in_corner(points: PointIndex, is_ready: Array) -> int:
    sums = points.entries[points.first_modes[:-1]].sum(axis=1)
    return int(np.where(is_ready, sums, np.inf).argmin())


def _plan_sweep(instance: Instance, points: PointIndex, first_mode: int) -> Sweep:
    """Return a sweep that goes to and fro across the two widest axes, beginning on the side of `first_mode`."""
    n = instance.n
    entries = points.entries[points.first_modes[:-1]]
    axes = np.argsort(-np.ptp(entries, axis=0))[:2]
    centre = entries[:, axes].mean(axis=0)
    plane = entries[:, axes] - centre
    direction = _sweep_direction(instance, plane, points.entries[first_mode, axes] - centre)

    strips = max(round(n**0.5 / STRIP_WIDTH), 1)
    strip = np.empty(n, np.int64)
    strip[_sort_jobs(0, plane @ direction)] = np.arange(n) * strips // n
    across = plane @ (direction[1], -direction[0])
    if across[points.job_of_mode[first_mode]] >= 0:
        across = -across
    jobs = _sort_jobs(strip, np.where(strip & 1, -across, across))
    strip_width = float(np.ptp(plane, axis=0).max()) / strips
    return Sweep(jobs, JOBS_PER_CELL, RETURN_RADIUS * strip_width)


def _sweep_direction(instance: Instance, plane: Array, start: Array) -> Array:
    """Return the mean direction of the precedences. If that could be chance, go along an axis, away from `start`."""
    rules = instance.rules
    sample = slice(0, None, len(rules) // instance.n + 1)
    offsets = plane[rules.later[sample]] - plane[rules.earlier[sample]]
    drift = offsets.mean(axis=0)
    if np.hypot(*drift) <= SIGNIFICANT_DRIFT * np.abs(offsets).mean() / len(offsets) ** 0.5:
        axis = np.abs(start).argmax()
        drift = np.zeros(2)
        drift[axis] = -1 if start[axis] > 0 else 1
    return drift


def _sort_jobs(strips: Array | int, positions: Array) -> Array:
    """Return the jobs sorted by strip, by position and by number. Packed into one integer, they need no stable sort."""
    span = np.ptp(positions) or 1.0
    whole_positions = ((positions - positions.min()) / span * ((1 << POSITION_BITS) - 1)).astype(np.int64)
    keys = (strips << POSITION_BITS | whole_positions) << JOB_BITS | np.arange(len(positions))
    return np.sort(keys) & ((1 << JOB_BITS) - 1)


@compiled
def _nearest_by_tree(walk: TreeWalk, starts: Array, later: Array, sweep: Sweep, route: Array) -> None:
    """Fill in a route that has its first mode, always going on to the nearest active job.

    Whenever no job is active, the ready jobs of the next cell are activated. The sweep turns round at its ends. After
    one that achieves little, all jobs are activated as soon as they are ready.
    """
    tree = walk.tree
    sequence, cell_size, radius = sweep
    n = len(sequence)
    swept = 0
    turned_at = 0
    direction = 1
    for position in range(1, len(route)):
        here = walk.exits[route[position - 1]]
        job = tree.jobs[tree.positions[route[position - 1]]]
        walk.waiting[job] = -1
        _set_job_active(walk, job, False)
        for other in walk.released[: release_successors(job, n, starts, later, walk.waiting, walk.released, 0)]:
            there = tree.points[tree.positions[walk.first_modes[other]]]
            is_near = abs(there[0] - here[0]) + abs(there[1] - here[1]) + abs(there[2] - here[2]) <= radius
            _set_job_active(walk, other, is_near and walk.swept_in[other] == direction)
        while not tree.active_counts[ROOT]:
            if swept >= n:
                if 4 * (position - turned_at) < len(route) - position:
                    cell_size = n
                    radius = np.inf
                swept = 0
                turned_at = position
                direction = -direction
            for k in range(swept, min(swept + cell_size, n)):
                other = sequence[k if direction == 1 else n - 1 - k]
                walk.swept_in[other] = direction
                _set_job_active(walk, other, walk.waiting[other] == 0)
            swept += cell_size
        clear_query(walk.query, np.inf)
        find_nearest(tree, here, ANY_QUADRANT, job, walk.query)
        route[position] = walk.mode_at[walk.query.positions[0]]


@inlined
def _set_job_active(walk: TreeWalk, job: int, is_active: bool) -> None:
    for mode in range(walk.first_modes[job], walk.first_modes[job + 1]):
        set_active(walk.tree, mode, is_active)
