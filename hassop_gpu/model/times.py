"""Times as people give them: plain numbers, times of day, or dates, perhaps with time zones.

All times of one problem must be of one kind. Times of day become minutes since midnight, and dates become minutes since
the problem's first date. A `TimeForm` remembers the kind, so that results can be given back in it.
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

DAY = 1440  # This is in minutes.
MINUTE = dt.timedelta(minutes=1)
FAR_YEAR = 2200  # A deadline from this year on stands for none, as 9999-12-31 and pandas' last date do.
ZONE_ADVICE = "--time-zone Europe/Berlin (in Python, time_zone=)"

_CLOCK = re.compile(
    r"(?P<hours>\d{1,4})(?:[:h](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?|h|uhr)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(
    r"(?P<first>\d{1,4})(?P<mark>[./-])(?P<second>\d{1,2})(?P=mark)(?P<third>\d{4}|\d{1,2})"
    r"(?:(?:[T,]\s*|\s+)(?P<time>.+))?"
)
_WORDY_DATE = re.compile(
    r"(?P<date>\d{1,2}[ -][a-z]{3,9}[ -]\d{4}|[a-z]{3,9} \d{1,2},? \d{4})(?:,?\s+(?P<time>.+))?", re.IGNORECASE
)
_ISO_DATETIME = re.compile(r"\d{4}-\d\d-\d\d[T ]([01]\d|2[0-3]):[\d:.]+(Z|[-+][\d:]+)?$")

# It returns whether a date such as 03/05/2026 begins with the day, or raises InputError if that is in doubt.
DayOrder = Callable[[], bool]


class GivenTime(NamedTuple):
    """A time as the user gave it.

    Attributes:
        where: Its place in the input, for messages.
        is_deadline: Whether a date without a time means the end of that day.
    """

    value: Any
    where: str
    is_deadline: bool

    @classmethod
    def of(cls, value: Any, where: str, is_deadline: bool) -> "GivenTime":
        """Wrap a value, unless it comes from a table and so is wrapped with its cell's place already."""
        return value if isinstance(value, GivenTime) else cls(value, where, is_deadline)


class BlankCell(float):
    """The 0 that stands in for an empty cell of durations or loads. `where` is the cell's place, for messages."""

    where: str

    @classmethod
    def at(cls, where: str) -> "BlankCell":
        blank = cls(0)
        blank.where = where
        return blank


class TimeForm(NamedTuple):
    """The form in which the user gave a problem's times.

    Attributes:
        kind: "number", "clock" or "date".
        origin: The date that is time 0, if the times are dates.
        is_text: Whether dates were given as text, and not as Python's objects.
        is_time_of_day: Whether clock times are times of day, and not spans since the beginning.
    """

    kind: str = "number"
    origin: dt.datetime | None = None
    is_text: bool = True
    is_time_of_day: bool = True

    def show(self, minutes: float, digits: int = 0) -> Any:
        """Return a time as the user would write it, with its seconds rounded to `digits` decimals."""
        if self.kind == "number":
            return minutes
        seconds = round(60 * float(minutes), digits)
        if self.origin is not None:
            moment = _add_seconds(self.origin, seconds)
            if not self.is_text:
                return moment
            return moment.isoformat(" ", "auto" if seconds % 60 or self.origin.second else "minutes")
        whole_minutes, rest = divmod(seconds, 60)
        text = f"{whole_minutes // 60:02.0f}:{whole_minutes % 60:02.0f}"
        if rest:
            text += f":{rest:09.6f}".rstrip("0").rstrip(".")
        return text

    def spell(self, time: float) -> str:
        """Return a time as text for a message."""
        if self.kind == "number" or not math.isfinite(time):
            return spell_number(time, 15 if abs(time) >= 1e7 else 10)
        return str(self._replace(is_text=True).show(time))

    def spell_length(self, length: float) -> str:
        """Return a length of time as text for a message."""
        unit = "" if self.kind == "number" else " min"
        return spell_number(length, 6) + unit

    def on_the_clock(self, day: int, minutes: float) -> float:
        """Return the time at which a wall clock shows `minutes` past midnight, `day` days after the origin's day."""
        if self.origin is None:
            return day * DAY + minutes
        midnight = self.origin.replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
        return _minutes_between(self.origin, midnight + dt.timedelta(days=day, minutes=minutes))


class _Parsed(NamedTuple):
    """A time's kind, and its value as a number or a datetime. A blank or an infinite time has the empty kind."""

    kind: str
    value: Any


_NO_TIME = _Parsed("", None)


def spell_number(number: float, digits: int = 15) -> str:
    """Return a number for a message, with `digits` significant digits, but with all of those before the point."""
    if 10.0**digits <= abs(number) < 1e20:
        return f"{number:.0f}"
    return f"{number + 0.0:.{digits}g}"  # Adding 0.0 turns -0.0 into 0.0.


def is_blank(value: Any) -> bool:
    return value is None or type(value).__name__ in ("NAType", "NaTType") or value != value or value == ""


def is_date(text: str) -> bool:
    return bool(_NUMERIC_DATE.fullmatch(text) or _WORDY_DATE.fullmatch(text))


def is_time(text: str) -> bool:
    """Return whether a text looks like a time of any kind, including a plain number."""
    return is_date(text) or bool(_CLOCK.fullmatch(text) or re.fullmatch(r"\d+(\.\d+)?", text))


def in_one_form(
    of_jobs: list[GivenTime], period_ends: list[GivenTime], begin: GivenTime, zone: dt.tzinfo | None, has_pattern: bool
) -> tuple[list[int | float | None], TimeForm]:
    """Return all these times as one list of numbers, with None for a blank, and the form that they had.

    Dates count from the first one that is no deadline. `zone` is the time zone that the user has named. Without that,
    a pattern of working hours needs a zone from the dates.
    """
    times = [*of_jobs, *period_ends, begin]
    day_order = _day_order_of(times)
    parsed = [_parse(given, day_order, zone) for given in times]
    _blank_placeholders(of_jobs, parsed)
    kind = _common_kind(times, parsed)
    values = [time.value for time in parsed]
    dates = [(given, value) for given, value in zip(times, values, strict=True) if isinstance(value, dt.datetime)]
    if not dates:
        are_spans = any(isinstance(given.value, dt.timedelta | np.timedelta64) for given in times)
        return values, TimeForm(kind, is_time_of_day=not are_spans)
    openings = [date for given, date in dates if not given.is_deadline]
    if not openings:
        raise InputError(
            "the deadlines are dates, so the order needs a time to begin: give begin (--begin), or some "
            "job its earliest start"
        )
    origin = min(openings, key=lambda date: _minutes_between(openings[0], date))
    if zone is None and has_pattern and origin.tzinfo is not None:
        zone = _zone_of_hours([date for _, date in dates], begin=values[-1])
    if zone is not None:
        origin = origin.astimezone(zone)
    minutes = [_minutes_between(origin, value) if isinstance(value, dt.datetime) else value for value in values]
    return minutes, TimeForm("date", origin, is_text=isinstance(dates[0][0].value, str))


def checked_duration(value: Any, where: str) -> int | float:
    """Return a duration, which is a number or a span of time in minutes. A blank is 0."""
    if isinstance(value, np.timedelta64) and not is_blank(value):
        return float(value / np.timedelta64(1, "m"))
    kind, length = _parse(GivenTime(value, where, is_deadline=False), lambda: True)
    if is_blank(value):
        return 0
    if kind not in ("number", "clock") or not 0 <= length < math.inf:
        raise InputError(f"{where} is {value!r}; a duration is a number from 0 up")
    return length


def time_of_day(text: str) -> dt.timedelta:
    """Return a time of day as the span since midnight. It may be past 24:00. Raise ValueError if the text is none."""
    match = _CLOCK.fullmatch(text)
    if not match:
        raise ValueError(text)
    hours = int(match["hours"])
    if match["half"]:
        if not 1 <= hours <= 12:
            raise ValueError(text)
        hours %= 12
        if match["half"].lower() == "p":
            hours += 12
    seconds = float((match["seconds"] or "0").replace(",", "."))
    return dt.timedelta(hours=hours, minutes=int(match["minutes"] or 0), seconds=seconds)


def moment_of(value: Any) -> Any:
    """Return a time of a result as a Python object. A time of day becomes the span since midnight."""
    return _parse_text(value, "a time", lambda: True) if isinstance(value, str) else value


def parse_times(texts: list[str]) -> list[Any]:
    """Return a column of times as Python objects. Raise InputError if one is no time, or day and month are in doubt."""
    day_order = _day_order_of([GivenTime(text, "a date", is_deadline=False) for text in texts])
    return [_parse_text(text, "a time", day_order) for text in texts]


def checked_zone(given: Any) -> dt.tzinfo | None:
    """Return the time zone of a name or an object. One from pytz is replaced, as it does not follow sums of dates."""
    given = getattr(given, "zone", None) or given
    if given is None or isinstance(given, dt.tzinfo):
        return given
    try:
        return ZoneInfo(given)
    except (KeyError, ValueError, OSError, TypeError):
        raise InputError(f"{given!r} is no known time zone; name one as in {ZONE_ADVICE}") from None


def zone_name(zone: dt.tzinfo | None) -> str | None:
    """Return the name by which `checked_zone` finds a zone again, if it has one."""
    return zone.key if isinstance(zone, ZoneInfo) else None


def _zone_of_hours(dates: list[dt.datetime], begin: Any) -> dt.tzinfo | None:
    """Return the zone in which a pattern of working hours holds, if the user has named none and the dates have zones.

    It is the named zone of `begin`, or else the only named one, or else the offset that all dates share. Dates in UTC
    say nothing about where the work is done. A stored problem has the zone of its first date, for which None stands.
    """
    if is_verbatim():
        return None
    begin_zone = checked_zone(getattr(begin, "tzinfo", None))
    if _is_named(begin_zone):
        return begin_zone
    distinct = {id(date.tzinfo): date.tzinfo for date in dates}.values()
    zones = {str(zone): zone for zone in map(checked_zone, distinct)}
    named = list(filter(_is_named, zones.values()))
    if len(named) == 1:
        return named[0]
    if len(zones) == 1 and dates[0].utcoffset():
        return dates[0].tzinfo
    listed = " and ".join(zones)
    raise InputError(f"the working hours need a time zone, as the dates are in {listed}; give {ZONE_ADVICE}")


def _is_named(zone: dt.tzinfo | None) -> bool:
    """Return whether a zone is that of a place, and so knows when the clocks change there."""
    return zone is not None and zone.utcoffset(None) is None


def _add_seconds(origin: dt.datetime, seconds: float) -> dt.datetime:
    """Add real seconds to a date. Within one zone Python would add them to the wall clock, which jumps twice a year."""
    try:
        span = dt.timedelta(seconds=seconds)
        if origin.tzinfo is None:
            return origin + span
        return (origin.astimezone(dt.UTC) + span).astimezone(origin.tzinfo)
    except OverflowError:
        raise InputError(f"a time comes to {seconds / 60:g} minutes after {origin}, which no date has") from None


def _minutes_between(first: dt.datetime, second: dt.datetime) -> float:
    """Return the real minutes from one date to another, even if the clocks change between them."""
    wall_clock = second.replace(tzinfo=None) - first.replace(tzinfo=None)
    offsets = (second.utcoffset() or dt.timedelta()) - (first.utcoffset() or dt.timedelta())
    return (wall_clock - offsets) / MINUTE


def _common_kind(times: list[GivenTime], parsed: list[_Parsed]) -> str:
    """Return the kind that all times share, or raise InputError. The number 0 goes with any kind."""
    examples = {}
    for given, (kind, value) in zip(times, parsed, strict=True):
        if kind and (value or kind != "number"):
            examples[kind] = given
    if len(examples) > 1:
        one, other = (f"{given.value!r} ({given.where})" for given in list(examples.values())[:2])
        raise InputError(f"the times are of two kinds, as {one} and {other}; write all in one form")
    by_zone = {str(given.value.tzinfo): given for given in times if isinstance(given.value, dt.time)}
    if len(by_zone) > 1:
        one, other = (given.where for given in list(by_zone.values())[:2])
        raise InputError(f"{one} and {other} are times of day in two zones; give them with their dates")
    return next(iter(examples), "number")


def _blank_placeholders(of_jobs: list[GivenTime], parsed: list[_Parsed]) -> None:
    """Blank the jobs' dates that databases write for none. `parsed` has the jobs' times, and then the others.

    An early date such as 1900-01-01 or 1970-01-01 is a placeholder only beside dates that are years later.
    """
    dates = {index: time.value for index, time in enumerate(parsed) if isinstance(time.value, dt.datetime)}
    last_year = max((date.year for date in dates.values() if date.year < FAR_YEAR), default=0)
    for index, date in dates.items():
        if index >= len(of_jobs) or 2000 < date.year < FAR_YEAR:
            continue
        given = of_jobs[index]
        if date.year >= 9000 and not given.is_deadline:
            raise InputError(f"{given.where} is {given.value}, so that job can never start; leave it blank")
        is_new_year = date.month == 1 and date.day <= 2  # As a deadline, 1 January ends on the next day.
        is_epoch = date.year <= 1900 or (date.year <= 2000 and is_new_year)
        if (date.year >= FAR_YEAR and given.is_deadline) or (is_epoch and last_year > date.year + 5):
            parsed[index] = _NO_TIME


def _parse(given: GivenTime, day_order: DayOrder, default_zone: dt.tzinfo | None = None) -> _Parsed:
    """Parse a time of any type. A date without a zone gets the `default_zone`."""
    value = _python_value(given.value)
    if is_blank(value) or (isinstance(value, str) and value.startswith("0000-00-00")):
        return _NO_TIME
    if isinstance(value, str):
        value = _parse_text(value, given.where, day_order)
    if isinstance(value, dt.date):
        date = _as_datetime(value, given.is_deadline)
        if date.tzinfo is None and default_zone is not None:
            date = date.replace(tzinfo=default_zone)
        return _Parsed("date" if date.tzinfo is None else "date with a zone", date)
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value.replace(tzinfo=None)) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return _Parsed("clock", value / MINUTE if value % MINUTE else value // MINUTE)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or 1e300 < abs(value) < math.inf:
        raise InputError(f"{given.where} is {given.value!r}, not a time")
    kind = "number" if abs(value) < math.inf else ""
    return _Parsed(kind, value if isinstance(value, int) else float(value))


def _python_value(value: Any) -> Any:
    """Return a NumPy scalar as a Python object, and a text without the spaces around it."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]")  # Finer units would become integers.
    if isinstance(value, np.generic):
        return value.item()
    return value.strip() if isinstance(value, str) else value


def _as_datetime(date: dt.date, is_deadline: bool) -> dt.datetime:
    """Return a plain datetime. A date without a time means the beginning of its day, or as a deadline its end."""
    if isinstance(date, dt.datetime):
        return date.to_pydatetime(warn=False) if hasattr(date, "to_pydatetime") else date
    if is_deadline and date < dt.date.max:
        date += dt.timedelta(days=1)
    return dt.datetime.combine(date, dt.time())


def _parse_text(text: str, where: str, day_order: DayOrder) -> Any:
    """Return the number, span since midnight, date or datetime that a text spells."""
    with suppress(ValueError):
        return int(text) if text.isdigit() else float(text)
    numeric = _NUMERIC_DATE.fullmatch(text)
    # This is asked before errors are suppressed, since it raises an InputError, which is a ValueError.
    is_day_first = bool(numeric and len(numeric["first"]) < 4 and (numeric["mark"] == "." or day_order()))
    with suppress(ValueError, OverflowError):
        if _CLOCK.fullmatch(text):
            return time_of_day(text)
        if _ISO_DATETIME.match(text):
            return dt.datetime.fromisoformat(text)
        wordy = _WORDY_DATE.fullmatch(text)
        if wordy:
            return _with_time(_wordy_date(wordy["date"]), wordy["time"])
        if numeric:
            return _with_time(_numeric_date(numeric, is_day_first), numeric["time"])
    raise InputError(f"{where} holds {text[:40]!r}, not a time such as 510, 08:30 or 2026-03-05 08:30")


def _wordy_date(text: str) -> dt.date:
    """Return a date such as "5 March 2026" or "Mar 5, 2026"."""
    day, month, year = re.findall(r"\w+", text)
    if day.isalpha():
        day, month = month, day
    return dt.datetime.strptime(f"{day} {month[:3]} {year}", "%d %b %Y").date()


def _numeric_date(match: re.Match[str], is_day_first: bool) -> dt.date:
    """Return a date of three numbers. A year that is not written with four digits counts from 2000."""
    first, second, third = map(int, match.group("first", "second", "third"))
    if len(match["first"]) == 4:
        return dt.date(first, second, third)
    year = third if len(match["third"]) == 4 else 2000 + third
    if is_day_first:
        return dt.date(year, second, first)
    return dt.date(year, first, second)


def _with_time(date: dt.date, time: str | None) -> dt.date:
    return dt.datetime.combine(date, dt.time()) + time_of_day(time) if time else date


def _day_order_of(times: list[GivenTime]) -> DayOrder:
    """Return the day order of some times. Any date that can be read in only one way settles it."""
    settled_orders = set()
    doubtful = None
    for given in times:
        match = _NUMERIC_DATE.fullmatch(given.value.strip()) if isinstance(given.value, str) else None
        if not match or len(match["first"]) == 4 or match["mark"] == ".":
            continue
        first = int(match["first"])
        second = int(match["second"])
        if max(first, second) > 12:
            settled_orders.add(first > 12)
        if doubtful is None and first != second:
            doubtful = given

    def is_day_first() -> bool:
        if len(settled_orders) != 1 and doubtful is not None:
            raise InputError(
                f"{doubtful.where}: {doubtful.value!r} could begin with the day or with the month; "
                "write dates as 2026-03-05"
            )
        return True in settled_orders

    return is_day_first
