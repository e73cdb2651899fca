"""What a file, frame or call says, before it is checked as a whole.

Bringing a file's travel times, speed and prices into the unit of its other times, or saying why that cannot be.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .assumptions import refuse_unless
from .costs import MAX_TIMED_MATRIX, check_points, check_size
from .families import Labelled
from .inputs import cost_matrix, is_one
from .metrics import metric_named
from .names import Names
from .records import Records
from .rules import Rules
from .timing import Timing
from .units import METRES, NAMES, Measure, converted, speed_in

FEW_FAMILIES = 1000  # a list of jobs with more becomes a matrix


class TimeUnits(NamedTuple):
    """What a table has said of its times."""

    unit: str = ""  # that they have been brought into
    is_clock: bool = False  # or else they are plain numbers
    measures: tuple[Measure, ...] = ()  # as they were; those of points in time come first
    prices: Measure | None = None  # of lateness, with the unit of time that they are for
    hint: str = ""  # for the case that the deadlines cannot be met


@dataclass
class Draft:
    costs: Any  # None if they follow from the points
    names: Sequence[Hashable] | None  # of the rows
    name: str = ""
    missing: Array | None = None  # cells of the costs that were not given, and so are forbidden
    points: Array | Any = None  # beside costs, they only serve plots
    exits: Any = None
    metric: str = "euclidean"
    ways: Any = None
    reversible: Any = None
    rules: Rules | None = None
    before: list[Any] = field(default_factory=list)
    directly_before: list[Any] = field(default_factory=list)
    start: Hashable | None = None
    end: Hashable | None = None
    round_trip: bool = False
    families: Any = None  # with neither costs nor points, their changeovers are the costs
    changeovers: Any = None
    together: bool = False
    initial_family: Any = None
    timing: Timing = field(default_factory=Timing)
    time_units: TimeUnits = TimeUnits()
    cost_measure: Measure = Measure("the costs")
    changeover_measure: Measure = Measure("the changeovers")
    leg_times: Array | None = None  # the travel times that came with the costs, in their own unit
    family_times: dict[Any, Array] | None = None  # likewise, from each family to each job
    leg_measure: Measure = Measure("the travel times")
    records: tuple[Records, ...] = ()
    described: str = ""  # how it was read, for people
    doubt_about_numbering: str = ""  # why rules and ends cannot be used, if they cannot
    is_published_format: bool = False  # such as TSPLIB's, in which zeros are meant as they stand
    is_stored: bool = False  # by hassop, so that it is read verbatim

    def row_names(self) -> Names:
        rows = next((each for each in (self.costs, self.points, self.families) if each is not None), None)
        return self._names_in_times() if rows is None else Names(self.names, len(rows))

    def _names_in_times(self) -> Names:
        """Jobs that have nothing but times are as many as the entries of those."""
        given = [getattr(self.timing, key) for key in ("durations", "due", "windows", "travel_times", "loads")]
        lists = [each for each in given if not is_one(each) and hasattr(each, "__len__")]
        if self.names is None and not lists:
            raise InputError("with no costs, the jobs need names, or a list of durations or due dates")
        names = self.names
        if names is None and (keyed := [each for each in lists if isinstance(each, Mapping) or hasattr(each, "loc")]):
            names = list(dict.fromkeys(name for each in keyed for name in getattr(each, "index", each)))
        check_points(n := len(lists[0]) if names is None else len(names))
        if n == 0:
            raise InputError("the times are empty: a problem needs at least one job")
        return Names(names, n)

    def filled_costs(self) -> Any:
        return (
            self.costs if self.missing is None or not self.missing.any() else np.where(self.missing, np.inf, self.costs)
        )

    def mirrored(self) -> "Draft":
        """Each arc that is not given costs what its way back does. A half that is all 0 counts as not given."""
        if self.costs is None:
            raise InputError("symmetric applies to a matrix or a list of arcs, and this file gives points")
        names, costs = self.row_names().all, np.array(self.costs)
        values = cost_matrix(self.filled_costs() if self.missing is None else costs, names)[0].matrix
        missing = values == np.inf if self.missing is None else self.missing.copy()
        upper = ~np.tri(len(values), dtype=bool)
        for half in (upper, upper.T):
            if not missing.any() and not values[half].any():
                missing |= half
        for a, b in np.argwhere(~missing & ~missing.T & (values != values.T))[:1]:
            pair = f"{names[a]!r} to {names[b]!r} costs {values[a, b]}, and the way back {values[b, a]}"
            raise InputError(f"the costs are not symmetric: {pair}")
        costs = np.where(missing, costs.T, costs)
        legs = None if self.leg_times is None else np.where(missing, self.leg_times.T, self.leg_times)
        described = f"{self.described}; mirrored"
        return replace(self, costs=costs, missing=missing & missing.T, leg_times=legs, described=described)

    def as_changeovers(self) -> Labelled:
        if self.costs is None or self.rules or self.before or self.ways:
            raise InputError("changeovers must be a matrix or a list of arcs between families, with no rules or ways")
        return Labelled(self.row_names(), self.costs, self.missing)

    def picked(self, rows: list[int], names: list[Any]) -> "Draft":
        """A job for each of these rows. Two jobs of one row are as far apart as the diagonal says."""
        if self.rules or self.before or self.directly_before or self.ways or (self.start, self.end) != (None, None):
            raise InputError("the costs between families may not have rules, ends or ways of their own")
        if self.families is not None or self.timing.is_given:
            raise InputError("the costs between families may not have families, windows or loads of their own")
        if self.leg_times is not None and len(rows) > MAX_TIMED_MATRIX:
            raise InputError(f"{self.leg_measure.title} can give the travel times of at most {MAX_TIMED_MATRIX:,} jobs")
        legs = None if self.leg_times is None else self.leg_times[np.ix_(rows, rows)]
        if self.costs is not None and len(set(rows)) <= FEW_FAMILIES:
            table, labels = self.as_changeovers(), self.row_names().all
            table = table._replace(costs=self.filled_costs(), missing=None)
            families = [labels[row] for row in rows]
            times = None if self.leg_times is None else dict(zip(labels, self.leg_times[:, rows], strict=True))
            return Draft(
                None, names, self.name, families=families, changeovers=table, changeover_measure=self.cost_measure,
                leg_times=legs, family_times=times, leg_measure=self.leg_measure, described=self.described,
            )  # fmt: skip
        (check_points if self.costs is None else check_size)(len(rows))
        picked = replace(self.renamed(None, rows), names=names, rules=None, leg_times=legs, records=())
        if self.costs is not None:
            values = (
                np.array([[cell or 0 for cell in row] for row in self.costs])
                if isinstance(self.costs, list)
                else self.costs
            )
            picked.costs = values[np.ix_(rows, rows)]
            picked.missing = None if self.missing is None else self.missing[np.ix_(rows, rows)]
        return picked

    def renamed(self, names: Any, rows: Any) -> "Draft":
        """A copy with the points in the order of `rows`.

        If that is a slice, the rows keep their places under new names.
        """
        draft = replace(self, names=names)
        if not isinstance(rows, slice):
            for key in ("points", "exits", "reversible", "families"):
                if np.ndim(values := getattr(self, key)) > 0:
                    setattr(draft, key, np.asanyarray(values)[rows])
        elif names is not None:
            draft.records = tuple(each._replace(names=Names(names, len(self.points)).all) for each in self.records)
        if isinstance(rows, slice) and names is not None and (self.before or self.ways):
            new = dict(zip(self.row_names().all, Names(names, len(self.points)).all, strict=True))
            draft.ways = self.ways and {job: [new[row] for row in own] for job, own in self.ways.items()}
            jobs = {old: name for old, name in new.items() if old not in (self.ways or ())}
            draft.before = [(jobs.get(a, a), jobs.get(b, b)) for a, b in self.before]
        return draft


POINTS_DISTANCES = "the distances"  # the title of their measure. Plain coordinates have no unit to ask for.


def in_one_unit(draft: Draft, usual_unit: str) -> Draft:
    """`usual_unit` is that of times for which nothing says."""
    units, timing = draft.time_units, draft.timing
    if not (units.measures or units.is_clock or units.prices or (usual_unit and timing.has_times)):
        return draft
    travel = _travel(draft, usual_unit)
    measures = [*units.measures, *([travel] if travel and timing.speed is None else [])]
    measures += [units.prices] if units.prices and units.prices.unit else []
    unit = units.unit or next((each.unit for each in measures if each.is_time), usual_unit)
    _refuse_mixed_units(draft, measures)
    _refuse_unknown_units(draft, measures, unit)
    per = "h" if units.is_clock else unit  # what a speed is for
    if isinstance(timing.speed, str):
        own = _travel(draft, "")
        timing = timing._replace(speed=speed_in(timing.speed, own.unit if own else "", per))
    elif timing.speed is not None:
        if travel and travel.unit in METRES and not (travel.unit in ("km", "mi") and per == "h"):
            raise InputError(
                f"the speed has no unit, beside {travel}; give it, as in "
                f"--speed {timing.speed:g}km/h{' --time-unit min' * (not unit)}"
            )
    elif travel and draft.leg_times is not None:
        factor = float(converted(1, travel.unit, unit))
        timing = timing._replace(travel_times=draft.leg_times * factor)
        if draft.family_times and draft.initial_family in draft.family_times:
            timing = timing._replace(initial_times=draft.family_times[draft.initial_family] * factor)
    elif travel and travel.is_time and travel.unit != unit:
        timing = timing._replace(speed=converted(1, per, travel.unit))
    if units.prices and units.prices.unit:
        timing = timing._replace(lateness=_priced(timing.lateness, converted(1, unit, units.prices.unit)))
    known = [each for each in measures if each.is_time]
    described = f"; {', '.join(map(str, known))}" * bool(known)
    described += f", all turned into {NAMES.get(unit)}" * any(each.unit != unit for each in known)
    return replace(draft, timing=timing, described=draft.described + described)


def _travel(draft: Draft, usual_unit: str) -> Measure | None:
    """What the travel times come from; None if there are none, or they are given with the other times."""
    if draft.leg_times is not None and draft.timing.speed is None:
        travel = draft.leg_measure
    elif draft.timing.travel_times is not None:
        return None
    elif draft.costs is None and draft.points is not None:
        travel = Measure(POINTS_DISTANCES, "km" if metric_named(draft.metric).on_globe else draft.cost_measure.unit)
    elif draft.costs is not None:
        travel = draft.cost_measure
    elif draft.changeovers is not None:
        travel = draft.changeover_measure
    else:
        return None
    return travel._replace(unit=travel.unit or usual_unit)


def _refuse_mixed_units(draft: Draft, measures: list[Measure]) -> None:
    """Refuse plain numbers beside times in several units. With times of day, plain numbers are minutes."""
    known = [each for each in measures if each.is_time]
    unknown = [each for each in measures if not each.unit]
    distances = [each for each in measures if each.unit in METRES]
    if draft.time_units.is_clock or not (known and (unknown or distances)):
        return
    if len({each.unit for each in known}) > 1:
        listed = f"{', '.join(map(str, known))}, but {' and '.join(map(str, unknown + distances))}"
        mend = "give their unit, as in --time-unit min" if unknown else "give a speed, as in --speed 30km/h"
        raise InputError(f"the units of time are mixed: there are {listed}; {mend}")


def _refuse_unknown_units(draft: Draft, measures: list[Measure], unit: str) -> None:
    """Refuse whatever would be taken to be in the `unit`, and may not be."""
    if distances := [each for each in measures if each.unit in METRES]:
        raise InputError(f"{distances[0]} are no travel times; give a speed, as in --speed 30km/h")

    others = [each for each in measures if each.is_time]
    if draft.time_units.is_clock:  # plain numbers are then minutes, unless other lengths of time are not
        others = [each for each in others if each.unit != "min" and each is not draft.time_units.prices]
    plain = [each.title for each in measures if not each.unit and each.title != POINTS_DISTANCES]
    if plain and others:
        raise InputError(
            f"no unit is given for {' and '.join(plain)}, beside {others[0]}; give it, as in --time-unit {unit}"
        )

    in_days = [each for each in measures if each.unit in ("d", "wk")]
    if in_days and draft.time_units.is_clock and draft.timing.working_hours is not None:
        refuse_unless("24-hour-days", f"{in_days[0]} could count working days, or 24 hours each; give hours instead")

    changes = draft.changeover_measure
    is_added = changes.is_time and (draft.costs is not None or draft.points is not None)
    if is_added and (draft.timing.speed or changes.unit != (draft.cost_measure.unit or unit)):
        refuse_unless("same-unit", f"{changes} would be added to costs in another unit, and take as long as those")


def _priced(prices: Any, factor: float) -> Any:
    if isinstance(prices, dict):
        return {name: _priced(price, factor) for name, price in prices.items()}
    return [_priced(price, factor) for price in prices] if isinstance(prices, list) else prices and prices * factor
