"""A lower bound on the changeovers between families.

Each job pays at least the cheapest changeover into its family. What changeovers cost beyond that is at least the
shortest path through all families, in the sequence of their first jobs, where a step may pass through other families if
that is cheaper. Finding that path is a small ordering problem, which the assignment and the LP relaxation bound.
"""

import math
from collections.abc import Callable, Generator
from fractions import Fraction

import numpy as np

from ..arrays import Array, row_blocks
from ..model.costs import FamilyCosts, Matrix
from ..model.instance import Instance
from ..model.rules import Rules
from ..prepare.graph import build_graph
from ..prepare.scaling import scale
from ..prepare.workers import Workers
from .lp_bound import lp_bounds
from .prover import Prover
from .results import BoundStep, GlobalBound, PassResult, WorkLeft

MAX_FAMILIES = 300
RELATIVE_ERROR = 1e-12  # Rounding changes no sum here by a larger share.
WORK_PER_CELL = 5


def changeover_bounds(
    instance: Instance, families: Array | None, route: Array, work_left: WorkLeft, pass_bytes: int, constant: Fraction
) -> Generator[BoundStep, None, Fraction | None]:
    """Yield lower bounds on the cost of an order, which pays `constant` besides its changeovers.

    Return the last bound on the changeovers alone, or None if there are too few or too many families. `route` should
    be a good one. For a plain matrix, `families` are the detected ones, and all costs count as changeovers.
    """
    families, table = yield from _changeover_table(instance, families)
    if not 1 < len(table) <= MAX_FAMILIES:
        return None
    sizes = np.bincount(families)
    np.fill_diagonal(table, np.where(sizes > 1, table.diagonal(), np.inf))
    entry_costs = np.nan_to_num(table.min(axis=0), posinf=0)
    entry_total = math.fsum(entry_costs * sizes)
    if not instance.round_trip:  # The first job is not entered.
        entry_total -= entry_costs.max() if instance.start is None else entry_costs[families[instance.start]]
    prover = _prover_for(_first_visit_problem(instance, families, table - entry_costs), families[instance.jobs(route)])

    def bound() -> Fraction:
        path = prover.user_bound
        error = RELATIVE_ERROR * float(abs(entry_costs) @ sizes + abs(path))
        return Fraction(entry_total) + path - Fraction(error)

    yield BoundStep(WORK_PER_CELL * len(table) ** 3, GlobalBound(constant + bound()))
    for step in lp_bounds(prover, work_left, pass_bytes, False):
        if isinstance(step.result, PassResult):
            prover.take_pass(step.result)
            step = step._replace(result=GlobalBound(constant + bound()))
        yield step
    return bound()


def _changeover_table(instance: Instance, families: Array | None) -> Generator[BoundStep, None, tuple[Array, Array]]:
    """Return each job's family, and the least cost of an arc from each family to each.

    A chain of jobs may be entered in one family and left in another. Each such pair counts as a family here.
    """
    costs = instance.costs
    if isinstance(costs, FamilyCosts):
        modes = instance.route(np.arange(instance.n))
        pairs = costs.leave[modes] * (costs.enter.max() + 1) + costs.enter[modes]
        _, firsts, families = np.unique(pairs, return_index=True, return_inverse=True)
        examples = modes[firsts[: MAX_FAMILIES + 1]]
        return families, costs.between_families(costs.leave[examples, None], costs.enter[examples]).astype(float)
    assert families is not None
    count = int(families.max()) + 1
    jobs = np.argsort(families, kind="stable")
    starts = np.searchsorted(families[jobs], np.arange(count))
    table = np.full((count, count), np.inf)
    for rows in row_blocks(instance.n):
        block = np.where(jobs[rows, None] == jobs, np.inf, costs.block(jobs[rows], jobs))
        np.minimum.at(table, families[jobs[rows]], np.minimum.reduceat(block, starts, axis=1))
        yield BoundStep(WORK_PER_CELL * block.size)
    return families, table


def _first_visit_problem(instance: Instance, families: Array, extra_costs: Array) -> Instance:
    """Return the problem with a job for each family's first visit, and one more for a fixed end."""
    count = len(extra_costs)
    is_together = instance.groups is not None and _is_same_partition(families, instance.groups)
    np.fill_diagonal(extra_costs, 0)
    shortest = _shortest_paths(extra_costs)
    values = extra_costs if is_together else shortest
    start = None if instance.start is None else int(families[instance.start])
    if instance.round_trip and start is None:
        return Instance(_as_matrix(values), Rules.of(count), start=0, round_trip=True)
    earlier, later = _family_precedences(instance.rules, families, is_together)
    if instance.end is None:
        return Instance(_as_matrix(values), Rules.of(count, earlier, later), start, None, instance.round_trip)
    last_family = families[instance.end]
    values = np.pad(values, (0, 1))
    values[:count, count] = shortest[:, last_family]
    values[count, :count] = shortest[last_family]
    return Instance(_as_matrix(values), Rules.of(count + 1, earlier, later), start, count, instance.round_trip)


def _shortest_paths(costs: Array) -> Array:
    """Return the length of the shortest path between all pairs, by the Floyd-Warshall algorithm."""
    lengths = costs.copy()
    for via in range(len(lengths)):
        np.minimum(lengths, lengths[:, via, None] + lengths[via], out=lengths)
    return lengths


def _is_same_partition(families: Array, groups: Array) -> bool:
    combinations = len(np.unique(families * (groups.max() + 1) + groups))
    return combinations == families.max() + 1 == len(np.unique(groups))


def _family_precedences(rules: Rules, families: Array, is_together: bool) -> tuple[Array, Array]:
    """Return the pairs of families of which the first must be begun before the second.

    That is so if every job of the second waits for a job of the first. If families stay together, one job is enough.
    """
    sizes = np.bincount(families)
    count = len(sizes)
    later_jobs, earlier_families = np.divmod(
        np.unique(rules.later.astype(np.int64) * count + families[rules.earlier]), count
    )
    waiting_jobs = np.zeros((count, count), np.int64)
    np.add.at(waiting_jobs, (earlier_families, families[later_jobs]), 1)
    precedes = waiting_jobs > 0 if is_together else waiting_jobs == sizes
    for earlier, later in rules.sets:
        precedes[np.unique(families[earlier])] |= np.bincount(families[later], minlength=count) == sizes
    np.fill_diagonal(precedes, False)
    earlier, later = np.nonzero(precedes)
    return earlier, later


def _as_matrix(values: Array) -> Matrix:
    finite = values[values < np.inf]
    is_whole = not (finite % 1).any()
    return Matrix(values, values.dtype, is_whole, len(finite) < values.size)


def _prover_for(problem: Instance, visits: Array) -> Prover:
    """Return a prover with the assignment of the first-visit problem. `visits` has the families along a route."""
    order = visits[np.sort(np.unique(visits, return_index=True)[1])]
    if problem.start is not None:
        order = np.roll(order, -int((order == problem.start).argmax()))
    order = np.append(order, np.arange(len(order), problem.n))
    graph = build_graph(problem, order, problem.start is not None, True)
    prover = Prover(graph, scale(problem, graph, Workers()), Fraction(0))
    for _ in prover.set_up(_unlimited_budget, False, Workers()):
        pass
    return prover


def _unlimited_budget() -> Callable[[int], bool]:
    return lambda cells: True
