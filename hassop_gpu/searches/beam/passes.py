"""One pass of the beam, as rounds that a back end plays."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...backends.blocks import Block
from ...backends.devices import DeviceFailure
from ...backends.rounds import Report, Round
from ...bounds.results import Pass
from ...kernels.beam.layout import BeamCommand, Outcome, Total
from ...kernels.layout import Field
from ...prepare.band import Band
from ...prepare.graph import Graph
from ..search import NOT_AN_ORDER
from .memory import Room, new_block, new_workspace
from .prices import Prices

ROOT = np.zeros(1, np.int32)


def block_for(graph: Graph, reduced: Band, warps: int) -> Block:
    block = new_block(graph.n, len(reduced.cells), reduced.stride, len(graph.links), warps)
    block.longs(Field.COSTS)[:] = reduced.cells
    block[Field.LINK_START][:] = graph.link_start
    block[Field.LINKS][:] = graph.links
    return block


class Progress(NamedTuple):
    """A pass's, as of its last report."""

    ticks: int = 0
    depth: int = 1
    states: int = 0
    work: int = 0
    row_words: int = 0  # of the layer with the longest rows


class BeamPass:
    def __init__(self, block: Block, graph: Graph, room: Room, prices: Prices, prefix: Array = ROOT) -> None:
        """A pass from a longer `prefix` than the root bounds nothing."""
        self.room = room
        self.prefix = prefix  # of one of its states, as last reported
        self.progress = Progress(depth=len(prefix))
        self.outcome: Pass | None = None
        self._block = block
        self._graph = graph
        self.workspace = new_workspace(room, prices, prefix)
        self._is_whole = len(prefix) == 1
        self._planned = 0

    @property
    def layers_left(self) -> int:
        """Those that no round has been planned for, if no tick has to be repeated."""
        return self._graph.n - self.progress.depth - (self._planned - self.progress.ticks)

    @property
    def is_planned(self) -> bool:
        return self.layers_left <= 0

    def next_round(self, ticks: int, width: int, cutoff: int, shares: int = 1, wants_prefix: bool = False) -> Round:
        """It seeks an order below `cutoff`, which may only fall from round to round."""
        iterations = range(self._planned, self._planned + ticks)
        self._planned = iterations.stop
        settings: dict[int, int] = {
            BeamCommand.WIDTH: width,
            BeamCommand.CUTOFF: cutoff,
            BeamCommand.SHARES: shares,
            BeamCommand.WANTS_PREFIX: wants_prefix,
        }
        return Round(self._block, iterations, True, settings, workspace=self.workspace)

    def read(self, ended: Round, report: Report) -> None:
        """Raises DeviceFailure if the report cannot be true."""
        totals, nodes = report.successors[: 2 * Total.END].view(np.int64).tolist(), report.successors[2 * Total.END :]
        outcome, depth, dropped = totals[Total.OUTCOME], totals[Total.DEPTH], totals[Total.DROPPED]
        n, last = self._graph.n, self.progress
        is_possible = last.ticks <= report.iteration <= self._planned and last.depth <= depth <= n and dropped >= 0
        if not is_possible or (outcome == Outcome.FOUND) != (depth == n):
            raise DeviceFailure("the device sent back counts that cannot be right")
        counts = totals[Total.STATES], totals[Total.WORK], totals[Total.LONGEST_ROW]
        self.progress = Progress(report.iteration, depth, *counts)
        if outcome == Outcome.FOUND or ended.settings[BeamCommand.WANTS_PREFIX]:
            self.prefix = self._checked(nodes[:depth])
        bound, cutoff = dropped * self._is_whole, ended.settings[BeamCommand.CUTOFF]
        if outcome == Outcome.FOUND:
            self.outcome = Pass(self.prefix, bound, report.best_cost)
        elif outcome == Outcome.EMPTY:
            self.outcome = Pass(None, bound, cutoff * n / depth)
        elif outcome == Outcome.FULL:
            self.outcome = Pass(None, 0, cutoff)

    def _checked(self, nodes: Array) -> Array:
        n, rules = self._graph.n, self._graph.rules
        if nodes[0] != 0 or nodes.min() < 0 or nodes[: n - 1].max() >= n - 1 or nodes[-1] >= n:
            raise DeviceFailure(NOT_AN_ORDER)
        places = np.full(n, n)
        places[nodes] = np.arange(len(nodes))
        if np.count_nonzero(places < n) < len(nodes) or (places[rules.earlier] > places[rules.later]).any():
            raise DeviceFailure(NOT_AN_ORDER)
        return nodes.copy()
