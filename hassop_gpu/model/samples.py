"""Where points give jobs very many ways, the search takes an even sample of them. Results then choose among all."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .costs import Points, travel_of
from .instance import Instance

ALL_WAYS = 2500  # of all jobs together: so many are never too many
WAYS_OF_ONE = 64  # and nor are so many for each job


class Sample(NamedTuple):
    """An instance with only some of the ways. Its lower bounds do not hold for the whole problem."""

    instance: Instance
    ways: Array  # in the whole problem


def sample_of(instance: Instance) -> Sample | None:
    """A sample of the instance's ways. None if all are kept."""
    if (
        instance.first_ways is None
        or not isinstance(travel_of(instance.costs), Points)
        or len(instance.costs) <= ALL_WAYS
    ):
        return None
    counts = np.diff(instance.first_ways)
    kept = np.minimum(counts, max(WAYS_OF_ONE, ALL_WAYS // instance.n))
    if (kept == counts).all():
        return None
    first_ways, jobs = np.append(0, np.cumsum(kept)), np.repeat(np.arange(instance.n), kept)
    ways = instance.first_ways[jobs] + (np.arange(len(jobs)) - first_ways[jobs]) * counts[jobs] // kept[jobs]
    tolls = None if instance.tolls is None else instance.tolls[ways]
    costs = instance.costs.pick(ways, ways)
    return Sample(replace(instance, costs=costs, first_ways=first_ways, tolls=tolls, lacks_ways=True), ways)
