"""A matrix between nodes that holds only a band round its diagonal.

Nodes are numbered along a feasible order, so with dense rules every arc that an order can take joins near numbers.
Row i then has the columns from i - reach to i + reach. The cell (i, j) lies at i * stride + j, as in a square matrix,
which is the band whose stride is n.
"""

from typing import Any, NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from .bits import has, index

BLOCKED = 1 << 62  # the cost of an arc that no order can take


class Band(NamedTuple):
    cells: Array
    n: int
    reach: int
    stride: int

    @classmethod
    def of(cls, n: int, reach: int) -> "Band":
        """An empty one, of 64-bit integers."""
        reach, stride = (max(reach, 1), 2 * max(reach, 1)) if 2 * reach < n else (n, n)
        return cls(np.empty((n - 1) * stride + n, np.int64), n, reach, stride)

    @property
    def square(self) -> Array:
        """The cells as a matrix, if the band has them all."""
        return self.cells.reshape(self.n, self.n)

    def at(self, tails: Array, heads: Array) -> Array:
        """The costs of some arcs; BLOCKED outside the band."""
        return np.where(abs(tails - heads) <= self.reach, self.cells[tails * self.stride + heads], BLOCKED)


@inlined
def cell_at(band: Band, i: int, j: int) -> Any:
    return band.cells[index(i * band.stride + j)]


@inlined
def columns_of(band: Band, i: int) -> tuple[int, int]:
    """The range of those that row i has."""
    return max(i - band.reach, 0), min(i + band.reach + 1, band.n)


@inlined
def row_of(band: Band, i: int) -> tuple[Array, int, int]:
    """Row i, to be indexed by the column, and the range of its columns."""
    first, stop = columns_of(band, i)
    return band.cells[i * band.stride :], first, stop


@compiled
def reach_of(blocked: Array) -> int:
    """How far apart the ends of an arc that is not blocked can be numbered."""
    n, reach = len(blocked), 0
    for i in range(n):
        j = 0
        while j < n:
            if blocked[i, j >> 6] == -1:
                j = (j | 63) + 1
            elif abs(i - j) <= reach:
                j = i + reach + 1
            else:
                reach = reach if has(blocked, i, j) else abs(i - j)
                j += 1
    return reach
