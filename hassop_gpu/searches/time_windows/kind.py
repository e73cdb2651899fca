"""Setting up the time window search: the layout of its block, and what goes into that."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...backends.blocks import Block, Layout, Program
from ...construct.insertion import distant_components
from ...kernels.arcs import Reversible
from ...kernels.layout import Field
from ...kernels.sizes import Dimensions
from ...kernels.time_windows.layout import (
    COST_WEIGHT_BITS,
    MAX_COST_WEIGHT,
    WindowsCounter,
    WindowsField,
    WindowsVariant,
    sizes_of,
)
from ...model.schedule import Schedule, arrivals_of
from ...prepare.arcs import arc_tables_of
from ...prepare.legs import LegTable
from ...prepare.matrix_arcs import fill_from_matrix, is_symmetric
from ...prepare.point_arcs import fill_from_points
from ...prepare.point_index import FamilyIndex, PointIndex
from ..kind import SearchInputs
from ..sections import Sections, all_counters
from .candidates import CandidateRanking, list_from_matrix, list_from_points, set_temperature_unit
from .parameters import WindowsParameters
from .search import WindowsSearch
from .timetable import TimetableWriter

FIRST_COST_WEIGHT = (1 << COST_WEIGHT_BITS) // 4


@dataclass(frozen=True)
class WindowsKind:
    """What the plan has decided for a time window search."""

    title: ClassVar[str] = "annealing by single moves, within the windows and loads"
    ants: int
    parameters: WindowsParameters
    seeks_components: bool  # If this is set, and rules tie distant jobs together, a short order gets trials.
    leg_cells: int = 0  # The table that replaces the matrix has at most this many cells. It is 0 with a matrix.

    def device_words(self, size: Dimensions) -> int:
        return self._layout(size, self.parameters.sections(size.n, self.ants, size.n), self.leg_cells).words

    def set_up(self, inputs: SearchInputs) -> WindowsSearch:
        """Fill a block with the problem, and return the search that plans its rounds."""
        assert inputs.instance.schedule is not None
        sections = self.parameters.sections(inputs.graph.n, self.ants, mean_overlap(inputs.instance.schedule))
        if inputs.points:
            block = self._block_with_points(inputs, sections, inputs.points)
        else:
            block = self._block_with_matrix(inputs, sections)
        set_temperature_unit(arc_tables_of(block))
        if self.parameters.is_repair:
            block.words[WindowsField.TIME_BITS] += self.parameters.repair_bits
        components = None
        if self.seeks_components and not sections.are_used:
            components = distant_components(inputs.instance, inputs.graph)
        return WindowsSearch(block, inputs.graph, self.parameters, sections, components)

    def _block_with_matrix(self, inputs: SearchInputs, sections: Sections) -> Block:
        """Return a block in which the ants look costs and times up."""
        instance = inputs.instance
        graph = inputs.graph
        block = self._new_block(inputs, sections, changeovers=0, leg_cells=0)
        arcs = arc_tables_of(block)
        can_reverse = is_symmetric(instance, graph)
        fill_from_matrix(arcs, graph, instance, inputs.potentials, can_reverse, inputs.grades_forbidden, inputs.workers)
        timetable = TimetableWriter(block, graph, instance)
        times = timetable.fill_matrix(inputs.workers)
        cost_of_time = timetable.fill_limits()
        ranking = CandidateRanking(*timetable.tightened_windows(), cost_of_time)
        list_from_matrix(arcs, times, graph, ranking, inputs.workers)
        return block

    def _block_with_points(self, inputs: SearchInputs, sections: Sections, points: PointIndex) -> Block:
        """Return a block in which the ants compute costs and times from coordinates and families."""
        instance = inputs.instance
        graph = inputs.graph
        assert instance.schedule is not None
        legs = LegTable(instance, graph, arrivals_of(instance.schedule), has_points=True)
        changeovers = points.changeovers.table.size if isinstance(points, FamilyIndex) else 0
        block = self._new_block(inputs, sections, changeovers, legs.shape[0] * legs.shape[1])
        arcs = arc_tables_of(block)
        fill_from_points(arcs, graph, points, None, inputs.workers)
        # The ants price a reversal only at its cuts, so they may make one only if all costs are symmetric.
        block.words[Field.REVERSIBLE] = block.words[Field.REVERSIBLE] == Reversible.ALL
        timetable = TimetableWriter(block, graph, instance)
        timetable.fill_travel(legs)
        cost_of_time = timetable.fill_limits()
        if instance.schedule.has_deadlines:
            list_from_points(arcs, CandidateRanking(*timetable.tightened_windows(), cost_of_time), inputs.workers)
        return block

    def _new_block(self, inputs: SearchInputs, sections: Sections, changeovers: int, leg_cells: int) -> Block:
        """Return a block with the rules and the ants' counters, but no costs or times yet."""
        graph = inputs.graph
        size = Dimensions(graph.n, graph.n, len(graph.links), changeovers)
        block = Block(self._layout(size, sections, leg_cells), inputs.seed)
        sections.fill(block)
        block[WindowsField.MOVE_KINDS][:] = self.parameters.move_kinds(has_rules=size.links > 0)
        block.words[WindowsField.HAS_RUNS] = inputs.families is not None
        block[Field.LINK_START][:] = graph.link_start
        block[Field.LINKS][:] = graph.links
        cost_weight = MAX_COST_WEIGHT if self.parameters.is_repair else FIRST_COST_WEIGHT
        all_counters(block)[:, WindowsCounter.COST_WEIGHT] = cost_weight
        return block

    def _layout(self, size: Dimensions, sections: Sections, leg_cells: int) -> Layout:
        header = self.parameters.header(size.n, sections) | sections.header(size.n, self.ants)
        header[Field.HAS_FAMILIES] = size.changeovers > 0
        variant = WindowsVariant.POINTS if leg_cells > 0 else WindowsVariant.MATRIX
        sizes = sizes_of(size, self.ants, sections.capacity(size.n), leg_cells)
        return Layout(Program("time_windows", variant), sizes, header)


def mean_overlap(schedule: Schedule) -> float:
    """Return the mean number of windows that overlap a job's own. The job can pass only about that many others."""
    opened = np.searchsorted(np.sort(schedule.earliest), schedule.latest, side="right")
    closed = np.searchsorted(np.sort(schedule.latest), schedule.earliest)
    return float((opened - closed).mean())
