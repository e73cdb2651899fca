"""What a file says, before the command line's rules and ends are added and the whole is checked."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..arrays import Array
from ..model.problem import Problem
from ..model.rules import Rules


@dataclass
class Draft:
    costs: Any  # None if they follow from the points
    names: Sequence[Hashable] | None
    name: str = ""
    rules: Rules | None = None
    before: list[Any] = field(default_factory=list)
    start: Hashable | None = None
    end: Hashable | None = None
    round_trip: bool = False
    points: Array | Any = None  # beside costs, they only serve plots
    exits: Any = None
    metric: str = "euclidean"

    def unconstrained(self) -> Problem:
        """The problem without its rules and ends."""
        if self.costs is None:
            return Problem.from_points(self.points, self.exits, self.metric, names=self.names, name=self.name)
        problem = Problem(self.costs, names=self.names, name=self.name)
        problem._points = self.points
        return problem
