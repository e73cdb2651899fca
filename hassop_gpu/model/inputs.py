"""Checking the user's matrices, points and values for each job, whichever container they come in.

Lists, NumPy arrays, pandas objects, SciPy's sparse matrices, tensors and arrays on a GPU are recognised by their
attributes, so none of those packages is imported.
"""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError
from .costs import Matrix, Points, check_matrix_size, check_point_count
from .metrics import Metric, metric_named
from .names import Names, python_scalar
from .times import GivenTime

LARGEST_COST = 1e300
NARROWED_FROM = 4001  # Only a matrix of this many jobs gets a narrower type, since each type must be compiled for.
LARGEST_DEGREES = (90, 360)  # These are the limits on a latitude and on a longitude.
# These are the relative precisions of the types that are coarser than a double. "bfloat16" must be tried first.
COARSE_PRECISIONS = {"bfloat16": 2.0**-7, "float16": 2.0**-10, "float32": 2.0**-23}


def on_host(values: Any) -> Any:
    """Return a tensor, or any array on a GPU, as a NumPy array. Anything else is returned as it is."""
    if hasattr(values, "detach") and hasattr(values, "cpu"):
        values = values.detach().cpu()
        if values.is_floating_point() and values.element_size() < 4:
            values = values.float()  # NumPy has no bfloat16.
        return values.numpy()
    if hasattr(values, "copy_to_host"):
        return values.copy_to_host()
    if not hasattr(values, "__cuda_array_interface__"):
        return values
    if hasattr(values, "get"):
        return values.get()
    if hasattr(values, "__array__"):
        return np.asarray(values)
    return _fetched_by_numba(values)


def _fetched_by_numba(values: Any) -> Array:
    try:
        from numba import cuda

        return cuda.as_cuda_array(values).copy_to_host()
    except Exception as error:
        raise InputError(
            f"the {type(values).__name__} cannot be fetched from its GPU ({error}); pass a NumPy array"
        ) from None


def is_pandas(values: Any) -> bool:
    """Return whether some values are a series or a frame, which may be labelled with the jobs' names."""
    return hasattr(values, "loc")


def cost_matrix(costs: Any, names: Any) -> tuple[Matrix, Names]:
    """Check a square table of costs, and return a private copy of it with the names of its rows."""
    costs = _dense(costs) if hasattr(costs, "tocoo") else on_host(costs)
    if isinstance(costs, np.ma.MaskedArray) and np.ma.is_masked(costs):
        costs = np.ma.filled(costs.astype(float), np.nan)
    _check_square(costs)
    row_names = Names(names, len(costs))
    matrix = np.asarray(costs)
    if matrix.dtype.kind not in "biuf" or (matrix.dtype == np.uint64 and matrix.max() >= 2**63):
        matrix = _numbers_of(costs, row_names)
    wide_type = np.dtype(np.float64 if matrix.dtype.kind == "f" else np.int64)
    values = _narrowest_copy(matrix, wide_type)
    is_whole, has_forbidden = _check_cells(values, row_names)
    return Matrix(values, wide_type, is_whole, has_forbidden), row_names


def match_columns(rows: Sequence[Hashable], columns: Sequence[Hashable]) -> list[int]:
    """Return the column that has each row's label. A row 7 matches a column "7", which is what `read_csv` gives."""
    if len(rows) != len(columns):
        raise InputError(f"the costs must be square, but have {len(rows)} rows and {len(columns)} columns")
    Names(rows, len(rows))  # This refuses labels that are repeated.
    headings = Names(columns, len(columns))
    labels = [str(row) if row not in headings and str(row) in headings else row for row in rows]
    return [headings.job(label, "the columns' labels") for label in labels]


def _dense(sparse: Any) -> Array:
    """Return a SciPy matrix as a dense one. Its stored entries, zeros included, are the allowed arcs."""
    if len(sparse.shape) != 2 or sparse.shape[0] != sparse.shape[1]:
        raise InputError(f"the costs must be square, but have shape {sparse.shape}")
    check_matrix_size(sparse.shape[0])
    entries = sparse.tocoo(copy=True)
    entries.sum_duplicates()
    dense = np.full(sparse.shape, np.inf)
    dense[entries.row, entries.col] = entries.data
    return dense


def _narrowest_copy(matrix: Array, wide_type: Any) -> Array:
    """Return a copy with a zero diagonal. That of a large matrix has the narrowest type that holds it exactly."""
    if len(matrix) >= NARROWED_FROM:
        for narrow_type in (np.float32,) if wide_type.kind == "f" else (np.int16, np.int32):
            copy = _exact_copy(matrix, narrow_type)
            if copy is not None:
                return copy
    copy = np.empty(matrix.shape, wide_type)
    for rows in row_blocks(len(matrix)):  # Ctrl-C is noticed between the blocks.
        with np.errstate(over="ignore"):
            copy[rows] = matrix[rows]
    np.fill_diagonal(copy, 0)
    return copy


def _exact_copy(matrix: Array, dtype: Any) -> Array | None:
    """Return a copy in another type with a zero diagonal, or None as soon as that type changes a cost."""
    copy = np.empty(matrix.shape, dtype)
    for rows in row_blocks(len(matrix)):
        with np.errstate(over="ignore"):
            copy[rows] = matrix[rows]
        np.fill_diagonal(copy[rows, rows], 0)
        is_changed = copy[rows] != matrix[rows]
        np.fill_diagonal(is_changed[:, rows], False)
        if is_changed.any():
            return None
    return copy


def _check_square(costs: Any) -> None:
    if isinstance(costs, str | bytes | dict) or not hasattr(costs, "__len__") or getattr(costs, "ndim", 2) == 0:
        raise InputError(f"the costs must be a square table of numbers, not {type(costs).__name__}")
    n = len(costs)
    check_matrix_size(n)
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
    """Convert a table that holds Python objects, cell by cell."""
    rows = [[python_scalar(cell) for cell in row] for row in costs]
    for a, row in enumerate(rows):
        row[a] = 0
        for b, cell in enumerate(row):
            if not isinstance(cell, numbers.Number) or isinstance(cell, complex):
                raise InputError(f"{_describe_cell(names, a, b)} is {cell!r}, not a number")
            if isinstance(cell, int) and abs(cell) > LARGEST_COST:
                raise InputError(f"{_describe_cell(names, a, b)} is beyond ±{LARGEST_COST:g}; inf forbids an arc")
    fits_integers = all(isinstance(cell, int) and -(2**63) <= cell < 2**63 for row in rows for cell in row)
    return np.array(rows, np.int64 if fits_integers else np.float64)


def _check_cells(matrix: Array, names: Names) -> tuple[bool, bool]:
    """Refuse NaN, -inf and huge costs. Return whether all costs are whole numbers, and whether any is infinite."""
    is_whole = True
    has_forbidden = False
    if matrix.dtype.kind != "f":
        return is_whole, has_forbidden
    for rows in row_blocks(len(matrix)):
        block = matrix[rows].astype(np.float64, copy=False)
        if not -LARGEST_COST <= block.min() <= block.max() <= LARGEST_COST:
            is_bad = ~(np.abs(block) <= LARGEST_COST) & (block != np.inf)
            if is_bad.any():
                a, b = np.argwhere(is_bad)[0]
                value = "NaN" if np.isnan(block[a, b]) else block[a, b]
                advice = f"a cost is a number within ±{LARGEST_COST:g}, or inf to forbid the arc"
                raise InputError(f"{_describe_cell(names, rows.start + a, b)} is {value}; {advice}")
            has_forbidden = True
        is_whole = is_whole and bool((np.floor(block) == block).all())
    return is_whole, has_forbidden


def _describe_cell(names: Names, a: int, b: int) -> str:
    return f"the cost from {names.all[a]!r} to {names.all[b]!r} (costs[{a}][{b}])"


def checked_points(points: Any, exits: Any, metric_name: Any) -> Points:
    """Check the user's coordinates, and return a private copy of them. `exits` may be None."""
    metric = metric_named(metric_name)
    entries = _coordinates(points, "points", metric)
    exits = entries if exits is None else _coordinates(exits, "exits", metric)
    if exits.shape != entries.shape:
        raise InputError(f"the exits have shape {exits.shape}, but the points have {entries.shape}")
    return Points(entries, exits, metric)


def are_usable(points: Array, metric: Metric) -> Any:
    """Return whether each point is within the metric's range. The last axis holds the coordinates."""
    if metric.on_globe:
        return (np.abs(points) <= LARGEST_DEGREES).all(axis=-1)
    return (np.abs(points) < _largest_coordinate(metric)).all(axis=-1)


def _largest_coordinate(metric: Metric) -> float:
    """Return a limit that keeps squares finite, and rounded distances exact."""
    return 1e150 if metric.rounding is None else 1e15


def _coordinates(points: Any, what: str, metric: Metric) -> Array:
    """Return a checked, read-only copy with a point in each row."""
    try:
        array = np.array(on_host(points), np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the {what} must be rows of numbers, all of one length ({error})") from None
    if array.ndim != 2 or 0 in array.shape:
        raise InputError(f"the {what} must be a list of coordinates such as (x, y), but have shape {array.shape}")
    if np.ma.is_masked(points):
        raise InputError(f"number {int(points.mask.any(axis=1).argmax()) + 1} of the {what} is masked")
    check_point_count(len(array))
    if array.shape[1] > 3:
        check_matrix_size(len(array))  # The search needs the matrix of such points.
    largest = _largest_coordinate(metric)
    _check_rows((np.abs(array) < largest).all(axis=1), array, what, f"is not a finite position within ±{largest:g}")
    if metric.is_geographic and array.shape[1] != 2:
        raise InputError(f"great-circle {what} are (latitude, longitude), but these have {array.shape[1]} coordinates")
    if metric.on_globe:
        _check_rows(are_usable(array, metric), array, what, "is not a (latitude, longitude) in degrees")
    array.flags.writeable = False
    return array


def _check_rows(is_good: Any, points: Array, what: str, fault: str) -> None:
    if not is_good.all():
        row = int(is_good.argmin())
        raise InputError(f"number {row + 1} of the {what}, {tuple(points[row].tolist())}, {fault}")


def is_scalar(given: Any) -> bool:
    """Return whether the user has given one value, and not a collection of values."""
    return isinstance(given, str | GivenTime) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0


def for_each(given: Any, names: Names, what: str) -> list[Any]:
    """Return a value for each job, with None where there is none.

    The values are taken by name from a mapping, or from a series or frame that has the names, and else by position.
    """
    n = len(names.all)
    if given is None:
        return [None] * n
    if isinstance(given, Mapping):
        by_job = {names.job(name, what): value for name, value in given.items()}
        return [by_job.get(job) for job in range(n)]
    if is_pandas(given):
        if names.are_labels(given.index, what):
            given = given.loc[list(names.all)]
        if hasattr(given, "columns"):
            given = list(given.itertuples(index=False, name=None))
    given = on_host(given)
    if is_scalar(given) or isinstance(given, set):
        raise InputError(f"{what} must be a list with an entry for each job, not {given!r}")
    listed = list(given)
    if len(listed) != n:
        raise InputError(f"there are {len(listed)} {what} for {n} jobs")
    return listed


def one_or_each(given: Any, names: Names, what: str) -> list[Any]:
    """Return a value for each job as `for_each` does, but also accept one value for all."""
    if is_scalar(given):
        return [given] * len(names.all)
    return for_each(given, names, what)


def checked_amount(value: Any, what: str, least: float) -> float:
    """Return a finite number of at least `least`. A huge negative limit means none, and a tiny one means above 0."""
    value = python_scalar(value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if is_number and least <= value <= 1e300:
        return float(value)
    if least < 0:
        wanted = "a number"
    elif least == 0:
        wanted = "a number from 0 up"
    else:
        wanted = "a number above 0"
    raise InputError(f"{what} must be {wanted}, not {value!r}")


def precision_of(*given: Any) -> float:
    """Return the relative precision of the coarsest floats among some values, or 0 if none is coarser than a double."""
    return max((_precision(each) for each in given), default=0.0)


def _precision(given: Any, depth: int = 0) -> float:
    if isinstance(given, list | tuple | Mapping) and depth < 2:
        values = list(given.values() if isinstance(given, Mapping) else given)
        if depth > 0 or len(values) > 1000:
            values = [*values[:4], *values[-1:]]  # A few values stand for an inner or a long list.
        return max((_precision(each, depth + 1) for each in values), default=0.0)
    types = list(given.dtypes) if hasattr(given, "columns") else getattr(given, "dtype", "")
    type_names = str(types).lower()
    return next((precision for name, precision in COARSE_PRECISIONS.items() if name in type_names), 0.0)
