"""Trials are restarts: short annealings from different orders, before the long one goes on from the best of them.

They pay where rules link distant jobs, since good orders then differ in their overall shape, which steps seldom change.
The first trial begins from the first orders. The next few begin from orders that are built from nothing, and the rest
from the best order with a part of it rebuilt. A run that is too short for many trials ends them at once.

`SearchWithTrials` is the base class of the annealing and the time window search. It runs the trials, and sets each
round's temperature.
"""

import math
from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..backends.blocks import Block
from ..backends.rounds import Report, Round
from ..construct.insertion import FreshOrders, PrecedenceComponents, RuinedOrder
from ..kernels.layout import Command, Field
from ..prepare.graph import Graph
from .search import MOST_ITERATIONS, RoundResult, Search, Span
from .temperature import Cooling, CyclicCooling


class Restart(Enum):
    """The orders from which the colonies go on as a round begins."""

    NONE = auto()  # They keep their own.
    NEW = auto()
    REBUILT = auto()
    BEST = auto()


class TrialParameters(NamedTuple):
    """The tuned numbers of the trials. Times are shares of the run."""

    trials_until: float
    rebuilt_shares: tuple[float, float]  # The range of the share of the jobs that are taken out of the best order.
    new_until: float = 0.15  # Until then, trials begin from new orders.
    fewest_trials: int = 16  # If fewer would fit, there are none.


class Trials:
    """The state of a run's trials."""

    def __init__(self, components: PrecedenceComponents, parameters: TrialParameters, cooling: Cooling) -> None:
        self.components = components
        self.parameters = parameters
        self.cooling = cooling  # This is the schedule of the current trial.
        self.are_over = False
        self._first_deadline: float | None = None  # The progress by which the first trial must have ended.

    def advance(self, iteration: int, progress: float) -> Restart:
        """Move on to the round that begins at this iteration and progress of the run, and return how it begins."""
        if self._first_deadline is None:
            self._first_deadline = progress + self.parameters.trials_until / self.parameters.fewest_trials
        is_first_trial = self.cooling.began == 0
        if is_first_trial and progress > self._first_deadline:
            self.are_over = True
            return Restart.NONE
        if iteration - self.cooling.began < self.cooling.length:
            return Restart.NONE
        if progress >= self.parameters.trials_until:
            self.are_over = True
            return Restart.BEST
        self.cooling.began = iteration
        return Restart.NEW if progress < self.parameters.new_until else Restart.REBUILT


class SearchWithTrials(Search, ABC):
    """A search that may try several short annealings from different orders before its long one. See `trials`.

    Args:
        block: Its memory.
        graph: The problem's rules.
        annealing: The cooling schedule of the long annealing.
        trials: The trials that come before that, if any.
        variety: The number of different orders from which a trial begins.
    """

    def __init__(
        self, block: Block, graph: Graph, annealing: CyclicCooling, trials: Trials | None, variety: int
    ) -> None:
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
        if self._trials is None:
            return MOST_ITERATIONS
        return min(MOST_ITERATIONS, math.ceil(self._trials.cooling.length))

    def begin(self, route: Array) -> None:
        self._best = route

    def read(self, report: Report) -> RoundResult:
        news = super().read(report)
        if news.route is not None:
            self._best = news.route
        return news

    def next_round(self, span: Span, wants_order: bool) -> Round:
        coming = super().next_round(span, wants_order)
        fresh = self._fresh_orders(coming.iterations.start, span.progress[0])
        cooling = self._trials.cooling if self._trials else self._annealing
        settings = cooling.settings(coming.iterations, span.progress)
        if fresh is None:
            return coming._replace(settings=settings)
        settings |= {Command.FRESH_ORDERS: fresh.orders, Command.BATCHES: fresh.batches}
        return coming._replace(settings=settings, orders=fresh.memory, needs_preparing=fresh.batches > 0)

    def _fresh_orders(self, iteration: int, progress: float) -> FreshOrders | None:
        """Advance the trials, and return the orders from which the colonies restart in this round, if they do."""
        trials = self._trials
        if trials is None:
            return None
        restart = trials.advance(iteration, progress)
        if trials.are_over:
            self._trials = None
            self._annealing.begin_at(iteration, progress)
        if restart is Restart.NONE:
            return None
        if restart is Restart.BEST:
            return FreshOrders(self.graph.stops(self._best))
        shares = self._random.uniform(*trials.parameters.rebuilt_shares, self._variety)
        if restart is Restart.NEW:
            shares[:] = 1
        return self._rebuilt(trials.components, shares)

    def _rebuilt(self, components: PrecedenceComponents, shares: Array) -> FreshOrders:
        """Return a copy of the best order for each share, with that share of its jobs taken out and inserted again."""
        best = self.graph.stops(self._best)
        return self._complete_orders(
            [components.remove_from(self.block.words, best, self._random, share) for share in shares]
        )

    @abstractmethod
    def _complete_orders(self, orders: list[RuinedOrder]) -> FreshOrders:
        """Insert the jobs that these orders lack, or lay the orders out for the ants to do that."""
