"""Orders of another overall shape, for problems whose rules tie distant jobs together, as a pickup to its delivery.

The ants' steps seldom change which parts of the map an order visits early. Here many *ties*, the groups of jobs that
rules connect, are taken out at once, for `kernels.guided.building` to put back.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels.guided.costs import arc_cost
from ...kernels.guided.orders import any_costs
from ...kernels.integers import signed
from ...kernels.views import view_of
from ...model.costs import FamilyCosts
from ...model.instance import Instance
from ..prepare.graph import HELPER, Graph
from ..runtime.compiler import compiled

FEWEST_JOBS, MOST_JOBS = 60, 2500  # building takes quadratic time, and counts gaps in GAP_BITS
LARGEST_TIE = 8
SAMPLES = 200
FAR = 0.25  # of the cost between random jobs: the usual one between those of a rule


class Remains(NamedTuple):
    """An order that lacks some ties."""

    places: Array  # a (node, way) for each: the order, and behind it those ties, in random turns
    starts: Array  # the place of each of them, and then the number of all places


class Ties(NamedTuple):
    of_node: Array  # the lowest node of each one's tie. The ends of the order are ties of their own.

    def taken_out(self, block: Array, places: Array, random: np.random.Generator, share: float) -> Remains:
        """`places` has a (node, way) for each. The ties of a `share` of the jobs go, either random or nearby ones."""
        places = places.reshape(-1, 2)
        ties, is_out = self.of_node[places[:, 0]], np.zeros(len(places), bool)
        is_out[ties[1:-1][_chosen(block, places[1:-1], random, share)]] = True
        turns = np.where(is_out, 1 + random.permutation(len(places)), 0).astype(np.int16)[ties]
        order = np.argsort(turns, kind="stable")
        return Remains(places.take(order, 0), np.append(np.flatnonzero(np.diff(turns[order])) + 1, len(places)))


def _chosen(block: Array, places: Array, random: np.random.Generator, share: float) -> Array | slice:
    if not 0 < share < 1:
        return slice(int(share * len(places)))
    keys, costs, count = random.random(len(places)), np.empty(len(places), np.int64), int(share * len(places))
    if random.random() < 0.5:
        _costs_from(block, int(places[keys.argmin(), 1]), places, costs)
        keys += costs
    return np.argpartition(keys, count)[: count + 1]


def distant_ties(instance: Instance, graph: Graph) -> Ties | None:
    """None unless the costs are like distances, and many small ties reach far."""
    n, count = graph.n, len(graph.links) // 2
    if instance.groups is not None or isinstance(instance.costs, FamilyCosts):
        return None
    if not (FEWEST_JOBS <= n <= MOST_JOBS and n // 8 <= count <= 2 * n):
        return None
    earlier, later = np.repeat(np.arange(n), np.diff(graph.link_start[: n + 1])), graph.links[:count]
    of_node = np.arange(n)
    for _ in range(LARGEST_TIE):
        np.minimum.at(of_node, earlier, of_node[later])
        np.minimum.at(of_node, later, of_node[earlier])
    if (of_node[earlier] != of_node[later]).any() or np.bincount(of_node).max() > LARGEST_TIE:
        return None
    ways, random = graph.leave[graph.first_slots[:-1]], np.random.default_rng(0)
    a, b = random.choice(ways[ways != HELPER], (2, SAMPLES))
    there, back, tied = (instance.costs.between(*ends) for ends in ((a, b), (b, a), (ways[earlier], ways[later])))
    if instance.costs.has_forbidden or np.median(abs(there - back)) > FAR * np.median(abs(there - np.median(there))):
        return None
    return Ties(of_node) if np.median(tied) > FAR * np.median(there) else None


@compiled
def _costs_from(block: Array, way: int, places: Array, found: Array) -> None:
    for k in range(len(places)):
        found[k] = signed(arc_cost(any_costs(view_of(block)), way, places[k, 1]))
