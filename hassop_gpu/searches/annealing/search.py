"""The host's part of the default search's rounds."""

import numpy as np

from ..._jit.compiler import compiled
from ..._jit.integers import signed
from ..._jit.views import view_of
from ...arrays import Array
from ...backends.blocks import Block
from ...backends.rounds import Round
from ...construct.insertion import FreshOrders, Ties, Unfinished, for_the_ants
from ...kernels.annealing.layout import GuidedCommand, GuidedField
from ...kernels.annealing.memory import Work
from ...kernels.annealing.orders import cost_of, found_colonies
from ...kernels.layout import NO_COST, Command
from ...prepare.graph import Graph
from ...runtime.pacing import MOST_ITERATIONS, Span
from ..annealed import AnnealedSearch
from ..temperature import Annealing, Cooling
from ..trials import Trials
from .parameters import Parameters


class GuidedSearch(AnnealedSearch):
    """All colonies begin with the best order, but in a crowd with ties only the first does."""

    def __init__(
        self, block: Block, graph: Graph, tuned: Parameters, ties: Ties | None, is_crowd: bool, is_open_ended: bool
    ) -> None:
        n, ants, colonies = graph.n, block.layout.ants, block.layout.colonies
        self.turn_work = int(block.words[GuidedField.TURN_WORK])
        self.most_solutions = ants * (self.turn_work // Work.STEP + 1)
        self.counted_round = min(max(tuned.round_work // (ants * self.turn_work), tuned.least_round), MOST_ITERATIONS)
        work = ants * self.turn_work // colonies
        annealing = Annealing(tuned.hot, tuned.cold, tuned.cycle_length(n, work, is_open_ended))
        trial = Cooling(tuned.trial_temperature * tuned.hot, tuned.cold, tuned.trial_work * n / work)
        trials = Trials(ties, tuned.trials, trial) if ties and not is_open_ended else None
        variety = colonies if is_crowd else min(colonies, max(tuned.spare_jobs // n, 2))
        super().__init__(block, graph, annealing, trials, variety)
        self._first_ties = ties if is_crowd and colonies > 1 else None
        self._newcomer: Array | None = None  # the stops of an order for the costliest colony

    def begin(self, route: Array) -> None:
        super().begin(route)
        self._reported = self._fetched = _found_colonies(self.block.words, self.graph.stops(route))

    def adopt(self, route: Array) -> None:
        self._best = route
        self._newcomer = self.graph.stops(route)

    def next_round(self, span: Span, wants_order: bool) -> Round:
        coming = super().next_round(span, wants_order)
        newcomer, self._newcomer = self._newcomer, None
        cost = NO_COST
        if newcomer is not None and Command.FRESH_ORDERS not in coming.settings:
            cost = _cost_of(self.block.words, newcomer)
            coming = coming._replace(orders=newcomer)
        return coming._replace(settings={**coming.settings, GuidedCommand.NEWCOMER_COST: cost})

    def _fresh_orders(self, iteration: int, progress: float) -> FreshOrders | None:
        first = None
        if iteration == 0 and self._first_ties:
            first = self._rebuilt(self._first_ties, np.append(0, np.ones(self._variety - 1)))
        return super()._fresh_orders(iteration, progress) or first

    def _finished(self, orders: list[Unfinished]) -> FreshOrders:
        return for_the_ants(orders, self.block.layout.ants // self.block.layout.colonies)


@compiled
def _found_colonies(block: Array, stops: Array) -> int:
    return signed(found_colonies(view_of(block), view_of(stops)))


@compiled
def _cost_of(block: Array, stops: Array) -> int:
    return signed(cost_of(view_of(block), view_of(stops)))
