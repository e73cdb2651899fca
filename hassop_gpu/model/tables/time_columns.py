"""Windows, durations and loads in the columns of a list of points or jobs."""

import re
from typing import Any

from ...errors import InputError
from ..times import Given, length_of
from ..timing import Timing
from .cells import Row
from .columns import Columns
from .numbers import Numbers, is_numeric

_ROLES = {"window": "windows", "earliest": "earliest starts", "latest": "latest starts", "due": "latest finishes"}
_ROLES["duration"] = "durations"
_MINUTES = {"": 1, "min": 1, "m": 1, "ms": 1 / 60_000, "s": 1 / 60, "h": 60, "d": 1440, "wk": 10_080}
_UNITS = {"ms": "ms", "s": r"s|secs?|seconds?", "h": r"h|hrs?|hours?", "d": r"d|days?", "wk": r"wks?|weeks?"}
_OPEN = ("", "-", "--", "–", "—", "none", "n/a", "na", "null", "nan", "any", "anytime")
_RANGE = re.compile(r"\s+(?:-|to|until)\s+|\s*(?:–|—|\.\.)\s*")


def take_windows(columns: Columns) -> tuple[Timing, str]:
    """With how they were read. Both are empty if the table has no such column."""
    table, body = columns.table, columns.body
    found = {meaning: column for meaning in _ROLES if (column := _take(columns, meaning)) is not None}
    if not found:
        return Timing(), ""
    if "window" in found and found.keys() & {"earliest", "latest"}:
        raise InputError(
            f"{columns.titles(found.values())} give the windows twice; {columns.advice('ignore', found['window'])}"
        )
    moments = [found[meaning] for meaning in ("earliest", "latest", "due") if meaning in found]
    number = Numbers(table, ((row, k) for row in body for k in moments if _is_number(row[k])))
    are_days = {k: bool(table.sheet) and all(row[k].endswith(" 00:00:00") for row in body if row[k]) for k in moments}

    def given(row: Row, meaning: str) -> Given:
        if (column := found.get(meaning, None if meaning == "due" else found.get("window"))) is None:
            return Given(None, "", False)
        text = row[column].removesuffix(" 00:00:00") if are_days.get(column) else row[column]
        if column == found.get("window"):
            text = _ends_of(text, table.place(row, column))[meaning == "latest"]
        value = (
            None if text.lower() in _OPEN else number(row, column) if column in moments and _is_number(text) else text
        )
        return Given(value, table.place(row, column), meaning != "earliest")

    times = [given(row, meaning) for row in body for meaning in ("earliest", "latest", "due")]
    durations = (
        _durations(columns, found["duration"], any(isinstance(time.value, str) for time in times))
        if "duration" in found
        else None
    )
    windows = list(zip(times[::3], times[1::3], strict=True))
    described = ", ".join(f"{_ROLES[meaning]} from {columns.titles([column])}" for meaning, column in found.items())
    return Timing(windows, times[2::3], durations), described


def _take(columns: Columns, meaning: str) -> int | None:
    return columns.take(columns.where(lambda each: each.timing == meaning), meaning)


def _is_number(text: str) -> bool:
    return is_numeric(text) and ":" not in text and text.count(".") < 2


def _ends_of(text: str, where: str) -> list[str]:
    """Of a window in one cell, as in 08:00-10:00."""
    ends = ["", ""] if text.lower() in _OPEN else _RANGE.split(text) if _RANGE.search(text) else text.split("-")
    if len(ends) != 2:
        raise InputError(f"{where} holds {text[:40]!r}, not a window such as 08:00-10:00")
    return [end.strip() for end in ends]


def _durations(columns: Columns, column: int, in_minutes: bool) -> list[Any]:
    """Their unit may be in the cells or in the heading."""
    table = columns.table
    cells = [(row, column) for row in columns.body if row[column].lower() not in _OPEN]
    number = Numbers(table, cells)
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", columns.header[column]).lower())
    headed = next((unit for unit, pattern in _UNITS.items() if any(re.fullmatch(pattern, word) for word in words)), "")
    unit = "" if ":" in number.unit or not in_minutes else number.unit or headed
    if unit not in _MINUTES:
        raise InputError(f"{columns.spell(column)} has the unit {unit!r}, which is not one of time")
    lengths = {row.line: length_of(number(row, column), table.place(row, column)) * _MINUTES[unit] for row, _ in cells}
    return [lengths.get(row.line, 0) for row in columns.body]


def take_loads(columns: Columns) -> tuple[list[Any] | None, str]:
    if (column := _take(columns, "load")) is None:
        return None, ""
    number = Numbers(columns.table, ((row, column) for row in columns.body))
    loads = [0 if row[column].lower() in _OPEN else number(row, column) for row in columns.body]
    return loads, f"loads from {columns.titles([column])}"


def take_prices(columns: Columns) -> tuple[list[Any] | None, str]:
    """Those of lateness. A job that has none must be on time."""
    found = columns.where(lambda each: each.is_told and each.words == ("lateness",))
    if (column := columns.take(found, "lateness")) is None:
        return None, ""
    number = Numbers(columns.table, ((row, column) for row in columns.body))
    prices = [None if row[column].lower() in _OPEN else number(row, column) for row in columns.body]
    for row, price in zip(columns.body, prices, strict=True):
        if price is not None and price < 0:
            raise InputError(f"{columns.table.place(row, column)} holds {row[column]}; lateness costs 0 or more")
    return prices, f"prices of lateness from {columns.titles([column])}"
