"""Times of day and windows, as people write them in a cell."""

import re
from contextlib import suppress

from ...errors import InputError
from ..hours import is_weekday
from ..times import is_date, time_of_day
from ..units import minutes_in

OPEN = ("", "-", "--", "–", "—", "none", "n/a", "na", "null", "nan", "any", "anytime")
EARLIEST_CLOCK = 500  # a smaller number is hardly a time of day without its colon
MIDNIGHT = " 00:00:00"  # a workbook's dates end so
_RANGE = re.compile(r"\s+(?:-|to|until)\s+|\s*(?:–|—|\.\.)\s*")
_PAIR = re.compile(r"[\[(]+([^][(),;]*)[,;]([^][(),;]*)[])]+")
_HALF = re.compile(r"(?<=[\d\s])([ap])\.?m\.?$", re.IGNORECASE)
_WHOLE_HOUR = re.compile(r"(\d\d?) ?h()", re.IGNORECASE)
_FOUR_DIGITS = re.compile(r"([01]?\d|2[0-4])([0-5]\d)")


def minutes_of(text: str) -> float | None:
    """Since midnight; None unless it is a time of day."""
    with suppress(ValueError):
        return None if text.isdigit() else time_of_day(text).total_seconds() / 60
    return None


def is_day(text: str) -> bool:
    """Whether it is a date with no time of day."""
    return is_date(text) and ":" not in text.removesuffix(MIDNIGHT)


def looks_like_time(text: str) -> bool:
    """Or like a day, a window or a length of time. A plain number does not."""
    ends = _split(text)
    is_window = len(ends) == 2 and all(minutes_of(end) is not None or _FOUR_DIGITS.fullmatch(end) for end in ends)
    return is_window or is_date(text) or is_weekday(text) or minutes_of(text) is not None or bool(minutes_in(text))


def is_range(text: str) -> bool:
    return len(ends := _split(text)) == 2 and all(ends)


def lack_colons(texts: list[str]) -> bool:
    """As 0830 and 1415, which it takes a leading zero to tell from numbers; or as 8h beside 9h30."""
    if all(map(_FOUR_DIGITS.fullmatch, texts)):
        return any(len(text) == 4 and text[0] == "0" for text in texts)
    are_hours = [bool(_WHOLE_HOUR.fullmatch(text)) for text in texts]
    return any(are_hours) and not all(are_hours) and all(minutes_of(text) is not None for text in texts)


def may_lack_colons(texts: list[str]) -> bool:
    """Return whether numbers such as 830 or 8.30 could all be times of day, which few lists of plain numbers could.

    A 0 speaks for plain numbers, and so do minutes since midnight such as 540 and 720.
    """
    digits = [re.sub(r"^(\d\d?)[.,](\d\d)$", r"\1\2", text) for text in texts if text != "0"]
    if len(digits) < 2 or not all(_FOUR_DIGITS.fullmatch(text) and int(text) >= EARLIEST_CLOCK for text in digits):
        return False
    minutes = {text[-2:] for text in digits}
    if minutes <= {"00", "15", "30", "45"}:
        return "0" not in texts or minutes != {"00"}
    return any(int(text) % 15 for text in digits) and ("0" not in texts or len(digits) > 5)


def with_colon(text: str) -> str:
    found = _FOUR_DIGITS.fullmatch(re.sub("[.,]", "", text)) or _WHOLE_HOUR.fullmatch(text)
    return f"{found[1]}:{found[2] or '00'}" if found else text


def ends_of(text: str, where: str) -> tuple[str, str]:
    """Of a window in one cell, as in 08:00-10:00, 1-3 PM or [480, 600]."""
    ends = ["", ""] if text.lower() in OPEN else _split(text)
    if len(ends) != 2:
        several = "; a job can have only one" * (len(ends) > 2)
        raise InputError(f"{where} holds {text[:40]!r}, not a window such as 08:00-10:00{several}")
    start, stop = ends
    if bool(_HALF.search(start)) != bool(_HALF.search(stop)):
        return _in_one_day(start, stop)
    unit = re.fullmatch(r"[\d.,]+\s*([a-z]+)", stop)
    return start + unit[1] if unit and re.fullmatch(r"[\d.,]+", start) else start, stop


def _split(text: str) -> list[str]:
    if pair := _PAIR.fullmatch(text):
        return [end.strip(" '\"") for end in pair.groups()]
    return [end.strip() for end in (_RANGE.split(text) if _RANGE.search(text) else text.split("-"))]


def _in_one_day(start: str, stop: str) -> tuple[str, str]:
    """Only one end says AM or PM. The other gets the one that makes the window shortest."""
    lengths = {}
    for half in (" AM", " PM"):
        ends = (start, stop + half) if _HALF.search(start) else (start + half, stop)
        first, last = map(minutes_of, ends)
        if first is not None and last is not None:
            lengths[ends] = (last - first) % 1440
    return min(lengths, key=lambda ends: lengths[ends], default=(start, stop))
