"""The beam search on a small problem that is made from a large one, such as the tail of an order."""

from fractions import Fraction

import numpy as np

from ...arrays import Array
from ...bounds.prover import Prover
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
    graph = build_graph(instance, order, instance.start is not None, True)
    prover = Prover(graph, scale(instance, graph, Workers()), Fraction(0))
    for _ in prover.set_up(lambda: lambda cells: cells < effort, True, Workers()):
        pass
    beam = BeamProblem(graph, prover.reduced_costs, prover.first_cutoff)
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


def with_tail_reordered(instance: Instance, route: Array, length: int, effort: int) -> Array:
    """Return the route with its last `length` jobs in the best order that the beam finds. They keep their modes."""
    kept = max(len(route) - length, 1)
    stops = route[kept - 1 :]  # The small problem starts from the last job that stays.
    if instance.round_trip:
        stops = np.append(stops, route[0])
    positions = np.full(instance.n, -1)
    positions[instance.jobs(route[kept:])] = np.arange(1, len(route) - kept + 1)
    earlier = positions[instance.rules.earlier]
    later = positions[instance.rules.later]
    is_in_tail = earlier >= 0
    rules = Rules.of(len(stops), earlier[is_in_tail], later[is_in_tail])
    costs = as_matrix(instance.costs.block(stops, stops), instance.costs)
    end = len(stops) - 1 if instance.round_trip or instance.end is not None else None
    order = improve_by_beam(Instance(costs, rules, 0, end), np.arange(len(stops)), effort)
    return np.append(route[: kept - 1], stops[order])[: len(route)]
