"""What the default and the timed search have in common: a heat for each round, and trials before the long annealing."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Array
from ..backends.blocks import Block
from ..backends.rounds import Report, Round
from ..construct.insertion import FreshOrders, Ties, Unfinished
from ..kernels.layout import Command, Field
from ..prepare.graph import Graph
from ..runtime.pacing import MOST_ITERATIONS, Span
from .search import News, Search
from .temperature import Annealing
from .trials import Start, Trials


class AnnealedSearch(Search, ABC):
    def __init__(self, block: Block, graph: Graph, annealing: Annealing, trials: Trials | None, variety: int) -> None:
        """A trial begins with a `variety` of different orders."""
        super().__init__(block, graph)
        self._annealing = annealing
        self._variety = variety
        self._random = np.random.default_rng(int(block.words[Field.SEED]) % 2**32)
        self._trials = trials

    @property
    def needs_orders(self) -> bool:
        return self._trials is not None

    @property
    def longest_round(self) -> int:
        return min(MOST_ITERATIONS, math.ceil(self._trials.annealing.length)) if self._trials else MOST_ITERATIONS

    def begin(self, route: Array) -> None:
        self._best = route

    def read(self, report: Report, takes_order: bool = True) -> News:
        news = super().read(report, takes_order)
        if news.route is not None:
            self._best = news.route
        return news

    def next_round(self, span: Span, wants_order: bool) -> Round:
        coming = super().next_round(span, wants_order)
        fresh = self._fresh_orders(coming.iterations.start, span.progress[0])
        annealing = self._trials.annealing if self._trials else self._annealing
        settings = annealing.settings(coming.iterations, span.progress)
        if fresh is None:
            return coming._replace(settings=settings)
        settings |= {Command.FRESH_ORDERS: fresh.orders, Command.BATCHES: fresh.batches}
        return coming._replace(settings=settings, orders=fresh.memory, needs_preparing=fresh.batches > 0)

    def _fresh_orders(self, iteration: int, progress: float) -> FreshOrders | None:
        if (trials := self._trials) is None:
            return None
        start = trials.start_for(iteration, progress)
        if trials.are_over:
            self._trials = None
            self._annealing.begin_at(iteration, progress)
        if start is Start.OWN:
            return None
        if start is Start.BEST:
            return FreshOrders(self.graph.stops(self._best))
        shares = self._random.uniform(*trials.recipe.rebuilt_shares, self._variety)
        return self._rebuilt(trials.ties, shares if start is Start.REBUILT else np.ones_like(shares))

    def _rebuilt(self, ties: Ties, shares: Array) -> FreshOrders:
        """The best order, once for each share of its jobs that is to be taken out and put back."""
        best = self.graph.stops(self._best)
        return self._finished([ties.taken_out(self.block.words, best, self._random, share) for share in shares])

    @abstractmethod
    def _finished(self, orders: list[Unfinished]) -> FreshOrders:
        """Put the orders' ties back, or lay them out for the ants to do that."""
