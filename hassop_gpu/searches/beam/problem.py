"""The beam search on one problem: its block, its prices, and passes that run on the calling thread."""

from ..._jit.compiler import compiled
from ..._jit.routines import inlined
from ...arrays import Array
from ...backends.cpu import CpuBackend
from ...bounds.results import PassResult
from ...prepare.band import BandMatrix
from ...prepare.graph import Graph
from ...prepare.workers import Workers
from .memory import PassCapacity, longest_row
from .parameters import DEFAULTS
from .passes import ROOT, BeamPass, block_for
from .prices import Pricing, no_prices


@compiled
def mean_slack(position_ranges: Array) -> float:
    """Return the mean slack of the nodes, which is the latest position that the rules allow less the earliest."""
    total = 0
    for node in range(len(position_ranges)):
        total += position_ranges[node, 1] - position_ranges[node, 0]
    return total / len(position_ranges)


@inlined
def favours_beam(slack: float, n: int) -> bool:
    """Return whether the rules settle the order of most pairs of nodes."""
    return 2 * slack < n


class BeamProblem:
    """The block and the prices that all passes on one problem share."""

    def __init__(self, graph: Graph, reduced: BandMatrix, cutoff: int, warps: int = 1, threads: int = 1) -> None:
        """Lay out the block for the reduced costs. No pass may have a higher `cutoff` than this one."""
        self.n = graph.n
        self._graph = graph
        workers = Workers(threads)
        self._block = block_for(graph, reduced, warps, workers)
        self._pricing = Pricing(graph, reduced, workers)
        self._prices = no_prices(graph.n, cutoff)
        self._cutoff = cutoff
        self._priced_at: float = float("inf")
        self._row_words = 0  # This is the longest row of any pass so far.
        self._backend = CpuBackend(1)

    def reprice(self, width: int, best: int) -> None:
        """Estimate the prices for a good order of cost `best`.

        Nothing is done if the present prices are for about that cost, or if a pass of this width is too narrow to repay
        the work.
        """
        is_worth_it = width >= DEFAULTS.priced_width and width * self.n >= DEFAULTS.priced_states
        has_changed = min(best, self._priced_at) < DEFAULTS.repriced_at * max(best, self._priced_at)
        if is_worth_it and has_changed:
            self._prices = self._pricing.prices(best, self._cutoff)
            self._priced_at = best

    def capacity_for(self, width: int) -> PassCapacity:
        """Return the capacity for a pass of this width. It allows for somewhat longer rows than earlier passes had."""
        longest = longest_row(self.n)
        expected = int(DEFAULTS.row_growth * self._row_words) or longest
        return PassCapacity(self.n, width, min(expected, longest))

    def start(self, capacity: PassCapacity, prefix: Array = ROOT) -> BeamPass:
        return BeamPass(self._block, self._graph, capacity, self._prices, prefix)

    def note_row_length(self, ended: BeamPass) -> None:
        self._row_words = max(self._row_words, ended.progress.row_words)

    def run_layers(self, current: BeamPass, layers: int, width: int, cutoff: int, wants_prefix: bool = False) -> None:
        """Run some layers of a pass on the calling thread."""
        _run_round(self._backend, current, layers, width, cutoff, wants_prefix)

    def whole_pass(self, width: int, cutoff: int, prefix: Array = ROOT) -> tuple[PassResult, int]:
        """Run a whole pass, and return its result and its work. Any thread may call this at any time."""
        current = self.start(self.capacity_for(width), prefix)
        backend = CpuBackend(1)
        while current.outcome is None:
            _run_round(backend, current, self.n, width, cutoff, False)
        self.note_row_length(current)
        return current.outcome, current.progress.work


def _run_round(
    backend: CpuBackend, current: BeamPass, layers: int, width: int, cutoff: int, wants_prefix: bool
) -> None:
    coming = current.next_round(layers, width, cutoff, 1, wants_prefix)
    backend.submit([coming])
    (report,), _ = backend.collect(lambda: False)
    current.read(coming, report)
