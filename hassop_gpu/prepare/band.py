"""A band matrix of the costs between nodes.

Nodes are numbered along a feasible order. With dense precedences, every arc that an order can take therefore joins two
near numbers, and row i needs only the columns within the bandwidth of i. The cell (i, j) lies at `i * stride + j`. A
square matrix is the special case whose stride is n.
"""

from typing import Any, NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.routines import inlined
from ..arrays import Array
from .bits import contains, index

BLOCKED = 1 << 62  # This is the cost of an arc that no feasible order can take.


class BandMatrix(NamedTuple):
    """An n-by-n matrix that stores the cells (i, j) with `abs(i - j) <= bandwidth`."""

    cells: Array
    n: int
    bandwidth: int
    stride: int

    @classmethod
    def empty(cls, n: int, bandwidth: int) -> "BandMatrix":
        """Return an uninitialised matrix of 64-bit integers. It is square if a band would be no smaller."""
        if 2 * bandwidth < n:
            bandwidth = max(bandwidth, 1)
            stride = 2 * bandwidth
        else:
            bandwidth = n
            stride = n
        return cls(np.empty((n - 1) * stride + n, np.int64), n, bandwidth, stride)

    @property
    def square(self) -> Array:
        """The cells as a two-dimensional view. The matrix must store all of them."""
        return self.cells.reshape(self.n, self.n)

    def at(self, tails: Array, heads: Array) -> Array:
        """Return the costs of the given arcs, with BLOCKED for those outside the band."""
        return np.where(abs(tails - heads) <= self.bandwidth, self.cells[tails * self.stride + heads], BLOCKED)


@inlined
def cell_at(band: BandMatrix, i: int, j: int) -> Any:
    return band.cells[index(i * band.stride + j)]


@inlined
def columns_of(band: BandMatrix, i: int) -> tuple[int, int]:
    """Return the half-open range of the columns that row i stores."""
    return max(i - band.bandwidth, 0), min(i + band.bandwidth + 1, band.n)


@inlined
def row_of(band: BandMatrix, i: int) -> tuple[Array, int, int]:
    """Return a view of row i that is indexed by column, and the half-open range of its valid columns."""
    first, stop = columns_of(band, i)
    return band.cells[i * band.stride :], first, stop


@compiled
def bandwidth_of(blocked: Array) -> int:
    """Return the bandwidth, which is the largest `abs(i - j)` of an arc that is not in the bit matrix `blocked`."""
    n = len(blocked)
    bandwidth = 0
    for i in range(n):
        j = 0
        while j < n:
            if blocked[i, j >> 6] == -1:  # All 64 arcs of this word are blocked.
                j = (j | 63) + 1
            elif abs(i - j) <= bandwidth:
                j = i + bandwidth + 1
            else:
                if not contains(blocked, i, j):
                    bandwidth = abs(i - j)
                j += 1
    return bandwidth
