"""The costs of a problem's arcs, and the limits on its size.

Costs are a `Matrix`, the distances between `Points`, or `FamilyCosts`, which add changeovers to either. Each has a row
for each mode, and all three share one interface:

- `between(a, b)` returns the costs of the arcs from the rows `a` to the rows `b`, which broadcast.
- `block(rows, columns)` returns the costs from each of some rows to each of some others.
- `pick(leave, enter)` returns the costs between new jobs. Job k is left as row `leave[k]` is, and entered as
  `enter[k]`.
- `matrix` is the read-only matrix in `dtype`, made on first use. `values` is the same, but may have a narrower type.
- `cheapest` is the least cost of an arc out of each row. It needs the matrix.
- `whole` says whether every finite cost is a whole number, and `has_forbidden` whether any is infinite.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import machine
from ..arrays import Array, row_blocks
from ..errors import InputError
from .metrics import Metric

MAX_MATRIX = 20_000
MAX_POINTS = 500_000
# These two limits hold for problems with windows or loads that could be missed.
MAX_TIMED_MATRIX = 5000
MAX_TIMED_POINTS = 20_000
FEW_POINTS = 400  # The matrix of up to this many points is small, and quicker than the metric.


def check_matrix_size(n: int) -> None:
    """Raise InputError if `n` jobs are too many for a matrix."""
    if n > MAX_MATRIX:
        raise InputError(
            f"{n:,} jobs are more than the limit of {MAX_MATRIX:,} for a matrix of costs, which would take "
            f"{8 * n * n / 1e9:,.1f} GB; as points, up to {MAX_POINTS:,} can be solved"
        )


def check_point_count(n: int) -> None:
    """Raise InputError if `n` points are too many."""
    if n > MAX_POINTS:
        raise InputError(f"{n:,} points are more than the limit of {MAX_POINTS:,}")


def _check_memory(n: int) -> None:
    check_matrix_size(n)
    if 8 * n * n > machine.memory():
        raise InputError(f"the matrix of {n:,} jobs would take {8 * n * n / 1e9:,.1f} GB, more than this machine has")


def _row_minima(values: Array, dtype: Any) -> Array:
    """Return each row's least cost off the diagonal, or 0 for a row that allows no arc."""
    n = len(values)
    least = np.empty(n, dtype)
    largest = np.inf if values.dtype.kind == "f" else np.iinfo(values.dtype).max
    for rows in row_blocks(n):
        block = values[rows].copy()
        np.fill_diagonal(block[:, rows], largest)
        least[rows] = block.min(axis=1)
    least[least == np.inf] = 0
    return least


@dataclass(frozen=True, eq=False)
class Matrix:
    """Costs that are held as a matrix.

    Attributes:
        values: The matrix, with a zero diagonal. A large one has the narrowest type that holds it exactly.
        dtype: The type in which costs are given out, which is int64 or float64.
    """

    values: Array
    dtype: Any
    whole: bool
    has_forbidden: bool

    def __post_init__(self) -> None:
        # Numba would compile each routine a second time for arrays that can be written.
        self.values.flags.writeable = False

    def __len__(self) -> int:
        return len(self.values)

    def between(self, a: Any, b: Any) -> Array:
        return self.values[a, b].astype(self.dtype, copy=False)

    def block(self, rows: Array, columns: Array) -> Array:
        return self.values.take(rows, 0).take(columns, 1)

    def pick(self, leave: Array, enter: Array) -> "Matrix":
        check_matrix_size(len(leave))
        values = self.block(leave, enter)
        np.fill_diagonal(values, 0)
        return replace(self, values=values)

    @cached_property
    def cheapest(self) -> Array:
        return _row_minima(self.values, self.dtype)

    @cached_property
    def matrix(self) -> Array:
        if self.values.dtype != self.dtype:
            _check_memory(len(self))
        matrix = self.values.astype(self.dtype, copy=False)
        matrix.flags.writeable = False
        return matrix


@dataclass(frozen=True, eq=False)
class Points:
    """Costs that are distances, from the exit of one row to the entry of another.

    Attributes:
        entries: The coordinates at which each row is entered.
        exits: Those at which it is left. This is the same array if jobs end where they start.
        anywhere: A row that is at no distance from any other, whatever its coordinates are.
    """

    entries: Array
    exits: Array
    metric: Metric
    anywhere: int | None = None
    has_forbidden = False

    def __len__(self) -> int:
        return len(self.entries)

    @property
    def dtype(self) -> Any:
        return np.dtype(np.float64 if self.metric.rounding is None else np.int64)

    @cached_property
    def is_symmetric(self) -> bool:
        return self.exits is self.entries or np.array_equal(self.exits, self.entries)

    def between(self, a: Any, b: Any) -> Array:
        return self.matrix[a, b] if len(self) <= FEW_POINTS else self._distances(a, b)

    def _distances(self, a: Any, b: Any) -> Array:
        distances = self.metric.distance(self.exits.take(a, 0), self.entries.take(b, 0))
        is_free = a == b
        if self.anywhere is not None:
            is_free = is_free | (a == self.anywhere) | (b == self.anywhere)
        return np.where(is_free, 0, distances).astype(self.dtype, copy=False)

    def block(self, rows: Array, columns: Array) -> Array:
        if len(self) <= FEW_POINTS:
            return self.matrix.take(rows, 0).take(columns, 1)
        return self._distances(rows[:, None], columns)

    def pick(self, leave: Array, enter: Array) -> "Points":
        anywhere = None
        if self.anywhere is not None and self.anywhere in leave:
            anywhere = int(np.argmax(leave == self.anywhere))
        return Points(self.entries[enter], self.exits[leave], self.metric, anywhere)

    @cached_property
    def whole(self) -> bool:
        if self.metric.rounding is not None:
            return True
        if self.metric.norm != 2 and not (self.entries % 1).any() and not (self.exits % 1).any():
            return True
        if len(self) > MAX_MATRIX:
            return False
        # The first row is tried alone, since it nearly always has a fraction if any row does.
        jobs = np.arange(len(self))
        blocks = (self.block(jobs[rows], jobs) for rows in (slice(1), *row_blocks(len(self))))
        return not any((block % 1).any() for block in blocks)

    @cached_property
    def matrix(self) -> Array:
        return _full_matrix(self, lambda rows, columns: self._distances(rows[:, None], columns))

    @cached_property
    def cheapest(self) -> Array:
        return _row_minima(self.matrix, self.dtype)

    @property
    def values(self) -> Array:
        return self.matrix


@dataclass(frozen=True, eq=False)
class FamilyCosts:
    """Costs in which an arc costs its travel, plus the changeover from the family it leaves to the one it enters.

    Attributes:
        travel: The costs without changeovers, or None if there are no others.
        changeovers: A matrix between families, or an array with no axes that holds the cost of any change.
        leave: The family in which each row is left.
        enter: The family in which each row is entered. The two differ only for chains of jobs.
    """

    travel: Matrix | Points | None
    changeovers: Array
    leave: Array
    enter: Array

    def __len__(self) -> int:
        return len(self.leave)

    @cached_property
    def dtype(self) -> Any:
        """The type in which costs are given out. Whole numbers become floats where a sum could overflow."""
        if self.travel is None:
            return self.changeovers.dtype
        if self.changeovers.dtype.kind == "f" or self.travel.dtype.kind == "f":
            return np.dtype(np.float64)
        terms = [self.changeovers]
        if isinstance(self.travel, Matrix):
            terms.append(self.travel.values)
        is_large = any(max(term.max().item(), -term.min().item()) >= 2**62 for term in terms)
        return np.dtype(np.float64 if is_large else np.int64)

    @cached_property
    def whole(self) -> bool:
        is_whole = (np.floor(self.changeovers) == self.changeovers).all()
        return bool(is_whole and (self.travel is None or self.travel.whole))

    @cached_property
    def has_forbidden(self) -> bool:
        return bool((self.changeovers == np.inf).any() or (self.travel is not None and self.travel.has_forbidden))

    def changes(self, a: Any, b: Any) -> Array:
        """Return the changeovers from the rows `a` to the rows `b`, without the travel."""
        return np.where(a == b, 0, self.between_families(self.leave[a], self.enter[b])).astype(self.dtype, copy=False)

    def between_families(self, left: Any, entered: Any) -> Array:
        """Return the changeovers from the families `left` to the families `entered`."""
        table = self.changeovers
        return table[left, entered] if table.ndim else np.where(left == entered, 0, table)

    def between(self, a: Any, b: Any) -> Array:
        return self.changes(a, b) if self.travel is None else self.changes(a, b) + self.travel.between(a, b)

    def block(self, rows: Array, columns: Array) -> Array:
        changes = self.changes(rows[:, None], columns)
        return changes if self.travel is None else changes + self.travel.block(rows, columns)

    def pick(self, leave: Array, enter: Array) -> "FamilyCosts":
        travel = None if self.travel is None else self.travel.pick(leave, enter)
        return FamilyCosts(travel, self.changeovers, self.leave[leave], self.enter[enter])

    @cached_property
    def matrix(self) -> Array:
        return _full_matrix(self, self.block)

    @cached_property
    def cheapest(self) -> Array:
        return _row_minima(self.matrix, self.dtype)

    @property
    def values(self) -> Array:
        return self.matrix


Costs = Matrix | Points | FamilyCosts


def no_costs(n: int) -> FamilyCosts:
    """Return costs in which every arc between `n` jobs is free."""
    families = np.zeros(n, np.int64)
    return FamilyCosts(None, np.array(0), families, families)


def travel_of(costs: Costs) -> Matrix | Points | None:
    """Return the costs without their changeovers, or None if they have nothing else."""
    return costs.travel if isinstance(costs, FamilyCosts) else costs


def needs_matrix(costs: Costs) -> bool:
    """Return whether the kernels need a matrix. They can compute costs from families and up to three coordinates."""
    travel = travel_of(costs)
    return isinstance(travel, Matrix) or (travel is not None and travel.entries.shape[1] > 3)


def _full_matrix(costs: Costs, block: Callable[[Array, Array], Array]) -> Array:
    """Return the read-only matrix of some costs. It is computed in blocks, to keep temporary arrays small."""
    n = len(costs)
    _check_memory(n)
    jobs = np.arange(n)
    matrix = np.empty((n, n), costs.dtype)
    for rows in row_blocks(n):
        matrix[rows] = block(jobs[rows], jobs)
    matrix.flags.writeable = False
    return matrix
