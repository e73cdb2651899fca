"""What the default and the timed search have in common: a heat for each round, and trials before the long annealing."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ...arrays import Array
from ...kernels.layout import NO_COST, Field
from ..backends.blocks import Block
from ..backends.rounds import Newcomer, Report, Round
from ..construct.ties import Remains, Ties
from ..prepare.graph import Graph
from ..runtime.pacing import Plan
from .annealing import Annealing
from .guided.parameters import SMALL_NODES
from .search import News, Search
from .trials import Start, Trials


class AnnealedSearch(Search, ABC):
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
        if self._trials:
            newcomer = self._fresh_orders(self._trials, iterations.start, plan.progress[0]) or newcomer
        heat, cooling = (
            self._trials.schedule(iterations) if self._trials else self._annealing.schedule(iterations, plan.progress)
        )
        return Round(self.block, iterations, wants_order, heat=heat, cooling=cooling, newcomer=newcomer)

    def _fresh_orders(self, trials: Trials, iteration: int, progress: float) -> Newcomer | None:
        start = trials.start_for(iteration, progress)
        if trials.are_over:
            self._trials = None
            self._annealing.begin_at(iteration, progress)
        if start is Start.OWN:
            return None
        if start is Start.BEST:
            return Newcomer(self._places(self._best), NO_COST, for_all=1)
        shares = self._random.uniform(trials.recipe.least_share, trials.recipe.most_share, self._variety)
        return self._built(self._remains(trials.ties, shares if start is Start.REBUILT else np.ones_like(shares)))

    @property
    def _variety(self) -> int:
        """The number of different orders that a trial begins with."""
        return min(self.block.layout.colonies, max(SMALL_NODES // self.graph.n, 2))

    def _remains(self, ties: Ties, shares: Array) -> list[Remains]:
        """Of the best order."""
        best = self._places(self._best)
        return [ties.taken_out(self.block.words, best, self._random, share) for share in shares]

    @abstractmethod
    def _built(self, orders: list[Remains]) -> Newcomer:
        """With their ties put back, or for the back end to put back."""

    def _places(self, route: Array) -> Array:
        places = np.empty((self.graph.n, 2), np.int32)
        places[:, 1] = slots = self.graph.slots(route)
        places[:, 0] = self.graph.owners[slots] if self.graph.has_ways else slots
        return places.ravel()
