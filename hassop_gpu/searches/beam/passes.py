"""One pass of the beam on the host: it plans the rounds that a back end plays, and checks their reports."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...backends.blocks import Block
from ...backends.devices import DeviceFailure
from ...backends.rounds import Report, Round
from ...bounds.results import PassResult
from ...kernels.beam.layout import BeamCommand, PassOutcome, PassTotal
from ...kernels.layout import Field
from ...prepare.band import BandMatrix
from ...prepare.graph import Graph
from ...prepare.workers import Workers
from ..search import NOT_AN_ORDER
from .memory import PassCapacity, new_block, new_workspace
from .prices import BeamPrices

ROOT = np.zeros(1, np.int32)  # This is the prefix that has only the start.


def block_for(graph: Graph, reduced: BandMatrix, warps: int, workers: Workers) -> Block:
    """Return a block with a problem's reduced costs and rules, which any number of passes may share."""
    block = new_block(graph.n, len(reduced.cells), reduced.stride, len(graph.links), warps)
    workers.copy(reduced.cells, block.longs(Field.COSTS))
    block[Field.LINK_START][:] = graph.link_start
    block[Field.LINKS][:] = graph.links
    return block


class PassProgress(NamedTuple):
    """How far a pass had got at its last report."""

    attempts: int = 0  # It counts the attempts at a layer.
    depth: int = 1
    states: int = 0
    work: int = 0
    row_words: int = 0  # This is the longest row of any layer.


class BeamPass:
    """A pass from a prefix. It gives a lower bound only if that prefix is the ROOT."""

    def __init__(
        self, block: Block, graph: Graph, capacity: PassCapacity, prices: BeamPrices, prefix: Array = ROOT
    ) -> None:
        self.capacity = capacity
        self.prefix = prefix  # This is the prefix of one of its states, as last reported.
        self.progress = PassProgress(depth=len(prefix))
        self.outcome: PassResult | None = None
        self.workspace = new_workspace(capacity, prices, prefix, int(block.words[Field.ROWS]))
        self._block = block
        self._graph = graph
        self._is_from_root = len(prefix) == 1
        self._planned_attempts = 0

    @property
    def layers_left(self) -> int:
        """The layers for which no round has been planned, if no attempt has to be repeated."""
        unreported_attempts = self._planned_attempts - self.progress.attempts
        return self._graph.n - self.progress.depth - unreported_attempts

    @property
    def is_planned(self) -> bool:
        """Whether the rounds that have been planned should complete the pass."""
        return self.layers_left <= 0

    def next_round(self, attempts: int, width: int, cutoff: int, shares: int = 1, wants_prefix: bool = False) -> Round:
        """Plan some attempts at layers. The pass seeks an order below `cutoff`, which may only fall between rounds."""
        iterations = range(self._planned_attempts, self._planned_attempts + attempts)
        self._planned_attempts = iterations.stop
        settings: dict[int, int] = {
            BeamCommand.WIDTH: width,
            BeamCommand.CUTOFF: cutoff,
            BeamCommand.THREADS: shares,
            BeamCommand.WANTS_PREFIX: wants_prefix,
        }
        return Round(self._block, iterations, True, settings, workspace=self.workspace)

    def read(self, ended: Round, report: Report) -> None:
        """Take in a round's report, and set the outcome if the pass is over. Raise DeviceFailure if it is corrupt."""
        totals = report.successors[: 2 * PassTotal.END].view(np.int64).tolist()
        nodes = report.successors[2 * PassTotal.END :]
        self._check_counts(report.iteration, totals)
        outcome = totals[PassTotal.OUTCOME]
        depth = totals[PassTotal.DEPTH]
        self.progress = PassProgress(
            report.iteration, depth, totals[PassTotal.STATES], totals[PassTotal.WORK], totals[PassTotal.LONGEST_ROW]
        )
        if outcome == PassOutcome.FOUND or ended.settings[BeamCommand.WANTS_PREFIX]:
            self._check_prefix(nodes[:depth])
            self.prefix = nodes[:depth].copy()
        bound = totals[PassTotal.LOWEST_DROPPED] if self._is_from_root else 0
        cutoff = ended.settings[BeamCommand.CUTOFF]
        if outcome == PassOutcome.FOUND:
            self.outcome = PassResult(self.prefix, bound, report.best_cost)
        elif outcome == PassOutcome.EMPTY:
            extrapolated_cost = cutoff * self._graph.n / depth
            self.outcome = PassResult(None, bound, extrapolated_cost)
        elif outcome == PassOutcome.FULL:
            self.outcome = PassResult(None, 0, cutoff)

    def _check_counts(self, attempts: int, totals: list[int]) -> None:
        """Raise DeviceFailure unless a report's counts can follow the last one's."""
        n = self._graph.n
        depth = totals[PassTotal.DEPTH]
        is_possible = (
            self.progress.attempts <= attempts <= self._planned_attempts
            and self.progress.depth <= depth <= n
            and totals[PassTotal.LOWEST_DROPPED] >= 0
            and (totals[PassTotal.OUTCOME] == PassOutcome.FOUND) == (depth == n)
        )
        if not is_possible:
            raise DeviceFailure("the device sent back counts that cannot be right")

    def _check_prefix(self, nodes: Array) -> None:
        """Raise DeviceFailure unless the nodes are the beginning of a feasible order."""
        n = self._graph.n
        rules = self._graph.rules
        ends_early = nodes[: n - 1].max() >= n - 1
        if nodes[0] != 0 or nodes.min() < 0 or ends_early or nodes[-1] >= n:
            raise DeviceFailure(NOT_AN_ORDER)
        positions = np.full(n, n)  # A node that is not in the prefix comes after all that are.
        positions[nodes] = np.arange(len(nodes))
        has_repeats = np.count_nonzero(positions < n) < len(nodes)
        if has_repeats or (positions[rules.earlier] > positions[rules.later]).any():
            raise DeviceFailure(NOT_AN_ORDER)
