"""What the default and the timed search have in common: a heat for each round, and trials before the long annealing."""

import math

import numpy as np

from ...arrays import Array
from ...kernels.layout import NO_COST, Field
from ..backends.blocks import Block
from ..backends.rounds import Newcomer, Report, Round
from ..prepare.graph import Graph
from .annealing import Annealing
from .pacing import Plan
from .parameters import SMALL_NODES
from .search import News, Search
from .trials import Start, Trials


class AnnealedSearch(Search):
    can_queue = True

    def __init__(self, block: Block, graph: Graph, route: Array, annealing: Annealing, trials: Trials | None) -> None:
        super().__init__(block, graph)
        self._best, self._annealing, self._trials = route, annealing, trials
        self._random = np.random.default_rng(int(block.words[Field.SEED]) % 2**32)
        self._newcomer: Newcomer | None = None

    @property
    def needs_orders(self) -> bool:
        return self._trials is not None

    @property
    def longest_round(self) -> int:
        return min(super().longest_round, math.ceil(self._trials.length)) if self._trials else super().longest_round

    def read(self, report: Report, takes_order: bool = True) -> News:
        news = super().read(report, takes_order)
        self._best = self._best if news.route is None else news.route
        return news

    def next_round(self, plan: Plan, wants_order: bool) -> Round:
        iterations, newcomer, self._newcomer = self._take_iterations(plan), self._newcomer, None
        if self._trials and (start := self._trials.start_for(iterations.start, plan.progress[0])) is not Start.OWN:
            newcomer = self._fresh_orders(self._trials, start)
            if start is Start.BEST:
                self._trials = None
                self._annealing.begin_at(iterations.start, plan.progress[0])
        heat, cooling = (
            self._trials.schedule(iterations) if self._trials else self._annealing.schedule(iterations, plan.progress)
        )
        return Round(self.block, iterations, wants_order, heat=heat, cooling=cooling, newcomer=newcomer)

    def _fresh_orders(self, trials: Trials, start: Start) -> Newcomer:
        best, layout = self._places(self._best), self.block.layout
        if start is Start.BEST:
            return Newcomer(best, NO_COST, for_all=1)
        count = min(layout.colonies, max(SMALL_NODES // layout.n, 2))
        shares = self._random.uniform(trials.recipe.least_share, trials.recipe.most_share, count)
        times = self._times(self._best)
        orders = [
            trials.ties.rebuilt(self.block.words, best, self._random, share, times.copy())
            for share in (shares if start is Start.REBUILT else [1] * count)
        ]
        return Newcomer(np.concatenate(orders), NO_COST, for_all=count)

    def _times(self, route: Array) -> Array:
        """For `Ties.rebuilt`."""
        return np.zeros((self.graph.n, 3), np.int64)

    def _places(self, route: Array) -> Array:
        places = np.empty((self.graph.n, 2), np.int32)
        places[:, 1] = slots = self.graph.slots(route)
        places[:, 0] = self.graph.owners[slots] if self.graph.has_ways else slots
        return places.ravel()
