"""The jobs along a time axis."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..model.problem import Problem, named_of
from ..result import Result
from .style import BLUE, GREY, MOST_LABELS, RED, add_legend, labels_of, plain_axes

TICK_MINUTES = (1, 5, 15, 30, 60, 120, 360, 720)


def plot_schedule(problem: Problem, result: Result, ax: Any = None) -> Any:
    """Each job's window, wait and work along a time axis, from the first job down."""
    named = named_of(problem)
    if named.timed is None or not named.timed.has_times:
        raise InputError("a schedule needs time windows or durations, and this problem has none")
    ax = plain_axes(ax)
    jobs = named.route(result.order)
    own = named.timed.schedule
    form = named.timed.form
    table, places = own.along(jobs, problem.round_trip), np.arange(len(jobs))
    starts, waits, is_late = (each[: len(jobs)] for each in (table.starts, table.waits, table.lateness > 0))
    ends, thick = starts + own.durations[jobs], min(9, 200 / len(jobs))
    first, last = starts[0], max(ends[-1], table.starts[-1])
    first, last = first - 0.03 * (last - first or 1), last + 0.03 * (last - first or 1)
    opens, closes = own.earliest[jobs].clip(first), np.minimum(own.latest[jobs], last)
    ax.hlines(places, opens, closes, color="#d5dbe3", linewidth=thick, label="may start")
    ax.hlines(places, starts - waits, starts, color=GREY, linestyle=":", linewidth=min(thick, 1.2), label="waiting")
    for chosen, colour, label in ((~is_late, BLUE, "the job"), (is_late, RED, "late")):
        if chosen.any():
            ax.hlines(places[chosen], starts[chosen], ends[chosen], color=colour, linewidth=0.6 * thick, label=label)
            ax.plot(starts[chosen], places[chosen], "|", color=colour, markersize=max(thick, 2))
    if len(jobs) <= MOST_LABELS:
        labels, style = labels_of(result.order)
        ax.set_yticks(places, labels, fontsize=7, **style)
    else:
        ax.set_ylabel("place in the order")
    if form.kind != "number":
        step = next(
            (step for step in TICK_MINUTES if last - first <= 8 * step), 1440 * np.ceil((last - first) / 8 / 1440)
        )
        offset = 0 if form.origin is None else 60 * form.origin.hour + form.origin.minute + form.origin.second / 60
        ticks = np.arange(max(np.ceil((first + offset) / step), 0) * step - offset, last, step)
        ax.set_xticks(ticks, [form.spell(tick).replace(" ", "\n") for tick in ticks], fontsize=8)
    ax.set(xlim=(first, last), ylim=(len(jobs), -1), xlabel="time")
    ax.set_title("Schedule" if result.feasible else "Schedule: not feasible", loc="left")
    add_legend(ax)
    return ax
