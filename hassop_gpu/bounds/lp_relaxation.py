"""The LP relaxation, solved by cutting planes with column generation (Ascheuer, Escudero, Grötschel and Stoer, 1993).

The LP has a variable for each of some arcs, and a row for leaving each node, for entering it, and for each cut. A round
solves it with HiGHS, and then adds the arcs with a negative reduced cost and the cuts that are violated.

Nothing that HiGHS returns is trusted: it only suggests duals. Every order leaves and enters each node once, and crosses
each cut. So if no arc costs less than the duals of its tail, its head and the cuts that it crosses, then no order costs
less than the sum of all duals. That is checked in exact integers, over all arcs.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._jit.compiler import compiled
from ..arrays import Array
from ..prepare.band import BLOCKED
from ..runtime import clock
from .cuts import EPSILON, HEAD, TAIL, PrecedenceClosure, crosses, violated_cuts
from .parameters import DEFAULTS
from .results import STEP_WORK

HIGHS_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,  # All coefficients are 1, so scaling gains nothing.
    "simplex_dual_edge_weight_strategy": 1,  # This is Devex. Exact weights would be computed anew after each change.
}
TYPICAL_ARC = 100  # The LP's costs are scaled so that an arc of a good order costs about this much.
NEGLIGIBLE_COST = 1e-4  # This is in the same unit.
MIN_PIVOTS = 100  # The simplex method is not interrupted more often, since each restart costs time.
NONZEROS_PER_ROW = 20  # In the time of a pivot, a row counts as much as this many coefficients.
MAX_IDLE_ROUNDS = 3  # A cut whose slack has been basic for this long is dropped.
MAX_DUAL_SUM = 2.0**60  # The duals on one arc add up to no more, so that nothing overflows.


class Duals(NamedTuple):
    """A feasible dual solution in integers, and the lower bound that it gives."""

    u: Array  # These are the duals of leaving each node.
    v: Array  # These are the duals of entering it.
    cuts: Array
    cut_duals: Array  # All of these are above 0.
    reduced: Array  # Each arc's reduced cost is 0 or more, or BLOCKED.
    bound: int


class LpSolution(NamedTuple):
    """What HiGHS reports, in floats. `values` and `reduced` are indexed by the LP's arcs."""

    values: Array
    u: Array
    v: Array
    cut_duals: Array
    reduced: Array


class CuttingPlanes:
    """The cutting-plane loop.

    Attributes:
        costs: The square matrix of costs. An arc becomes BLOCKED once the duals exclude it from all orders below the
            cutoff, which is reduced-cost fixing.
        cutoff: Only orders that cost less are of interest.
        duals: The duals with the best bound so far.
        is_finished: Whether another round can gain nothing.
    """

    def __init__(self, costs: Array, precedence: PrecedenceClosure, cutoff: int) -> None:
        """Set up the first LP, or raise ImportError if HiGHS is missing. This takes over `costs`."""
        n = len(costs)
        costs[-1, 0] = 0  # This arc closes an order to a cycle.
        self.costs = costs
        self.precedence = precedence
        self.cutoff = cutoff
        self.is_finished = False
        unit = cutoff / n / TYPICAL_ARC
        self._negligible = NEGLIGIBLE_COST * unit
        self._lp = HighsModel(n, unit)
        self.duals = exact_duals(costs, np.zeros(n), self._lp.cuts, np.zeros(0))
        is_cheap_exit = _cheapest_in_rows(costs, DEFAULTS.initial_arcs)
        is_cheap_entry = _cheapest_in_rows(costs.T, DEFAULTS.initial_arcs).T
        is_in_first_order = np.eye(n, k=1, dtype=bool)
        self._add_arcs(is_cheap_exit | is_cheap_entry | is_in_first_order)

    def lower_cutoff(self, cutoff: int) -> None:
        """Lower the cutoff, and block the arcs that no order below it can take."""
        self.cutoff = min(self.cutoff, cutoff)
        self.costs[self.duals.reduced >= self.cutoff - self.duals.bound] = BLOCKED

    def run_round(self) -> Iterator[int]:
        """Solve the LP, and update its arcs and cuts. Yield the work of each step."""
        lp = self._lp
        lp.set_cutoff(self.cutoff)
        pivot_work = DEFAULTS.pivot_work * lp.size
        is_solved = False
        while not is_solved:
            pivots, is_solved = lp.run_simplex(max(STEP_WORK // pivot_work, MIN_PIVOTS))
            yield pivots * pivot_work
        solution = lp.solution()
        if solution is None:
            self.is_finished = True
            return
        duals = exact_duals(self.costs, solution.v, lp.cuts, solution.cut_duals)
        if duals.bound >= self.duals.bound:
            self.duals = duals
        if self.duals.bound >= self.cutoff:
            self.is_finished = True
            return
        self.lower_cutoff(self.cutoff)
        half_round_work = DEFAULTS.round_work * self.costs.size // 2
        yield half_round_work

        used = np.flatnonzero(solution.values)
        cuts = violated_cuts(self.precedence, lp.tails[used], lp.heads[used], solution.values[used])
        is_new_arc = self._price_arcs(solution, duals)
        has_new_cuts = len(used) > 0 and len(cuts) > 0
        self.is_finished = not (has_new_cuts or is_new_arc.any())
        lp.drop_idle_cuts()
        self._drop_arcs(solution)
        self._add_arcs(is_new_arc)
        lp.add_cuts(cuts[: DEFAULTS.cuts_per_round])
        yield half_round_work

    def _price_arcs(self, solution: LpSolution, duals: Duals) -> Array:
        """Mark the best arc out of each node and into it, of those outside the LP with a negative reduced cost."""
        reduced = duals.reduced + (duals.u - solution.u)[:, None]
        reduced[self._lp.tails, self._lp.heads] = np.inf
        reduced[self.costs == BLOCKED] = np.inf
        nodes = np.arange(len(reduced))
        is_best = np.zeros(reduced.shape, bool)
        is_best[nodes, reduced.argmin(axis=1)] = True
        is_best[reduced.argmin(axis=0), nodes] = True
        rounding_error = 2  # The exact duals are rounded to integers.
        return is_best & (reduced < -self._negligible - rounding_error)

    def _drop_arcs(self, solution: LpSolution) -> None:
        """Drop the blocked arcs, and the costliest third if there are too many. No basic arc is dropped."""
        max_arcs = DEFAULTS.max_arcs_per_node * len(self.costs)
        is_dropped = self.costs[self._lp.tails, self._lp.heads] == BLOCKED
        if len(is_dropped) > max_arcs:
            is_dropped |= solution.reduced > np.sort(solution.reduced)[2 * max_arcs // 3]
        self._lp.drop_arcs(is_dropped & (solution.reduced > self._negligible))

    def _add_arcs(self, is_chosen: Array) -> None:
        tails, heads = np.nonzero(is_chosen & (self.costs < BLOCKED))
        self._lp.add_arcs(tails, heads, self.costs[tails, heads])


def _cheapest_in_rows(costs: Array, count: int) -> Array:
    """Mark about `count` of the cheapest cells in each row. Ties go to the cells nearest the diagonal."""
    n = len(costs)
    nodes = np.arange(n)
    offsets = abs(nodes[:, None] - nodes)
    keys = costs * (1 + offsets * 1e-12) + offsets / n
    rank = min(count, n) - 1
    return keys <= np.partition(keys, rank)[:, rank, None]


def exact_duals(costs: Array, v: Array, cuts: Array, cut_duals: Array) -> Duals:
    """Round any duals of entering and of the cuts, and complete them with the highest feasible duals of leaving."""
    v = np.nan_to_num(v, posinf=0, neginf=0)
    cut_duals = np.nan_to_num(cut_duals, posinf=0).clip(0)
    shrink = min(MAX_DUAL_SUM / max(np.abs(v).max() + cut_duals.sum(), 1), 1)
    v = (shrink * v).round().astype(np.int64)
    cut_duals = (shrink * cut_duals).round().astype(np.int64)
    cuts = cuts[cut_duals > 0]
    cut_duals = cut_duals[cut_duals > 0]

    reduced = costs - v
    _subtract_cut_duals(cuts, cut_duals, reduced)
    reduced[costs == BLOCKED] = BLOCKED
    u = reduced.min(axis=1)
    np.subtract(reduced, u[:, None], out=reduced, where=costs < BLOCKED)
    bound = BLOCKED if BLOCKED in u else sum(np.concatenate([u, v, cut_duals]).tolist())
    return Duals(u, v, cuts, cut_duals, reduced, bound)


@compiled
def _subtract_cut_duals(cuts: Array, cut_duals: Array, costs: Array) -> None:
    for tail in range(len(costs)):
        for k in range(len(cuts)):
            if cuts[k, tail] & TAIL:
                dual = cut_duals[k]
                for head in range(len(costs)):
                    costs[tail, head] -= dual if cuts[k, head] & HEAD else 0


class HighsModel:
    """The LP as HiGHS holds it.

    Column 0 stands for the best known order. It satisfies every row by itself, so the LP is always feasible. Column k +
    1 is the arc from `tails[k]` to `heads[k]`. The n rows for leaving and the n for entering come before the `cuts`.
    """

    def __init__(self, n: int, unit: float) -> None:
        """Import HiGHS, and make an LP with no arcs. Costs are divided by `unit`, to suit the solver's tolerances."""
        with clock.paused.running():
            import highspy
        self.tails = np.zeros(0, np.int64)
        self.heads = np.zeros(0, np.int64)
        self.cuts = np.zeros((0, n), np.uint8)
        self._highspy = highspy
        self._solver: Any = highspy.Highs()
        self._n = n
        self._unit = unit
        self._idle_rounds = np.zeros(0, np.int64)
        for name, value in HIGHS_OPTIONS.items():
            self._solver.setOptionValue(name, value)
        self._solver.addVar(0, np.inf)
        self._add_rows(np.zeros((2 * n, 0), bool), upper=1.0)

    @property
    def size(self) -> int:
        """A measure to which the time of a pivot is about proportional."""
        return int(self._solver.getNumNz() + NONZEROS_PER_ROW * self._solver.getNumRow())

    def set_cutoff(self, cutoff: int) -> None:
        self._solver.changeColCost(0, cutoff / self._unit + 1)

    def add_arcs(self, tails: Array, heads: Array, costs: Array) -> None:
        count = len(tails)
        nodes = np.arange(self._n)
        columns = np.hstack([tails[:, None] == nodes, heads[:, None] == nodes, crosses(self.cuts, tails, heads).T])
        self._solver.addCols(count, costs / self._unit, np.zeros(count), np.full(count, np.inf), *_compress(columns))
        self.tails = np.append(self.tails, tails)
        self.heads = np.append(self.heads, heads)

    def drop_arcs(self, is_dropped: Array) -> None:
        columns = np.flatnonzero(is_dropped).astype(np.int32) + 1
        self._solver.deleteCols(len(columns), columns)
        self.tails = self.tails[~is_dropped]
        self.heads = self.heads[~is_dropped]

    def add_cuts(self, cuts: Array) -> None:
        self._add_rows(crosses(cuts, self.tails, self.heads), upper=np.inf)
        self.cuts = np.vstack([self.cuts, cuts])
        self._idle_rounds = np.append(self._idle_rounds, np.zeros(len(cuts), np.int64))

    def drop_idle_cuts(self) -> None:
        """Drop the cuts whose slack has been basic for some rounds. The basis stays valid without them."""
        first_cut = 2 * self._n
        basic = self._solver.getBasicVariables()[1]
        has_basic_slack = np.zeros(first_cut + len(self.cuts), bool)
        has_basic_slack[-1 - basic[basic < 0]] = True  # HiGHS lists the slack of row r as -1 - r.
        self._idle_rounds = np.where(has_basic_slack[first_cut:], self._idle_rounds + 1, 0)
        is_kept = self._idle_rounds < MAX_IDLE_ROUNDS
        rows = (np.flatnonzero(~is_kept) + first_cut).astype(np.int32)
        self._solver.deleteRows(len(rows), rows)
        self.cuts = self.cuts[is_kept]
        self._idle_rounds = self._idle_rounds[is_kept]

    def run_simplex(self, max_pivots: int) -> tuple[int, bool]:
        """Make up to `max_pivots` pivots. Return how many were made, and whether the solver has finished."""
        solver = self._solver
        highspy = self._highspy
        solver.setOptionValue("simplex_iteration_limit", max_pivots)
        # HiGHS keeps one pool of threads, whose size is fixed. The caller may have one already, or want one later.
        solver.setOptionValue("threads", 1)
        if solver.run() == highspy.HighsStatus.kError:
            solver.setOptionValue("threads", 0)
            solver.run()
        else:
            highspy.Highs.resetGlobalScheduler(True)
        has_finished = solver.getModelStatus() != highspy.HighsModelStatus.kIterationLimit
        return max(solver.getInfo().simplex_iteration_count, 0), has_finished

    def solution(self) -> LpSolution | None:
        """Return the solution in the original unit, or None if the solver has failed."""
        solution = self._solver.getSolution()
        if not (solution.dual_valid and solution.value_valid):
            return None
        values = np.array(solution.col_value)[1:]
        u, v, cut_duals = np.split(np.array(solution.row_dual) * self._unit, [self._n, 2 * self._n])
        reduced = np.array(solution.col_dual)[1:] * self._unit
        return LpSolution(np.where(values > EPSILON, values, 0.0), u, v, cut_duals, reduced)

    def _add_rows(self, has_arc: Array, upper: float) -> None:
        """Add rows whose marked arcs must add up to between 1 and `upper`."""
        count = len(has_arc)
        rows = np.hstack([np.ones((count, 1), bool), has_arc])
        self._solver.addRows(count, np.ones(count), np.full(count, upper), *_compress(rows))


def _compress(matrix: Array) -> tuple[int, Array, Array, Array]:
    """Return a Boolean matrix in compressed sparse rows, as HiGHS takes it: the count, starts, indices and values."""
    rows, columns = np.nonzero(matrix)
    starts = np.searchsorted(rows, np.arange(len(matrix)))
    return len(columns), starts.astype(np.int32), columns.astype(np.int32), np.ones(len(columns))
