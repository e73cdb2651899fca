"""Whether times and loads can make a difference. If it is proved that they cannot, the solver never sees them.

What the machine is set up for before the first job. The solver sees that as a start, or as a constant.

Where points give jobs very many ways, the search takes an even sample of them. Results then choose among all.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .chains import Chains
from .costs import Costs, FamilyCosts, Matrix, Points, travel_of
from .instance import Instance
from .rules import Rules
from .schedule import Prices, Schedule, Travel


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


MOST_MODES = 5000  # of points whose costs from the initial family need a matrix


def needs_added_start(instance: Instance) -> bool:
    """Return whether the cost of the first changeover depends on which job comes first."""
    entry = instance.entry
    if entry is None or instance.start is not None:
        return False
    return bool((entry != entry[0]).any() or np.isinf(entry[0]))


def with_entry_paid(instance: Instance) -> Instance:
    """Return an instance without `entry`. If it `needs_added_start`, that is one more job, numbered last."""
    if (entry := instance.entry) is None:
        return instance
    if not needs_added_start(instance):
        payer = 0 if instance.start is None else instance.start
        fixed_costs = np.zeros(len(entry), entry.dtype) if instance.fixed_costs is None else instance.fixed_costs
        return replace(instance, entry=None, fixed_costs=fixed_costs + np.where(instance.owners == payer, entry, 0))
    n, rules = instance.n, instance.rules
    return replace(
        instance,
        costs=_with_start(instance.costs, entry),
        rules=replace(Rules(np.append(rules.starts, rules.starts[-1]), rules.later), sets=rules.sets),
        start=n,
        first_modes=None if instance.first_modes is None else np.append(instance.first_modes, len(entry) + 1),
        fixed_costs=None if instance.fixed_costs is None else np.append(instance.fixed_costs, 0),
        groups=None if instance.groups is None else np.append(instance.groups, instance.groups.max() + 1),
        schedule=instance.schedule and _schedule_with_start(instance.schedule),
        entry=None,
    )


def _with_start(costs: Costs, row: Array) -> Costs:
    """With one more row and column. Nothing leads to that, so its costs may be anything."""
    if isinstance(costs, FamilyCosts) and not isinstance(costs.travel, Matrix):
        if (families := _with_initial_family(costs, row)) is not None:
            return replace(families, travel=costs.travel and _with_point_anywhere(costs.travel))
    if len(costs) > MOST_MODES and not isinstance(getattr(costs, "travel", costs), Matrix):
        raise InputError(f"with over {MOST_MODES:,} points, an initial family needs a start")
    values = np.vstack([np.pad(costs.matrix, ((0, 0), (0, 1))), np.append(row, 0)])
    is_whole = costs.whole and bool((np.floor(row) == row).all())
    return Matrix(values, values.dtype, is_whole, bool(costs.has_forbidden or np.isinf(row).any()))


def _with_initial_family(costs: FamilyCosts, row: Array) -> FamilyCosts | None:
    """Add a row whose family has these changeovers to the others. Return None if they do not follow from families."""
    count = int(max(costs.leave.max(), costs.enter.max())) + 1
    by_family = np.zeros(count + 1, row.dtype)
    by_family[costs.enter] = row
    if not np.array_equal(by_family[costs.enter], row):
        return None
    table, family = costs.changeovers, int(costs.enter[row.argmin()])
    if not table.ndim and row.min() != 0:
        family = count
    if not np.allclose(costs.between_families(family, costs.enter), row, rtol=1e-14, atol=0):
        if count > MOST_MODES:
            return None
        family, families = count, np.arange(count)
        table = np.vstack([costs.between_families(families[:, None], families), by_family[:-1]])
        table = np.column_stack([table, by_family])  # a symmetric table stays so
    return FamilyCosts(None, table, np.append(costs.leave, family), np.append(costs.enter, family))


def _with_point_anywhere(points: Points) -> Points:
    """Add a row at no distance from the others. Its coordinates are a corner's, from which first orders set out."""
    corner = points.entries[points.entries.sum(axis=1).argmin()]
    entries = np.vstack([points.entries, corner])
    exits = entries if points.exits is points.entries else np.vstack([points.exits, corner])
    return Points(entries, exits, points.metric, anywhere=len(points))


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


@dataclass(frozen=True, eq=False)
class Presolve:
    """The reductions that turn the user's instance into the solver's, and the way back for a route.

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
    def sample(self) -> Sample | None:
        """The sample of the modes that is searched, or None if all are."""
        return sample_of(self._reduced)

    def original_route(self, solved: Array) -> Array:
        """Return the route of the original instance that a route of the `solvable` one stands for."""
        route = solved if self.sample is None else self.sample.modes[solved]
        if needs_added_start(self._contracted):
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
        return with_entry_paid(instance)


def _with_untravelled_arcs_forbidden(instance: Instance) -> Instance:
    """Return an instance in which each arc with an infinite travel time also has an infinite cost."""
    times = instance.schedule and instance.schedule.travel.costs
    if not (isinstance(times, Matrix) and times.has_forbidden) or times is instance.costs:
        return instance
    values = np.where(times.values == np.inf, np.inf, instance.costs.matrix)
    return replace(instance, costs=Matrix(values, values.dtype, instance.costs.whole, has_forbidden=True))
