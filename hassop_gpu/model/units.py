"""Units of time, distance and speed, as people write them."""

import math
import re
from collections.abc import Collection
from fractions import Fraction
from typing import Any, NamedTuple

from ..errors import InputError

MINUTES = {"ms": Fraction(1, 60_000), "s": Fraction(1, 60), "min": Fraction(1), "h": Fraction(60)}
MINUTES |= {"d": Fraction(1440), "wk": Fraction(10_080)}
METRES = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
NAMES = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours", "d": "days", "wk": "weeks"}
_TIME_WORDS = {
    "ms": "ms|msecs?|millis(?:econds?)?", "s": "s|secs?|seconds?", "min": "m|mins?|minutes?", "h": "h|hrs?|hours?",
    "d": "d|days?", "wk": "wks?|weeks?",
}  # fmt: skip
_DISTANCE_WORDS = {
    "mm": "mm", "cm": "cm", "m": "m|met(?:er|re)s?", "km": "kms?|kilomet(?:er|re)s?", "ft": "ft|feet",
    "mi": "mi|miles?",
}  # fmt: skip
_NUMBER = r"\d+(?:[.,]\d+)?"
_PART = re.compile(rf"({_NUMBER})\s*([a-z]*)\.?[\s,]*")
_SPEEDS = {"kph": "km/h", "kmh": "km/h", "kmph": "km/h", "mph": "mi/h"}


class Measure(NamedTuple):
    """Some numbers of a problem, such as a column's."""

    title: str  # for people
    unit: str = ""  # a key of MINUTES or of METRES; empty if nothing says

    @property
    def is_time(self) -> bool:
        return self.unit in MINUTES

    def __str__(self) -> str:
        return f"{self.title} in {NAMES.get(self.unit, self.unit) or 'no known unit'}"


class Rate(NamedTuple):
    """So much for each unit of time: a speed, or a price."""

    amount: float
    distance_unit: str
    time_unit: str


def _unit_of(word: str, spellings: dict[str, str]) -> str:
    return next((unit for unit, pattern in spellings.items() if re.fullmatch(pattern, word.lower())), "")


def time_unit(word: str) -> str:
    return _unit_of(word, _TIME_WORDS)


def checked_time_unit(given: Any) -> str:
    if given is not None and not (isinstance(given, str) and time_unit(given.strip())):
        raise InputError(f"the unit of time must be one of {', '.join(MINUTES)}, not {given!r}")
    return time_unit((given or "").strip())


def converted(value: Any, unit: str, target: str) -> Any:
    """A length of time in another unit. It stays whole if it can, and as it is if either unit is not known."""
    if not (unit and target) or unit == target or not math.isfinite(value):
        return value
    exact = Fraction(str(value)) * MINUTES[unit] / MINUTES[target]
    return int(exact) if exact.denominator == 1 else float(exact)


def common_unit(words: Collection[str]) -> tuple[str, dict[str, Fraction]]:
    """Return the smallest of several units of time or of distance, and how many of it each is. Others have none."""
    for sizes, spellings in ((MINUTES, _TIME_WORDS), (METRES, _DISTANCE_WORDS)):
        units = {word: _unit_of(word, spellings) for word in words}
        if len(units) > 1 and all(units.values()):
            exact = {unit: Fraction(str(sizes[unit])) for unit in units.values()}
            smallest = min(exact, key=exact.__getitem__)
            scales = {word: exact[unit] / exact[smallest] for word, unit in units.items()}
            return "metres" if smallest == "m" else smallest, scales
    return "", {}


def _words_of(heading: str) -> list[str]:
    """Those that may be a unit. A single letter is one only at the end, and "min" at the start means the least."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200]).lower())
    inner = [word for word in words[:-1] if len(word) > 1]
    return [*words[-1:], *inner[inner[:1] == ["min"] :]]


def time_unit_in(heading: str) -> str:
    return next(filter(None, map(time_unit, _words_of(heading))), "")


def cost_unit_in(heading: str) -> str:
    """A bare "m" is metres, unless the heading speaks of time. A price for each hour is no time."""
    words = [] if unit_behind_per(heading) else _words_of(heading)
    is_time = bool({"time", "duration", "setup", "changeover"}.intersection(words))
    units = ((time_unit(word) * is_time or _unit_of(word, _DISTANCE_WORDS) or time_unit(word)) for word in words)
    return next(filter(None, units), "")


def unit_behind_per(heading: str) -> str:
    """As in "penalty per hour" or "€/day"."""
    found = re.search(r"(?:/|(?<![a-z])per)[\s_-]*([a-z]+)", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    return time_unit(found[1]) if found else ""


def minutes_in(text: str) -> int | float | None:
    """Of a length of time in words, as "1h 30m", "1h30" or "PT90M"; None for any other text."""
    text = re.sub(r"^p(\d+d)?t?(?=\d|$)", r"\1", text.lower())
    parts = _PART.findall(text) if re.fullmatch(rf"(?:{_PART.pattern}){{1,4}}", text[:60]) else []
    units = [time_unit(word) for _, word in parts]
    if units[-2:] == ["h", ""] and not parts[-1][1]:
        units[-1] = "min"
    if not parts or not all(units) or len(set(units)) < len(units):
        return None
    return sum(
        converted(float(amount.replace(",", ".")), unit, "min") for (amount, _), unit in zip(parts, units, strict=True)
    )


def rate_in(text: str) -> Rate | None:
    """Of text such as "30 km/h", "25mph" or "5/h"; None for any other."""
    if not (found := re.fullmatch(rf"\s*({_NUMBER})\s*(.*?)\s*", text.lower())):
        return None
    per = re.fullmatch(r"([a-z]*)\s*(?:/|\bper\b)\s*([a-z]+)", _SPEEDS.get(found[2], found[2]))
    if not per or not time_unit(per[2]) or (per[1] and not _unit_of(per[1], _DISTANCE_WORDS)):
        return None
    return Rate(float(found[1].replace(",", ".")), _unit_of(per[1], _DISTANCE_WORDS), time_unit(per[2]))


def speed_in(text: str, cost_unit: str, time: str) -> float:
    """A speed with its unit, as costs for each unit of `time`. Costs that have no unit are in the speed's."""
    if (rate := rate_in(text)) is None:
        raise InputError(f"the speed must be a number, or have a unit as in 30 km/h, 20 mph or 2 m/s; not {text!r}")
    if cost_unit in MINUTES:
        raise InputError(f"the speed is {text!r}, but the costs are {NAMES[cost_unit]} already; leave it out")
    if not time:
        raise InputError(f"the speed is {text!r}, but the times have no known unit; give it, as in --time-unit min")
    scale = METRES[rate.distance_unit] / METRES[cost_unit] if rate.distance_unit and cost_unit else 1
    return rate.amount * scale * MINUTES[time] / MINUTES[rate.time_unit]
