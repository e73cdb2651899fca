"""Finding each job's family: as the user gave it, or as a plain matrix implies it.

The jobs of an implied family have nearly the same costs to and from all others. A job's profile is its costs to and
from a sample of probe jobs. Profiles are clustered by Gonzalez's farthest-first traversal, in which each new centre is
the job that is farthest from all centres so far. That distance, the radius, drops sharply once each family has a
centre.
"""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from ..arrays import Array
from ..model.costs import FamilyCosts, Matrix
from ..model.instance import Instance

MAX_PROBES = 96
MAX_FAMILIES = 256
SAMPLED_JOBS = 192  # The drop of the radius is sought on this many jobs, with up to SAMPLED_CENTRES centres.
SAMPLED_CENTRES = 64
EARLY_TEST_CENTRES = 6  # With this many centres, each must on average be close to one other job.
DROP_RATIO = 0.3  # A drop takes the radius to this share of what it was, or less.
FAMILY_RADIUS_RATIO = 0.5  # A family's radius is at most this share of the radius before the drop.


def families_in(instance: Instance, looks_in_matrix: bool) -> Array | None:
    """Return each job's family, numbered from 0, or None if there are none or too many for runs to mean much."""
    if instance.groups is not None:
        return instance.groups
    costs = instance.costs
    if isinstance(costs, FamilyCosts):
        families = np.unique(costs.enter[instance.route(np.arange(instance.n))], return_inverse=True)[1]
        return families if 0 < families.max() < instance.n // 2 else None
    if looks_in_matrix and isinstance(costs, Matrix) and instance.first_modes is None:
        return _implied_families(costs.values)
    return None


def _implied_families(values: Array) -> Array | None:
    n = len(values)
    probes, others = np.split(np.random.default_rng(0).permutation(n), [min(n // 3, MAX_PROBES)])
    radius = _radius_before_last_drop(_profiles(values, others[:SAMPLED_JOBS], probes))
    if radius is None:
        return None
    clusterings = _farthest_first(_profiles(values, np.arange(n), probes))
    for families, distances in islice(clusterings, min(MAX_FAMILIES, n // 2)):
        if distances.max() <= FAMILY_RADIUS_RATIO * radius:
            return families if families.any() else None
    return None


def _radius_before_last_drop(profiles: Array) -> float | None:
    """Cluster a sample of the jobs, and return the radius from which it last drops, or None if it never does."""
    radii: list[float] = []
    for _, distances in islice(_farthest_first(profiles), SAMPLED_CENTRES):
        radii.append(distances.max())
        if len(radii) == EARLY_TEST_CENTRES:
            close_jobs = np.count_nonzero(distances <= DROP_RATIO * radii[0])
            if close_jobs < 2 * EARLY_TEST_CENTRES:
                return None
        if 2 * len(radii) > len(profiles):
            break
    drops = [before for before, after in pairwise(radii) if after <= DROP_RATIO * before]
    return drops[-1] if drops else None


def _profiles(values: Array, jobs: Array, probes: Array) -> Array:
    """Return some jobs' costs to and from the probes, scaled from 0 to 1.

    Costs are capped at twice the usual range, since the largest few may only be there to forbid arcs.
    """
    profiles = np.hstack([values[np.ix_(jobs, probes)], values[np.ix_(probes, jobs)].T]).astype(float)
    sample = values[np.ix_(probes, probes)]
    low, high = np.quantile(sample[sample < np.inf].astype(float), [0, 0.99])
    capped = np.clip(profiles, low, 2 * high - low)
    return ((capped - low) / max(2 * (high - low), 1e-300)).astype(np.float32)


def _farthest_first(profiles: Array) -> Iterator[tuple[Array, Array]]:
    """Yield each job's nearest centre and its distance from that, with one more centre each time."""
    nearest = np.zeros(len(profiles), np.int64)
    distances = np.full(len(profiles), np.inf, np.float32)
    for centre in range(len(profiles)):
        if not distances.any():
            return
        to_centre = np.abs(profiles - profiles[distances.argmax()]).sum(axis=1)
        nearest[to_centre < distances] = centre
        distances = np.minimum(to_centre, distances)
        yield nearest, distances
