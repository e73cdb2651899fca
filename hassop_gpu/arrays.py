"""The array type of annotations, and cutting a matrix into blocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
BLOCK_CELLS = 1 << 22


def row_blocks(n: int, fewest: int = 1) -> Iterator[slice]:
    """The rows of an n-by-n matrix, in blocks that take a few hundredths of a second and little memory to process."""
    rows = max(1, min(BLOCK_CELLS // max(n, 1), -(-n // fewest)))
    return (slice(start, min(start + rows, n)) for start in range(0, n, rows))
