"""Whether times and loads can make a difference. If it is proved that they cannot, the solver never sees them."""

import math

import numpy as np

from .instance import Instance
from .schedule import Schedule


def can_bind(instance: Instance) -> bool:
    schedule = instance.schedule
    return schedule is not None and (_times_can_bind(schedule) or _loads_can_bind(instance, schedule))


def _times_can_bind(schedule: Schedule) -> bool:
    deadlines = [schedule.latest, schedule.closing]
    if prices := schedule.prices:
        deadlines += [prices.latest[prices.each > 0], prices.closing[prices.each > 0]]
    soonest = float(np.concatenate(deadlines).min())
    return soonest < math.inf and soonest < schedule.end + 1e-9 * abs(schedule.end)


def _loads_can_bind(instance: Instance, schedule: Schedule) -> bool:
    """The load stays above 0 if each unloading draws on the initial load, the start's, or that of a job before it."""
    loads, tolerance = schedule.loads, schedule.load_tolerance / 2
    if schedule.initial_load + loads[loads > 0].sum() > schedule.most_loads.min() + tolerance:
        return True
    left, rules = loads.tolist(), instance.rules
    is_covering = (loads[rules.earlier] > 0) & (loads[rules.later] < 0)
    for earlier, later in zip(rules.earlier[is_covering].tolist(), rules.later[is_covering].tolist(), strict=True):
        drawn = min(left[earlier], -left[later])
        left[earlier] -= drawn
        left[later] += drawn
    on_board = schedule.initial_load + (0 if instance.start is None else max(left[instance.start], 0))
    return bool(on_board + sum(load for load in left if load < 0) < -tolerance)
