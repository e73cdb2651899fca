"""What the host asks of a back end, and what it gets back."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from ...arrays import Array
from ...kernels.layout import FROM_BEST, NO_COST, Summary
from .blocks import Block


class Newcomer(NamedTuple):
    """An order that the host has found, for the costliest colony; or several, which all colonies take in turn."""

    places: Array  # a (node, way) for each
    cost: int  # as the ants count it
    for_all: int = 0  # their number, if they are for all
    batches: int = 0  # in which the ants have yet to build them. `places` then has the whole of a plot.


class Round(NamedTuple):
    """Iterations that a back end makes without the host. See `kernels.layout.Command`."""

    block: Block
    iterations: range
    wants_order: bool
    is_last: bool = False
    heat: int = 0
    cooling: int = 0
    newcomer: Newcomer | None = None
    # The timed search's:
    is_from_best: bool = False
    focus: range = range(0)  # of places
    least_lenience: int = 0

    def command(self) -> list[int]:
        """Without the addresses."""
        cost, for_all, batches = (NO_COST, 0, 0) if self.newcomer is None else self.newcomer[1:]
        return [
            self.iterations.start,
            self.iterations.stop,
            self.heat,
            self.cooling,
            cost,
            FROM_BEST if self.is_from_best else for_all,
            batches,
            self.wants_order,
            self.is_last,
            self.focus.start,
            len(self.focus),
            self.least_lenience,
        ]

    @property
    def summary_words(self) -> int:
        return 2 * Summary.END + 2 * self.block.layout.n * self.wants_order


class Report(NamedTuple):
    """A round's `kernels.layout.Summary`. The counts are the block's in all."""

    iteration: int  # it falls short if the round was cut, or if the paper's ants need more launches
    solutions: int
    best_cost: int
    best_iteration: int
    links: Array  # of the best order, if that was wanted

    @classmethod
    def of(cls, summary: Array) -> "Report":
        iteration, solutions, best_cost, best_iteration = summary[: 2 * Summary.END].view("i8").tolist()
        return cls(iteration, solutions, best_cost, best_iteration, summary[2 * Summary.END :])


class Backend(Protocol):
    """It plays rounds in the order in which they come. At most two submissions may wait to be collected."""

    name: str
    workers: int

    def submit(self, rounds: list[Round]) -> None:
        """Return at once. The rounds are of different blocks, and are played side by side."""

    def collect(self, is_overdue: Callable[[], bool]) -> tuple[list[Report], float]:
        """Wait for the oldest submission. Returns its reports, and the seconds that it took the back end.

        Where a round can be long, it is cut short once `is_overdue`.
        """

    def close(self) -> None:
        """Drop what has not been collected."""
