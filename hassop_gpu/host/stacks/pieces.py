"""A piece of a stack is a range of its problems that are set up, searched and checked together."""

import threading
from functools import cached_property, partial

import numpy as np

from ...arrays import Array
from ...backends.devices import DeviceFailure
from ...errors import InputError
from ...kernels.stack.layout import StackField
from ...model.inputs import LARGEST_COST
from ...model.stack import Stack
from ...plan.stacks import StackPlan
from ...prepare.workers import Workers
from ...searches.search import NOT_AN_ORDER, follow_successors
from .check import checked_costs
from .setup import SetupSpace, Survey, Trip, set_up, workspace_for

CELLS_AT_ONCE = 1 << 18  # One thread reads this many cells from the user's arrays, and sets them up, at a time.


class SetupSpaces(threading.local):
    """Each thread that sets problems up makes its workspace once."""

    def __init__(self, plan: StackPlan, jobs: int, seed: int) -> None:
        self._make = partial(workspace_for, plan, jobs, seed)

    @cached_property
    def of_this_thread(self) -> SetupSpace:
        return self._make()


class Piece:
    def __init__(self, stack: Stack, rows: range, plan: StackPlan, spaces: SetupSpaces, workers: Workers) -> None:
        """Set up the problems in `rows`. Raise Overdue if the workers give up."""
        count = len(rows)
        n = stack.n
        self.rows = rows
        self.block = plan.search.new_block(count)
        self._stack = stack.part(rows)
        self._trip = Trip.of(stack)
        self._matrices = np.empty((count, n, n))
        self._masks = np.empty((count, n, n), bool)
        self._jobs = np.empty((count, plan.search.nodes), np.int64)
        self._surveys = np.empty(count, np.int64)
        size = max(CELLS_AT_ONCE // n**2, 1)
        workers.run(partial(self._set_up, slice(at, at + size), spaces) for at in range(0, count, size))

    def _set_up(self, chunk: slice, spaces: SetupSpaces) -> None:
        matrices = self._matrices[chunk]
        masks = self._masks[chunk]
        surveys = self._surveys[chunk]
        is_sound, has_forbidden = self._stack.read(chunk, matrices, masks)
        surveys[:] = np.select([~is_sound, has_forbidden], [Survey.BAD, Survey.HAS_FORBIDDEN], Survey.SOUND)
        blocks = self.block[StackField.PROBLEMS].reshape(len(self.rows), -1)[chunk]
        set_up(matrices, masks, surveys, self._trip, spaces.of_this_thread, blocks, self._jobs[chunk])

    def hand_in(self, successors: Array, orders: Array, costs: Array) -> dict[int, str]:
        """Enter the checked orders and their costs in the whole stack's arrays, and return the errors by problem."""
        sound = np.flatnonzero(self._surveys != Survey.BAD)
        nodes = np.empty((len(sound), self._jobs.shape[1]), np.int64)
        follow_successors(successors[sound], nodes)
        found = self._jobs[sound[:, None], nodes[:, int(self._trip.ends.has_dummy_start) :][:, : self._stack.n]]
        checked = checked_costs(self._matrices, self._masks, sound, np.ascontiguousarray(found), self._trip)
        if checked is None or (nodes < 0).any():
            raise DeviceFailure(NOT_AN_ORDER)
        is_found = checked < np.inf
        orders[self.rows.start + sound[is_found]] = found[is_found]
        costs[self.rows.start + sound[is_found]] = checked[is_found]
        errors = {self.rows[k]: self._fault_of(k) for k in np.flatnonzero(self._surveys == Survey.BAD).tolist()}
        return errors | {self.rows[k]: "no order was found that avoids the forbidden arcs" for k in sound[~is_found]}

    def _fault_of(self, k: int) -> str:
        """Return what is wrong with a bad problem, in the words that it would get on its own."""
        try:
            self._stack.problem(k)
        except InputError as error:
            return str(error)
        return f"a cost is beyond ±{LARGEST_COST:g}"
