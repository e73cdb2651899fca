"""Laying out partial orders for `kernels.guided.building`, which puts their ties back. It has a sketch of the data."""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.integers import word, word_range
from .._jit.views import longs, view_of
from ..arrays import Array
from ..kernels.annealing.building import Batching, Windows, build, partial_order, words_beside_stops
from ..kernels.layout import alone
from .ties import Unfinished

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
