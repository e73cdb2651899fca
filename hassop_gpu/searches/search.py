"""The base class of the ants' searches, which plans rounds and checks their reports. The back end holds the orders."""

from typing import NamedTuple

import numpy as np

from .._jit.compiler import compiled
from ..arrays import Array
from ..backends.blocks import Block
from ..backends.devices import DeviceFailure
from ..backends.rounds import Report, Round
from ..kernels.layout import NO_COST, Command
from ..prepare.graph import Graph

NOT_AN_ORDER = "the device sent back something that is not a feasible order"
MOST_ITERATIONS = 512  # No round has more, since a GPU's queue holds only about twice as many launches.
NEVER = 1 << 62  # No count reaches this.


class Span(NamedTuple):
    """The part of a run that one round takes.

    Attributes:
        iterations: Their numbers, counted over the whole run.
        progress: The run's progress from 0 to 1, at the beginning and at the end of the round.
    """

    iterations: range
    progress: tuple[float, float]


class RoundResult(NamedTuple):
    """What a round has added.

    Attributes:
        iterations: The iterations that it has completed.
        solutions: The solutions that it has tried.
        route: A better route than the search had reported before, if there is one.
        age: The iterations since the best route was found.
    """

    iterations: int
    solutions: int
    route: Array | None
    age: int


class Search:
    """The base class of the ants' searches.

    Attributes:
        counted_round: The iterations in a round of a counted run.
        most_solutions: The most solutions that one iteration makes.
        can_queue: Whether a round may be planned before the report of the last one has arrived.
        good_route: A route that the search's set-up has come across.
        reported_gain: A search that can do so ends a round as soon as it has improved on its best order by more than
            this share of all that it has gained so far. With 0, it reports each improvement.
    """

    counted_round: int
    most_solutions: int
    can_queue = True
    good_route: Array | None = None
    reported_gain: float | None = None

    def __init__(self, block: Block, graph: Graph) -> None:
        self.block = block
        self.graph = graph
        self.solutions = 0
        self._planned = 0
        self._iteration = 0
        self._reported = NO_COST  # This is the best cost in the ants' unit.
        self._fetched = NO_COST  # This is the cost of the best order that has reached the host, in the same unit.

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
        """Plan the round for a span. The span numbers iterations over the whole run, and the round within its block."""
        iterations = range(self._planned, self._planned + len(span.iterations))
        self._planned = iterations.stop
        return Round(self.block, iterations, wants_order)

    def rest_of_round(self) -> Round:
        """Return a round that goes on with the `unfinished` iterations, after one that has ended early."""
        return Round(self.block, self.unfinished, wants_order=True)

    def last_round(self) -> Round:
        """Return a round that only fetches the best order."""
        self._planned = self._iteration
        return Round(self.block, self.unfinished, True, {Command.IS_LAST: True})

    def read(self, report: Report) -> RoundResult:
        """Check a report, and return what is new in it. Raise DeviceFailure if the report cannot be true."""
        if not (self._iteration <= report.iteration <= self._planned and self.solutions <= report.solutions):
            raise DeviceFailure("the device sent back counts that cannot be right")
        route = None
        if len(report.successors) and report.best_cost < self._fetched:
            route = self._route_of(report.successors)
            self._fetched = report.best_cost
        age = report.iteration - report.best_iteration
        news = RoundResult(report.iteration - self._iteration, report.solutions - self.solutions, route, age)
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
    """Return whether each node is in one of its own modes, and comes before its successors."""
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
    """Turn rows of each node's successor and mode into rows of nodes. A row that is no order is filled with -1."""
    n = orders.shape[1]
    for row in range(len(orders)):
        node = 0
        place = 0
        # An order comes to the last node at the last place, and a loop never does.
        while place < n and 0 <= node < n and (node == n - 1) == (place == n - 1):
            orders[row, place] = node
            node = successors[row, 2 * node]
            place += 1
        if place < n:
            for place in range(n):
                orders[row, place] = -1
