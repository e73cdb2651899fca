"""Laying out partial orders for `kernels.guided.building`, which puts their ties back. It has a sketch of the data."""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.integers import signed, word, word_range
from .._jit.views import longs, view_of
from ..arrays import Array
from ..kernels.annealing.building import Batching, Windows, build, partial_order, words_beside_stops
from ..kernels.annealing.costs import arc_cost
from ..kernels.annealing.orders import any_costs
from ..kernels.layout import alone
from ..model.instance import Instance
from ..prepare.graph import HELPER, Graph

LARGEST_TIE = 8
SAMPLES = 200
FAR = 0.25  # of the cost between random jobs: the usual one between those of a rule


class Unfinished(NamedTuple):
    """An order that lacks some ties."""

    stops: Array  # rows of (node, way): the order, and behind it those ties, in a random sequence
    tie_starts: Array  # the place of each of them, and then the number of all places


class Ties(NamedTuple):
    of_node: Array  # the lowest node of each one's tie. The ends of the order are ties of their own.

    def taken_out(self, block: Array, stops: Array, random: np.random.Generator, share: float) -> Unfinished:
        """The ties of a `share` of the jobs go, either random or nearby ones."""
        stops = stops.reshape(-1, 2)
        ties = self.of_node[stops[:, 0]]
        is_out = np.zeros(len(stops), bool)
        is_out[ties[1:-1][_chosen(block, stops[1:-1], random, share)]] = True
        turns = np.where(is_out, 1 + random.permutation(len(stops)), 0).astype(np.int16)[ties]
        order = np.argsort(turns, kind="stable")
        return Unfinished(stops.take(order, 0), np.append(np.flatnonzero(np.diff(turns[order])) + 1, len(stops)))


def _chosen(block: Array, stops: Array, random: np.random.Generator, share: float) -> Array | slice:
    count = int(share * len(stops))
    if not 0 < share < 1:
        return slice(count)
    keys = random.random(len(stops))
    if random.random() < 0.5:
        costs = np.empty(len(stops), np.int64)
        _costs_from(block, int(stops[keys.argmin(), 1]), stops, costs)
        keys += costs
    return np.argpartition(keys, count)[: count + 1]


def distant_ties(instance: Instance, graph: Graph) -> Ties | None:
    """Find the ties. Returns None unless the costs are like distances, and many small ties reach far."""
    rules = graph.rules
    if not graph.n // 8 <= len(rules) <= 2 * graph.n:
        return None
    of_node = np.arange(graph.n)
    for _ in range(LARGEST_TIE):
        np.minimum.at(of_node, rules.earlier, of_node[rules.later])
        np.minimum.at(of_node, rules.later, of_node[rules.earlier])
    if (of_node[rules.earlier] != of_node[rules.later]).any() or np.bincount(of_node).max() > LARGEST_TIE:
        return None
    modes = graph.leave[graph.first_slots[:-1]]
    a, b = np.random.default_rng(0).choice(modes[modes != HELPER], (2, SAMPLES))
    there, back = instance.costs.between(a, b), instance.costs.between(b, a)
    is_symmetric = np.median(abs(there - back)) <= FAR * np.median(abs(there - np.median(there)))
    tied = instance.costs.between(modes[rules.earlier], modes[rules.later])
    return Ties(of_node) if is_symmetric and np.median(tied) > FAR * np.median(there) else None


@compiled
def _costs_from(block: Array, mode: int, stops: Array, found: Array) -> None:
    for k in range(len(stops)):
        found[k] = signed(arc_cost(any_costs(view_of(block)), mode, stops[k, 1]))


JOBS_PER_TIE = 16  # a batch adds a tie for so many jobs of the order at most, since its ties do not see each other


class FreshOrders(NamedTuple):
    """Orders from which all colonies begin anew."""

    memory: Array  # it begins with each order's stops
    orders: int = 1
    batches: int = 0  # in which the ants have yet to finish them


def for_the_ants(orders: list[Unfinished], team: int) -> FreshOrders:
    """Lay out orders, each of which a team of ants is to finish."""
    n = len(orders[0].stops)
    ties = _ties_by_batch(orders, team)
    batching = Batching(len(orders), team, len(ties))
    memory = np.zeros(len(orders) * (2 * n + words_beside_stops(n, batching)), np.int32)
    for number, order in enumerate(orders):
        views = partial_order(memory, n, batching, number)
        views.stops[: 2 * n] = order.stops.ravel()
        views.tie_starts[: ties.size + 1] = np.append(order.tie_starts.take(ties, mode="clip"), n)
    return FreshOrders(memory, len(orders), len(ties))


def _ties_by_batch(orders: list[Unfinished], team: int) -> Array:
    """The number of each ant's tie in each batch. An idle ant gets the next one's number, so its tie is empty."""
    kept = min(int(order.tie_starts[0]) for order in orders)
    ties = max(len(order.tie_starts) - 1 for order in orders)
    firsts = [0]
    while firsts[-1] < ties:
        jobs_so_far = kept + 2 * firsts[-1]
        firsts.append(firsts[-1] + min(max(jobs_so_far // JOBS_PER_TIE, 1), team))
    return np.minimum(np.add.outer(firsts[:-1], np.arange(team)), np.array(firsts[1:])[:, None]).astype(int)


def finished_in_windows(block: Array, order: Unfinished, times: Array) -> Array:
    """The order's stops, with its ties put back. `times` has each node's earliest, present and latest start."""
    fresh = for_the_ants([order], team=1)
    _build(block, fresh.memory, fresh.batches, times.copy())
    return fresh.memory[: order.stops.size]


@compiled
def _build(block: Array, memory: Array, batches: int, times: Array) -> None:
    batching = Batching(word(1), word(1), word(batches))
    for phase in word_range(0, 2 * batches, 1):
        build(view_of(block), view_of(memory), batching, phase, Windows(True, longs(view_of(times), 0)), alone())
