"""A *piece* of a stack: some problems that are set up, searched and checked together."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...model.matrix import LARGEST_COST
from ...model.stack import Stack
from ..backends.blocks import aligned_zeros
from ..backends.devices import DeviceFailure
from ..runtime.threads import Chores
from .check import check_orders
from .design import Design
from .setup import Outcome, set_up, workspace_for

CELLS_AT_ONCE = 1 << 18  # that are read from the user's arrays, or set up by one thread


class Piece:
    def __init__(self, stack: Stack, design: Design, rows: range) -> None:
        self._stack, self._design, self.rows = stack, design, rows
        count, n, layout = len(rows), stack.n, design.layout
        self._matrices, self._masks = np.empty((count, n, n)), np.empty((count, n, n), bool)
        self._jobs, self._outcomes = np.empty((count, layout.n), np.int64), np.empty(count, np.int64)
        self.blocks = aligned_zeros(count * layout.shared_words).reshape(count, -1)

    @staticmethod
    def bytes_for(design: Design) -> int:
        """For each problem, on the host."""
        return 9 * design.jobs**2 + 4 * design.layout.shared_words + 16 * design.layout.n

    def set_up(self, threads: int) -> Iterator[None]:
        self._stack = self._stack.part(self.rows)
        size = max(CELLS_AT_ONCE // self._stack.n**2, 1)
        chunks = (slice(at, at + size) for at in range(0, len(self.rows), size))
        return Chores((partial(self._set_up, chunk) for chunk in chunks), threads).finish()

    def _set_up(self, chunk: slice) -> None:
        design, outcomes = self._design, self._outcomes[chunk]
        matrices, masks = self._matrices[chunk], self._masks[chunk]
        outcomes[:] = np.where(self._stack.read(chunk, matrices, masks), Outcome.SOUND, Outcome.BAD_INPUT)
        set_up(
            matrices,
            masks,
            design.trip,
            design.headers,
            workspace_for(design),
            self.blocks[chunk],
            self._jobs[chunk],
            outcomes,
        )

    def hand_in(self, summaries: Array, orders: Array, costs: Array) -> dict[int, str]:
        """Enter the checked orders and their costs in the whole stack's arrays. Returns the errors."""
        rows = slice(self.rows.start, self.rows.stop)
        places, outcomes = np.empty(self._stack.n, np.int64), self._outcomes.copy()
        check_orders(
            summaries,
            self._jobs,
            self._matrices,
            self._masks,
            self._design.trip,
            places,
            outcomes,
            orders[rows],
            costs[rows],
        )
        if (outcomes == Outcome.WRONG_ORDER).any():
            raise DeviceFailure("the device sent back something that is not a feasible order")
        return {self.rows[k]: self._error(k, outcomes[k]) for k in np.flatnonzero(outcomes).tolist()}

    def _error(self, k: int, outcome: int) -> str:
        """A fault in the input is worded as for a single problem."""
        if outcome == Outcome.NO_ORDER:
            return "no order was found that avoids the forbidden arcs"
        try:
            self._stack.problem(k)
        except InputError as error:
            return str(error)
        return f"a cost is beyond ±{LARGEST_COST:g}"
