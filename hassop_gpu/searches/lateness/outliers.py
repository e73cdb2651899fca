"""Bringing huge prices and times closer to the others, so that the others keep their precision in the kernels' words.

Users write 1e9 for "never be late" or 1e10 for "not in this plan". Such a value stays far above the rest, so the search
ranks orders as before. The host prices every order on the true values.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...model.schedule import Arrivals

WEIGHT_RATIO = 1024  # a weight is at most so many times the sum of all lower ones
TIME_RATIO = 32  # an empty stretch of time is at most so many times as long as all ordinary work


def with_gaps_narrowed(weights: Array, base: float) -> Array:
    """Scale down each tier of weights that lies far above all lower ones. `base` is the arcs' costs, as a weight."""
    order = np.argsort(weights, kind="stable")
    ascending = weights[order]
    while True:
        below = base + np.append(0, np.cumsum(ascending)[:-1])
        too_high = np.flatnonzero((ascending > 2 * WEIGHT_RATIO * below) & (below > 0))
        if not len(too_high):
            return ascending[np.argsort(order)]
        first = too_high[0]
        ascending[first:] *= WEIGHT_RATIO * below[first] / ascending[first]


def with_time_shrunk(arrivals: Arrivals, travel: float) -> Arrivals:
    """Shorten the stretches of time that only a huge duration or a far release date reaches across.

    `travel` is about the most that an order spends between its jobs.
    """
    origin, durations = float(arrivals.opening.min()), np.sort(arrivals.durations)
    before = travel + np.append(0, np.cumsum(durations)[:-1])
    is_huge = (durations > 2 * TIME_RATIO * before) & (before > 0) & (2 * np.arange(len(durations)) >= len(durations))
    ordinary = int(is_huge.argmax()) if is_huge.any() else len(durations)
    work, huge = travel + float(durations[:ordinary].sum()), durations[ordinary:]
    releases = np.unique(arrivals.opening)
    # Jobs are only ever done within `work` of one of these marks.
    marks = np.unique(np.concatenate([releases, origin + huge, origin + huge.cumsum(), releases[-1] + huge.cumsum()]))
    gaps = np.diff(marks)
    is_wide = gaps > 2 * TIME_RATIO * work
    if not work or not is_wide.any():
        return arrivals
    edges = np.column_stack([marks[:-1][is_wide] + work, marks[1:][is_wide] - work]).ravel()
    cuts = np.append(0, np.cumsum(gaps[is_wide] - TIME_RATIO * work))
    cuts_at_edges = np.column_stack([cuts[:-1], cuts[1:]]).ravel()

    def shrunk(times: Array) -> Array:
        return times - np.rint(np.interp(times, edges, cuts_at_edges))

    moments = ("opening", "earliest", "latest", "hinge_deadlines", "closing", "priced_closing")
    changed = {name: shrunk(getattr(arrivals, name)) for name in moments}
    is_long = arrivals.durations > work
    changed["durations"] = np.where(is_long, shrunk(origin + arrivals.durations) - origin, arrivals.durations)
    return replace(arrivals, **changed)
