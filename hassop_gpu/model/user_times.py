"""A problem's times and loads in the user's terms: as they were given, and as they come out along an order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from .costs import Costs
from .hours import WorkingHours
from .names import some_of
from .schedule import Schedule, Timeline
from .times import TimeForm, spell_number, zone_name

JUST_BEFORE = 1e-3  # A job can start in a period of work until this long before its end.
EXACT_DIGITS = 6  # A time with this many decimals of a second is read back as the same time.


@dataclass(frozen=True, eq=False)
class UserTimes:
    """The user's checked times and loads. Unlike those of the `schedule`, these are real times and not working time.

    Attributes:
        earliest, latest: Each job's window for its start, without regard to its due date.
        pattern: The weekly pattern of the working `hours` as it was given, if they have one.
        prices: Each job's price of lateness, which is infinite for a hard deadline.
        travel_times, speed, initial_times: These are None unless they were given.
        blanks: The jobs whose duration or load was left empty, each with its place in the input.
    """

    schedule: Schedule
    form: TimeForm
    earliest: Array
    latest: Array
    due: Array
    begin: float | None
    hours: WorkingHours | None
    pattern: Any
    prices: Array | None
    travel_times: Costs | None
    speed: float | None
    capacity: float
    has_times: bool
    has_loads: bool
    initial_times: Array | None
    blanks: list[tuple[int, str]]
    is_zone_given: bool

    def spell(self, time: float, is_end: bool = False) -> str:
        """Return a time of the schedule as text for a message. With `is_end`, a break's time is its beginning."""
        if self.hours and math.isfinite(time):
            time = float(self.hours.to_real(time, is_end))
        return self.form.spell(time)

    def as_given(self, name: str) -> Any:
        """Return a value for the argument of `Problem` with this name that gives the same again, or None for none."""
        match name:
            case "windows" | "due" | "begin" | "working_hours" | "time_zone":
                return self._calendar_argument(name)
            case "loads" | "capacity" | "initial_load":
                return self._load_argument(name)
            case "durations" if self.has_times:
                return _as_list(self.schedule.durations)
            case "travel_times" if self.travel_times:
                return self.travel_times.matrix
            case "speed":
                return self.speed
            case "lateness" if self.prices is not None:
                return [int(price) if price.is_integer() else price for price in self.prices.tolist()]
            case "initial_times" if self.initial_times is not None:
                return _as_list(np.nan_to_num(self.initial_times, posinf=0))
        return None

    def _calendar_argument(self, name: str) -> Any:
        match name:
            case "windows" if np.isfinite([self.earliest, self.latest]).any():
                return self._shown_pairs(self.earliest, self.latest)
            case "due" if np.isfinite(self.due).any():
                return self._shown(self.due, EXACT_DIGITS)
            case "begin" if self.begin is not None:
                return self._shown(np.array([self.begin], float), EXACT_DIGITS)[0]
            case "working_hours" if self.hours:
                return self.pattern or self.periods()
            case "time_zone" if self.form.origin and (self.is_zone_given or self.pattern):
                return zone_name(self.form.origin.tzinfo)
        return None

    def _load_argument(self, name: str) -> Any:
        match name:
            case "loads" if self.has_loads:
                return _as_list(self.schedule.loads)
            case "capacity" if self.capacity < math.inf:
                return self.capacity
            case "initial_load" if self.has_loads:
                return self.schedule.initial_load
        return None

    def periods(self) -> list[tuple[Any, Any]]:
        """Return the working hours as pairs (from, to) in the user's form."""
        assert self.hours is not None
        return self._shown_pairs(self.hours.starts, self.hours.stops)

    def real_times(self, jobs: Array, timeline: Timeline) -> tuple[Array, Array]:
        """Return the real start and finish at each place of an order. A round trip has one more, for its return."""
        durations = np.append(self.schedule.durations[jobs], 0)[: len(timeline.starts)]
        starts = timeline.starts
        finishes = starts + durations
        if self.hours:
            tolerance = self.schedule.tolerance(finishes)
            is_return = np.arange(len(starts)) >= len(jobs)
            starts = np.maximum.accumulate(self.hours.to_real(starts, is_return, tolerance))
            finishes = np.where(durations > 0, self.hours.to_real(finishes, True, tolerance), starts)
        return starts, finishes

    def result_fields(self, jobs: Array, round_trip: bool) -> dict[str, Any]:
        """Return the fields of a Result that describe an order's times and loads."""
        timeline = self.schedule.along(jobs, round_trip)
        n = len(jobs)
        fields: dict[str, Any] = {}
        if self.has_times:
            starts, finishes = self.real_times(jobs, timeline)
            times = np.concatenate([starts[:n], finishes[:n], finishes[-1:]])
            shown = self._shown(self._rounded(times, times))  # One call makes them all integers, or all floats.
            fields["starts"] = shown[:n]
            fields["finishes"] = shown[n:-1]
            fields["finish"] = shown[-1]
            fields["waits"] = _as_list(self._rounded(timeline.waits, timeline.starts)[:n])
        if self.prices is not None or timeline.lateness.any():
            late_by = self.late_by(timeline)
            if round_trip:
                late_by[0] = max(late_by[0], late_by[-1])
            fields["late_by"] = late_by[:n]
            fields["late_jobs"] = sum(lateness > 0 for lateness in late_by[:n])
        if self.has_loads:
            sizes = np.maximum.accumulate(np.maximum(abs(timeline.loads), abs(self.schedule.loads[jobs])))
            fields["loads"] = _as_list(_without_noise(timeline.loads, sizes, self.schedule.load_precision))
        return fields

    def late_by(self, timeline: Timeline) -> list[Any]:
        """Return the lateness at each place. It is rounded, but never down to 0."""
        rounded = self._rounded(timeline.late_by, timeline.starts)
        return _as_list(np.where(rounded > 0, rounded, timeline.late_by))

    def describe_violations(self, jobs: Array, round_trip: bool, spell: Callable[[int], str], shown: int) -> str:
        """Return a message on the first `shown` late jobs and overloads of an order. `spell` names a job."""
        timeline = self.schedule.along(jobs, round_trip)

        def describe_lateness(place: int) -> str:
            if place < len(jobs):
                subject = spell(jobs[place])
                deadline = self.schedule.latest[jobs[place]]
            else:
                subject = f"the return to {spell(jobs[0])}"
                deadline = self.schedule.closing[jobs[0]]
            lateness = timeline.lateness[place]
            if self.hours and lateness < 2 * JUST_BEFORE:
                text = f"{subject} is late"  # It would start just as a break begins, so the amount says nothing.
            else:
                text = f"{subject} is {self.form.spell_length(lateness)} late"
            if lateness < math.inf:
                text += f" (at {self.spell(timeline.starts[place])}, not by {self.spell(deadline, is_end=True)})"
            return text

        def describe_overload(place: int) -> str:
            excess = timeline.overloads[place]
            limit = "below 0" if excess < 0 else f"{spell_number(excess, 6)} above the capacity"
            return f"the load after {spell(jobs[place])} is {spell_number(timeline.loads[place], 12)}, which is {limit}"

        late = some_of(np.flatnonzero(timeline.lateness), describe_lateness, shown)
        overloaded = some_of(np.flatnonzero(timeline.overloads), describe_overload, shown)
        return "; ".join(filter(None, (late, overloaded)))

    def _shown(self, times: Array, digits: int = 0) -> list[Any]:
        """Return real times as the user would write them, with None for an open end."""
        finite = iter(_as_list(times[np.isfinite(times)]))
        return [self.form.show(next(finite), digits) if math.isfinite(time) else None for time in times]

    def _shown_pairs(self, starts: Array, stops: Array) -> list[tuple[Any, Any]]:
        return list(zip(self._shown(starts, EXACT_DIGITS), self._shown(stops, EXACT_DIGITS), strict=True))

    def _rounded(self, values: Array, sizes: Array) -> Array:
        return _without_noise(values, sizes, self.schedule.time_precision)


def _without_noise(values: Array, sizes: Array, precision: float) -> Array:
    """Round off the digits that arithmetic on numbers of these sizes has spoilt, as in 22.299999999999955."""
    noise = np.maximum(np.abs(np.nan_to_num(sizes, posinf=0)), 1e-200) * max(precision, 2.0**-48)
    decimals = np.maximum(-np.ceil(np.log10(noise)), 0).astype(int).tolist()
    # Adding 0.0 turns -0.0 into 0.0.
    return np.array([round(value, digits) + 0.0 for value, digits in zip(values.tolist(), decimals, strict=True)])


def _as_list(values: Array) -> list[Any]:
    """Return the values as a list, of integers if all are whole."""
    is_whole = (abs(values) < 2**62).all() and not (values % 1).any()
    return values.astype(np.int64).tolist() if is_whole else values.tolist()
