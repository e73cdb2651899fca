"""What the machine is set up for before the first job. The solver sees that as a start, or as a constant."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .costs import Costs, FamilyCosts, Matrix
from .instance import Instance
from .rules import Rules
from .schedule import Prices, Schedule
from .travel import Travel

MOST_WAYS = 5000  # of points with no start, which need a matrix for it


def with_entry_paid(instance: Instance) -> Instance:
    """An instance without `entry`. If it had no start, it has one more job, which is its last and its start."""
    if (entry := instance.entry) is None:
        return instance
    if instance.start is not None:
        tolls = np.zeros(len(entry), entry.dtype) if instance.tolls is None else instance.tolls
        return replace(instance, entry=None, tolls=tolls + np.where(instance.owners == instance.start, entry, 0))
    n, rules = instance.n, instance.rules
    return replace(
        instance,
        costs=_with_start(instance.costs, entry),
        rules=replace(Rules(np.append(rules.starts, rules.starts[-1]), rules.later), sets=rules.sets),
        start=n,
        first_ways=None if instance.first_ways is None else np.append(instance.first_ways, len(entry) + 1),
        tolls=None if instance.tolls is None else np.append(instance.tolls, 0),
        groups=None if instance.groups is None else np.append(instance.groups, instance.groups.max() + 1),
        schedule=instance.schedule and _schedule_with_start(instance.schedule),
        entry=None,
    )


def _with_start(costs: Costs, row: Array) -> Costs:
    """With one more row and column. Nothing leads to that, so its costs may be anything."""
    if isinstance(costs, FamilyCosts) and costs.travel is None:
        size = int(max(costs.leave.max(), costs.enter.max())) + 1
        by_family = np.zeros(size + 1, row.dtype)
        by_family[costs.enter] = row
        if size <= MOST_WAYS and np.array_equal(by_family[costs.enter], row):
            table = costs.changeovers
            table = table[:size, :size] if table.ndim else np.where(np.eye(size, dtype=bool), 0, table)
            table = np.vstack([np.pad(table, ((0, 0), (0, 1))), by_family])
            return FamilyCosts(None, table, np.append(costs.leave, size), np.append(costs.enter, size))
    if len(costs) > MOST_WAYS and not isinstance(getattr(costs, "travel", costs), Matrix):
        raise InputError(f"with over {MOST_WAYS:,} points, an initial family needs a start")
    values = np.vstack([np.pad(costs.matrix, ((0, 0), (0, 1))), np.append(row, 0)])
    is_whole = costs.whole and bool((np.floor(row) == row).all())
    return Matrix(values, values.dtype, is_whole, bool(costs.has_forbidden or np.isinf(row).any()))


def _schedule_with_start(schedule: Schedule) -> Schedule:
    """The new job takes no time."""
    own = schedule.own
    if schedule.parts:
        return _schedule_with_start(own).joined([*schedule.parts.chains, [own.n]])
    assert own.lead_in is not None
    begin, first_legs = own.lead_in
    travel = Travel(_with_start(own.travel.costs, first_legs * own.travel.speed), own.travel.speed)
    prices = own.prices and Prices(*map(np.append, own.prices, (np.inf, np.inf, 0)))
    added = {"durations": 0, "earliest": -np.inf, "latest": np.inf, "opening": begin, "closing": np.inf, "loads": 0}
    added |= {"least_loads": own.least_loads[0], "most_loads": own.most_loads[0]}
    longer: dict[str, Any] = {name: np.append(getattr(own, name), value) for name, value in added.items()}
    return replace(own, travel=travel, prices=prices, lead_in=None, **longer)
