"""One start's rounds: the search and the beam work side by side, and between rounds they trade what they have found."""

import math

from ...arrays import Array
from ..backends.nests import Nest
from ..prepare.best_ways import way_pairs, with_best_ways
from .rounds import Rounds
from .search import Search
from .setup import PROVER_BESIDE, Setup
from .sharing import BeamPlan

STUCK_STEPS = 30  # for each job
POLISHED_PAIRS = 20_000  # for each better route
Found = tuple[Array, int | float, int]  # a route, its cost, and the run's iteration


class Stage:
    """The host's work touches nothing of the search's until a round ends, so that timing cannot change the outcome."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self._instance, self._limits = setup, setup.instance, setup.limits
        self.cost = self._instance.cost(setup.route)
        self.in_round = False
        self._search: Search | None = None
        self._beam: BeamPlan | None = None
        self._rounds = Rounds(self._limits, self._instance.n)
        self._round = range(0)  # in the run's iterations
        self._counted = 0, 0  # the search's iterations and solutions that the run knows of
        self._found_at = self._improvements = 0
        self._host_is_done = self._is_levelled = False

    @property
    def between_rounds(self) -> bool:
        return self._search is not None and not self.in_round

    def begin_round(self) -> Nest | None:
        """The nest, if it has work for the back end."""
        if self._search is None:
            return None
        if not self.in_round:
            search, limits = self._search, self._limits
            size = self._rounds.next(search.counted_round, search.most_solutions)
            search.begin_round(size, (limits.progress(), limits.progress(size, self._rounds.seconds)))
            self._round = range(limits.counts.iterations, limits.counts.iterations + size)
            self.in_round, self._host_is_done = True, False
        return self._search.nest

    def host_work(self, threads: int, crowd: int) -> None:
        """A piece of the set-up, or the beam's part of the round. In a repeatable run, it is one for each round."""
        setup = self.setup
        if self._host_is_done:
            return
        self._host_is_done = self.in_round and self._limits.repeatable
        if not setup.is_done:
            setup.advance()
        elif setup.prover and setup.options.beam and setup.options.preset != "paper":
            self._beam = self._beam or BeamPlan(setup.prover, self._limits)
            self._beam.work(self._round, self._rounds.seconds, threads, crowd)

    def end_round(self, stopping: bool = False) -> Found | None:
        """Take in what was found, if the round is over or the run is `stopping`. Returns a new best route."""
        before = self.setup.route
        if self._search is not None:
            self._hear(self._search, stopping)
        if not self.in_round:
            self._trade()
        return None if self.setup.route is before else (self.setup.route, self.cost, self._found_at)

    def request_harvest(self) -> bool:
        return self._search is not None and self.in_round and self._search.request_harvest()

    def _hear(self, search: Search, stopping: bool) -> None:
        counts, counted = self._limits.counts, (search.nest.iteration, search.solutions)
        counts.iterations += counted[0] - self._counted[0]
        counts.solutions += counted[1] - self._counted[1]
        self._counted, self.in_round = counted, self.in_round and search.nest.ticks_left > 0
        news = search.news() if stopping or not self.in_round else None
        if news and self._consider(news[0]):
            if not stopping:
                self._polish(search)
            self._found_at = counts.iterations - counted[0] + news[1]

    def _trade(self) -> None:
        """Take over a new search, and the prover's routes."""
        setup, old = self.setup, self._search
        if setup.search is not None:
            self._search, setup.search, self._counted = setup.search, None, (0, 0)
            if old is not None:
                self._search.adopt(setup.route)
        if setup.prover and self._search and (jobs := setup.prover.take_passes()) is not None:
            if self._consider(with_best_ways(self._instance, self._instance.route(jobs))):
                self._search.adopt(setup.route)
        if old is not None and setup.is_done and setup.options.preset != "paper":
            self._choose_costs(old)
        if setup.exact is not None:
            self._consider(setup.exact)

    def _choose_costs(self, search: Search) -> None:
        """Where forbidden arcs will not go, all others count alike until they do, which frees the ants to roam."""
        is_stuck = self.cost == math.inf and (self._is_levelled or search.solutions > STUCK_STEPS * self._instance.n)
        if is_stuck != self._is_levelled and len(self._instance.costs) <= PROVER_BESIDE:
            self._is_levelled = is_stuck
            self.setup.search_again(is_stuck)

    def _polish(self, search: Search) -> None:
        """Ants change one way at a time, and never those of the ends. With many ways, this is done less often."""
        self._improvements, pairs = self._improvements + 1, way_pairs(self._instance)
        is_due = pairs and self._improvements % (1 + pairs // POLISHED_PAIRS) == 0
        if is_due and self._consider(with_best_ways(self._instance, self.setup.route)):
            search.adopt(self.setup.route)

    def _consider(self, route: Array) -> bool:
        if self.setup.prover:
            self.setup.prover.consider(self._instance.jobs(route))
        cost = self._instance.cost(route)
        if cost < self.cost or cost == self.cost == math.inf:
            self.setup.route, self.cost, self._found_at = route, cost, self._limits.counts.iterations
        return self.setup.route is route
