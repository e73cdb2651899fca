"""Finding and reading the time windows, due dates and durations in a list of points, jobs or deliveries.

A row has one stop, or two if it is a delivery. Each time is identified by a `TimeKey`, which is the stop and the
schedule field. Earliest starts, latest starts and due dates are called moments, as opposed to durations.
"""

from typing import Any, NamedTuple

from ...errors import InputError
from ..arguments import TimeUnits
from ..assumptions import choice_between, is_assumed
from ..times import BlankCell, is_date
from ..timing import TimeArguments
from ..units import Measure, time_unit_in
from .clock_times import is_date_only, is_range, may_lack_colons, surely_lack_colons, with_colon
from .columns import ColumnRequest, Columns
from .days import SAMPLED_ROWS, assign_days, take_day_columns
from .headings import MappedCell, parse_heading
from .time_cells import TimeColumn, TimeKey, TimeParser

ONE_STOP = ("",)  # The only stop of a row has no name.
_DESCRIPTIONS = {
    "window": "windows",
    "hours": "opening hours",
    "earliest": "earliest starts",
    "latest": "latest starts",
    "due": "latest finishes",
    "duration": "durations",
}
_MOMENT_FIELDS = ("earliest", "latest", "due")
_MISSING = ("", "n/a", "na", "null", "nan")  # Unlike a dash, these do not say that the value is zero.
_MAX_LIKELY_HOURS = 12  # Durations with fractions up to this size may well be hours.


class TableSchedule(NamedTuple):
    """What a table says about times and loads.

    Attributes:
        timings: For each of a row's stops, the times and loads of all rows.
        units: The unit that the times are now in, and those that they had.
        description: The columns that were read. Each part begins with "; ", so that it can be appended to other text.
    """

    timings: list[TimeArguments]
    units: TimeUnits
    description: str

    @classmethod
    def empty(cls, stops: tuple[str, ...] = ONE_STOP) -> "TableSchedule":
        return cls([TimeArguments()] * len(stops), TimeUnits(), "")


def take_times(columns: Columns, request: ColumnRequest, stops: tuple[str, ...]) -> TableSchedule:
    """Read the windows, due dates and durations of each of a row's `stops`, and convert them to one unit.

    That unit is minutes beside times of day or dates, and otherwise the first unit that a column gives.
    """
    day_columns = take_day_columns(columns, bool(request.first_date))
    found = _take_time_columns(columns, stops)
    if not found:
        return TableSchedule.empty(stops)
    moments = assign_days(columns, _read_moments(columns, found), day_columns)
    durations = {key: TimeColumn.of(columns, column) for key, column in found.items() if key[1] == "duration"}
    moment_parser = TimeParser(columns, moments, request.time_unit)
    duration_parser = TimeParser(columns, durations, request.time_unit, are_durations=True)
    is_clock = moment_parser.has_text or request.begins_by_clock
    measures = {} if is_clock else _measures_of_moments(moment_parser)
    measures |= duration_parser.measures()
    units = {key: measure.unit for key, measure in measures.items() if measure.unit}
    target_unit = "min" if is_clock else next(iter(units.values()), "")

    timings = []
    for stop in stops:
        earliest, latest, due = (
            moment_parser.located_values((stop, field), units.get((stop, field), ""), target_unit)
            for field in _MOMENT_FIELDS
        )
        timing = TimeArguments(windows=list(zip(earliest, latest, strict=True)), due=due)
        key = (stop, "duration")
        if key in durations:
            values = duration_parser.values(key, units.get(key, ""), target_unit)
            if is_clock and key not in units:
                _refuse_unitless_durations(columns, found[key], values, moments, request.first_date)
            timing = timing._replace(durations=with_blanks_as_zero(columns, found[key], values))
        timings.append(timing)

    hint = ""
    if any(any(timing.durations or ()) for timing in timings):  # Otherwise a job's start is also its finish.
        by_field = {field: column for (_, field), column in found.items()}
        _refuse_unclear_deadlines(columns, by_field)
        hint = _due_date_hint(columns, by_field)
    parts = [f"{_DESCRIPTIONS[field]} from {columns.quote([column])}" for (_, field), column in found.items()]
    if day_columns:
        parts.append(f"their days from {columns.quote(set(day_columns.values()))}")
    time_units = TimeUnits(target_unit, is_clock, tuple(dict.fromkeys(measures.values())), hint=hint)
    return TableSchedule(timings, time_units, "; " + ", ".join(dict.fromkeys(parts)))


def with_blanks_as_zero(columns: Columns, column: int, values: list[Any]) -> list[Any]:
    """Return a column's values with 0 in place of None. A missing one becomes a `BlankCell`, a 0 with its place."""
    return [
        BlankCell.at(columns.table.place(row, column)) if row[column].lower() in _MISSING else value or 0
        for row, value in zip(columns.body, values, strict=True)
    ]


def _take_time_columns(columns: Columns, stops: tuple[str, ...]) -> dict[TimeKey, int]:
    """Take the column for each stop and field. A heading that names its stop comes before one that does not."""
    for column in columns.where(lambda heading: heading.is_window_minimum):
        if any(is_range(row[column]) for row in columns.body[:SAMPLED_ROWS]):  # Its "min" means minutes after all.
            columns.headings[column] = parse_heading(MappedCell.of(columns.header[column], "window"))
    found: dict[TimeKey, int] = {}
    for field in _DESCRIPTIONS:
        for stop, candidates in _candidates_by_stop(columns, field, stops).items():
            columns.take(candidates, f"{stop}_{field}" if stop else field)
            column = candidates[0]
            if stop:
                found[stop, field] = column
            else:
                for default_stop in _default_stops(columns, column, field, stops):
                    found.setdefault((default_stop, field), column)
    return found


def _candidates_by_stop(columns: Columns, field: str, stops: tuple[str, ...]) -> dict[str, list[int]]:
    """Return the columns that hold a field, by the stop that their headings name, or under "" if they name none."""
    candidates: dict[str, list[int]] = {}
    for column in columns.where(lambda heading: heading.schedule_field == field):
        stop = columns.headings[column].delivery_end if len(stops) > 1 else None
        candidates.setdefault(stop or "", []).append(column)
    return candidates


def _default_stops(columns: Columns, column: int, field: str, stops: tuple[str, ...]) -> tuple[str, ...]:
    """Return the stops for a column whose heading names none.

    The pickup has the earliest start, the drop-off has the due date, and both have the duration. Others are refused.
    """
    if len(stops) == 1 or field == "duration":
        return stops
    if field == "earliest":
        return stops[:1]
    if field == "due":
        return stops[-1:]
    choices = " or ".join(columns.advice(f"{stop}_{field}", column) for stop in stops)
    raise InputError(f"{columns.describe(column)} could be the pickup's or the dropoff's: {choices}")


def _read_moments(columns: Columns, found: dict[TimeKey, int]) -> dict[TimeKey, TimeColumn]:
    """Return the texts of the moments. Each column of windows is split in two, and times such as 0830 get a colon."""
    moments = {key: TimeColumn.of(columns, column) for key, column in found.items() if key[1] in _MOMENT_FIELDS}
    for (stop, field), column in found.items():
        if field in ("window", "hours"):
            start_key = (stop, "earliest")
            end_key = (stop, "latest" if field == "window" else "due")
            clash = moments.get(start_key) or moments.get(end_key)
            if clash:
                both = columns.quote([column, clash.column])
                raise InputError(f"{both} give the windows twice; {columns.advice('ignore', column)}")
            moments[start_key], moments[end_key] = TimeColumn.of_windows(columns, column)
    if _lack_colons(columns, list(moments.values())):
        return {key: times._replace(texts=list(map(with_colon, times.texts))) for key, times in moments.items()}
    return moments


def _lack_colons(columns: Columns, moments: list[TimeColumn]) -> bool:
    """Return whether the moments are times of day that lack their colons. If they only may be, the user must say."""
    if is_assumed("plain-times"):
        return False
    texts = list({text for times in moments for text in times.texts} - {""})
    if is_assumed("clock-times") or surely_lack_colons(texts):
        return True
    indices = sorted({times.column for times in moments})
    has_unit = any(time_unit_in(columns.header[k]) and not columns.headings[k].is_window_minimum for k in indices)
    if has_unit or not may_lack_colons(texts):
        return False
    example = max(sorted(texts), key=lambda text: text[-2:])
    cause = f"{example} under {columns.quote(indices)} could be the time {with_colon(example)}"
    return choice_between("clock-times", "plain-times", cause) == "clock-times"


def _measures_of_moments(parser: TimeParser) -> dict[TimeKey, Measure]:
    """Return the units of moments that are numbers. Unix times are in seconds, even if nothing says so."""
    measures = parser.measures()
    if measures and not any(measure.unit for measure in measures.values()) and parser.are_unix_seconds():
        return {key: measure._replace(unit="s") for key, measure in measures.items()}
    return measures


def _refuse_unitless_durations(
    columns: Columns, column: int, durations: list[Any], moments: dict[TimeKey, TimeColumn], first_date: str
) -> None:
    """Refuse durations with no unit if they look like hours or the moments span days. Otherwise they are minutes."""
    durations = list(filter(None, durations))
    if not durations:
        return
    dates = list(filter(is_date, {text for times in moments.values() for text in times.texts}))
    days = {text[: len("2026-03-05")] for text in [*dates, first_date] if text}
    spans_days = any(map(is_date_only, dates)) or len(days) > 1
    look_like_hours = any(duration % 1 for duration in durations) and max(durations) <= _MAX_LIKELY_HOURS
    if spans_days or look_like_hours:
        raise InputError(
            f"the durations under {columns.describe(column)} could be minutes, hours or days; "
            "give their unit in the heading, or as in --time-unit h"
        )


def _refuse_unclear_deadlines(columns: Columns, by_field: dict[str, int]) -> None:
    """Refuse a deadline that could limit either a job's start or its finish.

    That is so for opening hours. It is also so for "due" beside "ready" and coordinates, since the benchmark files of
    vehicle routing use that heading for the latest start.
    """
    has_ready = "earliest" in by_field and "ready" in columns.headings[by_field["earliest"]].words
    is_routing_file = has_ready and any(heading.axis for heading in columns.headings)
    for field, column in by_field.items():
        heading = columns.headings[column]
        if heading.is_mapped or field not in ("window", "latest", "due"):
            continue
        is_opening_time = heading.has_any("opening", "open", "close", "closing")
        if is_opening_time or (is_routing_file and column == _sole_due_column(columns, by_field)):
            for_start, for_finish = ("window", "hours") if field == "window" else ("latest", "due")
            raise InputError(
                f"{columns.describe(column)} could hold a job's start or its finish; if only its start: "
                f"{columns.advice(for_start, column)}; "
                f"if it must also end in time: {columns.advice(for_finish, column)}"
            )


def _sole_due_column(columns: Columns, by_field: dict[str, int]) -> int | None:
    """Return the column of due dates, if it is the only deadline and the user has not said what it means."""
    column = by_field.get("due")
    if column is None or columns.headings[column].is_mapped or by_field.keys() & {"latest", "window"}:
        return None
    return column


def _due_date_hint(columns: Columns, by_field: dict[str, int]) -> str:
    """Return advice to show if the deadlines turn out to be impossible to meet."""
    column = _sole_due_column(columns, by_field)
    if column is None:
        return ""
    advice = columns.advice("latest", column)
    return f"{columns.quote([column])} is read as the latest finish; if it is the latest start: {advice}"
