"""Putting times of day on the right day, by a column of days or because the schedule passes midnight.

A time on a later day is written with more than 24 hours, as in "26:00", or with its date.
"""

import re
from collections.abc import Callable
from typing import Any

from ...errors import InputError
from ..assumptions import is_assumed, refuse_unless
from ..hours import clock_text, weekdays_in
from ..inputs import for_each
from ..names import Names
from ..times import DAY, GivenTime
from ..timing import TimeArguments
from .cells import column_texts
from .clock_times import MIDNIGHT, clock_minutes, is_date_only
from .columns import Columns
from .headings import word_set
from .time_cells import TimeColumn, TimeKey

SAMPLED_ROWS = 200  # This many rows are enough to tell what a column holds.
HALF_DAY = DAY / 2
ALL_FIELDS = ""  # This is the key of a column of days that serves every schedule field.
_MONDAY = 0
_SUNDAY = 6
_EARLY_OR_AFTERNOON = re.compile(r"[1-6](:\d\d){1,2}")  # This matches 1:30, but not 01:30.
_DAY_WORDS = word_set("date day weekday delivery service appointment")


def take_day_columns(columns: Columns, begins_on_date: bool) -> dict[str, int]:
    """Take the columns that give times of day their days, and return them by the schedule field that they serve.

    "due date" serves "due time", while a column such as "date" or "weekday" serves `ALL_FIELDS`. One date for all
    rows says nothing about their order, so such a column is left, unless the schedule `begins_on_date`.
    """

    def holds(column: int, test: Callable[[str], object]) -> bool:
        cells = list(filter(None, column_texts(columns.body[:SAMPLED_ROWS], column)))
        return bool(cells) and all(map(test, cells))

    moments = columns.where(lambda heading: heading.schedule_field not in (None, "duration", "load"))
    fields = {k: str(columns.headings[k].schedule_field) for k in moments}
    with_dates = [k for k in moments if holds(k, is_date_only)]
    clock_fields = {fields[k] for k in moments if k not in with_dates and holds(k, _may_have_time_of_day)}
    day_columns = {fields[k]: k for k in with_dates if fields[k] in clock_fields}

    def is_general(column: int) -> bool:
        # An "order date" says when the order was placed, and not when it is to be done.
        if "order" in columns.headings[column].words or not (holds(column, is_date_only) or holds(column, weekdays_in)):
            return False
        return begins_on_date or bool(day_columns) or len(set(columns.texts(column)) - {""}) > 1

    mapped = columns.where(lambda heading: heading.is_mapped_to("day"))
    headed = columns.where(lambda each: not each.schedule_field and each.core and _DAY_WORDS.issuperset(each.core))
    general = list(filter(is_general, headed))
    if mapped:
        day_columns[ALL_FIELDS] = mapped[0]
    elif clock_fields - day_columns.keys() and len(general) == 1:
        day_columns[ALL_FIELDS] = general[0]
    columns.used.update(day_columns.values())
    return day_columns


def _may_have_time_of_day(text: str) -> bool:
    """Return whether some text is neither a date alone nor a plain number. Four digits may be a time such as 0830."""
    is_plain_number = text.replace(".", "", 1).isdigit()
    return len(text) == 4 or not (is_date_only(text) or is_plain_number)


def assign_days(
    columns: Columns, moments: dict[TimeKey, TimeColumn], day_columns: dict[str, int]
) -> dict[TimeKey, TimeColumn]:
    """Return the moments on their days. A window that closes before it opens does so on the next day."""
    moments = dict(moments)
    as_written = {text for times in moments.values() for text in times.texts}
    fields_share_days = day_columns.keys() <= {ALL_FIELDS}
    for (stop, field), times in moments.items():
        openings = moments.get((stop, "earliest"))
        if field != "earliest" and openings and fields_share_days:
            windows = list(zip(openings.texts, times.texts, strict=True))
            closings = {window: _closing_after_opening(*window) for window in set(windows)}
            moments[stop, field] = times._replace(texts=[closings[window] for window in windows])
    _refuse_possible_afternoons(columns, as_written, moments)
    for key, times in moments.items():
        field = columns.headings[times.column].schedule_field or ALL_FIELDS
        day_column = day_columns.get(field, day_columns.get(ALL_FIELDS))
        if day_column is not None:
            moments[key] = times._replace(texts=_with_days(columns, times, day_column))
    return moments


def _closing_after_opening(opening: str, closing: str) -> str:
    """Return the closing time of a window that passes midnight, or noon as 9:00-5:00 does, as a later time.

    Any other window that runs backwards is a mistake. It is left as it is, and refused later.
    """
    first = clock_minutes(opening)
    last = clock_minutes(closing)
    if first is None or last is None or first <= last:
        return closing
    if last + HALF_DAY <= first or last == 0:
        return clock_text(last + DAY)
    if _EARLY_OR_AFTERNOON.fullmatch(closing):
        return clock_text(last + HALF_DAY)
    return closing


def _refuse_possible_afternoons(columns: Columns, as_written: set[str], moments: dict[TimeKey, TimeColumn]) -> None:
    """Refuse a time such as 1:30 in a table that has mornings, but never shows whether its clock has 12 or 24 hours."""
    minutes = [value for value in map(clock_minutes, as_written) if value is not None]
    ends_in_morning = bool(minutes) and 7 * 60 <= max(minutes) < 13 * 60
    has_am_or_pm = any("m" in text.lower() for text in as_written)
    if not ends_in_morning or has_am_or_pm:
        return
    for times in moments.values():
        for row, text in zip(columns.body, times.texts, strict=True):
            if _EARLY_OR_AFTERNOON.fullmatch(text):
                place = columns.table.place(row, times.column)
                refuse_unless("24-hour-clock", f"{text} in {place} could be in the afternoon; if so, add PM")


def _with_days(columns: Columns, times: TimeColumn, day_column: int) -> list[str]:
    """Return each row's time on its day, which is a date, a weekday or a number.

    Weekdays and numbers count from the first that occurs. A row with a date and no time gets the date alone.
    """
    days = [text.removesuffix(MIDNIGHT) for text in columns.texts(day_column)]
    weekdays = {day: weekdays_in(day)[0] for day in set(days) if len(weekdays_in(day)) == 1}
    if {_MONDAY, _SUNDAY} <= set(weekdays.values()):
        where = columns.describe(day_column)
        raise InputError(f"the week under {where} could begin on Sunday or on Monday; number the days")
    days = [str(weekdays.get(day, day)) for day in days]
    first_day = min((int(day) for day in days if day.isdigit()), default=0)
    texts = []
    for row, day, text in zip(columns.body, days, times.texts, strict=True):
        minutes = clock_minutes(text)
        if minutes is None:
            texts.append(day if not text and is_date_only(day) else text)
        elif day.isdigit():
            texts.append(clock_text(minutes + DAY * (int(day) - first_day)))
        elif is_date_only(day):
            texts.append(f"{day} {clock_text(minutes)}")
        else:
            place = columns.table.place(row, day_column)
            raise InputError(f"{place} holds {day[:40]!r}, but {text!r} needs a date, one weekday or a day's number")
    return texts


def continue_past_midnight(timing: TimeArguments, names: Names, start: Any) -> TimeArguments:
    """Move a job's times to the next day if they are all over twelve hours before the schedule begins.

    That is the only possible reading if they include a deadline that must be met. Otherwise the job could as well be
    overdue, and the user must say. `start` is the name of the first job, or None.
    """
    windows = for_each(timing.windows, names, "windows")
    due_dates = for_each(timing.due, names, "due dates")
    # Each job has its earliest start, its latest start and its due date.
    jobs = [[*(window or (None, None)), due] for window, due in zip(windows, due_dates, strict=True)]
    parsed = {text: clock_minutes(text) for text in {_text_of(time) for job in jobs for time in job}}
    minutes = {text: value for text, value in parsed.items() if value is not None}
    if not minutes or is_assumed("same-day"):
        return timing
    opening = timing.begin
    if not opening and start is not None:
        opening = _text_of(jobs[names.job(start, "start")][0])
    begin = clock_minutes(opening) if isinstance(opening, str) else None
    if begin is None:
        _refuse_possible_night(jobs, minutes)
        return timing
    for job in jobs:
        times = [time for time in job if _text_of(time) in minutes]
        if times and max(minutes[time.value] for time in times) < begin - HALF_DAY:
            has_deadline = _text_of(job[1]) or _text_of(job[2])
            if timing.lateness is not None or not has_deadline:
                _refuse_unclear_day(times[-1], minutes[times[-1].value])
            job[:] = [
                time._replace(value=clock_text(minutes[time.value] + DAY)) if time in times else time for time in job
            ]
    return timing._replace(windows=[job[:2] for job in jobs], due=[job[2] for job in jobs])


def _refuse_possible_night(jobs: list[list[Any]], minutes: dict[str, float]) -> None:
    """Refuse jobs that close in the morning beside others that open in the evening, since either could come first."""
    if max(minutes.values()) >= DAY:  # The user has written the next day's times as such.
        return
    last_opening = max((minutes[job[0].value] for job in jobs if _text_of(job[0]) in minutes), default=0)
    for job in jobs:
        for deadline in job[1:]:
            if _text_of(deadline) in minutes and minutes[deadline.value] + HALF_DAY < last_opening:
                _refuse_unclear_day(deadline, minutes[deadline.value])


def _refuse_unclear_day(time: GivenTime, minutes: float) -> None:
    cause = f"{time.value} in {time.where} could be on the next day; if it is, write it as {clock_text(minutes + DAY)}"
    refuse_unless("same-day", cause)


def _text_of(time: Any) -> str:
    """Return the text of a time that comes from a table, or "" for anything else."""
    return time.value if isinstance(time, GivenTime) and isinstance(time.value, str) else ""
