"""The bound between families. An order must reach each family, by way of others if that is cheaper.

Each job pays at least the cheapest changeover into its family. What changeovers cost beyond that is at least the
shortest path through all families, in the sequence of their first jobs. That path is a small problem of its own.
"""

import math
from collections import deque
from collections.abc import Generator
from fractions import Fraction

import numpy as np

from ..arrays import Array, row_blocks
from ..model.costs import FamilyCosts, Matrix
from ..model.instance import Instance
from ..model.rules import Rules
from ..prepare.graph import build_graph
from ..prepare.scaling import scale
from ..prepare.workers import Workers
from .lp_bound import linear_bounds
from .prover import Prover
from .results import Pass, Piece, PlainBound, WorkLeft

MOST_FAMILIES = 300
ROUNDING = 1e-12  # of the sums here, at most
CELL_WORK = 5


def changeover_bounds(
    instance: Instance, families: Array | None, route: Array, work_left: WorkLeft, pass_bytes: int, beside: Fraction
) -> Generator[Piece, None, Fraction | None]:
    """Every order pays `beside` on top of its changeovers. Returns the last bound, without that.

    A plain matrix's `families` are as found, and all its costs count as changeovers. `route` is a good one.
    """
    families, table = yield from _changeovers(instance, families)
    if not 1 < len(table) <= MOST_FAMILIES:
        return None
    counts = np.bincount(families)
    np.fill_diagonal(table, np.where(counts > 1, table.diagonal(), np.inf))
    entries = np.nan_to_num(table.min(axis=0), posinf=0)
    first = entries.max() if instance.start is None else entries[families[instance.start]]
    paid = math.fsum(entries * counts) - (0 if instance.round_trip else first)
    small = _small_problem(instance, families, table - entries)
    order = _first_visits(small, families[instance.jobs(route)])
    graph = build_graph(small, order, small.start is not None, True)
    prover = Prover(graph, scale(small, graph, Workers()), Fraction(0))
    deque(prover.set_up(lambda: lambda cells: True, False, Workers()), 0)

    def bound() -> Fraction:
        path = prover.user_bound
        return Fraction(paid) + path - Fraction(ROUNDING * float(abs(entries) @ counts + abs(path)))

    yield Piece(CELL_WORK * len(table) ** 3, PlainBound(beside + bound()))
    for piece in linear_bounds(prover, work_left, pass_bytes, False):
        if isinstance(piece.finding, Pass):
            prover.take_pass(piece.finding)
            piece = piece._replace(finding=PlainBound(beside + bound()))
        yield piece
    return bound()


def _changeovers(instance: Instance, families: Array | None) -> Generator[Piece, None, tuple[Array, Array]]:
    """Each job's family, and the least that an arc from one to another costs. Jobs that were joined may have two."""
    costs, modes = instance.costs, instance.route(np.arange(instance.n))
    if isinstance(costs, FamilyCosts):
        pairs = costs.leave[modes] * (costs.enter.max() + 1) + costs.enter[modes]
        _, firsts, families = np.unique(pairs, return_index=True, return_inverse=True)
        some = modes[firsts[: MOST_FAMILIES + 1]]
        return families, costs.between_families(costs.leave[some, None], costs.enter[some]).astype(float)
    assert families is not None
    members, count = np.argsort(families, kind="stable"), int(families.max()) + 1
    starts, table = np.searchsorted(families[members], np.arange(count)), np.full((count, count), np.inf)
    for rows in row_blocks(instance.n):
        block = np.where(members[rows, None] == members, np.inf, costs.block(members[rows], members))
        np.minimum.at(table, families[members[rows]], np.minimum.reduceat(block, starts, axis=1))
        yield Piece(CELL_WORK * block.size)
    return families, table


def _small_problem(instance: Instance, families: Array, extra: Array) -> Instance:
    """It has a job for each family's first visit, and one more for a fixed end."""
    count, is_together = len(extra), instance.groups is not None and _are_alike(families, instance.groups)
    np.fill_diagonal(extra, 0)
    shortest = extra.copy()
    for via in range(count):
        np.minimum(shortest, shortest[:, via, None] + shortest[via], out=shortest)
    values = extra if is_together else shortest
    start = None if instance.start is None else int(families[instance.start])
    if instance.round_trip and start is None:
        return Instance(_matrix(values), Rules.of(count), start=0, round_trip=True)
    earlier, later = _rules_between(instance.rules, families, is_together)
    if instance.end is None:
        return Instance(_matrix(values), Rules.of(count, earlier, later), start, None, instance.round_trip)
    values, last = np.pad(values, (0, 1)), families[instance.end]
    values[:count, count], values[count, :count] = shortest[:, last], shortest[last]
    return Instance(_matrix(values), Rules.of(count + 1, earlier, later), start, count, instance.round_trip)


def _are_alike(families: Array, groups: Array) -> bool:
    return len(np.unique(families * (groups.max() + 1) + groups)) == families.max() + 1 == len(np.unique(groups))


def _rules_between(rules: Rules, families: Array, is_together: bool) -> tuple[Array, Array]:
    """One family is begun before another if each job of the other waits for one of its jobs."""
    sizes = np.bincount(families)
    waiting = np.unique(rules.later.astype(np.int64) * len(sizes) + families[rules.earlier])
    counts = np.zeros((len(sizes), len(sizes)), np.int64)
    np.add.at(counts, (waiting % len(sizes), families[waiting // len(sizes)]), 1)
    holds = counts > 0 if is_together else counts == sizes
    for earlier, later in rules.sets:
        holds[np.unique(families[earlier])] |= np.bincount(families[later], minlength=len(sizes)) == sizes
    np.fill_diagonal(holds, False)
    earlier, later = np.nonzero(holds)
    return earlier, later


def _matrix(values: Array) -> Matrix:
    finite = values[values < np.inf]
    return Matrix(values, values.dtype, not (finite % 1).any(), len(finite) < values.size)


def _first_visits(small: Instance, visits: Array) -> Array:
    """An order for the small problem, from the families along a route."""
    order = visits[np.sort(np.unique(visits, return_index=True)[1])]
    order = np.roll(order, 0 if small.start is None else -int((order == small.start).argmax()))
    return np.append(order, np.arange(len(order), small.n))
