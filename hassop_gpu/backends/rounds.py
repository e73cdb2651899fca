"""What the host asks of a back end, and what it gets back."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Array
from ..kernels.layout import COMMAND_LONGS, Command, Summary
from .blocks import Block, Workspace

NO_ORDERS = np.zeros(0, np.int32)


class Round(NamedTuple):
    """Iterations that a back end makes without the host."""

    block: Block
    iterations: range
    wants_order: bool
    settings: Mapping[int, int] = {}  # further entries of its command; the others are 0
    orders: Array = NO_ORDERS
    needs_preparing: bool = False  # whether the ants have yet to finish those
    workspace: Workspace | None = None

    def command(self) -> Array:
        """The round's command for the kernels, without the addresses."""
        command = np.zeros(COMMAND_LONGS, np.int64)
        command[Command.FIRST_ITERATION] = self.iterations.start
        command[Command.LAST_ITERATION] = self.iterations.stop
        command[Command.WANTS_ORDER] = self.wants_order
        for entry, value in self.settings.items():
            command[entry] = value
        return command

    @property
    def summary_words(self) -> int:
        return 2 * Summary.END + self.block.layout.order_words * self.wants_order


class Report(NamedTuple):
    """A round's `kernels.layout.Summary`. The counts are the block's in all."""

    iteration: int  # it falls short if the round was cut, or if the paper's ants need more launches
    solutions: int
    best_cost: int
    best_iteration: int
    successors: Array  # each node's (successor, way) in the best order, if that was wanted

    @classmethod
    def of(cls, summary: Array) -> "Report":
        iteration, solutions, best_cost, best_iteration = summary[: 2 * Summary.END].view("i8").tolist()
        return cls(iteration, solutions, best_cost, best_iteration, summary[2 * Summary.END :])


class Backend(Protocol):
    """What plays rounds, in the order in which they come. At most two submissions may wait to be collected."""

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
