"""Where points give jobs very many ways, the search takes an even sample of them. Results then choose among all."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .costs import Points, travel_of
from .instance import Instance

ALL_MODES = 2500  # of all jobs together: so many are never too many
MODES_OF_ONE = 64  # and nor are so many for each job


class Sample(NamedTuple):
    """An instance with only some of the ways. Its lower bounds do not hold for the whole problem."""

    instance: Instance
    modes: Array  # in the whole problem


def sample_of(instance: Instance) -> Sample | None:
    """A sample of the instance's ways. None if all are kept."""
    if (
        instance.first_modes is None
        or not isinstance(travel_of(instance.costs), Points)
        or len(instance.costs) <= ALL_MODES
    ):
        return None
    counts = np.diff(instance.first_modes)
    kept = np.minimum(counts, max(MODES_OF_ONE, ALL_MODES // instance.n))
    if (kept == counts).all():
        return None
    first_modes, jobs = np.append(0, np.cumsum(kept)), np.repeat(np.arange(instance.n), kept)
    modes = instance.first_modes[jobs] + (np.arange(len(jobs)) - first_modes[jobs]) * counts[jobs] // kept[jobs]
    fixed_costs = None if instance.fixed_costs is None else instance.fixed_costs[modes]
    costs = instance.costs.pick(modes, modes)
    return Sample(
        replace(instance, costs=costs, first_modes=first_modes, fixed_costs=fixed_costs, lacks_modes=True), modes
    )
