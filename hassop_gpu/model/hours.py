"""Working hours. A time's *working time* is the work that could be done before it, so the solver needs no calendar.

One working time stands for a whole break. A job that ends then ends as the break begins, and one that starts then
starts as it is over.
"""

import datetime as dt
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .matrix import on_host
from .times import DAY, Given, TimeForm, time_of_day

DAYS = "monday tuesday wednesday thursday friday saturday sunday".split()
EVERY_DAY = tuple(range(7))
GROUPS = {"daily": EVERY_DAY, "weekdays": EVERY_DAY[:5], "weekends": EVERY_DAY[5:], "weekend": EVERY_DAY[5:]}
LONGEST_DAYS = 100 * 366  # for which a pattern is laid out, before the order begins and after
EXAMPLE = "'Mon-Fri 06:00-22:00; Sat 08:00-12:00'"
_TIME = r"\d{1,2}(?:[:.h]\d\d){0,2}(?:\s*[ap]\.?m\b\.?)?"
_DASH = r"\s*(?:[-–—]|\bto\b)\s*"
_PART = re.compile(rf"[\s,;:&]*(?:({_TIME}){_DASH}({_TIME})|([a-z]+)\.?(?:{_DASH}([a-z]+)\.?)?)[\s,;&]*", re.IGNORECASE)


class Shift(NamedTuple):
    days: tuple[int, ...]  # on which it begins; 0 is Monday
    start: float  # in minutes after midnight
    stop: float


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


def parsed(given: Any) -> tuple[list[Shift], list[Given]]:
    """A weekly pattern's shifts; or else each period's two ends."""
    if hasattr(given, "itertuples"):
        given = list(given.itertuples(index=False, name=None))
    given = [given] if isinstance(given, str) else on_host(given)
    if isinstance(given, Mapping) or not isinstance(given, Iterable) or not (listed := list(given)):
        raise InputError(f"working_hours must be a pattern such as {EXAMPLE}, or a list of periods (from, to)")
    if all(isinstance(each, str) for each in listed):
        return [shift for text in listed for shift in _shifts_in(text)], []
    ends = []
    for number, period in enumerate(listed, 1):
        if isinstance(period, str) or not isinstance(period, Iterable) or len(pair := list(period)) != 2:
            raise InputError(f"period {number} of the working hours must be a pair (from, to), not {period!r}")
        for value, word in zip(pair, ("start", "end"), strict=True):
            ends.append(Given.of(value, f"the {word} of period {number} of the working hours", word == "end"))
    return [], ends


def _shifts_in(text: str) -> list[Shift]:
    """Days hold for the times that follow them. Times with no days are for every day."""
    shifts: list[Shift] = []
    days, has_times, at = EVERY_DAY, True, 0
    try:
        while found := _PART.match(text, at):
            at = found.end()
            if found[1]:
                start, stop = (time_of_day(found[k].replace(".", ":", 1)) / dt.timedelta(minutes=1) for k in (1, 2))
                if start >= DAY or stop > DAY or (found[2].lower().strip(".").endswith("pm") and _lacks_pm(found)):
                    raise ValueError
                shifts.append(Shift(days, start, stop + DAY * (stop <= start)))
            else:
                days = (() if has_times else days) + _days(found[3].lower(), (found[4] or "").lower())
            has_times = bool(found[1])
    except ValueError:
        at = 0
    if at < len(text) or not shifts or not has_times:
        raise InputError(f"the working hours {text[:80]!r} are not a pattern such as {EXAMPLE}")
    return shifts


def _lacks_pm(found: re.Match[str]) -> bool:
    """As in "1-5 pm", which begins at one in the day or in the night."""
    start, stop = (int(re.split(r"\D", found[k])[0]) for k in (1, 2))
    return "m" not in found[1].lower() and start % 12 < stop % 12


def is_weekday(text: str) -> bool:
    """Or several, as "Mon-Fri"."""
    try:
        return not re.search(r"\d", text) and text != "" and bool(_shifts_in(f"{text} 1-2"))
    except InputError:
        return False


def _days(first: str, last: str) -> tuple[int, ...]:
    if first in GROUPS and not last:
        return GROUPS[first]
    names = [[name[: max(len(word), 2)] for name in DAYS].index(word) for word in (first, last or first)]
    return tuple((names[0] + k) % 7 for k in range((names[1] - names[0]) % 7 + 1))


def hours_of_periods(ends: list[Given], values: list[Any]) -> Hours:
    for end, value in zip(ends, values, strict=True):
        if value is None or not math.isfinite(value):
            raise InputError(f"{end.where} is {end.value!r}, but a period needs both its times")
    for k in range(0, len(ends), 2):
        if values[k + 1] <= values[k]:
            raise InputError(f"{ends[k + 1].where}, {ends[k + 1].value!r}, is not after its start, {ends[k].value!r}")
    return Hours.of(values[::2], values[1::2])


def hours_of_pattern(shifts: list[Shift], form: TimeForm, first: float, last_opening: float, work: float) -> Hours:
    """Lay a pattern out from the `first` time, until so much `work` fits behind the `last_opening`."""
    if form.kind == "number":
        raise InputError("a pattern of working hours needs dates or times of day, but the times are plain numbers")
    if form.origin is None and any(set(shift.days) != set(EVERY_DAY) for shift in shifts):
        raise InputError("working hours on days of the week need dates: give begin as a date, such as 2026-03-05 06:00")
    weeks = work / max(len(set(shift.days)) * (shift.stop - shift.start) for shift in shifts)
    days = range(int(max(first / DAY, -LONGEST_DAYS)) - 2, int(min(last_opening / DAY + 7 * weeks, LONGEST_DAYS)) + 16)
    weekday = form.origin.weekday() if form.origin else 0
    periods = [
        (form.on_the_clock(day, shift.start), form.on_the_clock(day, shift.stop))
        for day in days
        for shift in shifts
        if (weekday + day) % 7 in shift.days
    ]
    starts, stops = zip(*periods, strict=True)
    return Hours.of(starts, stops, is_endless=True)
