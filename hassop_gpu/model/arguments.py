"""The unchecked arguments from which a problem is built, and the changes that readers make to them first.

A file, a frame or a call fills in the `ProblemArguments`, and `builder.py` checks them. Before that, a reader may
mirror the costs, pick rows for a list of jobs, and bring the times into one unit.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .assumptions import refuse_unless
from .costs import MAX_TIMED_MATRIX, check_matrix_size, check_point_count
from .families import LabelledChangeovers
from .inputs import cost_matrix, is_pandas, is_scalar
from .metrics import metric_named
from .names import Names
from .records import Records
from .rules import Rules
from .timing import TimeArguments
from .units import METRES, TIME_UNIT_NAMES, Measure, converted, speed_in

FEW_FAMILIES = 1000  # The costs of a list of jobs with more families than this become a matrix.
POINT_DISTANCES = "the distances"  # This is the title of the measure of points, which have no unit to ask for.


class TimeUnits(NamedTuple):
    """What a table has said about the units of its times.

    Attributes:
        unit: The unit into which its times have been converted.
        is_clock: Whether they are times of day or dates, and not plain numbers.
        measures: The units that its columns had. Those of points in time come first.
        prices: The unit of time for which the prices of lateness are given.
        hint: Advice that is added to the message if the deadlines cannot be met.
    """

    unit: str = ""
    is_clock: bool = False
    measures: tuple[Measure, ...] = ()
    prices: Measure | None = None
    hint: str = ""


@dataclass
class ProblemArguments:
    """The arguments of a problem before they are checked. Most are those of `Problem` and `Problem.from_points`.

    Attributes:
        costs: The matrix, or None if the costs follow from the points, or from the families' changeovers alone.
        names: The names of the rows.
        missing: The cells of the costs that were not given, and so are forbidden.
        points: The coordinates. Beside a matrix of costs they only serve plots.
        rules: Rules by index, which hold as well as those in `before`.
        cost_measure, changeover_measure, arc_time_measure: The units of the costs, the changeovers and the `arc_times`.
        arc_times: The travel times that came with the costs, in their original unit.
        family_times: The times in that unit from each family, by its label, to each job.
        records: The user's further columns.
        description: How the input was read, for the summary.
        doubt_about_numbering: Why rules and ends cannot be used, if they cannot.
        is_published_format: Whether the format, such as TSPLIB's, means its zeros as they stand.
        is_stored: Whether this program wrote the file, so that it is read verbatim.
    """

    costs: Any
    names: Sequence[Hashable] | None
    name: str = ""
    missing: Array | None = None
    points: Array | Any = None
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
    families: Any = None
    changeovers: Any = None
    together: bool = False
    initial_family: Any = None
    timing: TimeArguments = field(default_factory=TimeArguments)
    time_units: TimeUnits = TimeUnits()
    cost_measure: Measure = Measure("the costs")
    changeover_measure: Measure = Measure("the changeovers")
    arc_times: Array | None = None
    family_times: dict[Any, Array] | None = None
    arc_time_measure: Measure = Measure("the travel times")
    records: tuple[Records, ...] = ()
    description: str = ""
    doubt_about_numbering: str = ""
    is_published_format: bool = False
    is_stored: bool = False

    def row_names(self) -> Names:
        """Return the checked names of the rows."""
        for rows in (self.costs, self.points, self.families):
            if rows is not None:
                return Names(self.names, len(rows))
        return self._names_from_times()

    def _names_from_times(self) -> Names:
        """Return the names of jobs that have nothing but times. A mapping or a series of times may supply them."""
        timing = self.timing
        per_job = timing.durations, timing.due, timing.windows, timing.travel_times, timing.loads
        lists = [values for values in per_job if not is_scalar(values) and hasattr(values, "__len__")]
        names = self.names
        if names is None:
            if not lists:
                raise InputError("with no costs, the jobs need names, or a list of durations or due dates")
            keyed = [values for values in lists if isinstance(values, Mapping) or is_pandas(values)]
            if keyed:
                names = list(dict.fromkeys(name for values in keyed for name in getattr(values, "index", values)))
        n = len(lists[0]) if names is None else len(names)
        check_point_count(n)
        if n == 0:
            raise InputError("the times are empty: a problem needs at least one job")
        return Names(names, n)

    def filled_costs(self) -> Any:
        """Return the costs with infinity in the missing cells."""
        if self.missing is None or not self.missing.any():
            return self.costs
        return np.where(self.missing, np.inf, self.costs)

    def mirrored(self) -> "ProblemArguments":
        """Return a copy in which each arc that is not given costs what the opposite arc does.

        A triangle of the matrix that is all 0 counts as not given.
        """
        if self.costs is None:
            raise InputError("symmetric applies to a matrix or a list of arcs, and this file gives points")
        names = self.row_names().all
        costs = np.array(self.costs)
        values = cost_matrix(self.costs if self.missing is None else costs, names)[0].matrix
        missing = values == np.inf if self.missing is None else self.missing.copy()
        upper = ~np.tri(len(values), dtype=bool)
        for triangle in (upper, upper.T):
            if not missing.any() and not values[triangle].any():
                missing |= triangle
        unequal = np.argwhere(~missing & ~missing.T & (values != values.T))
        if len(unequal):
            a, b = unequal[0]
            pair = f"{names[a]!r} to {names[b]!r} costs {values[a, b]}, and the way back {values[b, a]}"
            raise InputError(f"the costs are not symmetric: {pair}")
        return replace(
            self,
            costs=np.where(missing, costs.T, costs),
            missing=missing & missing.T,
            arc_times=None if self.arc_times is None else np.where(missing, self.arc_times.T, self.arc_times),
            description=f"{self.description}; mirrored",
        )

    def as_changeovers(self) -> LabelledChangeovers:
        """Return the costs as a table of changeovers, whose rows are families."""
        if self.costs is None or self.rules or self.before or self.ways:
            raise InputError("changeovers must be a matrix or a list of arcs between families, with no rules or ways")
        return LabelledChangeovers(self.row_names(), self.costs, self.missing)

    def with_jobs_from_rows(self, rows: list[int], names: list[Any]) -> "ProblemArguments":
        """Return the arguments of jobs with these `names`, each of which has the costs of one of the `rows`.

        The arc between two jobs of one row costs what the diagonal says.
        """
        if self.rules or self.before or self.directly_before or self.ways or (self.start, self.end) != (None, None):
            raise InputError("the costs between families may not have rules, ends or ways of their own")
        if self.families is not None or self.timing.is_given:
            raise InputError("the costs between families may not have families, windows or loads of their own")
        if self.arc_times is not None and len(rows) > MAX_TIMED_MATRIX:
            raise InputError(
                f"{self.arc_time_measure.title} can give the travel times of at most {MAX_TIMED_MATRIX:,} jobs"
            )
        arc_times = None if self.arc_times is None else self.arc_times[np.ix_(rows, rows)]
        if self.costs is not None and len(set(rows)) <= FEW_FAMILIES:
            return self._picked_as_families(rows, names, arc_times)
        if self.costs is None:
            check_point_count(len(rows))
        else:
            check_matrix_size(len(rows))
        picked = replace(self.renamed(None, rows), names=names, rules=None, arc_times=arc_times, records=())
        if self.costs is not None:
            costs = self.costs
            if isinstance(costs, list):
                costs = np.array([[cell or 0 for cell in row] for row in costs])
            picked.costs = costs[np.ix_(rows, rows)]
            picked.missing = None if self.missing is None else self.missing[np.ix_(rows, rows)]
        return picked

    def _picked_as_families(self, rows: list[int], names: list[Any], arc_times: Array | None) -> "ProblemArguments":
        """Return the arguments in which the rows are the jobs' families, so that the jobs need no matrix."""
        labels = self.row_names()
        family_times = None
        if self.arc_times is not None:
            family_times = dict(zip(labels.all, self.arc_times[:, rows], strict=True))
        return ProblemArguments(
            costs=None,
            names=names,
            name=self.name,
            families=[labels.all[row] for row in rows],
            changeovers=LabelledChangeovers(labels, self.filled_costs(), missing=None),
            changeover_measure=self.cost_measure,
            arc_times=arc_times,
            family_times=family_times,
            arc_time_measure=self.arc_time_measure,
            description=self.description,
        )

    def renamed(self, names: Any, rows: Any) -> "ProblemArguments":
        """Return a copy with new names, and with the points in the order of `rows`.

        If `rows` is a slice, the points keep their places, and whatever mentions their old names gets the new ones.
        """
        arguments = replace(self, names=names)
        if not isinstance(rows, slice):
            for key in ("points", "exits", "reversible", "families"):
                values = getattr(self, key)
                if np.ndim(values) > 0:
                    setattr(arguments, key, np.asanyarray(values)[rows])
        elif names is not None and (self.records or self.before or self.ways):
            new_names = Names(names, len(self.points)).all
            arguments.records = tuple(records._replace(names=new_names) for records in self.records)
            if self.before or self.ways:
                of_row = dict(zip(self.row_names().all, new_names, strict=True))
                of_job = {old: new for old, new in of_row.items() if old not in (self.ways or ())}
                arguments.ways = self.ways and {job: [of_row[row] for row in ways] for job, ways in self.ways.items()}
                arguments.before = [(of_job.get(a, a), of_job.get(b, b)) for a, b in self.before]
        return arguments


def in_one_unit(arguments: ProblemArguments, default_unit: str) -> ProblemArguments:
    """Return arguments whose travel times, speed and prices are in the unit of its other times, or raise InputError.

    `default_unit` is that of the times for which the input names none.
    """
    units = arguments.time_units
    if not (units.measures or units.is_clock or units.prices or (default_unit and arguments.timing.has_times)):
        return arguments
    travel = _travel_measure(arguments, default_unit)
    measures = list(units.measures)
    if travel and arguments.timing.speed is None:
        measures.append(travel)
    if units.prices and units.prices.unit:
        measures.append(units.prices)
    time_measures = [measure for measure in measures if measure.is_time]
    unit = units.unit or (time_measures[0].unit if time_measures else default_unit)
    _refuse_mixed_units(arguments, measures)
    _refuse_unknown_units(arguments, measures, unit)
    timing = _with_travel_in(unit, arguments, travel)
    if units.prices and units.prices.unit:
        timing = timing._replace(lateness=_scaled(timing.lateness, converted(1, unit, units.prices.unit)))
    description = arguments.description
    if time_measures:
        description += f"; {', '.join(map(str, time_measures))}"
    if any(measure.unit != unit for measure in time_measures):
        description += f", all turned into {TIME_UNIT_NAMES.get(unit)}"
    return replace(arguments, timing=timing, description=description)


def _with_travel_in(unit: str, arguments: ProblemArguments, travel: Measure | None) -> TimeArguments:
    """Return the time arguments with a speed or with travel times that make travel take its time in `unit`."""
    timing = arguments.timing
    speed_unit = "h" if arguments.time_units.is_clock else unit
    if isinstance(timing.speed, str):
        stated = _travel_measure(arguments, default_unit="")
        return timing._replace(speed=speed_in(timing.speed, stated.unit if stated else "", speed_unit))
    if travel is None:
        return timing
    if timing.speed is not None:
        is_usual_speed = travel.unit in ("km", "mi") and speed_unit == "h"
        if travel.unit in METRES and not is_usual_speed:
            flags = f"--speed {timing.speed:g}km/h"
            if not unit:
                flags += " --time-unit min"
            raise InputError(f"the speed has no unit, beside {travel}; give it, as in {flags}")
    elif arguments.arc_times is not None:
        factor = float(converted(1, travel.unit, unit))
        timing = timing._replace(travel_times=arguments.arc_times * factor)
        if arguments.family_times and arguments.initial_family in arguments.family_times:
            timing = timing._replace(initial_times=arguments.family_times[arguments.initial_family] * factor)
    elif travel.is_time and travel.unit != unit:
        # The costs must keep their unit, so a speed converts them.
        timing = timing._replace(speed=converted(1, speed_unit, travel.unit))
    return timing


def _travel_measure(arguments: ProblemArguments, default_unit: str) -> Measure | None:
    """Return the measure of what the travel times come from, or None if there are none or they came with the times."""
    if arguments.arc_times is not None and arguments.timing.speed is None:
        travel = arguments.arc_time_measure
    elif arguments.timing.travel_times is not None:
        return None
    elif arguments.costs is not None:
        travel = arguments.cost_measure
    elif arguments.points is not None:
        travel = Measure(
            POINT_DISTANCES, "km" if metric_named(arguments.metric).on_globe else arguments.cost_measure.unit
        )
    elif arguments.changeovers is not None:
        travel = arguments.changeover_measure
    else:
        return None
    return travel._replace(unit=travel.unit or default_unit)


def _refuse_mixed_units(arguments: ProblemArguments, measures: list[Measure]) -> None:
    """Refuse plain numbers or distances beside times in several units. With a clock, plain numbers are minutes."""
    times = [measure for measure in measures if measure.is_time]
    unknown = [measure for measure in measures if not measure.unit]
    distances = [measure for measure in measures if measure.unit in METRES]
    has_several_units = len({measure.unit for measure in times}) > 1
    if has_several_units and (unknown or distances) and not arguments.time_units.is_clock:
        listed = f"{', '.join(map(str, times))}, but {' and '.join(map(str, unknown + distances))}"
        advice = "give their unit, as in --time-unit min" if unknown else "give a speed, as in --speed 30km/h"
        raise InputError(f"the units of time are mixed: there are {listed}; {advice}")


def _refuse_unknown_units(arguments: ProblemArguments, measures: list[Measure], unit: str) -> None:
    """Refuse whatever would be taken to be in `unit`, and may not be."""
    distances = [measure for measure in measures if measure.unit in METRES]
    if distances:
        raise InputError(f"{distances[0]} are no travel times; give a speed, as in --speed 30km/h")

    stated = [measure for measure in measures if measure.is_time]
    if arguments.time_units.is_clock:
        # Plain numbers are then minutes, unless other lengths of time are not.
        stated = [measure for measure in stated if measure.unit != "min" and measure is not arguments.time_units.prices]
    unstated = [measure.title for measure in measures if not measure.unit and measure.title != POINT_DISTANCES]
    if unstated and stated:
        raise InputError(
            f"no unit is given for {' and '.join(unstated)}, beside {stated[0]}; give it, as in --time-unit {unit}"
        )

    in_days = [measure for measure in measures if measure.unit in ("d", "wk")]
    if in_days and arguments.time_units.is_clock and arguments.timing.working_hours is not None:
        refuse_unless("24-hour-days", f"{in_days[0]} could count working days, or 24 hours each; give hours instead")

    changeovers = arguments.changeover_measure
    is_added_to_costs = changeovers.is_time and (arguments.costs is not None or arguments.points is not None)
    if is_added_to_costs and (arguments.timing.speed or changeovers.unit != (arguments.cost_measure.unit or unit)):
        refuse_unless("same-unit", f"{changeovers} would be added to costs in another unit, and take as long as those")


def _scaled(prices: Any, factor: float) -> Any:
    """Return one price, or a list or a dictionary of prices, multiplied by a factor. A blank stays blank."""
    if isinstance(prices, dict):
        return {name: _scaled(price, factor) for name, price in prices.items()}
    if isinstance(prices, list):
        return [_scaled(price, factor) for price in prices]
    return prices and prices * factor
