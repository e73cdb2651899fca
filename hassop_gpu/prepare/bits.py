"""Sets of nodes as rows of 64-bit words, and quick indices, for compiled host code."""

from typing import Any

import numpy as np

from .._jit.intrinsics import first_bit as first_bit
from .._jit.routines import inlined
from ..arrays import Array

index: Any = np.uint64  # one that Numba need not test for being negative


@inlined
def has(sets: Array, row: int, node: int) -> bool:
    return (sets[index(row), index(node >> 6)] >> (node & 63)) & 1 != 0


@inlined
def add(sets: Array, row: int, node: int) -> None:
    sets[index(row), index(node >> 6)] |= 1 << (node & 63)


def empty_sets(count: int, nodes: int) -> Array:
    return np.zeros((count, -(-nodes // 64)), np.int64)
