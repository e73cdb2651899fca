"""Setting the search for lateness up: its block's layout, and what goes into it."""

from dataclasses import dataclass
from typing import ClassVar

from ...arrays import Array
from ...backends.blocks import Block, Dimensions, Layout, Program, aligned
from ...kernels.annealing.costs import PORT_WORDS
from ...kernels.lateness.layout import ARRAY_WORDS, NO_GRADE, Job, LatenessField, Limit, Tally, Variant
from ...kernels.layout import Field
from ...model.costs import Points, travel_of
from ..kind import Inputs
from .parameters import Parameters, tuned
from .search import LatenessSearch
from .tables import Tables


@dataclass(frozen=True)
class Lateness:
    title: ClassVar[str] = "ants that perturb their orders and descend by the 3-exchange, with lateness at a price"
    ants: int
    is_crowd: bool
    has_legs: bool  # whether going from job to job takes time or has a cost
    has_points: bool  # whether the ants compute the legs from coordinates
    leg_cells: int  # of the table, at most
    run_length: int  # that families must allow on average, for the ants to move whole runs
    is_least_late: bool = False

    def device_words(self, size: Dimensions) -> int:
        return self._layout(size, tuned(False, False, self.is_crowd), self.leg_cells, size.n, Variant.GENERAL).words

    def set_up(self, inputs: Inputs) -> LatenessSearch:
        graph, runs = inputs.graph, self._runs(inputs)
        tables = Tables(inputs.instance, graph, self.has_points, self.is_least_late)
        parameters = tuned(self.has_legs, runs is not None, self.is_crowd)
        size, (rows, columns) = Dimensions(graph.n, graph.n, len(graph.links)), tables.legs.shape
        variant = Variant.PLAIN if tables.is_plain else Variant.GENERAL
        block = Block(self._layout(size, parameters, rows * columns, tables.hinges, variant), inputs.seed)
        block.words[LatenessField.HAS_RUNS] = runs is not None
        block[Field.LINK_START][:] = graph.link_start
        block[Field.LINKS][:] = graph.links
        block.longs(Field.TALLIES).reshape(self.ants, -1)[:, [Tally.KEPT_GRADE, Tally.BEST_GRADE]] = NO_GRADE
        tables.fill(block, runs)
        return LatenessSearch(block, graph, parameters)

    def _runs(self, inputs: Inputs) -> Array | None:
        """Each job's family, if it pays to keep to runs. Between points, a change is only one cost among others."""
        instance, families = inputs.instance, inputs.families
        if instance.groups is not None:
            return instance.groups
        if families is None or isinstance(travel_of(instance.costs), Points):
            return None
        return families if instance.n >= self.run_length * (families.max() + 1) else None

    def _layout(self, size: Dimensions, parameters: Parameters, cells: int, hinges: int, variant: Variant) -> Layout:
        n, values = size.n, parameters.header(size.n)
        sizes: dict[int, int] = {
            Field.TALLIES: 2 * Tally.END * self.ants,
            Field.LINK_START: 2 * n + 1,
            Field.LINKS: size.links,
            LatenessField.FIRST_ORDER: n,
            LatenessField.JOBS: Job.END * (n + 1),
            LatenessField.HINGES: 2 * hinges,
            LatenessField.LIMITS: 2 * Limit.END * n,
            LatenessField.PORTS: 2 * PORT_WORDS * n * self.has_points,
            LatenessField.LEGS: 2 * cells,
        }
        values |= {Field.N: n, Field.ANTS: self.ants, Field.COLONIES: self.ants}
        values[Field.ANT_WORDS] = aligned(ARRAY_WORDS * ((n + 2) & -2))
        return Layout(Program("lateness", variant), sizes, values)
