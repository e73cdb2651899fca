"""The distances between points: the users' metrics, and TSPLIB's rounded ones."""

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
NEAREST, UP = 0.5, 1.0


@dataclass(frozen=True)
class Metric:
    """A cost is at least the `norm` of the difference of two points in `space`, rounded; and close to that if short."""

    name: str
    distance: Callable[[Array, Array], Array]  # the last axis holds coordinates, and the others broadcast
    norm: float
    space: Callable[[Array], Array] = np.asarray
    rounding: float | None = None  # to a whole number: NEAREST or UP

    def __reduce__(self) -> tuple[Any, ...]:
        return metric_named, (self.name,)

    @property
    def on_globe(self) -> bool:
        return self.name == "great-circle"


def _offsets(a: Array, b: Array) -> list[Array]:
    return [a[..., axis] - b[..., axis] for axis in range(a.shape[-1])]


def _squares(a: Array, b: Array) -> Array:
    """The squared distances. They are summed in place, since fresh memory costs more than the arithmetic."""
    return reduce(operator.iadd, (operator.imul(offset, offset) for offset in _offsets(a, b)))


def _straight(a: Array, b: Array) -> Array:
    return np.sqrt(_squares(a, b))


def _along_axes(a: Array, b: Array) -> Array:
    return reduce(np.add, map(np.abs, _offsets(a, b)))


def _longest_axis(a: Array, b: Array) -> Array:
    return reduce(np.maximum, map(np.abs, _offsets(a, b)))


def _haversine(a: Array, b: Array) -> Array:
    north, east = (np.sin(np.radians(offset) / 2) ** 2 for offset in _offsets(a, b))
    narrowing = np.cos(np.radians(a[..., 0])) * np.cos(np.radians(b[..., 0]))
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(north + narrowing * east, 0, 1)))


def _tsplib_radians(x: Array) -> Array:
    """The radians of degrees.minutes. TSPLIB's own π and radius are part of its definition."""
    return 3.141592 * (np.trunc(x) + 5 * (x - np.trunc(x)) / 3) / 180


def _geographic(a: Array, b: Array) -> Array:
    a, b = _tsplib_radians(a), _tsplib_radians(b)
    east = np.cos(a[..., 1] - b[..., 1])
    north = np.cos(a[..., 0] - b[..., 0])
    mirrored = np.cos(a[..., 0] + b[..., 0])
    return np.floor(TSPLIB_RADIUS * np.arccos(np.clip(((1 + east) * north - (1 - east) * mirrored) / 2, -1, 1)) + 1)


def _on_sphere(radians: Array, radius: float) -> Array:
    north, east = radians.T
    return radius * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


PUBLIC = (
    Metric("euclidean", _straight, 2),
    Metric("manhattan", _along_axes, 1),
    Metric("chebyshev", _longest_axis, math.inf),
    Metric("great-circle", _haversine, 2, lambda points: _on_sphere(np.radians(points), EARTH_RADIUS_KM)),
)
TSPLIB = (
    Metric("tsplib-euc", lambda a, b: np.floor(_straight(a, b) + 0.5), 2, rounding=NEAREST),
    Metric("tsplib-ceil", lambda a, b: np.ceil(_straight(a, b)), 2, rounding=UP),
    Metric("tsplib-man", lambda a, b: np.floor(_along_axes(a, b) + 0.5), 1, rounding=NEAREST),
    Metric("tsplib-max", lambda a, b: np.floor(_longest_axis(a, b) + 0.5), math.inf, rounding=NEAREST),
    Metric("tsplib-att", lambda a, b: np.ceil(np.sqrt(_squares(a, b) / 10)), 2, lambda x: x / math.sqrt(10), UP),
    Metric("tsplib-geo", _geographic, 2, lambda x: _on_sphere(_tsplib_radians(x), TSPLIB_RADIUS), UP),
)
METRICS = {metric.name: metric for metric in PUBLIC + TSPLIB}


def metric_named(name: Any) -> Metric:
    spelled = str(name).lower().replace("_", "-").replace(" ", "-").replace("haversine", "great-circle")
    if spelled not in METRICS:
        raise InputError(f"unknown metric {name!r}: choose from {', '.join(metric.name for metric in PUBLIC)}")
    return METRICS[spelled]
