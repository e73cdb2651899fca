"""Times of day that belong to other days: by a column of days, or because a round passes midnight."""

import re
from typing import Any

from ...errors import InputError
from ..assumptions import is_assumed, refuse_unless
from ..hours import clock, weekdays_in
from ..inputs import for_each
from ..names import Names
from ..times import DAY, Given
from ..timing import Timing
from .cells import texts
from .clock_times import MIDNIGHT, is_day, minutes_of
from .columns import Columns
from .time_cells import Series

SAMPLED_ROWS = 200
_SMALL_HOUR = re.compile(r"[1-6](:\d\d){1,2}")
_DAY_WORDS = frozenset(("date", "day", "weekday", "delivery", "service", "appointment"))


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
    plain = [
        k for k in plain if (holds(k, is_day) or holds(k, weekdays_in)) and "order" not in columns.headings[k].words
    ]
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
    written = {text for series in moments.values() for text in series.texts}
    for (stop, meaning), series in moments.items():
        if meaning != "earliest" and (openings := moments.get((stop, "earliest"))) and not days.keys() - {""}:
            pairs = list(zip(openings.texts, series.texts, strict=True))
            closings = {pair: _not_before(*pair) for pair in set(pairs)}
            moments[stop, meaning] = series._replace(texts=[closings[pair] for pair in pairs])
    _refuse_afternoons(columns, written, moments)
    for key, series in moments.items():
        if (column := days.get(columns.headings[series.column].timing or "", days.get(""))) is not None:
            moments[key] = series._replace(texts=_dated(columns, series, column))
    return moments


def _not_before(opening: str, closing: str) -> str:
    """Mend a window that passes midnight, or noon as 9:00-5:00 does. Any other that runs backwards is a slip."""
    first, last = minutes_of(opening), minutes_of(closing)
    if first is None or last is None or first <= last:
        return closing
    if last + DAY / 2 <= first or last == 0:
        return clock(last + DAY)
    return clock(last + DAY / 2) if _SMALL_HOUR.fullmatch(closing) else closing


def _refuse_afternoons(columns: Columns, written: set[str], moments: dict[Any, Series]) -> None:
    """Refuse a time such as 1:30 in a table that has mornings, but never shows which clock it uses."""
    times = [minutes for minutes in map(minutes_of, written) if minutes is not None]
    if not times or not 7 * 60 <= max(times) < 13 * 60 or any("m" in text.lower() for text in written):
        return
    for series in moments.values():
        for row, text in zip(columns.body, series.texts, strict=True):
            if _SMALL_HOUR.fullmatch(text):
                place = columns.table.place(row, series.column)
                refuse_unless("24-hour-clock", f"{text} in {place} could be in the afternoon; if so, add PM")


def _dated(columns: Columns, series: Series, column: int) -> list[str]:
    """A day is a date, a weekday or a number. A row with a date and no time has all of that day."""
    days = [text.removesuffix(MIDNIGHT) for text in texts(columns.body, column)]
    weekdays = {day: named[0] for day in set(days) if len(named := weekdays_in(day)) == 1}
    if {0, 6} <= set(weekdays.values()):
        raise InputError(f"the week under {columns.spell(column)} could begin on Sunday or on Monday; number the days")
    days = [str(weekdays.get(day, day)) for day in days]
    first = min((int(day) for day in days if day.isdigit()), default=0)
    found = []
    for row, day, text in zip(columns.body, days, series.texts, strict=True):
        minutes = minutes_of(text)
        if minutes is not None and not (day.isdigit() or is_day(day)):
            place = columns.table.place(row, column)
            raise InputError(f"{place} holds {day[:40]!r}, but {text!r} needs a date, one weekday or a day's number")
        if minutes is None:
            found.append(text or day * is_day(day))
        else:
            found.append(clock(minutes + DAY * (int(day) - first)) if day.isdigit() else f"{day} {clock(minutes)}")
    return found


def past_midnight(timing: Timing, names: Names, start: Any) -> Timing:
    """Move the small hours to the next day, if the order begins in the evening. `start` is the first job, or None.

    That is the only reading if they hold a deadline that must be met. Otherwise they could as well be past.
    """
    windows, due = for_each(timing.windows, names, "windows"), for_each(timing.due, names, "due dates")
    rows = [[*(window or (None, None)), own] for window, own in zip(windows, due, strict=True)]
    known = {
        text: minutes
        for text in {_text(time) for row in rows for time in row}
        if (minutes := minutes_of(text)) is not None
    }
    if not known or is_assumed("same-day"):
        return timing
    opening = timing.begin or (start is not None and _text(rows[names.job(start, "start")][0]))
    begin = minutes_of(opening) if isinstance(opening, str) else None
    if begin is None:
        _refuse_night_in_between(rows, known)
        return timing
    for row in rows:
        times = [time for time in row if _text(time) in known]
        if times and max(known[time.value] for time in times) < begin - DAY / 2:
            if timing.lateness is not None or not (_text(row[1]) or _text(row[2])):
                _refuse_day_of(times[-1], known[times[-1].value])
            row[:] = [time._replace(value=clock(known[time.value] + DAY)) if time in times else time for time in row]
    return timing._replace(windows=[row[:2] for row in rows], due=[row[2] for row in rows])


def _refuse_night_in_between(rows: list[list[Any]], known: dict[str, float]) -> None:
    """With no beginning, jobs that close in the morning may come before or after others that open in the evening."""
    last_opening = max((known[row[0].value] for row in rows if _text(row[0]) in known), default=0)
    if max(known.values()) >= DAY:  # the user has written the next day's times as such
        return
    for deadline in (time for row in rows for time in row[1:] if _text(time) in known):
        if known[deadline.value] + DAY / 2 < last_opening:
            _refuse_day_of(deadline, known[deadline.value])


def _refuse_day_of(time: Given, minutes: float) -> None:
    cause = f"{time.value} in {time.where} could be on the next day; if it is, write it as {clock(minutes + DAY)}"
    refuse_unless("same-day", cause)


def _text(time: Any) -> str:
    return time.value if isinstance(time, Given) and isinstance(time.value, str) else ""
