"""A preset's colonies as the host sees them: it plans their rounds and reads their reports, but holds no order."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels.layout import NO_COST
from ..backends.blocks import Block
from ..backends.devices import DeviceFailure
from ..backends.rounds import Report, Round
from ..prepare.graph import Graph
from ..runtime.compiler import compiled
from ..runtime.pacing import MOST_ITERATIONS, Plan


class News(NamedTuple):
    """What a round has added."""

    iterations: int
    solutions: int
    route: Array | None  # a better one than the colonies had reported before
    age: int  # the iterations since it was found


class Search:
    counted_round: int  # the iterations in a round of a repeatable run
    most_solutions: int  # in one iteration
    turn_work: int  # of an ant in one iteration
    can_queue: bool  # whether a round may be planned before the last one's report is in

    def __init__(self, block: Block, graph: Graph) -> None:
        self.block, self.graph = block, graph
        self._planned = self._iteration = self._solutions = 0
        self._reported = self._fetched = NO_COST  # the best cost, and that of the best order that the host has

    @property
    def needs_orders(self) -> bool:
        """Whether each better one must be fetched."""
        return False

    @property
    def longest_round(self) -> int:
        """In iterations."""
        return MOST_ITERATIONS

    @property
    def solutions(self) -> int:
        return self._solutions

    @property
    def unfinished(self) -> range:
        """The iterations that have been planned, but not reported."""
        return range(self._iteration, self._planned)

    @property
    def has_more(self) -> bool:
        """Whether the back end may hold a better order than the host does."""
        return self._reported < self._fetched or bool(self.unfinished)

    def next_round(self, plan: Plan, wants_order: bool) -> Round:
        return Round(self.block, self._take_iterations(plan), wants_order)

    def last_round(self) -> Round:
        """It only fetches the best order."""
        self._planned = self._iteration
        return Round(self.block, self.unfinished, wants_order=True, is_last=True)

    def adopt(self, route: Array) -> None:
        """Go on from a route that was found elsewhere, if the preset does that."""

    def read(self, report: Report, takes_order: bool = True) -> News:
        """Raises DeviceFailure if the report cannot be true."""
        if not (self._iteration <= report.iteration <= self._planned and self._solutions <= report.solutions):
            raise DeviceFailure("the device sent back counts that cannot be right")
        route = None
        if takes_order and len(report.links) and report.best_cost < self._fetched:
            route, self._fetched = self._route_of(report.links), report.best_cost
        age = report.iteration - report.best_iteration
        news = News(report.iteration - self._iteration, report.solutions - self._solutions, route, age)
        self._iteration, self._solutions, self._reported = report.iteration, report.solutions, report.best_cost
        return news

    def _take_iterations(self, plan: Plan) -> range:
        """The block's next ones. A plan counts those of the whole run."""
        iterations = range(self._planned, self._planned + len(plan.iterations))
        self._planned = iterations.stop
        return iterations

    def _route_of(self, links: Array) -> Array:
        graph = self.graph
        slots, places = np.empty((2, graph.n), np.int32)
        if not _is_order(links, graph.first_slots, graph.link_start, graph.links, slots, places):
            raise DeviceFailure("the device sent back something that is not a feasible order")
        return graph.route(slots)


@compiled
def _is_order(links: Array, first_slots: Array, link_start: Array, rules: Array, slots: Array, places: Array) -> bool:
    """Follow each node's (successor, slot), trusting none of them. Gives each place's slot and each node's place."""
    n, node = len(slots), 0
    for place in range(n):
        if node < 0 or node >= n or (node == n - 1) != (place == n - 1):  # a loop would never come to the last node
            return False
        if not first_slots[node] <= links[2 * node + 1] < first_slots[node + 1]:
            return False
        slots[place], places[node], node = links[2 * node + 1], place, links[2 * node]
    for node in range(n):
        for k in range(link_start[node], link_start[node + 1]):
            if places[rules[k]] < places[node]:
                return False
    return True
