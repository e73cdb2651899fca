"""The beam search on a small problem that is made from a large one, such as the tail of an order."""

from fractions import Fraction

import numpy as np

from ...arrays import BLOCK_CELLS, Array
from ...bounds.prover import Prover
from ...bounds.results import PassResult
from ...model.costs import Costs, Matrix
from ...model.instance import Instance
from ...model.rules import Rules
from ...prepare.graph import build_graph
from ...prepare.scaling import scale
from ...prepare.workers import Workers
from .parameters import DEFAULTS
from .problem import BeamProblem

MOST_JOBS = 400


def as_matrix(values: Array, like: Costs) -> Matrix:
    """Return an array as a matrix of costs, of the same type as the costs `like`."""
    values = values.astype(like.dtype)
    np.fill_diagonal(values, 0)
    return Matrix(values, like.dtype, like.whole, bool((values == np.inf).any()))


def improve_by_beam(instance: Instance, order: Array, effort: int) -> Array:
    """Return the best order of a small problem that about `effort` units of the beam's work can find."""
    if not 2 < instance.n <= MOST_JOBS or instance.n**3 > 8 * effort:  # The assignment alone takes cubic time.
        return order
    prover = _prover_for(instance, order, effort, has_branching=True)
    beam = BeamProblem(prover.graph, prover.reduced_costs, prover.first_cutoff)
    finished = prover.branching_result
    width = DEFAULTS.first_width
    last_work = 0
    while True:
        if finished and (better := prover.take_pass(finished)) is not None:
            order = better
        if prover.proved or DEFAULTS.growth * last_work >= effort:
            return order
        beam.reprice(width, prover.best)
        finished, last_work = beam.whole_pass(width, prover.cutoff)
        width *= DEFAULTS.growth
        effort -= last_work


def _prover_for(instance: Instance, order: Array, most_cells: float, has_branching: bool) -> Prover:
    """Return a small problem's prover. Its assignment, and any branching, read at most about `most_cells` each."""
    graph = build_graph(instance, order, instance.start is not None, True)
    prover = Prover(graph, scale(instance, graph, Workers()), Fraction(0))
    for _ in prover.set_up(lambda: lambda cells: cells < most_cells, has_branching, Workers()):
        pass
    return prover


class Tail:
    """The last jobs of a route as a small problem, which starts from the last job that stays. They keep their modes."""

    def __init__(self, instance: Instance, route: Array, length: int, warps: int = 1) -> None:
        kept = max(len(route) - length, 1)
        self._instance = instance
        self._stops = route[kept - 1 :]
        self._jobs = instance.jobs(route[kept:])
        if instance.round_trip and instance.end is None:  # After a fixed last job, the way back is a constant.
            self._stops = np.append(self._stops, route[0])
        stops = len(self._stops)
        costs = as_matrix(instance.costs.block(self._stops, self._stops), instance.costs)
        end = stops - 1 if instance.round_trip or instance.end is not None else None
        small = Instance(costs, self._rules(), 0, end)
        self.prover = _prover_for(small, np.arange(stops), BLOCK_CELLS, has_branching=False)
        self.beam = BeamProblem(self.prover.graph, self.prover.reduced_costs, self.prover.first_cutoff, warps)

    def reordered(self, route: Array, result: PassResult) -> Array | None:
        """Return a route with the tail's jobs at its end in a pass's order, or None if that order is no better.

        No other job has to follow one of the tail's, so the route need not be the one that the tail was cut from.
        """
        order = self.prover.take_pass(result)
        if order is None:
            return None
        others = route[~np.isin(self._instance.jobs(route), self._jobs)]
        return np.append(others, self._stops[order[1 : len(self._jobs) + 1]])

    def _rules(self) -> Rules:
        """Return the rules among the stops."""
        stop_of_job = np.zeros(self._instance.n, np.int64)
        stop_of_job[self._jobs] = np.arange(1, len(self._jobs) + 1)
        successors = [self._instance.rules.successors(job) for job in self._jobs.tolist()]
        earlier = np.repeat(stop_of_job[self._jobs], [len(each) for each in successors])
        return Rules.of(len(self._stops), earlier, stop_of_job[np.concatenate(successors)])
