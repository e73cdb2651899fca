"""The linear programme on HiGHS: a share for each of some arcs, and a row for each node's exit, its entry, and cuts.

Column 0 stands for the best order that is known. It fills every row, so the programme always has a solution.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._jit.compiler import compiled
from ..arrays import Array
from ..prepare.band import BLOCKED
from ..runtime import clock
from .cuts import HEAD, TAIL, TINY, Precedence, crosses, violated_cuts
from .parameters import DEFAULTS
from .results import PIECE_WORK

LARGEST_SUM = 2.0**60  # of the prices on one arc


class Duals(NamedTuple):
    leaving: Array  # each node's price
    entering: Array
    cuts: Array
    weights: Array  # their prices, all above 0
    reduced: Array  # what each arc costs beyond its prices: 0 or more, or BLOCKED
    bound: int


def exact_duals(costs: Array, entering: Array, cuts: Array, weights: Array) -> Duals:
    """From rough prices. Those of leaving are then the highest that the arcs allow."""
    entering, weights = np.nan_to_num(entering, posinf=0, neginf=0), np.nan_to_num(weights, posinf=0).clip(0)
    shrink = min(LARGEST_SUM / max(np.abs(entering).max() + weights.sum(), 1), 1)
    entering, weights = ((shrink * each).round().astype(np.int64) for each in (entering, weights))
    cuts, weights = cuts[weights > 0], weights[weights > 0]
    reduced = costs - entering
    _charge(cuts, weights, reduced)
    reduced[costs == BLOCKED] = BLOCKED
    leaving = reduced.min(axis=1)
    np.subtract(reduced, leaving[:, None], out=reduced, where=costs < BLOCKED)
    bound = BLOCKED if BLOCKED in leaving else sum(np.concatenate([leaving, entering, weights]).tolist())
    return Duals(leaving, entering, cuts, weights, reduced, bound)


@compiled
def _charge(cuts: Array, weights: Array, costs: Array) -> None:
    for tail in range(len(costs)):
        for k in range(len(cuts)):
            if cuts[k, tail] & TAIL:
                weight = weights[k]
                for head in range(len(costs)):
                    costs[tail, head] -= weight * (cuts[k, head] & HEAD != 0)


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


USUAL_ARC = 100  # in the programme's unit
NEGLIGIBLE = 1e-4  # likewise
FEWEST_PIVOTS = 100  # at a time: each new start costs some


class CuttingPlanes:
    """Only orders below the `cutoff` count. Arcs that the duals show to be in none of those become BLOCKED."""

    def __init__(self, costs: Array, precedence: Precedence, cutoff: int) -> None:
        """Raises ImportError without HiGHS."""
        n = len(costs)
        self.costs = costs
        self.precedence = precedence
        self.cutoff = cutoff
        self.is_over = False
        self._unit = cutoff / n / USUAL_ARC
        self._programme = Programme(n, self._unit)
        costs[-1, 0] = 0  # it closes an order to a cycle
        self.duals = exact_duals(costs, np.zeros(n), self._programme.cuts, np.zeros(0))  # the best so far
        is_cheap = _cheapest(costs, DEFAULTS.first_arcs) | _cheapest(costs.T, DEFAULTS.first_arcs).T
        self._add_arcs(is_cheap | np.eye(n, k=1, dtype=bool))

    def lower_cutoff(self, cutoff: int) -> None:
        self.cutoff = min(self.cutoff, cutoff)
        self.costs[self.duals.reduced >= self.cutoff - self.duals.bound] = BLOCKED

    def one_round(self) -> Iterator[int]:
        """Yields the work of each piece."""
        programme, is_solved = self._programme, False
        programme.set_cutoff(self.cutoff)
        pivot_work = DEFAULTS.pivot_work * programme.size
        while not is_solved:
            pivots, is_solved = programme.pivot(max(PIECE_WORK // pivot_work, FEWEST_PIVOTS))
            yield pivots * pivot_work
        if (solution := programme.solution()) is None:
            self.is_over = True
            return
        duals = exact_duals(self.costs, solution.entering, programme.cuts, solution.weights)
        self.duals = max(duals, self.duals, key=lambda each: each.bound)
        if self.duals.bound >= self.cutoff:
            self.is_over = True
            return
        self.lower_cutoff(self.cutoff)
        yield DEFAULTS.round_work * self.costs.size // 2
        used = np.flatnonzero(solution.shares)
        cuts = violated_cuts(self.precedence, programme.tails[used], programme.heads[used], solution.shares[used])
        is_lacking = self._lacking_arcs(solution, duals)
        self.is_over = not ((len(used) and len(cuts)) or is_lacking.any())
        programme.drop_idle_cuts()
        self._drop_arcs(solution)
        self._add_arcs(is_lacking)
        programme.add_cuts(cuts[: DEFAULTS.new_cuts])
        yield DEFAULTS.round_work * self.costs.size // 2

    def _lacking_arcs(self, solution: Solution, duals: Duals) -> Array:
        """Marks the best arc out of each node, and into it, of those that would make the programme cheaper."""
        reduced = duals.reduced + (duals.leaving - solution.leaving)[:, None]
        reduced[self._programme.tails, self._programme.heads] = np.inf
        reduced[self.costs == BLOCKED] = np.inf
        nodes, is_best = np.arange(len(reduced)), np.zeros(reduced.shape, bool)
        is_best[nodes, reduced.argmin(axis=1)] = is_best[reduced.argmin(axis=0), nodes] = True
        return is_best & (reduced < -NEGLIGIBLE * self._unit - 2)  # exact duals are rounded

    def _drop_arcs(self, solution: Solution) -> None:
        """Those that are ruled out go; and the costliest third, if there are too many. None of them is in the basis."""
        programme, most = self._programme, DEFAULTS.most_arcs * len(self.costs)
        is_dropped = self.costs[programme.tails, programme.heads] == BLOCKED
        if len(is_dropped) > most:
            is_dropped |= solution.reduced > np.sort(solution.reduced)[2 * most // 3]
        programme.drop_arcs(is_dropped & (solution.reduced > NEGLIGIBLE * self._unit))

    def _add_arcs(self, is_chosen: Array) -> None:
        tails, heads = np.nonzero(is_chosen & (self.costs < BLOCKED))
        self._programme.add_arcs(tails, heads, self.costs[tails, heads])


def _cheapest(costs: Array, count: int) -> Array:
    """Marks about so many in each row. Ties go to the nearest number."""
    n, nodes = len(costs), np.arange(len(costs))
    keys = costs * (1 + abs(nodes[:, None] - nodes) * 1e-12) + abs(nodes[:, None] - nodes) / n
    return keys <= np.partition(keys, min(count, n) - 1)[:, min(count, n) - 1, None]
