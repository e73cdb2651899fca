"""Checking the user's times, prices of lateness, working hours and loads, and making a schedule from them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .assumptions import is_verbatim
from .costs import Costs, Points, no_costs, travel_of
from .hours import WeeklyPattern, WorkingHours, hours_of_pattern, hours_of_periods, parse_hours
from .inputs import checked_amount, cost_matrix, for_each, is_pandas, is_scalar, one_or_each, precision_of
from .names import Names, python_scalar
from .schedule import Schedule, SoftDeadlines, Travel
from .times import BlankCell, GivenTime, TimeForm, checked_duration, checked_zone, in_one_form, is_blank, spell_number
from .units import speed_in
from .user_times import JUST_BEFORE, UserTimes

LARGEST_PRICE = 1e150  # A larger price of lateness, multiplied by a time, could overflow.


class TimeArguments(NamedTuple):
    """The arguments of `Problem` that concern times and loads, as the user gave them. A time may be a `GivenTime`."""

    windows: Any = None
    due: Any = None
    durations: Any = None
    travel_times: Any = None
    speed: Any = None
    loads: Any = None
    capacity: Any = None
    initial_load: Any = None
    lateness: Any = None
    working_hours: Any = None
    begin: Any = None
    initial_times: Any = None
    time_zone: Any = None

    @property
    def is_given(self) -> bool:
        """Whether any of the arguments is given."""
        return any(argument is not None for argument in self)

    @property
    def has_times(self) -> bool:
        """Whether any argument is given other than those for loads."""
        return self._replace(loads=None, capacity=None, initial_load=None).is_given


class _RealTimes(NamedTuple):
    """The user's points in time as numbers, with infinite ones for open ends.

    Working hours are either `periods`, or a `pattern` that has still to be laid out.
    """

    earliest: Array
    latest: Array
    due: Array
    begin: float | None
    periods: WorkingHours | None
    pattern: WeeklyPattern | None
    form: TimeForm


def checked_times(
    given: TimeArguments, costs: Costs, names: Names, entry_costs: Array | None, cost_precision: float, has_start: bool
) -> UserTimes:
    """Check the user's times and loads, and return them with their schedule.

    `entry_costs` are the changeovers from the initial family to each job, and `cost_precision` is the relative
    precision of the user's costs. `has_start` says whether the first job is fixed.
    """
    given = TimeArguments(*(list(argument) if isinstance(argument, Iterator) else argument for argument in given))
    times = _real_times(given, names)
    if not has_start:
        times = _with_default_begin(times)
    durations = _durations(given.durations, names)
    speed = None if given.speed is None else _checked_speed(given.speed, costs, times.form)
    travel_times = None if given.travel_times is None else _checked_travel_times(given.travel_times, names)
    if travel_times is not None and speed is not None:
        raise InputError("give either travel_times or a speed")
    if given.has_times:
        travel = _checked_travel(costs, travel_times, speed, times.form, names)
    else:
        travel = Travel(no_costs(len(costs)))
    initial_times = _initial_times(given, names, entry_costs, travel.speed)
    prices = _prices(given, names)
    hours = times.periods or _lay_out_pattern(times, durations, travel, initial_times)
    loads, capacity, initial_load = _loads(given, names)
    time_precision = precision_of(given.windows, given.due, given.durations, given.travel_times)
    if not time_precision and travel_times is None:
        time_precision = cost_precision
    schedule = replace(
        _in_working_time(times, hours, travel, durations, prices, None if entry_costs is None else initial_times),
        loads=loads,
        most_loads=np.full(len(loads), capacity),
        initial_load=initial_load,
        time_precision=time_precision,
        load_precision=precision_of(given.loads, given.capacity, given.initial_load),
    )
    return UserTimes(
        schedule=schedule,
        form=times.form,
        earliest=times.earliest,
        latest=times.latest,
        due=times.due,
        begin=times.begin,
        hours=hours,
        pattern=times.pattern and times.pattern.given,
        prices=prices,
        travel_times=travel_times,
        speed=speed,
        capacity=capacity,
        has_times=given.has_times,
        has_loads=given.loads is not None,
        initial_times=None if given.initial_times is None else initial_times,
        blanks=_blanks(given.durations, durations, names, "duration") + _blanks(given.loads, loads, names, "load"),
        is_zone_given=given.time_zone is not None,
    )


def _real_times(given: TimeArguments, names: Names) -> _RealTimes:
    """Check the windows, the due dates, the working hours and the beginning, and turn them into numbers."""
    job_times = _job_times(given, names)
    pattern, period_ends = (None, []) if given.working_hours is None else parse_hours(given.working_hours)
    given_begin = GivenTime.of(given.begin, "begin", is_deadline=False)
    zone = checked_zone(given.time_zone)
    values, form = in_one_form(job_times, period_ends, given_begin, zone, has_pattern=pattern is not None)
    job_values = values[: len(job_times)]
    period_values = values[len(job_times) : -1]
    begin = values[-1]
    for time, value in zip(job_times, job_values, strict=True):
        if value == (-math.inf if time.is_deadline else math.inf):
            raise InputError(f"{time.where} is {value}, which no order can meet; leave an open end blank")
    if begin is not None and not math.isfinite(begin):
        raise InputError(f"begin is {begin}, not a time")
    if pattern and not form.origin and not any(value and math.isfinite(value) for value in values):
        form = TimeForm("clock")  # The pattern has the only times, and those are times of day.
    by_job = np.array(job_values, float).reshape(-1, 3)
    earliest, latest, due = np.where(np.isnan(by_job), [-math.inf, math.inf, math.inf], by_job).T.copy()
    periods = hours_of_periods(period_ends, period_values) if period_ends else None
    return _RealTimes(earliest, latest, due, begin, periods, pattern, form)


def _job_times(given: TimeArguments, names: Names) -> list[GivenTime]:
    """Return the earliest start, the latest start and the due date of each job in turn."""
    windows = for_each(given.windows, names, "windows")
    due_dates = for_each(given.due, names, "due dates")
    times = []
    for name, window, due in zip(names.all, windows, due_dates, strict=True):
        pair = []
        if not is_scalar(window):
            pair = list(window)
        elif is_blank(window):
            pair = [None, None]
        if len(pair) != 2 or isinstance(window, set | Mapping):
            raise InputError(f"the window of {name!r} must be a pair (earliest, latest), not {window!r}")
        times.append(GivenTime.of(pair[0], f"the earliest start of {name!r}", is_deadline=False))
        times.append(GivenTime.of(pair[1], f"the latest start of {name!r}", is_deadline=True))
        times.append(GivenTime.of(due, f"the due date of {name!r}", is_deadline=True))
    return times


def _with_default_begin(times: _RealTimes) -> _RealTimes:
    """Let an order by the clock begin when the first job opens, as one with dates does. Midnight is hardly meant."""
    has_earliest = np.isfinite(times.earliest)
    is_by_clock = times.form.kind == "clock" and times.form.is_time_of_day
    has_beginning = times.begin is not None or times.periods or times.pattern
    if not is_by_clock or has_beginning or has_earliest.all() or not has_earliest.any() or is_verbatim():
        return times
    first_opening = float(times.earliest[has_earliest].min())
    if first_opening > min(times.latest.min(), times.due.min()):
        return times
    return times._replace(begin=first_opening)


def _durations(given: Any, names: Names) -> Array:
    listed = zip(names.all, one_or_each(given, names, "durations"), strict=True)
    return np.array([checked_duration(value, f"the duration of {name!r}") for name, value in listed], float)


def _are_kilometres(costs: Costs) -> bool:
    travel = travel_of(costs)
    return isinstance(travel, Points) and travel.metric.on_globe


def _checked_speed(given: Any, costs: Costs, form: TimeForm) -> float:
    """Return the speed, in cost for each unit of time. With times of day or dates, that unit is the hour."""
    if isinstance(given, str):
        cost_unit = "km" if _are_kilometres(costs) else ""
        time_unit = "" if form.kind == "number" else "h"
        given = speed_in(given, cost_unit, time_unit)
    return checked_amount(given, "speed", least=1e-300)


def _checked_travel_times(given: Any, names: Names) -> Costs:
    """Return a matrix of travel times. A frame's axes are matched with the jobs' names, if they have those."""
    try:
        if is_pandas(given) and given.shape == (len(given), len(given)):
            axes = (given.index, "its rows"), (given.columns, "its columns")
            named_axes = [list(labels) for labels, what in axes if names.are_labels(labels, what)]
            if named_axes:
                # An axis without names runs as the other does.
                given = given.set_axis(named_axes[0], axis=0).set_axis(named_axes[-1], axis=1)
                given = given.loc[list(names.all), list(names.all)]
        if hasattr(given, "__len__") and len(given) != len(names.all):
            raise InputError(f"there are {len(given)} rows for {len(names.all)} jobs")
        return cost_matrix(given.to_numpy() if is_pandas(given) else given, names.all)[0]
    except InputError as error:
        raise InputError(f"travel_times: {error}") from None


def _checked_travel(
    costs: Costs, travel_times: Costs | None, speed: float | None, form: TimeForm, names: Names
) -> Travel:
    """Return the travel between jobs, which takes the `travel_times`, or else the costs divided by any `speed`."""
    if travel_times is not None:
        travel = Travel(travel_times)
    elif speed is not None:
        travel = Travel(costs, speed if form.kind == "number" else speed / 60)
    elif _are_kilometres(costs) and not is_verbatim():
        raise InputError("the distances are kilometres, not times; give a speed: --speed 30km/h (in Python, speed=)")
    else:
        travel = Travel(costs)
    arc = travel.negative_arc()
    if arc:
        a, b = arc
        cost = float(travel.costs.between(np.array(a), np.array(b)))
        raise InputError(
            f"the travel time from {names.all[a]!r} to {names.all[b]!r} is {cost:g}, but cannot be "
            "negative; travel times are the costs unless travel_times are given"
        )
    if travel.speed < 1 and travel.longest.max() > 1e300:
        raise InputError("the speed is so low that travel times are beyond 1e300")
    return travel


def _initial_times(given: TimeArguments, names: Names, entry_costs: Array | None, speed: float) -> Array:
    """Return how long the change from the initial family to each job takes. By default it takes as long as it costs."""
    if given.initial_times is None:
        if entry_costs is None or not given.has_times:
            return np.zeros(len(names.all))
        return np.maximum(entry_costs, 0) / speed
    if entry_costs is None:
        raise InputError("initial_times need an initial family")
    times = np.full(len(names.all), math.inf)
    for job, time in enumerate(one_or_each(given.initial_times, names, "initial_times")):
        if entry_costs[job] != math.inf:
            times[job] = checked_duration(time, f"the initial time of {names.all[job]!r}")
    return times


def _prices(given: TimeArguments, names: Names) -> Array | None:
    """Return each job's price of lateness. It is infinite, for a hard deadline, if it is blank or left out."""
    if given.lateness is None:
        return None
    if given.windows is None and given.due is None:
        raise InputError("lateness needs due dates or windows")
    prices = []
    for name, price in zip(names.all, one_or_each(given.lateness, names, "prices of lateness"), strict=True):
        if is_scalar(price) and (is_blank(price) or python_scalar(price) in (math.inf, "inf")):
            prices.append(math.inf)
            continue
        what = "the price of lateness" if is_scalar(given.lateness) else f"the price of lateness of {name!r}"
        prices.append(checked_amount(price, what, least=0))
        if prices[-1] > LARGEST_PRICE:
            raise InputError(f"{what} is {price:g}; write inf for a deadline that must be met")
    return np.array(prices)


def _lay_out_pattern(times: _RealTimes, durations: Array, travel: Travel, initial_times: Array) -> WorkingHours | None:
    """Return the periods of the weekly pattern for as long as any order can take, or None if there is no pattern."""
    if not times.pattern:
        return None
    begin = times.begin or 0
    all_times = np.concatenate([times.earliest, times.latest, times.due, [0, begin]])
    first = all_times[np.isfinite(all_times)].min()
    last_opening = max(float(times.earliest.max()), begin)
    longest_lead_in = initial_times.max(where=initial_times < math.inf, initial=0)
    work = float((durations + travel.longest).sum() + longest_lead_in)
    return hours_of_pattern(times.pattern, times.form, first, last_opening, work)


def _loads(given: TimeArguments, names: Names) -> tuple[Array, float, float]:
    """Return the jobs' loads, the capacity and the initial load."""
    if given.loads is None and not (given.capacity is None and given.initial_load is None):
        raise InputError("a capacity or an initial load needs loads: what each job adds")
    loads = np.zeros(len(names.all))
    for job, load in enumerate(for_each(given.loads, names, "loads")):
        if not (is_scalar(load) and is_blank(load)):
            loads[job] = checked_amount(load, f"the load of {names.all[job]!r}", least=-1e300)
    is_unlimited = given.capacity is None or python_scalar(given.capacity) == math.inf
    capacity = math.inf if is_unlimited else checked_amount(given.capacity, "the capacity", least=0)
    initial = 0 if given.initial_load is None else checked_amount(given.initial_load, "the initial load", least=0)
    if initial > capacity * (1 + precision_of(given.capacity, given.initial_load)):
        raise InputError(
            f"the initial load of {spell_number(initial)} is above the capacity of {spell_number(capacity)}"
        )
    return loads, capacity, initial


def _blanks(given: Any, values: Array, names: Names, what: str) -> list[tuple[int, str]]:
    """Return each job that lacks a value while others have one, with its place. A mapping may leave jobs out."""
    if is_scalar(given) or not values.any():
        return []
    listed = for_each(given, names, what)
    blanks = []
    for job in np.flatnonzero(values == 0).tolist():
        value = listed[job]
        if isinstance(value, BlankCell):
            blanks.append((job, value.where))
        elif is_blank(value) and not (value is None and isinstance(given, Mapping)):
            blanks.append((job, f"the {what} of {names.all[job]!r}"))
    return blanks


def _in_working_time(
    times: _RealTimes,
    hours: WorkingHours | None,
    travel: Travel,
    durations: Array,
    prices: Array | None,
    initial_times: Array | None,
) -> Schedule:
    """Return the schedule without its loads. `initial_times` is None unless there is an initial family."""
    n = len(durations)
    to_working = hours.to_working if hours else np.asarray
    earliest = to_working(times.earliest)
    latest = to_working(times.latest)
    due = to_working(times.due)
    begin = to_working(times.begin or 0.0)
    if initial_times is not None:
        opening = np.maximum(earliest, begin + np.nan_to_num(initial_times, posinf=0))
    elif times.begin is not None:
        opening = np.maximum(earliest, begin)
    else:
        opening = np.where(earliest > -math.inf, earliest, begin)

    start_by = np.minimum(latest, due - durations)
    back_by = np.minimum(latest, due)
    is_soft = np.zeros(n, bool) if prices is None else prices < math.inf
    soft = None
    if prices is not None and is_soft.any():
        soft = SoftDeadlines(
            latest=np.where(is_soft, start_by, math.inf),
            closing=np.where(is_soft, back_by, math.inf),
            weights=np.where(is_soft, prices, 0),
        )

    horizon = math.inf
    if hours:
        # A job that starts at the working time of a break starts after the break, and so misses a deadline inside it.
        is_instant = durations == 0
        start_by = np.minimum(start_by, np.where(hours.is_off(times.latest), latest - JUST_BEFORE, latest))
        start_by = np.minimum(start_by, np.where(is_instant & hours.is_off(times.due), due - JUST_BEFORE, due))
        if not hours.is_endless:
            horizon = hours.total
    last_starts = horizon - np.where(durations > 0, durations, JUST_BEFORE)
    zeros = np.zeros(n)
    return Schedule(
        travel=travel,
        durations=durations,
        earliest=earliest,
        latest=np.minimum(np.where(is_soft, math.inf, start_by), last_starts),
        opening=opening,
        closing=np.minimum(np.where(is_soft, math.inf, back_by), horizon),
        loads=zeros,
        least_loads=zeros,
        most_loads=zeros,
        initial_load=0,
        soft_deadlines=soft,
        horizon=horizon,
        lead_in=None if initial_times is None else (float(begin), initial_times),
    )
