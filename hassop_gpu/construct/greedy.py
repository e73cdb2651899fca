"""A first feasible route: always on to the nearest job whose predecessors are done."""

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from ..model.instance import Instance
from ..prepare.bits import index
from ..prepare.graph import HELPER
from ..prepare.kd_tree import ANYWHERE, Nearest, Tree, find_nearest, nearest_list, switch
from ..prepare.point_index import PointIndex

BAND = 10  # the width of a sweep's band, in jobs
CELL = 50  # jobs
NUDGE = 1e-9  # of the extent. Of equally near jobs the lowest then comes first, which makes a snake of a grid.
POSITION_BITS, JOB_BITS = 28, 24


def first_route(instance: Instance, start: int | None, points: PointIndex | None, sweeps: bool = False) -> Array:
    """Build a route from `start`, if that is given. With `points` it needs no matrix."""
    rules, route = instance.rules.with_barriers, np.empty(instance.n, np.int64)
    waiting, end = rules.waiting.copy(), HELPER if instance.end is None else instance.end
    if end != HELPER:
        waiting[end] += 1  # for good: it is put last
        route[-1] = instance.route(np.array(end))
    if instance.n == 1 and end != HELPER:
        return route
    steps = route[: instance.n - (end != HELPER)]
    if points is None:
        first_modes = np.arange(instance.n + 1) if instance.first_modes is None else instance.first_modes
        first, ready = HELPER if start is None else start, np.empty_like(waiting)
        by_matrix(instance.costs.values, first_modes, rules.starts, rules.later, first, waiting, ready, steps)
        return route
    steps[0] = points.first_modes[_corner(points, waiting[: instance.n] == 0) if start is None else start]
    points.start_listing()
    tree = points.tree._replace(is_on=np.zeros_like(points.tree.is_on), counts=np.zeros_like(points.tree.counts))
    mode_at = np.empty_like(tree.positions)
    mode_at[tree.positions] = np.arange(len(mode_at))
    spare = nearest_list(1), mode_at, np.zeros(instance.n, np.int64), np.empty_like(waiting)
    exits = points.exits - (0, NUDGE * np.ptp(points.entries, axis=0).max(), 0)
    turns, cell, radius = _sweep(instance, points, steps[0]) if sweeps else (np.arange(instance.n), instance.n, np.inf)
    _by_tree(tree, exits, points.first_modes, rules.starts, rules.later, waiting, turns, cell, radius, *spare, steps)
    return route


def _corner(points: PointIndex, is_ready: Array) -> int:
    sums = points.entries[points.first_modes[:-1]].sum(axis=1)
    return int(np.where(is_ready, sums, np.inf).argmin())


def _sweep(instance: Instance, points: PointIndex, first: int) -> tuple[Array, int, float]:
    """The jobs in turn, the number in a cell, and the radius within which a job is gone back for.

    Going to the nearest job of all leaves stragglers, which rules tie down. So a large problem with rules is swept cell
    by cell, in bands that advance in the direction in which the rules point.
    """
    n, rules = instance.n, instance.rules
    entries = points.entries[points.first_modes[:-1]]
    axes = np.argsort(-np.ptp(entries, axis=0))[:2]
    centre = entries[:, axes].mean(axis=0)
    flat = entries[:, axes] - centre
    some = slice(0, None, len(rules) // n + 1)
    offsets = flat[rules.later[some]] - flat[rules.earlier[some]]
    drift = offsets.mean(axis=0)
    if np.hypot(*drift) <= 4 * np.abs(offsets).mean() / len(offsets) ** 0.5:  # it could be chance
        home = points.entries[first, axes] - centre
        drift = np.where(np.arange(2) == np.abs(home).argmax(), np.where(home > 0, -1, 1), 0)
    bands, band = max(round(n**0.5 / BAND), 1), np.empty(n, np.int64)
    band[_ranked(flat @ drift, 0)] = np.arange(n) * bands // n
    across = flat @ (drift[1], -drift[0])
    across *= 1 if across[points.owners[first]] < 0 else -1
    turns = _ranked(np.where(band & 1, -across, across), band)
    width = float(np.ptp(flat, axis=0).max()) / bands
    return turns, CELL, 0.7 * width


def _ranked(positions: Array, bands: Array | int) -> Array:
    """The jobs by band, then by position, then by number. Packed into one integer, they need no stable sort."""
    low, span = positions.min(), np.ptp(positions) or 1.0
    steps = ((positions - low) / span * ((1 << POSITION_BITS) - 1)).astype(np.int64)
    return np.sort((bands << POSITION_BITS | steps) << JOB_BITS | np.arange(len(steps))) & ((1 << JOB_BITS) - 1)


@compiled
def by_matrix(
    costs: Array,
    first_modes: Array,
    starts: Array,
    later: Array,
    start: int,
    waiting: Array,
    ready: Array,
    route: Array,
) -> bool:
    """Returns False if the rules form a cycle."""
    count = 0
    for job in range(len(waiting)):
        if waiting[job] == 0:
            ready[count] = job
            count += 1
    for step in range(len(route)):
        if count == 0:
            return False
        row = costs[route[step - 1] if step else 0]
        pick, best = 0, first_modes[ready[0]]
        cheapest = row[best]
        if step == 0:
            for k in range(count):
                pick, best = (k, first_modes[start]) if ready[k] == start else (pick, best)
        elif len(first_modes) > len(row):  # no job has a second way
            for k in range(count):
                cost = row[index(ready[k])]
                pick, cheapest = k if cost < cheapest else pick, min(cheapest, cost)
            best = ready[pick]
        else:
            for k in range(count):
                for mode in range(first_modes[ready[k]], first_modes[ready[k] + 1]):
                    if row[mode] < cheapest:
                        pick, best, cheapest = k, mode, row[mode]
        job, route[step] = ready[pick], best
        count -= 1
        ready[pick] = ready[count]
        count = release(job, len(first_modes) - 1, starts, later, waiting, ready, count)
    return True


@inlined
def release(job: int, n: int, starts: Array, later: Array, waiting: Array, ready: Array, count: int) -> int:
    """Add to the `count` ready jobs those that waited only for this one, or for its barrier. Returns their number."""
    for k in range(starts[job], starts[job + 1]):
        other = later[k]
        waiting[other] -= 1
        if waiting[other] == 0 and other < n:
            ready[count] = other
            count += 1
        elif waiting[other] == 0:
            for behind in later[starts[other] : starts[other + 1]]:
                waiting[behind] -= 1
                ready[count] = behind
                count += waiting[behind] == 0
    return count


@compiled
def _by_tree(
    tree: Tree, exits: Array, first_modes: Array, starts: Array, later: Array, waiting: Array,
    turns: Array, cell: int, radius: float, found: Nearest, mode_at: Array, is_open: Array, ready: Array, route: Array,
) -> None:  # fmt: skip
    """The tree holds the jobs that may come next. When it is empty, the next cell's ready jobs go in.

    The sweep turns round at its ends. After one that achieves little, all jobs go in as soon as they are ready.
    """
    n, opened, turned_at, backward = len(turns), 0, 0, False
    for step in range(1, len(route)):
        here = exits[route[step - 1]]
        job = tree.owners[tree.positions[route[step - 1]]]
        waiting[job] = -1
        for mode in range(first_modes[job], first_modes[job + 1]):
            switch(tree, mode, False)
        for other in ready[: release(job, n, starts, later, waiting, ready, 0)]:
            there = tree.points[tree.positions[first_modes[other]]]
            is_near = abs(there[0] - here[0]) + abs(there[1] - here[1]) + abs(there[2] - here[2]) <= radius
            for mode in range(first_modes[other], first_modes[other + 1]):
                switch(tree, mode, is_near and is_open[other] == 1 + backward)
        while not tree.counts[1]:
            if opened >= n:
                if 4 * (step - turned_at) < len(route) - step:
                    cell, radius = n, np.inf
                opened, turned_at, backward = 0, step, not backward
            for k in range(opened, min(opened + cell, n)):
                other = turns[n - 1 - k if backward else k]
                is_open[other] = 1 + backward
                for mode in range(first_modes[other], first_modes[other + 1]):
                    switch(tree, mode, waiting[other] == 0)
            opened += cell
        found.positions[0], found.lengths[0] = -1, np.inf
        find_nearest(tree, here, ANYWHERE, job, found)
        route[step] = mode_at[found.positions[0]]


def route_by_ranks(instance: Instance, start: int | None, ranks: Array) -> Array:
    """Take the ready job of the lowest rank each time, and gather each group where its first job would be."""
    jobs = np.array(instance.rules.sorted_jobs(_with_ends(ranks, start, instance.end)))
    if (groups := instance.groups) is not None:
        firsts = np.unique(groups[jobs], return_index=True)[1]
        ends = (None if job is None else groups[job] for job in (start, instance.end))
        turns = np.argsort(instance.rules.among(groups).sorted_jobs(_with_ends(firsts, *ends)))
        jobs = jobs[np.argsort(turns[groups[jobs]], kind="stable")]
    return instance.route(jobs)


def _with_ends(ranks: Array, first: int | None, last: int | None) -> Array:
    ranks = ranks.astype(float)
    for job, rank in ((last, np.inf), (first, -1)):
        if job is not None:
            ranks[job] = rank
    return ranks
