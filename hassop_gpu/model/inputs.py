"""Users' tables of costs, in any container, as one checked NumPy matrix.

Users' coordinates, in any container, as checked points.

Values that users give for each job, in any container.
"""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Array, row_blocks
from ..errors import InputError
from .costs import Matrix, Points, check_points, check_size
from .metrics import Metric, metric_named
from .names import Names, plain
from .times import Given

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


def checked_points(points: Any, exits: Any, metric_name: Any) -> Points:
    metric = metric_named(metric_name)
    entries = _coordinates(points, "points", metric)
    leaves = entries if exits is None else _coordinates(exits, "exits", metric)
    if leaves.shape != entries.shape:
        raise InputError(f"the exits have shape {leaves.shape}, but the points have {entries.shape}")
    return Points(entries, leaves, metric)


def are_usable(points: Array, metric: Metric) -> Any:
    """Whether the metric can take each point. Coordinates are on the last axis."""
    return (np.abs(points) <= (90, 360) if metric.on_globe else np.abs(points) < _largest(metric)).all(axis=-1)


def _largest(metric: Metric) -> float:
    return 1e150 if metric.rounding is None else 1e15


def _coordinates(points: Any, what: str, metric: Metric) -> Array:
    """A copy, with a point to a row."""
    try:
        array = np.array(on_host(points), np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the {what} must be rows of numbers, all of one length ({error})") from None
    if array.ndim != 2 or 0 in array.shape:
        raise InputError(f"the {what} must be a list of coordinates such as (x, y), but have shape {array.shape}")
    if np.ma.is_masked(points):
        raise InputError(f"number {int(points.mask.any(axis=1).argmax()) + 1} of the {what} is masked")
    check_points(len(array))
    if array.shape[1] > 3:  # the search has to make their matrix
        check_size(len(array))
    largest = _largest(metric)
    _refuse(~(np.abs(array) < largest).all(axis=1), array, what, f"is not a finite position within ±{largest:g}")
    if metric.name in ("great-circle", "tsplib-geo") and array.shape[1] != 2:
        raise InputError(f"great-circle {what} are (latitude, longitude), but these have {array.shape[1]} coordinates")
    if metric.on_globe:
        _refuse(~are_usable(array, metric), array, what, "is not a (latitude, longitude) in degrees")
    array.flags.writeable = False
    return array


def _refuse(bad: Any, array: Array, what: str, why: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise InputError(f"number {row + 1} of the {what}, {tuple(array[row].tolist())}, {why}")


def is_one(given: Any) -> bool:
    return isinstance(given, str | Given) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0


def for_each(given: Any, names: Names, what: str) -> list[Any]:
    """A value for each job: by position, or by name from a mapping, or from a series or frame that has the names."""
    n = len(names.all)
    if given is None:
        return [None] * n
    if isinstance(given, Mapping):
        found = {names.job(name, what): value for name, value in given.items()}
        return [found.get(job) for job in range(n)]
    if hasattr(given, "loc"):
        given = given.loc[list(names.all)] if names.are_labels(given.index, what) else given
        given = list(given.itertuples(index=False, name=None)) if hasattr(given, "columns") else given
    if is_one(given := on_host(given)) or isinstance(given, set):
        raise InputError(f"{what} must be a list with an entry for each job, not {given!r}")
    if len(listed := list(given)) != n:
        raise InputError(f"there are {len(listed)} {what} for {n} jobs")
    return listed


def one_or_each(given: Any, names: Names, what: str) -> list[Any]:
    return [given] * len(names.all) if is_one(given) else for_each(given, names, what)


def amount(value: Any, what: str, least: float) -> float:
    value = plain(value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not least <= value <= 1e300:
        lowest = "" if least < 0 else " from 0 up" if least == 0 else " above 0"
        raise InputError(f"{what} must be a number{lowest}, not {value!r}")
    return float(value)


def precision_of(*given: Any) -> float:
    """That of the coarsest floats among some users' values, as a share of a number; 0 if none is below a double's."""
    return max((_precision(each) for each in given), default=0.0)


def _precision(given: Any, depth: int = 0) -> float:
    if isinstance(given, list | tuple | Mapping) and depth < 2:
        values = list(given.values() if isinstance(given, Mapping) else given)
        some = [*values[:4], *values[-1:]] if depth or len(values) > 1000 else values
        return max((_precision(each, depth + 1) for each in some), default=0.0)
    kinds = str(list(given.dtypes) if hasattr(given, "columns") else getattr(given, "dtype", "")).lower()
    coarse = {"bfloat16": 2.0**-7, "float16": float(np.finfo(np.float16).eps), "float32": 2.0**-23}
    return next((precision for name, precision in coarse.items() if name in kinds), 0.0)
