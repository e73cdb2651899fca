"""Setting up one start's search and prover. It comes in pieces, so that the ants can begin before all is ready."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ...arrays import Array
from ...kernels.layout import Field
from ...model.costs import MAX_MATRIX, travel_of
from ...model.instance import Instance
from ...options import Options
from ..backends.blocks import Block
from ..bounds.penalties import penalised
from ..bounds.plain import least_toll, plain_bound
from ..bounds.prover import Prover
from ..bounds.schedules import exact_schedule
from ..bounds.subsets import exact_route
from ..construct.ties import Ties, distant_ties
from ..prepare.graph import Graph, build_graph
from ..prepare.matrices import Potentials, reduce_by_auction
from ..prepare.points import Places
from ..prepare.scaling import scale
from ..runtime.limits import Limits
from ..searches.beam.sharing import only_pass
from ..searches.guided import parameters
from ..searches.guided import search as guided
from ..searches.paper import search as paper
from ..searches.timed import search as timed

DENSE_RULES = 8  # for each job: with more, only the transitive reduction is kept, and the beam has a chance
PROVER_FIRST = 1024  # jobs: the assignment of so few is quick enough for the ants to wait for its duals
PROVER_BESIDE = 4000  # beyond, its matrix and its time no longer pay
HURRIED_FROM = 21  # jobs: fewer are proved at once, however short the run
CELLS_PER_SECOND = 1.5e6  # of a hurried run's limit: the assignment then takes a small part of it


class PlainBound(NamedTuple):
    value: Fraction


class ExactRoute(NamedTuple):
    """The best one from this start."""

    route: Array


class GoodRoute(NamedTuple):
    route: Array


Product = Block | Prover | PlainBound | ExactRoute | GoodRoute
Pieces = Iterator[Product | None]  # each takes a few hundredths of a second, and may finish something


class Setup:
    def __init__(
        self, instance: Instance, places: Places | None, families: Array | None, route: Array, has_fixed_start: bool,
        options: Options, ants: int, limits: Limits, threads: int,
    ) -> None:  # fmt: skip
        """The jobs are numbered along `route`."""
        self._given_rules, self._is_pinned = instance.rules, bool(instance.rules.sets)  # then no proof would hold
        if self._is_pinned:
            instance = replace(instance, rules=instance.rules.pinned(instance.jobs(route)))
        self.instance, self.families = instance, None if options.preset == "paper" else families
        self._places, self._options, self._ants, self._limits = places, options, ants, limits
        self._order, self._has_fixed_start, self._threads = instance.jobs(route), has_fixed_start, threads
        self._is_dense = len(instance.rules) > DENSE_RULES * instance.n
        pays = len(instance.costs) <= (PROVER_BESIDE if self._is_dense or not places else PROVER_FIRST)
        self._is_hurried = limits.hurried and instance.n >= HURRIED_FROM
        has_time = not self._is_hurried or len(instance.costs) ** 2 <= CELLS_PER_SECOND * (limits.seconds or 0)
        self._has_prover = options.preset == "paper" or (pays and has_time and not (self._is_pinned and places))
        self.has_beam = options.beam and options.preset != "paper" and not self._is_hurried  # beside the ants
        self.has_beam &= instance.schedule is None

    @cached_property
    def graph(self) -> Graph:
        is_closed = self._has_prover or (self._is_dense and self.instance.n <= MAX_MATRIX)
        return build_graph(self.instance, self._order, self._has_fixed_start, is_closed)

    @cached_property
    def ties(self) -> Ties | None:
        return distant_ties(self.instance, self.graph)

    def pieces(self) -> Pieces:
        if self.instance.schedule is not None:
            return self._for_a_schedule()
        return self._for_the_paper() if self._options.preset == "paper" else self._for_the_default()

    def another_block(self, is_levelled: bool, prover: Prover | None) -> Pieces:
        """On the true costs, or with all allowed arcs alike."""
        if is_levelled:
            yield (yield from self._guided_block(self.instance.levelled(), None))
        else:
            potentials = prover.potentials() if prover and self.instance.groups is None else None
            yield (yield from self._guided_block(self.instance, potentials))

    def _for_the_paper(self) -> Pieces:
        instance, paid, blur = penalised(self.instance, self._order, self._has_fixed_start)
        scaled = yield from scale(instance, self.graph)
        block = yield from paper.build_block(self.graph, scaled, self._ants, self._options)
        prover = Prover(self.graph, scaled, least_toll(self.instance) - paid, blur)
        yield from prover.set_up(self._limits.bound_budget, branching=False)
        yield prover
        yield block

    def _for_a_schedule(self) -> Pieces:
        """The assignment knows no times, so its bound is true but weak."""
        instance, options, prover = self.instance, self._options, None
        if self._has_prover and instance.n <= PROVER_FIRST:
            prover = yield from self._prover()
            yield None if self._is_pinned else prover
        potentials = prover.potentials() if prover and instance.groups is None else None
        block = yield from timed.build_block(instance, self.graph, potentials, self._ants, options.seed, self._threads)
        block.words[Field.HAS_RUNS] = self.families is not None
        yield block
        yield PlainBound(plain_bound(instance, travel.cheapest if (travel := travel_of(instance.costs)) else None))
        if prover and options.beam and not self._is_pinned:
            route = instance.route(self._order)
            exact = yield from exact_schedule(instance, route, self._has_fixed_start)
            yield None if exact is None else ExactRoute(exact)

    def _for_the_default(self) -> Pieces:
        """The ants do not wait for the assignment's duals if they have no use for them, or if those take long."""
        instance, places = self.instance, self._places
        if places:
            yield from places.finish_listing()
        takes_duals = not places and instance.groups is None
        if not (takes_duals and self._has_prover) or instance.n > PROVER_FIRST:
            block = yield from self._guided_block(instance, None)
            if takes_duals and instance.n > PROVER_BESIDE and not (self.graph.has_ways or block.words[Field.FLIPS]):
                order = yield from reduce_by_auction(guided.terrain_of(block), self.graph, self._threads)
                yield None if order is None else GoodRoute(self.graph.route(order))
            yield block
        if not takes_duals:
            yield PlainBound(plain_bound(instance, places.cheapest() if places else None))
        if self._has_prover:
            is_large_crowd = self._ants >= parameters.CROWD and instance.n > PROVER_FIRST
            yield from self._from_the_prover(takes_duals and not (is_large_crowd and self.families is not None))

    def _from_the_prover(self, takes_duals: bool) -> Pieces:
        exact = yield from self._exact_route()
        prover = yield from self._prover()
        yield None if self._is_pinned else prover
        if exact is not None:
            yield ExactRoute(exact)
        elif takes_duals:
            yield (yield from self._guided_block(self.instance, prover.potentials()))

    def _exact_route(self) -> Generator[None, None, Array | None]:
        if not (self.graph.has_ways and self.has_beam) or self._is_pinned:
            return None
        return (yield from exact_route(self.instance, int(self._order[0]) if self._has_fixed_start else None))

    def _prover(self) -> Generator[None, None, Prover]:
        (relaxed, paid, blur), graph = (
            penalised(self.instance.relaxed(), self._order, self._has_fixed_start),
            self.graph,
        )
        if graph.has_ways:
            graph = build_graph(relaxed, self._order, self._has_fixed_start, True)
        prover = Prover(graph, (yield from scale(relaxed, graph)), least_toll(self.instance) - paid, blur)
        yield from prover.set_up(self._limits.bound_budget, branching=self.has_beam)
        if self._options.beam and self._is_hurried and self.instance.schedule is None:
            prover.first_pass = only_pass(prover, self._limits.seconds or 0)
        return prover

    def _guided_block(self, instance: Instance, potentials: Potentials | None) -> Generator[None, None, Block]:
        block = yield from guided.build_block(
            instance, self.graph, self._places, potentials, self._ants, self._options.seed, self._threads
        )
        if self._is_pinned:
            guided.anchor_hubs(block, self._given_rules)
        if self.families is not None:  # their few changes must not heat the runs
            block.words[Field.LARGEST_EXCESS] = parameters.GEOMETRIC[Field.LARGEST_EXCESS]
        return block
