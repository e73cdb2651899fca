"""Setting up one start's search and prover, a piece at a time, so that the ants can begin before all is ready."""

from collections.abc import Generator
from fractions import Fraction

from ...arrays import Array
from ...model.costs import MAX_MATRIX
from ...model.instance import Instance
from ...options import Options
from ..prepare.coarse import Potentials
from ..prepare.graph import build_graph
from ..prepare.places import Places
from ..prepare.scaling import scale
from ..proofs.plain import least_toll, plain_bound
from ..proofs.prover import Prover
from ..proofs.subsets import exact_route
from . import guided, paper
from .limits import Limits
from .search import Search

DENSE_RULES = 8  # for each job: with more, only the transitive reduction is kept, and the beam has a chance
PROVER_FIRST = 1024  # jobs: the assignment of so few is quick enough for the ants to wait for its duals
PROVER_BESIDE = 4000  # beyond, its matrix and its time no longer pay
HURRIED_PROVER = 20  # in a hurried run
Pieces = Generator[None, None, None]


class Setup:
    """Its products appear as attributes."""

    def __init__(
        self, instance: Instance, places: Places | None, route: Array, fixed_start: bool,
        options: Options, ants: int, limits: Limits,
    ) -> None:  # fmt: skip
        self.instance, self.options, self.limits = instance, options, limits
        self.route = route  # the best one known, from which a new search begins
        self._places, self._ants = places, ants
        self._pieces: Pieces | None = self._everything(fixed_start)
        self.search: Search | None = None  # until it is taken
        self.prover: Prover | None = None
        self.plain_bound: Fraction | None = None
        self.exact: Array | None = None  # the best route from this start

    @property
    def is_done(self) -> bool:
        return self._pieces is None

    def advance(self) -> None:
        """By a few hundredths of a second."""
        if self._pieces is not None and next(self._pieces, True):
            self._pieces = None

    def search_again(self, levelled: bool) -> None:
        """Make another search: on the true costs, or with all allowed arcs alike."""
        potentials = self.prover.potentials() if self.prover and not levelled else None
        self._pieces = self._guide(self.instance.levelled() if levelled else self.instance, potentials)

    def _everything(self, fixed_start: bool) -> Pieces:
        instance, places, n = self.instance, self._places, self.instance.n
        is_paper, dense = self.options.preset == "paper", len(instance.rules) > DENSE_RULES * n
        pays = len(instance.costs) <= (PROVER_BESIDE if dense or not places else PROVER_FIRST)
        proving = is_paper or (pays and (n <= HURRIED_PROVER or not self.limits.hurried))
        order = instance.jobs(self.route)
        self._graph = build_graph(instance, order, fixed_start, proving or (dense and n <= MAX_MATRIX))
        if places:
            yield from places.find_neighbours()
            self.plain_bound = plain_bound(instance, places.cheapest())
        if not is_paper and (places or not proving or n > PROVER_FIRST):
            yield from self._guide(instance, None)
            yield
        if proving:
            yield from self._prove(order, fixed_start, is_paper)

    def _prove(self, order: Array, fixed_start: bool, is_paper: bool) -> Pieces:
        """Also the searches that need the prover's numbers."""
        instance, graph, options = self.instance, self._graph, self.options
        if graph.has_ways and options.beam:
            self.exact = yield from exact_route(instance, int(order[0]) if fixed_start else None)
        relaxed = instance.relaxed()
        plain_graph = build_graph(relaxed, order, fixed_start, True) if graph.has_ways else graph
        scaled = yield from scale(relaxed, plain_graph)
        if is_paper:
            nest = yield from paper.build_nest(graph, scaled, self._ants, options)
        prover = Prover(plain_graph, scaled, least_toll(instance))
        yield from prover.set_up(self.limits.bound_budget, options.beam and not is_paper)
        if is_paper:
            self.search = paper.PaperSearch(nest, graph)
        elif not self._places:
            yield from self._guide(instance, prover.potentials())
        prover.consider(instance.jobs(self.route))
        self.prover = prover

    def _guide(self, instance: Instance, potentials: Potentials | None) -> Pieces:
        graph, seed = self._graph, self.options.seed
        nest = yield from guided.build_nest(instance, graph, self._places, potentials, self._ants, seed)
        self.search = guided.GuidedSearch(nest, graph, self.route, self.limits.open_ended)
