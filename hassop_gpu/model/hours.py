"""Working hours: reading them as people write them, and converting between real time and working time.

The user gives a list of periods, or a pattern of weekly shifts with dates that differ from those. The *working time*
of a moment is the amount of work that could be done before it. The solver uses only that, and so needs no calendar.

One working time stands for a whole break. A job that ends at that time ends as the break begins, and a job that starts
at that time starts when the break is over.
"""

import datetime as dt
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .assumptions import is_assumed, refuse_unless
from .inputs import on_host
from .times import DAY, MINUTE, GivenTime, TimeForm, time_of_day

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
EVERY_DAY = tuple(range(7))
DAY_GROUPS = {"daily": EVERY_DAY, "weekdays": EVERY_DAY[:5], "weekends": EVERY_DAY[5:], "weekend": EVERY_DAY[5:]}
CLOSED = ("closed", "off", "holiday")
HOUR = 60
NOON = 12 * HOUR
EARLIEST_MORNING = 5 * HOUR  # A shift such as "1-5" that begins before this may well be in the afternoon.
MAX_DATE_RANGE = 3660  # A range of dates has at most this many days.
MAX_LAID_OUT_DAYS = 100 * 366  # A pattern is laid out for at most this many days before the origin, and after it.
EXAMPLE = "'Mon-Fri 06:00-22:00; Sat 08:00-12:00; 2026-12-25 closed'"

_DATE = r"\d{4}-\d\d-\d\d"
_TIME = r"\d{1,2}(?:[:.h]\d\d){0,2}(?:\s*[ap]\.?m\b\.?)?"
_DASH = r"\s*(?:[-–—]|\bto\b)\s*"
# A token of a pattern is a date or a range of dates, a shift, a word for closed, or a weekday or a range of weekdays.
_TOKEN = re.compile(
    rf"[\s,;:&]*(?:(?P<date>{_DATE})(?:{_DASH}(?P<last_date>{_DATE}))?|(?P<start>{_TIME}){_DASH}(?P<stop>{_TIME})"
    rf"|(?P<closed>{'|'.join(CLOSED)})\b|(?P<day>[a-z]+)\.?(?:{_DASH}(?P<last_day>[a-z]+)\.?)?)[\s,;&]*",
    re.IGNORECASE,
)

ShiftSpan = tuple[float, float]  # These are a shift's start and stop, in minutes since the beginning of its first day.
HoursEntry = tuple[
    list[Any], ShiftSpan | None
]  # These are weekdays or dates with a shift, or with None if they are closed.


class WeeklyShift(NamedTuple):
    """A shift that begins on each of some weekdays, of which 0 is Monday. Its times are as in a `ShiftSpan`."""

    days: tuple[int, ...]
    start: float
    stop: float


@dataclass
class WeeklyPattern:
    """The working hours of each week.

    Attributes:
        given: The pattern as the user gave it, or else in a form that can be read again without an assumption.
        weekly: The shifts of each week.
        dated: The shifts of single dates, which replace those of their weekdays. A holiday has none.
    """

    given: Any
    weekly: list[WeeklyShift] = field(default_factory=list)
    dated: dict[dt.date, list[ShiftSpan]] = field(default_factory=dict)

    def shifts_on(self, date: dt.date) -> list[ShiftSpan]:
        if date in self.dated:
            return self.dated[date]
        return [(shift.start, shift.stop) for shift in self.weekly if date.weekday() in shift.days]


@dataclass(frozen=True, eq=False)
class WorkingHours:
    """Periods of work in ascending order, which do not touch.

    Attributes:
        is_endless: Whether they come from a pattern, which has been laid out as far as any order needs.
    """

    starts: Array
    stops: Array
    is_endless: bool = False

    @classmethod
    def of(cls, starts: Any, stops: Any, is_endless: bool = False) -> "WorkingHours":
        """Return the hours of periods in any order. Those that overlap or touch become one."""
        order = np.argsort(starts)
        starts = np.array(starts, float)[order]
        stops = np.maximum.accumulate(np.array(stops, float)[order])
        is_apart = starts[1:] > stops[:-1]
        return cls(starts[np.append(True, is_apart)], stops[np.append(is_apart, True)], is_endless)

    @cached_property
    def _work_before(self) -> Array:
        """The working time at which each period begins, followed by that at which the last one ends."""
        return np.append(0, np.cumsum(self.stops - self.starts))

    @property
    def total(self) -> float:
        return float(self._work_before[-1])

    def to_working(self, times: Any) -> Array:
        """Convert real times to working times. An infinite time stays infinite."""
        period = np.maximum(np.searchsorted(self.starts, times, "right") - 1, 0)
        work_in_period = np.clip(times, self.starts[period], self.stops[period]) - self.starts[period]
        return np.where(np.isfinite(times), self._work_before[period] + work_in_period, times)

    def to_real(self, working: Any, are_ends: Any, tolerance: Any = 0.0) -> Array:
        """Convert working times to real times, as if the last period never ended.

        A time within the `tolerance` of a break goes before the break if it is the end of something, and else after it.
        """
        beginnings = self._work_before[:-1]
        as_end = np.searchsorted(beginnings, working - tolerance, "left")
        as_start = np.searchsorted(beginnings, working + tolerance, "right")
        period = np.maximum(np.where(are_ends, as_end, as_start) - 1, 0)
        return self.starts[period] + (working - self._work_before[period])

    def is_off(self, times: Array) -> Array:
        """Return whether each real time is outside the periods, so that no job can start then."""
        period = np.searchsorted(self.starts, times, "right") - 1
        return np.isfinite(times) & ((period < 0) | (times >= self.stops[period]))


def hours_of_periods(ends: list[GivenTime], values: list[Any]) -> WorkingHours:
    """Check a list of periods. `ends` has the start and the stop of each in turn, and `values` has those as numbers."""
    for end, value in zip(ends, values, strict=True):
        if value is None or not math.isfinite(value):
            raise InputError(f"{end.where} is {end.value!r}, but a period needs both its times")
    for k in range(0, len(ends), 2):
        if values[k + 1] <= values[k]:
            raise InputError(f"{ends[k + 1].where}, {ends[k + 1].value!r}, is not after its start, {ends[k].value!r}")
    return WorkingHours.of(values[::2], values[1::2])


def hours_of_pattern(
    pattern: WeeklyPattern, form: TimeForm, first: float, last_opening: float, work: float
) -> WorkingHours:
    """Lay a pattern out from the `first` time, until `work` minutes of work fit after the `last_opening`."""
    if form.kind == "number":
        raise InputError("a pattern of working hours needs dates or times of day, but the times are plain numbers")
    if form.origin is None and (pattern.dated or any(set(shift.days) != set(EVERY_DAY) for shift in pattern.weekly)):
        raise InputError("working hours on days of the week need dates: give begin as a date, such as 2026-03-05 06:00")
    # The largest shift alone does the work in this many weeks, and each date that differs adds at most one more.
    weeks = work / max(len(set(shift.days)) * (shift.stop - shift.start) for shift in pattern.weekly)
    last_day = min(last_opening / DAY + 7 * (weeks + len(pattern.dated)), MAX_LAID_OUT_DAYS)
    first_day = max(first / DAY, -MAX_LAID_OUT_DAYS)
    days = range(int(first_day) - 2, int(last_day) + 16)  # The margins cover night shifts and incomplete weeks.
    origin_day = (form.origin or dt.datetime(2000, 1, 1)).toordinal()
    if origin_day + days.start < 2 or origin_day + days.stop > dt.date.max.toordinal() - 3:
        raise InputError(f"working hours cannot be laid out from {form.origin}, which is at an end of the calendar")
    periods = [
        (form.on_the_clock(day, start), form.on_the_clock(day, stop))
        for day in days
        for start, stop in pattern.shifts_on(dt.date.fromordinal(origin_day + day))
    ]
    starts, stops = zip(*periods, strict=True)
    return WorkingHours.of(starts, stops, is_endless=True)


def parse_hours(given: Any) -> tuple[WeeklyPattern | None, list[GivenTime]]:
    """Return the weekly pattern in the user's working hours, or else the start and the stop of each period in turn."""
    listed = [given] if isinstance(given, str) else on_host(given)
    listed = list(listed) if isinstance(listed, Iterable) and not isinstance(listed, Mapping) else []
    if not listed:
        raise InputError(f"working_hours must be a pattern such as {EXAMPLE}, or a list of periods (from, to)")
    if all(isinstance(each, str) for each in listed):
        pattern = _parse_pattern(given, listed)
        if pattern.weekly:
            return pattern, []
        listed = [
            (f"{date} {clock_text(start)}", f"{date} {clock_text(stop)}")
            for date, spans in pattern.dated.items()
            for start, stop in spans
        ]
        if not listed:
            raise InputError("the working hours close some days, but give no hours for any other")
    ends = []
    for number, period in enumerate(listed, 1):
        pair = list(period) if isinstance(period, Iterable) and not isinstance(period, str) else []
        if len(pair) != 2:
            raise InputError(f"period {number} of the working hours must be a pair (from, to), not {period!r}")
        ends.append(GivenTime.of(pair[0], f"the start of period {number} of the working hours", is_deadline=False))
        ends.append(GivenTime.of(pair[1], f"the end of period {number} of the working hours", is_deadline=True))
    return None, ends


def entry_text(days: str, span: ShiftSpan | None) -> str:
    """Return an entry of a pattern that has only one reading, such as "Mon-Fri 22:00-30:00" or "2026-04-03 closed"."""
    if span is None:
        return f"{days} closed"
    return f"{days} {clock_text(span[0])}-{clock_text(span[1])}"


def clock_text(minutes: float) -> str:
    """Return the minutes since midnight as text such as "08:30"."""
    return str(TimeForm("clock").show(minutes))


def weekdays_in(text: str) -> list[int]:
    """Return the weekdays that a text such as "Mon" or "Mon-Fri" names, or [] if it is anything else."""
    if not text or re.search(r"\d", text):
        return []
    try:
        entries = _entries_in(f"{text} closed")
    except InputError:
        return []
    return entries[0][0] if len(entries) == 1 else []


def is_weekday(text: str) -> bool:
    return bool(weekdays_in(text))


def shift_between(first: str, last: str) -> ShiftSpan:
    """Return the start and the stop of a shift. Raise ValueError if these texts are no times of day.

    "9-5" and "1-5 pm" end in the afternoon, and "22-6" on the next day. A shift is refused if it could be meant on
    either the 12-hour or the 24-hour clock, as "09:00-05:00", "8-8" and "1-5" could.
    """
    start = _minutes_of(first)
    stop = _minutes_of(last)
    if start >= DAY or stop > start + DAY:
        raise ValueError(f"{first}-{last}")
    start_has_am_pm = "m" in first.lower()
    stop_has_am_pm = "m" in last.lower()
    looks_like_24_hours = any(text.startswith("0") or text.count(":") > 1 for text in (first, last))
    start_is_explicit = looks_like_24_hours or start_has_am_pm
    if stop_has_am_pm and not start_is_explicit and start + NOON < stop:
        start += NOON
    elif not stop_has_am_pm and HOUR <= stop < NOON + HOUR and not is_assumed("24-hour-clock"):
        passes_noon = stop < start < stop + NOON and (start < NOON + HOUR or start_has_am_pm)
        has_odd_start = not start_is_explicit and (start == stop or start < EARLIEST_MORNING)
        if passes_noon and not looks_like_24_hours:
            stop += NOON
        elif passes_noon or has_odd_start:
            advice = "write it with am and pm, or with hours up to 24 as in 13:00-17:00"
            refuse_unless("24-hour-clock", f"the shift {first}-{last} could be in the afternoon or at night; {advice}")
    if stop <= start:
        stop += DAY
    return start, stop


def _minutes_of(text: str) -> float:
    """Return the minutes since midnight of a time in a shift, where "8.30" means 8:30."""
    return time_of_day(re.sub(r"^(\d+)\.(?=\d)", r"\1:", text)) / MINUTE


def _parse_pattern(given: Any, texts: list[str]) -> WeeklyPattern:
    """Return the pattern in some texts.

    A closed weekday is taken out of the shifts that also cover other days, as in "daily 8-16; Sun closed".
    """
    pattern = WeeklyPattern(given)
    closures = []
    for days, span in (entry for text in texts for entry in _entries_in(text)):
        for date in (day for day in days if isinstance(day, dt.date)):
            pattern.dated.setdefault(date, []).extend([span] if span else [])
        weekdays = tuple(day for day in days if isinstance(day, int))
        if weekdays and span:
            pattern.weekly.append(WeeklyShift(weekdays, *span))
        elif weekdays:
            closures.append(set(weekdays))
    for days_off in closures:
        pattern.weekly = [
            shift if days_off.issuperset(shift.days) else shift._replace(days=tuple(set(shift.days) - days_off))
            for shift in pattern.weekly
        ]
    if is_assumed("24-hour-clock"):
        pattern.given = _unambiguous_texts(pattern)
    return pattern


def _unambiguous_texts(pattern: WeeklyPattern) -> list[str]:
    texts = []
    for shift in pattern.weekly:
        texts.append(entry_text(", ".join(WEEKDAYS[day] for day in shift.days), (shift.start, shift.stop)))
    texts += [entry_text(str(date), span) for date, spans in pattern.dated.items() for span in spans]
    texts += [entry_text(str(date), None) for date, spans in pattern.dated.items() if not spans]
    return texts


def _entries_in(text: str) -> list[HoursEntry]:
    """Return the entries of a pattern's text, or raise InputError."""
    try:
        return _scan_entries(text)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"the working hours {text[:80]!r} are not a pattern such as {EXAMPLE}") from None


def _scan_entries(text: str) -> list[HoursEntry]:
    """Return the entries of a pattern's text, or raise ValueError.

    Days hold for the shifts that follow them. Shifts that come before any day hold for every day.
    """
    entries: list[HoursEntry] = []
    days: list[Any] = list(EVERY_DAY)
    follows_days = False
    position = 0
    while token := _TOKEN.match(text, position):
        position = token.end()
        if token["start"]:
            entries.append((days, shift_between(token["start"], token["stop"])))
        elif token["closed"] and follows_days:
            entries.append((days, None))
        elif token["closed"]:
            raise ValueError("no days are named")
        elif follows_days:
            days = days + _days_of(token)
        else:
            days = _days_of(token)
        follows_days = not (token["start"] or token["closed"])
    if position < len(text) or not entries or follows_days:
        raise ValueError("the pattern is incomplete")
    return entries


def _days_of(token: re.Match[str]) -> list[Any]:
    """Return the dates or the weekdays of a token. Raise ValueError if it names none."""
    if token["date"]:
        first = dt.date.fromisoformat(token["date"])
        last = dt.date.fromisoformat(token["last_date"] or token["date"])
        if not 0 <= (last - first).days <= MAX_DATE_RANGE:
            raise ValueError("no range of dates")
        return [first + dt.timedelta(days=offset) for offset in range((last - first).days + 1)]
    if token["day"].lower() in DAY_GROUPS and not token["last_day"]:
        return list(DAY_GROUPS[token["day"].lower()])
    start = _weekday(token["day"])
    stop = _weekday(token["last_day"] or token["day"])
    return [(start + offset) % 7 for offset in range((stop - start) % 7 + 1)]


def _weekday(word: str) -> int:
    """Return the weekday whose name begins with a word of at least two letters. Raise ValueError if none does."""
    word = word.lower()
    return [name[: max(len(word), 2)] for name in WEEKDAYS].index(word)
