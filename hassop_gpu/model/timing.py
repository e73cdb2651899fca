"""Users' windows, durations and loads, in any container, as a checked schedule."""

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .costs import Costs
from .matrix import cost_matrix, on_host
from .names import Names, plain
from .schedule import MAX_JOBS, Schedule
from .times import Given, TimeForm, in_one_form, is_blank, length_of


class Timing(NamedTuple):
    """A problem's times and loads, as the user gave them. `Problem` documents each."""

    windows: Any = None
    due: Any = None
    durations: Any = None
    travel_times: Any = None
    speed: Any = None
    loads: Any = None
    capacity: Any = None
    initial_load: Any = None
    form: TimeForm | None = None  # if a file's times have been made numbers already

    @property
    def is_given(self) -> bool:
        return any(each is not None for each in self)


@dataclass(frozen=True, eq=False)
class Timed:
    """A schedule, and what else is needed to write it out again."""

    schedule: Schedule
    form: TimeForm
    latest: Array  # without the due dates
    due: Array
    travel_times: Costs | None
    speed: float | None
    capacity: float
    has_times: bool
    has_loads: bool


def timed_of(given: Timing, costs: Costs, names: Names) -> Timed:
    if (n := len(names.all)) > MAX_JOBS:
        raise InputError(f"{n:,} jobs are more than the limit of {MAX_JOBS:,} with time windows or loads")
    earliest, latest, due, form = _times(given, names)
    lengths = [given.durations] * n if _is_one(given.durations) else _each(given.durations, names, "durations")
    durations = np.array(
        [length_of(each, f"the duration of {name!r}") for name, each in zip(names.all, lengths, strict=True)], float
    )
    has_times = any(each is not None for each in given[:5])
    speed = None if given.speed is None else _amount(given.speed, "speed", 1e-300)
    own = None if given.travel_times is None else _travel_times(given.travel_times, names)
    if own is not None and speed is not None:
        raise InputError("give either travel_times or a speed")
    travel = (
        _travel(own or costs, speed and (speed if form.kind == "number" else speed / 60), names)
        if has_times
        else np.zeros((n, n))
    )
    loads, capacity, initial = _loads(given, names)
    schedule = Schedule(
        travel, durations, earliest, np.minimum(latest, due - durations), np.where(earliest > -math.inf, earliest, 0),
        np.minimum(latest, due), loads, np.zeros(n), np.full(n, capacity), initial,
    )  # fmt: skip
    return Timed(schedule, form, latest, due, own, speed, capacity, has_times, given.loads is not None)


def _is_one(given: Any) -> bool:
    return isinstance(given, str) or not isinstance(given, Iterable)


def _each(given: Any, names: Names, what: str) -> list[Any]:
    """A value for each job: by position, or by name from a mapping, or from a series or frame that has the names."""
    n = len(names.all)
    if given is None:
        return [None] * n
    if isinstance(given, Mapping):
        found = {names.job(name, what): value for name, value in given.items()}
        return [found.get(job) for job in range(n)]
    if hasattr(given, "loc"):
        given = given.loc[list(names.all)] if names.are_labels(given.index, what) else given
        given = list(given.itertuples(index=False, name=None)) if hasattr(given, "columns") else given
    if _is_one(given := on_host(given)) or isinstance(given, set) or getattr(given, "ndim", 1) == 0:
        raise InputError(f"{what} must be a list with an entry for each job, not {given!r}")
    if len(listed := list(given)) != n:
        raise InputError(f"there are {len(listed)} {what} for {n} jobs")
    return listed


def _times(given: Timing, names: Names) -> tuple[Array, Array, Array, TimeForm]:
    """Each job's earliest and latest start, and its due date."""
    times = []
    for name, window, due in zip(
        names.all, _each(given.windows, names, "windows"), _each(given.due, names, "due dates"), strict=True
    ):
        pair = [None, None] if _is_one(window) and is_blank(window) else [] if _is_one(window) else list(window)
        if len(pair) != 2 or isinstance(window, set | Mapping):
            raise InputError(f"the window of {name!r} must be a pair (earliest, latest), not {window!r}")
        times += [
            Given(pair[0], f"the earliest start of {name!r}", False),
            Given(pair[1], f"the latest start of {name!r}", True),
        ]
        times.append(Given(due, f"the due date of {name!r}", True))
    values, form = in_one_form(times)
    for time, value in zip(times, values, strict=True):
        if value == (-math.inf if time.is_deadline else math.inf):
            raise InputError(f"{time.where} is {value}, which no order can meet; leave an open end blank")
    found = np.array(values, float).reshape(-1, 3)
    earliest, latest, due = np.where(np.isnan(found), [-math.inf, math.inf, math.inf], found).T.copy()
    return earliest, latest, due, given.form or form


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


def _travel(costs: Costs, speed: float | None, names: Names) -> Array:
    travel = costs.matrix.astype(float, copy=False)
    for a, b in np.argwhere(travel < 0)[:1] if travel.min() < 0 else ():
        raise InputError(
            f"the travel time from {names.all[a]!r} to {names.all[b]!r} is {travel[a, b]:g}, but cannot be negative; "
            "travel times are the costs unless travel_times are given"
        )
    return travel if speed is None else travel / speed


def _loads(given: Timing, names: Names) -> tuple[Array, float, float]:
    """The jobs' loads, the capacity and the initial load."""
    if given.loads is None and not (given.capacity is None and given.initial_load is None):
        raise InputError("a capacity or an initial load needs loads: what each job adds")
    listed = zip(names.all, _each(given.loads, names, "loads"), strict=True)
    loads = [
        0 if _is_one(load) and is_blank(load) else _amount(load, f"the load of {name!r}", -1e300)
        for name, load in listed
    ]
    capacity = (
        math.inf
        if given.capacity is None or plain(given.capacity) == math.inf
        else _amount(given.capacity, "the capacity", 0)
    )
    initial = 0 if given.initial_load is None else _amount(given.initial_load, "the initial load", 0)
    if initial > capacity:
        raise InputError(f"the initial load of {initial:g} is above the capacity of {capacity:g}")
    return np.array(loads, float), capacity, initial


def _amount(value: Any, what: str, least: float) -> float:
    value = plain(value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not least <= value <= 1e300:
        lowest = "" if least < 0 else " from 0 up" if least == 0 else " above 0"
        raise InputError(f"{what} must be a number{lowest}, not {value!r}")
    return float(value)


def reported(timed: Timed, jobs: Array, round_trip: bool) -> dict[str, Any]:
    """The fields of a Result."""
    table, n, found = timed.schedule.along(jobs, round_trip), len(jobs), {}
    if timed.has_times:
        finish = table.starts[-1] + (0 if round_trip else timed.schedule.durations[jobs[-1]])
        *starts, finish = map(timed.form.show, tidy(np.append(table.starts[:n], finish)))
        found = {"starts": starts, "waits": tidy(table.waits[:n]), "finish": finish}
    return found | ({"loads": tidy(table.loads)} if timed.has_loads else {})


def tidy(values: Array) -> list[Any]:
    """The values as integers, if all are whole."""
    return (
        values.astype(np.int64).tolist() if (abs(values) < 2**62).all() and not (values % 1).any() else values.tolist()
    )
