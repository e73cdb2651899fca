"""Cost matrices from coordinates."""

from typing import Any

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError
from .matrix import check_size, on_host

EARTH_RADIUS_KM = 6371.0088
METRICS = ("euclidean", "manhattan", "great-circle")


def metric_named(name: Any) -> str:
    metric = str(name).lower().replace("_", "-").replace(" ", "-").replace("haversine", "great-circle")
    if metric not in METRICS:
        raise InputError(f"unknown metric {name!r}: choose from {', '.join(METRICS)}")
    return metric


def coordinates(points: Any, what: str, metric: str) -> Array:
    """A checked copy of the points, one to a row."""
    try:
        array = np.array(on_host(points), np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the {what} must be rows of numbers, all of one length ({error})") from None
    if array.ndim != 2 or 0 in array.shape:
        raise InputError(f"the {what} must be a list of coordinates such as (x, y), but have shape {array.shape}")
    check_size(len(array))
    _refuse(~(np.abs(array) < 1e150).all(axis=1), array, what, "is not a finite position")
    if metric == "great-circle":
        if array.shape[1] != 2:
            raise InputError(
                f"great-circle {what} are (latitude, longitude), but these have {array.shape[1]} coordinates"
            )
        _refuse((np.abs(array) > (90, 360)).any(axis=1), array, what, "is not a (latitude, longitude) in degrees")
    array.flags.writeable = False
    return array


def _refuse(bad: Any, array: Array, what: str, why: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise InputError(f"number {row + 1} of the {what}, {tuple(array[row].tolist())}, {why}")


def distances(exits: Array, points: Array, metric: str) -> Array:
    """From each exit to each point. Great-circle distances are in kilometres."""
    matrix = np.empty((len(points), len(points)))
    for rows in row_blocks(len(points)):
        offsets = [exits[rows, axis, None] - points[:, axis] for axis in range(points.shape[1])]
        if metric == "euclidean":
            matrix[rows] = np.sqrt(sum(offset * offset for offset in offsets))
        elif metric == "manhattan":
            matrix[rows] = sum(np.abs(offset) for offset in offsets)
        else:
            north, east = (np.sin(np.radians(offset) / 2) ** 2 for offset in offsets)
            narrowing = np.cos(np.radians(exits[rows, 0, None])) * np.cos(np.radians(points[:, 0]))
            matrix[rows] = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(north + narrowing * east, 0, 1)))
    return matrix
