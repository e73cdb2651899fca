"""Orders of another overall shape, for problems whose rules tie distant jobs together, as a pickup to its delivery.

The ants' steps seldom change which parts of the map an order visits early. Here many *ties*, the groups of jobs that
rules connect, are taken out at once, for `insertion` to put back.
"""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from .._jit.integers import signed
from .._jit.views import view_of
from ..arrays import Array
from ..kernels.annealing.costs import arc_cost
from ..kernels.annealing.orders import any_costs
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
