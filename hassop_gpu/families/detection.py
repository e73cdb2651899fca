"""Each job's family: as the user gave it, or as a plain matrix implies it.

The jobs of an implied family have nearly the same costs to and from all others. They are found by Gonzalez's
clustering: each new *leader* is the job that is least like any so far. Once each family has one, that unlikeness drops.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..arrays import Array
from ..model.costs import FamilyCosts, Matrix
from ..model.instance import Instance

PROBES, SAMPLED_JOBS = 96, 192  # the jobs whose costs are compared, and those on which the drop is sought
FIRST_LEADERS, SAMPLED_LEADERS, MOST_LEADERS = 6, 64, 256
DROP, ALIKE = 0.3, 0.5  # of the unlikeness before the drop: after it, and within a family


def families_in(instance: Instance, looks_in_matrix: bool) -> Array | None:
    """Numbered from 0. None if there are none, or too many for runs to mean much."""
    if instance.groups is not None:
        return instance.groups
    costs, n = instance.costs, instance.n
    if isinstance(costs, FamilyCosts):
        families = np.unique(costs.enter[instance.route(np.arange(n))], return_inverse=True)[1]
        return families if 0 < families.max() < n // 2 else None
    return (
        _implied(costs.values)
        if looks_in_matrix and isinstance(costs, Matrix) and instance.first_modes is None
        else None
    )


def _implied(values: Array) -> Array | None:
    probes, others = np.split(np.random.default_rng(0).permutation(len(values)), [min(len(values) // 3, PROBES)])
    radii: list[float] = []
    for _, unlikeness in islice(_clusterings(_profiles(values, others[:SAMPLED_JOBS], probes)), SAMPLED_LEADERS):
        radii.append(unlikeness.max())
        if len(radii) == FIRST_LEADERS and np.count_nonzero(unlikeness <= DROP * radii[0]) < 2 * FIRST_LEADERS:
            return None  # no job is like another
        if 2 * len(radii) > len(unlikeness):
            break
    drops = [before for before, after in zip(radii, radii[1:], strict=False) if after <= DROP * before]
    if not drops:
        return None
    clusterings = _clusterings(_profiles(values, np.arange(len(values)), probes))
    for families, unlikeness in islice(clusterings, min(MOST_LEADERS, len(values) // 2)):
        if unlikeness.max() <= ALIKE * drops[-1]:
            return families if families.any() else None
    return None


def _profiles(values: Array, jobs: Array, probes: Array) -> Array:
    """Some jobs' costs to and from the probes, scaled from 0 to 1.

    The largest few costs, which may forbid arcs, count as the others' largest.
    """
    found = np.hstack([values[np.ix_(jobs, probes)], values[np.ix_(probes, jobs)].T]).astype(float)
    some = values[np.ix_(probes, probes)]
    low, high = np.quantile(some[some < np.inf].astype(float), [0, 0.99])
    return ((np.clip(found, low, 2 * high - low) - low) / max(2 * (high - low), 1e-300)).astype(np.float32)


def _clusterings(profiles: Array) -> Iterator[tuple[Array, Array]]:
    """Yield each job's nearest leader and how unlike that it is, with one more leader each time."""
    families = np.zeros(len(profiles), np.int64)
    unlikeness = np.full(len(profiles), np.inf, np.float32)
    for family in range(len(profiles)):
        if not unlikeness.any():
            return
        own = np.abs(profiles - profiles[unlikeness.argmax()]).sum(axis=1)
        families[own < unlikeness], unlikeness = family, np.minimum(own, unlikeness)
        yield families, unlikeness
