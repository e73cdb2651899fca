"""The type that annotates NumPy arrays, and a helper that processes a large matrix in blocks of rows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
BLOCK_CELLS = 1 << 22  # A block of this size takes a few hundredths of a second and little memory to process.


def row_blocks(n: int, fewest: int = 1) -> Iterator[slice]:
    """Return slices that cover the rows of an n-by-n matrix in blocks of at most BLOCK_CELLS cells.

    Blocks are made smaller if there would be fewer than about `fewest`, so that as many threads all get work.
    """
    rows_that_fit = BLOCK_CELLS // max(n, 1)
    rows = max(1, min(rows_that_fit, math.ceil(n / fewest)))
    return (slice(start, min(start + rows, n)) for start in range(0, n, rows))
