"""The optimum of a small problem with ways, by dynamic programming over the sets of jobs that can come first.

A set is a bit mask of jobs. For each, a table holds the least cost of doing just those jobs and ending with each way:

                 way 0  way 1  way 2 ...       NaN where the way's job cannot be the set's last
    anchor 0       7     NaN     9
    anchor 1       8     NaN     6

A round trip must come back to the way in which it left its start, or begin from the way in which it will reach its
end. Each such *anchor* has a row of its own. A path has one row.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.instance import Instance

MOST_SUMS = 1 << 26
SUMS_PER_SET = 8000  # what Python spends on a set, in such sums


class Successors:
    """Which jobs may follow a set of jobs, by the rules, the ends and the groups. Sets are bit masks."""

    def __init__(self, instance: Instance, start: int | None) -> None:
        self._start = start
        self._needs = [0] * instance.n
        for earlier, later in instance.rules.pairs():
            self._needs[later] |= 1 << earlier
        if instance.end is not None:
            self._needs[instance.end] = (1 << instance.n) - 1 - (1 << instance.end)
        groups = np.zeros(instance.n, int) if instance.groups is None else instance.groups
        self._groups = [sum(1 << job for job in np.flatnonzero(groups == each).tolist()) for each in np.unique(groups)]

    def of(self, done: int) -> list[int]:
        if not done and self._start is not None:
            return [self._start]
        unfinished_group = next((jobs for jobs in self._groups if 0 < done & jobs < jobs), -1)
        allowed = unfinished_group & ~done
        return [job for job, needs in enumerate(self._needs) if allowed >> job & 1 and not needs & ~done]


class Anchors(NamedTuple):
    """What it costs to begin with a way, and to end with it, by anchor and way."""

    beginning: Array
    ending: Array


def exact_route(instance: Instance, start: int | None) -> Generator[None, None, Array | None]:
    """The optimal route, by dynamic programming.

    Yields after each size of set. None if that would take too long, or floats cannot tell the routes apart.
    """
    fixed_costs = np.zeros(len(instance.costs)) if instance.extra_fixed_costs is None else instance.extra_fixed_costs
    costs = instance.costs.matrix + fixed_costs
    if instance.lacks_modes or np.abs(costs).max(where=costs < np.inf, initial=0) * instance.n >= 2**52:
        return None
    anchors, successors = _anchors(instance, start, costs, fixed_costs), Successors(instance, start)
    tables: dict[int, Array] = {}
    onward = {0: anchors.beginning}  # for each set of the last size: what it costs to go on with each way
    sums = 0
    for size in range(1, instance.n + 1):
        grown: dict[int, Array] = {}
        for done, table in onward.items():
            for job in successors.of(done):
                if (larger := done | 1 << job) not in grown:
                    grown[larger] = np.full_like(table, np.nan)
                    sums += SUMS_PER_SET + table.size * len(costs) * size // instance.n
                modes = instance.modes(job)
                grown[larger][:, modes.start : modes.stop] = table[:, modes.start : modes.stop]
            if sums > MOST_SUMS:
                return None
        tables |= grown
        onward = {done: _one_arc_further(table, costs) for done, table in grown.items()}
        yield
    return _traced_back(instance, tables, costs, anchors.ending)


def _anchors(instance: Instance, start: int | None, costs: Array, fixed_costs: Array) -> Anchors:
    if not instance.round_trip:
        return Anchors(fixed_costs[None], np.zeros((1, len(costs))))
    modes = np.array(instance.modes(instance.end or 0 if start is None else start))
    only_that_mode = np.where(np.arange(len(costs)) == modes[:, None], 0.0, np.inf)
    return Anchors(costs[modes], only_that_mode) if start is None else Anchors(only_that_mode, costs[:, modes].T)


def _one_arc_further(table: Array, costs: Array) -> Array:
    may_be_last = ~np.isnan(table[0])
    return (table[:, may_be_last, None] + costs[may_be_last]).min(axis=1)


def _traced_back(instance: Instance, tables: dict[int, Array], costs: Array, ending: Array) -> Array:
    done = (1 << instance.n) - 1
    anchor, mode = divmod(_least((tables[done] + ending).ravel()), len(costs))
    route = [mode]
    while done := done ^ 1 << int(instance.owners[route[-1]]):
        route.append(_least(tables[done][anchor] + costs[:, route[-1]]))
    return np.array(route[::-1])


def _least(values: Array) -> int:
    """NaN marks what cannot be chosen; inf can."""
    possible = np.flatnonzero(~np.isnan(values))
    return int(possible[values[possible].argmin()])
