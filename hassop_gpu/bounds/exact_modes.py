"""The optimum of a small problem with modes, by Held and Karp's dynamic programming over sets of jobs.

A set is a bit mask of the jobs that are done first. Its table holds the least cost of doing just those jobs and ending
in each mode:

                 mode 0  mode 1  mode 2 ...       NaN where the mode's job cannot be the set's last
    anchor 0        7      NaN      9
    anchor 1        8      NaN      6

A round trip must come back to the mode in which it left its start, or begin from the mode in which it will reach its
end. Each such anchor has a row of its own. A path has one row.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.instance import Instance

MAX_ADDITIONS = 1 << 26
ADDITIONS_PER_SET = 8000  # Python's overhead for one set takes as long as this many additions in NumPy.
MAX_EXACT_FLOAT = 2**52


class ReadyJobs:
    """Which jobs may follow a set of jobs, by the precedences, the fixed ends and the groups. Sets are bit masks."""

    def __init__(self, instance: Instance, start: int | None) -> None:
        self._start = start
        self._predecessors = [0] * instance.n
        for earlier, later in instance.rules.pairs():
            self._predecessors[later] |= 1 << earlier
        if instance.end is not None:
            all_jobs = (1 << instance.n) - 1
            self._predecessors[instance.end] = all_jobs - (1 << instance.end)
        groups = np.zeros(instance.n, int) if instance.groups is None else instance.groups
        self._groups = [_mask_of(np.flatnonzero(groups == group).tolist()) for group in np.unique(groups)]

    def after(self, done: int) -> list[int]:
        if not done and self._start is not None:
            return [self._start]
        allowed = ~done
        for group in self._groups:
            if 0 < done & group < group:  # This group has been begun, and must be finished first.
                allowed &= group
                break
        return [job for job, needed in enumerate(self._predecessors) if allowed >> job & 1 and not needed & ~done]


def _mask_of(jobs: list[int]) -> int:
    return sum(1 << job for job in jobs)


class Anchors(NamedTuple):
    """What it costs to begin in a mode, and to end in it, by anchor and mode."""

    beginning: Array
    ending: Array


def exact_route(instance: Instance, start: int | None) -> Generator[None, None, Array | None]:
    """Return the optimal route, or None if that would take too long or floats cannot tell the routes apart.

    The generator yields after each size of set.
    """
    fixed_costs = np.zeros(len(instance.costs)) if instance.extra_fixed_costs is None else instance.extra_fixed_costs
    costs = instance.costs.matrix + fixed_costs
    if instance.lacks_modes or np.abs(costs).max(where=costs < np.inf, initial=0) * instance.n >= MAX_EXACT_FLOAT:
        return None
    anchors = _anchors(instance, start, costs, fixed_costs)
    ready = ReadyJobs(instance, start)
    tables: dict[int, Array] = {}
    extended = {0: anchors.beginning}  # For each set of the last size, this has the cost of going on in each mode.
    additions = 0
    for size in range(1, instance.n + 1):
        layer: dict[int, Array] = {}
        for done, table in extended.items():
            for job in ready.after(done):
                larger = done | 1 << job
                if larger not in layer:
                    layer[larger] = np.full_like(table, np.nan)
                    additions += ADDITIONS_PER_SET + table.size * len(costs) * size // instance.n
                modes = instance.modes(job)
                layer[larger][:, modes.start : modes.stop] = table[:, modes.start : modes.stop]
            if additions > MAX_ADDITIONS:
                return None
        tables |= layer
        extended = {done: _extend_by_one_arc(table, costs) for done, table in layer.items()}
        yield
    return _trace_back(instance, tables, costs, anchors.ending)


def _anchors(instance: Instance, start: int | None, costs: Array, fixed_costs: Array) -> Anchors:
    if not instance.round_trip:
        return Anchors(fixed_costs[None], np.zeros((1, len(costs))))
    anchor_job = (instance.end or 0) if start is None else start
    modes = np.array(instance.modes(anchor_job))
    only_that_mode = np.where(np.arange(len(costs)) == modes[:, None], 0.0, np.inf)
    if start is None:
        return Anchors(costs[modes], only_that_mode)
    return Anchors(only_that_mode, costs[:, modes].T)


def _extend_by_one_arc(table: Array, costs: Array) -> Array:
    may_be_last = ~np.isnan(table[0])
    return (table[:, may_be_last, None] + costs[may_be_last]).min(axis=1)


def _trace_back(instance: Instance, tables: dict[int, Array], costs: Array, ending: Array) -> Array:
    """Return the cheapest route through all jobs, by choosing its modes from the last back to the first."""
    done = (1 << instance.n) - 1
    anchor, last_mode = divmod(_argmin((tables[done] + ending).ravel()), len(costs))
    backwards = [last_mode]
    for _ in range(instance.n - 1):
        done ^= 1 << int(instance.job_of_mode[backwards[-1]])
        backwards.append(_argmin(tables[done][anchor] + costs[:, backwards[-1]]))
    return np.array(backwards[::-1])


def _argmin(values: Array) -> int:
    """Return the index of the least value that is not NaN. Unlike `np.nanargmin`, it prefers infinity to NaN."""
    possible = np.flatnonzero(~np.isnan(values))
    return int(possible[values[possible].argmin()])
