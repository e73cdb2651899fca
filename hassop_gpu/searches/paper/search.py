"""Planning the rounds of HAS-SOP."""

import numpy as np

from ..._jit.compiler import compiled
from ..._jit.integers import signed
from ..._jit.views import view_of
from ...arrays import Array
from ...backends.blocks import Block
from ...backends.rounds import Round
from ...kernels.arcs import NEIGHBOURS, Side, any_costs, arc_cost
from ...kernels.layout import Command, Field
from ...kernels.paper.layout import INITIAL_PHEROMONE, NO_BID, ColonyCounter, PaperCommand, PaperField
from ...prepare.arcs import COST_SHIFT, MAX_LINEAR_COST
from ...prepare.graph import Graph
from ..search import Search, Span
from ..temperature import CyclicCooling

CELLS_PER_ROUND = 1 << 20  # A counted run's round has about this much work, if an ant takes n * n.
FOCUSED_ROUND = 64  # It has this many iterations if an ant's work does not grow like that.

# The temperature is the median rise in cost that an ant is allowed. Its unit is the best order's mean *excess*, which
# is how much more an arc costs than the cheapest out of its tail.
HOT = 4.0
COLD = 0.03
CYCLE_SOLUTIONS = 3000  # The first cycle of annealing takes this many solutions for each job,
OPEN_ENDED_CYCLE_SOLUTIONS = 50  # or this many if the run's length is not known.
MOST_COUNTED_ANTS = 100  # Further ants do not make a cycle shorter, since an iteration takes only one of their orders.


class PaperSearch(Search):
    """The rounds of HAS-SOP. A round may end early, and the rest then follows with the same temperatures."""

    can_queue = False  # An iteration may need more launches than its round was given.

    def __init__(self, block: Block, graph: Graph, anneals: bool, is_open_ended: bool) -> None:
        super().__init__(block, graph)
        ants = block.layout.ants
        self.counted_round = CELLS_PER_ROUND // graph.n**2 // ants
        if block.words[PaperField.HAS_LISTS] and block.words[PaperField.FOCUSED_MOVES]:
            self.counted_round = FOCUSED_ROUND
        self.most_solutions = ants
        self._cooling = None
        if anneals:
            solutions = OPEN_ENDED_CYCLE_SOLUTIONS if is_open_ended else CYCLE_SOLUTIONS
            self._cooling = CyclicCooling(HOT, COLD, solutions * graph.n / min(ants, MOST_COUNTED_ANTS))
        self._first_cost = 0
        self._unit = 0
        self._unmeasured: Array | None = None  # This is a best route from which the unit has yet to be taken.
        self._planned_round = Round(block, range(0), True)
        self._last_start = 0

    @property
    def needs_orders(self) -> bool:
        return self._cooling is not None

    def begin(self, route: Array) -> None:
        """Make a route the current and the best order, and its cost the paper's L0."""
        block = self.block
        n = self.graph.n
        nodes = self.graph.slots(route)
        cost = int(_arc_costs(block, nodes).sum())
        block[PaperField.CURRENT][:] = nodes
        block[PaperField.BEST_SUCCESSORS][nodes] = np.append(nodes[1:], n)
        counters = block.longs(Field.COUNTERS)
        counters[[ColonyCounter.BEST_COST, ColonyCounter.CURRENT_COST]] = cost
        counters[[ColonyCounter.CHEAPEST_BID, ColonyCounter.ANNEALED_BID]] = NO_BID
        counters[ColonyCounter.DEPOSIT_TIMES_COST] = min(n * max(cost, 1) * INITIAL_PHEROMONE, 2**63 - 1)
        counters[ColonyCounter.CHANGED_STOP] = n  # No ant has any of the order yet.
        self._first_cost = cost
        self._reported = cost
        self._fetched = cost
        self._unmeasured = route

    def next_round(self, span: Span, wants_order: bool) -> Round:
        coming = super().next_round(span, wants_order)
        settings = {}
        if self._cooling:
            unit = self._temperature_unit()
            settings = {
                key: unit * value for key, value in self._cooling.settings(coming.iterations, span.progress).items()
            }
        self._planned_round = coming._replace(settings=settings)
        return self._part_of_round(coming.iterations, wants_order)

    def rest_of_round(self) -> Round:
        """Return at most twice as many iterations as the last part got through, as a GPU pays for those it skips."""
        got_through = self._iteration - self._last_start
        return self._part_of_round(self.unfinished[: 2 * got_through + 2] if got_through else self.unfinished, True)

    def _part_of_round(self, iterations: range, wants_order: bool) -> Round:
        planned = self._planned_round
        settings = dict(planned.settings)
        if settings:
            settings[Command.TEMPERATURE] -= settings[Command.COOLING] * (iterations.start - planned.iterations.start)
        if self.reported_gain is not None:
            gain = self.reported_gain * (self._first_cost - self._fetched)
            settings[PaperCommand.PAUSE_BELOW] = self._fetched - int(min(gain, self._fetched))
        self._last_start = iterations.start
        return Round(self.block, iterations, wants_order, settings)

    def _route_of(self, successors: Array) -> Array:
        self._unmeasured = super()._route_of(successors)
        return self._unmeasured

    def _temperature_unit(self) -> int:
        """Return the best order's mean excess. Forbidden arcs and changes of group are left out."""
        if self._unmeasured is not None:
            block = self.block
            nodes = self.graph.slots(self._unmeasured)
            if block.words[PaperField.HAS_LISTS]:
                cheapest = block.longs(Field.NEIGHBOURS).reshape(-1, 2, NEIGHBOURS)[:, Side.AHEAD, 0] >> COST_SHIFT
            else:
                cheapest = block[PaperField.CHEAPEST_ARCS][self.graph.n :]
            excess = _arc_costs(block, nodes) - cheapest[nodes[:-1]]
            self._unit = int(excess.sum(where=(excess > 0) & (excess < MAX_LINEAR_COST))) // len(nodes)
            self._unmeasured = None
        return self._unit


def _arc_costs(block: Block, nodes: Array) -> Array:
    """Return the ants' cost of each arc along some nodes."""
    costs = np.empty(len(nodes) - 1, np.int64)
    _write_arc_costs(block.words, nodes, costs)
    return costs


@compiled
def _write_arc_costs(block: Array, nodes: Array, costs: Array) -> None:
    arcs = any_costs(view_of(block))
    for position in range(len(costs)):
        costs[position] = signed(arc_cost(arcs, nodes[position], nodes[position + 1]))
