"""Filling a single problem's terrain from its matrix, in pieces that threads share."""

from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array, row_blocks
from ...kernels.guided.costs import Kind
from ...kernels.layout import Field
from ...model.costs import Points
from ...model.instance import Instance
from ..runtime.threads import Chores
from .arcs import GRADED_UP_TO, LINEAR, Terrain, set_scales
from .auction import assign_candidates, patched, subtract_duals
from .candidates import grade_forbidden, list_candidates
from .changes import keep_groups_together
from .coarse import (
    Reduced,
    choose_factor,
    coarsen,
    is_symmetric_within,
    least_large,
    lower_columns,
    mirror,
    plain_potentials,
)
from .graph import HELPER, Graph

SHARED_FROM, SHARED_BLOCKS = 700, 2  # rows that are worth a second thread
WORTH_REDUCING = 0.02  # scales: the mean cost of an assigned arc


class Potentials(NamedTuple):
    """For each node, as in `Reduced`."""

    floors: Array
    rows: Array
    columns: Array
    toll: int | float


def is_symmetric(instance: Instance, graph: Graph) -> bool:
    """Among the inner nodes. In a closed graph, arcs that the rules exclude do not count."""
    if isinstance(instance.costs, Points) and instance.costs.exits is instance.costs.entries:
        return True
    values = instance.costs.values
    if not len(graph.blocked):
        return all(np.array_equal(values[rows], values[:, rows].T) for rows in row_blocks(len(values)))
    return is_symmetric_within(values, graph.leave, graph.owners, graph.blocked, *graph.inner_slots)


def quick_potentials(
    instance: Instance, graph: Graph, is_plain: bool, threads: int
) -> Generator[None, None, Potentials]:
    """The least cost in each row, then in each column; if `is_plain`, only the least of all."""
    values, zeros = instance.costs.values, np.zeros(graph.n)
    if is_plain:
        least, toll = plain_potentials(values, np.empty(len(values), instance.costs.dtype))
        return Potentials(np.full(graph.n, least), zeros, zeros, toll)
    floors = instance.costs.cheapest
    minima: list[Array] = []
    yield from _in_blocks(len(values), threads, lambda rows: minima.append(_column_minima(values, floors, rows)))
    columns = np.minimum.reduce(minima)[graph.enter]
    columns[(graph.enter == HELPER) | (columns == np.inf)] = 0
    return Potentials(np.where(graph.leave == HELPER, 0, floors[graph.leave]), zeros, columns, floors.max())


def _column_minima(values: Array, floors: Array, rows: slice) -> Array:
    least = np.full(len(values), np.inf)
    lower_columns(values, floors, rows.start, rows.stop, least)
    return least


def _in_blocks(n: int, threads: int, work: Callable[[slice], object]) -> Iterator[None]:
    blocks = row_blocks(n, SHARED_BLOCKS if n >= SHARED_FROM else 1)
    return Chores((partial(work, rows) for rows in blocks), threads).finish()


def fill_from_matrix(
    terrain: Terrain, graph: Graph, instance: Instance, potentials: Potentials, is_symmetric: bool, threads: int
) -> Iterator[None]:
    costs, coarse, size = _reduced(instance, graph, potentials, is_symmetric), terrain.costs, len(graph.leave)
    factor, has_large = choose_factor(costs, np.empty(size), np.empty(size))
    large = [] if has_large else [LINEAR / factor]

    def find_large(rows: slice) -> None:
        large.append(least_large(costs, factor, rows.start, rows.stop, np.empty(size)))

    def fill(rows: slice) -> None:
        coarsen(costs, factor, min(large), rows.start, rows.stop, np.empty(size), coarse)

    if has_large:
        yield from _in_blocks(size, threads, find_large)
    yield from _in_blocks(size, threads, fill)
    if is_symmetric:
        mirror(coarse, *graph.inner_slots, len(graph.blocked) > 0)
    terrain.header[Field.KIND], terrain.header[Field.ROWS], terrain.header[Field.FLIPS] = (
        Kind.MATRIX,
        size,
        is_symmetric,
    )
    terrain.mirrors[:] = np.arange(size)

    least, firsts = coarse, graph.first_slots[:-1]
    if graph.has_ways:
        least = np.minimum.reduceat(np.minimum.reduceat(coarse, firsts), firsts, 1)
    yield from _in_blocks(
        graph.n,
        threads,
        lambda rows: list_candidates(least, graph.blocked, rows.start, rows.stop, terrain.lists),
    )
    scale = set_scales(terrain.lists, is_symmetric, np.empty(graph.n), terrain.scales)
    if instance.costs.has_forbidden and not graph.has_ways and size <= GRADED_UP_TO:
        grade_forbidden(coarse, terrain.lists, scale, is_symmetric, *np.empty((2, size), np.int64))
    if instance.groups is not None:
        keep_groups_together(terrain, graph, instance.groups[instance.owners])


def reduce_by_auction(terrain: Terrain, graph: Graph, threads: int) -> Generator[None, None, Array | None]:
    """For a filled terrain without ways. Where no rule constrains the order, this may also give one, as nodes."""
    costs, n = terrain.costs, graph.n
    if (found := assign_candidates(costs, terrain.lists)) is None:
        return None
    yield
    order = None if len(graph.links) else patched(costs, found.successors)
    if costs[np.arange(n - 1), found.successors[:-1]].mean() < WORTH_REDUCING * terrain.scales[0]:
        return order
    for work in (
        lambda rows: subtract_duals(costs, found.rows, found.columns, rows.start, rows.stop),
        lambda rows: list_candidates(costs, graph.blocked, rows.start, rows.stop, terrain.lists),
    ):
        yield from _in_blocks(n, threads, work)
    set_scales(terrain.lists, False, np.empty(n), terrain.scales)
    return order


def _reduced(instance: Instance, graph: Graph, potentials: Potentials, is_symmetric: bool) -> Reduced:
    """A way's extra toll is paid half as it is entered, and half as it is left."""
    floors, rows, columns, toll = potentials
    if graph.has_ways:
        floors, rows, columns = floors[graph.owners], rows[graph.owners], columns[graph.owners]
    if (tolls := instance.extra_tolls) is not None:
        rows = rows - np.where(graph.leave == HELPER, 0, tolls[graph.leave] / 2)
        columns = columns - np.where(graph.enter == HELPER, 0, tolls[graph.enter] / 2)
    return Reduced(
        instance.costs.values, graph.leave, graph.enter, floors, rows, columns, floors.dtype.type(toll), is_symmetric
    )
