"""The host's part of the rounds of the search for lateness."""

from ...arrays import Array
from ...backends.blocks import Block
from ...backends.rounds import Round
from ...kernels.lateness.layout import LatenessCommand, LatenessField
from ...prepare.graph import Graph
from ...runtime.pacing import Span
from ..search import Search
from ..temperature import Annealing
from .parameters import Parameters


class LatenessSearch(Search):
    def __init__(self, block: Block, graph: Graph, tuned: Parameters) -> None:
        super().__init__(block, graph)
        scans = tuned.scans(graph.n)
        self.counted_round = tuned.counted_round
        self.turn_work = tuned.turn_work // 16
        self.most_solutions = block.layout.ants * scans
        self._tuned = tuned
        share = min(tuned.hot_up_to / graph.n, 1) ** 2
        self._annealing = Annealing(share * tuned.hot, share * tuned.cold, tuned.cycle_length * graph.n / scans)

    @property
    def longest_round(self) -> int:
        return self._tuned.longest_round

    def begin(self, route: Array) -> None:
        self.block[LatenessField.FIRST_ORDER][:] = self.graph.slots(route)

    def next_round(self, span: Span, wants_order: bool) -> Round:
        coming = super().next_round(span, wants_order)
        if coming.iterations.start == 0:
            self._annealing.begin_at(0, span.progress[0])
        settings = self._annealing.settings(coming.iterations, span.progress)
        return coming._replace(settings=settings | {LatenessCommand.REPLACED: self._tuned.replaced})
