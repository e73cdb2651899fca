"""The linear programme on HiGHS: a share for each of some arcs, and a row for each node's exit, its entry, and cuts.

Column 0 stands for the best order that is known. It fills every row, so the programme always has a solution.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..runtime import clock
from .cuts import TINY, crosses

OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,  # all entries are 1
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights would be computed anew after each change
}
IDLE_ROUNDS = 3  # a cut that has had no price for so long is dropped


class Solution(NamedTuple):
    shares: Array
    leaving: Array  # the duals of the rows
    entering: Array
    weights: Array
    reduced: Array  # the costs of the arcs


class Programme:
    def __init__(self, n: int, unit: float) -> None:
        """Costs are divided by the `unit`, so that they suit the solver's tolerances. Raises ImportError."""
        with clock.paused.running():
            import highspy
        self._highspy = highspy
        self._solver: Any = highspy.Highs()
        self._n = n
        self._unit = unit
        self.tails = self.heads = np.zeros(0, np.int64)
        self.cuts = np.zeros((0, n), np.uint8)
        self._idle = np.zeros(0, np.int64)
        for name, value in OPTIONS.items():
            self._solver.setOptionValue(name, value)
        self._solver.addVar(0, np.inf)
        self._add_rows(np.zeros((2 * n, 0), bool), 1.0)

    @property
    def size(self) -> int:
        """What the time of a pivot grows with."""
        return int(self._solver.getNumNz() + 20 * self._solver.getNumRow())

    def set_cutoff(self, cutoff: int) -> None:
        self._solver.changeColCost(0, cutoff / self._unit + 1)

    def add_arcs(self, tails: Array, heads: Array, costs: Array) -> None:
        count, nodes = len(tails), np.arange(self._n)
        entries = np.hstack([tails[:, None] == nodes, heads[:, None] == nodes, crosses(self.cuts, tails, heads).T])
        self._solver.addCols(count, costs / self._unit, np.zeros(count), np.full(count, np.inf), *_sparse(entries))
        self.tails, self.heads = np.append(self.tails, tails), np.append(self.heads, heads)

    def drop_arcs(self, is_dropped: Array) -> None:
        columns = np.flatnonzero(is_dropped).astype(np.int32) + 1
        self._solver.deleteCols(len(columns), columns)
        self.tails, self.heads = self.tails[~is_dropped], self.heads[~is_dropped]

    def add_cuts(self, cuts: Array) -> None:
        self._add_rows(crosses(cuts, self.tails, self.heads), np.inf)
        self.cuts, self._idle = np.vstack([self.cuts, cuts]), np.append(self._idle, np.zeros(len(cuts), np.int64))

    def drop_idle_cuts(self) -> None:
        """Only rows whose slack is basic go, so the basis stays valid."""
        basic = self._solver.getBasicVariables()[1]
        is_slack = np.zeros(2 * self._n + len(self.cuts), bool)
        is_slack[-1 - basic[basic < 0]] = True
        self._idle = (self._idle + 1) * is_slack[2 * self._n :]
        is_kept = self._idle < IDLE_ROUNDS
        rows = (np.flatnonzero(~is_kept) + 2 * self._n).astype(np.int32)
        self._solver.deleteRows(len(rows), rows)
        self.cuts, self._idle = self.cuts[is_kept], self._idle[is_kept]

    def pivot(self, most: int) -> tuple[int, bool]:
        """Returns the pivots that were made, and whether that was the end."""
        solver, highspy = self._solver, self._highspy
        solver.setOptionValue("simplex_iteration_limit", most)
        # HiGHS keeps a pool of threads, whose size is fixed. The caller may have one already, or want one later.
        solver.setOptionValue("threads", 1)
        if solver.run() == highspy.HighsStatus.kError:
            solver.setOptionValue("threads", 0)
            solver.run()
        else:
            highspy.Highs.resetGlobalScheduler(True)
        is_over = solver.getModelStatus() != highspy.HighsModelStatus.kIterationLimit
        return max(solver.getInfo().simplex_iteration_count, 0), is_over

    def solution(self) -> Solution | None:
        """None if the solver has failed."""
        found, n = self._solver.getSolution(), self._n
        if not (found.dual_valid and found.value_valid):
            return None
        duals, shares = np.array(found.row_dual) * self._unit, np.array(found.col_value)[1:]
        reduced = np.array(found.col_dual)[1:] * self._unit
        return Solution(shares * (shares > TINY), duals[:n], duals[n : 2 * n], duals[2 * n :], reduced)

    def _add_rows(self, entries: Array, most: float) -> None:
        count = len(entries)
        entries = np.hstack([np.ones((count, 1), bool), entries])
        self._solver.addRows(count, np.ones(count), np.full(count, most), *_sparse(entries))


def _sparse(entries: Array) -> tuple[int, Array, Array, Array]:
    """Rows of truth values, as HiGHS takes them."""
    lines, places = np.nonzero(entries)
    starts = np.searchsorted(lines, np.arange(len(entries)))
    return len(places), starts.astype(np.int32), places.astype(np.int32), np.ones(len(places))
