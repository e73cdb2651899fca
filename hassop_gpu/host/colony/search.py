"""What a stage needs of a preset."""

from typing import Protocol

from ...arrays import Array
from ..backends.nests import Nest


class Search(Protocol):
    """A preset's colonies, as the host sees them."""

    counted_round: int  # the iterations in a round of a repeatable run
    most_solutions: int  # in one iteration

    @property
    def nest(self) -> Nest: ...

    @property
    def solutions(self) -> int: ...

    def begin_round(self, iterations: int, progress: tuple[float, float]) -> None:
        """`progress` is the run's, at the start and the end of the round."""

    def news(self) -> tuple[Array, int] | None:
        """The best route and its iteration, if it has changed."""

    def adopt(self, route: Array) -> None:
        """Go on from a route that was found elsewhere."""

    def request_harvest(self) -> bool:
        """Ask for the orders of ants in mid-descent. Returns whether there can be any."""
