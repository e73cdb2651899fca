"""Filling the ants' arcs from a matrix."""

from typing import NamedTuple

import numpy as np

from .._jit.routines import inlined
from ..arrays import Array, row_blocks
from ..kernels.annealing.costs import Kind
from ..kernels.layout import Field
from ..model.costs import Points
from ..model.instance import Instance
from .arcs import ArcTables, set_scales
from .candidates import grade_forbidden, list_candidates
from .changes import keep_groups_together
from .coarse import (
    Reduced,
    choose_factor,
    coarsen,
    find_large,
    is_symmetric_within,
    lower_columns,
    mirror,
    plain_potentials,
)
from .graph import HELPER, Graph
from .workers import ForRows, Scratch, Workers


class Potentials(NamedTuple):
    """What is taken off each node's costs, as in `Reduced`."""

    floors: Array
    rows: Array
    columns: Array
    fixed_cost: int | float


def is_symmetric(instance: Instance, graph: Graph) -> bool:
    """Whether the costs among the inner nodes are. In a closed graph, arcs that the rules exclude do not count."""
    if isinstance(instance.costs, Points) and instance.costs.exits is instance.costs.entries:
        return True
    values = instance.costs.values
    if not len(graph.blocked):
        return all(np.array_equal(values[rows], values[:, rows].T) for rows in row_blocks(len(values)))
    return is_symmetric_within(values, graph.leave, graph.owners, graph.blocked, *graph.inner_slots)


def fill_from_matrix(
    arcs: ArcTables, graph: Graph, instance: Instance, potentials: Potentials | None,
    is_symmetric: bool, grades_forbidden: bool, workers: Workers,
) -> None:  # fmt: skip
    """Fill in the costs, less the given potentials or else quick ones, and the candidates."""
    size = len(graph.leave)
    if is_symmetric or potentials is None:
        potentials = _quick_potentials(instance, graph, is_symmetric or graph.has_modes, workers)
    costs = _reduced(instance, graph, potentials, is_symmetric)
    fill_costs(arcs, costs, graph.inner_slots, len(graph.blocked) > 0, np.empty((2, size)), workers.for_rows)
    arcs.mirrors[:] = np.arange(size)
    between_nodes = graph.between_nodes(arcs.costs)
    fill_candidates(arcs, between_nodes, graph.blocked, grades_forbidden, np.empty((2, size)), workers.for_rows)
    if instance.groups is not None:
        keep_groups_together(arcs, graph, instance.groups[instance.owners])


@inlined
def fill_costs(
    arcs: ArcTables, costs: Reduced, inner_slots: tuple[int, int], is_closed: bool, spare: Array, for_rows: ForRows
) -> None:
    """`spare` has two rows of floats."""
    size = len(costs.leave)
    factor, has_large = choose_factor(costs, spare[0], spare[1])
    if has_large:
        for_rows(find_large, size, (costs, factor, Scratch(spare[0]), spare[1]))
    for_rows(coarsen, size, (costs, factor, spare[1, : size * has_large], Scratch(spare[0]), arcs.costs))
    if costs.is_symmetric:
        mirror(arcs.costs, inner_slots[0], inner_slots[1], is_closed)
    arcs.header[Field.KIND.value] = Kind.MATRIX.value
    arcs.header[Field.ROWS.value] = size
    arcs.header[Field.FLIPS.value] = costs.is_symmetric


@inlined
def fill_candidates(
    arcs: ArcTables, costs: Array, blocked: Array, grades_forbidden: bool, spare: Array, for_rows: ForRows
) -> None:
    """List the candidates by the `costs` between nodes, and set the scales."""
    is_symmetric = arcs.header[Field.FLIPS.value] != 0
    for_rows(list_candidates, len(costs), (costs, blocked, arcs.lists))
    scale = set_scales(arcs.lists, is_symmetric, spare[0, : len(costs)], arcs.scales)
    if grades_forbidden:
        grade_forbidden(arcs.costs, arcs.lists, scale, is_symmetric, spare.view(np.int64))


def _quick_potentials(instance: Instance, graph: Graph, is_plain: bool, workers: Workers) -> Potentials:
    """The least cost in each row, then in each column; if `is_plain`, only the least of all."""
    values, zeros = instance.costs.values, np.zeros(graph.n)
    if is_plain:
        least, fixed_cost = plain_potentials(values, np.empty(len(values), instance.costs.dtype))
        return Potentials(np.full(graph.n, least), zeros, zeros, fixed_cost)
    floors = instance.costs.cheapest
    minima = []

    def find_minima(start: int, stop: int) -> None:
        minima.append(least := np.full(len(values), np.inf))
        lower_columns(values, floors, start, stop, least)

    workers.for_rows(find_minima, len(values), ())
    columns = np.minimum.reduce(minima)[graph.enter]
    columns[(graph.enter == HELPER) | (columns == np.inf)] = 0
    return Potentials(np.where(graph.leave == HELPER, 0, floors[graph.leave]), zeros, columns, floors.max())


def _reduced(instance: Instance, graph: Graph, potentials: Potentials, is_symmetric: bool) -> Reduced:
    """A way's extra toll is paid half as it is entered, and half as it is left."""
    floors, rows, columns = (each[graph.owners] for each in potentials[:3])
    if (fixed_costs := instance.extra_fixed_costs) is not None:
        rows = rows - np.where(graph.leave == HELPER, 0, fixed_costs[graph.leave] / 2)
        columns = columns - np.where(graph.enter == HELPER, 0, fixed_costs[graph.enter] / 2)
    fixed_cost = floors.dtype.type(potentials.fixed_cost)
    return Reduced(instance.costs.values, graph.leave, graph.enter, floors, rows, columns, fixed_cost, is_symmetric)
