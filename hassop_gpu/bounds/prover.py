"""One start's lower bound: the assignment's, raised by branching on cycles, by the linear programme and by passes."""

from collections.abc import Callable, Generator
from fractions import Fraction

import numpy as np

from ..arrays import Array
from ..prepare.assignment import reduce_costs
from ..prepare.band import Band
from ..prepare.graph import Graph
from ..prepare.matrix_arcs import Potentials
from ..prepare.scaling import Scaled
from ..prepare.workers import Workers
from .branch_and_bound import break_cycles
from .results import Pass

Budget = Callable[[], Callable[[int], bool]]


class Prover:
    """Costs here are totals of reduced 64-bit costs, unless they are said to be the user's.

    Its graph has no ways: each job's are relaxed to their cheapest arcs.
    """

    def __init__(self, graph: Graph, scaled: Scaled, fixed_cost: Fraction, blur: Fraction = Fraction(0)) -> None:
        """Every order pays `fixed_cost` beside its arcs, or up to `blur` more."""
        self.graph = graph
        self.first_pass: Pass | None = None  # from branching on cycles
        self.best = self._first = self._bound = 0
        self._scaled = scaled
        self._offset = fixed_cost
        self._blur = blur

    def set_up(
        self, budget: Budget, has_branching: bool, workers: Workers, centres_duals: bool = True
    ) -> Generator[None, None, None]:
        scaled = self._scaled
        self._duals = duals = yield from reduce_costs(scaled.costs, budget(), workers, centres_duals)
        self._offset += scaled.offset() + (sum(duals.u.tolist()) + sum(duals.v.tolist())) * scaled.unit
        self.best = self._first = scaled.total(np.arange(self.graph.n))
        if has_branching and not len(self.graph.links):
            self.first_pass = yield from break_cycles(scaled, duals.owner, budget())

    @property
    def reduced_costs(self) -> Band:
        return self._scaled.costs

    def potentials(self) -> Potentials:
        unit = float(self._scaled.unit)
        return Potentials(self._scaled.floors, self._duals.u * unit, self._duals.v * unit, self._scaled.fixed_cost)

    def consider(self, jobs: Array) -> None:
        """An order that was found elsewhere."""
        self.best = min(self.best, self._scaled.total(self.graph.slots(jobs)))

    def take_pass(self, finished: Pass) -> Array | None:
        """Returns its order of jobs, if that is the best so far."""
        self._bound = max(self._bound, finished.bound)
        if finished.order is None or (total := self._scaled.total(finished.order)) >= self.best:
            return None
        self.best = total
        return self.graph.route(finished.order)

    @property
    def improved(self) -> bool:
        return self.best < self._first

    @property
    def cutoff(self) -> int:
        return self.best - self._scaled.grain + 1

    @property
    def first_cutoff(self) -> int:
        return self._first - self._scaled.grain + 1

    @property
    def proved(self) -> bool:
        return self._bound >= self.cutoff

    @property
    def user_bound(self) -> Fraction:
        return self._offset + (self.best if self.proved else self._bound) * self._scaled.unit

    def gap_at(self, bound: int) -> float:
        """What would be left between the best order and this bound, in the user's terms."""
        low, high = (self._offset + total * self._scaled.unit for total in (bound, self.best))
        return float((high - low) / max(abs(high), abs(low))) if low < high else 0.0

    @property
    def resolution(self) -> Fraction:
        """What rounding can have taken from an order's cost, in the user's numbers."""
        return self.graph.n * self._scaled.unit + self._blur
