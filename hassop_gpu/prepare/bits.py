"""Bit matrices and unsigned indices for compiled host code. A row of 64-bit words holds one set of nodes."""

from typing import Any

import numpy as np

from .._jit.routines import inlined
from ..arrays import Array

# Numba tests each signed index for being negative. Casting an index with this function removes the test, which lets
# many loops be vectorised. Do no arithmetic on the result: mixed with a signed integer, it becomes a float.
index: Any = np.uint64


@inlined
def contains(sets: Array, row: int, node: int) -> bool:
    return (sets[index(row), index(node >> 6)] >> (node & 63)) & 1 != 0


@inlined
def add(sets: Array, row: int, node: int) -> None:
    sets[index(row), index(node >> 6)] |= 1 << (node & 63)


def empty_sets(count: int, nodes: int) -> Array:
    return np.zeros((count, -(-nodes // 64)), np.int64)
