"""Times of day that belong to other days: by a column of days, or because a round passes midnight."""

from typing import Any

from ...errors import InputError
from ..names import Names
from ..per_job import for_each
from ..times import DAY, Given, TimeForm
from ..timing import Timing
from .cells import texts
from .clock_cells import MIDNIGHT, is_day, minutes_of
from .columns import Columns
from .time_cells import Series

SAMPLED_ROWS = 200
_DAY_WORDS = frozenset(("date", "day", "delivery", "service", "appointment"))
_clock = TimeForm("clock").show


def take_days(columns: Columns, begins_on_date: bool) -> dict[str, int]:
    """The columns that give times of day their dates: by the meaning that they serve, or under "" for all.

    One date for all rows says nothing about their order, so it is left, unless the order begins on a date.
    """

    def holds(column: int, test: Any) -> bool:
        cells = list(filter(None, texts(columns.body[:SAMPLED_ROWS], column)))
        return bool(cells) and all(test(cell) for cell in cells)

    timed = columns.where(lambda each: each.timing not in (None, "duration", "load"))
    dated = [k for k in timed if holds(k, is_day)]
    by_clock = {columns.headings[k].timing for k in timed if k not in dated and holds(k, _has_time_of_day)}
    days = {meaning: k for k in dated if (meaning := columns.headings[k].timing or "") in by_clock}
    told = columns.where(lambda each: each.is_told and each.words == ("day",))
    plain = columns.where(lambda each: not each.timing and each.core and _DAY_WORDS.issuperset(each.core))
    plain = [k for k in plain if holds(k, is_day) and "order" not in columns.headings[k].words]
    plain = [k for k in plain if begins_on_date or days or len(set(texts(columns.body, k)) - {""}) > 1]
    if told or (by_clock - days.keys() and len(plain) == 1):
        days[""] = (told or plain)[0]
    columns.used.update(days.values())
    return days


def _has_time_of_day(text: str) -> bool:
    return not is_day(text) and not text.replace(".", "", 1).isdigit() or len(text) == 4


def on_their_days(columns: Columns, moments: dict[Any, Series], days: dict[str, int]) -> dict[Any, Series]:
    """A window that closes before it opens does so on the next day."""
    moments = dict(moments)
    for (stop, meaning), series in moments.items():
        if meaning != "earliest" and (openings := moments.get((stop, "earliest"))) and not days.keys() - {""}:
            pairs = list(zip(openings.texts, series.texts, strict=True))
            closings = {pair: _not_before(*pair) for pair in set(pairs)}
            moments[stop, meaning] = series._replace(texts=[closings[pair] for pair in pairs])
    for key, series in moments.items():
        if (column := days.get(columns.headings[series.column].timing or "", days.get(""))) is not None:
            moments[key] = series._replace(texts=_dated(columns, series, column))
    return moments


def _not_before(opening: str, closing: str) -> str:
    """Only a night's window is meant so: any other is more likely a slip."""
    first, last = minutes_of(opening), minutes_of(closing)
    return _clock(last + DAY) if first is not None and last is not None and last + DAY / 2 <= first else closing


def _dated(columns: Columns, series: Series, column: int) -> list[str]:
    """A day is a date, or a number. A row with a date and no time has all of that day."""
    days = [text.removesuffix(MIDNIGHT) for text in texts(columns.body, column)]
    first = min((int(day) for day in days if day.isdigit()), default=0)
    found = []
    for row, day, text in zip(columns.body, days, series.texts, strict=True):
        minutes = minutes_of(text)
        if minutes is not None and not (day.isdigit() or is_day(day)):
            place = columns.table.place(row, column)
            raise InputError(f"{place} holds {day[:40]!r}, but {text!r} needs a date or a day's number")
        if minutes is None:
            found.append(text or day * is_day(day))
        else:
            found.append(_clock(minutes + DAY * (int(day) - first)) if day.isdigit() else f"{day} {_clock(minutes)}")
    return found


def past_midnight(timing: Timing, names: Names, start: Any) -> tuple[Timing, str]:
    """Move the small hours to the next day, if the order begins in the evening. Also returns a warning, if one is due.

    `start` is the job that comes first, or None.
    """
    windows, due = for_each(timing.windows, names, "windows"), for_each(timing.due, names, "due dates")
    rows = [[*(window or (None, None)), own] for window, own in zip(windows, due, strict=True)]
    known = {text: minutes_of(text) for text in {_text(time) for row in rows for time in row}}
    if not (times := sorted(minutes for minutes in known.values() if minutes is not None)):
        return timing, ""
    opening = timing.begin or (start is not None and _text(rows[names.job(start, "start")][0]))
    begin = minutes_of(opening) if isinstance(opening, str) else None
    if begin is None and not timing.working_hours and (start is not None or not any(_text(row[0]) for row in rows)):
        return timing, "no earliest start says when the order begins, so that is at 00:00; give --begin TIME"
    if begin is None:
        pause, morning = max(((b - a, a) for a, b in zip(times, times[1:], strict=False)), default=(0, 0))
        advice = f"if {_clock(morning)} is on the next day, write it as {_clock(morning + DAY)}, or give --start"
        return timing, f"all times are read as on one day; {advice}" * (pause > DAY / 2 and times[-1] < DAY)

    def is_early(row: list[Any]) -> bool:
        own = [known[_text(time)] for time in row]
        return any(minutes is not None for minutes in own) and max(minutes or 0 for minutes in own) < begin - DAY / 2

    if not (early := list(filter(is_early, rows))):
        return timing, ""
    example = next(time for time in early[0] if _text(time))
    for row in early:
        row[:] = [time._replace(value=_clock((known[time.value] or 0) + DAY)) if _text(time) else time for time in row]
    timing = timing._replace(windows=[row[:2] for row in rows], due=[row[2] for row in rows])
    return timing, f"the order begins at {opening}, so {example.value} in {example.where} is read as on the next day"


def _text(time: Any) -> str:
    return time.value if isinstance(time, Given) and isinstance(time.value, str) else ""
