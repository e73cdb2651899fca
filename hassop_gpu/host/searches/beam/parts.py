"""The beam on a small problem that is made from a large one."""

from collections import deque
from fractions import Fraction

import numpy as np

from ....arrays import Array
from ....model.costs import Costs, Matrix
from ....model.instance import Instance
from ...bounds.prover import Prover
from ...prepare.graph import build_graph
from ...prepare.scaling import scale
from ...runtime.threads import Workers
from .narrow import Beam
from .parameters import USUAL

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
    width, work = USUAL.first_width, 0
    while True:
        if finished and (better := prover.take_pass(finished)) is not None:
            order = better
        if prover.proved or USUAL.growth * work >= effort:
            return order
        beam.reprice(width, prover.best)
        finished, work = beam.whole_pass(width, prover.cutoff)
        width, effort = USUAL.growth * width, effort - work
