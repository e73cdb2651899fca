"""The picture of `hassop bench`, which shows each back end's time to equal cost on a logarithmic axis."""

from pathlib import Path
from typing import Any

from ..plot import save_figure
from ..plot.style import BLUE, GREY, ORANGE, plain_axes, shown_names
from ..throughput.backends import GPU, ReportRow
from ..throughput.equal_cost import LIMIT_FACTORS
from .bench_tables import describe_miss, describe_seeds, equal_cost_title

MAX_PROBLEMS = 12  # More would make the picture too tall to read.
WIDTH_INCHES = 8
MARGIN_INCHES = 1.6
PROBLEM_INCHES = 0.5
SERIES_DISTANCE = 0.32  # The two back ends of a problem lie this far apart, if problems are 1 apart.
ARROW_OFFSET = 1.12  # An arrow lies beyond the longest limit by this factor, clear of a dot at that limit.
AXIS_MARGIN = 1.25  # The axis reaches beyond the times by this factor.
COLOURS = (BLUE, ORANGE)
MISSED_STYLE = {"marker": ">", "markersize": 9, "markerfacecolor": "white", "linestyle": "none"}


def save_chart(path: Path, report: dict[str, Any], backends: list[str]) -> None:
    """Save the chart of a report's main table. `backends` are the baseline, and then its challenger if there is one."""
    from matplotlib.figure import Figure

    rows = report["equal_cost"][:MAX_PROBLEMS]
    figure = Figure((WIDTH_INCHES, MARGIN_INCHES + PROBLEM_INCHES * len(rows)), layout="constrained")
    ax = plain_axes(figure.subplots())
    for index, backend in enumerate(backends):
        offset = SERIES_DISTANCE * (index - (len(backends) - 1) / 2)
        ax.plot([], [], "o-", color=COLOURS[index], label=backend)
        for place, row in enumerate(rows):
            if row["times"]:
                _draw_times(ax, place + offset, row["times"][backend], COLOURS[index])
    ax.plot([], [], color=GREY, label="some seeds did not reach it", **MISSED_STYLE)
    _label_time_axis(ax, rows, report["seconds"])
    _label_problems(ax, rows)

    subtitle = report["cpu"]
    if GPU in backends:
        subtitle += f" and {report['gpu']}"
    if len(rows) < len(report["equal_cost"]):
        subtitle += f"; the first {len(rows)} of {len(report['equal_cost'])} problems"
    figure.suptitle(equal_cost_title(backends[0], report["seconds"]))
    ax.set_title(subtitle, fontsize=9, color=GREY, parse_math=False)
    ax.set_xlabel(f"seconds, {describe_seeds(report['seeds'])}; left is better")
    figure.legend(loc="outside lower center", ncols=len(backends) + 1, frameon=False)
    save_figure(path, figure)


def _draw_times(ax: Any, height: float, times: dict[str, Any], colour: str) -> None:
    """Draw the median as a dot and the range as a line. An arrow past the longest limit marks seeds that missed."""
    beyond_limit = ARROW_OFFSET * times["longest_limit"]
    if times["fastest"] is not None:
        ax.plot([times["fastest"], times["slowest"] or beyond_limit], [height, height], color=colour)
    if times["slowest"] is None:
        ax.plot(beyond_limit, height, color=colour, **MISSED_STYLE)
    if times["median"] is not None:
        ax.plot(times["median"], height, "o", color=colour)
        return
    position = (times["fastest"] or beyond_limit, height)
    style = {"textcoords": "offset points", "ha": "right", "va": "center", "fontsize": 8, "color": colour}
    ax.annotate(describe_miss(times), position, (-8, 0), **style)


def _label_time_axis(ax: Any, rows: list[ReportRow], seconds: float) -> None:
    """Make the axis span all limits that can be tried, and any time that lies outside them."""
    from matplotlib.ticker import LogLocator, NullLocator

    measured = [time for row in rows for times in row["times"].values() for time in times["by_seed"] if time]
    span = [LIMIT_FACTORS[0] * seconds, LIMIT_FACTORS[-1] * seconds, *measured]
    ax.set_xscale("log")
    ax.set_xlim(min(span) / AXIS_MARGIN, max(span) * AXIS_MARGIN)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(NullLocator())
    ax.grid(axis="x", alpha=0.3)


def _label_problems(ax: Any, rows: list[ReportRow]) -> None:
    """Name the problems on the left, and give their speed-ups on the right."""
    names, style = shown_names([row["instance"] for row in rows])
    labels = [f"{name}\n{row['n']:,} jobs" for name, row in zip(names, rows, strict=True)]
    ax.set_yticks(range(len(rows)), labels, **style)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    for place, row in enumerate(rows):
        ax.text(1.02, place, _verdict(row), transform=ax.get_yaxis_transform(), va="center")
        if place:
            ax.axhline(place - 0.5, color=GREY, linewidth=0.4)


def _verdict(row: ReportRow) -> str:
    if row["cost"] is None:
        return "no order"
    if row["speed_up"] is None:
        return ""
    return f"speed-up {row['speed_up']:.1f}"
