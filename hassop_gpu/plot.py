"""Pictures of a result. Each function draws on `ax`, or on a new figure, and returns the axes."""

import logging
from pathlib import Path
from typing import Any, cast

import numpy as np

from .arrays import Array
from .errors import InputError
from .fonts import fonts_for
from .formats.output import atomic
from .model.costs import Points, travel_of
from .model.problem import Problem, named_of
from .result import Result, number

ENDINGS = (".png", ".svg", ".pdf")
MOST_LABELS = 45
TICK_MINUTES = (1, 5, 15, 30, 60, 120, 360, 720)
BLUE, ORANGE, GREY, RED = "#1f6fb4", "#d9730d", "#8a8f98", "#c0392b"
FAMILY_COLOURS = (
    BLUE,
    RED,
    "#2e8b57",
    "#8e5bb5",
    "#c9a100",
    "#17a2b8",
    "#d65fa8",
    "#7a5230",
    "#6b8e23",
    "#34495e",
)


def _axes(ax: Any) -> Any:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_history(result: Result, ax: Any = None) -> Any:
    """The best cost and the lower bound, over time."""
    ax = _axes(ax)
    seconds, costs, bounds = np.array([*result.history, (result.seconds, result.cost, result.lower_bound)], float).T
    ax.step(
        seconds, costs, where="post", color=BLUE, label=f"best order: {_short(result.cost)}", marker="o", markevery=[-1]
    )
    ax.step(
        seconds, bounds, where="post", color=ORANGE, linestyle="--", label=f"lower bound: {_short(result.lower_bound)}"
    )
    ax.set(xlabel="seconds", ylabel="cost", title="Proved optimal" if result.optimal else "Cost over time")
    ax.set_xlim(left=0)
    ax.legend(frameon=False)
    return ax


def _positions(problem: Problem) -> tuple[Array, Array, bool] | None:
    """The entries and exits as rows of (across, up), and whether those are longitude and latitude."""
    named = named_of(problem)
    costs = travel_of(named.instance.costs)
    if not isinstance(costs, Points):
        return None if named.drawing is None else (named.drawing, named.drawing, False)
    axes = [1, 0] if costs.metric.name in ("great-circle", "tsplib-geo") else [0, 1]
    return (costs.entries[:, axes], costs.exits[:, axes], axes[0] == 1) if costs.entries.shape[1] > 1 else None


def plot_route(problem: Problem, result: Result, ax: Any = None) -> Any:
    """The order as a route through the problem's points."""
    if (positions := _positions(problem)) is None:
        raise InputError("a route needs points with two coordinates, and this problem has none: use plot_steps")
    entries, departures, on_globe = positions
    ax, jobs = _axes(ax), named_of(problem).route(result.order, result.ways)
    points, exits = entries[jobs], departures[jobs]
    count, few = len(jobs) - (not problem.round_trip), len(jobs) <= MOST_LABELS
    leaves, arrives = exits[:count], np.roll(points, -1, axis=0)[:count]
    thin = min(1, 45 / len(jobs) ** 0.5)
    for places, style in _by_family(problem, jobs, count):
        _segments(ax, leaves[places], arrives[places], linewidth=1.2 if few else 0.7 * thin, **style)
    if (entries != departures).any():
        _segments(ax, points, exits, color=ORANGE, linewidth=2 if few else thin, label="a job, from entry to exit")
    if thin == 1:
        ax.plot(*points.T, "o", color=GREY, markersize=4 if few else 1.5)
    ax.plot(*points[0], "s", color="black", markersize=7, label="start")
    if few:
        for leave, arrive in zip(leaves, arrives, strict=True):
            arrow = {"arrowstyle": "-|>", "color": BLUE, "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
            ax.annotate("", 0.45 * leave + 0.55 * arrive, leave, arrowprops=arrow)
        labels, style = _labels(result.order)
        for label, point in zip(labels, points, strict=True):
            ax.annotate(label, point, (4, 4), textcoords="offset points", fontsize=7, **style)
    ax.set_aspect(1 / max(np.cos(np.radians(points[:, 1].mean())), 0.1) if on_globe else 1, "datalim")
    ax.set(xlabel="longitude" if on_globe else "x", ylabel="latitude" if on_globe else "y")
    ax.set_title("Route", loc="left")
    _legend(ax)
    return ax


def plot_steps(problem: Problem, result: Result, ax: Any = None) -> Any:
    """The cost of each step along the order."""
    ax = _axes(ax)
    steps = named_of(problem).instance.objective.steps(named_of(problem).route(result.order, result.ways)).astype(float)
    places = np.arange(2, len(steps) + 2)
    if len(steps) <= MOST_LABELS:
        ax.bar(places, steps, color=BLUE if not problem.families else GREY)
        labels, style = _labels(result.order)
        ax.set_xticks([1, *places], [*labels, labels[0]][: len(steps) + 1], rotation=90, fontsize=7, **style)
    else:
        ax.stairs(steps, np.append(places, places[-1] + 1) - 0.5, fill=True, color=BLUE)
        ax.set_xlabel("place in the order")
    if problem.families and len(problem) > 1:
        route = named_of(problem).route(result.order, result.ways)
        for own, style in _by_family(problem, route, len(route), with_changes=False):
            ax.plot(own + 1, np.zeros(len(own)), "s", markersize=5, clip_on=False, zorder=3, **style)
        _legend(ax)
    ax.set_ylabel("cost of the step to this job")
    ax.set_title("Cost of each step", loc="left" if problem.families else "center")
    return ax


def plot_schedule(problem: Problem, result: Result, ax: Any = None) -> Any:
    """Each job's window, wait and work along a time axis, from the first job down."""
    named = named_of(problem)
    if named.timed is None or not named.timed.has_times:
        raise InputError("a schedule needs time windows or durations, and this problem has none")
    ax = _axes(ax)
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
        labels, style = _labels(result.order)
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
    _legend(ax)
    return ax


def save_overview(path: Path, problem: Problem, result: Result) -> None:
    """The route if there is one, or else the steps, beside the history. A schedule goes below them."""
    from matplotlib.figure import Figure

    rows = [["left", "right"], *[["schedule"] * 2] * (result.starts is not None)]
    figure = Figure((11, 4.6 * len(rows)), layout="constrained")
    panels = figure.subplot_mosaic(cast(Any, rows), width_ratios=(3, 2))
    left, right = panels["left"], panels["right"]
    if result.starts is not None:
        plot_schedule(problem, result, panels["schedule"])
    (plot_route if _positions(problem) else plot_steps)(problem, result, left)
    plot_history(result, right)
    families, missing = fonts_for(result.name)
    title = "".join(letter for letter in result.name if letter not in missing)
    figure.suptitle(title, parse_math=False, fontfamily=families)
    save_figure(path, figure)


def save_figure(path: Path, figure: Any) -> None:
    with atomic(path, None) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=110)


def _by_family(
    problem: Problem, route: Array, count: int, with_changes: bool = True
) -> list[tuple[Array, dict[str, Any]]]:
    """The first `count` places of a route by family, each with its style. Arcs that change the family are apart."""
    named = named_of(problem)
    if named.families is None:
        return [(np.arange(count), {"color": BLUE})]
    families = named.families.of_job[named.instance.jobs(route)]
    own = np.where((families != np.roll(families, -1)) & with_changes, -1, families % len(FAMILY_COLOURS))[:count]
    labels = _labels(named.families.labels)[0] if len(named.families.labels) <= len(FAMILY_COLOURS) else None
    styles = {-1: {"color": GREY, "linestyle": "--", "label": "a change"}}
    for family, colour in enumerate(FAMILY_COLOURS[: len(named.families.labels)]):
        is_named = labels and named.families.labels[family] is not None
        styles[family] = {"color": colour, **({"label": f"\u200b{labels[family]}"} if labels and is_named else {})}
    return [(np.flatnonzero(own == key), style) for key, style in styles.items() if (own == key).any()]


def _legend(ax: Any) -> None:
    """Draw the legend, whose entries may be users' text."""
    legend = ax.legend(frameon=False, fontsize=8, loc="lower right", bbox_to_anchor=(1, 1), ncols=5, borderaxespad=0)
    for text in legend.get_texts():
        shown = text.get_text().removeprefix("\u200b")  # it has kept a label that begins with _ from being dropped
        text.set(text=shown, parse_math=False, fontfamily=fonts_for(shown)[0])


def _segments(ax: Any, starts: Any, ends: Any, **style: Any) -> None:
    lines = np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1)
    for first in range(0, len(lines), 10_000):  # Agg cannot draw one path of any length
        ax.plot(*lines[first : first + 10_000].reshape(-1, 2).T, **style)
        style.pop("label", None)


def _labels(order: list[Any]) -> tuple[list[str], dict[str, Any]]:
    """The names as they can be shown, and their style. One that no installed font can write shows its place."""
    names = [str(name) if len(str(name)) <= 24 else f"{str(name)[:23]}…" for name in order]
    families, missing = fonts_for("".join(names))
    if missing:
        logging.getLogger("hassop_gpu").warning(
            "no installed font has %r, so the plot numbers such jobs by their place in the order", min(missing)
        )
    labels = [f"#{place}" if missing.intersection(name) else name for place, name in enumerate(names, 1)]
    return labels, {"parse_math": False, "fontfamily": families}


def _short(cost: int | float) -> str:
    return number(cost) if isinstance(cost, int) else f"{cost:.6g}"
