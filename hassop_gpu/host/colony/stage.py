"""One instance's colony, beam and bound, from set-up through its rounds."""

from collections.abc import Generator
from fractions import Fraction

import numpy as np

from ...arrays import Array
from ...kernels.layout import Mail, Request
from ...model.problem import Problem
from ...options import Options
from ..backends.blocks import Colony
from ..prepare.assignment import reduce_costs
from ..prepare.graph import Graph, build_graph
from ..prepare.scaling import Scaled, scale
from ..proofs.beam import Beam, Pass
from ..proofs.cycles import break_cycles
from . import guided, paper
from .annealing import Annealing
from .limits import Limits
from .sharing import BeamPlan, Rounds

STEPS_PER_ROUND = 2048
PAPER_CELLS_PER_ROUND = 1 << 20


def prepare(
    problem: Problem, order: Array, fixed_start: bool, options: Options, ants: int, limits: Limits
) -> Generator[None, None, "Stage"]:
    """Set up a search from a feasible order of jobs. Yields every few hundredths of a second."""
    graph = build_graph(problem, order, fixed_start)
    scaled = yield from scale(problem, graph)
    if options.preset == "paper":
        colony = yield from paper.build_colony(graph, scaled, ants, options)
    duals, predecessors = yield from reduce_costs(scaled.costs, limits.bound_budget())
    if options.preset != "paper":
        colony = yield from guided.build_colony(graph, scaled.costs, scaled.forbidden, ants, options.seed)
    found = []
    if options.preset != "paper" and options.beam and not len(graph.links):
        found.append((yield from break_cycles(scaled, predecessors, limits.bound_budget())))
    return Stage(graph, scaled, duals, colony, options, limits, found)


class Stage:
    """Costs here are totals of reduced 64-bit costs, unless they are said to be the user's."""

    def __init__(
        self,
        graph: Graph,
        scaled: Scaled,
        duals: int,
        colony: Colony,
        options: Options,
        limits: Limits,
        found: list[Pass],
    ) -> None:
        self.colony, self._graph, self._scaled, self._limits = colony, graph, scaled, limits
        self._duals, self._user_offset = duals, scaled.offset()
        self._order = np.arange(graph.n)
        self._best, self._bound = scaled.total(self._order), 0
        self._colony_best = colony.mail[Mail.BEST_COST] = -1  # it has not reported yet
        colony.adopt(self._order)
        guided_search = options.preset == "default"
        open_ended = limits.iterations is None and limits.repeatable
        self._annealing = Annealing(colony, open_ended) if guided_search else None
        self._beam: BeamPlan | None = None
        if guided_search and options.beam:
            self._beam = BeamPlan(Beam(graph, scaled.costs, guided.neighbours_of(colony)), limits)
        per_round = STEPS_PER_ROUND // colony.steps if guided_search else PAPER_CELLS_PER_ROUND // graph.n**2
        self._rounds = Rounds(limits, per_round // colony.ants)
        self._iterations: range | None = None  # of a round whose beam work is still to do
        self._passes = found
        self.in_round = False
        self.improved_at = 0
        self.end_round()

    @property
    def jobs(self) -> Array:
        return self._graph.to_jobs(self._order)

    @property
    def improved(self) -> bool:
        return bool((np.diff(self._order) != 1).any())

    @property
    def _cutoff(self) -> int:
        return self._best - self._scaled.grain + 1

    @property
    def proved(self) -> bool:
        return self._bound >= self._cutoff

    @property
    def user_bound(self) -> Fraction:
        return self._user_offset + (self._duals + (self._best if self.proved else self._bound)) * self._scaled.unit

    @property
    def resolution(self) -> Fraction:
        """What rounding can have taken from an order's cost, in the user's numbers."""
        return self._graph.n * self._scaled.unit

    def begin_round(self, done_before: int, last_iteration: int) -> None:
        """Tell the colony what to do. `done_before` iterations belong to earlier stages of the run."""
        mail, now = self.colony.mail, self.colony.iteration
        mail[Mail.LAST_ITERATION] = min(now + self._rounds.next(), last_iteration - done_before)
        if self._annealing:
            mail[Mail.TEMPERATURE] = self._annealing.temperature(self._limits.progress(done_before + now))
        self._iterations = range(done_before + now, done_before + int(mail[Mail.LAST_ITERATION]))
        self.in_round = True

    def run_beam(self, threads: int, crowd: int) -> None:
        """While the colony works. It touches nothing of the colony's, so that timing cannot change the outcome."""
        iterations = self._iterations
        if self._beam and iterations is not None and not self._passes:
            self._passes = self._beam.work(self._best, self._cutoff, iterations, self._rounds.seconds, threads, crowd)
        if self._limits.repeatable:
            self._iterations = None

    def end_round(self) -> bool:
        """Take in what the colony and the beam found. Returns whether the best order changed."""
        colony, before = self.colony, self._best
        self.in_round = False
        if colony.mail[Mail.BEST_COST] != self._colony_best:
            self._colony_best = int(colony.mail[Mail.BEST_COST])
            self._consider(colony.best.copy(), int(colony.mail[Mail.BEST_ITERATION]))
        for finished in self._passes:
            self._bound = max(self._bound, finished.bound)
            if finished.order is not None and self._consider(finished.order, colony.iteration):
                colony.adopt(finished.order)
        self._passes = []
        if self._annealing and self._best < before:
            self._annealing.rescale()
        return self._best < before

    def request_harvest(self) -> bool:
        """Ask for the orders of the paper's ants that are in mid-descent. Returns whether there can be any."""
        if self._annealing or not self.in_round or self.colony.mail[Mail.REQUEST] != Request.NONE:
            return False
        self.colony.mail[Mail.REQUEST], self.colony.mail[Mail.LAST_ITERATION] = Request.HARVEST, self.colony.iteration
        return True

    def _consider(self, order: Array, iteration: int) -> bool:
        total = self._scaled.total(order)
        if total >= self._best:
            return False
        self._order, self._best, self.improved_at = order, total, iteration
        return True
