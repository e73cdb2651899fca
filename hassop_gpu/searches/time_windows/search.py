"""The host's part of the timed search's rounds."""

import numpy as np

from ...arrays import Array
from ...backends.blocks import Block
from ...backends.rounds import Round
from ...construct.insertion import FreshOrders, Ties, Unfinished, finished_in_windows
from ...kernels.time_windows.layout import TimedCommand, TimedField
from ...kernels.time_windows.memory import LATE, Limit
from ...prepare.graph import Graph
from ...runtime.pacing import Span
from ..annealed import AnnealedSearch
from ..search import Search
from ..temperature import Annealing, Cooling
from ..trials import Trials
from .arcs import arcs_between
from .parameters import Parameters
from .patches import Patching
from .repair import Repair


class TimedSearch(AnnealedSearch):
    def __init__(self, block: Block, graph: Graph, tuned: Parameters, ties: Ties | None, has_patches: bool) -> None:
        n, ants = graph.n, block.layout.ants
        annealing = Annealing(tuned.hot, tuned.cold, tuned.cycle_length * n / tuned.draws)
        trial = Cooling(tuned.trial_hot, tuned.cold, tuned.trial_length * n / tuned.draws)
        variety = min(ants, max(tuned.trial_jobs // n, 2))
        super().__init__(block, graph, annealing, ties and Trials(ties, tuned.trials, trial), variety)
        self.counted_round = tuned.counted_round
        self.turn_work = tuned.draws
        self.most_solutions = ants * tuned.draws
        self._has_patches = has_patches
        self._patching = Patching(block, tuned, self._random)
        self._repair = Repair(tuned, n) if tuned.is_repair else None

    @property
    def needs_orders(self) -> bool:
        return super().needs_orders or self._may_patch or (self._repair is not None and self._fetched >= LATE)

    @property
    def longest_round(self) -> int:
        patch = self._patching.patch
        return (int(patch.cooling.length) + 1) // 2 if patch else super().longest_round

    @property
    def _may_patch(self) -> bool:
        return self._has_patches and not self._repair and self._fetched >= LATE

    def begin(self, route: Array) -> None:
        super().begin(route)
        self.block[TimedField.FIRST_ORDER][:] = self.graph.slots(route)

    def next_round(self, span: Span, wants_order: bool) -> Round:
        iteration, last = self.unfinished.stop, self._patching.patch
        if self._may_patch if last is None else iteration >= last.cooling.began + last.cooling.length:
            self._patching.advance(iteration, self.graph.slots(self._best))
        if patch := self._patching.patch:
            coming = Search.next_round(self, span, wants_order)
            settings = patch.cooling.settings(coming.iterations, span.progress)
            settings[TimedCommand.LEAST_PENALTY_WEIGHT] = patch.least_penalty_weight
        else:
            if last:
                self._annealing.begin_at(iteration, span.progress[0])
            coming = super().next_round(span, wants_order)
            settings = dict(coming.settings)
        if self._repair:
            floor = self._repair.least_penalty_weight(iteration, span.progress[0], self._fetched >= LATE)
            settings[TimedCommand.LEAST_PENALTY_WEIGHT], self._repair = floor, self._repair if floor else None
        focus = patch.places if patch else range(self.graph.n)
        settings |= {TimedCommand.FOCUS_START: focus.start, TimedCommand.FOCUS_SIZE: len(focus)}
        return coming._replace(settings=settings | {TimedCommand.FROM_BEST: patch is not last})

    def _finished(self, orders: list[Unfinished]) -> FreshOrders:
        times = self._times(self._best)
        stops = [finished_in_windows(self.block.words, order, times) for order in orders]
        return FreshOrders(np.concatenate(stops), len(orders))

    def _times(self, route: Array) -> Array:
        """Each node's earliest, present and latest start."""
        n, nodes = self.graph.n, self.graph.slots(route)
        found = self.block.longs(TimedField.LIMITS).reshape(n, -1)[:, [Limit.EARLIEST, Limit.EARLIEST, Limit.LATEST]]
        busy = np.append(0, np.cumsum(arcs_between(self.block.words, nodes[:-1], nodes[1:])[1]))
        found[nodes, 1] = busy + np.maximum.accumulate(found[nodes, 0] - busy)
        return np.ascontiguousarray(found)
