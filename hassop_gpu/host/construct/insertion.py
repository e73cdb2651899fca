"""The memory in which ants build fresh orders, as `kernels.guided.building` describes it."""

import numpy as np

from ...arrays import Array
from ...kernels import cpu_entry
from ...kernels.guided.building import Plot, spare_words
from ...kernels.layout import NO_COST
from ..backends.rounds import Newcomer
from ..runtime.compiler import compiled
from .ties import Remains

JOBS_PER_TIE = 16  # a batch adds a tie for so many jobs of the order at most, since its ties do not see each other
NO_TIMES = np.zeros((0, 3), np.int64)
_build = compiled(cpu_entry.building)


def to_be_built(orders: list[Remains], team: int) -> Newcomer:
    """By a team of ants for each."""
    n, ties = len(orders[0].places), _ties_in_batches(orders, team)
    plot = Plot(len(orders), team, len(ties) // team)
    memory = np.zeros(plot.orders * (2 * n + spare_words(n, plot)), np.int32)
    places, spares = (part.reshape(plot.orders, -1) for part in np.split(memory, [2 * n * plot.orders]))
    for order, own, spare in zip(orders, places, spares, strict=True):
        own[:], spare[3 * n :] = order.places.ravel(), n
        spare[3 * n :][: len(ties)] = order.starts.take(ties, mode="clip")
    return Newcomer(memory, NO_COST, plot.orders, plot.batches)


def _ties_in_batches(orders: list[Remains], team: int) -> Array:
    """The number of each ant's tie in each batch. An idle ant has the next one's, which leaves it none."""
    kept, ties = min(int(order.starts[0]) for order in orders), max(len(order.starts) - 1 for order in orders)
    firsts = [0]
    while firsts[-1] < ties:
        firsts.append(firsts[-1] + min(max((kept + 2 * firsts[-1]) // JOBS_PER_TIE, 1), team))
    return np.minimum(np.add.outer(firsts[:-1], np.arange(team)), np.array(firsts[1:])[:, None]).ravel().astype(int)


def build_on_cpu(block: Array, fresh: Newcomer, team: int, times: Array = NO_TIMES) -> None:
    _build(block, fresh.places, fresh.for_all, team, fresh.batches, times)
