"""The cutting-plane method: solve the programme, add the arcs that it lacks and the cuts that it violates, again."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..prepare.band import BLOCKED
from .cuts import Precedence, violated_cuts
from .duals import Duals, exact_duals
from .lp_relaxation import Programme, Solution
from .parameters import DEFAULTS
from .pieces import PIECE_WORK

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
