"""The feasible order that follows given ranks as far as it can. It needs no compiled code."""

import numpy as np

from ..arrays import Array
from ..model.instance import Instance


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
