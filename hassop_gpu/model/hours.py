"""Working hours. A time's *working time* is the work that could be done before it, so the solver needs no calendar.

One working time stands for a whole break. A job that ends then ends as the break begins, and one that starts then
starts as it is over.
"""

import datetime as dt
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .patterns import EVERY_DAY, Pattern
from .times import DAY, Given, TimeForm

LONGEST_DAYS = 100 * 366  # for which a pattern is laid out, before the order begins and after


@dataclass(frozen=True, eq=False)
class Hours:
    """Periods in ascending order, which do not touch."""

    starts: Array
    stops: Array
    is_endless: bool = False  # a pattern, which is laid out as far as any order needs

    @classmethod
    def of(cls, starts: Any, stops: Any, is_endless: bool = False) -> "Hours":
        """Periods that overlap or touch become one."""
        order = np.argsort(starts)
        starts, stops = np.array(starts, float)[order], np.maximum.accumulate(np.array(stops, float)[order])
        is_apart = starts[1:] > stops[:-1]
        return cls(starts[np.append(True, is_apart)], stops[np.append(is_apart, True)], is_endless)

    @cached_property
    def _before(self) -> Array:
        """The working time at which each period begins, and the last one ends."""
        return np.append(0, np.cumsum(self.stops - self.starts))

    @property
    def total(self) -> float:
        return float(self._before[-1])

    def working(self, times: Any) -> Array:
        """An infinite time stays so."""
        period = np.maximum(np.searchsorted(self.starts, times, "right") - 1, 0)
        inside = np.clip(times, self.starts[period], self.stops[period]) - self.starts[period]
        return np.where(np.isfinite(times), self._before[period] + inside, times)

    def is_off(self, times: Array) -> Array:
        """Whether a job cannot start then."""
        period = np.searchsorted(self.starts, times, "right") - 1
        return np.isfinite(times) & ((period < 0) | (times >= self.stops[period]))

    def real(self, working: Any, are_ends: Any, tolerance: Any = 0.0) -> Array:
        """Beyond the last period, time goes on as if that did."""
        shifted = np.where(are_ends, working - tolerance, working + tolerance)
        sides = (np.searchsorted(self._before[:-1], shifted, side) for side in ("left", "right"))
        period = np.maximum(np.where(are_ends, *sides) - 1, 0)
        return self.starts[period] + (working - self._before[period])


def hours_of_periods(ends: list[Given], values: list[Any]) -> Hours:
    for end, value in zip(ends, values, strict=True):
        if value is None or not math.isfinite(value):
            raise InputError(f"{end.where} is {end.value!r}, but a period needs both its times")
    for k in range(0, len(ends), 2):
        if values[k + 1] <= values[k]:
            raise InputError(f"{ends[k + 1].where}, {ends[k + 1].value!r}, is not after its start, {ends[k].value!r}")
    return Hours.of(values[::2], values[1::2])


def hours_of_pattern(pattern: Pattern, form: TimeForm, first: float, last_opening: float, work: float) -> Hours:
    """Lay a pattern out from the `first` time, until so much `work` fits behind the `last_opening`."""
    if form.kind == "number":
        raise InputError("a pattern of working hours needs dates or times of day, but the times are plain numbers")
    if form.origin is None and (pattern.dated or any(set(shift.days) != set(EVERY_DAY) for shift in pattern.weekly)):
        raise InputError("working hours on days of the week need dates: give begin as a date, such as 2026-03-05 06:00")
    weeks = work / max(len(set(shift.days)) * (shift.stop - shift.start) for shift in pattern.weekly)
    last_day = min(last_opening / DAY + 7 * (weeks + len(pattern.dated)), LONGEST_DAYS)
    first_date = (form.origin or dt.datetime(2000, 1, 1)).toordinal()
    days = range(int(max(first / DAY, -LONGEST_DAYS)) - 2, int(last_day) + 16)
    if first_date + days.start < 2 or first_date + days.stop > dt.date.max.toordinal() - 3:
        raise InputError(f"working hours cannot be laid out from {form.origin}, which is at an end of the calendar")
    periods = [
        (form.on_the_clock(day, start), form.on_the_clock(day, stop))
        for day in days
        for start, stop in pattern.shifts_on(dt.date.fromordinal(first_date + day))
    ]
    starts, stops = zip(*periods, strict=True)
    return Hours.of(starts, stops, is_endless=True)
