"""Loads as whole numbers, for the searches that keep to a capacity."""

import numpy as np

from ..arrays import Array
from ..model.schedule import Schedule
from .graph import HELPER, Graph

NO_LIMIT = 1 << 59


def total_load(schedule: Schedule) -> float:
    """No load is further from 0."""
    return float(np.abs(schedule.loads).sum()) + schedule.initial_load or 1.0


def whole_loads(graph: Graph, schedule: Schedule, factor: float) -> Array:
    """For each node: what it adds, and the least and the most load after it. The first adds the initial load too."""
    is_job, slack = graph.jobs != HELPER, schedule.load_tolerance / 2
    jobs, most = graph.jobs[is_job], np.minimum(schedule.most_loads, 2 * total_load(schedule))
    limits = np.tile([0, -NO_LIMIT, NO_LIMIT], (graph.n, 1))
    limits[is_job] = np.rint(
        np.column_stack([schedule.loads, schedule.least_loads - slack, most + slack])[jobs] * factor
    )
    limits[0, 0] += round(schedule.initial_load * factor)
    limits[-1] = 0, -NO_LIMIT, NO_LIMIT  # the last load is the same in every order
    return limits
