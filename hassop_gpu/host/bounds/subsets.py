"""The optimum of a small problem with ways, by dynamic programming over the sets of jobs that can come first."""

from collections.abc import Generator

import numpy as np

from ...arrays import Array
from ...model.instance import Instance

MOST_JOBS = 62
MOST_CELLS = 1 << 26  # sums that it may form
SET_CELLS = 8000  # what Python spends on a set, in such sums


def exact_route(instance: Instance, start: int | None) -> Generator[None, None, Array | None]:
    """None if that would take too long, or floats cannot tell the routes apart. Yields after each layer of sets."""
    n, size = instance.n, len(instance.costs)
    if instance.lacks_ways or n > MOST_JOBS or size**2 > MOST_CELLS // 64:
        return None
    tolls = np.zeros(size) if instance.extra_tolls is None else instance.extra_tolls
    costs = instance.costs.matrix + tolls
    if np.abs(costs).max(where=costs < np.inf, initial=0) * n >= 2**52:
        return None
    needs = [0] * n
    for a, b in instance.rules.pairs():
        needs[b] |= 1 << a
    groups = np.zeros(n, int) if instance.groups is None else instance.groups
    members = [sum(1 << job for job in np.flatnonzero(groups == group).tolist()) for group in range(groups.max() + 1)]
    if instance.end is not None:
        needs[instance.end] = (1 << n) - 1 - (1 << instance.end)
    # A round trip is tied to the way in which it leaves its start, or reaches its end. Each of those gets a row.
    anchor = np.array(instance.ways(instance.end or 0 if start is None else start) if instance.round_trip else [0])
    first = np.tile(tolls, (len(anchor), 1))
    if instance.round_trip:
        first = costs[anchor] if start is None else np.where(np.arange(size) == anchor[:, None], 0.0, np.inf)

    layers: list[dict[int, Array]] = [{0: first}]  # for each set, what it costs to go on to each way
    arrivals: dict[int, Array] = {}  # and what it costs to end with each
    cells = 0
    for depth in range(n):
        reached: dict[int, Array] = {}
        for done, onward in layers[-1].items():
            allowed = (
                next((jobs for jobs in members if 0 < done & jobs < jobs), -1) & ~done
            )  # a group is finished first
            for job in [start] if depth == 0 and start is not None else range(n):
                if allowed >> job & 1 and not needs[job] & ~done:
                    ways = slice(instance.ways(job).start, instance.ways(job).stop)
                    if done | 1 << job not in reached:
                        reached[done | 1 << job] = np.full_like(first, np.nan)
                        cells += SET_CELLS + first.size * size * (depth + 1) // n
                    reached[done | 1 << job][:, ways] = onward[:, ways]
            if cells > MOST_CELLS:
                return None
        arrivals |= reached
        layers.append({done: _onward(ends, costs) for done, ends in reached.items()})
        yield
    return _trace(instance, arrivals, costs, anchor, start)


def _onward(ends: Array, costs: Array) -> Array:
    last = ~np.isnan(ends[0])
    return (ends[:, last, None] + costs[last]).min(axis=1)


def _trace(instance: Instance, arrivals: dict[int, Array], costs: Array, anchor: Array, start: int | None) -> Array:
    done = (1 << instance.n) - 1
    totals = arrivals[done]
    if instance.round_trip:
        totals = totals + (
            np.where(np.arange(len(costs)) == anchor[:, None], 0, np.inf) if start is None else costs[:, anchor].T
        )
    row, way = divmod(_least(totals.ravel()), len(costs))
    route = [way]
    while done := done ^ 1 << int(instance.jobs(np.array(route[-1]))):
        route.append(_least(arrivals[done][row] + costs[:, route[-1]]))
    return np.array(route[::-1])


def _least(values: Array) -> int:
    """NaN marks what cannot be chosen; inf can."""
    possible = np.flatnonzero(~np.isnan(values))
    return int(possible[values[possible].argmin()])
