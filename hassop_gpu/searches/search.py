"""What every search is to the run: it plans rounds and reads their reports, but holds no order."""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from ..arrays import Array
from ..backends.blocks import Block
from ..backends.devices import DeviceFailure
from ..backends.rounds import Report, Round
from ..kernels.layout import NO_COST, Command
from ..prepare.graph import Graph
from ..runtime.pacing import MOST_ITERATIONS, Span

NOT_AN_ORDER = "the device sent back something that is not a feasible order"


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
    can_queue = True  # whether a round may be planned before the last one's report is in
    good_route: Array | None = None  # one that its set-up has come across

    def __init__(self, block: Block, graph: Graph) -> None:
        self.block = block
        self.graph = graph
        self.solutions = 0
        self._planned = self._iteration = 0
        self._reported = NO_COST  # the best cost, as the ants count it
        self._fetched = NO_COST  # and that of the best order that the host has

    @property
    def needs_orders(self) -> bool:
        """Whether each better order must be fetched."""
        return False

    @property
    def longest_round(self) -> int:
        return MOST_ITERATIONS

    @property
    def unfinished(self) -> range:
        """The iterations that have been planned, but not reported."""
        return range(self._iteration, self._planned)

    @property
    def has_more(self) -> bool:
        """Whether the back end may hold a better order than the host does."""
        return self._reported < self._fetched or bool(self.unfinished)

    def begin(self, route: Array) -> None:
        """Take the best route so far, before the first round."""

    def adopt(self, route: Array) -> None:
        """Go on from a route that was found elsewhere, if this kind of search does that."""

    def next_round(self, span: Span, wants_order: bool) -> Round:
        """A span counts the iterations of the whole run, and a round those of its block."""
        iterations = range(self._planned, self._planned + len(span.iterations))
        self._planned = iterations.stop
        return Round(self.block, iterations, wants_order)

    def last_round(self) -> Round:
        """A round that only fetches the best order."""
        self._planned = self._iteration
        return Round(self.block, self.unfinished, True, {Command.IS_LAST: True})

    def read(self, report: Report, takes_order: bool = True) -> News:
        """Raises DeviceFailure if the report cannot be true."""
        if not (self._iteration <= report.iteration <= self._planned and self.solutions <= report.solutions):
            raise DeviceFailure("the device sent back counts that cannot be right")
        route = None
        if takes_order and len(report.successors) and report.best_cost < self._fetched:
            route = self._route_of(report.successors)
            self._fetched = report.best_cost
        age = report.iteration - report.best_iteration
        news = News(report.iteration - self._iteration, report.solutions - self.solutions, route, age)
        self._iteration = report.iteration
        self.solutions = report.solutions
        self._reported = report.best_cost
        return news

    def _route_of(self, successors: Array) -> Array:
        graph = self.graph
        nodes, places = np.empty((2, graph.n), np.int64)
        follow_successors(successors[None], nodes[None])
        slots = successors[1::2][nodes]
        if nodes[0] != 0 or not _is_feasible(nodes, slots, graph.first_slots, graph.link_start, graph.links, places):
            raise DeviceFailure(NOT_AN_ORDER)
        return graph.route(slots)


@compiled
def _is_feasible(
    nodes: Array, slots: Array, first_slots: Array, link_start: Array, links: Array, places: Array
) -> bool:
    """Whether each node has a way of its own, and comes before its successors."""
    for place, node in enumerate(nodes):
        places[node] = place
    for place, node in enumerate(nodes):
        if not first_slots[node] <= slots[place] < first_slots[node + 1]:
            return False
        for link in range(link_start[node], link_start[node + 1]):
            if places[links[link]] < place:
                return False
    return True


@compiled
def follow_successors(successors: Array, orders: Array) -> None:
    """Turn rows of each node's (successor, way) into rows of nodes, trusting nothing. One that is no order is -1."""
    n = orders.shape[1]
    for row in range(len(orders)):
        node = place = 0
        while place < n and 0 <= node < n and (node == n - 1) == (place == n - 1):  # a loop never comes to the last
            orders[row, place] = node
            node = successors[row, 2 * node]
            place += 1
        for spoiled in range(n if place < n else 0):
            orders[row, spoiled] = -1
