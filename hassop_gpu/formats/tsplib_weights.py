"""TSPLIB's triangles of a matrix."""

import numpy as np

from ..arrays import Array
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
