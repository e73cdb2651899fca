"""The plot of an order as a route through its points."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.costs import Points, travel_of
from ..model.problem import Problem, instance_of, labels_of, route_of
from ..result import Result
from .style import BLUE, GREY, MAX_NAMED_JOBS, ORANGE, add_legend, plain_axes, shown_names, styles_by_family

MAX_MARKED_JOBS = 2025  # A route of more jobs gets no markers, and its lines get thinner.
SEGMENTS_AT_ONCE = 10_000  # Matplotlib's Agg back end cannot draw a path of any length.


class Positions(NamedTuple):
    """Each mode's entry and exit, as rows of (x, y). On the globe those are longitude and latitude."""

    entries: Array
    exits: Array
    on_globe: bool


def positions_of(problem: Problem) -> Positions | None:
    """Return the positions at which a problem's jobs can be drawn, or None if it has none."""
    costs = travel_of(instance_of(problem).costs)
    if not isinstance(costs, Points):
        points = labels_of(problem).plot_points
        return None if points is None else Positions(points, points, on_globe=False)
    if costs.entries.shape[1] < 2:
        return None
    axes = [1, 0] if costs.metric.is_geographic else [0, 1]
    return Positions(costs.entries[:, axes], costs.exits[:, axes], costs.metric.is_geographic)


def plot_route(problem: Problem, result: Result, ax: Any = None) -> Any:
    """Draw the order as a route through the problem's points."""
    positions = positions_of(problem)
    if positions is None:
        raise InputError("a route needs points with two coordinates, and this problem has none: use plot_steps")
    if positions.on_globe:
        positions = _unwrapped(positions)
    ax = plain_axes(ax)
    route = route_of(problem, result.order, result.ways)
    n = len(route)
    entries = positions.entries[route]
    exits = positions.exits[route]
    arc_count = n if problem.round_trip else n - 1
    tails = exits[:arc_count]
    heads = np.roll(entries, -1, axis=0)[:arc_count]

    has_names = n <= MAX_NAMED_JOBS
    thinning = min(1, (MAX_MARKED_JOBS / n) ** 0.5)
    arc_width = 1.2 if has_names else 0.7 * thinning
    for places, style in styles_by_family(problem, route, arc_count, marks_changes=True):
        _draw_segments(ax, tails[places], heads[places], linewidth=arc_width, **style)
    if (positions.entries != positions.exits).any():
        job_width = 2 if has_names else thinning
        _draw_segments(ax, entries, exits, color=ORANGE, linewidth=job_width, label="a job, from entry to exit")
    if n <= MAX_MARKED_JOBS:
        _draw_markers(ax, problem, route, entries, size=4 if has_names else 1.5)
    ax.plot(*entries[0], "s", color="black", markersize=7, label="start")
    if has_names:
        _draw_arrows(ax, tails, heads)
        _draw_names(ax, result.order, entries)

    if positions.on_globe:
        # A degree of longitude is shorter than one of latitude, by the cosine of the latitude.
        ax.set_aspect(1 / max(np.cos(np.radians(entries[:, 1].mean())), 0.1), "datalim")
        ax.set(xlabel="longitude", ylabel="latitude")
    else:
        ax.set_aspect(1, "datalim")
        ax.set(xlabel="x", ylabel="y")
    ax.set_title("Route", loc="left")
    add_legend(ax)
    return ax


def _unwrapped(positions: Positions) -> Positions:
    """Move longitudes by whole turns, so that the sides of the picture lie in the widest gap between the points."""
    points = np.vstack([positions.entries, positions.exits])
    longitudes = points[:, 0] % 360
    ascending = np.sort(longitudes)
    westmost = ascending[np.diff(ascending, prepend=ascending[-1] - 360).argmax()]
    longitudes[longitudes < westmost] += 360
    if np.ptp(longitudes) < np.ptp(points[:, 0]) - 1e-6:
        points[:, 0] = longitudes
    entries, exits = np.split(points, 2)
    return Positions(entries, exits, on_globe=True)


def _draw_segments(ax: Any, starts: Array, ends: Array, **style: Any) -> None:
    """Draw a line from each start to its end. They are joined into long paths, with NaN between them, for speed."""
    segments = np.stack([starts, ends, np.full_like(starts, np.nan)], axis=1)
    for first in range(0, max(len(segments), 1), SEGMENTS_AT_ONCE):
        ax.plot(*segments[first : first + SEGMENTS_AT_ONCE].reshape(-1, 2).T, **style)
        style.pop("label", None)


def _draw_markers(ax: Any, problem: Problem, route: Array, points: Array, size: float) -> None:
    has_families = labels_of(problem).families is not None
    for places, style in styles_by_family(problem, route, len(route), marks_changes=False):
        ax.plot(*points[places].T, "o", color=style["color"] if has_families else GREY, markersize=size)


def _draw_arrows(ax: Any, tails: Array, heads: Array) -> None:
    """Draw an arrowhead just past the middle of each arc."""
    for tail, head in zip(tails, heads, strict=True):
        arrow = {"arrowstyle": "-|>", "color": BLUE, "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
        ax.annotate("", 0.45 * tail + 0.55 * head, tail, arrowprops=arrow)


def _draw_names(ax: Any, order: list[Any], points: Array) -> None:
    from .placing import NamePlacer

    names, style = shown_names(order)
    style |= {"textcoords": "offset points", "fontsize": 7, "in_layout": False}
    annotations = [ax.annotate(name, point, (0, 0), **style) for name, point in zip(names, points, strict=True)]
    ax.add_artist(NamePlacer(annotations, points))
    ax.margins(0.08)
