"""Planning the rounds of the time window search."""

import numpy as np

from ...arrays import Array
from ...backends.blocks import Block
from ...backends.rounds import Round
from ...construct.insertion import FreshOrders, PrecedenceComponents, RuinedOrder, insert_within_windows
from ...kernels.sections import SectionField
from ...kernels.time_windows.layout import LATE_SCORE, MAX_COST_WEIGHT, NodeLimit, WindowsCommand
from ...prepare.graph import Graph
from ..search import Span
from ..sections import Sections
from ..temperature import Cooling, CyclicCooling
from ..trials import SearchWithTrials, Trials
from .parameters import WindowsParameters
from .timetable import costs_and_times, node_limits, timetable_of


class CostWeightRamp:
    """The floor of the ants' cost weight during the repair of a cheap order in which a few jobs are late.

    The floor falls slowly, so the cheapest way to remove the lateness is the first that pays.
    """

    def __init__(self, parameters: WindowsParameters, n: int, sections: Sections) -> None:
        self._parameters = parameters
        self._iterations = parameters.iterations(parameters.repair_length, n, sections)
        self._first_progress: float | None = None  # This is the run's progress when the repair began.
        self._fraction_done = 0.0

    def min_cost_weight(self, iteration: int, progress: float, is_late: bool) -> int:
        """Return the floor, or 0 if the repair has failed. It stops falling once a punctual order has been found."""
        if self._first_progress is None:
            self._first_progress = progress
        if is_late:
            share_of_rest = (progress - self._first_progress) / max(1 - self._first_progress, 1e-9)
            self._fraction_done = max(share_of_rest / self._parameters.repair_share, iteration / self._iterations)
        if self._fraction_done >= 1:
            return 0
        return round(MAX_COST_WEIGHT * self._parameters.repair_fall**self._fraction_done)


class WindowsSearch(SearchWithTrials):
    """Annealing with time windows and loads. With `components`, trials come before the long annealing."""

    def __init__(
        self,
        block: Block,
        graph: Graph,
        parameters: WindowsParameters,
        sections: Sections,
        components: PrecedenceComponents | None,
    ) -> None:
        n = graph.n
        ants = block.layout.ants
        cycle = parameters.iterations(parameters.cycle_length, n, sections)
        trials = None
        if components:
            trial = parameters.iterations(parameters.trial_length, n, sections)
            trials = Trials(components, parameters.trials, Cooling(parameters.trial_hot, parameters.cold, trial))
        annealing = CyclicCooling(parameters.first_temperature(ants, sections), parameters.cold, cycle)
        orders_in_a_trial = min(ants, max(parameters.trial_jobs // n, 2))
        super().__init__(block, graph, annealing, trials, orders_in_a_trial)
        self._has_sections = sections.are_used
        self.counted_round = max(parameters.counted_round, sections.epoch_length)
        self.most_solutions = ants * parameters.draws
        self._repair = CostWeightRamp(parameters, n, sections) if parameters.is_repair else None

    @property
    def needs_orders(self) -> bool:
        return super().needs_orders or (self._repair is not None and self._is_late)

    @property
    def _is_late(self) -> bool:
        """Whether the host has yet to receive a punctual order."""
        return self._fetched >= LATE_SCORE

    def begin(self, route: Array) -> None:
        super().begin(route)
        nodes = self.graph.slots(route)
        self.block[SectionField.SHARED_ORDERS][: len(nodes)] = nodes
        if self._has_sections:
            self.block[SectionField.TIMETABLE][:] = timetable_of(self.block, nodes)

    def next_round(self, span: Span, wants_order: bool) -> Round:
        coming = super().next_round(span, wants_order)
        if self._repair is None:
            return coming
        floor = self._repair.min_cost_weight(coming.iterations.start, span.progress[0], self._is_late)
        if floor == 0:
            self._repair = None
        return coming._replace(settings={**coming.settings, WindowsCommand.MIN_COST_WEIGHT: floor})

    def _complete_orders(self, orders: list[RuinedOrder]) -> FreshOrders:
        """Insert the missing jobs on the host, within their windows."""
        start_times = self._start_times(self._best)
        stops = [insert_within_windows(self.block.words, order, start_times) for order in orders]
        return FreshOrders(np.concatenate(stops), len(orders))

    def _start_times(self, route: Array) -> Array:
        """Return a row for each node with its earliest start, its start in this route, and its latest start."""
        nodes = self.graph.slots(route)
        limits = node_limits(self.block)
        earliest = limits[:, NodeLimit.EARLIEST]
        _, times = costs_and_times(self.block.words, nodes[:-1], nodes[1:])
        busy = np.append(0, np.cumsum(times))
        waiting = np.maximum.accumulate(earliest[nodes] - busy)
        starts = earliest.copy()
        starts[nodes] = busy + waiting
        return np.column_stack([earliest, starts, limits[:, NodeLimit.LATEST]])
