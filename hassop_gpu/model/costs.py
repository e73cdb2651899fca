"""A problem's costs, held as a matrix or computed from points, and perhaps from families too."""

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
MAX_TIMED_MATRIX, MAX_TIMED_POINTS = 5000, 20_000  # with windows or loads that can bind
FEW_POINTS = 400  # their matrix is small, and quicker than the metric


def check_size(n: int) -> None:
    if n > MAX_MATRIX:
        raise InputError(
            f"{n:,} jobs are more than the limit of {MAX_MATRIX:,} for a matrix of costs, which would take "
            f"{8 * n * n / 1e9:,.1f} GB; as points, up to {MAX_POINTS:,} can be solved"
        )


def check_points(n: int) -> None:
    if n > MAX_POINTS:
        raise InputError(f"{n:,} points are more than the limit of {MAX_POINTS:,}")


def _check_room(n: int) -> None:
    check_size(n)
    if 8 * n * n > machine.memory():
        raise InputError(f"the matrix of {n:,} jobs would take {8 * n * n / 1e9:,.1f} GB, more than this machine has")


def _row_minima(values: Array, dtype: Any) -> Array:
    """Each row's least cost off the diagonal; 0 for a row that allows no arc."""
    least = np.empty(len(values), dtype)
    for rows in row_blocks(len(values)):
        block = values[rows].copy()
        block.reshape(-1)[rows.start :: len(values) + 1] = (
            np.inf if block.dtype.kind == "f" else np.iinfo(block.dtype).max
        )
        least[rows] = block.min(axis=1)
    least[least == np.inf] = 0
    return least


@dataclass(frozen=True, eq=False)
class Matrix:
    values: Array  # with a zero diagonal; a large matrix has the narrowest type that holds it exactly
    dtype: Any  # int64 or float64: the type in which costs are given out
    whole: bool  # every finite cost is a whole number
    has_forbidden: bool

    def __post_init__(self) -> None:
        self.values.flags.writeable = False  # code is compiled apart for arrays that can be written

    def __len__(self) -> int:
        return len(self.values)

    def between(self, a: Any, b: Any) -> Array:
        return self.values[a, b].astype(self.dtype, copy=False)

    def block(self, rows: Array, columns: Array) -> Array:
        return self.values.take(rows, 0).take(columns, 1)

    def pick(self, leave: Array, enter: Array) -> "Matrix":
        """The matrix for new jobs, each left as one row is and entered as another."""
        check_size(len(leave))
        values = self.block(leave, enter)
        np.fill_diagonal(values, 0)
        return replace(self, values=values)

    @cached_property
    def cheapest(self) -> Array:
        return _row_minima(self.values, self.dtype)

    @cached_property
    def matrix(self) -> Array:
        if self.values.dtype != self.dtype:
            _check_room(len(self))
        matrix = self.values.astype(self.dtype, copy=False)
        matrix.flags.writeable = False
        return matrix


@dataclass(frozen=True, eq=False)
class Points:
    """The cost of a to b is the distance from a's exit to b's entry."""

    entries: Array
    exits: Array  # the same array, if jobs end where they start
    metric: Metric
    anywhere: int | None = None  # a row that is at no distance from any other, whatever its coordinates say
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
        jobs = np.arange(len(self))
        blocks = (self.block(jobs[rows], jobs) for rows in (slice(1), *row_blocks(len(self))))
        return len(self) <= MAX_MATRIX and not any((block % 1).any() for block in blocks)

    @cached_property
    def matrix(self) -> Array:
        return _whole_matrix(self, lambda rows, columns: self._distances(rows[:, None], columns))

    @cached_property
    def cheapest(self) -> Array:
        """The cheapest of the arcs out of each row. It needs the matrix."""
        return _row_minima(self.matrix, self.dtype)

    @property
    def values(self) -> Array:
        return self.matrix


@dataclass(frozen=True, eq=False)
class FamilyCosts:
    """An arc costs its travel, and the changeover from the family that it leaves to the one that it enters."""

    travel: Matrix | Points | None
    changeovers: Array  # between families; or, with no axes, what each change costs
    leave: Array  # each row's family
    enter: Array  # it differs for jobs that have been joined

    def __len__(self) -> int:
        return len(self.leave)

    @cached_property
    def dtype(self) -> Any:
        """Whole numbers become floats where a sum could overflow."""
        if self.travel is None or self.changeovers.dtype.kind == "f" or self.travel.dtype.kind == "f":
            return self.changeovers.dtype if self.travel is None else np.dtype(np.float64)
        parts = [self.changeovers, *([self.travel.values] if isinstance(self.travel, Matrix) else [])]
        is_large = any(max(part.max().item(), -part.min().item()) >= 2**62 for part in parts)
        return np.dtype(np.float64 if is_large else np.int64)

    @cached_property
    def whole(self) -> bool:
        is_whole = (np.floor(self.changeovers) == self.changeovers).all()
        return bool(is_whole and (self.travel is None or self.travel.whole))

    @cached_property
    def has_forbidden(self) -> bool:
        return bool((self.changeovers == np.inf).any() or (self.travel is not None and self.travel.has_forbidden))

    def changes(self, a: Any, b: Any) -> Array:
        """The changeovers alone."""
        return np.where(a == b, 0, self.between_families(self.leave[a], self.enter[b])).astype(self.dtype, copy=False)

    def between_families(self, left: Any, entered: Any) -> Array:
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
        return _whole_matrix(self, self.block)

    @cached_property
    def cheapest(self) -> Array:
        return _row_minima(self.matrix, self.dtype)

    @property
    def values(self) -> Array:
        return self.matrix


Costs = Matrix | Points | FamilyCosts


def no_costs(n: int) -> FamilyCosts:
    """Every arc is free."""
    families = np.zeros(n, np.int64)
    return FamilyCosts(None, np.array(0), families, families)


def travel_of(costs: Costs) -> Matrix | Points | None:
    return costs.travel if isinstance(costs, FamilyCosts) else costs


def needs_matrix(costs: Costs) -> bool:
    """Or else the kernels can compute them, from three coordinates and from families."""
    travel = travel_of(costs)
    return isinstance(travel, Matrix) or (travel is not None and travel.entries.shape[1] > 3)


def _whole_matrix(costs: Costs, block: Callable[[Array, Array], Array]) -> Array:
    _check_room(len(costs))
    jobs, matrix = np.arange(len(costs)), np.empty((len(costs), len(costs)), costs.dtype)
    for rows in row_blocks(len(costs)):
        matrix[rows] = block(jobs[rows], jobs)
    matrix.flags.writeable = False
    return matrix
