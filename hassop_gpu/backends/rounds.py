"""What the host asks of a back end, and what it gets back. A round is some iterations that run without the host."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Array
from ..kernels.layout import COMMAND_LONGS, Command, Summary
from .blocks import Block, Workspace

NO_ORDERS = np.zeros(0, np.int32)


class Round(NamedTuple):
    """Iterations for a back end to run.

    Attributes:
        block: The memory of the search.
        iterations: Their numbers, counted for this block.
        wants_order: Whether the report should include the best order.
        settings: Further entries of the round's command. All others are 0.
        orders: Orders that the host sends along.
        needs_preparing: Whether the ants have to complete those orders first.
        workspace: The memory of a pass of the beam.
    """

    block: Block
    iterations: range
    wants_order: bool
    settings: Mapping[int, int] = {}
    orders: Array = NO_ORDERS
    needs_preparing: bool = False
    workspace: Workspace | None = None

    def command(self) -> Array:
        """Return the round's command for the kernels, without the addresses."""
        command = np.zeros(COMMAND_LONGS, np.int64)
        command[Command.FIRST_ITERATION] = self.iterations.start
        command[Command.LAST_ITERATION] = self.iterations.stop
        command[Command.WANTS_ORDER] = self.wants_order
        for entry, value in self.settings.items():
            command[entry] = value
        return command

    @property
    def summary_words(self) -> int:
        order_words = self.block.layout.order_words if self.wants_order else 0
        return 2 * Summary.END + order_words


class Report(NamedTuple):
    """The `kernels.layout.Summary` of a round. Its counts are totals for the block."""

    iteration: int  # It falls short if the round was cut, or if the paper's ants need more launches.
    solutions: int
    best_cost: int
    best_iteration: int
    successors: Array  # If the best order was wanted, this holds each node's successor and mode in it.

    @classmethod
    def of(cls, summary: Array) -> "Report":
        iteration, solutions, best_cost, best_iteration = summary[: 2 * Summary.END].view("i8").tolist()
        return cls(iteration, solutions, best_cost, best_iteration, summary[2 * Summary.END :])


class Backend(Protocol):
    """Runs rounds in the order of their submission. At most two submissions may wait to be collected.

    Attributes:
        name: "cpu" or "cuda".
        is_device: Whether it works without any help from the host's threads.
        worth_in_threads: A guess at its speed as a multiple of one thread's, which serves until that is measured.
    """

    name: str
    is_device: bool
    worth_in_threads: float

    def submit(self, rounds: list[Round]) -> None:
        """Queue rounds of different blocks, which run side by side, and return at once."""

    def collect(self, is_overdue: Callable[[], bool]) -> tuple[list[Report], float]:
        """Wait for the oldest submission, and return its reports and the seconds that it took the back end.

        A back end whose rounds can be long cuts them short once `is_overdue` returns true.
        """

    def close(self) -> None:
        """Drop the rounds that have not been collected, and free the memory."""
