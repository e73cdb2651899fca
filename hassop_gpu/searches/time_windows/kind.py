"""Setting the timed search up: its block's layout, and what goes into it."""

from dataclasses import dataclass
from typing import ClassVar

from ...backends.blocks import Block, Dimensions, Layout, Program, aligned
from ...construct.insertion import distant_ties
from ...kernels.annealing.costs import PORT_WORDS
from ...kernels.annealing.memory import Flips
from ...kernels.layout import Field
from ...kernels.time_windows.ant import MOST_PENALTY_WEIGHT, PENALTY_WEIGHT_BITS
from ...kernels.time_windows.layout import TimedField, Variant
from ...kernels.time_windows.memory import NO_GRADE, WORDS_PER_JOB, Leg, Limit, Tally
from ...model.schedule import arrivals_of
from ...prepare.arcs import arc_sizes, arcs_in
from ...prepare.legs import Legs
from ...prepare.matrix_arcs import fill_from_matrix, is_symmetric
from ...prepare.point_arcs import fill_from_points
from ...prepare.point_index import FamilyIndex, PointIndex
from ..kind import Inputs
from .candidates import Fit, list_from_matrix, list_from_points, set_temperature_unit
from .parameters import Parameters
from .search import TimedSearch
from .timetable import Timetable


@dataclass(frozen=True)
class Timed:
    title: ClassVar[str] = "annealing by single moves, within the windows and loads"
    ants: int  # each is a colony of its own
    parameters: Parameters
    seeks_ties: bool
    has_patches: bool
    leg_cells: int = 0  # at most, of the table that stands in for a matrix; 0 if there is a matrix

    def device_words(self, size: Dimensions) -> int:
        return self._layout(size, self.leg_cells).words

    def set_up(self, inputs: Inputs) -> TimedSearch:
        block = self._with_points(inputs, inputs.points) if inputs.points else self._with_matrix(inputs)
        set_temperature_unit(arcs_in(block))
        block.words[TimedField.TIME_BITS] += self.parameters.repair_bits * self.parameters.is_repair
        ties = distant_ties(inputs.instance, inputs.graph) if self.seeks_ties else None
        return TimedSearch(block, inputs.graph, self.parameters, ties, self.has_patches)

    def _with_matrix(self, inputs: Inputs) -> Block:
        instance, graph, workers, block = inputs.instance, inputs.graph, inputs.workers, self._new_block(inputs, 0, 0)
        arcs, timetable, can_reverse = arcs_in(block), Timetable(block, graph, instance), is_symmetric(instance, graph)
        fill_from_matrix(arcs, graph, instance, inputs.potentials, can_reverse, inputs.grades_forbidden, workers)
        timetable.fill_matrix(workers)
        price, times = timetable.fill_limits(), block.longs(TimedField.TIMES).reshape(graph.n, -1)
        list_from_matrix(arcs, times, graph, Fit(*timetable.narrowed_windows(), price), workers)
        return block

    def _with_points(self, inputs: Inputs, points: PointIndex) -> Block:
        instance, graph = inputs.instance, inputs.graph
        assert instance.schedule is not None
        legs = Legs(instance, graph, arrivals_of(instance.schedule), has_points=True)
        changeovers = points.changes.table.size if isinstance(points, FamilyIndex) else 0
        block = self._new_block(inputs, changeovers, legs.shape[0] * legs.shape[1])
        arcs, timetable = arcs_in(block), Timetable(block, graph, instance)
        fill_from_points(arcs, graph, points, None, inputs.workers)
        block.words[Field.FLIPS] = block.words[Field.FLIPS] == Flips.ALL  # others would change the cost within
        timetable.fill_legs(legs)
        price = timetable.fill_limits()
        if instance.schedule.has_deadlines:
            list_from_points(arcs, Fit(*timetable.narrowed_windows(), price), inputs.workers)
        return block

    def _new_block(self, inputs: Inputs, changeovers: int, leg_cells: int) -> Block:
        graph = inputs.graph
        block = Block(self._layout(Dimensions(graph.n, graph.n, len(graph.links), changeovers), leg_cells), inputs.seed)
        block.words[TimedField.HAS_RUNS] = inputs.families is not None
        block[Field.LINK_START][:] = graph.link_start
        block[Field.LINKS][:] = graph.links
        tallies = block.longs(Field.TALLIES).reshape(self.ants, -1)
        tallies[:, Tally.BEST_GRADE] = NO_GRADE
        tallies[:, Tally.PENALTY_WEIGHT] = (
            MOST_PENALTY_WEIGHT if self.parameters.is_repair else 1 << (PENALTY_WEIGHT_BITS - 2)
        )
        return block

    def _layout(self, size: Dimensions, leg_cells: int) -> Layout:
        n, has_points, has_families = size.n, leg_cells > 0, size.changeovers > 0
        sizes: dict[int, int] = {
            Field.TALLIES: 2 * Tally.END * self.ants,
            Field.FAMILIES: 4 * n * has_families,
            Field.CHANGEOVERS: size.changeovers,
            TimedField.FIRST_ORDER: n,
            TimedField.LIMITS: 2 * Limit.END * n,
            TimedField.LEGS: 2 * Leg.END * n * has_points,
            TimedField.PORTS: 2 * PORT_WORDS * n * has_points,
            TimedField.TIMES: 2 * (leg_cells or n * n),
        }
        values = self.parameters.header(n, size.links > 0)
        values |= {Field.N: n, Field.ANTS: self.ants, Field.COLONIES: self.ants, Field.HAS_FAMILIES: has_families}
        values[Field.ANT_WORDS] = aligned(WORDS_PER_JOB * n)
        program = Program("time_windows", Variant.POINTS if has_points else Variant.MATRIX)
        return Layout(program, sizes | arc_sizes(size, 2 * PORT_WORDS if has_points else n), values)
