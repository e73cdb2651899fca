"""A problem in the user's own terms, and checking an order against it."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from . import distances
from .matrix import cost_matrix, is_frame, survey
from .rules import Rules, lowest


class Problem:
    """Jobs to put in order: `costs[a][b]` is paid when b directly follows a, and each `(a, b)` of `before` must hold.

    Args:
        costs: A square table: lists, a NumPy or CuPy array, or a pandas frame, whose labels become the names.
            The diagonal is ignored, and `inf` forbids an arc.
        before: Pairs of names. Either side may be a list or set of names.
        names: One for each job; by default the indices from 0.
        start, end: The jobs that must come first and last; by default any may.
        round_trip: Also pay for the way from the last job back to the first.
        name: A title for results and plots. The search never sees it.
    """

    def __init__(
        self,
        costs: Any,
        before: Iterable[Any] | Rules | None = (),
        names: Iterable[Hashable] | None = None,
        start: Hashable | None = None,
        end: Hashable | None = None,
        round_trip: bool = False,
        *,
        name: str = "",
    ) -> None:
        self.name = name
        self.costs, self._names = cost_matrix(costs, names)
        self._whole, self._has_forbidden = survey(self.costs, self._names)
        self._points: Array | None = None
        self._exits: Array | None = None
        self._metric: str | None = None  # set when the costs follow from the points
        self._constrain(before, start, end, round_trip)

    def _constrain(self, before: Any, start: Hashable | None, end: Hashable | None, round_trip: bool) -> None:
        if not isinstance(round_trip, bool | np.bool_):
            raise InputError(f"round_trip must be true or false, not {round_trip!r}")
        self.round_trip = bool(round_trip)
        self._rules = (
            before if isinstance(before, Rules) else Rules.from_pairs(() if before is None else before, self._names)
        )
        self._rules.last_first(self._names)
        self._start = None if start is None else self._names.job(start, "start")
        self._end = None if end is None else self._names.job(end, "end")
        if self._start is not None and self._start == self._end:  # ending where it starts is a round trip
            self._end, self.round_trip = None, True
        if self._start is not None:
            for job, row in enumerate(self._rules.rows):
                if row >> self._start & 1:
                    raise InputError(
                        f"the rule {self._rule(job, self._start)} cannot hold, as {self.start!r} is the start"
                    )
        if self._end is not None and self._rules.rows[self._end]:
            rule = self._rule(self._end, lowest(self._rules.rows[self._end]))
            raise InputError(f"the rule {rule} cannot hold, as {self.end!r} is the end")

    @classmethod
    def from_points(
        cls,
        points: Any,
        exits: Any = None,
        metric: str = "euclidean",
        *,
        before: Iterable[Any] | None = (),
        names: Iterable[Hashable] | None = None,
        start: Hashable | None = None,
        end: Hashable | None = None,
        round_trip: bool = False,
        name: str = "",
    ) -> "Problem":
        """A problem whose costs are distances: from each job's exit, by default its point, to the next job's point.

        `metric` is "euclidean", "manhattan", or "great-circle": kilometres between (latitude, longitude) in degrees.
        """
        metric = distances.metric_named(metric)
        names = points.index if names is None and is_frame(points) else names
        entries = distances.coordinates(points, "points", metric)
        leaves = entries if exits is None else distances.coordinates(exits, "exits", metric)
        if leaves.shape != entries.shape:
            raise InputError(f"the exits have shape {leaves.shape}, but the points have {entries.shape}")
        problem = cls(distances.distances(leaves, entries, metric), before, names, start, end, round_trip, name=name)
        problem._points, problem._exits, problem._metric = entries, None if exits is None else leaves, metric
        return problem

    def __len__(self) -> int:
        return len(self.costs)

    def __repr__(self) -> str:
        rules = sum(row.bit_count() for row in self._rules.rows)
        return f"<Problem{' ' if self.name else ''}{self.name}: {len(self)} jobs, {rules} rules>"

    @property
    def names(self) -> tuple[Any, ...]:
        return self._names.all

    @property
    def before(self) -> list[tuple[Any, Any]]:
        """The rules, as pairs of names."""
        return [(self.names[a], self.names[b]) for a, b in self._rules.pairs()]

    @property
    def start(self) -> Any:
        return None if self._start is None else self.names[self._start]

    @property
    def end(self) -> Any:
        return None if self._end is None else self.names[self._end]

    def check(self, order: Iterable[Hashable]) -> int | float:
        """The cost of an order of names. Raises InputError with the rule that it breaks, or the arcs it may not use."""
        jobs = self._jobs_of(order)
        self._check_complete(jobs)
        cost = self._cost(jobs)
        if cost == math.inf:
            raise InputError(f"the order uses forbidden arcs: {self._forbidden_in(jobs)}")
        return cost

    def _jobs_of(self, order: Iterable[Hashable]) -> list[int]:
        """The indices of an order of names, which may leave jobs out. A round trip may repeat its first job last."""
        if isinstance(order, str) or not isinstance(order, Iterable):
            raise InputError(f"an order must be a list of names, not {order!r}")
        jobs = [self._names.job(name, f"place {place} of the order") for place, name in enumerate(order, 1)]
        if self.round_trip and len(jobs) > 1 and jobs[0] == jobs[-1]:
            jobs.pop()
        places: dict[int, int] = {}
        for place, job in enumerate(jobs, 1):
            if places.setdefault(job, place) != place:
                raise InputError(f"{self.names[job]!r} is in the order twice, at places {places[job]} and {place}")
        return jobs

    def _check_rules(self, jobs: list[int], rules: Rules) -> None:
        for job, place, role in ((self._start, 0, "start"), (self._end, -1, "end")):
            if job in jobs and jobs[place] != job:
                raise InputError(f"the order must {role} with {self.names[job]!r}, not {self.names[jobs[place]]!r}")
        if broken := rules.broken_by(jobs):
            raise InputError(f"the order breaks the rule {self._rule(*broken)}")

    def _check_complete(self, jobs: list[int]) -> None:
        if missing := sorted(set(range(len(self))) - set(jobs)):
            raise InputError(f"the order lacks {_some(repr(self.names[job]) for job in missing)}")
        self._check_rules(jobs, self._rules)

    def _steps(self, jobs: list[int] | Array) -> Array:
        """The cost of each arc of an order of indices, the way back included."""
        route = np.append(jobs, jobs[0]) if self.round_trip else np.asarray(jobs)
        return self.costs[route[:-1], route[1:]]

    def _cost(self, jobs: list[int] | Array) -> int | float:
        """Exact for whole numbers, and correctly rounded for others."""
        steps = self._steps(jobs).tolist()
        if self.costs.dtype.kind == "i":
            return sum(steps)
        return sum(map(int, steps)) if self._whole and math.inf not in steps else math.fsum(steps)

    def _forbidden_in(self, jobs: list[int] | Array) -> str:
        places = np.flatnonzero(self._steps(jobs) == np.inf)
        return _some(f"{self.names[jobs[k]]!r} to {self.names[jobs[(k + 1) % len(jobs)]]!r}" for k in places)

    def _rule(self, a: int, b: int) -> str:
        return f"{self.names[a]!r} before {self.names[b]!r}"


def _some(items: Iterable[str], shown: int = 10) -> str:
    found = list(items)
    return ", ".join(found[:shown]) + (f" and {len(found) - shown} more" if len(found) > shown else "")
