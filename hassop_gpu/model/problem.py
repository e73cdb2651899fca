"""A problem in the user's own terms, and checking an order against it."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

from ..arrays import Array
from ..errors import InputError
from .matrix import cost_matrix, is_frame
from .named import Named
from .names import Names
from .points import checked_points
from .rules import Rules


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
        before: Iterable[Any] | None = (),
        names: Iterable[Hashable] | None = None,
        start: Hashable | None = None,
        end: Hashable | None = None,
        round_trip: bool = False,
        *,
        name: str = "",
    ) -> None:
        self.name = name
        plain = Named.unconstrained(*cost_matrix(costs, names))
        self._named = plain.constrained(rules_of(before, plain.names), start, end, round_trip)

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

        `metric` is "euclidean", "manhattan", "chebyshev", or "great-circle": kilometres between (latitude, longitude) in degrees.
        """
        names = points.index if names is None and is_frame(points) else names
        costs = checked_points(points, exits, metric)
        plain = Named.unconstrained(costs, Names(names, len(costs)))
        return problem_of(plain.constrained(rules_of(before, plain.names), start, end, round_trip), name, cls)

    def __len__(self) -> int:
        return self._named.instance.n

    def __repr__(self) -> str:
        return (
            f"<Problem{' ' if self.name else ''}{self.name}: {len(self)} jobs, {len(self._named.instance.rules)} rules>"
        )

    @property
    def costs(self) -> Array:
        """The matrix. For points it is made on first use, and is an InputError if it cannot fit."""
        return self._named.instance.costs.matrix

    @property
    def names(self) -> tuple[Any, ...]:
        return self._named.names.all

    @property
    def before(self) -> list[tuple[Any, Any]]:
        """The rules, as pairs of names."""
        names = self.names
        return [(names[a], names[b]) for a, b in self._named.instance.rules.pairs()]

    @property
    def start(self) -> Any:
        return None if (job := self._named.instance.start) is None else self.names[job]

    @property
    def end(self) -> Any:
        return None if (job := self._named.instance.end) is None else self.names[job]

    @property
    def round_trip(self) -> bool:
        return self._named.instance.round_trip

    def check(self, order: Iterable[Hashable]) -> int | float:
        """The cost of an order of names. Raises InputError with the rule that it breaks, or the arcs it may not use."""
        route = self._named.route(order)
        cost = self._named.checked_cost(route)
        if cost == math.inf:
            raise InputError(f"the order uses forbidden arcs: {self._named.forbidden_in(route)}")
        return cost


def named_of(problem: Problem) -> Named:
    """The way in for the rest of the package."""
    return problem._named


def problem_of(named: Named, name: str, kind: type[Problem] = Problem) -> Problem:
    problem = object.__new__(kind)
    problem._named, problem.name = named, name
    return problem


def rules_of(before: Any, names: Names) -> Rules:
    if isinstance(before, Rules):
        return before
    return Rules.from_pairs(
        () if before is None else before.to_numpy() if hasattr(before, "to_numpy") else before, names
    )
