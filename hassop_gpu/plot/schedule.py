"""The plot of an order's jobs along a time axis, as in a Gantt chart."""

import re
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.hours import WorkingHours
from ..model.problem import Problem, labels_of, route_of
from ..model.times import DAY, TimeForm
from ..result import Result
from .style import BLUE, GREY, MAX_NAMED_JOBS, RED, add_legend, plain_axes, shown_names

TICK_MINUTES = (1, 5, 15, 30, 60, 120, 360, 720)  # These are the spacings of ticks that are less than a day apart.
MAX_TICKS = 8
WINDOW_COLOUR = "#c9d6e6"
LATENESS_COLOUR = "#f3b9b1"
BREAK_COLOUR = "#f1eee6"


def plot_schedule(problem: Problem, result: Result, ax: Any = None) -> Any:
    """Draw each job's window, wait, work and lateness along a time axis, from the first job down.

    The time outside the working hours is shaded.
    """
    times = labels_of(problem).times
    if times is None or not times.has_times:
        raise InputError("a schedule needs time windows or durations, and this problem has none")
    ax = plain_axes(ax)
    jobs = route_of(problem, result.order)
    n = len(jobs)
    timeline = times.schedule.along(jobs, problem.round_trip)
    all_starts, all_finishes = times.real_times(jobs, timeline)
    starts = all_starts[:n]
    finishes = all_finishes[:n]
    margin = 0.03 * (all_finishes[-1] - starts[0] or 1)
    left = starts[0] - margin
    right = all_finishes[-1] + margin
    thickness = min(9, 200 / n)
    if times.hours:
        _shade_breaks(ax, times.hours, left, right)

    opens = times.earliest[jobs]
    closes = np.minimum(times.latest[jobs], times.due[jobs])
    has_window = np.isfinite(opens) | np.isfinite(closes)
    opens = np.where(np.isfinite(opens), opens, np.minimum(starts, closes))
    _draw_bars(ax, has_window, opens.clip(left, right), closes.clip(left, right), WINDOW_COLOUR, thickness, "on time")

    arrivals = (timeline.starts - timeline.waits)[:n]
    if times.hours:
        arrivals = times.hours.to_real(arrivals, are_ends=True)
    _draw_bars(ax, timeline.waits[:n] > 0, arrivals, starts, GREY, min(thickness, 1.2), "waiting", linestyle=":")

    is_late = timeline.late_by[:n] > 0
    late_until = np.where(times.due[jobs] == closes, finishes, starts)
    _draw_bars(ax, is_late, closes.clip(left), late_until, LATENESS_COLOUR, thickness, "late by")

    for is_chosen, colour, label in ((~is_late, BLUE, "a job"), (is_late, RED, "a late job")):
        _draw_bars(ax, is_chosen, starts, finishes, colour, max(0.6 * thickness, 1), label)
        ax.plot(starts[is_chosen], np.flatnonzero(is_chosen), "|", color=colour, markersize=max(thickness, 2))

    _name_rows(ax, result.order)
    if times.form.kind != "number":
        _mark_times(ax, times.form, left, right)
    ax.set(xlim=(left, right), ylim=(n * 1.01, -1 - n / 100), xlabel="time")
    ax.set_title(_title(result, is_late), loc="left")
    add_legend(ax)
    return ax


def _title(result: Result, is_late: Array) -> str:
    if not result.feasible:
        return "Schedule: not feasible"
    if is_late.any():
        return f"Schedule: {is_late.sum():,} of {len(is_late):,} jobs late"
    return "Schedule"


def _name_rows(ax: Any, order: list[Any]) -> None:
    if len(order) <= MAX_NAMED_JOBS:
        names, style = shown_names(order)
        ax.set_yticks(np.arange(len(order)), names, fontsize=min(7, 250 / len(order)), **style)
    else:
        ax.set_ylabel("place in the order")


def _draw_bars(
    ax: Any, is_chosen: Array, lefts: Array, rights: Array, colour: str, width: float, label: str, **style: Any
) -> None:
    """Draw a bar at each chosen place. The legend gets a line that can be seen, however thin the bars are."""
    places = np.flatnonzero(is_chosen)
    if len(places):
        ax.hlines(places, lefts[places], rights[places], color=colour, linewidth=width, gid=label, **style)
        ax.plot([], [], color=colour, linewidth=1.2 if style else 5, label=label, **style)


def _shade_breaks(ax: Any, hours: WorkingHours, left: float, right: float) -> None:
    begins = np.append(-np.inf, hours.stops).clip(left)
    ends = np.append(hours.starts, np.inf).clip(None, right)
    breaks = [(begin, end - begin) for begin, end in zip(begins, ends, strict=True) if begin < end]
    if breaks:
        style = {"facecolor": BREAK_COLOUR, "linewidth": 0, "zorder": 0, "label": "hours off"}
        ax.broken_barh(breaks, (0, 1), transform=ax.get_xaxis_transform(), **style)


def _mark_times(ax: Any, form: TimeForm, left: float, right: float) -> None:
    """Put ticks at round times of day, or at midnights, and label them without their zone."""
    whole_days = DAY * np.ceil((right - left) / MAX_TICKS / DAY)
    spacing = next((minutes for minutes in TICK_MINUTES if right - left <= MAX_TICKS * minutes), whole_days)
    # These count from the midnight before the origin, so they must reach beyond the right side.
    clock_times = np.arange(left // spacing, (right + 2 * DAY) // spacing + 1) * spacing
    ticks = [form.on_the_clock(0, minutes) for minutes in clock_times.tolist() if form.origin or minutes >= 0]
    ticks = [tick for tick in ticks if left <= tick <= right]
    texts = [re.sub(r"(?<=:\d\d)[-+]\d\d:\d\d$", "", form.spell(tick)) for tick in ticks]
    if spacing >= DAY:
        texts = [text.removesuffix(" 00:00") for text in texts]
    ax.set_xticks(ticks, [text.replace(" ", "\n") for text in texts], fontsize=8)
