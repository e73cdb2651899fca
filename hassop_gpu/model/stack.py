"""A stack of problems of one size, which stays in the user's arrays and is read a few problems at a time."""

import numbers
import re
from copy import copy
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .assumptions import assuming, checked_assumptions, refuse_unless, verbatim
from .costs import check_matrix_size, check_point_count
from .doubts import MISSING_MARKS, has_missing_mark, refuse_blanks, refuse_half_of_zeros, refuse_missing_mark
from .inputs import LARGEST_COST, are_usable, on_host
from .metrics import Metric, metric_named
from .problem import Problem, instance_of, labels_of
from .rules import Rules

PADDING = -1  # This fills the unused places of an initial order, and both columns of an unused row of pairs.


class Stack:
    """`count` problems of `n` jobs each, from the arguments of `solve_stack`.

    The constructor raises InputError for a fault of all the problems, and `problem` does so for a fault of one.
    """

    def __init__(
        self,
        costs: Any,
        points: Any,
        metric: Any,
        before: Any,
        start: Any,
        end: Any,
        round_trip: Any,
        windows: Any = None,
        durations: Any = None,
        initial: Any = None,
        assume: Any = None,
    ) -> None:
        if (costs is None) == (points is None):
            raise InputError("a stack needs either costs of shape (B, n, n), or points of shape (B, n, 2) or (B, n, 3)")
        self._metric: Metric | None = None
        if points is not None:
            self._metric = metric_named("euclidean" if metric is None else metric)
            self._values = _checked_array(points, "points")
        elif metric is not None:
            raise InputError("metric goes with points, not with costs")
        else:
            self._values = _checked_array(costs, "costs")
        self.count, self.n = self._checked_shape()
        self._assumed = checked_assumptions(assume)
        self._rules = _StackedRules(before, self.count, self.n)
        self._windows = self._for_each_problem(windows, "windows", (self.n, 2))
        self._durations = self._for_each_problem(durations, "durations", (self.n,), ())
        self._initial = self._for_each_problem(initial, "initial", (self.n,))
        self.start = self._checked_job(start, "start")
        self.end = self._checked_job(end, "end")
        if not isinstance(round_trip, bool | np.bool_):
            raise InputError(f"round_trip must be true or false, not {round_trip!r}")
        self.round_trip = bool(round_trip)
        if self.start is not None and self.start == self.end:
            self.end = None
            self.round_trip = True
        self._check_what_all_share()

    @property
    def is_plain(self) -> bool:
        """Whether the problems have only costs and rules."""
        return self._windows is None and self._durations is None and self._initial is None

    def describe(self) -> str:
        """Return a line that tells the user how the stack was understood."""
        costs = "matrices" if self._metric is None else f"points with {self._metric.name} distances"
        shared = self._rules.shared
        rules = "rules for each" if shared is None else f"{len(shared):,} rules that all share"
        trip = "round trips" if self.round_trip else "one way"
        ends = "".join(f" {word} {job}" for word, job in (("from", self.start), ("to", self.end)) if job is not None)
        extras = {"windows": self._windows, "durations": self._durations, "initial orders": self._initial}
        more = "".join(f"; {what}" for what, values in extras.items() if values is not None)
        return f"{self.count:,} problems of {self.n:,} jobs, as {costs}; {rules}; {trip}{ends}{more}"

    def part(self, rows: range) -> "Stack":
        """Return the stack of some of the problems, in host memory, with one copy from each array that is on a GPU.

        Call it on a worker's thread, since it may change the thread's current GPU.
        """
        chosen = slice(rows.start, rows.stop)
        part = copy(self)
        part.count = len(rows)
        part._values = _fetch(self._values, chosen)
        part._rules = self._rules.part(chosen)
        part._windows = _fetch(self._windows, chosen)
        part._durations = _fetch(self._durations, chosen)
        part._initial = _fetch(self._initial, chosen)
        return part

    def read(self, rows: slice, matrices: Array, masks: Array) -> tuple[Array, Array]:
        """Write the costs of some problems of a `part` into `matrices`, and their rules into `masks`.

        Both have the shape (problems, n, n). Return which problems are valid, and which have a forbidden arc.
        """
        values = self._values[rows]
        is_valid = self._rules.read(rows, masks)
        if self._metric is None:
            matrices[:] = np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values
        else:
            points = np.ma.filled(values.astype(float), np.nan)
            is_valid &= are_usable(points, self._metric).all(axis=1)
            points[~is_valid] = 0
            # NumPy is quicker if each coordinate is contiguous in memory.
            points = np.moveaxis(np.moveaxis(points, 2, 0).copy(), 0, 2)
            matrices[:] = self._metric.distance(points[:, :, None], points[:, None])
        cells = matrices.reshape(len(matrices), -1)
        cells[:, :: self.n + 1] = 0
        least = cells.min(axis=1)
        largest = cells.max(axis=1)
        has_forbidden = largest == np.inf
        with_forbidden = cells[has_forbidden]
        largest[has_forbidden] = with_forbidden.max(axis=1, where=with_forbidden < np.inf, initial=0)
        if "negative-costs" not in self._assumed:
            for k in np.flatnonzero(np.isin(least, MISSING_MARKS)):
                is_valid[k] &= not has_missing_mark(matrices[k])
        return is_valid & (largest <= LARGEST_COST) & (least >= -LARGEST_COST), has_forbidden

    def problem(self, k: int) -> Problem:
        """Return one problem of a `part`. Chance zeros raise no doubts, since a large stack is sure to have some."""
        arguments = self._constraints(k)
        if self._windows is not None:
            arguments["windows"] = self._windows[k]
            arguments["durations"] = None if self._durations is None else self._durations[k]
        with verbatim():
            if self._metric is None:
                problem = Problem(self._values[k], **arguments)
            else:
                problem = Problem.from_points(self._values[k], metric=self._metric.name, **arguments)
        instance = instance_of(problem)
        with assuming(self._assumed):
            if self._metric is None:
                refuse_missing_mark(instance.costs.values, problem.names, "cost")
            refuse_blanks(instance, labels_of(problem))
        return problem

    def initial(self, k: int) -> list[int] | None:
        """Return the initial order of one problem of a `part` without its padding, or None if it has none."""
        if self._initial is None:
            return None
        jobs = [job for job in self._initial[k].tolist() if job != PADDING]
        for job in jobs:
            if job not in range(self.n):
                raise InputError(f"the initial order has {job}, which is not a job from 0 to {self.n - 1}")
        return [int(job) for job in jobs] or None

    def _check_what_all_share(self) -> None:
        if self._rules.shared is not None:
            # A problem without costs checks the shared rules against each other and against the ends.
            Problem.from_points(np.zeros((self.n, 1)), **self._constraints(0))
        with assuming(self._assumed):
            if self._metric is None and self.count:
                # A triangle is left out in all matrices of a stack, or in none.
                refuse_half_of_zeros(np.asarray(on_host(self._values[:1]))[0])
            if self._metric and self._metric.on_globe and self._windows is not None:
                refuse_unless("same-unit", "the distances are kilometres, and a stack would take them as travel times")

    def _for_each_problem(self, given: Any, what: str, *shapes: tuple[int, ...]) -> Any:
        """Return an array with a row of the first of the `shapes` for each problem, or None if nothing is given.

        The user gives such an array, or one of any of the `shapes` that all problems share.
        """
        if given is None:
            return None
        values = _checked_array(given, what)
        shape = tuple(values.shape)
        full_shape = (self.count, *shapes[0])
        if shape == full_shape:
            return values
        if shape not in shapes:
            raise InputError(f"{what} must have shape {full_shape}, or {shapes[0]} for all, but has {shape}")
        return np.broadcast_to(on_host(values), full_shape)

    def _constraints(self, k: int) -> dict[str, Any]:
        return {"before": self._rules.of(k), "start": self.start, "end": self.end, "round_trip": self.round_trip}

    def _checked_shape(self) -> tuple[int, int]:
        """Return the number of problems, and the number of jobs in each."""
        shape = tuple(self._values.shape)
        if self._metric is None:
            if len(shape) != 3 or shape[1] != shape[2] or not shape[1]:
                raise InputError(f"the costs must have shape (B, n, n), for B problems of n jobs, but have {shape}")
            check_matrix_size(shape[1])
        else:
            dimensions = (2,) if self._metric.is_geographic else (2, 3)
            if len(shape) != 3 or shape[2] not in dimensions or not shape[1]:
                shapes = " or ".join(f"(B, n, {size})" for size in dimensions)
                raise InputError(f"the points must have shape {shapes}, for B problems of n jobs, but have {shape}")
            check_point_count(shape[1])
        return shape[0], shape[1]

    def _checked_job(self, job: Any, role: str) -> int | None:
        if job is None:
            return None
        if isinstance(job, bool) or not isinstance(job, numbers.Integral) or not 0 <= int(job) < self.n:
            raise InputError(f"{role} must be the number of a job, from 0 to {self.n - 1}, not {job!r}")
        return int(job)


class _StackedRules:
    """The rules of a stack.

    They are pairs or a mask that all problems share, in which case `shared` holds them. Otherwise each problem has a
    mask, a padded array of pairs, or a list of pairs.
    """

    def __init__(self, before: Any, count: int, n: int) -> None:
        self._n = n
        self._is_mask = False
        self.shared: Rules | None = None
        if before is None or (isinstance(before, list | tuple) and not before):
            self.shared = Rules.of(n)
        elif _is_ragged(before):
            self._given = before
            if len(before) != count:
                raise InputError(f"before has lists of pairs for {len(before):,} problems, but the stack has {count:,}")
        else:
            self._given = _checked_array(before, "before")
            self._is_mask = self._holds_masks(count)
            if len(self._given.shape) == 2:
                self.shared = self._checked_rules(on_host(self._given))

    def part(self, rows: slice) -> "_StackedRules":
        part = copy(self)
        if self.shared is None:
            part._given = _fetch(self._given, rows)
        return part

    def of(self, k: int) -> Rules:
        """Return the rules of one problem, or raise InputError."""
        if self.shared is not None:
            return self.shared
        return self._checked_rules(self._given[k])

    def read(self, rows: slice, masks: Array) -> Array:
        """Write the rules of some problems into `masks`, and return which problems have well-formed ones."""
        is_valid = np.ones(len(masks), bool)
        masks[:] = False
        if self.shared is not None:
            masks[:, self.shared.earlier, self.shared.later] = True
        elif self._is_mask:
            given = self._given[rows]
            masks[:] = given
            if given.dtype != bool:
                is_valid = (masks == given).all(axis=(1, 2))
        elif isinstance(self._given, list | tuple):
            for k, pairs in enumerate(self._given[rows]):
                is_valid[k] = self._mark_pairs(_as_pairs(pairs)[None], masks[k : k + 1])[0]
        else:
            is_valid = self._mark_pairs(self._given[rows], masks)
        return is_valid

    def _mark_pairs(self, pairs: Array, masks: Array) -> Array:
        """Mark pairs of shape (problems, P, 2) in `masks`, and return which problems have only jobs and padding."""
        is_rule = self._are_jobs(pairs)
        earlier, later = pairs[is_rule].astype(np.int64).T
        masks[np.nonzero(is_rule)[0], earlier, later] = True
        return (is_rule | (pairs == PADDING).all(axis=-1)).all(axis=-1)

    def _are_jobs(self, pairs: Array) -> Array:
        return ((pairs >= 0) & (pairs < self._n) & (pairs == np.floor(pairs))).all(axis=-1)

    def _checked_rules(self, given: Any) -> Rules:
        """Return the rules in one mask or one list of pairs."""
        if self._is_mask:
            mask = given.astype(bool)
            if (mask != given).any():
                raise InputError(f"a mask holds true and false, or 1 and 0, not {given[mask != given][0]}")
            return Rules.from_matrix(mask)
        pairs = _as_pairs(given)
        is_rule = self._are_jobs(pairs)
        is_valid = is_rule | (pairs == PADDING).all(axis=1)
        if not is_valid.all():
            row = int(is_valid.argmin())
            raise InputError(f"rule {row + 1}, {given[row]}, is not a pair of jobs from 0 to {self._n - 1}")
        return Rules.of(self._n, *pairs[is_rule].T)

    def _holds_masks(self, count: int) -> bool:
        """Return whether the array holds masks and not pairs. Raise InputError if it could hold both, or neither."""
        shape = tuple(self._given.shape)
        n = self._n
        is_boolean = "bool" in str(self._given.dtype)
        is_mask = shape in ((n, n), (count, n, n))
        are_pairs = not is_boolean and len(shape) > 1 and shape[-1] == 2 and shape[:-2] in ((), (count,))
        if is_mask and are_pairs:
            raise InputError(f"before of shape {shape} could be pairs or a mask: give a mask as booleans, or one pair")
        if not (is_mask or are_pairs):
            raise InputError(
                f"before must be pairs of shape (P, 2) or ({count}, P, 2), or a mask of shape ({n}, {n}) or "
                f"({count}, {n}, {n}), but has {shape}"
            )
        return is_mask


def _is_ragged(before: Any) -> bool:
    """Return whether the rules are a list that has a list or an array of pairs for each problem."""
    if not isinstance(before, list | tuple) or not all(hasattr(pairs, "__len__") for pairs in before):
        return False
    first = next((pairs for pairs in before if len(pairs)), None)
    return first is None or (np.ndim(on_host(first[0])) == 1 and len(first[0]) == 2)


def _as_pairs(given: Any) -> Array:
    """Return floats of shape (P, 2), with NaN in each row that is not a pair of numbers."""
    try:
        pairs = np.asarray(given, float)
    except (TypeError, ValueError):
        if len(given) <= 1:
            return np.full((1, 2), np.nan)
        pairs = np.array([_as_pairs([row])[0] for row in given])
    return pairs if pairs.shape[1:] == (2,) else np.full((len(given), 2), np.nan)


def _checked_array(values: Any, what: str) -> Any:
    """Return an array of real numbers. One that is an array already stays where it is, even on a GPU or on disk."""
    is_array = hasattr(values, "shape") and hasattr(values, "__getitem__") and not hasattr(values, "to_numpy")
    if not is_array:
        try:
            rows = [on_host(row) for row in values] if isinstance(values, list | tuple) else on_host(values)
            values = np.asarray(rows)
        except ValueError:
            raise InputError(
                f"the rows of {what} differ in length; for problems of different sizes, use solve_many"
            ) from None
    if not re.search("bool|int|float", getattr(values.dtype, "name", str(values.dtype))):
        raise InputError(f"{what} must hold real numbers, not {values.dtype}")
    if len(values.shape) > 1:
        # This waits for the caller's stream, which may still be writing what other threads will read.
        on_host(values[:1])
    return values


def _fetch(values: Any, rows: slice) -> Any:
    """Return some rows of an array or a list in host memory, or None for None.

    The thread is left on a CuPy array's device, since going back from there would open GPU 0.
    """
    if values is None:
        return None
    if isinstance(values, list | tuple):
        return [_fetch(row, slice(None)) if hasattr(row, "shape") else row for row in values[rows]]
    if hasattr(getattr(values, "device", None), "use"):
        values.device.use()
    return on_host(values[rows])
