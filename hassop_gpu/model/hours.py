"""Working hours as people write them: weekly shifts and dates that differ from those, or a list of periods.

Working hours. A time's *working time* is the work that could be done before it, so the solver needs no calendar.

One working time stands for a whole break. A job that ends then ends as the break begins, and one that starts then
starts as it is over.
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
from .times import DAY, MINUTE, Given, TimeForm, time_of_day

DAYS = "monday tuesday wednesday thursday friday saturday sunday".split()
EVERY_DAY = tuple(range(7))
GROUPS = {"daily": EVERY_DAY, "weekdays": EVERY_DAY[:5], "weekends": EVERY_DAY[5:], "weekend": EVERY_DAY[5:]}
CLOSED = ("closed", "off", "holiday")
NOON = DAY // 2
EARLIEST_MORNING = 5 * 60  # a shift such as "1-5" that begins earlier may well be in the afternoon
LONGEST_SPAN = 3660  # days, of a range of dates
EXAMPLE = "'Mon-Fri 06:00-22:00; Sat 08:00-12:00; 2026-12-25 closed'"
_DATE = r"\d{4}-\d\d-\d\d"
_TIME = r"\d{1,2}(?:[:.h]\d\d){0,2}(?:\s*[ap]\.?m\b\.?)?"
_DASH = r"\s*(?:[-–—]|\bto\b)\s*"
_PART = re.compile(
    rf"[\s,;:&]*(?:(?P<date>{_DATE})(?:{_DASH}(?P<last_date>{_DATE}))?|(?P<start>{_TIME}){_DASH}(?P<stop>{_TIME})"
    rf"|(?P<closed>{'|'.join(CLOSED)})\b|(?P<day>[a-z]+)\.?(?:{_DASH}(?P<last_day>[a-z]+)\.?)?)[\s,;&]*",
    re.IGNORECASE,
)
Span = tuple[float, float]  # in minutes after the midnight with which its day begins


class Shift(NamedTuple):
    days: tuple[int, ...]  # on which it begins; 0 is Monday
    start: float
    stop: float


@dataclass
class Pattern:
    """The hours of each week. A date's own shifts, of which a holiday has none, replace those of its weekday."""

    given: Any  # as the user gave it, or else in a form that needs no assumption
    weekly: list[Shift] = field(default_factory=list)
    dated: dict[dt.date, list[Span]] = field(default_factory=dict)

    def shifts_on(self, date: dt.date) -> list[Span]:
        if date in self.dated:
            return self.dated[date]
        return [(shift.start, shift.stop) for shift in self.weekly if date.weekday() in shift.days]


def parsed(given: Any) -> tuple[Pattern | None, list[Given]]:
    """Return a weekly pattern, or else the two ends of each period."""
    listed = [given] if isinstance(given, str) else on_host(given)
    if isinstance(listed, Mapping) or not isinstance(listed, Iterable) or not (listed := list(listed)):
        raise InputError(f"working_hours must be a pattern such as {EXAMPLE}, or a list of periods (from, to)")
    if all(isinstance(each, str) for each in listed):
        pattern = _pattern_of(given, listed)
        if pattern.weekly:
            return pattern, []
        listed = [[f"{date} {clock(time)}" for time in span] for date, own in pattern.dated.items() for span in own]
        if not listed:
            raise InputError("the working hours close some days, but give no hours for any other")
    ends = []
    for number, period in enumerate(listed, 1):
        if isinstance(period, str) or not isinstance(period, Iterable) or len(pair := list(period)) != 2:
            raise InputError(f"period {number} of the working hours must be a pair (from, to), not {period!r}")
        for value, word in zip(pair, ("start", "end"), strict=True):
            ends.append(Given.of(value, f"the {word} of period {number} of the working hours", word == "end"))
    return None, ends


def _pattern_of(given: Any, texts: list[str]) -> Pattern:
    """A closed weekday is taken out of the shifts that cover more days, as in "daily 8-16; Sun closed"."""
    pattern, closed = Pattern(given), []
    for days, span in (entry for text in texts for entry in _entries_in(text)):
        for date in (day for day in days if isinstance(day, dt.date)):
            pattern.dated.setdefault(date, []).extend([span] if span else [])
        weekdays = tuple(day for day in days if isinstance(day, int))
        if weekdays and span:
            pattern.weekly.append(Shift(weekdays, *span))
        elif weekdays:
            closed.append(set(weekdays))
    for days_off in closed:
        pattern.weekly = [
            shift if days_off.issuperset(shift.days) else shift._replace(days=tuple(set(shift.days) - days_off))
            for shift in pattern.weekly
        ]
    if is_assumed("24-hour-clock"):
        weekly = [(", ".join(DAYS[day] for day in shift.days), shift[1:]) for shift in pattern.weekly]
        dated = [(str(date), span) for date, own in pattern.dated.items() for span in own]
        holidays = [(str(date), None) for date, own in pattern.dated.items() if not own]
        pattern.given = [entry_text(days, span) for days, span in (*weekly, *dated, *holidays)]
    return pattern


def entry_text(days: str, span: Span | None) -> str:
    """Return a part of a pattern that has only one reading, such as "Mon-Fri 22:00-30:00" or "2026-04-03 closed"."""
    return f"{days} {'closed' if span is None else '-'.join(map(clock, span))}"


def clock(minutes: float) -> str:
    return str(TimeForm("clock").show(minutes))


def _entries_in(text: str) -> list[tuple[list[Any], Span | None]]:
    """Return days, as weekdays or dates, with a shift or with None if they are closed.

    Days hold for the times that follow them. Times with no days are for every day.
    """
    entries: list[tuple[list[Any], Span | None]] = []
    days: list[Any] = list(EVERY_DAY)
    has_times, at = True, 0
    try:
        while found := _PART.match(text, at):
            at = found.end()
            if found["start"]:
                entries.append((days, shift_between(found["start"], found["stop"])))
            elif found["closed"] and has_times:
                raise ValueError("no days are named")
            elif found["closed"]:
                entries.append((days, None))
            else:
                days = ([] if has_times else days) + _days_of(found)
            has_times = bool(found["start"] or found["closed"])
    except InputError:
        raise
    except ValueError:
        at = 0
    if at < len(text) or not entries or not has_times:
        raise InputError(f"the working hours {text[:80]!r} are not a pattern such as {EXAMPLE}")
    return entries


def _days_of(found: re.Match[str]) -> list[Any]:
    if found["date"]:
        first, last = (dt.date.fromisoformat(found[key] or found["date"]) for key in ("date", "last_date"))
        if not 0 <= (last - first).days <= LONGEST_SPAN:
            raise ValueError("no range of dates")
        return [first + dt.timedelta(days=offset) for offset in range((last - first).days + 1)]
    words = found["day"].lower(), (found["last_day"] or found["day"]).lower()
    if words[0] in GROUPS and not found["last_day"]:
        return list(GROUPS[words[0]])
    start, stop = ([name[: max(len(word), 2)] for name in DAYS].index(word) for word in words)
    return [(start + offset) % 7 for offset in range((stop - start) % 7 + 1)]


def shift_between(first: str, last: str) -> Span:
    """Return a shift's start and stop. Raises ValueError if these are no times of day.

    "9-5" and "1-5 pm" end in the afternoon, and "22-6" on the next day. A shift is refused if it could be meant on
    either the 12-hour or the 24-hour clock, as "09:00-05:00", "8-8" and "1-5" could.
    """
    start, stop = (time_of_day(re.sub(r"^(\d+)\.(?=\d)", r"\1:", text)) / MINUTE for text in (first, last))
    if start >= DAY or stop > start + DAY:
        raise ValueError(f"{first}-{last}")
    start_is_marked, stop_is_marked = ("m" in text.lower() for text in (first, last))
    is_padded = any(text.startswith("0") or text.count(":") > 1 for text in (first, last))
    if stop_is_marked and not start_is_marked and not is_padded and start + NOON < stop:
        start += NOON
    elif not stop_is_marked and 60 <= stop < NOON + 60 and not is_assumed("24-hour-clock"):
        wraps = stop < start < stop + NOON and (start < NOON + 60 or start_is_marked)
        if wraps and not is_padded:
            stop += NOON
        elif wraps or (not (is_padded or start_is_marked) and (start == stop or start < EARLIEST_MORNING)):
            advice = "write it with am and pm, or with hours up to 24 as in 13:00-17:00"
            refuse_unless("24-hour-clock", f"the shift {first}-{last} could be in the afternoon or at night; {advice}")
    return start, stop + DAY * (stop <= start)


def weekdays_in(text: str) -> list[int]:
    """Return the weekdays that a text such as "Mon" or "Mon-Fri" names; none if it is anything else."""
    try:
        entries = _entries_in(f"{text} closed") if text and not re.search(r"\d", text) else []
    except InputError:
        return []
    return entries[0][0] if len(entries) == 1 else []


def is_weekday(text: str) -> bool:
    return bool(weekdays_in(text))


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
