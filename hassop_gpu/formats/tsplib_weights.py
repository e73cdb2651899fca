"""TSPLIB's ways to give costs: triangles of a matrix, and its rounded distance functions."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError

# Each layout as (upper triangle by rows?, with the diagonal?). A triangle by columns is the other one by rows.
TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_ROW": (False, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_COL": (False, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_COL": (False, True),
    "LOWER_DIAG_COL": (True, True),
}


def from_triangle(values: Array, n: int, layout: str) -> Array:
    if layout not in TRIANGLES:
        raise InputError(f"EDGE_WEIGHT_FORMAT {layout} is not one of FULL_MATRIX, {', '.join(TRIANGLES)}")
    upper, diagonal = TRIANGLES[layout]
    needed = n * (n + 1) // 2 if diagonal else n * (n - 1) // 2
    if len(values) != needed:
        raise InputError(f"{layout} with DIMENSION {n} needs {needed:,} numbers, but there are {len(values):,}")
    inside = (
        ~np.tri(n, k=-1 if diagonal else 0, dtype=bool) if upper else np.tri(n, k=0 if diagonal else -1, dtype=bool)
    )
    matrix = np.zeros((n, n), values.dtype)
    matrix[inside] = matrix.T[inside] = values
    return matrix


def _straight(a: Array, b: Array) -> Array:
    return np.sqrt(((a - b) ** 2).sum(axis=2))


def _geographic(a: Array, b: Array) -> Array:
    """Coordinates are degrees.minutes; TSPLIB's own π and radius are part of the definition."""
    a, b = (3.141592 * (np.trunc(x) + 5 * (x - np.trunc(x)) / 3) / 180 for x in (a, b))
    east, north, mirrored = np.cos(a[..., 1] - b[..., 1]), np.cos(a[..., 0] - b[..., 0]), np.cos(a[..., 0] + b[..., 0])
    return np.floor(6378.388 * np.arccos(np.clip(((1 + east) * north - (1 - east) * mirrored) / 2, -1, 1)) + 1)


FUNCTIONS: dict[str, Callable[[Array, Array], Array]] = {
    "EUC": lambda a, b: np.floor(_straight(a, b) + 0.5),
    "CEIL": lambda a, b: np.ceil(_straight(a, b)),
    "MAN": lambda a, b: np.floor(np.abs(a - b).sum(axis=2) + 0.5),
    "MAX": lambda a, b: np.floor(np.abs(a - b).max(axis=2) + 0.5),
    "ATT": lambda a, b: np.ceil(np.sqrt(((a - b) ** 2).sum(axis=2) / 10)),
    "GEO": _geographic,
}


def from_coordinates(points: Array, kind: str) -> Array:
    family = kind.removesuffix("_2D").removesuffix("_3D")
    if family not in FUNCTIONS:
        raise InputError(f"EDGE_WEIGHT_TYPE {kind} is not EXPLICIT, ATT, GEO, or EUC, CEIL, MAN or MAX with _2D or _3D")
    if not (np.abs(points) < 1e15).all():
        raise InputError(f"node {int((np.abs(points) >= 1e15).any(axis=1).argmax()) + 1} has a coordinate beyond 1e15")
    matrix = np.empty((len(points), len(points)), np.int64)
    for rows in row_blocks(len(points)):
        matrix[rows] = FUNCTIONS[family](points[rows, None], points[None])
    return matrix
