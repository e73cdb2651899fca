"""Recognising times of day and time windows, as people write them in a cell."""

import re

from ...errors import InputError
from ..hours import is_weekday
from ..times import DAY, is_date, time_of_day
from ..units import minutes_in
from .cells import NO_VALUE

NO_LIMIT = (*NO_VALUE, "any", "anytime")  # These leave an end of a window open. They are compared in lower case.
MIDNIGHT = " 00:00:00"  # A workbook's dates end with this.
_EARLIEST_COLONLESS = 500  # A smaller number is hardly a time of day without its colon.
_RANGE_SEPARATOR = re.compile(r"\s+(?:-|to|until)\s+|\s*(?:–|—|\.\.)\s*")
_BRACKETED_PAIR = re.compile(r"[\[(]+([^][(),;]*)[,;]([^][(),;]*)[])]+")
_AM_OR_PM = re.compile(r"(?<=[\d\s])([ap])\.?m\.?$", re.IGNORECASE)
_WHOLE_HOUR = re.compile(r"(\d\d?) ?h", re.IGNORECASE)
_COLONLESS = re.compile(r"([01]?\d|2[0-4])([0-5]\d)")


def clock_minutes(text: str) -> float | None:
    """Return the minutes since midnight, or None if the text is not a time of day."""
    if text.isdigit():
        return None
    try:
        return time_of_day(text).total_seconds() / 60
    except ValueError:
        return None


def is_date_only(text: str) -> bool:
    """Return whether some text is a date with no time of day."""
    return is_date(text) and ":" not in text.removesuffix(MIDNIGHT)


def is_day(text: str) -> bool:
    """Return whether some text gives weekdays, or a date with no time of day."""
    return is_weekday(text) or is_date_only(text)


def is_range(text: str) -> bool:
    """Return whether some text has two ends, whatever they are, as "8-10" and "[480, 600]" have."""
    ends = _split_range(text)
    return len(ends) == 2 and all(ends)


def looks_like_time(text: str) -> bool:
    """Return whether some text looks like a time, a day, a window or a length of time. A plain number does not."""
    ends = _split_range(text)
    is_window = len(ends) == 2 and all(clock_minutes(end) is not None or _COLONLESS.fullmatch(end) for end in ends)
    return is_window or is_date(text) or is_weekday(text) or clock_minutes(text) is not None or bool(minutes_in(text))


def surely_lack_colons(texts: list[str]) -> bool:
    """Return whether these can only be times of day: 1415 beside 0830 with its leading zero, or 8h beside 9h30."""
    if all(map(_COLONLESS.fullmatch, texts)):
        return any(len(text) == 4 and text[0] == "0" for text in texts)
    are_hours = [bool(_WHOLE_HOUR.fullmatch(text)) for text in texts]
    return any(are_hours) and not all(are_hours) and all(clock_minutes(text) is not None for text in texts)


def may_lack_colons(texts: list[str]) -> bool:
    """Return whether numbers such as 830 or 8.30 could all be times of day, which few lists of plain numbers could.

    A 0 is evidence of plain numbers, and so are multiples of 15 such as 540 and 720, which are minutes since midnight.
    """
    digits = [re.sub(r"^(\d\d?)[.,](\d\d)$", r"\1\2", text) for text in texts if text != "0"]
    if len(digits) < 2 or not all(_COLONLESS.fullmatch(text) and int(text) >= _EARLIEST_COLONLESS for text in digits):
        return False
    minutes = {text[-2:] for text in digits}
    if minutes <= {"00", "15", "30", "45"}:
        return "0" not in texts or minutes != {"00"}
    return any(int(text) % 15 for text in digits) and ("0" not in texts or len(digits) > 5)


def with_colon(text: str) -> str:
    """Return 830 and 8.30 as 8:30, and 8h as 8:00. Return other text as it is."""
    if found := _COLONLESS.fullmatch(re.sub("[.,]", "", text)):
        return f"{found[1]}:{found[2]}"
    if found := _WHOLE_HOUR.fullmatch(text):
        return f"{found[1]}:00"
    return text


def split_window(text: str, place: str = "") -> tuple[str, str]:
    """Return the ends of a window such as "08:00-10:00", "1-3 PM" or "[480, 600]". The `place` is for the error."""
    if text.lower() in NO_LIMIT:
        return "", ""
    ends = _split_range(text)
    if len(ends) != 2:
        remark = "; a job can have only one" if len(ends) > 2 else ""
        raise InputError(f"{place} holds {text[:40]!r}, not a window such as 08:00-10:00{remark}")
    start, end = ends
    if bool(_AM_OR_PM.search(start)) != bool(_AM_OR_PM.search(end)):
        return _with_am_or_pm(start, end)
    unit = re.fullmatch(r"[\d.,]+\s*([a-z]+)", end)
    if unit and re.fullmatch(r"[\d.,]+", start):  # In "30-60 min", the unit holds for both ends.
        start += unit[1]
    return start, end


def _split_range(text: str) -> list[str]:
    if pair := _BRACKETED_PAIR.fullmatch(text):
        return [end.strip(" '\"") for end in pair.groups()]
    # A hyphen with no spaces is the last resort, since dates have those too.
    ends = _RANGE_SEPARATOR.split(text) if _RANGE_SEPARATOR.search(text) else text.split("-")
    return [end.strip() for end in ends]


def _with_am_or_pm(start: str, end: str) -> tuple[str, str]:
    """Add AM or PM to the one end of a window that lacks it, whichever makes the window shorter."""
    lengths = {}
    for suffix in (" AM", " PM"):
        window = (start, end + suffix) if _AM_OR_PM.search(start) else (start + suffix, end)
        first, last = map(clock_minutes, window)
        if first is not None and last is not None:
            lengths[window] = (last - first) % DAY
    return min(lengths, key=lambda window: lengths[window], default=(start, end))
