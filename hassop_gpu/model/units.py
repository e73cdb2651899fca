"""Units of time, distance and speed, as people write them in headings, cells and flags.

A unit is a key of `MINUTES` or of `METRES`. The empty text stands for a unit that is not known.
"""

import math
import re
from collections.abc import Collection
from fractions import Fraction
from typing import Any, NamedTuple

from ..errors import InputError

MINUTES = {
    "ms": Fraction(1, 60_000),
    "s": Fraction(1, 60),
    "min": Fraction(1),
    "h": Fraction(60),
    "d": Fraction(1440),
    "wk": Fraction(10_080),
}
METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
TIME_UNIT_NAMES = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours", "d": "days", "wk": "weeks"}

# These patterns match the words for each unit.
_TIME_WORDS = {
    "ms": "ms|msecs?|millis(?:econds?)?",
    "s": "s|secs?|seconds?",
    "min": "m|mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
    "wk": "wks?|weeks?",
}
_DISTANCE_WORDS = {
    "mm": "mm",
    "cm": "cm",
    "m": "m|met(?:er|re)s?",
    "km": "kms?|kilomet(?:er|re)s?",
    "ft": "ft|feet",
    "mi": "mi|miles?",
}
_SPEED_ABBREVIATIONS = {"kph": "km/h", "kmh": "km/h", "kmph": "km/h", "mph": "mi/h"}
_NUMBER = r"\d+(?:[.,]\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*([a-z]*)\.?[\s,]*")


class Measure(NamedTuple):
    """The unit of some numbers of a problem, such as a column, with the title by which messages call them."""

    title: str
    unit: str = ""

    @property
    def is_time(self) -> bool:
        return self.unit in MINUTES

    def __str__(self) -> str:
        return f"{self.title} in {TIME_UNIT_NAMES.get(self.unit, self.unit) or 'no known unit'}"


class Rate(NamedTuple):
    """An amount for each unit of time. It is a speed if it has a unit of distance, and may otherwise be a price."""

    amount: float
    distance_unit: str
    time_unit: str


def time_unit(word: str) -> str:
    """Return the unit of time that a word stands for, or the empty text."""
    return _unit_of(word, _TIME_WORDS)


def checked_time_unit(given: Any) -> str:
    """Return the unit of time that the user has named, or the empty text for None."""
    if given is None:
        return ""
    unit = time_unit(given.strip()) if isinstance(given, str) else ""
    if not unit:
        raise InputError(f"the unit of time must be one of {', '.join(MINUTES)}, not {given!r}")
    return unit


def converted(value: Any, unit: str, target: str) -> Any:
    """Return a length of time in another unit, as an integer if it is whole. It is unchanged if a unit is unknown."""
    if not (unit and target) or unit == target or not math.isfinite(value):
        return value
    exact = Fraction(str(value)) * MINUTES[unit] / MINUTES[target]
    return int(exact) if exact.denominator == 1 else float(exact)


def common_unit(words: Collection[str]) -> tuple[str, dict[str, Fraction]]:
    """Return the smallest of several units of time or of distance, and the size of each word's unit in it.

    Return the empty text and no sizes unless there are several words, and all are units of one kind.
    """
    for sizes, patterns in ((MINUTES, _TIME_WORDS), (METRES, _DISTANCE_WORDS)):
        units = {word: _unit_of(word, patterns) for word in words}
        if len(units) > 1 and all(units.values()):
            exact = {unit: Fraction(str(sizes[unit])) for unit in units.values()}
            smallest = min(exact, key=exact.__getitem__)
            scales = {word: exact[unit] / exact[smallest] for word, unit in units.items()}
            return "metres" if smallest == "m" else smallest, scales  # A bare "m" could be read as minutes.
    return "", {}


def time_unit_in(heading: str) -> str:
    """Return the unit of time that a heading such as "Duration (h)" names, or the empty text."""
    return next(filter(None, map(time_unit, _possible_units(heading))), "")


def cost_unit_in(heading: str) -> str:
    """Return the unit of time or distance that a heading of costs names, or the empty text.

    A bare "m" means metres, unless the heading speaks of time. A price for each hour has no such unit.
    """
    if unit_behind_per(heading):
        return ""
    words = _possible_units(heading)
    speaks_of_time = bool({"time", "duration", "setup", "changeover"}.intersection(words))
    for word in words:
        as_time = time_unit(word)
        as_distance = _unit_of(word, _DISTANCE_WORDS)
        if as_time and (speaks_of_time or not as_distance):
            return as_time
        if as_distance:
            return as_distance
    return ""


def unit_behind_per(heading: str) -> str:
    """Return the unit of time in a heading such as "penalty per hour" or "€/day", or the empty text."""
    match = re.search(r"(?:/|(?<![a-z])per)[\s_-]*([a-z]+)", _split_camel_case(heading))
    return time_unit(match[1]) if match else ""


def minutes_in(text: str) -> int | float | None:
    """Return the minutes of a length of time such as "1h 30m", "1h30" or "PT90M", or None for any other text."""
    text = re.sub(r"^p(\d+d)?t?(?=\d|$)", r"\1", text.lower())  # This drops the P and the T of ISO 8601.
    if not re.fullmatch(rf"(?:{_QUANTITY.pattern}){{1,4}}", text[:60]):
        return None
    amounts, words = zip(*_QUANTITY.findall(text), strict=True)
    units = [time_unit(word) for word in words]
    if units[-2:] == ["h", ""] and not words[-1]:
        units[-1] = "min"
    if not all(units) or len(set(units)) < len(units):
        return None
    return sum(converted(_number(amount), unit, "min") for amount, unit in zip(amounts, units, strict=True))


def rate_in(text: str) -> Rate | None:
    """Return the rate in a text such as "30 km/h", "25mph" or "5/h", or None for any other text."""
    match = re.fullmatch(rf"\s*({_NUMBER})\s*(.*?)\s*", text.lower())
    if not match:
        return None
    amount, rest = match.groups()
    per = re.fullmatch(r"([a-z]*)\s*(?:/|\bper\b)\s*([a-z]+)", _SPEED_ABBREVIATIONS.get(rest, rest))
    if not per:
        return None
    distance_word, time_word = per.groups()
    rate = Rate(_number(amount), _unit_of(distance_word, _DISTANCE_WORDS), time_unit(time_word))
    if not rate.time_unit or (distance_word and not rate.distance_unit):
        return None
    return rate


def speed_in(text: str, cost_unit: str, per_unit: str) -> float:
    """Return a speed such as "30 km/h" as the cost that is covered in one `per_unit` of time.

    Costs that have no unit are taken to be in the speed's unit of distance.
    """
    rate = rate_in(text)
    if rate is None:
        raise InputError(f"the speed must be a number, or have a unit as in 30 km/h, 20 mph or 2 m/s; not {text!r}")
    if cost_unit in MINUTES:
        raise InputError(f"the speed is {text!r}, but the costs are {TIME_UNIT_NAMES[cost_unit]} already; leave it out")
    if not per_unit:
        raise InputError(f"the speed is {text!r}, but the times have no known unit; give it, as in --time-unit min")
    scale = METRES[rate.distance_unit] / METRES[cost_unit] if rate.distance_unit and cost_unit else 1
    return rate.amount * scale * MINUTES[per_unit] / MINUTES[rate.time_unit]


def _unit_of(word: str, patterns: dict[str, str]) -> str:
    return next((unit for unit, pattern in patterns.items() if re.fullmatch(pattern, word.lower())), "")


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _split_camel_case(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()


def _possible_units(heading: str) -> list[str]:
    """Return the words of a heading that may be a unit, beginning with its last word.

    A single letter is a unit only at the end, and "min" at the start means the minimum.
    """
    words = re.findall(r"[a-z]+", _split_camel_case(heading[:200]))
    inner = [word for word in words[:-1] if len(word) > 1]
    if inner[:1] == ["min"]:
        del inner[0]
    return [*words[-1:], *inner]
