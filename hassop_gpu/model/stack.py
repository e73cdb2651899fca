"""A stack of problems of one size, in the user's own arrays. It is read a few problems at a time, and never whole."""

import numbers
import re
from copy import copy
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .assumptions import assuming, checked_assumptions, refuse_unless, verbatim
from .costs import check_points, check_size
from .doubts import MISSING_MARKS, has_missing_mark, refuse_blanks, refuse_half_of_zeros, refuse_missing_mark
from .inputs import LARGEST_COST, are_usable, on_host
from .metrics import metric_named
from .problem import Problem, instance_of, labels_of
from .rules import Rules

PADDING = -1  # in both columns: a row of a problem's pairs that holds no rule


class Stack:
    """Raises InputError for what is wrong with all of its problems. `problem` does so for a fault of one."""

    def __init__(
        self, costs: Any, points: Any, metric: Any, before: Any, start: Any, end: Any, round_trip: Any,
        windows: Any = None, durations: Any = None, initial: Any = None, assume: Any = None,
    ) -> None:  # fmt: skip
        if (costs is None) == (points is None):
            raise InputError("a stack needs either costs of shape (B, n, n), or points of shape (B, n, 2) or (B, n, 3)")
        if points is None and metric is not None:
            raise InputError("metric goes with points, not with costs")
        self._metric = None if points is None else metric_named("euclidean" if metric is None else metric)
        self._values = _array(costs, "costs") if points is None else _array(points, "points")
        self.count, self.n = self._checked_shape()
        self._assumed = checked_assumptions(assume)
        self._rules = _StackedRules(before, self.count, self.n)
        self._windows = self._for_each(windows, "windows", (self.n, 2))
        self._durations = self._for_each(durations, "durations", (self.n,), ())
        self._initial = self._for_each(initial, "initial", (self.n,))
        self.start, self.end = self._job(start, "start"), self._job(end, "end")
        if not isinstance(round_trip, bool | np.bool_):
            raise InputError(f"round_trip must be true or false, not {round_trip!r}")
        self.round_trip = bool(round_trip)
        if self.start is not None and self.start == self.end:
            self.end, self.round_trip = None, True
        if self._rules.shared is not None:
            Problem.from_points(np.zeros((self.n, 1)), **self._constraints(0))
        with assuming(self._assumed):
            if self._metric is None and self.count:  # one half is left out in all matrices of a stack, or in none
                refuse_half_of_zeros(np.asarray(on_host(self._values[:1]))[0])
            if self._metric and self._metric.on_globe and self._windows is not None:
                refuse_unless("same-unit", "the distances are kilometres, and a stack would take them as travel times")

    @property
    def is_plain(self) -> bool:
        """Whether it has only costs and rules."""
        return self._windows is None and self._durations is None and self._initial is None

    def described(self) -> str:
        costs = "matrices" if self._metric is None else f"points with {self._metric.name} distances"
        shared = self._rules.shared
        rules = "rules for each" if shared is None else f"{len(shared):,} rules that all share"
        ends = "".join(f" {word} {job}" for word, job in (("from", self.start), ("to", self.end)) if job is not None)
        trip = "round trips" if self.round_trip else "one way"
        given = {"windows": self._windows, "durations": self._durations, "initial orders": self._initial}
        more = "".join(f"; {what}" for what, values in given.items() if values is not None)
        return f"{self.count:,} problems of {self.n:,} jobs, as {costs}; {rules}; {trip}{ends}{more}"

    def part(self, rows: range) -> "Stack":
        """Some of its problems, in host memory: one copy for each array that is on a GPU. For a worker's thread."""
        part, some = copy(self), slice(rows.start, rows.stop)
        part.count, part._values, part._rules = len(rows), _fetched(self._values, some), self._rules.part(some)
        part._windows, part._durations, part._initial = (
            None if each is None else _fetched(each, some) for each in (self._windows, self._durations, self._initial)
        )
        return part

    def read(self, rows: slice, matrices: Array, masks: Array) -> tuple[Array, Array]:
        """Fill in the costs of some problems of a `part`, and which job comes before which.

        Returns which are sound, and which have a forbidden arc.
        """
        values, is_sound = self._values[rows], self._rules.read(rows, masks)
        if self._metric is None:
            matrices[:] = np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values
        else:
            points = np.ma.filled(values.astype(float), np.nan)
            is_sound &= are_usable(points, self._metric).all(axis=1)
            points[~is_sound] = 0
            points = np.moveaxis(np.moveaxis(points, 2, 0).copy(), 0, 2)  # NumPy is quicker with each axis in one piece
            matrices[:] = self._metric.distance(points[:, :, None], points[:, None])
        cells = matrices.reshape(len(matrices), -1)
        cells[:, :: self.n + 1] = 0
        largest = cells.max(axis=1)
        has_forbidden = largest == np.inf
        largest[has_forbidden] = cells[has_forbidden].max(axis=1, where=cells[has_forbidden] < np.inf, initial=0)
        least = cells.min(axis=1)
        for k in () if "negative-costs" in self._assumed else np.flatnonzero(np.isin(least, MISSING_MARKS)):
            is_sound[k] &= not has_missing_mark(matrices[k])
        return is_sound & (largest <= LARGEST_COST) & (least >= -LARGEST_COST), has_forbidden

    def problem(self, k: int) -> Problem:
        """Return one problem of a `part`. Chance zeros raise no doubts, since a large stack is sure to have some."""
        values, given = self._values[k], self._constraints(k)
        if self._windows is not None:
            given |= {"windows": self._windows[k], "durations": None if self._durations is None else self._durations[k]}
        with verbatim():
            if self._metric is None:
                problem = Problem(values, **given)
            else:
                problem = Problem.from_points(values, metric=self._metric.name, **given)
        instance = instance_of(problem)
        with assuming(self._assumed):
            if self._metric is None:
                refuse_missing_mark(instance.costs.values, problem.names, "cost")
            refuse_blanks(instance, labels_of(problem))
        return problem

    def initial(self, k: int) -> list[int] | None:
        """A problem's first order, in a `part`. Padding stands for jobs that it leaves out."""
        jobs = [] if self._initial is None else self._initial[k].tolist()
        if unknown := [job for job in jobs if job != PADDING and job not in range(self.n)]:
            raise InputError(f"the initial order has {unknown[0]}, which is not a job from 0 to {self.n - 1}")
        return [int(job) for job in jobs if job != PADDING] or None

    def _for_each(self, given: Any, what: str, *shapes: tuple[int, ...]) -> Any:
        """An array with a row for each problem, from that or from one for all. A row has the first of the `shapes`."""
        if given is None:
            return None
        values, whole = _array(given, what), (self.count, *shapes[0])
        if tuple(values.shape) == whole:
            return values
        if tuple(values.shape) not in shapes:
            raise InputError(f"{what} must have shape {whole}, or {shapes[0]} for all, but has {tuple(values.shape)}")
        return np.broadcast_to(on_host(values), whole)

    def _constraints(self, k: int) -> dict[str, Any]:
        return {"before": self._rules.of(k), "start": self.start, "end": self.end, "round_trip": self.round_trip}

    def _checked_shape(self) -> tuple[int, int]:
        shape = tuple(self._values.shape)
        if self._metric is None and (len(shape) != 3 or shape[1] != shape[2] or not shape[1]):
            raise InputError(f"the costs must have shape (B, n, n), for B problems of n jobs, but have {shape}")
        sizes = (2,) if self._metric and self._metric.name in ("great-circle", "tsplib-geo") else (2, 3)
        if self._metric and (len(shape) != 3 or shape[2] not in sizes or not shape[1]):
            shapes = " or ".join(f"(B, n, {size})" for size in sizes)
            raise InputError(f"the points must have shape {shapes}, for B problems of n jobs, but have {shape}")
        (check_points if self._metric else check_size)(shape[1])
        return shape[0], shape[1]

    def _job(self, job: Any, role: str) -> int | None:
        if job is None:
            return None
        if isinstance(job, bool) or not isinstance(job, numbers.Integral) or not 0 <= int(job) < self.n:
            raise InputError(f"{role} must be the number of a job, from 0 to {self.n - 1}, not {job!r}")
        return int(job)


class _StackedRules:
    """Pairs or a mask that all problems share; or a mask, an array of pairs or a list of pairs for each."""

    def __init__(self, before: Any, count: int, n: int) -> None:
        self._n, self._is_mask = n, False
        self.shared: Rules | None = None
        if before is None or (isinstance(before, list | tuple) and not before):
            self.shared = Rules.of(n)
        elif _is_ragged(before):
            self._each = before
            if len(before) != count:
                raise InputError(f"before has lists of pairs for {len(before):,} problems, but the stack has {count:,}")
        else:
            self._each = _array(before, "before")
            self._is_mask = self._holds_masks(count)
            if len(self._each.shape) == 2:
                self.shared = self._from(on_host(self._each))

    def part(self, rows: slice) -> "_StackedRules":
        part = copy(self)
        if self.shared is None:
            part._each = _fetched(self._each, rows)
        return part

    def of(self, k: int) -> Rules:
        if self.shared is not None:
            return self.shared
        return self._from(self._each[k])

    def read(self, rows: slice, masks: Array) -> Array:
        """Returns which problems' rules could be read."""
        is_sound = np.ones(len(masks), bool)
        masks[:] = False
        if self.shared is not None:
            masks[:, self.shared.earlier, self.shared.later] = True
        elif self._is_mask:
            masks[:] = given = self._each[rows]
            is_sound = is_sound if given.dtype == bool else (masks == given).all(axis=(1, 2))
        elif isinstance(self._each, list | tuple):
            for k, pairs in enumerate(self._each[rows]):
                is_sound[k] = self._enter(_as_pairs(pairs)[None], masks[k : k + 1])[0]
        else:
            is_sound = self._enter(self._each[rows], masks)
        return is_sound

    def _enter(self, pairs: Array, masks: Array) -> Array:
        is_rule = self._are_jobs(pairs)
        earlier, later = pairs[is_rule].astype(np.int64).T
        masks[np.nonzero(is_rule)[0], earlier, later] = True
        return (is_rule | (pairs == PADDING).all(axis=-1)).all(axis=-1)

    def _are_jobs(self, pairs: Array) -> Array:
        return ((pairs >= 0) & (pairs < self._n) & (pairs == np.floor(pairs))).all(axis=-1)

    def _from(self, given: Any) -> Rules:
        if self._is_mask:
            if (given.astype(bool) != given).any():
                raise InputError(
                    f"a mask holds true and false, or 1 and 0, not {given[given.astype(bool) != given][0]}"
                )
            return Rules.from_matrix(given.astype(bool))
        pairs = _as_pairs(given)
        is_rule = self._are_jobs(pairs)
        if not (is_known := is_rule | (pairs == PADDING).all(axis=1)).all():
            row = int(is_known.argmin())
            raise InputError(f"rule {row + 1}, {given[row]}, is not a pair of jobs from 0 to {self._n - 1}")
        return Rules.of(self._n, *pairs[is_rule].T)

    def _holds_masks(self, count: int) -> bool:
        shape = tuple(self._each.shape)
        n = self._n
        is_boolean = "bool" in str(self._each.dtype)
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
    """Whether it is a list with a list or an array of pairs for each problem."""
    if not isinstance(before, list | tuple) or not all(hasattr(each, "__len__") for each in before):
        return False
    first = next((each for each in before if len(each)), None)
    return first is None or (np.ndim(on_host(first[0])) == 1 and len(first[0]) == 2)


def _as_pairs(given: Any) -> Array:
    """Rows that are not pairs of numbers become NaN."""
    try:
        pairs = np.asarray(given, float)
    except (TypeError, ValueError):
        pairs = np.array([_as_pairs([row])[0] for row in given] if len(given) > 1 else [[np.nan] * 2])
    return pairs if pairs.shape[1:] == (2,) else np.full((len(given), 2), np.nan)


def _array(values: Any, what: str) -> Any:
    """Anything with a shape stays where it is."""
    if not (hasattr(values, "shape") and hasattr(values, "__getitem__")) or hasattr(values, "to_numpy"):
        try:
            values = np.asarray(
                [on_host(each) for each in values] if isinstance(values, list | tuple) else on_host(values)
            )
        except ValueError:
            raise InputError(
                f"the rows of {what} differ in length; for problems of different sizes, use solve_many"
            ) from None
    if not re.search("bool|int|float", getattr(values.dtype, "name", str(values.dtype))):
        raise InputError(f"{what} must hold real numbers, not {values.dtype}")
    if len(values.shape) > 1:
        on_host(values[:1])  # waits for the caller's stream, which may still be writing what other threads will read
    return values


def _fetched(values: Any, rows: slice) -> Any:
    """The thread is left on a CuPy array's device: going back from there would open GPU 0."""
    if isinstance(values, list | tuple):
        return [_fetched(each, slice(None)) if hasattr(each, "shape") else each for each in values[rows]]
    if hasattr(getattr(values, "device", None), "use"):
        values.device.use()
    return on_host(values[rows])
