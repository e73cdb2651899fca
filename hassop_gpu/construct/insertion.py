"""Ruin and recreate, for problems whose precedences tie distant jobs together, as a pickup to its delivery.

The ants' steps seldom change which parts of the map such an order visits early. Hence many connected components of the
precedence graph are removed from an order at once, and put back by cheapest insertion. This module removes them, and
lays out the partial orders for the kernel that inserts them, `kernels.annealing.building`, which sketches that memory.
"""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.integers import signed, word, word_range
from .._jit.views import longs, view_of
from ..arrays import Array
from ..kernels.annealing.building import Batching, Windows, build, partial_order, words_beside_stops
from ..kernels.arcs import any_costs, arc_cost
from ..kernels.layout import whole_task
from ..model.instance import Instance
from ..prepare.graph import DUMMY, Graph

MAX_COMPONENT_SIZE = 8
SAMPLED_ARCS = 200
MAX_ASYMMETRY = 0.25  # Costs are like distances if opposite arcs differ by no more than this share of their spread.
MIN_DISTANCE = 0.25  # A precedence is distant if its arc costs more than this share of a random arc.
# The components of one batch do not see each other, so a batch adds only one for this many jobs of the order so far.
JOBS_PER_INSERTION = 16


class RuinedOrder(NamedTuple):
    """An order that lacks some components."""

    stops: Array  # Each row has a node and its slot. The order comes first, and then the components, shuffled.
    component_starts: Array  # This holds the first row of each component, and then the number of rows.


class FreshOrders(NamedTuple):
    """Orders from which all colonies begin anew."""

    memory: Array  # This begins with the stops of each order.
    orders: int = 1
    batches: int = 0  # The ants have yet to finish the orders in this many batches.


class PrecedenceComponents(NamedTuple):
    """The connected components of the precedence graph. The first and the last node are components of their own."""

    of_node: Array  # A component is named by its lowest node.

    def remove_from(self, block: Array, stops: Array, random: np.random.Generator, share: float) -> RuinedOrder:
        """Return an order without the components of a `share` of its jobs, which are either random or nearby ones."""
        stops = stops.reshape(-1, 2)
        components = self.of_node[stops[:, 0]]
        is_removed = np.zeros(len(stops), bool)
        is_removed[components[1:-1][_choose_stops(block, stops[1:-1], random, share)]] = True
        keys = np.where(is_removed, 1 + random.permutation(len(stops)), 0).astype(np.int16)[components]
        order = np.argsort(keys, kind="stable")
        starts = np.flatnonzero(np.diff(keys[order])) + 1
        return RuinedOrder(stops.take(order, 0), np.append(starts, len(stops)))


def _choose_stops(block: Array, stops: Array, random: np.random.Generator, share: float) -> Array | slice:
    """Choose a share of the stops: either at random or, equally often, those nearest to a random one."""
    count = int(share * len(stops))
    if not 0 < share < 1:
        return slice(count)
    keys = random.random(len(stops))
    if random.random() < 0.5:
        costs = np.empty(len(stops), np.int64)
        _costs_from(block, int(stops[keys.argmin(), 1]), stops, costs)
        keys += costs
    return np.argpartition(keys, count)[: count + 1]


@compiled
def _costs_from(block: Array, slot: int, stops: Array, costs: Array) -> None:
    for k in range(len(stops)):
        costs[k] = signed(arc_cost(any_costs(view_of(block)), slot, stops[k, 1]))


def distant_components(instance: Instance, graph: Graph) -> PrecedenceComponents | None:
    """Return the components if they are many and small, and join distant jobs by costs that are like distances."""
    rules = graph.rules
    if not graph.n // 8 <= len(rules) <= 2 * graph.n:
        return None
    components = np.arange(graph.n)
    for _ in range(MAX_COMPONENT_SIZE):
        np.minimum.at(components, rules.earlier, components[rules.later])
        np.minimum.at(components, rules.later, components[rules.earlier])
    has_converged = (components[rules.earlier] == components[rules.later]).all()
    if not has_converged or np.bincount(components).max() > MAX_COMPONENT_SIZE:
        return None

    modes = graph.leave[graph.first_slots[:-1]]
    a, b = np.random.default_rng(0).choice(modes[modes != DUMMY], (2, SAMPLED_ARCS))
    forward = instance.costs.between(a, b)
    backward = instance.costs.between(b, a)
    typical = np.median(forward)
    is_symmetric = np.median(abs(forward - backward)) <= MAX_ASYMMETRY * np.median(abs(forward - typical))
    is_distant = np.median(instance.costs.between(modes[rules.earlier], modes[rules.later])) > MIN_DISTANCE * typical
    return PrecedenceComponents(components) if is_symmetric and is_distant else None


def lay_out_for_ants(orders: list[RuinedOrder], team: int) -> FreshOrders:
    """Lay out partial orders, each of which a team of `team` ants is to finish."""
    n = len(orders[0].stops)
    components = _components_by_batch(orders, team)
    batching = Batching(len(orders), team, len(components))
    memory = np.zeros(len(orders) * (2 * n + words_beside_stops(n, batching)), np.int32)
    for number, order in enumerate(orders):
        views = partial_order(memory, n, batching, number)
        views.stops[: 2 * n] = order.stops.ravel()
        views.component_starts[: components.size + 1] = np.append(
            order.component_starts.take(components, mode="clip"), n
        )
    return FreshOrders(memory, len(orders), len(components))


def _components_by_batch(orders: list[RuinedOrder], team: int) -> Array:
    """Return the number of the component that each ant inserts, by batch and ant.

    An idle ant gets the same number as the ant after it, so its range of stops is empty.
    """
    kept = min(int(order.component_starts[0]) for order in orders)
    components = max(len(order.component_starts) - 1 for order in orders)
    firsts = [0]
    while firsts[-1] < components:
        jobs_so_far = kept + 2 * firsts[-1]  # Most components are pairs.
        firsts.append(firsts[-1] + min(max(jobs_so_far // JOBS_PER_INSERTION, 1), team))
    numbers = np.add.outer(firsts[:-1], np.arange(team))
    return np.minimum(numbers, np.array(firsts[1:])[:, None]).astype(int)


def insert_within_windows(block: Array, order: RuinedOrder, times: Array) -> Array:
    """Insert an order's components on the host, within their time windows, and return its stops.

    `times` holds each node's earliest, present and latest start.
    """
    fresh = lay_out_for_ants([order], team=1)
    _insert_alone(block, fresh.memory, fresh.batches, times.copy())
    return fresh.memory[: order.stops.size]


@compiled
def _insert_alone(block: Array, memory: Array, batches: int, times: Array) -> None:
    batching = Batching(word(1), word(1), word(batches))
    for phase in word_range(0, 2 * batches, 1):
        build(view_of(block), view_of(memory), batching, phase, Windows(True, longs(view_of(times), 0)), whole_task())
