"""What a file says, before the command line's rules and ends are added and the whole is checked."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..arrays import Array
from ..model.matrix import cost_matrix
from ..model.named import Named
from ..model.names import Names
from ..model.points import checked_points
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

    def unconstrained(self) -> Named:
        """The problem without its rules and ends."""
        if self.costs is None:
            points = checked_points(self.points, self.exits, self.metric)
            return Named.unconstrained(points, Names(self.names, len(points)))
        return replace(Named.unconstrained(*cost_matrix(self.costs, self.names)), drawing=self.points)
