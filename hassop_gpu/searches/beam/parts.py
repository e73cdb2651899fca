"""The beam on a small problem that is made from a large one."""

from collections import deque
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
from .narrow import Beam
from .parameters import DEFAULTS

MOST_JOBS = 400


def as_matrix(values: Array, like: Costs) -> Matrix:
    values = values.astype(like.dtype)
    np.fill_diagonal(values, 0)
    return Matrix(values, like.dtype, like.whole, bool((values == np.inf).any()))


def improved(instance: Instance, order: Array, effort: int) -> Array:
    """A small problem's order, after about so much of the beam's work."""
    if not 2 < instance.n <= MOST_JOBS or instance.n**3 > 8 * effort:
        return order
    graph = build_graph(instance, order, instance.start is not None, True)
    prover = Prover(graph, scale(instance, graph, Workers()), Fraction(0))
    deque(prover.set_up(lambda: lambda cells: cells < effort, True, Workers()), 0)
    beam, finished = Beam(graph, prover.reduced_costs, prover.first_cutoff), prover.first_pass
    width, work = DEFAULTS.first_width, 0
    while True:
        if finished and (better := prover.take_pass(finished)) is not None:
            order = better
        if prover.proved or DEFAULTS.growth * work >= effort:
            return order
        beam.reprice(width, prover.best)
        finished, work = beam.whole_pass(width, prover.cutoff)
        width, effort = DEFAULTS.growth * width, effort - work


def with_tail_reordered(instance: Instance, route: Array, length: int, effort: int) -> Array:
    """The route with its last so many jobs in a cheaper order. They keep their ways.

    A pass's prices are for the whole problem, and say little once few jobs are left, so its last steps are its dearest.
    The tail's own assignment and prices know which arcs remain.
    """
    kept = max(len(route) - length, 1)
    stops = np.append(route[kept - 1 :], route[: int(instance.round_trip)])  # from the last job that stays
    places = np.full(instance.n, -1)
    places[instance.jobs(route[kept:])] = np.arange(1, len(route) - kept + 1)
    earlier, later = places[instance.rules.earlier], places[instance.rules.later]
    rules = Rules.of(len(stops), earlier[earlier >= 0], later[earlier >= 0])
    costs = as_matrix(instance.costs.block(stops, stops), instance.costs)
    end = len(stops) - 1 if instance.round_trip or instance.end is not None else None
    order = improved(Instance(costs, rules, 0, end), np.arange(len(stops)), effort)
    return np.append(route[: kept - 1], stops[order])[: len(route)]
