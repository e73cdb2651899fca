"""The paper's colony: its parameters, and its set-up from the user's own costs."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Array
from ...backends.blocks import ANTS_PER_BLOCK, Block, Dimensions, Layout, Program, aligned
from ...bounds.group_penalty import penalised
from ...kernels.layout import Field
from ...kernels.paper import memory
from ...kernels.paper.layout import PaperField, Scratch, Tally, half_words
from ...prepare.band import BLOCKED
from ...prepare.graph import Graph, furthest_places
from ...prepare.scaling import Scaled, scale
from ...prepare.workers import Workers
from ..kind import Inputs
from ..search import Search

SHARED_BYTES = 48 << 10  # that a launch's block may have on any GPU
LARGEST = 1 << 28  # six arcs' costs fit in a word
TYPICAL_BITS = 14
FULL_VISIBILITY = 1 << 30
CELLS_PER_ROUND = 1 << 20


@dataclass(frozen=True)
class Paper:
    """The parameters have the paper's names, and `Options` has their defaults."""

    title: ClassVar[str] = "HAS-SOP as published, with its pheromone matrix"
    ants: int
    s: float
    rho: float
    phi: float
    exponent: float
    selection: str
    exchange_first: str
    or_exchange: bool

    def device_words(self, size: Dimensions) -> int:
        return layout_of(size, self.ants).words

    def set_up(self, inputs: Inputs) -> Search:
        """The best order is at first that of the nodes' numbers."""
        graph, n = inputs.graph, inputs.graph.n
        scaled = scale(penalised(inputs.instance, graph).instance, graph, inputs.workers)
        block = Block(layout_of(Dimensions(n, n, len(graph.links)), self.ants), inputs.seed)
        block[Field.LINK_START][:] = graph.link_start
        block[Field.LINKS].view(np.uint16)[: len(graph.links)] = graph.links
        block[PaperField.BEST][:] = np.arange(1, n + 1)
        furthest_places(graph.blocked, graph.place_ranges, block[PaperField.FURTHEST])
        _fill_matrices(block, scaled, self.exponent, inputs.workers)
        costs = block[Field.COSTS].reshape(n, n)
        if n > 2:
            block[PaperField.FLOORS][:] = np.concatenate([costs[1:-1].min(axis=0), costs[:, 1:-1].min(axis=1)])
        first_cost = int(costs.diagonal(1).sum(dtype=np.int64))
        block.longs(Field.TALLIES)[Tally.BEST_COST] = first_cost
        block.longs(PaperField.DEPOSIT)[0] = min(n * max(first_cost, 1) * memory.INITIAL_PHEROMONE, 2**63 - 1)
        rates = {PaperField.EXPLOIT: max(0.0, 1 - self.s / n), PaperField.RHO: self.rho, PaperField.PHI: self.phi}
        for field, rate in rates.items():
            block.words[field] = round(rate * 2**memory.RATE_BITS)
        selection = "sequential" if self.exchange_first == "best" else self.selection.replace("-", "_")
        block.words[PaperField.SELECTION] = memory.Selection[selection.upper()]
        block.words[PaperField.EXCHANGE_FIRST] = memory.ExchangeFirst[self.exchange_first.upper()]
        block.words[PaperField.OR_EXCHANGE] = self.or_exchange
        return PaperSearch(block, graph, first_cost)


class PaperSearch(Search):
    can_queue = False  # an iteration may take more launches than it was given
    turn_work = CELLS_PER_ROUND

    def __init__(self, block: Block, graph: Graph, first_cost: int) -> None:
        super().__init__(block, graph)
        self.counted_round = CELLS_PER_ROUND // graph.n**2 // block.layout.ants
        self.most_solutions = block.layout.ants
        self._reported = self._fetched = first_cost


def layout_of(size: Dimensions, ants: int) -> Layout:
    n = size.n
    sizes: dict[int, int] = {
        Field.LINKS: half_words(size.links),  # first, as their offset in 16-bit items must still fit in a word
        Field.LINK_START: 2 * n + 1,
        Field.TALLIES: 2 * len(Tally),
        PaperField.BEST: n,
        PaperField.DEPOSIT: 2,
        PaperField.FLOORS: 2 * n,
        PaperField.FURTHEST: 2 * n,
    } | dict.fromkeys((PaperField.PHEROMONE, PaperField.VISIBILITY, Field.COSTS), n * n)
    scratch = aligned(memory.scratch_words(n))
    fits = 4 * scratch * ANTS_PER_BLOCK <= SHARED_BYTES
    values: dict[int, int] = {Field.N: n, Field.ANTS: ants, Field.COLONIES: 1, Field.SCRATCH_WORDS: scratch * fits}
    values[Field.ANT_WORDS] = aligned(memory.state_words(n))
    return Layout(Program("paper", Scratch.SHARED if fits else Scratch.IN_PLACE), sizes, values, has_far_ants=True)


def _fill_matrices(block: Block, scaled: Scaled, exponent: float, workers: Workers) -> None:
    """The costs, η and τ. η = 1/c and 1/L need costs that are not negative; adding a constant changes no rank."""
    n = block.layout.n
    floors = scaled.floors.astype(float)
    floors = (floors - min(floors.min(), 0)) / float(scaled.unit)
    along = np.sort(scaled.costs.square.diagonal(1) + floors[:-1])
    along = along[(along > 0) & (along < scaled.forbidden)]
    factor = 2.0 ** (TYPICAL_BITS - int(np.frexp(along[len(along) // 2] if len(along) else scaled.grain)[1]))
    zero = max(0.5 * scaled.grain * factor, 1)  # c = 0 counts as half the smallest cost

    def fill(start: int, stop: int) -> None:
        rows = slice(start, stop)
        above = scaled.costs.square[rows]
        costs = np.minimum(above * factor, LARGEST / 4) + np.minimum(floors[rows, None] * factor, LARGEST / 4)
        costs[above >= scaled.forbidden] = LARGEST
        block[Field.COSTS].reshape(n, n)[rows] = costs
        np.maximum(costs, zero, out=costs)
        block[PaperField.VISIBILITY].reshape(n, n)[rows] = _visibility(costs, above == BLOCKED, exponent)
        block[PaperField.PHEROMONE].reshape(n, n)[rows] = memory.INITIAL_PHEROMONE

    workers.for_rows(fill, n, ())


def _visibility(costs: Array, blocked: Array, exponent: float) -> Array:
    """(1/c) to a power, as a share of the row's largest: an ant only ever compares arcs of one row."""
    costs[blocked] = LARGEST
    share = costs.min(axis=1, keepdims=True) / costs
    return np.maximum((share if exponent == 1 else share**exponent) * (FULL_VISIBILITY - 1), 1)
