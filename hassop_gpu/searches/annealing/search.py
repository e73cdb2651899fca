"""Planning the rounds of the annealing search."""

import math

import numpy as np

from ..._jit.compiler import compiled
from ..._jit.integers import signed
from ..._jit.views import view_of
from ...arrays import Array
from ...backends.blocks import Block
from ...backends.rounds import Round
from ...construct.insertion import FreshOrders, PrecedenceComponents, RuinedOrder, lay_out_for_ants
from ...kernels.annealing.layout import AnnealingCommand, AnnealingField
from ...kernels.annealing.memory import AntWork
from ...kernels.annealing.orders import cost_of, start_colonies
from ...kernels.layout import NO_COST, Command
from ...prepare.graph import Graph
from ..search import MOST_ITERATIONS, Span
from ..temperature import Cooling, CyclicCooling
from ..trials import SearchWithTrials, Trials
from .parameters import AnnealingParameters


class AnnealingSearch(SearchWithTrials):
    """The annealing search on one block.

    All colonies begin from the best order so far. Only where there are many ants, and rules that link distant jobs,
    does each colony but the first build an order of its own.

    Heating destroys an order, and where few steps are kept, a run may be too short to find as good a one again. There
    the search first *quenches* its order at the lowest temperature. Near the end it returns to the best order, unless
    the annealing has beaten that.
    """

    def __init__(
        self,
        block: Block,
        graph: Graph,
        parameters: AnnealingParameters,
        components: PrecedenceComponents | None,
        has_many_ants: bool,
        is_open_ended: bool,
    ) -> None:
        n = graph.n
        ants = block.layout.ants
        colonies = block.layout.colonies
        turn_work = int(block.words[AnnealingField.TURN_WORK])
        self.most_solutions = ants * (turn_work // AntWork.STEP + 1)
        iteration_work = ants * turn_work
        self.counted_round = min(max(parameters.round_work // iteration_work, parameters.least_round), MOST_ITERATIONS)

        colony_work = iteration_work // colonies
        annealing = CyclicCooling(
            parameters.hot, parameters.cold, parameters.cycle_length(n, colony_work, is_open_ended)
        )
        trials = None
        if components and not is_open_ended:
            trial_length = parameters.trial_work * n / colony_work
            cooling = Cooling(parameters.trial_temperature * parameters.hot, parameters.cold, trial_length)
            trials = Trials(components, parameters.trials, cooling)
        variety = colonies if has_many_ants else min(colonies, max(parameters.spare_jobs // n, 2))
        super().__init__(block, graph, annealing, trials, variety)

        self._components_for_first_orders = components if has_many_ants and colonies > 1 else None
        self._longest_round = max(parameters.longest_round_work // (turn_work + parameters.extra_turn_work), 1)
        self._quench = Cooling(parameters.cold, parameters.cold, math.inf)
        self._quench_until = 0 if is_open_ended else parameters.quench_until
        self._return_at = parameters.return_at
        self._newcomer: Array | None = None  # The stops of an order that waits to replace the costliest colony's.

    @property
    def longest_round(self) -> int:
        return min(super().longest_round, self._longest_round)

    def begin(self, route: Array) -> None:
        super().begin(route)
        cost = _start_colonies(self.block.words, self.graph.stops(route))
        self._reported = cost
        self._fetched = cost

    def adopt(self, route: Array) -> None:
        self._best = route
        self._newcomer = self.graph.stops(route)

    def next_round(self, span: Span, wants_order: bool) -> Round:
        progress = span.progress[0]
        is_quenching = progress < self._quench_until
        coming = super().next_round(span, wants_order or is_quenching)
        settings = dict(coming.settings)
        if is_quenching:
            settings |= self._quench.settings(coming.iterations, span.progress)
        if progress >= self._return_at:
            self._return_at = math.inf
            self.adopt(self._best)
        newcomer = self._newcomer
        self._newcomer = None
        settings[AnnealingCommand.NEWCOMER_COST] = NO_COST
        if newcomer is not None and Command.FRESH_ORDERS not in settings:
            settings[AnnealingCommand.NEWCOMER_COST] = _cost_of(self.block.words, newcomer)
            coming = coming._replace(orders=newcomer)
        return coming._replace(settings=settings)

    def _fresh_orders(self, iteration: int, progress: float) -> FreshOrders | None:
        first = None
        if iteration == 0 and self._components_for_first_orders:
            shares = np.ones(self._variety)
            shares[0] = 0  # The first colony keeps the whole order.
            first = self._rebuilt(self._components_for_first_orders, shares)
        return super()._fresh_orders(iteration, progress) or first

    def _complete_orders(self, orders: list[RuinedOrder]) -> FreshOrders:
        return lay_out_for_ants(orders, self.block.layout.ants // self.block.layout.colonies)


@compiled
def _start_colonies(block: Array, stops: Array) -> int:
    return signed(start_colonies(view_of(block), view_of(stops)))


@compiled
def _cost_of(block: Array, stops: Array) -> int:
    return signed(cost_of(view_of(block), view_of(stops)))
