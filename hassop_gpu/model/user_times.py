"""A problem's times and loads in the user's own terms: as they were given, and as an order comes to them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from .costs import Costs
from .hours import Hours
from .names import some_of
from .schedule import Schedule, Timetable
from .times import TimeForm, name_of, spelled

JUST_BEFORE = 1e-3  # the end of a period of work: the last moment at which a job can start in it


class Moments(NamedTuple):
    """An order's times off the working clock, by place. A round trip has one more, for its return."""

    starts: Array
    finishes: Array


@dataclass(frozen=True, eq=False)
class Timed:
    """The times here are real ones, and not working time."""

    schedule: Schedule
    form: TimeForm
    earliest: Array
    latest: Array  # without the due dates
    due: Array
    begin: float | None
    hours: Hours | None
    pattern: Any  # of those, as it was given
    prices: Array | None  # of lateness; infinite where a deadline must be met
    travel_times: Costs | None
    speed: float | None
    capacity: float
    has_times: bool
    has_loads: bool
    initial_times: Array | None  # if they were given
    blanks: list[tuple[int, str]]  # the jobs whose duration or load is empty, and where
    is_zone_given: bool

    def spell(self, time: float, is_end: bool = False) -> str:
        """A time of the schedule, for people."""
        if self.hours and math.isfinite(time):
            time = float(self.hours.real(time, is_end))
        return self.form.spell(time)

    def shown(self, times: Array, digits: int = 0) -> list[Any]:
        """Real times as the user would write them, with None for an open end."""
        finite = iter(tidy(times[np.isfinite(times)]))
        return [self.form.show(next(finite), digits) if math.isfinite(time) else None for time in times]

    def as_given(self, name: str) -> Any:
        """The argument of `Problem` with this name, which would give the same again."""
        schedule, hours = self.schedule, self.hours
        match name:
            case "windows" if np.isfinite([self.earliest, self.latest]).any():
                return list(zip(self.shown(self.earliest, 6), self.shown(self.latest, 6), strict=True))
            case "due" if np.isfinite(self.due).any():
                return self.shown(self.due, 6)
            case "durations" if self.has_times:
                return tidy(schedule.durations)
            case "travel_times" if self.travel_times:
                return self.travel_times.matrix
            case "speed":
                return self.speed
            case "loads" if self.has_loads:
                return tidy(schedule.loads)
            case "capacity" if self.capacity < math.inf:
                return self.capacity
            case "initial_load" if self.has_loads:
                return schedule.initial_load
            case "lateness" if self.prices is not None:
                return [int(price) if price.is_integer() else price for price in self.prices.tolist()]
            case "working_hours" if hours:
                return self.pattern or self.periods()
            case "begin" if self.begin is not None:
                return self.shown(np.array([self.begin], float), 6)[0]
            case "initial_times" if self.initial_times is not None:
                return tidy(np.nan_to_num(self.initial_times, posinf=0))
            case "time_zone" if self.form.origin and (self.is_zone_given or self.pattern):
                return name_of(self.form.origin.tzinfo)
        return None

    def periods(self) -> list[tuple[Any, Any]]:
        assert self.hours is not None
        return list(zip(self.shown(self.hours.starts, 6), self.shown(self.hours.stops, 6), strict=True))

    def real_times(self, jobs: Array, table: Timetable) -> Moments:
        durations = np.append(self.schedule.durations[jobs], 0)[: len(table.starts)]
        starts, finishes = table.starts, table.starts + durations
        if self.hours:
            tolerance, is_return = self.schedule.tolerance(finishes), np.arange(len(starts)) >= len(jobs)
            starts = np.maximum.accumulate(self.hours.real(starts, is_return, tolerance))
            finishes = np.where(durations > 0, self.hours.real(finishes, True, tolerance), starts)
        return Moments(starts, finishes)

    def reported(self, jobs: Array, round_trip: bool) -> dict[str, Any]:
        """The fields of a Result."""
        table, n, found = self.schedule.along(jobs, round_trip), len(jobs), {}
        if self.has_times:
            starts, finishes = self.real_times(jobs, table)
            *shown, finish = self.shown(self._plain(np.concatenate([starts[:n], finishes[:n], finishes[-1:]])))
            found = {"starts": shown[:n], "finishes": shown[n:], "finish": finish}
            found["waits"] = tidy(self._plain(table.waits, table.starts)[:n])
        if self.prices is not None or table.lateness.any():
            late_by = self.late_by(table)
            late_by[0] = max(late_by[0], late_by[-1]) if round_trip else late_by[0]
            found |= {"late_by": late_by[:n], "late_jobs": sum(late > 0 for late in late_by[:n])}
        if self.has_loads:
            sizes = np.maximum.accumulate(np.maximum(abs(table.loads), abs(self.schedule.loads[jobs])))
            found["loads"] = tidy(without_noise(table.loads, sizes, self.schedule.load_precision))
        return found

    def late_by(self, table: Timetable) -> list[Any]:
        plain = self._plain(table.late_by, table.starts)
        return tidy(np.where(plain > 0, plain, table.late_by))

    def describe_violations(self, jobs: Array, round_trip: bool, spell: Callable[[int], str], shown: int) -> str:
        """Return a message on the first `shown` late jobs and overloads of an order. `spell` names a job."""
        table = self.schedule.along(jobs, round_trip)

        def describe_lateness(place: int) -> str:
            if place < len(jobs):
                subject = spell(jobs[place])
                deadline = self.schedule.latest[jobs[place]]
            else:
                subject = f"the return to {spell(jobs[0])}"
                deadline = self.schedule.closing[jobs[0]]
            lateness = table.lateness[place]
            if self.hours and lateness < 2 * JUST_BEFORE:
                text = f"{subject} is late"  # It would start just as a break begins, so the amount says nothing.
            else:
                text = f"{subject} is {self.form.spell_length(lateness)} late"
            if lateness < math.inf:
                text += f" (at {self.spell(table.starts[place])}, not by {self.spell(deadline, is_end=True)})"
            return text

        def describe_overload(place: int) -> str:
            excess = table.overloads[place]
            limit = "below 0" if excess < 0 else f"{spelled(excess, 6)} above the capacity"
            return f"the load after {spell(jobs[place])} is {spelled(table.loads[place], 12)}, which is {limit}"

        late = some_of(np.flatnonzero(table.lateness), describe_lateness, shown)
        overloaded = some_of(np.flatnonzero(table.overloads), describe_overload, shown)
        return "; ".join(filter(None, (late, overloaded)))

    def _plain(self, values: Array, sizes: Array | None = None) -> Array:
        return without_noise(values, values if sizes is None else sizes, self.schedule.time_precision)


def without_noise(values: Array, sizes: Array, precision: float = 0.0) -> Array:
    """Round off the digits that arithmetic on numbers of these sizes has spoilt, as in 22.299999999999955."""
    noise = np.maximum(np.abs(np.nan_to_num(sizes, posinf=0)), 1e-200) * max(precision, 2.0**-48)
    digits = np.maximum(-np.ceil(np.log10(noise)), 0).astype(int).tolist()
    return np.array([round(value, each) + 0.0 for value, each in zip(values.tolist(), digits, strict=True)])


def tidy(values: Array) -> list[Any]:
    """The values as integers, if all are whole."""
    is_whole = (abs(values) < 2**62).all() and not (values % 1).any()
    return values.astype(np.int64).tolist() if is_whole else values.tolist()
