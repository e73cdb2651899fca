"""The reductions that turn the user's instance into the one that is searched, and the way back for a route.

They are applied in this order:

1. Families that stay together become groups, and chains of linked jobs become single jobs. `chains.py` does both.
2. An arc with an infinite travel time gets an infinite cost.
3. Times and loads are dropped if it can be proved that no order misses them.
4. The changeover from the initial family becomes a constant, or an added start.
5. If points give the jobs very many modes, an even sample of those is kept. A result still chooses among all.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .chains import Chains
from .costs import Costs, FamilyCosts, Matrix, Points, travel_of
from .instance import Instance
from .rules import Rules
from .schedule import Schedule, SoftDeadlines, Travel

MAX_ADDED_MATRIX = 5000  # An added start may make a matrix of at most this many points or families.
# Modes are sampled only beyond both of these numbers.
FEW_MODES = 2500  # This counts the modes of all jobs together.
FEW_MODES_OF_ONE = 64  # This counts those of one job.


class ModeSample(NamedTuple):
    """An instance with only some of the modes, and their indices among all. Its lower bounds do not hold for all."""

    instance: Instance
    modes: Array


@dataclass(frozen=True, eq=False)
class Presolve:
    """An instance with its reductions. Those that cannot fail on a contradiction are made on first use.

    Attributes:
        original: The user's instance.
        grouped: The same, but with the groups and rules that keep families together across links.
        chains: The contraction of jobs that follow each other directly. None if there are no links.
        has_modes: Whether the user gave ways, even if each job has only one.
    """

    original: Instance
    grouped: Instance
    chains: Chains | None
    has_modes: bool

    @property
    def solvable(self) -> Instance:
        """The instance that the solver is given."""
        return self._reduced if self.sample is None else self.sample.instance

    @cached_property
    def sample(self) -> ModeSample | None:
        """The sample of the modes that is searched, or None if all are."""
        return _sample_modes(self._reduced)

    def original_route(self, solved: Array) -> Array:
        """Return the route of the original instance that a route of the `solvable` one stands for."""
        route = solved if self.sample is None else self.sample.modes[solved]
        if _needs_added_start(self._contracted):
            route = route[1:]
        return route if self.chains is None else self.chains.expand(route)

    @property
    def _contracted(self) -> Instance:
        return self.grouped if self.chains is None else self.chains.instance

    @cached_property
    def _reduced(self) -> Instance:
        instance = _with_untravelled_arcs_forbidden(self._contracted)
        if not can_bind(self.original):
            instance = replace(instance, schedule=None)
        return _without_entry_costs(instance)


def _with_untravelled_arcs_forbidden(instance: Instance) -> Instance:
    """Return an instance in which each arc with an infinite travel time also has an infinite cost."""
    times = instance.schedule and instance.schedule.travel.costs
    if not (isinstance(times, Matrix) and times.has_forbidden) or times is instance.costs:
        return instance
    values = np.where(times.values == np.inf, np.inf, instance.costs.matrix)
    return replace(instance, costs=Matrix(values, values.dtype, instance.costs.whole, has_forbidden=True))


def can_bind(instance: Instance) -> bool:
    """Return whether some order might miss a deadline or a limit on loads. False is a proof that none does."""
    schedule = instance.schedule
    return schedule is not None and (_times_can_bind(schedule) or _loads_can_bind(instance, schedule))


def _times_can_bind(schedule: Schedule) -> bool:
    deadlines = [schedule.latest, schedule.closing]
    soft = schedule.soft_deadlines
    if soft:
        has_price = soft.weights > 0
        deadlines += [soft.latest[has_price], soft.closing[has_price]]
    soonest = float(np.concatenate(deadlines).min())
    return soonest < math.inf and soonest < schedule.latest_end + 1e-9 * abs(schedule.latest_end)


def _loads_can_bind(instance: Instance, schedule: Schedule) -> bool:
    """Return whether some order might take the load out of its range.

    The capacity holds if all pickups fit at once. The load stays above 0 if each delivery can be matched with the
    initial load, with the start's pickup, or with a pickup that a rule puts before it.
    """
    loads = schedule.loads
    tolerance = schedule.load_tolerance / 2
    if schedule.initial_load + loads[loads > 0].sum() > schedule.most_loads.min() + tolerance:
        return True
    rules = instance.rules
    unmatched = loads.tolist()
    supplies = (loads[rules.earlier] > 0) & (loads[rules.later] < 0)
    for pickup, delivery in zip(rules.earlier[supplies].tolist(), rules.later[supplies].tolist(), strict=True):
        matched = min(unmatched[pickup], -unmatched[delivery])
        unmatched[pickup] -= matched
        unmatched[delivery] += matched
    on_board = schedule.initial_load
    if instance.start is not None:
        on_board += max(unmatched[instance.start], 0)
    return bool(on_board + sum(load for load in unmatched if load < 0) < -tolerance)


def _needs_added_start(instance: Instance) -> bool:
    """Return whether the cost of the first changeover depends on which job comes first."""
    entry_costs = instance.entry_costs
    if entry_costs is None or instance.start is not None:
        return False
    return bool((entry_costs != entry_costs[0]).any() or np.isinf(entry_costs[0]))


def _without_entry_costs(instance: Instance) -> Instance:
    """Return an instance that pays its entry costs as one job's fixed costs, or as the arcs out of an added start.

    An added start is numbered after all other jobs.
    """
    entry_costs = instance.entry_costs
    if entry_costs is None:
        return instance
    if not _needs_added_start(instance):
        payer = 0 if instance.start is None else instance.start
        fixed_costs = np.where(instance.job_of_mode == payer, entry_costs, 0)
        if instance.fixed_costs is not None:
            fixed_costs = instance.fixed_costs + fixed_costs
        return replace(instance, entry_costs=None, fixed_costs=fixed_costs)
    rules = instance.rules
    return replace(
        instance,
        costs=_costs_with_start(instance.costs, entry_costs),
        rules=Rules(np.append(rules.starts, rules.starts[-1]), rules.later, rules.sets),
        start=instance.n,
        first_modes=None if instance.first_modes is None else np.append(instance.first_modes, len(entry_costs) + 1),
        fixed_costs=None if instance.fixed_costs is None else np.append(instance.fixed_costs, 0),
        groups=None if instance.groups is None else np.append(instance.groups, instance.groups.max() + 1),
        schedule=instance.schedule and _schedule_with_start(instance.schedule),
        entry_costs=None,
    )


def _costs_with_start(costs: Costs, row: Array) -> Costs:
    """Return the costs with one more row. No order takes an arc to the new job, so its column may hold anything."""
    travel = travel_of(costs)
    if not isinstance(travel, Matrix):
        families = _changeovers_with_start(costs, row) if isinstance(costs, FamilyCosts) else None
        if families is not None:
            return replace(families, travel=travel and _with_point_anywhere(travel))
        if len(costs) > MAX_ADDED_MATRIX:
            raise InputError(f"with over {MAX_ADDED_MATRIX:,} points, an initial family needs a start")
    values = np.vstack([np.pad(costs.matrix, ((0, 0), (0, 1))), np.append(row, 0)])
    is_whole = costs.whole and bool((np.floor(row) == row).all())
    return Matrix(values, values.dtype, is_whole, bool(costs.has_forbidden or np.isinf(row).any()))


def _changeovers_with_start(costs: FamilyCosts, row: Array) -> FamilyCosts | None:
    """Return the changeovers with one more row, whose family has the costs in `row` to the other rows.

    An existing family is used if one has those costs. Return None if the costs do not follow from the rows' families,
    or if the table would be too large.
    """
    count = int(max(costs.leave.max(), costs.enter.max())) + 1
    by_family = np.zeros(count + 1, row.dtype)
    by_family[costs.enter] = row
    if not np.array_equal(by_family[costs.enter], row):
        return None
    table = costs.changeovers
    family = int(costs.enter[row.argmin()])
    if not table.ndim and row.min() != 0:
        family = count
    if not np.allclose(costs.between_families(family, costs.enter), row, rtol=1e-14, atol=0):
        if count > MAX_ADDED_MATRIX:
            return None
        family = count
        others = np.arange(count)
        table = np.vstack([costs.between_families(others[:, None], others), by_family[:-1]])
        table = np.column_stack([table, by_family])  # This column keeps a symmetric table symmetric.
    return FamilyCosts(None, table, np.append(costs.leave, family), np.append(costs.enter, family))


def _with_point_anywhere(points: Points) -> Points:
    """Add a row at no distance from the others. It has a corner's coordinates, from which first orders set out."""
    corner = points.entries[points.entries.sum(axis=1).argmin()]
    entries = np.vstack([points.entries, corner])
    exits = entries if points.exits is points.entries else np.vstack([points.exits, corner])
    return Points(entries, exits, points.metric, anywhere=len(points))


def _schedule_with_start(schedule: Schedule) -> Schedule:
    """Return the schedule with one more job, which takes no time and stands for the initial family."""
    if schedule.chained:
        original, chains = schedule.chained
        return _schedule_with_start(original).with_chains_contracted([*chains, [original.n]])
    assert schedule.lead_in is not None
    begin, initial_times = schedule.lead_in
    speed = schedule.travel.speed
    soft = schedule.soft_deadlines
    if soft:
        soft = SoftDeadlines(
            np.append(soft.latest, np.inf), np.append(soft.closing, np.inf), np.append(soft.weights, 0)
        )
    return replace(
        schedule,
        travel=Travel(_costs_with_start(schedule.travel.costs, initial_times * speed), speed),
        durations=np.append(schedule.durations, 0),
        earliest=np.append(schedule.earliest, -np.inf),
        latest=np.append(schedule.latest, np.inf),
        opening=np.append(schedule.opening, begin),
        closing=np.append(schedule.closing, np.inf),
        loads=np.append(schedule.loads, 0),
        least_loads=np.append(schedule.least_loads, schedule.least_loads[0]),
        most_loads=np.append(schedule.most_loads, schedule.most_loads[0]),
        soft_deadlines=soft,
        lead_in=None,
    )


def _sample_modes(instance: Instance) -> ModeSample | None:
    """Return an evenly spaced sample of each job's modes, or None if all are kept."""
    is_points = isinstance(travel_of(instance.costs), Points)
    if instance.first_modes is None or not is_points or len(instance.costs) <= FEW_MODES:
        return None
    counts = np.diff(instance.first_modes)
    kept_counts = np.minimum(counts, max(FEW_MODES_OF_ONE, FEW_MODES // instance.n))
    if (kept_counts == counts).all():
        return None
    first_modes = np.append(0, np.cumsum(kept_counts))
    jobs = np.repeat(np.arange(instance.n), kept_counts)
    numbers_in_job = np.arange(len(jobs)) - first_modes[jobs]
    modes = instance.first_modes[jobs] + numbers_in_job * counts[jobs] // kept_counts[jobs]
    sampled = replace(
        instance,
        costs=instance.costs.pick(modes, modes),
        first_modes=first_modes,
        fixed_costs=None if instance.fixed_costs is None else instance.fixed_costs[modes],
        lacks_modes=True,
    )
    return ModeSample(sampled, modes)
