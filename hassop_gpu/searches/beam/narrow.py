"""The beam on one problem: its block and its prices, and passes that the calling thread plays."""

from ..._jit.compiler import compiled
from ..._jit.routines import inlined
from ...arrays import Array
from ...backends.cpu import CpuBackend
from ...bounds.results import Pass
from ...prepare.band import Band
from ...prepare.graph import Graph
from .memory import Room, longest_row
from .parameters import DEFAULTS
from .passes import ROOT, BeamPass, block_for
from .prices import Pricing, no_prices


@compiled
def room_in(places: Array) -> float:
    """The places that the rules leave a node, on average, beside one."""
    total = 0
    for node in range(len(places)):
        total += places[node, 1] - places[node, 0]
    return total / len(places)


@inlined
def favours_beam(room: float, n: int) -> bool:
    return 2 * room < n


class Beam:
    def __init__(self, graph: Graph, reduced: Band, cutoff: int, warps: int = 1) -> None:
        """No pass may have a higher `cutoff`."""
        self.n = graph.n
        self._graph = graph
        self._block = block_for(graph, reduced, warps)
        self._pricing = Pricing(graph, reduced)
        self._prices = no_prices(graph.n, cutoff)
        self._cutoff = cutoff
        self._priced_at: float = float("inf")
        self._row_words = 0  # the most that a pass has had
        self._backend = CpuBackend(1)

    def reprice(self, width: int, best: int) -> None:
        """Estimate the prices for a good order of this cost, unless they are for about that, or too narrow a pass."""
        is_worth_it = width >= DEFAULTS.priced_width and width * self.n >= DEFAULTS.priced_states
        if is_worth_it and best < DEFAULTS.repriced_at * self._priced_at:
            self._prices = self._pricing.prices(best, self._cutoff)
            self._priced_at = best

    def room_for(self, width: int) -> Room:
        """A wider pass has somewhat longer rows."""
        longest = longest_row(self.n)
        return Room(self.n, width, min(int(DEFAULTS.row_growth * self._row_words), longest) or longest)

    def start(self, room: Room, prefix: Array = ROOT) -> BeamPass:
        return BeamPass(self._block, self._graph, room, self._prices, prefix)

    def note(self, ended: BeamPass) -> None:
        self._row_words = max(self._row_words, ended.progress.row_words)

    def play(self, current: BeamPass, ticks: int, width: int, cutoff: int, wants_prefix: bool = False) -> None:
        _play(self._backend, current, ticks, width, cutoff, wants_prefix)

    def whole_pass(self, width: int, cutoff: int, prefix: Array = ROOT) -> tuple[Pass, int]:
        """A pass in one go, and its work. Any thread may ask for one at any time."""
        current, backend = self.start(self.room_for(width), prefix), CpuBackend(1)
        while current.outcome is None:
            _play(backend, current, self.n, width, cutoff, False)
        self.note(current)
        return current.outcome, current.progress.work


def _play(backend: CpuBackend, current: BeamPass, ticks: int, width: int, cutoff: int, wants_prefix: bool) -> None:
    coming = current.next_round(ticks, width, cutoff, 1, wants_prefix)
    backend.submit([coming])
    (report,), _ = backend.collect(lambda: False)
    current.read(coming, report)
