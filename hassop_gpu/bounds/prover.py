"""The lower bound for the orders from one start, and the test of whether it proves the best order optimal.

The bound begins as the assignment's. Branch and bound, the LP relaxation and the passes of the beam improve it.
"""

from collections.abc import Callable, Generator
from fractions import Fraction

import numpy as np

from ..arrays import Array
from ..prepare.assignment import reduce_costs, resume_assignment
from ..prepare.band import BandMatrix
from ..prepare.graph import Graph
from ..prepare.matrix_arcs import Potentials
from ..prepare.scaling import IntegerCosts
from ..prepare.workers import Workers
from .branch_and_bound import branch_on_subtours
from .results import PassResult

# Each call begins a new allowance, and returns a test of whether reading a given number of cells is still within it.
CellBudget = Callable[[], Callable[[int], bool]]


class Prover:
    """The reduced costs of a graph, with the best known upper and lower bound on their total.

    Costs here are totals of reduced 64-bit costs, unless they are said to be the user's. The graph has no modes: each
    arc is relaxed to the cheapest between any two modes of its jobs.

    Attributes:
        best: The cost of the best known order.
        branching_result: The result of branch and bound, if that ran during the set-up.
    """

    def __init__(
        self, graph: Graph, scaled: IntegerCosts, fixed_cost: Fraction, rounding_error: Fraction = Fraction(0)
    ) -> None:
        """Take the costs, besides which every order pays `fixed_cost`, or up to `rounding_error` more."""
        self.graph = graph
        self.branching_result: PassResult | None = None
        self.best = 0
        self._first_cost = 0
        self._bound = 0
        self._scaled = scaled
        self._offset = fixed_cost
        self._rounding_error = rounding_error

    def set_up(
        self,
        budget: CellBudget,
        has_branching: bool,
        workers: Workers,
        centres_duals: bool = True,
        is_hurried: bool = False,
    ) -> Generator[None, None, None]:
        """Solve the assignment, and then branch on its subtours if that is wanted and there are no precedences."""
        scaled = self._scaled
        self._assignment = yield from reduce_costs(scaled.costs, budget(), workers, centres_duals, is_hurried)
        self._duals = self._assignment.u, self._assignment.v
        self._offset += scaled.offset() + self._assignment.dual_total() * scaled.unit
        self._first_cost = scaled.total(np.arange(self.graph.n))
        self.best = self._first_cost
        if has_branching and not len(self.graph.links):
            self.branching_result = yield from branch_on_subtours(scaled, self._assignment.predecessors, budget())

    def resume_set_up(self, budget: CellBudget, centres_duals: bool) -> Generator[None, None, PassResult]:
        """Go on with the assignment while the reduced costs are in use, and return the bound that it then gives."""
        first = self._assignment
        rest = yield from resume_assignment(self._scaled.costs, first, budget(), centres_duals)
        self._duals = first.u + rest.u, first.v + rest.v
        return PassResult(None, rest.dual_total())

    @property
    def reduced_costs(self) -> BandMatrix:
        return self._scaled.costs

    def potentials(self) -> Potentials:
        """Return the assignment's duals in the user's numbers, for the ants' matrix."""
        unit = float(self._scaled.unit)
        rows, columns = self._duals
        return Potentials(self._scaled.row_minima, rows * unit, columns * unit, self._scaled.end_cost)

    def update_upper_bound(self, jobs: Array) -> None:
        """Lower the upper bound with an order of jobs that was found elsewhere."""
        self.best = min(self.best, self._scaled.total(self.graph.slots(jobs)))

    def take_pass(self, result: PassResult) -> Array | None:
        """Update both bounds with the result of a pass, and return its order of jobs if that is the best so far."""
        self._bound = max(self._bound, result.bound)
        if result.order is None:
            return None
        cost = self._scaled.total(result.order)
        if cost >= self.best:
            return None
        self.best = cost
        return self.graph.route(result.order)

    @property
    def improved(self) -> bool:
        """Whether some order is cheaper than the first."""
        return self.best < self._first_cost

    @property
    def cutoff(self) -> int:
        """The cost that every order which is cheaper than the best lies below."""
        return self.best - self._scaled.granularity + 1

    @property
    def first_cutoff(self) -> int:
        """The cost that every order which is cheaper than the first lies below."""
        return self._first_cost - self._scaled.granularity + 1

    @property
    def proved(self) -> bool:
        """Whether no order is cheaper than the best."""
        return self._bound >= self.cutoff

    @property
    def user_bound(self) -> Fraction:
        """The lower bound in the user's numbers."""
        return self._in_user_numbers(self.best if self.proved else self._bound)

    def gap_at(self, bound: int) -> float:
        """Return the relative gap, in the user's numbers, that the given lower bound would leave."""
        lower = self._in_user_numbers(bound)
        upper = self._in_user_numbers(self.best)
        if lower >= upper:
            return 0.0
        return float((upper - lower) / max(abs(upper), abs(lower)))

    @property
    def resolution(self) -> Fraction:
        """The most that rounding can have taken from an order's cost, in the user's numbers."""
        return self.graph.n * self._scaled.unit + self._rounding_error

    def _in_user_numbers(self, total: int) -> Fraction:
        return self._offset + total * self._scaled.unit
