"""Windows, durations, loads and prices in the columns of a list of points, jobs or deliveries."""

from typing import Any, NamedTuple

from ...errors import InputError
from ..assumptions import choice_between, is_assumed
from ..draft import TimeUnits
from ..times import Blank, Given, is_date
from ..timing import Timing
from ..units import Measure, time_unit_in, unit_behind_per
from . import clock_times as clock_cells
from .cells import texts
from .clock_times import OPEN
from .columns import Columns
from .days import SAMPLED_ROWS, on_their_days, take_days
from .headings import Told, heading
from .numbers import Numbers
from .time_cells import Series, TimeCells

ROLES = {"window": "windows", "hours": "opening hours", "earliest": "earliest starts", "latest": "latest starts"}
ROLES |= {"due": "latest finishes", "duration": "durations"}
MOMENTS = ("earliest", "latest", "due")
MISSING = ("", "n/a", "na", "null", "nan")  # unlike a dash, these do not say that there is none
FEW_HOURS = 12  # durations with fractions up to this may well be hours
Key = tuple[str, str]  # which of a row's stops, and a meaning


class Wanted(NamedTuple):
    """The columns that are read only if the user asks for them, and what else bears on them."""

    families: str | None = None  # the column's heading
    windows: bool = False
    loads: bool = False
    lateness: str | None = None  # the heading of its prices
    time_unit: str = ""  # of numbers for which nothing says
    begins_by_clock: bool = False  # or by the calendar
    first_date: str = ""  # when the order begins, if that is a date


NOTHING_MORE = Wanted()


class Times(NamedTuple):
    timings: list[Timing]  # for each of a row's stops
    units: TimeUnits
    described: str


def take_times(columns: Columns, wanted: Wanted, stops: tuple[str, ...] = ("",)) -> Times:
    """A row may hold two `stops`, which headings tell apart."""
    days = take_days(columns, bool(wanted.first_date))
    found = _find(columns, stops)
    if not found:
        return Times([Timing()] * len(stops), TimeUnits(), "")
    moments = on_their_days(columns, _moments(columns, found), days)
    lengths = {stop: Series.of(columns, column) for (stop, meaning), column in found.items() if meaning == "duration"}
    moment_cells = TimeCells(columns, [*moments.values()], False, wanted.time_unit)
    length_cells = TimeCells(columns, [*lengths.values()], True, wanted.time_unit)
    is_clock = moment_cells.has_text or wanted.begins_by_clock
    measures = {} if is_clock else {key: moment_cells.measure(each) for key, each in moments.items() if any(each.texts)}
    if (
        measures
        and not any(each.unit for each in measures.values())
        and moment_cells.are_unix_seconds([*moments.values()])
    ):
        measures = {key: each._replace(unit="s") for key, each in measures.items()}
    measures |= {(stop, "duration"): length_cells.measure(each) for stop, each in lengths.items() if any(each.texts)}
    target = "min" if is_clock else next((each.unit for each in measures.values() if each.unit), "")

    def unit_of(key: Key) -> str:
        return measures[key].unit if key in measures else ""

    def given(key: Key) -> list[Given]:
        if key not in moments:
            return [Given(None, "", False)] * len(columns.body)
        return moment_cells.moments(moments[key], unit_of(key), target, key[1] != "earliest")

    def timing(stop: str) -> Timing:
        windows = list(zip(given((stop, "earliest")), given((stop, "latest")), strict=True))
        if stop not in lengths:
            return Timing(windows, given((stop, "due")))
        durations = length_cells.values(lengths[stop], unit_of((stop, "duration")), target)
        if not unit_of((stop, "duration")) and is_clock:
            _refuse_unitless(columns, lengths[stop].column, durations, [*moments.values()], wanted)
        return Timing(windows, given((stop, "due")), _with_blanks(columns, lengths[stop].column, durations))

    timings = [timing(stop) for stop in stops]
    hint = ""
    if any(any(each.durations or ()) for each in timings):  # otherwise a job's start is its finish
        by_meaning = {meaning: column for (_, meaning), column in found.items()}
        _refuse_unclear_deadlines(columns, by_meaning)
        hint = _hint(columns, by_meaning)
    units = TimeUnits(target, is_clock, tuple(dict.fromkeys(measures.values())), hint=hint)
    parts = [f"{ROLES[meaning]} from {columns.titles([column])}" for (_, meaning), column in found.items()]
    parts += [f"their days from {columns.titles(set(days.values()))}"] * bool(days)
    return Times(timings, units, ", ".join(dict.fromkeys(parts)))


def _with_blanks(columns: Columns, column: int, values: list[Any]) -> list[Any]:
    """Return a column's values with 0 in place of None. The 0 of a missing value knows its place."""
    return [
        Blank.at(columns.table.place(row, column)) if row[column].lower() in MISSING else value or 0
        for row, value in zip(columns.body, values, strict=True)
    ]


def _refuse_unitless(
    columns: Columns, column: int, durations: list[Any], moments: list[Series], wanted: Wanted
) -> None:
    """Beside the times of one day, durations with no unit are minutes, unless they look like hours."""
    lengths = list(filter(None, durations))
    dates = [text for text in {text for each in moments for text in each.texts} if is_date(text)]
    spans_days = (
        any(map(clock_cells.is_day, dates)) or len({text[:10] for text in [*dates, wanted.first_date] if text}) > 1
    )
    look_like_hours = any(length % 1 for length in lengths) and max(lengths) <= FEW_HOURS
    if lengths and (spans_days or look_like_hours):
        raise InputError(
            f"the durations under {columns.spell(column)} could be minutes, hours or days; "
            "give their unit in the heading, or as in --time-unit h"
        )


def _find(columns: Columns, stops: tuple[str, ...]) -> dict[Key, int]:
    """Unless a heading says, the pickup has the earliest start, the drop-off the due date, and both the duration."""
    found: dict[Key, int] = {}
    for column in columns.where(lambda each: each.means_least):  # with two ends in each cell, it means minutes
        if any(clock_cells.is_range(text) for text in texts(columns.body[:SAMPLED_ROWS], column)):
            columns.headings[column] = heading(Told.of(columns.header[column], "window"))
    for meaning in ROLES:
        owners: dict[str, list[int]] = {}
        for column in columns.where(lambda each, meaning=meaning: each.timing == meaning):  # type: ignore[misc]
            owners.setdefault(len(stops) > 1 and columns.headings[column].delivery_end or "", []).append(column)
        for owner, candidates in owners.items():
            column = columns.take(candidates, f"{owner}_{meaning}".lstrip("_")) or 0
            usual = {"earliest": stops[:1], "due": stops[-1:], "duration": stops}.get(
                meaning, stops * (len(stops) == 1)
            )
            if not (owner or usual):
                choices = " or ".join(columns.advice(f"{stop}_{meaning}", column) for stop in stops)
                raise InputError(f"{columns.spell(column)} could be the pickup's or the dropoff's: {choices}")
            found |= {
                (stop, meaning): column
                for stop in ([owner] if owner else usual)
                if owner or (stop, meaning) not in found
            }
    return found


def _moments(columns: Columns, found: dict[Key, int]) -> dict[Key, Series]:
    """Windows are taken apart."""
    moments = {key: Series.of(columns, column) for key, column in found.items() if key[1] in MOMENTS}
    for (stop, meaning), column in found.items():
        if meaning in ("window", "hours"):
            keys = (stop, "earliest"), (stop, "latest" if meaning == "window" else "due")
            for twin in (moments[key].column for key in keys if key in moments):
                raise InputError(
                    f"{columns.titles([column, twin])} give the windows twice; {columns.advice('ignore', column)}"
                )
            moments |= dict(zip(keys, Series.ends(columns, column), strict=True))
    written = list({text for each in moments.values() for text in each.texts} - {""})
    if _are_times_of_day(columns, {each.column for each in moments.values()}, written):
        return {key: each._replace(texts=[*map(clock_cells.with_colon, each.texts)]) for key, each in moments.items()}
    return moments


def _are_times_of_day(columns: Columns, timed: set[int], written: list[str]) -> bool:
    """Return whether the times in some columns are times of day that lack their colons."""
    if is_assumed("plain-times"):
        return False
    if is_assumed("clock-times") or clock_cells.lack_colons(written):
        return True
    has_unit = any(time_unit_in(columns.header[k]) and not columns.headings[k].means_least for k in timed)
    if has_unit or not clock_cells.may_lack_colons(written):
        return False
    example = max(sorted(written), key=lambda text: text[-2:])
    cause = f"{example} under {columns.titles(sorted(timed))} could be the time {clock_cells.with_colon(example)}"
    return choice_between("clock-times", "plain-times", cause) == "clock-times"


def _sole_due_column(columns: Columns, by_meaning: dict[str, int]) -> int | None:
    """Return the column of due dates, if it is the only deadline and the user has not said what it means."""
    column = by_meaning.get("due")
    if column is None or columns.headings[column].is_told or by_meaning.keys() & {"latest", "window"}:
        return None
    return column


def _refuse_unclear_deadlines(columns: Columns, by_meaning: dict[str, int]) -> None:
    """Refuse opening hours, and `due` beside `ready` and coordinates, which routing files use for the latest start."""
    has_ready = "earliest" in by_meaning and "ready" in columns.headings[by_meaning["earliest"]].words
    is_from_routing = has_ready and any(each.axis for each in columns.headings)
    for meaning, column in by_meaning.items():
        title = columns.headings[column]
        if title.is_told or meaning not in ("window", "latest", "due"):
            continue
        is_opening = not {"opening", "open", "close", "closing"}.isdisjoint(title.words)
        if is_opening or (is_from_routing and column == _sole_due_column(columns, by_meaning)):
            start, finish = ("window", "hours") if meaning == "window" else ("latest", "due")
            raise InputError(
                f"{columns.spell(column)} could hold a job's start or its finish; if only its start: "
                f"{columns.advice(start, column)}; if it must also end in time: {columns.advice(finish, column)}"
            )


def _hint(columns: Columns, by_meaning: dict[str, int]) -> str:
    """Return advice for the case that the deadlines cannot be met."""
    if (column := _sole_due_column(columns, by_meaning)) is None:
        return ""
    advice = columns.advice("latest", column)
    return f"{columns.titles([column])} is read as the latest finish; if it is the latest start: {advice}"


def take_loads(columns: Columns) -> tuple[list[Any] | None, str]:
    if (column := columns.take(columns.where(lambda each: each.timing == "load"), "load")) is None:
        return None, ""
    number = Numbers(columns.table, ((row, column) for row in columns.body))
    loads = [0 if row[column].lower() in OPEN else number(row, column) for row in columns.body]
    return _with_blanks(columns, column, loads), f"loads from {columns.titles([column])}"


def take_prices(columns: Columns) -> tuple[list[Any] | None, Measure | None]:
    """Those of lateness, and the unit of time that they are for. A job that has none must be on time."""
    found = columns.where(lambda each: each.is_told and each.words == ("lateness",))
    if (column := columns.take(found, "lateness")) is None:
        return None, None
    number = Numbers(columns.table, ((row, column) for row in columns.body))
    prices = [None if row[column].lower() in OPEN else number(row, column) for row in columns.body]
    for row, price in zip(columns.body, prices, strict=True):
        if price is not None and price < 0:
            raise InputError(f"{columns.table.place(row, column)} holds {row[column]}; lateness costs 0 or more")
    return prices, Measure(columns.titles([column]), unit_behind_per(columns.header[column]))
