"""Time zones: the one that the user names, and the one in which a pattern of working hours holds.

Times as people give them: numbers, times of day, or dates. The last two become minutes.
"""

import datetime as dt
import math
import numbers
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ..errors import InputError
from .assumptions import is_verbatim

ADVICE = "--time-zone Europe/Berlin (in Python, time_zone=)"


def checked_zone(given: Any) -> dt.tzinfo | None:
    """Return the zone of a name or an object. One of pytz is replaced, since it does not follow sums of dates."""
    given = getattr(given, "zone", None) or given
    if given is None or isinstance(given, dt.tzinfo):
        return given
    try:
        return ZoneInfo(given)
    except (KeyError, ValueError, OSError, TypeError):
        raise InputError(f"{given!r} is no known time zone; name one as in {ADVICE}") from None


def name_of(zone: dt.tzinfo | None) -> str | None:
    """Return the name by which `checked_zone` finds a zone again, if it has one."""
    return zone.key if isinstance(zone, ZoneInfo) else None


def zone_of_hours(dates: list[dt.datetime], begin: Any) -> dt.tzinfo | None:
    """Return the zone in which a pattern of working hours holds, if the user has named none and the dates have zones.

    It is the named zone of `begin`, or else the only named one, or else the offset that all dates share. Dates in UTC
    say nothing about where the work is done. A stored problem has the zone of its first date, for which None stands.
    """
    if is_verbatim():
        return None
    if _is_named(own := checked_zone(getattr(begin, "tzinfo", None))):
        return own
    distinct = {id(date.tzinfo): date.tzinfo for date in dates}.values()
    zones = {str(zone): zone for zone in map(checked_zone, distinct)}
    if len(named := list(filter(_is_named, zones.values()))) == 1:
        return named[0]
    if len(zones) == 1 and dates[0].utcoffset():
        return dates[0].tzinfo
    raise InputError(f"the working hours need a time zone, as the dates are in {' and '.join(zones)}; give {ADVICE}")


def _is_named(zone: dt.tzinfo | None) -> bool:
    """Return whether a zone is that of a place, and so knows when the clocks change there."""
    return zone is not None and zone.utcoffset(None) is None


DAY = 1440
MINUTE = dt.timedelta(minutes=1)
FAR_YEAR = 2200  # a deadline from then on stands for none, as 9999-12-31 and pandas' last date do
_CLOCK = re.compile(r"(\d{1,4})(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?|h|uhr)?", re.IGNORECASE)
_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{4}|\d{1,2})(?:(?:[T,]\s*|\s+)(.+))?")
_WORDY_DATE = re.compile(r"(\d{1,2}[ -][a-z]{3,9}[ -]\d{4}|[a-z]{3,9} \d{1,2},? \d{4})(?:,?\s+(.+))?", re.IGNORECASE)


class Given(NamedTuple):
    value: Any
    where: str
    is_deadline: bool  # a date alone then means the end of that day

    @classmethod
    def of(cls, value: Any, where: str, is_deadline: bool) -> "Given":
        """A time from a table knows its own place."""
        return value if isinstance(value, Given) else cls(value, where, is_deadline)


class Blank(float):
    """The 0 that stands in for an empty cell of durations or loads."""

    where: str

    @classmethod
    def at(cls, where: str) -> "Blank":
        blank = cls(0)
        blank.where = where
        return blank


class TimeForm(NamedTuple):
    kind: str = "number"  # or "clock", or "date"
    origin: dt.datetime | None = None  # of dates
    is_text: bool = True  # or else the user gave Python's objects
    is_time_of_day: bool = True  # or else a clock's times were given as spans since the beginning

    def show(self, minutes: float, digits: int = 0) -> Any:
        """A time as the user would write it, to so many `digits` of a second."""
        if self.kind == "number":
            return minutes
        seconds = round(60 * float(minutes), digits)
        if self.origin is not None:
            moment = self._after(seconds)
            return (
                moment.isoformat(" ", "auto" if seconds % 60 or self.origin.second else "minutes")
                if self.is_text
                else moment
            )
        whole, rest = divmod(seconds, 60)
        return f"{whole // 60:02.0f}:{whole % 60:02.0f}" + (f":{rest:09.6f}".rstrip("0").rstrip(".") if rest else "")

    def spell(self, time: float) -> str:
        return (
            spelled(time, 15 if abs(time) >= 1e7 else 10)
            if self.kind == "number" or not math.isfinite(time)
            else str(self._replace(is_text=True).show(time))
        )

    def spell_length(self, length: float) -> str:
        return f"{spelled(length, 6)}{'' if self.kind == 'number' else ' min'}"

    def on_the_clock(self, day: int, minutes: float) -> float:
        """The time at which a clock shows so many minutes, so many days after the origin's."""
        if self.origin is None:
            return day * DAY + minutes
        midnight = self.origin.replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
        return _minutes_between(self.origin, midnight + dt.timedelta(days=day, minutes=minutes))

    def _after(self, seconds: float) -> dt.datetime:
        assert self.origin is not None
        try:
            moment = _universal(self.origin) + dt.timedelta(seconds=seconds)
            return moment if self.origin.tzinfo is None else moment.astimezone(self.origin.tzinfo)
        except OverflowError:
            raise InputError(
                f"a time comes to {seconds / 60:g} minutes after {self.origin}, which no date has"
            ) from None


def spelled(number: float, digits: int = 15) -> str:
    """A number in a message: so many digits, but all of those before the point."""
    return f"{number:.0f}" if 10.0**digits <= abs(number) < 1e20 else f"{number + 0.0:.{digits}g}"


def _universal(moment: dt.datetime) -> dt.datetime:
    """Python does its sums within one zone on the wall clock, which jumps twice a year."""
    return moment if moment.tzinfo is None else moment.astimezone(dt.UTC)


def _minutes_between(first: dt.datetime, second: dt.datetime) -> float:
    wall_clock = second.replace(tzinfo=None) - first.replace(tzinfo=None)
    offsets = (second.utcoffset() or dt.timedelta()) - (first.utcoffset() or dt.timedelta())
    return (wall_clock - offsets) / MINUTE


def is_blank(value: Any) -> bool:
    return value is None or type(value).__name__ in ("NAType", "NaTType") or value != value or value == ""


def in_one_form(
    of_jobs: list[Given], period_ends: list[Given], begin: Given, zone: dt.tzinfo | None, has_pattern: bool
) -> tuple[list[int | float | None], TimeForm]:
    """Return all these times as numbers, with None for a blank. Dates count from the first that is no deadline.

    `zone` is the one that the user has named. Without one, a pattern of working hours needs one from the dates.
    """
    times = [*of_jobs, *period_ends, begin]
    is_day_first = _day_order(times)
    moments = [_moment(given, is_day_first, zone) for given in times]
    _blank_placeholders(of_jobs, moments)
    examples = {
        kind: given for given, (kind, value) in zip(times, moments, strict=True) if kind and (value or kind != "number")
    }
    if len(examples) > 1:
        one, other = (f"{given.value!r} ({given.where})" for given in list(examples.values())[:2])
        raise InputError(f"the times are of two kinds, as {one} and {other}; write all in one form")
    kind = next(iter(examples), "number")
    if len(zones := {str(given.value.tzinfo): given for given in times if isinstance(given.value, dt.time)}) > 1:
        one, other = (given.where for given in list(zones.values())[:2])
        raise InputError(f"{one} and {other} are times of day in two zones; give them with their dates")
    dates = [(given, value) for given, (_, value) in zip(times, moments, strict=True) if isinstance(value, dt.datetime)]
    if not dates:
        are_spans = any(isinstance(given.value, dt.timedelta | np.timedelta64) for given in times)
        return [value for _, value in moments], TimeForm(kind, is_time_of_day=not are_spans)
    if not (openings := [value for given, value in dates if not given.is_deadline]):
        raise InputError(
            "the deadlines are dates, so the order needs a time to begin: give begin (--begin), or some "
            "job its earliest start"
        )
    origin = min(openings, key=lambda moment: _minutes_between(openings[0], moment))
    if zone is None and has_pattern and origin.tzinfo is not None:
        zone = zone_of_hours([date for _, date in dates], moments[-1][1])
    if zone is not None:
        origin = origin.astimezone(zone)
    found = [_minutes_between(origin, value) if isinstance(value, dt.datetime) else value for _, value in moments]
    return found, TimeForm("date", origin, isinstance(dates[0][0].value, str))


def _blank_placeholders(times: list[Given], moments: list[tuple[str, Any]]) -> None:
    """Blank the dates that databases write for none. The `moments` are those of the `times`, and then of others.

    An early date such as 1900-01-01 or 1970-01-01 is a placeholder only beside dates that are years later.
    """

    def is_early(date: dt.datetime) -> bool:
        is_new_year = date.month == 1 and date.day <= 2  # as a deadline, 1 January ends on the next day
        return date.year <= 1900 or (date.year <= 2000 and is_new_year)

    dates = {at: value for at, (_, value) in enumerate(moments) if isinstance(value, dt.datetime)}
    last_year = max((date.year for date in dates.values() if date.year < FAR_YEAR), default=0)
    for at, date in dates.items():
        if at >= len(times) or 2000 < date.year < FAR_YEAR:
            continue
        if date.year >= 9000 and not times[at].is_deadline:
            raise InputError(f"{times[at].where} is {times[at].value}, so that job can never start; leave it blank")
        if (date.year >= FAR_YEAR and times[at].is_deadline) or (is_early(date) and last_year > date.year + 5):
            moments[at] = "", None


def length_of(value: Any, where: str) -> int | float:
    """A duration: a number, or a span of time in minutes. A blank is 0."""
    if isinstance(value, np.timedelta64) and not is_blank(value):
        return float(value / np.timedelta64(1, "m"))
    kind, length = _moment(Given(value, where, False), lambda: True)
    if is_blank(value):
        return 0
    if kind not in ("number", "clock") or not 0 <= length < math.inf:
        raise InputError(f"{where} is {value!r}; a duration is a number from 0 up")
    return length


def _moment(given: Given, is_day_first: Callable[[], bool], usual_zone: dt.tzinfo | None = None) -> tuple[str, Any]:
    """A time's kind, and a number or a datetime. A blank or an infinite time has no kind."""
    value: Any = given.value.astype("datetime64[us]") if isinstance(given.value, np.datetime64) else given.value
    value = value.item() if isinstance(value, np.generic) else value.strip() if isinstance(value, str) else value
    if is_blank(value) or (isinstance(value, str) and value.startswith("0000-00-00")):
        return "", None
    if isinstance(value, str):
        value = _parsed(value, given.where, is_day_first)
    if isinstance(value, dt.date) and not isinstance(value, dt.datetime):
        value = dt.datetime.combine(value, dt.time()) + DAY * MINUTE * (given.is_deadline and value < dt.date.max)
    if isinstance(value, dt.datetime):
        value = value.to_pydatetime(warn=False) if hasattr(value, "to_pydatetime") else value
        if value.tzinfo is None and usual_zone is not None:
            value = value.replace(tzinfo=usual_zone)
        return "date" if value.tzinfo is None else "date with a zone", value
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value.replace(tzinfo=None)) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return "clock", value // MINUTE if not value % MINUTE else value / MINUTE
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or 1e300 < abs(value) < math.inf:
        raise InputError(f"{given.where} is {given.value!r}, not a time")
    return "number" if abs(value) < math.inf else "", value if isinstance(value, int) else float(value)


def _parsed(text: str, where: str, is_day_first: Callable[[], bool]) -> Any:
    with suppress(ValueError):
        return int(text) if text.isdigit() else float(text)
    found = _DATE.fullmatch(text)
    begins_with_day = found and len(found[1]) < 4 and (found[2] == "." or is_day_first())
    with suppress(ValueError, OverflowError):
        if _CLOCK.fullmatch(text):
            return time_of_day(text)
        if re.match(r"\d{4}-\d\d-\d\d[T ]([01]\d|2[0-3]):[\d:.]+(Z|[-+][\d:]+)?$", text):
            return dt.datetime.fromisoformat(text)
        if found := _WORDY_DATE.fullmatch(text):
            words = re.findall(r"\w+", found[1])
            month, day = words[:2] if words[0].isalpha() else words[1::-1]
            date, rest = dt.datetime.strptime(f"{day} {month[:3]} {words[2]}", "%d %b %Y").date(), found[2]
        elif found := _DATE.fullmatch(text):
            a, b, c = map(int, (found[1], found[3], found[4]))
            in_turn = (c, b, a) if len(found[1]) == 4 else (a, b, c) if begins_with_day else (b, a, c)
            century = 0 if 4 in (len(found[1]), len(found[4])) else 2000
            date, rest = dt.date(century + in_turn[2], in_turn[1], in_turn[0]), found[5]
        if found:
            return dt.datetime.combine(date, dt.time()) + time_of_day(rest) if rest else date
    raise InputError(f"{where} holds {text[:40]!r}, not a time such as 510, 08:30 or 2026-03-05 08:30")


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text) or _WORDY_DATE.fullmatch(text))


def is_time(text: str) -> bool:
    """Whether it looks like a time of any kind, a plain number included."""
    return is_date(text) or bool(_CLOCK.fullmatch(text) or re.fullmatch(r"\d+(\.\d+)?", text))


def time_of_day(text: str) -> dt.timedelta:
    """Read a time of day. It may be past 24:00."""
    if not (found := _CLOCK.fullmatch(text)) or (found[4] and not 1 <= int(found[1]) <= 12):
        raise ValueError(text)
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "p") if found[4] else int(found[1])
    return dt.timedelta(hours=hours, minutes=int(found[2] or 0), seconds=float((found[3] or "0").replace(",", ".")))


def _day_order(times: list[Given]) -> Callable[[], bool]:
    """Whether dates such as 03/05/2026 begin with the day. Any one that can be read only one way settles it."""
    texts = ((given, _DATE.fullmatch(given.value.strip())) for given in times if isinstance(given.value, str))
    pairs = [
        (given, int(found[1]), int(found[3]))
        for given, found in texts
        if found and len(found[1]) < 4 and found[2] != "."
    ]
    settled = {a > 12 for _, a, b in pairs if max(a, b) > 12}
    doubt = next((given for given, a, b in pairs if a != b), None)

    def is_day_first() -> bool:
        if len(settled) != 1 and doubt is not None:
            raise InputError(
                f"{doubt.where}: {doubt.value!r} could begin with the day or with the month; write dates as 2026-03-05"
            )
        return True in settled

    return is_day_first


def moment_of(value: Any) -> Any:
    """A result's time as Python's own: a time of day as the span since midnight."""
    return _parsed(value, "a time", lambda: True) if isinstance(value, str) else value


def moments_in(texts: list[str]) -> list[Any]:
    """Likewise for a column of the user's. Raises InputError if one is no time, or day and month are in doubt."""
    is_day_first = _day_order([Given(text, "a date", False) for text in texts])
    return [_parsed(text, "a time", is_day_first) for text in texts]
