"""Bringing huge prices and times closer to the others, so that those keep their precision in 32-bit words.

Users write 1e9 for "never be late" or 1e10 for "not in this plan". Such a value stays far above the rest, so the search
ranks orders as before. The host prices every order on the true values.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...model.schedule import Arrivals

# A value that exceeds one of these ratios twice over is brought down to it.
WEIGHT_RATIO = 1024  # This is the ratio of a weight to the sum of all lower ones.
TIME_RATIO = 32  # This is the ratio of an empty interval of time to the duration of all ordinary work.


def compress_weights(weights: Array, base: float) -> Array:
    """Return the weights, with each tier that lies far above all lower ones scaled down.

    `base` is the cost of the arcs expressed as a weight. It counts as lying below all others.
    """
    order = np.argsort(weights, kind="stable")
    ascending = weights[order]
    while True:
        sums_below = base + _sums_before(ascending)
        too_high = np.flatnonzero((ascending > 2 * WEIGHT_RATIO * sums_below) & (sums_below > 0))
        if not len(too_high):
            return ascending[np.argsort(order)]
        first = too_high[0]
        ascending[first:] *= WEIGHT_RATIO * sums_below[first] / ascending[first]


def compress_time(arrivals: Arrivals, travel: float) -> Arrivals:
    """Return the times with those intervals shortened that only a huge duration or a far release date reaches across.

    `travel` is about the most time that an order spends between its jobs.
    """
    origin = float(arrivals.opening.min())
    ordinary, huge = _split_durations(arrivals.durations, travel)
    work = travel + float(ordinary.sum())
    releases = np.unique(arrivals.opening)
    # Jobs are only ever done within `work` of one of these marks.
    marks = np.unique(np.concatenate([releases, origin + huge, origin + huge.cumsum(), releases[-1] + huge.cumsum()]))
    gaps = np.diff(marks)
    is_wide = gaps > 2 * TIME_RATIO * work
    if not work or not is_wide.any():
        return arrivals

    # The time that is removed before a moment grows linearly across the inside of each wide gap.
    gap_ends = np.column_stack([marks[:-1][is_wide] + work, marks[1:][is_wide] - work]).ravel()
    removed = np.append(0, np.cumsum(gaps[is_wide] - TIME_RATIO * work))
    removed_at_ends = np.column_stack([removed[:-1], removed[1:]]).ravel()

    def compressed(moments: Array) -> Array:
        return moments - np.rint(np.interp(moments, gap_ends, removed_at_ends))

    names = ("opening", "earliest", "latest", "hinge_deadlines", "closing", "priced_closing")
    changed = {name: compressed(getattr(arrivals, name)) for name in names}
    is_long = arrivals.durations > work
    changed["durations"] = np.where(is_long, compressed(origin + arrivals.durations) - origin, arrivals.durations)
    return replace(arrivals, **changed)


def _split_durations(durations: Array, travel: float) -> tuple[Array, Array]:
    """Return the ordinary and the huge durations, both ascending. At least half of all count as ordinary."""
    ascending = np.sort(durations)
    work_before = travel + _sums_before(ascending)
    is_in_upper_half = 2 * np.arange(len(ascending)) >= len(ascending)
    is_huge = (ascending > 2 * TIME_RATIO * work_before) & (work_before > 0) & is_in_upper_half
    first_huge = int(is_huge.argmax()) if is_huge.any() else len(ascending)
    return ascending[:first_huge], ascending[first_huge:]


def _sums_before(values: Array) -> Array:
    return np.append(0, np.cumsum(values)[:-1])
