"""Users' tables of costs, in any container, as one checked NumPy matrix."""

import numbers
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError
from .costs import Matrix, check_size
from .names import Names, plain

LARGEST_COST = 1e300
NARROWED_FROM = 4001  # jobs; each further type of matrix costs a little compilation


def on_host(values: Any) -> Any:
    """The contents of a tensor, or of any array on a GPU, in NumPy; anything else as it is."""
    if hasattr(values, "detach") and hasattr(values, "cpu"):
        values = values.detach().cpu()
        is_narrow = values.is_floating_point() and values.element_size() < 4  # NumPy has no bfloat16
        return (values.float() if is_narrow else values).numpy()
    if hasattr(values, "copy_to_host"):
        return values.copy_to_host()
    if not hasattr(values, "__cuda_array_interface__"):
        return values
    if hasattr(values, "get"):
        return values.get()
    return np.asarray(values) if hasattr(values, "__array__") else _fetched_by_numba(values)


def _fetched_by_numba(values: Any) -> Array:
    try:
        from numba import cuda

        return cuda.as_cuda_array(values).copy_to_host()
    except Exception as error:
        raise InputError(
            f"the {type(values).__name__} cannot be fetched from its GPU ({error}); pass a NumPy array"
        ) from None


def _dense(sparse: Any) -> Array:
    """A SciPy matrix's stored entries, zeros too, are the allowed arcs."""
    if len(sparse.shape) != 2 or sparse.shape[0] != sparse.shape[1]:
        raise InputError(f"the costs must be square, but have shape {sparse.shape}")
    check_size(sparse.shape[0])
    entries = sparse.tocoo(copy=True)
    entries.sum_duplicates()
    dense = np.full(sparse.shape, np.inf)
    dense[entries.row, entries.col] = entries.data
    return dense


def match_columns(rows: Sequence[Hashable], columns: Sequence[Hashable]) -> list[int]:
    """For each row's label, the column that has it. `read_csv` gives 7 down the side and "7" on top: those match."""
    if len(rows) != len(columns):
        raise InputError(f"the costs must be square, but have {len(rows)} rows and {len(columns)} columns")
    Names(rows, len(rows))
    top = Names(columns, len(columns))
    return [top.job(str(row) if row not in top and str(row) in top else row, "the columns' labels") for row in rows]


def cost_matrix(costs: Any, names: Any) -> tuple[Matrix, Names]:
    """A private copy of the costs, and the jobs' names."""
    costs = _dense(costs) if hasattr(costs, "tocoo") else on_host(costs)
    if isinstance(costs, np.ma.MaskedArray) and np.ma.is_masked(costs):
        costs = np.ma.filled(costs.astype(float), np.nan)
    _check_square(costs)
    known = Names(names, len(costs))
    matrix = np.asarray(costs)
    if matrix.dtype.kind not in "biuf" or (matrix.dtype == np.uint64 and matrix.max() >= 2**63):
        matrix = _numbers_of(costs, known)
    wide = np.dtype(np.float64 if matrix.dtype.kind == "f" else np.int64)
    narrow = (np.float32,) if wide.kind == "f" else (np.int16, np.int32)
    kinds = (*narrow, wide) if len(matrix) >= NARROWED_FROM else (wide,)
    values = next(copy for kind in kinds if (copy := _copy_as(matrix, kind, wide)) is not None)
    values.flags.writeable = False
    return Matrix(values, wide, *_survey(values, known)), known


def _copy_as(matrix: Array, kind: Any, wide: Any) -> Array | None:
    """A copy in another type, with a zero diagonal; None if that type would change a cost."""
    copy = np.empty(matrix.shape, kind)
    for rows in row_blocks(len(matrix)):
        with np.errstate(over="ignore"):
            copy[rows] = matrix[rows]
        np.fill_diagonal(copy[rows, rows], 0)
        if kind != wide:
            changed = copy[rows] != matrix[rows]
            np.fill_diagonal(changed[:, rows], False)
            if changed.any():
                return None
    return copy


def _check_square(costs: Any) -> None:
    if isinstance(costs, str | bytes | dict) or not hasattr(costs, "__len__") or getattr(costs, "ndim", 2) == 0:
        raise InputError(f"the costs must be a square table of numbers, not {type(costs).__name__}")
    n = len(costs)
    check_size(n)
    if n == 0:
        raise InputError("the costs are empty: a problem needs at least one job")
    if isinstance(costs, np.ndarray) and costs.dtype != object:
        if costs.shape != (n, n):
            raise InputError(f"the costs must be square, but have shape {costs.shape}")
        return
    for number, row in enumerate(costs, 1):
        if isinstance(row, str | bytes | dict) or not hasattr(row, "__len__"):
            raise InputError(f"row {number} of the costs must be a list of {n} numbers, not {row!r}")
        if len(row) != n:
            raise InputError(f"the costs must be square, but row {number} of {n} has {len(row)} entries")
        if not isinstance(row, np.ndarray) and {list, tuple, np.ndarray} & set(map(type, row)):
            raise InputError(f"row {number} of the costs holds a list where a number should be")


def _numbers_of(costs: Any, names: Names) -> Array:
    """Cell by cell, for tables that hold objects."""
    rows = [[plain(cell) for cell in row] for row in costs]
    for a, row in enumerate(rows):
        row[a] = 0
        for b, cell in enumerate(row):
            if not isinstance(cell, numbers.Number) or isinstance(cell, complex):
                raise InputError(f"{_cell(names, a, b)} is {cell!r}, not a number")
            if isinstance(cell, int) and abs(cell) > LARGEST_COST:
                raise InputError(f"{_cell(names, a, b)} is beyond ±{LARGEST_COST:g}; inf forbids an arc")
    fits = all(isinstance(cell, int) and -(2**63) <= cell < 2**63 for row in rows for cell in row)
    return np.array(rows, np.int64 if fits else np.float64)


def _survey(matrix: Array, names: Names) -> tuple[bool, bool]:
    """Whether every finite cost is a whole number, and whether any is inf. NaN and -inf are errors."""
    whole, forbidden = True, False
    for rows in row_blocks(len(matrix)) if matrix.dtype.kind == "f" else ():
        block = matrix[rows].astype(np.float64, copy=False)
        if not -LARGEST_COST <= block.min() <= block.max() <= LARGEST_COST:
            bad = ~(np.abs(block) <= LARGEST_COST) & (block != np.inf)
            if bad.any():
                a, b = np.argwhere(bad)[0]
                value = "NaN" if np.isnan(block[a, b]) else block[a, b]
                advice = f"a cost is a number within ±{LARGEST_COST:g}, or inf to forbid the arc"
                raise InputError(f"{_cell(names, rows.start + a, b)} is {value}; {advice}")
            forbidden = True
        whole = whole and bool((np.floor(block) == block).all())
    return whole, forbidden


def _cell(names: Names, a: int, b: int) -> str:
    return f"the cost from {names.all[a]!r} to {names.all[b]!r} (costs[{a}][{b}])"
