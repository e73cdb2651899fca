"""Users' times, prices of lateness, working hours and loads, as a checked schedule."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .assumptions import is_verbatim
from .costs import Costs, Points, no_costs, travel_of
from .hours import Hours, Pattern, hours_of_pattern, hours_of_periods, parsed
from .inputs import amount, cost_matrix, for_each, is_one, one_or_each, precision_of
from .names import Names, plain
from .schedule import Prices, Schedule, Travel
from .times import Blank, Given, TimeForm, checked_zone, in_one_form, is_blank, length_of, spelled
from .units import speed_in
from .user_times import JUST_BEFORE, Timed


class Timing(NamedTuple):
    """A problem's times and loads, as the user gave them. `Problem` documents each. A time may be a `Given`."""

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
        return any(each is not None for each in self)

    @property
    def has_times(self) -> bool:
        return self._replace(loads=None, capacity=None, initial_load=None).is_given


class Moments(NamedTuple):
    """All the user's times as numbers of one form, with infinite ones for open ends."""

    earliest: Array
    latest: Array
    due: Array
    begin: float | None
    periods: Hours | None
    pattern: Pattern | None
    form: TimeForm


def timed_of(
    given: Timing, costs: Costs, names: Names, entry: Array | None, cost_precision: float, has_start: bool
) -> Timed:
    """Check the user's times and loads. `entry` is what it costs to begin with each job."""
    given = Timing(*(list(each) if isinstance(each, Iterator) else each for each in given))
    moments = _moments(given, names)
    if not has_start:
        moments = _with_beginning(moments)
    lengths = zip(names.all, one_or_each(given.durations, names, "durations"), strict=True)
    durations = np.array([length_of(each, f"the duration of {name!r}") for name, each in lengths], float)
    speed = None if given.speed is None else _speed(given.speed, costs, moments.form)
    own = None if given.travel_times is None else _travel_times(given.travel_times, names)
    if own is not None and speed is not None:
        raise InputError("give either travel_times or a speed")
    if given.has_times and own is None and speed is None and _are_kilometres(costs) and not is_verbatim():
        raise InputError("the distances are kilometres, not times; give a speed: --speed 30km/h (in Python, speed=)")
    per_unit = 1.0 if speed is None else speed if moments.form.kind == "number" else speed / 60
    travel = _travel((own or costs) if given.has_times else no_costs(len(costs)), per_unit, names)
    first_legs = _first_legs(given, names, entry, per_unit)
    prices = _prices(given, names)
    hours = moments.periods or _laid_out(moments, durations, travel, first_legs)
    loads, capacity, initial = _loads(given, names)
    schedule = replace(
        _in_working_time(moments, hours, travel, durations, prices, None if entry is None else first_legs),
        loads=loads,
        most_loads=np.full(len(loads), capacity),
        initial_load=initial,
        time_precision=precision_of(*given[:4]) or cost_precision * (own is None),
        load_precision=precision_of(given.loads, given.capacity, given.initial_load),
    )
    return Timed(
        schedule, moments.form, moments.earliest, moments.latest, moments.due, moments.begin, hours,
        moments.pattern and moments.pattern.given, prices, own, speed, capacity, given.has_times,
        given.loads is not None, None if given.initial_times is None else first_legs,
        _blanks(given.durations, durations, names, "duration") + _blanks(given.loads, loads, names, "load"),
        given.time_zone is not None,
    )  # fmt: skip


def _first_legs(given: Timing, names: Names, entry: Array | None, speed: float) -> Array:
    """Return how long the change from the initial family to each job takes."""
    if given.initial_times is None:
        return np.zeros(len(names.all)) if entry is None or not given.has_times else np.maximum(entry, 0) / speed
    if entry is None:
        raise InputError("initial_times need an initial family")
    times = zip(names.all, one_or_each(given.initial_times, names, "initial_times"), entry, strict=True)
    return np.array(
        [
            math.inf if cost == math.inf else length_of(time, f"the initial time of {name!r}")
            for name, time, cost in times
        ],
        float,
    )


def _blanks(given: Any, values: Array, names: Names, what: str) -> list[tuple[int, str]]:
    """Return each job that lacks a value while others have one, and its place. A mapping may leave jobs out."""
    if is_one(given) or not values.any():
        return []
    listed, blanks = for_each(given, names, what), []
    for job in np.flatnonzero(values == 0).tolist():
        if isinstance(listed[job], Blank):
            blanks.append((job, listed[job].where))
        elif is_blank(listed[job]) and not (listed[job] is None and isinstance(given, Mapping)):
            blanks.append((job, f"the {what} of {names.all[job]!r}"))
    return blanks


def _are_kilometres(costs: Costs) -> bool:
    return isinstance(travel := travel_of(costs), Points) and travel.metric.on_globe


def _speed(given: Any, costs: Costs, form: TimeForm) -> float:
    if isinstance(given, str):
        given = speed_in(given, "km" * _are_kilometres(costs), "h" * (form.kind != "number"))
    return amount(given, "speed", 1e-300)


def _moments(given: Timing, names: Names) -> Moments:
    times: list[Given] = []
    windows, dues = for_each(given.windows, names, "windows"), for_each(given.due, names, "due dates")
    for name, window, due in zip(names.all, windows, dues, strict=True):
        pair = [None, None] if is_one(window) and is_blank(window) else [] if is_one(window) else list(window)
        if len(pair) != 2 or isinstance(window, set | Mapping):
            raise InputError(f"the window of {name!r} must be a pair (earliest, latest), not {window!r}")
        times.append(Given.of(pair[0], f"the earliest start of {name!r}", False))
        times.append(Given.of(pair[1], f"the latest start of {name!r}", True))
        times.append(Given.of(due, f"the due date of {name!r}", True))
    pattern, ends = (None, []) if given.working_hours is None else parsed(given.working_hours)
    begin = Given.of(given.begin, "begin", False)
    values, form = in_one_form(times, ends, begin, checked_zone(given.time_zone), pattern is not None)
    for time, value in zip(times, values, strict=False):
        if value == (-math.inf if time.is_deadline else math.inf):
            raise InputError(f"{time.where} is {value}, which no order can meet; leave an open end blank")
    if values[-1] is not None and not math.isfinite(values[-1]):
        raise InputError(f"begin is {values[-1]}, not a time")
    if pattern and not any(value for value in values if value is not None and math.isfinite(value)) and not form.origin:
        form = TimeForm("clock")
    found = np.array(values[: len(times)], float).reshape(-1, 3)
    earliest, latest, due = np.where(np.isnan(found), [-math.inf, math.inf, math.inf], found).T.copy()
    periods = hours_of_periods(ends, values[len(times) : -1]) if ends else None
    return Moments(earliest, latest, due, values[-1], periods, pattern, form)


def _with_beginning(moments: Moments) -> Moments:
    """As with dates, an order by the clock begins when the first job opens. Midnight is hardly ever meant."""
    is_open = np.isinf(moments.earliest)
    is_by_clock = moments.form.kind == "clock" and moments.form.is_time_of_day
    has_beginning = moments.begin is not None or moments.periods or moments.pattern
    if not is_by_clock or has_beginning or is_open.all() or not is_open.any() or is_verbatim():
        return moments
    first = float(moments.earliest[~is_open].min())
    return moments._replace(begin=first) if first <= min(moments.latest.min(), moments.due.min()) else moments


def _laid_out(moments: Moments, durations: Array, travel: Travel, first_legs: Array) -> Hours | None:
    if not moments.pattern:
        return None
    times = np.concatenate([moments.earliest, moments.latest, moments.due, [0, moments.begin or 0]])
    last_opening = max(float(moments.earliest.max()), moments.begin or 0)
    work = float((durations + travel.longest).sum() + first_legs.max(where=first_legs < math.inf, initial=0))
    return hours_of_pattern(moments.pattern, moments.form, times[np.isfinite(times)].min(), last_opening, work)


def _in_working_time(
    moments: Moments, hours: Hours | None, travel: Travel, durations: Array, prices: Array | None,
    first_legs: Array | None,
) -> Schedule:  # fmt: skip
    """The schedule without its loads. `first_legs` is the time from the beginning to each job, if that is first."""
    n, convert = len(durations), hours.working if hours else np.asarray
    earliest, latest, due = map(convert, moments[:3])
    begin = convert(moments.begin or 0.0)
    if moments.begin is None and first_legs is None:
        opening = np.where(earliest > -math.inf, earliest, begin)
    else:
        opening = np.maximum(earliest, begin + (0 if first_legs is None else np.nan_to_num(first_legs, posinf=0)))
    starts_by, back_by = np.minimum(latest, due - durations), np.minimum(latest, due)
    is_priced = np.zeros(n, bool) if prices is None else prices < math.inf
    priced = None
    if prices is not None and is_priced.any():
        own = np.where(is_priced, [starts_by, back_by], math.inf)
        priced = Prices(own[0], own[1], np.where(is_priced, prices, 0))
    horizon = math.inf
    if hours:  # a job that must start by the end of a period cannot start just then
        is_instant = durations == 0
        starts_by = np.minimum(starts_by, latest - JUST_BEFORE * hours.is_off(moments.latest))
        starts_by = np.minimum(starts_by, due - JUST_BEFORE * (is_instant & hours.is_off(moments.due)))
        horizon = math.inf if hours.is_endless else hours.total
    last_starts = horizon - np.where(durations > 0, durations, JUST_BEFORE)
    starts_by = np.minimum(np.where(is_priced, math.inf, starts_by), last_starts)
    back_by = np.minimum(np.where(is_priced, math.inf, back_by), horizon)
    zeros = np.zeros(n)
    lead_in = None if first_legs is None else (float(begin), first_legs)
    return Schedule(
        travel, durations, earliest, starts_by, opening, back_by, zeros, zeros, zeros, 0, priced, horizon, lead_in
    )


def _prices(given: Timing, names: Names) -> Array | None:
    """A job that a mapping leaves out, or whose price is blank, must be on time."""
    if given.lateness is None:
        return None
    if given.windows is None and given.due is None:
        raise InputError("lateness needs due dates or windows")
    prices = []
    for name, price in zip(names.all, one_or_each(given.lateness, names, "prices of lateness"), strict=True):
        is_hard = is_one(price) and (is_blank(price) or plain(price) in (math.inf, "inf"))
        what = "the price of lateness" + f" of {name!r}" * (not is_one(given.lateness))
        prices.append(math.inf if is_hard else amount(price, what, 0))
        if 1e150 < prices[-1] < math.inf:
            raise InputError(f"{what} is {price:g}; write inf for a deadline that must be met")
    return np.array(prices)


def _travel_times(given: Any, names: Names) -> Costs:
    try:
        if hasattr(given, "loc") and given.shape == (len(given), len(given)):
            axes = (given.index, "its rows"), (given.columns, "its columns")
            labelled = [list(labels) for labels, what in axes if names.are_labels(labels, what)]
            if labelled:  # an axis without names runs as the other does
                given = given.set_axis(labelled[0], axis=0).set_axis(labelled[-1], axis=1)
                given = given.loc[list(names.all), list(names.all)]
        if hasattr(given, "__len__") and len(given) != len(names.all):
            raise InputError(f"there are {len(given)} rows for {len(names.all)} jobs")
        return cost_matrix(given.to_numpy() if hasattr(given, "loc") else given, names.all)[0]
    except InputError as error:
        raise InputError(f"travel_times: {error}") from None


def _travel(costs: Costs, speed: float, names: Names) -> Travel:
    travel = Travel(costs, speed)
    if arc := travel.negative_arc():
        a, b = (names.all[job] for job in arc)
        raise InputError(
            f"the travel time from {a!r} to {b!r} is {float(costs.between(*map(np.array, arc))):g}, but cannot be "
            "negative; travel times are the costs unless travel_times are given"
        )
    if speed < 1 and travel.longest.max() > 1e300:
        raise InputError("the speed is so low that travel times are beyond 1e300")
    return travel


def _loads(given: Timing, names: Names) -> tuple[Array, float, float]:
    """The jobs' loads, the capacity and the initial load."""
    if given.loads is None and not (given.capacity is None and given.initial_load is None):
        raise InputError("a capacity or an initial load needs loads: what each job adds")
    listed = zip(names.all, for_each(given.loads, names, "loads"), strict=True)
    loads = [
        0 if is_one(load) and is_blank(load) else amount(load, f"the load of {name!r}", -1e300) for name, load in listed
    ]
    is_unlimited = given.capacity is None or plain(given.capacity) == math.inf
    capacity = math.inf if is_unlimited else amount(given.capacity, "the capacity", 0)
    initial = 0 if given.initial_load is None else amount(given.initial_load, "the initial load", 0)
    if initial > capacity * (1 + precision_of(given.capacity, given.initial_load)):
        raise InputError(f"the initial load of {spelled(initial)} is above the capacity of {spelled(capacity)}")
    return np.array(loads, float), capacity, initial
