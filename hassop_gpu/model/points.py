"""Users' coordinates, in any container, as checked points."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .costs import Points, check_points, check_size
from .matrix import on_host
from .metrics import Metric, metric_named


def checked_points(points: Any, exits: Any, metric_name: Any) -> Points:
    metric = metric_named(metric_name)
    entries = _coordinates(points, "points", metric)
    leaves = entries if exits is None else _coordinates(exits, "exits", metric)
    if leaves.shape != entries.shape:
        raise InputError(f"the exits have shape {leaves.shape}, but the points have {entries.shape}")
    return Points(entries, leaves, metric)


def are_usable(points: Array, metric: Metric) -> Any:
    """Whether the metric can take each point. Coordinates are on the last axis."""
    return (np.abs(points) <= (90, 360) if metric.on_globe else np.abs(points) < _largest(metric)).all(axis=-1)


def _largest(metric: Metric) -> float:
    return 1e150 if metric.rounding is None else 1e15


def _coordinates(points: Any, what: str, metric: Metric) -> Array:
    """A copy, with a point to a row."""
    try:
        array = np.array(on_host(points), np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the {what} must be rows of numbers, all of one length ({error})") from None
    if array.ndim != 2 or 0 in array.shape:
        raise InputError(f"the {what} must be a list of coordinates such as (x, y), but have shape {array.shape}")
    if np.ma.is_masked(points):
        raise InputError(f"number {int(points.mask.any(axis=1).argmax()) + 1} of the {what} is masked")
    check_points(len(array))
    if array.shape[1] > 3:  # the search has to make their matrix
        check_size(len(array))
    largest = _largest(metric)
    _refuse(~(np.abs(array) < largest).all(axis=1), array, what, f"is not a finite position within ±{largest:g}")
    if metric.name in ("great-circle", "tsplib-geo") and array.shape[1] != 2:
        raise InputError(f"great-circle {what} are (latitude, longitude), but these have {array.shape[1]} coordinates")
    if metric.on_globe:
        _refuse(~are_usable(array, metric), array, what, "is not a (latitude, longitude) in degrees")
    array.flags.writeable = False
    return array


def _refuse(bad: Any, array: Array, what: str, why: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise InputError(f"number {row + 1} of the {what}, {tuple(array[row].tolist())}, {why}")
