"""Setting up the lateness search, and planning its rounds."""

from dataclasses import dataclass
from typing import ClassVar

from ...arrays import Array
from ...backends.blocks import Block, Layout, Program
from ...backends.rounds import Round
from ...kernels.independent_ants import NO_SCORE, AntCounter
from ...kernels.lateness.layout import LatenessCommand, LatenessCounter, LatenessField, LatenessVariant, sizes_of
from ...kernels.layout import Field
from ...kernels.sizes import Dimensions
from ...model.costs import Points, travel_of
from ...prepare.graph import Graph
from ..kind import SearchInputs
from ..search import Search, Span
from ..temperature import CyclicCooling
from .parameters import DEFAULTS, LatenessParameters, tuned
from .tables import LatenessTables

MOVES_PER_WORK = 16  # Trying this many moves counts as one unit of a search's work.


class LatenessSearch(Search):
    """Iterated local search for lateness at a price, which cools in cycles."""

    def __init__(self, block: Block, graph: Graph, parameters: LatenessParameters) -> None:
        super().__init__(block, graph)
        scans = parameters.scans_per_turn(graph.n)
        self.counted_round = parameters.counted_round
        self.turn_work = parameters.moves_per_turn // MOVES_PER_WORK
        self.most_solutions = block.layout.ants * scans
        self._parameters = parameters
        factor = min(parameters.hot_up_to / graph.n, 1) ** 2
        cycle_iterations = parameters.cycle_length * graph.n / scans
        self._annealing = CyclicCooling(factor * parameters.hot, factor * parameters.cold, cycle_iterations)

    @property
    def longest_round(self) -> int:
        return self._parameters.longest_round

    def begin(self, route: Array) -> None:
        self.block[LatenessField.FIRST_ORDER][:] = self.graph.slots(route)

    def next_round(self, span: Span, wants_order: bool) -> Round:
        """Plan a round. The first cycle begins hot, even if other searches have used part of the run."""
        coming = super().next_round(span, wants_order)
        if coming.iterations.start == 0:
            self._annealing.begin_at(0, span.progress[0])
        settings = self._annealing.settings(coming.iterations, span.progress)
        settings[LatenessCommand.TOURNAMENT_CHANCE] = self._parameters.tournament_chance
        return coming._replace(settings=settings)


@dataclass(frozen=True)
class LatenessKind:
    """What the plan has decided for a lateness search."""

    title: ClassVar[str] = "ants that perturb their orders and descend by the 3-exchange, with lateness at a price"
    ants: int
    has_many_ants: bool
    has_legs: bool  # This is set if going from job to job takes time or has a cost.
    has_points: bool  # This is set if the ants compute the legs from coordinates.
    leg_cells: int  # The table of legs has at most this many cells.
    is_least_late: bool = False  # If this is set, the search minimises the time past the hard deadlines instead.

    def device_words(self, size: Dimensions) -> int:
        return self._layout(size, DEFAULTS, self.leg_cells, size.n, LatenessVariant.GENERAL).words

    def set_up(self, inputs: SearchInputs) -> LatenessSearch:
        """Fill a block with the problem, and return the search that plans its rounds."""
        graph = inputs.graph
        families = self._families_for_runs(inputs)
        parameters = tuned(self.has_legs, families is not None, self.has_many_ants)
        tables = LatenessTables(inputs.instance, graph, self.has_points, self.is_least_late)
        size = Dimensions(graph.n, graph.n, len(graph.links))
        variant = LatenessVariant.PLAIN if tables.is_plain else LatenessVariant.GENERAL
        block = Block(self._layout(size, parameters, tables.leg_cells, tables.hinges, variant), inputs.seed)
        block.words[LatenessField.HAS_RUNS] = families is not None
        block[Field.LINK_START][:] = graph.link_start
        block[Field.LINKS][:] = graph.links
        counters = block.longs(Field.COUNTERS).reshape(self.ants, -1)
        counters[:, AntCounter.BEST_SCORE] = NO_SCORE
        counters[:, LatenessCounter.KEPT_SCORE] = NO_SCORE
        tables.fill(block, families)
        return LatenessSearch(block, graph, parameters)

    def _families_for_runs(self, inputs: SearchInputs) -> Array | None:
        """Return each job's family if it pays to keep runs whole, and otherwise None."""
        instance = inputs.instance
        families = inputs.families
        if instance.groups is not None:
            return instance.groups
        if families is None or isinstance(travel_of(instance.costs), Points):
            return None  # Between points, a changeover is only one cost among others.
        return families

    def _layout(
        self, size: Dimensions, parameters: LatenessParameters, leg_cells: int, hinges: int, variant: LatenessVariant
    ) -> Layout:
        header = parameters.header(size.n)
        header[Field.N] = size.n
        header[Field.ANTS] = self.ants
        header[Field.COLONIES] = self.ants
        sizes = sizes_of(size, self.ants, leg_cells, hinges, self.has_points)
        return Layout(Program("lateness", variant), sizes, header)
