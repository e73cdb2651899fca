"""Orders of another overall shape, for problems whose rules tie distant jobs together, as a pickup to its delivery.

The ants' steps seldom change which parts of the map an order visits early. Here many *ties*, the groups of jobs that
rules connect, are taken out at once, and each is put back at the cheapest places for all its jobs.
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
from ..compiler import compiled
from .graph import HELPER, Graph

FEWEST_JOBS, MOST_JOBS = 60, 2500
LARGEST_TIE = 8
SAMPLES = 200
FAR = 0.25  # of the cost between random jobs: the usual one between those of a rule
OUT_OF_TIME = 1 << 40  # what a place outside a job's window costs
NEVER = 1 << 60


class Ties(NamedTuple):
    of_node: Array  # the lowest node of each one's tie. The ends of the order are ties of their own.

    def rebuilt(self, block: Array, places: Array, random: np.random.Generator, share: float, times: Array) -> Array:
        """`places` has a (node, way) for each. The ties of a `share` of the jobs, random or nearby ones, are taken out.

        `times` has each node's earliest, present and latest start, and may be all 0.
        """
        inner = places.reshape(-1, 2)[1:-1]
        keys, costs = random.random(len(inner)), np.empty(len(inner), np.int64)
        if random.random() < 0.5:
            _costs_from(block, int(inner[keys.argmin(), 1]), inner, costs)
            keys += costs
        ties = self.of_node[inner[:, 0]]
        is_out = np.isin(ties, ties[keys <= np.quantile(keys, share)])
        turns = random.permutation(len(self.of_node))[ties[is_out]]
        taken, kept = inner[is_out][np.argsort(turns, kind="stable")], np.append(True, np.append(~is_out, True))
        order = np.empty((len(kept), 2), np.int32)
        order[: kept.sum()] = places.reshape(-1, 2)[kept]
        starts = np.append(0, np.cumsum(np.unique(turns, return_counts=True)[1]))
        added, sources = np.empty((2, LARGEST_TIE, len(order)), np.int64)
        _insert_ties(block, taken, starts, times, added, sources, order)
        return order.ravel()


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


@compiled
def _insert_ties(
    block: Array, taken: Array, starts: Array, times: Array, added: Array, sources: Array, order: Array
) -> None:
    """Into the order's first places. A tie's jobs keep their sequence, so its rules hold.

    `added[k, gap]` is the least that its first k + 1 jobs add if the last of them goes into that gap, and `sources`
    has the gap of the one before.
    """
    costs, length = any_costs(view_of(block)), len(order) - len(taken)
    for tie in range(len(starts) - 1):
        jobs = taken[starts[tie] : starts[tie + 1]]
        for k in range(len(jobs)):
            way, before = jobs[k, 1], jobs[max(k - 1, 0), 1]
            earliest, latest = times[jobs[k, 0], 0], times[jobs[k, 0], 2]
            earlier, source = NEVER if k else 0, 0
            for gap in range(length - 1):
                tail, head = order[gap, 1], order[gap + 1, 1]
                is_out_of_time = times[order[gap, 0], 1] > latest or times[order[gap + 1, 0], 1] < earliest
                out = signed(arc_cost(costs, way, head)) + OUT_OF_TIME * is_out_of_time
                added[k, gap] = earlier + out + signed(arc_cost(costs, tail, way) - arc_cost(costs, tail, head))
                sources[k, gap] = source
                if k:
                    detour = out + signed(arc_cost(costs, before, way) - arc_cost(costs, before, head))
                    behind = added[k - 1, gap] + detour  # in the same gap as the job before
                    if behind < added[k, gap]:
                        added[k, gap], sources[k, gap] = behind, gap
                    if added[k - 1, gap] < earlier:
                        earlier, source = added[k - 1, gap], gap
        gap, stop = 0, length
        for other in range(length - 1):
            gap = other if added[len(jobs) - 1, other] < added[len(jobs) - 1, gap] else gap
        for k in range(len(jobs) - 1, -1, -1):
            for at in range(stop - 1, gap, -1):
                order[at + k + 1, 0], order[at + k + 1, 1] = order[at, 0], order[at, 1]
            order[gap + k + 1, 0], order[gap + k + 1, 1] = jobs[k, 0], jobs[k, 1]
            times[jobs[k, 0], 1] = max(times[order[gap, 0], 1], times[jobs[k, 0], 0])
            gap, stop = sources[k, gap], gap + 1
        length += len(jobs)
