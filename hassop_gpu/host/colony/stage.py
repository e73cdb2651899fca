"""One start's search and prover, from their set-up through their rounds."""

import math
from collections.abc import Generator
from fractions import Fraction
from typing import Protocol

from ...arrays import Array
from ...model.costs import MAX_MATRIX
from ...model.instance import Instance
from ...options import Options
from ..backends.nests import Nest
from ..prepare.best_ways import way_pairs, with_best_ways
from ..prepare.coarse import Potentials
from ..prepare.graph import build_graph
from ..prepare.places import Places
from ..prepare.scaling import scale
from ..proofs.plain import least_toll, plain_bound
from ..proofs.prover import Prover
from ..proofs.subsets import exact_route
from . import guided, paper
from .limits import Limits
from .rounds import Rounds
from .sharing import BeamPlan

DENSE_RULES = 8  # for each job: with more, only the transitive reduction is kept, and the beam has a chance
PROVER_FIRST = 1024  # jobs: the assignment of so few is quick enough for the ants to wait for its duals
PROVER_BESIDE = 4000  # beyond, its matrix and its time no longer pay
HURRIED_PROVER = 20
STUCK_STEPS = 30  # for each job
POLISHED_PAIRS = 20_000  # for each better route


class Search(Protocol):
    """A preset's colonies, as the host sees them."""

    counted_round: int  # the iterations in a round of a repeatable run
    most_solutions: int  # in one iteration

    @property
    def nest(self) -> Nest: ...

    @property
    def solutions(self) -> int: ...

    def begin_round(self, iterations: int, progress: tuple[float, float]) -> None:
        """`progress` is the run's, at the start and the end of the round."""

    def news(self) -> tuple[Array, int] | None:
        """The best route and its iteration, if it has changed."""

    def adopt(self, route: Array) -> None:
        """Go on from a route that was found elsewhere."""

    def request_harvest(self) -> bool:
        """Ask for the orders of ants in mid-descent. Returns whether there can be any."""


class Stage:
    """The host's work touches nothing of the search's until a round ends, so that timing cannot change the outcome."""

    def __init__(
        self, instance: Instance, places: Places | None, route: Array, fixed_start: bool,
        options: Options, ants: int, limits: Limits,
    ) -> None:  # fmt: skip
        self._instance, self._places, self._options, self._ants, self._limits = instance, places, options, ants, limits
        self.route, self._cost = route, instance.cost(route)
        self.first_cost = self._cost
        self._setup: Generator[None, None, None] | None = self._set_up(fixed_start)
        self._search: Search | None = None
        self._next_search: Search | None = None
        self._exact: Array | None = None  # the best route from this start, if that is known
        self._improvements = 0
        self._seeks_any = False  # the ants only look for a route without forbidden arcs
        self.prover: Prover | None = None
        self.plain_bound: Fraction | None = None
        self._beam: BeamPlan | None = None
        self._rounds = Rounds(limits, instance.n)
        self._counted = 0, 0  # the search's iterations and solutions that the run knows of
        self._round = range(0)  # in the run's iterations
        self.in_round = self._host_is_done = False

    @property
    def between_rounds(self) -> bool:
        return self._search is not None and not self.in_round

    @property
    def exact_cost(self) -> int | float | None:
        """No route from this start costs less."""
        return None if self._exact is None or self.prover is None else self._cost

    def _set_up(self, fixed_start: bool) -> Generator[None, None, None]:
        """Yields every few hundredths of a second."""
        instance, options, places, n = self._instance, self._options, self._places, self._instance.n
        is_paper, dense = options.preset == "paper", len(instance.rules) > DENSE_RULES * n
        largest = PROVER_BESIDE if dense or not places else PROVER_FIRST
        proving = is_paper or len(instance.costs) <= largest and (n <= HURRIED_PROVER or not self._limits.hurried)
        order = instance.jobs(self.route)
        graph = self._graph = build_graph(instance, order, fixed_start, proving or (dense and n <= MAX_MATRIX))
        if places:
            yield from places.find_neighbours()
            self.plain_bound = plain_bound(instance, places.cheapest())
        if not is_paper and (places or not proving or n > PROVER_FIRST):
            yield from self._guide(instance, None)
            yield
        if not proving:
            return
        if graph.has_ways and options.beam:
            self._exact = yield from exact_route(instance, int(order[0]) if fixed_start else None)
        relaxed = instance.relaxed()
        plain_graph = build_graph(relaxed, order, fixed_start, True) if graph.has_ways else graph
        scaled = yield from scale(relaxed, plain_graph)
        if is_paper:
            nest = yield from paper.build_nest(graph, scaled, self._ants, options)
        prover = Prover(plain_graph, scaled, least_toll(instance))
        yield from prover.set_up(self._limits.bound_budget, options.beam and not is_paper)
        if is_paper:
            self._next_search = paper.PaperSearch(nest, graph)
        elif not places:
            yield from self._guide(instance, prover.potentials())
        prover.consider(instance.jobs(self.route))
        self.prover = prover
        self._beam = BeamPlan(prover, self._limits) if options.beam and not is_paper else None

    def _guide(self, instance: Instance, potentials: Potentials | None) -> Generator[None, None, None]:
        nest = yield from guided.build_nest(
            instance, self._graph, self._places, potentials, self._ants, self._options.seed
        )
        self._next_search = guided.GuidedSearch(nest, self._graph, self.route, self._limits.open_ended)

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
        if self._host_is_done:
            return
        self._host_is_done = self.in_round and self._limits.repeatable
        if self._setup is not None:
            self._setup = self._setup if next(self._setup, True) is None else None
        elif self._beam is not None:
            self._beam.work(self._round, self._rounds.seconds, threads, crowd)

    def end_round(self, stopping: bool = False) -> tuple[Array, int | float, int] | None:
        """Take in what was found, if the round is over. Returns a new best route, its cost and its iteration."""
        search, counts, before, found_at = self._search, self._limits.counts, self.route, 0
        if search is not None:
            counted = search.nest.iteration, search.solutions
            counts.iterations += counted[0] - self._counted[0]
            counts.solutions += counted[1] - self._counted[1]
            self._counted, self.in_round = counted, self.in_round and search.nest.ticks_left > 0
            if self.in_round and not stopping:
                return None
            if (news := search.news()) and self._consider(news[0]):
                found_at = counts.iterations - counted[0] + news[1]
                self._polish(search, stopping)
        if self.in_round:
            return None if self.route is before else (self.route, self._cost, found_at)
        if self._next_search is not None:
            self._search, self._next_search, self._counted = self._next_search, None, (0, 0)
            if search is not None:
                self._search.adopt(self.route)
        if self.prover and self._search and (jobs := self.prover.take_passes()) is not None:
            if self._consider(with_best_ways(self._instance, self._instance.route(jobs))):
                self._search.adopt(self.route)
                found_at = counts.iterations
        if search is not None and self._setup is None and self._options.preset != "paper":
            self._choose_costs(search)
        if self._exact is not None and self._consider(self._exact):
            found_at = counts.iterations
        return None if self.route is before else (self.route, self._cost, found_at)

    def request_harvest(self) -> bool:
        return self._search is not None and self.in_round and self._search.request_harvest()

    def _choose_costs(self, search: Search) -> None:
        """Where forbidden arcs will not go, all others count alike until they do, which frees the ants to roam."""
        is_stuck = self._cost == math.inf and (self._seeks_any or search.solutions > STUCK_STEPS * self._instance.n)
        if is_stuck != self._seeks_any and len(self._instance.costs) <= PROVER_BESIDE:
            self._seeks_any, instance = is_stuck, self._instance
            potentials = self.prover.potentials() if self.prover and not is_stuck else None
            self._setup = self._guide(instance.levelled() if is_stuck else instance, potentials)

    def _polish(self, search: Search, stopping: bool) -> None:
        """Ants change one way at a time, and never those of the ends. With many ways, this is done less often."""
        self._improvements += 1
        if (
            (pairs := way_pairs(self._instance))
            and not stopping
            and self._improvements % (1 + pairs // POLISHED_PAIRS) == 0
        ):
            if self._consider(with_best_ways(self._instance, self.route)):
                search.adopt(self.route)

    def _consider(self, route: Array) -> bool:
        if self.prover:
            self.prover.consider(self._instance.jobs(route))
        cost = self._instance.cost(route)
        if cost < self._cost or cost == self._cost == math.inf:
            self.route, self._cost = route, cost
        return self.route is route
