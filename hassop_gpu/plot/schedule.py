"""The jobs along a time axis."""

import re
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.hours import Hours
from ..model.problem import Problem, labels_of, route_of
from ..model.times import DAY, TimeForm
from ..result import Result
from .style import BLUE, GREY, MOST_LABELS, RED, add_legend, plain_axes, shown_names

TICK_MINUTES = (1, 5, 15, 30, 60, 120, 360, 720)
PALE, PINK, SHADE = "#c9d6e6", "#f3b9b1", "#f1eee6"


def plot_schedule(problem: Problem, result: Result, ax: Any = None) -> Any:
    """Each job's window, wait, work and lateness along a time axis, from the first job down. Hours off are shaded."""
    if (timed := labels_of(problem).times) is None or not timed.has_times:
        raise InputError("a schedule needs time windows or durations, and this problem has none")
    ax, jobs = plain_axes(ax), route_of(problem, result.order)
    table, places = timed.schedule.along(jobs, problem.round_trip), np.arange(len(jobs))
    moments, thick = timed.real_times(jobs, table), min(9, 200 / len(jobs))
    starts, ends = (each[: len(jobs)] for each in moments)
    margin = 0.03 * (moments.finishes[-1] - starts[0] or 1)
    first, last = starts[0] - margin, moments.finishes[-1] + margin
    if timed.hours:
        _shade_hours_off(ax, timed.hours, first, last)
    opens, closes = timed.earliest[jobs], np.minimum(timed.latest[jobs], timed.due[jobs])
    has_window = np.isfinite(opens) | np.isfinite(closes)
    opens = np.where(np.isfinite(opens), opens, np.minimum(starts, closes))
    _bars(ax, has_window, opens.clip(first, last), closes.clip(first, last), PALE, thick, "on time")
    waits = (table.starts - table.waits)[: len(jobs)]
    waits = timed.hours.real(waits, True) if timed.hours else waits
    _bars(ax, table.waits[: len(jobs)] > 0, waits, starts, GREY, min(thick, 1.2), "waiting", linestyle=":")
    is_late = table.late_by[: len(jobs)] > 0
    _bars(ax, is_late, closes.clip(first), np.where(timed.due[jobs] == closes, ends, starts), PINK, thick, "late by")
    for chosen, colour, label in ((~is_late, BLUE, "a job"), (is_late, RED, "a late job")):
        _bars(ax, chosen, starts, ends, colour, max(0.6 * thick, 1), label)
        ax.plot(starts[chosen], places[chosen], "|", color=colour, markersize=max(thick, 2))
    if len(jobs) <= MOST_LABELS:
        labels, style = shown_names(result.order)
        ax.set_yticks(places, labels, fontsize=min(7, 250 / len(jobs)), **style)
    else:
        ax.set_ylabel("place in the order")
    if timed.form.kind != "number":
        _mark_times(ax, timed.form, first, last)
    ax.set(xlim=(first, last), ylim=(len(jobs) * 1.01, -1 - len(jobs) / 100), xlabel="time")
    late = f": {is_late.sum():,} of {len(jobs):,} jobs late" * bool(is_late.any())
    ax.set_title(f"Schedule{late}" if result.feasible else "Schedule: not feasible", loc="left")
    add_legend(ax)
    return ax


def _bars(
    ax: Any, chosen: Array, left: Array, right: Array, colour: str, width: float, label: str, **style: Any
) -> None:
    """One for each chosen place. The legend gets a line that can be seen, however thin they are."""
    if len(places := np.flatnonzero(chosen)):
        ax.hlines(places, left[places], right[places], color=colour, linewidth=width, gid=label, **style)
        ax.plot([], [], color=colour, linewidth=1.2 if style else 5, label=label, **style)


def _shade_hours_off(ax: Any, hours: Hours, first: float, last: float) -> None:
    begins, ends = np.append(-np.inf, hours.stops).clip(first), np.append(hours.starts, np.inf).clip(None, last)
    if breaks := [(begin, end - begin) for begin, end in zip(begins, ends, strict=True) if begin < end]:
        style = {"facecolor": SHADE, "linewidth": 0, "zorder": 0, "label": "hours off"}
        ax.broken_barh(breaks, (0, 1), transform=ax.get_xaxis_transform(), **style)


def _mark_times(ax: Any, form: TimeForm, first: float, last: float) -> None:
    """At round times of day, or at midnights."""
    step = next((step for step in TICK_MINUTES if last - first <= 8 * step), DAY * np.ceil((last - first) / 8 / DAY))
    counted = np.arange(first // step, (last + 2 * DAY) // step + 1) * step
    ticks = [form.on_the_clock(0, minutes) for minutes in counted.tolist() if form.origin or minutes >= 0]
    ticks = [tick for tick in ticks if first <= tick <= last]
    texts = [re.sub(r"(?<=:\d\d)[-+]\d\d:\d\d$", "", form.spell(tick)) for tick in ticks]
    ax.set_xticks(
        ticks, [text.removesuffix(" 00:00" if step >= DAY else "").replace(" ", "\n") for text in texts], fontsize=8
    )
