"""Setting the timed search up: its block's layout, and what goes into it."""

from dataclasses import dataclass
from typing import ClassVar

from ....kernels.layout import Field
from ....kernels.timed.ant import LENIENCE_BITS
from ....kernels.timed.layout import TimedField
from ....kernels.timed.memory import NO_GRADE, WORDS_PER_JOB, Limit, Tally
from ...backends.blocks import Block, Dimensions, Layout, Program, aligned
from ...construct.ties import distant_ties
from ...prepare.arcs import arc_sizes, arcs_in
from ...prepare.matrices import fill_from_matrix, is_symmetric
from ..kind import Inputs
from .parameters import Parameters
from .search import TimedSearch
from .timetables import fill_timetable


@dataclass(frozen=True)
class Timed:
    title: ClassVar[str] = "annealing by single moves, within the windows and loads"
    ants: int  # each is a colony of its own
    parameters: Parameters
    seeks_ties: bool
    has_patches: bool

    def device_words(self, size: Dimensions) -> int:
        return self._layout(size).words

    def set_up(self, inputs: Inputs) -> TimedSearch:
        """All ants begin with the order of the nodes' numbers."""
        instance, graph = inputs.instance, inputs.graph
        block = Block(self._layout(Dimensions(graph.n, graph.n, len(graph.links))), inputs.seed)
        block.words[TimedField.HAS_RUNS] = inputs.has_families
        block[Field.LINK_START][:] = graph.link_start
        block[Field.LINKS][:] = graph.links
        block[TimedField.FIRST_ORDER][:] = range(graph.n)
        tallies = block.longs(Field.TALLIES).reshape(self.ants, -1)
        tallies[:, Tally.BEST_GRADE] = NO_GRADE
        tallies[:, Tally.LENIENCE] = 1 << (LENIENCE_BITS - 2)
        arcs, can_reverse = arcs_in(block), is_symmetric(instance, graph)
        fill_from_matrix(arcs, graph, instance, inputs.potentials, can_reverse, inputs.grades_forbidden, inputs.workers)
        times, limits = (block.longs(field).reshape(graph.n, -1) for field in (TimedField.TIMES, TimedField.LIMITS))
        fill_timetable(arcs, times, limits, graph, instance, inputs.workers)
        ties = distant_ties(instance, graph) if self.seeks_ties else None
        return TimedSearch(block, graph, self.parameters, ties, self.has_patches)

    def _layout(self, size: Dimensions) -> Layout:
        n = size.n
        sizes: dict[int, int] = {
            Field.TALLIES: 2 * Tally.END * self.ants,
            TimedField.FIRST_ORDER: n,
            TimedField.LIMITS: 2 * Limit.END * n,
            TimedField.TIMES: 2 * n * n,
        }
        values = self.parameters.header(n, size.links > 0)
        values |= {Field.N: n, Field.ANTS: self.ants, Field.COLONIES: self.ants}
        values[Field.ANT_WORDS] = aligned(WORDS_PER_JOB * n)
        return Layout(Program("timed"), sizes | arc_sizes(size, n), values)
