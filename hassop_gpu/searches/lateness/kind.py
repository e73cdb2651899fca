"""Setting up the lateness search, and planning its rounds."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Array
from ...backends.blocks import Block, Layout, Program
from ...backends.rounds import Round
from ...kernels.independent_ants import NO_SCORE, AntCounter
from ...kernels.lateness.layout import (
    LatenessCommand,
    LatenessCounter,
    LatenessField,
    LatenessSizes,
    LatenessVariant,
    TimetableArray,
    array_length,
    sizes_of,
)
from ...kernels.layout import Field
from ...kernels.sections import EMPTY_EPOCH, SectionField
from ...kernels.sizes import Dimensions
from ...model.costs import Points, travel_of
from ...prepare.graph import Graph
from ..kind import SearchInputs
from ..search import MOST_ITERATIONS, Search, Span
from ..sections import Sections, all_counters
from ..temperature import CyclicCooling
from .parameters import DEFAULTS, LatenessParameters, tuned
from .tables import LatenessTables


class LatenessSearch(Search):
    """Iterated local search for lateness at a price, which cools in cycles."""

    def __init__(self, block: Block, graph: Graph, parameters: LatenessParameters, sections: Sections) -> None:
        super().__init__(block, graph)
        scans = parameters.scans_per_turn(graph.n)
        self.counted_round = max(parameters.counted_round, sections.epoch_length)
        self.most_solutions = block.layout.ants * scans
        self._parameters = parameters
        self._has_sections = sections.are_used
        jobs_per_ant = graph.n / sections.mean_count
        # A longer order needs a cooler search, but less so if each ant's steps are judged on a section of it.
        factor = min(parameters.hot_up_to**2 / (graph.n * jobs_per_ant), 1)
        cycle_iterations = parameters.cycle_length * jobs_per_ant / scans
        self._annealing = CyclicCooling(factor * parameters.hot, factor * parameters.cold, cycle_iterations)

    @property
    def longest_round(self) -> int:
        return MOST_ITERATIONS if self._has_sections else self._parameters.longest_round

    def begin(self, route: Array) -> None:
        nodes = self.graph.slots(route)
        self.block[SectionField.SHARED_ORDERS][: len(nodes)] = nodes
        length = array_length(len(nodes))
        timetable = self.block[SectionField.TIMETABLE]
        timetable[TimetableArray.NEEDS_SCAN * length + nodes] = 1
        timetable[TimetableArray.POSITIONS * length + nodes] = np.arange(len(nodes))

    def next_round(self, span: Span, wants_order: bool) -> Round:
        """Plan a round. The first cycle begins hot, even if other searches have used part of the run."""
        coming = super().next_round(span, wants_order)
        if coming.iterations.start == 0:
            self._annealing.begin_at(0, span.progress[0])
        settings = self._annealing.settings(coming.iterations, span.progress)
        settings[LatenessCommand.TOURNAMENT_CHANCE] = self._parameters.tournament_chance
        settings[LatenessCommand.TOURNAMENT_SIZE] = self._parameters.tournament_size
        settings[LatenessCommand.ISLAND_SIZE] = self._parameters.island_size(self.block.layout.ants, span.progress[0])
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
        tables.fill(block, families)
        sections = parameters.sections(graph.n, self.ants)
        sections.fill(block)
        counters = all_counters(block)
        counters[:-1, LatenessCounter.KEPT_SCORE] = NO_SCORE
        counters[:-1, LatenessCounter.NEEDED_BANS] = block.words[LatenessField.NEEDED_BANS]
        counters[-1, AntCounter.EPOCH] = EMPTY_EPOCH
        return LatenessSearch(block, graph, parameters, sections)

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
        sections = parameters.sections(size.n, self.ants)
        header = parameters.header(size.n) | sections.header(size.n, self.ants)
        more = LatenessSizes(
            ants=self.ants,
            stand_ins=2 * self.ants if sections.are_used else 0,
            capacity=sections.capacity(size.n),
            listed_moves=parameters.moves_per_scan(size.n) if variant is LatenessVariant.GENERAL else 0,
            leg_cells=leg_cells,
            hinges=hinges,
            has_points=self.has_points,
        )
        sizes = sizes_of(size, more)
        return Layout(Program("lateness", variant), sizes, header)
