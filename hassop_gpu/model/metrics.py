"""The distances between points: the metrics that users can choose, and TSPLIB's rounded ones."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError

EARTH_RADIUS_KM = 6371.0088
TSPLIB_RADIUS = 6378.388
# These are the two kinds of rounding, each given as the most that it adds to a distance.
ROUND_NEAREST = 0.5
UP = 1.0


@dataclass(frozen=True)
class Metric:
    """A distance between points, with the geometry that a search for near neighbours needs.

    A distance is at least the rounded `norm` of the difference between the two points in `space`. A short distance is
    close to that.

    Attributes:
        distance: Takes two arrays whose last axis holds the coordinates, and whose other axes broadcast.
        norm: The p of the p-norm.
        space: Maps points to the coordinates in which the norm is taken.
        rounding: ROUND_NEAREST or UP if distances are whole numbers, or else None.
    """

    name: str
    distance: Callable[[Array, Array], Array]
    norm: float
    space: Callable[[Array], Array] = np.asarray
    rounding: float | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return metric_named, (self.name,)

    @property
    def on_globe(self) -> bool:
        """Whether the points are a latitude and a longitude in decimal degrees, and distances are kilometres."""
        return self.name == "great-circle"

    @property
    def is_geographic(self) -> bool:
        """Whether the points are a latitude and a longitude, in decimal degrees or in TSPLIB's form."""
        return self.name in ("great-circle", "tsplib-geo")


def _offsets(a: Array, b: Array) -> list[Array]:
    return [a[..., axis] - b[..., axis] for axis in range(a.shape[-1])]


def _squares(a: Array, b: Array) -> Array:
    """Return the squared distances. They are summed in place, since fresh memory costs more than the arithmetic."""
    return reduce(operator.iadd, (operator.imul(offset, offset) for offset in _offsets(a, b)))


def _euclidean(a: Array, b: Array) -> Array:
    return np.sqrt(_squares(a, b))


def _manhattan(a: Array, b: Array) -> Array:
    return reduce(np.add, map(np.abs, _offsets(a, b)))


def _chebyshev(a: Array, b: Array) -> Array:
    return reduce(np.maximum, map(np.abs, _offsets(a, b)))


def _haversine(a: Array, b: Array) -> Array:
    north, east = (np.sin(np.radians(offset) / 2) ** 2 for offset in _offsets(a, b))
    narrowing = np.cos(np.radians(a[..., 0])) * np.cos(np.radians(b[..., 0]))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(north + narrowing * east, 0, 1)))


def _tsplib_radians(x: Array) -> Array:
    """Return the radians of angles written as degrees.minutes. This value of π is part of TSPLIB's definition."""
    return 3.141592 * (np.trunc(x) + 5 * (x - np.trunc(x)) / 3) / 180


def _tsplib_geographic(a: Array, b: Array) -> Array:
    """Return TSPLIB's GEO distances, in whole kilometres."""
    a = _tsplib_radians(a)
    b = _tsplib_radians(b)
    east = np.cos(a[..., 1] - b[..., 1])
    north = np.cos(a[..., 0] - b[..., 0])
    mirrored = np.cos(a[..., 0] + b[..., 0])
    cosine = ((1 + east) * north - (1 - east) * mirrored) / 2
    return np.floor(TSPLIB_RADIUS * np.arccos(np.clip(cosine, -1, 1)) + 1)


def _on_sphere(radians: Array, radius: float) -> Array:
    """Return the Cartesian coordinates of latitudes and longitudes."""
    north, east = radians.T
    return radius * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


PUBLIC_METRICS = (
    Metric("euclidean", _euclidean, 2),
    Metric("manhattan", _manhattan, 1),
    Metric("chebyshev", _chebyshev, math.inf),
    Metric("great-circle", _haversine, 2, lambda points: _on_sphere(np.radians(points), EARTH_RADIUS_KM)),
)
TSPLIB = (
    Metric("tsplib-euc", lambda a, b: np.floor(_euclidean(a, b) + 0.5), 2, rounding=ROUND_NEAREST),
    Metric("tsplib-ceil", lambda a, b: np.ceil(_euclidean(a, b)), 2, rounding=UP),
    Metric("tsplib-man", lambda a, b: np.floor(_manhattan(a, b) + 0.5), 1, rounding=ROUND_NEAREST),
    Metric("tsplib-max", lambda a, b: np.floor(_chebyshev(a, b) + 0.5), math.inf, rounding=ROUND_NEAREST),
    Metric("tsplib-att", lambda a, b: np.ceil(np.sqrt(_squares(a, b) / 10)), 2, lambda x: x / math.sqrt(10), UP),
    Metric("tsplib-geo", _tsplib_geographic, 2, lambda x: _on_sphere(_tsplib_radians(x), TSPLIB_RADIUS), UP),
)
METRICS = {metric.name: metric for metric in PUBLIC_METRICS + TSPLIB}


def metric_named(name: Any) -> Metric:
    """Return the metric with this name, whatever its case and separators. Raise InputError if there is none."""
    spelled = str(name).lower().replace("_", "-").replace(" ", "-").replace("haversine", "great-circle")
    if spelled not in METRICS:
        raise InputError(f"unknown metric {name!r}: choose from {', '.join(metric.name for metric in PUBLIC_METRICS)}")
    return METRICS[spelled]
