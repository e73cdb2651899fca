"""The order as a route on a map."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.costs import Points, travel_of
from ..model.problem import Problem, instance_of, labels_of, route_of
from ..result import Result
from .style import BLUE, GREY, MOST_LABELS, ORANGE, add_legend, by_family, plain_axes, shown_names


def positions_of(problem: Problem) -> tuple[Array, Array, bool] | None:
    """The entries and exits as rows of (across, up), and whether those are longitude and latitude."""
    known = labels_of(problem)
    costs = travel_of(instance_of(problem).costs)
    if not isinstance(costs, Points):
        return None if known.plot_points is None else (known.plot_points, known.plot_points, False)
    axes = [1, 0] if costs.metric.name in ("great-circle", "tsplib-geo") else [0, 1]
    return (costs.entries[:, axes], costs.exits[:, axes], axes[0] == 1) if costs.entries.shape[1] > 1 else None


def plot_route(problem: Problem, result: Result, ax: Any = None) -> Any:
    """The order as a route through the problem's points."""
    if (positions := positions_of(problem)) is None:
        raise InputError("a route needs points with two coordinates, and this problem has none: use plot_steps")
    entries, departures, on_globe = positions
    if on_globe:
        entries, departures = _unwrapped(entries, departures)
    ax, jobs = plain_axes(ax), route_of(problem, result.order, result.ways)
    points, exits = entries[jobs], departures[jobs]
    count, few = len(jobs) - (not problem.round_trip), len(jobs) <= MOST_LABELS
    leaves, arrives = exits[:count], np.roll(points, -1, axis=0)[:count]
    thin = min(1, 45 / len(jobs) ** 0.5)
    for places, style in by_family(problem, jobs, count):
        _segments(ax, leaves[places], arrives[places], linewidth=1.2 if few else 0.7 * thin, **style)
    if (entries != departures).any():
        _segments(ax, points, exits, color=ORANGE, linewidth=2 if few else thin, label="a job, from entry to exit")
    if thin == 1:
        for places, style in by_family(problem, jobs, len(jobs), with_changes=False):
            ax.plot(
                *points[places].T, "o", color=style["color"] if problem.families else GREY, markersize=4 if few else 1.5
            )
    ax.plot(*points[0], "s", color="black", markersize=7, label="start")
    if few:
        for leave, arrive in zip(leaves, arrives, strict=True):
            arrow = {"arrowstyle": "-|>", "color": BLUE, "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
            ax.annotate("", 0.45 * leave + 0.55 * arrive, leave, arrowprops=arrow)
        _name_points(ax, result.order, points)
    ax.set_aspect(1 / max(np.cos(np.radians(points[:, 1].mean())), 0.1) if on_globe else 1, "datalim")
    ax.set(xlabel="longitude" if on_globe else "x", ylabel="latitude" if on_globe else "y")
    ax.set_title("Route", loc="left")
    add_legend(ax)
    return ax


def _unwrapped(entries: Array, exits: Array) -> list[Array]:
    """Move longitudes by whole turns, so that the picture's edges lie in the widest gap between the points."""
    both = np.vstack([entries, exits])
    ascending = np.sort(both[:, 0] % 360)
    west = ascending[np.diff(ascending, prepend=ascending[-1] - 360).argmax()]
    longitudes = both[:, 0] % 360 + np.where(both[:, 0] % 360 < west, 360, 0)
    if np.ptp(longitudes) < np.ptp(both[:, 0]) - 1e-6:
        both[:, 0] = longitudes
    return np.split(both, 2)


def _name_points(ax: Any, order: list[Any], points: Array) -> None:
    from .placing import Placer

    labels, style = shown_names(order)
    style |= {"textcoords": "offset points", "fontsize": 7, "in_layout": False}
    ax.add_artist(Placer([ax.annotate(*each, (0, 0), **style) for each in zip(labels, points, strict=True)], points))
    ax.margins(0.08)


def _segments(ax: Any, starts: Any, ends: Any, **style: Any) -> None:
    lines = np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1)
    for first in range(0, max(len(lines), 1), 10_000):  # Agg cannot draw one path of any length
        ax.plot(*lines[first : first + 10_000].reshape(-1, 2).T, **style)
        style.pop("label", None)
